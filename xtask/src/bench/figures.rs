//! The rows that a benchmark program prints.

use anyhow::Result;
use regex::Regex;

/// Each row's name and figure, in the order in which they came.
#[derive(Default)]
pub struct Figures(Vec<(String, u32)>);

impl Figures {
    pub fn parse(output: &str) -> Result<Self> {
        let row = Regex::new(r"bench ([\w@]+) (-?\d+)")?;
        // The guest prints an unsigned count with %d.
        let parse = |text: &str| text.parse::<i32>().map(i32::cast_unsigned);
        let rows = row.captures_iter(output).map(|row| Ok((row[1].to_owned(), parse(&row[2])?)));
        rows.collect::<Result<_>>().map(Self)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    pub fn get(&self, row: &str) -> Option<f64> {
        self.0.iter().find(|(name, _)| name == row).map(|&(_, figure)| figure.into())
    }

    /// The rows named `work@KIB`, as sizes and figures.
    pub fn by_size(&self, work: &str) -> impl Iterator<Item = (u32, f64)> {
        self.0.iter().filter_map(move |(name, figure)| {
            Some((name.strip_prefix(work)?.strip_prefix('@')?.parse().ok()?, f64::from(*figure)))
        })
    }

    /// Takes in another run: its new rows, and each figure that is less.
    pub fn keep_least(&mut self, run: Self) {
        for (row, figure) in run.0 {
            match self.0.iter_mut().find(|(name, _)| *name == row) {
                Some((_, least)) => *least = figure.min(*least),
                None => self.0.push((row, figure)),
            }
        }
    }
}
