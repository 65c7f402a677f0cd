//! What the calls on maps should do, a page at a time. The reference has no list of regions, and
//! so no limit on them.

use std::ops::Range;

use rustvm::contract::{
    PMAP_DATA, PMAP_FILE_MAP, PMAP_GUARD, PMAP_PRIVATE_MAP, PMAP_SHARED_MAP, PMAP_TEXT,
};
use rustvm::{Error, Map, MappedFile, Result, Rights};

use super::reference::{FilePage, Memory, Page, Reference};
use super::reference_files::File;
use crate::sim::{PAGE, SHARED_PAGES, USERTOP};

/// The page numbers of a range that a call may name.
fn numbers(address: u32, size: u32) -> Result<Range<u32>> {
    let end = u64::from(address) + u64::from(size);
    let is_good = address.is_multiple_of(PAGE) && address >= PAGE && end <= USERTOP.into();
    is_good.then(|| address / PAGE..(end as u32).div_ceil(PAGE)).ok_or(Error::BadAddress)
}

fn require(condition: bool) -> Result<()> {
    condition.then_some(()).ok_or(Error::BadAddress)
}

impl Memory {
    fn has_all(&self, pages: &Range<u32>) -> bool {
        self.pages.range(pages.clone()).count() == pages.len()
    }

    fn has_only_maps(&self, pages: &Range<u32>) -> bool {
        let mut present = self.pages.range(pages.clone());
        !pages.is_empty()
            && pages.start * PAGE >= self.heap_end
            && present.all(|(_, page)| page.kind >= PMAP_PRIVATE_MAP)
    }

    /// The first of the highest `count` free pages, from the break up to `end`.
    pub fn highest_room(&self, count: u32, mut end: u32) -> Result<u32> {
        loop {
            let start = end.checked_sub(count).filter(|start| start * PAGE >= self.heap_end);
            match self.pages.range(start.ok_or(Error::NoRoom)?..end).next_back() {
                Some((&in_the_way, _)) => end = in_the_way,
                None => return Ok(end - count),
            }
        }
    }

    fn place(&self, map: &Map) -> Result<Range<u32>> {
        require(map.size > 0)?;
        if map.is_fixed {
            return numbers(map.address, map.size);
        }
        let (count, ceiling) = (map.size.div_ceil(PAGE), USERTOP / PAGE - SHARED_PAGES);
        let is_free = |hint: &Range<u32>| {
            self.has_only_maps(hint)
                && hint.end <= ceiling
                && self.pages.range(hint.clone()).count() == 0
        };
        let hint = numbers(map.address / PAGE * PAGE, map.size).ok().filter(is_free);
        hint.map_or_else(|| self.highest_room(count, ceiling).map(|start| start..start + count), Ok)
    }
}

impl Reference {
    pub fn map(&mut self, who: usize, map: &Map) -> Result<u32> {
        let memory = &self.processes[who];
        let pages = memory.place(map)?;
        require(memory.has_only_maps(&pages))?;
        if let Some(file) = map.file {
            let fits = file.offset.checked_add(pages.len() as u32 * PAGE).is_some();
            let writes = map.is_shared && map.rights == Rights::READ_WRITE;
            require(file.offset.is_multiple_of(PAGE) && fits && (file.is_writable || !writes))?;
        }
        let tables = memory.new_tables(pages.clone());
        let cost = self.cost_of_pages(map, pages.len() as u32);
        self.afford(cost + tables)?;

        // The new pages come first, so a file's page that is mapped over itself never loses its last map.
        let new = Vec::from_iter((0..pages.len() as u32).map(|index| self.page_of(map, index)));
        self.unmap(who, pages.start * PAGE, map.size)?;
        self.processes[who].pages.extend(pages.clone().zip(new));
        Ok(pages.start * PAGE)
    }

    /// A private map of a file is copied from the page cache, so for a moment it needs both.
    fn cost_of_pages(&mut self, map: &Map, count: u32) -> u32 {
        let Some(MappedFile { name, offset, size, .. }) = map.file else { return count };
        let (file, first) = (self.file(name), offset / PAGE);
        match map.is_shared {
            true => file.missing_frames(first..first + count),
            false => count + file.missing_frames(first..size.div_ceil(PAGE).min(first + count)),
        }
    }

    fn page_of(&mut self, map: &Map, index: u32) -> Page {
        let kind = if map.is_shared { PMAP_SHARED_MAP } else { PMAP_PRIVATE_MAP };
        let page = Page { rights: map.rights, ..self.new_page(kind) };
        let Some(MappedFile { name, offset, is_writable, .. }) = map.file else { return page };
        let (file, number) = (self.file(name), offset / PAGE + index);
        let bytes = file.read(number * PAGE, PAGE);
        page.contents.borrow_mut().bytes[..bytes.len()].copy_from_slice(&bytes);
        if !map.is_shared {
            return page;
        }
        let contents = file.mapped.entry(number).or_insert(page.contents).clone();
        let file = Some(FilePage { name, number, is_writable });
        Page { kind: PMAP_FILE_MAP, contents, file, ..page }
    }

    pub fn unmap(&mut self, who: usize, address: u32, size: u32) -> Result<()> {
        let pages = numbers(address, size)?;
        require(self.processes[who].has_only_maps(&pages))?;
        self.processes[who].pages.retain(|number, _| !pages.contains(number));
        self.files.iter_mut().for_each(File::evict_unmapped_pages);
        Ok(())
    }

    pub fn protect(&mut self, who: usize, address: u32, size: u32, rights: Rights) -> Result<()> {
        let (pages, writes) = (numbers(address, size)?, rights == Rights::READ_WRITE);
        require(self.processes[who].has_all(&pages))?;
        let old =
            Vec::from_iter(pages.clone().map(|number| self.processes[who].pages[&number].clone()));
        let is_read_only = |page: &Page| page.file.is_some_and(|file| !file.is_writable);
        require(!old.iter().any(|page| page.kind == PMAP_GUARD || writes && is_read_only(page)))?;
        let needs_copy = |page: &Page| writes && page.kind == PMAP_TEXT;
        self.afford(old.iter().filter(|page| needs_copy(page)).count() as u32)?;

        for (number, page) in pages.zip(old) {
            let page = if needs_copy(&page) {
                Page { kind: PMAP_DATA, ..self.copy_of(&page) }
            } else {
                page
            };
            self.processes[who].pages.insert(number, Page { rights, ..page });
        }
        Ok(())
    }

    pub fn sync(&mut self, who: usize, address: u32, size: u32) -> Result<()> {
        let pages = numbers(address, size)?;
        require(self.processes[who].has_all(&pages))?;
        for (_, page) in self.processes[who].pages.range(pages) {
            if let Some(FilePage { name, number, .. }) = page.file {
                page.is_written.set(false);
                self.files[name as usize - 1].write_back(number);
            }
        }
        Ok(())
    }
}
