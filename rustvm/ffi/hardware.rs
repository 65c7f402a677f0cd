//! The real machine: RAM, the control registers and the TLB.

use core::arch::asm;

use spin::Once;
use x86::bits32::eflags::{self, EFlags};
use x86::controlregs::{self, Cr0};
use x86::tlb;

use super::{call_kernel, pointer, word};
use crate::contract::{
    helper_copy, popcli, pushcli, rustvm_cache_calls, rustvm_file_calls, rustvm_thread,
    rustvm_thread_calls,
};
use crate::{Frame, Machine, PAGE_SIZE, PhysAddr, Table, Thread, UserPage};

/// No file is mapped until the kernel has given these.
pub static FILE_CALLS: Once<rustvm_file_calls> = Once::new();
/// Each map of a file has frames of its own until it has given these.
pub static CACHE_CALLS: Once<rustvm_cache_calls> = Once::new();
/// No space has threads until it has given these.
pub static THREAD_CALLS: Once<rustvm_thread_calls> = Once::new();

const _: () = assert!(size_of::<rustvm_thread>() == size_of::<Thread>());

/// Only `VM` holds one, so every frame that it is given comes from the core: see [`Machine`].
pub struct Hardware;

impl Hardware {
    /// Runs this CPU on a directory.
    ///
    /// # Safety
    /// It is the kernel's or a space's, and is not freed while it is loaded.
    pub unsafe fn load(directory: Frame) {
        // SAFETY: we run in ring 0, and every directory maps the kernel in the same way.
        unsafe { controlregs::cr3_write(directory.start().get().into()) }
    }

    /// Write protection binds the kernel too, so a write that skipped its check cannot pass unseen.
    ///
    /// # Safety
    /// The directory is the kernel's, and the kernel sees RAM at `KERNBASE` already.
    pub unsafe fn enable_paging(directory: Frame) {
        // SAFETY: the caller's promise.
        unsafe { Self::load(directory) };
        let paging = Cr0::CR0_ENABLE_PAGING | Cr0::CR0_WRITE_PROTECT;
        // SAFETY: these tables map RAM where the kernel sees it now, so no pointer changes meaning.
        unsafe { controlregs::cr0_write(controlregs::cr0() | paging) }
    }

    /// Reads a word at a user address.
    ///
    /// # Safety
    /// The loaded space allows it. No lock of rustvm's is held, since if the page is untouched, the
    /// kernel's fault handler comes back into rustvm first.
    pub unsafe fn read_user_word(address: u32) -> u32 {
        let word;
        // SAFETY: the address is the process's. Another CPU may be writing there, hence assembly.
        unsafe {
            asm!("mov {}, [{}]", lateout(reg) word, in(reg) address, options(preserves_flags))
        }
        word
    }

    /// Loading a directory empties the TLB. So if it is not loaded here, there is nothing to forget.
    fn is_loaded(directory: Frame) -> bool {
        // SAFETY: reading CR3 in ring 0 has no effect.
        Frame::containing(unsafe { controlregs::cr3() } as u32) == directory
    }
}

// User bytes move through the C helpers, and never sit behind a Rust reference to plain bytes,
// because another CPU may be writing them.
impl Machine for Hardware {
    fn table(&self, frame: Frame) -> &Table {
        // SAFETY: a frame is aligned, mapped and the size of a table, and atomics allow sharing.
        unsafe { &*pointer(frame.start()) }
    }

    fn read(&self, from: PhysAddr, to: &mut [u8]) {
        // SAFETY: the bytes lie within one frame, and `to` is ours to write.
        unsafe { helper_copy(to.as_mut_ptr().cast(), pointer(from), to.len() as u32) }
    }

    fn write(&self, to: PhysAddr, from: &[u8]) {
        // SAFETY: the bytes lie within one frame of user data or strings.
        unsafe { helper_copy(pointer(to), from.as_ptr().cast(), from.len() as u32) }
    }

