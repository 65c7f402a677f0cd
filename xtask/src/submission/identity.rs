//! Tells one set of a student's files from another, whatever they are named or packed beside.

use super::find::{is_meant_as_archive, is_tree, outside_trees};
use crate::harness::files::list_within;
use sha1_smol::Sha1;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

/// The files that marks can depend on: each archive, and all that is in each tree. With each
/// comes its name within its tree. What cannot be read is left out, and grading will report it.
fn graded_files(paths: &[PathBuf]) -> Vec<(PathBuf, PathBuf)> {
    let mut files = Vec::new();
    for path in paths.iter().flat_map(|path| outside_trees(path)) {
        if is_tree(&path) {
            let names = list_within(&path).unwrap_or_default().0;
            files.extend(names.into_iter().map(|name| (path.join(&name), name)));
        } else if path.is_file() && is_meant_as_archive(&path) {
            files.push((path, PathBuf::new()));
        }
    }
    files.retain(|(path, _)| path.is_file());
    files
}

pub fn digest(paths: &[PathBuf]) -> String {
    let of_file = |(path, name): &(PathBuf, PathBuf)| {
        let mut hasher = Sha1::from([name.as_os_str().as_bytes(), b"\0"].concat());
        hash_contents(path, &mut hasher);
        hasher.digest().bytes()
    };
    let mut digests: Vec<_> = graded_files(paths).iter().map(of_file).collect();
    digests.sort();
    Sha1::from(digests.concat()).digest().to_string()
}

fn hash_contents(path: &Path, hasher: &mut Sha1) -> Option<()> {
    let mut file = BufReader::new(File::open(path).ok()?);
    while let bytes @ [_, ..] = file.fill_buf().ok()? {
        hasher.update(bytes);
        let length = bytes.len();
        file.consume(length);
    }
    Some(())
}

/// When the last of the files was saved on this disk. A wrong clock cannot put that in the future.
pub fn time_saved(paths: &[PathBuf]) -> SystemTime {
    let files = graded_files(paths);
    let times = files.iter().filter_map(|(path, _)| path.metadata().ok()?.modified().ok());
    times.fold(UNIX_EPOCH, SystemTime::max).min(SystemTime::now())
}
