//! What must be true after every step. The page tables are read as the processor reads them, so
//! looking causes no fault and changes nothing that the core can see.

use rustvm::contract::{
    PMAP_DATA, PMAP_GUARD, PMAP_HEAP, PMAP_READ, PMAP_SHARED, PMAP_SHARED_MAP, PMAP_WRITE,
    pmap_region,
};
use rustvm::{Access, Frame, Rights, Usage};

use super::World;
use super::assumptions::{check_free_list, check_space};
use super::reference::{Memory, Page};
use crate::sim::{Mode, PAGE, SCRATCH_FRAMES, SPACE_FRAMES, Sim, Translation};

/// Who was seen to use one frame.
#[derive(Clone, Copy, Default)]
struct Users {
    /// As a directory or page table, as text or a shared map, and as a private page.
    tables: u16,
    text: u16,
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
            let tables = machine.user_tables(directory).map(|(_, slot)| slot);
            for frame in tables.chain([directory.start().get()]) {
                users[machine.ram.index(frame)].tables += 1;
            }
        }

        let untouched = (0..self.processes.len()).map(|who| self.audit_process(who, &mut users));
        let untouched = untouched.sum();
        self.audit_pool(&users, untouched);
        check_free_list(self.computer);
        let mut files = self.reference.files.clone();
        let pages = self.reference.processes.iter().flat_map(|memory| memory.pages.values());
        pages
            .filter_map(|page| page.file)
            .for_each(|(name, ..)| files[name as usize - 1].mapped_pages += 1);
        assert!(*machine.files.lock().unwrap() == files, "a file has the wrong bytes or counts");
        for number in 0..4 {
            let expected = self.reference.shmem_count(number);
            assert_eq!(self.computer.shmem_count(number as i32), Ok(expected));
        }
    }

    /// Checks contents, rights and `pmap`, and returns how many pages have no frame yet.
    fn audit_process(&mut self, who: usize, users: &mut [Users]) -> u32 {
        let (machine, memory) = (self.computer.machine(), &self.reference.processes[who]);
        let process = &self.processes[who];
        assert_eq!(process.heap_end(), memory.heap_end);
        check_space(self.computer, process.directory(), memory);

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
            assert!(holds_its_bytes(machine, page, entry), "page {number:#x} has the wrong bytes");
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
            if page.file.is_some() {
                let was_written = page.is_dirty.replace(entry.is_dirty());
                assert!(
                    entry.is_dirty() || !(was_written || is_writable),
                    "a write to {number:#x} would be lost"
                );
                assert!(
                    was_written || !entry.is_dirty() || !self.has_always_deferred,
                    "{number:#x} is saved for nothing"
                );
            }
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
                _ if !page.is_private() => users.text += 1,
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

        let shown = process.regions();
        let is_same = shown.iter().map(fields).eq(regions.iter().map(fields));
        assert!(is_same, "pmap shows {shown:x?}, not {regions:x?}");
        assert_eq!(process.resident_pages(), resident);

        // What an older program is shown.
        let old = self.computer.describe(|| process.directory());
        let as_data = |&it: &pmap_region| pmap_region {
            kind: if it.kind > PMAP_SHARED { PMAP_DATA } else { it.kind },
            ..it
        };
        let first = regions.iter().take(old.regions.len()).map(|region| fields(&as_data(region)));
        assert!(old.regions[..old.region_count as usize].iter().map(fields).eq(first));
        regions.iter().map(|region| region.untouched).sum()
    }

    /// Checks that each frame is free or has the owners that it is said to, and that the promises
    /// are exactly the frames that could yet be needed.
    fn audit_pool(&self, users: &[Users], untouched: u32) {
        let (mut free, mut lent, mut permanent, mut unmapped, mut copies) = (0, 0, 0, 0, 0);
        for (frame, users) in self.computer.machine().ram.frames().zip(users) {
            match (self.computer.usage(frame), [users.tables, users.text, users.private]) {
                (Usage::Free(_), [0, 0, 0]) => free += 1,
                (Usage::Permanent, [0, 0, 0]) => permanent += 1,
                (Usage::Lent, [0, 0, 0]) if self.lent.contains(&frame) => lent += 1,
                (Usage::Lent, [0, 0, 0]) if self.for_sharing.contains(&frame) => {}
                (Usage::Held(1), [0 | 1, 0, 0]) => unmapped += 1,
                (Usage::Held(holders), [0, text, 0]) if holders == text => {}
                (Usage::Held(holders), [0, 0, private]) if holders == private => {
                    assert!(holders == 1 || !users.is_writable, "a write to {frame:x?} would leak");
                    copies += u32::from(holders) - 1;
                }
                (usage, seen) => panic!("{frame:x?} is {usage:?}; tables, text, data: {seen:?}"),
            }
        }
        assert_eq!((lent, permanent), (self.lent.len(), self.permanent));
        let (spaces, tables) =
            (self.processes.len() as u32 + 1, users.iter().map(|users| users.tables));
        let made = tables.map(u32::from).sum::<u32>() + 2 * spaces;
        assert_eq!(unmapped, made, "a frame leaked");
        let needed =
            self.reference.processes.iter().map(Memory::overhead).sum::<u32>() + SPACE_FRAMES;

        let counters = self.computer.counters();
        assert_eq!((counters.total_pages, counters.free_pages), (users.len() as u32, free));
        // A space that overcommits has promises for scratch, in place of those for its pages.
        let for_pages =
            if self.overcommits { SCRATCH_FRAMES * (spaces - 1) } else { untouched + copies };
        assert_eq!(
            counters.reserved_pages,
            for_pages + needed - made,
            "the promises do not add up"
        );
        assert!(self.overcommits || free - counters.reserved_pages == self.reference.available());
    }
}

/// A page with no frame must be all zeros.
fn holds_its_bytes(machine: &Sim, page: &Page, entry: Option<Translation>) -> bool {
    let mut contents = page.contents.borrow_mut();
    let stamp = entry.map_or(0, |entry| machine.ram.stamp(entry.frame()));
    contents.found_in.replace(stamp) == Some(stamp)
        || match entry {
            Some(entry) => machine.ram.holds(entry.frame(), &contents.bytes),
            None => contents.bytes == [0; PAGE as usize],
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
        let next = below.file.map(|(name, offset, is_writable)| (name, offset + PAGE, is_writable));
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
