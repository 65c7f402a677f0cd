//! The threads of one address space.
//!
//! While a space has threads, its lock is taken and other CPUs' TLBs are flushed. A flush needs no
//! help from the code that those CPUs are running, so it can be done under any spin lock. Once one
//! thread is left, its next system call makes the space an ordinary one again.

use super::scratch::SCRATCH_FRAMES;
use super::{Space, ThreadState};
use crate::base::{Error, Fields, Machine, Result, Thread};
use crate::vm::Deferred;

impl<'v, M: Machine> Space<'v, M> {
    /// Whether a thread has been added, and the space has not yet been left to one thread again.
    pub fn has_threads(&self) -> bool {
        self.state.has_threads()
    }

    /// Adds a thread, which will end with `exit` like any other. The caller is a thread of the space.
    ///
    /// # Errors
    /// `BadNumber` unless the machine has threads and all work is deferred, and `NoMemory`.
    pub fn add_thread(&mut self, thread: &Thread) -> Result<()> {
        if self.vm.machine().thread().is_none() || !self.vm.defers(Deferred::all()) {
            return Err(Error::BadNumber);
        }
        let (_space, threads) = (self.lock(), &self.state.threads);
        let pool = &mut self.vm.lock().pool;
        let needs_scratch = !self.has_threads() && self.threads_cost_scratch();
        pool.reserve(1 + if needs_scratch { SCRATCH_FRAMES } else { 0 })?;
        ThreadState::over(thread).start(pool.commit().unfilled());
        threads.count.update(|count| count.max(1) + 1);
        Ok(())
    }

    /// Undoes `add_thread`, for a thread that will never run.
    pub fn cancel_thread(&mut self, thread: &Thread) {
        self.remove_thread(ThreadState::over(thread));
    }

    /// Says whether it was the last.
    pub(super) fn remove_calling_thread(&self) -> bool {
        self.remove_thread(self.calling_thread())
    }

    #[cold]
    fn remove_thread(&self, thread: &ThreadState) -> bool {
        let (_space, threads) = (self.lock(), &self.state.threads);
        let pool = &mut self.vm.lock().pool;
        if core::ptr::eq(thread, &threads.first) {
            thread.out_of_memory_at.set(None);
        } else {
            pool.release(thread.string_page());
            thread.clear();
        }
        threads.count.update(|count| count - 1);
        if !self.has_threads() && self.threads_cost_scratch() {
            pool.unreserve(SCRATCH_FRAMES);
        }
        !self.has_threads()
    }

    /// Whether the scratch tables are reserved just for as long as there are threads.
    fn threads_cost_scratch(&self) -> bool {
        !self.state.overcommits.get() && !self.state.has_scratch()
    }

    /// As a system call begins, none of the thread's buffers is in use. So if the other threads have
    /// all gone, the space can stop taking its lock, and give up its scratch tables' reservation.
    pub(crate) fn begin_system_call(&self) {
        if self.state.threads.count.get() == 1 {
            self.remove_calling_thread();
        }
    }

    pub(crate) fn calling_thread(&self) -> &'v ThreadState {
        self.state.calling_thread(self.vm.machine())
    }
}
