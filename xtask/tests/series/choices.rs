//! `REPLACE=1` and `WITHOUT=`.

use crate::c_kernel::{course, mit};
use crate::checkout::{Checkout, Says};
use crate::refusals::assert_refused;
use crate::solved_in_c::solved;
use crate::support::{LIMIT, Work};
use anyhow::Result;
use xtask::harness::{Boot, Program};
use xtask::series::Testbed;

const OFFER: &str = "`make adopt REPLACE=1` takes it out";
/// Lists the files that hold a trace of the three optional steps.
const DECLINED: &str = "grep -l 'shmem\\|sys_pmap\\|fpsave' kernel/*.[ch] user/user.h || true";

#[test]
fn both_choices_can_be_made_at_once() -> Result<()> {
    let work = course();
    work.replace("kernel/vm.c", "new_end > USERTOP", "new_end > 0x9C000");
    work.append("kernel/vm.c", "void given_up(void) { *walkpgdir(0, 0, 1) = 7; }\n");
    work.append("kernel/vm.c", "int for_gdb(void) { return *walkpgdir(0, 0, 0); }\n");
    let checkout = Checkout::at(work.beside("rustvm"))?;
    checkout.typed("make adopt XV6=../xv6 WITHOUT=exec").refuses("shared-pages, pmap")?;
    checkout
        .typed("make adopt XV6=../xv6 REPLACE=1 WITHOUT=shared-pages,pmap,processor-state")
        .says("given_up() is left without a caller")?;
    work.assert_has("before-rustvm/kernel/vm.c.old", "0x9C000");
    work.assert_has("kernel/vm.c", "for_gdb");
    assert_eq!(work.shell(DECLINED), "");
    checkout
        .typed("cd ../xv6 && git init -q && git add -f rust/rustvm.o rust/rustvm.stamp")?
        .check()?;
    Ok(())
}

#[test]
#[ignore = "long"]
fn the_assignment_done_in_c_is_replaced_and_kept() -> Result<()> {
    let work = solved();
    let (before, checkout) = (work.text("kernel/vm.c"), Checkout::at(work.beside("rustvm"))?);
    assert!(assert_refused(&work, "Undo").lines().nth(1).unwrap().contains(OFFER));
    let said = checkout.typed("make adopt XV6=../xv6 REPLACE=1").says("now runs on rustvm")?;
    for phrase in [
        "your changes to copyuvm()",
        "links programs at 0x1000",
        "inherit_shared() is left",
        "your shmem_access system call",
        "your shmem_count system call",
        "they are 0x9F000, 0x9E000",
        "It gives null, and never -1",
        "or -1 for a bad number",
        "Stack. It does not grow",
    ] {
        assert!(said.contains(phrase), "{said}");
    }
    assert_eq!(work.text("before-rustvm/kernel/vm.c.old"), before);
    work.xtask("grade", &["--only=bounds,shmem_count_fork", "--results=results"]).unwrap();
    let refusal = work.xtask("patches", &["--out=out", "--replace=1"]).unwrap_err();
    assert!(refusal.contains("REPLACE is for `make adopt`"), "{refusal}");
    Ok(())
}

const LAZY: &str = "
int
fault_in(uint address)
{
  return address < proc->sz && allocuvm(proc->pgdir, address & -PGSIZE, address + 1);
}

pde_t *
share_pages(struct proc *parent)
{
  *walkpgdir(parent->pgdir, 0, 0) |= 0x200;
  return copyuvm(parent->pgdir, parent->sz);
}
";

const SPARSE: &str = r#"
#include "types.h"
#include "user.h"

int
main(void)
{
  volatile char deep[100000], *heap = sbrk(1 << 30);
  heap[1 << 29] = deep[0] = 7;
  if (fork() == 0 && heap[1 << 29] + deep[0] == 14)
    printf(1, "TEST PASSED\n");
  wait();
  exit();
}
"#;

#[test]
#[ignore = "long"]
fn a_lazy_heap_and_a_fork_of_its_own_are_replaced_but_no_other_call() -> Result<()> {
    let work = mit();
    work.append("vm.c", LAZY);
    work.append("defs.h", "int fault_in(uint);\npde_t *share_pages(struct proc *);\n");
    work.replace("sysproc.c", r"growproc\(change\)", "(int)(proc->sz += change)");
    work.replace("proc.c", r"copyuvm\(.*\)", "share_pages(proc)");
    let branch = "else if (tf->trapno == T_PGFLT && fault_in(rcr2()))\n    return;\n  $0";
    work.replace("trap.c", r"else if \(tf->trapno == T_NMI\)", branch);

    let other = work.copy();
    other.append("vm.c", "int sys_mprotect(void) { return *walkpgdir(0, 0, 0) &= ~2; }\n");
    assert!(!assert_refused(&other, "fault_in").contains(OFFER));
    let refusal = other.xtask("adopt", &["--replace=1"]).unwrap_err();
    assert!(refusal.contains("rustvm_protect(") && !refusal.contains("fault_in"), "{refusal}");

    let said = work.xtask("adopt", &["--replace=1"]).unwrap();
    for phrase in ["serves page faults", "overcommit is on, as", "fork() copies", "is 256 KiB"] {
        assert!(said.contains(phrase), "{said}");
    }
    assert!(work.adopt().starts_with("The series is already applied"));
    assert_eq!(work.shell("grep -l 'fault_in\\|share_pages' *.[ch] || true"), "");
    let bed = Testbed::with_tester(work.path())?;
    bed.tree.run(&Program::new(SPARSE), &Boot::default().limit(LIMIT))?.check().map(drop)
}

