//! The kernel's mappings, as the processor sees them from each directory.

use std::collections::BTreeSet;

use rustvm::Access::{Read, Write};
use rustvm::{Deferred, Error, Frame, Space, Usage};

use crate::sim::{Computer, Elf, KERNBASE, KERNEL_TEXT, Mode, PAGE, PHYSTOP, USERTOP};

const DEVICES: u32 = 0xFE00_0000;

/// Every page from `USERTOP` up that a directory maps.
fn mapped(computer: &Computer, directory: Frame) -> impl Iterator<Item = u32> {
    let machine = computer.machine();
    let tables = (0..=u32::MAX).step_by(1 << 22);
    let tables = tables.filter(move |&start| machine.page_table(directory, start).is_some());
    let pages = tables.flat_map(|start| (0..1024).map(move |index| start + index * PAGE));
    pages.filter(move |&page| page >= USERTOP && machine.walk(directory, page).is_some())
}

#[test]
fn ram_and_devices_are_where_the_map_says_and_closed_to_users() {
    let computer = Computer::roomy();
    let mut parent = computer.run(&Elf::typical()).unwrap();
    // An odd break must not turn a note in the directory into a present entry.
    parent.resize(0xBFFF).unwrap();
    parent.string(0x5000).unwrap();
    let child = parent.fork().unwrap();

    for directory in [computer.kernel_directory(), parent.directory(), child.directory()] {
        let ram = USERTOP.max(KERNBASE)..KERNBASE + PHYSTOP;
        let expected = ram.step_by(4096).chain((DEVICES..=u32::MAX).step_by(4096));
        assert!(mapped(&computer, directory).eq(expected.clone()));
        for page in expected {
            let entry = computer.machine().walk(directory, page).unwrap();
            // The page in which the text ends holds data too.
            let is_text = (KERNEL_TEXT.start..=KERNEL_TEXT.end - PAGE).contains(&page);
            assert_eq!(entry.frame(), if page < DEVICES { page - KERNBASE } else { page });
            assert!(!entry.allows(Mode::User, Read), "{page:#x}");
            assert_eq!(entry.allows(Mode::Kernel, Write), !is_text, "{page:#x}");
            assert_eq!(entry.cache_control(), (page >= DEVICES, page >= DEVICES), "{page:#x}");
        }
    }
}

#[test]
fn a_device_at_any_address_is_mapped_once_and_seen_by_older_processes() {
    const MIB: u32 = 1 << 20;
    let computer = Computer::booting(60);
    assert_eq!(computer.map_device(0xFD00_0000, 1), Err(Error::NoRoom));
    computer.open_device_window().unwrap();
    let (older, before) = (Space::new(&computer).unwrap(), computer.free_pages());
    assert_eq!(computer.open_device_window(), Err(Error::NoRoom));
    for (physical, size) in [(0xFD00_0000, 16 * MIB), (0xB8FFF, 2), (DEVICES - 1, 2), (u32::MAX, 1)]
    {
        let start = computer.map_device(physical, size).unwrap();
        assert_eq!(computer.map_device(physical, size), Ok(start));
        for offset in [0, size - 1] {
            let entry = computer.machine().walk(older.directory(), start + offset).unwrap();
            assert_eq!(entry.frame() + (start + offset) % PAGE, physical + offset);
            assert!(entry.allows(Mode::Kernel, Write) && !entry.allows(Mode::User, Read));
            assert_eq!(entry.cache_control(), (true, true));
        }
    }
    assert_eq!(computer.map_device(0x8000_0000, 16 * MIB), Err(Error::NoRoom));
    assert_eq!(computer.map_device(0x8000_0000, 1 << 31), Err(Error::NoRoom));
    assert!(computer.map_device(0x8000_0000, 16 * MIB - 4 * PAGE).is_ok());
    assert_eq!(
        [(PAGE, 0), (u32::MAX, 2)].map(|(at, size)| computer.map_device(at, size)),
        [Err(Error::BadAddress); 2]
    );
    assert_eq!(computer.free_pages(), before);
}

#[test]
fn the_kernels_own_directory_maps_no_user_page() {
    let computer = Computer::roomy();
    let _running = computer.run(&Elf::typical()).unwrap();
    assert_eq!(computer.machine().refill_tlb(computer.kernel_directory()), []);
}

#[test]
fn a_stack_has_a_hole_under_it_and_is_seen_by_older_processes() {
    let computer = Computer::roomy();
    let older = computer.spawn().unwrap();
    let before = computer.available();
    let mut frames = BTreeSet::new();
    for stack in [(); 3].map(|()| computer.new_kernel_stack().unwrap()) {
        assert!(stack % PAGE == 0 && (KERNBASE + PHYSTOP..DEVICES).contains(&stack));
        for directory in [computer.kernel_directory(), older.directory()] {
            let entry = computer.machine().walk(directory, stack).unwrap();
            assert!(entry.allows(Mode::Kernel, Write) && !entry.allows(Mode::User, Read));
            assert_eq!(computer.usage(Frame::containing(entry.frame())), Usage::Permanent);
            assert_eq!(computer.machine().walk(directory, stack - 1), None);
            frames.insert(entry.frame());
        }
    }
    assert_eq!((frames.len(), computer.available()), (3, before - 3));
}

#[test]
fn a_stack_that_is_refused_for_memory_maps_nothing() {
    let computer = Computer::new(30, Deferred::all());
    let before = mapped(&computer, computer.kernel_directory()).count();
    let lent = computer.leave(0);
    assert_eq!(computer.new_kernel_stack(), Err(Error::NoMemory));
    assert_eq!(mapped(&computer, computer.kernel_directory()).count(), before);
    computer.take_back_frame(lent[0]).unwrap();
    assert_eq!(computer.new_kernel_stack(), Ok(0xFDC0_1000));
}

#[test]
fn once_a_space_exists_stacks_stop_at_the_end_of_their_table() {
    let computer = Computer::new(600, Deferred::all());
    let highest = (0..512).map(|_| computer.new_kernel_stack().unwrap()).max();
    assert_eq!(highest, Some(DEVICES - PAGE));
    let before = computer.available();
    assert_eq!((computer.new_kernel_stack(), computer.available()), (Err(Error::NoRoom), before));
}

#[test]
fn stacks_that_come_before_the_first_space_may_fill_seven_tables() {
    let vm = Computer::booting(3700);
    let mut stacks: Vec<_> = (0..512).map(|_| vm.new_kernel_stack().unwrap()).collect();
    // The next stack needs a table too, so one frame is too few.
    let lent: Vec<_> = std::iter::from_fn(|| vm.lend_frame().ok()).collect();
    vm.take_back_frame(lent[0]).unwrap();
    assert_eq!(vm.new_kernel_stack(), Err(Error::NoMemory));
    assert!(matches!(vm.usage(lent[0]), Usage::Free(_)));
    vm.take_back_frame(lent[1]).unwrap();
    stacks.push(vm.new_kernel_stack().unwrap());
    lent[2..].iter().for_each(|&frame| vm.take_back_frame(frame).unwrap());

    stacks.extend(std::iter::from_fn(|| vm.new_kernel_stack().ok()));
    assert_eq!((stacks.len(), vm.new_kernel_stack()), (3584, Err(Error::NoRoom)));
    let space = Space::new(&vm).unwrap();
    let frame = |address| vm.machine().walk(space.directory(), address).map(|entry| entry.frame());
    assert!(stacks.iter().all(|&stack| stack < DEVICES && frame(stack - 1).is_none()));
    assert_eq!(BTreeSet::from_iter(stacks.iter().map(|&at| frame(at).unwrap())).len(), 3584);
}
