//! The kernel's page tables. They are built once, and every process's directory points to them.
//!
//! ```text
//! 0xFE000000  devices, uncached, at their physical addresses
//! 0xFC400000  kernel stacks, an unmapped page under each
//! 0xFA400000  other devices, uncached, where `map_device` puts them
//! 0xFA000000  never mapped: see `PageTables::state_frame`
//!   KERNBASE  RAM up to PHYSTOP, less any part that would lie below USERTOP
//! ```

#![expect(clippy::disallowed_methods, reason = "the kernel maps frames that the pool never sees")]

use super::Vm;
use crate::base::{Error, Frame, Machine, PAGE_SIZE, Result};
use crate::contract::{RUSTVM_KERNEL_BASE, RUSTVM_PHYS_TOP, RUSTVM_USER_TOP};
use crate::frames::Pool;
use crate::paging::{Entry, Flags, PageTables, Pde, Pte, TABLE_SPAN};

const KERNEL_IMAGE: u32 = RUSTVM_KERNEL_BASE + 0x10_0000;
const DEVICE_WINDOW: u32 = 0xFA40_0000;
const STACKS: u32 = 0xFC40_0000;
const DEVICES: u32 = 0xFE00_0000;

const STACKS_IN_A_TABLE: u32 = TABLE_SPAN / (2 * PAGE_SIZE);
const MOST_STACKS: u32 = (DEVICES - STACKS) / (2 * PAGE_SIZE);

const UNCACHED: Flags = Flags::WRITABLE.union(Flags::WRITE_THROUGH).union(Flags::NO_CACHE);

/// Nobody asks which of the kernel's pages have been used, so the processor need not note it.
fn kernel_pte(physical: u32, flags: Flags) -> Pte {
    Pte::new(Frame::containing(physical), flags | Flags::ACCESSED | Flags::DIRTY)
}

impl<M: Machine> Vm<M> {
    /// Builds the kernel's tables, write-protecting its image up to the address `read_only_end`.
    ///
    /// # Panics
    /// If memory cannot hold them, since then nothing can run.
    pub fn map_kernel(&self, read_only_end: u32) {
        self.try_map_kernel(&mut self.lock().pool, read_only_end).expect("no room for page tables");
    }

    #[allow(clippy::unnecessary_min_or_max, reason = "which is greater depends on the map")]
    fn try_map_kernel(&self, pool: &mut Pool, read_only_end: u32) -> Result<()> {
        let directory = pool.allocate_forever()?.zeroed(&self.machine);
        self.kernel_directory.call_once(|| directory);

        let ram = RUSTVM_KERNEL_BASE.max(RUSTVM_USER_TOP)..RUSTVM_KERNEL_BASE + RUSTVM_PHYS_TOP;
        for page in ram.step_by(PAGE_SIZE as usize) {
            let is_text = page >= KERNEL_IMAGE && page + PAGE_SIZE <= read_only_end;
            let flags = if is_text { Flags::empty() } else { Flags::WRITABLE };
            self.kernel_entry(pool, page)?.set(kernel_pte(page - RUSTVM_KERNEL_BASE, flags));
        }
        for page in (DEVICES..=u32::MAX).step_by(PAGE_SIZE as usize) {
            self.kernel_entry(pool, page)?.set(kernel_pte(page, UNCACHED));
        }
        self.kernel_entry(pool, DEVICES - TABLE_SPAN).map(drop)
    }

    /// The directory that maps the kernel and no process.
    ///
    /// # Panics
    /// Before `map_kernel`.
    pub fn kernel_directory(&self) -> Frame {
        *self.kernel_directory.get().expect("the kernel is not mapped yet")
    }

