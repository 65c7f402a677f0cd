//! Runs the system-call exerciser, `tests/guest/exerciser`, and then reads how deep the kernel's
//! stacks have been.

use anyhow::{Context, Result, ensure};
use regex::Regex;
use std::time::{Duration, Instant};
use testkit::seed;
use xtask::guest_tests::{boot_for, deaths, guest_folder};
use xtask::harness::{Guest, Program, Tree};

/// Values of `CPUS` and `OVERCOMMIT`.
const MACHINES: [(u32, u8); 4] = [(1, 0), (2, 0), (4, 1), (8, 0)];
const STACK_BYTES: usize = 4096;

/// The two numbers that a pattern captures.
fn figures(pattern: &str, text: &str) -> Result<[usize; 2]> {
    let found = Regex::new(pattern)?.captures(text);
    let found = found.with_context(|| format!("no `{pattern}` in:\n{text}"))?;
    Ok([found[1].parse()?, found[2].parse()?])
}

fn list_processes(guest: &mut Guest) -> Result<String> {
    guest.send("\x10")?;
    guest.expect("bytes used\n")
}

/// Every kind of interrupt lands on the idle stacks, so the sum of the two figures bounds the
/// deepest path with an interrupt on top. The second listing includes the cost of the first.
fn check_stacks(guest: &mut Guest) -> Result<()> {
    list_processes(guest)?;
    let listing = list_processes(guest)?;
    let pattern = format!(r"kernel stacks: process (\d+), idle (\d+) of {STACK_BYTES} bytes");
    let [process, idle] = figures(&pattern, &listing)?;
    println!("kernel stacks: process {process} + idle {idle} of {STACK_BYTES} bytes");
    ensure!(process > 0 && idle > 0, "a stack was not measured");
    ensure!(process + idle <= STACK_BYTES * 3 / 4, "less than a quarter of the stack is free");
    Ok(())
}

/// Runs one of the programs until it passes, and gives the machine and the line that was typed.
fn run(
    file: &str,
    tree: &Tree,
    (cpus, overcommit): (u32, u8),
    seed: u32,
    calls: usize,
    limit: Duration,
) -> Result<(Guest, String)> {
    let program = Program::load(&guest_folder().join("exerciser").join(file))?;
    tree.install(&program)?;
    let boot = boot_for(&program)?.variable("OVERCOMMIT", overcommit.to_string());
    // With a debug console, `mark_moment` goes through every process.
    let mut guest = tree.boot(&boot.cpus(cpus).limit(limit).qemu_flags(&["-debugcon", "null"]))?;
    guest.wait_for_shell()?;
    // The guest reads a signed number. Each count of CPUs gets calls of its own.
    let line = format!("tester {} {calls}", seed % 1_000_000_000 + cpus);
    let has_passed = guest.pass(&line).is_ok();
    if guest.transcript().contains("TEST FAILED") {
        // Shows who is stuck, if anyone.
        list_processes(&mut guest)?;
    }
    let transcript = guest.transcript();
    ensure!(has_passed, "no pass on {cpus} CPUs:\n{transcript}");
    let started = transcript.matches(": starting\n").count();
    ensure!(started == cpus as usize, "{started} of {cpus} CPUs started");
    Ok((guest, line))
}

/// The machines take the two maps in turn, so two seeds in a row cover each on both. Those with more
/// CPUs get fewer calls, since each flush waits for the host to run them all.
fn race_threads(seed: u32, calls: usize, limit: Duration) -> Result<()> {
    let (trees, mut lost) = ([testkit::built()?, testkit::built_large()?], 0);
    for (machine, tree) in MACHINES.into_iter().zip(trees.iter().cycle().skip(seed as usize % 2)) {
        let start = Instant::now();
        let (mut guest, line) =
            run("threads.c", tree, machine, seed, calls / machine.0 as usize, limit)?;
        let deaths = deaths(&guest.transcript());
        let meant = ["unmapped address write", "read-only", "protected", "lost its buffer"];
        let is_meant = |death: &String| meant.iter().any(|name| death.contains(name));
        ensure!(deaths.iter().all(is_meant), "a thread died by accident:\n{}", guest.transcript());
        lost += deaths.iter().filter(|death| death.contains("lost its buffer")).count();
        println!("{machine:?}, `{line}`: {} deaths in {:.0?}", deaths.len(), start.elapsed());
        guest.expect(r"\$ ")?;
        check_stacks(&mut guest)?;
    }
    println!("{lost} system calls lost their buffers");
    ensure!(lost > 0, "the threads hardly met");
    Ok(())
}

/// Kills threads inside the user library, so many times on each of 1, 2 and 4 CPUs.
fn kill_threads(seed: u32, kills: usize, limit: Duration) -> Result<()> {
    let tree = testkit::built()?;
    for machine in &MACHINES[..3] {
        let start = Instant::now();
        let (mut guest, line) = run("library.c", &tree, *machine, seed, kills, limit)?;
        let transcript = guest.transcript();
        ensure!(deaths(&transcript).is_empty(), "a thread died by accident:\n{transcript}");
        let [telling, all] = figures(r"(\d+) of (\d+) victims did not hold", &transcript)?;
        println!("{machine:?}, `{line}`: {telling} of {all} rounds in {:.0?}", start.elapsed());
        ensure!(telling > all / 4, "most victims held the lock, so little was tested");
        guest.expect(r"\$ ")?;
        check_stacks(&mut guest)?;
    }
    Ok(())
}

