//! Confinement by the kernel alone: Landlock for files and signals, seccomp for sockets.

use anyhow::{Result, anyhow, ensure};
use landlock::{
    ABI, Access, AccessFs, CompatLevel, Compatible, PathBeneath, Ruleset, RulesetAttr,
    RulesetCreatedAttr, RulesetStatus, Scope, path_beneath_rules,
};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, thread};

/// An older kernel enforces as much of this version as it knows.
const VERSION: ABI = ABI::V6;
const DEVICES: [&str; 5] = ["/dev/null", "/dev/zero", "/dev/random", "/dev/urandom", "/dev/tty"];

fn strict() -> Ruleset {
    Ruleset::default().set_compatibility(CompatLevel::HardRequirement)
}

/// What this kernel's Landlock leaves a makefile free to do.
pub fn gaps() -> Vec<&'static str> {
    let mut gaps = vec!["change the modes and times of your files", "leave a process running"];
    gaps.extend(strict().handle_access(AccessFs::Truncate).err().map(|_| "truncate your files"));
    gaps.extend(strict().scope(Scope::Signal).err().map(|_| "signal your processes"));
    gaps
}

/// On a kernel that needs it, builds `copy_across.host.c` in `folder`, and gives it to preload.
pub fn preload(folder: &Path) -> Result<Option<PathBuf>> {
    if strict().handle_access(AccessFs::Refer).is_ok() {
        return Ok(None);
    }
    let [source, library] = ["copy_across.c", "copy_across.so"].map(|name| folder.join(name));
    fs::write(&source, include_str!("copy_across.host.c"))?;
    let mut gcc = Command::new("gcc");
    let built =
        gcc.args(["-shared", "-fPIC", "-o"]).args([&library, &source]).arg("-ldl").output()?;
    ensure!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    Ok(Some(library))
}

/// Runs `start` on a thread of its own. Both kinds of rule bind only that thread and its children.
pub fn within<'a, T: Send>(
    readable: impl Iterator<Item = &'a PathBuf> + Send,
    writable: &[PathBuf],
    terminal: OwnedFd,
    start: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let confined = || {
        restrict_files(readable, writable, terminal)?;
        forbid_sockets()?;
        start()
    };
    thread::scope(|scope| scope.spawn(confined).join()).map_err(|_| anyhow!("cannot confine"))?
}

fn restrict_files<'a>(
    readable: impl Iterator<Item = &'a PathBuf>,
    writable: &[PathBuf],
    terminal: OwnedFd,
) -> Result<()> {
    let (read, all) = (AccessFs::from_read(VERSION), AccessFs::from_all(VERSION));
    let status = Ruleset::default()
        .handle_access(all)?
        .scope(Scope::from_all(VERSION))?
        .create()?
        .add_rules(path_beneath_rules(readable, read))?
        .add_rules(path_beneath_rules(DEVICES, all))?
        // For `>/dev/stderr`, which opens it again.
        .add_rule(PathBeneath::new(terminal, AccessFs::from_file(VERSION)))?
        .add_rules(path_beneath_rules(writable, all & !(AccessFs::MakeBlock | AccessFs::MakeChar)))?
        .restrict_self()?;
    ensure!(status.ruleset != RulesetStatus::NotEnforced, "this kernel does not have it");
    Ok(())
}

/// Landlock itself knows only of TCP. Cargo and other tools need `socketpair`, and a pair of local
/// streams can reach only each other. A pair of datagram sockets can send to any address.
fn forbid_sockets() -> Result<()> {
    /// The bits of a socket's type that are not flags.
    const TYPE: SeccompCmpOp = SeccompCmpOp::MaskedEq(0xF);
    let argument = |index: u8, test: SeccompCmpOp, value: libc::c_int| {
        let condition = SeccompCondition::new(index, SeccompCmpArgLen::Dword, test, value as u64)?;
        SeccompRule::new(vec![condition])
    };
    let pairs = vec![
        argument(0, SeccompCmpOp::Ne, libc::AF_UNIX)?,
        argument(1, TYPE, libc::SOCK_DGRAM)?,
        // For a local socket, Linux takes this to mean SOCK_DGRAM.
        argument(1, TYPE, libc::SOCK_RAW)?,
    ];
    let calls = [
        (libc::SYS_socket, Vec::new()),
        (libc::SYS_io_uring_setup, Vec::new()),
        (libc::SYS_socketpair, pairs),
    ];
    let refuse = SeccompAction::Errno(libc::EACCES as u32);
    let machine = std::env::consts::ARCH.try_into()?;
    let filter = SeccompFilter::new(calls.into(), SeccompAction::Allow, refuse, machine)?;
    Ok(seccompiler::apply_filter(&BpfProgram::try_from(filter)?)?)
}
