//! `mprotect`.

use crate::base::{Access, Error, Machine, Result, UserRange};
use crate::regions::{Rights, Sharing};
use crate::space::{Mappings, Space};

impl<M: Machine> Space<'_, M> {
    /// Gives new rights to every page of a range.
    ///
    /// # Errors
    /// `BadAddress` if the range is not aligned, holds a gap or the guard page, or would let a file be
    /// written that is not open for writing. `NoRoom` if there would be too many regions. `NoMemory`
    /// if it makes text writable, and that cannot be copied.
    pub fn protect(&mut self, address: u32, size: u32, rights: Rights) -> Result<()> {
        let (range, space) = (UserRange::of_pages(address, size)?, &mut self.lock());
        if !may_protect(space, range, rights.allow(Access::Write)) {
            return Err(Error::BadAddress);
        }
        space.protect(range, rights)
    }
}

#[inline(never)]
pub fn may_protect<M: Machine>(space: &Mappings<M>, range: UserRange, is_writable: bool) -> bool {
    space.regions(range).all(|region| {
        region.kind().sharing() != Sharing::NoFrames
            && !(is_writable && region.attributes.is_read_only_file)
    })
}
