//! Threads of one space, each on its own CPU.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Access, Machine, Map, MappedFile, Rights, Space, Vm};

use crate::explore::{Process, Run, Work, explore, reuse_a_frame};
use crate::files::FILE;
use crate::machine::{CPU, Racing, step};

const HEAP: u32 = 0x1000;
const UNTOUCHED: u32 = 0x2000;
const MAP: u32 = 0x8000;
const ORIGINAL: u32 = 7;

struct Thread {
    vm: &'static Vm<Racing>,
    space: Process,
    /// A word that all can see, outside the space.
    flag: Arc<AtomicU32>,
}

impl Thread {
    /// Makes an access as the processor does, and says what the word held, unless it is forbidden.
    fn access(&mut self, address: u32, new: Option<u32>) -> Option<u32> {
        let access = if new.is_some() { Access::Write } else { Access::Read };
        loop {
            if let Some(word) = self.vm.machine().reach(self.space.directory(), address, access) {
                return Some(new.map_or(word.load(Relaxed), |new| word.swap(new, Relaxed)));
            }
            self.space.fault(address, access).ok()?;
        }
    }

    fn raise_flag(&self) {
        step();
        self.flag.store(1, Relaxed);
    }

    fn sees_flag(&self) -> bool {
        step();
        self.flag.load(Relaxed) != 0
    }
}

fn map(file: Option<MappedFile>) -> Map {
    let (size, rights) = (0x1000, Rights::READ_WRITE);
    Map { address: MAP, is_fixed: true, size, rights, is_shared: file.is_some(), file }
}

/// A heap with one page written and one untouched, and a map that is written.
fn process(run: &Run, file: Option<MappedFile>) -> Process {
    let mut process = run.keep(Space::new(run.vm).unwrap());
    process.resize(0x3000).unwrap();
    process.map(&map(file)).unwrap();
    [HEAP, MAP].iter().for_each(|&at| process.copy_out(at, &ORIGINAL.to_le_bytes()).unwrap());
    process
}

/// Runs the bodies at once, each with both pages in its TLB. Then only the first thread is left.
fn race<const N: usize>(run: &Run, process: &mut Process, bodies: [fn(&mut Thread); N]) {
    let (vm, directory, flag) = (run.vm, process.directory(), Arc::default());
    vm.machine().threads[1..N].iter().for_each(|thread| process.add_thread(thread).unwrap());
    let on = |cpu| {
        CPU.with(|it| it.set(cpu));
        ManuallyDrop::new(Space::from_raw(vm, directory))
    };
    run.race(std::array::from_fn::<Work, N, _>(|cpu| {
        let (body, mut thread) =
            (bodies[cpu], Thread { vm, space: on(cpu), flag: Arc::clone(&flag) });
        [HEAP, MAP].iter().for_each(|&at| assert_eq!(thread.access(at, None), Some(ORIGINAL)));
        Box::new(move || {
            CPU.with(|it| it.set(cpu));
            body(&mut thread);
        })
    }));
    (1..N).for_each(|cpu| on(cpu).exit());
    on(0).forget_strings();
    assert!(!process.has_threads());
}

fn write_until_told(thread: &mut Thread, address: u32) {
    let is_late = thread.sees_flag();
    let old = thread.access(address, Some(1));
    assert!(old.is_none_or(|old| old == ORIGINAL && !is_late), "an old right was used");
}

#[test]
fn a_write_meets_munmap() {
    explore(3, |run| {
        let unmap = |it: &mut Thread| {
            it.space.unmap(MAP, 0x1000).unwrap();
            it.raise_flag();
            reuse_a_frame(it.vm);
        };
        race(run, &mut process(run, None), [unmap, |it| write_until_told(it, MAP)]);
    });
}

#[test]
fn a_write_meets_mprotect() {
    explore(3, |run| {
        let protect = |it: &mut Thread| {
            it.space.protect(HEAP, 0x1000, Rights::READ).unwrap();
            it.raise_flag();
        };
        race(run, &mut process(run, None), [protect, |it| write_until_told(it, HEAP)]);
    });
}

#[test]
fn a_write_meets_a_shrinking_heap() {
    explore(3, |run| {
        let shrink = |it: &mut Thread| {
            it.space.resize(HEAP).unwrap();
            it.raise_flag();
            reuse_a_frame(it.vm);
        };
        race(run, &mut process(run, None), [shrink, |it| write_until_told(it, HEAP)]);
    });
}

