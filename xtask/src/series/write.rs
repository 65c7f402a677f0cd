//! Puts files into a folder: all of them, or none.

use super::text::draft::Files;
use anyhow::{Context, Result};
use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::Path;

type Undo = Box<dyn FnOnce() -> io::Result<()>>;

/// Every byte is written to one side first, so a full disk stops the work before it starts. What
/// remains is renaming, which can be undone.
pub fn write_all(root: &Path, files: &Files) -> Result<()> {
    let side = tempfile::Builder::new().prefix(".rustvm-").tempdir_in(root);
    let side = side.with_context(|| format!("cannot write in {}", root.display()))?;
    let staged = |index: usize| side.path().join(index.to_string());
    for (index, (path, bytes)) in files.iter().enumerate() {
        let Some(bytes) = bytes else { continue };
        stage(&staged(index), bytes, &root.join(path)).context(format!("cannot write {path}"))?;
    }

    let mut done = Vec::new();
    let outcome = files.iter().enumerate().try_for_each(|(index, (path, _))| {
        install(&staged(index), &root.join(path), &mut done).context(format!("cannot write {path}"))
    });
    if outcome.is_err()
        && let Err(problem) = done.into_iter().rev().try_for_each(|undo: Undo| undo())
    {
        let kept = side.keep();
        let context =
            format!("cannot go back ({problem}); the old files are in {}", kept.display());
        return outcome.context(context);
    }
    outcome?;
    // A folder goes with its last file, as it does under `patch`.
    for (path, _) in files.iter().filter(|(_, bytes)| bytes.is_none()) {
        let mut folders = Path::new(path).ancestors().skip(1);
        let _ = folders.try_for_each(|folder| fs::remove_dir(root.join(folder)));
    }
    Ok(())
}

fn stage(staged: &Path, bytes: &[u8], destination: &Path) -> io::Result<()> {
    fs::write(staged, bytes)?;
    let Ok(old) = destination.metadata() else { return Ok(()) };
    // Only root can give a file away. Anyone else ends up owning it, as after `patch`.
    let _ = chown(staged, Some(old.uid()), Some(old.gid()));
    fs::set_permissions(staged, old.permissions())
}

/// With nothing staged, this only takes the old file away.
fn install(staged: &Path, destination: &Path, done: &mut Vec<Undo>) -> io::Result<()> {
    let missing = destination.ancestors().skip(1).take_while(|it| !it.exists());
    for folder in Vec::from_iter(missing.map(Path::to_owned)).into_iter().rev() {
        fs::create_dir(&folder)?;
        done.push(Box::new(|| fs::remove_dir(folder)));
    }
    let (old, new) = (staged.with_extension("old"), destination.to_owned());
    if destination.is_file() {
        fs::rename(destination, &old)?;
        let place = new.clone();
        done.push(Box::new(|| fs::rename(old, place)));
    }
    if staged.exists() {
        fs::rename(staged, destination)?;
        done.push(Box::new(|| fs::remove_file(new)));
    }
    Ok(())
}
