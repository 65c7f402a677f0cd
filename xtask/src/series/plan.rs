//! Works out which patches a tree needs, and what is in each.

use super::port::{Port, Step};
use super::steps::{ADOPTED, STEPS, UPDATE};
use super::survey::survey;
use super::text::draft::Files;
use super::{advice, mail};
use anyhow::{Result, bail, ensure};
use std::collections::HashSet;
use std::path::Path;

pub struct Plan {
    /// Each patch's file name and bytes. There are none if the tree is up to date.
    pub patches: Files,
    /// A line for each patch, and then the notes.
    pub summary: Vec<String>,
    /// The tree after the last patch.
    pub port: Port,
}

impl Plan {
    /// The error lists everything that is in the way.
    pub fn for_tree(tree: &Path) -> Result<Self> {
        ensure!(tree.is_dir(), "It is not a folder.");
        let mut plan = Self { patches: Vec::new(), summary: Vec::new(), port: Port::of(tree)? };
        let done = steps_done(&plan.port)?;
        let first = match done {
            // The first step leaves the kernel alone, so the survey can still judge it.
            0 | 1 => survey(&mut plan.port).map(|()| 0)?,
            ADOPTED.. => plan.add(&UPDATE, "00-update", "update").map(|()| ADOPTED)?,
            _ => bail!(
                "The series is already applied as far as step {done} of {}. Apply the rest of the \
                 patches that were made for this tree, or go back to before step 2.",
                STEPS.len()
            ),
        };
        for (number, step) in (1..).zip(&STEPS).skip(first) {
            plan.add(step, step.folder, &format!("{number:02}/{}", STEPS.len()))?;
        }

        let obstacles = distinct(plan.port.obstacles.iter().map(|it| format!("{it:#}")));
        ensure!(obstacles.is_empty(), "{}", obstacles.join("\n"));
        let advice = if first == 0 { advice::about(&plan.port)? } else { Vec::new() };
        let notes = plan.port.notes.iter().chain(&advice).map(|note| format!("note: {note}"));
        plan.summary.extend(distinct(notes));
        Ok(plan)
    }

    /// A step that finds nothing to do makes no patch.
    fn add(&mut self, step: &Step, name: &str, label: &str) -> Result<()> {
        self.port.run(step);
        let (changes, message) = (self.port.draft.take_changes(), self.port.text("message.txt")?);
        if !changes.is_empty() {
            self.patches
                .push((format!("{name}.patch"), Some(mail::mail(label, &message, &changes))));
            self.summary.push(format!("{label}  {}", message.lines().next().unwrap_or_default()));
        }
        Ok(())
    }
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