#[test]
fn a_first_touch_meets_a_shrinking_heap() {
    explore(3, |run| {
        let touch =
            |it: &mut Thread| assert!(matches!(it.access(UNTOUCHED, Some(1)), None | Some(0)));
        let mut process = process(run, None);
        race(run, &mut process, [|it| it.space.resize(UNTOUCHED).unwrap(), touch]);
        assert_eq!(process.frame_of(UNTOUCHED), None);
    });
}

#[test]
fn a_write_meets_fork() {
    explore(2, |run| {
        let fork = |it: &mut Thread| {
            let mut child = ManuallyDrop::new(it.space.fork().unwrap());
            let [first, then] = [(); 2].map(|()| child.fetch_word(HEAP));
            assert_eq!(first, then, "a write reached the child");
            drop(ManuallyDrop::into_inner(child));
        };
        let mut process = process(run, None);
        race(run, &mut process, [fork, |it| _ = it.access(HEAP, Some(1)).unwrap()]);
        assert_eq!(process.fetch_word(HEAP), Ok(1));
    });
}

#[test]
fn two_threads_touch_one_page() {
    explore(3, |run| {
        let mut process = process(run, None);
        let first = |it: &mut Thread| assert_eq!(it.access(UNTOUCHED, Some(1)), Some(0));
        race(
            run,
            &mut process,
            [first, |it| assert_eq!(it.access(UNTOUCHED + 4, Some(2)), Some(0))],
        );
        let words = [0, 4].map(|at| process.fetch_word(UNTOUCHED + at));
        assert_eq!(words, [Ok(1), Ok(2)], "a write was lost");
    });
}

/// One thread causes the copy, a second finds it in the tables, and a third has the original in its TLB.
#[test]
fn a_copy_is_seen_by_all_at_once() {
    explore(2, |run| {
        let mut process = process(run, None);
        let mut child = run.keep(process.fork().unwrap());
        let write = |it: &mut Thread| {
            it.vm.machine().flush_all(it.space.directory());
            it.access(HEAP, Some(1)).unwrap();
            it.raise_flag();
        };
        let read = |it: &mut Thread| {
            let is_written = it.sees_flag();
            assert!(it.access(HEAP, None) == Some(1) || !is_written, "a write was not seen");
        };
        race(run, &mut process, [|it| _ = it.access(HEAP + 4, Some(2)), write, read]);
        assert_eq!([0, 4].map(|at| process.fetch_word(HEAP + at)), [Ok(1), Ok(2)]);
        assert_eq!(child.fetch_word(HEAP), Ok(ORIGINAL));
    });
}

#[test]
fn two_threads_move_the_break() {
    explore(3, |run| {
        let mut process = process(run, None);
        let (free, reserved) = run.accounts();
        race(
            run,
            &mut process,
            [|it| it.space.resize(0x4000).unwrap(), |it| it.space.resize(0x5000).unwrap()],
        );
        assert_eq!(run.accounts(), (free, reserved + (process.heap_end() - 0x3000) / 0x1000));
    });
}

fn unmap_and_reuse(thread: &mut Thread) {
    thread.space.unmap(MAP, 0x1000).unwrap();
    reuse_a_frame(thread.vm);
}

#[test]
fn a_copy_out_meets_munmap() {
    explore(3, |run| {
        race(
            run,
            &mut process(run, None),
            [unmap_and_reuse, |it| _ = it.space.copy_out(MAP, &[1; 4])],
        );
    });
}

#[test]
fn a_checked_buffer_meets_munmap() {
    explore(2, |run| {
        let system_call = |it: &mut Thread| {
            let (machine, mut directory) = (it.vm.machine(), it.space.directory());
            let mut is_allowed = it.space.allows(MAP, 4, Access::Write).is_ok();
            while is_allowed {
                if let Some(word) = machine.reach(directory, MAP, Access::Write) {
                    assert!(
                        matches!(word.swap(1, Relaxed), 0 | ORIGINAL),
                        "another's data was shown"
                    );
                    is_allowed = false;
                } else if it.space.fault(MAP, Access::Write).is_err() {
                    directory = it.space.scratch_for(MAP).unwrap();
                }
            }
        };
        let mut process = process(run, None);
        race(run, &mut process, [unmap_and_reuse, system_call]);
        assert_eq!(process.frame_of(MAP), None);
    });
}

