//! `xtask check`: the tests of virtual memory, on a tree that has adopted rustvm.

use super::port::Port;
use super::testbed::Testbed;
use super::{Checks, library, plan, steps, trial};
use crate::guest_tests::{Test, tests_in};
use crate::harness::{Boot, PANIC, PROMPT, Stop, files::user_path, repo_root};
use anyhow::{Context, Result, ensure};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::Duration;

const BOOT_LIMIT: Duration = Duration::from_secs(30);

/// Runs the tests of virtual memory on a copy of an adopted tree. False if any fails.
pub fn check(Checks { target, only }: &Checks) -> Result<bool> {
    let mut tests = tests_in("vm")?;
    if let Some(only) = only {
        let names = Vec::from_iter(tests.iter().map(|test| &test.name[..])).join(" ");
        tests.retain(|test| Path::new(&test.name).ends_with(only));
        ensure!(!tests.is_empty(), "there is no test called {only}. There are: {names}");
    }
    let tree = target.xv6.as_deref().map_or_else(|| Ok(repo_root().join("xv6")), user_path)?;
    let port = Port::of(&tree).with_context(|| format!("cannot check {}", tree.display()))?;
    ensure!(
        plan::steps_done(&port)? >= steps::ADOPTED,
        "{} does not run on rustvm yet: run `make adopt` on it first",
        tree.display()
    );
    ensure!(
        port.shows("rustvm_shmem_access")? && port.shows("rustvm_describe")?,
        "the tests need shared pages and pmap, and {} has declined one",
        tree.display()
    );
    let mut bed = Testbed::with_tester(&tree)?;
    // The tests make faults on purpose, which an optimiser would rewrite.
    bed.tree.set_env("TESTER_CFLAGS", "-O0");
    if bed.cpus == 1 {
        println!("Its makefile boots one CPU, so the tests do too.");
        bed.keep_to_one_cpu()?;
    }
    if library::is_current(&tree)? {
        library::compile(&bed.tree)?;
    } else {
        println!("Its copy of rustvm is not this one, so tests may fail. `make adopt` updates it.");
    }
    println!("Building and booting a copy");
    trial::build(&bed).with_context(|| format!("{} does not build", tree.display()))?;

    if !reaches_its_shell(&bed)? {
        return Ok(false);
    }

    let passed = tests.iter().filter(|test| passes(test, &bed)).count();
    println!("{passed} of {} passed", tests.len());
    Ok(passed == tests.len())
}

/// A tree that hangs while it boots would otherwise use up the whole time of every test.
fn reaches_its_shell(bed: &Testbed) -> Result<bool> {
    let mut guest = bed.tree.boot(&Boot::default().cpus(2).limit(BOOT_LIMIT))?;
    let cause = match guest.wait_for(&[PROMPT, &format!("{PANIC}.*\n")]) {
        Ok((0, _)) => return Ok(true),
        Ok(_) => "the kernel panicked".to_owned(),
        Err(Stop::Exited) => "QEMU ended".to_owned(),
        Err(Stop::TimedOut) => format!("it timed out after {} s", BOOT_LIMIT.as_secs()),
    };
    println!("FAIL  booting: {cause}, before the shell's first prompt. No test was run.");
    println!("{}", trial::last_lines(&bed.tree.explain(&guest.transcript())));
    Ok(false)
}

fn passes(test: &Test, bed: &Testbed) -> bool {
    let progress = format!("....  {} (at most {} s)", test.name, test.limit.as_secs());
    let show = |line: &str| io::stderr().is_terminal().then(|| eprint!("{line}\r"));
    show(&progress);
    let outcome = test.run(&bed.tree);
    show(&" ".repeat(progress.len()));

    println!("{}  {}", if outcome.is_ok() { "pass" } else { "FAIL" }, test.name);
    let Err(failure) = outcome else { return true };
    println!("{}", trial::last_lines(&failure.to_string()));
    failure.chain().skip(1).for_each(|cause| println!("    {cause}"));
    false
}
