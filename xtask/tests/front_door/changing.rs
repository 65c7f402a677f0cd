//! The changes to the library that `docs/extending.md` shows, made as it says and then run.

use crate::checkout::{Checkout, Says};
use anyhow::{Context, Result, ensure};
use regex::Regex;
use std::collections::BTreeSet;
use xtask::harness::{Boot, Program, Tree};

const DEBUG_PRINT: &str = "A debug print";
const DIRTY_PAGES: &str = "A count of dirty pages";
const GROWING_STACK: &str = "A growing stack";
const NEW_FIELD: &str = "A new field of an address space";
const NEW_KIND: &str = "A new kind of region";
const MORE_SHARED_PAGES: &str = "More shared pages";

fn section(checkout: &Checkout, heading: &str) -> Result<String> {
    let page = checkout.read("docs/extending.md")?;
    let (_, rest) = page.split_once(&format!("\n### {heading}\n")).context(heading.to_owned())?;
    Ok(rest.split("\n### ").next().unwrap_or(rest).to_owned())
}

fn replace_once(checkout: &Checkout, file: &str, old: &str, new: &str) -> Result<()> {
    let text = checkout.read(file)?;
    let count = text.matches(old).count();
    ensure!(count == 1, "docs/extending.md expects this once in {file}, not {count} times:\n{old}");
    checkout.write(file, &text.replace(old, new))
}

/// The lines of a diff as they are before it or after it, which is without those of the other sign.
fn side(hunk: &str, other_sign: char) -> String {
    let lines = hunk.lines().filter(|line| !line.starts_with(other_sign));
    lines.map(|line| format!("{}\n", &line[1..])).collect()
}

/// A checkout with the listings of these sections applied. Rust goes at the end of a file.
fn changed(headings: &[&str]) -> Result<Checkout> {
    let (checkout, listing) = (Checkout::new()?, Regex::new(r"(?s)```(rust|diff)(\n.*?)\n```")?);
    for heading in headings {
        let text = section(&checkout, heading)?;
        ensure!(listing.is_match(&text), "{heading} has no listing");
        for (_, [language, code]) in listing.captures_iter(&text).map(|it| it.extract()) {
            for piece in code.split(if language == "diff" { "\n--- " } else { "\n// " }).skip(1) {
                let (file, lines) = piece.split_once('\n').context("a file with no lines")?;
                let file = format!("rustvm/{file}");
                if language == "diff" {
                    replace_once(&checkout, &file, &side(lines, '+'), &side(lines, '-'))?;
                } else {
                    checkout.write(&file, &format!("{}{lines}\n", checkout.read(&file)?))?;
                }
            }
        }
    }
    Ok(checkout)
}

fn built(checkout: &Checkout) -> Result<Tree> {
    let said = checkout.shell("make")?;
    ensure!(!said.contains("warning"), "{said}");
    Tree::copy_of(&checkout.path("xv6"))
}

/// Runs a program that must meet each `NEED` in `body`, and returns what the console showed.
fn run(tree: &Tree, definitions: &str, body: &str) -> Result<String> {
    let source = format!(
        r#"#include "types.h"
        #include "user.h"
        #define NEED(claim) if (!(claim)) printf(1, "not so: %s\nTEST FAILED\n", #claim), exit()
        {definitions}
        int main(void) {{ {body}
        printf(1, "TEST PASSED\n"); exit(); }}"#
    );
    tree.run(&Program::new(source), &Boot::default())?.check()
}

/// The long tests compile them.
#[test]
fn each_listing_fits_the_library() -> Result<()> {
    changed(&[DEBUG_PRINT, DIRTY_PAGES, GROWING_STACK, NEW_FIELD, NEW_KIND, MORE_SHARED_PAGES])
        .map(drop)
}

/// Besides the manual's print there is one in a low layer, which runs at boot and under the memory
/// lock. Its line is longer than the buffer, and holds what `cprintf` would take for a format.
#[test]
#[ignore = "long"]
fn a_debug_print_shows_in_the_kernel_and_in_the_host_tests() -> Result<()> {
    let checkout = changed(&[DEBUG_PRINT])?;
    let add = "pub fn add(&mut self, ram: Range<u32>) {\n";
    let print =
        r#"debug!("100%s {:é>200} {:?}", u64::MAX / u64::from(ram.end / ram.end), Some("a"));"#;
    replace_once(&checkout, "rustvm/frames/pool.rs", add, &format!("{add}{print}\n"))?;
    let long_line = format!("100%s {:é>200} Some(\"a\")\n", u64::MAX);

    let manual = section(&checkout, DEBUG_PRINT)?;
    let shown = manual.split("```text\n").nth(1).and_then(|rest| rest.split("...").next());
    let console = run(&built(&checkout)?, "", "NEED(shmem_access(2));")?;
    assert!(console.contains(shown.context("no output is shown")?), "{console}");
    assert!(console.contains(&long_line), "{console}");

    // Another profile, so that this build does not take the place of the original's in `target`.
    let host = "RUST_TEST_NOCAPTURE=1 CARGO_PROFILE_TEST_OPT_LEVEL=0 \
        sh rustvm/link/cargo.sh test --locked --test core shared::";
    let said = checkout.typed(host).says(" is at 0x9f000, in Frame(")?;
    assert!(said.contains(&long_line), "{said}");
    Ok(())
}

