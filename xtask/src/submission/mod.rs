//! Finds the xv6 trees in whatever was handed in: a tree, an archive, or a folder of either.

mod tidy;
mod unpack;

pub use tidy::{compile_library, tidy};
pub use unpack::{ENTRY_LIMIT, SIZE_LIMIT, unpack};

use crate::harness::{Scratch, Tree};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const ARCHIVE_ENDINGS: [&str; 4] = [".tar.gz", ".tgz", ".tar", ".zip"];
/// How many folders may enclose a tree.
const DEEPEST: usize = 6;

/// One student's work.
#[derive(Clone, Debug)]
pub struct Submission {
    /// The ID in `ID_proj3.tar.gz`, or else as much of the file's name as tells it from the others.
    pub name: String,
    pub path: PathBuf,
}

/// What a path given to the grader turned out to be.
pub enum Input {
    One(Submission),
    Class(Vec<Submission>),
}

impl Input {
    pub fn at(path: &Path) -> Result<Self> {
        ensure!(path.exists(), "{} does not exist", path.display());
        if !path.is_dir() || is_tree(path) {
            return Ok(Self::One(Submission::at(path)?));
        }
        let mut entries = Vec::new();
        for entry in path.read_dir().with_context(|| format!("cannot read {}", path.display()))? {
            entries.push(entry?.path());
        }
        // Anything else gets a row, so that no student is passed over in silence.
        entries.retain(|entry| !is_hidden(entry) && !file_name(entry).ends_with(".csv"));
        entries.sort();
        match entries.iter().filter(|entry| !candidates(entry).is_empty()).count() {
            0 => bail!("{} holds no archive, and {NO_TREE}", path.display()),
            1 if !entries.iter().any(|entry| is_archive(entry)) => {
                Ok(Self::One(Submission::at(path)?))
            }
            _ => Ok(Self::Class(name_apart(&entries))),
        }
    }
}

/// Two files of one student keep their whole names.
fn name_apart(paths: &[PathBuf]) -> Vec<Submission> {
    let submission = |path: &PathBuf| {
        let short = short_name(path);
        let clashes = paths.iter().any(|other| {
            other != path && (short_name(other) == short || file_name(other) == short)
        });
        Submission { name: if clashes { file_name(path) } else { short }, path: path.clone() }
    };
    paths.iter().map(submission).collect()
}

impl Submission {
    pub fn at(path: &Path) -> Result<Self> {
        // `.` and `..` have no name of their own.
        let named = if path.is_dir() { path.canonicalize()? } else { path.to_owned() };
        Ok(Self { name: short_name(&named), path: path.to_owned() })
    }

    /// Whether the tree lies in a folder rather than in an archive.
    pub fn is_unpacked(&self) -> bool {
        find(&self.path).is_ok_and(|found| found.is_dir())
    }

    /// A scratch copy of the submission's tree.
    pub fn copy(&self) -> Result<Tree> {
        // A download site may have wrapped the student's archive in another.
        copy_from(&self.path, 2)
    }
}

fn copy_from(path: &Path, archives_left: u32) -> Result<Tree> {
    if path.is_dir() {
        return match find(path)? {
            tree if tree.is_dir() => Tree::copy_of(&tree),
            archive => copy_from(&archive, archives_left),
        };
    }
    ensure!(path.is_file(), "not a file or a folder");
    ensure!(archives_left > 0, "refused: archives within archives within an archive");
    let scratch = Scratch::new()?;
    unpack(path, scratch.path(), SIZE_LIMIT)?;
    copy_from(scratch.path(), archives_left - 1)
}

const NO_TREE: &str = "no xv6 tree in the course's layout (a Makefile beside kernel/ and user/)";

/// The one tree in `folder`, or failing that its one archive.
fn find(folder: &Path) -> Result<PathBuf> {
    let mut found = candidates(folder);
    let preferences: [fn(&PathBuf) -> bool; 2] =
        [|path| path.is_dir(), |path| path.ends_with("xv6")];
    for preferred in preferences {
        if found.iter().any(preferred) {
            found.retain(preferred);
        }
    }
    let depth = |path: &PathBuf| path.iter().count();
    let shallowest = found.iter().map(depth).min();
    found.retain(|path| Some(depth(path)) == shallowest);
    let shown = |path: &Path| path.strip_prefix(folder).unwrap_or(path).display().to_string();
    match &found[..] {
        [] => bail!(NO_TREE),
        [only] => Ok(only.clone()),
        [first, second, ..] => {
            bail!("cannot choose between {} and {}", shown(first), shown(second))
        }
    }
}

/// The trees and archives at or under `path`, leaving out any inside a tree.
fn candidates(path: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut walk = WalkDir::new(path).max_depth(DEEPEST).sort_by_file_name().into_iter();
    while let Some(entry) = walk.next() {
        let Ok(entry) = entry else { continue };
        let hidden = entry.depth() > 0 && is_hidden(entry.path());
        let wanted = !hidden && (is_tree(entry.path()) || is_archive(entry.path()));
        if (hidden || wanted) && (entry.file_type().is_dir() || entry.depth() == 0) {
            walk.skip_current_dir();
        }
        found.extend(wanted.then(|| entry.into_path()));
    }
    found
}

fn is_tree(path: &Path) -> bool {
    ["Makefile", "makefile"].iter().any(|name| path.join(name).is_file())
        && ["kernel", "user"].iter().all(|name| path.join(name).is_dir())
}

fn is_archive(path: &Path) -> bool {
    path.is_file() && without_ending(&file_name(path)).is_some()
}

fn is_hidden(path: &Path) -> bool {
    let name = file_name(path);
    name.starts_with('.') || name == "__MACOSX"
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn without_ending(name: &str) -> Option<&str> {
    let lower = name.to_ascii_lowercase();
    let stem = ARCHIVE_ENDINGS.iter().find_map(|ending| lower.strip_suffix(ending))?;
    Some(&name[..stem.len()])
}

/// This also names the folder of transcripts, so it is never empty, `.` or `..`.
fn short_name(path: &Path) -> String {
    let name = file_name(path);
    let stem = without_ending(&name).unwrap_or(&name);
    match stem.strip_suffix("_proj3").unwrap_or(stem) {
        "" | "." | ".." => name.clone(),
        id => id.to_owned(),
    }
}
