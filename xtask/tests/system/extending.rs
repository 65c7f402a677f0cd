//! The changes that students make to the C kernel, and the page that describes them. That page's
//! changes to the library are tried in `front_door/changing.rs`.

use crate::kernel::{program, run_with_hook};
use crate::support::{LIMIT, assert_holds, replace, shell, tree_with_hook};
use anyhow::{Context, Result};
use regex::Regex;
use std::fs;
use xtask::harness::{Boot, Tree, repo_root};

const LAST_ENTRY: &str = "[SYS_pmap] = sys_pmap,\n";

pub fn manual() -> Result<String> {
    Ok(fs::read_to_string(repo_root().join("docs/extending.md"))?)
}

pub fn append(tree: &Tree, file: &str, text: &str) -> Result<()> {
    tree.write(file, format!("{}{text}\n", tree.read(file)?))
}

fn add_after(tree: &Tree, file: &str, line: &str, text: &str) -> Result<()> {
    replace(&tree.path().join(file), line, &format!("{line}{text}\n"))
}

/// Our tree, with each piece of C in the manual put where the comment above it says.
pub fn tree_from_the_manual() -> Result<Tree> {
    let tree = testkit::built()?;
    for block in manual()?.split("```c").skip(1) {
        let code = block.split("```").next().unwrap_or_default();
        for piece in code.split("\n// ").skip(1) {
            let (place, text) = piece.split_once('\n').context("a comment with no code")?;
            match place.split_once(", in ") {
                Some((file, "the table")) => add_after(&tree, file, LAST_ENTRY, text)?,
                Some((file, _)) => add_after(&tree, file, "char name[16];\n", text)?,
                None => append(&tree, place, text)?,
            }
        }
    }
    Ok(tree)
}

/// Forks, pipes, sleeps, kills and the disk, all at once.
const BUSY_DAY: &str = r#"
    int ends[2], spinner = fork();
    char byte;
    while (spinner == 0) continue;
    pipe(ends);
    for (int i = 0; i < 12; i++)
      if (fork() == 0) {
        char *argv[] = {"echo", 0};
        sleep(i % 3);
        write(ends[1], "x", 1);
        exec("echo", argv);
      }
    for (int i = 0; i < 12; i++) good &= read(ends[0], &byte, 1) == 1 && wait() > 0;
    good &= kill(spinner) == 0 && wait() == spinner;"#;

#[test]
fn the_manuals_call_and_lottery_work() -> Result<()> {
    // Each counts the ticks in which it ran. Round robin would give them the same.
    let race = r#"
        volatile int *ran = shmem_access(0);
        int until = uptime() + 50, rich = fork() == 0;
        good = settickets(0) == -1 && settickets(rich ? 50 : 1) == 0;
        for (int last = 0, now; (now = uptime()) < until; last = now) ran[rich] += now != last;
        if (rich) exit();
        wait();
        good &= ran[1] > 3 * ran[0];"#;
    let tree = tree_from_the_manual()?;
    tree.run(&program(race), &Boot::default())?.check()?;
    tree.run(&program(BUSY_DAY), &Boot::default().cpus(4))?.check().map(drop)
}

#[test]
fn the_manuals_mprotect_works() -> Result<()> {
    let body = r#"
        int ends[2], *survivors = shmem_access(0);
        char *page = sbrk(2 * 4096);
        *page = 1;
        pipe(ends);
        write(ends[1], "x", 1);
        good = mprotect(page, 2) == 0 && read(ends[0], page + 4096, 1) == -1;
        good &= mprotect(page, 3) == -1 && mprotect(page + 1, 1) == -1 && mprotect(page, 0) == -1;
        for (int lifts = 0; lifts < 2; lifts++, wait())
          if (fork() == 0) {
            if (lifts) munprotect(page, 1);
            *(volatile char *)page = 2;
            *survivors += 1 + lifts;
            exit();
          }
        good &= *survivors == 2 && *(volatile char *)page == 1;"#;
    tree_from_the_manual()?.run(&program(body), &Boot::default())?.check().map(drop)
}

