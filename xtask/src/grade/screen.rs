//! Grading with the results shown as they come.

use super::report::{label, printable};
use super::{Options, Outcome, Progress, Report, grade_submission};
use crate::submission::Submission;
use anyhow::Result;
use std::io::{self, Write};

fn show(part_of_a_line: &str) {
    print!("{part_of_a_line}");
    let _ = io::stdout().flush();
}

/// Grades one submission, printing each row as it comes and the score last.
pub fn grade_aloud(submission: &Submission, options: &Options) -> Result<Report> {
    let report = grade_submission(submission, options, &mut Rows::default())?;
    println!("{}", report.score());
    Ok(report)
}

/// A row for each test. A failure that several tests share is explained once.
#[derive(Default)]
struct Rows {
    explained: Option<String>,
}

impl Progress for Rows {
    fn starting(&mut self, test: &str) {
        show(&label(test));
    }

    fn finished(&mut self, outcome: &Outcome) {
        let result = outcome.result();
        match result.split_once('\n') {
            Some((row, _)) if self.explained.as_ref() == Some(&result) => {
                println!("{row}  as above")
            }
            _ => println!("{result}"),
        }
        self.explained = Some(result);
    }
}

/// A row for each submission, with a character for each test.
pub struct Table {
    name_width: usize,
    marks_width: usize,
}

impl Table {
    /// Prints the heading.
    pub fn begin(class: &[Submission], tests: usize) -> Self {
        let lengths = class.iter().map(|submission| submission.name.chars().count());
        let name_width = lengths.fold("name".len(), usize::max);
        let marks_width = tests.max("tests".len());
        println!("{:name_width$}  {:marks_width$}  {:>7}  problem", "name", "tests", "score");
        Self { name_width, marks_width }
    }

    pub fn grade(&mut self, submission: &Submission, options: &Options) -> Result<Report> {
        show(&format!("{:1$}  ", printable(&submission.name), self.name_width));
        let report = grade_submission(submission, options, self)?;
        let padding = " ".repeat(self.marks_width - report.outcomes.len());
        let rest = format!("{padding}  {:>7}  {}", report.score(), report.problem());
        println!("{}", rest.trim_end());
        Ok(report)
    }
}

impl Progress for Table {
    fn finished(&mut self, outcome: &Outcome) {
        show(if outcome.failure.is_none() { "." } else { "F" });
    }
}
