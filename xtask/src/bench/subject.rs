//! One tree under measurement.

use super::Figures;
use crate::harness::{Boot, Program, Tree, compiler, repo_root};
use crate::series::Testbed;
use anyhow::{Context, Result, ensure};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

const LIMIT: Duration = Duration::from_secs(300);
const IDLE_SPELL: Duration = Duration::from_secs(5);

/// The programs whose rows are both counted and timed.
const PROGRAMS: [&str; 3] = ["vmbench.c", "sharing.c", "sizes.c"];

pub struct Subject {
    pub name: String,
    tree: Tree,
    boot: Boot,
    has_shared_pages: bool,
    programs: Vec<&'static str>,
}

impl Subject {
    /// A scratch copy of a tree in either layout.
    pub fn at(source: &Path) -> Result<Self> {
        let name = source.file_name().unwrap_or(source.as_os_str()).display();
        Self::new(&name.to_string(), Testbed::with_tester(source)?.tree)
    }

    pub fn new(name: &str, mut tree: Tree) -> Result<Self> {
        tree.make(&["clean"], LIMIT)?.check()?;
        tree.stand_in("bench-cc", include_str!("cc.sh"))?;
        tree.set_env("XTASK_CC", compiler());
        let boot = Boot::default().limit(LIMIT).variable("CC", "bench-cc");
        let headers = ["user/user.h", "user.h", "include/user.h"].map(|header| tree.read(header));
        let has_shared_pages = headers.iter().flatten().any(|text| text.contains("shmem_count("));
        let has_maps = tree.read("include/highcalls.h").is_ok();
        let has_threads = tree.read("kernel/waiters.c").is_ok();
        let more =
            [(has_maps, "mapbench.c"), (has_maps, "filebench.c"), (has_threads, "threads.c")];
        let more = more.into_iter().filter_map(|(has, program)| has.then_some(program));
        let programs = PROGRAMS.into_iter().chain(more).collect();
        Ok(Self { name: name.to_owned(), tree, boot, has_shared_pages, programs })
    }

    /// Guest instructions: with this flag the time-stamp counter steps once for each.
    pub fn count(&self) -> Result<Figures> {
        self.run(&self.programs, &self.boot.clone().qemu_flags(&["-icount", "shift=0"]))
    }

    /// Ticks of the host's clock.
    pub fn time(&self) -> Result<Figures> {
        self.run(&self.programs, &self.boot)
    }

    pub fn time_two_processes(&self, cpus: u32) -> Result<Figures> {
        self.run(&["two_cpus.c"], &self.boot.clone().cpus(cpus))
    }

    pub fn ticks_per_microsecond(&self) -> Result<f64> {
        let figures = self.run(&["clock.c"], &self.boot)?;
        Ok(figures.get("ticks_per_ms").context("the clock was not measured")? / 1000.0)
    }

    /// The share of a host core that a machine takes at its prompt, where `/proc` tells.
    pub fn idle_share(&self) -> Result<Option<f64>> {
        let mut guest = self.tree.boot(&self.boot.clone().cpus(2))?;
        guest.wait_for_shell()?;
        let (before, start) = (guest.processor_time(), Instant::now());
        thread::sleep(IDLE_SPELL);
        let used = before.zip(guest.processor_time()).and_then(|(old, new)| new.checked_sub(old));
        Ok(used.map(|used| used.div_duration_f64(start.elapsed())))
    }

    /// Each program has a boot of its own.
    fn run(&self, programs: &[&str], boot: &Boot) -> Result<Figures> {
        let mut figures = Figures::default();
        for file in programs {
            let mut program = Program::load(&repo_root().join("tests/bench").join(file))?;
            if self.has_shared_pages {
                program = program.define("HAS_SHARED_PAGES", 1);
            }
            if self.programs.contains(&"threads.c") {
                program = program.define("HAS_THREADS", 1);
            }
            self.tree.install(&program)?;
            let mut guest = self.tree.boot(boot)?;
            guest.wait_for_shell()?;
            let output = guest.command("tester")?;
            ensure!(output.contains("bench done"), "{file} did not finish:\n{output}");
            figures.keep_least(Figures::parse(&output)?);
        }
        Ok(figures)
    }
}
