//! Each allocation and each read fails in turn. The operation is refused, and nothing has changed.

use rustvm::{Deferred, Usage};

use super::{Command, Step, World};
use crate::sim::{
    Computer, EVERY_DEFERRAL, Elf, FIRST_TABLE, PAGE, SPACE_FRAMES, SPAN, Segment, USERTOP,
};

/// A parent and its child, with pages in every state.
fn family(computer: &Computer) -> World<'_> {
    let mut world = World::new(computer);
    for step in [
        Step::Spawn,
        Step::Exec(Command::new(Elf::typical().bytes())),
        Step::Resize(0xD800),
        Step::Share(2),
        Step::Write(0xB000, 8),
        Step::Fork,
        Step::Write(0x3000, 8),
    ] {
        assert!(world.step(0, step));
    }
    world
}

/// Every mapping, and the use of every frame. The audit has seen to the contents.
fn snapshot(world: &World) -> impl PartialEq + use<> {
    let machine = world.computer.machine();
    let tables = world.processes.iter().map(|process| machine.refill_tlb(process.directory()));
    let usage = machine.ram.frames().map(|frame| world.computer.usage(frame));
    let in_use = usage.map(|usage| (!matches!(usage, Usage::Free(_))).then_some(usage));
    (Vec::from_iter(tables), Vec::from_iter(in_use))
}

fn is_allowed(world: &mut World, step: Step) -> bool {
    let before = snapshot(world);
    let allowed = world.step(0, step);
    assert!(allowed || snapshot(world) == before, "a refusal changed something");
    allowed
}

/// Tries a step with no frame to spare, then with one, and so on. Returns how many it took.
fn frames_needed(deferred: Deferred, first: &[Step], step: &Step) -> u32 {
    let computer = Computer::new(80, deferred);
    let mut world = family(&computer);
    first.iter().for_each(|step| assert!(world.step(0, step.clone())));
    while world.step(0, Step::Lend) {}
    let mut spare = 0;
    while !is_allowed(&mut world, step.clone()) {
        assert!(world.step(0, Step::TakeBack), "{step:x?} never succeeds");
        spare += 1;
    }
    world.clear();
    spare
}

fn assert_needs(frames: u32, step: Step) {
    assert_needs_after(&[], frames, step);
}

fn assert_needs_after(first: &[Step], frames: u32, step: Step) {
    for deferred in EVERY_DEFERRAL {
        assert_eq!(frames_needed(deferred, first, &step), frames, "{step:x?} with {deferred:?}");
    }
}

#[test]
fn each_allocation_of_a_new_space() {
    assert_needs(SPACE_FRAMES, Step::Spawn);
}

#[test]
fn each_allocation_of_fork() {
    // Three pages of data, four of stack and three of heap. The text and the shared page are free.
    assert_needs(SPACE_FRAMES + FIRST_TABLE + 10, Step::Fork);
}

#[test]
fn each_allocation_of_exec() {
    assert_needs(SPACE_FRAMES + FIRST_TABLE + 9, Step::Exec(Command::new(Elf::typical().bytes())));
}

#[test]
fn each_allocation_of_sbrk() {
    assert_needs(4, Step::Resize(0x1_1001));
}

#[test]
fn each_allocation_of_a_table() {
    if USERTOP <= 4 * SPAN {
        return assert_needs(1, Step::Resize(0xF000));
    }
    // The text straddles the first two tables, and the stack ends where the third does.
    let segments = [Segment::text(SPAN - 4, 8), Segment::data(3 * SPAN - 6 * PAGE, 0, 8)];
    let exec = Step::Exec(Command::new(Elf::new(&segments).bytes()));
    let grow = Step::Resize(3 * SPAN + 1);
    assert_needs(SPACE_FRAMES + 3 + 7, exec.clone());
    assert_needs_after(std::slice::from_ref(&exec), 1 + 1, grow.clone());
    let first = [exec, grow];
    assert_needs_after(&first, SPACE_FRAMES + 4 + 6, Step::Fork);
    assert_needs_after(&first, 0, Step::Write(3 * SPAN - 1, 2));
}

#[test]
fn the_allocation_of_kalloc() {
    assert_needs(1, Step::Lend);
}

#[test]
fn everything_else_works_with_no_frame_to_spare() {
    for step in [
        Step::Write(0x7000, 0x7000),
        Step::CopyOut(0x7000, 0x6800),
        Step::Read(0x1000, 0x5000),
        Step::FetchString(0x3000),
        Step::Share(0),
        Step::Resize(0xE000),
        Step::Resize(0xB000),
        Step::Exit,
    ] {
        assert_needs(0, step);
    }
}

#[test]
fn each_read_of_exec() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(70, deferred);
        let mut world = family(&computer);
        let command = Command::new(Elf { sections: 1, ..Elf::typical() }.bytes());
        let reads = (0..100).find(|&read| {
            let command = Command { failing_read: Some(read), ..command.clone() };
            is_allowed(&mut world, Step::Exec(command))
        });
        // At the least: the headers, the end of the file, two pages of text and one of data.
        assert!(reads >= Some(5), "{reads:?} reads");
    }
}
