//! All that is known of one address space, beside its page tables. It lives in a frame of its own.
//!
//! To keep something more, add a `Field`. One in `Layout` starts as zero, is copied by `fork`, and is
//! cleared by `exit`. One in `Threads` is zero in a child too.

use core::mem::offset_of;
use core::sync::atomic::AtomicU32;

use super::scratch::SCRATCH_FRAMES;
use crate::base::{Field, Fields, Frame, Machine, UserAddr, UserPage};
use crate::regions::RegionList;
use crate::vm::SHARED_PAGES;

#[repr(C)]
pub struct State {
    pub threads: Threads,
    /// Whether its pages do without reservations. This never changes.
    pub overcommits: Field<bool>,
    pub layout: Layout,
    /// It comes last, so that `fork` need copy only the rows that are in use.
    pub regions: RegionList,
}

#[repr(C)]
pub struct Layout {
    pub heap_start: Field<UserAddr>,
    /// The break, which need not be on a page boundary.
    pub heap_end: Field<UserAddr>,
    /// Bytes that are known to be writable: the stack and the heap, up to the first page that
    /// `mprotect` has changed. Most pointers need no other check, and no lock.
    pub writable_start: Field<UserAddr>,
    pub writable_end: Field<UserAddr>,
    /// No page from here to the break has a frame, so an untouched heap costs `fork` and `exit` nothing.
    pub resident_end: Field<UserAddr>,
    /// The pages that may yet need a frame of their own: those that are private, and those that wait
    /// for a frame of zeros. A child of `fork` needs a reservation for each.
    pub accounted_pages: Field<u32>,
    /// The page tables that are made or reserved, but for the top one.
    pub tables: Field<u32>,
    /// Where each page of `shmem_access` is mapped.
    pub shared_pages: [Field<Option<UserPage>>; SHARED_PAGES],
}

#[repr(C)]
pub struct Threads {
    /// How many there are, or 0 for an ordinary process.
    pub count: Field<u32>,
    /// 1 while the space's lock is held.
    pub lock: AtomicU32,
    pub first: ThreadState,
    /// The frames of the scratch tables, once they have been made.
    pub scratch: [Field<Option<Frame>>; SCRATCH_FRAMES as usize],
}

/// What each thread has to itself. The kernel holds it for all threads but the first.
#[repr(C)]
pub struct ThreadState {
    /// The page whose touch found no frame. The kernel must then end the thread.
    pub out_of_memory_at: Field<Option<UserPage>>,
    /// The frame that a system call's strings are copied into, and how many of its bytes they fill.
    strings: Field<Option<Frame>>,
    pub strings_used: Field<u32>,
}

#[expect(unsafe_code)]
mod in_a_frame {
    // SAFETY: each is `repr(C)`, and holds only `Field`s, atomic words and structs of those.
    unsafe impl super::Fields for super::State {}
    // SAFETY: likewise.
    unsafe impl super::Fields for super::Layout {}
    // SAFETY: likewise.
    unsafe impl super::Fields for super::Threads {}
    // SAFETY: likewise.
    unsafe impl super::Fields for super::ThreadState {}
}

impl State {
    /// Describes a space with no pages.
    pub fn reset(&self) {
        let layout = &self.layout;
        layout.clear();
        layout.heap_start.set(UserAddr::BASE);
        layout.heap_end.set(UserAddr::BASE);
        layout.writable_start.set(UserAddr::BASE);
        layout.writable_end.set(UserAddr::BASE);
        layout.resident_end.set(UserAddr::BASE);
        self.regions.reset();
    }

    /// How many of its bytes are in use.
    pub fn size(&self) -> u32 {
        (offset_of!(Self, regions) + self.regions.size()) as u32
    }

    pub fn has_threads(&self) -> bool {
        self.threads.count.get() != 0
    }

    /// The state of the thread that is running. The kernel's copy is all zeros for the first thread.
    pub fn calling_thread<'s>(&'s self, machine: &'s impl Machine) -> &'s ThreadState {
        let kernels = if self.has_threads() { machine.thread() } else { None };
        let added = kernels.map(ThreadState::over).filter(|thread| thread.strings.get().is_some());
        added.unwrap_or(&self.threads.first)
    }
}

impl ThreadState {
    pub(super) fn start(&self, strings: Frame) {
        self.clear();
        self.strings.set(Some(strings));
    }

    pub fn string_page(&self) -> Frame {
        self.strings.get().expect("the thread has not been added to the space")
    }
}
