//! Confinement by the kernel alone: Landlock for files and signals, seccomp for sockets.

use anyhow::{Result, anyhow, ensure};
use landlock::{
    ABI, Access, AccessFs, PathBeneath, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetStatus,
    Scope, path_beneath_rules,
};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::thread;

/// An older kernel enforces as much of this version as it knows.
const VERSION: ABI = ABI::V6;
const DEVICES: [&str; 5] = ["/dev/null", "/dev/zero", "/dev/random", "/dev/urandom", "/dev/tty"];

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

/// Landlock itself knows only of TCP.
fn forbid_sockets() -> Result<()> {
    let calls = [libc::SYS_socket, libc::SYS_io_uring_setup].map(|call| (call, Vec::new()));
    let refuse = SeccompAction::Errno(libc::EACCES as u32);
    let machine = std::env::consts::ARCH.try_into()?;
    let filter = SeccompFilter::new(calls.into(), SeccompAction::Allow, refuse, machine)?;
    Ok(seccompiler::apply_filter(&BpfProgram::try_from(filter)?)?)
}
