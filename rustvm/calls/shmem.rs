//! The assignment's two system calls.
//!
//! Each shared page has one frame, which is taken at boot and never freed, so a page keeps its contents
//! while nobody has it. There is no separate count of its processes. Each PTE that maps a frame holds a
//! reference to it, so `fork`, `exec` and `exit` keep the count right without knowing of shared pages.

use crate::base::{Error, Frame, Machine, PAGE_SIZE, Result, UserAddr, UserPage};
use crate::space::Space;
use crate::vm::{Memory, Vm};

fn frame_of_page(memory: &Memory, number: i32) -> Result<Frame> {
    memory.shared_pages.get(number as usize).copied().flatten().ok_or(Error::BadNumber)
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
    ///
    /// # Errors
    /// `BadNumber` if there is no such page, `NoRoom` if the heap and the maps leave no page free, and
    /// `NoMemory` if it needs a page table and there is no frame for that.
    pub fn shmem_access(&mut self, number: i32) -> Result<u32> {
        let frame = frame_of_page(&self.vm().lock(), number)?;
        let mut space = self.lock();
        if let Some(page) = space.shared_page(number as usize) {
            return Ok(page.address());
        }
        let free = space.highest_gap(PAGE_SIZE, UserAddr::TOP)?;
        let page = UserPage::containing(free.start().get())?;
        space.add_shared_page(number as usize, frame, page)?;
        Ok(page.address())
    }
}

impl<M: Machine> Vm<M> {
    /// How many address spaces map a shared page.
    ///
    /// # Errors
    /// `BadNumber` if there is no such page.
    pub fn shmem_count(&self, number: i32) -> Result<u32> {
        let memory = self.lock();
        // One reference is that of `Memory::shared_pages`.
        Ok(memory.pool.references(frame_of_page(&memory, number)?) - 1)
    }
}
