//! The strings of a system call. Another CPU could move a string's end after the kernel has found
//! it, so each is copied first, to a page that belongs to the thread.

use super::{check_range, translate};
use crate::base::{Access, Error, Machine, PAGE_SIZE, PhysAddr, Result, UserAddr};
use crate::space::Space;

/// How much of a string is copied before looking for its end.
const CHUNK: u32 = 64;

impl<M: Machine> Space<'_, M> {
    /// Copies a string, terminator included, to the thread's own page. Returns the copy and its
    /// length. The copy lasts until `forget_strings`.
    ///
    /// # Errors
    /// `TooLong` if the page has no room for it, and otherwise as for `copy_in`.
    pub fn fetch_string(&mut self, address: u32) -> Result<(PhysAddr, u32)> {
        let (space, thread) = (&mut self.lock(), self.calling_thread());
        let (page, start) = (thread.string_page(), thread.strings_used.get());
        let mut buffer = [0; CHUNK as usize];
        let mut length = 0;
        while start + length < PAGE_SIZE {
            // Stop at every place where the process's memory could end.
            let from = UserAddr::new(address + length)?;
            let mut size = (PAGE_SIZE - from.offset()).min(PAGE_SIZE - start - length);
            if from < space.heap_end() {
                size = size.min(from.until(space.heap_end()).size());
            }
            let chunk = &mut buffer[..size.min(CHUNK) as usize];

            check_range(space, from.get(), chunk.len() as u32, Access::Read)?;
            space.machine().read(translate(space, from, Access::Read)?, chunk);
            space.machine().write(page.at(start + length), chunk);
            if let Some(end) = chunk.iter().position(|&byte| byte == 0) {
                length += end as u32;
                thread.strings_used.set(start + length + 1);
                return Ok((page.at(start), length));
            }
            length += chunk.len() as u32;
        }
        Err(Error::TooLong)
    }

    /// Lets the next strings overwrite the earlier ones. It is for the start of a system call.
    pub fn forget_strings(&mut self) {
        self.begin_system_call();
        self.calling_thread().strings_used.set(0);
    }
}
