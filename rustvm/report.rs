//! Describes an address space and the pool, for the `pmap` system call.

use crate::address::UserRange;
use crate::contract::{
    PMAP_DATA, PMAP_GUARD, PMAP_HEAP, PMAP_READ, PMAP_REGIONS, PMAP_SHARED, PMAP_STACK, PMAP_TEXT,
    PMAP_WRITE, RUSTVM_SHARED_PAGES, pmap, pmap_region,
};
use crate::directory::Directory;
use crate::entry::Mapping;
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
        let heap = directory.heap();
        let mut map = pmap {
            total_pages: state.pool.total(),
            free_pages: state.pool.free(),
            reserved_pages: state.pool.promised(),
            ..pmap::default()
        };

        let mut above_guard = false;
        for page in UserRange::ALL.pages() {
            let mapping = directory.get(page);
            let kind = match mapping {
                Mapping::Absent => continue,
                Mapping::Guard => PMAP_GUARD,
                Mapping::ReadOnly(_) => PMAP_TEXT,
                Mapping::Shared(_) => PMAP_SHARED,
                _ if page.start() >= heap.start() => PMAP_HEAP,
                _ if above_guard => PMAP_STACK,
                _ => PMAP_DATA,
            };
            above_guard |= kind == PMAP_GUARD;

            let region = region_for(&mut map, kind, page.address());
            let end = if kind == PMAP_HEAP { page.end().min(heap.end()) } else { page.end() };
            region.end = end.get();
            tally(region, mapping, &state);
        }
        map
    }
}

/// The last region if a page of this kind at `start` continues it, and otherwise a new one.
fn region_for(map: &mut pmap, kind: u32, start: u32) -> &mut pmap_region {
    let mut count = map.region_count as usize;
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
    &mut map.regions[count - 1]
}

fn tally(region: &mut pmap_region, mapping: Mapping, state: &State) {
    match mapping {
        Mapping::Absent | Mapping::Guard => {}
        Mapping::Untouched => region.untouched += 1,
        Mapping::CopyOnWrite(frame) if state.pool.holders(frame) > 1 => region.copy_on_write += 1,
        Mapping::CopyOnWrite(_) | Mapping::Private(_) | Mapping::ReadOnly(_) => {
            region.resident += 1
        }
        Mapping::Shared(frame) => {
            region.resident += 1;
            region.shared_number = state.shared.number_of(frame) as u32;
            region.shared_count = state.shared.holding(frame).users();
        }
    }
}
