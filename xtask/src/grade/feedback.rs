//! What a student is told.

use super::report::{Report, printable};
use super::rubric::{POINTS_EACH, passes_when};
use crate::harness::files::replace;
use anyhow::Result;
use std::fmt::Write;
use std::fs;
use std::path::Path;

pub const FEEDBACK: &str = "feedback.txt";
const QUOTED_LINES: usize = 20;
const SET_BY_INSTRUCTOR: &str = "as your instructor set it";

pub fn write_feedback(folder: &Path, student: &str, report: &Report) -> Result<()> {
    replace(&folder.join(FEEDBACK), feedback(student, report)?.as_bytes())
}

/// Makes the feedback's score agree with the scores file. Its other lines stay as they are.
pub fn show_instructors_score(
    folder: &Path,
    score: Option<(f64, f64)>,
    report: &Report,
) -> Result<()> {
    let text = fs::read_to_string(folder.join(FEEDBACK)).unwrap_or_default();
    let Some(old) = text.lines().find(|line| line.starts_with("Score: ")) else { return Ok(()) };
    let (set, given) = (score.map(|(score, out_of)| format!("{score}/{out_of}")), report.score());
    let new = match set.filter(|set| *set != given) {
        Some(set) => format!("Score: {set}, {SET_BY_INSTRUCTOR}. The tests gave {given}."),
        None if old.contains(SET_BY_INSTRUCTOR) => format!("Score: {given}"),
        None => return Ok(()),
    };
    replace(&folder.join(FEEDBACK), text.replacen(old, &new, 1).as_bytes())
}

/// It stands alone, and names nobody else and no file on the instructor's machine.
fn feedback(student: &str, report: &Report) -> Result<String> {
    let mut text = format!("{}\nScore: {}\n", printable(student.trim()), report.score());
    let mut section = |heading: &str, lines: Vec<&String>| {
        if !lines.is_empty() {
            text += &format!("\n{heading}\n");
            text.extend(lines.iter().map(|line| format!("  - {}.\n", printable(line))));
        }
    };
    section("About your files:", report.doubts.iter().chain(&report.notes).collect());
    section("Mended in our copy, at no cost to you:", report.mends.iter().collect());

    if let Some(reason) = report.common_failure().filter(|_| report.outcomes.len() > 1) {
        writeln!(text, "\nEvery test failed, for one reason: {}", printable(reason))?;
        let transcript =
            report.outcomes[0].transcript.iter().filter_map(|path| fs::read(path).ok());
        for bytes in transcript {
            let output = String::from_utf8_lossy(&bytes);
            let lines: Vec<&str> = output.lines().collect();
            writeln!(text, "\nThe output ended with:")?;
            for line in &lines[lines.len().saturating_sub(QUOTED_LINES)..] {
                writeln!(text, "  {}", printable(line))?;
            }
        }
        return Ok(text);
    }
    for outcome in &report.outcomes {
        writeln!(text, "\n{}: {}/{POINTS_EACH}", outcome.test, outcome.points())?;
        let line = outcome.passes_when.as_deref().unwrap_or(passes_when(outcome.test));
        writeln!(text, "  Passes when: {}.", printable(line))?;
        if let Some(reason) = &outcome.failure {
            writeln!(text, "  Failed: {}.", printable(reason))?;
        }
        for remark in &outcome.remarks {
            writeln!(text, "  Remark, at no cost: {}.", printable(remark))?;
        }
    }
    Ok(text)
}
