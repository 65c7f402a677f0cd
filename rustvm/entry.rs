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
        const DIRTY = 1 << 6;

        // The processor ignores bits 9 to 11.
        const DEFERRED = 1 << 9;
        const SHARED = 1 << 10;
    }
}

impl Flags {
    /// A present entry for `frame`. Nothing here reads the accessed and dirty bits, and setting
    /// them now saves the processor a locked write.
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
            Self::Promised => Flags::DEFERRED.bits(),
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

/// The state of one user page. The first three all have an empty entry, and the space's layout
/// tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapping {
    /// Not part of the address space.
    Absent,
    /// Left out on purpose, to catch the stack.
    Guard,
    /// Writable, and all zeros, but so far only a promise.
    Untouched,
    /// Writable, and this process's alone.
    Private(Frame),
    /// Writable, though the processor is told otherwise: a write must first get its own frame.
    CopyOnWrite(Frame),
    /// Text or constants, which parent and child can go on sharing.
    ReadOnly(Frame),
    /// One of the shared pages.
    Shared(Frame),
}

impl Mapping {
    /// Whether the process has the right to this access.
    pub fn allows(self, access: Access) -> bool {
        match self {
            Self::Absent | Self::Guard => false,
            Self::ReadOnly(_) => access == Access::Read,
            Self::Untouched | Self::Private(_) | Self::CopyOnWrite(_) | Self::Shared(_) => true,
        }
    }

    /// The frame that this access would reach without a fault.
    pub fn ready_for(self, access: Access) -> Option<Frame> {
        match self {
            Self::Private(frame) | Self::Shared(frame) => Some(frame),
            Self::CopyOnWrite(frame) | Self::ReadOnly(frame) if access == Access::Read => {
                Some(frame)
            }
            _ => None,
        }
    }
}

/// The word in a table that maps one user page.
#[derive(Clone, Copy)]
pub struct Entry<'t>(pub &'t AtomicU32);

impl Entry<'_> {
    /// An empty entry reads as `Absent`.
    #[inline]
    pub fn get(self) -> Mapping {
        match self.present() {
            None => Mapping::Absent,
            Some((frame, flags)) if flags.contains(Flags::DEFERRED) => Mapping::CopyOnWrite(frame),
            Some((frame, flags)) if flags.contains(Flags::SHARED) => Mapping::Shared(frame),
            Some((frame, flags)) if flags.contains(Flags::WRITABLE) => Mapping::Private(frame),
            Some((frame, _)) => Mapping::ReadOnly(frame),
        }
    }

    /// The caller flushes the TLB if the old entry was present.
    #[inline]
    pub fn set(self, mapping: Mapping) {
        let user = |flags: Flags, frame| flags.union(Flags::USER).entry(frame);
        let word = match mapping {
            Mapping::Absent | Mapping::Guard | Mapping::Untouched => 0,
            Mapping::Private(frame) => user(Flags::WRITABLE, frame),
            Mapping::CopyOnWrite(frame) => user(Flags::DEFERRED, frame),
            Mapping::ReadOnly(frame) => user(Flags::empty(), frame),
            Mapping::Shared(frame) => user(Flags::WRITABLE.union(Flags::SHARED), frame),
        };
        self.0.store(word, Release);
    }

    // `fork` and `exit` do one of these to each entry below the break, so they go by the bits.

    /// Makes `child` map the same frame, if there is one. If it was private, it is now
    /// copy-on-write in both.
    #[inline]
    pub fn share_with(self, child: Self) -> Option<Frame> {
        let (frame, mut flags) = self.present()?;
        if flags.contains(Flags::WRITABLE) {
            flags.toggle(Flags::WRITABLE | Flags::DEFERRED);
            self.0.store(flags.bits(), Release);
        }
        child.0.store(flags.bits(), Release);
        Some(frame)
    }

    /// Empties the entry. Returns its frame, and whether the process had the right to write there.
    #[inline]
    pub fn take(self) -> Option<(Frame, bool)> {
        let (frame, flags) = self.present()?;
        self.0.store(0, Release);
        Some((frame, flags.intersects(Flags::WRITABLE | Flags::DEFERRED)))
    }

    #[inline]
    fn present(self) -> Option<(Frame, Flags)> {
        let word = self.0.load(Acquire);
        let flags = Flags::from_bits_retain(word);
        flags.contains(Flags::PRESENT).then_some((Frame::containing(word), flags))
    }
}