/// Has processes check each other's writes to mapped files. The machines take the two maps in turn.
fn share_files(seed: u32, calls: usize, limit: Duration) -> Result<()> {
    let trees = [testkit::built()?, testkit::built_large()?];
    for (machine, tree) in MACHINES[..3].iter().zip(trees.iter().cycle().skip(seed as usize % 2)) {
        let start = Instant::now();
        let (mut guest, line) = run("files.c", tree, *machine, seed, calls, limit)?;
        let transcript = guest.transcript();
        ensure!(deaths(&transcript).is_empty(), "a process died by accident:\n{transcript}");
        let [checks, _] = figures(r"checked (\d+) counters in (\d+) calls", &transcript)?;
        println!("{machine:?}, `{line}`: {checks} checks in {:.0?}", start.elapsed());
        ensure!(checks > calls / 5, "few counters were checked");
        guest.expect(r"\$ ")?;
        check_stacks(&mut guest)?;
    }
    Ok(())
}

/// Gives the number of calls that were made.
fn exercise(
    tree: &Tree,
    (cpus, overcommit): (u32, u8),
    seed: u32,
    calls: usize,
    limit: Duration,
) -> Result<usize> {
    let start = Instant::now();
    let (mut guest, line) = run("main.c", tree, (cpus, overcommit), seed, calls, limit)?;
    let transcript = guest.transcript();
    ensure!(transcript.contains(&format!("overcommit: {overcommit}\n")), "{transcript}");
    let [made, acts] = figures(r"made (\d+) calls and (\d+) forbidden acts", &transcript)?;
    let deaths = deaths(&transcript);
    println!("CPUS={cpus} OVERCOMMIT={overcommit}, `{line}`:");
    let tallies = transcript.lines().filter(|line| line.ends_with(" refused"));
    println!("{}", tallies.collect::<Vec<_>>().join("; "));
    println!("{made} calls and {acts} forbidden acts in {:.0?}", start.elapsed());
    ensure!(made >= calls, "only {made} calls were made");
    // A kill can get to a worker before its act does, so there may be fewer deaths.
    ensure!(
        deaths.len() <= acts && !deaths.iter().any(|death| is_accident(death)),
        "a worker died by accident:\n{transcript}"
    );
    ensure!(
        deaths.iter().any(|death| death.contains("trap 14,")),
        "no page fault was reported:\n{transcript}"
    );
    guest.expect(r"\$ ")?;
    ensure!(guest.command("echo alive")? == "alive\n");
    check_stacks(&mut guest)?;
    Ok(made)
}

/// The only page faults that forbidden acts cause are writes to page 0 and to the kernel.
fn is_accident(death: &str) -> bool {
    let meant = ["null pointer write", "kernel address write"];
    death.contains("trap 14") && !meant.iter().any(|name| death.contains(name))
}

fn on_each_cpu_count(seed: u32, calls: usize, limit: Duration) -> Result<()> {
    let mut made = 0;
    for machine in MACHINES {
        made += exercise(&testkit::built()?, machine, seed, calls / MACHINES.len(), limit)?;
    }
    println!("{made} calls in all");
    Ok(())
}

fn on_the_large_map(cpus: u32, seed: u32, calls: usize, limit: Duration) -> Result<()> {
    for overcommit in [0, 1] {
        exercise(&testkit::built_large()?, (cpus, overcommit), seed, calls / 2, limit)?;
    }
    Ok(())
}

#[test]
fn twenty_thousand_calls() -> Result<()> {
    on_each_cpu_count(seed::fixed(), 20_000, Duration::from_secs(180))
}

#[test]
fn ten_thousand_calls_on_the_large_map() -> Result<()> {
    on_the_large_map(2, seed::fixed(), 10_000, Duration::from_secs(180))
}

#[test]
fn nine_thousand_calls_by_threads() -> Result<()> {
    race_threads(seed::fixed(), 4_800, Duration::from_secs(180))
}

#[test]
fn six_thousand_calls_on_shared_files() -> Result<()> {
    share_files(seed::fixed(), 2_000, Duration::from_secs(180))
}

#[test]
#[ignore = "the long form, for `make stress`"]
fn ninety_thousand_calls_on_shared_files() -> Result<()> {
    share_files(seed::fresh(), 30_000, Duration::from_secs(900))
}

#[test]
fn a_hundred_and_fifty_kills_inside_the_library() -> Result<()> {
    kill_threads(seed::fixed(), 50, Duration::from_secs(180))
}

#[test]
#[ignore = "the long form, for `make stress`"]
fn nine_thousand_kills_inside_the_library() -> Result<()> {
    kill_threads(seed::fresh(), 3_000, Duration::from_secs(900))
}

#[test]
#[ignore = "the long form, for `make stress`"]
fn three_hundred_thousand_calls_by_threads() -> Result<()> {
    let seed = seed::fresh();
    (0..2).try_for_each(|turn| race_threads(seed ^ turn, 80_000, Duration::from_secs(900)))
}

#[test]
#[ignore = "the long form, for `make stress`"]
fn a_quarter_of_a_million_calls_on_the_large_map() -> Result<()> {
    on_the_large_map(4, seed::fresh(), 250_000, Duration::from_secs(900))
}

#[test]
#[ignore = "the long form, for `make stress`"]
fn a_million_calls() -> Result<()> {
    on_each_cpu_count(seed::fresh(), 1_000_000, Duration::from_secs(900))
}
