//! Scores, as rows on the terminal and as CSV.

use super::rubric::POINTS_EACH;
use anyhow::{Context, Result};
use regex::Regex;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

const LONGEST_REASON: usize = 200;

#[derive(Clone, Debug)]
pub struct Outcome {
    pub test: &'static str,
    /// Why the test failed, in one line. `None` is a pass.
    pub failure: Option<String>,
    /// Where the output was kept.
    pub transcript: Option<PathBuf>,
}

impl Outcome {
    fn points(&self) -> usize {
        if self.failure.is_none() { POINTS_EACH } else { 0 }
    }

    /// What follows the test's name in its row.
    pub(super) fn result(&self) -> String {
        let word = if self.failure.is_none() { "pass" } else { "FAIL" };
        let mut text = format!("{word} {:2}/{POINTS_EACH}", self.points());
        if let Some(reason) = &self.failure {
            text += &format!("\n    {}", printable(reason));
            text.extend(
                self.transcript
                    .iter()
                    .map(|path| format!("\n    see {}", printable(&path.to_string_lossy()))),
            );
        }
        text
    }
}

/// The start of a test's row.
pub(super) fn label(test: &str) -> String {
    format!("{test:34}")
}

/// One submission's results. It prints as a row for each test, then the score.
#[derive(Clone, Debug)]
pub struct Report {
    pub outcomes: Vec<Outcome>,
}

impl Report {
    pub fn passed_all(&self) -> bool {
        self.failures().next().is_none()
    }

    pub fn points(&self) -> usize {
        self.outcomes.iter().map(Outcome::points).sum()
    }

    fn possible(&self) -> usize {
        self.outcomes.len() * POINTS_EACH
    }

    /// As in `220/220`.
    pub fn score(&self) -> String {
        format!("{}/{}", self.points(), self.possible())
    }

    fn failures(&self) -> impl Iterator<Item = (&str, &str)> {
        self.outcomes.iter().filter_map(|outcome| Some((outcome.test, outcome.failure.as_deref()?)))
    }

    /// The one reason for which every test failed, or else the first failure. Empty for full marks.
    pub fn problem(&self) -> String {
        let Some((test, first)) = self.failures().next() else { return String::new() };
        let reason = printable(first);
        match self.failures().count() {
            _ if self.outcomes.iter().all(|outcome| outcome.failure.as_deref() == Some(first)) => {
                reason
            }
            1 => format!("{test}: {reason}"),
            count => format!("{test}: {reason} (and {} more)", count - 1),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for outcome in &self.outcomes {
            writeln!(f, "{}{}", label(outcome.test), outcome.result())?;
        }
        write!(f, "{}", self.score())
    }
}

/// A submission's text, cut short and with nothing that could steer a terminal.
pub(super) fn printable(text: &str) -> String {
    let safe = |c: char| if c.is_control() { '?' } else { c };
    text.chars().take(LONGEST_REASON).map(safe).collect()
}

pub(super) fn write_csv(path: &Path, tests: &[&str], rows: &[(String, Report)]) -> Result<()> {
    // Without the byte-order mark, Excel misreads names that are not ASCII.
    let mut csv = csv::Writer::from_writer(Vec::from("\u{feff}"));
    csv.write_record(["name", "score", "out of", "problem"].iter().chain(tests))?;
    for (name, report) in rows {
        let totals = [
            as_text(name),
            report.points().to_string(),
            report.possible().to_string(),
            as_text(&report.problem()),
        ];
        let points = report.outcomes.iter().map(|outcome| outcome.points().to_string());
        csv.write_record(totals.into_iter().chain(points))?;
    }
    fs::write(path, csv.into_inner()?).with_context(|| format!("cannot write {}", path.display()))
}

/// Puts an apostrophe before whatever a spreadsheet could take for a number, formula, date or
/// truth value.
fn as_text(cell: &str) -> String {
    let date_or_truth =
        r"(?i)^((jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d[\d\W]*|true|false)$";
    let risky = cell.starts_with(|first: char| !first.is_alphabetic())
        || Regex::new(date_or_truth).expect("a valid pattern").is_match(cell);
    // Where the comma is a decimal sign, a semicolon would start a new cell.
    format!("{}{}", if risky { "'" } else { "" }, printable(cell).replace(';', ","))
}
