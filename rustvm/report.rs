//! Describes an address space and the pool, for the `pmap` system call.

use crate::address::{UserAddr, UserRange};
use crate::contract::{
    PMAP_DATA, PMAP_GUARD, PMAP_HEAP, PMAP_READ, PMAP_REGIONS, PMAP_SHARED, PMAP_STACK, PMAP_TEXT,
    PMAP_WRITE, RUSTVM_SHARED_PAGES, pmap, pmap_region,
};
use crate::directory::Directory;
use crate::entry::{Entry, Mapping};
use crate::program::MAX_SEGMENTS;
use crate::vm::State;
use crate::{Frame, Machine, Vm};

// A region for each segment and shared page, and for the guard, the stack and the heap.
const _: () = assert!(PMAP_REGIONS >= MAX_SEGMENTS as u32 + RUSTVM_SHARED_PAGES + 3);

impl<M: Machine> Vm<M> {
    /// A snapshot of the space whose directory `find` names. `find` runs under the lock, so the
    /// space cannot be freed between being named and being read.
    pub fn describe(&self, find: impl FnOnce() -> Frame) -> pmap {
        let state = self.lock();
        let directory = Directory::open(&self.machine, find());
        let mut map = pmap {
            total_pages: state.pool.total(),
            free_pages: state.pool.free(),
            reserved_pages: state.pool.promised(),
            ..pmap::default()
        };
        let mut add = |kind, range| add_range(&mut map, kind, range, &directory, &state);

        let layout = directory.layout();
        for page in directory.runs(layout.loaded()).flat_map(|(run, _)| run.pages()) {
            match directory.get(page) {
                Mapping::Absent => {}
                Mapping::ReadOnly(_) => add(PMAP_TEXT, page.into()),
                _ => add(PMAP_DATA, page.into()),
            }
        }
        add(PMAP_DATA, layout.zeros.until(layout.guard().start()));
        add(PMAP_GUARD, layout.guard());
        add(PMAP_STACK, layout.stack.until(layout.heap.start()));
        add(PMAP_HEAP, layout.heap);

        for page in directory.shared_floor().until(UserAddr::TOP).pages() {
            let Mapping::Shared(frame) = directory.get(page) else { continue };
            let region = region_for(&mut map, PMAP_SHARED, page.into());
            region.resident = 1;
            region.shared_number = state.shared.number_of(frame) as u32;
            region.shared_count = state.shared.holding(frame).users();
        }
        map
    }
}

/// Adds a range below the break, and counts its pages by their state.
fn add_range<M: Machine>(
    map: &mut pmap,
    kind: u32,
    range: UserRange,
    directory: &Directory<M>,
    state: &State,
) {
    if range.size() == 0 {
        return;
    }
    let region = region_for(map, kind, range);
    region.untouched += if kind == PMAP_GUARD { 0 } else { range.page_count() };
    for entry in directory.runs(range).flat_map(|(_, entries)| entries) {
        match Entry(entry).get() {
            Mapping::Absent => continue,
            Mapping::CopyOnWrite(frame) if state.pool.holders(frame) > 1 => {
                region.copy_on_write += 1
            }
            _ => region.resident += 1,
        }
        region.untouched -= 1;
    }
}

/// The last region, extended, if a range of this kind continues it. Otherwise a new one.
fn region_for(map: &mut pmap, kind: u32, range: UserRange) -> &mut pmap_region {
    let (start, mut count) = (range.start().get(), map.region_count as usize);
    let last = map.regions[..count].last();
    if kind == PMAP_SHARED || last.is_none_or(|last| last.kind != kind || last.end != start) {
        let rights = match kind {
            PMAP_GUARD => 0,
            PMAP_TEXT => PMAP_READ,
            _ => PMAP_READ | PMAP_WRITE,
        };
        map.regions[count] = pmap_region { start, kind, rights, ..pmap_region::default() };
        count += 1;
    }
    map.region_count = count as u32;
    map.regions[count - 1].end = range.end().get();
    &mut map.regions[count - 1]
}
