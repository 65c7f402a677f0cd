//! Our own tree, graded and handed in.

use crate::support::{Desk, assert_ends};
use anyhow::Result;
use std::fs;
use std::io::{BufRead, BufReader};
use xtask::grade::{Options, grade_tree};
use xtask::harness::{Tree, compile_rust, repo_root};
use xtask::submit::pack;

/// Takes the archive through the course's steps with none of the grader's repairs. The submission
/// as a whole is graded by `make submit`, so one test that replaces both programs is enough here.
fn assert_passes_as_it_is(desk: &Desk, archive: &str) -> Result<()> {
    desk.shell(&format!("mkdir elsewhere; tar -xzf {archive} -C elsewhere"));
    let mut tree = Tree::copy_of(&desk.path("elsewhere/xv6"))?;
    tree.hide_rust()?;
    let options = Options { tests: vec!["shmem_access_exec"], ..Options::default() };
    for _before_and_after_cleaning in 0..2 {
        let report = grade_tree(&tree, &options)?;
        assert!(report.passed_all(), "{report}");
        tree.make(&["clean"], options.build_limit())?.check()?;
    }
    Ok(())
}

#[test]
#[ignore = "long"]
fn packs_an_archive_that_stands_alone() -> Result<()> {
    let desk = Desk::new();
    compile_rust("course")?;
    pack(&repo_root().join("xv6"), &desk.path("1_proj3.tar.gz"))?;
    assert_passes_as_it_is(&desk, "1_proj3.tar.gz")?;

    let listing = desk.shell("tar -tzf 1_proj3.tar.gz");
    let has = |name| listing.lines().any(|line| line == name);
    assert!(has("xv6/rust/Cargo.lock") && has("xv6/rust/rustvm/lib.rs"), "{listing}");
    let built = |name: &&str| {
        [".o", ".d", ".img", "/build", "/target", "/kernel/kernel"]
            .iter()
            .any(|end| name.ends_with(end))
    };
    assert_eq!(listing.lines().filter(built).collect::<Vec<_>>(), ["xv6/rust/rustvm.o"]);

    pack(testkit::built()?.path(), &desk.path("again.tar.gz"))?;
    assert!(fs::read(desk.path("again.tar.gz"))? == fs::read(desk.path("1_proj3.tar.gz"))?);
    Ok(())
}

#[test]
#[ignore = "long"]
fn the_assignments_own_tar_command_works_after_a_build() -> Result<()> {
    let (desk, tree) = (Desk::new(), testkit::built()?);
    desk.shell(&format!("tar -czvf 1_proj3.tar.gz -C '{}/..' xv6", tree.path().display()));
    assert_passes_as_it_is(&desk, "1_proj3.tar.gz")
}

#[test]
#[ignore = "long"]
fn survives_a_trip_through_windows() -> Result<()> {
    let desk = Desk::new();
    compile_rust("course")?;
    pack(&repo_root().join("xv6"), &desk.path("a.tar.gz"))?;
    desk.shell(
        r"tar -xzf a.tar.gz
        find xv6 -type f ! -name '*.o' -exec sed -i 's/$/\r/' {} + -exec chmod 644 {} +
        tar -czf a.tar.gz xv6",
    );
    desk.grade_one("a.tar.gz").assert(0, "10/10");
    Ok(())
}

#[test]
#[ignore = "long"]
fn a_library_that_does_not_fit_stops_a_build_without_rust() -> Result<()> {
    let mut tree = testkit::built()?;
    tree.hide_rust()?;
    for (file, old, new) in [
        ("rust/rustvm/lib.rs", "//!", "//! Edited."),
        ("rust/rustvm/include/rustvm.h", "RUSTVM_SHARED_PAGES = 4", "RUSTVM_SHARED_PAGES = 5"),
        ("include/param.h", "0xA0000", "0x90000"),
    ] {
        let original = tree.read(file)?;
        tree.write(file, original.replacen(old, new, 1))?;
        // An old time must not hide the change.
        fs::File::open(tree.path().join(file))?.set_modified(std::time::UNIX_EPOCH)?;
        let error = tree.build().expect_err(file).to_string();
        assert!(
            error.contains("must be rebuilt") && error.contains(file.rsplit('/').next().unwrap()),
            "{error}"
        );
        tree.write(file, original)?;
    }
    // Nor do new times alone call for Rust.
    tree.build()
}

#[test]
#[ignore = "compiles the library from nothing"]
fn a_library_that_does_not_fit_is_rebuilt_for_the_archive() -> Result<()> {
    let (desk, tree) = (Desk::new(), Tree::ours()?);
    let file = "rust/rustvm/calls/violation.rs";
    tree.write(file, tree.read(file)?.replace("null pointer read", "edited pointer read"))?;
    pack(tree.path(), &desk.path("a.tar.gz"))?;
    desk.grade_one("a.tar.gz").assert(0, "10/10");
    assert!(desk.read("results/a/null.txt").contains("edited pointer read at 0x0"));

    // A folder compiles its own, in confinement.
    desk.grade_one(tree.path().to_str().unwrap()).assert(0, "10/10");
    assert!(desk.read("results/xv6/null.txt").contains("edited pointer read at 0x0"));

    #[cfg(target_os = "linux")]
    {
        let mut old = crate::confinement::grader_on_old_linux(&desk, 1);
        desk.shell(&format!("cp -R '{}' xv6", tree.path().display()));
        crate::support::answer(old.env("HOME", std::env::home_dir().unwrap())).assert(0, "10/10");
    }
    Ok(())
}

/// The course's harness kills nothing.
#[test]
fn closing_the_terminal_ends_qemu() -> Result<()> {
    let tree = testkit::built()?;
    let mut make = tree.make_command()?;
    let limited = "QEMU=timeout --foreground 120 qemu -pidfile qemu.pid";
    make.args(["qemu-nox", "CPUS=1", limited]);
    let (terminal, child_end) = pty_process::blocking::open()?;
    let mut make = pty_process::blocking::Command::from(make).spawn(child_end)?;
    let mut lines = BufReader::new(terminal).lines().map_while(Result::ok);
    assert!(lines.any(|line| line.contains("cpu0: starting")));
    let qemu = tree.read("qemu.pid")?;
    drop(lines);
    assert_ends(&qemu);
    make.wait()?;
    Ok(())
}
