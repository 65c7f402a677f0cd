//! The 22 graded tests.

use crate::harness::{Program, repo_root};
use anyhow::{Result, ensure};

pub const POINTS_EACH: usize = 10;

/// Each test's name and when it passes, in the course's order. Its program is in `tests/course/`.
#[rustfmt::skip]
const ITEMS: [(&str, &str); 22] = [
    ("null", "a read at 0 kills the process"),
    ("null2", "any access in the first page kills the process"),
    ("bounds", "a system call given a range that touches the first page returns -1"),
    ("shmem_access_invalid_input", "a page number outside 0 to 3 gives NULL"),
    ("shmem_access_return_value", "calls in any order give the four pages below USERTOP, the highest first"),
    ("shmem_access_double_call", "a repeat call gives the same address"),
    ("shmem_access_double_call_fork", "a repeat call in a child gives the same address"),
    ("shmem_access_read_write", "each page can be written and read back"),
    ("shmem_access_communication", "a child reads what its parent wrote after the fork"),
    ("shmem_access_full_address_space", "once sbrk has been called until it refuses, the call gives NULL"),
    ("shmem_access_full_address_space2", "sbrk stops below a mapped shared page"),
    ("shmem_access_persistent", "data outlives the last process that had the page"),
    ("shmem_access_exec", "after exec, touching the old shared address kills the process"),
    ("shmem_access_exec2", "after exec, all four pages can be mapped and used again"),
    ("shmem_access_syscall_args", "buffers and strings in shared pages work; ones in the gap or past USERTOP give -1"),
    ("shmem_count_invalid_input", "a page number outside 0 to 3 gives -1"),
    ("shmem_count_zero", "0 before any access"),
    ("shmem_count_zero2", "0 after a child maps a page and exits"),
    ("shmem_count_one", "1 after one access"),
    ("shmem_count_one2", "1 after two accesses"),
    ("shmem_count_fork", "2 after a fork, for each of the four pages mapped at once"),
    ("shmem_count_exec", "back to 1 once the child has exec'd"),
];

pub const TESTS: [&str; 22] = {
    let mut names = [""; 22];
    let mut index = 0;
    while index < names.len() {
        names[index] = ITEMS[index].0;
        index += 1;
    }
    names
};

/// The test's line in the assignment's list.
pub fn passes_when(test: &str) -> &'static str {
    ITEMS.iter().find(|item| item.0 == test).map_or("", |item| item.1)
}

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
