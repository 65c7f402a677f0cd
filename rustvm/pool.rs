//! The frame pool: which frames are free, who holds the others, and how many are promised.
//!
//! A promise is a frame that will be there when it is asked for. Each untouched page has one, and
//! a copy-on-write frame has one for every holder but the last. Nothing else may dip into the
//! promised frames, which is why a page fault cannot run out of memory.

use core::cell::Cell;
use core::mem::ManuallyDrop;

use crate::contract::RUSTVM_PHYS_TOP;
use crate::{Error, Frame, PAGE_SIZE, Result};

const FRAMES: usize = Frame::containing(RUSTVM_PHYS_TOP).number();
const _: () = assert!(FRAMES <= 1 << u16::BITS, "a frame number must fit the free list");

/// What a frame is being used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// Never to be freed: the kernel's image, tables and stacks, and the shared pages.
    Permanent,
    /// Free, and followed on the free list by the frame with this number.
    Free(u16),
    /// Lent to the C kernel by `kalloc`.
    Lent,
    /// Held by this many address spaces.
    Held(u16),
}

/// The fields are cells so that an [`Owned`] frame can return itself when dropped.
pub struct Pool {
    usage: [Cell<Usage>; FRAMES],
    first_free: Cell<u16>,
    total: Cell<u32>,
    free: Cell<u32>,
    /// Never more than `free`.
    promised: Cell<u32>,
}

impl Pool {
    pub const fn new() -> Self {
        Self {
            usage: [const { Cell::new(Usage::Permanent) }; FRAMES],
            first_free: Cell::new(0),
            total: Cell::new(0),
            free: Cell::new(0),
            promised: Cell::new(0),
        }
    }

    /// Puts a new frame under the pool's management.
    pub fn add(&self, frame: Frame) {
        self.total.update(|total| total + 1);
        self.push(frame);
    }

    pub fn total(&self) -> u32 {
        self.total.get()
    }

    pub fn free(&self) -> u32 {
        self.free.get()
    }

    pub fn promised(&self) -> u32 {
        self.promised.get()
    }

    pub fn usage(&self, frame: Frame) -> Usage {
        self.usage[frame.number()].get()
    }

    /// Sets aside `count` frames for page-table entries, which must `redeem` or `cancel` each.
    pub fn promise(&self, count: u32) -> Result<()> {
        if count > self.free() - self.promised() {
            return Err(Error::NoMemory);
        }
        self.promised.update(|promised| promised + count);
        Ok(())
    }

    /// Withdraws promises that page-table entries were carrying.
    pub fn cancel(&self, count: u32) {
        self.promised.update(|promised| promised - count);
    }

    /// Trades a promise that an entry was carrying for a frame, which holds stale bytes.
    pub fn redeem(&self) -> Owned<'_> {
        self.cancel(1);
        let frame = Frame::containing(u32::from(self.first_free.get()) * PAGE_SIZE);
        let Usage::Free(next) = self.set(frame, Usage::Held(1)) else {
            panic!("a promised frame is missing")
        };
        self.first_free.set(next);
        self.free.update(|free| free - 1);
        Owned { pool: self, frame }
    }

    /// A frame that nobody was promised.
    pub fn allocate(&self) -> Result<Owned<'_>> {
        self.promise(1)?;
        Ok(self.redeem())
    }

    /// How many address spaces hold a frame that at least one holds.
    pub fn holders(&self, frame: Frame) -> u16 {
        let Usage::Held(holders) = self.usage(frame) else { panic!("nobody holds the frame") };
        holders
    }

    /// Adds a holder.
    pub fn hold(&self, frame: Frame) {
        self.set(frame, Usage::Held(self.holders(frame) + 1));
    }

    /// Removes a holder, frees the frame if that was the last, and says whether others remain.
    pub fn release(&self, frame: Frame) -> bool {
        let others = self.holders(frame) - 1;
        if others == 0 {
            self.push(frame);
        } else {
            self.set(frame, Usage::Held(others));
        }
        others > 0
    }

    /// Frees a frame that was lent, and refuses any other.
    pub fn take_back(&self, frame: Frame) -> Result<()> {
        if self.usage.get(frame.number()).map(Cell::get) != Some(Usage::Lent) {
            return Err(Error::BadAddress);
        }
        self.push(frame);
        Ok(())
    }

    fn push(&self, frame: Frame) {
        let next = self.first_free.replace(frame.number() as u16);
        self.set(frame, Usage::Free(next));
        self.free.update(|free| free + 1);
    }

    fn set(&self, frame: Frame, usage: Usage) -> Usage {
        self.usage[frame.number()].replace(usage)
    }
}

/// A frame with one owner. Dropping it frees the frame, so an early return leaks nothing.
#[must_use]
pub struct Owned<'p> {
    pool: &'p Pool,
    frame: Frame,
}

impl Owned<'_> {
    /// Passes the frame to an address space, which must later `release` it.
    pub fn keep(self) -> Frame {
        ManuallyDrop::new(self).frame
    }

    /// Passes the frame to the C kernel.
    pub fn lend(self) -> Frame {
        self.pool.set(self.frame, Usage::Lent);
        self.keep()
    }

    /// Takes the frame out of circulation: nothing can free it now.
    pub fn keep_forever(self) -> Frame {
        self.pool.set(self.frame, Usage::Permanent);
        self.keep()
    }
}

impl Drop for Owned<'_> {
    fn drop(&mut self) {
        self.pool.release(self.frame);
    }
}
