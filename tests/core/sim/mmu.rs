//! 32-bit paging with CR0.WP set, from chapter 4 of the Intel SDM, volume 3. It shares no constant
//! with the core.
//!
//! Each directory has a TLB of its own, as if its process never left the CPU. That is the case in
//! which a forgotten flush does the most harm.

use std::collections::BTreeMap;
use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Access, Frame};

use super::{PAGE, SPAN, Sim, USERTOP};

const PRESENT: u32 = 1 << 0;
const WRITABLE: u32 = 1 << 1;
const USER: u32 = 1 << 2;
const WRITE_THROUGH: u32 = 1 << 3;
const CACHE_DISABLE: u32 = 1 << 4;
const DIRTY: u32 = 1 << 6;
const FRAME: u32 = 0xFFFF_F000;

/// For user space only. The kernel's mappings are never withdrawn.
#[derive(Default)]
pub struct Tlb {
    /// By page number.
    pub pages: BTreeMap<u32, Translation>,
    /// The cache of directory slots, by first address (section 4.10.3). Any flush empties it.
    pub slots: Vec<(u32, u32)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    User,
    /// A kernel that must never fault.
    Kernel,
    /// A kernel that serves its own faults.
    FaultingKernel,
}

/// Where a page leads, with the rights that both levels of the tables agree on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Translation(u32);

impl Translation {
    pub fn frame(self) -> u32 {
        self.0 & FRAME
    }

    pub fn allows(self, mode: Mode, access: Access) -> bool {
        (mode != Mode::User || self.0 & USER != 0)
            && (access == Access::Read || self.0 & WRITABLE != 0)
    }

    pub fn is_dirty(self) -> bool {
        self.0 & DIRTY != 0
    }

    /// The PCD and PWT bits.
    pub fn cache_control(self) -> (bool, bool) {
        (self.0 & CACHE_DISABLE != 0, self.0 & WRITE_THROUGH != 0)
    }
}

impl Sim {
    /// Reads the tables, and ignores the TLB.
    pub fn walk(&self, directory: Frame, address: u32) -> Option<Translation> {
        let upper = self.directory_entry(directory, address)?;
        combine(
            upper,
            self.ram.words(upper & FRAME)[(address >> 12 & 0x3FF) as usize].load(Relaxed),
        )
    }

    /// The frame of the page table that covers an address.
    pub fn page_table(&self, directory: Frame, address: u32) -> Option<u32> {
        Some(self.directory_entry(directory, address)? & FRAME)
    }

    /// The physical address that an access reaches, or `None` for a page fault.
    pub fn translate(&self, directory: Frame, at: u32, mode: Mode, access: Access) -> Option<u32> {
        // A fault evicts the entry that caused it (section 4.10.4.1).
        let tlb = &mut self.tlb(directory).pages;
        let found = tlb.remove(&(at / PAGE)).or_else(|| self.walk(directory, at));
        let allowed = found.filter(|entry| entry.allows(mode, access));
        tlb.extend(allowed.filter(|_| at < USERTOP).map(|entry| (at / PAGE, entry)));
        Some(allowed?.frame() + at % PAGE)
    }

    /// Checks that the TLB grants nothing that the tables do not. Then caches every present page
    /// and slot, as a processor may at any time (section 4.10.2.3), and returns the pages with their numbers.
    pub fn refill_tlb(&self, directory: Frame) -> Vec<(u32, Translation)> {
        let mut present = Vec::with_capacity(32);
        for (start, upper) in self.user_tables(directory) {
            for (page, lower) in (start / PAGE..USERTOP / PAGE).zip(self.ram.words(upper)) {
                present.extend(combine(upper, lower.load(Relaxed)).map(|entry| (page, entry)));
            }
        }
        let mut tlb = self.tlb(directory);
        let tables = BTreeMap::from_iter(present.iter().copied());
        for (page, cached) in &tlb.pages {
            let entry = tables.get(page).map(|entry| entry.0 | DIRTY);
            let is_sound = [0, WRITABLE].map(|more| Some(cached.0 | DIRTY | more)).contains(&entry);
            assert!(is_sound, "page {page:#x} was changed without a flush");
        }
        let slots = Vec::from_iter(self.user_tables(directory));
        for cached in &tlb.slots {
            assert!(slots.contains(cached), "the table at {:#x} went without a flush", cached.0);
        }
        *tlb = Tlb { pages: tables, slots };
        present
    }

    /// The first address that each table of user space covers, and its slot in the directory.
    pub fn user_tables(&self, directory: Frame) -> impl Iterator<Item = (u32, u32)> {
        let slots = self.ram.words(directory.start().get()).iter().map(|slot| slot.load(Relaxed));
        (0..USERTOP).step_by(SPAN as usize).zip(slots).filter(|(_, slot)| slot & PRESENT != 0)
    }

    pub(super) fn tlb(&self, directory: Frame) -> MutexGuard<'_, Tlb> {
        self.tlbs[self.ram.index(directory.start().get())].lock().unwrap()
    }

    fn directory_entry(&self, directory: Frame, address: u32) -> Option<u32> {
        let entry = self.ram.words(directory.start().get())[(address >> 22) as usize].load(Relaxed);
        (entry & PRESENT != 0).then_some(entry)
    }
}

fn combine(upper: u32, lower: u32) -> Option<Translation> {
    let rights = upper & lower & (PRESENT | WRITABLE | USER);
    let target = lower & (FRAME | DIRTY | WRITE_THROUGH | CACHE_DISABLE);
    (lower & PRESENT != 0).then_some(Translation(target | rights))
}
