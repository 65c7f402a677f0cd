//! `sbrk`: moving the break, which is the end of the heap.

use crate::base::{Error, Machine, Result, UserAddr};
use crate::space::{Mappings, Space};

impl<M: Machine> Space<'_, M> {
    /// The break: the first address past the heap.
    pub fn heap_end(&self) -> u32 {
        self.lock().heap_end().get()
    }

    /// Moves the break by so many bytes, and returns where it was.
    ///
    /// # Errors
    /// As for `resize`.
    pub fn sbrk(&mut self, change: i32) -> Result<u32> {
        let space = &mut self.lock();
        let old_end = space.heap_end().get();
        move_break(space, old_end.checked_add_signed(change).ok_or(Error::BadAddress)?)?;
        Ok(old_end)
    }

    /// Moves the break to an address.
    ///
    /// # Errors
    /// `BadAddress` below the heap's start or above `USERTOP`, `NoRoom` if a map or a shared page is in
    /// the way, and `NoMemory`.
    pub fn resize(&mut self, new_end: u32) -> Result<()> {
        move_break(&mut self.lock(), new_end)
    }
}

fn move_break<M: Machine>(space: &mut Mappings<M>, new_end: u32) -> Result<()> {
    let new_end = UserAddr::new(new_end)?;
    if new_end < space.heap_start() {
        return Err(Error::BadAddress);
    }
    // This is what keeps the heap out of the shared pages.
    if new_end > space.heap_top() && new_end > space.heap_limit() {
        return Err(Error::NoRoom);
    }
    space.set_heap_end(new_end)
}
