//! The `Machine` that the core sees. It panics when the core breaks one of the trait's rules.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Mutex, OnceLock, Weak};
use std::thread;

use rustvm::{Frame, Machine, PhysAddr, Table, Thread, Usage, UserPage, Vm};

use super::mmu::Tlb;
use super::ram::Ram;
use super::{EXTRA_FRAMES, FILE_SIZES, PAGE, SimFile, page_within};

// Each thread is a CPU.
thread_local! {
    static MASKED: Cell<bool> = const { Cell::new(false) };
    static LOCKED_FILE: Cell<Option<u32>> = const { Cell::new(None) };
    static TOUCHED: RefCell<Vec<Frame>> = const { RefCell::new(Vec::new()) };
}

type OtherCpu = Box<dyn Fn(&Ram) + Send + Sync>;
type OtherThread = Box<dyn FnOnce(&Vm<Sim>) + Send>;

pub struct Sim {
    pub ram: Ram,
    pub(super) files: [Mutex<SimFile>; FILE_SIZES.len()],
    /// It is on, unless a test stands in for a kernel that was written before there was one.
    pub has_page_cache: AtomicBool,
    /// Runs before each of the core's accesses to memory.
    pub other_cpu: OnceLock<OtherCpu>,
    /// Whether a space may have threads, and whether the thread that runs is the one that was added.
    pub has_threads: AtomicBool,
    pub is_newcomer: AtomicBool,
    pub threads: [Thread; 2],
    /// Runs once, while the next page of a file is read or written.
    pub while_asleep: Mutex<Option<OtherThread>>,
    /// Runs once, as the next page is about to be copied.
    pub while_copying: Mutex<Option<Box<dyn FnOnce() + Send>>>,
    /// How often the other CPUs were made to flush, and how often one has waited for another.
    pub shootdowns: AtomicU32,
    pub pauses: AtomicU32,
    pub(super) tlbs: Vec<Mutex<Tlb>>,
    /// What the pool said of each frame when it was last touched.
    was_held: Vec<AtomicBool>,
    vm: Weak<Vm<Sim>>,
}

impl Sim {
    pub(super) fn new(frames: u32, vm: Weak<Vm<Sim>>) -> Self {
        let frames = frames + EXTRA_FRAMES;
        let tlbs = (0..frames).map(|_| Mutex::default()).collect();
        let was_held = (0..frames).map(|_| false.into()).collect();
        let (other_cpu, has_threads, is_newcomer, threads, while_asleep, shootdowns) =
            Default::default();
        let (ram, (while_copying, pauses)) = (Ram::new(frames), Default::default());
        Self {
            ram,
            files: FILE_SIZES.map(|size| SimFile::new(size).into()),
            has_page_cache: true.into(),
            other_cpu,
            has_threads,
            is_newcomer,
            threads,
            while_asleep,
            while_copying,
            shootdowns,
            pauses,
            tlbs,
            was_held,
            vm,
        }
    }

    pub fn interrupts_are_masked() -> bool {
        MASKED.get()
    }

    fn may_sleep() {
        assert!(!MASKED.get(), "the core may sleep on a file, and interrupts are off");
    }

    /// Gives `transfer` the part of a file's page that is on the disk.
    fn wait_for_disk(&self, name: u32, offset: u32, transfer: impl FnOnce(&mut [u8])) {
        Self::may_sleep();
        assert_eq!(LOCKED_FILE.get(), Some(name), "a page is moved without its file's lock");
        assert!(self.file(name).references > 0, "the core uses a file that it has no reference to");
        assert_eq!(offset % PAGE, 0);
        let other = self.while_asleep.lock().unwrap().take();
        other.into_iter().for_each(|run| run(&self.vm.upgrade().unwrap()));
        let disk = &mut self.file(name).disk;
        let part = page_within(disk.len(), offset / PAGE);
        transfer(&mut disk[part]);
    }

    /// The pool cannot be asked about a frame under its own lock, so then the question waits.
    fn touch(&self, address: PhysAddr) -> u32 {
        if let Some(run) = self.other_cpu.get() {
            run(&self.ram);
        }
        let frame = Frame::containing(address.get());
        if MASKED.get() {
            TOUCHED.with_borrow_mut(|frames| frames.push(frame));
        } else {
            self.assert_held(frame, false);
        }
        address.get()
    }

