//! Turns a copy of `xv6/` into a kernel that is all C, with programs at address 0: one shaped like
//! the course's tree, and one like MIT's. The series is tested on these, since no text of either
//! tree is kept here.

use crate::support::Work;
use anyhow::Result;
use std::sync::OnceLock;
use xtask::harness::{Tree, repo_root};
use xtask::series::text::draft::{Draft, Files, read};
use xtask::series::text::makefile;
use xtask::series::{branch_for, write_all};

/// The files of `tests/c-kernel` that take the place of ours, and those whose functions do.
const WHOLE_FILES: [&str; 2] = ["exec.c", "kalloc.c"];
const FRAGMENTS: [&str; 3] = ["syscall.c", "trap.c", "vm.c"];

const DROPPED_FUNCTIONS: [(&str, &str); 5] = [
    ("kernel/vm.c", "leavevm"),
    ("kernel/trap.c", "exit_from non_maskable"),
    ("kernel/syscall.c", "argptr_readonly"),
    ("kernel/sysproc.c", "sys_pmap sys_shmem_access sys_shmem_count"),
    ("kernel/trap.c", "offence kernel_mistake end_virtual_8086 other_trap report_death end_killed"),
];

/// Each of these loses every line that is about something that the series adds.
const THINNED: &str = "include/syscall.h kernel/defs.h kernel/main.c kernel/makefile.mk \
    kernel/proc.c kernel/sched.c kernel/syscall.c kernel/sysfunc.h kernel/sysproc.c kernel/trap.c \
    kernel/vm.c user/user.h user/usys.S";
const ADDED: &str =
    r"(?m)^.*(rustvm[_.]|shmem|pmap|argptr_readonly|fpu|high_?call|filemaps|faultlog|moment).*\n";

