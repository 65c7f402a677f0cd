//! What the model leaves out of `mmap` and its family: the bits that C passes, and the limit on regions.

use rustvm::Error::{BadAddress, BadNumber, NoMemory, NoRoom};
use rustvm::{Deferred, Map, MappedFile, Rights};

use crate::sim::{Computer, PAGE, Process, USERTOP, anonymous, file};

const RW: Rights = Rights::READ_WRITE;

#[test]
fn any_right_lets_a_page_be_read() {
    let (none, read) = (Ok(Rights::empty()), Ok(Rights::READ));
    assert_eq!(
        [0, 1, 2, 3, 4, 5, 6, 7, 8, u32::MAX].map(Rights::from_prot),
        [none, read, Ok(RW), Ok(RW), read, read, Ok(RW), Ok(RW), Err(BadNumber), Err(BadNumber)]
    );
}

#[test]
fn flags_choose_one_kind_of_sharing_and_a_file_or_none() {
    let parse = |flags, file| {
        let map = Map::new(0x5000, 7, 1, flags, file)?;
        assert_eq!((map.address, map.size, map.rights), (0x5000, 7, Rights::READ));
        Ok([map.is_shared, map.is_fixed, map.file.is_some()])
    };
    assert_eq!(parse(0x01, file(1, 0)), Ok([true, false, true]));
    assert_eq!(parse(0x12, file(1, 0)), Ok([false, true, true]));
    assert_eq!(parse(0x22, file(1, 0)), Ok([false, false, false]));
    assert_eq!(parse(0x31, None), Ok([true, true, false]));
    for flags in [0x01, 0x20, 0x23, 0x26, 0x62] {
        assert_eq!(parse(flags, None), Err(BadNumber), "{flags:#x}");
    }
}

fn place(process: &mut Process, page: u32, pages: u32, rights: Rights) -> rustvm::Result<u32> {
    process.map(&Map { address: page * PAGE, is_fixed: true, rights, ..anonymous(pages) })
}

#[test]
fn a_change_is_refused_whole_if_it_would_pass_256_regions_and_gaps() {
    // The course's map has too few pages.
    if USERTOP < 400 * PAGE {
        return;
    }
    let computer = Computer::new(300, Deferred::all());
    let mut process = computer.spawn().unwrap();
    // A gap, a map of three pages, and a gap; and then two rows for each further map.
    place(&mut process, 10, 3, RW).unwrap();
    (0..126).for_each(|n| _ = place(&mut process, 20 + 2 * n, 1, RW).unwrap());
    let state = |process: &Process| (process.regions().len(), computer.available());
    let before = state(&process);

    assert_eq!(place(&mut process, 390, 1, RW), Err(NoRoom));
    assert_eq!(process.unmap(11 * PAGE, PAGE), Err(NoRoom));
    assert_eq!(process.protect(11 * PAGE, PAGE, Rights::READ), Err(NoRoom));
    assert_eq!(state(&process), before);

    // One cut fits, at either end, and after that only a change that makes none.
    assert_eq!(process.protect(10 * PAGE, PAGE, Rights::READ), Ok(()));
    assert_eq!(process.protect(12 * PAGE, PAGE, Rights::READ), Err(NoRoom));
    assert_eq!(process.protect(11 * PAGE, PAGE, Rights::empty()), Err(NoRoom));
    assert_eq!(process.shmem_access(0), Err(NoRoom));
    assert_eq!(process.protect(10 * PAGE, PAGE, RW), Ok(()));
    assert_eq!(process.shmem_access(0), Ok(USERTOP - PAGE));
    assert_eq!(process.unmap(20 * PAGE, PAGE), Ok(()));
    assert_eq!(place(&mut process, 390, 1, RW), Ok(390 * PAGE));
}

