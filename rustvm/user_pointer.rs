//! How a system call reaches user memory.
//!
//! `allows` judges a range, which the kernel then uses in place. `copy_in`, `copy_out` and
//! `fetch_string` move the bytes themselves, and work on a space that is not loaded.
//!
//! A verdict stays true for the whole call, unless another thread changes the space: see `scratch`.
//! The bytes may not: another CPU can write to them, which is why a string is copied before anyone
//! looks for its end.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;

use crate::address::{UserAddr, UserRange};
use crate::entry::Mapping;
use crate::record::Own;
use crate::region::Kind;
use crate::{Access, Error, Frame, Machine, PAGE_SIZE, PhysAddr, Result, Space, UserPage};

pub const WORD: u32 = 4;
/// How much of a string is copied before looking for its end.
const CHUNK: u32 = 64;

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
        if self.is_plain(address, size) {
            return Ok(());
        }
        let _turn = self.take_turn();
        self.judge(address, size, access)
    }

    /// The common case, which needs no region. If this says no, the range may still be good.
    #[inline]
    pub(crate) fn is_plain(&self, address: u32, size: u32) -> bool {
        let span = self.record().plain_start.get()..self.record().plain_end.get();
        address < span.end && address >= span.start && size <= span.end - address
    }

    /// `allows`, for a caller whose turn it is.
    #[inline(never)]
    fn judge(&self, address: u32, size: u32, access: Access) -> Result<()> {
        if self.is_plain(address, size) {
            return Ok(());
        }
        let (record, range) = (self.record(), UserRange::new(address, size.max(1))?);
        let mut at = range.start();
        while at < range.end() {
            let (end, contents) = record.list.rest_of_row(at);
            // The rest of the break's page is mapped, but it is not the process's.
            let passes_break =
                contents.kind() == Kind::HEAP && end.min(range.end()).get() > self.heap_end();
            if passes_break || !contents.rights().allow(access) {
                return Err(Error::BadAddress);
            }
            at = end;
        }
        Ok(())
    }

    /// The frame of a range in the common case: it lies below the break, in one page that is ready.
    #[inline]
    pub(crate) fn ready_frame(&self, address: u32, size: u32, access: Access) -> Option<Frame> {
        let room = self.heap_end().saturating_sub(address).min(PAGE_SIZE - address % PAGE_SIZE);
        if size.max(1) > room {
            return None;
        }
        self.directory.get(address).filter(|it| it.is_ready_for(access)).map(Mapping::frame)
    }

    /// Checks a range that lies in one page, and says where it starts in physical memory.
    #[inline(never)]
    pub(crate) fn locate(&self, address: u32, size: u32, access: Access) -> Result<PhysAddr> {
        let frame = match self.ready_frame(address, size, access) {
            Some(frame) => frame,
            None => {
                self.judge(address, size, access)?;
                self.make_ready(UserPage::containing(address)?, access)?
            }
        };
        Ok(frame.at(address % PAGE_SIZE))
    }

    /// Reads a word, aligned or not.
    #[inline(never)]
    pub fn fetch_word(&mut self, address: u32) -> Result<u32> {
        if address.is_multiple_of(WORD)
            && let _turn = self.take_turn()
            && let Some(frame) = self.ready_frame(address, WORD, Access::Read)
        {
            let words = self.vm.machine.table(frame);
            return Ok(words[(address % PAGE_SIZE / WORD) as usize].load(Relaxed));
        }
        let mut bytes = [0; WORD as usize];
        self.copy_in(address, &mut bytes)?;
        Ok(u32::from_le_bytes(bytes))
    }

    /// Copies a string, terminator included, to the thread's own page. Returns the copy and its
    /// length. The copy lasts until `forget_strings`.
    pub fn fetch_string(&mut self, address: u32) -> Result<(PhysAddr, u32)> {
        let (_turn, own) = (self.take_turn(), self.own());
        let (strings, start) = (own.strings.frame(), own.strings_used.get());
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
                own.strings_used.set(start + length + 1);
                return Ok((strings.at(start), length));
            }
            length += chunk.len() as u32;
        }
        Err(Error::TooLong)
    }

    /// Lets the next strings overwrite the earlier ones. It is for the start of a system call.
    #[inline]
    pub fn forget_strings(&mut self) {
        match self.is_shared() {
            true => self.begin_among_threads(),
            false => Own::of(self.record().first_thread).strings_used.set(0),
        }
    }

    /// Copies bytes out of user memory.
    pub fn copy_in(&mut self, from: u32, to: &mut [u8]) -> Result<()> {
        let machine = &self.vm.machine;
        self.each_piece(from, to.len(), Access::Read, &mut |at, part| {
            machine.read(at, &mut to[part]);
            Ok(())
        })
    }

    /// Copies bytes into user memory.
    pub fn copy_out(&mut self, to: u32, from: &[u8]) -> Result<()> {
        let machine = &self.vm.machine;
        self.each_piece(to, from.len(), Access::Write, &mut |at, part| {
            machine.write(at, &from[part]);
            Ok(())
        })
    }

    /// Checks a whole range, then visits it a page at a time: where each piece lies in physical
    /// memory, and which bytes of the range it is.
    #[inline(never)]
    pub(crate) fn each_piece(
        &mut self,
        address: u32,
        size: usize,
        access: Access,
        visit: &mut dyn FnMut(PhysAddr, Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let range = UserRange::new(address, size.try_into().map_err(|_| Error::BadAddress)?)?;
        let _turn = self.take_turn();
        self.judge(address, range.size(), access)?;
        let mut at = range.start();
        while at < range.end() {
            let (piece, done) =
                (at.until(range.end()).first_block(PAGE_SIZE), (at.get() - address) as usize);
            let frame = match self.ready_frame(at.get(), 1, access) {
                Some(frame) => frame,
                None => self.make_ready(UserPage::containing(at.get())?, access)?,
            };
            visit(frame.at(at.offset()), done..done + piece.size() as usize)?;
            at = piece.end();
        }
        Ok(())
    }
}
