//! A bug must fail the tests that are about it, for the right reason, and leave the others passing.
//! The bugs are in `bugs.c`. The quick form takes every third, with a few of the other tests.

use anyhow::{Context, Result, ensure};
use libtest_mimic::{Arguments, Trial};
use std::process::ExitCode;
use xtask::grade::{Options, Outcome, Report, grade_tree, rubric::TESTS};
use xtask::harness::Tree;

const BUGS: &str = include_str!("bugs.c");

/// Tests are named without `shmem_`.
struct Case {
    bug: &'static str,
    /// All that must fail.
    fails: &'static str,
    /// Words from the reason for the first of those.
    reason: &'static str,
    /// The tests most likely to be failed unfairly.
    spares: &'static str,
}

#[rustfmt::skip]
const CASES: &[Case] = &[
    Case { bug: "PAGE_0_MAPPED", fails: "null null2", spares: "access_exec",
        reason: "in a child, reading address 0x0 must kill the process, but the process lived on" },
    Case { bug: "PAGE_0_MAPPED_BY_EXEC_ONLY", fails: "null null2", spares: "bounds",
        reason: "after exec, reading address 0x0 must kill" },
    Case { bug: "ONLY_ADDRESS_0_FAULTS", fails: "null2", spares: "null",
        reason: "reading address 0x1 must kill" },
    Case { bug: "ONLY_ADDRESS_0_REFUSED", fails: "bounds", spares: "access_syscall_args",
        reason: "write(fd, 0x400, 8) must return -1, but it returned 8" },
    Case { bug: "NULL_STRING_PANICS", fails: "bounds", spares: "null",
        reason: "open(0x0, O_CREATE | O_RDWR) must return -1, but the kernel panicked with \"trap\"" },
    Case { bug: "PAGE_NUMBER_WRAPS", fails: "access_invalid_input", spares: "count_invalid_input",
        reason: "shmem_access(-1) must return NULL, but it returned 0x9F000" },
    Case { bug: "ADDRESS_BY_PAGE_NUMBER", fails: "access_return_value", spares: "access_double_call_fork",
        reason: "must return 0x9F000, but it returned 0x9C000" },
    Case { bug: "REPEAT_MOVES", fails: "access_double_call access_double_call_fork", spares: "count_one2",
        reason: "shmem_access(0) must return 0x9F000 again, but it returned 0x9E000" },
    Case { bug: "REPEAT_MOVES_IN_CHILD", fails: "access_double_call_fork", spares: "access_communication",
        reason: "in a child, a repeat call" },
    Case { bug: "PAGES_ARE_ONE_FRAME", fails: "access_read_write",
        spares: "access_persistent access_exec2", reason: "must hold what was written to it, but the word at 0x9F000" },
    Case { bug: "FORK_COPIES_SHARED_PAGE", fails: "access_communication", spares: "access_exec",
        reason: "in a child that inherited it" },
    Case { bug: "MAPS_OVER_HEAP", fails: "access_full_address_space", spares: "access_full_address_space2",
        reason: "must return NULL, but it returned 0x9F000" },
    Case { bug: "HEAP_GROWS_OVER_SHARED", fails: "access_full_address_space2", spares: "access_full_address_space",
        reason: "but the heap grew to 0x9F001" },
    Case { bug: "FORGOTTEN_AT_COUNT_0", fails: "access_persistent", spares: "access_exec2",
        reason: "must hold what the child wrote, but the word at 0x9F000 is 0x0" },
    Case { bug: "EXEC_KEEPS_PAGES", fails: "access_exec count_exec", spares: "access_exec2",
        reason: "reading address 0x9F000 must kill the process, but the process lived on" },
    Case { bug: "NO_PAGES_AFTER_EXEC", fails: "access_exec2", spares: "access_exec",
        reason: "after exec, shmem_access(0) must return an address, but it returned NULL" },
    Case { bug: "SHARED_POINTERS_REFUSED", fails: "access_syscall_args", spares: "access_communication",
        reason: "from a shared page, must return 4096, but it returned -1" },
    Case { bug: "POINTERS_PAST_TOP_ACCEPTED", fails: "access_syscall_args", spares: "bounds",
        reason: "past USERTOP, write(fd, 0xA0000, 8) must return -1, but it returned 8" },
    Case { bug: "BAD_NUMBER_COUNTS_0", fails: "count_invalid_input", spares: "count_zero",
        reason: "shmem_count(-1) must return -1, but it returned 0" },
    Case { bug: "COUNT_STARTS_AT_1", fails: "count_zero", spares: "count_one",
        reason: "before any shmem_access, shmem_count(0) must return 0, but it returned 1" },
    Case { bug: "COUNT_NEVER_DROPS", fails: "count_zero2", spares: "count_fork",
        reason: "exited, shmem_count(0) must return 0, but it returned 1" },
    Case { bug: "COUNT_NEVER_RISES", fails: "count_one count_one2 count_fork count_exec", spares: "count_zero2",
        reason: "shmem_count(0) must return 1, but it returned 0" },
    Case { bug: "COUNT_OF_CALLS", fails: "count_one2", spares: "count_one",
        reason: "shmem_count(0) must return 1, but it returned 2" },
    Case { bug: "FORK_NOT_COUNTED", fails: "count_fork count_exec", spares: "access_double_call_fork",
        reason: "shmem_count(0) must return 2, but it returned 1" },
    Case { bug: "COUNT_FAILS_WITH_ALL_FOUR", fails: "count_fork count_one count_one2 count_exec",
        spares: "count_zero2", reason: "must return 2, but it returned -1" },
    Case { bug: "FOURTH_PAGE_POINTERS_REFUSED", fails: "access_syscall_args", spares: "bounds",
        reason: "write(fd, 0x9C000, 4096), from a shared page, must return 4096" },
    Case { bug: "SECOND_MAPPER_GETS_LOWER_ADDRESS", fails: "", reason: "",
        spares: "access_return_value access_communication" },
    Case { bug: "SECOND_MAPPER_GETS_NULL", fails: "access_communication", spares: "access_return_value",
        reason: "in a child that maps the page itself, shmem_access(0) must return an address" },
    Case { bug: "SECOND_MAPPER_PANICS", fails: "access_communication",
        spares: "access_return_value access_full_address_space2", reason: "panicked with \"remap\"" },
    Case { bug: "SBRK_PANICS_AFTER_REFUSING", fails: "", reason: "",
        spares: "access_full_address_space access_full_address_space2" },
    Case { bug: "WAIT_LOWERS_PARENTS_COUNT", fails: "", spares: "count_exec", reason: "" },
];

