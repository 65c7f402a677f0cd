//! Lays out the picture. Each moment has its frames in the middle, and its processes on the two
//! sides, two abreast:
//!
//! ```text
//!  address | pages | own frames | shared frames | own frames | pages | address
//! ```

use super::moment::{Frame, Moment, Process, Region};
use super::rows::{Cell, Group, Row, groups, rows};
use super::svg::{Area, Canvas};
use std::collections::BTreeSet;
use std::ops::Range;

pub const MOST_PROCESSES: usize = 6;

const WIDTH: i32 = 880;
const MARGIN: i32 = 16;
/// The height of a row, and of a box in it.
const ROW: i32 = 28;
const BOX: i32 = 20;
/// The most that an arrow climbs in one curve, and the radius of its corners otherwise.
const NEAR: i32 = 3 * ROW;
const BEND: i32 = 5;

// The columns of the left side. Those of the right side are their mirror images.
const PAGES: Range<i32> = 92..218;
const RAM: Range<i32> = 232..WIDTH - 232;
const OWN_FRAMES: Range<i32> = 242..336;
const SHARED_FRAMES: Range<i32> = 380..WIDTH - 380;

/// What is behind a page. It decides the colour.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Own,
    CopyOnWrite,
    Shared,
    ReadOnly,
    Untouched,
    Forbidden,
}

impl State {
    fn of(region: &Region, frame: Option<&Frame>) -> Self {
        match frame {
            _ if !region.can_read => Self::Forbidden,
            None => Self::Untouched,
            Some(_) if region.is_shared() => Self::Shared,
            Some(_) if !region.can_write => Self::ReadOnly,
            Some(frame) if frame.references > 1 => Self::CopyOnWrite,
            Some(_) => Self::Own,
        }
    }

    /// Its class in `style.css`, and its words in the key.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Own => ("own", "its own"),
            Self::CopyOnWrite => ("copy-on-write", "copy-on-write"),
            Self::Shared => ("shared", "shared"),
            Self::ReadOnly => ("read-only", "read-only"),
            Self::Untouched => ("untouched", "untouched"),
            Self::Forbidden => ("forbidden", "no access"),
        }
    }
}

/// The half of the picture that a process is in.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Left,
    Right,
}

impl Side {
    fn of(process: usize) -> Self {
        [Self::Left, Self::Right][process % 2]
    }

    /// Where a place on the left side is on this one.
    fn x(self, on_the_left: i32) -> i32 {
        if self == Self::Left { on_the_left } else { WIDTH - on_the_left }
    }

    fn middle(self, column: Range<i32>) -> i32 {
        self.x(column.start.midpoint(column.end))
    }

    /// The box of a column whose middle is at `y`.
    fn area(self, column: Range<i32>, y: i32) -> Area {
        [self.x(column.start).min(self.x(column.end)), y - BOX / 2, column.end - column.start, BOX]
    }
}

/// As in 16,384.
fn with_commas(number: u32) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", with_commas(thousands), number % 1000),
    }
}

/// One moment, without its title.
struct Panel<'a> {
    processes: &'a [Process],
    rows: Vec<Row>,
    user_top: u32,
    top: i32,
}

