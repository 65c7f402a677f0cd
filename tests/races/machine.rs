//! A machine on which loom may change CPU at each of the core's calls, and halfway through a copy.
//! Each CPU has a TLB, which keeps what it has used until it is flushed.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32};

use rustvm::contract::RUSTVM_PHYS_TOP;
use rustvm::{Access, Deferred, Frame, Machine, PAGE_SIZE, PhysAddr, Table, Thread, UserPage, Vm};

const FRAMES: u32 = 100;
const START: u32 = RUSTVM_PHYS_TOP - FRAMES * PAGE_SIZE;
/// What each word of the file holds when a run starts.
pub const ON_DISK: u32 = 9;

thread_local! {
    /// Loom tries both orders of any two steps that change this. Its threads share one real thread.
    static CLOCK: RefCell<Option<Rc<loom::sync::atomic::AtomicU32>>> = const { RefCell::new(None) };
}

loom::thread_local! {
    pub static CPU: Cell<usize> = Cell::new(0);
}

/// Runs `work` with every step open to a change of CPU.
pub fn interleaved<T>(work: impl FnOnce() -> T) -> T {
    CLOCK.set(Some(Rc::default()));
    let result = work();
    CLOCK.set(None);
    result
}

fn cpu() -> usize {
    CPU.with(Cell::get)
}

pub fn step() {
    if let Some(clock) = CLOCK.with_borrow(Clone::clone) {
        clock.fetch_add(1, SeqCst);
    }
}

#[derive(Default)]
pub struct Racing {
    ram: Vec<Table>,
    /// Entries, by CPU, directory and page.
    tlbs: Mutex<BTreeMap<(usize, Frame, u32), u32>>,
    /// One for each CPU.
    pub threads: [Thread; 3],
    /// The only file, which has two words, and how many references the core has to it.
    pub disk: [AtomicU32; 2],
    pub references: AtomicI32,
    file_lock: AtomicBool,
    /// While the disk is stalled, a thread that moves a page sleeps there.
    pub disk_is_stalled: AtomicBool,
    pub has_sleeper: AtomicBool,
}

impl Racing {
    pub fn boot() -> &'static Vm<Self> {
        let ram = (0..FRAMES).map(|_| std::array::from_fn(|_| AtomicU32::new(0xDEAD_BE67)));
        let vm = Box::leak(Box::new(Vm::new(Self { ram: ram.collect(), ..Self::default() })));
        vm.init(START..RUSTVM_PHYS_TOP);
        vm.map_kernel(0);
        vm.defer(Deferred::all());
        vm
    }

    /// The word that this CPU's access reaches, or `None` for a page fault. The caller uses it before
    /// the next step, since an interrupt comes only between instructions.
    pub fn reach(&self, directory: Frame, address: u32, access: Access) -> Option<&AtomicU32> {
        step();
        let look_up = |table: u32, index: u32| {
            let word = self.word(table / PAGE_SIZE * PAGE_SIZE + index % 1024 * 4).load(Relaxed);
            (word & 1 != 0).then_some(word)
        };
        let walk = || look_up(look_up(directory.start().get(), address >> 22)?, address >> 12);
        let (mut tlbs, key) = (self.tlbs.lock().unwrap(), (cpu(), directory, address / PAGE_SIZE));
        let entry =
            tlbs.remove(&key).or_else(walk).filter(|it| access == Access::Read || it & 2 != 0)?;
        tlbs.insert(key, entry);
        Some(self.word(entry / PAGE_SIZE * PAGE_SIZE + address % PAGE_SIZE))
    }

    pub fn forget(&self, is_stale: impl Fn(usize, Frame, u32) -> bool) {
        step();
        self.tlbs
            .lock()
            .unwrap()
            .retain(|&(cpu, directory, page), _| !is_stale(cpu, directory, page));
    }

    pub fn under_the_files_lock<T>(&self, work: impl FnOnce() -> T) -> T {
        self.lock_file(1);
        let result = work();
        self.unlock_file(1);
        result
    }

    /// The words are read at one moment and written at a later one.
    fn transfer(&self, to: &[AtomicU32], from: &[AtomicU32]) {
        step();
        assert!(self.references.load(Relaxed) > 0, "the core has no reference to the file");
        let words = [0, 1].map(|index| from[index].load(Relaxed));
        while self.disk_is_stalled.load(Relaxed) {
            self.has_sleeper.store(true, Relaxed);
            self.pause();
        }
        self.has_sleeper.store(false, Relaxed);
        step();
        to.iter().zip(words).for_each(|(to, word)| to.store(word, Relaxed));
    }

    pub fn word(&self, address: u32) -> &AtomicU32 {
        &self.ram.as_flattened()[(address - START) as usize / 4]
    }

    fn words(&self, address: PhysAddr) -> &[AtomicU32] {
        let offset = address.get() - START;
        &self.ram[(offset / PAGE_SIZE) as usize][(offset % PAGE_SIZE / 4) as usize..]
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
        for (bytes, word) in to.chunks_mut(4).zip(self.words(from)) {
            bytes.copy_from_slice(&word.load(Relaxed).to_le_bytes());
        }
    }

    fn write(&self, to: PhysAddr, from: &[u8]) {
        step();
        for (bytes, word) in from.chunks(4).zip(self.words(to)) {
            word.store(u32::from_le_bytes(bytes.try_into().unwrap()), Relaxed);
        }
    }

    fn zero(&self, frame: Frame) {
        self.fill(frame, |_| 0);
    }

    fn copy(&self, to: Frame, from: Frame) {
        let from = self.words(from.start());
        self.fill(to, |index| from[index].load(Relaxed));
    }

    fn flush_page(&self, ours: Frame, page: UserPage) {
        self.forget(|at, directory, number| {
            (at, directory, number) == (cpu(), ours, page.number() as u32)
        });
    }

    fn flush_all(&self, ours: Frame) {
        self.forget(|at, directory, _| (at, directory) == (cpu(), ours));
    }

    fn flush_others(&self, ours: Frame) {
        self.forget(|at, directory, _| at != cpu() && directory == ours);
    }

    fn thread(&self) -> Option<&Thread> {
        Some(&self.threads[cpu()])
    }

    fn read_page(&self, _: u32, _: u32, to: Frame) {
        self.transfer(self.words(to.start()), &self.disk);
    }

    fn write_page(&self, _: u32, _: u32, from: Frame) {
        self.transfer(&self.disk, self.words(from.start()));
    }

    fn count_pages(&self, _: u32, change: i32) {
        step();
        assert!(self.references.fetch_add(change, Relaxed) + change >= 0);
    }

    fn uses_page_cache(&self) -> bool {
        true
    }

    fn lock_file(&self, _: u32) {
        step();
        while self.file_lock.swap(true, Relaxed) {
            self.pause();
        }
    }

    fn unlock_file(&self, _: u32) {
        self.file_lock.store(false, Relaxed);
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
