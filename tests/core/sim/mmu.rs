//! 32-bit paging with CR0.WP set, from chapter 4 of the Intel SDM, volume 3. It shares no constant
//! with the core.
//!
//! Each directory has a TLB of its own, as if its process never left the CPU. That is the case in
//! which a forgotten flush does the most harm.

use std::collections::BTreeMap;
use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Access, Frame, PageUse};

use super::{PAGE, SPAN, Sim, USERTOP};

const PRESENT: u32 = 1 << 0;
const WRITABLE: u32 = 1 << 1;
const USER: u32 = 1 << 2;
const WRITE_THROUGH: u32 = 1 << 3;
const CACHE_DISABLE: u32 = 1 << 4;
const ACCESSED: u32 = 1 << 5;
const DIRTY: u32 = 1 << 6;
const FRAME: u32 = 0xFFFF_F000;

/// For user space only. The kernel's mappings are never withdrawn.
#[derive(Default)]
pub struct Tlb {
    /// By page number.
    pub pages: BTreeMap<u32, Translation>,
    /// The cache of PDEs, by first address (section 4.10.3). Any flush empties it.
    pub pdes: Vec<(u32, u32)>,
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

    /// The PTE's accessed and dirty bits.
    pub fn page_use(self) -> PageUse {
        let mut bits = PageUse::empty();
        bits.set(PageUse::ACCESSED, self.0 & ACCESSED != 0);
        bits.set(PageUse::DIRTY, self.0 & DIRTY != 0);
        bits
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
        // A fault evicts the entry that caused it (section 4.10.4.1). The processor goes to the tables
        // to set the accessed and dirty bits only if its TLB says that they are clear (section 4.8).
        let marks = if access == Access::Write { ACCESSED | DIRTY } else { ACCESSED };
        let tlb = &mut self.tlb(directory).pages;
        let cached = tlb.remove(&(at / PAGE)).filter(|entry| entry.0 & marks == marks);
        let entry = cached.or_else(|| self.walk(directory, at))?;
        if !entry.allows(mode, access) {
            return None;
        }
        if at < USERTOP {
            if cached.is_none() {
                let pde = &self.ram.words(directory.start().get())[(at >> 22) as usize];
                let table = self.ram.words(pde.fetch_or(ACCESSED, Relaxed) & FRAME);
                table[(at >> 12 & 0x3FF) as usize].fetch_or(marks, Relaxed);
            }
            tlb.insert(at / PAGE, Translation(entry.0 | marks));
        }
        Some(entry.frame() + at % PAGE)
    }

    /// Checks that the TLB grants nothing that the tables do not. Then caches every present page
    /// and PDE, as a processor may at any time (section 4.10.2.3), and returns the pages with their
    /// numbers. Unlike a processor it sets no accessed bit in doing so, so those can be checked exactly.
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
            // A right or a mark may be added without a flush, but not taken away.
            let is_sound = tables
                .get(page)
                .is_some_and(|entry| entry.0 == cached.0 | entry.0 & (WRITABLE | ACCESSED | DIRTY));
            assert!(is_sound, "page {page:#x} was changed without a flush");
        }
        let pdes = self.user_tables(directory).map(|(start, pde)| (start, pde & !ACCESSED));
        let pdes = Vec::from_iter(pdes);
        for cached in &tlb.pdes {
            assert!(pdes.contains(cached), "the table at {:#x} went without a flush", cached.0);
        }
        *tlb = Tlb { pages: tables, pdes };
        present
    }

    /// The first address that each table of user space covers, and its PDE.
    pub fn user_tables(&self, directory: Frame) -> impl Iterator<Item = (u32, u32)> {
        let pdes = self.ram.words(directory.start().get()).iter().map(|pde| pde.load(Relaxed));
        (0..USERTOP).step_by(SPAN as usize).zip(pdes).filter(|(_, pde)| pde & PRESENT != 0)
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
    let target = lower & (FRAME | ACCESSED | DIRTY | WRITE_THROUGH | CACHE_DISABLE);
    (lower & PRESENT != 0).then_some(Translation(target | rights))
}