impl Panel<'_> {
    /// A process has a heading and a row for the kernel above its own rows, and a space below them.
    fn heading_y(&self, process: usize) -> i32 {
        self.top + ROW / 2 + (process / 2 * (self.rows.len() + 3)) as i32 * ROW
    }

    /// High addresses are at the top.
    fn y(&self, Cell { process, row }: Cell) -> i32 {
        self.heading_y(process) + (self.rows.len() + 1 - row) as i32 * ROW
    }

    fn region(&self, cell: Cell) -> Option<&Region> {
        self.processes[cell.process].region_at(self.rows[cell.row].start())
    }

    fn state(&self, cell: Cell) -> Option<State> {
        let frame = self.rows[cell.row].frames(&self.processes[cell.process]).next();
        Some(State::of(self.region(cell)?, frame))
    }

    /// Gives the y of its lower edge.
    fn draw(&self, canvas: &mut Canvas) -> i32 {
        let (own, shared): (Vec<_>, Vec<_>) =
            groups(self.processes, &self.rows).into_iter().partition(|group| {
                group.first.references == 1 && self.state(group.cells[0]) != Some(State::Shared)
            });
        let places = self.place(&shared);
        let last_row = self.y(Cell { process: self.processes.len().saturating_sub(1), row: 0 });
        let bottom = places.iter().copied().fold(last_row, i32::max) + ROW / 2 + 4;

        canvas.rectangle("panel", [RAM.start, self.top, RAM.end - RAM.start, bottom - self.top]);
        canvas.text("heading middle", WIDTH / 2, self.heading_y(0), "frames of RAM");
        for process in 0..self.processes.len() {
            self.draw_process(canvas, process);
        }
        for group in &own {
            let (side, y) = (Side::of(group.cells[0].process), self.y(group.cells[0]));
            self.draw_arrow(canvas, group.cells[0], "", OWN_FRAMES.start, y);
            self.draw_frames(canvas, group, side.area(OWN_FRAMES, y), 0);
        }
        self.draw_shared(canvas, &shared, &places);
        bottom
    }

    /// The y of each group in the middle column: level with one of its cells, if there is room.
    fn place(&self, shared: &[Group]) -> Vec<i32> {
        let mut places = Vec::new();
        for group in shared {
            let level = group.cells.iter().map(|&cell| self.y(cell));
            let below = (self.y(group.cells[0])..).step_by(ROW as usize);
            places.extend(level.chain(below).find(|y| !places.contains(y)));
        }
        places
    }

    fn draw_process(&self, canvas: &mut Canvas, process: usize) {
        let (Process { pids, name, .. }, side) = (&self.processes[process], Side::of(process));
        let (y, middle) = (self.heading_y(process), side.middle(PAGES));
        let threads = if pids.len() > 1 { format!(", {} threads", pids.len()) } else { "".into() };
        canvas.text("heading middle", middle, y, format!("pid {}: {name}{threads}", pids[0]));

        canvas.rectangle("kernel", side.area(PAGES, y + ROW));
        canvas.text("faint middle", middle, y + ROW, "kernel");
        self.draw_address(canvas, side, y + ROW, self.user_top);
        for (row, pages) in self.rows.iter().enumerate() {
            let cell = Cell { process, row };
            // Another process's regions may have cut a gap into several rows.
            let is_gap = |row| self.region(Cell { process, row }).is_none();
            if row > 1 && is_gap(row) && is_gap(row - 1) {
                continue;
            }
            self.draw_cell(canvas, cell);
            match &pages.mixed_in {
                Some(span) if span.start != pages.start() => {}
                Some(span) if !is_gap(row) => self.draw_mixed_addresses(canvas, cell, span),
                _ => self.draw_address(canvas, side, self.y(cell), pages.start()),
            }
        }
    }

    fn draw_beside(canvas: &mut Canvas, class: &str, side: Side, y: i32, text: &str) {
        let anchor = if side == Side::Left { " end" } else { "" };
        canvas.text(&format!("{class} faint{anchor}"), side.x(PAGES.start - 10), y, text);
    }

    fn draw_address(&self, canvas: &mut Canvas, side: Side, y: i32, address: u32) {
        let digits = if self.user_top > 0xFFFFF { 8 } else { 5 };
        Self::draw_beside(canvas, "number", side, y, &format!("0x{address:0digits$X}"));
    }

    /// One bracket and one address serve all the rows that lie mixed in a span.
    fn draw_mixed_addresses(&self, canvas: &mut Canvas, lowest: Cell, span: &Range<u32>) {
        let count = self.rows.iter().filter(|row| row.mixed_in.as_ref() == Some(span)).count();
        let (side, y) = (Side::of(lowest.process), self.y(lowest));
        let (top, bottom) = (y - (count as i32 - 1) * ROW - BOX / 2, y + BOX / 2);
        let (tip, back) = (side.x(PAGES.start - 2), side.x(PAGES.start - 6));
        canvas.path("bracket", &format!("M{tip} {top}H{back}V{bottom}H{tip}"));
        Self::draw_beside(canvas, "small", side, y - ROW, "mixed");
        self.draw_address(canvas, side, y, span.start);
    }

    fn draw_cell(&self, canvas: &mut Canvas, cell: Cell) {
        let (side, y, row) = (Side::of(cell.process), self.y(cell), &self.rows[cell.row]);
        let area @ [left, _, width, _] = side.area(PAGES, y);
        let (Some(region), Some(state)) = (self.region(cell), self.state(cell)) else {
            if row.start() == 0 {
                canvas.rectangle("forbidden", area);
                canvas.text("heading middle", side.middle(PAGES), y, "page 0: unmapped");
            } else {
                canvas.text("faint middle", side.middle(PAGES), y, "unmapped");
            }
            return;
        };
        canvas.rectangle(state.names().0, area);
        match row.page_count() {
            1 => canvas.text("kind", left + 8, y, &region.kind),
            n => canvas.text("kind", left + 8, y, format!("{} × {}", region.kind, with_commas(n))),
        }
        let right = |has, letter| if has { letter } else { '-' };
        let rights = format!("{}{}", right(region.can_read, 'r'), right(region.can_write, 'w'));
        canvas.text("number end", left + width - 8, y, rights);
    }

    /// The arrow leaves its page, takes the `detour`, and ends at `x` and `y`.
    fn draw_arrow(&self, canvas: &mut Canvas, cell: Cell, detour: &str, x: i32, y: i32) {
        let (side, Some(state)) = (Side::of(cell.process), self.state(cell)) else { return };
        let (start, tip, barb) = (side.x(PAGES.end), side.x(x - 1), side.x(x - 6));
        let line = format!("M{start} {}{detour}H{tip}", self.y(cell));
        let head = format!("M{barb} {}L{tip} {y}L{barb} {}", y - 3, y + 3);
        canvas.path(&format!("wire {}", state.names().0), &(line + &head));
    }

    fn draw_shared(&self, canvas: &mut Canvas, shared: &[Group], places: &[i32]) {
        let arrows = shared.iter().zip(places);
        let arrows = arrows.flat_map(|(group, &y)| group.cells.iter().map(move |&cell| (cell, y)));
        for side in [Side::Left, Side::Right] {
            let ours = arrows.clone().filter(|(cell, _)| Side::of(cell.process) == side);
            let far = ours.clone().filter(|&(cell, y)| (self.y(cell) - y).abs() > NEAR);
            let tracks = BTreeSet::from_iter(far.map(|(_, y)| y));
            for (cell, y) in ours {
                let detour = detour(side, self.y(cell), y, &tracks);
                self.draw_arrow(canvas, cell, &detour, SHARED_FRAMES.start, y);
                if let Some(state) = self.state(cell) {
                    let (x, y) = (side.middle(OWN_FRAMES), self.y(cell) - 8);
                    canvas.text("small faint middle", x, y, state.names().1);
                }
            }
        }
        for (group, &y) in shared.iter().zip(places) {
            self.draw_frames(canvas, group, Side::Left.area(SHARED_FRAMES, y), BOX);
            draw_count(canvas, SHARED_FRAMES.end - 12, y, group.first.references);
        }
    }

    /// Several frames look like a pile. `spare` is the width to leave free at the right.
    fn draw_frames(&self, canvas: &mut Canvas, group: &Group, area: Area, spare: i32) {
        let states = group.cells.iter().filter_map(|&cell| self.state(cell));
        let class = states.min().unwrap_or(State::Own).names().0;
        let [left, top, width, height] = area;
        let (x, y) = (left + (width - spare) / 2, top + height / 2);
        if group.count > 1 {
            canvas.rectangle(class, [left + 4, top + 3, width - 8, height]);
        }
        canvas.rectangle(class, area);
        match group.count {
            1 => canvas.text("frame number middle", x, y, format!("0x{:X}", group.first.address)),
            count => canvas.text("pile middle", x, y, format!("{} frames", with_commas(count))),
        }
    }
}