    pub(crate) fn kernel_tables(&self) -> PageTables<'_, M> {
        PageTables::at(&self.machine, self.kernel_directory())
    }

    /// Maps a one-page stack and returns its lowest address. A TLB never holds an empty entry, so the
    /// other CPUs need no flush; that is also why a stack is never taken back.
    ///
    /// # Errors
    /// `NoMemory`, or `NoRoom` after 512 stacks: 3,584 if they come before the first address space.
    pub fn new_kernel_stack(&self) -> Result<u32> {
        let memory = &mut *self.lock();
        let count = memory.kernel_stacks;
        let (tables, place) = (count / STACKS_IN_A_TABLE, count % STACKS_IN_A_TABLE);
        let needs_table = tables > 0 && place == 0;
        if needs_table && (memory.has_spaces || count == MOST_STACKS) {
            return Err(Error::NoRoom);
        }
        if memory.pool.available() < 1 + u32::from(needs_table) {
            return Err(Error::NoMemory);
        }
        let stack = DEVICES - (tables + 1) * TABLE_SPAN + (2 * place + 1) * PAGE_SIZE;
        let entry = self.kernel_entry(&mut memory.pool, stack)?;
        let frame = memory.pool.allocate_forever()?.unfilled();
        entry.set(kernel_pte(frame.start().get(), Flags::WRITABLE));
        memory.kernel_stacks += 1;
        Ok(stack)
    }

    /// Makes the 8 page tables that `map_device` fills in.
    ///
    /// # Errors
    /// `NoRoom` once there is an address space, which has copied the kernel's directory and so would
    /// not see them. `NoMemory` if there are too few frames.
    pub fn open_device_window(&self) -> Result<()> {
        let memory = &mut *self.lock();
        if memory.has_spaces {
            return Err(Error::NoRoom);
        }
        let mut tables = (DEVICE_WINDOW..STACKS).step_by(TABLE_SPAN as usize);
        tables.try_for_each(|address| self.kernel_entry(&mut memory.pool, address).map(drop))
    }

    /// Maps a device's memory, uncached and in every address space, and returns the kernel address
    /// of `physical`. The map is never removed, and asking again gives the same one.
    ///
    /// # Errors
    /// `BadAddress` for a range that is empty or wraps. `NoRoom` before `open_device_window`, and once
    /// 32 MiB have been mapped.
    pub fn map_device(&self, physical: u32, size: u32) -> Result<u32> {
        let last = size.checked_sub(1).and_then(|rest| physical.checked_add(rest));
        let pages = last.ok_or(Error::BadAddress)? / PAGE_SIZE - physical / PAGE_SIZE + 1;
        if physical >= DEVICES {
            return Ok(physical);
        }
        let offsets = || (0..pages).map(|page| page * PAGE_SIZE);
        let wanted = |offset| kernel_pte(physical + offset, UNCACHED);

        // The map goes at the lowest place where each entry is empty, or is right already.
        let (memory, tables) = (&mut *self.lock(), self.kernel_tables());
        let fits = |start: u32, offset| {
            let entry = (offset < STACKS - start).then(|| tables.entry(start + offset)).flatten();
            entry.is_some_and(|entry| entry.get().is_none_or(|pte| pte == wanted(offset)))
        };
        let mut places = (DEVICE_WINDOW..STACKS).step_by(PAGE_SIZE as usize);
        let start = places.find(|&start| offsets().rev().all(|offset| fits(start, offset)));
        let start = start.ok_or(Error::NoRoom)?;
        for offset in offsets() {
            self.kernel_entry(&mut memory.pool, start + offset)?.set(wanted(offset));
        }
        Ok(start + physical % PAGE_SIZE)
    }

    /// The kernel's entry for an address. Its page table is made if there is none.
    fn kernel_entry(&self, pool: &mut Pool, address: u32) -> Result<Entry<'_>> {
        let mut tables = self.kernel_tables();
        if tables.pde(address) == Pde::Unused {
            tables.set_pde(address, Pde::Table(pool.allocate_forever()?.zeroed(&self.machine)));
        }
        Ok(tables.entry(address).expect("it has a table"))
    }
}
