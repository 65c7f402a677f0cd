//! The fragments in `patches/` and `tests/plain/` are not whole files, so the C linter reads them
//! here, once they are merged into a kernel.

use crate::plain::plain;
use crate::solved_in_c::solved;
use crate::support::Work;
use std::fs;
use xtask::harness::repo_root;

const FLAGS: &str = "-m32 -std=gnu11 -ffreestanding -Wall -Wextra -fno-caret-diagnostics \
    -I include -I user -I rust/rustvm/include";

fn assert_tidy(work: &Work, files: &str) {
    fs::copy(repo_root().join(".clang-tidy"), work.beside(".clang-tidy")).unwrap();
    work.shell(&format!("clang-tidy --quiet --warnings-as-errors='*' {files} -- {FLAGS}"));
}

#[test]
fn the_fragments_pass_clang_tidy() {
    let work = plain();
    let replaced = "kernel/exec.c kernel/kalloc.c kernel/syscall.c kernel/trap.c kernel/vm.c";
    assert_tidy(&work, &format!("{replaced} kernel/inode.c"));
    work.adopt();
    assert_tidy(&work, &format!("{replaced} kernel/proc.c kernel/sysproc.c user/tester.c"));
    assert_tidy(&solved(), "kernel/vm.c");
}
