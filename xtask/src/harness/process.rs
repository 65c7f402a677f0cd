//! A command on a terminal of its own, with a hard time limit and a bounded transcript.

use super::cleanup::{end_group, start_group};
use anyhow::{Context, Result, bail};
use pty_process::blocking::{self as pty, Pty};
use regex::bytes::Regex;
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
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

/// A running command. Its whole process group is killed on drop and at the time limit.
pub struct Process {
    child: Child,
    terminal: Arc<Pty>,
    chunks: Receiver<Vec<u8>>,
    deadline: Instant,
    /// The start of the output, once its middle has been dropped.
    head: Vec<u8>,
    text: Vec<u8>,
    /// How much of `text` earlier waits have used up.
    consumed: usize,
    _watchdog: Sender<()>,
}

impl Process {
    pub fn spawn(command: Command, limit: Duration) -> Result<Self> {
        Self::start(command, limit, |command| command)
    }

    fn start(
        mut command: Command,
        limit: Duration,
        redirect: fn(pty::Command) -> pty::Command,
    ) -> Result<Self> {
        let name = command.get_program().display().to_string();
        command.env("TERM", "dumb");
        let (terminal, child_end) = pty::open().context("cannot open a terminal")?;
        let child = start_group(|| Ok(redirect(command.into()).spawn(child_end)?))
            .with_context(|| format!("cannot run {name}"))?;
        let deadline = Instant::now() + limit;

        let (watchdog, dropped) = mpsc::channel();
        let leader = Pid::from_child(&child);
        thread::spawn(move || {
            if dropped.recv_timeout(limit) == Err(mpsc::RecvTimeoutError::Timeout) {
                end_group(leader);
            }
        });

        let terminal = Arc::new(terminal);
        Ok(Self {
            child,
            chunks: read_in_background(terminal.clone()),
            terminal,
            deadline,
            head: Vec::new(),
            text: Vec::new(),
            consumed: 0,
            _watchdog: watchdog,
        })
    }

    /// The command's process id, which also names its process group.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Types `keys` as they are: no newline is added.
    pub fn send(&mut self, keys: impl AsRef<[u8]>) -> Result<()> {
        (&*self.terminal).write_all(keys.as_ref()).context("cannot type on the terminal")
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

    /// Adds the next piece of output to the transcript, and gives its length.
    fn receive(&mut self) -> Result<usize, Stop> {
        let left = self.deadline.checked_duration_since(Instant::now());
        let Some(mut chunk) = left.and_then(|left| self.chunks.recv_timeout(left).ok()) else {
            return Err(self.stop());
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
        Ok(chunk.len())
    }

    fn stop(&self) -> Stop {
        if Instant::now() < self.deadline { Stop::Exited } else { Stop::TimedOut }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        end_group(Pid::from_child(&self.child));
        // Once the terminal closes, the whole group is gone and QEMU has let go of its disks.
        while Instant::now() < self.deadline + Duration::from_secs(5)
            && self.chunks.recv_timeout(Duration::from_secs(5)).is_ok()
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
    let mut process = Process::start(command, limit, |command| command.stdin(Stdio::null()))?;
    process.wait_for_end();
    let leader = WaitId::Pid(Pid::from_child(&process.child));
    let status = waitid(leader, WaitIdOptions::EXITED | WaitIdOptions::NOWAIT)?;
    let success = status.and_then(|status| status.exit_status()) == Some(0);
    Ok(Output {
        success,
        timed_out: !success && process.stop() == Stop::TimedOut,
        text: process.transcript(),
    })
}
