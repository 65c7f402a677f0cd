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
    stop_in_main(checkout, checkout.starts("make qemu-gdb PROG=tester GDBPORT=$PORT")?)
}

fn stop_in_main(checkout: &Checkout, mut qemu: Guest) -> Result<(Guest, Gdb)> {
    let mut gdb = Gdb::attach(checkout, &mut qemu)?;
    // These have their own main at the same address.
    qemu.wait_for_shell()?;
    assert_eq!(qemu.command("echo first | wc")?, "1 1 6\n");
    qemu.send("tester\n")?;
    gdb.says("main () at user/tester.c:");
    gdb.enter("set pagination off").says("");
    gdb.enter("set width 0").says("");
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

/// The listing of a page that comes after so many others in its language.
fn listing(checkout: &Checkout, page: &str, language: &str, index: usize) -> Result<String> {
    let page = checkout.read(page)?;
    let rest = page.split(&format!("```{language}\n")).nth(index + 1).unwrap();
    Ok(rest.split("```").next().unwrap().into())
}

fn replay(program_page: &str, session: usize) -> Result<()> {
    let checkout = Checkout::new()?;
    let (_qemu, mut gdb) = debug_tester(&checkout, &listing(&checkout, program_page, "c", 0)?)?;
    for step in listing(&checkout, "docs/running.md", "gdb", session)?.split("(gdb) ").skip(1) {
        let (command, answer) = step.split_once('\n').unwrap();
        let said = gdb.enter(command).says("").replace(char::is_whitespace, "");
        let answer = answer.replace(char::is_whitespace, "");
        assert!(answer.split("...").all(|part| said.contains(part)), "{command}: {said}");
    }
    Ok(())
}

#[test]
fn the_manuals_session_works() -> Result<()> {
    replay("docs/tour.md", 0)
}

#[test]
fn the_manuals_crash_stops_as_it_shows() -> Result<()> {
    replay("docs/running.md", 1)
}

const CRASHES: &str = r#"#include "types.h"
#include "user.h"
#include "thread.h"
void fill(char *to) { memset(to, 1, 8); }
void call(void (*function)(void)) { function(); }
int descend(int depth) { return depth < 0 ? 0 : descend(depth + 1) + 1; }
int divide(int by) { return 7 / by; }
void store(void *to) { *(int *)to = 1; }
void await(void *to) { read(3, to, 1); }
void give_up(void *unused) {}
int main(void) {
  if (fork() == 0) fill(0); else wait();
  if (fork() == 0) call(0); else wait();
  if (fork() == 0) descend(0); else wait();
  if (fork() == 0) divide(0); else wait();
  thread_create(store, (void *)0x50000), thread_join();
  int ends[2];
  pipe(ends), thread_create(await, sbrk(4096)), sleep(20);
  sbrk(-4096), write(ends[1], "x", 1), thread_join();
  thread_create(give_up, 0), thread_join();
  store("constant");
}
"#;

#[test]
fn each_kind_of_crash_stops_in_the_programs_own_frame() -> Result<()> {
    let checkout = Checkout::new()?;
    let other = "#include \"types.h\"\nint main(void) { return *(volatile int *)0; }\n";
    checkout.write("xv6/user/zombie.c", other)?;
    let (mut qemu, mut gdb) = debug_tester(&checkout, CRASHES)?;
    // The reason, the frame that is selected, and the oldest frame.
    for (reason, frame, oldest) in [
        ("null pointer write at 0x0", "fill (to=0x0) at user/tester.c:4", "tester.c:12"),
        ("null pointer call at 0x0", "call (function=0x0) at user/tester.c:5", "tester.c:13"),
        ("stack overflow at", "descend (depth=", "tester.c:14"),
        ("division by zero", "divide (by=0) at user/tester.c:7", "tester.c:15"),
        ("unmapped address write at 0x50000", "store (to=0x50000)", "tester.c:8"),
        ("system call lost its buffer", "await (to=0x", "tester.c:9"),
    ] {
        let report = gdb.enter("continue").says(reason);
        assert!(report.contains(frame) && report.lines().count() < 25, "{report}");
        assert!(!report.contains("kernel/"), "{report}");
        gdb.enter("frame").says(frame);
        gdb.enter("backtrace -1").says(oldest);
    }
    let report = gdb.enter("continue").says("return from a thread without exit");
    assert!(report.contains("None of the program's frames"), "{report}");

    // A crash also ends a `next`, and outlasts the user's breakpoints.
    gdb.enter("break tester.c:21").says("");
    gdb.enter("continue").says("\n21\t");
    gdb.enter("with confirm off -- delete").says("");
    gdb.enter("next").says("write to read-only memory");
    gdb.enter("print (char *)to").says("\"constant\"");
    gdb.enter("backtrace -no-filters").says("kernel/trap.c");

    // Another program's crash is not this one's, and a second run is watched too.
    gdb.enter("continue");
    qemu.expect("write to read-only memory")?;
    qemu.expect(r"\$ ")?;
    assert!(qemu.command("zombie")?.contains("null pointer read"));
    qemu.send("tester\n")?;
    gdb.says("fill (to=0x0)");
    Ok(())
}

#[test]
fn so_does_running_out_of_memory_with_overcommit() -> Result<()> {
    let source = r#"#include "types.h"
        #include "user.h"
        int main(void) {
          char *heap = sbrk(500000);
          while (fork() == 0)
            memset(heap, 1, 500000);
          wait();
          exit();
        }"#;
    let checkout = Checkout::new()?;
    checkout.write("xv6/user/tester.c", source)?;
    let qemu = checkout.starts("make qemu-gdb PROG=tester OVERCOMMIT=1 GDBPORT=$PORT")?;
    let (_qemu, mut gdb) = stop_in_main(&checkout, qemu)?;
    gdb.enter("continue").says("out of memory at");
    gdb.enter("frame").says("in main () at user/tester.c:6");
    Ok(())
}

#[test]
fn rust_is_stepped_in_its_own_source_with_addresses_in_hex_and_a_panic_stops() -> Result<()> {
    let source = r#"#include "types.h"
        #include "user.h"
        uint own = 5000;
        int main(void) { shmem_count(1), shmem_access(1), sbrk(4096), exit(); }"#;
    let checkout = Checkout::new()?;
    let (_qemu, mut gdb) = debug_tester(&checkout, source)?;
    gdb.enter("print own").says(" = 5000\n");
    for call in ["rustvm_shmem_count", "rustvm_shmem_access"] {
        gdb.enter(&format!("tbreak {call}")).says("");
        gdb.enter("continue").says("page_number=1) at rustvm/ffi/spaces.rs");
    }
    let steps = Vec::from_iter((0..60).map(|_| gdb.enter("step").says("")));
    assert!(steps[..4].concat().contains("rustvm/calls/shmem.rs"), "{steps:#?}");
    let is_foreign = |step: &&String| step.contains("/library/") || step.contains("cargo/");
    assert_eq!(steps.iter().find(is_foreign), None);

    gdb.enter("tbreak rustvm_resize").says("");
    gdb.enter("continue").says("new_end=0x");
    gdb.enter("proc sz").says(" = 0x");
    assert!(!gdb.enter("print/d new_end").says(" = ").contains("0x"));

    // The kernel never took this page.
    gdb.enter("with language c -- call kfree(0x5000)").says("The kernel has panicked: rustvm/");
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
