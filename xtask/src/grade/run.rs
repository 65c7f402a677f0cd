//! Takes one tree through the course's steps: build it, then boot each test.

use super::host;
use super::judge::build_failure;
use super::options::{BUILD, Options};
use super::report::{Outcome, Report};
use super::station::Station;
use super::workers::share_out;
use crate::harness::Tree;
use crate::series::Testbed;
use crate::submission::{Candidate, Mender, compile_library, has_rustvm, is_mits, tidy};
use anyhow::{Error, Result, bail};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

/// A kernel that fails to boot this often, and has never booted, is given up on.
const BOOT_ATTEMPTS: usize = 2;
const FOR_MITS: &str =
    "layout: MIT's, so tester was added, and USERTOP is KERNBASE unless it is defined";

/// Hears of each test's outcome, in the tests' order.
pub type Listener<'a> = &'a mut dyn FnMut(&Outcome);

/// Grades a scratch tree as it stands, built or not.
pub fn grade_tree(tree: &Tree, options: &Options) -> Result<Report> {
    options.clear_transcripts()?;
    let mut station = Station::new(tree, Mender::default(), options);
    match station.build() {
        Ok(()) => run_tests(&mut [station], &mut |_| ()),
        Err(problem) => fail_all(problem, options, &mut |_| ()),
    }
}

/// Grades a clean, confined copy. What is wrong with it goes into the report; an error is ours.
pub(super) fn grade_candidate(
    candidate: &Candidate,
    options: &Options,
    listener: Listener,
) -> Result<Report> {
    options.clear_transcripts()?;
    let (tree, left_out) = match prepare(candidate, options) {
        Ok(prepared) => prepared,
        Err(problem) => return fail_all(problem, options, listener),
    };
    let mender = if options.mend { Mender::look_over(&tree) } else { Ok(Mender::default()) };
    let mut station = Station::new(&tree, mender.unwrap_or_default(), options);
    let mut report = match station.build() {
        Ok(()) => {
            let wanted = 1..options.at_once.min(options.tests.len() / 2);
            let copies: Vec<Tree> = wanted.map_while(|_| station.working_copy().ok()).collect();
            let stations = [&tree].into_iter().chain(&copies);
            let stations = stations.map(|tree| Station::new(tree, station.mender.clone(), options));
            run_tests(&mut Vec::from_iter(stations), listener)?
        }
        Err(problem) => {
            Report { mends: station.mender.said, ..fail_all(problem, options, listener)? }
        }
    };
    let said =
        |link: &PathBuf| format!("{} was left out: it links to outside the tree", link.display());
    report.notes.extend(left_out.iter().map(said));
    report.mends.extend(is_mits(tree.path()).then(|| FOR_MITS.into()));
    report.doubt_unsealed_passes();
    Ok(report)
}

fn prepare(candidate: &Candidate, options: &Options) -> Result<(Tree, Vec<PathBuf>)> {
    let (mut tree, left_out) = Tree::confined_copy_of(&candidate.path)?;
    if tidy(&tree)? {
        tree.make(&["clean"], options.build_limit())?;
    }
    if is_mits(tree.path()) {
        let bed = Testbed::of(tree)?;
        for program in ["tester", "echo"] {
            bed.build_from_user(program, "-O0 -DMIT_LAYOUT")?;
        }
        tree = bed.tree;
    }
    // A working tree may not have compiled its library yet. An archive must bring it along.
    if !candidate.was_archived && has_rustvm(&tree) {
        tree.lend_rust()?;
        if let Some(output) = compile_library(&tree)?.filter(|output| !output.success) {
            options.keep(BUILD, &output.text)?;
            host::rule_out_for_rust(&output.text)?;
            bail!(build_failure(&output.text));
        }
    }
    tree.hide_rust()?;
    Ok((tree, left_out))
}

/// The report on a tree that could not be tested, unless the host is to blame.
pub(super) fn fail_all(problem: Error, options: &Options, listener: Listener) -> Result<Report> {
    if problem.is::<host::HostLimit>() {
        return Err(problem);
    }
    host::rule_out(&format!("{problem:#}"))?;
    let transcript = options.transcript(BUILD).filter(|path| path.exists());
    let shared =
        Outcome { failure: Some(format!("{problem:#}")), transcript, ..Outcome::default() };
    let outcomes = options.tests.iter().map(|test| Outcome { test, ..shared.clone() });
    Ok(Report { outcomes: outcomes.inspect(listener).collect(), ..Report::default() })
}

fn run_tests(stations: &mut [Station], listener: Listener) -> Result<Report> {
    let tests = &stations[0].options.tests;
    // The outcomes of the boots that failed, or `None` once one has worked.
    let failed_boots = Mutex::new(Some(Vec::<Outcome>::new()));
    let failed_boots = || failed_boots.lock().unwrap_or_else(PoisonError::into_inner);
    let run = |station: &mut Station, &test: &&'static str| {
        if let Some(last) = failed_boots().as_ref().and_then(|all| all.get(BOOT_ATTEMPTS - 1)) {
            return Ok(Outcome { test, ..last.clone() });
        }
        let (outcome, may_boot) = station.run_test(test)?;
        match may_boot {
            true => *failed_boots() = None,
            false => failed_boots().iter_mut().for_each(|all| all.push(outcome.clone())),
        }
        Ok(outcome)
    };

    let mut report = Report::default();
    let mut waiting = vec![None; tests.len()];
    share_out(stations, tests, run, |index, outcome| {
        waiting[index] = Some(outcome);
        while let Some(next) = waiting.get_mut(report.outcomes.len()).and_then(Option::take) {
            listener(&next);
            report.outcomes.push(next);
        }
        Ok(())
    })?;
    for words in stations.iter().flat_map(|station| &station.mender.said) {
        if !report.mends.contains(words) {
            report.mends.push(words.clone());
        }
    }
    Ok(report)
}
