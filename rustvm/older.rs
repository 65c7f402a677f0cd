//! Ways into user memory that a new kernel can do without. They are for one that must never fault,
//! and for code written against the course's `loaduvm` and `uva2ka`. Those two work on a frame with no
//! lock, so they refuse a shared space.

use crate::{Access, Error, File, Machine, PhysAddr, Result, Space};

impl<M: Machine> Space<'_, M> {
    /// Judges a range as `allows` does, and makes it ready to be used without a fault.
    #[inline]
    pub fn check(&mut self, address: u32, size: u32, access: Access) -> Result<()> {
        if !self.is_shared() && self.ready_frame(address, size, access).is_some() {
            return Ok(());
        }
        self.each_piece(address, size.max(1) as usize, access, &mut |_, _| Ok(()))
    }

    /// Reads part of a file into user memory. A file that ends early leaves a part written.
    pub fn load(&mut self, to: u32, file: &impl File, offset: u32, size: u32) -> Result<()> {
        self.refuse_if_shared()?;
        offset.checked_add(size).ok_or(Error::BadProgram)?;
        self.each_piece(to, size as usize, Access::Write, &mut |at, part| {
            file.load(offset + part.start as u32, at, part.len() as u32)
        })
    }

    /// Where the kernel can write to a byte of this space, up to the end of its page.
    pub fn kernel_address(&mut self, address: u32) -> Result<PhysAddr> {
        self.refuse_if_shared()?;
        self.locate(address, 1, Access::Write)
    }

    fn refuse_if_shared(&self) -> Result<()> {
        if self.is_shared() { Err(Error::BadAddress) } else { Ok(()) }
    }
}
