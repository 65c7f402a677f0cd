//! What earlier projects, editors and other machines do to a tree, all of which the series keeps.

use crate::c_kernel::{course, mit};
use crate::support::{LIMIT, Work};
use anyhow::Result;
use std::io::{BufRead, BufReader};
use xtask::harness::{Boot, Program, make_command, run};

const HANDLERS: &str = r#"
// Checks too little, and so strays into pages that the check did not make ready.
int
sys_fill(void)
{
  char *buffer;
  if (argptr(0, &buffer, sizeof(buffer)) < 0)
    return -1;
  memset(buffer, proc->execs, 3 * PGSIZE);
  return 0;
}

int
sys_first(void)
{
  char *text;
  return argptr(0, &text, 1) < 0 ? -1 : *text;
}

static int
store(int *to)
{
  return to ? *to = 7 : 0;
}

int
sys_maybe(void)
{
  int *to;
  return argptr(0, (char **)&to, sizeof *to) < 0 ? -1 : store(to);
}

int
sys_shout(void)
{
  char *text;
  if (argstr(0, &text) < 0)
    return -1;
  text[0] -= 'a' - 'A';
  return text[0];
}

int
sys_elder(void)
{
  return ptable.proc[0].parent->pid;
}

int
sys_handler(void)
{
  void (*handler)(void);
  return argptr(0, (char **)&handler, 1);
}

// Only reads page tables, so it stays, and so does the helper that it needs.
int
sys_resident(void)
{
  int pages = 0;
  for (uint at = 0; at < proc->sz; at += PGSIZE) {
    const pte_t *entry = walkpgdir(proc->pgdir, at, 0);
    pages += entry && (*entry & PTE_P);
  }
  return pages;
}

int
sys_peek(void)
{
  int address;
  return argint(0, &address) < 0 ? -1 : *(char *)address;
}
"#;

const PROGRAM: &str = r#"
#include "types.h"
#include "user.h"
#include "syscall.h"

int fill(char *), first(char *), peek(char *), maybe(int *), handler(void *), resident(void);
int shout(char *), elder(void);

int
main(void)
{
  char *heap = sbrk(3 * 4096), *name = "forbidden", *argv[] = {"tester", 0};
  int good = SYS_shmem_access == 41 && SYS_pmap == 43 && shmem_access(0) && shmem_count(0) == 1;
  good &= first(name) == 'f' && peek(heap + 4096) == 0 && fill(heap) == 0 && heap[8192] == 1;
  good &= maybe(0) == 0 && maybe((int *)heap) == 7 && handler(main) == 0;
  char word[] = "hi";
  good &= shout(word) == 'H' && word[0] == 'H' && shout(name) == 'F' && *name == 'f';
  good &= elder() == 0;
  int before = resident();
  *sbrk(4096) = 1;
  good &= before > 3 && resident() == before + 1;
  good &= link("echo", name) == 0 && exec(name, argv) == -1;
  printf(1, good ? "TEST PASSED\n" : "TEST FAILED\n");
  exit();
}
"#;

fn add_calls(work: &Work) {
    let names = ["first", "peek", "maybe", "handler", "resident", "shout", "elder", "fill"];
    let numbers = ["22", "SYS_first+1", "24", "25", "26", "27", "28", "40 // a gap"];
    for (name, number) in names.into_iter().zip(numbers) {
        work.append("include/syscall.h", &format!("#define SYS_{name} {number}\n"));
        work.append("kernel/sysfunc.h", &format!("int sys_{name}(void);\n"));
        work.append("user/usys.S", &format!("SYSCALL({name})\n"));
    }
    work.append("kernel/vm.c", HANDLERS);
    // In gcc's old form, as the course writes them, and with no comma after the last.
    let entries = names.map(|name| format!("\n[SYS_{name}] sys_{name}")).join(",");
    work.replace("kernel/syscall.c", r"\n};", &format!("{entries} // mine\n}};"));
}

