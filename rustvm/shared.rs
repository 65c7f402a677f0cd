//! The shared pages: a shared map of one frame, which any process can ask for by number. Their frames
//! are taken at boot and never freed, so a page keeps its contents while nobody has it.

use crate::contract::RUSTVM_USER_TOP;
use crate::entry::Mapping;
use crate::region::{Contents, Kind, Region};
use crate::vm::State;
use crate::{Error, Frame, Machine, PAGE_SIZE, Result, Rights, Space, UserPage, Vm};

fn numbered(state: &State, number: i32) -> Result<Frame> {
    state.shared.get(number as usize).and_then(|page| page.get()).ok_or(Error::BadNumber)
}

impl<M: Machine> Vm<M> {
    /// How many address spaces map a shared page.
    pub fn shmem_count(&self, number: i32) -> Result<u32> {
        let state = self.lock();
        Ok(state.pool.holders(numbered(&state, number)?) - 1)
    }
}

impl<M: Machine> Space<'_, M> {
    /// Maps a shared page at the highest free address, unless it is mapped already, and returns its
    /// address.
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
        let (_turn, state, record) = (self.take_turn_to_change(), self.vm.lock(), self.record());
        let frame = numbered(&state, number)?;
        let place = record.shared_pages[number as usize];
        if place.get() != 0 {
            return Ok(place.get());
        }
        let range = self.highest_room(PAGE_SIZE, RUSTVM_USER_TOP)?;
        let page = UserPage::containing(range.start().get())?;
        record.list.make_sure_of_room(range)?;
        self.charge(&state.pool, range, 0, 0)?;

        let contents = Contents::new(Kind::SHARED_PAGE, Rights::READ_WRITE);
        record.list.set(Region::new(range, contents));
        state.pool.hold(frame);
        drop(state);
        self.entry(page).set(Mapping::new(frame, contents.flags()));
        place.set(page.address());
        Ok(page.address())
    }
}