    /// A table is emptied and freed under one hold of the lock, so then a frame may just have gone.
    fn assert_held(&self, frame: Frame, may_just_have_gone: bool) {
        if let Some(vm) = self.vm.upgrade() {
            let usage = vm.usage(frame);
            let is_held = matches!(usage, Usage::Held(_) | Usage::Permanent);
            let was_held =
                self.was_held[self.ram.index(frame.start().get())].swap(is_held, Relaxed);
            let has_just_gone = was_held && matches!(usage, Usage::Free(_));
            assert!(
                is_held || (may_just_have_gone && has_just_gone),
                "the core touched {frame:x?}, which is {usage:?}"
            );
        }
    }
}

impl Machine for Sim {
    fn table(&self, frame: Frame) -> &Table {
        self.ram.words_to_change(self.touch(frame.start()))
    }

    fn read(&self, from: PhysAddr, to: &mut [u8]) {
        self.ram.read(self.touch(from), to);
    }

    fn write(&self, to: PhysAddr, from: &[u8]) {
        self.ram.write(self.touch(to), from);
    }

    fn zero(&self, frame: Frame) {
        self.table(frame).iter().for_each(|word| word.store(0, Relaxed));
    }

    fn copy(&self, to: Frame, from: Frame) {
        assert_ne!(to, from);
        let other = self.while_copying.lock().unwrap().take();
        other.into_iter().for_each(|run| run());
        for (to, from) in self.table(to).iter().zip(self.ram.words(self.touch(from.start()))) {
            to.store(from.load(Relaxed), Relaxed);
        }
    }

    fn flush_page(&self, directory: Frame, page: UserPage) {
        let mut tlb = self.tlb(directory);
        tlb.pages.remove(&(page.number() as u32));
        tlb.pdes.clear();
    }

    fn flush_all(&self, directory: Frame) {
        *self.tlb(directory) = Tlb::default();
    }

    fn read_page(&self, file: u32, offset: u32, to: Frame) {
        self.wait_for_disk(file, offset, |part| self.write(to.start(), part));
        self.file(file).reads.push(offset / PAGE);
    }

    fn write_page(&self, file: u32, offset: u32, from: Frame) {
        self.wait_for_disk(file, offset, |part| self.read(from.start(), part));
        self.file(file).write_backs.push(offset / PAGE);
    }

    /// Dropping the last reference to a file that has been removed takes its lock, and sleeps.
    fn count_pages(&self, file: u32, change: i32) {
        if change < 0 {
            Self::may_sleep();
            assert_eq!(LOCKED_FILE.get(), None, "a reference is dropped under a file's lock");
        }
        let references = &mut self.file(file).references;
        *references += change;
        assert!(change != 0 && *references >= 0);
    }

    fn uses_page_cache(&self) -> bool {
        self.has_page_cache.load(Relaxed)
    }

    fn lock_file(&self, file: u32) {
        Self::may_sleep();
        assert_eq!(LOCKED_FILE.replace(Some(file)), None, "one thread holds two file locks");
    }

    fn unlock_file(&self, file: u32) {
        assert_eq!(LOCKED_FILE.take(), Some(file), "a file that is not locked is unlocked");
    }

    fn thread(&self) -> Option<&Thread> {
        let thread = &self.threads[usize::from(self.is_newcomer.load(Relaxed))];
        self.has_threads.load(Relaxed).then_some(thread)
    }

    fn flush_others(&self, _directory: Frame) {
        self.shootdowns.fetch_add(1, Relaxed);
    }

    fn pause(&self) {
        self.pauses.fetch_add(1, Relaxed);
        thread::yield_now();
    }

    /// A space with threads takes two locks.
    fn is_masked(&self) -> bool {
        self.has_threads.load(Relaxed) && MASKED.get()
    }

    /// The core masks interrupts only to take a lock, so a second mask is a deadlock.
    fn mask_interrupts(&self) {
        assert!(!MASKED.replace(true), "the lock is taken twice, or a mask was never undone");
    }

    fn unmask_interrupts(&self) {
        assert!(MASKED.replace(false), "an unmask has no mask");
        let mut touched = TOUCHED.take();
        touched.sort();
        touched.dedup();
        if !thread::panicking() {
            touched.into_iter().for_each(|frame| self.assert_held(frame, true));
        }
    }
}
