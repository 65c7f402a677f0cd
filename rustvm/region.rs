//! A region is a run of pages that are alike: they are there for one purpose, with the same rights.

use bitflags::bitflags;

use crate::address::{UserAddr, UserRange};
use crate::contract::{
    PMAP_DATA, PMAP_FILE_MAP, PMAP_GUARD, PMAP_HEAP, PMAP_PRIVATE_MAP, PMAP_SHARED,
    PMAP_SHARED_MAP, PMAP_STACK, PMAP_TEXT, RUSTVM_PROT_EXEC, RUSTVM_PROT_READ, RUSTVM_PROT_WRITE,
};
use crate::entry::Flags;
use crate::{Access, Error, PAGE_SIZE, Result, UserPage};

bitflags! {
    /// What a process may do with a page.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Rights: u32 {
        /// Read it, and run it.
        const READ = Flags::USER.bits();
        /// Write it. No page can be written that cannot be read.
        const READ_WRITE = Flags::USER.bits() | Flags::WRITABLE.bits();
    }
}

impl Rights {
    /// The least that the processor can grant, of all that `PROT_` bits ask for.
    pub fn from_prot(prot: u32) -> Result<Self> {
        match prot {
            0 => Ok(Self::empty()),
            _ if prot > RUSTVM_PROT_READ | RUSTVM_PROT_WRITE | RUSTVM_PROT_EXEC => {
                Err(Error::BadNumber)
            }
            _ if prot & RUSTVM_PROT_WRITE == 0 => Ok(Self::READ),
            _ => Ok(Self::READ_WRITE),
        }
    }

    /// Whether they are enough for an access.
    pub fn allow(self, access: Access) -> bool {
        self.bits() & access.needs().bits() != 0
    }
}

/// What a region is for. The numbers are those that `pmap` shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind(pub u32);

impl Kind {
    pub const TEXT: Self = Self(PMAP_TEXT);
    pub const DATA: Self = Self(PMAP_DATA);
    pub const GUARD: Self = Self(PMAP_GUARD);
    pub const STACK: Self = Self(PMAP_STACK);
    pub const HEAP: Self = Self(PMAP_HEAP);
    pub const SHARED_PAGE: Self = Self(PMAP_SHARED);
    pub const PRIVATE_MAP: Self = Self(PMAP_PRIVATE_MAP);
    pub const SHARED_MAP: Self = Self(PMAP_SHARED_MAP);
    pub const FILE_MAP: Self = Self(PMAP_FILE_MAP);
    /// No pages at all.
    pub const GAP: Self = Self(15);

    /// Whether it came from `mmap`.
    pub fn is_map(self) -> bool {
        matches!(self, Self::PRIVATE_MAP | Self::SHARED_MAP | Self::FILE_MAP)
    }
}

/// All that the pages of a region have in common, as one word. It is laid out like an entry, so the
/// rights and the kernel's own bits pass straight into those of its pages. The kind and `SEALED` take
/// bits that are not passed on. In place of a frame, a file map has what to add to an address to get
/// its offset, which stays the same when the region is split.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Contents(pub u32);

/// The region can never be made writable.
const SEALED: u32 = 1 << 3;
const KIND_SHIFT: u32 = 4;

impl Contents {
    pub const GAP: Self = Self::new(Kind::GAP, Rights::empty());
    pub const HEAP: Self = Self::new(Kind::HEAP, Rights::READ_WRITE);

    pub const fn new(kind: Kind, rights: Rights) -> Self {
        let flags = match kind {
            Kind::DATA | Kind::STACK | Kind::HEAP | Kind::PRIVATE_MAP => Flags::PRIVATE,
            Kind::FILE_MAP => Flags::FILE,
            _ => Flags::empty(),
        };
        Self(kind.0 << KIND_SHIFT | flags.bits() | rights.bits())
    }

    /// For a map whose page at `start` is that of a file at `offset`.
    pub fn of_file(rights: Rights, start: UserAddr, offset: u32, is_sealed: bool) -> Self {
        let seal = if is_sealed { SEALED } else { 0 };
        Self(Self::new(Kind::FILE_MAP, rights).0 | seal | offset.wrapping_sub(start.get()))
    }

    pub fn with(self, rights: Rights) -> Self {
        Self(self.0 & !Rights::all().bits() | rights.bits())
    }

    pub fn kind(self) -> Kind {
        Kind((self.0 >> KIND_SHIFT) % 16)
    }

    pub fn rights(self) -> Rights {
        Rights::from_bits_truncate(self.0)
    }

    pub fn flags(self) -> Flags {
        Flags::from_bits_retain(self.0)
            & (Flags::USER | Flags::WRITABLE | Flags::PRIVATE | Flags::FILE)
    }

    pub fn is_sealed(self) -> bool {
        self.0 & SEALED != 0
    }

    pub fn offset_of(self, page: UserPage) -> u32 {
        page.address().wrapping_add(self.0 / PAGE_SIZE * PAGE_SIZE)
    }
}

#[derive(Clone, Copy)]
pub struct Region {
    pub range: UserRange,
    pub contents: Contents,
    /// The kernel's name for the file of a `FILE_MAP`, and otherwise 0.
    pub file: u32,
}

impl Region {
    pub fn new(range: UserRange, contents: Contents) -> Self {
        Self { range, contents, file: 0 }
    }

    pub fn kind(self) -> Kind {
        self.contents.kind()
    }
}
