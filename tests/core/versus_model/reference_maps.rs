//! What the calls on maps should do, a page at a time. The reference has no list of regions, and
//! so no limit on them.

use std::ops::Range;

use rustvm::contract::{
    PMAP_DATA, PMAP_FILE_MAP, PMAP_GUARD, PMAP_PRIVATE_MAP, PMAP_SHARED_MAP, PMAP_TEXT,
};
use rustvm::{Error, Map, Result, Rights};

use super::reference::{Memory, Page, Reference};
use crate::sim::{PAGE, USERTOP};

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
        let (count, ceiling) = (map.size.div_ceil(PAGE), USERTOP / PAGE - 4);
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
        self.afford(pages.len() as u32 + memory.new_tables(pages.clone()))?;

        self.unmap(who, pages.start * PAGE, map.size)?;
        for (number, offset) in pages.clone().zip((0..).step_by(PAGE as usize)) {
            let file = map.file.map(|file| (file.name, file.offset + offset, file.is_writable));
            let kind = match file {
                _ if !map.is_shared => PMAP_PRIVATE_MAP,
                None => PMAP_SHARED_MAP,
                Some(_) => PMAP_FILE_MAP,
            };
            let page = Page {
                rights: map.rights,
                file: file.filter(|_| map.is_shared),
                ..self.new_page(kind)
            };
            if let Some((name, offset, _)) = file {
                let bytes = self.files[name as usize - 1].page(offset);
                page.contents.borrow_mut().bytes[..bytes.len()].copy_from_slice(bytes);
            }
            self.processes[who].pages.insert(number, page);
        }
        Ok(pages.start * PAGE)
    }

    pub fn unmap(&mut self, who: usize, address: u32, size: u32) -> Result<()> {
        let pages = numbers(address, size)?;
        require(self.processes[who].has_only_maps(&pages))?;
        self.save(who, pages.clone());
        self.processes[who].pages.retain(|number, _| !pages.contains(number));
        Ok(())
    }

    pub fn protect(&mut self, who: usize, address: u32, size: u32, rights: Rights) -> Result<()> {
        let (pages, writes) = (numbers(address, size)?, rights == Rights::READ_WRITE);
        require(self.processes[who].has_all(&pages))?;
        let old =
            Vec::from_iter(pages.clone().map(|number| self.processes[who].pages[&number].clone()));
        let is_sealed = |page: &Page| page.file.is_some_and(|(.., is_writable)| !is_writable);
        require(!old.iter().any(|page| page.kind == PMAP_GUARD || writes && is_sealed(page)))?;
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
        require(self.processes[who].has_all(&pages)).map(|()| self.save(who, pages))
    }

    pub fn save(&mut self, who: usize, pages: Range<u32>) {
        for (_, page) in self.processes[who].pages.range(pages) {
            if let Some((name, offset, _)) = page.file.filter(|_| page.is_dirty.replace(false)) {
                let file = &mut self.files[name as usize - 1];
                let bytes = file.page(offset);
                bytes.copy_from_slice(&page.contents.borrow().bytes[..bytes.len()]);
                file.writes += 1;
            }
        }
    }
}
