//! What `pmap` shows.

use rustvm::contract::{PMAP_DATA, PMAP_GUARD, PMAP_HEAP, PMAP_SHARED, PMAP_STACK, PMAP_TEXT};

use crate::sim::{Computer, Elf, FIRST_TABLE, PAGE, Process, Segment, anonymous, from_top};

/// The resident, copy-on-write and untouched pages of the heap.
fn heap_pages(process: &Process) -> [u32; 3] {
    let heap = process.regions().into_iter().find(|region| region.kind == PMAP_HEAP).unwrap();
    [heap.resident, heap.copy_on_write, heap.untouched]
}

#[test]
fn the_regions_of_a_typical_process() {
    let computer = Computer::roomy();
    let mut process = computer.run(&Elf::typical()).unwrap();
    process.resize(0xC123).unwrap();
    process.shmem_access(2).unwrap();
    let _child = process.fork().unwrap();
    process.shmem_access(1).unwrap();

    let regions = process.regions().into_iter();
    let shown =
        regions.map(|r| (r.kind, r.start..r.end, r.rights, r.shared_number, r.shared_count));
    assert_eq!(
        shown.collect::<Vec<_>>(),
        [
            (PMAP_TEXT, 0x1000..0x3000, 1, 0, 0),
            (PMAP_DATA, 0x3000..0x6000, 3, 0, 0),
            (PMAP_GUARD, 0x6000..0x7000, 0, 0, 0),
            (PMAP_STACK, 0x7000..0xB000, 3, 0, 0),
            (PMAP_HEAP, 0xB000..0xC123, 3, 0, 0),
            (PMAP_SHARED, from_top(2)..from_top(1), 3, 1, 1),
            (PMAP_SHARED, from_top(1)..from_top(0), 3, 2, 2),
        ]
    );
    process.exit();
    assert!(process.regions().is_empty());
}

#[test]
fn pages_move_from_untouched_to_resident_to_copy_on_write_and_back() {
    let computer = Computer::roomy();
    let mut parent = computer.with_heap(0x6000);
    let reserved = || computer.counters().reserved_pages;
    assert_eq!((heap_pages(&parent), reserved()), ([0, 0, 5], 5 + FIRST_TABLE));
    parent.copy_out(0x1FFF, b"ab").unwrap();
    assert_eq!((heap_pages(&parent), reserved()), ([2, 0, 3], 3));
    let mut child = parent.fork().unwrap();
    assert_eq!((heap_pages(&parent), reserved()), ([0, 2, 3], 8));
    child.copy_out(0x1000, b"c").unwrap();
    assert_eq!((heap_pages(&parent), heap_pages(&child), reserved()), ([1, 1, 3], [1, 1, 3], 7));
    child.exit();
    assert_eq!((heap_pages(&parent), reserved()), ([2, 0, 3], 3));
}

#[test]
fn the_most_scattered_process_fits() {
    let computer = Computer::roomy();
    let segments: Vec<_> = (1..=8).map(|n| Segment::text(2 * n * PAGE, 1)).collect();
    let mut process = computer.run(&Elf::new(&segments)).unwrap();
    process.resize(0x2_0000).unwrap();
    (0..4).for_each(|number| _ = process.shmem_access(number).unwrap());
    assert_eq!(process.regions().len(), 8 + 3 + 4);
}

#[test]
fn each_page_that_has_a_frame_is_listed_with_its_reference_count() {
    let computer = Computer::roomy();
    let mut parent = computer.with_heap(0x5000);
    parent.write(0x2000, b"a").unwrap();
    let shared = parent.shmem_access(0).unwrap();
    let _child = parent.fork().unwrap();
    parent.write(0x4000, b"b").unwrap();

    let next = |from| computer.describe_page(|| parent.directory(), from);
    let pages = std::iter::successors(next(0), |last| next(last.address + 1)).take(9);
    let shown = Vec::from_iter(pages.map(|it| (it.address, Some(it.frame), it.holders)));
    let due = [(0x2000, 2), (0x4000, 1), (shared, 2)];
    assert_eq!(shown, due.map(|(at, holders)| (at, parent.frame_at(at), holders)));
    assert_eq!(computer.free_pages(), computer.counters().free_pages);
}

#[test]
fn a_walk_gives_both_entries_bit_for_bit() {
    let computer = Computer::roomy();
    let mut parent = computer.with_heap(0x5000);
    parent.write(0x2000, b"a").unwrap();
    let frame = parent.frame_at(0x2000).unwrap();
    let walk = |process: &Process, at| computer.describe_walk(|| process.directory(), at);

    // Present, writable and user; then accessed, dirty and private too.
    let (directory, pde, pte) = walk(&parent, 0x2FFF);
    assert_eq!((directory, pde & 7, pte), (parent.directory(), 7, frame | 0x267));
    let _child = parent.fork().unwrap();
    assert_eq!(walk(&parent, 0x2000).2, frame | 0xA65);
    assert_eq!([0, 0x3000].map(|at| walk(&parent, at)), [(directory, pde, 0); 2]);
    // No page table covers the first, and the second is a device's.
    assert_eq!(walk(&parent, 0xF000_0000), (directory, 0, 0));
    assert_eq!(walk(&parent, 0xFEE0_1000).2, 0xFEE0_107B);
}

#[test]
fn an_old_program_is_shown_sixteen_regions_and_no_later_kind() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    process.shmem_access(0).unwrap();
    let mut add = |n: u32| {
        process.map(&rustvm::Map { is_shared: n.is_multiple_of(2), ..anonymous(1) }).unwrap();
        computer.describe(|| process.directory())
    };
    assert_eq!(add(0).regions.map(|it| it.kind)[..2], [PMAP_DATA, PMAP_SHARED]);
    let full = (1..20).map(add).reduce(|_, later| later).unwrap();
    assert_eq!((full.region_count, full.regions.map(|it| it.kind)), (16, [PMAP_DATA; 16]));
    assert_eq!(process.regions().len(), 21);
}
