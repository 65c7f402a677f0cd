//! Shows results on the terminal as they come.

use super::feedback::write_feedback;
use super::report::printable;
use super::{Options, Outcome, Report, grade_submission};
use crate::submission::Submission;
use anyhow::Result;
use std::io::{self, IsTerminal};
use std::time::Instant;
use unicode_width::UnicodeWidthStr;

const CLEAR_LINE: &str = "\r\x1b[K";

/// Prints each outcome that it is given. A failure that several tests share is explained once.
pub fn print_each() -> impl FnMut(&Outcome) {
    let mut explained = String::new();
    move |outcome| {
        let details = outcome.details();
        let is_repeat = !details.is_empty() && details == explained;
        println!("{}{}", outcome.row(), if is_repeat { "  as above" } else { &details });
        explained = details;
    }
}

/// Grades one submission, printing each row as it comes and the score last. It stores no marks.
pub fn grade_aloud(submission: &Submission, options: &Options) -> Result<Report> {
    let report = grade_submission(submission, options, &mut print_each())?;
    println!("{}", report.summary());
    options.transcripts.iter().try_for_each(|to| write_feedback(to, &submission.id, &report))?;
    Ok(report)
}

/// A row for each student, in order, and on standard error how much is left.
pub struct Table<'a> {
    students: &'a [Submission],
    /// Of the ID, the full name and the marks, in columns of the terminal.
    widths: [usize; 3],
    rows_shown: usize,
    students_done: usize,
    tests_done: usize,
    tests_to_do: usize,
    started: Instant,
}

impl<'a> Table<'a> {
    /// Prints the heading. `to_do` of the students are still to be graded.
    pub fn begin(students: &'a [Submission], tests: usize, to_do: usize) -> Self {
        let widest = |cell: fn(&Submission) -> &str, heading: &str| {
            let widest = students.iter().map(|student| printable(cell(student)).width()).max();
            widest.filter(|&width| width > 0).map_or(0, |width| width.max(heading.len()))
        };
        let widths = [
            widest(|student| &student.id, "name"),
            widest(|student| &student.full_name, "full name"),
            tests.max("tests".len()),
        ];
        let table = Self {
            students,
            widths,
            rows_shown: 0,
            students_done: 0,
            tests_done: 0,
            tests_to_do: tests * to_do,
            started: Instant::now(),
        };
        table.print_row(["name", "full name", "tests"], "score", "problem");
        table
    }

    fn print_row(&self, cells: [&str; 3], score: &str, problem: &str) {
        let mut row = String::new();
        for (cell, width) in cells.map(printable).iter().zip(self.widths).filter(|cell| cell.1 > 0)
        {
            row += &format!("{cell}{}  ", " ".repeat(width - cell.width()));
        }
        println!("{}", format!("{row}{score:>7}  {problem}").trim_end());
    }

    /// Prints the rows that no earlier student is holding up.
    pub fn show(&mut self, reports: &[Option<Report>]) {
        if io::stderr().is_terminal() {
            eprint!("{CLEAR_LINE}");
        }
        while let Some(Some(report)) = reports.get(self.rows_shown) {
            let student = &self.students[self.rows_shown];
            let cells = [&student.id[..], &student.full_name, &report.marks()];
            self.print_row(cells, &report.score(), &report.problem());
            report.asides().for_each(|line| println!("    {line}"));
            self.rows_shown += 1;
        }
        self.students_done = reports.iter().flatten().count();
        if self.students_done < reports.len() {
            eprint!("{}{}", self.progress(), if io::stderr().is_terminal() { "" } else { "\n" });
        }
    }

    pub fn count_test(&mut self) {
        self.tests_done += 1;
        if io::stderr().is_terminal() {
            eprint!("{CLEAR_LINE}{}", self.progress());
        }
    }

    fn progress(&self) -> String {
        let done = format!("{} of {} graded", self.students_done, self.students.len());
        if self.tests_done == 0 {
            return done;
        }
        let each = self.started.elapsed() / self.tests_done as u32;
        match (each * (self.tests_to_do - self.tests_done) as u32).as_secs() + 1 {
            seconds @ ..100 => format!("{done}, about {seconds} s left"),
            seconds => format!("{done}, about {} min left", (seconds + 30) / 60),
        }
    }
}
