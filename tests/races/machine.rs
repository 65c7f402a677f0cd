//! A machine on which loom may change CPU at each of the core's calls, and halfway through a copy.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use rustvm::contract::RUSTVM_PHYS_TOP;
use rustvm::{Deferred, Frame, Machine, PAGE_SIZE, PhysAddr, Table, UserPage, Vm};

const FRAMES: u32 = 100;
const START: u32 = RUSTVM_PHYS_TOP - FRAMES * PAGE_SIZE;

thread_local! {
    /// Loom tries both orders of any two steps that change this. Its threads share one real thread.
    static CLOCK: RefCell<Option<Rc<loom::sync::atomic::AtomicU32>>> = const { RefCell::new(None) };
}

/// Runs `work` with every step open to a change of CPU.
pub fn interleaved<T>(work: impl FnOnce() -> T) -> T {
    CLOCK.set(Some(Rc::default()));
    let result = work();
    CLOCK.set(None);
    result
}

fn step() {
    if let Some(clock) = CLOCK.with_borrow(Clone::clone) {
        clock.fetch_add(1, SeqCst);
    }
}

pub struct Racing(Vec<Table>);

impl Racing {
    pub fn boot() -> &'static Vm<Self> {
        let ram = (0..FRAMES).map(|_| std::array::from_fn(|_| AtomicU32::new(0xDEAD_BE67)));
        let vm = Box::leak(Box::new(Vm::new(Self(ram.collect()))));
        vm.init(START..RUSTVM_PHYS_TOP);
        vm.map_kernel(0);
        vm.defer(Deferred::all());
        vm
    }

    fn words(&self, address: PhysAddr) -> &[AtomicU32] {
        let offset = address.get() - START;
        &self.0[(offset / PAGE_SIZE) as usize][(offset % PAGE_SIZE / 4) as usize..]
    }

    fn fill(&self, frame: Frame, word: impl Fn(usize) -> u32) {
        for (index, to) in self.words(frame.start()).iter().enumerate() {
            if index % 512 == 0 {
                step();
            }
            to.store(word(index), Relaxed);
        }
    }
}

/// These tests read and write whole words only.
impl Machine for Racing {
    fn table(&self, frame: Frame) -> &Table {
        step();
        self.words(frame.start()).try_into().unwrap()
    }

    fn read(&self, from: PhysAddr, to: &mut [u8]) {
        step();
        to.copy_from_slice(&self.words(from)[0].load(Relaxed).to_le_bytes());
    }

    fn write(&self, to: PhysAddr, from: &[u8]) {
        step();
        self.words(to)[0].store(u32::from_le_bytes(from.try_into().unwrap()), Relaxed);
    }

    fn zero(&self, frame: Frame) {
        self.fill(frame, |_| 0);
    }

    fn copy(&self, to: Frame, from: Frame) {
        let from = self.words(from.start());
        self.fill(to, |index| from[index].load(Relaxed));
    }

    fn flush_page(&self, _: Frame, _: UserPage) {
        step();
    }

    fn flush_all(&self, _: Frame) {
        step();
    }

    fn mask_interrupts(&self) {
        step();
    }

    fn unmask_interrupts(&self) {
        step();
    }

    fn pause(&self) {
        loom::thread::yield_now();
        step();
    }
}
