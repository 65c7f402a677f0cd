//! A tree's own copy of rustvm: its source, the record of what was copied, and the compiled object.

use super::layout::Layout;
use super::text::draft::{Draft, Files, bytes, read};
use super::text::fingerprint::checksum;
use crate::harness::{Tree, compile_rust, files::list, lock, repo_root};
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::time::Duration;

/// Lists each file as it was copied in, so that an update can tell whether it was edited since.
pub const RECORD: &str = "rust/checksums";
const OBJECT: &str = "rust/rustvm.o";
/// For a tree whose `make clean` removes every object one folder down.
pub const DEEPER_OBJECT: &str = "rust/compiled/rustvm.o";
const COMPILE_LIMIT: Duration = Duration::from_secs(1800);

/// The text of the crate in a folder, by its path in a tree. `rustvm/link/build.sh` fingerprints
/// the same files.
pub fn sources(folder: &Path) -> Result<BTreeMap<String, String>> {
    let mut paths = ["Cargo.lock", "Cargo.toml", "build.rs"].map(String::from).to_vec();
    for path in list(&folder.join("rustvm")).unwrap_or_default() {
        let is_source =
            ["rs", "c", "h", "sh", "mk"].iter().any(|it| path.extension() == Some(it.as_ref()));
        let is_hidden = path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
        paths.extend((is_source && !is_hidden).then(|| format!("rustvm/{}", path.display())));
    }
    paths.retain(|path| folder.join(path).exists());
    paths.iter().map(|path| Ok((format!("rust/{path}"), read(&folder.join(path))?))).collect()
}

/// A file's checksum in `RECORD`. A change of line ends is no edit.
pub fn sum(text: &str) -> String {
    checksum(&bytes(&text.replace('\r', "")))
}

fn record(folder: &Path) -> Result<String> {
    Ok(sources(folder)?.iter().map(|(path, text)| format!("{} {path}\n", sum(text))).collect())
}

/// Gives a tree today's source, its licence, and the record of it.
pub fn copy_in(draft: &mut Draft) -> Result<()> {
    draft.set("rust/LICENSE", Some(read(&repo_root().join("LICENSE"))?))?;
    draft.set(RECORD, Some(record(repo_root())?))?;
    sources(repo_root())?.into_iter().try_for_each(|(path, text)| draft.set(&path, Some(text)))
}

pub fn is_current(tree: &Path) -> Result<bool> {
    Ok(record(&tree.join("rust"))? == record(repo_root())?)
}

/// Where a tree keeps the compiled library.
pub fn object(layout: &Layout, draft: &Draft) -> Result<&'static str> {
    Ok(if layout.rules(draft)?.contains(DEEPER_OBJECT) { DEEPER_OBJECT } else { OBJECT })
}

/// Compiles today's library for the memory map of a scratch tree, and gives the object and its
/// stamp. A text patch cannot carry those, and with them a tree builds without Rust.
///
/// Cargo works in this repository, where the dependencies are already built, and each map's result
/// is kept. The stamp decides whether a kept one fits.
pub fn compile(tree: &Tree) -> Result<Files> {
    compile_rust("course")?;
    let draft = Draft::of(tree.path());
    let layout = Layout::of(&draft)?;
    let object = object(&layout, &draft)?;
    let paths = [object.to_owned(), object.replace(".o", ".stamp")];

    let header = draft.text(&layout.path("rustvm_config.h"));
    let header = header.or_else(|_| draft.text(&layout.path("param.h")))?;
    let is_map = |line: &&str| {
        ["TOP", "KERNBASE", "MAXARG", "STACK_SIZE"].iter().any(|it| line.contains(it))
    };
    let map: String = header.lines().filter(is_map).chain([object]).collect();
    let cache = repo_root().join("xtask/target/library-cache").join(checksum(map.as_bytes()));
    fs::create_dir_all(&cache)?;
    let _lock = lock(&checksum(map.as_bytes()))?;

    let names = ["rustvm.o", "rustvm.stamp"];
    let has_kept = cache.join(names[1]).exists();
    let from = if has_kept { cache.clone() } else { repo_root().join("xv6/rust") };
    fs::create_dir_all(tree.path().join(object).with_file_name(""))?;
    for (name, path) in names.iter().zip(&paths) {
        fs::copy(from.join(name), tree.path().join(path))?;
    }
    // Make cannot take a path with a space in it, so it reaches the repository through a link.
    let link = tree.path().with_file_name("crate");
    link.read_link().map(drop).or_else(|_| symlink(repo_root(), &link))?;
    let output = tree.make(&["-s", "rust", "RUSTVM_CRATE=../crate"], COMPILE_LIMIT)?;
    output.check().context("the library does not compile for this tree")?;

    let mut files = Files::new();
    for (name, path) in names.iter().zip(paths) {
        fs::copy(tree.path().join(&path), cache.join(name))?;
        files.push((path, Some(fs::read(cache.join(name))?)));
    }
    Ok(files)
}
