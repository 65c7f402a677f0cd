//! `adopt` reports success only for a tree that builds and boots, and says whose fault it is if not.
//! `check` says why it fails.

use crate::c_kernel::course;
use crate::refusals::assert_refused;
use anyhow::Result;
use std::time::Duration;
use xtask::guest_tests::tests_in;
use xtask::series::Testbed;

#[test]
#[ignore = "long"]
fn a_tree_that_never_built_is_told_why() {
    let work = course();
    work.shell("rm README");
    work.append("kernel/pipe.c", "#warning not an error: only noise\n");
    assert_refused(
        &work,
        r"does not build, even without the series:\n +The file README is missing",
    );
}

#[test]
#[ignore = "long"]
fn a_tree_that_only_the_series_would_stop_from_building_is_left_alone() {
    let work = course();
    work.append("kernel/pipe.c", "#define POOL(a, b) a##b\nvoid POOL(rustvm_, init)(void) {}\n");
    assert_refused(&work, r"(?s)builds without the series, but not with it.*rustvm_init");
}

#[test]
#[ignore = "long"]
fn a_quote_shows_the_error_however_much_follows_it() {
    let work = course();
    work.append("kernel/pipe.c", &format!("#error first\n{}", "#warning more\n".repeat(20)));
    assert_refused(&work, "error: #error first");
}

#[test]
#[ignore = "long"]
fn or_from_booting() {
    let work = course();
    work.replace("user/init.c", r"(?m)^main\(.*\n\{\n", "$0  *(volatile char *)\"literal\" = 0;\n");
    assert_refused(&work, r"(?s)boots without the series, but not with it.*kill proc");
}

#[test]
#[ignore = "waits for two shells that never come"]
fn a_tree_that_asks_for_a_login_is_adopted_with_a_note() {
    let work = course();
    let login = "$0  mknod(\"tty\", 1, 1);\n  char key;\n  while (read(open(\"tty\", 0), &key, 1)) continue;\n";
    work.replace("user/init.c", r"(?m)^main\(.*\n\{\n", login);
    assert!(work.adopt().contains("only the kernel was tried"));
}

#[test]
#[ignore = "waits for a shell that never comes"]
fn the_check_says_that_a_boot_timed_out() {
    let work = course().patched();
    work.replace("user/init.c", r"(?m)^main\(.*\n\{\n", "$0  sleep(1 << 30);\n");
    let report = work.xtask("check", &[]).unwrap_err();
    assert!(report.contains("FAIL  booting: it timed out after 30 s"), "{report}");
    assert!(!report.contains("vm/"), "{report}");
}

#[test]
#[ignore = "waits for a test that never ends"]
fn or_in_which_case_a_test_did() -> Result<()> {
    let work = course().patched();
    let hang = "$0  if (strncmp(proc->name, \"tester\", 6) == 0)\n    for (;;)\n      yield();\n";
    work.replace("kernel/sysproc.c", r"sys_sbrk\(void\)\n\{\n", hang);
    let bed = Testbed::with_tester(work.path())?;
    bed.tree.build()?;
    let mut test = tests_in("vm")?.into_iter().find(|it| it.name == "vm/sbrk").unwrap();
    test.limit = Duration::from_secs(10);
    let reason = test.run(&bed.tree).unwrap_err().root_cause().to_string();
    assert!(reason.starts_with("it timed out after 10 s, in the case "), "{reason}");
    Ok(())
}
