//! A tree part of the way through the series: what a step works on, and the edits that steps share.

use super::layout::Layout;
use super::stock::Stock;
use super::text::c::{Part, Source};
use super::text::draft::{Draft, Splice, insertion, read};
use super::text::edit::above;
use super::written::Written;
use crate::harness::repo_root;
use anyhow::{Context, Error, Result, anyhow};
use std::path::Path;

/// Why a step is being run.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    /// The tree has not been adopted before.
    Adopting,
    /// An adopted tree lacks the step.
    Adding,
    /// An adopted tree has the step, perhaps as an earlier release made it.
    Repeating,
}

/// Something in the way of the series: where it is, what it is, and the least that would clear it.
pub fn obstacle(place: &str, cause: &str, remedy: &str) -> Error {
    anyhow!(
        "{place}: {cause}.\n    {remedy}{}",
        if remedy.ends_with([';', '.']) || remedy.contains('\n') { "" } else { "." }
    )
}

pub fn name_taken(place: &str, name: &str) -> Error {
    obstacle(place, &format!("the series needs the name {name}, and it is taken"), "Rename yours")
}

/// Starts a note on code that was superseded.
pub const REPLACED: &str = "replaced ";

pub struct Port {
    pub draft: Draft,
    pub layout: Layout,
    pub stock: Stock,
    pub written: Written,
    pub pass: Pass,
    /// Whether the owner's own virtual memory may go, where rustvm does its job.
    pub replaces: bool,
    /// The variables that the replaced C kept up. They would still compile, and be wrong.
    pub lost: Vec<String>,
    /// The folder of the step in hand.
    pub step: &'static str,
    /// Any one of these stops the series. The steps carry on past them, to find the rest.
    pub obstacles: Vec<Error>,
    /// What the tree's owner should look at afterwards.
    pub notes: Vec<String>,
    /// What `say` has been given during the edit in hand.
    pub remarks: Vec<String>,
}

impl Port {
    pub fn of(tree: &Path) -> Result<Self> {
        let draft = Draft::of(tree);
        let (layout, stock) = (Layout::of(&draft)?, Stock::load()?);
        let written = Written::of(&draft)?;
        let (replaces, lost, step, obstacles, notes, remarks) = Default::default();
        let pass = Pass::Adopting;
        Ok(Self {
            draft,
            layout,
            stock,
            written,
            pass,
            replaces,
            lost,
            step,
            obstacles,
            notes,
            remarks,
        })
    }

    /// Adds a sentence to the patch's message, about an edit that depends on the tree.
    pub fn say(&mut self, sentence: impl Into<String>) {
        let sentence = sentence.into();
        if !self.remarks.contains(&sentence) {
            self.remarks.push(sentence);
        }
    }

    /// Something of the owner's that rustvm supersedes. True if it may go.
    pub fn supersede(&mut self, place: &str, cause: &str, remedy: &str) -> bool {
        match self.replaces {
            true => self.notes.push(format!("{REPLACED}{place}: {cause}")),
            false => self.obstacles.push(obstacle(place, cause, remedy)),
        }
        self.replaces
    }

    pub fn shows(&self, sign: &str) -> Result<bool> {
        let mut text = self.layout.rules(&self.draft)?;
        for path in &self.layout.kernel_files {
            text += &self.draft.text(path)?;
        }
        Ok(regex::Regex::new(sign)?.is_match(&text))
    }

    /// The tree's C file of this name, wherever it lies.
    pub fn c(&self, name: &str) -> Result<Source> {
        self.draft.c(&self.layout.path(name))
    }

    /// The kernel's C files that hold these words.
    pub fn files_with(&self, words: &str) -> Result<Vec<Source>> {
        let has_them = |path: &&String| self.draft.text(path).is_ok_and(|it| it.contains(words));
        self.layout.kernel_files.iter().filter(has_them).map(|path| self.draft.c(path)).collect()
    }

    /// The kernel's file that defines a function.
    pub fn home_of(&self, function: &str) -> Result<Source> {
        let mut files = self.files_with(function)?.into_iter();
        let home = files.find(|file| file.functions().iter().any(|it| it.declares(function)));
        home.with_context(|| format!("The kernel has no {function}(), which the series edits."))
    }

