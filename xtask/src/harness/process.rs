//! A command on a terminal of its own, with a hard time limit and a bounded transcript.

use super::cleanup::{end_group, start_group};
use super::jail::Jail;
use super::progress::Progress;
use super::watchdog::{Watchdog, processor_time};
use anyhow::{Context, Result, bail};
use pty_process::blocking::{self as pty, Pty};
use regex::bytes::Regex;
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::process::{Child, Command};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

/// A transcript keeps this much of its start, and at least this much of its end.
const KEPT_BYTES: usize = 1 << 20;
/// How far back a pattern can reach into output that was already searched.
const LONGEST_MATCH: usize = 1024;

/// Why no more output will come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Exited,
    TimedOut,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Exited => "the process ended",
            Self::TimedOut => "the time ran out",
        })
    }
}

impl std::error::Error for Stop {}

/// What a command reads.
pub(super) enum Input {
    Terminal,
    Nothing,
}

/// A running command. Its whole process group is killed on drop and at the time limit, which does
/// not count time spent waiting for a CPU.
pub struct Process {
    child: Child,
    terminal: Arc<Pty>,
    chunks: Receiver<Vec<u8>>,
    watchdog: Arc<Watchdog>,
    /// The start of the output, once its middle has been dropped.
    head: Vec<u8>,
    text: Vec<u8>,
    /// How much of `text` earlier waits have used up.
    consumed: usize,
    progress: Option<Progress>,
}

impl Process {
    pub fn spawn(command: Command, limit: Duration) -> Result<Self> {
        Self::start(command, limit, Input::Terminal, None)
    }

    pub(super) fn start(
        mut command: Command,
        limit: Duration,
        input: Input,
        jail: Option<&Jail>,
    ) -> Result<Self> {
        let name = command.get_program().display().to_string();
        // Where `CI` is set, some programs colour even a dumb terminal.
        command.envs([("TERM", "dumb"), ("NO_COLOR", "1"), ("CARGO_TERM_COLOR", "never")]);
        let (terminal, child_end) = pty::open().context("cannot open a terminal")?;
        let nothing =
            matches!(input, Input::Nothing).then(|| File::open("/dev/null")).transpose()?;
        let same_end = child_end.as_fd().try_clone_to_owned()?;
        let spawn = |command: Command| {
            let command = pty::Command::from(command);
            Ok(nothing.into_iter().fold(command, pty::Command::stdin).spawn(child_end)?)
        };
        let child = start_group(|| match jail {
            Some(jail) => jail.spawn(&command, same_end, spawn),
            None => spawn(command),
        });
        let child = child.with_context(|| format!("cannot run {name}"))?;

        let terminal = Arc::new(terminal);
        Ok(Self {
            watchdog: Watchdog::start(Pid::from_child(&child), limit, jail.map(Jail::folders)),
            child,
            chunks: read_in_background(terminal.clone()),
            terminal,
            head: Vec::new(),
            text: Vec::new(),
            consumed: 0,
            progress: None,
        })
    }

    /// Sets the time that is left from now on.
    pub fn allow(&mut self, time: Duration) {
        self.watchdog.allow(time);
    }

    /// The bound, other than time, for which a confined command was killed, as in `used over 2 GiB
    /// of memory`.
    pub fn excess(&self) -> Option<String> {
        self.watchdog.excess()
    }

    /// The command's process id, which also names its process group.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The CPU time that it and its descendants have used, where `/proc` tells.
    pub fn processor_time(&self) -> Option<Duration> {
        processor_time(Pid::from_child(&self.child))
    }

    /// Types `keys` as they are: no newline is added.
    pub fn send(&mut self, keys: impl AsRef<[u8]>) -> Result<()> {
        for piece in keys.as_ref().chunks(256) {
            (&*self.terminal).write_all(piece).context("cannot type on the terminal")?;
            // Left unread, the echo of a long paste would fill the terminal, and QEMU drop output.
            let echo: Vec<u8> = self.chunks.try_iter().take(4096).flatten().collect();
            self.watchdog.count_output(echo.len());
            self.text.extend(echo);
        }
        Ok(())
    }

