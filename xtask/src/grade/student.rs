//! Grades what one student handed in, and writes the feedback file.

use super::Options;
use super::report::{Report, printable};
use super::rubric::{POINTS_EACH, passes_when};
use super::run::{Listener, fail_all, grade_candidate};
use crate::harness::files::replace;
use crate::submission::{Submission, Work};
use anyhow::Result;
use std::fmt::Write;
use std::fs;

pub const FEEDBACK: &str = "feedback.txt";
const MOST_CANDIDATES: usize = 4;
const QUOTED_LINES: usize = 20;

/// What is wrong with the submission goes into the report; an error is ours.
pub fn grade_submission(
    submission: &Submission,
    options: &Options,
    listener: Listener,
) -> Result<Report> {
    options.clear_transcripts()?;
    let work = Work::open(&submission.paths)?;
    let mut report = match &work.candidates[..] {
        [] => fail_all(work.problem(), options, listener)?,
        [only] => grade_candidate(only, options, listener)?,
        _ => {
            let best = grade_several(&work, options)?;
            best.outcomes.iter().for_each(listener);
            best
        }
    };
    report.notes.extend(work.notes.iter().cloned());
    if let Some(folder) = &options.transcripts {
        replace(&folder.join(FEEDBACK), feedback(submission, &report)?.as_bytes())?;
    }
    Ok(report)
}

/// Nothing tells which tree the student meant, so each is graded, and the report says so.
fn grade_several(work: &Work, options: &Options) -> Result<Report> {
    let mut scores = Vec::new();
    let mut best: Option<(Report, &str)> = None;
    for (number, candidate) in (1..).zip(&work.candidates) {
        if number > MOST_CANDIDATES {
            scores.push(format!("{} was not graded", candidate.label));
            continue;
        }
        let transcripts = options.transcripts.as_ref().map(|to| to.join(format!("tree-{number}")));
        let report =
            grade_candidate(candidate, &Options { transcripts, ..options.clone() }, &mut |_| ())?;
        scores.push(format!("{} scores {}", candidate.label, report.score()));
        if best.as_ref().is_none_or(|(best, _)| report.points() > best.points()) {
            best = Some((report, &candidate.label));
        }
    }
    let (mut report, label) = best.expect("there are several");
    report.doubts.push(format!(
        "{} different trees: {}. Counted: {label}",
        scores.len(),
        scores.join(", ")
    ));
    Ok(report)
}

/// It stands alone, and names nobody else and no file on the instructor's machine.
fn feedback(submission: &Submission, report: &Report) -> Result<String> {
    let student = format!("{} {}", submission.id, submission.full_name);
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
        writeln!(text, "  Passes when: {}.", passes_when(outcome.test))?;
        if let Some(reason) = &outcome.failure {
            writeln!(text, "  Failed: {}.", printable(reason))?;
        }
        for remark in &outcome.remarks {
            writeln!(text, "  Remark, at no cost: {}.", printable(remark))?;
        }
    }
    Ok(text)
}