/// A file, a regular expression, and what replaces it.
type Edit = (&'static str, &'static str, &'static str);

/// The kernel without its threads.
const NO_THREADS: [Edit; 11] = [
    ("kernel/makefile.mk", r"\t(shootdown|threads|waiters)\.o \\\n", ""),
    ("kernel/main.c", r".*sharevm.*\n", ""),
    ("kernel/sysproc.c", r".*shares_vm.*\n.*\n", ""),
    ("kernel/proc.c", r".*// Threads that.*\n.*\n.*\n|.*leavevm.*\n", ""),
    ("kernel/proc.c", r", is_last = [^;]*|  if \(is_last\)\n", ""),
    ("kernel/proc.c", r"\(p->pgdir == parent->pgdir\) != thread", "thread"),
    ("kernel/proc.c", r"rustvm_heap_end\(np->pgdir\)", "proc->sz"),
    (
        "kernel/proc.c",
        r"(?s)// Gives an embryo.*?\{\n(.*?)\}\n\n(.*)  inherit\(np\);\n",
        "${2}${1}",
    ),
    ("user/lib/malloc.c", r".*mutex.*\n", ""),
    ("user/makefile.mk", r"# The linker takes.*\nOUR_EXTRAS.*\n", ""),
    ("user/makefile.mk", r"\$\(filter-out \$\(OUR_EXTRAS\),(.*)\) \\\n.*", "$1"),
];

const BOTH: [Edit; 10] = [
    ("user/makefile.mk", r"(?s)# `faults` is.*?endif\n\n", ""),
    ("kernel/content.c", r".*rustvm\.h.*\n", ""),
    ("kernel/content.c", r"rustvm_cached_byte\(ip, offset\)", "(void)offset, NULL"),
    ("kernel/kernel.ld", r"(?s)ASSERT\(.*", ""),
    ("kernel/kernel.ld", "read_only_end", "data"),
    ("kernel/trapasm.S", r" +cld\n", ""),
    ("kernel/proc.c", r"RUSTVM_USER_BASE \+ ", ""),
    ("kernel/proc.c", "RUSTVM_USER_BASE", "0"),
    ("kernel/sysfile.c", "argptr_readonly", "argptr"),
    ("kernel/vm.c", r"\A.*", "// Address translation."),
];

const COURSE: [Edit; 10] = [
    ("kernel/makefile.mk", r"(?m)^.*(OVERCOMMIT|overcommit).*\n", ""),
    ("Makefile", r"(?s)# Inside the rustvm repository.*?\ninclude \S*rustvm.mk\n", ""),
    ("Makefile", r" -I \$\(RUSTVM_INCLUDE\)", ""),
    ("Makefile", r"WARNINGS := .*", "WARNINGS := -Wall -Wextra\nWARNINGS += -Werror"),
    ("kernel/makefile.mk", r" (\| )?\$\(RUSTVM_\w+\)", ""),
    ("kernel/makefile.mk", "text=0x1000", "text=0x0"),
    ("user/makefile.mk", r" \| \$\(RUSTVM_\w+\)| (-T )?user/program.ld", ""),
    ("user/makefile.mk", "--nmagic --entry(.*)0x1000", "--omagic --entry${1}0x0"),
    ("user/makefile.mk", r"\t(pmap|shmdemo|tester|usertests) \\\n", ""),
    ("user/makefile.mk", r"# Page 0.*\n", ""),
];

const FLATTEN: &str = r#"
    rm -r *.mk */*.mk user/usertests user/shmdemo.c
    mv user/lib library; mv user/sh shell; mv include/* kernel/* user/* .; rmdir include kernel user
    sed -i 's|"\.\./\.\./|"../|; s|"\.\./include/|"../|' library/* tools/*.[ch]
    sed -i 's|"\.\./lib/|"lib/|' *.c
    sed -i -e '/"sysfunc.h"/{r sysfunc.h' -e 'd}' syscall.c; rm sysfunc.h
    sed -i '/"sysfunc.h"/d; /#pragma once/d' *.c"#;

const MIT: [Edit; 9] = [
    ("param.h", r"(?s)#ifndef LARGE_MEMORY.*?#endif\n", "#include \"memlayout.h\"\n"),
    (
        "memlayout.h",
        r"(?s)#ifndef KERNBASE.*?#endif\n",
        "#define KERNBASE 0x80000000\n#define PHYSTOP 0xE000000\n",
    ),
    ("kernel.ld", r"\.bss \.bss\.\* COMMON", ".bss"),
    ("initimage.S", r"build/kernel/initcode\.bin", "initcode"),
    ("main.c", r"kinit\(\);", "extern char end[];\n  kinit1(end, P2V(BIG_PAGE_SIZE));"),
    ("main.c", r" +userinit", "kinit2(P2V(BIG_PAGE_SIZE), P2V(PHYSTOP));\n$0"),
    (
        "defs.h",
        r"void kinit\(void\);",
        "void kinit1(void *, void *), kinit2(void *, void *);\nvoid clearpteu(pde_t *, char *);\n\
         #define begin_op() (proc->in_op ? panic(\"begin_op\") : (void)(proc->in_op = 1))\n\
         #define end_op() (proc->in_op = 0)",
    ),
    ("proc.h", r"  char name\[16\];\n", "$0  int in_op;\n"),
    ("defs.h", r"(fetch\w+\()struct proc \*\w+, ", "$1"),
];

fn fixture(family: &str, name: &str) -> Result<String> {
    Ok(branch_for(family, &read(&repo_root().join("tests/c-kernel").join(name))?))
}

fn without_rust(family: &str) -> Result<Work> {
    let work = Work(Tree::ours()?);
    work.shell("rm -r .gitattributes rust user/program.ld user/tester.c include/mman.h");
    work.shell(
        "rm kernel/filemaps.c kernel/fpu.c user/pmap.c */highcalls.[ch] user/lib/highcalls.c",
    );
    work.shell("rm kernel/threads.c kernel/waiters.c kernel/shootdown.c include/thread.h");
    work.shell("rm -r kernel/faultlog.[ch] kernel/moments.c include/vmwatch.h user/vmwatch");
    work.shell("cd user/lib && rm cloning.c waiting.c mutex.c mutex.h vmwatch.S");
    NO_THREADS.iter().for_each(|(path, old, new)| work.replace(path, old, new));
    let mut draft = Draft::of(work.path());
    for (path, functions) in DROPPED_FUNCTIONS {
        for function in functions.split(' ') {
            let extent = draft.c(path)?.function(function)?.extent();
            draft.cut(path, extent)?;
        }
    }
    for name in WHOLE_FILES {
        draft.set(&format!("kernel/{name}"), Some(fixture(family, name)?))?;
    }
    for name in FRAGMENTS {
        draft.merge(&format!("kernel/{name}"), &fixture(family, name)?)?;
    }
    write_all(work.path(), &draft.files())?;
    BOTH.iter().for_each(|(path, old, new)| work.replace(path, old, new));
    THINNED.split_whitespace().for_each(|path| work.replace(path, ADDED, ""));
    Ok(work)
}

/// A fresh copy of the kernel in the course's layout.
pub fn course() -> Work {
    static FILES: OnceLock<Files> = OnceLock::new();
    Work::with(FILES.get_or_init(|| {
        let work = without_rust("COURSE").unwrap();
        COURSE.iter().for_each(|(path, old, new)| work.replace(path, old, new));
        work.files()
    }))
}

/// A fresh copy of the kernel in MIT's layout, on its memory map.
pub fn mit() -> Work {
    static FILES: OnceLock<Files> = OnceLock::new();
    Work::with(FILES.get_or_init(|| {
        let work = without_rust("MIT").unwrap();
        let rules = work.text("kernel/makefile.mk");
        let objects = makefile::value(&rules, "KERNEL_OBJECTS");
        let objects: Vec<_> = objects.iter().map(|word| word.text).collect();
        let rules = fixture("MIT", "one-folder.mk").unwrap();
        work.write("Makefile", rules.replace("@OBJECTS@", &objects.join(" "))).unwrap();
        work.shell(FLATTEN);
        MIT.iter().for_each(|(path, old, new)| work.replace(path, old, new));
        work.replace("sysproc.c", r"(fetch\w+\()proc, ", "$1");
        work.files()
    }))
}

#[test]
fn their_fingerprints_are_on_record() {
    let known = include_str!("../../../patches/known.txt");
    let [course, mit] = [course(), mit()].map(|work| work.xtask("fingerprints", &[]).unwrap());
    let more: String = mit.split_inclusive('\n').filter(|line| !course.contains(line)).collect();
    let lines = course + &more;
    assert!(known.ends_with(&lines), "patches/known.txt should end with:\n{lines}");
}