#[test]
fn two_threads_fetch_strings() {
    fn fetch(thread: &mut Thread, address: u32, wanted: u8) {
        thread.space.forget_strings();
        let (copy, _) = thread.space.fetch_string(address).unwrap();
        step();
        let word = thread.vm.machine().word(copy.get()).load(Relaxed);
        assert_eq!(word as u8, wanted, "a thread got another's string");
    }
    explore(2, |run| {
        race(
            run,
            &mut process(run, None),
            [|it| fetch(it, HEAP, ORIGINAL as u8), |it| fetch(it, UNTOUCHED, 0)],
        );
    });
}

#[test]
fn a_write_meets_the_last_write_back() {
    explore(3, |run| {
        let write = |it: &mut Thread| {
            let worked = it.access(MAP, Some(1)).is_some();
            while !it.sees_flag() {
                it.vm.machine().pause();
            }
            assert_eq!(it.vm.machine().disk[0].load(Relaxed), if worked { 1 } else { ORIGINAL });
        };
        let unmap = |it: &mut Thread| {
            it.space.unmap(MAP, 0x1000).unwrap();
            it.raise_flag();
        };
        race(run, &mut process(run, Some(FILE)), [unmap, write]);
    });
}

/// The new map covers a gap, which the heap wants too.
#[test]
fn sbrk_under_the_files_lock_meets_a_fixed_map() {
    explore(2, |run| {
        let replace = |it: &mut Thread| {
            _ = it.space.map(&Map { address: MAP - 0x1000, size: 0x2000, ..map(None) })
        };
        let grow =
            |it: &mut Thread| _ = it.vm.machine().under_the_files_lock(|| it.space.resize(MAP));
        let mut process = process(run, Some(FILE));
        race(run, &mut process, [replace, grow]);
        let below = run.vm.describe_region(|| process.directory(), MAP - 0x1000).unwrap();
        assert_ne!(below.end > MAP, process.heap_end() == MAP, "just one of them must get the gap");
    });
}

/// Both maps can be written, so at no moment may the page be missing or read-only.
#[test]
fn a_write_meets_a_fixed_map_over_its_file_map() {
    explore(2, |run| {
        let replace = |it: &mut Thread| _ = it.space.map(&map(Some(FILE))).unwrap();
        let write = |it: &mut Thread| {
            assert_eq!(it.access(MAP, Some(1)), Some(ORIGINAL), "the thread would be killed");
        };
        let mut process = process(run, Some(FILE));
        race(run, &mut process, [replace, write]);
        process.unmap(MAP, 0x1000).unwrap();
        assert_eq!(run.vm.machine().disk[0].load(Relaxed), 1, "the write was lost");
    });
}

/// The disk stays stalled until these calls have returned, so if one waited the run would never end.
fn change_the_space_while_another_sleeps(thread: &mut Thread) {
    let machine = thread.vm.machine();
    while !machine.has_sleeper.load(Relaxed) {
        machine.pause();
    }
    thread.space.map(&Map { is_fixed: false, ..map(None) }).unwrap();
    thread.space.sbrk(0x1000).unwrap();
    let child = ManuallyDrop::new(thread.space.fork().unwrap());
    machine.disk_is_stalled.store(false, Relaxed);
    drop(ManuallyDrop::into_inner(child));
}

fn sleep_in(run: &Run, file: Option<MappedFile>, call: fn(&mut Thread)) {
    let mut process = process(run, file);
    run.vm.machine().disk_is_stalled.store(true, Relaxed);
    race(run, &mut process, [call, change_the_space_while_another_sleeps]);
}

#[test]
fn a_thread_that_sleeps_in_mmap_delays_no_other() {
    explore(1, |run| sleep_in(run, None, |it| _ = it.space.map(&map(Some(FILE))).unwrap()));
}

#[test]
fn a_thread_that_sleeps_in_msync_delays_no_other() {
    explore(1, |run| sleep_in(run, Some(FILE), |it| it.space.sync(MAP, 0x1000).unwrap()));
}

#[test]
fn a_thread_that_sleeps_in_munmap_delays_no_other() {
    explore(1, |run| sleep_in(run, Some(FILE), |it| it.space.unmap(MAP, 0x1000).unwrap()));
}
