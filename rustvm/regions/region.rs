//! A region is a run of pages that are alike: they are there for one purpose, with the same rights.

use core::num::NonZeroU32;

use bitflags::bitflags;

use crate::base::{Access, Error, PAGE_SIZE, Result, UserAddr, UserRange, Word};
use crate::cache::{FileId, FilePages, MOST_FILES};
use crate::contract::{RUSTVM_PROT_EXEC, RUSTVM_PROT_READ, RUSTVM_PROT_WRITE};
use crate::paging::Flags;

bitflags! {
    /// What a process may do with a page.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Rights: u32 {
        /// Read it, and run it.
        const READ = Flags::USER.bits();
        /// Write it. No page can be written that cannot be read.
        const READ_WRITE = Flags::USER.bits() | Flags::WRITABLE.bits();
    }
}

impl Rights {
    /// The least that the processor can grant, of all that `PROT_` bits ask for.
    ///
    /// # Errors
    /// `BadNumber` for any other bit.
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
        self.flags().contains(match access {
            Access::Read => Flags::USER,
            Access::Write => Flags::WRITABLE,
        })
    }

    pub(crate) fn flags(self) -> Flags {
        Flags::from_bits_retain(self.bits())
    }
}

/// What a region is for. Every decision that depends on this is a `match` that names each kind, so
/// if you add one, the compiler lists them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Addresses that the process does not have.
    Gap,
    /// The program's code and constants.
    Text,
    /// The program's variables.
    Data,
    /// The page under the stack, which can never be used.
    Guard,
    Stack,
    Heap,
    /// Pages from `shmem_access`.
    SharedPage,
    /// From `mmap` with `MAP_PRIVATE`. If it had a file, it began as a copy of that.
    PrivateMap,
    /// From `mmap` with `MAP_SHARED` and `MAP_ANONYMOUS`.
    SharedMap,
    /// From `mmap` with `MAP_SHARED` and a file.
    FileMap,
}

/// Whose frames the pages of a region use, and so what `fork` does with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// They never have any.
    NoFrames,
    /// The process's own. A child gets a copy.
    Private,
    /// Frames that a child goes on using too.
    Inherited,
    /// The page cache's.
    Cached,
}

impl Kind {
    pub fn sharing(self) -> Sharing {
        match self {
            Self::Gap | Self::Guard => Sharing::NoFrames,
            Self::Data | Self::Stack | Self::Heap | Self::PrivateMap => Sharing::Private,
            Self::Text | Self::SharedPage | Self::SharedMap => Sharing::Inherited,
            Self::FileMap => Sharing::Cached,
        }
    }

    /// Whether each new page of this kind will need a frame from the pool.
    pub fn needs_new_frames(self) -> bool {
        match self {
            Self::Text | Self::Data | Self::Stack | Self::Heap => true,
            Self::PrivateMap | Self::SharedMap => true,
            Self::Gap | Self::Guard | Self::SharedPage | Self::FileMap => false,
        }
    }

    /// Whether `munmap` or a fixed `mmap` may take its place.
    pub fn can_be_unmapped(self) -> bool {
        match self {
            Self::Gap | Self::PrivateMap | Self::SharedMap | Self::FileMap => true,
            Self::Text | Self::Data | Self::Guard | Self::Stack | Self::Heap => false,
            Self::SharedPage => false,
        }
    }
}

/// A new kind needs a number in both directions.
impl Word for Kind {
    fn to_word(self) -> u32 {
        match self {
            Self::Gap => 0,
            Self::Text => 1,
            Self::Data => 2,
            Self::Guard => 3,
            Self::Stack => 4,
            Self::Heap => 5,
            Self::SharedPage => 6,
            Self::PrivateMap => 7,
            Self::SharedMap => 8,
            Self::FileMap => 9,
        }
    }

