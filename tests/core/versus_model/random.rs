//! Random sequences over several processes, with little memory and addresses near every edge.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use fastrand::Rng;
use rustvm::{Access, Deferred, Map, MappedFile, PageUse, Rights};

use super::reference::Memory;
use super::rounds::{self, Tally};
use super::{Command, Step, Transfer, World};
use crate::assumptions::pages_in_a_chunk;
use crate::sim::{
    Computer, EVERY_DEFERRAL, Elf, FILE_SIZES, KERNEL_TEXT, PAGE, SHARED_PAGES, SPAN, Segment,
    SimFile, USERTOP, file, pattern, shared_file,
};

const MOST_PROCESSES: usize = 6;

#[test]
fn sequences_agree_with_the_reference() {
    let tally = rounds::quick(40_000, round);
    assert!(tally.is_mixed(), "lopsided: {tally:?}");
}

#[test]
#[ignore = "the long form"]
fn ten_million_steps() {
    rounds::long("model", 10_000_000, Duration::from_secs(600), round);
}

fn round(rng: &mut Rng, tally: &mut Tally) {
    // Only a few machines have the memory for a heap that fills the address space.
    let frames = if rng.u32(..16) == 0 { rng.u32(180..260) } else { rng.u32(30..90) };
    let deferred = if rng.bool() { Deferred::all() } else { EVERY_DEFERRAL[rng.usize(1..4)] };
    let computer = Computer::new(frames, deferred);
    computer.machine().has_page_cache.store(rng.u32(..8) > 0, Relaxed);
    if rng.u32(..4) == 0 {
        // This file ends on one side or the other of the first chunk's end.
        let size = (pages_in_a_chunk() - 1) * PAGE + rng.u32(..3 * PAGE);
        *computer.machine().file(FILE_SIZES.len() as u32) = SimFile::new(size);
    }
    let mut world = match rng.u32(..3) {
        0 if deferred.is_all() => World::overcommitting(&computer),
        1 if deferred.is_all() => World::with_threads(&computer),
        _ => World::new(&computer),
    };
    world.has_always_deferred = deferred.is_all();
    for _ in 0..1000 {
        let count = world.processes.len();
        let who = rng.usize(..count.max(1));
        let step = match world.reference.processes.get(who) {
            Some(memory) if rng.u32(..5) == 0 => about_maps(rng, memory),
            Some(memory) if rng.u32(..5) == 0 => about_files(rng, memory),
            Some(memory) => choose(rng, memory, count),
            None if world.lent.is_empty() => Step::Spawn,
            None => Step::TakeBack,
        };
        tally.count(world.step(who, step));
    }
    world.clear();
}

fn choose(rng: &mut Rng, memory: &Memory, processes: usize) -> Step {
    let (at, size) = (address(rng, memory), size(rng));
    // Half of the ranges end at the edge, rather than start there.
    let start = if rng.bool() { at } else { at.wrapping_sub(size) };
    let access = if rng.bool() { Access::Read } else { Access::Write };
    match rng.u32(..100) {
        31..90 if memory.pages.is_empty() => Step::Exec(command(rng)),
        0..8 if processes < MOST_PROCESSES => Step::Fork,
        8 if processes < MOST_PROCESSES => Step::Spawn,
        0..11 => Step::Free,
        11 => Step::Exit,
        12..15 => Step::Exec(command(rng)),
        15..22 => Step::Resize(memory.heap_end.wrapping_add_signed(rng.i32(-0x2800..0x3800))),
        22..26 => Step::Resize(at),
        26..31 => Step::Share(rng.i32(-1..=SHARED_PAGES as i32)),
        31..39 => Step::Read(start, size),
        39..43 => Step::PageUse(at, PageUse::from_bits_truncate(rng.u32(..))),
        43..59 => Step::Write(start, size),
        59..63 => Step::Use(start, size, access),
        63..68 => Step::Touch(start, size, access),
        68..70 => Step::Use(at, at.wrapping_neg().wrapping_add(rng.u32(..2) * at), access),
        70..74 => Step::CopyIn(start, size),
        74..81 => Step::CopyOut(start, size),
        81..84 => Step::FetchWord(at),
        84..87 => Step::Argument(at.wrapping_sub(rng.u32(..16)), rng.u32(..3)),
        87..93 => Step::FetchString(start),
        93 => Step::ForgetStrings,
        94..96 => Step::Lend,
        96..99 => Step::TakeBack,
        _ if rng.u32(..8) == 0 => Step::Defer(EVERY_DEFERRAL[rng.usize(..4)]),
        _ => Step::Share(rng.i32(..)),
    }
}

fn about_maps(rng: &mut Rng, memory: &Memory) -> Step {
    let edge = if rng.u32(..8) == 0 { table_edge(rng) } else { address(rng, memory) };
    let at = if rng.u32(..16) == 0 {
        edge
    } else {
        (edge / PAGE).wrapping_sub(rng.u32(..3)).wrapping_mul(PAGE)
    };
    let size = match rng.u32(..32) {
        0 => {
            rng.choice([0, USERTOP, at.wrapping_neg(), USERTOP.wrapping_sub(at), u32::MAX]).unwrap()
        }
        1 => rng.u32(..40 * PAGE),
        _ => rng.u32(1..4) * PAGE - rng.u32(..2) * rng.u32(..PAGE),
    };
    let rights = rng
        .choice([Rights::empty(), Rights::READ, Rights::READ_WRITE, Rights::READ_WRITE])
        .unwrap();
    match rng.u32(..10) {
        0..4 => {
            let offset = if rng.u32(..8) == 0 {
                rng.choice([1, PAGE.wrapping_neg()]).unwrap()
            } else {
                file_page(rng) * PAGE
            };
            let file = file(file_name(rng), offset)
                .map(|file| MappedFile { is_writable: rng.u32(..4) > 0, ..file });
            let (is_fixed, is_shared, file) = (rng.bool(), rng.bool(), file.filter(|_| rng.bool()));
            Step::Map(Map {
                address: if is_fixed || rng.bool() { at } else { 0 },
                is_fixed,
                size,
                rights,
                is_shared,
                file,
            })
        }
        4..6 => Step::Unmap(at, size),
        6..9 => Step::Protect(at, size, rights),
        _ => Step::Sync(at, size),
    }
}