/// The steps by which an arrow changes height, just outside the middle column. A short way is one
/// curve. A long way runs on a track, of which there is one for each height that such arrows end at.
fn detour(side: Side, from: i32, to: i32, tracks: &BTreeSet<i32>) -> String {
    let channel = OWN_FRAMES.end..SHARED_FRAMES.start - 8;
    if from == to {
        String::new()
    } else if (to - from).abs() <= NEAR {
        let (start, end, x) = (side.x(channel.start), side.x(channel.end), side.middle(channel));
        format!("H{start}C{x} {from} {x} {to} {end} {to}")
    } else {
        let (track, count) = (tracks.range(..to).count() as i32, tracks.len() as i32);
        let offset = track * (channel.end - channel.start - BEND) / count;
        let [before, x, after] = [0, BEND, 2 * BEND].map(|it| side.x(channel.start + offset + it));
        let bend = BEND * (to - from).signum();
        format!("H{before}Q{x} {from} {x} {}V{}Q{x} {to} {after} {to}", from + bend, to - bend)
    }
}

fn draw_count(canvas: &mut Canvas, x: i32, y: i32, references: u32) {
    canvas.circle("count", x, y, 8);
    canvas.text("small heading middle", x, y, references);
}

fn draw_key(canvas: &mut Canvas, y: i32) {
    use State::*;
    let mut x = 2 * MARGIN;
    for state in [Own, CopyOnWrite, Shared, ReadOnly, Untouched, Forbidden] {
        let (class, words) = state.names();
        canvas.rectangle(class, [x, y - 7, 22, 14]);
        canvas.text("key", x + 28, y, words);
        x += 58 + 6 * words.len() as i32;
    }
    draw_count(canvas, x + 8, y, 2);
    canvas.text("key", x + 22, y, "reference count");
}

/// The moments, one under another, as the text of an SVG file.
pub fn draw(moments: &[Moment]) -> String {
    let (mut canvas, mut y) = (Canvas::default(), 0);
    for (number, moment) in (1..).zip(moments) {
        let number = if moments.len() > 1 { format!("{number}. ") } else { String::new() };
        y += 6;
        for line in textwrap::wrap(&(number + &moment.label), 96) {
            y += 20;
            canvas.text("title", MARGIN, y, line);
        }
        let processes = &moment.processes[..moment.processes.len().min(MOST_PROCESSES)];
        let (rows, user_top) = (rows(processes, moment.user_top), moment.user_top);
        y = Panel { processes, rows, user_top, top: y + 18 }.draw(&mut canvas) + MARGIN;
        if processes.len() < moment.processes.len() {
            let (drawn, all) = (processes.len(), moment.processes.len());
            let note = format!("These are the first {drawn} of {all} processes.");
            canvas.text("faint middle", WIDTH / 2, y, note);
            y += MARGIN;
        }
        canvas.path("rule", &format!("M{MARGIN} {y}H{}", WIDTH - MARGIN));
    }
    draw_key(&mut canvas, y + 22);
    let labels = Vec::from_iter(moments.iter().map(|moment| moment.label.as_str()));
    canvas.finish(&format!("Pages and frames: {}", labels.join("; ")), WIDTH, y + 44)
}