#[test]
#[ignore = "long"]
fn earlier_projects_keep_working() -> Result<()> {
    let work = course();
    add_calls(&work);
    work.write("user/tester.c", PROGRAM)?;
    work.replace("kernel/proc.h", r"  char name\[16\];\n", "$0  int execs, slices;\n");
    work.replace("kernel/sched.c", r" +p->state = RUNNING;\n", "${0}p->slices++;\n");
    work.replace(
        "kernel/exec.c",
        "  ilock.*\n",
        "$0  if (*path == 'f') // mine\n    goto discard;\n",
    );
    work.replace("kernel/exec.c", "  switchuvm", "  proc->execs += top > 0;\n$0");
    work.replace("user/user.h", r"exit\(void", "exit(int status");
    work.shell(r"sed -i 's/exit()/exit(0)/' user/*.c user/*/*.c");
    // Prints run on if they can, and otherwise become comments.
    let prints = "  if (size > 1 << 30)\n    cprintf(\"huge %d\", size);\n  cprintf(\"[fork of %d]\", size > 0);\n";
    work.replace("kernel/vm.c", r"  pde_t \*twin.*\n", &format!("$0{prints}"));
    work.replace("kernel/kalloc.c", r"(?m)^  return page;", "  cprintf(\"gave %p\", page);\n$0");
    work.replace("kernel/exec.c", r"  frame\[2\] =", "  cprintf(\"argv at %x\", frame[2]);\n$0");
    // Comments, layout and spare copies are no change to the virtual memory.
    work.replace(
        "kernel/vm.c",
        r"(new_end > USERTOP\))\s+return 0;",
        "$1 { /* why? */ return NULL; }",
    );
    work.write("kernel/vm_old.c", "void old(void) { walkpgdir(); }\n")?;

    let output = work.adopt();
    for note in [
        "sys_fill() gives argptr the size of a pointer",
        "sys_first() is passed a constant",
        "sys_peek() takes an integer argument as an address",
        "sys_handler() is passed a constant",
        "sys_resident() reads page tables",
        "sys_elder() follows a parent that may be null",
        "copyuvm() keeps your print",
        "your prints in kalloc() were about C that has gone",
        "your prints in exec() were",
    ] {
        assert!(output.contains(note), "{output}");
    }
    assert_eq!(output.matches("note: ").count(), 10, "{output}");
    work.assert_has("kernel/kalloc.c", "//   cprintf(\"gave %p\", page);");
    work.assert_has("kernel/exec.c", "//   cprintf(\"argv at %x\", frame[2]);");
    let program = Program::new(PROGRAM.replace("exit()", "exit(0)"));
    let transcript = work.run(&program, &Boot::default().limit(LIMIT))?.check()?;
    assert!(transcript.contains("[fork of 1]"), "{transcript}");
    Ok(())
}

#[test]
#[ignore = "long"]
fn tables_by_call_number_are_not_overrun() -> Result<()> {
    let work = course();
    let tables = "struct { char *names[22]; int counts[22], fence[8]; } seen = {{\n[SYS_getpid] \"getpid\",\n}};\n$0";
    work.replace("kernel/syscall.c", r"static int \(\*const syscalls", tables);
    let count =
        "  seen.counts[num]++;\n  if (seen.fence[0] + seen.fence[2])\n    panic(\"overrun\");\n$0";
    work.replace("kernel/syscall.c", r"  int result = ", count);
    work.append("kernel/vm.c", "pde_t *twin_of(pde_t *it) { return copyuvm(it, proc->sz); }\n");
    work.append("kernel/defs.h", "pde_t *twin_of(pde_t *);\n");
    work.replace("kernel/proc.c", r"copyuvm\(.*\)", "twin_of(proc->pgdir)");
    let output = work.adopt();
    assert!(
        output.contains("the new calls go round it") && !output.contains("threads"),
        "{output}"
    );
    assert!(work.start(1)?.command("pmap")?.contains("machine: "));
    Ok(())
}

