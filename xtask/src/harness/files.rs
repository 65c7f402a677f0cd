//! Listing and copying trees without ever writing through a symbolic link.

use anyhow::{Context, Result, ensure};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use walkdir::WalkDir;

/// Links to folders can make a small tree endless.
const MOST_ENTRIES: usize = 200_000;

/// The files and folders under `root`, relative to it, sorted, parents first. A link counts as
/// what it points to. Dangling links, devices, version history and cargo's output are left out.
pub fn list(root: &Path) -> Result<Vec<PathBuf>> {
    walk(root, |link, is_folder| {
        ensure!(!is_folder, "{} is a link to a folder outside the tree", link.display());
        Ok(true)
    })
}

/// As `list`, but without the links that lead out of `root`, which come second.
pub fn list_within(root: &Path) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let mut left_out = Vec::new();
    let paths = walk(root, |link, _| {
        left_out.push(link.to_owned());
        Ok(false)
    })?;
    Ok((paths, left_out))
}

/// `follow_out` decides on each link that leads out of `root`, given whether to a folder.
fn walk(
    root: &Path,
    mut follow_out: impl FnMut(&Path, bool) -> Result<bool>,
) -> Result<Vec<PathBuf>> {
    let cannot_read = || format!("cannot read {}", root.display());
    let root = root.canonicalize().with_context(cannot_read)?;
    let mut paths = Vec::new();
    let mut walk =
        WalkDir::new(&root).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    while let Some(entry) = walk.next() {
        let entry = match entry {
            Err(error) if error.loop_ancestor().is_some() => continue,
            Err(error) if error.path().is_some_and(|path| !path.exists()) => continue,
            entry => entry.with_context(cannot_read)?,
        };
        let relative = entry.path().strip_prefix(&root)?;
        let is_folder = entry.file_type().is_dir();
        let leads_out = entry.path_is_symlink() && !entry.path().canonicalize()?.starts_with(&root);
        if relative.ends_with(".git")
            || relative == Path::new("rust/target")
            || leads_out && !follow_out(relative, is_folder)?
        {
            if is_folder {
                walk.skip_current_dir();
            }
        } else if is_folder || entry.file_type().is_file() {
            ensure!(paths.len() < MOST_ENTRIES, "refused: more than {MOST_ENTRIES} files");
            paths.push(relative.to_owned());
        }
    }
    Ok(paths)
}

/// Copies what `list` gives into the new folder `to`, as plain writable files. Times are kept, so
/// that a built tree stays built, but none is left in the future, where it would mislead make.
pub fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    copy_entries(from, to, &list(from)?)
}

/// As `copy_tree`, for what `list_within` gives. Gives the links that were left out.
pub fn copy_within(from: &Path, to: &Path) -> Result<Vec<PathBuf>> {
    let (paths, left_out) = list_within(from)?;
    copy_entries(from, to, &paths).map(|()| left_out)
}

fn copy_entries(from: &Path, to: &Path, paths: &[PathBuf]) -> Result<()> {
    let now = SystemTime::now();
    fs::create_dir_all(to)?;
    for path in paths {
        copy_entry(&from.join(path), &to.join(path), now)
            .with_context(|| format!("cannot copy {}", path.display()))?;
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

/// Writes all or nothing, so that neither Ctrl-C nor a full disk can cost the earlier file.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || -> Result<()> {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if path.exists() && !path.is_file() {
            return Ok(fs::write(path, bytes)?);
        }
        let mode = path.metadata().map_or(Permissions::from_mode(0o666), |old| old.permissions());
        let folder = path.parent().context("no folder")?;
        let file = tempfile::Builder::new().permissions(mode).tempfile_in(folder)?;
        fs::write(&file, bytes)?;
        file.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Reads a path from the command line. Most shells leave the `~` in `make grade XV6=~/xv6` alone.
pub fn user_path(text: &str) -> Result<PathBuf> {
    ensure!(!text.is_empty(), "the path is empty");
    Ok(match (Path::new(text).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    })
}