#[test]
fn a_scheduler_that_spins_over_the_table_works() -> Result<()> {
    // It takes the highest slot first, and counts on hearing of every tick.
    let scheduler = r#"scheduler(void)
        {
          for (uint round = 0;; round++) {
            struct proc *p = &ptable.proc[NPROC - 1 - round % NPROC];
            sti();
            acquire(&ptable.lock);
            if (p->state == RUNNABLE) {
              mycpu()->proc = p;
              p->state = RUNNING;
              switchuvm(p);
              p->turns++;
              swtch(round % 2 ? &cpu->scheduler : &cpu->context, p->context);
              switchkvm();
              proc = 0;
            }
            release(&ptable.lock);
          }
        }"#;
    let tree = tree_with_hook("", "return min(proc->turns, proc->timer_ticks);")?;
    add_after(&tree, "kernel/proc.h", "char name[16];\n", "int turns, timer_ticks;")?;
    let count = "if (proc) proc->timer_ticks++;";
    add_after(&tree, "kernel/trap.c", "case T_IRQ0 + IRQ_TIMER:\n", count)?;
    let ours = Regex::new(r"(?ms)^scheduler\(void\).*?^\}")?;
    tree.write("kernel/sched.c", &*ours.replace(&tree.read("kernel/sched.c")?, scheduler))?;

    let alone = "int child = fork(); while (uptime() < 10) continue; if (!child) exit(); wait();";
    for cpus in [1, 2, 3] {
        tree.run(&program(&format!("{alone} {BUSY_DAY}")), &Boot::default().cpus(cpus))?.check()?;
    }
    Ok(())
}

#[test]
fn a_process_that_is_made_runnable_by_hand_runs() -> Result<()> {
    let hook = r#"
        acquire(&ptable.lock);
        if (proc->parent->parent->pid == 1) {
          for (struct proc *p = ptable.proc; p < &ptable.proc[NPROC]; p++)
            if (p->parent == proc && p->state == SLEEPING) p->state = RUNNABLE;
        } else {
          proc->state = SLEEPING;
          sched();
        }
        release(&ptable.lock);"#;
    let body = r#"
        volatile int *resumed = shmem_access(0);
        if (fork() == 0) { uptime(); *resumed = 1; exit(); }
        sleep(5);
        good = !*resumed;
        while (!*resumed) uptime();"#;
    run_with_hook("", hook, body)?.check().map(drop)
}

#[test]
fn a_taken_number_stops_the_build() -> Result<()> {
    let clash = |number, first, second, free| {
        format!(
            "error: system call number {number} is given to both {first} and {second}. \
             The next free number is {free}.\n"
        )
    };
    let documented = clash(22, "SYS_settickets", "SYS_shmem_access", 25);
    assert_holds(&manual()?, &documented);

    let tree = testkit::built()?;
    let (header, table) = (tree.read("include/syscall.h")?, tree.read("kernel/syscall.c")?);
    for (definitions, entry, message) in [
        ("#define SYS_settickets 22", "", documented),
        (
            "#define SYS_a 25\n# define SYS_Top (SYS_uptime + 0x2) // mine",
            "[SYS_Top] sys_dup,",
            clash(23, "SYS_Top", "SYS_shmem_count", 26),
        ),
        ("#define SYS_a 30\n#define SYS_b 30", "", clash(30, "SYS_a", "SYS_b", 31)),
        ("#define SYS_MINE 24", "[SYS_MINE] = sys_dup", clash(24, "sys_dup", "sys_pmap", 25)),
        ("", "[5] &sys_dup,", clash(5, "sys_dup", "sys_write", 25)),
    ] {
        tree.write("include/syscall.h", format!("{header}{definitions}\n"))?;
        tree.write("kernel/syscall.c", table.replace(LAST_ENTRY, &format!("{LAST_ENTRY}{entry}")))?;
        // A second try must fail like the first.
        for _ in 0..2 {
            let failure = tree.make(&["kernel/kernel", "WERROR="], LIMIT)?.check().err();
            assert_holds(&format!("{:#}", failure.context(message.clone())?), &message);
        }
    }

    tree.write("include/syscall.h", format!("{header}#define SYS_MAX SYS_pmap\n"))?;
    tree.write("kernel/syscall.c", table)?;
    tree.build()
}

