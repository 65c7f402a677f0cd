//! An address space's lock.
//!
//! It is a spin lock, and is taken before the memory lock. Nothing that holds it sleeps. A space
//! with one thread has nobody to keep out, so there it costs one test of a word.

use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{Mappings, Space};
use crate::base::{Frame, InterruptsOff, Machine};
use crate::vm::{Memory, Vm};

/// Holds a space's lock, and gives its `Mappings`.
pub struct SpaceGuard<'v, M: Machine> {
    mappings: Mappings<'v, M>,
    /// `None` if the space has one thread, so that the lock was not taken.
    held: Option<InterruptsOff<'v, M>>,
}

impl<'v, M: Machine> Space<'v, M> {
    pub(crate) fn lock(&self) -> SpaceGuard<'v, M> {
        let held = self.has_threads().then(|| self.acquire());
        SpaceGuard { mappings: Mappings::of(self), held }
    }

    #[cold]
    fn acquire(&self) -> InterruptsOff<'v, M> {
        let (machine, lock) = (self.vm.machine(), &self.state.threads.lock);
        let interrupts = InterruptsOff::new(machine);
        while lock.load(Relaxed) != 0 || lock.swap(1, Acquire) != 0 {
            machine.pause();
        }
        interrupts
    }

    /// Looks at a space that another CPU may be running, or be about to free. It does so under the
    /// memory lock alone, which keeps the regions still and the frames in place. `find` names the
    /// space's directory, and is called under that lock.
    #[expect(clippy::disallowed_methods, reason = "the space is only looked at, and not dropped")]
    pub(crate) fn inspect<T>(
        vm: &'v Vm<M>,
        find: impl FnOnce() -> Frame,
        look: impl FnOnce(&Mappings<M>, &Memory) -> T,
    ) -> T {
        let memory = vm.lock();
        let space = core::mem::ManuallyDrop::new(Self::from_raw(vm, find()));
        look(&Mappings::of(&space), &memory)
    }
}

impl<M: Machine> Drop for SpaceGuard<'_, M> {
    fn drop(&mut self) {
        if self.held.is_some() {
            self.mappings.state.threads.lock.store(0, Release);
        }
    }
}

impl<'v, M: Machine> Deref for SpaceGuard<'v, M> {
    type Target = Mappings<'v, M>;

    fn deref(&self) -> &Self::Target {
        &self.mappings
    }
}

impl<M: Machine> DerefMut for SpaceGuard<'_, M> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.mappings
    }
}
