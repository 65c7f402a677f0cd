//! What must be true after every step. The page tables are read as the processor reads them, so
//! looking causes no fault and changes nothing that the core can see.

use std::collections::{BTreeMap, BTreeSet};

use rustvm::contract::{
    PMAP_DATA, PMAP_FILE_MAP, PMAP_GUARD, PMAP_HEAP, PMAP_READ, PMAP_SHARED, PMAP_SHARED_MAP,
    PMAP_WRITE, pmap_region,
};
use rustvm::{Access, Frame, PageUse, Rights, Usage};

use super::World;
use super::reference::{FilePage, Memory, Page};
use super::tables::{check_directory, check_free_list};
use crate::sim::{Mode, PAGE, SCRATCH_FRAMES, SHARED_PAGES, SPACE_FRAMES, Sim, Translation};

/// Who was seen to use one frame.
#[derive(Clone, Copy, Default)]
struct Users {
    /// As a directory or page table, as text, a shared map or a page of the cache, and as a private page.
    tables: u16,
    shared: u16,
    private: u16,
    is_writable: bool,
}

impl World<'_> {
    pub(super) fn audit(&mut self) {
        assert!(!Sim::interrupts_are_masked());
        let machine = self.computer.machine();
        let mut users = vec![Users::default(); machine.ram.frames().len()];
        let directories = self.processes.iter().map(|process| process.directory());
        for directory in directories.chain([self.computer.observer]) {
            let tables = machine.user_tables(directory).map(|(_, pde)| pde);
            for frame in tables.chain([directory.start().get()]) {
                users[machine.ram.index(frame)].tables += 1;
            }
        }

        for frame in self.audit_page_cache() {
            users[machine.ram.index(frame)].shared += 1;
        }
        let mut file_numbers = BTreeMap::new();
        let everyone = 0..self.processes.len();
        let untouched =
            everyone.map(|who| self.audit_process(who, &mut users, &mut file_numbers)).sum();
        let distinct = BTreeSet::from_iter(file_numbers.values());
        assert_eq!(distinct.len(), file_numbers.len(), "pmap gives two files one number");
        self.audit_pool(&users, untouched);
        check_free_list(self.computer);
        self.audit_disk();
        for number in 0..SHARED_PAGES as usize {
            let expected = self.reference.shmem_count(number);
            assert_eq!(self.computer.shmem_count(number as i32), Ok(expected));
        }
    }

    /// Checks contents, rights and `pmap`, and returns how many pages are still to get a new frame.
    fn audit_process(
        &mut self,
        who: usize,
        users: &mut [Users],
        file_numbers: &mut BTreeMap<u32, u32>,
    ) -> u32 {
        let (machine, memory) = (self.computer.machine(), &self.reference.processes[who]);
        let process = &self.processes[who];
        assert_eq!(process.heap_end(), memory.heap_end);
        process.check_invariants();
        check_directory(self.computer, process.directory(), memory);
        let shown = process.regions();

        let mut present = machine.refill_tlb(process.directory()).into_iter().peekable();
        assert!(present.peek().is_none_or(|&(number, _)| number != 0), "page 0 is mapped");
        let (mut regions, mut resident, mut below) = (Vec::new(), 0, None);
        for (&number, page) in &memory.pages {
            let entry = present.next_if(|&(next, _)| next == number).map(|(_, entry)| entry);
            let region = extend(&mut regions, page, below.replace(page), number * PAGE);
            assert_eq!(
                process.frame_of(number * PAGE + 9).map(|it| it.start().get()),
                entry.map(Translation::frame)
            );
            if page.kind == PMAP_HEAP {
                region.end = region.end.min(memory.heap_end);
            }
            if page.kind == PMAP_GUARD {
                assert_eq!(entry, None, "the guard page is mapped");
                continue;
            }
            let frame = entry.map(Translation::frame);
            if let Some(file) = page.file {
                let cached =
                    self.computer.cached_byte(file.name, file.number * PAGE).map(|it| it.get());
                assert!(frame.is_none() || frame == cached, "page {number:#x} is not the cache's");
                let maps = self.reference.files[file.name as usize - 1].maps_of(file.number);
                region.shared_count = region.shared_count.max(maps);
                // Any number will do for a file, as long as every process is shown the same.
                let named = shown
                    .iter()
                    .find(|it| it.start == region.start)
                    .map_or(0, |it| it.shared_number);
                region.shared_number = *file_numbers.entry(file.name).or_insert(named);
            } else {
                let is_right = page.contents.borrow_mut().is_in(machine, frame);
                assert!(is_right, "page {number:#x} has the wrong bytes");
            }
            let used = entry.map_or(PageUse::empty(), Translation::page_use);
            assert_eq!(used, page.used.get(), "the accessed and dirty bits of page {number:#x}");
            let Some(entry) = entry else {
                assert!(
                    page.is_private() || page.kind >= PMAP_SHARED_MAP,
                    "page {number:#x} is missing"
                );
                region.untouched += 1;
                continue;
            };

            resident += 1;
            assert_eq!(entry.allows(Mode::User, Access::Read), !page.rights.is_empty());
            assert_eq!(entry.cache_control(), (false, false));
            let is_writable = entry.allows(Mode::Kernel, Access::Write);
            assert!(
                !is_writable || page.rights == Rights::READ_WRITE,
                "page {number:#x} can be written"
            );
            let users = &mut users[machine.ram.index(entry.frame())];
            let usage = self.computer.usage(Frame::containing(entry.frame()));
            match page.kind {
                PMAP_SHARED => {
                    let shared =
                        memory.shared.iter().position(|&at| at == Some(number * PAGE)).unwrap();
                    let frame = *self.shared_frames[shared].get_or_insert(entry.frame());
                    assert_eq!(
                        (entry.frame(), usage, is_writable),
                        (frame, Usage::Permanent, page.rights == Rights::READ_WRITE)
                    );
                    region.shared_number = shared as u32;
                    region.shared_count = self.reference.shmem_count(shared);
                }
                _ if !page.is_private() => users.shared += 1,
                _ => {
                    users.private += 1;
                    users.is_writable |= is_writable;
                }
            }
            if page.is_private() && usage != Usage::Held(1) {
                region.copy_on_write += 1;
            } else {
                region.resident += 1;
            }
        }
        assert_eq!(present.next(), None, "process {who} reaches a page that is not its own");

        let is_same = shown.iter().map(fields).eq(regions.iter().map(fields));
        assert!(is_same, "pmap shows {shown:x?}, not {regions:x?}");
        assert_eq!(process.resident_pages(), resident);

        // What an older program is shown.
        let old = self.computer.describe(|| process.directory());
        let as_data = |&it: &pmap_region| match it.kind > PMAP_SHARED {
            true => pmap_region { kind: PMAP_DATA, shared_number: 0, shared_count: 0, ..it },
            false => it,
        };
        let first = regions.iter().take(old.regions.len()).map(|region| fields(&as_data(region)));
        assert!(old.regions[..old.region_count as usize].iter().map(fields).eq(first));
        regions.iter().filter(|it| it.kind != PMAP_FILE_MAP).map(|it| it.untouched).sum()
    }

    /// Checks that each frame is free or has the owners that it is said to, and that the reservations
    /// are exactly the frames that could yet be needed.
    fn audit_pool(&self, users: &[Users], untouched: u32) {
        let (mut free, mut lent, mut permanent, mut unmapped, mut copies) = (0, 0, 0, 0, 0);
        for (frame, users) in self.computer.machine().ram.frames().zip(users) {
            match (self.computer.usage(frame), [users.tables, users.shared, users.private]) {
                (Usage::Free(_), [0, 0, 0]) => free += 1,
                (Usage::Permanent, [0, 0, 0]) => permanent += 1,
                (Usage::Lent, [0, 0, 0]) if self.lent.contains(&frame) => lent += 1,
                (Usage::Lent, [0, 0, 0]) if self.for_threads.contains(&frame) => {}
                (Usage::Held(1), [0 | 1, 0, 0]) => unmapped += 1,
                (Usage::Held(references), [0, shared, 0]) if references == shared => {}
                (Usage::Held(references), [0, 0, private]) if references == private => {
                    assert!(
                        references == 1 || !users.is_writable,
                        "a write to {frame:x?} would leak"
                    );
                    copies += u32::from(references) - 1;
                }
                (usage, seen) => {
                    panic!("{frame:x?} is {usage:?}; tables, shared, private: {seen:?}")
                }
            }
        }
        assert_eq!((lent, permanent), (self.lent.len(), self.permanent));
        let (spaces, tables) =
            (self.processes.len() as u32 + 1, users.iter().map(|users| users.tables));
        let made = tables.map(u32::from).sum::<u32>() + 2 * spaces;
        assert_eq!(unmapped, made + self.reference.chunks(), "a frame leaked");
        let needed =
            self.reference.processes.iter().map(Memory::overhead).sum::<u32>() + SPACE_FRAMES;

        let counters = self.computer.counters();
        assert_eq!((counters.total_pages, counters.free_pages), (users.len() as u32, free));
        // A space that overcommits has reservations for scratch, in place of those for its pages.
        let for_pages =
            if self.overcommits { SCRATCH_FRAMES * (spaces - 1) } else { untouched + copies };
        assert_eq!(
            counters.reserved_pages,
            for_pages + needed - made,
            "the reservations do not add up"
        );
        assert!(self.overcommits || free - counters.reserved_pages == self.reference.available());
    }
}

