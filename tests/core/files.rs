//! Shared maps of files, on a machine that uses the page cache. The model has the general case.

use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Error, Machine, Map, MappedFile, Space, Vm};

use crate::sim::{Computer, PAGE, Sim, anonymous, file, shared_file};

#[test]
fn maps_read_and_write_see_the_same_bytes_at_once() {
    let computer = Computer::roomy();
    let (mut one, mut other) = (computer.spawn().unwrap(), computer.spawn().unwrap());
    let here = one.map(&shared_file(3, 0, 2)).unwrap() + PAGE;
    let there = other.map(&shared_file(3, 1, 3)).unwrap();
    assert_eq!(one.frame_at(here), None, "a page gets its PTE on first touch");
    one.write(here, b"ab").unwrap();
    computer.write_file(3, PAGE + 1, b"c");
    assert_eq!([other.read(there, 2).unwrap(), computer.read_file(3, PAGE, 2)], [b"ac"; 2]);
    assert_eq!(one.futex_key(here).unwrap(), other.futex_key(there).unwrap());
    assert_eq!(computer.machine().file(3).reads, [0, 1, 2, 3]);
}

#[test]
fn one_process_can_map_a_page_at_two_addresses() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    let [here, there] = [(); 2].map(|()| process.map(&shared_file(3, 0, 1)).unwrap());
    process.write(here, b"a").unwrap();
    process.write(there + 1, b"b").unwrap();
    let mut child = process.fork().unwrap();
    process.unmap(here, PAGE).unwrap();
    child.write(here + 2, b"c").unwrap();
    drop(child);
    assert_eq!(process.read(there, 3).unwrap(), b"abc");
    process.unmap(there, PAGE).unwrap();
    assert_eq!(computer.machine().file(3).disk[..3], *b"abc");
    assert_eq!(computer.machine().file(3).reads, [0]);
}

#[test]
fn bytes_that_are_appended_under_a_map_are_seen_there_and_outlast_it() {
    let computer = Computer::roomy();
    let mut process = computer.spawn().unwrap();
    let at = process.map(&shared_file(1, 0, 2)).unwrap();
    process.write(at, b"x").unwrap();
    computer.write_file(1, 100, &[7; PAGE as usize]);
    assert_eq!(process.read(at + PAGE + 99, 2).unwrap(), [7, 0]);
    process.unmap(at, 2 * PAGE).unwrap();
    let disk = &computer.machine().file(1).disk;
    assert!(disk[0] == b'x' && disk[100..] == [7; PAGE as usize]);
}

#[test]
fn msync_writes_back_what_another_process_wrote() {
    let computer = Computer::roomy();
    let mut parent = computer.spawn().unwrap();
    let at = parent.map(&shared_file(2, 0, 2)).unwrap();
    let mut child = parent.fork().unwrap();
    child.write(at + PAGE, b"c").unwrap();
    parent.sync(at, 2 * PAGE).unwrap();
    let file = computer.machine().file(2).clone();
    assert_eq!((file.write_backs, file.disk[PAGE as usize]), (vec![1], b'c'));
}

#[test]
fn another_thread_changes_the_space_while_a_file_is_read_or_written_back() {
    let computer = Computer::roomy();
    let (machine, mut process) = (computer.machine(), computer.with_heap(0x2000));
    machine.has_threads.store(true, Relaxed);
    process.add_thread(&machine.threads[1]).unwrap();
    let directory = process.directory();
    let meanwhile = || {
        *machine.while_asleep.lock().unwrap() = Some(Box::new(move |vm: &Vm<Sim>| {
            let mut other = Space::from_raw(vm, directory);
            other.map(&Map { address: 0x9000, ..anonymous(1) }).unwrap();
            other.sbrk(1).and_then(|_| other.fork()).unwrap().into_raw();
            other.into_raw();
        }));
    };
    meanwhile();
    let at = process.map(&Map { address: 0x9000, ..shared_file(1, 0, 1) }).unwrap();
    assert_ne!(at, 0x9000, "the other thread took that place first");
    process.write(at, b"x").unwrap();
    meanwhile();
    process.unmap(at, PAGE).unwrap();
    assert_eq!((process.heap_end(), machine.file(1).disk[0]), (0x2002, b'x'));
}

