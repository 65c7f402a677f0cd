//! The ways of applying the series agree, and each touches only what it must.

use crate::plain::plain;
use crate::support::Work;
use std::fs;
use xtask::harness::Tree;

const COMPILED: [&str; 2] = ["rust/rustvm.o", "rust/rustvm.stamp"];
const GIT: &str = "git -c user.name=test -c user.email=test@example.invalid";

/// Applies the series in every way, and gives the adopted tree.
fn assert_all_ways_agree(work: &Work) -> Work {
    let before = work.copy();
    let patches = work.patches();
    assert_eq!(work.differences(&before), [""; 0], "making patches changed the tree");
    let adopted = work.copy();
    adopted.adopt();

    let patched = work.copy();
    patches.iter().for_each(|patch| patched.apply(patch));
    assert_eq!(patched.differences(&adopted), COMPILED);

    for options in ["", "--keep-cr"] {
        let mailed = work.copy();
        let out = work.beside("out");
        mailed.shell(&format!(
            "git init -q; git add .; {GIT} commit -qm Start; {GIT} am {options} '{}'/*",
            out.display()
        ));
        assert_eq!(mailed.differences(&adopted), COMPILED);
        let message = mailed.shell("git log -1 --format=%B HEAD~11");
        let wanted = include_str!("../../../patches/03-frame-pool/message.txt");
        assert_eq!(message.trim(), wanted.trim());
        // What a build adds under rust/ is ignored.
        mailed.shell("git check-ignore rust/rustvm.stamp && git check-ignore rust/target/x");
    }
    adopted
}

#[test]
fn git_am_patch_and_adopt_agree_and_leave_the_rest_alone() {
    let work = plain();
    let adopted = assert_all_ways_agree(&work);
    let mut touched = adopted.differences(&work);
    touched.retain(|path| !path.starts_with("rust/"));
    assert_eq!(
        touched.join(" "),
        "Makefile include/syscall.h kernel/defs.h kernel/exec.c kernel/kalloc.c kernel/makefile.mk \
         kernel/proc.c kernel/syscall.c kernel/sysfile.c kernel/sysfunc.h kernel/sysproc.c \
         kernel/trap.c kernel/trapasm.S kernel/vm.c qemu.mk today.mk user/makefile.mk user/pmap.c \
         user/program.ld user/tester.c user/user.h user/usys.S"
    );

    let mut unlike_ours = adopted.differences(&Work(Tree::ours().unwrap()));
    unlike_ours.retain(|path| path.starts_with("rust/"));
    assert_eq!(unlike_ours, ["rust/.gitattributes", "rust/.gitignore"]);
}

#[test]
fn they_agree_on_a_tree_from_windows() {
    let work = plain();
    work.append("kernel/proc.c", "// Caf\u{e9}, in Latin-1, and with no newline at the end.");
    work.replace("user/usys.S", r"\n\z", "");
    work.shell(r"find . -type f -exec sed -i '$!s/$/\r/' {} +");
    let adopted = assert_all_ways_agree(&work);

    adopted.assert_has("kernel/proc.c", "// Caf\u{e9}, in Latin-1");
    adopted.assert_has("kernel/kalloc.c", "{\r\n  return rustvm_frame_alloc();\r\n}\r\n");
    adopted.assert_has("user/makefile.mk", "\tpmap \\\r\n");
    assert!(!adopted.text("rust/rustvm/link/build.sh").contains('\r'));
    assert!(adopted.start().unwrap().command("pmap").unwrap().contains("guard"));
}

#[test]
fn the_printed_command_works_inside_a_larger_repository() {
    let work = plain();
    work.shell(&format!("git init -q ..; git add .; {GIT} commit -qm Start"));
    let output = work.xtask("patches", &["--out", "it's here"]).unwrap();
    let command = output.lines().find_map(|line| line.strip_prefix("  git")).unwrap();
    work.shell(&format!("{GIT}{command}"));
    work.assert_has("kernel/sysproc.c", "sys_pmap");
}

#[test]
fn a_second_run_says_that_it_is_already_applied() {
    let work = plain();
    work.shell("chmod 400 kernel/vm.c");
    work.adopt();
    assert_eq!(work.shell("stat -c %a kernel/vm.c").trim(), "400");

    let before = work.copy();
    assert!(work.adopt().contains("already applied"));
    assert!(work.xtask("patches", &["--out", "out"]).unwrap().contains("already applied"));
    assert!(!work.beside("out").exists());
    assert_eq!(work.differences(&before), [""; 0]);
    assert!(Work(Tree::ours().unwrap()).adopt().contains("already applied"));
}

#[test]
fn a_tree_that_is_part_way_through_is_told_where_it_is() {
    let work = plain();
    let patches = work.patches();
    work.apply(&patches[0]);
    let output = work.copy().adopt();
    assert!(output.contains("02/14") && !output.contains("01/14"), "{output}");

    for (number, patch) in (1..).zip(&patches).take(13).skip(1) {
        work.apply(patch);
        let refusal = work.xtask("adopt", &[]).unwrap_err();
        assert!(refusal.contains(&format!("as far as step {number} of 14")), "{refusal}");
    }
}

#[test]
fn the_patches_go_only_where_they_overwrite_nothing() {
    let work = plain();
    let before = work.copy();
    let refusal = |out| work.xtask("patches", &["--out", out]).unwrap_err();
    assert!(refusal("").contains("make patches XV6="));
    assert!(refusal("elsewhere/../xv6/out").contains("inside the tree"));
    assert_eq!(work.differences(&before), [""; 0]);

    let patches = work.patches();
    assert_eq!(work.patches(), patches, "the same series may be written twice");
    fs::write(&patches[3], "edited by hand").unwrap();
    assert!(refusal("out").contains("is not empty"));
    assert_eq!(fs::read(&patches[3]).unwrap(), b"edited by hand");
}
