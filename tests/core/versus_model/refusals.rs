//! Each allocation and each read fails in turn. The operation is refused, and nothing has changed.

use rustvm::{Deferred, Map, Rights, Usage};

use super::{Command, Step, World};
use crate::assumptions::pages_in_a_chunk;
use crate::sim::{
    Computer, EVERY_DEFERRAL, Elf, FIRST_TABLE, PAGE, SCRATCH_FRAMES, SPACE_FRAMES, SPAN, Segment,
    USERTOP, anonymous, file, shared_file,
};

/// A parent and its child, with pages in every state.
fn family(mut world: World<'_>) -> World<'_> {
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
fn frames_needed(mut world: World, first: &[Step], step: &Step) -> u32 {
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
        let computer = Computer::new(90, deferred);
        let needed = frames_needed(family(World::new(&computer)), first, &step);
        assert_eq!(needed, frames, "{step:x?} with {deferred:?}");
    }
}

/// The same, with overcommit off and then on.
fn assert_need_after(first: &[Step], [reserving, overcommitting]: [u32; 2], step: Step) {
    let computer = Computer::new(120, Deferred::all());
    let needed = frames_needed(family(World::overcommitting(&computer)), first, &step);
    assert_eq!(needed, overcommitting, "{step:x?} with overcommit");
    assert_needs_after(first, reserving, step);
}

#[test]
fn each_allocation_of_the_calls_on_maps() {
    let shared = Map { is_shared: true, ..anonymous(5) };
    assert_need_after(&[], [5, 0], Step::Map(anonymous(5)));
    assert_need_after(&[], [5, 0], Step::Map(shared));
    assert_need_after(&[], [2, 2], Step::Protect(0x1000, 0x3000, Rights::READ_WRITE));
    assert_need_after(&[], [0, 0], Step::Protect(0x1000, 0x5000, Rights::empty()));

    let place = (USERTOP / 2).min(5 * SPAN) - PAGE;
    let (fixed, tables) =
        (Step::Map(Map { address: place, is_fixed: true, ..shared }), 2 * FIRST_TABLE);
    let first = [fixed.clone(), Step::Write(place, 1)];
    assert_need_after(&[], [5 + tables, tables], fixed.clone());
    assert_need_after(&first, [5, 0], fixed);
    assert_need_after(&first, [0, 0], Step::Unmap(place + PAGE, PAGE));
    assert_need_after(&first, [0, 0], Step::Sync(place, 5 * PAGE));
    let overhead = SPACE_FRAMES + FIRST_TABLE + tables;
    assert_need_after(&first, [overhead + 10, overhead + SCRATCH_FRAMES + 4], Step::Fork);
}

#[test]
fn each_allocation_of_a_map_of_a_file() {
    let needs = |first: &[Step], frames, map| assert_need_after(first, frames, Step::Map(map));
    // A frame for each page, past the file's end too, and one for each chunk of the index.
    needs(&[], [5 + 1; 2], shared_file(3, 1, 5));
    needs(&[], [2 + 2; 2], shared_file(3, pages_in_a_chunk() - 1, 2));
    // The chunk that starts where a map ends is of no use to it.
    let next_chunk = [Step::Map(shared_file(3, pages_in_a_chunk(), 1))];
    needs(&next_chunk, [1 + 1; 2], shared_file(3, pages_in_a_chunk() - 1, 1));
    // A private map has pages of its own. The two that the file fills pass through the cache.
    let private = Map { file: file(2, 0), ..anonymous(5) };
    needs(&[], [5 + 2 + 1, 2 + 2 + 1], private);

    // Pages that are in the cache cost nothing more. One of them is dirty, and a refusal keeps it so.
    let place = (USERTOP / 2).min(5 * SPAN) - PAGE;
    let fixed = |map| Map { address: place, is_fixed: true, ..map };
    let tables = 2 * FIRST_TABLE;
    needs(&[], [2 + 1 + tables; 2], fixed(shared_file(2, 0, 2)));
    let first = [Step::Map(fixed(shared_file(2, 0, 2))), Step::Write(place, 9)];
    needs(&first, [0; 2], shared_file(2, 0, 2));
    needs(&first, [3; 2], shared_file(2, 1, 4));
    needs(&first, [5, 2], private);
    needs(&first, [2 + 1; 2], fixed(shared_file(3, 0, 2)));
    for step in [Step::Write(place + PAGE, 1), Step::Sync(place, PAGE), Step::Unmap(place, PAGE)] {
        assert_need_after(&first, [0; 2], step);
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
    let reserving = EVERY_DEFERRAL.map(|deferred| (deferred, false));
    for (deferred, overcommits) in reserving.into_iter().chain([(Deferred::all(), true)]) {
        let computer = Computer::new(120, deferred);
        let start = if overcommits { World::overcommitting } else { World::new };
        let mut world = family(start(&computer));
        let command = Command::new(Elf { sections: 1, ..Elf::typical() }.bytes());
        let reads = (0..100).find(|&read| {
            let command = Command { failing_read: Some(read), ..command.clone() };
            is_allowed(&mut world, Step::Exec(command))
        });
        // At the least: the headers, the end of the file, two pages of text and one of data.
        assert!(reads >= Some(5), "{reads:?} reads");
    }
}
