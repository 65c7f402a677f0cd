//! What the grader says about each way in which one tree can fail.

use crate::support::{Desk, MAKEFILE, PASSES, answer, snapshot};
use std::os::unix::fs::symlink;
use xtask::grade::{Options, grade_tree, rubric::TESTS};
use xtask::harness::Tree;

fn desk_with(test: &str) -> Desk {
    let desk = Desk::new();
    desk.mock_tree("xv6", test);
    desk
}

#[test]
fn a_failure_costs_its_own_points_and_keeps_a_transcript() {
    let desk = desk_with(
        "echo CHECK: it must work
        grep -q '\"bounds.c\"' user/tester.c && echo 'TEST FAILED: it broke'; echo TEST PASSED",
    );
    let answer = desk.grade("xv6", &[]);
    answer
        .assert(1, "FAIL  0/10\n    it must work, but it broke\n    see results/xv6/bounds.txt\n")
        .assert(1, "\n210/220\n");
    assert_eq!(answer.text.matches("pass 10/10").count(), 21);
    assert!(desk.read("results/xv6/bounds.txt").contains("work\nTEST FAILED: it broke"));
    let feedback = desk.read("results/xv6/feedback.txt");
    assert!(feedback.starts_with("xv6\nScore: 210/220\n") && !feedback.contains("results"));
    assert!(feedback.contains(
        "bounds: 0/10
  Passes when: a system call given a range that touches the first page returns -1.
  Failed: it must work, but it broke.\n"
    ));
}

#[test]
fn each_kind_of_failure_is_named() {
    for (test, reason) in [
        ("echo 'cpu0: panic: kfree'", "f() must work, but the kernel panicked with \"kfree\"\n"),
        ("echo oops", "f() must work, but the process was killed (xv6 said: oops)\n"),
        (
            "echo 'pid 3 tester: trap 14 err 6 on cpu 0--kill proc'; echo 'debug: in exit()'",
            "was killed (xv6 said: pid 3 tester: trap 14 err 6 on cpu 0--kill proc)\n",
        ),
        (
            "echo 'unexpected trap 13 from cpu 0'; echo debug; echo 'cpu0: panic: trap'",
            "panicked with \"trap\" (xv6 said: unexpected trap 13 from cpu 0)\n",
        ),
        ("exit", "f() must work, but the machine reset"),
        (r"printf 'TEST FAILED: \033c\033[2Jno\007\n'", "but no?\n"),
        ("echo TEST PASSED; echo CHECK: so must g; echo WRONG AFTER ALL: no", "so must g, but no"),
    ] {
        desk_with(&format!("echo 'CHECK: f() must work'; {test}"))
            .grade_one("xv6")
            .assert(1, reason);
    }
    let desk = desk_with("echo 'exec tester failed'");
    desk.grade_one("xv6").assert(1, "with no verdict (xv6 said: exec tester failed)");
    desk.write("xv6/kernel/boot.sh", "echo 'qemu-system-i386: no such disk'; exit 1");
    desk.grade_one("xv6").assert(1, "QEMU failed: qemu-system-i386: no such disk");
}

#[test]
fn the_feedback_gives_a_tests_line_as_its_program_worded_it_for_the_map() {
    let desk = desk_with(&format!("echo PASSES WHEN: calls give 0x7FFFF000; {PASSES}"));
    desk.grade("xv6", &["--only=shmem_access_return_value"]).assert(0, "10/10");
    desk.grade_one("xv6");
    let feedback = desk.read("results/xv6/feedback.txt");
    assert!(feedback.ends_with("value: 10/10\n  Passes when: calls give 0x7FFFF000.\n"));
}

#[test]
fn what_goes_wrong_after_the_pass_is_a_remark_and_counts_only_if_strict() {
    for (test, remark) in [
        ("echo REMARK: untidy; echo TEST OVER", "untidy"),
        ("echo CHECK: more is due; echo NOT SO: no", "more is due, but no"),
        ("echo CHECK: more is due; echo 'cpu0: panic: no'", "more is due, but the kernel panicked"),
    ] {
        let desk = desk_with(&format!("{PASSES}; {test}"));
        desk.grade_one("xv6").assert(0, &format!("pass 10/10\n    remark: {remark}"));
        assert!(desk.read("results/xv6/feedback.txt").contains(&format!("at no cost: {remark}")));
        desk.grade("xv6", &["--only=null", "--strict=0"]).assert(0, "10/10");
        desk.grade("xv6", &["--only=null", "--strict=1"]).assert(1, remark).assert(1, "\n0/10");
    }
}

#[test]
fn the_words_of_a_pass_alone_earn_nothing() {
    let desk = desk_with("echo 'TEST PASSED'");
    desk.grade("xv6", &[])
        .assert(1, "the words of a pass were printed, but not by the test program")
        .assert(1, "check: a pass may have been faked\n0/220\n");
}

#[test]
fn a_flood_of_output_keeps_its_start_and_its_end() {
    let desk = desk_with(&format!("yes {} | head -c 5000000; {PASSES}", "x".repeat(999)));
    desk.grade("xv6", &["--only", "null", "--time-limit", "120"]).assert(0, "10/10");
    let transcript = desk.read("results/xv6/null.txt");
    assert!(transcript.len() < 4_000_000 && transcript.contains("[output left out]"));
    assert!(transcript.starts_with("init: starting sh") && transcript.contains("TEST PASSED"));
}