    fn from_word(word: u32) -> Self {
        match word {
            0 => Self::Gap,
            1 => Self::Text,
            2 => Self::Data,
            3 => Self::Guard,
            4 => Self::Stack,
            5 => Self::Heap,
            6 => Self::SharedPage,
            7 => Self::PrivateMap,
            8 => Self::SharedMap,
            9 => Self::FileMap,
            _ => panic!("`Kind::from_word` lacks a kind"),
        }
    }
}

/// What the pages of a region have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attributes {
    pub kind: Kind,
    pub rights: Rights,
    /// It maps a file that was not opened for writing, so it can never be made writable.
    pub is_read_only_file: bool,
}

impl Attributes {
    pub const GAP: Self = Self::new(Kind::Gap, Rights::empty());

    pub const fn new(kind: Kind, rights: Rights) -> Self {
        Self { kind, rights, is_read_only_file: false }
    }

    /// The bits that the PTE of such a page has.
    pub fn flags(self) -> Flags {
        self.rights.flags()
            | match self.kind.sharing() {
                Sharing::Private => Flags::PRIVATE,
                Sharing::Cached => Flags::FILE,
                Sharing::Inherited | Sharing::NoFrames => Flags::empty(),
            }
    }
}

/// A byte for each field.
impl Word for Attributes {
    fn to_word(self) -> u32 {
        let Self { kind, rights, is_read_only_file } = self;
        u32::from_le_bytes([kind.to_word() as u8, rights.bits() as u8, is_read_only_file.into(), 0])
    }

    fn from_word(word: u32) -> Self {
        let [kind, rights, is_read_only_file, _] = word.to_le_bytes();
        Self {
            kind: Kind::from_word(kind.into()),
            rights: Rights::from_bits_retain(rights.into()),
            is_read_only_file: is_read_only_file != 0,
        }
    }
}

/// The file behind a `FileMap`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backing {
    pub file: FileId,
    /// What to add to an address to get its offset in the file. Unlike the offset of the region's
    /// start, this stays the same when a region is split.
    shift: u32,
}

impl Backing {
    /// For a map whose page at `start` is the file's at `offset`.
    pub fn new(file: FileId, start: UserAddr, offset: u32) -> Self {
        Self { file, shift: offset.wrapping_sub(start.get()) }
    }

    /// The number in the file of the page at an address.
    pub fn page_number(self, address: UserAddr) -> u32 {
        address.get().wrapping_add(self.shift) / PAGE_SIZE
    }
}

/// The shift is whole pages, which leaves the low bits for the file.
impl Word for Option<Backing> {
    fn to_word(self) -> u32 {
        const { assert!(MOST_FILES < PAGE_SIZE) };
        self.map_or(0, |backing| backing.shift | backing.file.0.get())
    }

    fn from_word(word: u32) -> Self {
        let file = FileId(NonZeroU32::new(word % PAGE_SIZE)?);
        Some(Backing { file, shift: word - word % PAGE_SIZE })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Region {
    /// Whole pages.
    pub range: UserRange,
    pub attributes: Attributes,
    pub backing: Option<Backing>,
}

impl Region {
    pub fn new(range: UserRange, kind: Kind, rights: Rights) -> Self {
        Self { range, attributes: Attributes::new(kind, rights), backing: None }
    }

    pub fn gap(range: UserRange) -> Self {
        Self { range, attributes: Attributes::GAP, backing: None }
    }

    pub fn kind(self) -> Kind {
        self.attributes.kind
    }

    /// Whether the two would be one region if they were neighbours.
    pub fn is_like(self, other: Self) -> bool {
        self.attributes == other.attributes && self.backing == other.backing
    }

    /// The pages of the page cache that it covers, if it is a `FileMap`.
    pub fn file_pages(self) -> Option<FilePages> {
        let backing = self.backing?;
        let first = backing.page_number(self.range.start());
        Some(FilePages { file: backing.file, numbers: first..first + self.range.page_count() })
    }
}
