//! The sorted list of an address space's regions.
//!
//! Its rows cover all of user space, gaps included, so a row need only say where it ends. Neighbours
//! that come to be alike are joined, which makes `set` the one way to add, remove or split a region.

use core::iter::from_fn;
use core::mem::offset_of;

use super::{Attributes, Backing, Region};
use crate::base::{Error, Field, Result, UserAddr, UserRange};
use crate::contract::RUSTVM_REGIONS;

/// Each region may have a gap under it.
const MOST_ROWS: usize = 2 * RUSTVM_REGIONS as usize;

#[repr(C)]
struct Row {
    end: Field<UserAddr>,
    attributes: Field<Attributes>,
    backing: Field<Option<Backing>>,
}

impl Row {
    fn region(&self, range: UserRange) -> Region {
        Region { range, attributes: self.attributes.get(), backing: self.backing.get() }
    }

    fn is_like(&self, region: Region) -> bool {
        self.attributes.holds(region.attributes) && self.backing.holds(region.backing)
    }

    fn set(&self, region: Region) {
        self.end.set(region.range.end());
        self.attributes.set(region.attributes);
        self.backing.set(region.backing);
    }

    fn copy_from(&self, other: &Self) {
        self.end.copy_from(&other.end);
        self.attributes.copy_from(&other.attributes);
        self.backing.copy_from(&other.backing);
    }
}

#[repr(C)]
pub struct RegionList {
    count: Field<u32>,
    /// A change that goes region by region may cut a row at each end before it joins any.
    rows: [Row; MOST_ROWS + 2],
}

impl RegionList {
    /// Makes all of user space one gap.
    pub fn reset(&self) {
        self.rows[0].set(Region::gap(UserRange::ALL));
        self.count.set(1);
    }

    /// How many of its bytes are in use.
    pub fn size(&self) -> usize {
        offset_of!(Self, rows) + size_of_val(self.rows())
    }

    pub fn is_one_gap(&self) -> bool {
        self.rows().len() == 1 && self.rows[0].attributes.holds(Attributes::GAP)
    }

    // ---- Finding ----

    /// The whole region that holds an address below `USERTOP`.
    pub fn at(&self, address: UserAddr) -> Region {
        self.get(self.find(address))
    }

    /// The regions and gaps in a range, each cut to that range. The list may change between them.
    pub fn within(&self, mut rest: UserRange) -> impl Iterator<Item = Region> {
        from_fn(move || {
            let row = (!rest.is_empty()).then(|| &self.rows[self.find(rest.start())])?;
            Some(row.region(rest.take_until(row.end.get())))
        })
    }

    /// The highest `size` bytes of a range that lie in a gap.
    pub fn highest_gap(&self, range: UserRange, size: u32) -> Result<UserRange> {
        for (index, row) in self.rows().iter().enumerate().rev() {
            if row.attributes.holds(Attributes::GAP) {
                let gap = self.get(index).range.within(range);
                if gap.size() >= size {
                    return UserRange::new(gap.end().get() - size, size);
                }
            }
        }
        Err(Error::NoRoom)
    }

    /// The index of the row that holds an address, by binary search.
    #[inline(never)]
    pub(crate) fn find(&self, address: UserAddr) -> usize {
        let (mut low, mut high) = (0, self.rows().len());
        while low < high {
            let middle = usize::midpoint(low, high);
            if self.rows[middle].end.get() <= address { low = middle + 1 } else { high = middle }
        }
        low
    }

    fn rows(&self) -> &[Row] {
        &self.rows[..self.count.get() as usize]
    }

    fn get(&self, index: usize) -> Region {
        let row = &self.rows[index];
        let start = index.checked_sub(1).map_or(UserAddr::BASE, |below| self.rows[below].end.get());
        row.region(start.until(row.end.get()))
    }

    // ---- Changing ----

    /// Refuses unless the list would have room, once each region of a range had been put through
    /// `change`.
    pub fn check_room(&self, range: UserRange, change: impl Fn(Region) -> Region) -> Result<()> {
        // Each end of the range may cut a row in two.
        let is_roomy = self.rows().len() + 2 <= MOST_ROWS;
        if is_roomy || self.rows_after(range, &change) <= MOST_ROWS {
            Ok(())
        } else {
            Err(Error::NoRoom)
        }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn rows_after(&self, range: UserRange, change: &dyn Fn(Region) -> Region) -> usize {
        let below = self.within(UserAddr::BASE.until(range.start()));
        let above = self.within(range.end().until(UserAddr::TOP));
        let (mut rows, mut previous) = (0, None);
        for region in below.chain(self.within(range).map(change)).chain(above) {
            rows += usize::from(previous.is_none_or(|previous| !region.is_like(previous)));
            previous = Some(region);
        }
        rows
    }

    /// Puts a region in place of whatever its pages were. It has at least one.
    #[inline(never)]
    pub fn set(&self, region: Region) {
        let (start, end, len) = (region.range.start(), region.range.end(), self.rows().len());
        // The rows up to `below` stay, and so do those from `above`. One row can be both.
        let below = UserAddr::new(start.get() - 1).map_or(0, |last_byte| self.find(last_byte) + 1);
        let above = if end == UserAddr::TOP { len } else { self.find(end) };
        let joins_below = below > 0 && self.rows[below - 1].is_like(region);
        let joins_above = above < len && self.rows[above].is_like(region);

        let index = below - usize::from(joins_below);
        let to = index + usize::from(!joins_above);
        if to != above && above < len {
            self.move_rows(above, to);
        }
        self.count.set((to + (len - above)) as u32);
        if !joins_above {
            self.rows[index].set(region);
        }
        if below > 0 && !joins_below {
            self.rows[below - 1].end.set(start);
        }
    }

    /// Moves all the rows from an index on, up or down.
    #[inline(never)]
    pub(crate) fn move_rows(&self, from: usize, to: usize) {
        let moves = self.rows[to..].iter().zip(&self.rows()[from..]);
        if to < from {
            moves.for_each(|(to, from)| to.copy_from(from));
        } else {
            moves.rev().for_each(|(to, from)| to.copy_from(from));
        }
    }
}
