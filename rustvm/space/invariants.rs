//! What is true of an address space whenever its lock is free.
//!
//! The host tests check this after every step of the model. The kernel never calls it, so none of it
//! is in the kernel's library.

use super::{Mappings, Space};
use crate::base::{Access, Machine, UserAddr, UserRange};
use crate::contract::{RUSTVM_REGIONS, RUSTVM_USER_TOP};
use crate::paging::{Flags, PageUse, Pde, TABLE_SPAN};
use crate::regions::{Kind, Region, Rights, Sharing};

impl<M: Machine> Space<'_, M> {
    /// Panics if the space's layout, regions, page tables and counts disagree.
    #[doc(hidden)]
    pub fn check_invariants(&self) {
        let space = self.lock();
        space.check_layout();
        space.check_list();
        for region in space.regions(UserRange::ALL) {
            space.check_region(region);
            space.check_ptes(region);
        }
        space.check_counts();
    }
}

impl<M: Machine> Mappings<'_, M> {
    fn check_layout(&self) {
        let layout = self.layout();
        assert!(self.heap_start().offset() == 0 && self.heap_start() <= self.heap_end());

        let (start, end) = (layout.writable_start.get(), layout.writable_end.get());
        assert!(UserAddr::BASE <= start && start <= end && end <= self.heap_end());
        assert!(start.offset() == 0 && (end.offset() == 0 || end == self.heap_end()));
        for region in self.regions(start.until(end)) {
            let is_private = region.kind().sharing() == Sharing::Private;
            let is_writable = region.attributes.rights == Rights::READ_WRITE;
            assert!(is_private && is_writable, "a page is wrongly known to be writable");
        }

        let resident_end = layout.resident_end.get();
        assert!(resident_end.offset() == 0 && resident_end <= self.heap_top());
        let mut beyond = self.ptes(resident_end.until(self.heap_top()));
        assert!(beyond.next().is_none(), "a page past `resident_end` has a frame");

        for page in layout.shared_pages.iter().filter_map(|place| place.get()) {
            assert!(self.attributes(page).kind == Kind::SharedPage && self.pte(page).is_some());
        }
    }

    /// The regions are whole pages and cover user space, and no two neighbours are alike.
    fn check_list(&self) {
        let (mut count, mut below) = (0, None);
        for region in self.regions(UserRange::ALL) {
            assert!(!region.range.is_empty() && region.range.end().offset() == 0);
            assert!(below.is_none_or(|below| !region.is_like(below)), "two neighbours are alike");
            (count, below) = (count + 1, Some(region));
        }
        assert!(below.is_some_and(|last| last.range.end() == UserAddr::TOP));
        assert!(count <= 2 * RUSTVM_REGIONS);
    }

    fn check_region(&self, region: Region) {
        let (start, end) = (region.range.start(), region.range.end());
        let heap = self.heap_start().until(self.heap_top());
        let is_in_place = match region.kind() {
            Kind::Gap => !region.range.overlaps(heap),
            Kind::Text | Kind::Data | Kind::Guard | Kind::Stack => end <= heap.start(),
            Kind::Heap => region.range.within(heap) == region.range,
            Kind::SharedPage | Kind::PrivateMap | Kind::SharedMap | Kind::FileMap => {
                start >= heap.end()
            }
        };
        assert!(is_in_place, "the region at {:#x} is on the wrong side of the heap", start.get());

        let (rights, sharing) = (region.attributes.rights, region.kind().sharing());
        let is_read_only = region.kind() == Kind::Text || region.attributes.is_read_only_file;
        assert!(!(is_read_only && rights.allow(Access::Write)));
        assert!(sharing != Sharing::NoFrames || rights.is_empty());
        assert!(region.backing.is_some() == (sharing == Sharing::Cached));
    }

    /// Each PTE has its region's flags, except that it may be write-protected.
    fn check_ptes(&self, region: Region) {
        for (page, pte) in self.ptes(region.range) {
            assert!(region.kind().sharing() != Sharing::NoFrames);
            let mut flags = region.attributes.flags() | Flags::PRESENT;
            if pte.has(Flags::WRITE_PROTECTED) && pte.has(Flags::PRIVATE | Flags::FILE) {
                flags = flags.difference(Flags::WRITABLE) | Flags::WRITE_PROTECTED;
            }
            let mut fixed =
                Flags::all().difference(Flags::from_bits_retain(PageUse::all().bits())).iter();
            let agrees = fixed.all(|flag| pte.has(flag) == flags.contains(flag));
            assert!(agrees, "the PTE of {:#x} disagrees with its region", page.address());
        }
    }

    fn check_counts(&self) {
        let inherited =
            self.ptes(UserRange::ALL).filter(|(_, pte)| !pte.has(Flags::PRIVATE | Flags::FILE));
        let accounted = self.count_own_pages(UserRange::ALL) - inherited.count() as u32;
        assert_eq!(self.layout().accounted_pages.get(), accounted, "`accounted_pages` is wrong");

        let spans = (0..RUSTVM_USER_TOP).step_by(TABLE_SPAN as usize);
        let tables = spans.filter(|&address| self.tables.pde(address) != Pde::Unused).count();
        assert_eq!(self.layout().tables.get() + 1, tables as u32, "`tables` is wrong");
    }
}
