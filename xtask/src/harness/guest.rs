//! A tree running under `make qemu-nox`, and the course's way of running one test in it.

use super::process::Input;
use super::{Process, Program, Stop, Tree};
use anyhow::{Result, anyhow};
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

/// How a panic's line starts, in the course's kernel and in MIT's.
pub const PANIC: &str = r"(?:cpu|apicid )[0-9]+: panic: ";
pub const PROMPT: &str = r"\$ ";

/// How to boot. The default is one CPU and a minute.
#[derive(Clone, Debug)]
pub struct Boot {
    cpus: u32,
    limit: Duration,
    variables: Vec<String>,
    qemu_flags: Vec<String>,
}

impl Default for Boot {
    fn default() -> Self {
        Self {
            cpus: 1,
            limit: Duration::from_secs(60),
            variables: Vec::new(),
            qemu_flags: Vec::new(),
        }
    }
}

impl Boot {
    pub fn cpus(self, cpus: u32) -> Self {
        Self { cpus, ..self }
    }

    /// The time for the build, the boot and all that follows, together.
    pub fn limit(self, limit: Duration) -> Self {
        Self { limit, ..self }
    }

    /// Adds `name=value` to make's command line.
    pub fn variable(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.variables.push(format!("{name}={value}"));
        self
    }

    /// Adds words to QEMU's command line, whatever the makefile.
    pub fn qemu_flags(mut self, words: &[&str]) -> Self {
        self.qemu_flags.extend(words.iter().map(|&word| word.to_owned()));
        self
    }
}

/// How a test program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It printed `TEST PASSED`.
    Passed,
    /// It printed `TEST FAILED`.
    Failed,
    Panicked,
    /// The prompt came back before either verdict.
    Silent,
    /// Make ended: the build failed, QEMU did not start, or the machine reset.
    Exited,
    TimedOut,
}

/// A verdict, and the whole output of the make that led to it.
#[derive(Debug)]
pub struct Run {
    pub verdict: Verdict,
    pub transcript: String,
}

impl Run {
    /// The transcript of a pass, or an error that quotes it.
    pub fn check(self) -> Result<String> {
        match self.verdict {
            Verdict::Passed => Ok(self.transcript),
            verdict => Err(anyhow!("the verdict is {verdict:?}:\n{}", self.transcript)),
        }
    }
}

/// A running machine. `send`, `wait_for` and `transcript` come from its `Process`.
pub struct Guest(Process);

impl From<Process> for Guest {
    fn from(process: Process) -> Self {
        Self(process)
    }
}

impl Deref for Guest {
    type Target = Process;
    fn deref(&self) -> &Process {
        &self.0
    }
}

impl DerefMut for Guest {
    fn deref_mut(&mut self) -> &mut Process {
        &mut self.0
    }
}

impl Guest {
    /// Waits for a regular expression and gives the output through its match. A panic, an exit or
    /// the time limit is an error that quotes the transcript.
    pub fn expect(&mut self, pattern: &str) -> Result<String> {
        self.first_of(&[pattern]).map(|(_, seen)| seen).map_err(|verdict| {
            anyhow!("{verdict:?} while waiting for `{pattern}`:\n{}", self.transcript())
        })
    }

    /// Waits for the first prompt after a boot.
    pub fn wait_for_shell(&mut self) -> Result<()> {
        self.expect("init: starting sh")?;
        self.expect(PROMPT).map(drop)
    }

    /// Types a line at the prompt, and gives what is printed between its echo and the next prompt.
    pub fn command(&mut self, line: &str) -> Result<String> {
        self.send(format!("{line}\n"))?;
        self.expect("\n")?;
        let mut output = self.expect(PROMPT)?;
        output.truncate(output.len() - "$ ".len());
        Ok(output)
    }

    /// Types a line at the prompt, and waits for the verdict of the program that it starts.
    pub fn verdict_of(&mut self, line: &str) -> Verdict {
        // If the guest is gone, the wait below says how.
        let _ = self.send(format!("{line}\n"));
        match self.first_of(&["TEST PASSED", "TEST FAILED", PROMPT]) {
            Ok((0, _)) => Verdict::Passed,
            Ok((1, _)) => {
                self.finish_line();
                Verdict::Failed
            }
            Ok(_) => Verdict::Silent,
            Err(verdict) => verdict,
        }
    }

    fn boot_and_test(&mut self) -> Result<Verdict, Verdict> {
        self.first_of(&["init: starting sh"])?;
        self.first_of(&[PROMPT])?;
        Ok(self.verdict_of("tester"))
    }

    fn first_of(&mut self, patterns: &[&str]) -> Result<(usize, String), Verdict> {
        match self.wait_for(&[patterns, &[PANIC]].concat()) {
            Ok((index, _)) if index == patterns.len() => {
                self.finish_line();
                Err(Verdict::Panicked)
            }
            Ok(found) => Ok(found),
            Err(Stop::Exited) => Err(Verdict::Exited),
            Err(Stop::TimedOut) => Err(Verdict::TimedOut),
        }
    }

    /// Lets the rest of the line, which gives the reason, into the transcript.
    fn finish_line(&mut self) {
        let _ = self.wait_for(&["\n", PROMPT]);
    }
}

impl Tree {
    /// Starts `make qemu-nox`, which first builds whatever is out of date.
    pub fn boot(&self, boot: &Boot) -> Result<Guest> {
        let mut make = self.make_command()?;
        make.args(["qemu-nox", &format!("CPUS={}", boot.cpus)])
            .args(&boot.variables)
            .env("XTASK_QEMU_FLAGS", boot.qemu_flags.join("\n"));
        Process::start(make, boot.limit, Input::Terminal, self.jail()).map(Guest)
    }

    /// Overwrites `user/tester.c`, and `user/echo.c` if the program has a text for it.
    pub fn install(&self, program: &Program) -> Result<()> {
        self.write("user/tester.c", &program.tester)?;
        program.echo.iter().try_for_each(|echo| self.write("user/echo.c", echo))
    }

    /// Installs the program, boots, types `tester` and takes the first verdict. Afterwards the
    /// tree has its own `user/echo.c` again.
    pub fn run(&self, program: &Program, boot: &Boot) -> Result<Run> {
        let own_echo = program.echo.as_ref().and_then(|_| self.read_bytes("user/echo.c").ok());
        self.install(program)?;
        let mut guest = self.boot(boot)?;
        let (Ok(verdict) | Err(verdict)) = guest.boot_and_test();
        let transcript = guest.transcript();
        drop(guest);
        own_echo.iter().try_for_each(|echo| self.write("user/echo.c", echo))?;
        Ok(Run { verdict, transcript })
    }
}
