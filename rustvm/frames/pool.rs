//! The frame pool: the free list, each frame's reference count, and the count of reservations.
//!
//! A *reservation* is a frame that will be there when it is asked for, and to *commit* it is to take
//! that frame. Each untouched page has one, and so has a page table that such pages will need. A
//! copy-on-write frame has one for every reference but the last. Nothing else may dip into the
//! reserved frames, which is why a page fault cannot run out of memory. Only an address space that
//! *overcommits* does without reservations for its pages.

#![expect(clippy::disallowed_methods, reason = "frames are made here")]

use core::ops::Range;

use super::Fresh;
use crate::base::{Error, Frame, PAGE_SIZE, Result};
use crate::contract::RUSTVM_PHYS_TOP;

const FRAMES: usize = (RUSTVM_PHYS_TOP / PAGE_SIZE) as usize;

// Each frame has a descriptor of one word, so that the table stays small. It is one of:
//   PERMANENT
//   LENT
//   FREE + the number of the next free frame
//   its reference count + COPIER for each CPU that is copying from it
const PERMANENT: u32 = 0;
const COPIER: u32 = 1 << 20;
const LENT: u32 = 1 << 30;
const FREE: u32 = 1 << 31;

/// What a frame is being used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    /// Never to be freed: the kernel's image, tables and stacks, and the shared pages.
    Permanent,
    /// Free, and followed on the free list by the frame with this number (its low 16 bits).
    Free(u16),
    /// Lent to the C kernel by `kalloc`.
    Lent,
    /// In use, with this reference count.
    Held(u16),
}

/// What a process gets when it wants to write to a copy-on-write frame.
pub enum Claim {
    /// The frame itself, to which it has the only reference.
    Original,
    /// A frame to copy it to. The caller has given up its reference, and must call `end_copy`.
    Copy(Fresh),
    /// Nothing yet: it has the last reference, but another CPU is still copying from the frame.
    Wait,
}

pub struct Pool {
    descriptors: [u32; FRAMES], // these hold the reference counts, which `shmem_count` reads
    first_free: u32,
    total: u32,
    free: u32,
    /// Never more than `free`.
    reserved: u32,
}

impl Pool {
    pub const fn new() -> Self {
        Self { descriptors: [PERMANENT; FRAMES], first_free: 0, total: 0, free: 0, reserved: 0 }
    }

    /// Adds the whole frames in `ram`. The lowest go out first, as a booting kernel may see no other.
    pub fn add(&mut self, ram: Range<u32>) {
        for number in (ram.start.div_ceil(PAGE_SIZE)..ram.end / PAGE_SIZE).rev() {
            self.total += 1;
            self.push(Frame::containing(number * PAGE_SIZE));
        }
    }

    pub fn total(&self) -> u32 {
        self.total
    }

    pub fn free(&self) -> u32 {
        self.free
    }

    pub fn reserved(&self) -> u32 {
        self.reserved
    }

    pub fn available(&self) -> u32 {
        self.free - self.reserved
    }

    pub fn usage(&self, frame: Frame) -> Usage {
        match self.descriptors[frame.number()] {
            PERMANENT => Usage::Permanent,
            LENT => Usage::Lent,
            free @ FREE.. => Usage::Free(free as u16),
            used => Usage::Held((used % COPIER).try_into().unwrap_or(u16::MAX)),
        }
    }

    // ---- Reserving and allocating ----

    /// Sets aside `count` frames, each of which the caller must `commit` or `unreserve`.
    pub fn reserve(&mut self, count: u32) -> Result<()> {
        if count > self.available() {
            return Err(Error::NoMemory);
        }
        self.reserved += count;
        Ok(())
    }

    pub fn unreserve(&mut self, count: u32) {
        self.reserved -= count;
    }

    /// Trades a reservation for a frame, which has one reference.
    pub fn commit(&mut self) -> Fresh {
        self.unreserve(1);
        self.free -= 1;
        let number = self.first_free;
        let descriptor = core::mem::replace(&mut self.descriptors[number as usize], 1);
        self.first_free = descriptor.checked_sub(FREE).expect("a reserved frame is missing");
        Fresh(Frame::containing(number * PAGE_SIZE))
    }

    /// A frame with one reference: the one that the caller has reserved, or else any that is
    /// available. Only the second can fail.
    #[inline(always)] // a page fault is 15 instructions shorter
    pub fn allocate(&mut self, is_reserved: bool) -> Result<Fresh> {
        if !is_reserved {
            self.reserve(1)?;
        }
        Ok(self.commit())
    }

    /// An available frame that nothing can free.
    pub fn allocate_forever(&mut self) -> Result<Fresh> {
        self.allocate_uncounted(PERMANENT)
    }

    /// An available frame, for the C kernel.
    pub fn lend(&mut self) -> Result<Frame> {
        self.allocate_uncounted(LENT).map(Fresh::unfilled)
    }

    /// Frees a frame that was lent, and refuses any other.
    pub fn take_back(&mut self, frame: Frame) -> Result<()> {
        if self.descriptors.get(frame.number()) != Some(&LENT) {
            return Err(Error::BadAddress);
        }
        self.push(frame);
        Ok(())
    }

    fn allocate_uncounted(&mut self, descriptor: u32) -> Result<Fresh> {
        let fresh = self.allocate(false)?;
        self.descriptors[fresh.0.number()] = descriptor;
        Ok(fresh)
    }

    fn push(&mut self, frame: Frame) {
        self.descriptors[frame.number()] = FREE | self.first_free;
        self.first_free = frame.number() as u32;
        self.free += 1;
    }

    // ---- Reference counts ----

    pub fn references(&self, frame: Frame) -> u32 {
        self.in_use(frame) % COPIER
    }

    pub fn add_reference(&mut self, frame: Frame) {
        self.descriptors[frame.number()] = self.in_use(frame) + 1;
    }

    /// Drops a reference, and says whether others remain. The last one frees the frame.
    pub fn release(&mut self, frame: Frame) -> bool {
        !self.subtract(frame, 1).is_multiple_of(COPIER)
    }

    /// The first half of copy-on-write. The copy itself is made without the lock, so the copier is
    /// counted: the frame can be neither freed nor written until it has finished.
    pub fn claim(&mut self, frame: Frame, is_reserved: bool) -> Result<Claim> {
        Ok(match self.in_use(frame) {
            1 => Claim::Original,
            descriptor if descriptor % COPIER == 1 => Claim::Wait,
            descriptor => {
                let fresh = self.allocate(is_reserved)?;
                self.descriptors[frame.number()] = descriptor - 1 + COPIER;
                Claim::Copy(fresh)
            }
        })
    }

    pub fn end_copy(&mut self, original: Frame) {
        self.subtract(original, COPIER);
    }

    /// Takes a reference or a copier off a frame, frees it if that was all, and returns what is left.
    fn subtract(&mut self, frame: Frame, user: u32) -> u32 {
        let rest = self.in_use(frame) - user;
        match rest {
            0 => self.push(frame),
            _ => self.descriptors[frame.number()] = rest,
        }
        rest
    }

    /// The descriptor of a frame that must be in use.
    fn in_use(&self, frame: Frame) -> u32 {
        let descriptor = self.descriptors[frame.number()];
        assert!((1..LENT).contains(&descriptor), "the frame has no references");
        descriptor
    }
}
