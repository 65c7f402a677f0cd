//! Operations that overlap on different CPUs, run on the real core in every order by loom.
//!
//! A CPU can be overtaken wherever the core calls its `Machine`: at each table, at each end of the
//! lock, and in the middle of a copy. Memory is sequentially consistent here.

#![allow(clippy::disallowed_methods)]

mod explore;
mod files;
mod machine;
mod planted;
mod threads;

use std::mem::ManuallyDrop;

use explore::{Process, Run, Work, explore};
use rustvm::contract::{PMAP_HEAP, pmap_region};
use rustvm::{Access, Space};

/// The first and last words of one page, which a copy reaches at different moments.
const WORDS: [u32; 2] = [0x1000, 0x1FFC];
const ORIGINAL: u32 = 7;

/// A process with one page written and one untouched.
fn parent(run: &Run) -> Process {
    let mut parent = run.keep(Space::new(run.vm).unwrap());
    parent.resize(0x3000).unwrap();
    WORDS.iter().for_each(|&at| parent.copy_out(at, &ORIGINAL.to_le_bytes()).unwrap());
    parent
}

fn child(run: &Run, parent: &mut Process) -> Process {
    run.keep(parent.fork().unwrap())
}

/// Writes one of the two words. The other must still be the original, whoever else writes it.
fn write(mut process: Process, which: usize, value: u32) -> Work {
    Box::new(move || {
        process.fault(WORDS[which], Access::Write).unwrap();
        process.copy_out(WORDS[which], &value.to_le_bytes()).unwrap();
        let found = [WORDS[which], WORDS[1 - which]].map(|at| process.fetch_word(at).unwrap());
        assert_eq!(found, [value, ORIGINAL], "one process saw another's write");
    })
}

/// Asks for `pmap` of a process, and gives its heap to `check`.
fn inspect(run: &Run, process: &Process, check: fn(Option<&pmap_region>)) -> Work {
    let (vm, directory) = (run.vm, process.directory());
    Box::new(move || {
        let map = vm.describe(|| directory);
        assert!(map.reserved_pages <= map.free_pages);
        check(map.regions[..map.region_count as usize].iter().find(|at| at.kind == PMAP_HEAP));
    })
}

fn pages(heap: &pmap_region) -> [u32; 3] {
    [heap.resident, heap.copy_on_write, heap.untouched]
}

#[test]
fn two_processes_write_one_page() {
    explore(3, |run| {
        let mut parent = parent(run);
        let child = child(run, &mut parent);
        let (free, reserved) = run.accounts();
        run.race([write(parent, 0, 1), write(child, 1, 2)]);
        assert_eq!(run.accounts(), (free - 1, reserved - 1), "there must be one copy");
    });
}

#[test]
fn three_processes_write_one_page() {
    explore(1, |run| {
        let mut parent = parent(run);
        let [first, second] = [(); 2].map(|()| child(run, &mut parent));
        let (free, reserved) = run.accounts();
        run.race([write(parent, 0, 1), write(first, 1, 2), write(second, 1, 3)]);
        assert_eq!(run.accounts(), (free - 2, reserved - 2), "there must be two copies");
    });
}

#[test]
fn a_write_meets_the_other_sides_exit() {
    explore(3, |run| {
        let mut parent = parent(run);
        let (vm, mut child) = (run.vm, child(run, &mut parent));
        let (free, reserved) = run.accounts();
        // If the exit frees the frame too soon, it is the next to be handed out.
        let exit_and_scribble = move || {
            child.exit();
            let frame = vm.lend_frame().unwrap();
            rustvm::Machine::zero(vm.machine(), frame);
            vm.take_back_frame(frame).unwrap();
        };
        run.race([write(parent, 0, 1), Box::new(exit_and_scribble)]);
        let (now_free, now_reserved) = run.accounts();
        assert!(now_free >= free && now_reserved == reserved - 2);
    });
}

#[test]
fn a_write_meets_the_other_sides_fork() {
    explore(2, |run| {
        let mut parent = parent(run);
        let mut child = child(run, &mut parent);
        let fork_and_write = move || {
            let mut grandchild = ManuallyDrop::new(child.fork().unwrap());
            write(child, 1, 2)();
            assert_eq!(grandchild.fetch_word(WORDS[1]), Ok(ORIGINAL));
            drop(ManuallyDrop::into_inner(grandchild));
        };
        run.race([write(parent, 0, 1), Box::new(fork_and_write)]);
    });
}

#[test]
fn fork_meets_pmap() {
    explore(3, |run| {
        let mut parent = parent(run);
        let look = inspect(run, &parent, |heap| {
            assert!(matches!(heap.map(pages), Some([1, 0, 1] | [0, 1, 1])), "{heap:?}");
        });
        run.race([Box::new(move || drop(parent.fork().unwrap())), look]);
    });
}

#[test]
fn faults_and_an_exit_meet_pmap() {
    explore(2, |run| {
        let mut parent = parent(run);
        let mut child = child(run, &mut parent);
        let look = inspect(run, &child, |heap| {
            let states = [[0, 1, 1], [1, 0, 1], [2, 0, 0]];
            assert!(heap.is_none_or(|heap| states.contains(&pages(heap))), "{heap:?}");
        });
        let touch_and_exit = move || {
            [0x1000, 0x2000].iter().for_each(|&at| child.fault(at, Access::Write).unwrap());
            child.exit();
        };
        run.race([Box::new(touch_and_exit), look]);
    });
}

#[test]
fn counts_meet_exit() {
    explore(3, |run| {
        let (vm, mut parent) = (run.vm, parent(run));
        [0, 1].iter().for_each(|&number| _ = parent.shmem_access(number).unwrap());
        let mut child = child(run, &mut parent);
        // An exit leaves both pages at one stroke, and the parent's fork adds to both.
        let count_and_fork = move || {
            let seen = [0, 1, 0].map(|number| vm.shmem_count(number).unwrap());
            assert!(seen.is_sorted_by(|a, b| a >= b) && seen[0] <= 2 && seen[2] >= 1, "{seen:?}");
            drop(parent.fork().unwrap());
        };
        run.race([Box::new(move || child.exit()), Box::new(count_and_fork)]);
        assert_eq!([0, 1].map(|number| vm.shmem_count(number)), [Ok(1); 2]);
    });
}
