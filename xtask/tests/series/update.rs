//! An update brings what a later release changes, and never loses the owner's work.

use crate::c_kernel::course;
use crate::checkout::Checkout;
use crate::refusals::assert_refused;
use crate::releases::adopted_by;
use crate::support::{Work, todays_tool};
use anyhow::Result;
use std::process::Command;

fn adopted_with_threads() -> Work {
    let work = course();
    work.append("kernel/proc.c", include_str!("../../../tests/c-kernel/clone.c"));
    work.patch_with(todays_tool());
    work
}

/// A copy of this repository in which a function, a header and a file of the library have changed.
fn later_release(work: &Work) -> Result<Command> {
    let checkout = Checkout::at(work.beside("rustvm"))?;
    checkout.shell(
        r"sed -i 's/^  owner->killed = 1;/  owner->killed = 2;/' patches/11-zero-on-touch/trap.c
          echo 'enum { LATER };' >>patches/17-threads/sharing.h
          mkdir rustvm/later; mv rustvm/link/library.sh rustvm/later",
    )?;
    let mut tool = todays_tool();
    tool.env("CARGO_MANIFEST_DIR", checkout.path("xtask"));
    Ok(tool)
}

#[test]
fn a_later_release_replaces_what_this_one_wrote() -> Result<()> {
    let work = adopted_with_threads();
    let said = work.patch_with(later_release(&work)?);
    assert!(!said.contains("note"), "{said}");
    work.assert_has("kernel/trap.c", "owner->killed = 2;");
    work.assert_has("kernel/sharing.h", "LATER");
    assert_eq!(work.shell("find rust -name library.sh"), "rust/rustvm/later/library.sh\n");
    Ok(())
}

#[test]
#[ignore = "long"]
fn what_the_owner_has_edited_stays_and_the_difference_is_shown() -> Result<()> {
    let work = adopted_with_threads();
    let helper = "static void count_fault(void) {}\n\n$0";
    work.replace("kernel/trap.c", "// Lets rustvm finish", helper);
    work.replace("kernel/trap.c", r"  int outcome = ", "  count_fault();\n$0");
    work.replace("kernel/vm.c", r"rustvm_defer\(.*", "$0\n  rustvm_overcommit(1);");
    work.replace("kernel/vm.c", r"  rustvm_map_kernel", "  cprintf(\"paging\");\n$0");
    work.replace("kernel/kalloc.c", "// One page", "// My remark.\n$0");
    work.append("kernel/sharing.h", "enum { MINE };\n");
    let before = work.copy();
    let said = work.patch_with(later_release(&work)?);
    for phrase in [
        "kernel/trap.c: you have edited finishfault(), so it stays",
        "    -  count_fault();\n",
        "    -  owner->killed = 1;\n    +  owner->killed = 2;\n",
        "    -  cprintf(\"paging\");\n",
        "kernel/sharing.h: you have edited it, so it stays",
        "    -enum { MINE };\n    +enum { LATER };\n",
    ] {
        assert!(said.contains(phrase), "no `{phrase}` in:\n{said}");
    }
    assert_eq!(said.matches("note: ").count(), 3, "{said}");
    assert!(!said.contains("-  rustvm_overcommit"), "{said}");
    let changed = work.differences(&before);
    assert!(changed.iter().all(|path| path.starts_with("rust/")), "{changed:?}");

    // The list can be had again.
    let said = before.xtask("patches", &["--out", "out"]).unwrap();
    assert!(said.contains("edited kvmalloc()") && said.contains("already applied"), "{said}");
    Ok(())
}

#[test]
fn a_step_is_not_added_over_the_owners_edits() {
    let work = course();
    work.patches().iter().take(14).for_each(|patch| work.apply(patch));
    work.shell("rm -r ../out");
    work.replace("kernel/syscall.c", r"  return rustvm_fetch_argument", "  proc->pid += 0;\n$0");
    let said = work.patch_with(todays_tool());
    assert!(said.contains("keeps the slower checks") && !said.contains("15/16"), "{said}");
    assert!(said.contains("16/16"), "{said}");
    work.assert_has("kernel/syscall.c", "proc->pid += 0;");
}

#[test]
#[ignore = "long"]
fn an_edited_library_is_refused() {
    let work = adopted_by("75b9285", course());
    work.append("rust/rustvm/pool.rs", "// Mine.\n");
    work.write("rust/rustvm/swap.rs", "// Mine too.\n").unwrap();
    assert_refused(
        &work,
        r"(?s)\nrust/rustvm/pool.rs: it was edited.*\nrust/rustvm/swap.rs: it was",
    );

    let work = course().patched();
    work.append("rust/build.rs", "// Mine.\n");
    assert_refused(&work, "\nrust/build.rs: it was edited");
}
