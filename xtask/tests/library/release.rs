//! What was written against a release still works, unchanged, on today's library.

use crate::shell;
use anyhow::{Context, Result};
use std::time::Duration;
use xtask::guest_tests::boot_for;
use xtask::harness::{Boot, Program, Scratch, Tree, compile_rust};

const RELEASES: [&str; 3] = ["75b9285", "e293c0e", "dc2d2d1"];

/// The release's files, with today's crate in place of its own.
fn release(commit: &str) -> Result<Scratch> {
    let scratch = Scratch::new()?;
    let unpack = format!(
        r#"git -C "$0" archive -o "$PWD/release.tar" {commit} xv6 tests scripts && tar -xf release.tar
        for part in rustvm build.rs Cargo.toml Cargo.lock; do cp -R "$0/$part" .; done"#
    );
    shell(scratch.path(), &unpack)?.check().context("this test needs the repository's history")?;
    Ok(scratch)
}

/// Its `xv6/`, built in that folder as in a clone, and then copied out to stand alone.
fn its_kernel(release: &Scratch) -> Result<Tree> {
    compile_rust("course")?;
    // The stamp goes by content, so the compiled library is used only if it fits this kernel too.
    let build = r#"mkdir xv6/rust && cp "$0"/xv6/rust/rustvm.o "$0"/xv6/rust/rustvm.stamp xv6/rust
        ln -s "$0/target" target && make -C xv6"#;
    shell(release.path(), build)?.check()?;
    let mut tree = Tree::copy_of(&release.path().join("xv6"))?;
    tree.hide_rust()?;
    Ok(tree)
}

fn run_its_tests(release: &Scratch, tree: &Tree, names: &str) -> Result<()> {
    let folder = release.path().join("tests/guest");
    for file in shell(&folder, &format!("ls {names}"))?.check()?.split_whitespace() {
        let program = Program::load(&folder.join(file))?;
        tree.run(&program, &boot_for(&program)?)?.check().context(file.to_owned())?;
    }
    Ok(())
}

#[test]
#[ignore = "long"]
fn each_kernel_builds_and_passes() -> Result<()> {
    RELEASES.iter().try_for_each(|commit| builds_and_passes(commit).context(*commit))
}

fn builds_and_passes(commit: &str) -> Result<()> {
    let release = release(commit)?;
    let tree = its_kernel(&release)?;
    run_its_tests(&release, &tree, "vm/kernel_writes.c vm/promises.c")?;

    // On two CPUs, its test of orphans fails if the host holds up init's.
    let mut guest = tree.boot(&Boot::default().cpus(1).limit(Duration::from_secs(300)))?;
    guest.wait_for_shell()?;
    let said = guest.command("usertests")?;
    assert!(said.contains("ALL TESTS PASSED"), "{said}");
    Ok(())
}

#[test]
#[ignore = "the long form"]
fn each_kernel_passes_each_of_its_tests_of_memory() -> Result<()> {
    for commit in RELEASES {
        let release = release(commit)?;
        // A kernel that maps files without the page cache gets a copy for each map, as it did.
        let maps_files = release.path().join("tests/guest/maps").exists();
        let names = if maps_files { "vm/*.c maps/files.c" } else { "vm/*.c" };
        run_its_tests(&release, &its_kernel(&release)?, names).context(commit)?;
    }
    Ok(())
}

/// They use all of the Rust API, and implement its two traits. But the first release's also know how
/// many frames a space had, and two parts are only compiled:
/// - `versus_model`, whose audit reads a space's private words;
/// - `while_a_file_is_saved…`, which expects `munmap` to sleep half-way, with the map still there.
#[test]
#[ignore = "the long form"]
fn the_host_tests_of_each_pass() -> Result<()> {
    // Nearly all of the time goes on compiling, so the dependencies are built once, and unoptimised.
    let target = Scratch::new()?;
    let test = format!(
        "sed -i.old 's/SPACE_FRAMES: u32 = 3/SPACE_FRAMES: u32 = 4/' tests/core/sim/mod.rs
        touch tests/core/main.rs
        CARGO_PROFILE_TEST_OPT_LEVEL=0 sh rustvm/link/cargo.sh test --locked --test core \\
          --target-dir '{}' -- --skip versus_model --skip while_a_file_is_saved_for_the_last_time",
        target.path().display()
    );
    for commit in RELEASES {
        let said = shell(release(commit)?.path(), &test)?.check().context(commit)?;
        assert!(said.contains("test fork::") && said.contains(" passed; 0 failed"), "{said}");
    }
    Ok(())
}
