//! One space on several CPUs. Until `share` is called, all of this costs one test of a word.
//!
//! A shared space has a spin lock of its own, which is taken before the pool's. Whoever reads or
//! changes its regions or tables holds it. A flush of the other CPUs needs no help from the code that
//! they are running, so it is done under both locks, and a freed frame cannot be reused before it.
//!
//! Reading or writing a file sleeps, so the lock is let go meanwhile, and `ceiling` is lowered. Other
//! changes wait for that. `sbrk` cannot wait, since kernels call it under spin locks: it keeps below.

use crate::address::UserAddr;
use crate::record::{Own, Record};
use crate::{Access, Deferred, Error, Frame, Machine, Result, Space, Table, Thread};

// What the lock's word holds. The last says that its holder has turned interrupts off.
const OPEN: u32 = 0;
const HELD: u32 = 1;
const HELD_AND_MASKED: u32 = 2;

/// Holds a space's lock, if it is shared, until it is dropped.
pub struct Turn<'v, M: Machine>(&'v M, Option<&'v Table>);

impl<M: Machine> Drop for Turn<'_, M> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(record) = self.1 {
            unlock(self.0, record);
        }
    }
}

#[cold]
#[inline(never)]
fn lock(machine: &impl Machine, record: &Table) {
    let holder = if machine.is_masked() { HELD } else { HELD_AND_MASKED };
    if holder == HELD_AND_MASKED {
        machine.mask_interrupts();
    }
    while !Record::of(record).lock.acquire(OPEN, holder) {
        machine.pause();
    }
}

#[cold]
#[inline(never)]
fn unlock(machine: &impl Machine, record: &Table) {
    if Record::of(record).lock.release(OPEN) == HELD_AND_MASKED {
        machine.unmask_interrupts();
    }
}

#[cold]
#[inline(never)]
fn lock_for_change(machine: &impl Machine, record: &Table) {
    lock(machine, record);
    while Record::of(record).ceiling.address() != UserAddr::TOP {
        unlock(machine, record);
        machine.wait_for_file();
        lock(machine, record);
    }
}

/// A thread that has no page for strings is the first, and goes on using the record.
#[cold]
#[inline(never)]
fn newcomer(machine: &impl Machine) -> Option<&Thread> {
    machine.thread().filter(|thread| Own::of(thread).strings.get() != 0)
}

impl<'v, M: Machine> Space<'v, M> {
    /// Admits one more thread, which will end with `exit` like any other. The caller is a thread of
    /// the space. It is refused unless the machine has threads, and all work is deferred.
    pub fn share(&mut self, thread: &Thread) -> Result<()> {
        if self.vm.machine.thread().is_none() || !self.vm.defers(Deferred::all()) {
            return Err(Error::BadNumber);
        }
        let (_turn, record, state) = (self.take_turn(), self.record(), self.vm.lock());
        state.pool.promise(1 + if self.is_shared() { 0 } else { self.scratch_for_threads() })?;
        Own::of(thread).begin(state.pool.redeem_one().stale());
        if !self.is_shared() {
            record.lock.set(OPEN);
        }
        record.threads.update(|threads| threads.max(1) + 1);
        Ok(())
    }

    /// Whether it has been shared, and not yet been left to one thread again.
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.record().threads.get() != 0
    }

    /// As a system call begins, none of the thread's buffers is in use. So one that has been left alone
    /// can stop sharing.
    #[cold]
    #[inline(never)]
    pub(crate) fn begin_among_threads(&self) {
        if self.record().threads.get() == 1 {
            self.leave();
        }
        self.own().strings_used.set(0);
    }

    /// Takes the caller off the count of threads. If it was the last, the space is as if it had never
    /// been shared, and this says so.
    #[cold]
    #[inline(never)]
    pub(crate) fn leave(&self) -> bool {
        let (_turn, threads, state) = (self.take_turn(), self.record().threads, self.vm.lock());
        self.own().starved_at.set(0);
        if let Some(own) = newcomer(&self.vm.machine).map(Own::of) {
            state.pool.give_back(own.strings.frame());
            own.strings.set(0);
        }
        threads.update(|threads| threads - 1);
        if !self.is_shared() {
            state.pool.cancel(self.scratch_for_threads());
        }
        !self.is_shared()
    }

    /// What belongs to the calling thread.
    #[inline(always)]
    pub(crate) fn own(&self) -> Own<'v> {
        let thread = if self.is_shared() { newcomer(&self.vm.machine) } else { None };
        Own::of(thread.unwrap_or(self.record().first_thread))
    }

    /// For a fault, a look at the regions, or `sbrk`. It never sleeps.
    #[inline(always)]
    pub(crate) fn take_turn(&self) -> Turn<'v, M> {
        let record = self.is_shared().then_some(self.words);
        Turn(&self.vm.machine, record.inspect(|record| lock(&self.vm.machine, record)))
    }

    /// For any other change.
    #[inline(always)]
    pub(crate) fn take_turn_to_change(&self) -> Turn<'v, M> {
        let record = self.is_shared().then_some(self.words);
        Turn(&self.vm.machine, record.inspect(|record| lock_for_change(&self.vm.machine, record)))
    }

    /// Lets such a change sleep. Maps stay as they are meanwhile, and the heap below `ceiling`.
    #[inline(never)]
    pub(crate) fn while_asleep(&self, ceiling: UserAddr, work: &dyn Fn(&M)) {
        let machine = &self.vm.machine;
        if !self.is_shared() {
            return work(machine);
        }
        self.record().ceiling.set(ceiling.get());
        unlock(machine, self.words);
        work(machine);
        lock(machine, self.words);
        self.record().ceiling.set(UserAddr::TOP.get());
    }

    /// Empties the TLB of each CPU that has the space.
    #[inline(always)]
    pub(crate) fn flush(&self) {
        self.vm.machine.flush_all(self.directory());
        if self.is_shared() {
            self.vm.machine.flush_others(self.directory());
        }
    }

    /// A number for a word that can be written, which is the same for all who can reach that word and
    /// for nobody else. A kernel's waiting list goes by it.
    pub fn name_word(&mut self, address: u32) -> Result<u64> {
        if !address.is_multiple_of(4) {
            return Err(Error::BadAddress);
        }
        let _turn = self.take_turn();
        let place = self.locate(address, 4, Access::Write)?;
        // A private page can move to another frame after a `fork`.
        let is_private = self.directory.get(address).is_some_and(|it| it.is_private());
        let owner = |directory: Frame| u64::from(directory.start().get()) << 32;
        Ok(if is_private {
            owner(self.directory()) | u64::from(address)
        } else {
            place.get().into()
        })
    }
}
