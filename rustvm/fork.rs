//! `fork`: a child with the same regions, which shares every frame until one of the two writes.

use core::sync::atomic::AtomicU32;

use crate::address::UserRange;
use crate::entry::{Entry, Slot, entry_index};
use crate::pool::Pool;
use crate::region::{Kind, Region};
use crate::scratch::SCRATCH_FRAMES;
use crate::{Deferred, Machine, Result, Space, UserPage};

/// It is proved on its own, and so must stay out of line.
#[inline(never)]
fn share_entries(pool: &Pool, ours: &[AtomicU32], theirs: &[AtomicU32]) {
    for (ours, theirs) in ours.iter().zip(theirs) {
        if let Some(frame) = Entry(ours).share_with(Entry(theirs)) {
            pool.hold(frame);
        }
    }
}

impl<M: Machine> Space<'_, M> {
    /// A space with the same contents. Unless it overcommits, the child is promised a frame for each
    /// private page. It has one thread.
    pub fn fork(&mut self) -> Result<Self> {
        let (_turn, record, [low, high]) =
            (self.take_turn_to_change(), self.record(), self.spans());
        // Only a frame can be shared, so the untouched pages of shared maps get theirs now.
        let has_shared_maps = record.had_shared_maps.get() != 0;
        let untouched = if has_shared_maps { self.count_untouched_shared_pages(high) } else { 0 };
        let pages = match self.is_promised() {
            true => record.charged_pages.get() - untouched,
            false => untouched + SCRATCH_FRAMES,
        };
        let child = Self::with_promises(self.vm, pages + record.tables.get(), |fresh| {
            if has_shared_maps {
                self.prepare_shared_maps(high);
            }
            fresh.start_of(self.directory.record(), record.size(), &self.vm.machine)
        })?;

        let spans = || [low, high].into_iter().filter(|span| span.size() > 0);
        spans().for_each(|span| self.share_with(&child, span));
        self.flush();
        for span in spans() {
            child.finish_unless(Deferred::COPYING, span);
            self.finish_unless(Deferred::COPYING, span);
        }
        Ok(child)
    }

    /// Gives `child` the same tables in a range, and makes it a holder of each of our frames there.
    #[inline(never)]
    fn share_with(&self, child: &Self, range: UserRange) {
        let slots = self.directory.optional_slots(range).iter();
        for (ours, theirs) in slots.zip(child.directory.optional_slots(range)) {
            if Slot::read(ours) != Slot::Unused && Slot::read(theirs) == Slot::Unused {
                Slot::Promised.write(theirs);
            }
        }
        for (run, ours) in self.runs(range) {
            let at = run.start().get();
            let theirs = &child.table(at)[entry_index(at)..];
            share_entries(&self.vm.lock().pool, ours, theirs);
        }
    }

    #[cold]
    fn count_untouched_shared_pages(&self, range: UserRange) -> u32 {
        self.regions(range).map(|region| self.untouched_if_shared(region).count() as u32).sum()
    }

    #[cold]
    fn prepare_shared_maps(&self, range: UserRange) {
        for region in self.regions(range) {
            for page in self.untouched_if_shared(region) {
                self.give_frame(page, region.contents, true);
            }
            self.hold_file(region);
        }
    }

    fn untouched_if_shared(&self, region: Region) -> impl Iterator<Item = UserPage> {
        let is_shared = matches!(region.kind(), Kind::SHARED_MAP | Kind::FILE_MAP);
        let range = if is_shared { region.range } else { UserRange::EMPTY };
        range.pages().filter(|page| self.directory.get(page.address()).is_none())
    }
}
