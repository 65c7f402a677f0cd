//! The two kinds of entry: a page-directory entry (PDE) leads to a page table, and a page-table
//! entry (PTE) leads to a frame.

#![expect(clippy::disallowed_methods, reason = "an entry holds a frame as a number")]

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Release};

use bitflags::bitflags;

use crate::base::{Access, Frame, PAGE_SIZE};

/// The bytes that one page table covers: 4 MiB.
pub const TABLE_SPAN: u32 = 1024 * PAGE_SIZE;

bitflags! {
    /// The low bits of an entry (Intel SDM volume 3, "32-bit paging").
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Flags: u32 {
        const PRESENT = 1 << 0;
        const WRITABLE = 1 << 1;
        const USER = 1 << 2;
        const WRITE_THROUGH = 1 << 3;
        const NO_CACHE = 1 << 4;
        const ACCESSED = 1 << 5;
        const DIRTY = 1 << 6;

        // The processor leaves bits 9 to 11 to the kernel.
        /// No other process may see this one's writes to the page.
        const PRIVATE = 1 << 9;
        /// The frame is the page cache's.
        const FILE = 1 << 10;
        /// The next write must fault, even if the page's region allows it. A private page is then
        /// copied, and a file's page is noted as needing to be written back.
        const WRITE_PROTECTED = 1 << 11;
    }
}

bitflags! {
    /// What has been done to a page: the accessed and dirty bits of its page-table entry.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct PageUse: u32 {
        /// It has been read or written.
        const ACCESSED = Flags::ACCESSED.bits();
        /// It has been written.
        const DIRTY = Flags::DIRTY.bits();
    }
}

impl From<Access> for PageUse {
    fn from(access: Access) -> Self {
        match access {
            Access::Read => Self::ACCESSED,
            Access::Write => Self::ACCESSED | Self::DIRTY,
        }
    }
}

/// What a page directory says about the 4 MiB that one table covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pde {
    /// No page there belongs to the address space.
    Unused,
    /// The pages there are all untouched, so the table too is only reserved.
    Reserved,
    /// The table is in this frame.
    Table(Frame),
}

impl Pde {
    pub(super) fn read(word: &AtomicU32) -> Self {
        match word.load(Acquire) {
            word if word & Flags::PRESENT.bits() != 0 => Self::Table(Frame::containing(word)),
            0 => Self::Unused,
            _ => Self::Reserved,
        }
    }

    /// A PDE grants every right, and leaves it to the PTEs to withhold them.
    pub(super) fn write(self, word: &AtomicU32) {
        let bits = match self {
            Self::Unused => 0,
            Self::Reserved => Flags::PRIVATE.bits(),
            Self::Table(frame) => Pte::new(frame, Flags::WRITABLE | Flags::USER).0,
        };
        word.store(bits, Release);
    }
}

/// The value of a PTE that maps a frame. A page with no frame has an empty PTE, and only its region
/// can say whether it is untouched or not there at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pte(u32);

impl Pte {
    pub fn new(frame: Frame, flags: Flags) -> Self {
        Self(frame.start().get() | flags.union(Flags::PRESENT).bits())
    }

    pub fn frame(self) -> Frame {
        Frame::containing(self.0)
    }

    /// Whether it has any of these flags.
    pub fn has(self, flags: Flags) -> bool {
        self.0 & flags.bits() != 0
    }

    pub fn page_use(self) -> PageUse {
        PageUse::from_bits_truncate(self.0)
    }

    /// With other `USER` and `WRITABLE` bits. A page that is write-protected stays so.
    pub fn with_rights(self, rights: Flags) -> Self {
        let rights = if self.has(Flags::WRITE_PROTECTED) { rights & Flags::USER } else { rights };
        Self(self.0 & !(Flags::USER | Flags::WRITABLE).bits() | rights.bits())
    }

    pub fn write_protected(self) -> Self {
        Self(self.0 & !Flags::WRITABLE.bits() | Flags::WRITE_PROTECTED.bits())
    }
}

/// The place in a page table that holds one PTE.
///
/// The processor sets the accessed and dirty bits there whenever it likes, on any CPU that runs the
/// process. So a PTE that is present is changed with atomic instructions, which cannot lose them.
#[derive(Clone, Copy)]
pub struct Entry<'t>(pub(super) &'t AtomicU32);

impl Entry<'_> {
    pub fn get(self) -> Option<Pte> {
        Some(Pte(self.0.load(Acquire))).filter(|pte| pte.has(Flags::PRESENT))
    }

    /// Fills an empty entry. A TLB never holds an empty one, so this needs no flush.
    pub fn set(self, pte: Pte) {
        self.0.store(pte.0, Release);
    }

    /// Turns `old` into `new`, but leaves the accessed and dirty bits as they are.
    pub fn change(self, old: Pte, new: Pte) {
        self.0.fetch_xor((old.0 ^ new.0) & !PageUse::all().bits(), Release);
    }

    /// Empties the entry.
    pub fn take(self) -> Option<Pte> {
        self.get().inspect(|_| self.0.store(0, Release))
    }

    pub fn mark(self, bits: PageUse) {
        self.0.fetch_or(bits.bits(), Release);
    }

    pub fn unmark(self, bits: PageUse) {
        self.0.fetch_and(!bits.bits(), Release);
    }
}
