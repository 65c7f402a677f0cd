//! The kernel's inner workings. What no user program can bring about takes a line added to it.

use crate::extending::append;
use crate::support::{assert_holds, replace, tree_with_hook};
use anyhow::Result;
use regex::Regex;
use xtask::harness::{Boot, Output, Program, Stop};

const HEADERS: &str = "#include \"types.h\"\n#include \"user.h\"\n#include \"pmap.h\"\n";

pub fn program(body: &str) -> Program {
    program_with("", body)
}

/// A program in which these definitions come before `main`.
fn program_with(extra: &str, body: &str) -> Program {
    let verdict = r#"printf(1, good ? "TEST PASSED\n" : "TEST FAILED\n"); exit();"#;
    Program::new(format!("{HEADERS} {extra} int main(void) {{ int good = 1; {body}\n{verdict} }}"))
}

/// Runs `body` as a program, on a kernel whose `uptime` call starts with `hook`.
pub fn run_with_hook(extra: &str, hook: &str, body: &str) -> Result<Output> {
    tree_with_hook(extra, hook)?.run(&program(body), &Boot::default())
}

fn panic_of(extra: &str, hook: &str) -> Result<String> {
    let run = run_with_hook(extra, hook, "uptime();")?;
    assert_holds(&run.text, "cpu0: panic: ");
    Ok(run.text)
}

#[test]
fn endless_recursion_is_a_named_panic() -> Result<()> {
    let dive = "int dive(volatile int n) { return n ? dive(n + 1) / n : 0; }";
    assert_holds(&panic_of(dive, "ticks = dive(1);")?, "cpu0: panic: kernel stack overflow");
    Ok(())
}

#[test]
fn a_huge_frame_cannot_step_over_the_guard() -> Result<()> {
    let leap = "__attribute__((noinline)) void leap(void) { volatile char big[9000]; big[0] = 1; }";
    assert_holds(&panic_of(leap, "leap();")?, "cpu0: panic: kernel stack overflow");
    Ok(())
}

#[test]
fn a_rust_panic_gives_its_file_and_line() -> Result<()> {
    let transcript = panic_of("", "char *page = kalloc(); kfree(page); kfree(page);")?;
    let report = r"cpu0: panic: rustvm/ffi/boot\.rs:\d+: kfree of a page that is not from kalloc";
    assert!(Regex::new(report)?.is_match(&transcript), "{transcript}");
    Ok(())
}

#[test]
fn the_kernel_cannot_write_to_text() -> Result<()> {
    for (address, reason) in [("0x1000", "user memory"), ("0x100000", "exception in the kernel")] {
        let transcript = panic_of("", &format!("*(volatile char *){address} = 0;"))?;
        assert_holds(&transcript, &format!("addr {address}\ncpu0: panic: {reason}"));
    }
    Ok(())
}

#[test]
fn the_courses_ways_into_another_space_work() -> Result<()> {
    let hook = r#"
        pde_t *other = setupkvm();
        struct inode *file = namei("/cat");
        ilock(file);
        int good = allocuvm(other, 0x1000, 0x3000) == 0x3000
            && copyout(other, 0x1ffe, "abcd", 4) == 0 && *uva2ka(other, (char *)0x2001) == 'd'
            && loaduvm(other, (char *)0x2ffd, file, 1, 3) == 0
            && memcmp(uva2ka(other, (char *)0x2ffd), "ELF", 3) == 0
            && loaduvm(other, (char *)0x2ffe, file, 1, 3) == -1
            && copyout(other, 0, "a", 1) == -1 && !uva2ka(proc->pgdir, (char *)0x1000)
            && deallocuvm(other, 0x3000, 0x2000) == 0x2000 && !uva2ka(other, (char *)0x2000);
        iunlockput(file);
        freevm(other);
        return good ? -7 : 0;"#;
    run_with_hook("", hook, "good = uptime() == -7;")?.check().map(drop)
}

