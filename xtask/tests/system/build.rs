//! What make does, says and leaves alone.

use crate::support::{LIMIT, assert_holds, fresh_repository, make, replace, script, shell};
use anyhow::Result;
use regex::Regex;
use xtask::harness::{Boot, Program, Scratch, Tree, make_command, repo_root, run};

#[test]
fn a_parallel_build_is_brief_and_a_second_does_nothing() -> Result<()> {
    let tree = Tree::ours()?;
    let output = make(&tree, &["-j8"])?;
    let brief = Regex::new(r"^  [A-Z]+ +\S+$")?;
    assert!(output.lines().all(|line| brief.is_match(line)), "{output}");
    assert_eq!(make(&tree, &["-j8"])?, "");
    tree.boot(&Boot::default())?.wait_for_shell()
}

#[test]
fn a_changed_header_rebuilds_just_its_users() -> Result<()> {
    let tree = testkit::built()?;
    make(&tree, &[])?;
    replace(&tree.path().join("kernel/descriptor.h"), "#pragma once", "#pragma once\n")?;
    let output = make(&tree, &["V=1"])?;
    let compiled = Regex::new(r"-c -o \S+ (\S+)")?;
    let files: Vec<_> = compiled.captures_iter(&output).map(|found| found[1].to_owned()).collect();
    assert_eq!(files, ["kernel/task.c", "kernel/trap.c", "kernel/vm.c"]);
    assert_holds(&output, "xv6.img");
    Ok(())
}

#[test]
fn a_warning_stops_only_a_build_that_asks_for_that() -> Result<()> {
    let tree = testkit::built()?;
    tree.write("user/tester.c", "int main(void) { int unused; return 0; }")?;
    assert_holds(&make(&tree, &[])?, "warning");
    assert!(!tree.make(&["WERROR=1", "build/user/tester.o"], LIMIT)?.success);
    Ok(())
}

#[test]
fn a_bad_cpu_count_is_refused() -> Result<()> {
    let tree = testkit::built()?;
    for count in ["0", "9", "two", ""] {
        let output = tree.make(&["qemu-nox", &format!("CPUS={count}")], LIMIT)?;
        assert!(!output.success);
        assert_holds(&output.text, "must be a number from 1 to 8");
    }
    Ok(())
}

/// As after unix2dos, or a copy through Windows. The compiled library must still count as fresh.
#[test]
#[ignore = "long"]
fn a_tree_with_crlf_line_ends_builds_without_rust() -> Result<()> {
    let mut tree = Tree::ours()?;
    tree.hide_rust()?;
    shell(tree.path(), r"grep -rIl '' . | xargs sed -i 's/$/\r/'")?;
    assert_holds(&tree.read("tools/stale.sh")?, "set -eu\r\n");
    let mut guest = tree.boot(&Boot::default())?;
    guest.wait_for_shell()?;
    assert_eq!(guest.command("tester")?, "TEST PASSED\n");
    drop(guest);
    assert_eq!(make(&tree, &[])?, "");
    Ok(())
}

/// Of the whole repository, and of a student's that holds just `xv6/`.
#[test]
fn a_clone_on_windows_keeps_lf_line_ends() -> Result<()> {
    for top in [repo_root().to_owned(), repo_root().join("xv6")] {
        let scratch = Scratch::new()?;
        for file in [".gitattributes", "Makefile"] {
            std::fs::copy(top.join(file), scratch.path().join(file))?;
        }
        shell(
            scratch.path(),
            "git init -q && git add . && \
             git -c core.autocrlf=true checkout-index -a --prefix=clone/ && cmp Makefile clone/Makefile",
        )?;
    }
    Ok(())
}