/// Without the page cache each map counts as a file, so one file can fill the table.
#[test]
fn a_map_of_a_1024th_file_is_refused_until_another_has_gone() {
    let computer = Computer::new(2300, rustvm::Deferred::all());
    computer.machine().has_page_cache.store(false, Relaxed);
    let before = computer.available();
    let mut processes = Vec::from_iter((0..16).map(|_| computer.spawn().unwrap()));
    let places =
        Vec::from_iter((0..1023).map(|n| processes[n % 16].map(&shared_file(1, 0, 1)).unwrap()));

    let state = || (computer.available(), computer.machine().file(2).clone());
    let full = state();
    for is_shared in [true, false] {
        assert_eq!(
            processes[0].map(&Map { is_shared, ..shared_file(2, 0, 1) }),
            Err(Error::NoRoom)
        );
    }
    assert_eq!(state(), full);
    processes[1022 % 16].write(places[1022], b"x").unwrap();
    processes[1022 % 16].unmap(places[1022], PAGE).unwrap();
    assert_eq!(computer.machine().file(1).disk[0], b'x');
    assert!(processes[0].map(&shared_file(2, 0, 1)).is_ok());
    drop(processes);
    assert_eq!((computer.available(), computer.machine().file(1).references), (before, 0));
}

/// A kernel that was written before the page cache does not tell it of `read` and `write`.
mod without_the_page_cache {
    use super::*;

    fn computer() -> Computer {
        let computer = Computer::roomy();
        computer.machine().has_page_cache.store(false, Relaxed);
        assert!(!computer.machine().uses_page_cache());
        computer
    }

    #[test]
    fn each_map_is_a_copy_of_what_the_disk_had_and_a_child_shares_it() {
        let computer = computer();
        let mut parent = computer.spawn().unwrap();
        computer.write_file(2, 0, b"ab");
        let first = parent.map(&shared_file(2, 0, 1)).unwrap();
        parent.fork().unwrap().write(first, b"c").unwrap();
        parent.write(first, b"d").unwrap();
        computer.write_file(2, 1, b"e");
        let second = parent.map(&shared_file(2, 0, 1)).unwrap();
        let private = parent.map(&Map { file: file(2, 0), ..anonymous(1) }).unwrap();
        let found = [first, second, private].map(|at| parent.read(at, 2).unwrap());
        assert_eq!(found, [b"db", b"ce", b"ce"]);

        let mut child = parent.fork().unwrap();
        child.write(second, b"f").unwrap();
        assert_eq!(parent.read(second, 1).unwrap(), b"f");
    }

    #[test]
    fn a_map_that_was_only_read_undoes_no_write() {
        let computer = computer();
        let mut process = computer.spawn().unwrap();
        let at = process.map(&shared_file(2, 0, 2)).unwrap();
        process.read(at, 2 * PAGE).unwrap();
        computer.write_file(2, 0, b"new");
        drop(process);
        assert_eq!(computer.read_file(2, 0, 3), b"new");
    }
}

#[test]
fn only_the_written_pages_of_shared_maps_are_written_back_and_only_once() {
    for has_page_cache in [true, false] {
        let computer = Computer::roomy();
        computer.machine().has_page_cache.store(has_page_cache, Relaxed);
        let mut process = computer.spawn().unwrap();
        let shared = process.map(&shared_file(3, 0, 4)).unwrap();
        let private = process.map(&Map { file: file(3, 0), ..anonymous(1) }).unwrap();
        process.read(shared, 4 * PAGE).unwrap();
        process.write(shared + PAGE, b"s").and_then(|()| process.write(private, b"p")).unwrap();
        for _ in 0..2 {
            process.sync(private, 5 * PAGE).unwrap();
            assert_eq!(computer.machine().file(3).write_backs, [1]);
        }
        process.write(shared + 2 * PAGE, b"t").unwrap();
        drop(process.fork().unwrap());
        drop(process);
        let file = computer.machine().file(3).clone();
        assert_eq!((file.write_backs, file.references), (vec![1, 2], 0));
        assert_eq!([1, 2].map(|page| file.disk[page * PAGE as usize]), *b"st");
    }
}

#[test]
fn a_private_map_has_zeros_past_the_files_end_whatever_a_shared_map_put_there() {
    for size in 97..=100 {
        let computer = Computer::roomy();
        let mut process = computer.spawn().unwrap();
        let shared = process.map(&shared_file(1, 0, 1)).unwrap();
        process.write(shared + 96, &[7; 8]).unwrap();
        let file = file(1, 0).map(|file| MappedFile { size, ..file });
        let private = process.map(&Map { file, ..anonymous(1) }).unwrap();
        assert_eq!(process.read(private + size - 1, 5).unwrap(), [7, 0, 0, 0, 0]);
    }
}
