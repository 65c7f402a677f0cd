//! The calls that make and change an address space, and that serve its faults.

use core::ffi::{CStr, c_char, c_int};

use x86::irq::PageFaultError;

use super::files::LockedInode;
use super::hardware::{FILE_CALLS, Hardware};
use super::{Handle, VM, status, word};
use crate::contract::{RUSTVM_BUFFER_LOST, RUSTVM_OUT_OF_MEMORY, inode, rustvm_file, rustvm_image};
use crate::{Access, Error, Map, MappedFile, Rights, Space};

fn faulting_access(error_code: u32) -> Access {
    let wrote = PageFaultError::from_bits_truncate(error_code).contains(PageFaultError::WR);
    if wrote { Access::Write } else { Access::Read }
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_space_new() -> Handle {
    Handle::new(Space::new(&VM))
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_fork(parent: Handle) -> Handle {
    Handle::new(parent.space().fork())
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_sbrk(handle: Handle, change: c_int) -> u32 {
    handle.space().sbrk(change).unwrap_or(0)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_resize(handle: Handle, new_end: u32) -> c_int {
    status(handle.space().resize(new_end))
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_exit(handle: Handle) {
    handle.space().exit();
}

/// # Safety
/// The space is loaded on no CPU, and its handle is never used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_space_free(handle: Handle) {
    drop(Space::from_raw(&VM, handle.directory()));
}

/// # Safety
/// `file` is null, or can be read and names a live inode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_map(
    handle: Handle,
    address: u32,
    size: u32,
    prot: u32,
    flags: u32,
    file: *const rustvm_file,
) -> u32 {
    // SAFETY: the caller's promise.
    let file =
        unsafe { file.as_ref() }.filter(|_| FILE_CALLS.is_completed()).map(|file| MappedFile {
            name: word(file.inode),
            offset: file.offset,
            size: file.size,
            is_writable: file.writable != 0,
        });
    Map::new(address, size, prot, flags, file).and_then(|map| handle.space().map(&map)).unwrap_or(0)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_unmap(handle: Handle, address: u32, size: u32) -> c_int {
    status(handle.space().unmap(address, size))
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_protect(handle: Handle, address: u32, size: u32, prot: u32) -> c_int {
    status(Rights::from_prot(prot).and_then(|rights| handle.space().protect(address, size, rights)))
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_sync(handle: Handle, address: u32, size: u32) -> c_int {
    status(handle.space().sync(address, size))
}

/// # Safety
/// `file` is locked, `argv` is a null-terminated list of C strings, and `image` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_exec(
    file: *mut inode,
    argv: *mut *mut c_char,
    image: *mut rustvm_image,
) -> c_int {
    // SAFETY: the walk stops at the list's null.
    let strings = (0..).map(|n| unsafe { argv.add(n).read() }).take_while(|text| !text.is_null());
    // SAFETY: each entry before the null is a C string that nobody changes during the call.
    let arguments = strings.map(|text| unsafe { CStr::from_ptr(text) }.to_bytes());
    // SAFETY: the caller's promise.
    let file = unsafe { LockedInode::new(file) };

    status(VM.exec(&file, arguments).map(|loaded| {
        let (entry, stack_pointer) = (loaded.entry, loaded.stack_pointer);
        let (heap_end, space) = (loaded.space.heap_end(), Handle::new(Ok(loaded.space)));
        // SAFETY: the caller's promise.
        unsafe { image.write(rustvm_image { space, entry, stack_pointer, heap_end }) }
    }))
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_fault(handle: Handle, address: u32, error_code: u32) -> c_int {
    match handle.space().fault(address, faulting_access(error_code)) {
        Ok(()) => 0,
        Err(error) => refuse(handle, address, error_code, error),
    }
}

#[cold]
fn refuse(handle: Handle, address: u32, error_code: u32, error: Error) -> c_int {
    let by_user = PageFaultError::from_bits_truncate(error_code).contains(PageFaultError::US);
    let scratch = if by_user { None } else { handle.space().scratch_for(address) };
    // SAFETY: scratch tables last as long as their space, which the calling thread is running.
    match (error, scratch.map(|directory| unsafe { Hardware::load(directory) })) {
        (Error::NoMemory, _) => RUSTVM_OUT_OF_MEMORY as c_int,
        (_, Some(())) => RUSTVM_BUFFER_LOST as c_int,
        (_, None) => -1,
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_out_of_memory_at(handle: Handle) -> u32 {
    handle.space().out_of_memory_at().unwrap_or(0)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_fault_name(
    handle: Handle,
    address: u32,
    code: u32,
    eip: u32,
) -> *const c_char {
    handle.space().fault_name(address, faulting_access(code), eip).as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_shmem_access(handle: Handle, page_number: c_int) -> u32 {
    handle.space().shmem_access(page_number).unwrap_or(0)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_shmem_count(page_number: c_int) -> c_int {
    VM.shmem_count(page_number).map_or(-1, u32::cast_signed)
}
