//! The kernel's files: those that `exec` reads through `readi`, and those that are mapped.

use core::ffi::c_char;
use core::ptr;

use super::hardware::{CACHE_CALLS, FILE_CALLS};
use super::{VM, call_kernel, pointer, word};
use crate::contract::{inode, readi, rustvm_cache_calls, rustvm_file_calls};
use crate::{Error, File, PhysAddr, Result};

/// An inode that the C caller keeps locked for as long as this exists.
pub struct LockedInode(*mut inode);

impl LockedInode {
    /// # Safety
    /// The inode is locked, and stays so.
    pub unsafe fn new(inode: *mut inode) -> Self {
        Self(inode)
    }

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

/// # Safety
/// `calls` can be read, and its functions do what the header says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_use_files(calls: *const rustvm_file_calls) {
    // SAFETY: the caller's promise.
    FILE_CALLS.call_once(|| unsafe { calls.read() });
}

/// # Safety
/// As for `rustvm_use_files`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_use_page_cache(calls: *const rustvm_cache_calls) {
    // SAFETY: the caller's promise.
    CACHE_CALLS.call_once(|| unsafe { calls.read() });
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_cached_byte(file: *mut inode, offset: u32) -> *mut c_char {
    VM.cached_byte(word(file), offset).map_or(ptr::null_mut(), pointer)
}
