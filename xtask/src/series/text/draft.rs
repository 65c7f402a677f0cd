//! A tree as it will be, held in memory. Nothing here writes to the disk.

use super::c::Source;
use anyhow::{Context, Result, ensure};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::mem;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Reads each byte as one character, so that a file in any encoding comes back unharmed.
pub fn read(path: &Path) -> Result<String> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(encoding_rs::mem::decode_latin1(&bytes).into_owned())
}

/// The reverse of `read`.
pub fn bytes(text: &str) -> Vec<u8> {
    encoding_rs::mem::encode_latin1_lossy(text).into_owned()
}

/// Puts new text in the place of a range of the old.
pub type Splice = (Range<usize>, String);

pub fn insertion(at: usize, text: impl Into<String>) -> Splice {
    (at..at, text.into())
}

/// What one step does to one file.
#[derive(Clone)]
pub struct Change {
    pub path: String,
    /// `None` for a new file.
    pub before: Option<String>,
    /// `None` for one that is removed.
    pub after: Option<String>,
}

/// Paths in a tree, each with its new bytes, or `None` if it is to be removed.
pub type Files = Vec<(String, Option<Vec<u8>>)>;

#[derive(Default)]
pub struct Draft {
    root: PathBuf,
    edited: BTreeMap<String, Option<String>>,
    /// The files edited since `take_changes`, as they were before.
    earlier: BTreeMap<String, Option<String>>,
    revision: usize,
    /// The last parse of each file.
    parsed: RefCell<BTreeMap<String, Source>>,
}

impl Draft {
    pub fn of(root: &Path) -> Self {
        Self { root: root.to_owned(), ..Self::default() }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn has(&self, path: &str) -> bool {
        let is_on_disk = || self.root.join(path).symlink_metadata().is_ok();
        self.edited.get(path).map_or_else(is_on_disk, Option::is_some)
    }

    pub fn text(&self, path: &str) -> Result<String> {
        ensure!(self.has(path), "{path}: the file is missing");
        self.edited.get(path).cloned().flatten().map_or_else(|| read(&self.root.join(path)), Ok)
    }

    /// A file's text as it was at the last `take_changes`.
    pub fn text_before(&self, path: &str) -> Result<String> {
        self.earlier.get(path).cloned().flatten().map_or_else(|| self.text(path), Ok)
    }

    /// A number that rises with every edit that changes something.
    pub fn revision(&self) -> usize {
        self.revision
    }

    pub fn c(&self, path: &str) -> Result<Source> {
        let (text, mut parsed) = (self.text(path)?, self.parsed.borrow_mut());
        if parsed.get(path).is_none_or(|file| file.text != text) {
            parsed.insert(path.to_owned(), Source::parse(path, &text)?);
        }
        Ok(parsed[path].clone())
    }

    /// The paths of the files and of the folders that a folder on disk holds, but no hidden ones.
    pub fn list(&self, folder: &str) -> (Vec<String>, Vec<String>) {
        let entries = fs::read_dir(self.root.join(folder)).into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
        let path = |name: String| Path::new(folder).join(name).display().to_string();
        let mut paths: Vec<_> = names.filter(|name| !name.starts_with('.')).map(path).collect();
        paths.sort();
        paths.retain(|path| self.root.join(path).exists());
        paths.into_iter().partition(|path| self.root.join(path).is_file())
    }

    pub fn require_absent(&self, path: &str) -> Result<()> {
        ensure!(!self.has(path), "{path}: the series needs this name; rename yours");
        Ok(())
    }

    pub fn create(&mut self, path: &str, text: String) -> Result<()> {
        self.require_absent(path)?;
        self.set(path, Some(text))
    }

    /// Writes a whole file, or removes it.
    pub fn set(&mut self, path: &str, after: Option<String>) -> Result<()> {
        let before = self.has(path).then(|| self.text(path)).transpose()?;
        if after != before {
            let is_link = Path::new(path)
                .ancestors()
                .any(|part| !part.as_os_str().is_empty() && self.root.join(part).is_symlink());
            ensure!(!is_link, "{path}: it lies behind a symbolic link, which a patch cannot edit");
            self.earlier.entry(path.to_owned()).or_insert(before);
            self.edited.insert(path.to_owned(), after);
            self.revision += 1;
        }
        Ok(())
    }

    /// Makes edits whose ranges refer to the file as it is now. New lines end as most of its do.
    pub fn splice(&mut self, path: &str, edits: impl IntoIterator<Item = Splice>) -> Result<()> {
        let before = self.text(path)?;
        let uses_crlf = before.matches("\r\n").count() * 2 > before.matches('\n').count();
        let mut edits: Vec<Splice> = edits.into_iter().collect();
        edits.sort_by_key(|(range, _)| (range.start, range.end));

        let (mut after, mut done) = (String::new(), 0);
        for (range, text) in edits {
            after += before.get(done..range.start).context(format!("{path}: two edits overlap"))?;
            after +=
                &if uses_crlf { text.replace("\r\n", "\n").replace('\n', "\r\n") } else { text };
            done = range.end;
        }
        after += &before[done..];
        self.set(path, Some(after))
    }

    /// Adds a paragraph at the end of a file.
    pub fn append(&mut self, path: &str, paragraph: &str) -> Result<()> {
        let text = self.text(path)?;
        let newlines = text[text.trim_end().len()..].matches('\n').count();
        let gap = "\n".repeat(2_usize.saturating_sub(newlines));
        self.splice(path, [insertion(text.len(), gap + paragraph)])
    }

    /// Removes a range, and a blank line too where two would meet.
    pub fn cut(&mut self, path: &str, mut range: Range<usize>) -> Result<()> {
        let text = self.text(path)?;
        let above = text[..range.start].split_inclusive('\n').next_back().unwrap_or_default();
        if above.ends_with('\n') && above.trim().is_empty() {
            match text[range.end..].split_inclusive('\n').next() {
                Some(below) if below.trim().is_empty() => range.end += below.len(),
                Some(_) => {}
                None => range.start -= above.len(),
            }
        }
        self.splice(path, [(range, String::new())])
    }

    /// What has changed since the last call.
    pub fn take_changes(&mut self) -> Vec<Change> {
        let earlier = mem::take(&mut self.earlier).into_iter();
        earlier
            .map(|(path, before)| Change { after: self.edited[&path].clone(), path, before })
            .filter(|change| change.before != change.after)
            .collect()
    }

    /// Takes back what `take_changes` would give.
    pub fn undo(&mut self) {
        self.edited.append(&mut self.earlier);
    }

    /// Every file that differs from the disk, with its new bytes.
    pub fn files(&self) -> Files {
        let files = self.edited.iter().map(|(path, it)| (path.clone(), it.as_deref().map(bytes)));
        files.filter(|(path, new)| *new != fs::read(self.root.join(path)).ok()).collect()
    }
}
