//! The kernel's page tables. They are built once, and every process's directory points to them.
//!
//! ```text
//! 0xFE000000  devices, uncached, at their physical addresses
//! 0xFC400000  kernel stacks, an unmapped page under each
//! 0xFA400000  other devices, uncached, where `map_device` puts them
//! 0xFA000000  never mapped: in a process's directory, this slot leads to its record
//!   KERNBASE  RAM up to PHYSTOP, less any part that would lie below USERTOP
//! ```

use core::ops::RangeInclusive;
use core::sync::atomic::Ordering::Relaxed;

use crate::contract::{RUSTVM_KERNEL_BASE, RUSTVM_PHYS_TOP, RUSTVM_USER_TOP};
use crate::entry::{Flags, Slot, TABLE_SPAN, entry_index, slot_index};
use crate::pool::Pool;
use crate::{Error, Frame, Machine, PAGE_SIZE, Result, Table, Vm};

const KERNEL_IMAGE: u32 = RUSTVM_KERNEL_BASE + 0x10_0000;
pub const RECORD_SLOT: u32 = 0xFA00_0000;
const DEVICE_WINDOW: u32 = 0xFA40_0000;
const STACKS: u32 = 0xFC40_0000;
const DEVICES: u32 = 0xFE00_0000;

const UNCACHED: Flags = Flags::WRITABLE.union(Flags::WRITE_THROUGH).union(Flags::NO_CACHE);

const STACKS_IN_A_TABLE: u32 = TABLE_SPAN / (2 * PAGE_SIZE);
const MOST_STACKS: u32 = (DEVICES - STACKS) / (2 * PAGE_SIZE);

impl<M: Machine> Vm<M> {
    /// Builds the kernel's tables, write-protecting its image up to the address `read_only_end`.
    ///
    /// # Panics
    /// If memory cannot hold them, since then nothing can run.
    pub fn map_kernel(&self, read_only_end: u32) {
        self.try_map_kernel(&self.lock().pool, read_only_end).expect("no room for page tables");
    }

