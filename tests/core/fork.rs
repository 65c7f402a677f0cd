//! `fork` and `exit`.

use rustvm::{Deferred, Error, Space, Violation};

use crate::sim::{Computer, EVERY_DEFERRAL, Elf, SPACE_FRAMES};

#[test]
fn a_write_by_either_side_is_its_own() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(40, deferred);
        let mut parent = computer.with_heap(0x3800);
        // The parent's TLB now says that two pages are writable. The third is untouched.
        parent.write(0x1FFE, b"abcd").unwrap();
        let mut child = parent.fork().unwrap();

        parent.write(0x1FFE, b"P").unwrap();
        child.write(0x2001, b"C").unwrap();
        parent.write(0x3000, b"p").unwrap();
        assert_eq!(parent.read(0x1FFE, 4).unwrap(), b"Pbcd");
        assert_eq!(child.read(0x1FFE, 4).unwrap(), b"abcC");
        assert_eq!((child.word(0x3000), child.heap_end()), (0, 0x3800));
    }
}

#[test]
fn copying_waits_for_a_write_only_if_it_may() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(40, deferred);
        let mut parent = computer.with_heap(0x2000);
        parent.write(0x1000, b"x").unwrap();
        parent.faults = 0;
        let mut child = parent.fork().unwrap();
        child.read(0x1000, 1).unwrap();
        let is_one_frame = parent.frame_at(0x1000) == child.frame_at(0x1000);
        child.write(0x1000, b"c").unwrap();
        parent.write(0x1000, b"p").unwrap();

        let expected = if deferred.contains(Deferred::COPYING) { (true, 2) } else { (false, 0) };
        assert_eq!((is_one_frame, parent.faults + child.faults), expected, "{deferred:?}");
    }
}

#[test]
fn an_untouched_page_stays_untouched_even_when_copying_cannot_wait() {
    let computer = Computer::new(40, Deferred::ZEROING);
    let mut parent = computer.with_heap(0x2000);
    let child = parent.fork().unwrap();
    assert_eq!((parent.frame_at(0x1000), child.frame_at(0x1000)), (None, None));
}

#[test]
fn the_last_reference_takes_the_frame_without_a_copy() {
    let computer = Computer::roomy();
    let mut parent = computer.with_heap(0x2000);
    parent.write(0x1000, b"x").unwrap();
    let frame = parent.frame_at(0x1000);
    let mut child = parent.fork().unwrap();
    drop(parent);

    child.write(0x1001, b"y").unwrap();
    assert_eq!((child.frame_at(0x1000), computer.counters().reserved_pages), (frame, 0));
}

#[test]
fn text_is_never_copied_and_outlives_the_parent() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(50, deferred);
        let mut parent = computer.run(&Elf::typical()).unwrap();
        let mut child = parent.fork().unwrap();
        assert_eq!(child.frame_at(0x1000), parent.frame_at(0x1000));
        drop(parent);
        assert_eq!(child.read(0x1000, 0x1800), Ok(Elf::typical().segments[0].contents()));
        assert_eq!(child.write(0x1000, b"x"), Err((Violation::ReadOnly, 0x1000)));
        assert_eq!(child.read(0x6FFF, 1), Err((Violation::StackOverflow, 0x6FFF)));
        assert_eq!(child.resize(0xAFFF), Err(Error::BadAddress));
    }
}

#[test]
fn every_reservation_is_kept_after_the_kernel_has_taken_all_it_can() {
    let computer = Computer::new(60, Deferred::all());
    let mut parent = computer.with_heap(0x5000);
    parent.write(0x1000, &[9; 0x2000]).unwrap();
    let mut family = [parent.fork().unwrap(), parent.fork().unwrap(), parent];
    while computer.lend_frame().is_ok() {}

    for (mark, process) in (1..).zip(&mut family) {
        process.write(0x1000, &[mark; 0x4000]).unwrap();
    }
    for (mark, process) in (1..).zip(&mut family) {
        assert_eq!(process.read(0x1000, 0x4000), Ok(vec![mark; 0x4000]));
    }
    assert_eq!(computer.counters().free_pages, 0);
}

#[test]
fn exit_frees_the_pages_and_dropping_frees_the_tables() {
    let computer = Computer::roomy();
    let before = computer.available();
    let mut process = computer.run(&Elf::typical()).unwrap();
    process.write(0x3000, b"x").unwrap();
    process.exit();
    assert_eq!(computer.available(), before - SPACE_FRAMES);
    assert_eq!(process.read(0x3000, 1), Err((Violation::Unmapped, 0x3000)));
    drop(process);
    assert_eq!((computer.available(), computer.counters().reserved_pages), (before, 0));
}

#[test]
fn a_directory_is_a_whole_handle() {
    let computer = Computer::roomy();
    let before = computer.available();
    let mut space = Space::new(&computer).unwrap();
    space.resize(0x1234).unwrap();
    space.copy_out(0x1230, &77u32.to_le_bytes()).unwrap();

    let mut space = Space::from_raw(&computer, space.into_raw());
    assert_eq!((space.heap_end(), space.fetch_word(0x1230)), (0x1234, Ok(77)));
    drop(space);
    assert_eq!(computer.available(), before);
}
