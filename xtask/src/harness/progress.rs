//! One line on the user's terminal that shows how a long, otherwise silent command is getting on.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};
use std::{env, thread};

const CLEAR_LINE: &str = "\r\x1b[K";
/// Between these two, a terminal cuts a long line short and does not wrap it.
const NO_WRAP: &str = "\x1b[?7l";
const WRAP: &str = "\x1b[?7h";
/// The least time between two showings. A command that ends sooner shows nothing.
const INTERVAL: Duration = Duration::from_millis(200);
/// How much of the output's end is searched for its last line, in bytes.
const TAIL: usize = 1024;

/// The line is erased on drop.
pub(super) struct Progress {
    started: Instant,
    last_shown: Option<Instant>,
}

impl Progress {
    /// `None` unless standard error is a terminal that can erase a line. Also `None` on any thread
    /// but the main one, which is the one that prints results and would print over the line.
    pub fn if_watched() -> Option<Self> {
        let can_erase = env::var_os("TERM").is_some_and(|name| name != "dumb");
        (io::stderr().is_terminal() && can_erase && thread::current().name() == Some("main"))
            .then(|| Self { started: Instant::now(), last_shown: None })
    }

    /// Shows the time so far, and the last line of `output`.
    pub fn show(&mut self, output: &[u8]) {
        if self.last_shown.unwrap_or(self.started).elapsed() < INTERVAL {
            return;
        }
        let tail = String::from_utf8_lossy(&output[output.len().saturating_sub(TAIL)..]);
        let line = tail.lines().map(str::trim).rfind(|line| !line.is_empty()).unwrap_or_default();
        // The output may be a stranger's, who must not get to send the terminal commands.
        let line = line.replace(char::is_control, " ");
        eprint!("{CLEAR_LINE}{NO_WRAP}  [{} s] {line}{WRAP}", self.started.elapsed().as_secs());
        self.last_shown = Some(Instant::now());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.last_shown.is_some() {
            eprint!("{CLEAR_LINE}");
        }
    }
}