#[test]
#[ignore = "long"]
fn a_count_that_the_allocator_kept_is_not_left_to_go_stale() {
    let work = course();
    work.replace("kernel/kalloc.c", r"(?m)^  return page;", "  extern int taken;\n  taken++;\n$0");
    work.append("kernel/sysproc.c", "int taken;\nint sys_used(void) { return taken; }\n");
    let refusal = work.xtask("adopt", &["--replace=1"]).unwrap_err();
    assert!(refusal.contains("sys_used() uses taken") && refusal.contains("rustvm_free_pages()"));

    work.replace("kernel/sysproc.c", "sys_used", "sys_free_pages");
    work.xtask("adopt", &["--replace=1"]).unwrap();
    work.assert_has("kernel/sysproc.c", "sys_free_pages(void) {\n  return rustvm_free_pages();");
}

#[test]
#[ignore = "long"]
fn steps_that_were_declined_stay_out_until_they_are_wanted() -> Result<()> {
    let work = course();
    work.append("kernel/proc.c", "int pmap(int pid) { return pid; }\n");
    assert_refused(&work, "WITHOUT=pmap");
    let checkout = Checkout::at(work.beside("rustvm"))?;
    checkout
        .typed("make adopt XV6=../xv6 WITHOUT=shared-pages,pmap,processor-state")
        .says("now runs on rustvm")?;
    assert_eq!(work.shell(DECLINED), "");
    assert!(work.adopt().contains("already applied"));
    assert!(work.xtask("check", &[]).unwrap_err().contains("declined"));

    work.replace("Makefile", ".*WITHOUT_SHARED_PAGES\n", "");
    assert!(work.adopt().starts_with("Building and booting the result in a copy\n09/16"));
    work.xtask("grade", &["--only=shmem_count_zero2", "--results=results"]).unwrap();
    Ok(())
}

#[test]
fn a_step_that_does_not_fit_is_left_out_whole() {
    let cases = [
        ("user/user.h", "printf", "print", "no printf takes a descriptor"),
        ("user/makefile.mk", "\twc ", "\tpmap wc ", "name pmap for a program"),
    ];
    for (path, old, new, cause) in cases {
        let work = course();
        work.replace(path, old, new);
        let said = work.xtask("patches", &["--out", "out"]).unwrap();
        assert!(said.contains("note: 14-pmap is left out") && said.contains(cause), "{said}");
        assert_eq!(work.shell("grep -c '^diff' ../out/14-pmap.patch"), "1\n");
    }
}

#[test]
#[ignore = "long"]
fn a_tree_whose_calls_are_generated_adopts_without_new_ones() {
    let generate = |work: &Work, path: &str| {
        work.shell(&format!("mv {path} calls.txt"));
        work.append("Makefile", &format!("{path}: calls.txt\n\tcp $< $@\n"));
    };
    let work = mit();
    generate(&work, "usys.S");
    let said = work.adopt();
    assert!(said.contains("09-shared-pages is left out. usys.S: the file is missing"), "{said}");
    assert_eq!(work.shell("grep -l shmem sys*.[ch] user.h || true"), "");

    let work = course();
    generate(&work, "user/usys.S");
    assert_refused(&work, "usys.S: the file is missing");
}

/// Its exec has another parameter, no label and a rounded size, and its trap() goes by the address.
#[test]
#[ignore = "long"]
fn a_growing_stack_is_replaced_however_it_is_written() -> Result<()> {
    let work = course();
    work.replace("kernel/exec.c", r"char \*\*argv\)", "char **argv, int pages)");
    work.replace("kernel/defs.h", r"( exec\(.*)\);", "$1, int);");
    work.replace("kernel/sysproc.c", r"( exec\(.*)\);", "$1, 0);");
    work.replace("kernel/exec.c", r"goto discard;", "return give_up(ip, fresh);");
    work.replace("kernel/exec.c", r"(?s)\ndiscard:.*", "}\n");
    let helper = "static int give_up(struct inode *ip, pde_t *fresh) {\n\
        if (ip) iunlockput(ip);\n if (fresh) freevm(fresh);\n return -1;\n}\n$0";
    work.replace("kernel/exec.c", r"int\nexec", helper);
    work.replace("kernel/exec.c", "sz = top", "sz = (top + PGSIZE - 1) & -PGSIZE");
    let branch =
        "else if (rcr2() > 0x90000 && proc)\n    allocuvm(proc->pgdir, 0x90000, USERTOP);\n  $0";
    work.replace("kernel/trap.c", r"else if \(tf->trapno == T_NMI\)", branch);
    work.append("kernel/vm.c", "struct inode;\n");

    assert!(!assert_refused(&work, OFFER).contains("inode is replaced"));
    let said = work.xtask("adopt", &["--replace=1"]).unwrap();
    assert!(said.contains("serves page faults") && said.contains("exec() adjusts"), "{said}");
    let mut guest = work.start(1)?;
    assert_eq!(guest.command("echo its arguments")?, "its arguments\n");
    assert!(!guest.command("README")?.contains("kill proc"));
    assert_eq!(guest.command("echo again")?, "again\n");
    Ok(())
}
