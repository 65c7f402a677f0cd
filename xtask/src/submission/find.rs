//! Finds the xv6 trees in one student's files, folders and archives.

use super::formats::is_archive;
use super::names::{Moodle, decode, file_name, is_hidden, stem, student_id};
use super::unpack::{Allowance, Unpacked, unpack};
use crate::harness::Scratch;
use crate::harness::files::list_within;
use anyhow::{Result, anyhow};
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

pub const NO_TREE: &str =
    "no xv6 tree (a Makefile beside kernel/ and user/, or beside MIT's memlayout.h)";
/// How many folders, and how many archives, may enclose a tree.
const DEEPEST: usize = 8;
const MOST_NESTED: usize = 3;

/// A tree that may be the one to grade.
pub struct Candidate {
    pub path: PathBuf,
    /// The way to it from what was handed in, as in `1_proj3.tar.gz/xv6`.
    pub label: String,
    pub was_archived: bool,
}

/// One student's files, unpacked until this is dropped.
#[derive(Default)]
pub struct Work {
    /// No two have the same sources.
    pub candidates: Vec<Candidate>,
    /// What was passed over, and why.
    pub notes: Vec<String>,
    /// The IDs in the names of the files and folders, inside archives too.
    pub ids: Vec<String>,
    /// The latest date of a file in a tar archive, in seconds since 1970.
    pub last_edit: Option<u64>,
    /// Each archive that could not be unpacked, with the reason.
    unreadable: Vec<(String, String)>,
    unpacked: Vec<Scratch>,
}

impl Work {
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let (mut work, mut allowance) = (Self::default(), Allowance::STUDENT);
        for path in paths {
            let name = file_name(path);
            let label = Moodle::parse(&name).map_or(name, |moodle| moodle.rest);
            work.search(path, &label, 0, &mut allowance)?;
        }
        work.drop_repeats();
        if !work.candidates.is_empty() {
            let said = |(label, reason): &(_, _)| format!("{label} was passed over: {reason}");
            work.notes.extend(work.unreadable.iter().map(said));
        }
        Ok(work)
    }

    /// Why there is no candidate.
    pub fn problem(&self) -> anyhow::Error {
        anyhow!("{}", self.unreadable.first().map_or(NO_TREE, |(_, reason)| reason))
    }

    /// Whether this is somebody's code, or may be, rather than a report or the like.
    pub fn may_be_code(&self) -> bool {
        let files = self.unpacked.iter().flat_map(|folder| WalkDir::new(folder.path())).flatten();
        let mut names = files.map(|file| file_name(file.path()));
        !self.candidates.is_empty()
            || !self.unreadable.is_empty()
            || names.any(|name| name.ends_with(".c"))
    }

    fn search(
        &mut self,
        root: &Path,
        label: &str,
        nesting: usize,
        left: &mut Allowance,
    ) -> Result<()> {
        let label_of = |path: &Path| {
            let inner = path.strip_prefix(root).unwrap_or(path);
            let inner = decode(inner.as_os_str().as_bytes());
            format!("{label}/{inner}").trim_matches('/').to_owned()
        };
        let entries = outside_trees(root);
        self.ids.extend(entries.iter().filter_map(|path| student_id(&file_name(path))));

        let mut trees: Vec<&PathBuf> = entries.iter().filter(|path| is_tree(path)).collect();
        // The course's harness takes the folder called xv6.
        let named = trees.iter().filter(|tree| tree.ends_with("xv6"));
        if let Some(depth) = named.map(|tree| tree.iter().count()).min() {
            let is_second =
                |tree: &mut &PathBuf| !tree.ends_with("xv6") || tree.iter().count() > depth;
            for other in trees.extract_if(.., is_second) {
                self.notes
                    .push(format!("{} was passed over for the tree named xv6", label_of(other)));
            }
        }
        self.candidates.extend(trees.into_iter().map(|tree| Candidate {
            path: tree.clone(),
            label: label_of(tree),
            was_archived: nesting > 0,
        }));

        for file in entries.iter().filter(|path| path.is_file() && is_meant_as_archive(path)) {
            let scratch = Scratch::new()?;
            let result = match nesting {
                MOST_NESTED => Err(anyhow!("refused: over {MOST_NESTED} archives, one in another")),
                _ => unpack(file, scratch.path(), left),
            };
            match result {
                Ok(Unpacked { notes, last_edit }) => {
                    self.notes.extend(notes);
                    self.last_edit = self.last_edit.max(last_edit);
                    self.search(scratch.path(), &label_of(file), nesting + 1, left)?;
                    self.unpacked.push(scratch);
                }
                Err(reason) => self.unreadable.push((label_of(file), format!("{reason:#}"))),
            }
        }
        Ok(())
    }

    fn drop_repeats(&mut self) {
        if self.candidates.len() < 2 {
            return;
        }
        let mut seen: Vec<(Option<u64>, String)> = Vec::new();
        self.candidates.retain(|candidate| {
            let digest = source_digest(&candidate.path).ok();
            let twin = seen.iter().find(|(other, _)| digest.is_some() && *other == digest);
            let note =
                twin.map(|(_, twin)| format!("{} has the same sources as {twin}", candidate.label));
            seen.push((digest, candidate.label.clone()));
            self.notes.extend(note.clone());
            note.is_none()
        });
    }
}

/// `root` and what is under it, short of the insides of trees and of links that lead out.
pub fn outside_trees(root: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let real_root = root.canonicalize().unwrap_or_default();
    let mut walk = WalkDir::new(root).max_depth(DEEPEST).sort_by_file_name().into_iter();
    while let Some(entry) = walk.next() {
        let Ok(entry) = entry else { continue };
        let is_inside = entry.path().canonicalize().is_ok_and(|path| path.starts_with(&real_root));
        let wanted = entry.depth() == 0 || is_inside && !is_hidden(entry.path());
        if (!wanted || is_tree(entry.path())) && (entry.file_type().is_dir() || entry.depth() == 0)
        {
            walk.skip_current_dir();
        }
        found.extend(wanted.then(|| entry.into_path()));
    }
    found
}

pub fn is_tree(path: &Path) -> bool {
    ["Makefile", "makefile", "GNUmakefile"].iter().any(|name| path.join(name).is_file())
        && (["kernel", "user"].iter().all(|name| path.join(name).is_dir()) || is_mits(path))
}

/// Whether a tree has MIT's layout, in one folder or several.
pub fn is_mits(tree: &Path) -> bool {
    let has = |name| ["", "kernel", "include"].iter().any(|it| tree.join(it).join(name).is_file());
    has("memlayout.h") && has("vm.c") && !has("sysfunc.h")
}

/// Content decides. The name only makes it worth saying that a file is not what it claims to be.
pub fn is_meant_as_archive(path: &Path) -> bool {
    let name = file_name(path);
    stem(&name) != name || is_archive(path)
}

fn source_digest(tree: &Path) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for path in list_within(tree)?.0 {
        let name = file_name(&path).to_lowercase();
        let endings = [".c", ".h", ".s", ".rs", ".mk", ".ld", ".pl", ".sh", "makefile"];
        if endings.iter().any(|ending| name.ends_with(ending)) && tree.join(&path).is_file() {
            (fs::read(tree.join(&path))?, path).hash(&mut hasher);
        }
    }
    Ok(hasher.finish())
}
