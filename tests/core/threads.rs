//! The pool's lock, with each of the host's threads as a CPU; and a space's own threads, in turn.

use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, mpsc};
use std::thread;

use rustvm::{Access, Deferred, Error, Frame, Rights, Space};

use crate::sim::{Computer, Mode, PAGE, Process, SCRATCH_FRAMES, Sim, USERTOP, anonymous};

const CPUS: u32 = 4;
const ROUNDS: u32 = 100;

/// Siblings race to copy and release the same frames, and to join and leave the same shared page.
#[test]
fn counts_and_contents_survive_several_cpus() {
    let computer = &Computer::multiprocessor(120);
    let before = computer.available();
    let mut parent = computer.with_heap(0x4000);
    parent.write(0x1FFC, [7u32, 8].map(u32::to_le_bytes).as_flattened()).unwrap();
    let shared = parent.shmem_access(0).unwrap();
    let barrier = &Barrier::new(CPUS as usize);

    thread::scope(|scope| {
        for cpu in 0..CPUS {
            let mut process = parent.fork().unwrap();
            scope.spawn(move || {
                barrier.wait();
                for round in 1..=ROUNDS {
                    let mut child = process.fork().unwrap();
                    let lent = computer.lend_frame().unwrap();
                    child.write(0x1FFC, &(100 + cpu).to_le_bytes()).unwrap();
                    child.write(shared + 4 * cpu, &round.to_le_bytes()).unwrap();
                    child.shmem_access(1).unwrap();
                    computer.take_back_frame(lent).unwrap();
                    assert_eq!(
                        [0x1FFC, 0x2000, 0x3000].map(|at| child.word(at)),
                        [100 + cpu, 8, 0]
                    );
                    assert_eq!(process.word(0x1FFC), 7);
                }
            });
        }
    });

    assert!((0..CPUS).all(|cpu| parent.word(shared + 4 * cpu) == ROUNDS));
    assert_eq!((computer.shmem_count(0), computer.shmem_count(1)), (Ok(1), Ok(0)));
    drop(parent);
    assert_eq!((computer.available(), computer.counters().reserved_pages), (before, 0));
}

#[test]
fn a_space_is_named_for_pmap_under_the_lock() {
    let computer = Computer::roomy();
    computer.describe(|| {
        assert!(Sim::interrupts_are_masked());
        computer.observer
    });
    assert!(!Sim::interrupts_are_masked());
}

fn with_threads() -> Computer {
    let computer = Computer::roomy();
    computer.machine().has_threads.store(true, Relaxed);
    computer
}

#[test]
fn a_second_thread_needs_a_machine_with_threads_deferred_work_and_memory() {
    let computer = Computer::roomy();
    let (machine, mut process) = (computer.machine(), computer.with_heap(0x2000));
    assert_eq!(process.add_thread(&machine.threads[1]), Err(Error::BadNumber));
    machine.has_threads.store(true, Relaxed);
    computer.defer(Deferred::ZEROING);
    assert_eq!(process.add_thread(&machine.threads[1]), Err(Error::BadNumber));
    computer.defer(Deferred::all());

    let lent = computer.leave(SCRATCH_FRAMES);
    assert_eq!(process.add_thread(&machine.threads[1]), Err(Error::NoMemory));
    assert!(!process.has_threads() && process.kernel_address(0x1000).is_ok());
    computer.take_back_frame(lent[0]).unwrap();
    assert_eq!((process.add_thread(&machine.threads[1]), computer.available()), (Ok(()), 0));
    assert_eq!(process.kernel_address(0x1000), Err(Error::BadAddress));
    // With no frame to spare, a first touch still has its reservation.
    process.resize(0x1000).and_then(|()| process.resize(0x2000)).unwrap();
    assert_eq!(process.word(0x1000), 0);
}

#[test]
fn the_last_thread_drops_the_pages_and_the_scratch_memory_goes_with_the_space() {
    let computer = with_threads();
    let (machine, before) = (computer.machine(), computer.available());
    let mut process = computer.with_heap(0x2000);
    assert_eq!(process.scratch_for(0x5000), None);
    process.shmem_access(0).unwrap();
    process.add_thread(&machine.threads[1]).unwrap();
    assert_eq!([0, USERTOP].map(|at| process.scratch_for(at)), [None; 2]);

    let scratch = process.scratch_for(0x5000).unwrap();
    assert_eq!(process.scratch_for(0x6000), Some(scratch));
    let reach = |at, mode| machine.translate(scratch, at, mode, Access::Write);
    let frame = reach(0x1000, Mode::Kernel).unwrap();
    assert_eq!(
        [reach(USERTOP - 0x1000, Mode::Kernel), reach(0x1000, Mode::User)],
        [Some(frame), None]
    );
    assert!(machine.ram.holds(frame, &[0; _]));
    assert_eq!(machine.walk(scratch, USERTOP), machine.walk(process.directory(), USERTOP));

    process.exit();
    assert_eq!(computer.shmem_count(0), Ok(1));
    machine.is_newcomer.store(true, Relaxed);
    process.exit();
    assert_eq!(computer.shmem_count(0), Ok(0));
    drop(process);
    assert_eq!((computer.available(), computer.counters().reserved_pages), (before, 0));
}

