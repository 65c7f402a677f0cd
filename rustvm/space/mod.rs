//! One address space. This layer keeps its regions, its page tables and its reservations in step, so
//! that the layers above need only say what they want.
//!
//! ```text
//!    USERTOP  ----
//!             shared pages and maps, with gaps between
//!             gap
//!   heap_end  ---- the break
//!             heap
//! heap_start  ----
//!             stack
//!             guard page
//!             text and data
//!     0x1000  ----
//!             page 0, which no region can cover: see `UserAddr::new`
//! ```
//!
//! A [`Space`] is only a handle. Its `lock` gives the [`Mappings`], which are the way to look at its
//! regions and page tables, and to change them.

mod change;
mod fault;
mod files;
mod fork;
mod invariants;
mod lock;
mod mappings;
mod protect;
mod scratch;
mod state;
mod threads;

use core::fmt;
use core::mem::ManuallyDrop;

use crate::base::{Fields, Frame, Machine, Result};
use crate::frames::Fresh;
use crate::paging::PageTables;
use crate::vm::{Vm, WriteBack};
pub use fault::When;
pub use mappings::Mappings;
use scratch::SCRATCH_FRAMES;
use state::State;
pub use state::ThreadState;

/// A space always owns a directory, the top table, its `State` and its first thread's string page.
const OWN_FRAMES: usize = 4;

/// The memory of one process. Dropping it frees all that it holds.
///
/// ```
/// # include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/examples/machine.rs"));
/// # fn main() -> rustvm::Result<()> {
/// # use rustvm::{Access, Error, Space};
/// let vm = boot();
/// let mut parent = Space::new(&vm)?;
/// let heap = parent.sbrk(0x1000)?;
/// parent.copy_out(heap, &[7])?;
///
/// let mut child = parent.fork()?;
/// child.copy_out(heap, &[8])?; // the page is copied now
/// assert_eq!((parent.fetch_word(heap)?, child.fetch_word(heap)?), (7, 8));
/// # Ok(()) }
/// ```
pub struct Space<'v, M: Machine> {
    vm: &'v Vm<M>,
    directory: Frame,
    state: &'v State,
}

impl<'v, M: Machine> Space<'v, M> {
    /// A space with no user pages, whose heap starts just above page 0.
    ///
    /// # Errors
    /// `NoMemory`.
    pub fn new(vm: &'v Vm<M>) -> Result<Self> {
        let overcommits = vm.overcommits();
        let frames = Self::allocate(vm, if overcommits { SCRATCH_FRAMES } else { 0 })?;
        let space = Self::build(vm, frames, Fresh::unfilled);
        space.state.overcommits.set(overcommits);
        space.state.reset();
        Ok(space)
    }

    /// Takes a new space's own frames, and reserves `extra` more, which the caller must put to use.
    fn allocate(vm: &Vm<M>, extra: u32) -> Result<[Fresh; OWN_FRAMES]> {
        let mut memory = vm.lock();
        memory.pool.reserve(OWN_FRAMES as u32 + extra)?;
        memory.has_spaces = true;
        Ok(core::array::from_fn(|_| memory.pool.commit()))
    }

    /// A space with one thread, whose page tables map only the kernel. `fill` begins its state.
    fn build(
        vm: &'v Vm<M>,
        [directory, top, state, strings]: [Fresh; OWN_FRAMES],
        fill: impl FnOnce(Fresh) -> Frame,
    ) -> Self {
        let mut tables = vm.kernel_tables().for_process(directory, top);
        tables.set_state_frame(fill(state));
        let state = State::over(vm.machine().table(tables.state_frame()));
        state.threads.clear();
        state.threads.first.start(strings.unfilled());
        Self { vm, directory: tables.directory(), state }
    }

    /// The frame to load into CR3.
    pub fn directory(&self) -> Frame {
        self.directory
    }

    /// Gives the space up without freeing it, for C to hold by its directory.
    pub fn into_raw(self) -> Frame {
        ManuallyDrop::new(self).directory
    }

    /// Takes up again a space that `into_raw` gave up.
    pub fn from_raw(vm: &'v Vm<M>, directory: Frame) -> Self {
        let state = PageTables::at(vm.machine(), directory).state_frame();
        Self { vm, directory, state: State::over(vm.machine().table(state)) }
    }

    pub(crate) fn vm(&self) -> &'v Vm<M> {
        self.vm
    }

    /// Ends the calling thread. The last to go drops every user page, and writes mapped files back.
    /// The directory stays, since the CPU may still be running on it.
    pub fn exit(&mut self) {
        if !self.has_threads() || self.remove_calling_thread() {
            self.drop_pages();
        }
    }

    fn drop_pages(&self) {
        let mut write_back = WriteBack::default();
        self.lock().clear(&mut write_back);
        write_back.finish(self.vm);
    }
}

impl<M: Machine> Drop for Space<'_, M> {
    fn drop(&mut self) {
        // A thread that was added may never have run, and so never have exited.
        let scratch_is_reserved = self.state.scratch_is_reserved();
        self.state.threads.count.set(0);
        if !self.state.regions.is_one_gap() {
            self.drop_pages();
        }

        let mut tables = PageTables::at(self.vm.machine(), self.directory);
        let pool = &mut self.vm.lock().pool;
        if scratch_is_reserved {
            pool.unreserve(SCRATCH_FRAMES);
        }
        self.free_scratch(pool);
        pool.release(self.state.threads.first.string_page());
        pool.release(tables.state_frame());
        tables.free(pool);
    }
}

impl<M: Machine> fmt::Debug for Space<'_, M> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Space")
            .field("directory", &self.directory)
            .field("heap_end", &self.state.layout.heap_end.get().get())
            .finish_non_exhaustive()
    }
}
