//! What must be true of the files after every step: in the page cache, and on the disk.

use std::collections::BTreeSet;

use super::World;
use crate::sim::PAGE;

impl World<'_> {
    /// Checks that the page cache holds the one content of each mapped page, and gives the frames.
    pub(super) fn audit_page_cache(&self) -> Vec<u32> {
        let mut frames = Vec::new();
        for (file, name) in self.reference.files.iter().zip(1..) {
            for (number, contents) in &file.mapped {
                let cached = self.computer.cached_byte(name, number * PAGE);
                let frame = cached.expect("a mapped page is not in the cache").get();
                let is_right = contents.borrow_mut().is_in(self.computer.machine(), Some(frame));
                assert!(is_right, "page {number:#x} of file {name} has the wrong bytes");
                frames.push(frame);
            }
        }
        frames
    }

    /// The core must write a page back when the reference does, and may do so sooner. Either way the
    /// disk must then have the page's present content, so no byte is ever replaced by an older one.
    pub(super) fn audit_disk(&mut self) {
        for (file, name) in self.reference.files.iter_mut().zip(1..) {
            let mut actual = self.computer.machine().file(name);
            actual.reads.clear();
            for number in actual.write_backs.drain(..) {
                let is_needed = self.written.contains(&(name, number)) || !self.has_always_deferred;
                assert!(is_needed, "page {number:#x} of file {name} was written back for nothing");
                file.write_back(number);
            }
            assert!(actual.disk == file.disk, "file {name} has the wrong bytes on the disk");
            let references = i32::from(!file.mapped.is_empty());
            assert_eq!(actual.references, references, "the references to file {name}");
        }
        self.written = self.pages_written_through_maps();
    }

    fn pages_written_through_maps(&self) -> BTreeSet<(u32, u32)> {
        let pages = self.reference.processes.iter().flat_map(|memory| memory.pages.values());
        let written = pages.filter_map(|page| page.file.filter(|_| page.is_written.get()));
        written.map(|page| (page.name, page.number)).collect()
    }
}