#[test]
fn a_thread_that_runs_out_of_memory_does_not_doom_the_next() {
    let computer = with_threads();
    computer.overcommit(true);
    let (machine, mut process) = (computer.machine(), computer.with_heap(0x2000));
    process.add_thread(&machine.threads[1]).unwrap();
    computer.leave(0);
    assert_eq!(process.fault(0x1000, Access::Read), Err(Error::NoMemory));
    assert_eq!(process.out_of_memory_at(), Some(0x1000));
    process.exit();

    machine.is_newcomer.store(true, Relaxed);
    assert_eq!(process.out_of_memory_at(), None);
    process.forget_strings();
    assert_eq!((process.has_threads(), process.out_of_memory_at()), (false, None));
}

#[test]
fn a_word_has_one_futex_key_for_all_who_can_reach_it() {
    let computer = Computer::roomy();
    let (mut one, mut other) = (computer.with_heap(0x2000), computer.with_heap(0x2000));
    let private = one.futex_key(0x1004).unwrap();
    let mut child = one.fork().unwrap();
    assert_eq!(one.futex_key(0x1004), Ok(private));
    for stranger in [one.futex_key(0x1008), other.futex_key(0x1004), child.futex_key(0x1004)] {
        assert_ne!(stranger.unwrap(), private);
    }
    other.shmem_access(1).unwrap();
    let [here, there] = [one.shmem_access(0).unwrap(), other.shmem_access(0).unwrap()];
    assert_eq!(one.futex_key(here).unwrap(), other.futex_key(there).unwrap());
    assert_ne!(one.futex_key(here), other.futex_key(here));
    assert_eq!([0, 0x1001, 0x2000].map(|at| one.futex_key(at)), [Err(Error::BadAddress); 3]);
}

/// A process with a page of heap, and a second thread.
fn two_threads(computer: &Computer) -> Process<'_> {
    let mut process = computer.with_heap(0x2000);
    process.add_thread(&computer.machine().threads[1]).unwrap();
    process
}

#[test]
fn other_cpus_flush_when_a_right_or_a_frame_goes_and_only_then() {
    let computer = with_threads();
    let flushed = || computer.machine().shootdowns.swap(0, Relaxed) > 0;
    let mut process = two_threads(&computer);
    let map = process.map(&anonymous(1)).unwrap();
    [0x1000, map].into_iter().for_each(|at| process.write(at, b"a").unwrap());
    process.resize(0x3000).and_then(|()| process.resize(0x2001)).unwrap();
    assert!(!flushed());

    let mut child = process.fork().unwrap();
    assert!(flushed());
    child.write(map, b"b").and_then(|()| child.write(0x2000, b"b")).unwrap();
    child.unmap(map, PAGE).unwrap();
    assert!(!flushed());
    assert!(process.write(0x1000, b"c").is_ok() && flushed());
    assert!(process.protect(map, PAGE, Rights::READ).is_ok() && flushed());
    assert!(process.unmap(map, PAGE).is_ok() && flushed());
    assert!(process.resize(0x1000).is_ok() && flushed());
}

#[test]
fn each_thread_has_its_own_strings() {
    let computer = with_threads();
    let mut process = two_threads(&computer);
    process.write(0x1000, b"one").unwrap();
    let mut place = |is_newcomer, begins_call| {
        computer.machine().is_newcomer.store(is_newcomer, Relaxed);
        if begins_call {
            process.forget_strings();
        }
        process.fetch_string(0x1000).unwrap().0.get()
    };
    let [first, second] = [place(false, true), place(true, true)];
    assert_ne!(first / PAGE, second / PAGE);
    assert_eq!([place(false, false), place(true, true)], [first + 4, second]);
    assert!(process.has_threads());
}

#[test]
fn scratch_memory_is_reserved_until_the_last_thread_has_gone() {
    let computer = with_threads();
    let mut process = two_threads(&computer);
    let reserved = || computer.counters().reserved_pages;
    let before = reserved();
    process.exit();
    assert_eq!(reserved(), before);
    computer.machine().is_newcomer.store(true, Relaxed);
    process.forget_strings();
    assert_eq!(reserved(), before - SCRATCH_FRAMES);
}

