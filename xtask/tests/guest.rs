//! Runs each program in `tests/guest/vm` and `tests/guest/limits` on our own kernel, on both memory
//! maps.

use anyhow::Result;
use libtest_mimic::{Arguments, Trial};
use xtask::guest_tests::tests_in;
use xtask::harness::Tree;

fn trials(map: &str, tree: fn() -> Result<Tree>) -> Result<Vec<Trial>> {
    let tests = tests_in("vm")?.into_iter().chain(tests_in("limits")?);
    let trials = tests.map(|test| {
        Trial::test(format!("{map}/{}", test.name), move || {
            let outcome = tree().and_then(|tree| test.run(&tree));
            outcome.map(drop).map_err(|why| format!("{why:#}").into())
        })
    });
    Ok(trials.collect())
}

fn main() -> Result<()> {
    let mut all = trials("course", Tree::ours_built)?;
    all.extend(trials("large", Tree::ours_large_built)?);
    libtest_mimic::run(&Arguments::from_args(), all).exit()
}
