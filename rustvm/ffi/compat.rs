//! The calls that only earlier kernels need, and the names that earlier releases used.

use core::ffi::{c_int, c_void};
use core::ptr;

use super::files::LockedInode;
use super::{
    Handle, pointer, rustvm_add_thread, rustvm_futex_key, rustvm_out_of_memory_at, status,
};
use crate::contract::{inode, rustvm_thread};

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_begin_call(handle: Handle, stack_pointer: u32) -> u32 {
    handle.space().forget_strings();
    handle.space().arguments_in_place(stack_pointer)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_kernel_address(handle: Handle, address: u32) -> *mut c_void {
    handle.space().kernel_address(address).map_or(ptr::null_mut(), pointer)
}

/// # Safety
/// `file` is locked.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_load(
    handle: Handle,
    to: u32,
    file: *mut inode,
    offset: u32,
    size: u32,
) -> c_int {
    // SAFETY: the caller's promise.
    status(handle.space().load(to, &unsafe { LockedInode::new(file) }, offset, size))
}

/// # Safety
/// As for `rustvm_add_thread`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_share(handle: Handle, thread: *mut rustvm_thread) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { rustvm_add_thread(handle, thread) }
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_name_word(handle: Handle, address: u32) -> u64 {
    rustvm_futex_key(handle, address)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_starved_at(handle: Handle) -> u32 {
    rustvm_out_of_memory_at(handle)
}
