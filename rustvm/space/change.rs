//! Adding and removing regions, and what that costs.
//!
//! Each change first obtains all that it needs: room in the list, and a reservation for every frame
//! that its pages could come to need. Only then does it change anything. It writes no PTE for a new
//! page, so it costs about the same at any size.

use super::Mappings;
use crate::base::{Frame, Machine, Result, UserAddr, UserPage, UserRange};
use crate::frames::Pool;
use crate::paging::Pte;
use crate::regions::{Attributes, Kind, Region, Rights, Sharing};
use crate::vm::{Deferred, WriteBack};

impl<M: Machine> Mappings<'_, M> {
    /// Puts a region where there was a gap.
    ///
    /// `frames_now` is how many of its pages the caller is about to give frames, if that must not fail.
    /// Those are reserved even if the space overcommits.
    pub fn add(&mut self, region: Region, frames_now: u32) -> Result<()> {
        self.state.regions.check_room(region.range, |_| region)?;
        let pool = &mut self.vm.lock().pool;
        self.reserve(pool, region, frames_now)?;
        self.state.regions.set(region);
        Ok(())
    }

    /// Puts a region or a gap in place of whatever was there, on one side of the break, and gives
    /// back all that the old pages held. Another thread sees the old pages or the new, and never none.
    pub fn replace(
        &mut self,
        region: Region,
        frames_now: u32,
        files: &mut WriteBack,
    ) -> Result<()> {
        let range = region.range;
        self.state.regions.check_room(range, |_| region)?;
        let old_pages = self.count_own_pages(range);
        let memory = &mut *self.vm.lock();
        self.reserve(&mut memory.pool, region, frames_now)?;

        if old_pages < range.page_count() {
            self.unmap_files(memory, range, files);
        }
        let released = self.tables.release_frames(self.resident_part(range), &mut memory.pool);
        self.unreserve(&mut memory.pool, old_pages - released.not_private, released.last_reference);
        self.state.regions.set(region);
        if region.kind() == Kind::Gap && self.layout().tables.get() > 0 {
            let gap = self.state.regions.at(range.start()).range;
            let tables = self.tables.release_tables(range, gap, &mut memory.pool);
            self.layout().tables.update(|count| count - tables);
        }
        // The memory lock is still held, so no frame is reused while a TLB leads to it.
        self.flush();
        Ok(())
    }

    /// Removes every region, the shared pages too.
    pub(super) fn clear(&mut self, files: &mut WriteBack) {
        let [low, high] = self.populated_ranges();
        let memory = &mut *self.vm.lock();
        self.unmap_files(memory, high, files);
        let pool = &mut memory.pool;
        let below = self.tables.release_frames(self.resident_part(low), pool);
        let above = self.tables.release_frames(high, pool);
        let pages = self.layout().accounted_pages.get();
        self.unreserve(pool, pages, below.last_reference + above.last_reference);
        for range in [low, high] {
            self.tables.release_tables(range, UserRange::ALL, pool);
        }
        self.state.reset();
        self.flush();
    }

    /// Moves the break, which the caller has found room for.
    pub fn set_heap_end(&mut self, new_end: UserAddr) -> Result<()> {
        let (layout, old_top, new_top) = (self.layout(), self.heap_top(), new_end.round_up());
        let added = old_top.until(new_top);
        if new_top > old_top {
            self.add(Region::new(added, Kind::Heap, Rights::READ_WRITE), 0)?;
        } else if new_top < old_top {
            self.replace(Region::gap(new_top.until(old_top)), 0, &mut WriteBack::default())?;
            layout.resident_end.update(|end| end.min(new_top));
        }
        if layout.writable_end.get() >= self.heap_end().min(new_end) {
            layout.writable_end.set(new_end);
        }
        layout.heap_end.set(new_end);
        self.populate_unless_deferred(Deferred::ZEROING, added);
        Ok(())
    }

    /// For `exec`: an empty heap starts at the top of this stack.
    pub fn start_heap_above(&mut self, stack: UserRange) {
        let layout = self.layout();
        layout.writable_start.set(stack.start());
        layout.writable_end.set(stack.end());
        layout.heap_start.set(stack.end());
        layout.heap_end.set(stack.end());
    }

    /// For `shmem_access`: maps a shared page's frame at a page that is free.
    pub fn add_shared_page(&mut self, number: usize, frame: Frame, page: UserPage) -> Result<()> {
        let attributes = Attributes::new(Kind::SharedPage, Rights::READ_WRITE);
        self.add(Region { range: page.into(), attributes, backing: None }, 0)?;
        let entry = self.entry(page);
        let mut memory = self.vm.lock();
        memory.pool.add_reference(frame);
        entry.set(Pte::new(frame, attributes.flags()));
        self.layout().shared_pages[number].set(Some(page));
        Ok(())
    }

    /// Reserves frames for a new region's pages, and for the page tables that it lacks.
    fn reserve(&mut self, pool: &mut Pool, region: Region, frames_now: u32) -> Result<()> {
        if region.kind() == Kind::Gap {
            return Ok(());
        }
        let pages = if region.kind().needs_new_frames() { region.range.page_count() } else { 0 };
        let tables = self.tables.missing_tables(region.range);
        pool.reserve(tables + if self.reserves() { pages } else { frames_now })?;
        self.tables.reserve_tables(region.range);
        self.layout().tables.update(|count| count + tables);
        self.layout().accounted_pages.update(|count| count + pages);
        Ok(())
    }

    /// Gives back the reservations of `pages` of the `Layout::accounted_pages`, which have been removed.
    /// A page with the last reference to its frame had none, since it would never have been copied.
    fn unreserve(&mut self, pool: &mut Pool, pages: u32, last_references: u32) {
        self.layout().accounted_pages.update(|count| count - pages);
        if self.reserves() {
            pool.unreserve(pages - last_references);
        }
    }

    /// How many pages of a range get their frames from the pool, and not from the page cache.
    #[inline(never)]
    pub(crate) fn count_own_pages(&self, range: UserRange) -> u32 {
        let pages = self.regions(range).map(|region| match region.kind().sharing() {
            Sharing::Private | Sharing::Inherited => region.range.page_count(),
            Sharing::Cached | Sharing::NoFrames => 0,
        });
        pages.sum()
    }
}
