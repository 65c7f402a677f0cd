//! Edits to C files that find their place by name.

use super::c::{Part, Source};
use super::draft::{Draft, Splice, insertion};
use super::makefile::base_name;
use anyhow::{Context, Result};

impl Draft {
    /// Works a fragment of C into a file. Its `#include` lines join the file's, and each
    /// definition takes the place of its namesake.
    pub fn merge(&mut self, path: &str, fragment: &str) -> Result<()> {
        let (before, fragment) = (self.c(path)?, Source::parse(path, fragment)?);
        let (includes, items): (Vec<_>, Vec<_>) =
            fragment.items().into_iter().partition(|item| item.kind() == "preproc_include");
        let mut new = Vec::new();
        let mut edits: Vec<Splice> = Vec::new();
        for &item in &items {
            match counterpart(&before, item) {
                Some(old) if !old.is_function() && old.fingerprint() == item.fingerprint() => {}
                Some(old) => edits.push((old.extent(), item.extent_text().to_owned())),
                None => new.push(item),
            }
        }
        self.splice(path, edits)?;

        // Callers go in first, so that each helper can go just above its first use.
        for &item in new.iter().rev() {
            let file = self.c(path)?;
            if let Some(user) = first_user(&file, item) {
                let text = format!("{}\n", item.extent_text());
                self.splice(path, [insertion(user.extent().start, text)])?;
            }
        }
        for (index, &item) in items.iter().enumerate() {
            let file = self.c(path)?;
            if counterpart(&file, item).is_some() {
                continue;
            }
            match index.checked_sub(1).and_then(|index| counterpart(&file, items[index])) {
                Some(above) => self.add_below(path, above, &format!("\n{}", item.extent_text()))?,
                None => self.append(path, item.extent_text())?,
            }
        }
        includes.into_iter().try_for_each(|line| self.include(path, line))
    }

    fn include(&mut self, path: &str, line: Part) -> Result<()> {
        let file = self.c(path)?;
        let top_level = file.whole().children().into_iter().take_while(|item| !item.is_function());
        let present: Vec<_> = top_level.filter(|item| item.kind() == "preproc_include").collect();
        if present.iter().any(|other| other.header() == line.header()) {
            return Ok(());
        }
        let last = present.last().with_context(|| format!("{path}: it has no #include line"))?;
        self.add_below(path, *last, line.extent_text())
    }

    /// Adds whole lines under a part of the file as it is now.
    pub fn add_below(&mut self, path: &str, above: Part, lines: &str) -> Result<()> {
        let gap = if above.extent_text().ends_with('\n') { "" } else { "\n" };
        self.splice(path, [insertion(above.extent().end, format!("{gap}{lines}"))])
    }

    /// Adds declarations to a header, under that of `neighbour`, unless it has them.
    pub fn declare(&mut self, path: &str, neighbour: &str, declarations: &str) -> Result<()> {
        let (header, wanted) = (self.c(path)?, Source::parse(path, declarations)?);
        let missing = wanted.items().into_iter().filter(|it| header.item(it.name()).is_none());
        let declarations: String = missing.map(Part::extent_text).collect();
        if declarations.is_empty() {
            return Ok(());
        }
        let above = header.item(neighbour);
        let above = above.with_context(|| format!("{path}: it does not declare {neighbour}()"))?;
        self.add_below(path, above, &declarations)
    }
}

impl<'s> Part<'s> {
    /// The file that an `#include` line names, without its folder.
    pub fn header(self) -> Option<&'s str> {
        Some(base_name(self.field("path")?.text().trim_matches(['"', '<', '>'])))
    }
}

/// Lines of code that go above a statement and its comment, indented as it is.
pub fn above(statement: Part, code: &str) -> Splice {
    let indent = statement.indent().unwrap_or_default();
    let line = |line: &str| if line.is_empty() { "\n".into() } else { format!("{indent}{line}\n") };
    insertion(statement.extent().start, code.lines().map(line).collect::<String>())
}

/// Lines of code that go below a statement, indented as it is.
pub fn below(statement: Part, code: &str) -> Splice {
    let gap = if statement.extent_text().ends_with('\n') { "" } else { "\n" };
    insertion(statement.extent().end, format!("{gap}{}", above(statement, code).1))
}

pub fn counterpart<'s>(file: &'s Source, item: Part) -> Option<Part<'s>> {
    let is_same =
        |other: &Part| other.is_function() == item.is_function() && other.declares(item.name());
    file.items().into_iter().find(is_same)
}

fn first_user<'s>(file: &'s Source, item: Part) -> Option<Part<'s>> {
    let names = item.names();
    let uses = |other: &Part| names.iter().any(|name| other.mentions(name));
    file.items().into_iter().filter(uses).find(|other| !other.declares(item.name()))
}
