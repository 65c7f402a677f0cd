//! Reads a transcript and says in one line why the test failed.

use crate::harness::{Run, Verdict};
use regex::Regex;
use std::time::Duration;

const SHELL_STARTS: &str = "init: starting sh";
pub const BUILD_FAILED: &str = "build failed";

pub fn reached_shell(run: &Run) -> bool {
    run.transcript.contains(SHELL_STARTS)
}

/// `None` for a pass.
pub fn failure(run: &Run, limit: Duration) -> Option<String> {
    let text = &run.transcript;
    let quoted = |pattern| first_match(text, pattern).unwrap_or_default();
    let seconds = limit.as_secs();
    Some(match run.verdict {
        Verdict::Passed => return wrong_death(text),
        Verdict::Failed => match unplanned_death(text) {
            Some(death) => death,
            None => quoted("TEST FAILED:? *(.*)").to_owned(),
        },
        Verdict::Silent => unplanned_death(text)
            .unwrap_or_else(|| format!("ended with no verdict after `{}`", last_line(text))),
        Verdict::Panicked => format!("kernel panic: {}", quoted(r"cpu\d: panic: (.*)")),
        Verdict::Exited => {
            match (first_match(text, r"(?m)^(qemu\S*: .*)"), first_match(text, MAKE_STOPS)) {
                (Some(complaint), Some(_)) => format!("QEMU failed: {complaint}"),
                (None, Some(_)) => build_failure(text),
                (_, None) if reached_shell(run) => {
                    "reboot: the machine reset during the test".into()
                }
                (_, None) => "reboot loop: the machine reset before the shell started".into(),
            }
        }
        // A makefile that names QEMU by its full path gets round -no-reboot.
        Verdict::TimedOut if text.matches("Booting from Hard Disk").count() > 1 => {
            "reboot loop".into()
        }
        Verdict::TimedOut if reached_shell(run) => format!("hang: no verdict within {seconds} s"),
        Verdict::TimedOut => {
            format!("hang: no shell within {seconds} s, after `{}`", last_line(text))
        }
    })
}

const MAKE_STOPS: &str = r"(?m)^(\S*(?: |:\d+: )\*\*\* .*)";

/// Names a failed build by its first error.
pub fn build_failure(log: &str) -> String {
    let from_a_tool = r"(?m)^(.*(?:\b[Ee]rror(?:\[\w+\])?:|undefined reference|multiple definition|not found|Permission denied).*)";
    let make_stops = Regex::new(MAKE_STOPS).expect("a valid pattern").find(log);
    let error = first_match(log, from_a_tool)
        .or_else(|| first_match(log, r"(?m)^(rustvm: .*(?:\n  .*)?)"))
        .unwrap_or_else(|| match make_stops {
            Some(line) if line.as_str().ends_with("Stop.") => line.as_str(),
            // Make only says that a command failed. The command's own last words say more.
            Some(line) if line.start() > 0 => last_line(&log[..line.start()]),
            _ => last_line(log),
        });
    format!("{BUILD_FAILED}: {}", error.replace("\n  ", " "))
}

/// A kernel's line for a killed process, or a program's announcement of one.
#[derive(PartialEq)]
struct Death {
    pid: u32,
    trap: u32,
    address: u32,
}

const PAGE_FAULT: u32 = 14;

fn deaths(text: &str, pattern: &str) -> Vec<Death> {
    let pattern = Regex::new(pattern).expect("a valid pattern");
    let parse = |found: regex::Captures| {
        Some(Death {
            pid: found["pid"].parse().ok()?,
            trap: found.name("trap").map_or(Some(PAGE_FAULT), |trap| trap.as_str().parse().ok())?,
            address: u32::from_str_radix(&found["address"], 16).ok()?,
        })
    };
    pattern.captures_iter(text).filter_map(parse).collect()
}

fn announced(text: &str) -> Vec<Death> {
    deaths(text, r"pid (?<pid>\d+) must fault at 0x(?<address>[[:xdigit:]]+)")
}

fn reported(text: &str) -> Vec<Death> {
    deaths(
        text,
        r"pid (?<pid>\d+) \S*: trap (?<trap>\d+) err .* addr 0x(?<address>[[:xdigit:]]+)--kill proc",
    )
}

fn unplanned_death(text: &str) -> Option<String> {
    let planned = announced(text);
    let Death { pid, trap, address } =
        reported(text).into_iter().find(|death| !planned.contains(death))?;
    Some(match trap {
        PAGE_FAULT => format!("pid {pid} died of an unexpected page fault at {address:#x}"),
        _ => format!("pid {pid} died of an unexpected trap {trap}"),
    })
}

/// A parent cannot tell what killed its child, but the kernel's trap line can.
fn wrong_death(text: &str) -> Option<String> {
    unplanned_death(text).or_else(|| {
        let actual = reported(text);
        let Death { pid, address, .. } =
            announced(text).into_iter().find(|death| !actual.contains(death))?;
        Some(format!("pid {pid} ended with no trap line for a page fault at {address:#x}"))
    })
}

fn first_match<'a>(text: &'a str, pattern: &str) -> Option<&'a str> {
    let found = Regex::new(pattern).expect("a valid pattern").captures(text)?;
    Some(found.get(1)?.as_str().trim())
}

fn last_line(text: &str) -> &str {
    text.lines().map(str::trim).rfind(|line| !matches!(*line, "" | "$")).unwrap_or_default()
}
