//! Finds out which kind of confinement works on this host, by running its tools under each.

use super::Scratch;
use super::jail::{Confinement, Jail};
use super::process::{Input, Process};
use super::tools::{compiler, qemu_words};
use anyhow::{Result, ensure};
use std::fs;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

impl Confinement {
    /// The strongest kind under which this host's tools run.
    pub fn best() -> &'static Self {
        static BEST: LazyLock<Confinement> = LazyLock::new(|| {
            let mut reasons = Vec::new();
            for kind in [Confinement::Bubblewrap, Confinement::Landlock] {
                match kind.try_out() {
                    Ok(()) => return kind,
                    Err(reason) => reasons.push(format!("{kind:?}: {reason:#}")),
                }
            }
            Confinement::None(reasons.join("; "))
        });
        &BEST
    }

    fn try_out(&self) -> Result<()> {
        let scratch = Scratch::new()?;
        let folder = scratch.path().join("xv6");
        fs::create_dir(&folder)?;
        let mut tools = Command::new("sh");
        let script = r#"make --version && "$0" -E -x c /dev/null && "$@" -version"#;
        tools.current_dir(&folder).args(["-c", script, &compiler()]).args(qemu_words()?);
        let jail = Jail::new(self, scratch.path(), &folder)?;
        let limit = Duration::from_secs(60);
        let output = Process::start(tools, limit, Input::Nothing, Some(&jail))?.finish()?;
        ensure!(output.success, "{}", output.text.lines().last().unwrap_or("it does not start"));
        Ok(())
    }
}
