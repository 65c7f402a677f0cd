//! Each grading program must fail, for the right reason, on a kernel with the bug that it is meant
//! to catch. The bugs are in `bugs.c`.

use anyhow::{Result, ensure};
use libtest_mimic::{Arguments, Trial};
use std::process::ExitCode;
use xtask::grade::{Options, Report, grade_tree, rubric::TESTS};
use xtask::harness::Tree;

const BUGS: &str = include_str!("bugs.c");

/// The test, the bug, and words from the reason that the grader must give.
#[rustfmt::skip]
const CASES: &[(&str, &str, &str)] = &[
    ("null", "PAGE_0_MAPPED", "survived the read"),
    ("null", "PAGE_0_MAPPED_BY_EXEC_ONLY", "survived the read"),
    ("null", "CHILD_CANNOT_RUN", "unexpected page fault at 0x1"),
    ("null2", "ONLY_ADDRESS_0_FAULTS", "survived the read"),
    ("bounds", "ONLY_ADDRESS_0_REFUSED", "write(fds[1], bad, 8) is 8, not -1"),
    ("shmem_access_invalid_input", "PAGE_NUMBER_WRAPS", "is 0x9F000, not 0"),
    ("shmem_access_return_value", "ADDRESS_BY_PAGE_NUMBER", "is 0x9C000, not 0x9D000"),
    ("shmem_access_double_call", "REPEAT_MOVES", "shmem_access(2) is 0x9E000, not 0x9F000"),
    ("shmem_access_double_call_fork", "REPEAT_MOVES_IN_CHILD", "is 0x9D000, not 0x9E000"),
    ("shmem_access_read_write", "PAGES_ARE_ONE_FRAME", "bytes[i] is 1, not 0"),
    ("shmem_access_communication", "FORK_COPIES_SHARED_PAGE", "page_holds(inherited, 10)"),
    ("shmem_access_full_address_space", "MAPS_OVER_HEAP", "is 0x9F000, not 0"),
    ("shmem_access_full_address_space2", "HEAP_GROWS_OVER_SHARED", "sbrk(1) is 0x9E000, not -1"),
    ("shmem_access_persistent", "FORGOTTEN_AT_COUNT_0", "page_holds("),
    ("shmem_access_exec", "EXEC_KEEPS_PAGES", "survived the read"),
    ("shmem_access_exec2", "EXEC_KEEPS_PAGES", "shmem_access(2) is 0x9D000, not 0x9F000"),
    ("shmem_access_syscall_args", "SHARED_POINTERS_REFUSED", "pipe(fds) is -1, not 0"),
    ("shmem_access_syscall_args", "POINTERS_PAST_TOP_ACCEPTED", "bad, 8) is 8, not -1"),
    ("shmem_count_invalid_input", "BAD_NUMBER_COUNTS_0", "is 0, not -1"),
    ("shmem_count_zero", "COUNT_STARTS_AT_1", "shmem_count(0) is 1, not 0"),
    ("shmem_count_zero2", "COUNT_NEVER_DROPS", "shmem_count(1) is 1, not 0"),
    ("shmem_count_one", "COUNT_NEVER_RISES", "shmem_count(2) is 0, not 1"),
    ("shmem_count_one2", "COUNT_OF_CALLS", "shmem_count(3) is 2, not 1"),
    ("shmem_count_fork", "FORK_NOT_COUNTED", "shmem_count(1) is 1, not 2"),
    ("shmem_count_exec", "EXEC_KEEPS_PAGES", "shmem_count(3) is 2, not 1"),
    // These break the whole kernel, and show that the grader reads a real QEMU rightly.
    ("shmem_count_zero", "PANICS", "kernel panic: planted"),
    ("shmem_count_zero", "RESETS", "reboot: the machine reset during the test"),
    ("null", "RESETS_AT_BOOT", "reboot loop"),
];

/// Relinks a built kernel with the bug in it, and grades it.
fn grade_with(bug: &str, tests: &[&'static str]) -> Result<Report> {
    let tree = Tree::ours_built()?;
    tree.write("kernel/bugs.c", format!("#define BUG {bug}\n{BUGS}"))?;
    let wrapped = BUGS.lines().filter_map(|line| line.strip_prefix("WRAP(")?.strip_suffix(");"));
    let flags: Vec<_> = wrapped.map(|name| format!("--wrap=rustvm_{name}")).collect();
    let rules = format!(
        "kernel/kernel: build/kernel/bugs.o\nkernel/kernel: private KERNEL_LDFLAGS += {}\n",
        flags.join(" ")
    );
    tree.write("Makefile", tree.read("Makefile")? + &rules)?;
    grade_tree(&tree, &Options { tests: tests.to_vec(), ..Options::default() })
}

fn catches(test: &'static str, bug: &str, reason: &str) -> Result<()> {
    let report = grade_with(bug, &[test])?;
    ensure!(report.problem().contains(reason), "wanted `{reason}`:\n{report}");
    Ok(())
}

/// Between them, these tests go through every wrapper.
fn wrappers_alone_break_nothing() -> Result<()> {
    let tests = ["null", "shmem_access_full_address_space2", "shmem_count_exec"];
    let report = grade_with("NONE", &tests)?;
    ensure!(report.passed_all(), "{report}");
    Ok(())
}

fn every_test_has_a_bug() -> Result<()> {
    for test in TESTS {
        ensure!(CASES.iter().any(|case| case.0 == test), "no bug is planted for {test}");
    }
    Ok(())
}

fn trial(name: impl Into<String>, check: impl FnOnce() -> Result<()> + Send + 'static) -> Trial {
    Trial::test(name, || check().map_err(|error| format!("{error:#}").into()))
}

fn main() -> ExitCode {
    let mut trials = vec![
        trial("every_test_has_a_bug", every_test_has_a_bug),
        trial("wrappers_alone_break_nothing", wrappers_alone_break_nothing),
    ];
    for &(test, bug, reason) in CASES {
        trials.push(trial(format!("{test} catches {bug}"), move || catches(test, bug, reason)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
