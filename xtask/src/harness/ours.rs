//! Scratch copies of this repository's own `xv6/`.

use super::files::{copy_tree, list};
use super::{Tree, make_command, run};
use anyhow::{Context, Result};
use std::env;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, OnceLock};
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

fn cache() -> PathBuf {
    repo_root().join("xtask/target/xv6-cache")
}

/// Keeps other threads and processes out of `xv6/rust` and the cache until it is dropped.
fn lock() -> Result<File> {
    fs::create_dir_all(cache())?;
    let file = File::create(cache().join("lock"))?;
    file.lock()?;
    Ok(file)
}

/// One of the memory maps that `xv6/` can be built for, and what this process knows of its build.
struct Map {
    /// The value of `MEMORY`.
    name: &'static str,
    compiled: OnceLock<()>,
    key: OnceLock<String>,
}

static COURSE: Map = Map::named("course");
static LARGE: Map = Map::named("large");

impl Map {
    const fn named(name: &'static str) -> Self {
        Self { name, compiled: OnceLock::new(), key: OnceLock::new() }
    }

    fn compile_rust(&self) -> Result<()> {
        let _lock = lock()?;
        if self.compiled.get().is_none() {
            let mut make = make_command(&repo_root().join("xv6"));
            make.args(["rust", &format!("MEMORY={}", self.name)]);
            run(make, Duration::from_secs(1800))?.check().context("cannot compile rustvm")?;
            self.compiled.get_or_init(|| ());
        }
        Ok(())
    }

    fn built(&self) -> Result<Tree> {
        self.compile_rust()?;
        let _lock = lock()?;
        let key = match self.key.get() {
            Some(key) => key.clone(),
            None => source_key()?,
        };
        let built = cache().join(self.name);
        let key_file = built.with_extension("key");
        if !fs::read_to_string(&key_file).is_ok_and(|cached| cached == key) {
            let mut tree = clean_copy()?;
            tree.set_env("MEMORY", self.name);
            tree.build()?;
            fs::write(&key_file, "")?;
            if built.exists() {
                fs::remove_dir_all(&built)?;
            }
            copy_tree(tree.path(), &built)?;
            fs::write(&key_file, &key)?;
        }
        self.key.get_or_init(|| key);
        Tree::copy_of(&built)
    }
}

/// Brings `xv6/rust` up to date, once in this process.
pub fn compile_rust() -> Result<()> {
    COURSE.compile_rust()
}

impl Tree {
    /// Our tree with its compiled Rust library, and nothing else built.
    pub fn ours() -> Result<Self> {
        compile_rust()?;
        clean_copy()
    }

    /// Our tree with both images built. The build is cached until a source file changes.
    pub fn ours_built() -> Result<Self> {
        COURSE.built()
    }

    /// The same on the large memory map, where every later make stays unless it sets `MEMORY`.
    /// It holds the compiled library for both maps.
    pub fn ours_large_built() -> Result<Self> {
        compile_rust()?;
        let mut tree = LARGE.built()?;
        tree.set_env("MEMORY", LARGE.name);
        Ok(tree)
    }
}

fn clean_copy() -> Result<Tree> {
    let tree = Tree::copy_of(&repo_root().join("xv6"))?;
    // A disk that holds the user's files would be kept, and a test would take it for its own.
    for path in
        list(tree.path())?.iter().filter(|path| path.to_string_lossy().starts_with("fs.img"))
    {
        fs::remove_file(tree.path().join(path))?;
    }
    tree.make(&["clean"], Duration::from_secs(60))?.check()?;
    Ok(tree)
}

fn source_key() -> Result<String> {
    let source = repo_root().join("xv6");
    let mut hasher = DefaultHasher::new();
    ["CC", "TOOLPREFIX", "WERROR"].map(env::var_os).hash(&mut hasher);
    for path in list(&source)? {
        // The second map's library comes later than the first's, and from the same sources.
        if source.join(&path).is_file() && path.file_stem() != Some("rustvm-large".as_ref()) {
            (fs::read(source.join(&path))?, path).hash(&mut hasher);
        }
    }
    Ok(hasher.finish().to_string())
}
