//! Set-up on pretend machines: a PATH of stand-ins, so that nothing is really installed.

use crate::support::{LIMIT, assert_holds, script, shell};
use anyhow::Result;
use std::fs;
use std::process::Command;
use xtask::harness::{Output, Process, Scratch, Tree, repo_root, run};

struct Machine(Scratch);

impl Machine {
    /// It has the basic utilities, and no compiler, Rust or QEMU.
    fn new(user_id: u32) -> Result<Self> {
        let machine = Self(Scratch::new()?);
        let basics = "sh sed grep cat dirname uniq mktemp rm env tail";
        shell(machine.0.path(), &format!("for n in {basics}; do ln -s $(command -v $n) .; done"))?;
        machine.add("id", &format!("echo {user_id}"))?;
        machine.add("uname", "echo x86_64")?;
        Ok(machine)
    }

    fn with_apt(user_id: u32) -> Result<Self> {
        let machine = Self::new(user_id)?;
        machine.add("apt-get", r#"echo "$*" >>"$HOME/calls""#)?;
        machine.add("dpkg", "exit 1")?;
        machine.add("sudo", r#"exec "$@""#)?;
        Ok(machine)
    }

    fn add(&self, name: &str, body: &str) -> Result<()> {
        script(&self.0.path().join(name), body)
    }

    fn command(&self, script: &str, argument: &str) -> Command {
        let mut command = Command::new(self.0.path().join("sh"));
        command.env_clear().env("PATH", self.0.path()).env("HOME", self.0.path());
        command.arg(repo_root().join(script)).arg(argument);
        command
    }

    fn set_up(&self, need: &str) -> Result<Output> {
        run(self.command("scripts/setup.sh", need), LIMIT)
    }

    fn calls(&self) -> String {
        fs::read_to_string(self.0.path().join("calls")).unwrap_or_default()
    }
}

#[test]
fn root_is_told_what_is_installed() -> Result<()> {
    let machine = Machine::with_apt(0)?;
    assert_holds(&machine.set_up("qemu")?.check()?, "qemu-system-x86");
    assert_eq!(machine.calls(), "update\ninstall -y --no-install-recommends qemu-system-x86\n");
    Ok(())
}

#[test]
fn nothing_is_said_when_nothing_is_missing() -> Result<()> {
    let machine = Machine::with_apt(0)?;
    machine.add("qemu-system-i386", "")?;
    assert_eq!(machine.set_up("qemu")?.check()? + &machine.calls(), "");
    Ok(())
}

#[test]
fn anyone_else_is_asked_first() -> Result<()> {
    for (answer, installs) in [("\n", false), ("n\n", false), ("y\n", true)] {
        let machine = Machine::with_apt(1000)?;
        let mut setup = Process::spawn(machine.command("scripts/setup.sh", "cc"), LIMIT)?;
        assert!(setup.wait_for(&[r"sudo apt-get install .* gcc[^?]*\? \[y/N\]"]).is_ok());
        assert_eq!(machine.calls(), "");
        setup.send(answer)?;
        setup.wait_for_end();
        assert_eq!(machine.calls().contains("gcc binutils libc6-dev"), installs);
    }
    Ok(())
}

#[test]
fn an_arm_machine_gets_the_cross_compiler() -> Result<()> {
    let machine = Machine::with_apt(0)?;
    machine.add("uname", "echo aarch64")?;
    machine.set_up("cc")?.check()?;
    assert_holds(&machine.calls(), "gcc binutils libc6-dev gcc-i686-linux-gnu\n");

    // A gcc that works, but not with -m32.
    let machine = Machine::with_apt(0)?;
    machine.add("gcc", r#"[ "$1" != -m32 ]"#)?;
    machine.add("ld", "")?;
    machine.set_up("cc")?.check()?;
    assert_holds(&machine.calls(), "--no-install-recommends gcc-i686-linux-gnu\n");

    machine.add("i686-linux-gnu-gcc", "echo '#define __i386__ 1'")?;
    machine.add("i686-linux-gnu-ld", "")?;
    assert_eq!(machine.set_up("cc")?.check()?, "");
    Ok(())
}

#[test]
fn another_system_is_told_what_to_install() -> Result<()> {
    let machine = Machine::new(0)?;
    for (need, advice) in [("qemu", "qemu-system-x86"), ("rust", "rustup component add rust-src")] {
        let output = machine.set_up(need)?;
        assert!(!output.success);
        assert_holds(&output.text, advice);
    }
    Ok(())
}

#[test]
fn an_unfit_rust_is_named_with_the_cure() -> Result<()> {
    for (version, fault) in
        [("1.63.0", "is too old: rustc 1.63.0"), ("1.200.0", "has no library source")]
    {
        let machine = Machine::new(0)?;
        machine.add("cargo", "")?;
        machine.add("rustc", &format!("echo rustc {version}"))?;
        let output = run(machine.command("rustvm/link/cargo.sh", "build"), LIMIT)?;
        assert!(!output.success);
        assert_holds(&output.text, fault);
        assert_holds(&output.text, "apt-get install rustc-web cargo-web rust-web-src");
    }
    Ok(())
}

#[test]
fn another_toolchains_clippy_does_not_count() -> Result<()> {
    for (clippy, installs) in [("0.1.199", true), ("0.1.200 (x)", false), ("0.1.200", false)] {
        let machine = Machine::with_apt(0)?;
        let library = "lib/rustlib/src/rust/library/core/src";
        shell(machine.0.path(), &format!("mkdir -p {library} && touch {library}/lib.rs"))?;
        machine.add("dpkg", "")?;
        machine.add("rustc", r#"[ "$1" = --version ] && echo rustc 1.200.0 || echo "$HOME""#)?;
        let versions = format!("[ $1 = clippy ] && echo 'clippy {clippy}' || echo cargo 1.200.0");
        machine.add("cargo", &versions)?;
        machine.set_up("for-lint")?.check()?;
        assert_eq!(machine.calls().contains("rust-web-clippy"), installs);
    }
    Ok(())
}

#[test]
fn a_missing_compiler_is_not_taken_for_a_stale_library() -> Result<()> {
    let output = Tree::ours()?.make(&["rust", "CC=no-such-cc"], LIMIT)?;
    assert!(!output.success && !output.text.contains("rebuilt"), "{}", output.text);
    assert_holds(&output.text, "the C compiler 'no-such-cc' is missing");
    Ok(())
}

#[test]
fn an_unfit_qemu_is_named_with_the_cure() -> Result<()> {
    let tree = Tree::ours_built()?;
    script(&tree.path().join("old"), "echo QEMU emulator version 2.5.0")?;
    for (qemu, advice) in [("./old", "Install version 3 or later"), ("./none", "Install qemu")] {
        let output = tree.make(&["qemu-nox", &format!("QEMU={qemu}")], LIMIT)?;
        assert!(!output.success);
        assert_holds(&output.text, advice);
    }
    Ok(())
}
