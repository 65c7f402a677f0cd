//! Works out which patches a tree needs, and what is in each.

use super::layout::MIT;
use super::mail::Patch;
use super::port::{Pass, Port};
use super::step::Step;
use super::steps::{ADOPTED, OPTIONAL, STEPS, THREADS, UPDATE, replace};
use super::survey::{settle, survey};
use super::text::paragraph;
use super::{advice, library, update, written};
use anyhow::{Result, bail, ensure};
use std::collections::HashSet;
use std::path::Path;

pub struct Plan {
    /// There are none if the tree is up to date.
    pub patches: Vec<Patch>,
    /// What the tree's owner should look at afterwards.
    pub notes: Vec<String>,
    /// The tree after the last patch.
    pub port: Port,
}

impl Plan {
    /// The error lists everything that is in the way.
    pub fn for_tree(tree: &Path, without: &[String], replaces: bool) -> Result<Self> {
        ensure!(tree.is_dir(), "It is not a folder.");
        let mut plan = Self { patches: Vec::new(), notes: Vec::new(), port: Port::of(tree)? };
        match steps_done(&plan.port)? {
            // The first step leaves the kernel alone, so the survey can still judge it.
            0 | 1 => plan.adopt(without, replaces)?,
            ADOPTED.. => plan.update(without)?,
            done => bail!(
                "The series is already applied as far as step {done} of {}. Apply the rest of the \
                 patches that were made for this tree, or go back to before step 2.",
                STEPS.len()
            ),
        }
        let obstacles = distinct(plan.port.obstacles.iter().map(|it| format!("{it:#}")));
        ensure!(obstacles.is_empty(), "{}", obstacles.join("\n"));
        plan.record_what_was_written()?;
        plan.notes = distinct(plan.port.notes.iter().map(|note| format!("note: {note}")));
        Ok(plan)
    }

    /// A line for each patch, and then the notes.
    pub fn summary(&self) -> impl Iterator<Item = String> {
        let subjects = self.patches.iter().map(|it| format!("{}  {}", it.label, it.subject()));
        subjects.chain(self.notes.iter().cloned())
    }

    /// The message that the cover letter starts with.
    pub fn letter(&mut self) -> Result<String> {
        self.port.step = "cover";
        let name = if self.port.pass == Pass::Adopting { "adopt.txt" } else { "update.txt" };
        let note =
            |it: &String| if it.contains('\n') { format!("\n{it}\n") } else { paragraph(it) };
        let notes: String = self.notes.iter().map(note).collect();
        Ok(format!("{}{notes}", self.port.text(name)?))
    }

    fn adopt(&mut self, without: &[String], replaces: bool) -> Result<()> {
        let port = &mut self.port;
        let before = port.layout.kernel_sources(&port.draft)?;
        port.replaces = replaces;
        let findings = survey(port, &before, without)?;
        if replaces {
            let outcome = replace::begin(port);
            port.obstacles.extend(outcome.err());
        }
        self.add_missing_steps(without)?;

        let port = &mut self.port;
        if replaces {
            port.prune(&before)?;
            replace::finish(port, &before)?;
        }
        settle(port, findings)?;
        port.notes.extend(advice::about(port)?);
        Ok(())
    }

    /// The first patch brings the library, and the steps that the tree has, up to date.
    fn update(&mut self, without: &[String]) -> Result<()> {
        self.port.pass = Pass::Repeating;
        let mut message = self.run(&UPDATE);
        let mut changes = self.port.draft.take_changes();
        // A copy of this repository's own xv6/ runs on rustvm too, but the series wrote none of it.
        if self.port.shows(STEPS[0].sign)? {
            // An earlier step's text can hide a later step's sign for a while, so those are read first.
            let mut present = Vec::new();
            for (number, step) in (1..).zip(STEPS.iter().chain([&THREADS])) {
                present.extend(self.has(number, step)?.then_some(step));
            }
            for step in present {
                self.run(step);
            }
            let kept = self.port.keep_owners_edits()?;
            let outside = self.port.draft.take_changes();
            message += &(update::describe(&outside)? + &kept);
            changes.extend(outside);
        }
        self.push(Patch { name: "00-update".into(), label: "update".into(), message, changes });
        self.port.pass = Pass::Adding;
        self.add_missing_steps(without)
    }

