//! A file, read through the kernel's `readi`.

use super::{call_kernel, pointer, word};
use crate::contract::{inode, readi};
use crate::{Error, File, PhysAddr, Result};

/// An inode that the C caller keeps locked for as long as this exists.
pub struct LockedInode(pub *mut inode);

impl LockedInode {
    /// # Safety
    /// `to` points to `size` bytes that may be written.
    unsafe fn read_exactly(&self, offset: u32, to: *mut u8, size: u32) -> Result<()> {
        // SAFETY: the inode is locked, and `readi` writes no more than `size` bytes.
        let count = unsafe { call_kernel(readi as _, [word(self.0), word(to), offset, size]) };
        if u32::try_from(count) == Ok(size) { Ok(()) } else { Err(Error::BadProgram) }
    }
}

impl File for LockedInode {
    fn read(&self, offset: u32, to: &mut [u8]) -> Result<()> {
        // SAFETY: the slice is ours to write.
        unsafe { self.read_exactly(offset, to.as_mut_ptr(), to.len() as u32) }
    }

    fn load(&self, offset: u32, to: PhysAddr, size: u32) -> Result<()> {
        // SAFETY: the bytes lie within one writable user frame.
        unsafe { self.read_exactly(offset, pointer(to), size) }
    }
}
