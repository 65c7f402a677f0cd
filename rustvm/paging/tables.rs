//! A page directory and its page tables.
//!
//! Nothing here flushes a TLB, since only an address space knows which CPUs may be using it.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::{Entry, Flags, Pde, TABLE_SPAN};
use crate::base::{Frame, Machine, PAGE_SIZE, Table, UserAddr, UserPage, UserRange};
use crate::contract::RUSTVM_USER_TOP;
use crate::frames::{Fresh, Pool};

/// An address in the *top table*, which covers the top of user space. A process always has that
/// table, because on the course's memory map it maps the kernel's image too.
const TOP: u32 = RUSTVM_USER_TOP - 1;

/// An address that is never mapped. Its PDE is spare, and leads to the `state_frame`.
const SPARE: u32 = 0xFA00_0000;

const fn directory_index(address: u32) -> usize {
    (address / TABLE_SPAN) as usize
}

const fn table_index(address: u32) -> usize {
    (address % TABLE_SPAN / PAGE_SIZE) as usize
}

/// Of the pages that lost their frames, how many had no reservation, and why not.
#[derive(Clone, Copy, Default)]
pub struct Released {
    /// They were not private, so they would never have been copied.
    pub not_private: u32,
    /// They were private, and had the last reference to their frames.
    pub last_reference: u32,
}

pub struct PageTables<'m, M> {
    machine: &'m M,
    directory: Frame,
    pdes: &'m Table,
}

impl<'m, M: Machine> PageTables<'m, M> {
    /// The tables whose directory is in this frame.
    pub fn at(machine: &'m M, directory: Frame) -> Self {
        Self { machine, directory, pdes: machine.table(directory) }
    }

    /// New tables that map the kernel, as these do, and no user page.
    pub fn for_process(&self, directory: Fresh, top: Fresh) -> Self {
        let mut tables = Self::at(self.machine, directory.copy_of(self.directory, self.machine));
        let top = match tables.pde(TOP) {
            Pde::Table(kernels) => top.copy_of(kernels, self.machine),
            _ => top.zeroed(self.machine),
        };
        tables.set_pde(TOP, Pde::Table(top));
        tables
    }

    /// Frees the two frames that `for_process` was given. The user pages must have gone already.
    pub fn free(&mut self, pool: &mut Pool) {
        if let Pde::Table(top) = self.pde(TOP) {
            pool.release(top);
        }
        pool.release(self.directory);
    }

    pub fn directory(&self) -> Frame {
        self.directory
    }

    /// The frame in which an address space keeps its state. The directory leads to it, so the C kernel's
    /// `pgdir` is the whole handle, and `struct proc` needs no new field.
    #[expect(clippy::disallowed_methods, reason = "`set_state_frame` wrote the word from a frame")]
    pub fn state_frame(&self) -> Frame {
        Frame::containing(self.pdes[directory_index(SPARE)].load(Relaxed))
    }

    /// A frame's address has its lowest bit clear, so the processor ignores this PDE.
    pub fn set_state_frame(&mut self, frame: Frame) {
        self.pdes[directory_index(SPARE)].store(frame.start().get(), Relaxed);
    }

    // ---- The walk ----

    pub fn pde(&self, address: u32) -> Pde {
        Pde::read(&self.pdes[directory_index(address)])
    }

    pub fn set_pde(&mut self, address: u32, pde: Pde) {
        pde.write(&self.pdes[directory_index(address)]);
    }

