//! A tree that cannot take the series is told the file and the cause, and is left as it was.

use crate::plain::plain;
use crate::support::Work;
use regex::Regex;

const SNAPSHOT: &str = "find . -printf '%p %m %l\n' | sort; find . -type f | sort | xargs cksum";

#[track_caller]
fn assert_refused(work: &Work, pattern: &str) {
    let before = work.shell(SNAPSHOT);
    let refusal = work.xtask("adopt", &[]).unwrap_err();
    assert!(Regex::new(pattern).unwrap().is_match(&refusal), "wanted `{pattern}`, got:\n{refusal}");
    assert!(refusal.ends_with("Nothing was changed.\n"), "{refusal}");
    assert_eq!(work.shell(SNAPSHOT), before);
}

/// Each case is a file, a regular expression, what replaces it, and the cause that is then given.
#[track_caller]
fn assert_each_refused(cases: &[(&str, &str, &str, &str)]) {
    for (path, old, new, cause) in cases {
        let work = plain();
        work.replace(path, old, new);
        assert_refused(&work, &format!(r"\n{path}(:\d+)?: [^\n]*{}", regex::escape(cause)));
    }
}

#[test]
fn a_changed_virtual_memory() {
    assert_each_refused(&[
        ("kernel/vm.c", "new_end > USERTOP", "new_end > 0x9C000", "allocuvm() is not the course's"),
        ("kernel/vm.c", "entry & -PGSIZE", "entry & ~4095", "target() is not the course's"),
        (
            "kernel/vm.c",
            r"\z",
            "void protect(uint a) { *user_entry(0, a) = 0; }",
            "protect() uses user_entry",
        ),
        (
            "kernel/kalloc.c",
            r"\z",
            "int freemem(void) { return spare.count; }",
            "freemem() uses spare",
        ),
        (
            "kernel/syscall.c",
            "return address <",
            "return address && address <",
            "below_break() is not",
        ),
        ("kernel/trap.c", "  case T_NMI:", "  case T_PGFLT:\n$0", "trap() uses T_PGFLT"),
        (
            "kernel/sysproc.c",
            r"\z",
            "void grow(void) { allocuvm(0, 0, 0); }",
            "grow() uses allocuvm",
        ),
        (
            "kernel/sysproc.c",
            r"growproc\(change\)",
            "(proc->sz += change)",
            "sets the process's size",
        ),
        (
            "kernel/proc.c",
            r"\z",
            "void clone(struct proc *t) { t->pgdir = proc->pgdir; }",
            "as threads do",
        ),
        ("kernel/proc.c", r"\z", "void join(pde_t *its) { proc->pgdir = its; }", "as threads do"),
        ("kernel/proc.c", "eip = 0", "eip = 0x2000", "userinit() has its own eip"),
        ("include/param.h", "0xA0000", "0x80000", "USERTOP is not 0xA0000"),
        ("user/makefile.mk", "text=0x0", "text=0x2000", "links programs at 0x2000"),
    ]);
}

#[test]
fn an_exec_whose_additions_need_the_c_loader() {
    assert_each_refused(&[
        ("kernel/exec.c", "top - PGSIZE / 2", "top - PGSIZE / 4", "own use of the loader's middle"),
        (
            "kernel/exec.c",
            "  switchuvm",
            "  proc->pid = frame[1];\n$0",
            "own use of the loader's frame",
        ),
        ("kernel/exec.c", "  safestrcpy", "  top += PGSIZE;\n$0", "own use of the loader's top"),
    ]);
}

#[test]
fn a_changed_interface() {
    assert_each_refused(&[
        ("user/user.h", "printf", "fprintf", "printf() is not declared as in the course"),
        ("user/user.h", r"exit\(void", "exit(int status", "exit() is not declared"),
        ("kernel/defs.h", r"readi\(", "readi(int user, ", "readi() is not declared"),
    ]);
}

#[test]
fn a_name_that_is_taken() {
    assert_each_refused(&[
        ("include/syscall.h", r"\z", "#define SYS_shmem_count 22\n", "name SYS_shmem_count"),
        ("kernel/proc.c", r"\z", "int pmap(int pid) { return pid; }", "name pmap"),
        ("user/user.h", r"\z", "void *shmem_access(int);\n", "name shmem_access"),
        ("user/ls.c", r"\z", "int pmap[4];\n", "name pmap"),
        ("user/makefile.mk", "\twc ", "\tpmap wc ", "name pmap for a program"),
    ]);
    for path in ["rust", "today.mk", "user/pmap.c", "user/program.ld", "include/pmap.h"] {
        let work = plain();
        work.write(path, "// Mine.\n").unwrap();
        assert_refused(&work, &format!("\n{path}: the series needs this name"));
    }
}

#[test]
fn another_kind_of_tree() {
    let rearrangements = [
        ("mv kernel/*.c .", "vm.c: .* MIT's flat layout"),
        ("touch kernel/riscv.h", "kernel/riscv.h: this is RISC-V"),
        ("mkdir xv6; mv Makefile xv6", "Makefile: the file is missing.*Try the xv6 folder"),
        ("rm kernel/exec.c", "kernel/exec.c: the file is missing"),
        ("mv user/user.h .; ln -s ../user.h user", "user/user.h: .* symbolic link"),
    ];
    for (script, cause) in rearrangements {
        let work = plain();
        work.shell(script);
        assert_refused(&work, cause);
    }
}