#[test]
fn an_unknown_call_is_reported_and_a_string_is_a_copy() -> Result<()> {
    let hook = "char *text; if (argstr(0, &text) == 3) text[0] = 'X'; return text[0];";
    let body = r#"
        char text[] = "abc";
        int result = 25;
        asm volatile("int $64" : "+a"(result));
        good = result == -1 && ((int (*)())uptime)(text) == 'X' && text[0] == 'a';"#;
    let line = "3 tester: unknown sys call 25";
    assert_holds(&run_with_hook("", hook, body)?.check()?, &format!("\n{line}\n"));
    assert_holds(&manual()?, line);
    Ok(())
}

/// Adds one to three pages' worth of words, through a pointer that it never checks.
const CARELESS: &str = r#"
    int *words;
    argint(0, (int *)&words);
    acquire(&ptable.lock);
    for (int i = 0; i < 3 * 1024; i++) words[i]++;
    release(&ptable.lock);"#;

#[test]
fn a_handler_may_touch_good_memory_that_it_did_not_check() -> Result<()> {
    // The first page is copy-on-write in the child, and the others are untouched.
    let body = r#"
        int *words = (int *)sbrk(3 * 4096), *verdict = shmem_access(0);
        words[0] = 40;
        if (fork() == 0) {
          ((int (*)())uptime)(words);
          *verdict = words[0] == 41 && words[3 * 1024 - 1] == 1;
          exit();
        }
        wait();
        good = *verdict && words[0] == 40 && words[1] == 0;"#;
    run_with_hook("", CARELESS, body)?.check().map(drop)
}

#[test]
fn a_bad_address_is_named_as_unchecked() -> Result<()> {
    let tree = tree_with_hook("", CARELESS)?;
    for address in ["0", "main", "0x50000", "0xDEAD0000"] {
        let run =
            tree.run(&program(&format!("((int (*)())uptime)({address});")), &Boot::default())?;
        assert_holds(&run.text, "$ tester\ntrap 14");
        assert_holds(&run.text, "cpu0: panic: ");
        assert_holds(&run.text, "user memory that was not checked\n");
    }
    Ok(())
}

#[test]
fn the_courses_names_are_there() -> Result<()> {
    let extra = r#"
        #include "spinlock.h"
        #include "mmu.h"
        #include "x86.h"
        #include "traps.h"
        #include "file.h"
        #include "stat.h"
        #include "memlayout.h"
        extern uint ticks;
        #define NEED(claim) if (!(claim)) return __LINE__
        int halt(void) { outw(0x604, 0x2000); return 0; }"#;
    let hook = r#"
        acquire(&tickslock);
        NEED(holding(&tickslock) && tickslock.cpu == mycpu() && cpu->ncli == 1);
        uint before = ticks;
        sleep(&ticks, &tickslock);
        NEED(ticks > before);
        release(&tickslock);
        NEED(!holding(&tickslock) && (readeflags() & FL_IF));
        NEED(myproc()->pid == nextpid - 1 && cpuid() == 0 && cpunum() == 0);

        char name[10] = "unwritten";
        NEED(strncpy(name, proc->name, 8) == name && !memcmp(name, "tester\0\0n", 10));
        NEED(!memcmp(strncpy(name, "abc", 2), "abster", 7) && strlen(name) == 6);
        NEED(!strncmp("abx", "aby", 2) && strncmp("a", "ab", 5) < 0 && strncmp("\xff", "a", 1) > 0);
        NEED(!strncmp("a\0b", "a\0c", 3));

        pte_t *table = P2V(PTE_ADDR(proc->pgdir[PDX(0x1000)]));
        NEED((table[PTX(0x1000)] & (PTE_P | PTE_W | PTE_U)) == (PTE_P | PTE_U));
        NEED(rcr3() == V2P(proc->pgdir) && PGROUNDUP(4097) == 8192 && PGROUNDUP(4096) == 4096);
        NEED(PGROUNDDOWN(name) == proc->kstack && (proc->tf->cs & 3) == DPL_USER);

        uint callers[10];
        getcallerpcs((uint *)rebp() + 2, callers);
        NEED(callers[0] == (uint)__builtin_return_address(0) && callers[9] == 0);

        struct file *f;
        struct stat status;
        NEED(argfd(0, 0, &f) == 0 && f->off == 5 && f->ip->type == T_FILE);
        ilock(f->ip);
        stati(f->ip, &status);
        iunlock(f->ip);
        NEED(status.size == f->ip->size && status.dev == ROOTDEV && fdalloc(filedup(f)) == 4);

        volatile unsigned long long big = 6000000000;
        cprintf("%u [%4d|%-3s|%03x] %ld %llu\n", -1, 7, "a", 10, -2L, big / ticks * ticks + big % ticks);
        return 0;"#;
    let body = r#"
        char start[5];
        int fd = open("README", 0);
        read(fd, start, 5);
        int line = ((int (*)())uptime)(fd);
        if (line) printf(1, "kernel/sysproc.c:%d does not hold\n", line);
        good = line == 0;"#;
    let transcript = run_with_hook(extra, hook, body)?.check()?;
    assert_holds(&transcript, "4294967295 [   7|a  |00a] -2 6000000000\n");
    Ok(())
}