    /// Goes from the directory to a page table, as the processor does. It gives that table's words
    /// from the address's own PTE on.
    fn walk(&self, address: u32) -> Option<&'m [AtomicU32]> {
        let Pde::Table(table) = self.pde(address) else { return None };
        Some(&self.machine.table(table)[table_index(address)..])
    }

    /// The entry for an address, if it has a page table.
    pub fn entry(&self, address: u32) -> Option<Entry<'m>> {
        self.walk(address).map(|words| Entry(&words[0]))
    }

    /// The entries for a range, with their pages. A table that is missing costs one step, not 1,024.
    pub fn entries(
        &self,
        range: UserRange,
    ) -> impl Iterator<Item = (UserPage, Entry<'m>)> + use<'_, 'm, M> {
        range.split(TABLE_SPAN).flat_map(|part| part.pages().zip(self.in_one_table(part)))
    }

    /// The entries for a range that does not cross from one table into the next.
    pub fn in_one_table(&self, part: UserRange) -> impl Iterator<Item = Entry<'m>> + use<'m, M> {
        let words = self.walk(part.start().get()).map(|words| &words[..part.page_count() as usize]);
        words.unwrap_or_default().iter().map(Entry)
    }

    // ---- The pages of a range ----

    /// Empties each PTE, and drops its reference to its frame.
    #[inline(never)]
    pub fn release_frames(&mut self, range: UserRange, pool: &mut Pool) -> Released {
        let mut released = Released::default();
        for part in range.split(TABLE_SPAN) {
            for pte in self.in_one_table(part).filter_map(Entry::take) {
                let others_remain = pool.release(pte.frame());
                if !pte.has(Flags::PRIVATE) {
                    released.not_private += 1;
                } else if !others_remain {
                    released.last_reference += 1;
                }
            }
        }
        released
    }

    /// Gives each PTE these `USER` and `WRITABLE` bits.
    #[inline(never)]
    pub fn set_rights(&mut self, range: UserRange, rights: Flags) {
        for part in range.split(TABLE_SPAN) {
            for entry in self.in_one_table(part) {
                if let Some(pte) = entry.get() {
                    entry.change(pte, pte.with_rights(rights));
                }
            }
        }
    }

    /// Makes `child` map the same frames, in a range that lies in one table, which both have. This
    /// is the heart of `fork`.
    ///
    /// A private page becomes copy-on-write in both. A shared page stays as it is, so both can write
    /// to it, and the new reference is what `shmem_count` sees.
    #[inline(never)]
    pub fn share_frames(&mut self, child: &mut Self, part: UserRange, pool: &mut Pool) {
        for (ours, theirs) in self.in_one_table(part).zip(child.in_one_table(part)) {
            let Some(pte) = ours.get() else { continue };
            if pte.has(Flags::PRIVATE) {
                ours.change(pte, pte.write_protected());
            }
            let must_fault = pte.has(Flags::PRIVATE | Flags::FILE);
            theirs.set(if must_fault { pte.write_protected() } else { pte });
            pool.add_reference(pte.frame());
        }
    }

    // ---- The page tables of a range ----

    /// The PDEs that cover a range, but for that of the top table.
    fn optional_pdes(&self, range: UserRange) -> &'m [AtomicU32] {
        if directory_index(TOP) == 0 || range.is_empty() {
            return &[];
        }
        let end = directory_index(range.end().get() + TABLE_SPAN - 1).min(directory_index(TOP));
        self.pdes.get(directory_index(range.start().get())..end).unwrap_or_default()
    }

    fn unused_pdes(&self, range: UserRange) -> impl Iterator<Item = &'m AtomicU32> + use<'m, M> {
        self.optional_pdes(range).iter().filter(|pde| Pde::read(pde) == Pde::Unused)
    }

    /// How many more tables the range needs.
    pub fn missing_tables(&self, range: UserRange) -> u32 {
        self.unused_pdes(range).count() as u32
    }

    /// Notes that the caller has reserved those.
    pub fn reserve_tables(&mut self, range: UserRange) {
        self.unused_pdes(range).for_each(|pde| Pde::Reserved.write(pde));
    }

    /// Notes that the caller has reserved each table that `parent` has in the range.
    pub fn reserve_tables_like(&mut self, parent: &Self, range: UserRange) {
        for (ours, theirs) in self.optional_pdes(range).iter().zip(parent.optional_pdes(range)) {
            if Pde::read(theirs) != Pde::Unused && Pde::read(ours) == Pde::Unused {
                Pde::Reserved.write(ours);
            }
        }
    }

    /// The range has become part of a gap. This gives back each of its tables, or the reservation
    /// for it, that covers nothing but that gap, and returns how many.
    #[inline(never)]
    pub fn release_tables(&mut self, range: UserRange, gap: UserRange, pool: &mut Pool) -> u32 {
        let (start, end) = (gap.start().get(), gap.end().get());
        let first =
            if gap.start() == UserAddr::BASE { start } else { start.next_multiple_of(TABLE_SPAN) };
        let whole_tables =
            UserAddr::nearest(first).until(UserAddr::nearest(end - end % TABLE_SPAN));
        let mut released = 0;
        for pde in self.optional_pdes(range.within(whole_tables)) {
            match Pde::read(pde) {
                Pde::Unused => continue,
                Pde::Reserved => pool.unreserve(1),
                Pde::Table(table) => _ = pool.release(table),
            }
            Pde::Unused.write(pde);
            released += 1;
        }
        released
    }
}
