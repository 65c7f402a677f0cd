//! Scores as a CSV file, for a spreadsheet or for Moodle's import.

use super::report::{Report, printable};
use crate::harness::files::replace;
use crate::submission::Submission;
use anyhow::{Context, Result, ensure};
use std::fs::File;
use std::iter::repeat;
use std::path::Path;

/// Finds a bad path before the grading rather than after it.
pub fn check_path(path: &Path) -> Result<()> {
    ensure!(
        !path.is_file()
            || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")),
        "{} exists and is not a .csv file, so it is left alone",
        path.display()
    );
    let opened = File::options().append(true).create(true).open(path);
    opened.map(drop).with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a row for each student who has a report. Full names, if any are known, come last.
pub fn write(
    path: &Path,
    tests: &[&str],
    students: &[Submission],
    reports: &[Option<Report>],
) -> Result<()> {
    let has_names = students.iter().any(|student| !student.full_name.is_empty());
    // Without the byte-order mark, Excel misreads names that are not ASCII.
    let mut csv = csv::Writer::from_writer(Vec::from("\u{feff}"));
    let heading = ["name", "score", "out of", "problem"].iter().chain(tests);
    csv.write_record(heading.chain(has_names.then_some(&"full name")))?;
    for (student, report) in students.iter().zip(reports) {
        let Some(report) = report else { continue };
        let mut problems: Vec<String> = report.asides().collect();
        problems.extend((!report.passed_all()).then(|| report.problem()));
        // A submission that this host could not grade has blanks, which are not zeros.
        let total = |points: usize| report.outcomes.first().map(|_| points.to_string());
        let totals = [
            as_text(&student.id),
            total(report.points()).unwrap_or_default(),
            total(report.possible()).unwrap_or_default(),
            as_text(&problems.join(". ")),
        ];
        let points = report.outcomes.iter().map(|outcome| outcome.points().to_string());
        let points = points.chain(repeat(String::new())).take(tests.len());
        let name = has_names.then(|| as_text(&student.full_name));
        csv.write_record(totals.into_iter().chain(points).chain(name))?;
    }
    replace(path, &csv.into_inner()?)
}

/// Puts an apostrophe before a formula. Anything else stays as it is, to match a roster.
fn as_text(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
    // Where the comma is a decimal sign, a semicolon would start a new cell.
    format!("{}{}", if is_formula { "'" } else { "" }, printable(cell).replace(';', ","))
}