/// `bits(page, clear)` is `rustvm_page_use`. The last page is a file's.
#[test]
fn the_accessed_and_dirty_bits_mean_what_the_processor_says() -> Result<()> {
    let hook = r"
        int page, clear;
        argint(0, &page), argint(1, &clear);
        return rustvm_page_use(proc->pgdir, page, clear);";
    let body = r#"
        #include "mman.h"
        #include "unistd.h"
        #define WANT(claim) if (!(claim)) good = 0, printf(1, "page %d: %s\n", i, #claim)
        enum { A = 0x20, D = 0x40 };
        int (*bits)() = (int (*)())uptime, fd = open("f", 0x202), source = open("README", 0);
        write(fd, "f", 1);
        for (int i = 0; i < 3; i++) {
          static const int flags[] = {MAP_PRIVATE | MAP_ANON, MAP_SHARED | MAP_ANON, MAP_SHARED};
          volatile char *page = mmap(0, 4096, 3, flags[i], fd, 0);
          WANT(bits(page, 0) == -1);
          char byte = *page;
          WANT(bits(page, A) == A && bits(page, 0) == 0);
          *page = 'w';
          if (fork() == 0) exit();
          wait();
          WANT(bits(page, A | D) == (A | D) && bits(page, 0) == 0);
          byte = *page;
          WANT(bits(page, A) == A);
          WANT(read(source, (char *)page + 1, 1) == 1 && bits(page, A | D) == (A | D));
          *page = 'x';
          WANT(bits(page, D) == (A | D) && munmap((void *)page, 4096) == 0);
          WANT(lseek(fd, 0, SEEK_SET) == 0 && read(fd, &byte, 1) == 1 && byte == (i < 2 ? 'f' : 'x'));
        }"#;
    run_with_hook("", hook, body)?.check().map(drop)
}

/// A project's call has another signature, and its stub may be in assembly or in C.
#[test]
fn a_projects_own_lseek_wins() -> Result<()> {
    let tree = testkit::built()?;
    append(&tree, "include/syscall.h", "#define SYS_lseek 25")?;
    append(&tree, "kernel/defs.h", "int lseek(int), sys_lseek(void);")?;
    let handler = "int lseek(int n) { return n + 7; }
        int sys_lseek(void) { int n; return argint(0, &n) < 0 ? -1 : lseek(n); }";
    append(&tree, "kernel/sysfile.c", handler)?;
    let table = tree.path().join("kernel/syscall.c");
    replace(&table, "[SYS_pmap]", "[SYS_lseek] = sys_lseek, [SYS_pmap]")?;
    append(&tree, "user/user.h", "int lseek(int);")?;
    let stubs = tree.read("user/usys.S")?;

    // `malloc` brings in the file that has our stub.
    let user = program("good = malloc(1) && lseek(30) == 37;");
    append(&tree, "user/usys.S", "SYSCALL(lseek)")?;
    tree.run(&user, &Boot::default())?.check()?;
    tree.write("user/usys.S", stubs)?;
    tree.write(
        "user/lib/seek.c",
        "int __call(int, ...); int lseek(int n) { return __call(25, n); }",
    )?;
    tree.run(&user, &Boot::default())?.check().map(drop)
}

/// The way back from a trap skips the loads that it can, which must never show.
#[test]
fn each_process_keeps_its_segment_registers() -> Result<()> {
    let body = r#"
        static const ushort choices[] = {0, 0x23, 0x2b};
        int child = fork() == 0;
        for (int round = 0; round < 27 && good; round++) {
          int n = child ? 26 - round : round;
          ushort es = choices[n % 3], fs = choices[n / 3 % 3], gs = choices[n / 9], now[3];
          asm volatile("mov %0, %%es; mov %1, %%fs; mov %2, %%gs" : : "m"(es), "m"(fs), "m"(gs));
          sleep(1);
          asm volatile("mov %%es, %0; mov %%fs, %1; mov %%gs, %2; push %%ds; pop %%es"
                       : "=m"(now[0]), "=m"(now[1]), "=m"(now[2]));
          good = now[0] == es && now[1] == fs && now[2] == gs;
        }
        if (child && good) exit();
        wait();"#;
    testkit::built()?.run(&program(body), &Boot::default())?.check().map(drop)
}

