//! Page faults: finishing the work that was put off.
//!
//! ```text
//! does the page's region allow the access?
//! |
//! +-- no: refuse. Page 0, the kernel, a gap and the guard page end here
//! |
//! +-- yes: does the page have a PTE?
//!     |
//!     +-- no: it is untouched
//!     |   +-- a file's page      map the page cache's frame, write-protected, and go on
//!     |   +-- any other page     map a new frame of zeros
//!     |
//!     +-- yes: is this a write, and the PTE write-protected?
//!         +-- no                 nothing is left to do
//!         +-- a file's page      tell the page cache of the writer, and allow writing
//!         +-- a private page     copy-on-write:
//!             +-- other processes have the frame too     copy it, and map the copy
//!             +-- this is the last reference             keep it, and allow writing
//! ```
//!
//! No case sleeps, so the kernel may touch user memory under any spin lock. No case runs out of
//! memory either, since each frame was reserved, unless the space overcommits.

use super::{Mappings, Space};
use crate::base::{Access, Error, Frame, InterruptsOff, Machine, Result, UserPage, UserRange};
use crate::frames::{Claim, Fresh};
use crate::paging::{Entry, Flags, Pde, Pte};
use crate::regions::{Attributes, Kind, Region, Rights, Sharing};
use crate::vm::Deferred;

/// When the access that a page is made ready for will come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum When {
    /// At once. The page is marked as accessed, and for a write as dirty, as the processor would.
    Now,
    /// Later, if at all.
    Later,
}

impl<M: Machine> Space<'_, M> {
    /// Makes a faulting access work when it is retried.
    ///
    /// # Errors
    /// `BadAddress` if the access is forbidden. `NoMemory` if the space overcommits and there is no
    /// frame. After either, the thread must be ended.
    pub fn fault(&mut self, address: u32, access: Access) -> Result<()> {
        let page = UserPage::containing(address)?;
        if self.has_threads() {
            self.zero_without_the_lock(page, access);
        }
        self.lock().fault_in(page, access, When::Now).map(drop)
    }

    /// The page at which a touch, by the calling thread or on its behalf, found no frame.
    pub fn out_of_memory_at(&self) -> Option<u32> {
        self.calling_thread().out_of_memory_at.get().map(UserPage::address)
    }

    /// Most of a first touch is zeroing, and threads would queue for the space's lock meanwhile. So
    /// they zero a frame beforehand: an unreserved one, since another thread may get there first.
    #[cold]
    fn zero_without_the_lock(&self, page: UserPage, access: Access) {
        let Ok(fresh) = self.vm.lock().pool.allocate(false) else { return };
        let frame = fresh.zeroed(self.vm.machine());

        let mut space = self.lock();
        let attributes = space.attributes(page);
        let needs_zeros = attributes.kind.needs_new_frames() && space.pte(page).is_none();
        if needs_zeros && attributes.rights.allow(access) {
            self.vm.lock().pool.unreserve(space.reserves().into());
            space.map_new_frame(page, attributes, frame);
        } else {
            self.vm.lock().pool.release(frame);
        }
    }
}

impl<'v, M: Machine> Mappings<'v, M> {
    /// The fault handler. It does whatever was put off for this page and this access, and returns the
    /// page's frame. A system call that reaches user memory by its physical address comes here too.
    #[inline(never)]
    pub fn fault_in(&mut self, page: UserPage, access: Access, when: When) -> Result<Frame> {
        // The stack and the heap are alike here, and need no search.
        let region = match self.is_known_writable(page.address(), 1) {
            true => Region::new(page.into(), Kind::Heap, Rights::READ_WRITE),
            false => self.region(page),
        };
        if !region.attributes.rights.allow(access) {
            return Err(Error::BadAddress);
        }
        let entry = self.entry(page);
        let mut pte = match entry.get() {
            Some(pte) => pte,
            None => self.first_touch(entry, page, region)?,
        };
        if access == Access::Write && pte.has(Flags::WRITE_PROTECTED) {
            pte = self.first_write(page, region.attributes, pte)?;
        }
        if when == When::Now {
            entry.mark(access.into());
        }
        Ok(pte.frame())
    }

    fn first_touch(&mut self, entry: Entry, page: UserPage, region: Region) -> Result<Pte> {
        match region.kind().sharing() {
            Sharing::Cached => Ok(self.map_cached_frame(entry, page, region)),
            Sharing::Private | Sharing::Inherited => {
                let fresh = self.vm.lock().pool.allocate(self.reserves());
                let frame = self.note_failure(page, fresh)?.zeroed(self.machine());
                Ok(self.install(entry, page, Pte::new(frame, region.attributes.flags())))
            }
            Sharing::NoFrames => unreachable!("such a page has no rights"),
        }
    }

