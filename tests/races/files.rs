//! Processes that meet in the page cache: a file's first map, its last unmap, a write-back, and the
//! kernel's own `read` and `write`.
//!
//! The file has two words. Where two CPUs write, each has a word of its own, so neither may be lost.

use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Map, MappedFile, Rights, Space, Vm};

use crate::explore::{Process, Run, explore, reuse_a_frame};
use crate::machine::{ON_DISK, Racing, step};

pub const FILE: MappedFile = MappedFile { name: 1, offset: 0, size: 8, is_writable: true };
const AT: u32 = 0x8000;

fn map(process: &mut Process) {
    let (size, rights, file) = (0x1000, Rights::READ_WRITE, Some(FILE));
    process.map(&Map { address: AT, is_fixed: true, size, rights, is_shared: true, file }).unwrap();
}

fn unmap(process: &mut Process) {
    process.unmap(AT, 0x1000).unwrap();
}

fn sync(process: &mut Process) {
    process.sync(AT, 0x1000).unwrap();
}

fn store(process: &mut Process, word: u32, value: u32) {
    process.copy_out(AT + 4 * word, &value.to_le_bytes()).unwrap();
}

fn load(process: &mut Process) -> [u32; 2] {
    [AT, AT + 4].map(|at| process.fetch_word(at).unwrap())
}

/// The kernel's `read`, of the first word.
fn read(vm: &Vm<Racing>) -> u32 {
    let machine = vm.machine();
    machine.under_the_files_lock(|| {
        let cached = vm.cached_byte(FILE.name, 0);
        step();
        cached.map_or(&machine.disk[0], |at| machine.word(at.get())).load(Relaxed)
    })
}

/// The kernel's `write`, of the second word.
fn write(vm: &Vm<Racing>, value: u32) {
    let machine = vm.machine();
    machine.under_the_files_lock(|| {
        if let Some(at) = vm.cached_byte(FILE.name, 4) {
            step();
            machine.word(at.get()).store(value, Relaxed);
        }
        step();
        machine.disk[1].store(value, Relaxed);
    });
}

fn disk(vm: &Vm<Racing>) -> [u32; 2] {
    vm.machine().disk.each_ref().map(|word| word.load(Relaxed))
}

fn process(run: &Run) -> Process {
    run.keep(Space::new(run.vm).unwrap())
}

/// A process that has written 1 to the first word, through a map. The disk does not have that yet.
fn writer(run: &Run) -> Process {
    let mut process = process(run);
    map(&mut process);
    store(&mut process, 0, 1);
    process
}

#[test]
fn two_first_maps_meet() {
    explore(2, |run| {
        let processes = [process(run), process(run)];
        run.race([0, 1].map(|word| {
            let mut process = run.handle(&processes[word as usize]);
            Box::new(move || {
                map(&mut process);
                store(&mut process, word, word + 1);
            }) as _
        }));
        assert_eq!(processes.map(|mut it| load(&mut it)), [[1, 2]; 2], "the maps differ");
    });
}

#[test]
fn a_first_map_meets_the_kernels_write() {
    explore(3, |run| {
        let (vm, mut process) = (run.vm, process(run));
        let mut handle = run.handle(&process);
        run.race([Box::new(move || map(&mut handle)), Box::new(move || write(vm, 2))]);
        assert_eq!(load(&mut process), [ON_DISK, 2], "the map has an old word");
    });
}

/// A second process maps the file, writes to it and unmaps it, while the first does `act`.
fn a_visit_meets(run: &Run, act: fn(&mut Process)) {
    let (mut first, mut visitor) = (writer(run), process(run));
    let visit = move || {
        map(&mut visitor);
        assert_eq!(load(&mut visitor), [1, ON_DISK], "the new map has an old word");
        store(&mut visitor, 1, 2);
        unmap(&mut visitor);
    };
    run.race([Box::new(move || act(&mut first)), Box::new(visit)]);
    assert_eq!(disk(run.vm), [1, 2], "a write was lost");
}

#[test]
fn a_new_map_meets_the_last_unmap() {
    explore(2, |run| a_visit_meets(run, unmap));
}

#[test]
fn a_new_map_meets_a_write_back() {
    explore(2, |run| a_visit_meets(run, sync));
}

#[test]
fn the_last_unmap_meets_the_kernels_read_and_write() {
    explore(2, |run| {
        let (vm, mut leaver) = (run.vm, writer(run));
        let leave = move || {
            unmap(&mut leaver);
            // The index's frame was freed last, and the page's just before it.
            let index = vm.lend_frame().unwrap();
            reuse_a_frame(vm);
            vm.take_back_frame(index).unwrap();
        };
        let read_and_write = move || {
            assert_eq!(read(vm), 1, "`read` gave another word than the map's");
            write(vm, 2);
        };
        run.race([Box::new(leave), Box::new(read_and_write)]);
        assert_eq!(disk(vm), [1, 2], "a write was lost");
    });
}

#[test]
fn the_last_unmap_meets_a_write_back() {
    explore(2, |run| {
        let (vm, mut leaver, mut syncer) = (run.vm, writer(run), process(run));
        map(&mut syncer);
        let sync_and_leave = move || {
            sync(&mut syncer);
            assert_eq!(disk(vm)[0], 1, "msync returned before the disk had the page");
            unmap(&mut syncer);
        };
        run.race([Box::new(move || unmap(&mut leaver)), Box::new(sync_and_leave)]);
        assert_eq!(vm.cached_byte(FILE.name, 0), None, "the page stayed in the cache");
    });
}

#[test]
fn a_write_back_meets_the_kernels_read_and_write() {
    explore(3, |run| {
        let (vm, mut syncer) = (run.vm, writer(run));
        let write_and_read = move || {
            write(vm, 2);
            assert_eq!(read(vm), 1);
        };
        run.race([Box::new(move || sync(&mut syncer)), Box::new(write_and_read)]);
        assert_eq!(disk(vm), [1, 2], "an older word replaced a newer");
    });
}
