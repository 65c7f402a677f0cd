//! Keeps an update from losing the owner's work, and says what the update did and did not do.
//!
//! An update runs the steps again, so it writes what a fresh adoption writes. Where that would
//! replace a function or a file that the owner has edited, theirs stays and the difference is shown.

use super::mail::hunks;
use super::port::{Pass, Port};
use super::text::c::{Part, Source};
use super::text::draft::Change;
use super::text::{listed, paragraph};
use super::written::sum;
use anyhow::Result;
use std::mem;

impl Port {
    /// Writes a whole file of the series'. One that the owner has removed stays away.
    pub fn write(&mut self, path: &str, text: String) -> Result<()> {
        self.written.add_file(path, &text);
        if self.pass != Pass::Repeating {
            return self.draft.create(path, text);
        }
        match self.draft.text(path) {
            Ok(old) if sum(&old) == sum(&text) => {}
            Ok(old) if self.written.has(&old) => self.draft.splice(path, [(0..old.len(), text)])?,
            Ok(old) => self.note_difference(&format!("{path}: you have edited it"), &old, &text),
            Err(_) => {}
        }
        Ok(())
    }

    /// Tells the owner of something that stays, and that a fresh adoption would write otherwise.
    pub fn note_difference(&mut self, what: &str, old: &str, new: &str) {
        let [old, new] = [old, new].map(|text| text.replace('\r', "").trim_end().to_owned() + "\n");
        let diff = textwrap::indent(&hunks(&old, &new), "    ");
        let start = format!("{what}, so it stays. ");
        // A later step's text takes the place of an earlier one's.
        self.notes.retain(|note| !note.starts_with(&start));
        let change = diff.trim_end();
        self.notes
            .push(format!("{start}To get what a fresh adoption has, change it so:\n{change}"));
    }

    /// Ends a patch: records the functions that it wrote, and in an adopted tree puts back those that
    /// the owner had edited. Gives a paragraph about those, for the patch's message.
    pub fn keep_owners_edits(&mut self) -> Result<String> {
        let (mut kept, mut versions) = (Vec::new(), Vec::<Source>::new());
        for (path, name) in mem::take(&mut self.written.pending) {
            let now = self.draft.c(&path)?;
            let Ok(new) = now.function(&name) else { continue };
            self.written.add_function(&path, &name, new.extent_text());
            if self.pass == Pass::Adopting {
                continue;
            }
            let before = Source::parse(&path, &self.draft.text_before(&path)?)?;
            if let Ok(old) = before.function(&name)
                && !self.written.has(old.extent_text())
            {
                self.draft.splice(&path, [(new.extent(), old.extent_text().to_owned())])?;
                if code(old) != code(new) {
                    let what = format!("{path}: you have edited {}", old.title());
                    self.note_difference(&what, old.extent_text(), new.extent_text());
                    kept.push(old.title());
                }
            }
            if versions.last().is_none_or(|file| file.path != path) {
                versions.extend([before, now]);
            }
        }
        // A helper that served only the text which lost is now unused.
        versions.chunks(1).try_for_each(|file| self.prune(file))?;
        let sentence =
            format!("What has been edited in this tree stays as it is: {}.", listed(&kept));
        Ok(if kept.is_empty() { String::new() } else { paragraph(&sentence) })
    }
}

fn code(function: Part<'_>) -> Vec<&str> {
    function.tokens().into_iter().map(Part::text).collect()
}

/// The part of an update's message that is about the files outside the library.
pub fn describe(changes: &[Change]) -> Result<String> {
    let mut lines = String::new();
    for Change { path, before, after } in changes {
        let mut titles = Vec::new();
        if path.ends_with(".c") || path.ends_with(".h") {
            let parse = |text: &Option<String>| Source::parse(path, text.as_deref().unwrap_or(""));
            let (old, new) = (parse(before)?, parse(after)?);
            for (one, other) in [(&new, &old), (&old, &new)] {
                for item in one.items().into_iter().filter(|it| !it.name().is_empty()) {
                    let is_same = other.text.contains(item.extent_text());
                    let title = item.title();
                    titles.extend((!is_same && !titles.contains(&title)).then_some(title));
                }
            }
        }
        let line = if titles.is_empty() { path } else { &format!("{path}: {}", listed(&titles)) };
        lines += &textwrap::indent(&paragraph(line)[1..], "  ");
    }
    let introduction = "Outside the library, these files and definitions change to what a fresh \
        adoption writes today:";
    Ok(if lines.is_empty() { lines } else { format!("{}\n{lines}", paragraph(introduction)) })
}