#[test]
fn each_header_can_be_included_first() -> Result<()> {
    let check = "for header in kernel/*.h include/x86.h include/traps.h; do \
        gcc -m32 -ffreestanding -fsyntax-only -I include -include $header -x c /dev/null || exit; done";
    shell(testkit::built()?.path(), check).map(drop)
}

fn tree_with_settings(settings: &[(&str, u32)]) -> Result<Tree> {
    let tree = testkit::built()?;
    for (name, value) in settings {
        append(&tree, "include/param.h", &format!("#undef {name}\n#define {name} {value}"))?;
    }
    Ok(tree)
}

#[test]
fn tables_can_be_ten_times_larger() -> Result<()> {
    let settings =
        [("NPROC", 640), ("NCPU", 80), ("NOFILE", 160), ("NFILE", 1000), ("NINODE", 500)];
    let body = r#"
        char name[] = "f00";
        int children = 0, pid;
        for (int fd = 3; fd < 160; fd++) {
          name[1] = 'a' + fd / 16, name[2] = 'a' + fd % 16;
          good &= open(name, 0x200) == fd;
        }
        good &= dup(0) == -1;
        while ((pid = fork()) > 0) children++;
        while (pid == 0) sleep(1000);
        good &= children > 150;"#;
    tree_with_settings(&settings)?.run(&program(body), &Boot::default().cpus(2))?.check().map(drop)
}

#[test]
fn a_setting_past_its_limit_stops_the_build() -> Result<()> {
    for (name, value, limit) in [
        ("KSTACKSIZE", 40960, "KSTACKSIZE must be 4096"),
        ("NPROC", 1366, "NPROC must be at most PHYSTOP / 12288"),
        ("NCPU", 256, "NCPU must be from 1 to 255"),
    ] {
        let build = tree_with_settings(&[(name, value)])?.make(&["build/kernel/stack.o"], LIMIT)?;
        assert_holds(&format!("{:#}", build.check().err().context(name)?), limit);
    }
    Ok(())
}

/// As the alarm and signal projects do, from the timer's case and from a fault.
#[test]
fn a_trap_handler_may_change_the_registers() -> Result<()> {
    let tree = testkit::built()?;
    let divert = r#"if (proc && from_user(tf) && tf->edi == 0x5151) { tf->eip = tf->esi; tf->edi = 0; return; }"#;
    add_after(&tree, "kernel/trap.c", "  apic_done();\n", divert)?;
    add_after(&tree, "kernel/trap.c", "\nfatal(struct trapframe *tf)\n{\n", divert)?;
    let body = r#"
        asm volatile("mov $1f, %%esi; mov $0x5151, %%edi; jmp .; 1:" : : : "esi", "edi");
        asm volatile("mov $1f, %%esi; mov $0x5151, %%edi; ud2; 1:" : : : "esi", "edi");"#;
    tree.run(&program(body), &Boot::default())?.check().map(drop)
}