    fn zero(&self, frame: Frame) {
        let (start, words) = (pointer::<u32>(frame.start()), PAGE_SIZE / 4);
        // SAFETY: the frame has just left the pool, so nothing else refers to it.
        unsafe { asm!("rep stosd", inout("edi") start => _, inout("ecx") words => _, in("eax") 0) }
    }

    fn copy(&self, to: Frame, from: Frame) {
        // SAFETY: `to` has just left the pool, and `from` is another frame, still held.
        unsafe { helper_copy(pointer(to.start()), pointer(from.start()), PAGE_SIZE) }
    }

    fn copy_start(&self, to: Frame, from: Frame, size: u32) {
        // SAFETY: as for `copy`, and the core gives a size that lies within the frame.
        unsafe { helper_copy(pointer(to.start()), pointer(from.start()), size) }
    }

    fn flush_page(&self, directory: Frame, page: UserPage) {
        if Self::is_loaded(directory) {
            // SAFETY: we run in ring 0, and a flush only discards cached copies of the tables.
            unsafe { tlb::flush(page.address() as usize) }
        }
    }

    fn flush_all(&self, directory: Frame) {
        if Self::is_loaded(directory) {
            // SAFETY: it is loaded already.
            unsafe { Self::load(directory) };
        }
    }

    fn is_masked(&self) -> bool {
        // SAFETY: reading the flags has no effect.
        !unsafe { eflags::read() }.contains(EFlags::FLAGS_IF)
    }

    fn mask_interrupts(&self) {
        // SAFETY: the kernel lets any of its code call this.
        unsafe { pushcli() }
    }

    fn unmask_interrupts(&self) {
        // SAFETY: the core calls this once for each `mask_interrupts`.
        unsafe { popcli() }
    }

    fn read_page(&self, file: u32, offset: u32, to: Frame) {
        if let Some(read) = FILE_CALLS.get().and_then(|calls| calls.read) {
            // SAFETY: the caller of `rustvm_map` keeps the inode, and the frame has just left the pool.
            unsafe { call_kernel(read as _, [file, offset, word(pointer::<u8>(to.start())), 0]) };
        }
    }

    fn write_page(&self, file: u32, offset: u32, from: Frame) {
        if let Some(write) = FILE_CALLS.get().and_then(|calls| calls.write) {
            // SAFETY: the page cache has a reference to the inode, and to the frame.
            unsafe {
                call_kernel(write as _, [file, offset, word(pointer::<u8>(from.start())), 0])
            };
        }
    }

    fn count_pages(&self, file: u32, change: i32) {
        if let Some(count) = FILE_CALLS.get().and_then(|calls| calls.count) {
            // SAFETY: the inode is kept by the caller of `rustvm_map`, or by the page cache's reference.
            unsafe { call_kernel(count as _, [file, change.cast_unsigned(), 0, 0]) };
        }
    }

    fn uses_page_cache(&self) -> bool {
        CACHE_CALLS.is_completed()
    }

    fn lock_file(&self, file: u32) {
        if let Some(lock) = CACHE_CALLS.get().and_then(|calls| calls.lock) {
            // SAFETY: the page cache has a reference to the inode, and the core holds no lock.
            unsafe { call_kernel(lock as _, [file, 0, 0, 0]) };
        }
    }

    fn unlock_file(&self, file: u32) {
        if let Some(unlock) = CACHE_CALLS.get().and_then(|calls| calls.unlock) {
            // SAFETY: the core calls this once for each `lock_file`.
            unsafe { call_kernel(unlock as _, [file, 0, 0, 0]) };
        }
    }

    fn thread(&self) -> Option<&Thread> {
        let current = THREAD_CALLS.get()?.current?;
        // SAFETY: the kernel keeps a running thread's words, and leaves them to us.
        unsafe { current().cast::<Thread>().as_ref() }
    }

    #[cold]
    fn flush_others(&self, directory: Frame) {
        if let Some(flush) = THREAD_CALLS.get().and_then(|calls| calls.flush_others) {
            // SAFETY: the kernel lets us call this under any lock.
            unsafe { call_kernel(flush as _, [word(pointer::<u8>(directory.start())), 0, 0, 0]) };
        }
    }
}