/// `uptime` gives the count.
const COUNTS_DIRTY_PAGES: &str = r#"
    volatile char *pages = sbrk(5 * 4096);
    int ends[2], sum = pipe(ends) + write(ends[1], "x", 1), before = uptime();
    for (int i = 0; i < 5; i++) sum += pages[i * 4096];
    NEED(sum == 1 && uptime() == before);
    pages[0] = pages[4096] = 1;
    NEED(uptime() == before + 2);
    NEED(read(ends[0], (char *)pages + 2 * 4096, 1) == 1 && uptime() == before + 3);
    if (fork() == 0) exit();
    NEED(wait() > 0 && uptime() == before + 3);"#;

/// Uses 1,000 bytes of stack for each level, and notes how low that went.
const DESCEND: &str = r#"
    uint *lowest;
    int descend(int levels) {
      volatile char bytes[1000];
      bytes[0] = 1;
      *lowest = (uint)bytes;
      return levels ? descend(levels - 1) + bytes[0] : 0;
    }"#;

const GROWS_ITS_STACK: &str = r#"
    uint top = 0x9C000, page = 4096;
    lowest = shmem_access(0);
    NEED((uint)&top / page == top / page - 1 && (uint)shmem_access(1) == 0x9E000);
    NEED(descend(100) == 100);

    // The limit counts the pages that the parent has added.
    if (fork() == 0) descend(1000);
    NEED(wait() > 0 && *lowest / page == top / page - 64);

    NEED(sbrk(top - 40 * page - (uint)sbrk(0)) != (char *)-1);
    if (fork() == 0) descend(1000);
    NEED(wait() > 0 && *lowest / page == top / page - 39);"#;

/// One test, so that the library is compiled once.
#[test]
#[ignore = "long"]
fn dirty_pages_are_counted_and_the_stack_grows_to_its_limit() -> Result<()> {
    let checkout = changed(&[DIRTY_PAGES, GROWING_STACK, NEW_FIELD])?;
    let handler = "sys_uptime(void)\n{\n";
    let counting = format!("{handler}return rustvm_dirty_pages(proc->pgdir);");
    replace_once(&checkout, "xv6/kernel/sysproc.c", handler, &counting)?;
    let tree = built(&checkout)?;
    run(&tree, "", COUNTS_DIRTY_PAGES)?;
    let console = run(&tree, DESCEND, GROWS_ITS_STACK)?;
    assert_eq!(console.matches("\nunmapped address write").count(), 2, "{console}");
    Ok(())
}

#[test]
#[ignore = "long"]
fn one_line_gives_eight_shared_pages() -> Result<()> {
    let body = r#"
        int *pages[8];
        for (int n = 7; n >= 0; n--) {
          pages[n] = shmem_access(n);
          NEED((uint)pages[n] == 0x98000 + n * 4096 && *pages[n] == 0 && shmem_count(n) == 1);
        }
        NEED(shmem_access(8) == NULL && shmem_count(8) == -1);
        if (fork() == 0) {
          for (int n = 0; n < 8; n++) *(int *)shmem_access(n) = 10 * n + shmem_count(n);
          exit();
        }
        wait();
        for (int n = 0; n < 8; n++) NEED(*pages[n] == 10 * n + 2 && shmem_count(n) == 1);"#;
    run(&built(&changed(&[MORE_SHARED_PAGES])?)?, "", body).map(drop)
}

#[test]
#[ignore = "long"]
fn the_compiler_lists_what_the_manual_does_for_a_new_kind_of_region() -> Result<()> {
    let checkout = changed(&[NEW_KIND])?;
    let said = checkout.typed("make").refuses("non-exhaustive patterns")?;
    let error = Regex::new(r"error\[E0004\].*\n *--> (\S+):(\d+):")?;
    let function = Regex::new(r"fn (\w+)")?;
    let mut by_compiler = BTreeSet::new();
    for (_, [file, line]) in error.captures_iter(&said).map(|it| it.extract()) {
        let above = String::from_iter(checkout.read(file)?.lines().take(line.parse()?));
        let name = function.captures_iter(&above).last().context("no function")?;
        by_compiler.insert(format!("[`{}`](../{file})", &name[1]));
    }

    let (text, row) = (section(&checkout, NEW_KIND)?, Regex::new(r"\n\| (\[\S+)")?);
    let by_manual = row.captures_iter(&text).map(|row| row[1].to_owned()).collect();
    assert_eq!(by_compiler, by_manual);
    Ok(())
}
