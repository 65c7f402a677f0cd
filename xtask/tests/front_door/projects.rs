//! The commands for those who work on rustvm, or take it elsewhere. `adopt`, `patches` and `check`
//! need a C kernel, and so are typed in the `series` suite.

use crate::checkout::{Checkout, Says};
use anyhow::Result;
use testkit::host_limit;

#[test]
fn test_and_stress_run_what_is_asked_for() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.typed("make test ONLY=grade::odd_ids").says("\n1 passed, 0 failed\n")?;
    checkout.typed("make test ONLY=grade::the_choice_of_tests").says("\n1 passed, 0 failed\n")?;
    checkout.typed("make test ONLY=grade::no_such_test").refuses("\n0 passed, 0 failed\n")?;
    checkout.typed("make test ONLY=grades").refuses("There are: core races")?;
    let said = checkout
        .typed("make stress SEED=7 ONLY=userland::random_keys")
        .says("\n1 passed, 0 failed\n")?;
    assert!(said.contains("SEED=7"), "{said}");
    Ok(())
}

#[test]
fn lint_reads_every_makefile_for_what_a_macs_make_lacks() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("mkdir .ci && touch .ci/run")?;
    checkout.typed("make lint ONLY=portable")?.check()?;

    let found = checkout.shell("find patches rustvm xv6 -name '*.mk' ! -path 'xv6/rust/*'")?;
    let makefiles = found.lines().chain(["Makefile", "xv6/Makefile"]);
    for file in makefiles.clone() {
        checkout.write(file, &(checkout.read(file)? + "a: private B = c\n"))?;
    }
    let said = checkout.typed("sh scripts/lint.sh lint portable").refuses("no `private`")?;
    makefiles.for_each(|file| assert!(said.contains(&format!("\n{file}:")), "{said}"));
    Ok(())
}

#[test]
fn format_mends_what_lint_finds() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("echo 'int   untidy ;' >>xv6/user/echo.c")?;
    checkout.typed("make lint ONLY=clang-format").refuses("xv6/user/echo.c")?;
    checkout.typed("make format ONLY=clang-format")?.check()?;
    assert!(checkout.read("xv6/user/echo.c")?.ends_with("\nint untidy;\n"));
    checkout.typed("make lint ONLY=clang-format")?.check()?;
    checkout.typed("make lint ONLY=tidy").refuses("It has: rustfmt").map(drop)
}

#[test]
fn prove_proves_the_theorems_that_are_named() -> Result<()> {
    let checkout = Checkout::with_large_library()?;
    if checkout.shell("python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'").is_err() {
        host_limit("make prove needs Python 3.11");
        return checkout.typed("make prove").refuses("Python 3.11").map(drop);
    }
    checkout.typed("make prove ONLY=shmem_count,frame_free").says("\n5 passed, 0 failed\n")?;
    checkout.typed("sh scripts/prove.sh --help").says("--planted").map(drop)
}

/// cargo-mutants takes minutes to install, so here a script reports in its place.
#[test]
fn mutants_are_tried_on_both_maps_and_counted() -> Result<()> {
    let checkout = Checkout::new()?;
    let stand_in = r#"#!/bin/sh
        [ "$2" != --version ] || exit 0
        echo "$RUSTVM_CONFIG $*"; mkdir -p mutants.out; cd mutants.out; : >timeout.txt
        case $RUSTVM_CONFIG$* in *large*) now=$LATER ;; *) now=18; seq 20 >missed.txt ;; esac
        left=$(($(wc -l <missed.txt) - now))
        seq $now >caught.txt; seq $left >missed.txt; exit 2"#;
    checkout.write("../cargo-mutants", stand_in)?;
    checkout.shell("chmod +x ../cargo-mutants")?;
    let said = checkout
        .typed("PATH=$PWD/..:$PATH:${CARGO_HOME:-~/.cargo}/bin LATER=1 make mutants ONLY=claim")
        .says("19 of 20")?;
    assert!(said.contains("course.h mutants --re=claim") && said.contains("large.h"), "{said}");
    checkout
        .typed("PATH=$PWD/..:$PATH:${CARGO_HOME:-~/.cargo}/bin LATER=0 make mutants")
        .refuses("18 of 20")
        .map(drop)
}

#[test]
#[ignore = "installs cargo-mutants"]
fn real_mutants_are_caught() -> Result<()> {
    Checkout::new()?.typed("make mutants ONLY=entry_index").says("mutants caught, ").map(drop)
}

#[test]
fn bench_sets_two_trees_side_by_side() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("cp -pR xv6 ..; cp -pR xv6 ../xv6-public; rm docs/cost.svg")?;
    let table = checkout
        .typed("make bench XV6=../xv6 BASE=../xv6-public CHART=docs/cost.svg BOOTS=0")
        .says("xv6, against xv6-public")?;
    let row = table.lines().find(|row| row.starts_with("checked_call")).unwrap();
    assert!(row.ends_with(" 1.00x"), "{table}");
    assert!(checkout.read("docs/cost.svg")?.contains("xv6-public"));
    checkout.typed("size xv6/rust/*.o").says("rustvm.o").map(drop)
}

#[test]
#[ignore = "boots both maps many times"]
fn bench_times_this_tree() -> Result<()> {
    Checkout::new()?.typed("make bench BOOTS=1").says("idle, rustvm, the large map").map(drop)
}

#[test]
fn library_and_package_write_what_another_kernel_needs() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("mkdir ../os; cp tests/library/map.h ../os")?;
    checkout.typed("make library CONFIG=../os/map.h OUT=../os/rustvm").says("Wrote librustvm.a")?;
    assert_eq!(
        checkout.shell("ls -1 ../os/rustvm")?,
        "librustvm.a\npmap.h\nrustvm.h\nrustvm_map.h\n"
    );
    checkout.typed("PATH=$PATH:${CARGO%/*} cargo package --list").says("rustvm/lib.rs").map(drop)
}

#[test]
fn cargo_doc_shows_the_api() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout
        .typed("BROWSER=echo PATH=$PATH:${CARGO%/*} cargo doc --open")
        .says("rustvm/index.html")?;
    assert!(checkout.read("target/doc/rustvm/index.html")?.contains("struct.Space.html"));
    Ok(())
}