    /// A file from the step's folder, fitted to the tree.
    pub fn text(&self, name: &str) -> Result<String> {
        Ok(self.layout.tailor(&read(&repo_root().join("patches").join(self.step).join(name))?))
    }

    /// Makes the edits that `find` gives for the text of each makefile.
    pub fn edit_makefiles(
        &mut self,
        find: impl Fn(&str, &str) -> Result<Vec<Splice>>,
    ) -> Result<()> {
        for path in &self.layout.makefiles {
            let edits = find(path, &self.draft.text(path)?)?;
            self.draft.splice(path, edits)?;
        }
        Ok(())
    }

    /// Adds a paragraph at the end of the top makefile.
    pub fn add_rules(&mut self, rules: &str) -> Result<()> {
        self.draft.append(&self.layout.makefiles[0], rules)
    }

    /// Lines of code for a function of the tree's. `myproc()` becomes the function's own variable
    /// for the running process, if it has one, since finding the process takes time.
    pub fn code_for(&self, function: Part, code: &str) -> String {
        let declarations = function.statements().into_iter().take_while(|it| is_preamble(*it));
        let mut variables = declarations.flat_map(Part::declarators);
        let own = variables.find(|it| it.field("value").is_some_and(|it| it.is("myproc()")));
        let name = own.and_then(|it| it.identifiers().first().copied());
        code.replace("myproc()", name.map_or(self.layout.process, Part::text))
    }

    /// Adds code at the start of a function, under the declarations that do no work.
    pub fn begin_with(&mut self, name: &str, code: &str) -> Result<()> {
        let file = self.home_of(name)?;
        let function = file.function(name)?;
        let code = self.code_for(function, code);
        let edit = match function.statements().into_iter().find(|it| !is_preamble(*it)) {
            Some(first) => above(first, &code),
            None => insertion(function.range().end - 1, format!("  {code}\n")),
        };
        self.draft.splice(&file.path, [edit])
    }

    /// Adds code to trap(), under its branch for system calls if that returns, so that they pay nothing.
    pub fn add_to_trap(&mut self, code: &str) -> Result<()> {
        let file = self.home_of("trap")?;
        let trap = file.function("trap")?;
        let returns =
            |it: Part| it.children().pop().is_some_and(|it| it.kind() == "return_statement");
        let is_for_calls = |it: &Part| {
            it.field("condition").is_some_and(|test| test.mentions("T_SYSCALL"))
                && it.field("consequence").is_some_and(returns)
        };
        match trap.statements().into_iter().skip_while(|it| !is_for_calls(it)).nth(1) {
            Some(next) => self.draft.splice(&file.path, [above(next, &self.code_for(trap, code))]),
            None => self.begin_with("trap", code),
        }
    }

    /// Adds a field at the end of `struct proc`, unless an earlier release did.
    pub fn add_field(&mut self, field: &str) -> Result<()> {
        let file = self.c("proc.h")?;
        let process = process_structure(&file)?;
        let name = field.split(';').next().and_then(|it| it.rsplit(' ').next()).unwrap_or_default();
        if self.pass == Pass::Repeating && process.tokens().iter().any(|it| it.is(name)) {
            return Ok(());
        }
        let end = process.range().end - "}".len();
        self.draft.splice(&file.path, [insertion(end, format!("  {field}\n"))])
    }

    /// Takes a call that is a statement of its own out of a function.
    pub fn drop_call(&mut self, caller: &str, callee: &str) -> Result<()> {
        let file = self.home_of(caller)?;
        let is_call = |it: &Part| it.kind() == "expression_statement" && it.mentions(callee);
        let blocks = file.function(caller)?.all("compound_statement").into_iter();
        let call = blocks.flat_map(Part::children).find(is_call);
        call.map_or(Ok(()), |call| self.draft.cut(&file.path, call.extent()))
    }
}

pub fn process_structure(header: &Source) -> Result<Part<'_>> {
    let is_it = |it: &Part| it.declares("proc") && it.field("body").is_some();
    let found = header.items().into_iter().find(is_it);
    found.with_context(|| format!("{}: it does not define struct proc", header.path))
}

fn is_preamble(statement: Part) -> bool {
    statement.kind() == "declaration" && statement.changes_nothing()
}
