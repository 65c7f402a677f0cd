//! 32-bit paging with CR0.WP set, from chapter 4 of the Intel SDM, volume 3. It shares no constant
//! with the core.
//!
//! Each directory has a TLB of its own, as if its process never left the CPU. That is the case in
//! which a forgotten flush does the most harm.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Access, Frame};

use super::{PAGE, Sim, USERTOP};

const PRESENT: u32 = 1 << 0;
const WRITABLE: u32 = 1 << 1;
const USER: u32 = 1 << 2;
const WRITE_THROUGH: u32 = 1 << 3;
const CACHE_DISABLE: u32 = 1 << 4;
const FRAME: u32 = 0xFFFF_F000;

/// A slot for each page under `USERTOP`, 0 when empty. The kernel's mappings are never withdrawn.
pub type Tlb = [AtomicU32; (USERTOP / PAGE) as usize];

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    User,
    Kernel,
}

/// Where a page leads, with the rights that both levels of the tables agree on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Translation(u32);

impl Translation {
    pub fn frame(self) -> u32 {
        self.0 & FRAME
    }

    pub fn allows(self, mode: Mode, access: Access) -> bool {
        (mode == Mode::Kernel || self.0 & USER != 0)
            && (access == Access::Read || self.0 & WRITABLE != 0)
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
        let slot = self.tlb(directory).get((at / PAGE) as usize);
        let cached = slot.map(|slot| Translation(slot.load(Relaxed))).filter(|entry| entry.0 != 0);
        let found = cached.or_else(|| self.walk(directory, at));
        let allowed = found.filter(|entry| entry.allows(mode, access));
        // A fault evicts the entry that caused it (section 4.10.4.1).
        if let Some(slot) = slot {
            slot.store(allowed.map_or(0, |entry| entry.0), Relaxed);
        }
        Some(allowed?.frame() + at % PAGE)
    }

    /// Checks that the TLB grants nothing that the tables do not. Then caches every present page,
    /// as a processor may at any time (section 4.10.2.3), and returns them with their numbers.
    pub fn refill_tlb(&self, directory: Frame) -> Vec<(u32, Translation)> {
        let upper = self.directory_entry(directory, 0).expect("the first table is missing");
        let mut present = Vec::with_capacity(32);
        for (page, (slot, lower)) in
            (0..).zip(self.tlb(directory).iter().zip(self.ram.words(upper)))
        {
            let cached = slot.load(Relaxed);
            let Some(entry) = combine(upper, lower.load(Relaxed)) else {
                assert!(cached == 0, "page {page:#x} was unmapped without a flush");
                continue;
            };
            let is_sound = cached == 0 || cached == entry.0 || cached | WRITABLE == entry.0;
            assert!(is_sound, "page {page:#x} was changed without a flush");
            slot.store(entry.0, Relaxed);
            present.push((page, entry));
        }
        present
    }

    pub(super) fn tlb(&self, directory: Frame) -> &Tlb {
        &self.tlbs[self.ram.index(directory.start().get())]
    }

    fn directory_entry(&self, directory: Frame, address: u32) -> Option<u32> {
        let entry = self.ram.words(directory.start().get())[(address >> 22) as usize].load(Relaxed);
        (entry & PRESENT != 0).then_some(entry)
    }
}

fn combine(upper: u32, lower: u32) -> Option<Translation> {
    let rights = upper & lower & (PRESENT | WRITABLE | USER);
    let target = lower & (FRAME | WRITE_THROUGH | CACHE_DISABLE);
    (lower & PRESENT != 0).then_some(Translation(target | rights))
}
