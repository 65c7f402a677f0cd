//! The library in kernels other than today's `xv6/`.

mod other_kernel;
mod release;

use anyhow::Result;
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use xtask::harness::{Output, repo_root, run};

/// Runs a shell command, in which `$0` is the repository.
fn shell(folder: &Path, line: &str) -> Result<Output> {
    let mut command = Command::new("sh");
    command.current_dir(folder).args(["-ec", line]).arg(repo_root());
    command.env_remove("MAKEFLAGS").env_remove("MAKELEVEL");
    run(command, Duration::from_secs(900))
}
