//! What an address space's lock guards, and the ways to look at it.
//!
//! The ways to change it take `&mut self`. They are in `change`, `protect`, `fault` and `files`.

use super::Space;
use super::state::{Layout, State};
use crate::base::{Machine, Result, UserAddr, UserPage, UserRange};
use crate::paging::{Entry, PageTables, PageUse, Pte};
use crate::regions::{Attributes, Kind, Region};
use crate::vm::Vm;

/// The regions and the page tables of one address space.
pub struct Mappings<'v, M> {
    pub(super) vm: &'v Vm<M>,
    pub(super) state: &'v State,
    pub(super) tables: PageTables<'v, M>,
}

impl<M: Machine> Space<'_, M> {
    /// Whether a range lies on the stack or in the heap, and can be written. It needs no lock. If it
    /// says no, the range may still be good.
    pub(crate) fn is_known_writable(&self, address: u32, size: u32) -> bool {
        self.state.layout.is_known_writable(address, size)
    }

    /// The bytes of which `is_known_writable` says yes.
    pub(crate) fn known_writable(&self) -> UserRange {
        self.state.layout.writable_start.get().until(self.state.layout.writable_end.get())
    }
}

impl Layout {
    fn is_known_writable(&self, address: u32, size: u32) -> bool {
        let (start, end) = (self.writable_start.get().get(), self.writable_end.get().get());
        address < end && address >= start && size <= end - address
    }
}

impl<'v, M: Machine> Mappings<'v, M> {
    pub(super) fn of(space: &Space<'v, M>) -> Self {
        let tables = PageTables::at(space.vm.machine(), space.directory);
        Self { vm: space.vm, state: space.state, tables }
    }

    pub(super) fn layout(&self) -> &'v Layout {
        &self.state.layout
    }

    pub fn machine(&self) -> &'v M {
        self.vm.machine()
    }

    /// Whether each page that may yet need a frame has one reserved.
    pub(super) fn reserves(&self) -> bool {
        !self.state.overcommits.get()
    }

    // ---- The regions ----

    pub fn heap_start(&self) -> UserAddr {
        self.layout().heap_start.get()
    }

    /// The break: the first address past the heap.
    pub fn heap_end(&self) -> UserAddr {
        self.layout().heap_end.get()
    }

    /// The end of the page that holds the break.
    pub fn heap_top(&self) -> UserAddr {
        self.heap_end().round_up()
    }

    /// How far the heap could grow: to the lowest map or shared page, or else to `USERTOP`.
    pub fn heap_limit(&self) -> UserAddr {
        let top = self.heap_top();
        let above = (top != UserAddr::TOP).then(|| self.state.regions.at(top));
        above.filter(|region| region.kind() == Kind::Gap).map_or(top, |gap| gap.range.end())
    }

    pub fn is_known_writable(&self, address: u32, size: u32) -> bool {
        self.layout().is_known_writable(address, size)
    }

    /// The whole region or gap that holds a page.
    pub fn region(&self, page: UserPage) -> Region {
        self.state.regions.at(page.start())
    }

    pub fn attributes(&self, page: UserPage) -> Attributes {
        self.region(page).attributes
    }

    /// The regions and gaps in a range, each cut to that range.
    pub fn regions(&self, range: UserRange) -> impl Iterator<Item = Region> + use<'v, M> {
        self.state.regions.within(range)
    }

    /// Whether a range that has pages lies above the break, and in a gap.
    pub fn is_free(&self, range: UserRange) -> bool {
        let region = self.state.regions.at(range.start());
        range.start() >= self.heap_top()
            && region.kind() == Kind::Gap
            && range.end() <= region.range.end()
    }

    /// The highest free pages above the break and below `ceiling` that hold `size` bytes, which are
    /// whole pages.
    pub fn highest_gap(&self, size: u32, ceiling: UserAddr) -> Result<UserRange> {
        self.state.regions.highest_gap(self.heap_top().until(ceiling), size)
    }

    /// Where the shared page with this number is mapped.
    pub fn shared_page(&self, number: usize) -> Option<UserPage> {
        self.layout().shared_pages[number].get()
    }

    /// The two ranges that hold every page: up to the break, and from the lowest map on.
    pub fn populated_ranges(&self) -> [UserRange; 2] {
        [UserAddr::BASE.until(self.heap_top()), self.heap_limit().until(UserAddr::TOP)]
    }

    // ---- The page tables ----

    pub fn pte(&self, page: UserPage) -> Option<Pte> {
        self.tables.entry(page.address())?.get()
    }

    /// The pages of a range that have frames.
    pub fn ptes(&self, range: UserRange) -> impl Iterator<Item = (UserPage, Pte)> + use<'_, 'v, M> {
        self.tables.entries(range).filter_map(|(page, entry)| Some((page, Entry::get(entry)?)))
    }

    /// The part of a range that can have frames. The range lies on one side of the break.
    pub(super) fn resident_part(&self, range: UserRange) -> UserRange {
        if range.start() < self.heap_end() {
            range.start().until(range.end().min(self.layout().resident_end.get()))
        } else {
            range
        }
    }

    /// Clears a page's accessed or dirty bit, so that the processor sets it again at the next use.
    pub fn clear_page_use(&mut self, page: UserPage, bits: PageUse) {
        if let Some(entry) = self.tables.entry(page.address()) {
            entry.unmark(bits);
            self.flush();
        }
    }

    /// Empties the TLB of each CPU that is running the space. Whoever takes a right or a frame away
    /// does this before letting go of the lock.
    pub(super) fn flush(&self) {
        self.machine().flush_all(self.tables.directory());
        if self.state.has_threads() {
            self.machine().flush_others(self.tables.directory());
        }
    }
}