/// A parent and its child, who have written to their one page of heap and not yet parted over it.
fn parent_and_child() -> (&'static Computer, Process<'static>, Process<'static>) {
    let computer = Box::leak(Box::new(Computer::multiprocessor(60)));
    let mut parent = computer.with_heap(0x2000);
    parent.write(0x1000, b"a").unwrap();
    let child = parent.fork().unwrap();
    (computer, parent, child)
}

/// Has another CPU act on a space in the middle of the copy for a write, and says whether it waited.
fn waits_for_the_copy(
    computer: &'static Computer,
    writer: &mut Process,
    space: Frame,
    act: fn(&mut Space<Sim>),
) -> bool {
    let (machine, (sender, started)) = (computer.machine(), mpsc::channel());
    *machine.while_copying.lock().unwrap() = Some(Box::new(move || {
        let run = move || act(&mut ManuallyDrop::new(Space::from_raw(computer, space)));
        machine.pauses.store(0, Relaxed);
        let cpu = thread::spawn(run);
        while !cpu.is_finished() && machine.pauses.load(Relaxed) == 0 {
            thread::yield_now();
        }
        sender.send((!cpu.is_finished(), cpu)).unwrap();
    }));
    writer.write(0x1000, b"b").unwrap();
    let (has_waited, cpu) = started.try_recv().unwrap();
    cpu.join().unwrap();
    has_waited
}

#[test]
fn the_last_reference_waits_for_a_copier_and_then_keeps_the_frame() {
    let (computer, mut parent, mut child) = parent_and_child();
    let original = child.frame_at(0x1000);
    let write = |child: &mut Space<Sim>| child.fault(0x1000, Access::Write).unwrap();
    assert!(waits_for_the_copy(computer, &mut parent, child.directory(), write));
    assert_eq!((child.frame_at(0x1000), child.read(0x1000, 1).unwrap()), (original, vec![b'a']));
}

#[test]
fn two_of_three_processes_copy_at_once() {
    let (computer, mut parent, child) = parent_and_child();
    let _third = parent.fork().unwrap();
    let write = |child: &mut Space<Sim>| child.fault(0x1000, Access::Write).unwrap();
    assert!(!waits_for_the_copy(computer, &mut parent, child.directory(), write));
}

#[test]
fn a_process_that_goes_during_a_copy_leaves_the_frame_to_the_copier() {
    let (computer, mut parent, child) = parent_and_child();
    assert!(!waits_for_the_copy(computer, &mut parent, child.directory(), |child| child.exit()));
    assert_eq!(parent.read(0x1000, 1).unwrap(), b"b");
    drop((parent, child));
    assert_eq!(computer.available(), Computer::multiprocessor(60).available());
}

#[test]
fn a_thread_waits_for_another_threads_fault() {
    let acts: [fn(&mut Space<Sim>); 3] = [
        |space| space.check(0x1000, 1, Access::Read).unwrap(),
        |space| space.resize(0x1001).unwrap(),
        |space| assert_eq!(space.sync(0x1000, PAGE), Ok(())),
    ];
    for act in acts {
        let (computer, mut parent, _child) = parent_and_child();
        computer.machine().has_threads.store(true, Relaxed);
        parent.add_thread(&computer.machine().threads[1]).unwrap();
        let space = parent.directory();
        assert!(waits_for_the_copy(computer, &mut parent, space, act));
    }
}

#[test]
fn a_thread_that_is_cancelled_gives_back_all_that_it_cost() {
    let computer = with_threads();
    let (thread, mut process) = (&computer.machine().threads[1], computer.with_heap(0x2000));
    let before = computer.available();
    process.add_thread(thread).unwrap();
    process.cancel_thread(thread);
    assert!(thread.iter().all(|word| word.load(Relaxed) == 0));
    process.forget_strings();
    assert_eq!((process.has_threads(), computer.available()), (false, before));

    process.add_thread(thread).unwrap();
    process.cancel_thread(thread);
    process.exit();
    assert!(process.regions().is_empty(), "the first thread was the last");
}

#[test]
fn a_threads_first_frame_ends_a_whole_page_that_the_process_may_write() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(0x3FFF);
    assert_eq!(process.push_thread_frame(0x1000, 77), Ok(0x1FF8));
    assert_eq!([0x1FF8, 0x1FFC].map(|at| process.word(at)), [u32::MAX, 77]);
    process.protect(0x2000, PAGE, Rights::READ).unwrap();
    for stack in [0, 0x1004, 0x2000, 0x3000, 0x4000, USERTOP, PAGE.wrapping_neg()] {
        assert_eq!(process.push_thread_frame(stack, 1), Err(Error::BadAddress), "{stack:#x}");
    }
    assert_eq!(process.resident_pages(), 1);
}
