//! `xtask submit` on a course tree.

use crate::support::{Answer, Desk, MAKEFILE, PASSES, answer, snapshot};
use std::fs;

fn submit(desk: &Desk, id: &str) -> Answer {
    answer(&mut desk.xtask(&["submit", "--xv6", "work", "--out", ".", "--id", id]))
}

#[test]
fn the_archive_holds_the_sources_and_no_litter() {
    let desk = Desk::new();
    desk.mock_tree("work", PASSES);
    desk.shell(
        "cd work; mkdir .git; cp /bin/sh kernel/kernel
        touch .git/HEAD .DS_Store ._Makefile xv6.img fs.img fs.img.1 1_proj3.tar.gz
        touch kernel/main.o kernel/main.d kernel/main.c~ kernel/generated.txt kernel/given.o",
    );
    let before = snapshot(&desk.path("work"));
    submit(&desk, "20261234").assert(0, "220/220\nWrote ./20261234_proj3.tar.gz");
    assert_eq!(snapshot(&desk.path("work")), before);

    let listing = desk.shell("tar -tzf 20261234_proj3.tar.gz");
    assert_eq!(
        listing.replace('\n', " "),
        "xv6/ xv6/Makefile xv6/kernel xv6/kernel/boot.sh xv6/kernel/given.o \
        xv6/kernel/main.c xv6/tools xv6/tools/sign.sh xv6/user xv6/user/echo.c xv6/user/tester.c "
    );
    assert_eq!(
        desk.shell("tar -xzOf 20261234_proj3.tar.gz xv6/user/tester.c"),
        desk.read("work/user/tester.c")
    );
}

#[test]
fn compiling_the_library_leaves_no_litter_in_the_archive() {
    let desk = Desk::new();
    desk.mock_tree("work", PASSES);
    desk.shell(
        r"cd work; mkdir -p rust/rustvm
        printf '.PHONY: rust\nrust:\n\ttouch rust/rustvm.o rust/rustvm-large.o rust/rustvm-large.stamp kernel/main.d\n' >>Makefile",
    );
    submit(&desk, "1").assert(0, "220/220");
    assert_eq!(
        desk.shell(r"tar -tzf 1_proj3.tar.gz | grep '\.[do]$\|large'"),
        "xv6/rust/rustvm.o\n"
    );
}

#[test]
fn times_modes_and_line_ends_of_makefiles_do_not_change_the_bytes() {
    let desk = Desk::new();
    desk.mock_tree("work", PASSES);
    submit(&desk, "1").assert(0, "Wrote");
    desk.write("work/Makefile", MAKEFILE.replace('\n', "\r\n"));
    desk.shell("touch -d yesterday work/*/*; chmod 600 work/*/*");
    submit(&desk, "1").assert(0, "the same as before");
    desk.write("work/README", "new");
    submit(&desk, "1").assert(0, "replacing the earlier one");
}

#[test]
fn a_failure_writes_no_archive_and_spares_an_earlier_one() {
    let desk = Desk::new();
    desk.mock_tree("work", PASSES);
    submit(&desk, "1").assert(0, "Wrote");
    let earlier = fs::read(desk.path("1_proj3.tar.gz")).unwrap();

    desk.mock_tree("work", "grep -q bounds.c user/tester.c || echo TEST PASSED");
    submit(&desk, "1")
        .assert(2, "scores 210/220")
        .assert(2, "1_proj3.tar.gz is from an earlier run");
    submit(&desk, "2").assert(2, "No archive was written.\n");
    assert_eq!(fs::read(desk.path("1_proj3.tar.gz")).unwrap(), earlier);
    assert_eq!(desk.shell("ls -1A"), "1_proj3.tar.gz\nresults\nwork\n");
}

#[test]
fn a_tree_that_needs_rust_or_its_surroundings_is_not_handed_in() {
    let desk = Desk::new();
    desk.mock_tree("work", PASSES);
    desk.write("beside", "");
    for (needs, reason) in
        [("cargo --version", "cargo: not found"), ("cat ../beside", "No such file")]
    {
        desk.write("work/Makefile", MAKEFILE.replace("@./tools", &format!("@{needs} && ./tools")));
        submit(&desk, "1").assert(2, reason).assert(2, "No archive was written");
    }
}

#[test]
fn neither_a_remark_nor_a_mend_is_let_through() {
    let desk = Desk::new();
    desk.mock_tree("work", "echo REMARK: untidy; echo TEST PASSED");
    submit(&desk, "1").assert(2, "untidy").assert(2, "No archive was written");

    desk.mock_tree("work", PASSES);
    desk.write("work/Makefile", MAKEFILE.replace("@./tools", "@gcc-4.4 --version\n\t@./tools"));
    desk.grade_one("work").assert(0, "mended in the copy");
    submit(&desk, "1").assert(2, "gcc-4.4").assert(2, "No archive was written");
}

#[test]
fn odd_ids_are_refused() {
    let desk = Desk::new();
    answer(&mut desk.xtask(&["submit"])).assert(2, "make submit ID=20261234");
    submit(&desk, "").assert(2, "give your student ID");
    for id in ["../1", "a/b", "1 2", "-1", ".", "<ID>", "２０２６", "1\n", &"9".repeat(65)] {
        submit(&desk, id).assert(2, "is not a student ID");
    }
    submit(&desk, "1_proj3.tar.gz").assert(2, "give the ID alone");
    assert_eq!(desk.shell("ls -A"), "");
}
