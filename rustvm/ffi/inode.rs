//! A file, read through the kernel's `readi`.

use core::ffi::c_char;

use super::pointer;
use crate::contract::{inode, readi};
use crate::{Error, File, PhysAddr, Result};

/// An inode that the C caller keeps locked for as long as this exists.
pub struct LockedInode(pub *mut inode);

fn whole(count: i32, size: u32) -> Result<()> {
    if u32::try_from(count) == Ok(size) { Ok(()) } else { Err(Error::BadProgram) }
}

impl File for LockedInode {
    fn read(&self, offset: u32, to: &mut [u8]) -> Result<()> {
        let size = to.len() as u32;
        // SAFETY: the inode is locked, and `readi` writes no more than `size` bytes.
        whole(unsafe { readi(self.0, to.as_mut_ptr().cast(), offset, size) }, size)
    }

    fn load(&self, offset: u32, to: PhysAddr, size: u32) -> Result<()> {
        // SAFETY: the inode is locked, and the bytes lie within one writable user frame.
        whole(unsafe { readi(self.0, pointer::<c_char>(to), offset, size) }, size)
    }
}
