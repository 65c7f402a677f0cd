//! Shared maps of files. A page's first write faults, which is how it is known to need saving.

use crate::address::UserRange;
use crate::entry::Entry;
use crate::region::{Kind, Region};
use crate::{Deferred, Error, Machine, Result, Space};

impl<M: Machine> Space<'_, M> {
    /// `msync`: saves the written pages of a range to their files. The range must have no gap.
    pub fn sync(&mut self, address: u32, size: u32) -> Result<()> {
        let range = UserRange::of_pages(address, size)?;
        if self.regions(range).any(|region| region.kind() == Kind::GAP) {
            return Err(Error::BadAddress);
        }
        self.regions(range).for_each(|region| self.save(region));
        Ok(())
    }

    /// Saves the pages of a range that is about to be unmapped, and takes them off their files' counts.
    #[inline]
    pub(crate) fn let_go_of_files(&self, range: UserRange) {
        if self.record().had_shared_maps.get() != 0 {
            self.save_for_the_last_time(range);
        }
    }

    #[cold]
    fn save_for_the_last_time(&self, range: UserRange) {
        for region in self.regions(range) {
            self.save(region);
            self.count_file_pages(region, -1);
        }
    }

    pub(crate) fn count_file_pages(&self, region: Region, sign: i32) {
        if region.kind() == Kind::FILE_MAP {
            self.vm.machine.count_pages(region.file, sign * region.range.page_count() as i32);
        }
    }

    #[inline(never)]
    fn save(&self, Region { range, contents, file }: Region) {
        let (machine, is_file) = (&self.vm.machine, contents.kind() == Kind::FILE_MAP);
        for (run, entries) in self.runs(if is_file { range } else { UserRange::EMPTY }) {
            for (page, entry) in run.pages().zip(entries.iter().map(Entry)) {
                let Some(mapping) = entry.get().filter(|mapping| mapping.needs_saving()) else {
                    continue;
                };
                // A kernel that takes no such faults must save the page every time.
                if self.vm.defers(Deferred::COPYING) {
                    entry.set(mapping.cleaned());
                    machine.flush_page(self.directory(), page);
                }
                machine.write_page(file, contents.offset_of(page), mapping.frame());
            }
        }
    }
}