    #[expect(
        clippy::disallowed_methods,
        reason = "the kernel maps frames that the pool never sees"
    )]
    #[allow(clippy::unnecessary_min_or_max, reason = "which is greater depends on the map")]
    fn try_map_kernel(&self, pool: &Pool, read_only_end: u32) -> Result<()> {
        let directory = pool.allocate_forever()?.zeroed(&self.machine);
        self.kernel_directory.call_once(|| directory);

        let ram =
            RUSTVM_KERNEL_BASE.max(RUSTVM_USER_TOP)..=RUSTVM_KERNEL_BASE + RUSTVM_PHYS_TOP - 1;
        self.map_pages(pool, ram, |page| {
            let is_text = page >= KERNEL_IMAGE && page + PAGE_SIZE <= read_only_end;
            let flags = if is_text { Flags::empty() } else { Flags::WRITABLE };
            flags.entry(Frame::containing(page - RUSTVM_KERNEL_BASE))
        })?;
        self.map_pages(pool, DEVICES..=u32::MAX, |page| UNCACHED.entry(Frame::containing(page)))?;
        self.kernel_table(pool, DEVICES - TABLE_SPAN).map(drop)
    }

    /// Makes the 8 page tables that `map_device` fills in.
    ///
    /// # Errors
    /// `NoRoom` once there is an address space, which has copied the kernel's directory and so would
    /// not see them. `NoMemory` if there are too few frames.
    pub fn open_device_window(&self) -> Result<()> {
        let state = self.lock();
        if state.has_spaces.get() {
            return Err(Error::NoRoom);
        }
        let mut tables = (DEVICE_WINDOW..STACKS).step_by(TABLE_SPAN as usize).rev();
        tables.try_for_each(|address| self.kernel_table(&state.pool, address).map(drop))
    }

    /// Maps a device's memory, uncached and in every address space, and returns the kernel address
    /// of `physical`. The map is never removed, and asking again gives the same one.
    ///
    /// # Errors
    /// `BadAddress` for a range that is empty or wraps. `NoRoom` before `open_device_window`, and once
    /// 32 MiB have been mapped.
    #[expect(clippy::disallowed_methods, reason = "a device's frames are not the pool's")]
    pub fn map_device(&self, physical: u32, size: u32) -> Result<u32> {
        let last = size.checked_sub(1).and_then(|rest| physical.checked_add(rest));
        let pages = last.ok_or(Error::BadAddress)? / PAGE_SIZE - physical / PAGE_SIZE + 1;
        if physical >= DEVICES {
            return Ok(physical);
        }
        let wanted = |n: u32| UNCACHED.entry(Frame::containing(physical + n * PAGE_SIZE));

        let state = self.lock();
        let lowest = &self.machine.table(self.kernel_directory())[slot_index(DEVICE_WINDOW)];
        if Slot::read(lowest) == Slot::Unused {
            return Err(Error::NoRoom);
        }
        let entry = |page: u32| {
            let table = self.kernel_table(&state.pool, page).expect("the window has its tables");
            &table[entry_index(page)]
        };
        // The window fills from the bottom. The map goes where each entry is empty, or right already.
        let fits = |start: &u32| {
            (0..pages).all(|n| [0, wanted(n)].contains(&entry(start + n * PAGE_SIZE).load(Relaxed)))
        };
        let places = ((STACKS - DEVICE_WINDOW) / PAGE_SIZE + 1).saturating_sub(pages);
        let mut starts = (0..places).map(|n| DEVICE_WINDOW + n * PAGE_SIZE);
        let start = starts.find(fits).ok_or(Error::NoRoom)?;
        (0..pages).for_each(|n| entry(start + n * PAGE_SIZE).store(wanted(n), Relaxed));
        Ok(start + physical % PAGE_SIZE)
    }

    /// The directory that maps the kernel and no process.
    pub fn kernel_directory(&self) -> Frame {
        *self.kernel_directory.get().expect("the kernel is not mapped yet")
    }

    /// Maps a one-page stack and returns its lowest address. A processor caches no absent entry,
    /// so the other CPUs need no flush; that is also why a stack is never taken back.
    pub fn new_kernel_stack(&self) -> Result<u32> {
        let state = self.lock();
        let count = state.kernel_stacks.get();
        let (tables, place) = (count / STACKS_IN_A_TABLE, count % STACKS_IN_A_TABLE);
        let needs_table = tables > 0 && place == 0;
        if needs_table && (state.has_spaces.get() || count == MOST_STACKS) {
            return Err(Error::NoRoom);
        }
        if state.pool.free() - state.pool.promised() < 1 + u32::from(needs_table) {
            return Err(Error::NoMemory);
        }
        let stack = DEVICES - (tables + 1) * TABLE_SPAN + (2 * place + 1) * PAGE_SIZE;
        let entry = &self.kernel_table(&state.pool, stack)?[entry_index(stack)];
        entry.store(Flags::WRITABLE.entry(state.pool.allocate_forever()?.stale()), Relaxed);
        state.kernel_stacks.set(count + 1);
        Ok(stack)
    }

    /// Sets the entry of each page in a range of kernel addresses.
    fn map_pages(
        &self,
        pool: &Pool,
        range: RangeInclusive<u32>,
        entry: impl Fn(u32) -> u32,
    ) -> Result<()> {
        let mut table = self.kernel_table(pool, *range.start())?;
        for page in range.step_by(PAGE_SIZE as usize) {
            if page.is_multiple_of(TABLE_SPAN) {
                table = self.kernel_table(pool, page)?;
            }
            table[entry_index(page)].store(entry(page), Relaxed);
        }
        Ok(())
    }

    /// The kernel's table for an address, which is made if there is none.
    fn kernel_table(&self, pool: &Pool, address: u32) -> Result<&Table> {
        let slot = &self.machine.table(self.kernel_directory())[slot_index(address)];
        let frame = match Slot::read(slot) {
            Slot::Table(frame) => frame,
            _ => pool.allocate_forever()?.zeroed(&self.machine),
        };
        slot.store(Flags::WRITABLE.entry(frame), Relaxed);
        Ok(self.machine.table(frame))
    }
}
