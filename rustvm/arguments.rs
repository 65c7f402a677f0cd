//! The arguments of a system call, which lie on the user stack above a return address.

use crate::address::UserAddr;
use crate::user_pointer::WORD;
use crate::{Error, Machine, Result, Space};

/// More than any system call has, and few enough that no sum overflows.
const FEW_ARGUMENTS: u32 = 64;

impl<M: Machine> Space<'_, M> {
    /// Reads system call argument `n`. The stack pointer points at a return address.
    pub fn fetch_argument(&mut self, stack_pointer: u32, n: u32) -> Result<u32> {
        let first = UserAddr::new(stack_pointer)?.get() + WORD;
        let address = n.checked_mul(WORD).and_then(|offset| first.checked_add(offset));
        self.fetch_word(address.ok_or(Error::BadAddress)?)
    }

    /// Where `fetch_argument` would read, in the common case of a word on the stack or in the heap.
    #[inline]
    pub fn find_argument(&self, stack_pointer: u32, n: u32) -> Option<u32> {
        let depth = (n < FEW_ARGUMENTS).then(|| (n + 1) * WORD)?;
        self.is_plain(stack_pointer, depth + WORD).then(|| stack_pointer.wrapping_add(depth))
    }

    /// How many arguments lie on the stack or in the heap, and so may be read with no more checking.
    #[inline]
    pub fn arguments_in_place(&self, stack_pointer: u32) -> u32 {
        let span = self.record().plain_start.get()..self.record().plain_end.get();
        if stack_pointer < span.start {
            0
        } else {
            span.end.wrapping_sub(WORD).saturating_sub(stack_pointer) / WORD
        }
    }
}
