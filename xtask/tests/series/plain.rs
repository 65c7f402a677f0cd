//! Turns a copy of `xv6/` into a kernel like the course's: all C, with programs at address 0.

use crate::support::Work;
use anyhow::Result;
use std::fs;
use std::sync::OnceLock;
use xtask::harness::{Tree, repo_root};
use xtask::series::draft::{Draft, read};
use xtask::series::write_all;

/// The files that have a fragment in `tests/plain/kernel`, whose functions replace ours.
const FRAGMENTS: [&str; 6] = ["exec.c", "inode.c", "kalloc.c", "syscall.c", "trap.c", "vm.c"];

const DROPPED_FUNCTIONS: [(&str, &str); 4] = [
    ("kernel/syscall.c", "argptr_readonly"),
    ("kernel/sysproc.c", "sys_pmap"),
    ("kernel/sysproc.c", "sys_shmem_access"),
    ("kernel/sysproc.c", "sys_shmem_count"),
];

/// Each of these loses every line that is about rustvm or the calls that the series adds.
const THINNED: &str = "include/syscall.h kernel/defs.h kernel/exec.c kernel/kalloc.c kernel/proc.c \
    kernel/syscall.c kernel/sysfunc.h kernel/sysproc.c kernel/trap.c kernel/vm.c user/user.h \
    user/usys.S";
const OURS_ALONE: &str = r"(?m)^.*(rustvm[_.]|shmem|pmap|argptr_readonly).*\n";

/// A file, a regular expression, and what replaces it.
const EDITS: [(&str, &str, &str); 18] = [
    ("Makefile", r"(?s)# Inside the rustvm repository.*?\ninclude \S*rustvm.mk\n", ""),
    ("Makefile", r" -I \$\(RUSTVM_INCLUDE\)", ""),
    ("Makefile", r"WARNINGS := .*", "WARNINGS := -Wall -Wextra\nWARNINGS += -Werror"),
    ("kernel/makefile.mk", r" (\| )?\$\(RUSTVM_\w+\)", ""),
    ("kernel/makefile.mk", "text=0x1000", "text=0x0"),
    ("user/makefile.mk", r" \| \$\(RUSTVM_\w+\)| (-T )?user/program.ld", ""),
    ("user/makefile.mk", "--nmagic --entry(.*)0x1000", "--omagic --entry${1}0x0"),
    ("user/makefile.mk", r"\t(pmap|shmdemo|tester|usertests) \\\n", ""),
    ("user/makefile.mk", r"# Page 0.*\n", ""),
    ("kernel/kernel.ld", "read_only_end", "data"),
    ("kernel/trapasm.S", r" +cld\n", ""),
    ("kernel/trap.c", r"(?s)  case T_PGFLT:\n.*?break;\n", ""),
    ("kernel/proc.c", r"RUSTVM_USER_BASE \+ ", ""),
    ("kernel/proc.c", "RUSTVM_USER_BASE", "0"),
    ("kernel/sysfile.c", "argptr_readonly", "argptr"),
    ("kernel/defs.h", "(?m)^void iput", "void stati(struct inode *, struct stat *);\n$0"),
    ("kernel/vm.c", r"\A.*", "// Address translation."),
    ("kernel/kalloc.c", r"\A.*", "// Whole pages."),
];

fn make_plain() -> Result<Work> {
    let work = Work(Tree::ours()?);
    fs::remove_dir_all(work.path().join("rust"))?;
    for path in ["user/pmap.c", "user/program.ld", "user/tester.c"] {
        fs::remove_file(work.path().join(path))?;
    }

    let mut draft = Draft::of(work.path());
    for (path, function) in DROPPED_FUNCTIONS {
        let extent = draft.c(path)?.function(function)?.extent();
        draft.cut(path, extent)?;
    }
    for path in FRAGMENTS.map(|name| format!("kernel/{name}")) {
        draft.merge(&path, &read(&repo_root().join("tests/plain").join(&path))?)?;
    }
    write_all(work.path(), &draft.into_files())?;

    EDITS.iter().for_each(|(path, old, new)| work.replace(path, old, new));
    THINNED.split(' ').for_each(|path| work.replace(path, OURS_ALONE, ""));
    Ok(work)
}

/// A fresh copy of the plain form.
pub fn plain() -> Work {
    static FILES: OnceLock<Vec<(String, Vec<u8>)>> = OnceLock::new();
    Work::with(FILES.get_or_init(|| make_plain().unwrap().files().into_iter().collect()))
}

#[test]
fn its_fingerprints_are_on_record() {
    let known = include_str!("../../../patches/known.txt");
    let lines = plain().xtask("fingerprints", &[]).unwrap();
    assert!(known.ends_with(&lines), "patches/known.txt should end with:\n{lines}");
}
