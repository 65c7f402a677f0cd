//! Grades a class on every core, showing each row as it comes and keeping what is done.

use super::book::{Gradebook, Order, Stamps};
use super::feedback::FEEDBACK;
use super::host::HostLimit;
use super::report::{Report, printable};
use super::screen::Table;
use super::workers::{cores, share_out};
use super::{Examiner, MOST_AT_ONCE, Options};
use crate::submission::Submission;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// True if every test passed and nothing is in doubt. Unless `again` is set, a student whose marks
/// are up to date is not graded.
pub fn grade_class(
    students: &[Submission],
    orders: &[Order],
    options: &Options,
    again: bool,
    book: &mut Gradebook,
    examiner: Examiner,
) -> Result<bool> {
    let stamps = Stamps::of(options)?;
    let counting = (0..students.len()).filter(|&index| orders[index].counts());
    let (to_do, unchanged): (Vec<usize>, Vec<usize>) =
        counting.partition(|&index| again || !book.is_current(index, &stamps));
    to_do.iter().try_for_each(|&index| book.begin(index, &stamps))?;
    if !unchanged.is_empty() {
        println!(
            "{} of {} are unchanged since an earlier run. To run their tests again, give AGAIN=1.",
            unchanged.len(),
            students.len()
        );
    }
    let stored = |index: usize| {
        let mut report = book.report(index, &options.tests);
        report.notes.extend((orders[index] == Order::Older).then(|| book.why_passed_over(index)));
        (!to_do.contains(&index)).then_some(report)
    };
    let mut reports: Vec<Option<Report>> = (0..students.len()).map(stored).collect();
    let table = Mutex::new(Table::begin(students, options.tests.len(), to_do.len()));
    let table = || table.lock().unwrap_or_else(PoisonError::into_inner);
    table().show(&reports);

    let at_once = (cores() / to_do.len().max(1)).clamp(1, MOST_AT_ONCE);
    let folders: Vec<_> = (0..students.len()).map(|index| book.folder(index)).collect();
    let grade = |(): &mut (), &index: &usize| {
        let transcripts = Some(folders[index].clone());
        let options = Options { transcripts, at_once, ..options.clone() };
        match examiner(&students[index], &options, &mut |_| table().count_test()) {
            Ok(report) => Ok(Ok(report)),
            Err(error) => error.downcast::<HostLimit>().map(Err),
        }
    };
    share_out(&mut vec![(); cores()], &to_do, grade, |job, run| {
        let index = to_do[job];
        book.enter(index, &stamps, run.as_ref())?;
        reports[index] = Some(book.report(index, if run.is_ok() { &options.tests } else { &[] }));
        table().show(&reports);
        Ok(())
    })?;

    let reports: Vec<Report> = reports.into_iter().flatten().collect();
    println!("{}", closing_lines(students, &reports, options, &book.results));
    Ok(reports.iter().all(|report| report.passed_all() && report.doubts.is_empty()))
}

fn closing_lines(
    students: &[Submission],
    reports: &[Report],
    options: &Options,
    results: &Path,
) -> String {
    let mut lines = vec![format!("\nOf {}, how many failed each test:", reports.len())];
    for test in &options.tests {
        let failed = reports.iter().flat_map(Report::failures).filter(|it| it.0 == *test).count();
        lines.push(format!("{failed:5}  {test}"));
    }
    for (student, report) in students.iter().zip(reports) {
        if report.points() == 0 && !report.passed_all() {
            lines.push(format!("Zero for {}: {}", printable(&student.id), report.problem()));
        }
    }
    let mut mended = BTreeMap::new();
    for mend in reports.iter().flat_map(|report| &report.mends) {
        *mended.entry(mend).or_insert(0) += 1;
    }
    let said = |(mend, count): (&&String, _)| {
        format!("Mended in the copy for {count}, {}", printable(mend))
    };
    lines.extend(mended.iter().map(said));
    let in_doubt = reports.iter().filter(|report| !report.doubts.is_empty()).count();
    lines.extend(
        (in_doubt > 0).then(|| format!("Rows marked `check`, for you to settle: {in_doubt}")),
    );
    lines.push(format!("Each student's {FEEDBACK} and transcripts are in {}", results.display()));
    lines.join("\n")
}
