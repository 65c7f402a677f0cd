//! Listing and copying trees without ever writing through a symbolic link.

use anyhow::{Context, Result, ensure};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use walkdir::WalkDir;

/// The files and folders under `root`, relative to it, sorted, parents first. A link counts as
/// what it points to. Dangling links, devices, version history and cargo's output are left out.
pub fn list(root: &Path) -> Result<Vec<PathBuf>> {
    let cannot_read = || format!("cannot read {}", root.display());
    let root = root.canonicalize().with_context(cannot_read)?;
    let mut paths = Vec::new();
    let mut walk =
        WalkDir::new(&root).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    while let Some(entry) = walk.next() {
        let entry = match entry {
            Err(error) if error.path().is_some_and(|path| !path.exists()) => continue,
            entry => entry.with_context(cannot_read)?,
        };
        let relative = entry.path().strip_prefix(&root)?;
        let is_folder = entry.file_type().is_dir();
        if relative.ends_with(".git") || relative == Path::new("rust/target") {
            if is_folder {
                walk.skip_current_dir();
            }
        } else if is_folder || entry.file_type().is_file() {
            ensure!(
                !is_folder || entry.path().canonicalize()?.starts_with(&root),
                "{} is a link to a folder outside the tree",
                relative.display()
            );
            paths.push(relative.to_owned());
        }
    }
    Ok(paths)
}

/// Copies what `list` gives into the new folder `to`, as plain writable files. Times are kept, so
/// that a built tree stays built, but none is left in the future, where it would mislead make.
pub fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    let now = SystemTime::now();
    let paths = list(from)?;
    fs::create_dir_all(to)?;
    for path in paths {
        copy_entry(&from.join(&path), &to.join(&path), now)
            .with_context(|| format!("cannot copy {}", from.join(path).display()))?;
    }
    Ok(())
}

fn copy_entry(from: &Path, to: &Path, now: SystemTime) -> std::io::Result<()> {
    let metadata = from.metadata()?;
    if metadata.is_dir() {
        return fs::create_dir(to);
    }
    let mut copy = File::create_new(to)?;
    std::io::copy(&mut File::open(from)?, &mut copy)?;
    copy.set_permissions(Permissions::from_mode(plain_mode(metadata.permissions().mode())))?;
    copy.set_modified(metadata.modified()?.min(now))
}

/// Keeps nothing of a file's mode but whether it can be run.
pub fn plain_mode(mode: u32) -> u32 {
    if mode & 0o100 == 0 { 0o644 } else { 0o755 }
}

/// Reads a path from the command line. Most shells leave the `~` in `make grade XV6=~/xv6` alone.
pub fn user_path(text: &str) -> Result<PathBuf> {
    ensure!(!text.is_empty(), "the path is empty");
    Ok(match (Path::new(text).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    })
}
