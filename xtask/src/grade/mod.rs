//! `xtask grade`: scores a tree, an archive or a whole class on the course's 22 tests.

mod judge;
mod report;
pub mod rubric;
mod run;

pub use report::{Outcome, Report};
pub use run::{Options, Progress, grade_submission, grade_tree};

use crate::harness::{compile_rust, make_command, qemu_words, repo_root, run};
use crate::submission::{Input, Submission};
use anyhow::{Context, Result, ensure};
use report::{label, printable, write_csv};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    /// A course tree, an archive, or a folder of either [default: this repository's xv6]
    #[arg(long, value_name = "PATH")]
    xv6: Option<PathBuf>,
    /// Run only these tests
    #[arg(long, value_name = "NAME,NAME")]
    only: Option<String>,
    /// Also write the scores to this file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

/// What `grade` and `submit` both take.
#[derive(clap::Args)]
pub struct Settings {
    /// Seconds for one test; the first build gets three times as many
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=3600))]
    time_limit: u64,
    /// Where to keep transcripts [default: grade-results in the repository]
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
}

impl Settings {
    fn results(&self) -> PathBuf {
        let folder = self.results.clone().unwrap_or_else(|| repo_root().join("grade-results"));
        let here = std::env::current_dir().unwrap_or_default();
        folder.strip_prefix(here).unwrap_or(&folder).to_owned()
    }

    pub fn options(&self, name: &str, tests: &[&'static str]) -> Options {
        Options {
            tests: tests.to_vec(),
            time_limit: Duration::from_secs(self.time_limit),
            transcripts: Some(self.results().join(name)),
        }
    }
}

/// The path that the user gave, or our own tree with its library up to date.
pub fn chosen_or_ours(path: Option<&Path>) -> Result<PathBuf> {
    // A tool that this machine lacks must not be marked against a student.
    qemu_words()?;
    let mut make = make_command(repo_root());
    make.arg("--version");
    run(make, Duration::from_secs(60))?;

    let ours = repo_root().join("xv6");
    let path = path.unwrap_or(&ours);
    if path.canonicalize().ok() == ours.canonicalize().ok() {
        compile_rust()?;
    }
    Ok(path.to_owned())
}

/// True if every test of every submission passed.
pub fn command(arguments: &Arguments) -> Result<bool> {
    let tests = rubric::select(arguments.only.as_deref().unwrap_or_default())?;
    let input = Input::at(&chosen_or_ours(arguments.xv6.as_deref())?)?;
    arguments.csv.iter().try_for_each(|csv| check_csv_path(csv))?;

    let mut rows = Vec::new();
    // Written after each submission, so that an interrupted run keeps its scores.
    let mut record = |submission: &Submission, report| {
        rows.push((submission.name.clone(), report));
        arguments.csv.iter().try_for_each(|csv| write_csv(csv, &tests, &rows))
    };
    let options = |submission: &Submission| arguments.settings.options(&submission.name, &tests);
    match input {
        Input::One(submission) => {
            println!("Building {}", printable(&submission.path.to_string_lossy()));
            record(&submission, grade_aloud(&submission, &options(&submission))?)?;
        }
        Input::Class(class) => {
            let width =
                class.iter().map(|one| one.name.chars().count()).fold("name".len(), usize::max);
            let marks = tests.len().max("tests".len());
            println!("{:width$}  {:marks$}  {:>7}  problem", "name", "tests", "score");
            for submission in &class {
                show(&format!("{:width$}  ", printable(&submission.name)));
                let report = grade_submission(submission, &options(submission), &mut Marks)?;
                let rest = format!(
                    "{:>1$}  {2}",
                    report.score(),
                    marks - tests.len() + 9,
                    report.problem()
                );
                println!("{}", rest.trim_end());
                record(submission, report)?;
            }
            println!("Transcripts are in {}", arguments.settings.results().display());
        }
    }
    Ok(rows.iter().all(|(_, report)| report.passed_all()))
}

/// Grades one submission, printing each row as it comes and the score last.
pub fn grade_aloud(submission: &Submission, options: &Options) -> Result<Report> {
    let report = grade_submission(submission, options, &mut Rows::default())?;
    if report.problem().contains("-Werror") {
        println!(
            "A warning stopped the build, as it would in the course's harness. CC='gcc -w' grades on regardless."
        );
    }
    println!("{}", report.score());
    Ok(report)
}

/// Finds a bad path before the grading rather than after it.
fn check_csv_path(path: &Path) -> Result<()> {
    ensure!(
        !path.is_file()
            || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")),
        "{} exists and is not a .csv file, so it is left alone",
        path.display()
    );
    let opened = std::fs::File::options().append(true).create(true).open(path);
    opened.map(drop).with_context(|| format!("cannot write {}", path.display()))
}

fn show(part_of_a_line: &str) {
    print!("{part_of_a_line}");
    let _ = io::stdout().flush();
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

/// A character for each test.
struct Marks;

impl Progress for Marks {
    fn finished(&mut self, outcome: &Outcome) {
        show(if outcome.failure.is_none() { "." } else { "F" });
    }
}