/// Most of these steps are allowed, so that several maps, `read` and `write` meet on the same pages.
fn about_files(rng: &mut Rng, memory: &Memory) -> Step {
    let mapped =
        Vec::from_iter(memory.pages.iter().filter_map(|(at, page)| Some((at * PAGE, page.file?))));
    let Some((at, page)) = rng.choice(mapped).filter(|_| rng.u32(..8) > 0) else {
        return Step::Map(shared_file(file_name(rng), file_page(rng), rng.u32(1..4)));
    };
    let near_an_end = [rng.u32(..120), PAGE - rng.u32(1..9), rng.u32(..PAGE)];
    let (within, pages) = (rng.choice(near_an_end).unwrap(), rng.u32(1..3) * PAGE);
    let transfer = Transfer {
        name: page.name,
        offset: if rng.u32(..3) == 0 { u32::MAX } else { page.number * PAGE + within },
        buffer: if rng.bool() { at + rng.u32(..120) } else { address(rng, memory) },
        size: if rng.u32(..4) == 0 { rng.u32(..PAGE) } else { size(rng) },
    };
    match rng.u32(..16) {
        0..5 => Step::Write(at + within, size(rng)),
        5 => Step::Read(at + within, size(rng)),
        6..8 => Step::ReadFile(transfer),
        8..11 => Step::WriteFile(transfer),
        11..13 => Step::Sync(at, pages),
        13 => Step::Map(Map { is_shared: rng.bool(), ..shared_file(page.name, page.number, 1) }),
        _ => Step::Unmap(at, pages),
    }
}

fn file_name(rng: &mut Rng) -> u32 {
    rng.u32(1..=FILE_SIZES.len() as u32)
}

/// A page near a file's start, near the end of a chunk of the cache's index, or near the highest offset.
fn file_page(rng: &mut Rng) -> u32 {
    match rng.u32(..12) {
        0..2 => pages_in_a_chunk() - rng.u32(..3),
        2 => rng.u32(2..4) * pages_in_a_chunk() - rng.u32(..3),
        3 => u32::MAX / PAGE - rng.u32(..4),
        _ => rng.u32(..4),
    }
}

fn address(rng: &mut Rng, memory: &Memory) -> u32 {
    let page = rng.choice(memory.pages.keys()).map_or(PAGE, |number| number * PAGE);
    let edge = match rng.u32(..20) {
        0..7 => return page + rng.u32(..PAGE),
        7..13 => page,
        13..16 => memory.heap_end,
        16 => memory.floor(),
        17 => memory.heap_start,
        18 => rng.u32(..USERTOP),
        _ => rng
            .choice([0, PAGE, USERTOP, SPAN, KERNEL_TEXT.start, 0x8000_0000, 0xFFFF_F000])
            .unwrap(),
    };
    if rng.bool() { edge } else { edge.wrapping_add_signed(rng.i32(-5..=5)) }
}

fn size(rng: &mut Rng) -> u32 {
    match rng.u32(..64) {
        0 => rng.u32(..3 * PAGE),
        1..16 => rng.u32(..200),
        _ => rng.u32(..9),
    }
}

/// The address of an edge between two page tables, or of the top if user space has only one.
fn table_edge(rng: &mut Rng) -> u32 {
    let tables = USERTOP.div_ceil(SPAN);
    let near_ends = [1, 2, tables.max(2) - 1, rng.u32(1..=tables)];
    (rng.choice(near_ends).unwrap() * SPAN).min(USERTOP)
}

/// Most programs lie so high that the heap soon meets the shared pages, or so that they or their
/// heap cross from one table into the next.
pub fn program(rng: &mut Rng, most_segments: usize) -> Elf {
    let mut next = match rng.u32(..3) {
        0 => PAGE,
        1 => USERTOP - rng.u32(7..18) * PAGE,
        _ => table_edge(rng) - rng.u32(..14) * PAGE,
    };
    let mut segment = |_| {
        let address = match rng.u32(..16) {
            0 => next.max(table_edge(rng) - rng.u32(..14) * PAGE),
            1..4 => next,
            4..8 => next + rng.u32(..2 * PAGE),
            _ => next.next_multiple_of(PAGE),
        };
        let file_size = size(rng);
        let memory_size = (file_size + rng.u32(..2) * rng.u32(..2 * PAGE)).max(1);
        next = address + memory_size;
        Segment { address, file_size, memory_size, writable: rng.bool() }
    };
    let mut segments: Vec<Segment> = (0..most_segments).map(&mut segment).collect();
    segments.truncate(rng.usize(1..=most_segments));
    rng.shuffle(&mut segments);
    Elf { sections: rng.u32(..3), ..Elf::new(&segments) }
}

fn command(rng: &mut Rng) -> Command {
    let count = if rng.u32(..8) == 0 { rng.u32(30..34) } else { rng.u32(..4) };
    Command {
        file: program(rng, 3).bytes(),
        arguments: (0..count).map(|salt| pattern(salt, size(rng))).collect(),
        failing_read: (rng.u32(..8) == 0).then(|| rng.u32(..6)),
    }
}
