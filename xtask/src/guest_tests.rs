//! The tests of virtual memory that go past the 22: the programs in `tests/guest/vm`. They hold on
//! any tree that runs on rustvm.
//!
//! A program passes when it says so and the kernel killed exactly the processes that the program
//! announced, each for the announced reason.

use crate::harness::{Boot, Program, Tree, repo_root};
use anyhow::{Context, Result, anyhow, ensure};
use regex::Regex;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

const LIMIT: Duration = Duration::from_secs(180);
/// Starts a line that gives make's variables, as in `// Boot with CPUS=4`.
const BOOT_LINE: &str = "// Boot with ";

/// One C program, which takes one boot.
pub struct Test {
    /// Its folder and file, as in `vm/sbrk`.
    pub name: String,
    /// The time for its build, its boot and its run, together.
    pub limit: Duration,
    path: PathBuf,
}

/// The programs in one folder of `tests/guest`, by name.
pub fn tests_in(folder: &str) -> Result<Vec<Test>> {
    let mut tests = Vec::new();
    for entry in fs::read_dir(guest_folder().join(folder))? {
        let path = entry?.path();
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        if let Some(stem) = file.strip_suffix(".c") {
            let name = format!("{folder}/{stem}");
            tests.push(Test { name, limit: LIMIT, path });
        }
    }
    tests.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(tests)
}

/// `tests/guest` in this repository.
pub fn guest_folder() -> PathBuf {
    repo_root().join("tests/guest")
}

impl Test {
    /// Runs the program as the tree's `user/tester.c`, and gives the transcript of a pass.
    pub fn run(&self, tree: &Tree) -> Result<String> {
        let program = Program::load(&self.path)?;
        let output = tree.run(&program, &boot_for(&program)?.limit(self.limit))?;
        if output.timed_out {
            let (seconds, stage) = (self.limit.as_secs(), stage(&output.text));
            return Err(anyhow!("it timed out after {seconds} s, {stage}").context(output.text));
        }
        let transcript = output.check()?;
        check_deaths(&transcript).with_context(|| transcript.clone())?;
        Ok(transcript)
    }
}

/// How far a test had got. `RUN` in `check.h` prints the name of each case as it starts.
fn stage(transcript: &str) -> String {
    match transcript.lines().rev().find_map(|line| line.strip_prefix("case ")) {
        Some(case) => format!("in the case {case}"),
        None if transcript.contains("$ ") => "before its first case".to_owned(),
        None => "before the shell's first prompt".to_owned(),
    }
}

/// Two CPUs and the tree's own disk, unless the program asks for something else.
pub fn boot_for(program: &Program) -> Result<Boot> {
    let mut boot = Boot::default().cpus(2).limit(LIMIT);
    let lines = program.tester.lines();
    let settings = lines.filter_map(|line| line.strip_prefix(BOOT_LINE));
    for setting in settings.flat_map(str::split_whitespace) {
        boot = match setting.split_once('=').context("expected NAME=value")? {
            ("CPUS", count) => boot.cpus(count.parse()?),
            (name, value) => boot.variable(name, value),
        };
    }
    Ok(boot)
}

/// Each death that the kernel reported, in the words that a program would announce it in. A page
/// fault, or a system call that starves, counts as named only if the plain line
/// gives the same address as the trap line.
pub fn deaths(transcript: &str) -> Vec<String> {
    let report = Regex::new(
        r"(pid \d+) [^\n]*: trap (\d+) err \d+ on cpu \d eip 0x[0-9a-f]+ addr (0x[0-9a-f]+)--kill proc\n(?:([a-z][a-z -]*) at (0x[0-9a-f]+)\n)?",
    )
    .expect("the pattern is valid");
    let describe = |found: regex::Captures| {
        let (pid, trap, address) = (&found[1], &found[2], &found[3]);
        match (found.get(4), found.get(5)) {
            (Some(name), Some(at)) if matches!(trap, "14" | "64") && at.as_str() == address => {
                format!("{pid} trap {trap}, {} at {address}", name.as_str())
            }
            _ => format!("{pid} trap {trap}"),
        }
    };
    report.captures_iter(transcript).map(describe).collect()
}

pub fn check_deaths(transcript: &str) -> Result<()> {
    let reported = deaths(transcript);
    // A user program prints hexadecimal in capitals.
    let announced: Vec<String> = transcript
        .lines()
        .filter_map(|line| Some(line.strip_prefix("expected: ")?.to_lowercase()))
        .collect();
    ensure!(
        transcript.matches("kill proc").count() == reported.len(),
        "a trap line is not in the course's form"
    );
    for i in 0..reported.len().max(announced.len()) {
        let [reported, announced] =
            [&reported, &announced].map(|list| list.get(i).map_or("nothing", String::as_str));
        ensure!(
            announced.split(" or ").any(|death| death == reported),
            "the program expected {announced}, and the kernel reported {reported}"
        );
    }
    Ok(())
}