/// Four for its tables, record and strings, and the one stack page that parent and child both write.
#[test]
fn an_idle_child_costs_five_pages() -> Result<()> {
    let body = r#"
        struct pmap map;
        pmap(0, &map);
        pmap(0, &map);
        int free = map.free_pages, reserved = map.reserved_pages;
        if (fork() == 0) sleep(100000);
        sleep(20);
        pmap(0, &map);
        printf(1, "used %d, reserved %d\n", free - map.free_pages, map.reserved_pages - reserved);"#;
    let transcript = testkit::built()?.run(&program(body), &Boot::default())?.check()?;
    assert_holds(&transcript, "used 5, reserved 3");
    Ok(())
}

#[test]
fn a_call_brings_in_only_the_pages_that_it_touches() -> Result<()> {
    let body = r#"
        struct pmap map;
        int ends[2], size = 100 * 4096;
        char *heap = sbrk(size);
        pipe(ends);
        good = write(ends[1], "ab", 2) == 2 && read(ends[0], heap + 4095, size - 4095) == 2;
        good &= write(ends[0], heap, size) == -1 && pmap(0, &map) == 0;
        good &= heap[4095] == 'a' && heap[4096] == 'b';
        printf(1, "resident %d.\n", map.regions[map.region_count - 1].resident);"#;
    let transcript = testkit::built()?.run(&program(body), &Boot::default())?.check()?;
    assert_holds(&transcript, "resident 2.");
    Ok(())
}

/// The ways out of that mode that `tests/guest/forbidden.h` cannot give one trap number for: any
/// interrupt, and a page fault that would be served in another mode. The code segment's low bits
/// are what tells user from kernel elsewhere.
#[test]
fn no_program_stays_in_virtual_8086_mode() -> Result<()> {
    let body = r#"
        static char untouched[3 * 4096];
        for (uint way = 0; way < 8; way++) {
          if (fork() == 0) {
            uint segment = way % 4, data = way < 4 ? 0x100 : (uint)(untouched + 4096) / 16;
            asm volatile("push $0; push $0; push %0; push $0; push $0; push $0; push $0x20202;"
                         "push %1; push $1f; sub %2, (%%esp); iret;"
                         "1: .code16; mov (%%bx), %%al; jmp .; .code32"
                         : : "r"(data), "r"(segment), "r"(segment * 16), "b"(0));
          }
          wait();
        }"#;
    let transcript = testkit::built()?.run(&program(body), &Boot::default().cpus(2))?.check()?;
    // A processor refuses the way in, and so does a later QEMU.
    let counts = ["--kill proc", "entry into virtual-8086 mode", "trap 14"];
    let counts = counts.map(|text| transcript.matches(text).count());
    assert!(counts == [8, 8, 4] || counts[..2] == [8, 0], "{transcript}");
    Ok(())
}

/// Holds every lock that a dying process needs, while it interrupts the other CPU twice. That CPU
/// runs a thread that has been killed, or one that is in virtual-8086 mode with interrupts off.
#[test]
fn a_flush_is_answered_whatever_locks_its_asker_holds() -> Result<()> {
    let hook = r#"
        extern struct spinlock output_lock;
        int pid;
        argint(0, &pid);
        acquire(&output_lock);
        acquire(&ptable.lock);
        struct proc *other = findproc(pid);
        int is_running = other->state == RUNNING;
        other->killed = other->lost_buffer = 1;
        flush_other_cpus(proc->pgdir);
        flush_other_cpus(proc->pgdir);
        release(&ptable.lock);
        release(&output_lock);
        return is_running;"#;
    let tree = tree_with_hook("", hook)?;
    replace(&tree.path().join("kernel/print.c"), "static struct spinlock", "struct spinlock")?;
    let extra = r#"
        #include "thread.h"
        volatile int started;
        void spin(void *in_8086_mode) {
          for (started = 1; !in_8086_mode;) continue;
          asm(".rept 6; push $0; .endr; push $0x20000; push $0; push $1f; iret; 1: jmp .");
        }"#;
    let body = r#"
        int met = 0;
        for (int round = 0; round < 20; round++, started = 0) {
          int pid = thread_create(spin, (void *)(round % 2));
          while (!started) continue;
          met += ((int (*)())uptime)(pid);
          thread_join();
        }
        good = met > 0;"#;
    tree.run(&program_with(extra, body), &Boot::default().cpus(2))?.check().map(drop)
}

