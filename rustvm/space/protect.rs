//! Changing the rights of pages. A private page keeps its reservation whatever its rights, so only
//! text can be refused for lack of memory.

use super::Mappings;
use crate::base::{Access, Machine, Result, UserRange};
use crate::regions::{Attributes, Kind, Region, Rights};
use crate::vm::Deferred;

/// What a region becomes with other rights. Text that can be written is this process's own data.
fn with_rights(region: Region, rights: Rights) -> Region {
    let kind = match region.kind() {
        Kind::Text if rights.allow(Access::Write) => Kind::Data,
        kind => kind,
    };
    Region { attributes: Attributes { kind, rights, ..region.attributes }, ..region }
}

impl<M: Machine> Mappings<'_, M> {
    /// Gives new rights to every page of a range, which the caller has found may have them.
    pub fn protect(&mut self, range: UserRange, rights: Rights) -> Result<()> {
        let is_writable = rights.allow(Access::Write);
        self.state.regions.check_room(range, |region| with_rights(region, rights))?;
        let text_pages = if is_writable { self.count_text_pages(range) } else { 0 };
        if text_pages > 0 {
            self.vm.lock().pool.reserve(text_pages)?;
            self.layout().accounted_pages.update(|count| count + text_pages);
        }

        for old in self.regions(range) {
            let new = with_rights(old, rights);
            if new.kind() != old.kind() {
                self.copy_text(new.range);
            }
            self.tables.set_rights(self.resident_part(new.range), rights.flags());
            let _memory = self.vm.lock();
            self.state.regions.set(new);
        }
        self.flush();
        self.adjust_known_writable(range, is_writable);
        self.populate_unless_deferred(Deferred::all(), range);
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn count_text_pages(&self, range: UserRange) -> u32 {
        let text = self.regions(range).filter(|region| region.kind() == Kind::Text);
        text.map(|region| region.range.page_count()).sum()
    }

    /// The other processes that have a page of text have no reservation for it, so the copy cannot wait
    /// for a write.
    #[inline(never)]
    pub(crate) fn copy_text(&mut self, range: UserRange) {
        let flags = Attributes::new(Kind::Data, Rights::READ_WRITE).flags();
        for page in range.pages() {
            let old = self.pte(page).expect("text always has a frame");
            let new = self.copy_on_write(page, old, flags, true).expect("the copy was reserved");
            if new.frame() == old.frame() {
                self.vm.lock().pool.unreserve(1);
            }
        }
    }

    /// Ends `Layout`'s writable bytes at a page that has been protected, or extends them over it again.
    fn adjust_known_writable(&mut self, range: UserRange, is_writable: bool) {
        let (start, end, lowest) = (range.start(), range.end(), self.layout().writable_start.get());
        self.layout().writable_end.update(|writable_end| match is_writable {
            true if (start..end).contains(&writable_end) => end.min(self.heap_end()),
            false if end > lowest.max(start) => writable_end.min(start).max(lowest),
            _ => writable_end,
        });
    }
}
