//! Grades a class on every core, showing each row as it comes and keeping what is done.

use super::host::HostLimit;
use super::report::{Report, printable};
use super::resume::{Kept, grader_digest};
use super::screen::Table;
use super::student::{FEEDBACK, grade_submission};
use super::workers::{cores, share_out};
use super::{MOST_AT_ONCE, Options, sheet};
use crate::submission::Class;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// Gives each student's report.
pub fn grade_class(
    class: &Class,
    options: &Options,
    results: &Path,
    csv: Option<&Path>,
) -> Result<Vec<Report>> {
    let students = &class.students;
    let grader = grader_digest(options)?;
    let kept: Vec<_> = students.iter().map(|student| Kept::of(student, results, grader)).collect();
    // The student's own doubts are added last, since they depend on the rest of the class.
    let with_doubts = |index: usize, mut report: Report| {
        report.doubts.extend(students[index].doubts.iter().cloned());
        report
    };
    let load = |index: usize| Some(with_doubts(index, kept[index].as_ref()?.load(&options.tests)?));
    let mut reports: Vec<Option<Report>> = (0..students.len()).map(load).collect();
    let to_do: Vec<usize> = (0..students.len()).filter(|&index| reports[index].is_none()).collect();

    for name in &class.left_out {
        println!("Not a submission, and left out: {}", printable(name));
    }
    if to_do.len() < students.len() {
        let done = students.len() - to_do.len();
        println!(
            "{done} of {} are unchanged since an earlier run. To grade them again, remove {}.",
            students.len(),
            results.display()
        );
    }
    let table = Mutex::new(Table::begin(students, options.tests.len(), to_do.len()));
    let table = || table.lock().unwrap_or_else(PoisonError::into_inner);
    let publish = |reports: &[Option<Report>]| {
        csv.iter().try_for_each(|csv| sheet::write(csv, &options.tests, students, reports))?;
        table().show(reports);
        Ok(())
    };
    publish(&reports)?;

    let at_once = (cores() / to_do.len().max(1)).clamp(1, MOST_AT_ONCE);
    let grade = |(): &mut (), &index: &usize| {
        let transcripts = Some(results.join(&students[index].folder));
        let options = Options { transcripts, at_once, ..options.clone() };
        let report = grade_submission(&students[index], &options, &mut |_| table().count_test());
        let report = match report.map_err(anyhow::Error::downcast::<HostLimit>) {
            Ok(report) => report,
            Err(limit) => {
                let doubts = vec![limit?.to_string()];
                return Ok(with_doubts(index, Report { doubts, ..Report::default() }));
            }
        };
        // A tree that never ran costs little to try again, and the cause may lie with this host.
        if report.common_failure().is_none() || report.outcomes.len() == 1 {
            kept[index].iter().try_for_each(|kept| kept.save(&report))?;
        }
        Ok(with_doubts(index, report))
    };
    share_out(&mut vec![(); cores()], &to_do, grade, |job, report| {
        reports[to_do[job]] = Some(report);
        publish(&reports)
    })?;

    let reports: Vec<Report> = reports.into_iter().flatten().collect();
    println!("{}", closing_lines(&reports, results));
    Ok(reports)
}

fn closing_lines(reports: &[Report], results: &Path) -> String {
    let mut mended = BTreeMap::new();
    for mend in reports.iter().flat_map(|report| &report.mends) {
        *mended.entry(mend).or_insert(0) += 1;
    }
    let said = |(mend, count): (&&String, _)| {
        format!("Mended in the copy for {count}, {}", printable(mend))
    };
    let mut lines: Vec<String> = mended.iter().map(said).collect();
    let in_doubt = reports.iter().filter(|report| !report.doubts.is_empty()).count();
    lines.extend(
        (in_doubt > 0).then(|| format!("Rows marked `check`, for you to settle: {in_doubt}")),
    );
    lines.push(format!("Each student's {FEEDBACK} and transcripts are in {}", results.display()));
    lines.join("\n")
}
