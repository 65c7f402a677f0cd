//! What files should do. A file has one content, which every shared map, `read` and `write` sees.
//! The disk has that content too, but for the pages that are mapped, where it may lag behind.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use super::reference::Contents;
use crate::assumptions::pages_in_a_chunk;
use crate::sim::{PAGE, page_within};

pub struct File {
    pub disk: Vec<u8>,
    /// The pages that some shared map covers, by their numbers. Each such map has a clone. What a map
    /// writes past the file's end is kept here too, and goes with the last map of its page.
    pub mapped: BTreeMap<u32, Rc<RefCell<Contents>>>,
}

impl File {
    pub fn new(disk: Vec<u8>) -> Self {
        Self { disk, mapped: BTreeMap::new() }
    }

    pub fn size(&self) -> u32 {
        self.disk.len() as u32
    }

    /// As many of the bytes as there are.
    pub fn read(&self, offset: u32, size: u32) -> Vec<u8> {
        let byte = |at: u32| match self.mapped.get(&(at / PAGE)) {
            Some(page) => page.borrow().bytes[(at % PAGE) as usize],
            None => self.disk[at as usize],
        };
        (offset..self.size().min(offset.saturating_add(size))).map(byte).collect()
    }

    pub fn write(&mut self, offset: u32, bytes: &[u8]) {
        self.disk.resize(self.disk.len().max(offset as usize + bytes.len()), 0);
        for (&byte, at) in bytes.iter().zip(offset..) {
            self.disk[at as usize] = byte;
            if let Some(page) = self.mapped.get(&(at / PAGE)) {
                page.borrow_mut().set(at % PAGE, byte);
            }
        }
    }

    /// How many shared maps cover a page that is mapped.
    pub fn maps_of(&self, number: u32) -> u32 {
        Rc::strong_count(&self.mapped[&number]) as u32 - 1
    }

    /// Brings the disk up to date for one page.
    pub fn write_back(&mut self, number: u32) {
        if let Some(page) = self.mapped.get(&number) {
            let part = page_within(self.disk.len(), number);
            self.disk[part.clone()].copy_from_slice(&page.borrow().bytes[..part.len()]);
        }
    }

    /// Once the last map of a page has gone, the disk has it, and it costs nothing.
    pub fn evict_unmapped_pages(&mut self) {
        let numbers = self.mapped.keys().copied();
        for number in Vec::from_iter(numbers.filter(|&number| self.maps_of(number) == 0)) {
            self.write_back(number);
            self.mapped.remove(&number);
        }
    }

    /// The chunks of the page cache's index that its mapped pages need. Each costs a frame.
    pub fn chunks(&self) -> BTreeSet<u32> {
        self.mapped.keys().map(|number| number / pages_in_a_chunk()).collect()
    }

    /// How many more frames it would cost to have these pages in memory.
    pub fn missing_frames(&self, pages: Range<u32>) -> u32 {
        if pages.is_empty() {
            return 0;
        }
        let chunks = pages.start / pages_in_a_chunk()..pages.end.div_ceil(pages_in_a_chunk());
        let new_chunks = chunks.len() - self.chunks().range(chunks).count();
        (new_chunks + pages.len() - self.mapped.range(pages).count()) as u32
    }
}
