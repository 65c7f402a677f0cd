//! A simulated PC for the core to run on.

mod disk;
mod files;
mod machine;
mod mmu;
mod process;
mod program;
mod ram;

use std::ops::{Deref, Range};
use std::sync::{Arc, Weak};

use rustvm::contract::pmap;
use rustvm::{Deferred, Frame, Map, Result, Rights, Space, Vm};

pub use rustvm::contract::{
    RUSTVM_KERNEL_BASE as KERNBASE, RUSTVM_PHYS_TOP as PHYSTOP,
    RUSTVM_SHARED_PAGES as SHARED_PAGES, RUSTVM_USER_TOP as USERTOP,
};

use crate::assumptions;
pub use crate::assumptions::{SCRATCH_FRAMES, SPACE_FRAMES};
pub use disk::Disk;
pub use files::{FILE_SIZES, SimFile, file, page_within, shared_file};
pub use machine::Sim;
pub use mmu::{Mode, Translation};
pub use process::Process;
pub use program::{Elf, Segment, field, patch};

pub const PAGE: u32 = 4096;
/// The bytes that one page table covers.
pub const SPAN: u32 = 1024 * PAGE;

pub const KERNEL_TEXT: Range<u32> = KERNBASE + 0x10_0000..KERNBASE + 0x10_8800;
/// What booting keeps beyond `BOOT_FRAMES`: more tables for RAM, and any shared pages past four.
pub const EXTRA_FRAMES: u32 = PHYSTOP.div_ceil(SPAN) - 4 + SHARED_PAGES.saturating_sub(4);
/// What the first table costs a process: nothing, if it is the top one.
pub const FIRST_TABLE: u32 = (USERTOP > SPAN) as u32;

/// The address of the `n`th page from the top, counting from 1.
pub const fn from_top(n: u32) -> u32 {
    USERTOP - n * PAGE
}

/// Each choice of the work that may wait for a page fault.
pub const EVERY_DEFERRAL: [Deferred; 4] =
    [Deferred::all(), Deferred::ZEROING, Deferred::COPYING, Deferred::empty()];

/// A booted machine.
pub struct Computer {
    vm: Arc<Vm<Sim>>,
    /// An empty space, there to be asked for the pool's counters.
    pub observer: Frame,
}

impl Computer {
    /// With memory to spare, and everything deferred.
    pub fn roomy() -> Self {
        Self::new(200, Deferred::all())
    }

    /// With `frames` of RAM, of which booting takes about twenty, and any `EXTRA_FRAMES` besides.
    pub fn new(frames: u32, deferred: Deferred) -> Self {
        Self::finish(Self::booting(frames), deferred)
    }

    /// The same, for checking the assumptions themselves.
    pub fn unchecked(frames: u32, deferred: Deferred) -> Self {
        Self::finish(Self::watched(frames), deferred)
    }

    /// For several threads at once. This machine cannot check that the frames it touches are held:
    /// it looks once the lock is free, when another thread may have released them.
    pub fn multiprocessor(frames: u32) -> Self {
        assumptions::check();
        Self::finish(Self::map(Arc::new(Vm::new(Sim::new(frames, Weak::new())))), Deferred::all())
    }

    /// A machine that has no address space yet.
    pub fn booting(frames: u32) -> Arc<Vm<Sim>> {
        assumptions::check();
        Self::watched(frames)
    }

    fn watched(frames: u32) -> Arc<Vm<Sim>> {
        Self::map(Arc::new_cyclic(|vm| Vm::new(Sim::new(frames, vm.clone()))))
    }

    fn map(vm: Arc<Vm<Sim>>) -> Arc<Vm<Sim>> {
        // The kernel's image ends in the middle of a frame.
        vm.init(vm.machine().ram.start() - 100..PHYSTOP);
        vm.map_kernel(KERNEL_TEXT.end);
        vm
    }

    fn finish(vm: Arc<Vm<Sim>>, deferred: Deferred) -> Self {
        vm.defer(deferred);
        let observer = Space::new(&vm).unwrap().into_raw();
        Self { vm, observer }
    }

    pub fn counters(&self) -> pmap {
        self.describe(|| self.observer)
    }

    /// The frames that are neither in use nor reserved.
    pub fn available(&self) -> u32 {
        let counters = self.counters();
        counters.free_pages - counters.reserved_pages
    }

    /// Lends frames to the kernel until exactly `count` are available.
    pub fn leave(&self, count: u32) -> Vec<Frame> {
        (0..self.available() - count).map(|_| self.lend_frame().unwrap()).collect()
    }

    /// A process with no pages.
    pub fn spawn(&self) -> Result<Process<'_>> {
        Ok(Process::start(self, Space::new(self)?))
    }

    /// A process whose memory is a heap from 0x1000 to `end`. No RAM could hold a heap that reaches
    /// the top of a large map, so a heap that high starts above a small program just under it.
    pub fn with_heap(&self, end: u32) -> Process<'_> {
        let high = Elf::new(&[Segment::text(from_top(16), 8)]);
        let mut process = if end > from_top(8) { self.run(&high) } else { self.spawn() }.unwrap();
        process.resize(end).unwrap();
        process
    }

    /// A process that runs a program, with no arguments.
    pub fn run(&self, program: &Elf) -> Result<Process<'_>> {
        self.run_file(&program.bytes())
    }

    pub fn run_file(&self, file: &[u8]) -> Result<Process<'_>> {
        Ok(Process::start(self, self.exec(&Disk::new(self, file), [])?.space))
    }
}

impl Deref for Computer {
    type Target = Vm<Sim>;

    fn deref(&self) -> &Vm<Sim> {
        &self.vm
    }
}

/// Bytes that differ with `salt` and with position, and hold no zero.
pub fn pattern(salt: u32, size: u32) -> Vec<u8> {
    (0..size).map(|index| 1 + ((salt + index) % 251) as u8).collect()
}

/// A private map of so many pages, to be read and written, wherever the core puts it.
pub fn anonymous(pages: u32) -> Map {
    let (size, rights) = (pages * PAGE, Rights::READ_WRITE);
    Map { address: 0, is_fixed: false, size, rights, is_shared: false, file: None }
}
