//! Describes an address space and the pool, for `pmap`.
//!
//! Another CPU may be running the space, or freeing it. So each of these takes `find`, which names
//! the space's directory and is called under the lock.

use core::mem::ManuallyDrop;

use crate::address::{UserAddr, UserRange};
use crate::contract::{
    PMAP_DATA, PMAP_READ, PMAP_SHARED, PMAP_WRITE, pmap, pmap_page, pmap_region,
};
use crate::entry::{Entry, Mapping};
use crate::region::Kind;
use crate::vm::State;
use crate::{Access, Frame, Machine, PAGE_SIZE, Space, UserPage, Vm};

impl<M: Machine> Vm<M> {
    /// The pool's counts, and as many regions as fit. Maps are shown as data, since the programs
    /// that ask for this may know no later kind.
    pub fn describe(&self, find: impl FnOnce() -> Frame) -> pmap {
        self.inspect(find, |space, state| {
            let mut map = pmap {
                total_pages: state.pool.total(),
                free_pages: state.pool.free(),
                reserved_pages: state.pool.promised(),
                ..pmap::default()
            };
            let mut from = 0;
            for slot in &mut map.regions {
                let Some(region) = space.next_region(state, from) else { break };
                let kind = if region.kind > PMAP_SHARED { PMAP_DATA } else { region.kind };
                (*slot, from) = (pmap_region { kind, ..region }, region.end);
                map.region_count += 1;
            }
            map
        })
    }

    /// The first region whose pages start at or above an address.
    pub fn describe_region(&self, find: impl FnOnce() -> Frame, from: u32) -> Option<pmap_region> {
        self.inspect(find, |space, state| space.next_region(state, from))
    }

    /// The first page at or above an address that has a frame.
    pub fn describe_page(&self, find: impl FnOnce() -> Frame, from: u32) -> Option<pmap_page> {
        self.inspect(find, |space, state| {
            let (page, mapping) =
                space.directory.runs(above(from)).find_map(|(run, entries)| {
                    run.pages()
                        .zip(entries)
                        .find_map(|(page, entry)| Some((page, Entry(entry).get()?)))
                })?;
            let is_shared_page = state.shared_number(mapping.frame()).is_some();
            let holders = state.pool.holders(mapping.frame()) - u32::from(is_shared_page);
            Some(pmap_page {
                address: page.address(),
                frame: mapping.frame().start().get(),
                holders,
            })
        })
    }

    #[expect(clippy::disallowed_methods, reason = "the space is only looked at, and not dropped")]
    fn inspect<T>(
        &self,
        find: impl FnOnce() -> Frame,
        look: impl FnOnce(&Space<M>, &State) -> T,
    ) -> T {
        let state = self.lock();
        look(&ManuallyDrop::new(Space::from_raw(self, find())), &state)
    }
}

fn above(address: u32) -> UserRange {
    UserAddr::nearest(address).round_up().until(UserAddr::TOP)
}

impl<M: Machine> Space<'_, M> {
    /// The frame behind an address, if it has one yet.
    pub fn frame_of(&self, address: u32) -> Option<Frame> {
        let _turn = self.take_turn();
        self.directory.get(UserPage::containing(address).ok()?.address()).map(Mapping::frame)
    }

    /// How many of its pages have frames.
    pub fn resident_pages(&self) -> u32 {
        let _turn = self.take_turn();
        let mut resident = 0;
        self.spans().into_iter().for_each(|span| self.each_mapping(span, &mut |_| resident += 1));
        resident
    }

    #[inline(never)]
    fn each_mapping(&self, range: UserRange, visit: &mut dyn FnMut(Mapping)) {
        for (_, entries) in self.runs(range) {
            entries.iter().filter_map(|entry| Entry(entry).get()).for_each(&mut *visit);
        }
    }

    #[inline(never)]
    fn next_region(&self, state: &State, from: u32) -> Option<pmap_region> {
        let region = self.regions(above(from)).find(|region| region.kind() != Kind::GAP)?;
        let (kind, start) = (region.kind(), region.range.start().get());
        let end = match kind {
            Kind::HEAP => region.range.end().get().min(self.heap_end()),
            Kind::SHARED_PAGE => start + PAGE_SIZE,
            _ => region.range.end().get(),
        };
        let (range, rights) = (UserRange::new(start, end - start).ok()?, region.contents.rights());
        let bit = |access, bit| if rights.allow(access) { bit } else { 0 };
        let rights = bit(Access::Read, PMAP_READ) | bit(Access::Write, PMAP_WRITE);
        let mut shown = pmap_region { start, end, kind: kind.0, rights, ..pmap_region::default() };
        self.each_mapping(range, &mut |mapping| {
            let holders = state.pool.holders(mapping.frame());
            match mapping.is_private() && holders > 1 {
                true => shown.copy_on_write += 1,
                false => shown.resident += 1,
            }
            if let Some(number) = state.shared_number(mapping.frame()) {
                (shown.shared_number, shown.shared_count) = (number as u32, holders - 1);
            }
        });
        if kind != Kind::GUARD {
            shown.untouched = range.page_count() - shown.resident - shown.copy_on_write;
        }
        Some(shown)
    }
}
