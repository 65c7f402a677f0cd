//! The ways of applying the series agree, and each touches only what it must.

use crate::c_kernel::{course, mit};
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
        let message = mailed.shell("git log -1 --format=%B HEAD~13");
        assert!(message.starts_with("Move the frame pool to Rust\n\nA frame is"), "{message}");
        assert!(message.trim().ends_with("any more."), "{message}");
        // What a build adds under rust/ is ignored.
        mailed.shell("git check-ignore rust/rustvm.stamp && git check-ignore rust/target/x");
    }
    adopted
}

#[test]
#[ignore = "long"]
fn git_am_patch_and_adopt_agree_and_leave_the_rest_alone() {
    let work = course();
    let adopted = assert_all_ways_agree(&work);
    let mut touched = adopted.differences(&work);
    touched.retain(|path| !path.starts_with("rust/"));
    assert_eq!(
        touched.join(" "),
        "Makefile include/syscall.h kernel/defs.h kernel/exec.c kernel/fpstate.h kernel/kalloc.c \
         kernel/makefile.mk kernel/proc.c kernel/proc.h kernel/sched.c \
         kernel/syscall.c kernel/sysfile.c kernel/sysfunc.h kernel/sysproc.c \
         kernel/trap.c kernel/trapasm.S kernel/vm.c qemu.mk today.mk user/makefile.mk user/pmap.c \
         user/program.ld user/tester.c user/user.h user/usys.S"
    );

    let mut unlike_ours = adopted.differences(&Work(Tree::ours().unwrap()));
    unlike_ours.retain(|path| path.starts_with("rust/") && !path.starts_with("rust/rustvm-large"));
    unlike_ours.retain(|path| path != "rust/LICENSE");
    assert_eq!(
        unlike_ours,
        ["rust/.gitattributes", "rust/.gitignore", "rust/checksums", "rust/written"]
    );
}

#[test]
#[ignore = "long"]
fn they_agree_on_a_tree_from_windows() {
    let work = course();
    work.append("kernel/proc.c", "// Caf\u{e9}, in Latin-1, and with no newline at the end.");
    work.replace("kernel/vm.c", r"\A", "\u{ef}\u{bb}\u{bf}");
    work.replace("kernel/vm.c", r"\*idle_tables;", "$0 // \u{e9}");
    work.replace("user/usys.S", r"\n\z", "");
    work.shell(r"find . -type f -exec sed -i '$!s/$/\r/' {} +");
    let adopted = assert_all_ways_agree(&work);

    adopted.assert_has("kernel/proc.c", "// Caf\u{e9}, in Latin-1");
    adopted.assert_has("kernel/kalloc.c", "{\r\n  return rustvm_frame_alloc();\r\n}\r\n");
    adopted.assert_has("user/makefile.mk", "\tpmap \\\r\n");
    assert!(!adopted.text("rust/rustvm/link/build.sh").contains('\r'));
}

#[test]
fn mits_layout_may_be_moved_into_folders() {
    let work = mit();
    work.shell(
        r"mkdir kernel user; mv cat.c echo.c init.c wc.c user.h user; mv *.[chS] *.ld kernel
          sed -i 's|^\t_|\t$U/_|; 1s|.*|U = user|' Makefile",
    );
    work.patches().iter().for_each(|patch| work.apply(patch));
    work.assert_has("Makefile", "\t$U/_pmap\\\n");
    work.assert_has("Makefile", "--nmagic -T user/program.ld -Ttext 0x1000");
    work.assert_has("Makefile", "RUSTVM_CPPFLAGS := -iquote kernel -iquote user\n");
    work.assert_has("kernel/rustvm_config.h", "#define PHYSTOP 0xE000000\n");
    work.assert_has("kernel/usys.S", "SYSCALL(pmap)");
    work.assert_has("user/pmap.c", "usage: pmap");
}

#[test]
fn the_printed_command_works_inside_a_larger_repository() {
    let work = course();
    work.shell(&format!("git init -q ..; git add .; {GIT} commit -qm Start"));
    let output = work.xtask("patches", &["--out", "it's here"]).unwrap();
    let command = output.lines().find_map(|line| line.strip_prefix("  git")).unwrap();
    work.shell(&format!("{GIT}{command}"));
    work.assert_has("kernel/sysproc.c", "sys_pmap");
}

#[test]
#[ignore = "long"]
fn a_second_run_says_that_it_is_already_applied() {
    let work = course();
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
#[ignore = "long"]
fn a_tree_that_is_part_way_through_is_told_where_it_is() {
    let work = course();
    let patches = work.patches();
    work.apply(&patches[0]);
    let output = work.xtask("patches", &["--out", "rest"]).unwrap();
    assert!(output.contains("02/16") && !output.contains("01/16"), "{output}");

    for (number, patch) in (1..).zip(&patches).take(12).skip(1) {
        work.apply(patch);
        let refusal = work.xtask("adopt", &[]).unwrap_err();
        assert!(refusal.contains(&format!("as far as step {number} of 16")), "{refusal}");
    }
}

#[test]
#[ignore = "long"]
fn the_patches_go_only_where_they_overwrite_nothing() {
    let work = course();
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

#[test]
fn a_failure_at_the_last_file_undoes_the_others() {
    let scratch = xtask::harness::Scratch::new().unwrap();
    let root = scratch.path();
    fs::write(root.join("old"), "mine").unwrap();
    let files = ["old", "new/deep/file", "old/impossible"].map(|path| (path.into(), Some(vec![1])));

    let error = xtask::series::write_all(root, &files.to_vec()).unwrap_err();
    assert_eq!(error.to_string(), "cannot write old/impossible");
    assert_eq!(xtask::harness::files::list(root).unwrap(), [std::path::Path::new("old")]);
    assert_eq!(fs::read_to_string(root.join("old")).unwrap(), "mine");
}