    fn has(&self, number: usize, step: &Step) -> Result<bool> {
        match self.port.pass {
            // The signs of the steps that change virtual memory can be a coincidence in a new tree.
            Pass::Adopting if (2..STEPS.len()).contains(&number) => Ok(false),
            Pass::Adding | Pass::Repeating if number <= ADOPTED && !is_optional(step) => Ok(true),
            _ => self.port.shows(step.sign),
        }
    }

    fn add_missing_steps(&mut self, without: &[String]) -> Result<()> {
        for (number, step) in (1..).zip(&STEPS) {
            let flag = format!("-DRUSTVM_WITHOUT_{}", name(step).to_uppercase().replace('-', "_"));
            if self.has(number, step)? || self.port.shows(&flag)? {
                continue;
            }
            let is_assignment = name(step) == "shared-pages" && *self.port.layout.family != MIT;
            let message = if without.iter().any(|it| it == name(step)) {
                self.decline(step, &flag)?
            } else if is_optional(step) && !is_assignment {
                self.run_if_it_fits(step, &flag)?
            } else {
                self.run(step)
            };
            self.end_patch(step, format!("{number:02}/{}", STEPS.len()), message)?;
        }
        if !self.port.shows(THREADS.sign)? {
            let message = self.run(&THREADS);
            self.end_patch(&THREADS, "threads".into(), message)?;
        }
        Ok(())
    }

    /// Gives the step's message. A failure is an obstacle, and the later steps still look for theirs.
    fn run(&mut self, step: &Step) -> String {
        step.run(&mut self.port)
            .map_err(|cause| self.port.obstacles.push(cause))
            .unwrap_or_default()
    }

    fn run_if_it_fits(&mut self, step: &Step, flag: &str) -> Result<String> {
        step.run(&mut self.port).or_else(|cause| {
            self.port.draft.undo();
            self.port.written.pending.clear();
            self.port.notes.push(format!("{} is left out. {cause:#}", step.folder));
            self.decline(step, flag)
        })
    }

    /// In a step's place, a line in the makefile that keeps a later update from adding it.
    fn decline(&mut self, step: &Step, flag: &str) -> Result<String> {
        self.port.add_rules(&format!("CFLAGS += {flag}\n"))?;
        let body = "This line in the makefile only records that the step is left out. Remove it, and \
            `make adopt` in rustvm's repository adds the step.";
        Ok(format!("Go without {}\n{}", step.folder, paragraph(body)))
    }

    fn end_patch(&mut self, step: &Step, label: String, mut message: String) -> Result<()> {
        message += &self.port.keep_owners_edits()?;
        let changes = self.port.draft.take_changes();
        self.push(Patch { name: step.folder.into(), label, message, changes });
        Ok(())
    }

    /// A step that finds nothing to do makes no patch.
    fn push(&mut self, patch: Patch) {
        self.patches.extend((!patch.changes.is_empty()).then_some(patch));
    }

    /// The record is complete only now. It goes with the library, or else in the first patch.
    fn record_what_was_written(&mut self) -> Result<()> {
        let brings_library = |it: &Patch| it.changes.iter().any(|it| it.path == library::RECORD);
        let index = self.patches.iter().position(brings_library).unwrap_or(0);
        let record = self.port.written.record();
        let Some(patch) = self.patches.get_mut(index).filter(|_| !record.is_empty()) else {
            return Ok(());
        };
        self.port.draft.take_changes();
        self.port.draft.set(written::RECORD, Some(record))?;
        for change in self.port.draft.take_changes() {
            patch.changes.push(change);
            patch.changes.sort_by(|one, other| one.path.cmp(&other.path));
            patch.message += &paragraph(&format!(
                "{} has a checksum of each function and file that the whole series writes outside \
                 the library. With it, a later update can tell which of them have been edited.",
                written::RECORD
            ));
        }
        Ok(())
    }
}

/// As `WITHOUT=` gives it.
fn name(step: &Step) -> &'static str {
    &step.folder["00-".len()..]
}

fn is_optional(step: &Step) -> bool {
    OPTIONAL.contains(&name(step))
}

/// The number of the last step that a tree has had, up to `ADOPTED`.
pub fn steps_done(port: &Port) -> Result<usize> {
    // Until the library is linked, a later step's sign can only be a coincidence.
    let candidates = if port.shows(STEPS[1].sign)? { ADOPTED } else { 1 };
    for (index, step) in STEPS[..candidates].iter().enumerate().rev() {
        if port.shows(step.sign)? {
            return Ok(index + 1);
        }
    }
    Ok(0)
}

fn distinct(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    lines.filter(|line| seen.insert(line.clone())).collect()
}
