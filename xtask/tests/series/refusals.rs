//! A tree that cannot take the series is told the file and the cause, and is left as it was.

use crate::c_kernel::{course, mit};
use crate::support::Work;
use regex::Regex;

const SNAPSHOT: &str = "find . -printf '%p %m %l\n' | sort; find . -type f | sort | xargs cksum";

#[track_caller]
pub fn assert_refused(work: &Work, pattern: &str) -> String {
    let before = work.shell(SNAPSHOT);
    let refusal = work.xtask("adopt", &[]).unwrap_err();
    assert!(Regex::new(pattern).unwrap().is_match(&refusal), "wanted `{pattern}`, got:\n{refusal}");
    assert!(refusal.ends_with("Nothing was changed.\n"), "{refusal}");
    assert_eq!(work.shell(SNAPSHOT), before);
    refusal
}

/// Each case is a file, a regular expression, what replaces it, and the cause that is then given.
/// One tree gets them all, and one refusal must name them all.
#[track_caller]
fn assert_all_refused(cases: &[(&str, &str, &str, &str)]) {
    let work = course();
    cases.iter().for_each(|(path, old, new, _)| work.replace(path, old, new));
    let refusal = assert_refused(&work, "");
    for (path, _, _, cause) in cases {
        let pattern = Regex::new(&format!(r"\n *{path}(:\d+)?: [^\n]*{}", regex::escape(cause)));
        assert!(pattern.unwrap().is_match(&refusal), "wanted `{cause}`, got:\n{refusal}");
    }
}

#[test]
#[ignore = "long"]
fn a_changed_virtual_memory() {
    assert_all_refused(&[
        ("kernel/vm.c", "new_end > USERTOP", "new_end > 0x9C000", "new_end > 0x9C000"),
        ("kernel/vm.c", "entry & -PGSIZE", "entry & ~4095", "target() is replaced whole"),
        (
            "kernel/vm.c",
            r"\z",
            "void a(uint at) { *walkpgdir(0, at, 0) = 0; }\n",
            "a() writes to a page table",
        ),
        (
            "kernel/vm.c",
            r"\z",
            "void b(void) { uint *e = walkpgdir(0, 0, 0); e[1]++; }\n",
            "b() writes to a page table",
        ),
        (
            "kernel/vm.c",
            r"\z",
            "void c(void) { walkpgdir(0, 0, 1); }\n",
            "c() maps pages with walkpgdir",
        ),
        (
            "kernel/pipe.c",
            r"\z",
            "void d(pde_t *e) { memset(P2V(PTE_ADDR(*e)), 0, 1); }\n",
            "d() writes to a page table",
        ),
        (
            "kernel/kalloc.c",
            r"\z",
            "int freemem(void) { return spare.count; }",
            "freemem() uses spare",
        ),
        ("kernel/kalloc.c", r"(?m)^  return page;", "  cprintf(\"%d\", ++ticks);\n$0", "++ticks"),
        (
            "kernel/syscall.c",
            "return address <",
            "return address && address <",
            "below_break() is replaced",
        ),
        (
            "kernel/sysproc.c",
            r"\z",
            "void grow(void) { allocuvm(0, 0, 0); }",
            "grow() maps pages with allocuvm",
        ),
        (
            "kernel/sysproc.c",
            r"growproc\(change\)",
            "(proc->sz += change)",
            "moves the end of the heap",
        ),
        ("kernel/proc.c", "eip = 0", "eip = 0x2000", "userinit() has its own eip"),
        ("user/makefile.mk", "text=0x0", "text=0x2000", "links programs at 0x2000"),
    ]);
}

#[test]
#[ignore = "long"]
fn the_refusal_shows_the_call_that_does_the_job() {
    for (code, call) in [
        ("allocuvm(0, 0, 0);", "rustvm_map"),
        ("*walkpgdir(0, 0, 0) = 0;", "rustvm_unmap"),
        ("*walkpgdir(0, 0, 0) &= ~2;", "rustvm_protect"),
    ] {
        let work = course();
        work.append("kernel/vm.c", &format!("void mine(void) {{ {code} }}\n"));
        assert_refused(&work, &format!(r"mine\(\).*\n.*: {call}\(pgdir"));
    }
}

#[test]
#[ignore = "long"]
fn code_that_may_map_a_device_is_offered_the_call_for_that() {
    let offer = "rustvm_map_device(physical, bytes)";
    let header = include_str!("../../../rustvm/include/rustvm.h");
    assert!(header.contains("rustvm_map_device("));
    for (path, old, new) in [
        ("vm.c", r"\z", "void screen(void) { mappages(0, 0xFD000000, 4096, 0xFD000000, 2); }\n"),
        ("vm.c", r"\z", "void screen(void) { *walkpgdir(0, 0xFD000000, 0) = 0xFD000003; }\n"),
        ("vm.c", r"kvmalloc\(void\)\n\{\n", "$0  map_screen();\n"),
        ("memlayout.h", "0xFE000000", "0xFD000000"),
    ] {
        let work = mit();
        work.replace(path, old, new);
        // A second obstacle, so that no time goes on trying whether `REPLACE=1` would boot.
        work.write("today.mk", "").unwrap();
        assert_refused(&work, &regex::escape(offer));
    }
}

