//! The format of 32-bit x86 page tables. A directory has 1,024 slots, each of which can lead to a
//! table of 1,024 entries, each of which can map a page.

#![expect(clippy::disallowed_methods, reason = "an entry holds a frame as a number")]

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Release};

use bitflags::bitflags;

use crate::{Frame, PAGE_SIZE};

/// The bytes that one table covers: 4 MiB.
pub const TABLE_SPAN: u32 = 1024 * PAGE_SIZE;

/// The position of an address's slot in the directory.
pub const fn slot_index(address: u32) -> usize {
    (address / TABLE_SPAN) as usize
}

/// The position of an address's entry in its table.
pub const fn entry_index(address: u32) -> usize {
    (address % TABLE_SPAN / PAGE_SIZE) as usize
}

bitflags! {
    /// The low bits of a slot or an entry (Intel SDM volume 3, "32-bit paging").
    #[derive(Clone, Copy)]
    pub struct Flags: u32 {
        const PRESENT = 1 << 0;
        const WRITABLE = 1 << 1;
        const USER = 1 << 2;
        const WRITE_THROUGH = 1 << 3;
        const NO_CACHE = 1 << 4;
        const ACCESSED = 1 << 5;
        /// In a user page's entry: nothing is left to do before a write. It has a frame of its own if
        /// it is private, and is known to need saving if it is a file's.
        const DIRTY = 1 << 6;

        // The processor ignores bits 9 to 11. These two let `fork` and `exit` go by the entries alone.
        /// `fork` must keep the parent's writes from the child.
        const PRIVATE = 1 << 9;
        /// Writes must reach a file.
        const FILE = 1 << 10;
    }
}

impl Flags {
    /// A present entry for `frame`. Setting the accessed and dirty bits now saves the
    /// processor a locked write.
    pub fn entry(self, frame: Frame) -> u32 {
        frame.start().get() | self.union(Self::PRESENT | Self::ACCESSED | Self::DIRTY).bits()
    }
}

/// What a directory says about one table's span.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// No page there belongs to the address space.
    Unused,
    /// The pages there are all untouched, so the table too is only a promise.
    Promised,
    /// The table is in this frame.
    Table(Frame),
}

impl Slot {
    pub fn read(word: &AtomicU32) -> Self {
        match word.load(Acquire) {
            word if word & Flags::PRESENT.bits() != 0 => Self::Table(Frame::containing(word)),
            0 => Self::Unused,
            _ => Self::Promised,
        }
    }

    /// The slot grants every right, and leaves it to the entries to withhold them.
    pub fn write(self, word: &AtomicU32) {
        let bits = match self {
            Self::Unused => 0,
            Self::Promised => Flags::PRIVATE.bits(),
            Self::Table(frame) => Flags::WRITABLE.union(Flags::USER).entry(frame),
        };
        word.store(bits, Release);
    }
}

/// What is being done to memory. 32-bit paging cannot tell running code from reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Reading, or fetching instructions.
    Read,
    /// Writing, and perhaps reading too.
    Write,
}

impl Access {
    /// The bit that lets a process make it.
    pub(crate) fn needs(self) -> Flags {
        if self == Self::Write { Flags::WRITABLE } else { Flags::USER }
    }
}

/// What an entry says of a user page that has a frame. A page with none has an empty entry, and
/// its region says whether it is untouched or not there at all.
#[derive(Clone, Copy)]
pub struct Mapping(Flags);

impl Mapping {
    /// With all that its region allows.
    #[inline]
    pub fn new(frame: Frame, flags: Flags) -> Self {
        Self(Flags::from_bits_retain(flags.entry(frame)))
    }

    /// With other rights. A write is let through only if nothing is left to do first.
    #[inline]
    pub fn with(self, rights: Flags) -> Self {
        let rights = if self.0.contains(Flags::DIRTY) { rights } else { rights & Flags::USER };
        Self(self.0.difference(Flags::USER | Flags::WRITABLE) | rights)
    }

    /// The same, but the next write will fault.
    #[inline]
    pub fn cleaned(self) -> Self {
        Self(self.0.difference(Flags::WRITABLE.union(Flags::DIRTY)))
    }

    pub fn frame(self) -> Frame {
        Frame::containing(self.0.bits())
    }

    pub fn is_private(self) -> bool {
        self.0.contains(Flags::PRIVATE)
    }

    pub fn needs_saving(self) -> bool {
        self.0.contains(Flags::FILE.union(Flags::DIRTY))
    }

    /// Whether the process can make this access without a fault.
    pub fn is_ready_for(self, access: Access) -> bool {
        self.0.intersects(access.needs())
    }
}

/// The word in a table that maps one user page.
#[derive(Clone, Copy)]
pub struct Entry<'t>(pub &'t AtomicU32);

impl Entry<'_> {
    #[inline]
    pub fn get(self) -> Option<Mapping> {
        let flags = Flags::from_bits_retain(self.0.load(Acquire));
        flags.contains(Flags::PRESENT).then_some(Mapping(flags))
    }

    /// The caller flushes the TLB if the old entry was present.
    #[inline]
    pub fn set(self, mapping: Mapping) {
        self.0.store(mapping.0.bits(), Release);
    }

    /// Empties the entry.
    #[inline]
    pub fn take(self) -> Option<Mapping> {
        self.get().inspect(|_| self.0.store(0, Release))
    }

    /// Makes `child` map the same frame, if there is one. A private page is now copy-on-write in
    /// both, and the child has written nothing to a file.
    #[inline]
    pub fn share_with(self, child: Self) -> Option<Frame> {
        let mut mapping = self.get()?;
        if mapping.is_private() {
            mapping = mapping.cleaned();
            self.set(mapping);
        } else if mapping.needs_saving() {
            mapping = mapping.cleaned();
        }
        child.set(mapping);
        Some(mapping.frame())
    }
}
