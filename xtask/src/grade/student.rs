//! Grades what one student handed in.

use super::Options;
use super::report::Report;
use super::run::{Listener, fail_all, grade_candidate};
use crate::submission::{Submission, Work};
use anyhow::Result;

const MOST_CANDIDATES: usize = 4;

/// What is wrong with the submission goes into the report; an error is ours.
pub fn grade_submission(
    submission: &Submission,
    options: &Options,
    listener: Listener,
) -> Result<Report> {
    options.clear_transcripts()?;
    let work = Work::open(&submission.paths)?;
    let mut report = match &work.candidates[..] {
        [] => Report {
            doubts: vec!["there was nothing to grade".into()],
            ..fail_all(work.problem(), options, listener)?
        },
        [only] => grade_candidate(only, options, listener)?,
        _ => {
            let best = grade_several(&work, options)?;
            best.outcomes.iter().for_each(listener);
            best
        }
    };
    report.notes.extend(work.notes.iter().cloned());
    report.last_edit = work.last_edit;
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
    let (count, scores) = (scores.len(), scores.join(", "));
    report.doubts.push(format!("{count} different trees: {scores}. Counted: {label}"));
    Ok(report)
}