#[test]
fn at_the_limit_a_change_that_does_not_lengthen_the_list_is_allowed() {
    // The course's map has too few pages.
    if USERTOP < 800 * PAGE {
        return;
    }
    let computer = Computer::new(700, Deferred::all());
    let mut process = computer.spawn().unwrap();
    let fill_heap = |process: &mut Process| {
        process.resize(601 * PAGE).unwrap();
        let is_cut = |n: &u32| process.protect((2 * n + 2) * PAGE, PAGE, Rights::READ).is_ok();
        assert_eq!((0..).take_while(is_cut).count(), 127);
    };
    fill_heap(&mut process);
    // The heap's 255 regions and the gap above them fill the list. This moves an edge.
    assert_eq!(process.protect(254 * PAGE, 2 * PAGE, Rights::READ), Ok(()));
    assert_eq!(process.protect(500 * PAGE, PAGE, RW), Ok(()));
    assert_eq!([process.sbrk(0x1000), process.sbrk(-0x2000)].map(|it| it.err()), [None; 2]);
    assert_eq!(process.regions().len(), 255);
    assert_eq!(process.protect(PAGE, 599 * PAGE, RW), Ok(()));
    fill_heap(&mut process);
    assert_eq!(process.resize(PAGE), Ok(()));

    let is_mapped = |n: &u32| place(&mut process, 10 + 3 * n, 2, RW).is_ok();
    assert_eq!((0..).take_while(is_mapped).count(), 127);
    assert_eq!(process.shmem_access(0), Ok(USERTOP - PAGE));
    assert_eq!(process.unmap(10 * PAGE, PAGE), Ok(()));
    assert_eq!(place(&mut process, 9, 2, RW), Ok(9 * PAGE));
    assert_eq!(process.unmap(5 * PAGE, 700 * PAGE), Ok(()));
    assert_eq!(process.regions().len(), 1);
}

#[test]
fn one_map_of_all_user_space_goes_with_the_space() {
    for is_shared in [false, true] {
        let computer = Computer::new(600, Deferred::all());
        computer.overcommit(true);
        let before = computer.available();
        let mut process = computer.spawn().unwrap();
        let all = Map { address: PAGE, is_fixed: true, is_shared, ..anonymous(USERTOP / PAGE - 1) };
        process.map(&all).unwrap();
        process.write(PAGE, b"x").unwrap();
        drop(process);
        assert_eq!(computer.available(), before);
    }
}

#[test]
fn overcommit_needs_all_work_to_be_deferred() {
    for (deferred, outcome) in [(Deferred::all(), Ok(())), (Deferred::ZEROING, Err(NoMemory))] {
        let computer = Computer::new(60, deferred);
        computer.overcommit(true);
        assert_eq!(computer.spawn().unwrap().map(&anonymous(140)).map(drop), outcome);
    }
}

#[test]
fn a_shared_map_of_a_file_that_is_not_open_for_writing_never_becomes_writable() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    let file = file(2, 0).map(|file| MappedFile { is_writable: false, ..file });
    for (is_shared, outcome) in [(true, Err(BadAddress)), (false, Ok(()))] {
        let map = Map { is_shared, file, rights: Rights::READ, ..anonymous(1) };
        let at = process.map(&map).unwrap();
        assert_eq!(process.protect(at, PAGE, Rights::empty()), Ok(()));
        assert_eq!(process.protect(at, PAGE, RW), outcome);
    }
}

#[test]
fn heap_that_is_given_back_loses_its_protection_wherever_that_began() {
    for page in [0x1000, 0x2000] {
        let computer = Computer::roomy();
        let mut process = computer.with_heap(0x3000);
        process.protect(page, PAGE, Rights::empty()).unwrap();
        process.resize(0x1000).and_then(|()| process.resize(0x3000)).unwrap();
        assert_eq!(process.write(page, b"x"), Ok(()));
    }
}

#[test]
fn a_hint_is_rounded_down_to_its_page() {
    let computer = Computer::roomy();
    let hint = Map { address: 0x5123, ..anonymous(1) };
    assert_eq!(computer.spawn().unwrap().map(&hint), Ok(0x5000));
}
