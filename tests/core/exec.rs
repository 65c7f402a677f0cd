//! What a program finds when it starts.

use rustvm::{Deferred, Error, Result, Violation};

use crate::sim::{Computer, Disk, EVERY_DEFERRAL, Elf, Process, Segment, pattern};

/// Starts the typical program, and returns it with its stack pointer.
fn start<'c>(computer: &'c Computer, arguments: &[&[u8]]) -> Result<(Process<'c>, u32)> {
    let file = Elf { entry: 0x1234, ..Elf::typical() }.bytes();
    let image = computer.exec(&Disk::new(computer, &file), arguments.iter().copied())?;
    assert_eq!(image.entry, 0x1234);
    Ok((Process::start(computer, image.space), image.stack_pointer))
}

/// Follows the pointers as `main` would.
fn assert_arrive(computer: &Computer, arguments: &[&[u8]]) {
    let (mut process, stack_pointer) = start(computer, arguments).unwrap();
    let [return_address, argc, argv] = [0, 4, 8].map(|offset| process.word(stack_pointer + offset));
    assert_eq!((return_address, argc as usize), (u32::MAX, arguments.len()));
    assert_eq!(((stack_pointer + 4) % 16, argv % 4), (0, 0));
    for (index, argument) in (0..).zip(arguments) {
        let address = process.word(argv + 4 * index);
        let found = process.read(address, argument.len() as u32 + 1);
        assert_eq!(found, Ok([argument, &[0][..]].concat()));
    }
    assert_eq!(process.word(argv + 4 * argc), 0);
}

#[test]
fn segments_hold_their_bytes_and_then_zeros() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(40, deferred);
        let mut process = computer.run(&Elf::typical()).unwrap();
        let [text, data] = [0, 1].map(|index| Elf::typical().segments[index].contents());
        let expected = [text, vec![0; 0x800], data, vec![0; 0x2F00]].concat();
        assert!(process.read(0x1000, 0x5000) == Ok(expected), "{deferred:?}");
        assert_eq!(process.heap_end(), 0xB000);
        assert!(deferred.contains(Deferred::ZEROING) || process.faults == 0);
    }
}

#[test]
fn a_program_linked_with_omagic_can_write_its_text() {
    let computer = Computer::roomy();
    let mut process = computer.run(&Elf::new(&[Segment::data(0x1000, 0x900, 0xA00)])).unwrap();
    assert_eq!(process.write(0x1000, b"x"), Ok(()));
    assert_eq!(process.heap_end(), 0x7000);
}

#[test]
fn a_page_that_text_and_data_share_is_writable() {
    let computer = Computer::roomy();
    let (text, data) = (Segment::text(0x1000, 0x1010), Segment::data(0x2010, 16, 16));
    for segments in [[text, data], [data, text]] {
        let mut process = computer.run(&Elf::new(&segments)).unwrap();
        assert_eq!(process.read(0x1000, 0x1020), Ok([text.contents(), data.contents()].concat()));
        assert_eq!(process.write(0x1FFF, b"x"), Err((Violation::ReadOnly, 0x1FFF)));
        assert_eq!(process.write(0x2000, b"x"), Ok(()));
    }
}

#[test]
fn holes_stay_unmapped_and_constant_zeros_stay_constant() {
    let computer = Computer::roomy();
    let zeros = Segment { memory_size: 0x1000, ..Segment::text(0x4000, 0) };
    let mut process = computer.run(&Elf::new(&[Segment::text(0x2000, 8), zeros])).unwrap();
    for hole in [0x1000, 0x3000] {
        assert_eq!(process.read(hole, 1), Err((Violation::Unmapped, hole)));
    }
    assert_eq!(process.word(0x4000), 0);
    assert_eq!(process.write(0x4000, b"x"), Err((Violation::ReadOnly, 0x4000)));
}

#[test]
fn bss_and_the_unused_stack_wait_for_a_touch() {
    let computer = Computer::roomy();
    let program = Elf::new(&[Segment::text(0x1000, 8), Segment::data(0x2000, 0, 0x2000)]);
    let regions = computer.run(&program).unwrap().regions();
    let pages = regions.iter().map(|region| (region.resident, region.untouched));
    assert_eq!(Vec::from_iter(pages), [(1, 0), (0, 2), (0, 0), (1, 3)]);
}

#[test]
fn arguments_arrive_at_every_alignment() {
    let computer = Computer::roomy();
    assert_arrive(&computer, &[]);
    for length in (0..16).chain([5000]) {
        assert_arrive(&computer, &[b"echo", b"", &pattern(0, length)]);
    }
}

#[test]
fn argv_holds_31_arguments_and_its_null() {
    let computer = Computer::roomy();
    assert_arrive(&computer, &[&b"a"[..]; 31]);
    assert_eq!(start(&computer, &[&b"a"[..]; 32]).err(), Some(Error::TooLong));
}

#[test]
fn arguments_never_spill_out_of_the_stack() {
    let computer = Computer::roomy();
    let before = computer.available();
    // The return address is the last word of the lowest 16 bytes. Then come argc, argv, the two
    // entries of argv, and the string with its terminator.
    let longest = 0x4000 - 16 - 8 - 8 - 1;
    assert_arrive(&computer, &[&pattern(0, longest)]);
    for length in [longest + 1, 0x3FFF, 0x4000, 0xB000] {
        assert_eq!(start(&computer, &[&pattern(0, length)]).err(), Some(Error::TooLong));
    }
    assert_eq!(computer.available(), before);
}
