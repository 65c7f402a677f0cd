//! The lock, with each thread as a CPU.

use std::sync::Barrier;
use std::thread;

use crate::sim::{Computer, Sim};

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
