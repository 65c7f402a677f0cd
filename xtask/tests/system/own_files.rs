//! A source file that a student adds is either built, or gets one line of advice.

use crate::support::{LIMIT, assert_holds, make, replace, shell};
use anyhow::Result;
use std::fs;
use xtask::harness::{Boot, Tree};

/// Wherever this is compiled, the build fails.
const BROKEN: &str = "#error this was compiled\n";

fn add(tree: &Tree, file: &str, text: &str) -> Result<()> {
    fs::create_dir_all(tree.path().join(file).with_file_name(""))?;
    tree.write(file, text)
}

fn list_program(tree: &Tree, name: &str) -> Result<()> {
    replace(&tree.path().join("user/makefile.mk"), "\tcat \\\n", &format!("\tcat {name} \\\n"))
}

/// A function in assembly that returns the number.
fn returning(name: &str, number: u32) -> String {
    format!(".globl {name}\n{name}:\n  mov ${number}, %eax\n  ret\n")
}

fn notes(output: &str) -> Vec<&str> {
    output.lines().filter(|line| line.starts_with("note: ")).collect()
}

#[test]
fn assembly_is_built_wherever_c_is() -> Result<()> {
    let tree = testkit::built()?;
    let main = r#"#include "types.h"
        #include "user.h"
        int own(void), library(void), shared(void);
        int main(void) { printf(1, "%d %d %d\n", own(), library(), shared()); exit(); }"#;
    add(&tree, "user/mixed/main.c", main)?;
    add(&tree, "user/mixed/own.c", "int own(void) { return 0; }")?;
    add(&tree, "user/lib/extra.S", &returning("library", 2))?;
    add(&tree, "lib/extra.S", &returning("shared", 3))?;
    add(&tree, "user/bare.S", ".globl main\nmain:\n  call exit\n")?;
    list_program(&tree, "mixed bare")?;
    assert_eq!(notes(&make(&tree, &[])?), [""; 0]);

    // What make learnt about own.c must not stand in the way of own.S.
    fs::remove_file(tree.path().join("user/mixed/own.c"))?;
    add(&tree, "user/mixed/own.S", &returning("own", 1))?;
    let mut guest = tree.boot(&Boot::default())?;
    guest.wait_for_shell()?;
    assert_eq!(guest.command("mixed; bare")?, "1 2 3\n");
    Ok(())
}

#[test]
fn each_file_or_folder_that_is_left_out_gets_one_line() -> Result<()> {
    let tree = testkit::built()?;
    // The files to add, what the advice is about, and a part of it.
    let cases = [
        ("user/hello.c", "user/hello.c", "Add hello to USER_PROGS in user/makefile.mk"),
        ("user/hop.S", "user/hop.S", "Add hop to USER_PROGS"),
        ("user/game/main.c,user/game/draw.S", "user/game/", "Add game to USER_PROGS"),
        ("user/tester/a.c,user/tester/b.c", "user/tester/", "user/tester.c takes its place"),
        ("user/sh.S", "user/sh.S", "user/sh/ takes its place"),
        ("user/cat.S", "user/cat.S", "user/cat.c takes its place"),
        ("user/sh/run.S", "user/sh/run.S", "user/sh/run.c takes its place"),
        ("user/sh/old/a.c,user/sh/old/b.c", "user/sh/old/", "up into user/sh/"),
        ("user/lib/maths/sine.c", "user/lib/maths/", "up into user/lib/"),
        ("lib/more/crc.c", "lib/more/", "up into lib/"),
        ("kernel/lottery.c", "kernel/lottery.c", "Add lottery.o to KERNEL_OBJECTS"),
        ("kernel/net/card.S", "kernel/net/card.S", "Add net/card.o to KERNEL_OBJECTS"),
        ("user/sh/jump.s", "user/sh/jump.s", "in .S"),
        ("user/list.cpp", "user/list.cpp", "must end in .c"),
        ("kernel/LOUD.C", "kernel/LOUD.C", "must end in .c"),
        ("user/notepad.c.txt", "user/notepad.c.txt", "must end in .c"),
        ("user/sh/main copy.c", "user/sh/main copy.c", "without spaces"),
        ("lib/bits(1).c", "lib/bits(1).c", "or punctuation"),
        ("user/lib/it's.c", "user/lib/it's.c", "or punctuation"),
        ("tools/mkfs 2.c", "tools/mkfs 2.c", "without spaces"),
        ("ps.c", "ps.c", "Programs go in user/"),
        ("ctests/a.c,ctests/more/b.c", "ctests/", "Programs go in user/"),
    ];
    for file in cases.iter().flat_map(|case| case.0.split(',')) {
        add(&tree, file, BROKEN)?;
    }
    let output = make(&tree, &[])?;
    for (_, subject, advice) in cases {
        let start = format!("note: {subject} is not built. ");
        let line = output.lines().find(|line| line.starts_with(&start));
        assert_holds(line.unwrap_or_else(|| panic!("nothing on {subject} in:\n{output}")), advice);
    }
    assert_eq!(notes(&output).len(), cases.len(), "{output}");
    Ok(())
}

#[test]
fn a_file_that_is_included_or_has_a_rule_gets_no_advice() -> Result<()> {
    let tree = testkit::built()?;
    add(&tree, "user/table.c", "int table[4];\n")?;
    add(&tree, "user/switch.S", &returning("thread_switch", 0))?;
    add(&tree, "user/._tester.c", BROKEN)?;
    let rule = "build/user/tester.elf: build/user/switch.o";
    shell(tree.path(), &format!("echo '# {rule}' >>user/makefile.mk"))?;
    assert_eq!(notes(&make(&tree, &[])?).len(), 2);

    shell(tree.path(), &format!("echo '{rule}' >>user/makefile.mk"))?;
    shell(tree.path(), r#"echo '#include "table.c"' >>user/tester.c"#)?;
    assert_eq!(notes(&make(&tree, &[])?), [""; 0]);
    assert_holds(&shell(tree.path(), "nm build/user/tester.elf")?, "thread_switch");
    Ok(())
}

#[test]
fn the_advice_comes_even_if_the_build_fails_for_want_of_the_file() -> Result<()> {
    let tree = testkit::built()?;
    add(&tree, "kernel/lottery.c", "void draw(void) {}")?;
    shell(tree.path(), "echo 'void draw(void); void f(void) { draw(); }' >>kernel/clock.c")?;
    let output = tree.make(&[], LIMIT)?;
    assert!(!output.success);
    assert_holds(&output.text, "Add lottery.o to KERNEL_OBJECTS");
    Ok(())
}
