//! Takes one submission through the course's harness.

use super::report::{Outcome, Report};
use super::{judge, rubric};
use crate::harness::{Boot, Tree};
use crate::submission::{Submission, compile_library, tidy};
use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

const IMAGES: [&str; 2] = ["xv6.img", "fs.img"];
/// The name of the first build's transcript.
const BUILD: &str = "build";
/// A kernel that fails to boot this often from the start is given up on.
const BOOT_ATTEMPTS: usize = 2;

#[derive(Clone, Debug)]
pub struct Options {
    pub tests: Vec<&'static str>,
    /// For one test's build, boot and run. The first build gets three times as long.
    pub time_limit: Duration,
    /// The folder for transcripts. `None` keeps none.
    pub transcripts: Option<PathBuf>,
}

/// All 22 tests, with the course's time limits.
impl Default for Options {
    fn default() -> Self {
        Self {
            tests: rubric::TESTS.to_vec(),
            time_limit: Duration::from_secs(20),
            transcripts: None,
        }
    }
}

impl Options {
    pub fn build_limit(&self) -> Duration {
        3 * self.time_limit
    }

    fn transcript(&self, name: &str) -> Option<PathBuf> {
        Some(self.transcripts.as_ref()?.join(format!("{name}.txt")))
    }

    fn keep(&self, name: &str, text: &str) -> Result<Option<PathBuf>> {
        let path = self.transcript(name);
        if let Some(path) = &path {
            fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(path)
    }

    /// An earlier run's transcripts must not pass for this one's.
    fn clear_transcripts(&self) -> Result<()> {
        if let Some(folder) = &self.transcripts {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot make {}", folder.display()))?;
        }
        for path in self.tests.iter().chain(&[BUILD]).filter_map(|name| self.transcript(name)) {
            let _ = fs::remove_file(path);
        }
        Ok(())
    }
}

/// Hears of each test as it starts and ends.
pub trait Progress {
    fn starting(&mut self, _test: &str) {}
    fn finished(&mut self, _outcome: &Outcome) {}
}

/// Shows nothing.
impl Progress for () {}

/// Grades a scratch tree as it stands, built or not.
pub fn grade_tree(tree: &Tree, options: &Options) -> Result<Report> {
    options.clear_transcripts()?;
    run_tests(build(tree, options).map(|()| tree), options, &mut ())
}

/// Grades a clean copy. What is wrong with the submission goes into the report; an error is ours.
pub fn grade_submission(
    submission: &Submission,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Report> {
    options.clear_transcripts()?;
    match prepare(submission, options) {
        Ok(tree) => run_tests(Ok(&tree), options, progress),
        Err(problem) => run_tests(Err(problem), options, progress),
    }
}

fn prepare(submission: &Submission, options: &Options) -> Result<Tree> {
    let mut tree = submission.copy()?;
    tidy(&tree, options.build_limit())?;
    if submission.is_unpacked() {
        // A working tree may not have compiled its library yet. An archive must bring it along.
        let output = compile_library(&tree)?;
        if let Some(output) = output.filter(|output| !output.success) {
            options.keep(BUILD, &output.text)?;
            bail!(judge::build_failure(&output.text));
        }
    }
    tree.hide_rust()?;
    build(&tree, options)?;
    Ok(tree)
}

fn build(tree: &Tree, options: &Options) -> Result<()> {
    let output = tree.make(&IMAGES, options.build_limit())?;
    options.keep(BUILD, &output.text)?;
    ensure!(!output.timed_out, "hang: the build took over {} s", options.build_limit().as_secs());
    ensure!(output.success, judge::build_failure(&output.text));
    for image in IMAGES {
        ensure!(tree.path().join(image).is_file(), "build failed: it made no {image}");
    }
    Ok(())
}

fn run_tests(
    built: Result<&Tree>,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Report> {
    let mut outcomes = Vec::new();
    // The tree, or the failure that every remaining test shares.
    let mut subject = built.map_err(|problem| Outcome {
        test: BUILD,
        failure: Some(format!("{problem:#}")),
        transcript: options.transcript(BUILD).filter(|path| path.exists()),
    });
    let mut has_booted = false;
    for &test in &options.tests {
        progress.starting(test);
        let outcome = match &subject {
            Err(shared) => Outcome { test, ..shared.clone() },
            Ok(tree) => {
                let (outcome, booted) = run_test(tree, test, options)?;
                has_booted |= booted;
                if !has_booted && outcomes.len() + 1 == BOOT_ATTEMPTS {
                    subject = Err(outcome.clone());
                }
                outcome
            }
        };
        progress.finished(&outcome);
        outcomes.push(outcome);
    }
    Ok(Report { outcomes })
}

/// Also says whether the tree may boot: one test that does not compile says nothing of the next.
fn run_test(tree: &Tree, test: &'static str, options: &Options) -> Result<(Outcome, bool)> {
    let program = rubric::program(test)?;
    let mut outcome = Outcome { test, failure: None, transcript: None };
    let mut may_boot = true;
    match tree.run(&program, &Boot::default().limit(options.time_limit)) {
        Ok(run) => {
            outcome.failure = judge::failure(&run, options.time_limit);
            outcome.transcript = options.keep(test, &run.transcript)?;
            may_boot = judge::reached_shell(&run)
                || outcome
                    .failure
                    .as_ref()
                    .is_some_and(|reason| reason.starts_with(judge::BUILD_FAILED));
        }
        Err(problem) => outcome.failure = Some(format!("{problem:#}")),
    }
    Ok((outcome, may_boot))
}
