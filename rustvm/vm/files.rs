//! Moves pages between the page cache and the disk. This is the only code about maps that sleeps.
//!
//! It never runs under an address space's lock. `mmap` fills the cache before it takes that lock,
//! and `munmap` writes back after it has let it go. So no change of an address space sleeps half-way,
//! and neither does a page fault.
//!
//! A page enters and leaves the cache only under its file's lock, which the kernel also holds to read
//! or write the file. So the kernel never misses a page that is there, nor uses one that has gone.

use core::iter::from_fn;
use core::num::NonZeroU32;
use core::ops::Range;

use super::{Memory, Vm};
use crate::base::{Frame, Machine, PAGE_SIZE, PhysAddr, Result};
use crate::cache::{FileId, FilePages, MOST_FILES, PageCache};

impl<M: Machine> Vm<M> {
    /// Where the page cache has a byte of a file, if it does. The rest of the byte's page follows it.
    ///
    /// A kernel that [uses the page cache](Machine::uses_page_cache) reads from there in place of the
    /// disk, and writes there as well as to the disk. It must hold the file's lock meanwhile.
    pub fn cached_byte(&self, name: u32, offset: u32) -> Option<PhysAddr> {
        let cache = &self.lock().cache;
        let page = cache.page(&self.machine, cache.find(name)?, offset / PAGE_SIZE)?;
        Some(page.frame().at(offset % PAGE_SIZE))
    }

    /// Brings a run of a file's pages into the cache, and counts one more map of each.
    #[inline(never)]
    pub(crate) fn cache_pages(&self, name: u32, numbers: Range<u32>) -> Result<FilePages> {
        let pages = FilePages { file: self.open_file(name)?, numbers };
        self.machine.lock_file(name);
        let outcome = self.fill(name, &pages);
        self.machine.unlock_file(name);
        self.close_file(name, pages.file);
        outcome.map(|()| pages)
    }

    fn fill(&self, name: u32, pages: &FilePages) -> Result<()> {
        let machine = &self.machine;
        let mut memory = self.lock();
        let missing = memory.cache.missing_frames(machine, pages);
        memory.pool.reserve(missing)?;
        memory.cache.add_map(machine, pages);
        drop(memory);
        if missing > 0 {
            pages.numbers.clone().for_each(|number| self.read_if_missing(name, pages.file, number));
        }
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn read_if_missing(&self, name: u32, file: FileId, number: u32) {
        let machine = &self.machine;
        let mut memory = self.lock();
        if memory.cache.page(machine, file, number).is_some() {
            return;
        }
        let fresh = memory.pool.commit();
        drop(memory);

        let frame = fresh.zeroed(machine);
        machine.read_page(name, number * PAGE_SIZE, frame);
        let Memory { cache, pool, .. } = &mut *self.lock();
        cache.insert(machine, pool, file, number, frame);
    }

    /// Writes a run's dirty pages to the disk, and then frees those that no map covers.
    #[inline(never)]
    pub(crate) fn write_back(&self, name: u32, pages: &FilePages) {
        let machine = &self.machine;
        let mut rest = pages.clone();
        while let Some((number, frame)) = self.begin_write_back(&rest) {
            machine.lock_file(name);
            machine.write_page(name, number * PAGE_SIZE, frame);
            machine.unlock_file(name);
            self.lock().cache.expect_page(machine, pages.file, number).end_write_back();
            rest.numbers.start = number + 1;
        }

        machine.lock_file(name);
        {
            let Memory { cache, pool, .. } = &mut *self.lock();
            cache.evict(machine, pool, pages);
        }
        machine.unlock_file(name);
    }

    /// The first of these pages that must be written. It cannot be evicted until `end_write_back`.
    #[inline(never)]
    pub(crate) fn begin_write_back(&self, pages: &FilePages) -> Option<(u32, Frame)> {
        let cache = &self.lock().cache;
        let mut cached = cache.pages(&self.machine, pages);
        let (number, page) = cached.find(|(_, page)| page.needs_write_back())?;
        page.begin_write_back();
        Some((number, page.frame()))
    }

    /// While a file is in the cache, the cache holds a reference to it. So its name cannot pass to
    /// another file, even if it is removed.
    #[inline(never)]
    pub(crate) fn open_file(&self, name: u32) -> Result<FileId> {
        let mut memory = self.lock();
        let known = memory.cache.find(name).filter(|_| self.machine.uses_page_cache());
        let file = known.map_or_else(|| memory.cache.add(name), Ok)?;
        memory.cache.open(file);
        // Under the lock, so that no other call can add a page before the kernel has heard.
        if known.is_none() {
            self.machine.count_pages(name, 1);
        }
        Ok(file)
    }

    fn close_file(&self, name: u32, file: FileId) {
        let has_left = self.lock().cache.close(file);
        if has_left {
            self.machine.count_pages(name, -1);
        }
    }
}

/// The files that a call must write back, once it has let go of its address space's lock.
#[derive(Default)]
#[must_use = "call `finish`"]
pub struct WriteBack(Option<Files>);

struct Files {
    /// A bit for each `FileId`.
    set: [u32; MOST_FILES as usize / 32 + 1],
    /// A run of page numbers that holds every page that was asked for, in any of them.
    numbers: Range<u32>,
}

impl WriteBack {
    pub fn add(&mut self, cache: &mut PageCache, pages: &FilePages) {
        let Range { start, end } = pages.numbers;
        let files = self.0.get_or_insert(Files { set: [0; _], numbers: start..end });
        files.numbers = files.numbers.start.min(start)..files.numbers.end.max(end);

        let id = pages.file.0.get();
        let (word, bit) = (&mut files.set[id as usize / 32], 1 << (id % 32));
        if *word & bit == 0 {
            *word |= bit;
            cache.open(pages.file);
        }
    }

    /// Counts one map fewer of each of these pages, and notes the file if one must be written back
    /// or evicted.
    #[inline(never)]
    pub fn remove_map<M: Machine>(
        &mut self,
        machine: &M,
        cache: &mut PageCache,
        pages: &FilePages,
    ) {
        let mut has_work = false;
        cache.pages(machine, pages).for_each(|(_, page)| {
            page.remove_map();
            has_work |= page.needs_write_back() || page.maps() == 0;
        });
        if has_work {
            self.add(cache, pages);
        }
    }

    /// It may sleep, if there is anything to do.
    pub fn finish<M: Machine>(&mut self, vm: &Vm<M>) {
        if self.0.is_some() {
            self.write_files(vm);
        }
    }

    #[inline(never)]
    pub(crate) fn write_files<M: Machine>(&mut self, vm: &Vm<M>) {
        let Some(Files { set, numbers }) = &mut self.0 else { return };
        for (word, first) in set.iter_mut().zip((0..).step_by(32)) {
            let ids = from_fn(|| {
                let bit = NonZeroU32::new(*word)?.trailing_zeros();
                *word &= !(1 << bit);
                NonZeroU32::new(first + bit)
            });
            for file in ids.map(FileId) {
                let name = vm.lock().cache.name(file);
                vm.write_back(name, &FilePages { file, numbers: numbers.clone() });
                vm.close_file(name, file);
            }
        }
    }
}
