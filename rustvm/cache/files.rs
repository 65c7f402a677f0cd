//! The table of cached files, and how their pages are found, added and evicted.

use core::iter::successors;
use core::num::NonZeroU32;
use core::ops::Range;

use super::chunk::{CachedPage, Chunk, Link};
use crate::base::{Error, Frame, Machine, Result};
use crate::frames::Pool;

/// How many files can be mapped at once.
pub const MOST_FILES: u32 = 1023;

/// A file's place in the cache's table, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId(pub NonZeroU32);

/// A run of a file's pages, by their numbers in the file.
#[derive(Clone)]
pub struct FilePages {
    pub file: FileId,
    pub numbers: Range<u32>,
}

struct CachedFile {
    /// What the kernel knows it by.
    name: u32,
    /// How many calls are working on it. They may sleep, and it must still be here afterwards.
    users: u32,
    first_chunk: Link,
}

impl CachedFile {
    fn is_in_use(&self) -> bool {
        self.users > 0 || self.first_chunk.get().is_some()
    }
}

pub struct PageCache {
    files: [CachedFile; MOST_FILES as usize],
    /// No file from this index on has ever been used.
    end: usize,
}

impl PageCache {
    pub const fn new() -> Self {
        let files = [const { CachedFile { name: 0, users: 0, first_chunk: Link::zero() } }; _];
        Self { files, end: 0 }
    }

    // ---- Files ----

    pub fn find(&self, name: u32) -> Option<FileId> {
        self.first_file(self.end, |file| file.name == name && file.is_in_use())
    }

    /// Adds a file with no pages, which stays only if the caller goes on to `open` it.
    pub fn add(&mut self, name: u32) -> Result<FileId> {
        let id =
            self.first_file(self.files.len(), |file| !file.is_in_use()).ok_or(Error::NoRoom)?;
        self.end = self.end.max(id.0.get() as usize);
        self.file_mut(id).name = name;
        Ok(id)
    }

    pub fn name(&self, id: FileId) -> u32 {
        self.file(id).name
    }

    /// Keeps a file in the table until `close`.
    pub fn open(&mut self, id: FileId) {
        self.file_mut(id).users += 1;
    }

    /// Says whether the file has now left the cache.
    pub fn close(&mut self, id: FileId) -> bool {
        self.file_mut(id).users -= 1;
        !self.file(id).is_in_use()
    }

    fn first_file(&self, end: usize, is_wanted: impl Fn(&CachedFile) -> bool) -> Option<FileId> {
        let index = self.files[..end].iter().position(is_wanted)?;
        NonZeroU32::new(index as u32 + 1).map(FileId)
    }

    fn file(&self, id: FileId) -> &CachedFile {
        &self.files[id.0.get() as usize - 1]
    }

    fn file_mut(&mut self, id: FileId) -> &mut CachedFile {
        &mut self.files[id.0.get() as usize - 1]
    }

    // ---- Pages ----

    #[inline]
    pub fn page<'c>(
        &'c self,
        machine: &'c impl Machine,
        file: FileId,
        number: u32,
    ) -> Option<&'c CachedPage> {
        let chunk = self.chunks(machine, file).find(|chunk| chunk.numbers().contains(&number))?;
        Some(chunk.place(number)).filter(|page| page.frame.get().is_some())
    }

    /// A page that a map covers, or that is being written back.
    #[inline(never)]
    pub fn expect_page<'c, M: Machine>(
        &'c self,
        machine: &'c M,
        file: FileId,
        number: u32,
    ) -> &'c CachedPage {
        self.page(machine, file, number).expect("a page that is in use has left the cache")
    }

    /// Those of these pages that are in the cache, in order and with their numbers.
    pub fn pages<'c>(
        &'c self,
        machine: &'c impl Machine,
        pages: &'c FilePages,
    ) -> impl Iterator<Item = (u32, &'c CachedPage)> {
        self.chunks(machine, pages.file).flat_map(|chunk| chunk.pages(&pages.numbers))
    }

    /// Counts one more map of each of these pages that is in the cache.
    #[inline(never)]
    pub fn add_map<M: Machine>(&self, machine: &M, pages: &FilePages) {
        self.pages(machine, pages).for_each(|(_, page)| page.add_map());
    }

    /// How many frames it would take to have all of these pages: for them, and for their chunks.
    #[inline(never)]
    pub fn missing_frames<M: Machine>(&self, machine: &M, pages: &FilePages) -> u32 {
        let Range { start, end } = pages.numbers;
        let mut missing = end - start + (end.div_ceil(Chunk::PAGES) - start / Chunk::PAGES);
        for chunk in self.chunks(machine, pages.file) {
            if chunk.numbers().start < end && start < chunk.numbers().end {
                missing -= 1 + chunk.pages(&pages.numbers).count() as u32;
            }
        }
        missing
    }

    /// Adds a page that one map covers. If it needs a new chunk, the caller has reserved that.
    pub fn insert(
        &mut self,
        machine: &impl Machine,
        pool: &mut Pool,
        file: FileId,
        number: u32,
        frame: Frame,
    ) {
        let link = self.link_to(machine, file, number);
        let next = link.get().map(|frame| Chunk::at(machine, frame));
        let chunk = next.filter(|chunk| chunk.numbers().contains(&number)).unwrap_or_else(|| {
            let home = pool.commit().zeroed(machine);
            let chunk = Chunk::at(machine, home);
            chunk.header.first.set(number - number % Chunk::PAGES);
            chunk.header.next.set(link.get());
            link.set(Some(home));
            chunk
        });
        chunk.header.used.update(|used| used + 1);
        chunk.place(number).frame.set(Some(frame));
        chunk.place(number).maps.set(1);
    }

    /// Frees each of these pages that no map covers and that is clean, and any chunk that empties.
    #[inline(never)]
    pub fn evict<M: Machine>(&mut self, machine: &M, pool: &mut Pool, pages: &FilePages) {
        let mut link = &self.file(pages.file).first_chunk;
        while let Some(home) = link.get() {
            let chunk = Chunk::at(machine, home);
            for (_, page) in chunk.pages(&pages.numbers).filter(|(_, page)| page.can_be_evicted()) {
                pool.release(page.frame());
                page.frame.set(None);
                chunk.header.used.update(|used| used - 1);
            }
            if chunk.header.used.get() == 0 {
                link.set(chunk.header.next.get());
                pool.release(home);
            } else {
                link = &chunk.header.next;
            }
        }
    }

    fn chunks<'c>(
        &'c self,
        machine: &'c impl Machine,
        file: FileId,
    ) -> impl Iterator<Item = &'c Chunk> {
        let follow = |link: &Link| link.get().map(|frame| Chunk::at(machine, frame));
        successors(follow(&self.file(file).first_chunk), move |chunk| follow(&chunk.header.next))
    }

    /// The link that leads to the chunk for a page, or that would if there were one.
    fn link_to<'c>(&'c self, machine: &'c impl Machine, file: FileId, number: u32) -> &'c Link {
        let earlier = self.chunks(machine, file).take_while(|chunk| chunk.numbers().end <= number);
        earlier.last().map_or(&self.file(file).first_chunk, |chunk| &chunk.header.next)
    }
}
