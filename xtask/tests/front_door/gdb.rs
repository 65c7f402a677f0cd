//! Debugging, in two terminals.

use crate::checkout::{Checkout, Says};
use anyhow::Result;
use xtask::harness::Guest;

/// The stack, the bss and the heap are each touched for the first time.
const PROGRAM: &str = r#"#include "types.h"
#include "user.h"
int far[9000];
int main(void) {
  char *heap = sbrk(3 * 4096);
  heap[0] = 1;
  far[5000] = 2;
  sleep(3);
  for (int i = 0; i < 5; i++)
    heap[4096] += i;
  printf(1, "sum %d\n", heap[4096]);
  exit();
}
"#;

struct Gdb(Guest);

impl Gdb {
    fn attach(checkout: &Checkout, qemu: &mut Guest) -> Result<Self> {
        qemu.expect("In another terminal: make gdb")?;
        checkout.starts("make gdb").map(Self)
    }

    /// Checks what gdb says before its next prompt.
    #[track_caller]
    fn says(&mut self, phrase: &str) -> String {
        let said = self.0.expect(r"\(gdb\) ").unwrap();
        assert!(said.contains(phrase), "no `{phrase}` in:\n{}", self.0.transcript());
        said
    }

    fn enter(&mut self, line: &str) -> &mut Self {
        self.0.send(format!("{line}\n")).unwrap();
        self
    }
}

fn debug_tester(checkout: &Checkout, source: &str) -> Result<(Guest, Gdb)> {
    checkout.write("xv6/user/tester.c", source)?;
    let mut qemu = checkout.starts("make qemu-gdb PROG=tester GDBPORT=$PORT")?;
    let mut gdb = Gdb::attach(checkout, &mut qemu)?;
    // These have their own main at the same address.
    qemu.wait_for_shell()?;
    assert_eq!(qemu.command("echo first | wc")?, "1 1 6\n");
    qemu.send("tester\n")?;
    gdb.says("main () at user/tester.c:");
    gdb.enter("set pagination off").says("");
    Ok((qemu, gdb))
}

#[test]
fn one_program_is_stepped_and_printed_with_the_kernel_under_it() -> Result<()> {
    let checkout = Checkout::new()?;
    let (mut qemu, mut gdb) = debug_tester(&checkout, PROGRAM)?;
    for line in 6..=9 {
        gdb.enter("next").says(&format!("\n{line}\t"));
    }
    gdb.enter("print heap[2 * 4096] + far[8999] + far[5000]").says(" = 2\n");
    gdb.enter("break 10 if i == 3").says("line 10");
    gdb.enter("continue").says("\n10\t");
    gdb.enter("print i").says(" = 3\n");

    gdb.enter("break sys_write").says("kernel/sysfile.c");
    gdb.enter("continue").says("sys_write");
    gdb.enter("backtrace").says("in main () at user/tester.c:11");
    gdb.enter("proc name").says(r#" = "tester"#);
    gdb.enter("with confirm off -- delete").says("");

    // Other programs run all over these addresses.
    for line in 5..=12 {
        gdb.enter(&format!("break tester.c:{line}")).says("Breakpoint");
    }
    gdb.enter("continue").says("\n12\t");
    gdb.enter("continue");
    qemu.expect("sum 10\n")?;
    qemu.expect(r"\$ ")?;
    assert_eq!(qemu.command("echo a | cat | grep a | wc")?, "1 1 2\n");
    qemu.send("tester\n")?;
    gdb.says("\n5\t");
    Ok(())
}

#[test]
fn the_manuals_session_works() -> Result<()> {
    let checkout = Checkout::new()?;
    let (tour, page) = (checkout.read("docs/tour.md")?, checkout.read("docs/running.md")?);
    let source = tour.split("```c\n").nth(1).unwrap().split("```").next().unwrap();
    let (_qemu, mut gdb) = debug_tester(&checkout, source)?;
    let session = page.split("```gdb\n").nth(1).unwrap().split("```").next().unwrap();
    for step in session.split("(gdb) ").skip(1) {
        let (command, answer) = step.split_once('\n').unwrap();
        let said = gdb.enter(command).says("").replace(char::is_whitespace, "");
        let answer = answer.replace(char::is_whitespace, "");
        assert!(answer.split("...").all(|part| said.contains(part)), "{command}: {said}");
    }
    Ok(())
}

#[test]
fn the_kernel_is_stepped_into_rust_and_shows_its_process_on_any_cpu() -> Result<()> {
    let checkout = Checkout::new()?;
    let mut qemu = checkout.starts("make qemu-nox-gdb GDBPORT=$PORT V=1")?;
    let mut gdb = Gdb::attach(&checkout, &mut qemu)?;
    qemu.expect(r"-gdb tcp:127\.0\.0\.1:")?;
    gdb.says("");
    gdb.enter("set pagination off").says("");
    gdb.enter("tbreak copyuvm").says("kernel/vm.c");
    gdb.enter("continue").says("copyuvm");
    gdb.enter("print myproc()->pid").says(" = 1\n");
    gdb.enter("step").says("");
    let said = gdb.enter("step").says("") + &gdb.enter("list").says("");
    assert!(!said.contains("No such file"), "gdb did not find the source:\n{said}");
    let frames = gdb.enter("backtrace").says("rustvm/ffi/spaces.rs:");
    for frame in 0..frames.matches("\n#").count() {
        gdb.enter(&format!("frame {frame}")).says("");
        gdb.enter("proc pid").says(" = 1\n");
    }
    gdb.enter("proc").says(r#"name = "init"#);

    // Ctrl-C is for gdb, however often it is pressed, and not for make.
    gdb.enter("continue").0.expect("Continuing")?;
    qemu.wait_for_shell()?;
    for _ in 0..3 {
        gdb.0.send("\x03")?;
        gdb.says("SIGINT");
        gdb.enter("continue").0.expect("Continuing")?;
        assert_eq!(qemu.command("echo alive")?, "alive\n");
    }
    assert!(!gdb.0.transcript().contains("make"), "{}", gdb.0.transcript());
    Ok(())
}

/// Without PROG, pages wait for their first touch as they always do.
#[test]
fn next_steps_over_a_page_fault() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.write("xv6/user/tester.c", PROGRAM)?;
    let mut qemu = checkout.starts("make qemu-gdb CPUS=1 GDBPORT=$PORT")?;
    let mut gdb = Gdb::attach(&checkout, &mut qemu)?;
    gdb.says("");
    gdb.enter("with confirm off -- add-symbol-file build/user/tester.elf").says("");
    gdb.enter(r#"tbreak tester.c:6 if $_streq(myproc()->name, "tester")"#).says("");
    gdb.enter("continue");
    qemu.wait_for_shell()?;
    qemu.send("tester\n")?;
    gdb.says("\n6\t");
    gdb.enter("print heap[0]").says("Cannot access memory");
    gdb.enter("next").says("\n7\t");
    gdb.enter("next").says("\n8\t");
    Ok(())
}

#[test]
fn mistakes_are_named() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.typed("make gdb").refuses("Run make qemu-gdb in another terminal first")?;
    checkout.typed("make qemu-gdb PROG=testr").refuses("It must be one of: cat ").map(drop)
}
