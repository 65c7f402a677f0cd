//! What is in the compiled kernel and library.

use crate::support::shell;
use anyhow::Result;
use regex::Regex;
use std::collections::BTreeSet;
use xtask::harness::Tree;

/// The instructions that touch floating-point or vector registers.
fn floating_point_in(tree: &Tree, file: &str) -> Result<Vec<String>> {
    let listing = shell(tree.path(), &format!("objdump -d --no-show-raw-insn {file}"))?;
    let forbidden = Regex::new(r":\t(f[a-z0-9]{2,}|emms|(ld|st)mxcsr)\b|%[xyz]?mm\d|%st\b")?;
    assert!(listing.contains("\tret"), "nothing was disassembled:\n{listing}");
    Ok(listing.lines().filter(|line| forbidden.is_match(line)).map(String::from).collect())
}

pub fn assert_no_floating_point(tree: &Tree) -> Result<()> {
    let saves_or_restores = Regex::new(r":\t(fninit|fnsave|frstor)\b")?;
    let mut found = floating_point_in(tree, "kernel/kernel")?;
    assert_eq!(found.len(), floating_point_in(tree, "build/kernel/fpu.o")?.len(), "{found:?}");
    found.retain(|line| !saves_or_restores.is_match(line));
    assert_eq!(found, [""; 0]);
    Ok(())
}

#[test]
fn the_kernel_only_saves_and_restores_floating_point_registers() -> Result<()> {
    let tree = testkit::built()?;
    assert_no_floating_point(&tree)?;

    tree.write("sample.s", "fld1\nmovaps %xmm0, %xmm1\npaddb %mm0, %mm1\nret\n")?;
    shell(tree.path(), "as --32 -o sample.o sample.s")?;
    assert_eq!(floating_point_in(&tree, "sample.o")?.len(), 3, "the check has gone blind");
    Ok(())
}

#[test]
fn the_library_exports_the_contract_and_needs_four_services() -> Result<()> {
    let tree = testkit::built()?;
    let symbols = |options: &str| -> Result<BTreeSet<String>> {
        let listing =
            shell(tree.path(), &format!("nm -P {options} rust/rustvm.o | cut -d' ' -f1"))?;
        Ok(listing.lines().map(String::from).collect())
    };
    let header = tree.read("rust/rustvm/include/rustvm.h")?;
    let declaration = Regex::new(r"(rustvm_\w+)\(")?;
    let names = declaration.captures_iter(&header).map(|found| found[1].to_owned());
    // The header itself defines this one, and the library does without it if it must.
    let (bridge, its_type) = ("rustvm_call_kernel", "rustvm_kernel_function");
    let declared = names.filter(|name| name != bridge && name != its_type).collect();
    assert_eq!(symbols("--extern-only --defined-only")?, declared);
    assert_eq!(
        Vec::from_iter(symbols("--undefined-only")?),
        ["panic", "popcli", "pushcli", "readi", bridge]
    );
    Ok(())
}
