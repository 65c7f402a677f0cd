//! The calls of a kernel that lets threads share a space.

use core::ffi::c_int;

use super::hardware::THREAD_CALLS;
use super::{Handle, status};
use crate::contract::{rustvm_thread, rustvm_thread_calls};

/// # Safety
/// `calls` can be read, and its functions do what the header says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_use_threads(calls: *const rustvm_thread_calls) {
    // SAFETY: the caller's promise.
    THREAD_CALLS.call_once(|| unsafe { calls.read() });
}

/// # Safety
/// `thread` is writable, and belongs to a thread that is not running yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_add_thread(handle: Handle, thread: *mut rustvm_thread) -> c_int {
    // SAFETY: the caller's promise, and `hardware` checks that the two types are alike.
    status(handle.space().add_thread(unsafe { &*thread.cast() }))
}

/// # Safety
/// `thread` was given to `rustvm_add_thread` for this space, and has never run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_cancel_thread(handle: Handle, thread: *mut rustvm_thread) {
    // SAFETY: as in `rustvm_add_thread`.
    handle.space().cancel_thread(unsafe { &*thread.cast() });
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_push_thread_frame(handle: Handle, stack: u32, argument: u32) -> u32 {
    handle.space().push_thread_frame(stack, argument).unwrap_or(0)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_push_aligned_thread_frame(
    handle: Handle,
    stack: u32,
    argument: u32,
) -> u32 {
    handle.space().push_aligned_thread_frame(stack, argument).unwrap_or(0)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_futex_key(handle: Handle, address: u32) -> u64 {
    handle.space().futex_key(address).unwrap_or(0)
}
