//! Runs each program in `tests/guest/vm` and `tests/guest/limits` on our own kernel.

use anyhow::Result;
use libtest_mimic::{Arguments, Trial};
use xtask::guest_tests::{Test, tests_in};
use xtask::harness::Tree;

fn trial(test: Test) -> Trial {
    Trial::test(test.name.clone(), move || {
        let outcome = Tree::ours_built().and_then(|tree| test.run(&tree));
        outcome.map(drop).map_err(|why| format!("{why:#}").into())
    })
}

fn main() -> Result<()> {
    let tests = tests_in("vm")?.into_iter().chain(tests_in("limits")?);
    libtest_mimic::run(&Arguments::from_args(), tests.map(trial).collect()).exit()
}
