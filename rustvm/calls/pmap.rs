//! `pmap`, and the other calls that look at an address space.
//!
//! Another CPU may be running the space, or freeing it. So each `describe` takes `find`, which names
//! the space's directory and is called under the memory lock.

use core::sync::atomic::Ordering::Relaxed;

use crate::base::{Access, Frame, Machine, PAGE_SIZE, UserAddr, UserPage, UserRange};
use crate::contract::{
    PMAP_DATA, PMAP_FILE_MAP, PMAP_GUARD, PMAP_HEAP, PMAP_PRIVATE_MAP, PMAP_READ, PMAP_SHARED,
    PMAP_SHARED_MAP, PMAP_STACK, PMAP_TEXT, PMAP_WRITE, pmap, pmap_page, pmap_region,
};
use crate::paging::{Flags, PageTables, PageUse, Pde, Pte, TABLE_SPAN};
use crate::regions::Kind;
use crate::space::{Mappings, Space};
use crate::vm::{Memory, Vm};

impl<M: Machine> Vm<M> {
    /// The pool's counts, and as many regions as fit. Maps are shown as data, since the programs
    /// that ask for this may know no later kind.
    pub fn describe(&self, find: impl FnOnce() -> Frame) -> pmap {
        Space::inspect(self, find, |space, memory| {
            let mut map = pmap {
                total_pages: memory.pool.total(),
                free_pages: memory.pool.free(),
                reserved_pages: memory.pool.reserved(),
                ..pmap::default()
            };
            let mut from = 0;
            for shown in &mut map.regions {
                let Some(region) = next_region(space, memory, from) else { break };
                let as_data =
                    pmap_region { kind: PMAP_DATA, shared_number: 0, shared_count: 0, ..region };
                *shown = if region.kind > PMAP_SHARED { as_data } else { region };
                from = region.end;
                map.region_count += 1;
            }
            map
        })
    }

    /// The first region whose pages start at or above an address.
    pub fn describe_region(&self, find: impl FnOnce() -> Frame, from: u32) -> Option<pmap_region> {
        Space::inspect(self, find, |space, memory| next_region(space, memory, from))
    }

    /// The first page at or above an address that has a frame.
    pub fn describe_page(&self, find: impl FnOnce() -> Frame, from: u32) -> Option<pmap_page> {
        Space::inspect(self, find, |space, memory| {
            let (page, pte) = space.ptes(pages_from(from)).next()?;
            let (address, frame) = (page.address(), pte.frame().start().get());
            Some(pmap_page { address, frame, holders: count_ptes(memory, pte) })
        })
    }

    /// The space's directory, and then the PDE and the PTE for any address, bit for bit. Where there is
    /// no page table, the PTE is given as 0.
    pub fn describe_walk(&self, find: impl FnOnce() -> Frame, address: u32) -> (Frame, u32, u32) {
        let (machine, _memory, directory) = (self.machine(), self.lock(), find());
        let word = |frame, index: u32| machine.table(frame)[index as usize].load(Relaxed);
        let pte = match PageTables::at(machine, directory).pde(address) {
            Pde::Table(table) => word(table, address % TABLE_SPAN / PAGE_SIZE),
            Pde::Unused | Pde::Reserved => 0,
        };
        (directory, word(directory, address / TABLE_SPAN), pte)
    }
}

impl<M: Machine> Space<'_, M> {
    /// The frame behind an address, if it has one yet.
    pub fn frame_of(&self, address: u32) -> Option<Frame> {
        self.lock().pte(UserPage::containing(address).ok()?).map(Pte::frame)
    }

    /// How many of its pages have frames.
    pub fn resident_pages(&self) -> u32 {
        self.lock().ptes(UserRange::ALL).count() as u32
    }

    /// The accessed and dirty bits of the page at an address, if it has a frame. Those in `clear` are
    /// then cleared, so that the next call says what has been done since this one.
    ///
    /// The kernel's own reads and writes set them too. They play no part in writing a file back.
    pub fn page_use(&mut self, address: u32, clear: PageUse) -> Option<PageUse> {
        let (page, mut space) = (UserPage::containing(address).ok()?, self.lock());
        let bits = space.pte(page)?.page_use();
        if bits.intersects(clear) {
            space.clear_page_use(page, bits & clear);
        }
        Some(bits)
    }
}

fn pages_from(address: u32) -> UserRange {
    UserAddr::nearest(address).round_up().until(UserAddr::TOP)
}

/// How many PTEs map a frame. The page cache and the table of shared pages have a reference too.
fn count_ptes(memory: &Memory, pte: Pte) -> u32 {
    let has_other = pte.has(Flags::FILE) || memory.shared_page_number(pte.frame()).is_some();
    memory.pool.references(pte.frame()) - u32::from(has_other)
}

fn pmap_kind(kind: Kind) -> Option<u32> {
    match kind {
        Kind::Gap => None,
        Kind::Text => Some(PMAP_TEXT),
        Kind::Data => Some(PMAP_DATA),
        Kind::Guard => Some(PMAP_GUARD),
        Kind::Stack => Some(PMAP_STACK),
        Kind::Heap => Some(PMAP_HEAP),
        Kind::SharedPage => Some(PMAP_SHARED),
        Kind::PrivateMap => Some(PMAP_PRIVATE_MAP),
        Kind::SharedMap => Some(PMAP_SHARED_MAP),
        Kind::FileMap => Some(PMAP_FILE_MAP),
    }
}

fn next_region<M: Machine>(space: &Mappings<M>, memory: &Memory, from: u32) -> Option<pmap_region> {
    let mut regions = space.regions(pages_from(from));
    let (region, kind) = regions.find_map(|region| Some((region, pmap_kind(region.kind())?)))?;
    let (start, heap_end) = (region.range.start(), space.heap_end());
    let range = match region.kind() {
        Kind::Heap if start < heap_end => start.until(region.range.end().min(heap_end)),
        // Neighbouring shared pages are one region, but each has a number and a count of its own.
        Kind::SharedPage => UserRange::new(start.get(), PAGE_SIZE).ok()?,
        _ => region.range,
    };
    let bit = |access, bit| if region.attributes.rights.allow(access) { bit } else { 0 };
    let rights = bit(Access::Read, PMAP_READ) | bit(Access::Write, PMAP_WRITE);
    let (start, end) = (start.get(), range.end().get());
    let mut shown = pmap_region { start, end, kind, rights, ..pmap_region::default() };

    for (_, pte) in space.ptes(range) {
        match pte.has(Flags::PRIVATE) && memory.pool.references(pte.frame()) > 1 {
            true => shown.copy_on_write += 1,
            false => shown.resident += 1,
        }
        if let Some(number) = memory.shared_page_number(pte.frame()) {
            (shown.shared_number, shown.shared_count) = (number as u32, count_ptes(memory, pte));
        }
    }
    if let Some(pages) = region.file_pages() {
        let maps = memory.cache.pages(space.machine(), &pages).map(|(_, page)| page.maps()).max();
        (shown.shared_number, shown.shared_count) = (pages.file.0.get(), maps.unwrap_or(0));
    }
    if region.kind() != Kind::Guard {
        shown.untouched = range.page_count() - shown.resident - shown.copy_on_write;
    }
    Some(shown)
}
