//! Sorts a moment's pages into a few rows, and its frames into a few groups.
//!
//! Every process is cut into the same rows, so an address lies at the same height in each. Nothing
//! here depends on which frames the kernel happened to choose, only on who has them.

use super::moment::{Frame, PAGE, Process};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A run of like pages that is no longer than this gets a row for each page.
const SHORT_RUN: u32 = 3;
/// A region with more runs than this is too intricate to be shown in order.
const MOST_RUNS: usize = 8;

/// Pages that are alike in each process.
pub struct Row {
    runs: Vec<Range<u32>>,
    /// For pages that lie mixed with those of other rows, all that those rows cover.
    pub mixed_in: Option<Range<u32>>,
}

/// One row of one process.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    pub process: usize,
    pub row: usize,
}

/// The frames that are mapped from just these cells.
pub struct Group {
    pub cells: Vec<Cell>,
    pub first: Frame,
    pub count: u32,
}

impl Row {
    fn of(run: Range<u32>) -> Self {
        Self { runs: vec![run], mixed_in: None }
    }

    pub fn start(&self) -> u32 {
        self.runs[0].start
    }

    pub fn page_count(&self) -> u32 {
        self.runs.iter().map(|run| (run.end - run.start) / PAGE).sum()
    }

    pub fn frames<'a>(&self, process: &'a Process) -> impl Iterator<Item = &'a Frame> {
        self.runs.iter().flat_map(|run| process.pages.range(run.clone())).map(|(_, frame)| frame)
    }
}

/// What makes two pages alike. For each process that has a frame at the address, it holds the
/// frame's reference count, and which process is the first to have that frame there.
type Likeness = Vec<Option<(u32, usize)>>;

fn likeness(processes: &[Process], address: u32) -> Likeness {
    let frames = Vec::from_iter(processes.iter().map(|process| process.pages.get(&address)));
    let first_with = |frame: &Frame| {
        frames.iter().position(|it| it.is_some_and(|it| it.address == frame.address))
    };
    frames.iter().map(|&frame| Some((frame?.references, first_with(frame?)?))).collect()
}

/// The runs of like pages in a span of addresses. Untouched pages cost nothing, however many.
fn runs(processes: &[Process], span: Range<u32>) -> Vec<(Likeness, Range<u32>)> {
    let touched = processes.iter().flat_map(|process| process.pages.range(span.clone()));
    let edges = touched.flat_map(|(&page, _)| [page, page + PAGE]).chain([span.start, span.end]);
    let mut runs: Vec<(Likeness, Range<u32>)> = Vec::new();
    for piece in between(edges) {
        let likeness = likeness(processes, piece.start);
        match runs.last_mut() {
            Some((last, run)) if *last == likeness => run.end = piece.end,
            _ => runs.push((likeness, piece)),
        }
    }
    runs
}

/// The ranges into which some addresses cut memory.
fn between(edges: impl Iterator<Item = u32>) -> Vec<Range<u32>> {
    let edges = Vec::from_iter(BTreeSet::from_iter(edges));
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// Takes away the runs from the first to the last whose like occurs elsewhere too, and gives one row
/// for each sort of page among them.
fn take_mixed(runs: &mut Vec<(Likeness, Range<u32>)>) -> Vec<Row> {
    let recurs = |(likeness, _): &(Likeness, _)| {
        runs.iter().filter(|(other, _)| other == likeness).nth(1).is_some()
    };
    let (Some(first), Some(last)) = (runs.iter().position(recurs), runs.iter().rposition(recurs))
    else {
        return Vec::new();
    };
    let span = runs[first].1.start..runs[last].1.end;
    let mut by_likeness: BTreeMap<Likeness, Vec<_>> = BTreeMap::new();
    for (likeness, run) in runs.drain(first..=last) {
        by_likeness.entry(likeness).or_default().push(run);
    }
    by_likeness.into_values().map(|runs| Row { runs, mixed_in: Some(span.clone()) }).collect()
}

/// The rows from page 0 up to `user_top`.
pub fn rows(processes: &[Process], user_top: u32) -> Vec<Row> {
    let regions = processes.iter().flat_map(|process| &process.regions);
    let edges = regions.flat_map(|region| [region.start, region.end]).chain([0, PAGE, user_top]);
    let mut rows = Vec::new();
    for span in between(edges) {
        let mut runs = runs(processes, span);
        if runs.len() > MOST_RUNS {
            rows.extend(take_mixed(&mut runs));
        }
        for (likeness, run) in runs {
            if likeness.iter().any(Option::is_some) && run.end - run.start <= SHORT_RUN * PAGE {
                rows.extend(run.step_by(PAGE as usize).map(|page| Row::of(page..page + PAGE)));
            } else {
                rows.push(Row::of(run));
            }
        }
    }
    rows.sort_by_key(Row::start);
    rows
}

/// Each frame is in exactly one of these.
pub fn groups(processes: &[Process], rows: &[Row]) -> Vec<Group> {
    let mut mapped_from: BTreeMap<u32, (Frame, BTreeSet<Cell>)> = BTreeMap::new();
    for (process, owner) in processes.iter().enumerate() {
        for (row, pages) in rows.iter().enumerate() {
            for &frame in pages.frames(owner) {
                let (_, cells) = mapped_from.entry(frame.address).or_insert((frame, [].into()));
                cells.insert(Cell { process, row });
            }
        }
    }
    let mut groups = BTreeMap::new();
    for (first, cells) in mapped_from.into_values() {
        let group = Group { cells: Vec::from_iter(cells.clone()), first, count: 0 };
        groups.entry(cells).or_insert(group).count += 1;
    }
    groups.into_values().collect()
}
