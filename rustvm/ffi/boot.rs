//! The calls about frames and the kernel's own mappings.

use core::ffi::{c_int, c_void};
use core::ptr;

use super::hardware::Hardware;
use super::{Handle, VM, physical, pointer};
use crate::contract::RUSTVM_PHYS_TOP;
use crate::{Deferred, Frame};

/// # Safety
/// All RAM from `first_free` to `PHYSTOP` exists, and is the library's from now on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_init(first_free: *mut c_void) {
    // SAFETY: the caller's promise.
    unsafe { rustvm_init_ram(first_free, RUSTVM_PHYS_TOP) };
}

/// # Safety
/// The same, for the RAM up to `ram_size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_init_ram(first_free: *mut c_void, ram_size: u32) {
    VM.init(physical(first_free)..ram_size.min(RUSTVM_PHYS_TOP));
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_free_pages() -> u32 {
    VM.free_pages()
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_frame_alloc() -> *mut c_void {
    VM.lend_frame().map_or(ptr::null_mut(), |frame| pointer(frame.start()))
}

/// # Safety
/// Nothing uses the page any more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_frame_free(address: *mut c_void) {
    let frame = Frame::containing(physical(address));
    let freed = address == pointer(frame.start()) && VM.take_back_frame(frame).is_ok();
    assert!(freed, "kfree of a page that is not from kalloc");
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_map_kernel(read_only_end: *mut c_void) {
    VM.map_kernel(read_only_end.addr() as u32);
    VM.open_device_window().expect("no room for page tables");
}

/// # Safety
/// The kernel sees RAM at `KERNBASE` already.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_enable_paging() {
    // SAFETY: the caller's promise.
    unsafe { Hardware::enable_paging(VM.kernel_directory()) };
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_kernel_stack() -> *mut c_void {
    ptr::with_exposed_provenance_mut(VM.new_kernel_stack().unwrap_or(0) as usize)
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_map_device(physical: u32, size: u32) -> *mut c_void {
    ptr::with_exposed_provenance_mut(VM.map_device(physical, size).unwrap_or(0) as usize)
}

/// # Safety
/// The space is not freed while it is loaded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_switch(handle: Handle) {
    // SAFETY: the caller's promise.
    unsafe { Hardware::load(handle.directory()) };
}

/// # Safety
/// Paging has been enabled by `rustvm_enable_paging`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rustvm_switch_kernel() {
    // SAFETY: the caller's promise.
    unsafe { Hardware::load(VM.kernel_directory()) };
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_defer(work: u32) {
    VM.defer(Deferred::from_bits_truncate(work));
}

#[unsafe(no_mangle)]
pub extern "C" fn rustvm_overcommit(on: c_int) {
    VM.overcommit(on != 0);
}
