//! What all address spaces have in common: the frame pool, the page cache, the shared pages' frames
//! and the kernel's page tables.
//!
//! One spin lock, the *memory lock*, guards them. It is also held to change a list of regions and to
//! take a frame out of a page table, so that `pmap` can look at any process under it. It is not held
//! to fill a frame. The only lock that is taken under it is the kernel's, in `Machine::count_pages`.

mod files;
mod kernel;

use core::fmt;
use core::ops::{Deref, DerefMut, Range};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32};

use bitflags::bitflags;
use spin::Once;
use spin::mutex::{SpinMutex, SpinMutexGuard};

use crate::base::{Frame, InterruptsOff, Machine, Result};
use crate::cache::PageCache;
use crate::contract::{RUSTVM_DEFER_COPYING, RUSTVM_DEFER_ZEROING, RUSTVM_SHARED_PAGES};
use crate::frames::{Pool, Usage};
pub use files::WriteBack;

pub const SHARED_PAGES: usize = RUSTVM_SHARED_PAGES as usize;

bitflags! {
    /// The work that may wait for a page fault. Whatever is not listed is done at once.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Deferred: u32 {
        /// New pages get a frame on first touch.
        const ZEROING = RUSTVM_DEFER_ZEROING;
        /// `fork` copies a page on the first write to it.
        const COPYING = RUSTVM_DEFER_COPYING;
    }
}

/// The virtual memory of one machine.
pub struct Vm<M> {
    machine: M,
    kernel_directory: Once<Frame>,
    deferred: AtomicU32,
    overcommit: AtomicBool,
    memory: SpinMutex<Memory>,
}

/// What the memory lock guards.
pub struct Memory {
    pub pool: Pool,
    pub cache: PageCache,
    /// The frames of `shmem_access`. This table holds a reference to each, so they are never freed.
    pub shared_pages: [Option<Frame>; SHARED_PAGES],
    /// Once an address space has copied the kernel's directory, the kernel can gain no page table.
    pub has_spaces: bool,
    kernel_stacks: u32,
}

impl Memory {
    /// Which shared page lies in a frame, if any.
    pub fn shared_page_number(&self, frame: Frame) -> Option<usize> {
        self.shared_pages.iter().position(|&page| page == Some(frame))
    }
}

impl<M: Machine> Vm<M> {
    /// A machine with no memory yet: `init` and `map_kernel` come next.
    pub const fn new(machine: M) -> Self {
        Self {
            machine,
            kernel_directory: Once::new(),
            deferred: AtomicU32::new(0),
            overcommit: AtomicBool::new(false),
            memory: SpinMutex::new(Memory {
                pool: Pool::new(),
                cache: PageCache::new(),
                shared_pages: [None; _],
                has_spaces: false,
                kernel_stacks: 0,
            }),
        }
    }

    /// Takes charge of the whole frames in a range of physical addresses.
    ///
    /// # Panics
    /// If there are too few for the shared pages.
    pub fn init(&self, ram: Range<u32>) {
        let memory = &mut *self.lock();
        memory.pool.add(ram);
        for page in &mut memory.shared_pages {
            let fresh = memory.pool.allocate(false).expect("no room for shared pages");
            *page = Some(fresh.zeroed(&self.machine));
        }
    }

    /// Chooses what may wait for a page fault from now on.
    pub fn defer(&self, work: Deferred) {
        self.deferred.store(work.bits(), Relaxed);
    }

    pub(crate) fn defers(&self, work: Deferred) -> bool {
        Deferred::from_bits_retain(self.deferred.load(Relaxed)).contains(work)
    }

    /// Chooses whether a space that `Space::new` or `exec` makes from now on is granted pages that RAM
    /// may not hold. A child of `fork` is like its parent. It has no effect unless all work is deferred.
    pub fn overcommit(&self, is_on: bool) {
        self.overcommit.store(is_on, Relaxed);
    }

    pub(crate) fn overcommits(&self) -> bool {
        self.overcommit.load(Relaxed) && self.defers(Deferred::all())
    }

    /// How many frames hold nothing now. Some of them may be reserved.
    pub fn free_pages(&self) -> u32 {
        self.lock().pool.free()
    }

    /// The machine underneath.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// A frame for the C kernel: `kalloc`.
    ///
    /// # Errors
    /// `NoMemory` if every free frame is reserved.
    pub fn lend_frame(&self) -> Result<Frame> {
        self.lock().pool.lend()
    }

    /// Frees a frame that came from `lend_frame`: `kfree`.
    ///
    /// # Errors
    /// `BadAddress` for any other frame.
    pub fn take_back_frame(&self, frame: Frame) -> Result<()> {
        self.lock().pool.take_back(frame)
    }

    /// What a frame is being used for.
    pub fn usage(&self, frame: Frame) -> Usage {
        let memory = self.lock();
        match memory.shared_page_number(frame) {
            Some(_) => Usage::Permanent,
            None => memory.pool.usage(frame),
        }
    }

    /// Takes the memory lock, with interrupts off.
    pub(crate) fn lock(&self) -> MemoryGuard<'_, M> {
        let interrupts = InterruptsOff::new(&self.machine);
        MemoryGuard { memory: self.spin_lock(), _interrupts: interrupts }
    }

    /// The same, for a caller that keeps interrupts off for longer.
    pub(crate) fn lock_with<'g>(&'g self, _: &'g InterruptsOff<M>) -> SpinMutexGuard<'g, Memory> {
        self.spin_lock()
    }

    fn spin_lock(&self) -> SpinMutexGuard<'_, Memory> {
        self.memory.try_lock().unwrap_or_else(|| self.wait_for_lock())
    }

    #[cold]
    #[inline(never)]
    fn wait_for_lock(&self) -> SpinMutexGuard<'_, Memory> {
        loop {
            while self.memory.is_locked() {
                self.machine.pause();
            }
            if let Some(memory) = self.memory.try_lock() {
                return memory;
            }
        }
    }
}

impl<M> fmt::Debug for Vm<M> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let directory = self.kernel_directory.get();
        out.debug_struct("Vm").field("kernel_directory", &directory).finish_non_exhaustive()
    }
}

/// Holds the memory lock. Fields drop in order, so the lock is free before an interrupt can arrive.
pub struct MemoryGuard<'v, M: Machine> {
    memory: SpinMutexGuard<'v, Memory>,
    _interrupts: InterruptsOff<'v, M>,
}

impl<M: Machine> Deref for MemoryGuard<'_, M> {
    type Target = Memory;

    fn deref(&self) -> &Memory {
        &self.memory
    }
}

impl<M: Machine> DerefMut for MemoryGuard<'_, M> {
    fn deref_mut(&mut self) -> &mut Memory {
        &mut self.memory
    }
}
