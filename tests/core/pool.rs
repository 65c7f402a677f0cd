//! The frames behind `kalloc` and `kfree`.

use std::collections::BTreeSet;

use rustvm::{Deferred, Error, Frame, Usage};

use crate::assumptions::BOOT_FRAMES;
use crate::sim::{Computer, EXTRA_FRAMES, FIRST_TABLE, PHYSTOP, SPACE_FRAMES};

#[test]
fn booting_takes_only_whole_frames() {
    let computer = Computer::new(50, Deferred::all());
    let counters = computer.counters();
    let free = 50 - BOOT_FRAMES - SPACE_FRAMES;
    assert_eq!(
        (counters.total_pages, counters.free_pages, counters.reserved_pages),
        (50 + EXTRA_FRAMES, free, 0)
    );
}

#[test]
fn every_free_frame_is_lent_once_and_can_be_lent_again() {
    let computer = Computer::new(50, Deferred::all());
    let available = computer.available() as usize;
    for _ in 0..2 {
        let lent = BTreeSet::from_iter(computer.leave(0));
        assert_eq!((lent.len(), computer.lend_frame()), (available, Err(Error::NoMemory)));
        for frame in lent {
            assert_eq!(computer.usage(frame), Usage::Lent);
            assert_eq!(computer.take_back_frame(frame), Ok(()));
        }
    }
}

/// A kernel that boots with only the start of RAM mapped counts on this.
#[test]
fn the_lowest_frames_go_first() {
    let computer = Computer::new(50, Deferred::all());
    let lent = computer.leave(0);
    assert!(lent.is_sorted() && computer.kernel_directory() < lent[0]);
}

#[test]
fn the_kernel_cannot_have_a_reserved_frame() {
    let computer = Computer::new(50, Deferred::all());
    let _process = computer.with_heap(0x6000);
    computer.leave(0);
    assert_eq!(
        (computer.counters().free_pages, computer.lend_frame()),
        (5 + FIRST_TABLE, Err(Error::NoMemory))
    );
}

#[test]
fn only_a_lent_frame_is_taken_back() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(0x2000);
    process.write(0x1000, b"x").unwrap();
    let shared = process.shmem_access(0).unwrap();
    let returned = computer.lend_frame().unwrap();
    computer.take_back_frame(returned).unwrap();

    let before = computer.available();
    let pages = [0x1000, shared].map(|address| process.frame_at(address).unwrap());
    let others = [0, 0x10_0000, PHYSTOP, u32::MAX].into_iter().chain(pages).map(Frame::containing);
    for frame in others.chain([returned, process.directory(), computer.kernel_directory()]) {
        assert_eq!(computer.take_back_frame(frame), Err(Error::BadAddress), "{frame:x?}");
    }
    assert_eq!(computer.available(), before);
}