    /// Waits for the earliest match of any of these regular expressions after the last wait's
    /// match. Gives its index, and the output from there through the match.
    pub fn wait_for(&mut self, patterns: &[&str]) -> Result<(usize, String), Stop> {
        let compile = |pattern: &&str| Regex::new(pattern).expect("a valid pattern");
        let patterns: Vec<Regex> = patterns.iter().map(compile).collect();
        let mut from = self.consumed;
        loop {
            let matches = patterns.iter().enumerate().filter_map(|(index, pattern)| {
                let found = pattern.find_at(&self.text, from)?;
                Some((found.start(), index, found.end()))
            });
            if let Some((_, index, end)) = matches.min() {
                let seen = String::from_utf8_lossy(&self.text[self.consumed..end]).into_owned();
                self.consumed = end;
                return Ok((index, seen));
            }
            let fresh = self.receive()?;
            from = (self.text.len().saturating_sub(fresh + LONGEST_MATCH)).max(self.consumed);
        }
    }

    /// Reads all further output, until the command ends or its time runs out.
    pub fn wait_for_end(&mut self) -> Stop {
        loop {
            if let Err(stop) = self.receive() {
                return stop;
            }
        }
    }

    /// All that the waits have read so far, without carriage returns.
    pub fn transcript(&self) -> String {
        String::from_utf8_lossy(&[&self.head[..], &self.text].concat()).into_owned()
    }

    /// What was read after the last wait's match.
    pub fn unread(&self) -> String {
        String::from_utf8_lossy(&self.text[self.consumed..]).into_owned()
    }

    /// Adds the next piece of output to the transcript, and gives its length.
    fn receive(&mut self) -> Result<usize, Stop> {
        let mut chunk = loop {
            if let Some(progress) = &mut self.progress {
                progress.show(&self.text);
            }
            match self.chunks.recv_timeout(Duration::from_millis(500)) {
                _ if self.watchdog.has_killed() => return Err(self.stop()),
                Ok(chunk) => break chunk,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(self.stop()),
            }
        };
        // A serial line gives a byte at a time, and each piece costs a search.
        chunk.extend(self.chunks.try_iter().take(64).flatten());
        if self.text.len() > 2 * KEPT_BYTES {
            if self.head.is_empty() {
                self.head = [&self.text[..KEPT_BYTES], b"\n[output left out]\n"].concat();
            }
            self.text.drain(..KEPT_BYTES);
            self.consumed = self.consumed.saturating_sub(KEPT_BYTES);
        }
        self.text.extend(&chunk);
        self.watchdog.count_output(chunk.len());
        Ok(chunk.len())
    }

    fn stop(&self) -> Stop {
        if self.watchdog.timed_out() { Stop::TimedOut } else { Stop::Exited }
    }

    pub(super) fn finish(mut self) -> Result<Output> {
        self.progress = Progress::if_watched();
        self.wait_for_end();
        let leader = WaitId::Pid(Pid::from_child(&self.child));
        let status = waitid(leader, WaitIdOptions::EXITED | WaitIdOptions::NOWAIT)?;
        self.watchdog.check_disk();
        let has_succeeded = status.and_then(|status| status.exit_status()) == Some(0);
        Ok(self.output(has_succeeded && self.excess().is_none()))
    }

    pub(super) fn output(&self, success: bool) -> Output {
        let timed_out = !success && self.stop() == Stop::TimedOut;
        Output { success, timed_out, excess: self.excess(), text: self.transcript() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        end_group(Pid::from_child(&self.child));
        // Once the terminal closes, the whole group is gone and QEMU has let go of its disks.
        let deadline = Instant::now() + Duration::from_secs(10);
        while let Some(left) = deadline.checked_duration_since(Instant::now())
            && self.chunks.recv_timeout(left).is_ok()
        {}
        let _ = self.child.wait();
    }
}

fn read_in_background(terminal: Arc<Pty>) -> Receiver<Vec<u8>> {
    let (sender, chunks) = mpsc::sync_channel(4096);
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = (&*terminal).read(&mut buffer) {
            let mut chunk = buffer[..length].to_vec();
            chunk.retain(|&byte| byte != b'\r');
            if sender.send(chunk).is_err() {
                break;
            }
        }
    });
    chunks
}

/// What a finished command did. `text` holds both of its output streams.
#[derive(Debug)]
pub struct Output {
    pub success: bool,
    pub timed_out: bool,
    /// See `Process::excess`.
    pub excess: Option<String>,
    pub text: String,
}

impl Output {
    /// The text, or an error that quotes it.
    pub fn check(self) -> Result<String> {
        match self {
            Self { success: true, .. } => Ok(self.text),
            Self { timed_out: true, .. } => bail!("the command ran out of time:\n{}", self.text),
            _ => bail!("the command failed:\n{}", self.text),
        }
    }
}

/// Runs a command to its end with no input. It is an error only if the command cannot start.
pub fn run(command: Command, limit: Duration) -> Result<Output> {
    Process::start(command, limit, Input::Nothing, None)?.finish()
}