#[test]
fn hangs_are_named() {
    let limited = |desk: &Desk| desk.grade("xv6", &["--only", "null", "--time-limit", "1"]);
    let desk = desk_with("echo CHECK: it must end; sleep 600");
    limited(&desk).assert(1, "it must end, but it hung for 1 s");

    desk.write("xv6/tools/sign.sh", "#!/bin/sh\nsleep 600\n");
    limited(&desk).assert(1, "build failed: it took over 3 s");
}

#[test]
fn a_kernel_that_never_boots_is_tried_twice() {
    let desk = desk_with(PASSES);
    desk.write("xv6/kernel/boot.sh", "echo boot >>boots");
    let tree = Tree::copy_of(&desk.path("xv6")).unwrap();
    let report = grade_tree(&tree, &Options::default()).unwrap();
    assert!(report.points() == 0 && report.problem().starts_with("xv6 must boot"), "{report}");
    assert_eq!(tree.read("boots").unwrap(), "boot\nboot\n");
}

#[test]
fn a_test_that_does_not_compile_costs_only_itself() {
    let desk = desk_with(PASSES);
    let check = "\t@! grep -q '\"null2\\?.c\"' user/tester.c || { echo \"shared.h:9: undefined reference to 'shmem_count'\"; false; }\n";
    desk.write("xv6/Makefile", MAKEFILE.replace("\t@sh", &format!("{check}\t@sh")));
    desk.grade("xv6", &[])
        .assert(1, "int shmem_count(int page_number) and user/usys.S define it, but the test did not build (undefined ref")
        .assert(1, "\n200/220\n");
}

#[test]
fn a_build_failure_is_named_by_its_first_error() {
    let desk = desk_with(PASSES);
    for (makefile, reason) in [
        ("xv6.img:\n\t@echo 'mkfs: the disk is full'; false", "mkfs: the disk is full"),
        ("xv6.img:\n\t@printf 'rustvm: stale:\\n  a.rs\\nadvice\\n'; false", "rustvm: stale: a.rs"),
        ("all:", "make: *** No rule to make target 'xv6.img'.  Stop."),
        ("xv6.img:\n    spaces", "Makefile:2: *** missing separator.  Stop."),
        ("xv6.img fs.img:\n\t@touch xv6.img", "it made no fs.img"),
    ] {
        desk.write("xv6/Makefile", makefile);
        let reason = format!("build failed: {reason}\n    see results/xv6/build.txt");
        desk.grade("xv6", &[]).assert(1, &reason).assert(1, "\n0/220\n");
    }
}

#[test]
fn grading_changes_neither_the_tree_nor_what_its_links_point_to() {
    let desk = Desk::new();
    desk.mock_tree("in/xv6", PASSES);
    desk.write("in/precious", "precious");
    desk.shell("rm in/xv6/user/*.c; ln -s nowhere in/xv6/dangling; mkfifo in/xv6/user/.fifo");
    for link in ["user/tester.c", "user/echo.c", "fs.img"] {
        symlink(desk.path("in/precious"), desk.path("in/xv6").join(link)).unwrap();
    }
    let listing = || desk.shell("ls -lR --full-time in; cat in/precious");
    let before = listing();
    desk.grade("in/xv6", &["--only", "shmem_access_exec"]).assert(0, "10/10");
    assert_eq!(listing(), before);

    desk.shell("rm in/xv6/user/.fifo; mv in/xv6/user in/user; ln -s ../user in/xv6/user");
    let before = snapshot(&desk.path("in"));
    desk.grade_one("in/xv6").assert(1, "user was left out: it links to outside the tree");
    assert_eq!(snapshot(&desk.path("in")), before);
}

#[test]
fn only_the_exec_tests_replace_echo() {
    let desk = desk_with("grep -q 'own echo' user/echo.c && echo TEST PASSED");
    let answer = desk.grade("xv6", &[]);
    let failed: Vec<_> = answer
        .text
        .lines()
        .filter(|row| row.contains("FAIL"))
        .map(|row| row.split(' ').next().unwrap())
        .collect();
    assert_eq!(failed, TESTS.into_iter().filter(|test| test.contains("exec")).collect::<Vec<_>>());
}

#[test]
fn bad_arguments_are_refused_before_any_grading() {
    let desk = desk_with(PASSES);
    desk.write("empty/notes.txt", "notes");
    desk.grade("xv6", &["--only", "null,nul"])
        .assert(2, "no test is named `nul`")
        .assert(2, "shmem_count_exec");
    desk.grade("missing", &[]).assert(2, "missing does not exist");
    desk.grade("empty", &[]).assert(2, "empty holds no archive, and no xv6 tree");
    desk.grade("xv6", &["--csv", "missing/scores.csv"])
        .assert(2, "cannot write missing/scores.csv");
    desk.grade("xv6", &["--csv", "xv6/Makefile"]).assert(2, "no row has the headings");
    answer(desk.xtask(&["grade", "--xv6", "xv6"]).env("QEMU", "absent"))
        .assert(2, "QEMU=absent names no program");
    assert!(!desk.path("results").exists());
}

#[test]
fn a_tilde_that_the_shell_left_alone_means_home() {
    let desk = desk_with(PASSES);
    let mut xtask = desk.xtask(&["grade", "--xv6=~/xv6", "--only=null"]);
    answer(xtask.env("HOME", desk.path(""))).assert(0, "10/10");
}
