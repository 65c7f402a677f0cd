//! The frame pool: which frames are free, who holds the others, and how many are promised.
//!
//! A promise is a frame that will be there when it is asked for. Each untouched page has one, and
//! so has a table that such pages will need. A copy-on-write frame has one for every holder but the
//! last. Nothing else may dip into the promised frames, which is why a page fault cannot run out of
//! memory. Only a space that overcommits does without promises for its pages.

#![expect(clippy::disallowed_methods, reason = "frames are made and first filled here")]

use core::cell::Cell;
use core::ops::Range;

use crate::contract::RUSTVM_PHYS_TOP;
use crate::{Error, Frame, Machine, PAGE_SIZE, Result};

const FRAMES: usize = (RUSTVM_PHYS_TOP / PAGE_SIZE) as usize;

// Each frame has a record of one word, which is one of:
//   PERMANENT
//   LENT
//   FREE + the number of the next free frame
//   its holders + COPIER for each CPU that is copying from it
const PERMANENT: u32 = 0;
const COPIER: u32 = 1 << 20;
const LENT: u32 = 1 << 30;
const FREE: u32 = 1 << 31;

/// What a frame is being used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// Never to be freed: the kernel's image, tables and stacks, and the shared pages.
    Permanent,
    /// Free, and followed on the free list by the frame with this number (its low 16 bits).
    Free(u16),
    /// Lent to the C kernel by `kalloc`.
    Lent,
    /// Held by this many address spaces.
    Held(u16),
}

/// What a holder gets when it wants to write to a copy-on-write frame.
pub enum Claim {
    /// The frame itself, which nobody else has.
    Original,
    /// A frame to copy it to. The caller is a holder no longer, and must call `end_copy`.
    Copy(Fresh),
    /// Nothing yet: it is the last holder, but another CPU is still reading the frame.
    Wait,
}

pub struct Pool {
    records: [Cell<u32>; FRAMES],
    first_free: Cell<u32>,
    total: Cell<u32>,
    free: Cell<u32>,
    /// Never more than `free`.
    promised: Cell<u32>,
}

impl Pool {
    pub const fn new() -> Self {
        Self {
            records: [const { Cell::new(PERMANENT) }; FRAMES],
            first_free: Cell::new(0),
            total: Cell::new(0),
            free: Cell::new(0),
            promised: Cell::new(0),
        }
    }

    /// Adds the whole frames in `ram`. The lowest go out first, as a booting kernel may see no other.
    pub fn add(&self, ram: Range<u32>) {
        for number in (ram.start.div_ceil(PAGE_SIZE)..ram.end / PAGE_SIZE).rev() {
            self.total.update(|total| total + 1);
            self.push(Frame::containing(number * PAGE_SIZE));
        }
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
        match self.record(frame).get() {
            PERMANENT => Usage::Permanent,
            LENT => Usage::Lent,
            free @ FREE.. => Usage::Free(free as u16),
            held => Usage::Held((held % COPIER).try_into().unwrap_or(u16::MAX)),
        }
    }

    /// Sets aside `count` frames, each of which the caller must `redeem` or `cancel`.
    pub fn promise(&self, count: u32) -> Result<()> {
        if count > self.free() - self.promised() {
            return Err(Error::NoMemory);
        }
        self.promised.update(|promised| promised + count);
        Ok(())
    }

    pub fn cancel(&self, count: u32) {
        self.promised.update(|promised| promised - count);
    }

    /// Trades a promise for a frame, whose one holder must later `release` it.
    #[inline(always)]
    pub fn redeem(&self) -> Fresh {
        self.cancel(1);
        self.free.update(|free| free.wrapping_sub(1)); // it was at least `promised`
        let number = self.first_free.get();
        let record = self.records[number as usize].replace(1);
        self.first_free.set(record.checked_sub(FREE).expect("a promised frame is missing"));
        Fresh(Frame::containing(number * PAGE_SIZE))
    }

    /// The same, compiled once for all the callers that are in less of a hurry than a fault.
    #[inline(never)]
    pub fn redeem_one(&self) -> Fresh {
        self.redeem()
    }

