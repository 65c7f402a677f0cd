//! How a system call reaches user memory.
//!
//! `allows` judges a range, and is enough for a kernel that serves its own page faults. `check` also
//! does the zeroing and copying that the range still needs, for a kernel that must never fault.
//!
//! Only the process itself changes its mappings, so a verdict stays true for the whole call. The
//! bytes may not: another CPU can write to a shared page, which is why a string is copied before
//! anyone looks for its end.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;

use crate::address::{UserAddr, UserRange};
use crate::entry::{Entry, entry_index};
use crate::{Access, Error, File, Frame, Machine, PAGE_SIZE, PhysAddr, Result, Space, UserPage};

const WORD: u32 = 4;
/// How much of a string is copied before looking for its end.
const CHUNK: u32 = 64;
/// More than any system call has, and few enough that no sum overflows.
const FEW_ARGUMENTS: u32 = 64;

impl<M: Machine> Space<'_, M> {
    /// Whether the process may use every byte of a range. A range of size 0 is judged as if it had
    /// size 1, so that `write(fd, NULL, 0)` is refused too.
    ///
    /// ```
    /// # include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/examples/machine.rs"));
    /// # fn main() -> rustvm::Result<()> {
    /// # use rustvm::{Access, Error, Space};
    /// let vm = boot();
    /// let mut space = Space::new(&vm)?;
    /// space.resize(0x1010)?; // the heap is the 16 bytes from 0x1000
    /// assert_eq!(space.allows(0x1000, 16, Access::Write), Ok(()));
    /// assert_eq!(space.allows(0x1000, 17, Access::Read), Err(Error::BadAddress));
    /// assert_eq!(space.allows(0, 0, Access::Read), Err(Error::BadAddress));
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn allows(&self, address: u32, size: u32, access: Access) -> Result<()> {
        if self.is_stack_or_heap(address, size) {
            return Ok(());
        }
        self.allows_anywhere(UserRange::new(address, size.max(1))?, access)
    }

    /// The common case, which needs no page table. If this says no, the range may still be good.
    #[inline]
    pub(crate) fn is_stack_or_heap(&self, address: u32, size: u32) -> bool {
        let span = self.directory.stack_and_heap();
        span.contains(&address) && size <= span.end - address
    }

    #[inline(never)]
    fn allows_anywhere(&self, range: UserRange, access: Access) -> Result<()> {
        if self.ready_frame(range.start().get(), range.size(), access).is_some() {
            return Ok(());
        }
        let layout = self.directory.layout();
        // The rest of the break's page is mapped, but it is not the process's.
        let gap = || layout.heap.end().until(self.directory.shared_floor());
        let in_gap = range.end() > layout.heap.end() && range.overlaps(gap());
        let mut loaded = range.within(layout.loaded()).pages();
        let allowed = !in_gap
            && !range.overlaps(layout.guard())
            && loaded.all(|page| self.directory.get(page).allows(access));
        if allowed { Ok(()) } else { Err(Error::BadAddress) }
    }

    /// Judges a range as `allows` does, and makes it ready to be used without a fault.
    #[inline]
    pub fn check(&mut self, address: u32, size: u32, access: Access) -> Result<()> {
        match self.ready_frame(address, size, access) {
            Some(_) => Ok(()),
            None => self.each_piece(address, size.max(1) as usize, access, |_, _| Ok(())),
        }
    }

    /// The frame of a range in the common case: it lies below the break, in one page that is ready.
    #[inline]
    fn ready_frame(&self, address: u32, size: u32, access: Access) -> Option<Frame> {
        let room = self.heap_end().saturating_sub(address).min(PAGE_SIZE - address % PAGE_SIZE);
        if size.max(1) > room {
            return None;
        }
        Entry(&self.directory.table(address)?[entry_index(address)]).get().ready_for(access)
    }

    /// Checks a range that lies in one page, and says where it starts in physical memory.
    #[inline(never)]
    fn locate(&self, address: u32, size: u32, access: Access) -> Result<PhysAddr> {
        let frame = match self.ready_frame(address, size, access) {
            Some(frame) => frame,
            None => {
                self.allows(address, size, access)?;
                self.make_ready(UserPage::containing(address)?, access)?
            }
        };
        Ok(frame.at(address % PAGE_SIZE))
    }

    /// Reads a word, aligned or not.
    #[inline]
    pub fn fetch_word(&mut self, address: u32) -> Result<u32> {
        if address.is_multiple_of(WORD)
            && let Some(frame) = self.ready_frame(address, WORD, Access::Read)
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

    /// Where `fetch_argument` would read, in the common case of a word on the stack or in the heap.
    #[inline]
    pub fn find_argument(&self, stack_pointer: u32, n: u32) -> Option<u32> {
        let depth = (n < FEW_ARGUMENTS).then(|| (n + 1) * WORD)?;
        self.is_stack_or_heap(stack_pointer, depth + WORD)
            .then(|| stack_pointer.wrapping_add(depth))
    }

    /// How many arguments lie on the stack or in the heap, and so may be read with no more checking.
    #[inline]
    pub fn arguments_in_place(&self, stack_pointer: u32) -> u32 {
        let span = self.directory.stack_and_heap();
        if stack_pointer < span.start {
            0
        } else {
            span.end.wrapping_sub(WORD).saturating_sub(stack_pointer) / WORD
        }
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

            self.vm.machine.read(self.locate(from.get(), chunk.len() as u32, Access::Read)?, chunk);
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
        self.locate(address, 1, Access::Write)
    }

    /// Checks a whole range, then visits it a page at a time: where each piece lies in physical
    /// memory, and which bytes of the range it is.
    #[inline(never)]
    fn each_piece(
        &mut self,
        address: u32,
        size: usize,
        access: Access,
        mut visit: impl FnMut(PhysAddr, Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let range = UserRange::new(address, size.try_into().map_err(|_| Error::BadAddress)?)?;
        self.allows(address, range.size(), access)?;
        range.pages().try_for_each(|page| {
            let piece = range.within(page.into());
            let done = (piece.start().get() - address) as usize;
            let at = self.make_ready(page, access)?.at(piece.start().offset());
            visit(at, done..done + piece.size() as usize)
        })
    }
}
