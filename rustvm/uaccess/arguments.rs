//! The arguments of a system call, which lie on the user stack above a return address.

use super::WORD;
use crate::base::{Error, Machine, Result, UserAddr};
use crate::space::Space;

/// More than any system call has, and few enough that no sum overflows.
const FEW_ARGUMENTS: u32 = 64;

impl<M: Machine> Space<'_, M> {
    /// Reads system call argument `n`. The stack pointer points at a return address.
    ///
    /// # Errors
    /// As for `copy_in`.
    pub fn fetch_argument(&mut self, stack_pointer: u32, n: u32) -> Result<u32> {
        let first = UserAddr::new(stack_pointer)?.get() + WORD;
        let address = n.checked_mul(WORD).and_then(|offset| first.checked_add(offset));
        self.fetch_word(address.ok_or(Error::BadAddress)?)
    }

    /// Where `fetch_argument` would read, in the common case of a word on the stack or in the heap.
    pub fn find_argument(&self, stack_pointer: u32, n: u32) -> Option<u32> {
        let depth = (n < FEW_ARGUMENTS).then(|| (n + 1) * WORD)?;
        let is_known = self.is_known_writable(stack_pointer, depth + WORD);
        is_known.then(|| stack_pointer.wrapping_add(depth))
    }

    /// How many arguments lie on the stack or in the heap, and so may be read with no more checking.
    pub fn arguments_in_place(&self, stack_pointer: u32) -> u32 {
        let known = self.known_writable();
        if stack_pointer < known.start().get() {
            0
        } else {
            (known.end().get() - WORD).saturating_sub(stack_pointer) / WORD
        }
    }
}
