//! One tree under measurement.

use crate::harness::{Boot, Program, Scratch, Tree, repo_root};
use anyhow::{Context, Result, ensure};
use regex::Regex;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

const LIMIT: Duration = Duration::from_secs(300);
const IDLE_SPELL: Duration = Duration::from_secs(5);

/// The rows that a benchmark program printed, in order.
pub type Figures = Vec<(String, u32)>;

pub struct Subject {
    tree: Tree,
    boot: Boot,
    /// Holds the compiler's stand-in.
    _tools: Scratch,
}

impl Subject {
    /// A scratch copy of `source`, or of our own tree.
    pub fn new(source: Option<&Path>) -> Result<Self> {
        let mut tree = match source {
            Some(source) => {
                let is_tree = source.join("user/tester.c").is_file();
                ensure!(is_tree, "{} is no course tree: it has no user/tester.c", source.display());
                Tree::copy_of(source)?
            }
            None => Tree::ours()?,
        };
        tree.make(&["clean"], LIMIT)?.check()?;

        let tools = Scratch::new()?;
        let compiler = tools.path().join("cc");
        fs::write(&compiler, include_str!("cc.sh"))?;
        fs::set_permissions(&compiler, fs::Permissions::from_mode(0o755))?;
        let gcc = || env::var("TOOLPREFIX").unwrap_or_default() + "gcc";
        tree.set_env("XTASK_CC", env::var("CC").unwrap_or_else(|_| gcc()));
        let boot = Boot::default().limit(LIMIT).variable("CC", compiler.display());
        Ok(Self { tree, boot, _tools: tools })
    }

    /// Guest instructions: with this flag the time-stamp counter steps once for each.
    pub fn count(&self) -> Result<Figures> {
        self.run("vmbench.c", &self.boot.clone().qemu_flags(&["-icount", "shift=0"]))
    }

    /// Ticks of the host's clock.
    pub fn time(&self) -> Result<Figures> {
        self.run("vmbench.c", &self.boot)
    }

    pub fn ticks_per_microsecond(&self) -> Result<f64> {
        let figures = self.run("clock.c", &self.boot)?;
        Ok(f64::from(figures.first().context("the clock was not measured")?.1) / 1000.0)
    }

    /// The share of a host core that a machine takes at its prompt, where `/proc` tells.
    pub fn idle_share(&self) -> Result<Option<f64>> {
        let mut guest = self.tree.boot(&self.boot.clone().cpus(2))?;
        guest.wait_for_shell()?;
        let (before, start) = (processor_seconds(guest.id()), Instant::now());
        thread::sleep(IDLE_SPELL);
        let used = before.zip(processor_seconds(guest.id())).map(|(before, after)| after - before);
        Ok(used.map(|used| used / start.elapsed().as_secs_f64()))
    }

    fn run(&self, program: &str, boot: &Boot) -> Result<Figures> {
        self.tree.install(&Program::load(&repo_root().join("tests/bench").join(program))?)?;
        let mut guest = self.tree.boot(boot)?;
        guest.wait_for_shell()?;
        let output = guest.command("tester")?;
        ensure!(output.contains("bench done"), "the benchmark did not finish:\n{output}");
        let row = Regex::new(r"bench (\w+) (-?\d+)")?;
        // The guest prints an unsigned count with %d.
        let parse = |text: &str| text.parse::<i32>().map(i32::cast_unsigned);
        row.captures_iter(&output).map(|row| Ok((row[1].to_owned(), parse(&row[2])?))).collect()
    }
}

/// The processor time that the members of a process group have used so far.
fn processor_seconds(group: u32) -> Option<f64> {
    // Counting from the field after the command's name: see proc_pid_stat(5).
    const GROUP: usize = 2;
    const USER_AND_SYSTEM_TIME: [usize; 2] = [11, 12];
    const TICKS_PER_SECOND: f64 = 100.0;

    let ticks = |process: fs::DirEntry| -> Option<f64> {
        let status = fs::read_to_string(process.path().join("stat")).ok()?;
        let fields: Vec<_> = status.rsplit_once(')')?.1.split_whitespace().collect();
        (fields.get(GROUP)?.parse() == Ok(group)).then_some(())?;
        USER_AND_SYSTEM_TIME.iter().map(|&at| fields.get(at)?.parse::<f64>().ok()).sum()
    };
    let total = fs::read_dir("/proc").ok()?.flatten().filter_map(ticks).reduce(|a, b| a + b)?;
    Some(total / TICKS_PER_SECOND)
}
