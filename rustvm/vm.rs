//! The state that all address spaces have in common, and the one lock that guards it.
//!
//! Every change to the pool or to any process's page tables happens under that lock, so the
//! operations of different CPUs take effect one after another. A process may read its own tables
//! without it, because nobody else writes them.

use core::cell::Cell;
use core::ops::{Deref, Range};

use bitflags::bitflags;
use spin::Once;
use spin::mutex::{SpinMutex, SpinMutexGuard};

use crate::contract::{RUSTVM_DEFER_COPYING, RUSTVM_DEFER_ZEROING};
use crate::pool::Pool;
use crate::shared::Registry;
use crate::{Frame, Machine, PAGE_SIZE, Result, Usage};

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
    state: SpinMutex<State>,
}

pub(crate) struct State {
    pub pool: Pool,
    pub shared: Registry,
    pub deferred: Cell<Deferred>,
    pub kernel_stacks: Cell<u32>,
}

impl<M: Machine> Vm<M> {
    /// A machine with no memory yet: `init` and `map_kernel` come next.
    pub const fn new(machine: M) -> Self {
        let state = State {
            pool: Pool::new(),
            shared: Registry::new(),
            deferred: Cell::new(Deferred::empty()),
            kernel_stacks: Cell::new(0),
        };
        Self { machine, kernel_directory: Once::new(), state: SpinMutex::new(state) }
    }

    /// Takes charge of the whole frames in `ram`, which must end on a frame boundary.
    pub fn init(&self, ram: Range<u32>) {
        let state = self.lock();
        for start in (ram.start.next_multiple_of(PAGE_SIZE)..ram.end).step_by(PAGE_SIZE as usize) {
            state.pool.add(Frame::containing(start));
        }
        state.shared.init(&state.pool, &self.machine);
    }

    /// Chooses what may wait for a page fault from now on.
    pub fn defer(&self, work: Deferred) {
        self.lock().deferred.set(work);
    }

    /// The machine underneath.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// A frame for the C kernel.
    pub fn lend_frame(&self) -> Result<Frame> {
        Ok(self.lock().pool.allocate()?.lend())
    }

    /// Frees a frame that came from `lend_frame`.
    pub fn take_back_frame(&self, frame: Frame) -> Result<()> {
        self.lock().pool.take_back(frame)
    }

    /// What a frame is being used for.
    pub fn usage(&self, frame: Frame) -> Usage {
        self.lock().pool.usage(frame)
    }

    /// Interrupts stay off while the lock is held: a holder that was preempted would leave every
    /// other CPU spinning.
    pub(crate) fn lock(&self) -> Locked<'_, M> {
        self.machine.mask_interrupts();
        Locked { state: self.state.lock(), _masked: Masked(&self.machine) }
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

struct Masked<'v, M: Machine>(&'v M);

impl<M: Machine> Drop for Masked<'_, M> {
    fn drop(&mut self) {
        self.0.unmask_interrupts();
    }
}