    /// A frame that was promised to the caller, or else one that nobody was promised.
    #[inline(always)]
    pub fn take(&self, is_promised: bool) -> Result<Fresh> {
        if !is_promised {
            self.promise(1)?;
        }
        Ok(self.redeem())
    }

    /// A frame that nobody was promised.
    #[inline(never)]
    pub fn spare(&self) -> Result<Fresh> {
        self.promise(1).map(|()| self.redeem_one())
    }

    /// A frame that nobody was promised, and that nothing can free.
    pub fn allocate_forever(&self) -> Result<Fresh> {
        self.allocate(PERMANENT)
    }

    /// A frame that nobody was promised, for the C kernel.
    pub fn lend(&self) -> Result<Frame> {
        self.allocate(LENT).map(Fresh::stale)
    }

    /// Frees a frame that was lent, and refuses any other.
    pub fn take_back(&self, frame: Frame) -> Result<()> {
        if self.records.get(frame.number()).map(Cell::get) != Some(LENT) {
            return Err(Error::BadAddress);
        }
        self.push(frame);
        Ok(())
    }

    /// How many address spaces hold a frame that is in use.
    pub fn holders(&self, frame: Frame) -> u32 {
        self.held(frame) % COPIER
    }

    /// Adds a holder.
    #[inline]
    pub fn hold(&self, frame: Frame) {
        self.record(frame).set(self.held(frame) + 1);
    }

    /// Removes a holder, and says whether others remain.
    #[inline]
    pub fn release(&self, frame: Frame) -> bool {
        !self.subtract(frame, 1).is_multiple_of(COPIER)
    }

    /// The same, out of line, for a frame that has one holder.
    #[inline(never)]
    pub fn give_back(&self, frame: Frame) {
        self.release(frame);
    }

    /// It fails only if the frame for a copy was not promised.
    #[inline]
    pub fn claim(&self, frame: Frame, is_promised: bool) -> Result<Claim> {
        Ok(match self.held(frame) {
            1 => Claim::Original,
            record if record % COPIER == 1 => Claim::Wait,
            record => {
                let fresh = self.take(is_promised)?;
                self.record(frame).set(record - 1 + COPIER);
                Claim::Copy(fresh)
            }
        })
    }

    pub fn end_copy(&self, original: Frame) {
        self.subtract(original, COPIER);
    }

    /// Takes a holder or a copier off the record, frees the frame if that leaves nobody, and
    /// returns what is left.
    #[inline]
    fn subtract(&self, frame: Frame, user: u32) -> u32 {
        let record = self.held(frame);
        if record == user {
            self.push(frame);
            return 0;
        }
        self.record(frame).set(record - user);
        record - user
    }

    fn allocate(&self, record: u32) -> Result<Fresh> {
        let fresh = self.spare()?;
        self.record(fresh.0).set(record);
        Ok(fresh)
    }

    #[inline]
    fn push(&self, frame: Frame) {
        let next = self.first_free.replace(frame.number() as u32);
        self.record(frame).set(FREE | next);
        self.free.update(|free| free.wrapping_add(1));
    }

    #[inline]
    fn held(&self, frame: Frame) -> u32 {
        let record = self.record(frame).get();
        assert!((1..LENT).contains(&record), "nobody holds the frame");
        record
    }

    #[inline]
    fn record(&self, frame: Frame) -> &Cell<u32> {
        &self.records[frame.number()]
    }
}

/// A frame that has just left the pool, and holds stale bytes. Nobody else can reach it, so it can be
/// filled without the lock. The core overwrites a whole frame in no other way, and only once.
#[must_use]
pub struct Fresh(Frame);

impl Fresh {
    pub fn zeroed(self, machine: &impl Machine) -> Frame {
        machine.zero(self.0);
        self.0
    }

    pub fn copy_of(self, original: Frame, machine: &impl Machine) -> Frame {
        machine.copy(self.0, original);
        self.0
    }

    /// For a frame that no process will see, and whose first `size` bytes are all that matter.
    pub fn start_of(self, original: Frame, size: u32, machine: &impl Machine) -> Frame {
        machine.copy_start(self.0, original, size);
        self.0
    }

    /// For a frame that no process will see until all of it has been written.
    pub fn stale(self) -> Frame {
        self.0
    }
}
