//! The 22 graded tests.

use crate::harness::{Program, repo_root};
use anyhow::{Result, ensure};

pub const POINTS_EACH: usize = 10;

/// In the course's order. Each is a program in `tests/course/`.
pub const TESTS: [&str; 22] = [
    "null",
    "null2",
    "bounds",
    "shmem_access_invalid_input",
    "shmem_access_return_value",
    "shmem_access_double_call",
    "shmem_access_double_call_fork",
    "shmem_access_read_write",
    "shmem_access_communication",
    "shmem_access_full_address_space",
    "shmem_access_full_address_space2",
    "shmem_access_persistent",
    "shmem_access_exec",
    "shmem_access_exec2",
    "shmem_access_syscall_args",
    "shmem_count_invalid_input",
    "shmem_count_zero",
    "shmem_count_zero2",
    "shmem_count_one",
    "shmem_count_one2",
    "shmem_count_fork",
    "shmem_count_exec",
];

/// The tests named in a list with commas or spaces, or all of them for an empty list.
pub fn select(names: &str) -> Result<Vec<&'static str>> {
    let names: Vec<&str> = names.split([',', ' ']).filter(|name| !name.is_empty()).collect();
    for name in &names {
        ensure!(
            TESTS.contains(name),
            "no test is named `{name}`; the tests are:\n  {}",
            TESTS.join("\n  ")
        );
    }
    Ok(TESTS.into_iter().filter(|test| names.is_empty() || names.contains(test)).collect())
}

pub fn program(test: &str) -> Result<Program> {
    Program::load(&repo_root().join(format!("tests/course/{test}.c")))
}
