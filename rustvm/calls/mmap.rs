//! `mmap`, `munmap` and `msync`. Maps lie above the break.
//!
//! Each call has up to three steps, and only the second holds the space's lock:
//! 1. bring the file's pages into the page cache, which may sleep;
//! 2. change the space, all at once;
//! 3. write back the files that were unmapped, which may sleep.

use crate::base::{Access, Error, Machine, PAGE_SIZE, Result, UserAddr, UserRange};
use crate::cache::FilePages;
use crate::contract::{
    RUSTVM_MAP_ANONYMOUS, RUSTVM_MAP_FIXED, RUSTVM_MAP_PRIVATE, RUSTVM_MAP_SHARED,
    RUSTVM_SHARED_PAGES, RUSTVM_USER_TOP,
};
use crate::regions::{Backing, Kind, Region, Rights};
use crate::space::{Mappings, Space};
use crate::vm::{Deferred, WriteBack};

/// A map that the kernel places leaves the pages above this to `shmem_access`.
pub(super) fn ceiling() -> UserAddr {
    UserAddr::nearest(RUSTVM_USER_TOP - RUSTVM_SHARED_PAGES * PAGE_SIZE)
}

/// A map that is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Map {
    /// Where it must go if `is_fixed`. Otherwise where it should go if there is room, or 0.
    pub address: u32,
    /// It replaces any maps at `address`.
    pub is_fixed: bool,
    /// In bytes.
    pub size: u32,
    /// What the process may do with it.
    pub rights: Rights,
    /// Writes are seen by both sides of a `fork`, by the file, and by its other shared maps.
    pub is_shared: bool,
    /// What it starts as, if not zeros.
    pub file: Option<MappedFile>,
}

/// The file behind a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MappedFile {
    /// What the `Machine` knows it by.
    pub name: u32,
    /// Where the map starts in it: a multiple of the page size.
    pub offset: u32,
    /// Its size. The map reads as zeros from there on.
    pub size: u32,
    /// Whether a shared map of it may ever be written.
    pub is_writable: bool,
}

impl Map {
    /// From the arguments of `mmap`.
    ///
    /// # Errors
    /// `BadNumber` for flags or rights that are unknown or that conflict, and for a missing file.
    pub fn new(
        address: u32,
        size: u32,
        prot: u32,
        flags: u32,
        file: Option<MappedFile>,
    ) -> Result<Self> {
        let is_shared = match flags & !(RUSTVM_MAP_FIXED | RUSTVM_MAP_ANONYMOUS) {
            RUSTVM_MAP_SHARED => true,
            RUSTVM_MAP_PRIVATE => false,
            _ => return Err(Error::BadNumber),
        };
        let file = match flags & RUSTVM_MAP_ANONYMOUS {
            0 => Some(file.ok_or(Error::BadNumber)?),
            _ => None,
        };
        let (is_fixed, rights) = (flags & RUSTVM_MAP_FIXED != 0, Rights::from_prot(prot)?);
        Ok(Self { address, is_fixed, size, rights, is_shared, file })
    }

    /// Whether the file can be mapped in this way.
    fn check_file(&self, file: MappedFile, range: UserRange) -> Result<()> {
        let writes = self.is_shared && self.rights.allow(Access::Write);
        let fits = file.offset.is_multiple_of(PAGE_SIZE)
            && file.offset.checked_add(range.size()).is_some();
        if fits && (file.is_writable || !writes) { Ok(()) } else { Err(Error::BadAddress) }
    }
}

