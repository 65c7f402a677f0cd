//! `bench`: what the virtual-memory paths cost in one tree, or in two side by side.

mod subject;

use crate::harness::files::user_path;
use anyhow::Result;
use std::path::PathBuf;
use subject::{Figures, Subject};

/// The one row that counts processes, so that more is better and time does not apply.
const CAPACITY: &str = "children_512k";

#[derive(clap::Args)]
pub struct Arguments {
    /// The tree to measure, if not this repository's
    #[arg(long, value_name = "DIR", value_parser = user_path)]
    xv6: Option<PathBuf>,
    /// A course tree to compare it with
    #[arg(long, value_name = "DIR", value_parser = user_path)]
    base: Option<PathBuf>,
    /// How many boots to time; each row keeps its best
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    boots: u32,
}

pub fn command(arguments: &Arguments) -> Result<()> {
    eprintln!("Building.");
    let mut subjects = vec![Subject::new(arguments.xv6.as_deref())?];
    if let Some(base) = &arguments.base {
        subjects.push(Subject::new(Some(base))?);
    }

    eprintln!("Counting instructions.");
    let counts = subjects.iter().map(Subject::count).collect::<Result<Vec<_>>>()?;

    // The trees take turns, so that a busy spell on the host falls on both.
    let mut times = vec![Figures::new(); subjects.len()];
    for boot in 1..=arguments.boots {
        eprintln!("Timing, boot {boot} of {}.", arguments.boots);
        for (subject, best) in subjects.iter().zip(&mut times) {
            keep_least(best, subject.time()?);
        }
    }

    print!("{}", table(&counts, &times, subjects[0].ticks_per_microsecond()?));
    for (subject, name) in subjects.iter().zip(["idle", "idle, base"]) {
        if let Some(share) = subject.idle_share()? {
            println!("{name}: {:.1}% of a host core, with CPUS=2", share * 100.0);
        }
    }
    Ok(())
}

fn keep_least(best: &mut Figures, new: Figures) {
    if best.is_empty() {
        *best = new;
    } else {
        best.iter_mut().zip(new).for_each(|(best, new)| best.1 = best.1.min(new.1));
    }
}

/// Each slice holds the measured tree's figures, then the base's if there is one.
fn table(counts: &[Figures], times: &[Figures], ticks_per_microsecond: f64) -> String {
    let columns = |title| match counts.len() {
        1 => format!("{title:>14}"),
        _ => format!("{title:>14}{:>12}{:>9}", "base", "gain"),
    };
    let mut text =
        format!("{:<16}{}{}\n", "work", columns("instructions"), columns("microseconds"));
    for (row, (name, _)) in counts[0].iter().enumerate() {
        let of = |trees: &[Figures], unit: f64| -> Vec<f64> {
            trees.iter().map(|figures| f64::from(figures[row].1) / unit).collect()
        };
        let figures = if name == CAPACITY {
            let numbers: Vec<_> = of(counts, 1.0).iter().map(f64::to_string).collect();
            format!("{:>14} processes", numbers.join(" against "))
        } else {
            cells(&of(counts, 1.0), 0) + &cells(&of(times, ticks_per_microsecond), 1)
        };
        text += &format!("{name:<16}{figures}\n");
    }
    text
}

fn cells(costs: &[f64], decimals: usize) -> String {
    let comparison =
        costs.get(1).map(|base| format!("{base:>12.decimals$}{:>8.2}x", base / costs[0]));
    format!("{:>14.decimals$}{}", costs[0], comparison.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figures(cost: u32, children: u32) -> Figures {
        vec![("fork".to_owned(), cost), (CAPACITY.to_owned(), children)]
    }

    #[test]
    fn a_gain_is_the_bases_cost_over_ours() {
        let mut timed = figures(900, 26);
        keep_least(&mut timed, figures(500, 26));
        keep_least(&mut timed, figures(700, 26));
        let text = table(&[figures(40, 26), figures(100, 25)], &[timed, figures(250, 25)], 100.0);
        let rows: Vec<Vec<_>> = text.lines().map(|row| row.split_whitespace().collect()).collect();
        assert_eq!(rows[1], ["fork", "40", "100", "2.50x", "5.0", "2.5", "0.50x"]);
        assert_eq!(rows[2], [CAPACITY, "26", "against", "25", "processes"]);
    }
}