/// The halted CPU must still take the watchdog's interrupts, to empty the serial port.
#[test]
fn control_a_x_quits_after_a_panic_in_a_non_maskable_interrupt() -> Result<()> {
    let dive = "int planted; int dive(volatile int n) { return n ? dive(n + 1) / n : 0; }";
    let tree = tree_with_hook(dive, "planted = 1;")?;
    let overflow = "extern int planted, dive(int); if (planted) planted = 0, ticks = dive(1);";
    let visit = "watchdog_works = 1;";
    replace(&tree.path().join("kernel/watchdog.c"), visit, &format!("{visit} {overflow}"))?;
    tree.install(&program("for (uptime();;) continue;"))?;
    let mut guest = tree.boot(&Boot::default().cpus(1))?;
    guest.wait_for_shell()?;
    guest.send("tester\n")?;
    assert!(guest.wait_for(&["called from.*\n"]).is_ok(), "{}", guest.transcript());
    std::thread::sleep(std::time::Duration::from_millis(300));
    guest.send("x".repeat(5000) + "\x01x")?;
    assert_eq!(guest.wait_for_end(), Stop::Exited);
    assert_eq!(guest.transcript().matches("panic: kernel stack overflow").count(), 1);
    Ok(())
}

/// The hook stands for a `read` or `write` whose buffer's second page is unmapped by another thread
/// just after the check. The files are read once through the page cache, and once from the disk.
#[test]
fn a_file_or_the_console_gets_nothing_from_a_lost_buffer_and_gives_it_nothing() -> Result<()> {
    let hook = r#"
        struct file *f;
        int buffer, writes;
        argfd(0, 0, &f), argint(1, &buffer), argint(2, &writes);
        rustvm_unmap(proc->pgdir, PGROUNDUP(buffer), PGSIZE);
        return (writes ? filewrite : fileread)(f, (char *)buffer, 2 * PGSIZE - buffer % PGSIZE);"#;
    let extra = r#"
        #include "mman.h"
        #include "thread.h"
        #include "unistd.h"
        char text[8192];
        int call[3];
        void transfer(void *unused) { ((int (*)())uptime)(call[0], call[1], call[2]); exit(); }
        void lose(int fd, int bytes_kept, int writes) {
          char *pages = memset(mmap(0, 8192, 3, 0x22, -1, 0), 'k', 8192);
          call[0] = fd, call[1] = (int)pages + 4096 - bytes_kept, call[2] = writes;
          thread_create(transfer, 0);
          thread_join();
        }"#;
    let body = r#"
        int fd = open("f", 0x202), new = open("new", 0x202);
        write(fd, memset(text, 'S', 8192), 8192);
        lose(fd = open("f", 2), 1024, 0);
        good = read(fd, text, 8192) == 8192;

        write(open("f", 2), memset(text, 'o', 8192), 8192);
        char *old_map = mmap(0, 8192, 1, MAP_SHARED, fd, 0), *new_map = mmap(0, 8192, 1, MAP_SHARED, new, 0);
        lose(open("f", 2), 700, 1);
        lose(new, 700, 1);
        lseek(new, 7000, SEEK_SET);
        lose(new, 1, 1);
        for (int i = 0; i < 8192; i++) good &= new_map[i] == (i < 512 ? 'k' : 0);
        for (int pass = 0; pass < 2; pass++) {
          good &= read(open("f", 0), text, 8192) == 8192;
          for (int i = 0; i < 8192; i++) good &= text[i] == (i < 512 ? 'k' : 'o');
          good &= read(open("new", 0), text, 8192) == 512;
          good &= munmap(old_map, 8192) == 0 && munmap(new_map, 8192) == 0;
        }

        lose(1, 300, 1);
        lose(0, 2, 0);
        good &= read(0, text, 100) == 6 && text[0] == 't';"#;
    let tree = tree_with_hook("", hook)?;
    tree.install(&program_with(extra, body))?;
    let mut guest = tree.boot(&Boot::default())?;
    guest.wait_for_shell()?;
    guest.pass("tester\ntyped")?;
    let transcript = guest.transcript();
    assert_eq!(transcript.matches("lost its buffer").count(), 6, "{transcript}");
    assert_holds(&transcript, &format!("\n{}pid", "k".repeat(256)));
    Ok(())
}
