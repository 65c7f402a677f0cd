//! The shared pages. Their frames are taken at boot and never freed, so a page keeps its contents
//! while nobody has it, and mapping one needs no memory.

use core::cell::Cell;

use crate::contract::RUSTVM_SHARED_PAGES;
use crate::entry::Mapping;
use crate::pool::Pool;
use crate::vm::State;
use crate::{Error, Frame, Machine, Result, Space, UserPage, Vm};

pub struct Registry([SharedPage; RUSTVM_SHARED_PAGES as usize]);

pub struct SharedPage {
    frame: Cell<Option<Frame>>,
    /// How many address spaces map it.
    users: Cell<u32>,
}

impl SharedPage {
    pub fn users(&self) -> u32 {
        self.users.get()
    }

    pub fn leave(&self) {
        self.users.update(|users| users - 1);
    }
}

impl Registry {
    pub const fn new() -> Self {
        Self([const { SharedPage { frame: Cell::new(None), users: Cell::new(0) } }; _])
    }

    pub fn init(&self, pool: &Pool, machine: &impl Machine) {
        for page in &self.0 {
            let fresh = pool.allocate_forever().expect("no room for shared pages");
            page.frame.set(Some(fresh.zeroed(machine)));
        }
    }

    /// The number of the page in a frame that some entry marks as shared.
    pub fn number_of(&self, frame: Frame) -> usize {
        self.0.iter().position(|page| page.frame.get() == Some(frame)).expect("not a shared frame")
    }

    pub fn holding(&self, frame: Frame) -> &SharedPage {
        &self.0[self.number_of(frame)]
    }

    fn numbered(&self, number: i32) -> Result<&SharedPage> {
        usize::try_from(number).ok().and_then(|index| self.0.get(index)).ok_or(Error::BadNumber)
    }
}

impl<M: Machine> Vm<M> {
    /// How many address spaces map a shared page.
    pub fn shmem_count(&self, number: i32) -> Result<u32> {
        Ok(self.lock().shared.numbered(number)?.users())
    }
}

impl<M: Machine> Space<'_, M> {
    /// Maps a shared page just below the ones that are mapped already, unless it is one of them,
    /// and returns its address.
    ///
    /// ```
    /// # include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/examples/machine.rs"));
    /// # fn main() -> rustvm::Result<()> {
    /// # use rustvm::{Access, Error, Space};
    /// let vm = boot();
    /// let (mut one, mut other) = (Space::new(&vm)?, Space::new(&vm)?);
    /// let address = one.shmem_access(3)?;
    /// one.copy_out(address, &[42])?;
    ///
    /// let address = other.shmem_access(3)?;
    /// assert_eq!((other.fetch_word(address)?, vm.shmem_count(3)?), (42, 2));
    /// # Ok(()) }
    /// ```
    pub fn shmem_access(&mut self, number: i32) -> Result<u32> {
        let state = self.vm.lock();
        let wanted = state.shared.numbered(number)?.frame.get().expect("there is no RAM yet");
        if let Some((page, _)) = self.directory.shared_pages().find(|&(_, frame)| frame == wanted) {
            return Ok(page.address());
        }
        let gap =
            self.directory.layout().heap.end().round_up().until(self.directory.shared_floor());
        let page = gap.pages().next_back().ok_or(Error::NoRoom)?;
        self.map_shared(&state, page, wanted);
        Ok(page.address())
    }

    pub(crate) fn map_shared(&self, state: &State, page: UserPage, frame: Frame) {
        state.shared.holding(frame).users.update(|users| users + 1);
        self.directory.top_entry(page).set(Mapping::Shared(frame));
    }
}
