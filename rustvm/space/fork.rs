//! `fork` gives a child its parent's regions and frames. `PageTables::share_frames` does that for each
//! page: a private page becomes copy-on-write, and a page of `shmem_access` stays writable in both.

use super::scratch::SCRATCH_FRAMES;
use super::{Mappings, Space};
use crate::base::{Machine, Result, UserRange};
use crate::paging::{Pde, TABLE_SPAN};
use crate::regions::Kind;
use crate::vm::Deferred;

impl<M: Machine> Space<'_, M> {
    /// A space with the same contents, and one thread. It has the shared pages and the shared maps at
    /// the same addresses.
    ///
    /// # Errors
    /// `NoMemory` unless a frame can be reserved for each of the child's private pages, or the space
    /// overcommits.
    pub fn fork(&mut self) -> Result<Self> {
        let (vm, mut parent) = (self.vm, self.lock());
        let [low, high] = parent.populated_ranges();
        let untouched = parent.count_untouched_in_shared_maps(high);
        let layout = parent.layout();
        let pages = match parent.reserves() {
            // The child may come to need a frame for each page that the parent may. The untouched
            // pages of shared maps are the exception: both will use the frames reserved for the parent.
            true => layout.accounted_pages.get() - untouched,
            // With overcommit, reserve only what cannot be refused later.
            false => untouched + SCRATCH_FRAMES,
        };
        let frames = Self::allocate(vm, pages + layout.tables.get())?;

        // Nothing can fail from here on.
        if untouched > 0 {
            parent.populate_shared_maps(high);
        }
        parent.add_maps(high);
        let state = parent.tables.state_frame();
        let space =
            Self::build(vm, frames, |it| it.start_of(state, self.state.size(), vm.machine()));
        let mut child = space.lock();
        parent.share_with(&mut child, low);
        parent.share_with(&mut child, high);
        parent.flush();
        for range in [low, high] {
            child.populate_unless_deferred(Deferred::COPYING, range);
            parent.populate_unless_deferred(Deferred::COPYING, range);
        }
        Ok(space)
    }
}

/// A frame is all that two processes have in common in a shared map with no file. So the pages that
/// are untouched must get theirs before the child is made.
fn gets_frames_at_fork(kind: Kind) -> bool {
    match kind {
        Kind::SharedMap => true,
        // These have them already, in the page tables or in the page cache.
        Kind::Text | Kind::SharedPage | Kind::FileMap => false,
        Kind::Gap | Kind::Guard | Kind::Data | Kind::Stack | Kind::Heap | Kind::PrivateMap => false,
    }
}

impl<M: Machine> Mappings<'_, M> {
    /// Gives `child` the same page tables and frames in a range.
    fn share_with(&mut self, child: &mut Self, range: UserRange) {
        child.tables.reserve_tables_like(&self.tables, range);
        for part in self.resident_part(range).split(TABLE_SPAN) {
            let address = part.start().get();
            if let Pde::Table(_) = self.tables.pde(address) {
                child.need_table(address);
                self.tables.share_frames(&mut child.tables, part, &mut self.vm.lock().pool);
            }
        }
    }

    #[inline(never)]
    pub(crate) fn count_untouched_in_shared_maps(&self, range: UserRange) -> u32 {
        let mut count = 0;
        for region in self.regions(range).filter(|region| gets_frames_at_fork(region.kind())) {
            count += region.range.pages().filter(|&page| self.pte(page).is_none()).count() as u32;
        }
        count
    }

    #[inline(never)]
    pub(crate) fn populate_shared_maps(&mut self, range: UserRange) {
        for region in self.regions(range).filter(|region| gets_frames_at_fork(region.kind())) {
            for page in region.range.pages() {
                if self.pte(page).is_none() {
                    let frame = self.commit_frame().zeroed(self.machine());
                    self.map_new_frame(page, region.attributes, frame);
                }
            }
        }
    }
}