impl<M: Machine> Space<'_, M> {
    /// Adds a map, and returns its address. One that replaces others needs its own memory first.
    ///
    /// ```
    /// # include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/examples/machine.rs"));
    /// # fn main() -> rustvm::Result<()> {
    /// # use rustvm::{Map, Rights, Space};
    /// let vm = boot();
    /// let mut parent = Space::new(&vm)?;
    /// let (size, rights) = (0x2000, Rights::READ_WRITE);
    /// let map = Map { address: 0, is_fixed: false, size, rights, is_shared: true, file: None };
    /// let address = parent.map(&map)?;
    ///
    /// parent.fork()?.copy_out(address, &[7])?;
    /// assert_eq!(parent.fetch_word(address)?, 7);
    /// parent.unmap(address, 0x1000)?;
    /// assert!(parent.fetch_word(address).is_err() && parent.fetch_word(address + 0x1000).is_ok());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `BadAddress` for an address, size or offset that cannot be, for a fixed map over anything but
    /// maps, and for a shared map that could write a file which is not writable. `NoRoom` if there is no
    /// place for it, or would be too many regions. `NoMemory`.
    pub fn map(&mut self, map: &Map) -> Result<u32> {
        let mut write_back = WriteBack::default();
        let outcome = match map.file {
            None => add_map(&mut self.lock(), map, &Contents::Zeros, &mut write_back),
            Some(file) => self.map_file(map, file, &mut write_back),
        };
        write_back.finish(self.vm());
        outcome.map(|range| range.start().get())
    }

    fn map_file(
        &self,
        map: &Map,
        file: MappedFile,
        write_back: &mut WriteBack,
    ) -> Result<UserRange> {
        // The place may be gone by the time that the file has been read, so it is found again then.
        let range = place(&self.lock(), map.address, map.size, map.is_fixed)?;
        map.check_file(file, range)?;
        // A private map is a copy of what the file holds now. A shared one also sees the file grow.
        let in_file = file.size.saturating_sub(file.offset).min(range.size());
        let size = if map.is_shared { range.size() } else { in_file };
        if size == 0 {
            return add_map(&mut self.lock(), map, &Contents::Zeros, write_back);
        }

        let (vm, first) = (self.vm(), file.offset / PAGE_SIZE);
        let pages = vm.cache_pages(file.name, first..first + size.div_ceil(PAGE_SIZE))?;
        let contents = if map.is_shared {
            Contents::Cached(file, &pages)
        } else {
            Contents::Copy(size, &pages)
        };
        let outcome = add_map(&mut self.lock(), map, &contents, write_back);
        if outcome.is_err() || !map.is_shared {
            write_back.remove_map(vm.machine(), &mut vm.lock().cache, &pages);
        }
        outcome
    }

    /// Removes whatever maps lie in a range, and writes their files back.
    ///
    /// # Errors
    /// `BadAddress` if the range is empty or not aligned, or holds any other region. `NoRoom` if it
    /// would cut a map in two, and there would be too many regions.
    pub fn unmap(&mut self, address: u32, size: u32) -> Result<()> {
        let (range, mut write_back) = (UserRange::of_pages(address, size)?, WriteBack::default());
        let mut space = self.lock();
        if !only_maps(&space, range) {
            return Err(Error::BadAddress);
        }
        space.replace(Region::gap(range), 0, &mut write_back)?;
        drop(space);
        write_back.finish(self.vm());
        Ok(())
    }

    /// `msync`: writes the dirty pages of the shared file maps in a range to the disk.
    ///
    /// # Errors
    /// `BadAddress` if the range is not aligned, or holds a gap.
    pub fn sync(&mut self, address: u32, size: u32) -> Result<()> {
        let (range, mut write_back) = (UserRange::of_pages(address, size)?, WriteBack::default());
        let mut space = self.lock();
        if space.regions(range).any(|region| region.kind() == Kind::Gap) {
            return Err(Error::BadAddress);
        }
        space.sync_files(range, &mut write_back);
        drop(space);
        write_back.finish(self.vm());
        Ok(())
    }
}

/// What a new map starts with.
enum Contents<'p> {
    Zeros,
    /// The frames of the page cache themselves.
    Cached(MappedFile, &'p FilePages),
    /// A copy of so many bytes from the page cache, and then zeros.
    Copy(u32, &'p FilePages),
}

/// Step 2 of `mmap`.
fn add_map<M: Machine>(
    space: &mut Mappings<M>,
    map: &Map,
    contents: &Contents,
    write_back: &mut WriteBack,
) -> Result<UserRange> {
    let range = place(space, map.address, map.size, map.is_fixed)?;
    let kind = if map.is_shared { Kind::SharedMap } else { Kind::PrivateMap };
    let (mut region, mut frames_now) = (Region::new(range, kind, map.rights), 0);
    match *contents {
        Contents::Zeros => {}
        Contents::Cached(file, pages) => {
            region.attributes.kind = Kind::FileMap;
            region.attributes.is_read_only_file = !file.is_writable;
            region.backing = Some(Backing::new(pages.file, range.start(), file.offset));
        }
        Contents::Copy(size, _) => frames_now = size.div_ceil(PAGE_SIZE),
    }

    if map.is_fixed {
        space.replace(region, frames_now, write_back)?;
    } else {
        space.add(region, frames_now)?;
    }
    if let Contents::Copy(size, pages) = *contents {
        space.copy_from_cache(region, size, pages);
    }
    space.populate_unless_deferred(Deferred::all(), range);
    Ok(range)
}

/// Where a map goes. A fixed one may cover other maps, and any other goes in a gap.
#[inline(never)]
pub fn place<M: Machine>(
    space: &Mappings<M>,
    address: u32,
    size: u32,
    is_fixed: bool,
) -> Result<UserRange> {
    if size == 0 {
        return Err(Error::BadAddress);
    }
    if is_fixed {
        let range = UserRange::of_pages(address, size)?;
        return if only_maps(space, range) { Ok(range) } else { Err(Error::BadAddress) };
    }
    let size = size.checked_next_multiple_of(PAGE_SIZE).ok_or(Error::NoRoom)?;
    let hint = UserRange::new(address - address % PAGE_SIZE, size).ok();
    hint.filter(|&hint| hint.end() <= ceiling() && space.is_free(hint))
        .map_or_else(|| space.highest_gap(size, ceiling()), Ok)
}

/// Whether a range has pages, lies above the break, and holds nothing but maps and gaps.
#[inline(never)]
pub fn only_maps<M: Machine>(space: &Mappings<M>, range: UserRange) -> bool {
    !range.is_empty()
        && range.start() >= space.heap_top()
        && space.regions(range).all(|region| region.kind().can_be_unmapped())
}
