//! An address space's side of the page cache.
//!
//! The cache counts the maps that cover each page, and the *writers*: the PTEs that are not
//! write-protected. A page may be dirty for as long as it has a writer, so the cache never has to
//! find the PTEs that lead to it.

use super::Mappings;
use crate::base::{Machine, PAGE_SIZE, UserPage, UserRange};
use crate::cache::{CachedPage, FilePages, PageCache};
use crate::paging::{Entry, Flags, Pte};
use crate::regions::Region;
use crate::vm::{Deferred, Memory, WriteBack};

impl<M: Machine> Mappings<'_, M> {
    /// The first touch of a file's page. `mmap` has brought it into the cache already.
    pub(super) fn map_cached_frame(&mut self, entry: Entry, page: UserPage, region: Region) -> Pte {
        let Memory { cache, pool, .. } = &mut *self.vm.lock();
        let frame = cached(self.machine(), cache, region, page).frame();
        pool.add_reference(frame);
        let pte = Pte::new(frame, region.attributes.flags()).write_protected();
        entry.set(pte);
        pte
    }

    /// The first write to it.
    #[cold]
    pub(super) fn add_writer(&mut self, page: UserPage) {
        let region = self.region(page);
        cached(self.machine(), &self.vm.lock().cache, region, page).add_writer();
    }

    /// Starts a new private map with a copy of `size` bytes from the cache. The frames are reserved.
    #[inline(never)]
    pub fn copy_from_cache(&mut self, region: Region, mut size: u32, pages: &FilePages) {
        for (page, number) in region.range.pages().zip(pages.numbers.clone()) {
            let mut memory = self.vm.lock();
            let original = memory.cache.expect_page(self.machine(), pages.file, number).frame();
            let fresh = memory.pool.commit();
            drop(memory);
            let frame = fresh.padded_copy_of(original, size.min(PAGE_SIZE), self.machine());
            self.map_new_frame(page, region.attributes, frame);
            size = size.saturating_sub(PAGE_SIZE);
        }
    }

    /// For `fork`: the child has a map of each file page that this space has.
    #[inline(never)]
    pub(crate) fn add_maps(&self, range: UserRange) {
        for pages in self.regions(range).filter_map(Region::file_pages) {
            self.vm.lock().cache.add_map(self.machine(), &pages);
        }
    }

    /// Empties the PTEs of the file maps in a range, whose regions are about to go. The caller flushes
    /// the TLBs before it lets go of the memory lock.
    #[inline(never)]
    pub(crate) fn unmap_files(
        &mut self,
        memory: &mut Memory,
        range: UserRange,
        files: &mut WriteBack,
    ) {
        for region in self.regions(range) {
            let Some(pages) = region.file_pages() else { continue };
            self.remove_writers(&memory.cache, region);
            self.tables.release_frames(region.range, &mut memory.pool);
            files.remove_map(self.machine(), &mut memory.cache, &pages);
        }
    }

    /// For `msync`: has the pages of the file maps in a range written back, whoever wrote them.
    pub fn sync_files(&mut self, range: UserRange, files: &mut WriteBack) {
        let cache = &mut self.vm.lock().cache;
        for region in self.regions(range) {
            let Some(pages) = region.file_pages() else { continue };
            // A kernel that takes no faults for writes must leave them writers.
            if self.vm.defers(Deferred::COPYING) {
                self.remove_writers(cache, region);
            }
            cache.pages(self.machine(), &pages).for_each(|(_, page)| page.assume_writers_wrote());
            files.add(cache, &pages);
        }
        // The memory lock is still held, so no page is marked clean while a TLB lets it be written.
        self.flush();
    }

    /// Write-protects a file map's pages, and marks as dirty those that were not.
    #[inline(never)]
    pub(crate) fn remove_writers(&mut self, cache: &PageCache, region: Region) {
        for (page, entry) in self.tables.entries(region.range) {
            if let Some(pte) = entry.get().filter(|pte| !pte.has(Flags::WRITE_PROTECTED)) {
                entry.change(pte, pte.write_protected());
                cached(self.machine(), cache, region, page).remove_writer();
            }
        }
    }
}

/// What the cache knows about a page of a file map.
fn cached<'c>(
    machine: &'c impl Machine,
    cache: &'c PageCache,
    region: Region,
    page: UserPage,
) -> &'c CachedPage {
    let backing = region.backing.expect("a file map has a file");
    cache.expect_page(machine, backing.file, backing.page_number(page.start()))
}