/// Adds a page to the regions that `pmap` should show, and returns the one that it falls in.
fn extend<'r>(
    regions: &'r mut Vec<pmap_region>,
    page: &Page,
    below: Option<&Page>,
    start: u32,
) -> &'r mut pmap_region {
    let is_alike = |below: &Page| {
        let next = below.file.map(|file| FilePage { number: file.number + 1, ..file });
        (below.kind, below.rights, next) == (page.kind, page.rights, page.file)
    };
    let continues =
        regions.last().is_some_and(|last| last.end == start) && below.is_some_and(is_alike);
    if !continues || page.kind == PMAP_SHARED {
        let rights = match page.rights {
            Rights::READ_WRITE => PMAP_READ | PMAP_WRITE,
            Rights::READ => PMAP_READ,
            _ => 0,
        };
        regions.push(pmap_region { start, kind: page.kind, rights, ..Default::default() });
    }
    let region = regions.last_mut().unwrap();
    region.end = start + PAGE;
    region
}

fn fields(region: &pmap_region) -> [u32; 9] {
    let pmap_region { start, end, kind, rights, resident, copy_on_write, untouched, .. } = *region;
    let (number, count) = (region.shared_number, region.shared_count);
    [start, end, kind, rights, resident, copy_on_write, untouched, number, count]
}
