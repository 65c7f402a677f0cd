//! Forbidden accesses, and what the console calls them.

use std::sync::atomic::Ordering::Relaxed;

use rustvm::Access::{Read, Write};
use rustvm::Rights;
use rustvm::Violation::{Kernel, NullPointer, ReadOnly, StackOverflow, Unmapped};

use crate::sim::{Computer, Elf, KERNBASE, PHYSTOP, USERTOP, from_top};

#[test]
fn each_edge_of_the_layout() {
    let computer = Computer::roomy();
    let mut process = computer.run(&Elf::typical()).unwrap();
    process.resize(0xB001).unwrap();
    process.shmem_access(0).unwrap();

    for (first, last, on_read, on_write) in [
        (0, 0xFFF, Some(NullPointer), Some(NullPointer)),
        (0x1000, 0x2FFF, None, Some(ReadOnly)),
        (0x3000, 0x5FFF, None, None),
        (0x6000, 0x6FFF, Some(StackOverflow), Some(StackOverflow)),
        (0x7000, 0xBFFF, None, None),
        (0xC000, from_top(1) - 1, Some(Unmapped), Some(Unmapped)),
        (from_top(1), USERTOP - 1, None, None),
        (USERTOP, KERNBASE + PHYSTOP - 1, Some(Kernel), Some(Kernel)),
        (0xFA00_0000, u32::MAX, Some(Kernel), Some(Kernel)),
    ] {
        for at in [first, last] {
            assert_eq!(process.read(at, 1).err(), on_read.map(|kind| (kind, at)), "{at:#x}");
            assert_eq!(process.write(at, b"x").err(), on_write.map(|kind| (kind, at)), "{at:#x}");
        }
    }
}

#[test]
fn a_fault_on_a_page_that_is_ready_changes_nothing() {
    let computer = Computer::roomy();
    let mut parent = computer.with_heap(0x2000);
    parent.write(0x1000, &[5, 0, 0, 0]).unwrap();
    assert_eq!(parent.fault(0x1000, Write), Ok(()));
    let mut child = parent.fork().unwrap();
    assert_eq!(child.fault(0x1000, Read), Ok(()));
    assert_eq!((child.frame_at(0x1000), child.word(0x1000)), (parent.frame_at(0x1000), 5));
}

/// Otherwise the retry would cost the processor a locked write to the page table.
#[test]
fn the_pte_from_a_write_fault_is_already_accessed_and_dirty() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(0x2000);
    process.fault(0x1000, Write).unwrap();
    let table = computer.machine().page_table(process.directory(), 0).unwrap();
    assert_eq!(computer.machine().ram.words(table)[1].load(Relaxed) & 0x60, 0x60);
}

#[test]
fn names() {
    const CODE: u32 = 0x1234;
    for (kind, access, address, eip, name) in [
        (NullPointer, Read, 0x10, CODE, c"null pointer read"),
        (NullPointer, Write, 0x10, CODE, c"null pointer write"),
        (NullPointer, Read, 0, 0, c"null pointer call"),
        (StackOverflow, Read, 0x6FFC, CODE, c"stack overflow"),
        (StackOverflow, Write, 0x6FFC, CODE, c"stack overflow"),
        (ReadOnly, Write, CODE, CODE, c"write to read-only memory"),
        (Unmapped, Read, 0x5_0000, CODE, c"unmapped address read"),
        (Unmapped, Write, 0x5_0000, CODE, c"unmapped address write"),
        (Unmapped, Read, 0x5_0000, 0x5_0000, c"unmapped address call"),
        (Kernel, Read, u32::MAX, CODE, c"kernel address read"),
        (Kernel, Write, u32::MAX, CODE, c"kernel address write"),
        (Kernel, Read, USERTOP, USERTOP, c"kernel address call"),
        (Kernel, Read, u32::MAX, u32::MAX, c"return from main without exit"),
    ] {
        assert_eq!(kind.name(access, address, eip), name);
    }
}

#[test]
fn a_space_tells_a_closed_page_from_a_read_only_one_and_a_thread_from_main() {
    let computer = Computer::roomy();
    let mut process = computer.run(&Elf::typical()).unwrap();
    process.protect(0x3000, 1, Rights::empty()).unwrap();
    assert_eq!(process.fault_name(0x3000, Write, 0x1000), c"access to protected memory");
    assert_eq!(process.fault_name(0x2000, Write, 0x1000), c"write to read-only memory");
    assert_eq!(process.fault_name(0x6000, Write, 0x1000), c"stack overflow");
    assert_eq!(process.fault_name(!0, Read, !0), c"return from main without exit");

    computer.machine().has_threads.store(true, Relaxed);
    process.add_thread(&computer.machine().threads[1]).unwrap();
    assert_eq!(process.fault_name(!0, Read, !0), c"return from a thread without exit");
    assert_eq!(process.fault_name(0, Read, 0x1000), c"null pointer read");
}
