//! The functions and whole files that the series has written into a tree, outside the library.
//!
//! Their checksums are how an update tells the series' text, which it may replace, from text that
//! the tree's owner has edited since.

use super::text::draft::{Draft, bytes, read};
use super::text::fingerprint::checksum;
use crate::harness::repo_root;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};

/// Where a tree keeps the checksums.
pub const RECORD: &str = "rust/written";

pub struct Written {
    /// The tree's record, and the checksums for the releases that kept none.
    earlier: String,
    /// The checksum of each thing that this run has written, by its name.
    today: BTreeMap<String, String>,
    /// The file and name of each function that the patch in hand writes.
    pub pending: BTreeSet<(String, String)>,
}

impl Written {
    pub fn of(draft: &Draft) -> Result<Self> {
        let released = read(&repo_root().join("patches/update/released.txt"))?;
        let earlier = draft.text(RECORD).unwrap_or_default() + &released;
        Ok(Self { earlier, today: BTreeMap::new(), pending: BTreeSet::new() })
    }

    pub fn expect(&mut self, path: &str, function: &str) {
        self.pending.insert((path.to_owned(), function.to_owned()));
    }

    /// For a function that has gone, or that holds some of the owner's code.
    pub fn disown(&mut self, path: &str, function: &str) {
        self.pending.remove(&(path.to_owned(), function.to_owned()));
        self.today.remove(&format!("{path} {function}()"));
    }

    pub fn add_file(&mut self, path: &str, text: &str) {
        self.today.insert(path.to_owned(), sum(text));
    }

    pub fn add_function(&mut self, path: &str, function: &str, text: &str) {
        self.today.insert(format!("{path} {function}()"), sum(text));
    }

    pub fn has(&self, text: &str) -> bool {
        let sum = sum(text);
        self.earlier.contains(&sum) || self.today.values().any(|other| *other == sum)
    }

    /// The text for `RECORD`.
    pub fn record(&self) -> String {
        self.today.iter().map(|(name, sum)| format!("{sum} {name}\n")).collect()
    }
}

/// Layout, line ends and the tree's name for the running process make no difference to it.
pub fn sum(text: &str) -> String {
    checksum(&bytes(&String::from_iter(text.replace("myproc()", "proc").split_whitespace())))
}
