//! The check of a pointer. It goes by the regions, and reads no page table.

use crate::base::{Access, Error, Machine, Result, UserRange};
use crate::space::{Mappings, Space};

impl<M: Machine> Space<'_, M> {
    /// Whether the process may use every byte of a range. A range of size 0 is checked as if it had
    /// size 1, so that `write(fd, NULL, 0)` is refused too.
    ///
    /// ```
    /// # include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/examples/machine.rs"));
    /// # fn main() -> rustvm::Result<()> {
    /// # use rustvm::{Access, Error, Space};
    /// let vm = boot();
    /// let mut space = Space::new(&vm)?;
    /// space.resize(0x1010)?; // the heap is the 16 bytes from 0x1000
    /// assert_eq!(space.allows(0x1000, 16, Access::Write), Ok(()));
    /// assert_eq!(space.allows(0x1000, 17, Access::Read), Err(Error::BadAddress));
    /// assert_eq!(space.allows(0, 0, Access::Read), Err(Error::BadAddress));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `BadAddress` if it may not.
    pub fn allows(&self, address: u32, size: u32, access: Access) -> Result<()> {
        if self.is_known_writable(address, size) {
            return Ok(());
        }
        check_range(&self.lock(), address, size, access)
    }
}

/// `allows`, for a caller that holds the space's lock.
#[inline(never)]
pub fn check_range<M: Machine>(
    space: &Mappings<M>,
    address: u32,
    size: u32,
    access: Access,
) -> Result<()> {
    if space.is_known_writable(address, size) {
        return Ok(());
    }
    // This refuses page 0, the kernel's addresses, and a range that wraps.
    let range = UserRange::new(address, size.max(1))?;
    // The rest of the break's page is mapped, but it is not the process's.
    let passes_break = range.overlaps(space.heap_end().until(space.heap_top()));
    if !passes_break && space.regions(range).all(|region| region.attributes.rights.allow(access)) {
        Ok(())
    } else {
        Err(Error::BadAddress)
    }
}
