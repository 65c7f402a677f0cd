//! One frame of the page cache's index: a run of pages of one file.

use core::ops::Range;

use crate::base::{Field, Fields, Frame, Machine, PAGE_SIZE};

/// What the cache knows about one page of a file.
#[repr(C)]
pub struct CachedPage {
    /// The cache holds one reference to it. If there is none, the page is not in the cache.
    pub(super) frame: Field<Option<Frame>>,
    /// How many maps cover it, whether or not they have touched it.
    pub(super) maps: Field<u32>,
    /// How many PTEs let a process write to it without a fault.
    writers: Field<u32>,
    /// How many threads are writing it to the disk.
    write_backs: Field<u32>,
    /// Whether it must be written to the disk. Writers may have changed it, even if not.
    is_dirty: Field<bool>,
}

impl CachedPage {
    pub fn frame(&self) -> Frame {
        self.frame.get().expect("the page is not in the cache")
    }

    pub fn maps(&self) -> u32 {
        self.maps.get()
    }

    pub fn add_map(&self) {
        self.maps.update(|maps| maps + 1);
    }

    pub fn remove_map(&self) {
        self.maps.update(|maps| maps - 1);
    }

    pub fn add_writer(&self) {
        self.writers.update(|writers| writers + 1);
    }

    pub fn remove_writer(&self) {
        self.writers.update(|writers| writers - 1);
        self.is_dirty.set(true);
    }

    /// For `msync`, which cannot see into other processes' page tables.
    pub fn assume_writers_wrote(&self) {
        self.is_dirty.update(|is_dirty| is_dirty || self.writers.get() > 0);
    }

    /// A page that another thread is still writing back counts too, since the caller must not go on
    /// until the disk has it.
    pub fn needs_write_back(&self) -> bool {
        self.is_dirty.get() || self.write_backs.get() > 0
    }

    /// The page is marked clean first, so that a write that comes meanwhile marks it dirty again.
    pub fn begin_write_back(&self) {
        self.is_dirty.set(false);
        self.write_backs.update(|count| count + 1);
    }

    pub fn end_write_back(&self) {
        self.write_backs.update(|count| count - 1);
    }

    pub(super) fn can_be_evicted(&self) -> bool {
        self.maps.get() == 0 && !self.needs_write_back()
    }
}

/// A pointer to a file's next chunk. They are in order.
pub type Link = Field<Option<Frame>>;

#[repr(C)]
pub struct Header {
    pub next: Link,
    /// The number in the file of the chunk's first page: a multiple of `Chunk::PAGES`.
    pub first: Field<u32>,
    /// How many of its pages are in the cache.
    pub used: Field<u32>,
}

#[repr(C)]
pub struct Chunk {
    pub header: Header,
    pages: [CachedPage; Self::PAGES as usize],
}

#[expect(unsafe_code)]
// SAFETY: it is `repr(C)`, and holds only `Field`s.
unsafe impl Fields for Chunk {}

impl Chunk {
    pub const PAGES: u32 =
        (PAGE_SIZE - size_of::<Header>() as u32) / size_of::<CachedPage>() as u32;

    pub fn at(machine: &impl Machine, frame: Frame) -> &Self {
        Self::over(machine.table(frame))
    }

    pub fn numbers(&self) -> Range<u32> {
        self.header.first.get()..self.header.first.get() + Self::PAGES
    }

    /// The place for a page that is among its numbers.
    pub fn place(&self, number: u32) -> &CachedPage {
        &self.pages[(number - self.header.first.get()) as usize]
    }

    /// Those of its pages that are in the cache and in a range, with their numbers.
    pub fn pages(&self, range: &Range<u32>) -> impl Iterator<Item = (u32, &CachedPage)> + use<'_> {
        let numbers = self.numbers().start.max(range.start)..self.numbers().end.min(range.end);
        numbers.map(|n| (n, self.place(n))).filter(|(_, page)| page.frame.get().is_some())
    }
}