#[test]
fn gdb_gets_a_32_bit_qemu() -> Result<()> {
    let mut tree = testkit::built()?;
    let pretend = |name| format!("#!/bin/sh\necho \"usage: {name} version 7.2 $*\"");
    for name in ["qemu-system-i386", "qemu-system-x86_64"] {
        tree.stand_in(name, &pretend(name))?;
    }
    let wide = "QEMU=qemu-system-x86_64 -cpu max";
    assert_holds(&make(&tree, &["qemu-nox", wide])?, "usage: qemu-system-x86_64");
    assert_holds(
        &make(&tree, &["qemu-gdb", wide])?,
        "usage: qemu-system-i386 version 7.2 -cpu max",
    );

    // On a machine that has only the 64-bit one.
    let others = Scratch::new()?;
    shell(others.path(), r#"IFS=:; for d in $PATH; do ln -s "$d"/* . 2>&-; done; rm qemu-*"#)?;
    script(&others.path().join("qemu-kvm"), "echo usage: qemu-kvm")?;
    tree.set_env("PATH", others.path());
    let output = tree.make(&["qemu-gdb", "QEMU=qemu-kvm"], LIMIT)?;
    assert!(!output.success);
    assert_holds(&output.text, "Install qemu-system-i386");
    Ok(())
}

#[test]
fn where_turns_a_printed_eip_into_a_source_line() -> Result<()> {
    let tree = testkit::built()?;
    let crash = Program::new("int main(void)\n{\n  int *null = 0;\n  null[4] = 1;\n}\n");
    let transcript = tree.run(&crash, &Boot::default())?.text;
    assert_holds(&transcript, "--kill proc\nnull pointer write at 0x10\n");
    let eip = &Regex::new(r"eip (0x\w+)")?.captures(&transcript).expect("a trap line")[1];
    assert_eq!(make(&tree, &["where", &format!("EIP={eip}")])?, "main at user/tester.c:4\n");
    Ok(())
}

/// One test, since its first step compiles the library from nothing.
#[test]
#[ignore = "compiles the library several times"]
fn rust_is_rebuilt_when_it_changes_and_refused_when_it_drifts() -> Result<()> {
    let scratch = Scratch::new()?;
    let root = fresh_repository(&scratch, "rustvm")?;
    let make = || run(make_command(&root), LIMIT);
    make()?.check()?;

    replace(&root.join("rustvm/calls/violation.rs"), "stack overflow", "stack overspill")?;
    shell(&root, "touch -t 200101010000 rustvm/calls/violation.rs")?;
    make()?.check()?;
    for file in ["xv6.img", "rust/rustvm/calls/violation.rs"] {
        shell(&root, &format!("grep -q overspill xv6/{file}"))?;
    }

    // An export is any function of the header, whatever its name.
    let export = r#"echo 'RUSTVM_API int rustvm_va2pa(void);' >>rustvm/include/rustvm.h
        echo '#[unsafe(no_mangle)] pub extern "C" fn rustvm_va2pa() -> i32 { 7 }' >>rustvm/ffi/mod.rs"#;
    shell(&root, export)?;
    make()?.check()?;
    shell(&root, "nm xv6/kernel/kernel | grep 'T rustvm_va2pa'")?;

    let drifts = [
        ("rustvm/include/rustvm.h", "int rustvm_shmem_count(int", "int rustvm_shmem_count(char"),
        (
            "rustvm/include/rustvm.h",
            "void rustvm_exit(",
            "void rustvm_new(void); void rustvm_exit(",
        ),
        ("xv6/include/param.h", "0xA0000", "0xA0001"),
        ("xv6/kernel/defs.h", "void pushcli(void)", "int pushcli(void)"),
        ("xv6/rust/rustvm/frames/pool.rs", "frame pool", "pool, edited in the copy"),
    ];
    for (file, old, new) in drifts {
        replace(&root.join(file), old, new)?;
        assert!(!make()?.success, "`{new}` in {file} was built");
        replace(&root.join(file), new, old)?;
    }
    make()?.check().map(drop)
}

#[test]
fn a_file_saved_as_utf16_is_named_in_one_line() -> Result<()> {
    let tree = testkit::built()?;
    for (file, encoding) in [
        ("user/tester.c", "UTF-16"),
        ("kernel/swtch.S", "UTF-16BE"),
        ("include/param.h", "UTF-16LE"),
        ("user/makefile.mk", "UTF-16"),
    ] {
        shell(tree.path(), &format!("cp -p {file} kept && iconv -t {encoding} kept >{file}"))?;
        let output = tree.make(&["-s"], LIMIT)?;
        let said: Vec<_> = output.text.lines().filter(|line| !line.starts_with("  ")).collect();
        assert!(!output.success && said.len() == 1, "{}", output.text);
        assert_holds(said[0], &format!("{file} is saved as UTF-16. Save it as UTF-8."));
        shell(tree.path(), &format!("mv kept {file}"))?;
    }
    // One that nothing needs is in nobody's way.
    shell(tree.path(), "iconv -t UTF-16 user/echo.c >user/draft.c")?;
    make(&tree, &[]).map(drop)
}
