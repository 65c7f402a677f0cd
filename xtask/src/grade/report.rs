//! One submission's results, and how they read.

use super::judge::UNSEALED;
use super::rubric::POINTS_EACH;
use std::fmt;
use std::path::PathBuf;

const LONGEST_LINE: usize = 500;

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub test: &'static str,
    /// Why the test failed, in one line. `None` is a pass.
    pub failure: Option<String>,
    /// What is amiss beyond the test's line in the assignment. These cost nothing.
    pub remarks: Vec<String>,
    /// The test's line as its program gave it, with the addresses of this tree's memory map.
    pub passes_when: Option<String>,
    /// Where the output was kept.
    pub transcript: Option<PathBuf>,
}

impl Outcome {
    pub(super) fn points(&self) -> usize {
        if self.failure.is_none() { POINTS_EACH } else { 0 }
    }

    /// The test's name and points.
    pub(super) fn row(&self) -> String {
        let word = if self.failure.is_none() { "pass" } else { "FAIL" };
        format!("{:34}{word} {:2}/{POINTS_EACH}", self.test, self.points())
    }

    /// The lines that follow the row.
    pub(super) fn details(&self) -> String {
        let remarks = self.remarks.iter().map(|remark| format!("remark: {remark}"));
        let mut lines: Vec<String> = self.failure.iter().cloned().chain(remarks).collect();
        if let Some(path) = self.transcript.as_ref().filter(|_| self.failure.is_some()) {
            lines.push(format!("see {}", path.display()));
        }
        lines.iter().map(|line| format!("\n    {}", printable(line))).collect()
    }
}

/// It prints as a row for each test, then the score.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub outcomes: Vec<Outcome>,
    /// What was mended in the copy, each as `what: how`.
    pub mends: Vec<String>,
    /// What was passed over among the student's files.
    pub notes: Vec<String>,
    /// What the instructor must settle before the score is final.
    pub doubts: Vec<String>,
    /// The latest date of a file in the student's tar archive, in seconds since 1970.
    pub last_edit: Option<u64>,
}

impl Report {
    pub fn passed_all(&self) -> bool {
        self.failures().next().is_none()
    }

    pub fn points(&self) -> usize {
        self.outcomes.iter().map(Outcome::points).sum()
    }

    pub(super) fn possible(&self) -> usize {
        self.outcomes.len() * POINTS_EACH
    }

    /// As in `220/220`, or `-` if the tests could not be run on this host.
    pub fn score(&self) -> String {
        if self.outcomes.is_empty() {
            return "-".into();
        }
        format!("{}/{}", self.points(), self.possible())
    }

    /// `.` or `F` for each test.
    pub fn marks(&self) -> String {
        self.outcomes.iter().map(|it| if it.failure.is_none() { '.' } else { 'F' }).collect()
    }

    pub(super) fn failures(&self) -> impl Iterator<Item = (&str, &str)> {
        self.outcomes.iter().filter_map(|outcome| Some((outcome.test, outcome.failure.as_deref()?)))
    }

    pub(super) fn doubt_unsealed_passes(&mut self) {
        let doubt = "a pass may have been faked".to_owned();
        if self.failures().any(|(_, reason)| reason == UNSEALED) && !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }

    /// The reason for which every test failed, if there is one such.
    pub(super) fn common_failure(&self) -> Option<&str> {
        let first = self.outcomes.first()?.failure.as_deref();
        first.filter(|_| self.outcomes.iter().all(|outcome| outcome.failure.as_deref() == first))
    }

    /// The one reason for which every test failed, or else the first failure. Empty for full marks.
    pub fn problem(&self) -> String {
        let Some((test, first)) = self.failures().next() else { return String::new() };
        let reason = printable(first);
        match self.failures().count() {
            _ if self.common_failure().is_some() => reason,
            1 => format!("{test}: {reason}"),
            count => format!("{test}: {reason} (and {} more)", count - 1),
        }
    }

    /// The doubts and notes, a line each.
    pub(super) fn asides(&self) -> impl Iterator<Item = String> {
        let doubts = self.doubts.iter().map(|doubt| format!("check: {doubt}"));
        let notes = self.notes.iter().map(|note| format!("note: {note}"));
        doubts.chain(notes).map(|line| printable(&line))
    }

    /// What follows the rows.
    pub(super) fn summary(&self) -> String {
        let mends =
            self.mends.iter().map(|mend| format!("mended in the copy, {}", printable(mend)));
        mends.chain(self.asides()).chain([self.score()]).collect::<Vec<_>>().join("\n")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for outcome in &self.outcomes {
            writeln!(f, "{}{}", outcome.row(), outcome.details())?;
        }
        f.write_str(&self.summary())
    }
}

/// A submission's text, cut short and with nothing that could steer a terminal.
pub(super) fn printable(text: &str) -> String {
    let safe = |c: char| match c {
        '\t' => ' ',
        _ if c.is_control() => '?',
        _ => c,
    };
    text.chars().take(LONGEST_LINE).map(safe).collect()
}