#[test]
fn mits_tree_from_before_august_2012_is_not_blamed_on_its_owner() {
    let work = mit();
    work.replace("exec.c", r"setupkvm\(\)", "setupkvm(kalloc)");
    work.replace("vm.c", r"setupkvm\(void\)", "setupkvm()");
    let refusal = assert_refused(&work, r"exec.c:\d+: this is MIT's xv6 from before August 2012");
    assert!(!refusal.contains("original") && !refusal.contains("undo"), "{refusal}");
}

#[test]
#[ignore = "long"]
fn programs_that_another_makefile_links_come_with_a_remedy() {
    let work = mit();
    let rules = work.text("Makefile");
    let links = &rules[rules.find("_sh:").unwrap()..rules.find("mkfs:").unwrap()];
    work.write("Makefile", rules.replace(links, "")).unwrap();
    work.write("shell/Makefile", links).unwrap();
    assert_refused(
        &work,
        r"no rule links programs.*not read shell/Makefile.\n +Move that rule into Makefile",
    );

    work.append("Makefile", links);
    assert!(work.adopt().contains("note: shell/Makefile: it links programs too"));
}

#[test]
#[ignore = "long"]
fn a_changed_map_in_mits_layout() {
    let work = mit();
    work.replace("memlayout.h", "0xFE000000", "0xFD000000");
    work.append("memlayout.h", "#define USERTOP 0xA0000\n");
    assert_refused(
        &work,
        r"(?s)DEVSPACE has moved.*memlayout.h:\d+: the series needs the name USERTOP",
    );
}

#[test]
#[ignore = "long"]
fn an_exec_whose_additions_need_the_c_loader() {
    assert_all_refused(&[
        ("kernel/exec.c", "top - PGSIZE / 2", "top - PGSIZE / 4", "own use of the loader's middle"),
        (
            "kernel/exec.c",
            "  switchuvm",
            "  self->pid = frame[1];\n$0",
            "own use of the loader's frame",
        ),
        ("kernel/exec.c", "  safestrcpy", "  top += PGSIZE;\n$0", "own use of the loader's top"),
    ]);
}

#[test]
#[ignore = "long"]
fn a_changed_interface() {
    assert_all_refused(&[
        ("kernel/proc.h", r"\btf\b", "frames[8]", "struct proc has no tf"),
        ("kernel/defs.h", r"readi\(", "readi(int user, ", "readi() does not take 4 arguments"),
    ]);
}

#[test]
#[ignore = "long"]
fn a_null_from_init_that_the_kernel_writes_through() {
    let work = course();
    work.replace(
        "kernel/sysproc.c",
        r"return wait\(\);",
        "int *to;\n  argptr(0, (char **)&to, 4);\n  return *to = wait();",
    );
    work.replace("user/init.c", r"wait\(\)", "wait(0)");
    assert_refused(
        &work,
        r"sysproc.c:\d+: wait\(\) is given null at user/init.c:\d+, and does not test",
    );
}

#[test]
#[ignore = "long"]
fn a_name_that_is_taken() {
    assert_all_refused(&[
        ("include/syscall.h", r"\z", "#define SYS_shmem_count 22\n", "name SYS_shmem_count"),
        ("kernel/proc.c", r"\z", "int pmap(int pid) { return pid; }", "name pmap"),
        ("user/user.h", r"\z", "void *shmem_access(int);\n", "name shmem_access"),
        ("user/ls.c", r"\z", "int pmap[4];\n", "name pmap"),
    ]);
    for path in ["rust", "today.mk", "user/program.ld", "include/pmap.h"] {
        let work = course();
        work.write(path, "// Mine.\n").unwrap();
        assert_refused(&work, &format!("\n{path}: the series needs this name"));
    }
}

#[test]
#[ignore = "long"]
fn another_kind_of_tree() {
    let rearrangements = [
        ("iconv -t UTF-16 kernel/proc.c -o a; mv a kernel/proc.c", "kernel/proc.c: .* UTF-16"),
        (
            "echo 'struct f { long rax; };' >kernel/wide.h",
            "series.\n.*: this xv6 is 64-bit.*\nNothing",
        ),
        ("touch kernel/riscv.h", "kernel/riscv.h: this is RISC-V"),
        ("mkdir xv6; mv Makefile kernel xv6", "not the top of an xv6 tree.*Try inside it: xv6"),
        (
            "sed -i 's/copyuvm/copy_pages/; s/kinit/start_frames/' kernel/*.[ch]",
            r"series.\n.*there is no kinit\(\)\n.*there is no copyuvm\(\)\n.*xv6's names.*\nNothing",
        ),
        ("rm kernel/exec.c", "kernel/exec.c: the file is missing"),
        ("mv user/user.h .; ln -s ../user.h user", "user/user.h: .* symbolic link"),
    ];
    for (script, cause) in rearrangements {
        let work = course();
        work.shell(script);
        assert_refused(&work, cause);
    }
}