/// These break the whole kernel, and show that the grader reads a real QEMU rightly.
const DISASTERS: [(&str, &str, &str); 5] = [
    ("CHILD_CANNOT_RUN", "null", "the child must go on running, but the process was killed"),
    ("PANICS", "count_zero", "must return 0, but the kernel panicked with \"planted\""),
    ("FAULTS", "count_zero", "_shmem_count at bugs.c:"),
    ("RESETS", "count_zero", "must return 0, but the machine reset"),
    ("RESETS_AT_BOOT", "null", "xv6 must boot to the shell's prompt, but the machine reset"),
];

fn named(tests: &str) -> Vec<&'static str> {
    let find = |short| TESTS.into_iter().find(|test| test.trim_start_matches("shmem_") == short);
    tests.split_whitespace().map(|short| find(short).expect(short)).collect()
}

/// A built kernel that will be linked again, with the bug in it.
fn planted(bug: &str) -> Result<Tree> {
    let tree = testkit::built()?;
    tree.write("kernel/bugs.c", format!("#define BUG {bug}\n{BUGS}"))?;
    let wrapped = BUGS.lines().filter_map(|line| line.strip_prefix("WRAP(")?.strip_suffix(");"));
    let flags: Vec<_> = wrapped.map(|name| format!("--wrap=rustvm_{name}")).collect();
    let rules = format!(
        "kernel/kernel: build/kernel/bugs.o\n\
         kernel/kernel: private KERNEL_LDFLAGS += --wrap=pipeopen {}\n",
        flags.join(" ")
    );
    tree.write("Makefile", tree.read("Makefile")? + &rules)?;
    Ok(tree)
}