#[test]
#[ignore = "long"]
fn nothing_dead_is_left_and_no_comment_is_cut() {
    let work = mit();
    work.append("kernel.ld", "/* BYTE(0) */\n");
    work.replace(
        "vm.c",
        r"\n\n(static pde_t \*idle_tables)",
        "\n\n// All about idle_tables.\n\n$1",
    );
    work.append("main.c", "extern pde_t *kpgdir;\n// It is too early to use kpgdir.\n");
    work.append("memlayout.h", "// The map (see kmap for more) is fixed.\n");
    let work = work.patched();
    work.assert_has("kernel.ld", "/* BYTE(0) */\n");
    work.assert_has("memlayout.h", "// The map is fixed.\n");
    let dead = "loaduvm|kinit2|clearpteu|idle_tables|kpgdir|kmap";
    assert_eq!(work.shell(&format!("grep -lE '{dead}' *.c memlayout.h || true")), "");
}

/// Rules of the kinds that the course's makefiles have and ours do not.
const OLD_RULES: &str = "
QEMU := /gone/qemu
ifndef QEMU
$(error no QEMU)
endif
SEEN := $(QEMU) -smp $(CPUS)
OLD_CFLAGS = -Wall -Werror -g
DEPS := old.d
-include $(DEPS)
old.d: ; echo 'old.o: README' >$@
old.o: ; touch $@
old: old.o
\t@./sign.pl
\t@echo 'got $(SEEN) $(OLD_CFLAGS)'
fs/%: build/user/%.elf
\tcp $< $@
# A listed program with no source is passed over, for as long as no rule names its object.
DEPS += absent.d
%.linked: %.o ; false
.DEFAULT: ; @echo no $@
";

#[test]
fn the_first_step_mends_an_old_build() -> Result<()> {
    let work = course();
    work.append("Makefile", OLD_RULES);
    work.write("sign.pl", "#!/usr/bin/perl\r\nprint \"signed\\n\";\r\n")?;
    work.write("old.d", "old.d old.o: /gone/stddef.h\n")?;
    work.write("old.o", "")?;
    work.append(
        "tools/mkfs.c",
        "#ifdef OLD\nint size = 1024;\nvoid old(void) { mkfs(995, 200, size); }\n#endif\n",
    );
    work.apply(&work.patches()[0]);

    let mut make = make_command(work.path());
    make.args(["old", "absent.linked"]);
    let output = run(make, LIMIT)?.check()?;
    for phrase in [
        "no absent.linked",
        "touch old.o",
        "signed",
        "qemu-system-i386 -smp 2,sockets=2 -Wall -g\n",
    ] {
        assert!(output.contains(phrase), "no `{phrase}` in:\n{output}");
    }
    work.assert_has("old.d", "README");
    work.assert_has("Makefile", "\t$(OBJCOPY) --strip-all $< $@\n");
    work.assert_has("tools/mkfs.c", "size = 4095;\nvoid old(void) { mkfs(4066, 200, size); }");
    assert!(!work.text("Makefile").contains("WARNINGS += -Werror"));
    Ok(())
}

#[test]
fn qemu_ends_when_its_terminal_closes() -> Result<()> {
    let work = course();
    work.append("Makefile", "old-qemu:\n\t$(QEMU) 'echo started; sleep 5; touch survived'\n");
    work.apply(&work.patches()[0]);

    let (terminal, its_other_end) = pty_process::blocking::open()?;
    let make = pty_process::blocking::Command::new("make").current_dir(work.path());
    let mut make = make.args(["-s", "old-qemu", "QEMU=sh -c"]).spawn(its_other_end)?;
    assert!(BufReader::new(terminal).lines().any(|line| line.unwrap() == "started"));
    // That has dropped the terminal.
    make.wait()?;
    assert!(!work.path().join("survived").exists());
    Ok(())
}
