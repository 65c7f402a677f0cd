//! The kernel's inner workings. What no user program can bring about takes a line added to it.

use crate::support::{assert_holds, tree_with_hook};
use anyhow::Result;
use regex::Regex;
use xtask::harness::{Boot, Program, Tree, Verdict};

const HEADERS: &str = "#include \"types.h\"\n#include \"user.h\"\n#include \"pmap.h\"\n";

fn program(body: &str) -> Program {
    let verdict = r#"printf(1, good ? "TEST PASSED\n" : "TEST FAILED\n"); exit();"#;
    Program::new(format!("{HEADERS} int main(void) {{ int good = 1; {body} {verdict} }}"))
}

fn panic_of(extra: &str, body: &str) -> Result<String> {
    let run = tree_with_hook(extra, body)?.run(&program("uptime();"), &Boot::default())?;
    assert_eq!(run.verdict, Verdict::Panicked, "{}", run.transcript);
    Ok(run.transcript)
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
    let report = r"cpu0: panic: rustvm/ffi/abi\.rs:\d+: kfree of a page that is not from kalloc";
    assert!(Regex::new(report)?.is_match(&transcript), "{transcript}");
    Ok(())
}

#[test]
fn the_kernel_cannot_write_to_text() -> Result<()> {
    for address in ["0x1000", "0x100000"] {
        let transcript = panic_of("", &format!("*(volatile char *){address} = 0;"))?;
        assert_holds(&transcript, &format!("addr {address}\ncpu0: panic: exception in the kernel"));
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
    let run =
        tree_with_hook("", hook)?.run(&program("good = uptime() == -7;"), &Boot::default())?;
    run.check().map(drop)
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
    Tree::ours_built()?.run(&program(body), &Boot::default())?.check().map(drop)
}

/// Three for its tables and strings, and the one stack page that parent and child both write.
#[test]
fn an_idle_child_costs_four_pages() -> Result<()> {
    let body = r#"
        struct pmap map;
        pmap(0, &map);
        pmap(0, &map);
        int free = map.free_pages, reserved = map.reserved_pages;
        if (fork() == 0) sleep(100000);
        sleep(20);
        pmap(0, &map);
        printf(1, "used %d, reserved %d\n", free - map.free_pages, map.reserved_pages - reserved);"#;
    let transcript = Tree::ours_built()?.run(&program(body), &Boot::default())?.check()?;
    assert_holds(&transcript, "used 4, reserved 3");
    Ok(())
}
