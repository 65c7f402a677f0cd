//! `xtask grade`: scores a tree, an archive or a whole class on the course's 22 tests.

mod judge;
mod report;
pub mod rubric;
mod run;
mod screen;

pub use report::{Outcome, Report};
pub use run::{Options, Progress, grade_submission, grade_tree};
pub use screen::grade_aloud;

use crate::harness::files::user_path;
use crate::harness::{compile_rust, make_command, qemu_words, repo_root, run};
use crate::submission::{Input, Submission};
use anyhow::{Context, Result, ensure};
use report::{printable, write_csv};
use screen::Table;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    /// A course tree, an archive, or a folder of either [default: this repository's xv6]
    #[arg(long, value_name = "PATH", value_parser = user_path)]
    xv6: Option<PathBuf>,
    /// Run only these tests
    #[arg(long, value_name = "NAME,NAME")]
    only: Option<String>,
    /// Also write the scores to this file
    #[arg(long, value_name = "FILE", value_parser = user_path)]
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
    #[arg(long, value_name = "DIR", value_parser = user_path)]
    results: Option<PathBuf>,
}

impl Settings {
    fn results(&self) -> PathBuf {
        let folder = self.results.clone().unwrap_or_else(|| repo_root().join("grade-results"));
        from_here(&folder).to_owned()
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
            println!("Building {}", printable(&from_here(&submission.path).to_string_lossy()));
            record(&submission, grade_aloud(&submission, &options(&submission))?)?;
        }
        Input::Class(class) => {
            let mut table = Table::begin(&class, tests.len());
            for submission in &class {
                record(submission, table.grade(submission, &options(submission))?)?;
            }
            println!("Transcripts are in {}", arguments.settings.results().display());
        }
    }
    if rows.iter().any(|(_, report)| report.problem().contains("-Werror")) {
        println!("A warning stopped a build, as it would in the course's harness.");
        println!("To grade on regardless, add CC='gcc -w'.");
    }
    Ok(rows.iter().all(|(_, report)| report.passed_all()))
}

/// The path, shortened if it lies under the working directory.
pub fn from_here(path: &Path) -> &Path {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).ok().filter(|rest| *rest != "").unwrap_or(path)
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
