//! Scratch copies of this repository's own `xv6/`.

use super::files::{copy_tree, list};
use super::{Tree, make_command, run};
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

pub fn repo_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the repository")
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

/// Brings `xv6/rust` up to date, once in this process.
pub fn compile_rust() -> Result<()> {
    static DONE: OnceLock<()> = OnceLock::new();
    let _lock = lock()?;
    if DONE.get().is_none() {
        let mut make = make_command(&repo_root().join("xv6"));
        make.arg("rust");
        run(make, Duration::from_secs(1800))?.check().context("cannot compile rustvm")?;
        DONE.get_or_init(|| ());
    }
    Ok(())
}

impl Tree {
    /// Our tree with its compiled Rust library, and nothing else built.
    pub fn ours() -> Result<Self> {
        compile_rust()?;
        clean_copy()
    }

    /// Our tree with both images built. The build is cached until a source file changes.
    pub fn ours_built() -> Result<Self> {
        static KEY: OnceLock<String> = OnceLock::new();
        compile_rust()?;
        let _lock = lock()?;
        let key = match KEY.get() {
            Some(key) => key.clone(),
            None => source_key()?,
        };
        let (built, key_file) = (cache().join("xv6"), cache().join("key"));
        if !fs::read_to_string(&key_file).is_ok_and(|cached| cached == key) {
            let tree = clean_copy()?;
            tree.build()?;
            fs::write(&key_file, "")?;
            if built.exists() {
                fs::remove_dir_all(&built)?;
            }
            copy_tree(tree.path(), &built)?;
            fs::write(&key_file, &key)?;
        }
        KEY.get_or_init(|| key);
        Self::copy_of(&built)
    }
}

fn clean_copy() -> Result<Tree> {
    let tree = Tree::copy_of(&repo_root().join("xv6"))?;
    tree.make(&["clean"], Duration::from_secs(60))?.check()?;
    Ok(tree)
}

fn source_key() -> Result<String> {
    let source = repo_root().join("xv6");
    let mut hasher = DefaultHasher::new();
    ["CC", "TOOLPREFIX", "WERROR"].map(std::env::var_os).hash(&mut hasher);
    for path in list(&source)? {
        if source.join(&path).is_file() {
            (fs::read(source.join(&path))?, path).hash(&mut hasher);
        }
    }
    Ok(hasher.finish().to_string())
}
