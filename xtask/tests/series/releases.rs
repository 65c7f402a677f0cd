//! A tree that a release adopted ends up, after an update, like one that is adopted today.
//!
//! Each release's own `xtask` is built from this repository's history, and does the adopting. So if a
//! step comes to write something that an update would not bring, this fails.

use crate::c_kernel::{course, mit};
use crate::support::{LIMIT, Work, todays_tool};
use anyhow::Result;
use regex::Regex;
use std::fs;
use std::process::Command;
use xtask::harness::{Boot, Program, lock, repo_root, run};
use xtask::series::Testbed;

/// Every release is built with the last one's crates, and in our target folder, so that only its own
/// code has to be compiled. A version and a program name of its own keep it apart from today's.
const BUILD: &str = r#"
    root=xtask/target/releases/$1
    [ ! -e "$root/built" ] || [ ! -e "xtask/target/debug/xtask-$1" ] || exit 0
    mkdir -p "$root"
    git archive "$1" | tar -x -C "$root"
    git archive dc2d2d1 xtask/Cargo.toml xtask/Cargo.lock xtask/testkit | tar -x -C "$root"
    sed -i -e "/^\[package/a version = '0.0.0-r$1'" \
      -e "/^\[\[bin/{n;s|.*|name = 'xtask-$1'\npath = 'src/main.rs'|}" "$root/xtask/Cargo.toml"
    sh rustvm/link/cargo.sh build --manifest-path "$root/xtask/Cargo.toml" \
      --target-dir xtask/target --bin "xtask-$1"
    touch "$root/built""#;

/// The lines in which an updated tree may differ from a fresh one, since they change no behaviour:
/// `loaduvm` and `kinit2` stay though they do nothing, and the first release gave the library to the
/// linker in another way.
const HARMLESS: &str = r"loaduvm|rustvm_load|kinit2|\(void\)first, \(void\)limit|^(int|void|[{}])$|\$\(KERNEL_OBJECTS\)|RUSTVM_OBJECT";

pub fn adopted_by(release: &str, work: Work) -> Work {
    let _held = lock(&format!("release-{release}")).unwrap();
    let mut build = Command::new("sh");
    build.current_dir(repo_root()).args(["-ec", BUILD, "sh", release]);
    run(build, 4 * LIMIT).unwrap().check().unwrap();

    let root = repo_root().join("xtask/target/releases").join(release);
    let tool = || {
        let mut tool =
            Command::new(repo_root().join(format!("xtask/target/debug/xtask-{release}")));
        tool.env("CARGO_MANIFEST_DIR", root.join("xtask"));
        tool
    };
    // It knows the C kernel only as that was at the time.
    let known = work.run_tool(tool(), "fingerprints", &[]).unwrap();
    fs::write(root.join("patches/known.txt"), known).unwrap();
    work.patch_with(tool());
    work
}

/// Each line of code that one of the two has more often than the other, with its file.
fn differing_lines(one: &Work, other: &Work) -> Vec<String> {
    let code = |work: &Work, path: &str| {
        // The C kernel's exec has two names for the running process.
        let text = work.read(path).unwrap_or_default().replace("self->", "proc->");
        let lines = text.lines().map(|line| line.split("//").next().unwrap().trim());
        Vec::from_iter(lines.filter(|it| !it.is_empty() && !it.starts_with("# ")).map(String::from))
    };
    let mut found = Vec::new();
    for path in one.differences(other) {
        let (mut lines, others) = (code(one, &path), code(other, &path));
        for line in others {
            match lines.iter().position(|it| *it == line) {
                Some(index) => drop(lines.remove(index)),
                None => found.push(format!("{path}: {line}")),
            }
        }
        found.extend(lines.iter().map(|line| format!("{path}: {line}")));
    }
    found
}