    fn first_write(&mut self, page: UserPage, attributes: Attributes, old: Pte) -> Result<Pte> {
        let new = Pte::new(old.frame(), attributes.flags());
        if old.has(Flags::FILE) {
            self.add_writer(page);
            self.change_pte(page, old, new);
            return Ok(new);
        }
        let outcome = self.copy_on_write(page, old, attributes.flags(), self.reserves());
        self.note_failure(page, outcome)
    }

    /// Gives a page a frame that is its alone: a copy, or the original if nobody else has that.
    pub(super) fn copy_on_write(
        &mut self,
        page: UserPage,
        old: Pte,
        flags: Flags,
        is_reserved: bool,
    ) -> Result<Pte> {
        let (vm, machine, original) = (self.vm, self.machine(), old.frame());
        // The last reference waits for a copy that is under way, so a copier must not be preempted.
        let interrupts = InterruptsOff::new(machine);
        let frame = loop {
            let claim = vm.lock_with(&interrupts).pool.claim(original, is_reserved)?;
            match claim {
                Claim::Original => break original,
                Claim::Copy(fresh) => break fresh.copy_of(original, machine),
                Claim::Wait => machine.pause(),
            }
        };
        let new = Pte::new(frame, flags);
        self.change_pte(page, old, new);
        if frame != original {
            vm.lock_with(&interrupts).pool.end_copy(original);
        }
        Ok(new)
    }

    /// Lets a page be written, perhaps in another frame.
    fn change_pte(&mut self, page: UserPage, mut old: Pte, new: Pte) {
        let (entry, directory) = (self.entry(page), self.tables.directory());
        if self.state.has_threads() && new.frame() != old.frame() {
            // No CPU may write to the copy while another still reads the original.
            entry.change(old, new.write_protected());
            self.machine().flush_others(directory);
            old = new.write_protected();
        }
        entry.change(old, new);
        self.machine().flush_page(directory, page);
    }

    /// Maps an untouched page to a frame that has just been filled.
    pub fn map_new_frame(&mut self, page: UserPage, attributes: Attributes, frame: Frame) -> Pte {
        let entry = self.entry(page);
        self.install(entry, page, Pte::new(frame, attributes.flags()))
    }

    fn install(&mut self, entry: Entry, page: UserPage, pte: Pte) -> Pte {
        let layout = self.layout();
        entry.set(pte);
        if !pte.has(Flags::PRIVATE) {
            layout.accounted_pages.update(|count| count - 1);
        }
        if (layout.resident_end.get()..self.heap_end()).contains(&page.start()) {
            layout.resident_end.set(page.end());
        }
        pte
    }

    /// A frame for an untouched page that cannot wait for a fault, such as one of a program's text.
    pub fn allocate_frame(&mut self) -> Result<Fresh> {
        self.vm.lock().pool.allocate(self.reserves())
    }

    /// The same, for a frame that has been reserved even if the space overcommits.
    pub(super) fn commit_frame(&mut self) -> Fresh {
        self.vm.lock().pool.commit()
    }

    fn note_failure<T>(&self, page: UserPage, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|_| {
            self.state.calling_thread(self.machine()).out_of_memory_at.set(Some(page));
        })
    }

    /// The entry of a page that is in a region.
    pub(super) fn entry(&mut self, page: UserPage) -> Entry<'v> {
        self.tables.entry(page.address()).unwrap_or_else(|| {
            self.need_table(page.address());
            self.tables.entry(page.address()).expect("no page table was reserved")
        })
    }

    /// Makes the page table for an address, if it is only reserved.
    pub(super) fn need_table(&mut self, address: u32) {
        if self.tables.pde(address) == Pde::Reserved {
            self.make_table(address);
        }
    }

    #[cold]
    fn make_table(&mut self, address: u32) {
        let table = self.commit_frame().zeroed(self.machine());
        self.tables.set_pde(address, Pde::Table(table));
    }

    /// Does now, for a range, any of this work that the kernel has not agreed to take faults for.
    pub fn populate_unless_deferred(&mut self, work: Deferred, range: UserRange) {
        if !self.vm.defers(work) {
            self.populate(range);
        }
    }

    #[cold]
    fn populate(&mut self, range: UserRange) {
        for page in range.pages() {
            if !self.vm.defers(Deferred::ZEROING) {
                _ = self.fault_in(page, Access::Read, When::Later);
            }
            if !self.vm.defers(Deferred::COPYING) && self.pte(page).is_some() {
                _ = self.fault_in(page, Access::Write, When::Later);
            }
        }
    }
}
