//! What `clone` and the locks of `thread.h` need to know about user memory.

use super::NO_RETURN_ADDRESS;
use crate::base::{Access, Error, Machine, PAGE_SIZE, Result, UserPage};
use crate::paging::Flags;
use crate::space::{Space, When};
use crate::uaccess::check_range;

impl<M: Machine> Space<'_, M> {
    /// Readies the page at `stack` for a new thread, as if its function had been called with
    /// `argument`, and returns the thread's first stack pointer.
    ///
    /// # Errors
    /// `BadAddress` unless `stack` starts a page that the process may write. `NoMemory` as for `fault`.
    pub fn push_thread_frame(&mut self, stack: u32, argument: u32) -> Result<u32> {
        self.push_frame(stack, argument, 0)
    }

    /// The same, but `argument` lies on a 16-byte boundary, as compilers assume and as `main`'s first
    /// argument does. The 12 bytes above it are not written.
    ///
    /// # Errors
    /// As for `push_thread_frame`.
    pub fn push_aligned_thread_frame(&mut self, stack: u32, argument: u32) -> Result<u32> {
        self.push_frame(stack, argument, 12)
    }

    fn push_frame(&mut self, stack: u32, argument: u32, padding: u32) -> Result<u32> {
        if !stack.is_multiple_of(PAGE_SIZE) {
            return Err(Error::BadAddress);
        }
        self.allows(stack, PAGE_SIZE, Access::Write)?;
        let frame = [NO_RETURN_ADDRESS, argument].map(u32::to_le_bytes);
        let stack_pointer = stack + PAGE_SIZE - padding - size_of_val(&frame) as u32;
        self.copy_out(stack_pointer, frame.as_flattened())?;
        Ok(stack_pointer)
    }

    /// A number for a word, which is the same for all who can reach that word and for nobody else. A
    /// kernel finds by it the threads that wait for a lock.
    ///
    /// # Errors
    /// `BadAddress` unless the word is aligned and the process may write it. `NoMemory` as for `fault`.
    pub fn futex_key(&mut self, address: u32) -> Result<u64> {
        if !address.is_multiple_of(4) {
            return Err(Error::BadAddress);
        }
        let (space, page) = (&mut self.lock(), UserPage::containing(address)?);
        check_range(space, address, 4, Access::Write)?;
        let frame = space.fault_in(page, Access::Write, When::Later)?;
        // A private page can move to another frame after a `fork`, so it goes by its user address.
        Ok(if space.pte(page).is_some_and(|pte| pte.has(Flags::PRIVATE)) {
            u64::from(self.directory().start().get()) << 32 | u64::from(address)
        } else {
            frame.at(address % PAGE_SIZE).get().into()
        })
    }
}