fn grade(tree: &Tree, tests: &[&'static str]) -> Result<Report> {
    grade_tree(tree, &Options { tests: tests.to_vec(), ..Options::default() })
}

fn costs_its_own_tests(case: &Case, tests: &[&'static str]) -> Result<()> {
    let (report, fails) = (grade(&planted(case.bug)?, tests)?, named(case.fails));
    for Outcome { test, failure, .. } in &report.outcomes {
        ensure!(failure.is_some() == fails.contains(test), "{test} is wrong:\n{report}");
        let has_reason = failure.as_ref().is_some_and(|reason| reason.contains(case.reason));
        ensure!(Some(test) != fails.first() || has_reason, "wanted `{}`:\n{report}", case.reason);
    }
    Ok(())
}

fn is_named(bug: &str, test: &str, reason: &str) -> Result<()> {
    let report = grade(&planted(bug)?, &named(test))?;
    ensure!(report.problem().contains(reason), "wanted `{reason}`:\n{report}");
    Ok(())
}

/// This also shows that the wrappers alone break nothing.
fn what_is_not_asked_for_is_a_remark() -> Result<()> {
    let tree = planted("UNASKED")?;
    let trap = tree.read("kernel/trap.c")?;
    let line = trap.split('"').find(|text| text.contains("--kill proc")).context("no trap line")?;
    tree.write("kernel/trap.c", trap.replace(line, "oops"))?;

    let report = grade(&tree, &TESTS)?;
    let remarked = report.outcomes.iter().filter(|outcome| !outcome.remarks.is_empty());
    let remarked: Vec<_> = remarked.map(|outcome| outcome.test).collect();
    ensure!(report.passed_all(), "{report}");
    ensure!(remarked == named("access_read_write access_full_address_space"), "{report}");

    let strict = Options { tests: remarked, strict: true, ..Options::default() };
    let report = grade_tree(&tree, &strict)?;
    ensure!(report.marks() == "FF" && report.problem().contains("start zeroed"), "{report}");
    Ok(())
}

/// On MIT's map the same program gives that map's addresses.
fn the_addresses_in_the_feedback_are_the_programs_own() -> Result<()> {
    let report = grade(&testkit::built()?, &named("access_return_value"))?;
    let due = "calls in any order give 0x9F000, 0x9E000, 0x9D000, 0x9C000";
    ensure!(report.outcomes[0].passes_when.as_deref() == Some(due), "{report:?}");
    Ok(())
}

fn every_test_has_a_bug() -> Result<()> {
    for test in TESTS {
        ensure!(CASES.iter().any(|case| named(case.fails).contains(&test)), "no bug for {test}");
    }
    Ok(())
}

fn trial(name: impl Into<String>, check: impl FnOnce() -> Result<()> + Send + 'static) -> Trial {
    Trial::test(name, || check().map_err(|error| format!("{error:#}").into()))
}

fn main() -> ExitCode {
    let mut trials = vec![
        trial("every_test_has_a_bug", every_test_has_a_bug),
        trial("the_addresses_in_the_feedback", the_addresses_in_the_feedback_are_the_programs_own),
        trial("what_is_not_asked_for_is_a_remark", what_is_not_asked_for_is_a_remark)
            .with_ignored_flag(true),
    ];
    for (number, case) in CASES.iter().enumerate() {
        let few = [named(case.fails), named(case.spares)].concat();
        let name = format!("{} costs [{}]", case.bug, case.fails);
        trials.extend(
            (number % 3 == 0).then(|| trial(&name, move || costs_its_own_tests(case, &few))),
        );
        let all = trial(name + " and no other", || costs_its_own_tests(case, &TESTS));
        trials.push(all.with_ignored_flag(true));
    }
    for (bug, test, reason) in DISASTERS {
        trials.push(trial(format!("{bug} is named"), move || is_named(bug, test, reason)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
