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
        let basics = "sh sed grep cat dirname awk cmp find mktemp rm env tail mkdir cp";
        shell(machine.0.path(), &format!("for n in {basics}; do ln -s $(command -v $n) .; done"))?;
        machine.add("id", &format!("echo {user_id}"))?;
        machine.add("uname", r#"[ "$1" = -m ] && echo x86_64 || echo Linux"#)?;
        Ok(machine)
    }

    fn with_apt(user_id: u32) -> Result<Self> {
        let machine = Self::new(user_id)?;
        machine.add("apt-get", r#"echo "$*" >>"$HOME/calls""#)?;
        machine.add("dpkg", "exit 1")?;
        machine.add("sudo", r#"exec "$@""#)?;
        Ok(machine)
    }

    /// Its apt has these packages of Rust, once its lists have been refreshed. Installing one, or
    /// running rustup or its installer, gives a Rust that is fit.
    fn offering(user_id: u32, versions: &str) -> Result<Self> {
        let machine = Self::with_apt(user_id)?;
        machine.add("fit-cargo", "")?;
        machine
            .add("fit-rustc", r#"[ "$1" = --version ] && echo rustc 1.200.0 || echo "$HOME""#)?;
        machine.add(
            "get-rust",
            r#"cd; mkdir -p .cargo/bin lib/rustlib/src/rust/library/core/src
               : >lib/rustlib/src/rust/library/core/src/lib.rs
               for tool in cargo rustc; do cp fit-$tool .cargo/bin/$tool; done"#,
        )?;
        machine.add("libclang.so", "")?;
        machine.add("apt-get", r#"echo "$*" >>~/calls; case $* in *cargo*) get-rust ;; esac"#)?;
        machine.add("curl", r#"echo 'echo "installer $*" >>~/calls; get-rust'"#)?;
        let policy = format!(
            r#"grep -qs update ~/calls && for offer in {versions}; do
                 [ "${{offer%=*}}" != "$2" ] || echo "  Candidate: ${{offer#*=}}"
               done"#
        );
        machine.add("apt-cache", &policy)?;
        Ok(machine)
    }

    fn add(&self, name: &str, body: &str) -> Result<()> {
        script(&self.0.path().join(name), body)
    }

    fn command(&self, script: &str, argument: &str) -> Command {
        let mut command = Command::new(self.0.path().join("sh"));
        command.env_clear().env("PATH", self.0.path()).env("HOME", self.0.path());
        command.env("LIBCLANG_PATH", self.0.path());
        command.arg(repo_root().join(script)).args(argument.split(' '));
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

const INSTALLER: &str = "installer -y --no-modify-path --profile minimal --component rust-src";

#[test]
fn rust_comes_from_apt_if_that_has_one_new_enough_and_else_from_rustup() -> Result<()> {
    for (versions, wanted) in [
        (
            "rustc=1.85.1+dfsg1 rustc-web=1.200.0+dfsg1-1~deb13u1",
            "rustc-web cargo-web rust-web-src",
        ),
        ("rustc=1:1.200.0 rustc-web=1.85.0", " rustc cargo rust-src"),
        ("rustc=1.75.0+dfsg0ubuntu1", INSTALLER),
        ("rustc=1.63.0 rustc-web=1.85.0", INSTALLER),
    ] {
        let machine = Machine::offering(0, versions)?;
        machine.set_up("rust")?.check()?;
        assert_holds(&machine.calls(), wanted);
        assert_eq!(machine.calls().contains("installer"), wanted == INSTALLER);
        assert_eq!(machine.set_up("rust")?.check()?, "");
    }
    Ok(())
}

#[test]
fn rustup_is_not_fetched_without_a_yes() -> Result<()> {
    for (answer, installs) in [("n\n", false), ("y\n", true)] {
        let machine = Machine::offering(1000, "rustc=1.75.0")?;
        let mut setup = Process::spawn(machine.command("scripts/setup.sh", "qemu rust"), LIMIT)?;
        assert!(setup.wait_for(&[r"qemu-system-x86[^?]*\? \[y/N\]"]).is_ok());
        setup.send("y\n")?;
        while let Ok((1, _)) = setup.wait_for(&[r"sh\.rustup\.rs[^?]*\? \[y/N\]", r"\[y/N\]"]) {
            setup.send("y\n")?;
        }
        assert!(!machine.calls().contains("installer"));
        setup.send(answer)?;
        setup.wait_for_end();
        assert_eq!(machine.calls().contains(INSTALLER), installs, "{}", setup.transcript());
    }
    Ok(())
}

#[test]
fn a_rustup_whose_default_is_old_keeps_it_and_gains_stable() -> Result<()> {
    let machine = Machine::offering(0, "")?;
    machine.add("cargo", "")?;
    let proxy = r#"[ "$RUSTUP_TOOLCHAIN" = stable ] && grep -qs stable ~/calls && exec fit-rustc "$@"
                   echo rustc 1.70.0"#;
    machine.add("rustc", proxy)?;
    machine.add("rustup", r#"echo "rustup $*" >>~/calls; get-rust; rm -r ~/.cargo"#)?;
    machine.set_up("rust")?.check()?;
    let wanted = "rustup toolchain install stable --profile minimal --component rust-src\n";
    assert!(machine.calls().ends_with(wanted), "{}", machine.calls());
    Ok(())
}

#[test]
fn an_installer_that_cannot_be_fetched_is_a_failure() -> Result<()> {
    let machine = Machine::offering(0, "")?;
    machine.add("curl", "exit 6")?;
    let output = machine.set_up("rust")?;
    assert!(!output.success && output.text.contains("needs Rust 1."), "{}", output.text);
    Ok(())
}

#[test]
fn another_system_is_given_its_one_command() -> Result<()> {
    let rust = "&& curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path \
        --profile minimal --component rust-src\n";
    for (manager, system, command) in [
        ("dnf", "Linux", "sudo dnf install gcc binutils glibc-devel qemu-system-x86-core curl"),
        ("pacman", "Linux", "sudo pacman -S --needed gcc binutils glibc qemu-system-x86 curl"),
        ("brew", "Darwin", "brew install i686-elf-gcc qemu"),
    ] {
        let machine = Machine::new(1000)?;
        machine.add(manager, "echo it ran")?;
        machine.add("libclang.so", "")?;
        machine.add("uname", &format!(r#"[ "$1" = -m ] && echo x86_64 || echo {system}"#))?;
        if system == "Darwin" {
            ["gcc", "ld", "curl"].iter().try_for_each(|tool| machine.add(tool, ""))?;
        }
        let output = machine.set_up("cc rust qemu")?;
        assert!(!output.success);
        let heading = "setup: some tools are missing. Run this, then make again:";
        assert_eq!(output.text, format!("{heading}\n  {command} {rust}"));
    }
    let output = Machine::new(0)?.set_up("qemu")?;
    assert!(!output.success && output.text.contains("what Debian calls qemu-system-x86"));
    Ok(())
}

#[test]
fn homebrews_keg_only_tools_are_found_and_used() -> Result<()> {
    let machine = Machine::offering(1000, "")?;
    let home = machine.0.path();
    shell(home, "rm apt-get libclang.so && mkdir -p opt/llvm/bin opt/llvm/lib opt/rustup/bin")?;
    machine.add("uname", "echo Darwin")?;
    machine.add("brew", r#"echo "$HOME""#)?;
    for tool in "git patch perl zip xz clang clang-format bsdtar python3".split(' ') {
        machine.add(tool, "")?;
    }
    assert_holds(&machine.set_up("for-test")?.text, "brew install llvm\n");

    machine.add("opt/llvm/bin/clang-tidy", "")?;
    machine.add("opt/llvm/bin/llvm-config", r#"echo "$HOME/opt/llvm""#)?;
    machine.add("opt/llvm/lib/libclang.dylib", "")?;
    machine.add("opt/rustup/bin/rustup", "")?;
    let command = format!("\n  {}/opt/rustup/bin/rustup toolchain install", home.display());
    assert_holds(&machine.set_up("rust for-test")?.text, &command);

    shell(home, "HOME=$PWD ./get-rust && mv .cargo/bin/* opt/rustup/bin")?;
    assert_eq!(machine.set_up("rust for-test")?.check()?, "");
    machine.add("opt/rustup/bin/cargo", "llvm-config")?;
    let cargo = run(machine.command("rustvm/link/cargo.sh", "build"), LIMIT)?.check()?;
    assert_eq!(cargo, format!("{}/opt/llvm\n", home.display()));
    Ok(())
}

#[test]
fn what_cargo_runs_gets_the_users_make_and_not_one_beside_cargo() -> Result<()> {
    let machine = Machine::offering(1000, "")?;
    shell(machine.0.path(), "HOME=$PWD ./get-rust")?;
    machine.add(".cargo/bin/cargo", "make")?;
    machine.add(".cargo/bin/make", "echo another")?;
    machine.add("make", "echo chosen")?;
    assert_eq!(run(machine.command("rustvm/link/cargo.sh", "run"), LIMIT)?.check()?, "chosen\n");
    Ok(())
}

#[test]
fn an_intel_macs_own_compiler_is_not_taken_for_a_cross_compiler() -> Result<()> {
    let machine = Machine::new(1000)?;
    machine.add("gcc", "echo '#define __APPLE__ 1'; echo '#define __i386__ 1'")?;
    machine.add("i686-elf-gcc", "echo '#define __i386__ 1'")?;
    ["ld", "i686-elf-ld"].iter().try_for_each(|linker| machine.add(linker, ""))?;
    assert_eq!(run(machine.command("xv6/tools/toolprefix.sh", ""), LIMIT)?.check()?, "i686-elf-\n");
    Ok(())
}

#[test]
fn apt_shows_its_progress_on_a_terminal_alone() -> Result<()> {
    let machine = Machine::with_apt(0)?;
    machine.add("apt-get", "echo Unpacking")?;
    for (ending, is_shown) in [("", true), (" | cat", false)] {
        let path = machine.0.path().display();
        let line = format!("env -i PATH='{path}' TERM=xterm sh scripts/setup.sh qemu{ending}");
        assert_eq!(shell(repo_root(), &line)?.contains("Unpacking"), is_shown);
    }
    Ok(())
}

#[test]
fn without_sudo_the_command_is_left_to_root() -> Result<()> {
    let machine = Machine::with_apt(1000)?;
    fs::remove_file(machine.0.path().join("sudo"))?;
    let output = machine.set_up("qemu")?;
    assert!(!output.success && machine.calls().is_empty());
    assert_holds(
        &output.text,
        "Run this as root, then make again:\n  apt-get update && apt-get install",
    );
    Ok(())
}

#[test]
fn no_install_names_what_is_missing_and_goes_on() -> Result<()> {
    let machine = Machine::with_apt(0)?;
    let mut setup = machine.command("scripts/setup.sh", "qemu");
    setup.env("NO_INSTALL", "1");
    let said = run(setup, LIMIT)?.check()? + &machine.calls();
    assert_eq!(said, "setup: going on without qemu-system-x86.\n");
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
    let tree = testkit::built()?;
    script(&tree.path().join("old"), "echo QEMU emulator version 2.5.0")?;
    for (qemu, advice) in [("./old", "Install version 3 or later"), ("./none", "Install qemu")] {
        let output = tree.make(&["qemu-nox", &format!("QEMU={qemu}")], LIMIT)?;
        assert!(!output.success);
        assert_holds(&output.text, advice);
    }
    Ok(())
}
