//! One type for each kind of address. A user address cannot name page 0 or the kernel, so code
//! that holds one need not ask.

use core::iter::from_fn;
use core::ops::Range;

use super::{Error, Result, Word};
use crate::contract::{RUSTVM_USER_BASE, RUSTVM_USER_TOP};

/// Bytes in a page, and in the frame of RAM behind it.
pub const PAGE_SIZE: u32 = 4096;

/// What is being done to memory. 32-bit paging cannot tell running code from reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// Reading, or fetching instructions.
    Read,
    /// Writing, and perhaps reading too.
    Write,
}

/// A byte of physical memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PhysAddr(u32);

impl PhysAddr {
    /// The address as a number.
    pub fn get(self) -> u32 {
        self.0
    }
}

/// Names a page of physical memory. Who owns it is the pool's business.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(u32);

impl Frame {
    /// The frame that holds this physical address. The core makes frames only in `frames` and
    /// `paging`, and `clippy.toml` holds it to that.
    pub const fn containing(address: u32) -> Self {
        Self(address / PAGE_SIZE * PAGE_SIZE)
    }

    /// Its position among all frames, counting from address 0.
    pub const fn number(self) -> usize {
        (self.0 / PAGE_SIZE) as usize
    }

    /// Its first byte.
    pub fn start(self) -> PhysAddr {
        PhysAddr(self.0)
    }

    pub(crate) fn at(self, offset: u32) -> PhysAddr {
        assert!(offset < PAGE_SIZE);
        PhysAddr(self.0 + offset)
    }
}

/// The pool keeps its lowest frame for good, so no field ever names the frame at address 0.
impl Word for Option<Frame> {
    fn to_word(self) -> u32 {
        self.map_or(0, |frame| frame.0)
    }

    fn from_word(word: u32) -> Self {
        (word != 0).then_some(Frame(word))
    }
}

/// A position in user space, from the end of page 0 up to and including `USERTOP`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UserAddr(u32);

impl UserAddr {
    pub const BASE: Self = Self(RUSTVM_USER_BASE);
    pub const TOP: Self = Self(RUSTVM_USER_TOP);

    /// This is what keeps page 0 unmapped. Every region and every user page is named by way of this
    /// check, and `BASE` is 0x1000.
    pub fn new(address: u32) -> Result<Self> {
        let inside = (Self::BASE.0..=Self::TOP.0).contains(&address);
        if inside { Ok(Self(address)) } else { Err(Error::BadAddress) }
    }

    /// The nearest position to any address.
    pub fn nearest(address: u32) -> Self {
        Self(address.clamp(Self::BASE.0, Self::TOP.0))
    }

    pub fn get(self) -> u32 {
        self.0
    }

    /// How far into its page the address lies.
    pub fn offset(self) -> u32 {
        self.0 % PAGE_SIZE
    }

    /// The next page boundary, unless this is one. `USERTOP` is one, so this stays in user space.
    pub fn round_up(self) -> Self {
        Self(self.0.wrapping_add(PAGE_SIZE - 1) / PAGE_SIZE * PAGE_SIZE)
    }

    /// The bytes from here up to `end`: none, if `end` is lower.
    pub fn until(self, end: Self) -> UserRange {
        UserRange { start: self, end: end.max(self) }
    }
}

impl Word for UserAddr {
    fn to_word(self) -> u32 {
        self.0
    }

    fn from_word(word: u32) -> Self {
        Self(word)
    }
}

/// A page of user space. Page 0 is not one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UserPage(u32);

impl UserPage {
    pub(crate) fn containing(address: u32) -> Result<Self> {
        Ok(Self(UserRange::new(address, 1)?.start.0 / PAGE_SIZE * PAGE_SIZE))
    }

    /// Its position among all pages, counting from address 0.
    pub fn number(self) -> usize {
        (self.0 / PAGE_SIZE) as usize
    }

    /// The address of its first byte.
    pub fn address(self) -> u32 {
        self.0
    }

    pub(crate) fn start(self) -> UserAddr {
        UserAddr(self.address())
    }

    pub(crate) fn end(self) -> UserAddr {
        UserAddr(self.address() + PAGE_SIZE)
    }
}

impl Word for Option<UserPage> {
    fn to_word(self) -> u32 {
        self.map_or(0, UserPage::address)
    }

    fn from_word(word: u32) -> Self {
        (word != 0).then_some(UserPage(word))
    }
}

/// A run of user bytes. Building one proves that it neither wraps nor leaves user space; whether a
/// process may use it is a separate question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UserRange {
    start: UserAddr,
    end: UserAddr,
}

impl UserRange {
    pub const ALL: Self = Self { start: UserAddr::BASE, end: UserAddr::TOP };
    pub const EMPTY: Self = Self { start: UserAddr::BASE, end: UserAddr::BASE };

    pub fn new(start: u32, size: u32) -> Result<Self> {
        let end = start.checked_add(size).ok_or(Error::BadAddress)?;
        Ok(Self { start: UserAddr::new(start)?, end: UserAddr::new(end)? })
    }

    /// The pages that a call names by an address, which must be aligned, and a size in bytes.
    pub fn of_pages(start: u32, size: u32) -> Result<Self> {
        let range = Self::new(start, size)?;
        if range.start.offset() == 0 { Ok(range.whole_pages()) } else { Err(Error::BadAddress) }
    }

    /// The range, out to page boundaries at both ends.
    pub fn whole_pages(self) -> Self {
        UserAddr(self.start.0 - self.start.offset()).until(self.end.round_up())
    }

    pub fn start(self) -> UserAddr {
        self.start
    }

    pub fn end(self) -> UserAddr {
        self.end
    }

    pub fn size(self) -> u32 {
        self.end.0 - self.start.0
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// The bytes that are in both ranges.
    pub fn within(self, other: Self) -> Self {
        self.start.max(other.start).until(self.end.min(other.end))
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.within(other).is_empty()
    }

    /// Every page that holds a byte of the range.
    pub fn pages(self) -> impl Iterator<Item = UserPage> {
        self.page_numbers().map(|number| UserPage(number * PAGE_SIZE))
    }

    pub fn page_count(self) -> u32 {
        self.page_numbers().len() as u32
    }

    /// Cuts off the bytes below an address above its start, and returns them.
    pub fn take_until(&mut self, address: UserAddr) -> Self {
        let start = self.start;
        self.start = self.end.min(address);
        Self { start, end: self.start }
    }

    /// The pieces that are left when the range is cut at every multiple of `size`.
    pub fn split(mut self, size: u32) -> impl Iterator<Item = Self> {
        from_fn(move || {
            let is_left = self.start < self.end;
            is_left.then(|| self.take_until(UserAddr((self.start.0 / size + 1) * size)))
        })
    }

    fn page_numbers(self) -> Range<u32> {
        let Self { start, end } = self;
        if start == end { 0..0 } else { start.0 / PAGE_SIZE..(end.0 - 1) / PAGE_SIZE + 1 }
    }
}

impl From<UserPage> for UserRange {
    fn from(page: UserPage) -> Self {
        Self { start: page.start(), end: page.end() }
    }
}
