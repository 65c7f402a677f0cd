//! Every short sequence, in an address space so small that each step meets a limit.

use std::time::{Duration, Instant};

use rustvm::{Access, Deferred};

use super::{Command, Step, World};
use crate::sim::{Computer, EVERY_DEFERRAL, Elf, PAGE, SPACE_FRAMES, Segment, USERTOP};

// Text, data, the guard and the stack leave two pages, for the heap and shared pages to fight over.
const HEAP: u32 = USERTOP - 2 * PAGE;
const DATA: u32 = HEAP - 6 * PAGE;
const TEXT: u32 = DATA - PAGE;

/// Enough for a parent, a child and a third space, but then for just one page of heap.
const FRAMES: u32 = 3 * (SPACE_FRAMES + 5) + 2;

#[test]
fn every_sequence_of_three_steps() {
    assert!(enumerate(Deferred::all(), 3, Duration::MAX) > 2000);
}

#[test]
#[ignore = "the long form"]
fn every_sequence_of_five_steps() {
    for deferred in EVERY_DEFERRAL {
        let depth = if deferred.is_all() { 5 } else { 4 };
        let count = enumerate(deferred, depth, Duration::from_secs(200));
        println!("exhaustive: {count} sequences of {depth} steps, {deferred:?}");
    }
}

/// Returns how many sequences were run. Each is replayed from a new first process.
fn enumerate(deferred: Deferred, depth: usize, limit: Duration) -> u64 {
    let exec = Step::Exec(Command::new(
        Elf::new(&[Segment::text(TEXT, 8), Segment::data(DATA, 8, 16)]).bytes(),
    ));
    let steps = [
        Step::Fork,
        exec.clone(),
        Step::Exit,
        Step::Free,
        Step::Resize(HEAP),
        Step::Resize(HEAP + 2),
        Step::Resize(USERTOP),
        Step::Share(0),
        Step::Share(1),
        Step::Read(HEAP, 1),
        Step::Write(DATA, 1),
        Step::Write(HEAP + PAGE - 1, 2),
        Step::Use(HEAP - 1, 3, Access::Write),
        Step::Lend,
    ];
    let computer = Computer::new(FRAMES + 24, deferred);
    let mut world = World::new(&computer);
    let (start, mut count) = (Instant::now(), 0);

    // An odometer: each digit picks a process and a step, among those that exist at that point.
    let mut digits = vec![0; depth];
    loop {
        while world.reference.available() > FRAMES {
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
        if start.elapsed() > limit {
            println!("exhaustive: out of time before the last sequence");
            return count;
        }
        digits[place] += 1;
        digits[place + 1..].fill(0);
    }
}
