//! Moving the break.

use rustvm::{Deferred, Error, Violation};

use crate::sim::{Computer, EVERY_DEFERRAL, Elf, FIRST_TABLE, PAGE, USERTOP};

#[test]
fn new_memory_is_zero_even_in_a_frame_that_was_just_used() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(40, deferred);
        let mut process = computer.spawn().unwrap();
        for _ in 0..2 {
            process.resize(0x3000).unwrap();
            assert_eq!(process.read(0x1000, 0x2000), Ok(vec![0; 0x2000]));
            process.write(0x1000, &[7; 0x2000]).unwrap();
            process.resize(0x1000).unwrap();
        }
    }
}

#[test]
fn a_page_costs_one_frame_from_its_first_byte_to_its_last() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    let before = computer.available();
    for (end, cost) in [(0x1001, 1), (0x2000, 1), (0x2001, 2), (0x9000, 8), (0x2000, 1), (PAGE, 0)]
    {
        process.resize(end).unwrap();
        let cost = cost + cost.min(FIRST_TABLE);
        assert_eq!((process.heap_end(), before - computer.available()), (end, cost));
    }
}

#[test]
fn shrinking_keeps_the_rest_and_unmaps_what_was_in_the_tlb() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(0x3000);
    process.write(0x1FFE, b"abcd").unwrap();
    process.resize(0x1FFF).unwrap();
    assert_eq!(process.read(0x1FFE, 1), Ok(b"a".to_vec()));
    assert_eq!(process.read(0x2000, 1), Err((Violation::Unmapped, 0x2000)));
}

#[test]
fn the_heap_grows_to_exactly_usertop() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(USERTOP);
    assert_eq!(process.write(USERTOP - 1, b"ab"), Err((Violation::Kernel, USERTOP)));
    assert_eq!(process.read(USERTOP - 1, 1), Ok(b"a".to_vec()));
}

#[test]
fn the_break_stays_between_the_stack_and_usertop() {
    let computer = Computer::roomy();
    let mut process = computer.run(&Elf::typical()).unwrap();
    process.resize(0xB010).unwrap();
    for end in [0, 0xFFF, 0x1000, 0xAFFF, USERTOP + 1, u32::MAX] {
        assert_eq!(process.resize(end), Err(Error::BadAddress), "{end:#x}");
        assert_eq!(process.heap_end(), 0xB010);
    }
    assert_eq!(process.resize(0xB000), Ok(()));
}

#[test]
fn zeroing_waits_for_a_touch_only_if_it_may() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(100, deferred);
        let mut process = computer.spawn().unwrap();
        let free = computer.counters().free_pages;
        process.resize(0x2_1000).unwrap();
        let taken = free - computer.counters().free_pages;
        process.write(0x1_0000, b"x").unwrap();

        let expected =
            if deferred.contains(Deferred::ZEROING) { (0, 1) } else { (32 + FIRST_TABLE, 0) };
        assert_eq!((taken, process.faults), expected, "{deferred:?}");
    }
}

#[test]
fn sbrk_gives_the_old_break_and_refuses_a_sum_that_leaves_the_heap() {
    let computer = Computer::roomy();
    let mut process = computer.run(&Elf::typical()).unwrap();
    let breaks = [0, 0x1001, -1, 0].map(|change| process.sbrk(change));
    assert_eq!(breaks, [0xB000, 0xB000, 0xC001, 0xC000].map(Ok));
    for change in [-0x1001, -0xC000, -0xC001, i32::MIN, i32::MAX] {
        assert_eq!(process.sbrk(change), Err(Error::BadAddress), "{change}");
    }
    assert_eq!((process.sbrk(-0x1000), process.heap_end()), (Ok(0xC000), 0xB000));
}
