//! How a system call reaches user memory.
//!
//! A check does the zeroing and copying that the range still needs, so the kernel never faults on
//! a user address and may use the range under any lock. Only the process itself changes its
//! mappings, so the check stays true for the whole call. The bytes may not: another CPU can write
//! to a shared page, which is why a string is copied before anyone looks for its end.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;

use crate::address::{UserAddr, UserRange};
use crate::{Access, Error, File, Frame, Machine, PAGE_SIZE, PhysAddr, Result, Space, UserPage};

const WORD: u32 = 4;
/// How much of a string is copied before looking for its end.
const CHUNK: u32 = 64;

impl<M: Machine> Space<'_, M> {
    /// Checks that the process may use every byte of a range, and makes the range ready. An empty
    /// range counts as its first byte, so that a null pointer is refused whatever its size.
    #[inline]
    pub fn check(&mut self, address: u32, size: u32, access: Access) -> Result<()> {
        match self.shortcut(address, size, access) {
            Some(_) => Ok(()),
            None => self.check_fully(UserRange::new(address, size.max(1))?, access),
        }
    }

    /// The common case, and its frame: a range below the break, within one page that is ready.
    #[inline]
    fn shortcut(&self, address: u32, size: u32, access: Access) -> Option<Frame> {
        let page = UserPage::containing(address).ok()?;
        let room = page.end().get().min(self.heap_end()).checked_sub(address)?;
        if size.max(1) <= room { self.directory.get(page).ready_for(access) } else { None }
    }

    #[inline(never)]
    fn check_fully(&mut self, range: UserRange, access: Access) -> Result<()> {
        // The rest of the break's page is mapped, but it is not the process's.
        let heap_end = self.directory.heap().end();
        if range.overlaps(heap_end.until(heap_end.round_up())) {
            return Err(Error::BadAddress);
        }

        let mut ready = true;
        for page in range.pages() {
            let mapping = self.directory.get(page);
            if !mapping.allows(access) {
                return Err(Error::BadAddress);
            }
            ready &= mapping.ready_for(access).is_some();
        }
        if !ready {
            let state = self.vm.lock();
            range.pages().for_each(|page| self.settle(&state, page, access));
        }
        Ok(())
    }

    /// Reads a word, aligned or not.
    pub fn fetch_word(&mut self, address: u32) -> Result<u32> {
        if address.is_multiple_of(WORD)
            && let Some(frame) = self.shortcut(address, WORD, Access::Read)
        {
            let words = self.vm.machine.table(frame);
            return Ok(words[(address % PAGE_SIZE / WORD) as usize].load(Relaxed));
        }
        let mut bytes = [0; WORD as usize];
        self.copy_in(address, &mut bytes)?;
        Ok(u32::from_le_bytes(bytes))
    }

    /// Reads system call argument `n`. The stack pointer points at a return address.
    pub fn fetch_argument(&mut self, stack_pointer: u32, n: u32) -> Result<u32> {
        let first = UserAddr::new(stack_pointer)?.get() + WORD;
        let address = n.checked_mul(WORD).and_then(|offset| first.checked_add(offset));
        self.fetch_word(address.ok_or(Error::BadAddress)?)
    }

    /// Copies a string, terminator included, to the space's own page. Returns the copy and its
    /// length. The copy lasts until `forget_strings`.
    pub fn fetch_string(&mut self, address: u32) -> Result<(PhysAddr, u32)> {
        let (strings, start) = (self.directory.strings(), self.directory.strings_used());
        let mut buffer = [0; CHUNK as usize];
        let mut length = 0;
        while start + length < PAGE_SIZE {
            // Stop at every place where the process's memory could end.
            let from = UserAddr::new(address + length)?;
            let mut size = (PAGE_SIZE - from.offset()).min(PAGE_SIZE - start - length);
            if from.get() < self.heap_end() {
                size = size.min(self.heap_end() - from.get());
            }
            let chunk = &mut buffer[..size.min(CHUNK) as usize];

            self.copy_in(from.get(), chunk)?;
            self.vm.machine.write(strings.at(start + length), chunk);
            if let Some(end) = chunk.iter().position(|&byte| byte == 0) {
                length += end as u32;
                self.directory.set_strings_used(start + length + 1);
                return Ok((strings.at(start), length));
            }
            length += chunk.len() as u32;
        }
        Err(Error::TooLong)
    }

    /// Lets the next strings overwrite the earlier ones.
    pub fn forget_strings(&mut self) {
        self.directory.set_strings_used(0);
    }

    /// Copies bytes out of user memory.
    pub fn copy_in(&mut self, from: u32, to: &mut [u8]) -> Result<()> {
        let machine = &self.vm.machine;
        self.each_piece(from, to.len(), Access::Read, |at, part| {
            machine.read(at, &mut to[part]);
            Ok(())
        })
    }

    /// Copies bytes into user memory.
    pub fn copy_out(&mut self, to: u32, from: &[u8]) -> Result<()> {
        let machine = &self.vm.machine;
        self.each_piece(to, from.len(), Access::Write, |at, part| {
            machine.write(at, &from[part]);
            Ok(())
        })
    }

    /// Reads part of a file into user memory. A file that ends early leaves a part written.
    pub fn load(&mut self, to: u32, file: &impl File, offset: u32, size: u32) -> Result<()> {
        offset.checked_add(size).ok_or(Error::BadProgram)?;
        self.each_piece(to, size as usize, Access::Write, |at, part| {
            file.load(offset + part.start as u32, at, part.len() as u32)
        })
    }

    /// Where the kernel can write to a byte of this space, up to the end of its page.
    pub fn kernel_address(&mut self, address: u32) -> Result<PhysAddr> {
        self.check(address, 1, Access::Write)?;
        Ok(self.checked_frame(UserPage::containing(address)?).at(address % PAGE_SIZE))
    }

    /// Checks a whole range, then visits it a page at a time: where each piece lies in physical
    /// memory, and which bytes of the range it is.
    fn each_piece(
        &mut self,
        address: u32,
        size: usize,
        access: Access,
        mut visit: impl FnMut(PhysAddr, Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let range = UserRange::new(address, size.try_into().map_err(|_| Error::BadAddress)?)?;
        self.check(address, range.size(), access)?;
        range.pages().try_for_each(|page| {
            let piece = range.within(page.into());
            let done = (piece.start().get() - address) as usize;
            let at = self.checked_frame(page).at(piece.start().offset());
            visit(at, done..done + piece.size() as usize)
        })
    }

    fn checked_frame(&self, page: UserPage) -> Frame {
        self.directory.get(page).ready_for(Access::Read).expect("the page was not checked")
    }
}
