//! Grades one submission, showing each test as it ends.

use super::book::{Gradebook, MIXED, Order, Stamps};
use super::feedback::FEEDBACK;
use super::host::HostLimit;
use super::report::{Report, printable};
use super::screen::print_each;
use super::{Examiner, Options, from_here};
use crate::submission::Submission;
use anyhow::Result;

/// True if every test passed and nothing is in doubt. The tests run whatever marks are stored.
pub fn grade_alone(
    submission: &Submission,
    order: Order,
    options: &Options,
    book: &mut Gradebook,
    examiner: Examiner,
) -> Result<bool> {
    if !order.counts() {
        let mut stored = book.report(0, &options.tests);
        stored.notes.extend((order == Order::Older).then(|| book.why_passed_over(0)));
        println!("{stored}\nNo test was run. To have these files count, give NEWEST=1.");
        return Ok(false);
    }
    println!("Building {}", printable(&from_here(&submission.paths[0]).to_string_lossy()));
    let options = Options { transcripts: Some(book.folder(0)), ..options.clone() };
    let stamps = Stamps::of(&options)?;
    book.begin(0, &stamps)?;
    let run = match examiner(submission, &options, &mut print_each()) {
        Ok(run) => run,
        Err(error) => {
            let limit: HostLimit = error.downcast()?;
            book.enter(0, &stamps, Err(&limit))?;
            return Err(limit.into());
        }
    };
    book.enter(0, &stamps, Ok(&run))?;

    let report = match book.is_official() {
        true => Report { doubts: book.report(0, &options.tests).doubts, ..run },
        false => run,
    };
    println!("{}", report.summary());
    if !report.passed_all() || report.outcomes.iter().any(|one| !one.remarks.is_empty()) {
        let feedback = book.folder(0).join(FEEDBACK);
        eprintln!("The feedback is in {}", printable(&feedback.to_string_lossy()));
    }
    // Marks for tests that were not asked for do not decide this run.
    Ok(report.passed_all() && report.doubts.iter().all(|doubt| doubt == MIXED))
}
