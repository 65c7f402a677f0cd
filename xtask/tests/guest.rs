//! Runs each program in `tests/guest/vm`, `maps` and `limits` on our own kernel, on both memory maps.

use anyhow::Result;
use libtest_mimic::{Arguments, Trial};
use xtask::guest_tests::tests_in;
use xtask::harness::Tree;

/// These take long and have little to do with memory, so only `make stress` runs them a second time.
const SLOW: [&str; 2] = ["large/limits/kill_race", "large/limits/largest"];

fn trials(map: &str, tree: fn() -> Result<Tree>) -> Result<Vec<Trial>> {
    let tests = [tests_in("vm")?, tests_in("maps")?, tests_in("limits")?];
    let trials = tests.into_iter().flatten().map(|test| {
        let name = format!("{map}/{}", test.name);
        let is_slow = SLOW.contains(&name.as_str());
        Trial::test(name, move || {
            let outcome = tree().and_then(|tree| test.run(&tree));
            outcome.map(drop).map_err(|why| format!("{why:#}").into())
        })
        .with_ignored_flag(is_slow)
    });
    Ok(trials.collect())
}

fn main() -> Result<()> {
    let mut all = trials("course", Tree::ours_built)?;
    all.extend(trials("large", Tree::ours_large_built)?);
    libtest_mimic::run(&Arguments::from_args(), all).exit()
}
