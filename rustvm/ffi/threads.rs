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
pub unsafe extern "C" fn rustvm_share(handle: Handle, thread: *mut rustvm_thread) -> c_int {
    // SAFETY: the caller's promise, and `hardware` checks that the two types are alike.
    status(handle.space().share(unsafe { &*thread.cast() }))
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_name_word(handle: Handle, address: u32) -> u64 {
    handle.space().name_word(address).unwrap_or(0)
}
