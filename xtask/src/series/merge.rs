//! Replaces a tree's definitions with a step's, and removes what that leaves unused.

use super::port::{Pass, Port};
use super::stock::is_helper;
use super::text::c::{Part, Source};
use super::text::draft::insertion;
use super::text::edit::counterpart;
use super::text::listed;
use anyhow::Result;

impl Port {
    /// Works the step's fragment for a file into the tree's.
    pub fn merge(&mut self, name: &str) -> Result<()> {
        self.merge_text(name, &self.text(name)?)
    }

    /// The owner's prints in the functions that this replaces are kept, and stock helpers that it
    /// leaves unused are removed.
    pub fn merge_text(&mut self, name: &str, fragment: &str) -> Result<()> {
        let before = self.c(name)?;
        if self.pass != Pass::Adopting {
            return self.merge_into_adopted(&before, fragment);
        }
        let (mut text, mut edits) = (fragment.to_owned(), Vec::new());
        for new in Source::parse(name, fragment)?.functions().into_iter().rev() {
            self.written.expect(&before.path, new.name());
            let Some(old) = counterpart(&before, new) else { continue };
            let (mut running, mut stranded) = (String::new(), Vec::new());
            for print in self.stock.own_prints(old) {
                match self.carry(print, old, new, &before) {
                    Some(line) => running += &format!("\n  {line}"),
                    None => stranded.push(print),
                }
            }
            if !running.is_empty() {
                let title = old.title();
                self.notes.push(format!("{}: {title} keeps your print, at its start", before.path));
                self.say(format!("{title} keeps the prints that were added to it."));
                self.written.disown(&before.path, new.name());
                text.insert_str(new.field("body").map_or(0, |it| it.range().start + 1), &running);
            }
            edits.push(insertion(old.extent().start, self.set_aside(&stranded, old, &before)));
        }
        self.draft.splice(&before.path, edits)?;
        self.draft.merge(&before.path, &text)?;
        for new in Source::parse(name, fragment)?.functions() {
            let count = new.parameters().len();
            if counterpart(&before, new).is_some_and(|old| old.parameters().len() > count) {
                self.drop_arguments(new.name(), count)?;
            }
        }
        self.prune(&[before])
    }

    /// Replaces whatever is there. `Port::keep_owners_edits` then puts back what the owner wrote.
    fn merge_into_adopted(&mut self, file: &Source, fragment: &str) -> Result<()> {
        let fragment = Source::parse(&file.path, fragment)?;
        let mut text = fragment.text.clone();
        for new in fragment.functions().into_iter().rev() {
            // A later step may have removed it, as it does loaduvm.
            let is_wanted = self.pass == Pass::Adding
                || counterpart(file, new).is_some()
                || self.is_needed(new, &file.path)
                || fragment.items().into_iter().any(|item| needs(item, new.name()));
            match is_wanted {
                true => self.written.expect(&file.path, new.name()),
                false => text.replace_range(new.extent(), ""),
            }
        }
        self.draft.merge(&file.path, &text)
    }

    /// For a replaced function to which the owner had given more parameters.
    fn drop_arguments(&mut self, name: &str, kept: usize) -> Result<()> {
        self.notes.push(format!("{name}() loses the parameters that you added, in every call"));
        for file in self.layout.kernel_sources(&self.draft)? {
            let declared = file.items().into_iter().filter(|it| it.declares(name));
            let lists = declared
                .map(Part::parameters)
                .chain(file.whole().calls(name).into_iter().map(Part::arguments));
            let surplus = |list: Vec<Part>| {
                let start = if kept == 0 {
                    list.first()?.range().start
                } else {
                    list.get(kept - 1)?.range().end
                };
                Some((start..list.last()?.range().end, String::new()))
            };
            self.draft.splice(&file.path, lists.filter_map(surplus))?;
        }
        Ok(())
    }

    /// A print as the new function can run it, unless it needs the old one's workings.
    fn carry(&self, print: Part, old: Part, new: Part, file: &Source) -> Option<String> {
        let (from, to) = (old.parameters(), new.parameters());
        let mut text = old.statements().contains(&print).then(|| print.text().to_owned())?;
        for word in print.identifiers().into_iter().rev() {
            let is_it = |item: &Part| item.declares(word.text());
            if let Some(position) = from.iter().position(is_it) {
                let start = word.range().start - print.range().start;
                text.replace_range(start..start + word.text().len(), to.get(position)?.name());
            } else if old.locals().iter().any(is_it)
                || file.item(word.text()).is_some_and(|it| is_helper(it) && self.stock.has(it))
            {
                return None;
            }
        }
        Some(text)
    }

