//! Which files `exec` accepts.

use rustvm::Error::{self, BadProgram, NoRoom};

use crate::sim::field::*;
use crate::sim::{Computer, Elf, KERNEL_TEXT, PAGE, Segment, USERTOP, patch};

/// Why the file is refused, if it is. Either way nothing may be left behind.
fn refusal(computer: &Computer, file: &[u8]) -> Option<Error> {
    let before = computer.available();
    let error = computer.run_file(file).err();
    assert_eq!(computer.available(), before);
    error
}

fn patched(changes: &[(Field, u32)]) -> Vec<u8> {
    let mut file = Elf::typical().bytes();
    changes.iter().for_each(|&(field, value)| patch(&mut file, field, value));
    file
}

fn data(field: Field) -> Field {
    of_segment(1, field)
}

#[test]
fn one_wrong_field_is_enough() {
    let computer = Computer::roomy();
    for (what, field, value) in [
        ("no magic", MAGIC, 0x464C_457E),
        ("64-bit", CLASS, 2),
        ("big-endian", BYTE_ORDER, 2),
        ("a later version", VERSION, 2),
        ("an object file", TYPE, 1),
        ("position-independent", TYPE, 3),
        ("for ARM", MACHINE, 40),
        ("other program headers", PHENTSIZE, 56),
        ("no segments", PHNUM, 0),
        ("headers past the end", PHNUM, 0xFFFF),
        ("headers that wrap", PHOFF, u32::MAX - 31),
        ("entry at null", ENTRY, 0),
        ("entry just past the text", ENTRY, 0x2800),
        ("entry on the stack", ENTRY, 0x8000),
        ("entry in the kernel", ENTRY, u32::MAX),
        ("dynamically linked", data(P_TYPE), 3),
        ("starting in page 0", of_segment(0, P_VADDR), 0xFFF),
        ("overlapping by a byte", data(P_VADDR), 0x27FF),
        ("around another segment", of_segment(0, P_MEMSZ), 0x8000),
        ("a byte past the top", data(P_VADDR), USERTOP - 0x20FF),
        ("in the kernel", data(P_VADDR), KERNEL_TEXT.start),
        ("an address that wraps", data(P_VADDR), u32::MAX),
        ("a size that wraps", data(P_MEMSZ), u32::MAX),
        ("more in the file than in memory", data(P_MEMSZ), 0xFF),
        ("bytes for an empty segment", data(P_MEMSZ), 0),
        ("bytes past the end", data(P_FILESZ), 0x101),
        ("an offset that wraps", data(P_OFFSET), u32::MAX),
    ] {
        assert_eq!(refusal(&computer, &patched(&[(field, value)])), Some(BadProgram), "{what}");
    }
}

#[test]
fn what_linkers_really_write_is_accepted() {
    let computer = Computer::roomy();
    for (what, changes) in [
        ("segments that touch", &[(data(P_VADDR), 0x2800)][..]),
        ("entry at the last byte", &[(ENTRY, 0x27FF)]),
        ("a note that is not loaded", &[(data(P_TYPE), 4), (data(P_VADDR), 0)]),
        ("an empty segment", &[(data(P_FILESZ), 0), (data(P_MEMSZ), 0), (data(P_VADDR), 0)]),
        ("bss placed past the end of the file", &[(data(P_FILESZ), 0), (data(P_OFFSET), 1 << 20)]),
    ] {
        assert_eq!(refusal(&computer, &patched(changes)), None, "{what}");
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    let computer = Computer::roomy();
    for sections in [0, 3] {
        let segments = [Segment::text(PAGE, 9), Segment::data(2 * PAGE, 5, 20)];
        let file = Elf { sections, ..Elf::new(&segments) }.bytes();
        assert_eq!(refusal(&computer, &file), None);
        for size in 0..file.len() {
            assert_eq!(refusal(&computer, &file[..size]), Some(BadProgram), "{size} bytes");
        }
    }
}

#[test]
fn eight_segments_are_the_most() {
    let computer = Computer::roomy();
    let segments: Vec<_> = (1..=9).map(|page| Segment::text(page * PAGE, 1)).collect();
    assert_eq!(refusal(&computer, &Elf::new(&segments[..8]).bytes()), None);
    assert_eq!(refusal(&computer, &Elf::new(&segments).bytes()), Some(BadProgram));
}

#[test]
fn the_guard_and_the_stack_must_fit_under_usertop() {
    let computer = Computer::roomy();
    let last = USERTOP - 5 * PAGE;
    for (end, expected) in [(last, None), (last + 1, Some(NoRoom)), (USERTOP, Some(NoRoom))] {
        let file = Elf::new(&[Segment::text(end - 8, 8)]).bytes();
        assert_eq!(refusal(&computer, &file), expected, "{end:#x}");
    }
}
