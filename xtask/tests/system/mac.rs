//! What stands in for a Mac: the lint step for its make and its BSD tools, and a make that claims to
//! be its version. `setup.rs` has a pretend Homebrew.

use crate::support::{LIMIT, assert_holds, make, script, shell};
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::process::Command;
use std::{env, fs};
use xtask::harness::{Output, Scratch, find_program, repo_root, run};

fn lint(name: &str, text: &str) -> Result<Output> {
    let scratch = Scratch::new()?;
    fs::write(scratch.path().join(name), format!("# A comment: sed -i, private\n{text}\n"))?;
    let mut awk = Command::new("awk");
    awk.current_dir(scratch.path()).arg("-f").arg(repo_root().join("scripts/portable.awk"));
    awk.arg(name);
    run(awk, LIMIT)
}

#[test]
fn lint_refuses_what_make_3_81_lacks() -> Result<()> {
    for text in [
        "a.o: private FLAGS += -g",
        "a.o: \\\n  private FLAGS += -g",
        "private FLAGS = -g",
        "undefine FLAGS",
        "NOW != date",
        "FLAGS ::= -g",
        "define RULE =\nendef",
        "override export FLAGS = -g",
        "a b &: c",
        ".ONESHELL:",
        ".SHELLFLAGS := -ec",
        "all: a .WAIT b",
        "MAKEFLAGS += --output-sync",
        "a:\n\t$(file >a,text)",
        "LINES := $(shell grep '#' a)",
        "GCC := $(shell command -v gcc)",
        "CC = $(eval CC := $(shell ls))$(CC)",
        "build/%.o: %.c\n\tcc $<\nbuild/lib/%.o: lib/%.c\n\tcc -O2 $<",
        "build/lib/%.o: FLAGS := -O2\nbuild/%.o: FLAGS := -O0",
    ] {
        let output = lint("rules.mk", text)?;
        assert!(!output.success, "{text}");
        assert_holds(&output.text, ": GNU make 3.81 ");
    }
    for text in [
        "a.o: FLAGS += -g\nprivate: a.o",
        "a:\n\t[ a != b ] && echo '#'",
        "DIFFER := $(shell [ a != b ] && echo yes) # why",
        "build/lib/%.o: lib/%.c\n\tcc -O2 $<\nbuild/%.o: %.c\n\tcc $<",
        "build/%.o: FLAGS := -O0\nbuild/lib/%.o: FLAGS := -O2",
    ] {
        assert_eq!(lint("rules.mk", text)?.check()?, "");
    }
    Ok(())
}

#[test]
fn lint_refuses_what_bsd_tools_lack() -> Result<()> {
    for command in [
        "sed -i s/a/b/ file",
        "find . -exec grep -IL '' {} +",
        r"grep 'gtk\|sdl'",
        "find . -printf %p",
        "size=$(stat -c %s file)",
        "here=$(readlink -f .)",
        "true && timeout 5 make",
        "make -j$(nproc)",
        "flock 9",
        "echo -n text",
    ] {
        for (name, text) in [("tool.sh", command.into()), ("Makefile", format!("a: ; {command}"))] {
            let output = lint(name, &text)?;
            assert!(!output.success, "{text}");
            assert_holds(&output.text, &format!("{name}:2: "));
        }
    }
    Ok(())
}

#[test]
fn for_make_3_81_a_build_starts_in_a_later_second_than_the_last_ended() -> Result<()> {
    let tree = testkit::built()?;
    let second = |file| tree.path().join(file).metadata().map(|metadata| metadata.mtime());
    for setting in ["OVERCOMMIT=1", "OVERCOMMIT=0", "OVERCOMMIT=1"] {
        shell(tree.path(), "touch xv6.img")?;
        make(&tree, &["MAKE_VERSION=3.81", setting, "build/overcommit"])?;
        assert!(second("build/overcommit")? > second("xv6.img")?);
    }
    Ok(())
}

/// Or else a tree that goes by dates alone would run the test before again.
#[test]
fn for_make_3_81_the_grader_writes_a_test_in_a_later_second_than_the_last_build() -> Result<()> {
    let scratch = Scratch::new()?;
    let folder = scratch.path();
    shell(folder, "mkdir -p bin xv6/kernel xv6/user && touch xv6/kernel/vm.c xv6/user/tester.c")?;
    let rules = "xv6.img fs.img:\n\ttouch $@\nqemu-nox:\n\
        \t@echo \"seconds: $$(($$(date -r user/tester.c +%s) - $$(date -r fs.img +%s)))\"\n\
        \t@touch fs.img\n";
    fs::write(folder.join("xv6/Makefile"), rules)?;
    let real = find_program("make").expect("make is installed");
    let pretend = r#"[ "$1" != --version ] || exec echo GNU Make 3.81"#;
    script(&folder.join("bin/make"), &format!("{pretend}\nexec '{}' \"$@\"", real.display()))?;

    let mut grade = Command::new(env::var_os("CARGO_BIN_EXE_xtask").expect("cargo sets it"));
    grade.env("PATH", format!("{}/bin:{}", folder.display(), env::var("PATH")?));
    grade.current_dir(folder).args("grade --xv6 xv6 --only null,bounds --results out".split(' '));
    run(grade, LIMIT)?;
    let gaps = shell(folder, "grep -rh '^seconds: ' out")?;
    assert!(gaps.lines().count() >= 2 && !gaps.contains("seconds: 0"), "{gaps}");
    Ok(())
}
