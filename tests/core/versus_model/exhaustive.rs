//! Every short sequence, in an address space so small that each step meets a limit.

use rustvm::{Access, Deferred, Map, Rights};

use super::{Command, Step, Transfer, World};
use crate::sim::{
    Computer, EVERY_DEFERRAL, Elf, PAGE, SPACE_FRAMES, SPAN, Segment, USERTOP, anonymous, file,
};

// Text, data, the guard and the stack leave two pages, for the heap and shared pages to fight over.
//
// This is enough for a parent, a child and a third space, but then for just one page of heap.
const FRAMES: u32 = 3 * (SPACE_FRAMES + 5) + 2;

/// Where those two pages end: at the top, and if there is one, astride the edge of a table.
fn ends() -> impl Iterator<Item = u32> {
    [USERTOP, SPAN + PAGE].into_iter().filter(|&end| end <= USERTOP)
}

#[test]
fn every_sequence_of_three_steps() {
    assert!(ends().all(|end| enumerate(end, Deferred::all(), 3) > 2000));
}

/// Each step costs more on a map with many tables, so that one goes a step less deep.
#[test]
#[ignore = "the long form"]
fn every_sequence_of_up_to_five_steps() {
    for (end, deferred) in ends().flat_map(|end| EVERY_DEFERRAL.map(|deferred| (end, deferred))) {
        let depth = 3 + usize::from(deferred.is_all()) + usize::from(USERTOP <= SPAN);
        let count = enumerate(end, deferred, depth);
        println!("exhaustive: {count} sequences of {depth} steps under {end:#x}, {deferred:?}");
    }
}

/// Returns how many sequences were run. Each is replayed from a new first process.
fn enumerate(end: u32, deferred: Deferred, depth: usize) -> u64 {
    let heap = end - 2 * PAGE;
    let (text, data) = (heap - 7 * PAGE, heap - 6 * PAGE);
    // Each of the three spaces needs a table, unless it lies in the top one.
    let frames = FRAMES + 3 * u32::from(end < USERTOP);
    let exec = Step::Exec(Command::new(
        Elf::new(&[Segment::text(text, 8), Segment::data(data, 8, 16)]).bytes(),
    ));
    let steps = [
        Step::Fork,
        exec.clone(),
        Step::Exit,
        Step::Free,
        Step::Resize(heap),
        Step::Resize(heap + 2),
        Step::Resize(end),
        Step::Share(0),
        Step::Map(Map { address: heap + PAGE, is_fixed: true, ..anonymous(1) }),
        Step::Map(Map {
            address: heap,
            is_fixed: true,
            is_shared: true,
            file: file(2, 0),
            ..anonymous(2)
        }),
        Step::Unmap(heap + PAGE, PAGE),
        Step::Sync(heap, PAGE),
        Step::WriteFile(Transfer { name: 2, offset: PAGE - 1, buffer: text, size: 1 }),
        Step::Protect(heap, PAGE, Rights::READ),
        Step::Protect(text, 2 * PAGE, Rights::READ_WRITE),
        Step::Read(heap, 1),
        Step::Write(data, 1),
        Step::Write(heap + PAGE - 1, 2),
        Step::Use(heap - 1, 3, Access::Write),
        Step::Lend,
    ];
    let computer = Computer::new(frames + 24, deferred);
    let mut world = World::new(&computer);
    let mut count = 0;

    // An odometer: each digit picks a process and a step, among those that exist at that point.
    let mut digits = vec![0; depth];
    loop {
        while world.reference.available() > frames {
            world.step(0, Step::Lend);
        }
        assert!(world.step(0, Step::Spawn) && world.step(0, exec.clone()));
        let mut last_to_turn = None;
        for (place, digit) in digits.iter().enumerate() {
            let choices = world.processes.len() * steps.len();
            if choices > 0 {
                world.step(digit / steps.len(), steps[digit % steps.len()].clone());
            }
            last_to_turn = if digit + 1 < choices { Some(place) } else { last_to_turn };
        }
        world.clear();
        count += 1;

        let Some(place) = last_to_turn else { return count };
        digits[place] += 1;
        digits[place + 1..].fill(0);
    }
}
