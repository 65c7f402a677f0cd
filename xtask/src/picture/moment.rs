//! What a program's memory was like at one of its marks. `xv6/kernel/moments.c` gives the format.

use anyhow::{Context, Result, bail};
use std::collections::BTreeMap;

pub const PAGE: u32 = 4096;

pub struct Moment {
    pub label: String,
    /// Where the kernel's addresses begin.
    pub user_top: u32,
    /// By rising pid. The shell, and all that is older, is left out.
    pub processes: Vec<Process>,
}

/// One address space.
#[derive(Default)]
pub struct Process {
    /// There is one for each thread.
    pub pids: Vec<u32>,
    pub name: String,
    pub regions: Vec<Region>,
    /// The pages that have frames, by address.
    pub pages: BTreeMap<u32, Frame>,
    directory: u32,
}

pub struct Region {
    pub start: u32,
    /// The end of its last page.
    pub end: u32,
    /// The word that `pmap` uses.
    pub kind: String,
    pub can_read: bool,
    pub can_write: bool,
}

#[derive(Clone, Copy)]
pub struct Frame {
    pub address: u32,
    pub references: u32,
}

impl Process {
    pub fn region_at(&self, address: u32) -> Option<&Region> {
        self.regions.iter().find(|region| (region.start..region.end).contains(&address))
    }
}

impl Region {
    /// Whether other processes see what is written here.
    pub fn is_shared(&self) -> bool {
        matches!(self.kind.as_str(), "shared" | "shmap" | "file")
    }
}

/// The text of each moment that was sent whole. The machine may have been stopped during the last.
pub fn records(text: &str) -> impl Iterator<Item = &str> {
    text.split_inclusive("\nend\n").filter_map(|record| record.strip_suffix("\nend\n"))
}

/// Splits a line into `N` numbers and the text after them.
fn fields<const N: usize>(line: &str) -> Result<([u32; N], &str)> {
    let (mut words, mut numbers) = (line.splitn(N + 1, ' '), [0; N]);
    for number in &mut numbers {
        *number = u32::from_str_radix(words.next().context("a number is missing")?, 16)?;
    }
    Ok((numbers, words.next().unwrap_or_default()))
}

impl Moment {
    pub fn parse(record: &str) -> Result<Self> {
        let mut moment = Self { label: String::new(), user_top: 0, processes: Vec::new() };
        for line in record.split('\n') {
            moment.add(line).with_context(|| format!("the kernel sent {line:?}"))?;
        }
        moment.keep_the_programs_own();
        Ok(moment)
    }

    fn add(&mut self, line: &str) -> Result<()> {
        match (line.split_once(' '), self.processes.last_mut()) {
            (Some(("moment", rest)), None) => {
                let ([user_top], label) = fields(rest)?;
                (self.user_top, self.label) = (user_top, label.to_owned());
            }
            (Some(("process", rest)), _) => {
                let ([pid, directory], name) = fields(rest)?;
                let (pids, name) = (vec![pid], name.to_owned());
                self.processes.push(Process { pids, name, directory, ..Process::default() });
            }
            (Some(("region", rest)), Some(process)) => {
                let ([start, end, rights], kind) = fields(rest)?;
                process.regions.push(Region {
                    start,
                    end: end.next_multiple_of(PAGE),
                    kind: kind.to_owned(),
                    can_read: rights & 1 != 0,
                    can_write: rights & 2 != 0,
                });
            }
            (Some(("page", rest)), Some(process)) => {
                let ([page, address, references], _) = fields(rest)?;
                process.pages.insert(page, Frame { address, references });
            }
            _ => bail!("that is no part of a moment"),
        }
        Ok(())
    }

    /// Drops the system's processes and those that are half-way through `exit`, and makes one
    /// process of all the threads that have the same page directory.
    fn keep_the_programs_own(&mut self) {
        let mut all = std::mem::take(&mut self.processes);
        all.sort_by_key(|process| process.pids[0]);
        let shell = all.iter().position(|process| process.name == "sh").unwrap_or(0);
        for process in all.into_iter().skip(shell + 1).filter(|it| !it.regions.is_empty()) {
            match self.processes.iter_mut().find(|it| it.directory == process.directory) {
                Some(first_thread) => first_thread.pids.extend(process.pids),
                None => self.processes.push(process),
            }
        }
    }
}
