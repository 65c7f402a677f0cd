//! The functions that C calls. `include/rustvm.h` documents them; each one only converts its
//! arguments and its result.

use core::ffi::{CStr, c_char, c_int, c_void};
use core::{ptr, slice};

use x86::irq::PageFaultError;

use super::hardware::Hardware;
use super::inode::LockedInode;
use super::{Handle, VM, physical, pointer};
use crate::contract::{self, RUSTVM_PHYS_TOP, RUSTVM_READ, inode, pmap, rustvm_image};
use crate::{Access, Deferred, Error, Frame, Result, Space};

// Fails the build if a function below is missing or differs from its declaration.
include!(concat!(env!("OUT_DIR"), "/exports.rs"));

fn status(result: Result<()>) -> c_int {
    result.map_or(-1, |()| 0)
}

fn not_negative(value: c_int) -> Result<u32> {
    value.try_into().map_err(|_| Error::BadAddress)
}

fn asked(access: u32) -> Access {
    if access == RUSTVM_READ { Access::Read } else { Access::Write }
}

fn faulting_access(error_code: u32) -> Access {
    let wrote = PageFaultError::from_bits_truncate(error_code).contains(PageFaultError::WR);
    if wrote { Access::Write } else { Access::Read }
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_init(first_free: *mut c_void) {
    VM.init(physical(first_free)..RUSTVM_PHYS_TOP);
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_frame_alloc() -> *mut c_void {
    VM.lend_frame().map_or(ptr::null_mut(), |frame| pointer(frame.start()))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_frame_free(address: *mut c_void) {
    let frame = Frame::containing(physical(address));
    let freed = address == pointer(frame.start()) && VM.take_back_frame(frame).is_ok();
    assert!(freed, "kfree of a page that is not from kalloc");
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_map_kernel(read_only_end: *mut c_void) {
    VM.map_kernel(read_only_end.addr() as u32);
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_enable_paging() {
    Hardware::enable_paging(VM.kernel_directory());
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_kernel_stack() -> *mut c_void {
    ptr::with_exposed_provenance_mut(VM.new_kernel_stack().unwrap_or(0) as usize)
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_switch(handle: Handle) {
    Hardware::load(handle.directory());
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_switch_kernel() {
    Hardware::load(VM.kernel_directory());
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_defer(work: u32) {
    VM.defer(Deferred::from_bits_truncate(work));
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_space_new() -> Handle {
    Handle::new(Space::new(&VM))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_fork(parent: Handle) -> Handle {
    Handle::new(parent.space().fork())
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_resize(handle: Handle, new_end: u32) -> c_int {
    status(handle.space().resize(new_end))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_exit(handle: Handle) {
    handle.space().exit();
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_space_free(handle: Handle) {
    drop(Space::from_raw(&VM, handle.directory()));
}

/// # Safety
/// `file` is locked, `argv` is a null-terminated list of C strings, and `image` is writable.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_exec(
    file: *mut inode,
    argv: *mut *mut c_char,
    image: *mut rustvm_image,
) -> c_int {
    // SAFETY: the walk stops at the list's null.
    let strings = (0..).map(|n| unsafe { argv.add(n).read() }).take_while(|text| !text.is_null());
    // SAFETY: each entry before the null is a C string that nobody changes during the call.
    let arguments = strings.map(|text| unsafe { CStr::from_ptr(text) }.to_bytes());

    status(VM.exec(&LockedInode(file), arguments).map(|loaded| {
        let (entry, stack_pointer) = (loaded.entry, loaded.stack_pointer);
        let (heap_end, space) = (loaded.space.heap_end(), Handle::new(Ok(loaded.space)));
        // SAFETY: the caller's promise.
        unsafe { image.write(rustvm_image { space, entry, stack_pointer, heap_end }) }
    }))
}

/// # Safety
/// `file` is locked.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_load(
    handle: Handle,
    to: u32,
    file: *mut inode,
    offset: u32,
    size: u32,
) -> c_int {
    status(handle.space().load(to, &LockedInode(file), offset, size))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_check(handle: Handle, address: u32, size: c_int, access: u32) -> c_int {
    status(not_negative(size).and_then(|size| handle.space().check(address, size, asked(access))))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_allows(handle: Handle, address: u32, size: c_int, access: u32) -> c_int {
    if size >= 0 && handle.space().is_stack_or_heap(address, size as u32) {
        return 0;
    }
    status(allows(handle, address, size, access))
}

/// Out of line, to keep the common case short.
#[cold]
#[inline(never)]
fn allows(handle: Handle, address: u32, size: c_int, access: u32) -> Result<()> {
    handle.space().allows(address, not_negative(size)?, asked(access))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_begin_call(handle: Handle, stack_pointer: u32) -> u32 {
    handle.space().forget_strings();
    handle.space().arguments_in_place(stack_pointer)
}

/// # Safety
/// The space is loaded, and `value` is writable.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_argument(
    handle: Handle,
    stack_pointer: u32,
    n: c_int,
    value: *mut c_int,
) -> c_int {
    let Some(address) = handle.space().find_argument(stack_pointer, n.cast_unsigned()) else {
        // SAFETY: the caller's promise.
        return unsafe { rustvm_fetch_argument(handle, stack_pointer, n, value) };
    };
    // SAFETY: the caller's promise.
    unsafe { value.write(Hardware::read_user_word(address).cast_signed()) };
    0
}

/// # Safety
/// The space is loaded, and `buffer` is writable.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_buffer_argument(
    handle: Handle,
    stack_pointer: u32,
    n: c_int,
    buffer: *mut *mut c_char,
    size: c_int,
    access: u32,
) -> c_int {
    let space = handle.space();
    let start = space.find_argument(stack_pointer, n.cast_unsigned()).map(Hardware::read_user_word);
    let start = start.filter(|&start| size >= 0 && space.is_stack_or_heap(start, size as u32));
    let Some(start) = start.or_else(|| any_buffer(handle, stack_pointer, n, size, access).ok())
    else {
        return -1;
    };
    // SAFETY: the caller's promise.
    unsafe { buffer.write(ptr::with_exposed_provenance_mut(start as usize)) };
    0
}

#[inline(never)]
fn any_buffer(
    handle: Handle,
    stack_pointer: u32,
    n: c_int,
    size: c_int,
    access: u32,
) -> Result<u32> {
    let start = handle.space().fetch_argument(stack_pointer, not_negative(n)?)?;
    allows(handle, start, size, access).map(|()| start)
}

/// # Safety
/// `value` is writable.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_fetch_int(handle: Handle, address: u32, value: *mut c_int) -> c_int {
    let word = handle.space().fetch_word(address);
    // SAFETY: the caller's promise.
    status(word.map(|word| unsafe { value.write(word.cast_signed()) }))
}

/// # Safety
/// `value` is writable.
#[unsafe(no_mangle)]
#[inline(never)]
unsafe extern "C" fn rustvm_fetch_argument(
    handle: Handle,
    stack_pointer: u32,
    n: c_int,
    value: *mut c_int,
) -> c_int {
    let word = not_negative(n).and_then(|n| handle.space().fetch_argument(stack_pointer, n));
    // SAFETY: the caller's promise.
    status(word.map(|word| unsafe { value.write(word.cast_signed()) }))
}

/// # Safety
/// `copy` is writable.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_fetch_string(
    handle: Handle,
    address: u32,
    copy: *mut *mut c_char,
) -> c_int {
    let Ok((start, length)) = handle.space().fetch_string(address) else { return -1 };
    // SAFETY: the caller's promise.
    unsafe { copy.write(pointer(start)) };
    length.cast_signed()
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_forget_strings(handle: Handle) {
    handle.space().forget_strings();
}

/// # Safety
/// `from` points to `size` bytes of kernel memory that nobody changes during the call.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_copy_out(
    handle: Handle,
    to: u32,
    from: *const c_void,
    size: u32,
) -> c_int {
    let mut space = handle.space();
    status(space.allows(to, size, Access::Write).and_then(|()| {
        // SAFETY: the caller's promise; the check has shown that `size` is small enough for a slice.
        space.copy_out(to, unsafe { slice::from_raw_parts(from.cast(), size as usize) })
    }))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_kernel_address(handle: Handle, address: u32) -> *mut c_void {
    handle.space().kernel_address(address).map_or(ptr::null_mut(), pointer)
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_fault(handle: Handle, address: u32, error_code: u32) -> c_int {
    status(handle.space().fault(address, faulting_access(error_code)))
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_fault_name(
    handle: Handle,
    address: u32,
    code: u32,
    eip: u32,
) -> *const c_char {
    handle.space().violation(address).name(faulting_access(code), address, eip).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_shmem_access(handle: Handle, page_number: c_int) -> u32 {
    handle.space().shmem_access(page_number).unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn rustvm_shmem_count(page_number: c_int) -> c_int {
    VM.shmem_count(page_number).map_or(-1, u32::cast_signed)
}

/// # Safety
/// `owner` holds a live space for the whole call, and `map` is writable. It need not be aligned.
#[unsafe(no_mangle)]
unsafe extern "C" fn rustvm_describe(owner: *const Handle, map: *mut pmap) {
    // SAFETY: the caller's promise. The owner may be replacing the word, hence the volatile read.
    let report = VM.describe(|| unsafe { owner.read_volatile() }.directory());
    // SAFETY: the caller's promise.
    unsafe { map.write_unaligned(report) }
}
