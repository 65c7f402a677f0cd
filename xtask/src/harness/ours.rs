//! Scratch copies of this repository's own `xv6/`.

use super::files::list;
use super::{Tree, make_command, run};
use anyhow::{Context, Result};
use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

/// The checkout that cargo ran this program from, or else the one that holds it. No path is
/// compiled in, since a checkout can be copied or moved with all that it has built.
pub fn repo_root() -> &'static Path {
    static ROOT: LazyLock<PathBuf> = LazyLock::new(|| {
        let starts =
            [env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from), env::current_exe().ok()];
        let mut folders = starts.iter().flatten().flat_map(|start| start.ancestors());
        let root = folders.find(|folder| folder.join("xtask/src/harness/ours.rs").is_file());
        root.expect("xtask runs only from a rustvm checkout").to_owned()
    });
    &ROOT
}

/// Keeps other threads and processes from the lock of this name until it is dropped. The one
/// called `library` guards `xv6/rust`.
pub fn lock(name: &str) -> Result<File> {
    let folder = repo_root().join("xtask/target/locks");
    fs::create_dir_all(&folder)?;
    let file = File::create(folder.join(name))?;
    file.lock()?;
    Ok(file)
}

/// Brings `xv6/rust` up to date for one value of `MEMORY`, once in this process.
pub fn compile_rust(map: &'static str) -> Result<()> {
    static DONE: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let _lock = lock("library")?;
    let mut done = DONE.lock().expect("no holder panics");
    if !done.contains(&map) {
        let mut make = make_command(&repo_root().join("xv6"));
        make.args(["rust", &format!("MEMORY={map}")]);
        run(make, Duration::from_secs(1800))?.check().context("cannot compile rustvm")?;
        done.push(map);
    }
    Ok(())
}

impl Tree {
    /// Our tree with its compiled Rust library, and nothing else built.
    pub fn ours() -> Result<Self> {
        let tree = Self::copy_without_disks("course")?;
        tree.make(&["clean"], Duration::from_secs(60))?.check()?;
        Ok(tree)
    }

    /// The same on this memory map, where every later make stays unless it sets `MEMORY`.
    pub fn ours_on(map: &'static str) -> Result<Self> {
        compile_rust(map)?;
        let mut tree = Self::ours()?;
        tree.set_env("MEMORY", map);
        Ok(tree)
    }

    /// Our tree on this memory map, with whatever the user has compiled already.
    pub fn ours_as_built(map: &'static str) -> Result<Self> {
        let mut tree = Self::copy_without_disks(map)?;
        tree.set_env("MEMORY", map);
        Ok(tree)
    }

    fn copy_without_disks(map: &'static str) -> Result<Self> {
        compile_rust(map)?;
        let tree = lock("library").and_then(|_held| Self::copy_of(&repo_root().join("xv6")))?;
        // A disk that holds the user's files would be kept, and a test would take it for its own.
        for path in
            list(tree.path())?.iter().filter(|it| it.to_string_lossy().starts_with("fs.img"))
        {
            fs::remove_file(tree.path().join(path))?;
        }
        Ok(tree)
    }
}
