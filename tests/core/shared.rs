//! The pages of `shmem_access`.

use rustvm::Error::{BadNumber, NoRoom};
use rustvm::Violation;

use crate::sim::{Computer, EVERY_DEFERRAL, SHARED_PAGES, USERTOP, from_top};

/// Of the first four.
fn counts(computer: &Computer) -> [u32; 4] {
    [0, 1, 2, 3].map(|number| computer.shmem_count(number).unwrap())
}

#[test]
fn addresses_go_by_the_order_of_the_first_calls() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    let addresses = [2, 0, 2, 3, 1, 0].map(|number| process.shmem_access(number).unwrap());
    assert_eq!(
        addresses,
        [from_top(1), from_top(2), from_top(1), from_top(3), from_top(4), from_top(2)]
    );
    assert_eq!(counts(&computer), [1; 4]);
}

#[test]
fn other_numbers_are_refused() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    for number in [-1, SHARED_PAGES as i32, 256 + SHARED_PAGES as i32, i32::MIN, i32::MAX] {
        assert_eq!(process.shmem_access(number), Err(BadNumber));
        assert_eq!(computer.shmem_count(number), Err(BadNumber));
    }
}

#[test]
fn a_page_starts_as_zeros_and_outlives_its_users() {
    let computer = Computer::roomy();
    let mut first = computer.spawn().unwrap();
    for number in 0..4 {
        let address = first.shmem_access(number).unwrap();
        assert_eq!(first.read(address, 4096), Ok(vec![0; 4096]));
        first.write(address + 4092, &(100 + number).to_le_bytes()).unwrap();
    }
    drop(first);
    assert_eq!(counts(&computer), [0; 4]);

    let mut second = computer.spawn().unwrap();
    for number in [3, 1, 0, 2] {
        let address = second.shmem_access(number).unwrap();
        assert_eq!(second.word(address + 4092), 100 + number as u32);
    }
}

#[test]
fn fork_shares_the_pages_and_exit_drops_them() {
    for deferred in EVERY_DEFERRAL {
        let computer = Computer::new(40, deferred);
        let mut parent = computer.spawn().unwrap();
        parent.shmem_access(3).unwrap();
        let mut child = parent.fork().unwrap();
        assert_eq!(
            (child.shmem_access(0), child.shmem_access(3)),
            (Ok(from_top(2)), Ok(from_top(1)))
        );
        assert_eq!(counts(&computer), [1, 0, 0, 2]);

        parent.write(from_top(1), &[1]).unwrap();
        child.write(from_top(1) + 1, &[2]).unwrap();
        assert_eq!((parent.word(from_top(1)), child.word(from_top(1))), (0x201, 0x201));

        child.exit();
        assert_eq!(counts(&computer), [0, 0, 0, 1]);
        assert_eq!(child.read(from_top(1), 1), Err((Violation::Unmapped, from_top(1))));
        drop(child);
        assert_eq!(counts(&computer), [0, 0, 0, 1]);
    }
}

#[test]
fn the_heap_and_the_shared_pages_stop_each_other() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(USERTOP);
    assert_eq!(process.shmem_access(0), Err(NoRoom));
    process.resize(from_top(1) + 1).unwrap();
    assert_eq!(process.shmem_access(0), Err(NoRoom));
    assert_eq!(counts(&computer), [0; 4]);

    process.resize(from_top(1)).unwrap();
    assert_eq!(process.shmem_access(0), Ok(from_top(1)));
    assert_eq!(process.resize(from_top(1) + 1), Err(NoRoom));
    assert_eq!((process.shmem_access(1), process.shmem_access(0)), (Err(NoRoom), Ok(from_top(1))));
}
