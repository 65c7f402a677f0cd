//! Copying to and from user memory, by its physical addresses.

use core::ops::Range;

use super::{WORD, check_range};
use crate::base::{
    Access, Error, Machine, PAGE_SIZE, PhysAddr, Result, UserAddr, UserPage, UserRange,
};
use crate::space::{Mappings, Space, When};

impl<M: Machine> Space<'_, M> {
    /// Copies bytes out of user memory.
    ///
    /// # Errors
    /// `BadAddress` unless the process may read them all. `NoMemory` as for `fault`.
    pub fn copy_in(&mut self, from: u32, to: &mut [u8]) -> Result<()> {
        let space = &mut self.lock();
        for (address, part) in pieces(space, from, to.len(), Access::Read)? {
            space.machine().read(translate(space, address, Access::Read)?, &mut to[part]);
        }
        Ok(())
    }

    /// Copies bytes into user memory.
    ///
    /// # Errors
    /// `BadAddress` unless the process may write them all. `NoMemory` as for `fault`.
    pub fn copy_out(&mut self, to: u32, from: &[u8]) -> Result<()> {
        let space = &mut self.lock();
        for (address, part) in pieces(space, to, from.len(), Access::Write)? {
            space.machine().write(translate(space, address, Access::Write)?, &from[part]);
        }
        Ok(())
    }

    /// Reads a word, aligned or not.
    ///
    /// # Errors
    /// As for `copy_in`.
    #[inline(never)]
    pub fn fetch_word(&mut self, address: u32) -> Result<u32> {
        let mut bytes = [0; WORD as usize];
        self.copy_in(address, &mut bytes)?;
        Ok(u32::from_le_bytes(bytes))
    }
}

/// Checks a range, and cuts it at each page boundary. Gives where each piece starts, and which bytes
/// of the range it is.
pub fn pieces<M: Machine>(
    space: &Mappings<M>,
    address: u32,
    size: usize,
    access: Access,
) -> Result<impl Iterator<Item = (UserAddr, Range<usize>)> + use<M>> {
    let range = UserRange::new(address, size.try_into().map_err(|_| Error::BadAddress)?)?;
    check_range(space, address, range.size(), access)?;
    let index = move |at: UserAddr| (at.get() - address) as usize;
    Ok(range.split(PAGE_SIZE).map(move |it| (it.start(), index(it.start())..index(it.end()))))
}

/// Does for the kernel what the processor does for the process: it faults the page in, marks it as
/// used, and gives the physical address.
pub fn translate<M: Machine>(
    space: &mut Mappings<M>,
    address: UserAddr,
    access: Access,
) -> Result<PhysAddr> {
    let frame = space.fault_in(UserPage::containing(address.get())?, access, When::Now)?;
    Ok(frame.at(address.offset()))
}
