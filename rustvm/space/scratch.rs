//! Where a system call finishes when its buffer is gone: another thread took it, or no frame is left.
//!
//! The kernel is then in the middle of a copy, perhaps under a lock, and has no way back. So that one
//! CPU is given other page tables, the *scratch tables*, in which every user page is the same frame of
//! zeros. No other space sees that frame, and the space's own tables do not change.

use super::Space;
use super::state::State;
use crate::base::{Frame, Machine, UserAddr, UserPage};
use crate::contract::RUSTVM_USER_TOP;
use crate::frames::Pool;
use crate::paging::{Flags, Pde, Pte, TABLE_SPAN};

/// The frame of zeros, a directory, the top table, and a first table, which leaves out page 0. The top
/// table can serve for all that lies between, unless it maps some of the kernel too.
pub const SCRATCH_FRAMES: u32 = 4 + NEEDS_MIDDLE_TABLE as u32;
const NEEDS_MIDDLE_TABLE: bool =
    RUSTVM_USER_TOP > 2 * TABLE_SPAN && !RUSTVM_USER_TOP.is_multiple_of(TABLE_SPAN);

// Their places in `Threads::scratch`.
const ZEROS: usize = 0;
const DIRECTORY: usize = 1;

impl State {
    /// Only a space that overcommits or has threads can lose a buffer.
    pub(super) fn scratch_is_reserved(&self) -> bool {
        (self.overcommits.get() || self.has_threads()) && !self.has_scratch()
    }

    pub(super) fn has_scratch(&self) -> bool {
        self.threads.scratch[DIRECTORY].get().is_some()
    }
}

impl<M: Machine> Space<'_, M> {
    /// The directory to load after `fault` has refused the kernel itself. The thread must not return
    /// to user mode. There is none if the only explanation is a pointer that was never checked.
    #[inline(never)]
    pub fn scratch_for(&mut self, address: u32) -> Option<Frame> {
        UserPage::containing(address).ok()?;
        if !self.has_threads() && self.out_of_memory_at().is_none() {
            return None;
        }
        let (_space, scratch) = (self.lock(), &self.state.threads.scratch);
        if !self.state.has_scratch() {
            self.make_scratch();
        }
        // An earlier call may have left its data there.
        #[expect(
            clippy::disallowed_methods,
            reason = "the frame is this space's, and nobody's page"
        )]
        self.vm.machine().zero(scratch[ZEROS].get()?);
        scratch[DIRECTORY].get()
    }

    fn make_scratch(&self) {
        let (machine, scratch) = (self.vm.machine(), &self.state.threads.scratch);
        let commit = || self.vm.lock().pool.commit();
        let zeros = commit().unfilled();
        let mut tables = self.vm.kernel_tables().for_process(commit(), commit());
        let Pde::Table(top) = tables.pde(RUSTVM_USER_TOP - 1) else { unreachable!() };
        let new_table = || commit().zeroed(machine);
        let first = new_table();
        let middle = if NEEDS_MIDDLE_TABLE { new_table() } else { top };

        let top_start = (RUSTVM_USER_TOP - 1) / TABLE_SPAN * TABLE_SPAN;
        for address in (0..top_start).step_by(TABLE_SPAN as usize) {
            tables.set_pde(address, Pde::Table(if address == 0 { first } else { middle }));
        }
        // Filling the first two tables and the last fills them all.
        let pte = Pte::new(zeros, Flags::WRITABLE);
        let fill = |start: u32| {
            let pages = UserAddr::nearest(start).until(UserAddr::nearest(start + TABLE_SPAN));
            tables.in_one_table(pages).for_each(|entry| entry.set(pte));
        };
        fill(0);
        fill(TABLE_SPAN);
        fill(top_start);

        let frames = [zeros, tables.directory(), top, first, middle];
        scratch.iter().zip(frames).for_each(|(place, frame)| place.set(Some(frame)));
    }

    pub(super) fn free_scratch(&self, pool: &mut Pool) {
        for frame in self.state.threads.scratch.iter().filter_map(|place| place.get()) {
            pool.release(frame);
        }
    }
}
