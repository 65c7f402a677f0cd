//! `make library`, for a kernel that is not xv6.

use crate::shell;
use anyhow::Result;
use std::fs;
use xtask::harness::{Scratch, compiler, qemu_words};

#[test]
fn the_packaged_crate_gives_a_library_that_a_small_kernel_boots_on() -> Result<()> {
    let scratch = Scratch::new()?;
    // Sharing cargo's folder saves compiling bindgen again.
    let build = r#"here=$PWD
        (cd "$0" && sh rustvm/link/cargo.sh package -q --locked --allow-dirty --no-verify --target-dir "$here")
        mkdir crate && tar -xzf package/rustvm-*.crate -C crate --strip-components 1
        [ ! -e crate/xv6/kernel ]
        ln -s "$0/target" crate/target
        cp "$0"/tests/library/* .
        make -C crate library NO_INSTALL=1 CONFIG=../map.h 'OUT=../the library'
        rm -r crate"#;
    let said = shell(scratch.path(), build)?.check()?;
    assert!(!said.contains("setup:"), "{said}");

    // clang is the one C++ compiler that set-up provides.
    let cxx = "clang --target=i386-elf -x c++ -std=c++20 -fno-exceptions".to_owned();
    for compile in [compiler(), format!("{} -mregparm=3", compiler()), cxx] {
        assert_eq!(build_and_boot(&scratch, &compile)?, "all is well", "{compile}");
    }
    Ok(())
}

/// What the small kernel says, when it is compiled by this command.
fn build_and_boot(scratch: &Scratch, compile: &str) -> Result<String> {
    let build = format!(
        r#"{} -m32 -c entry.S
        {compile} -m32 -O2 -Wall -Werror -ffreestanding -fno-pie -fno-stack-protector \
          -mgeneral-regs-only -I 'the library' -c kernel.c
        "${{TOOLPREFIX:-}}ld" -m elf_i386 -T kernel.ld -o kernel entry.o kernel.o -L 'the library' -lrustvm"#,
        compiler()
    );
    shell(scratch.path(), &build)?.check()?;

    let qemu = qemu_words()?.iter().map(|word| format!("'{word}' ")).collect::<String>();
    let options = "-kernel kernel -m 256 -nic none -display none -no-reboot -debugcon file:said";
    shell(scratch.path(), &format!("exec {qemu} {options} -device isa-debug-exit,iobase=0xf4"))?;
    Ok(fs::read_to_string(scratch.path().join("said"))?)
}

#[test]
fn a_map_that_cannot_work_is_refused_with_its_limit() -> Result<()> {
    let scratch = Scratch::new()?;
    let out = scratch.path().join("out");
    for (map, reason) in [
        ("USERTOP 0xA0000", "PHYSTOP"),
        ("USERTOP 0xA0001, PHYSTOP 0x1000000", "multiples of 4096"),
        ("USERTOP 0x4000, PHYSTOP 0x1000000", "at least 0x10000"),
        ("USERTOP 0x640000, PHYSTOP 0x1000000", "at most KERNBASE + 0x100000"),
        ("USERTOP 0xA0000, PHYSTOP 0x100000", "at least 0x200000"),
        ("USERTOP 0x402000, KERNBASE 0x800000, PHYSTOP 0x1000000", "a multiple of 4 MiB"),
        ("USERTOP 0xA0000, KERNBASE 0x80000000, PHYSTOP 0x80000000", "at most 0xFA000000"),
        ("USERTOP 0xA0000, PHYSTOP 0x1000000, MAXARG 320", "from 2 to 256"),
        ("USERTOP 0xA0000, PHYSTOP 0x1000000, USER_STACK_SIZE 0x51000", "to half of USERTOP"),
    ] {
        let lines = map.split(", ").map(|line| format!("#define {line}\n"));
        fs::write(scratch.path().join("map.h"), lines.collect::<String>())?;
        let make = r#"make -C "$0" library "CONFIG=$PWD/map.h" "OUT=$PWD/out""#;
        let said = shell(scratch.path(), make)?.check().unwrap_err().to_string();
        assert!(said.contains(reason) && !out.exists(), "{map}:\n{said}");
    }
    for (settings, reason) in [("OUT=out", "usage:"), ("CONFIG=none.h OUT=out", "is not a file")] {
        let make = format!(r#"make -C "$0" library {settings}"#);
        let said = shell(scratch.path(), &make)?.check().unwrap_err().to_string();
        assert!(said.contains(reason), "{settings}:\n{said}");
    }
    Ok(())
}
