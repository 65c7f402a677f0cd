//! The kernel's page tables. They are built once, and every process's directory points to them.
//!
//! ```text
//! 0xFE000000  devices, uncached, at their physical addresses
//! 0xFDC00000  kernel stacks, an unmapped page under each
//!    USERTOP  RAM up to PHYSTOP, at its physical addresses
//! ```

use core::sync::atomic::Ordering::Relaxed;

use crate::contract::{RUSTVM_PHYS_TOP, RUSTVM_USER_TOP};
use crate::entry::Flags;
use crate::{Error, Frame, Machine, PAGE_SIZE, Result, Vm};

const KERNEL_IMAGE: u32 = 0x10_0000;
const STACKS: u32 = 0xFDC0_0000;
const DEVICES: u32 = 0xFE00_0000;

/// The bytes that one page table covers.
const TABLE_SPAN: u32 = 1024 * PAGE_SIZE;

impl<M: Machine> Vm<M> {
    /// Builds the kernel's tables, write-protecting its image up to `read_only_end`.
    ///
    /// # Panics
    /// If memory cannot hold them, since then nothing can run.
    pub fn map_kernel(&self, read_only_end: u32) {
        let state = self.lock();
        let new_table = || {
            let frame = state.pool.allocate().expect("no room for page tables").keep_forever();
            self.machine.zero(frame);
            frame
        };
        let directory = *self.kernel_directory.call_once(new_table);

        let tables = (0..RUSTVM_PHYS_TOP).step_by(TABLE_SPAN as usize);
        for start in tables.chain((STACKS..=u32::MAX).step_by(TABLE_SPAN as usize)) {
            let slot = &self.machine.table(directory)[(start / TABLE_SPAN) as usize];
            slot.store(Flags::WRITABLE.entry(new_table()), Relaxed);
        }

        let read_only = KERNEL_IMAGE..Frame::containing(read_only_end).start().get();
        for page in (RUSTVM_USER_TOP..RUSTVM_PHYS_TOP).step_by(PAGE_SIZE as usize) {
            let flags = if read_only.contains(&page) { Flags::empty() } else { Flags::WRITABLE };
            self.map_kernel_page(page, Frame::containing(page), flags);
        }
        let uncached = Flags::WRITABLE.union(Flags::WRITE_THROUGH).union(Flags::NO_CACHE);
        for page in (DEVICES..=u32::MAX).step_by(PAGE_SIZE as usize) {
            self.map_kernel_page(page, Frame::containing(page), uncached);
        }
    }

    /// The directory that maps the kernel and no process.
    pub fn kernel_directory(&self) -> Frame {
        *self.kernel_directory.get().expect("the kernel is not mapped yet")
    }

    /// Maps a one-page stack and returns its lowest address. A processor caches no absent entry,
    /// so the other CPUs need no flush; that is also why a stack is never taken back.
    pub fn new_kernel_stack(&self) -> Result<u32> {
        let state = self.lock();
        let guard = STACKS + state.kernel_stacks.get() * 2 * PAGE_SIZE;
        if guard == DEVICES {
            return Err(Error::NoRoom);
        }
        let stack = guard + PAGE_SIZE;
        self.map_kernel_page(stack, state.pool.allocate()?.keep_forever(), Flags::WRITABLE);
        state.kernel_stacks.update(|count| count + 1);
        Ok(stack)
    }

    /// The kernel's page table for an address.
    pub(crate) fn kernel_table(&self, address: u32) -> Frame {
        let directory = self.machine.table(self.kernel_directory());
        Frame::containing(directory[(address / TABLE_SPAN) as usize].load(Relaxed))
    }

    fn map_kernel_page(&self, address: u32, frame: Frame, flags: Flags) {
        let table = self.machine.table(self.kernel_table(address));
        table[(address % TABLE_SPAN / PAGE_SIZE) as usize].store(flags.entry(frame), Relaxed);
    }
}
