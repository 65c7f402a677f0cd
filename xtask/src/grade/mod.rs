//! `xtask grade`: scores a tree, an archive or a whole class on the course's 22 tests.

mod alone;
mod book;
mod class;
mod feedback;
mod host;
mod judge;
mod options;
mod report;
pub mod rubric;
mod run;
mod screen;
mod station;
mod student;
mod trial;
mod workers;

pub use options::Options;
pub use report::{Outcome, Report};
pub use run::{Listener, grade_tree};
pub use screen::grade_aloud;
pub use student::grade_submission;

use crate::harness::files::user_path;
use crate::harness::{Confinement, compile_rust, repo_root};
use crate::submission::{Input, Submission};
use anyhow::{Result, ensure};
use book::{Delivery, Gradebook};
use clap::builder::BoolishValueParser;
use report::printable;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::slice;
use std::time::Duration;

/// More copies of one tree than this cost more to make than they save.
const MOST_AT_ONCE: usize = 6;

#[derive(clap::Args)]
pub struct Arguments {
    /// A course tree, an archive, a folder of either, or a Moodle download [default: this repository's xv6]
    #[arg(long, value_name = "PATH", value_parser = user_path)]
    xv6: Option<PathBuf>,
    /// Run only these tests
    #[arg(long, value_name = "NAME,NAME")]
    only: Option<String>,
    /// Enter the scores in this file [default, for a class: the file that was named last]
    #[arg(long, value_name = "FILE", value_parser = user_path)]
    csv: Option<PathBuf>,
    /// Make remarks count [default: only for this repository's xv6]
    #[arg(long, value_name = "1|0", num_args = 0..=1, default_missing_value = "1", value_parser = BoolishValueParser::new())]
    strict: Option<bool>,
    /// The assignment's maximum grade in Moodle
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    max: u32,
    /// Run the tests even for students whose marks are up to date
    #[arg(long, value_name = "1|0", num_args = 0..=1, default_missing_value = "1", value_parser = BoolishValueParser::new())]
    again: Option<bool>,
    /// Count these files as newer than any that were graded before
    #[arg(long, value_name = "1|0", num_args = 0..=1, default_missing_value = "1", value_parser = BoolishValueParser::new())]
    newest: Option<bool>,
    /// Whether students handed in as Moodle groups [default: as was said last, or as the names suggest]
    #[arg(long, value_name = "1|0", num_args = 0..=1, default_missing_value = "1", value_parser = BoolishValueParser::new())]
    teams: Option<bool>,
    #[command(flatten)]
    settings: Settings,
}

/// What `grade` and `submit` both take.
#[derive(clap::Args)]
pub struct Settings {
    /// Seconds for one test; the first build gets three times as many
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=3600))]
    time_limit: u64,
    /// Where to keep feedback and transcripts [default: grade-results in the repository]
    #[arg(long, value_name = "DIR", value_parser = user_path)]
    results: Option<PathBuf>,
}

impl Settings {
    fn results(&self) -> PathBuf {
        let folder = self.results.clone().unwrap_or_else(|| repo_root().join("grade-results"));
        from_here(&folder).to_owned()
    }

    /// For grading this submission alone.
    pub fn options(&self, submission: &Submission) -> Options {
        Options {
            time_limit: Duration::from_secs(self.time_limit),
            transcripts: Some(self.results().join(&submission.folder)),
            at_once: workers::cores().min(MOST_AT_ONCE),
            ..Options::default()
        }
    }
}

fn is_ours(path: &Path) -> bool {
    path.canonicalize().ok() == repo_root().join("xv6").canonicalize().ok()
}

/// The path that the user gave, or our own tree with its library up to date.
pub fn chosen_or_ours(path: Option<&Path>) -> Result<PathBuf> {
    host::check_tools()?;
    let path = path.map_or(repo_root().join("xv6"), Path::to_owned);
    if is_ours(&path) {
        compile_rust("course")?;
    }
    Ok(path)
}

/// What runs a submission's tests. Only a test of the bookkeeping has any but `grade_submission`.
pub type Examiner<'a> = &'a (dyn Fn(&Submission, &Options, Listener) -> Result<Report> + Sync);

/// True if every test of every submission passed, and nothing is in doubt.
pub fn command(arguments: &Arguments) -> Result<bool> {
    rubric::select(arguments.only.as_deref().unwrap_or_default())?;
    let path = chosen_or_ours(arguments.xv6.as_deref())?;
    if !is_ours(&path) {
        let results = arguments.settings.results();
        warn_of_gaps([&*path, &results].into_iter().chain(arguments.csv.as_deref()))?;
    }
    grade_path(&path, arguments, &grade_submission)
}

/// Grades whatever is at `path`, and brings the results and the scores file up to date.
pub fn grade_path(path: &Path, arguments: &Arguments, examiner: Examiner) -> Result<bool> {
    let results = arguments.settings.results();
    let input = Input::at(path, &results)?;
    let students = match &input {
        Input::One(student) => slice::from_ref(student),
        Input::Class(class) => &class.students,
    };
    let options = Options {
        tests: rubric::select(arguments.only.as_deref().unwrap_or_default())?,
        strict: arguments.strict.unwrap_or(is_ours(path)),
        mend: !is_ours(path),
        ..arguments.settings.options(&students[0])
    };
    let mut book = Gradebook::open(&results, arguments.csv.as_deref(), arguments.teams)?;
    let is_newest = arguments.newest.unwrap_or(is_ours(path));
    let delivery = Delivery { path, is_alone: matches!(input, Input::One(_)), is_newest };
    let orders = book.receive(students, &delivery)?;
    let is_well = match &input {
        Input::One(student) => {
            alone::grade_alone(student, orders[0], &options, &mut book, examiner)?
        }
        Input::Class(class) => {
            for name in &class.left_out {
                println!("Not a submission, and left out: {}", printable(name));
            }
            let again = arguments.again == Some(true);
            class::grade_class(students, &orders, &options, again, &mut book, examiner)?
        }
    };
    book.close(arguments.max)?;
    Ok(is_well)
}

/// Says what a makefile could do on this host, before any runs.
fn warn_of_gaps<'a>(private: impl Iterator<Item = &'a Path>) -> Result<()> {
    match Confinement::best() {
        Confinement::Bubblewrap => {}
        Confinement::Landlock => eprintln!(
            "note: bubblewrap is missing or cannot run here, so Landlock confines the makefiles. \
             On this kernel they can still: {}.",
            Confinement::landlock_gaps().join("; ")
        ),
        Confinement::None(reasons) => {
            eprintln!(
                "warning: this host cannot confine a makefile ({reasons}).\n\
                 Each will run with your rights: it can read and change your files, and use the network."
            );
            if io::stdin().is_terminal() {
                eprint!("Go on? [y/N] ");
                let answer = io::stdin().lines().next().transpose()?.unwrap_or_default();
                ensure!(answer.starts_with(['y', 'Y']), "nothing was run");
            }
            return Ok(());
        }
    }
    for path in private.filter(|path| Confinement::exposes(path)) {
        eprintln!(
            "warning: {} lies among the host's tools, so a makefile can read it.",
            path.display()
        );
    }
    Ok(())
}

/// The path, shortened if it lies under the working directory.
pub fn from_here(path: &Path) -> &Path {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).ok().filter(|rest| *rest != "").unwrap_or(path)
}
