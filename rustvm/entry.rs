//! Page-table entries: the bits that the processor reads, and the seven things that rustvm says
//! with them about a user page.

use bitflags::bitflags;

use crate::Frame;

bitflags! {
    /// The low bits of an entry (Intel SDM volume 3, "32-bit paging").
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
        const GUARD = 1 << 11;
    }
}

impl Flags {
    /// A present entry for `frame`. Nothing here reads the accessed and dirty bits, and setting
    /// them now saves the processor a locked write.
    pub fn entry(self, frame: Frame) -> u32 {
        frame.start().get() | (self | Self::PRESENT | Self::ACCESSED | Self::DIRTY).bits()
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

/// The state of one user page.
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
    pub fn encode(self) -> u32 {
        let user = |flags: Flags, frame| flags.union(Flags::USER).entry(frame);
        match self {
            Self::Absent => 0,
            Self::Guard => Flags::GUARD.bits(),
            Self::Untouched => Flags::DEFERRED.bits(),
            Self::Private(frame) => user(Flags::WRITABLE, frame),
            Self::CopyOnWrite(frame) => user(Flags::DEFERRED, frame),
            Self::ReadOnly(frame) => user(Flags::empty(), frame),
            Self::Shared(frame) => user(Flags::WRITABLE.union(Flags::SHARED), frame),
        }
    }

    pub fn decode(entry: u32) -> Self {
        let has = |flag| Flags::from_bits_retain(entry).contains(flag);
        let frame = Frame::containing(entry);
        match has(Flags::PRESENT) {
            true if has(Flags::DEFERRED) => Self::CopyOnWrite(frame),
            true if has(Flags::SHARED) => Self::Shared(frame),
            true if has(Flags::WRITABLE) => Self::Private(frame),
            true => Self::ReadOnly(frame),
            false if has(Flags::DEFERRED) => Self::Untouched,
            false if has(Flags::GUARD) => Self::Guard,
            false => Self::Absent,
        }
    }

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

    /// Whether a child that inherits this page could come to need a frame for it.
    pub fn costs_a_frame(self) -> bool {
        matches!(self, Self::Untouched | Self::Private(_) | Self::CopyOnWrite(_))
    }
}
