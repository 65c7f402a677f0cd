//! Heaps of many tables, where the map has room for them.

use rustvm::Access::Write;
use rustvm::{Deferred, Error, Map, Violation};

use crate::sim::{Computer, Elf, PAGE, SPAN, USERTOP, anonymous};

/// Three tables' worth, or most of a smaller user space.
const END: u32 = if USERTOP > 4 * SPAN { 3 * SPAN } else { USERTOP - 8 * PAGE };
const TABLES: u32 = END / SPAN;

/// How many times the core reaches for a frame during `work`.
fn accesses(computer: &Computer, work: impl FnOnce()) -> u64 {
    let before = computer.machine().ram.changes();
    work();
    computer.machine().ram.changes() - before
}

#[test]
fn a_table_is_reserved_with_its_pages_and_made_at_the_first_touch() {
    let computer = Computer::new(3200, Deferred::all());
    let before = computer.counters();
    let mut process = computer.with_heap(END);
    assert_eq!(computer.counters().reserved_pages, END / PAGE - 1 + TABLES);

    let free = computer.counters().free_pages;
    process.write(END - 1, b"x").unwrap();
    assert_eq!(free - computer.counters().free_pages, 1 + TABLES.min(1));

    process.resize(PAGE).unwrap();
    assert_eq!(process.read(END - 1, 1), Err((Violation::Unmapped, END - 1)));
    assert_eq!((computer.counters().free_pages, computer.counters().reserved_pages), (free, 0));
    drop(process);
    assert_eq!(computer.counters().free_pages, before.free_pages);
}

#[test]
fn a_child_has_every_touched_page_of_every_table() {
    let computer = Computer::new(3200, Deferred::all());
    let end = END.min(SPAN + SPAN / 2);
    let mut parent = computer.with_heap(end);
    let places = || (PAGE..end).step_by(97 * PAGE as usize).chain([end - 4]);
    places().for_each(|at| parent.write(at, &at.to_le_bytes()).unwrap());
    let mut child = parent.fork().unwrap();
    places().for_each(|at| parent.write(at, &[0; 4]).unwrap());
    assert!(places().all(|at| child.word(at) == at && child.word(at - at % PAGE + 8) == 0));
}

#[test]
fn a_heap_larger_than_ram_is_refused_whole() {
    let computer = Computer::new(60, Deferred::all());
    let mut process = computer.run(&Elf::typical()).unwrap();
    let before = computer.available();
    assert_eq!(process.resize(USERTOP), Err(Error::NoMemory));
    assert_eq!((process.heap_end(), computer.available()), (0xB000, before));
}

/// This counts the frames that are reached for, so it is no timed test.
#[test]
fn untouched_memory_costs_the_same_at_any_size() {
    let cost = |end: u32| {
        let computer = Computer::new(3200, Deferred::all());
        let mut process = computer.run(&Elf::typical()).unwrap();
        accesses(&computer, || {
            process.resize(end).unwrap();
            process.allows(0xB000, end - 0xB000, Write).unwrap();
            drop(process.fork().unwrap());
            process.resize(0xB000).unwrap();
        })
    };
    assert_eq!(cost(0xC000), cost(END.min(SPAN + SPAN / 2)));
}

#[test]
fn a_table_outlasts_the_replacement_of_its_map_and_goes_when_that_is_unmapped() {
    let computer = Computer::new(2200, Deferred::all());
    let mut process = computer.spawn().unwrap();
    let before = computer.available();
    let (address, pages) = if TABLES > 0 { (SPAN, SPAN / PAGE) } else { (PAGE, 1) };
    for _ in 0..2 {
        process.map(&Map { address, is_fixed: true, ..anonymous(pages) }).unwrap();
        assert_eq!(computer.available(), before - pages - TABLES.min(1));
        process.write(address, b"x").unwrap();
    }
    process.unmap(address, pages * PAGE).unwrap();
    assert_eq!(computer.available(), before);
}