    /// A comment that holds prints which can no longer run.
    pub fn set_aside(&mut self, prints: &[Part], home: Part, file: &Source) -> String {
        if prints.is_empty() {
            return String::new();
        }
        let title = home.title();
        self.notes.push(format!(
            "{}: your prints in {title} were about C that has gone, so they are now a comment",
            file.path
        ));
        self.say(format!(
            "The prints that were added to {title} cannot run, and become a comment."
        ));
        let lines = prints.iter().flat_map(|print| print.text().lines());
        let lines: String = lines.map(|line| format!("//   {}\n", line.trim())).collect();
        format!("// Prints from the C that rustvm replaced in {title}:\n{lines}\n")
    }

    /// Removes what served the files in `before` and was defined there, if nothing uses it now.
    pub fn prune(&mut self, before: &[Source]) -> Result<()> {
        let items: Vec<Part> = before.iter().flat_map(Source::items).collect();
        let was_used = |item: Part| {
            let is_user =
                |it: &Part| item.names().iter().any(|name| needs(*it, name) && it.uses(name));
            items.iter().any(is_user)
        };
        let mut helpers = Vec::new();
        // The string functions and uva2ka are there for code that is still to be written.
        for file in
            before.iter().filter(|it| it.path.ends_with(".c") && !it.path.ends_with("string.c"))
        {
            let may_go = |it: &Part| is_helper(*it) || it.is_function() && !it.declares("uva2ka");
            let own = file.items().into_iter().filter(|it| may_go(it) && was_used(*it));
            helpers.extend(own.map(|item| (item, &file.path)));
        }
        // Removing one can leave another unused.
        let mut removed = Vec::new();
        while let Some(index) = helpers.iter().position(|&(it, home)| !self.is_needed(it, home)) {
            let (helper, home) = helpers.remove(index);
            removed.extend(self.draft.c(home)?.item(helper.name()).map(|_| helper.title()));
            self.remove(home, helper.name())?;
        }
        if !removed.is_empty() {
            self.say(format!("This removes {}, which nothing uses any more.", listed(&removed)));
        }
        Ok(())
    }

    /// A function or a variable that is not static may have users anywhere.
    pub fn is_needed(&self, helper: Part, home: &str) -> bool {
        helper.names().into_iter().any(|name| {
            let files = self.files_with(name).unwrap_or_default();
            let is_global = !helper.has_storage("static") && !helper.declarators().is_empty();
            let users = files.iter().filter(|file| file.path == home || is_global);
            users.flat_map(Source::items).any(|item| needs(item, name))
        })
    }

    /// Takes a definition out of a file, with its declarations there and in `defs.h`, and the
    /// comments that stand alone and are about it.
    pub fn remove(&mut self, path: &str, name: &str) -> Result<()> {
        let file = self.draft.c(path)?;
        let is_function = file.functions().iter().any(|it| it.declares(name));
        for item in file.items().into_iter().rev().filter(|it| it.declares(name)) {
            match self.set_aside(&self.stock.own_prints(item), item, &file) {
                comment if comment.is_empty() => self.draft.cut(path, item.extent())?,
                comment => self.draft.splice(path, [(item.extent(), comment)])?,
            }
        }
        let file = self.draft.c(path)?;
        for paragraph in file.paragraphs_about(name).into_iter().rev().filter(|_| !is_function) {
            self.draft.cut(path, paragraph)?;
            self.say(format!("The comment about {name} is removed."));
        }
        self.written.disown(path, name);
        let header = self.c("defs.h")?;
        let declaration = header.item(name).filter(|it| is_function && it.names() == [name]);
        declaration.map_or(Ok(()), |it| self.draft.cut(&header.path, it.line()))
    }
}

/// Whether an item would break without the thing of this name. A variable of its own hides it.
pub fn needs(item: Part, name: &str) -> bool {
    let is_hidden = || {
        let mut locals = item.locals().into_iter();
        item.is_function() && locals.any(|it| it.declares(name) && !it.has_storage("extern"))
    };
    item.mentions(name) && !item.declares(name) && !is_hidden()
}