#[track_caller]
fn assert_updated_like_new(release: &str, before: Work) -> Work {
    let (fresh, work) = (before.copy(), adopted_by(release, before));
    fresh.patch_with(todays_tool());
    let said = work.patch_with(todays_tool());
    assert!(said.contains("update  ") && !said.contains("you have edited"), "{said}");

    let (mut lines, harmless) = (differing_lines(&work, &fresh), Regex::new(HARMLESS).unwrap());
    lines.retain(|line| !harmless.is_match(line.split_once(": ").unwrap().1));
    assert_eq!(lines, [""; 0]);
    assert!(work.xtask("patches", &["--out", "out"]).unwrap().contains("already applied"));
    work
}

/// Later releases guard this read of a null parent.
const PS: &str = "int ps(void) { return ptable.proc[0].parent->pid; }\n";

#[test]
#[ignore = "long"]
fn the_first_release() {
    let before = course();
    before.append("kernel/proc.c", PS);
    assert_updated_like_new("75b9285", before).assert_has("kernel/proc.c", "or_nobody(ptable");
}

#[test]
#[ignore = "long"]
fn the_second_release() {
    assert_updated_like_new("e293c0e", course());
    assert_updated_like_new("e293c0e", mit());
}

#[test]
#[ignore = "long"]
fn the_third_release_with_and_without_threads() {
    for (before, path) in [(course(), "kernel/proc.c"), (mit(), "proc.c")] {
        assert_updated_like_new("dc2d2d1", before.copy());
        before.append(path, include_str!("../../../tests/c-kernel/clone.c"));
        assert_updated_like_new("dc2d2d1", before).assert_has(path, "admitvm(np)");
    }
}

#[test]
#[ignore = "long"]
fn adopt_leaves_nothing_of_the_old_library() {
    let work = adopted_by("75b9285", course());
    let output = work.adopt();
    assert!(output.contains("update  ") && output.contains("16/16") && !output.contains("14/16"));
    let listing = "find rust | sort";
    assert_eq!(work.shell(listing), course().patched().shell(listing));
}

#[test]
#[ignore = "long"]
fn a_call_that_the_first_release_left_alone_is_listed() {
    let before = course();
    let call = "int sys_maybe(void) { int *to; return argptr(0, (char **)&to, 4) || !to; }\n";
    before.append("kernel/sysproc.c", call);
    let work = adopted_by("75b9285", before);
    let said = work.patch_with(todays_tool());
    assert!(said.contains("so a fresh adoption has argptr_or_null(0, (char **)&to, 4)"), "{said}");
    work.assert_has("kernel/sysproc.c", call);

    work.replace("kernel/sysproc.c", r"argptr(\(0, \(char \*\*\)&to)", "argptr_or_null$1");
    assert!(!work.patch_with(todays_tool()).contains("note"));
    work.assert_has("kernel/syscall.c", "\nargptr_or_null(int n");
}

/// One child touches more than RAM holds, and one has the kernel do so.
const GREEDY: &str = r#"
#include "types.h"
#include "stat.h"
#include "user.h"

int
main(void)
{
  for (int by_kernel = 0; by_kernel < 2; by_kernel++) {
    if (fork() == 0) {
      char *heap = sbrk(400 << 20);
      for (int at = 0; at < 400 << 20; at += 4096)
        by_kernel ? fstat(0, (struct stat *)(heap + at)) : (heap[at] = 1);
      printf(1, "TEST FAILED: it lived\n");
      exit();
    }
    wait();
  }
  printf(1, "TEST PASSED\n");
  exit();
}
"#;

#[test]
#[ignore = "long"]
fn a_lack_of_memory_kills_the_process_and_is_named_in_updated_and_fresh_trees() -> Result<()> {
    let reasons = Regex::new(
        r"(?s)kill proc\nout of memory at 0x.*tester: killed in a system call\nout of memory at 0x",
    )?;
    for work in [adopted_by("e293c0e", mit()), mit()] {
        let work = work.patched();
        work.replace("vm.c", r"rustvm_defer\(.*", "$0\n  rustvm_overcommit(1);");
        let bed = Testbed::with_tester(work.path())?;
        let seen = bed.tree.run(&Program::new(GREEDY), &Boot::default().limit(LIMIT))?.check()?;
        assert!(reasons.is_match(&seen) && seen.matches("out of memory").count() == 2, "{seen}");
    }
    Ok(())
}
