//! The state that all address spaces have in common, and the one lock that guards it.
//!
//! The lock is held to change the pool, or the regions of a space, and to take a frame out of
//! a page table. It is not held to zero or copy a frame, nor to put a private frame into a table. A
//! process may read its own tables without it, because nobody else writes them.

use core::cell::Cell;
use core::fmt;
use core::ops::{Deref, Range};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32};

use bitflags::bitflags;
use spin::Once;
use spin::mutex::{SpinMutex, SpinMutexGuard};

use crate::contract::{RUSTVM_DEFER_COPYING, RUSTVM_DEFER_ZEROING, RUSTVM_SHARED_PAGES};
use crate::pool::Pool;
use crate::{Frame, Machine, Result, Usage};

bitflags! {
    /// The work that may wait for a page fault. Whatever is not listed is done at once.
    #[derive(Clone, Copy, Debug)]
    pub struct Deferred: u32 {
        /// New pages get a frame on first touch.
        const ZEROING = RUSTVM_DEFER_ZEROING;
        /// `fork` copies a page on the first write to it.
        const COPYING = RUSTVM_DEFER_COPYING;
    }
}

/// The virtual memory of one machine.
pub struct Vm<M> {
    pub(crate) machine: M,
    pub(crate) kernel_directory: Once<Frame>,
    deferred: AtomicU32,
    overcommit: AtomicBool,
    state: SpinMutex<State>,
}

impl<M> fmt::Debug for Vm<M> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Vm")
            .field("kernel_directory", &self.kernel_directory)
            .finish_non_exhaustive()
    }
}

pub(crate) struct State {
    pub pool: Pool,
    /// The shared pages. The machine itself is one holder of each, so they are never freed.
    pub shared: [Cell<Option<Frame>>; RUSTVM_SHARED_PAGES as usize],
    pub kernel_stacks: Cell<u32>,
    /// Once a space has copied the kernel's directory, the kernel can gain no table.
    pub has_spaces: Cell<bool>,
}

impl State {
    /// Which shared page lies in a frame, if any.
    pub fn shared_number(&self, frame: Frame) -> Option<usize> {
        self.shared.iter().position(|page| page.get() == Some(frame))
    }
}

impl<M: Machine> Vm<M> {
    /// A machine with no memory yet: `init` and `map_kernel` come next.
    pub const fn new(machine: M) -> Self {
        let state = State {
            pool: Pool::new(),
            shared: [const { Cell::new(None) }; _],
            kernel_stacks: Cell::new(0),
            has_spaces: Cell::new(false),
        };
        let state = SpinMutex::new(state);
        let (deferred, overcommit) = (AtomicU32::new(0), AtomicBool::new(false));
        Self { machine, kernel_directory: Once::new(), deferred, overcommit, state }
    }

    /// Takes charge of the whole frames in a range of physical addresses.
    pub fn init(&self, ram: Range<u32>) {
        let state = self.lock();
        state.pool.add(ram);
        for page in &state.shared {
            let fresh = state.pool.spare().expect("no room for shared pages");
            page.set(Some(fresh.zeroed(&self.machine)));
        }
    }

    /// Chooses what may wait for a page fault from now on.
    pub fn defer(&self, work: Deferred) {
        self.deferred.store(work.bits(), Relaxed);
    }

    pub(crate) fn defers(&self, work: Deferred) -> bool {
        self.deferred.load(Relaxed) & work.bits() == work.bits()
    }

    /// Chooses whether a space that `Space::new` or `exec` makes from now on is granted pages that RAM
    /// may not hold. A child of `fork` is like its parent. It has no effect unless all work is deferred.
    pub fn overcommit(&self, is_on: bool) {
        self.overcommit.store(is_on, Relaxed);
    }

    pub(crate) fn overcommits(&self) -> bool {
        self.overcommit.load(Relaxed) && self.defers(Deferred::all())
    }

    /// How many frames hold nothing now. Some of them may be promised.
    pub fn free_pages(&self) -> u32 {
        self.lock().pool.free()
    }

    /// The machine underneath.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// A frame for the C kernel.
    pub fn lend_frame(&self) -> Result<Frame> {
        self.lock().pool.lend()
    }

    /// Frees a frame that came from `lend_frame`.
    pub fn take_back_frame(&self, frame: Frame) -> Result<()> {
        self.lock().pool.take_back(frame)
    }

    /// What a frame is being used for.
    pub fn usage(&self, frame: Frame) -> Usage {
        let state = self.lock();
        state.shared_number(frame).map_or_else(|| state.pool.usage(frame), |_| Usage::Permanent)
    }

    /// Interrupts stay off while the lock is held: a holder that was preempted would leave every
    /// other CPU spinning.
    #[inline]
    pub(crate) fn lock(&self) -> Locked<'_, M> {
        let masked = self.mask_interrupts();
        Locked { state: masked.lock(), _masked: masked }
    }

    #[inline]
    pub(crate) fn mask_interrupts(&self) -> Masked<'_, M> {
        let was_masked = self.machine.is_masked();
        if !was_masked {
            self.machine.mask_interrupts();
        }
        Masked { vm: self, was_masked }
    }
}

/// Fields drop in order, so the lock is free before an interrupt can arrive.
pub(crate) struct Locked<'v, M: Machine> {
    state: SpinMutexGuard<'v, State>,
    _masked: Masked<'v, M>,
}

impl<M: Machine> Deref for Locked<'_, M> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

/// Keeps interrupts off this CPU until it is dropped.
pub(crate) struct Masked<'v, M: Machine> {
    vm: &'v Vm<M>,
    was_masked: bool,
}

impl<'v, M: Machine> Masked<'v, M> {
    /// The guard must be dropped before `self` is.
    #[inline]
    pub fn lock(&self) -> SpinMutexGuard<'v, State> {
        self.vm.state.try_lock().unwrap_or_else(|| Self::wait_for_lock(self.vm))
    }

    #[cold]
    fn wait_for_lock(vm: &'v Vm<M>) -> SpinMutexGuard<'v, State> {
        loop {
            while vm.state.is_locked() {
                vm.machine.pause();
            }
            if let Some(state) = vm.state.try_lock() {
                return state;
            }
        }
    }
}

impl<M: Machine> Drop for Masked<'_, M> {
    fn drop(&mut self) {
        if !self.was_masked {
            self.vm.machine.unmask_interrupts();
        }
    }
}
