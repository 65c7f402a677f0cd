//! Tells a limit of this machine from a fault of the submission, which alone may cost marks.

use crate::harness::{Scratch, compiler, find_program, qemu_words};
use anyhow::{Context, Result, ensure};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::{env, fmt};

/// What the system, QEMU and our own unpacking say when the host is short of something.
const SIGNS: [&str; 7] = [
    "No space left on device",
    "Disk quota exceeded",
    "Invalid cross-device link",
    "Too many open files",
    "cannot open a terminal",
    "cannot set up guest memory",
    "this kind of archive needs",
];
/// The same where Rust is lent. Elsewhere a tree must do without it.
const SIGNS_OF_RUST: [&str; 4] =
    ["offline mode", "--offline was specified", "building the library needs Rust", "find libclang"];

/// The reason why a submission gets no score at all.
#[derive(Debug)]
pub struct HostLimit(String);

impl fmt::Display for HostLimit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "not graded, for a limit of this host: {}", self.0)
    }
}

impl std::error::Error for HostLimit {}

/// Fails if the text of a failure points to the host.
pub fn rule_out(text: &str) -> Result<(), HostLimit> {
    look_for(&SIGNS, text)
}

/// As `rule_out`, for a failure to compile the library.
pub fn rule_out_for_rust(text: &str) -> Result<(), HostLimit> {
    look_for(&[&SIGNS[..], &SIGNS_OF_RUST].concat(), text)
}

fn look_for(signs: &[&str], text: &str) -> Result<(), HostLimit> {
    let line = text.lines().find(|line| signs.iter().any(|sign| line.contains(sign)));
    line.map_or(Ok(()), |line| Err(HostLimit(super::report::printable(line.trim()))))
}

/// Fails if no tree could be built and booted here.
pub fn check_tools() -> Result<()> {
    qemu_words()?;
    for tool in ["make", &compiler()] {
        ensure!(find_program(tool).is_some(), "{tool} is not installed, or not on PATH");
    }
    let scratch = Scratch::new()?;
    let script = scratch.path().join("script");
    fs::write(&script, "#!/bin/sh\n")?;
    fs::set_permissions(&script, Permissions::from_mode(0o755))?;
    Command::new(script).status().map(drop).with_context(|| {
        format!("this host runs no program from {}: set TMPDIR", env::temp_dir().display())
    })
}
