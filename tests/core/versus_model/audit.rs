//! What must be true after every step. The page tables are read as the processor reads them, so
//! looking causes no fault and changes nothing that the core can see.

use rustvm::contract::{
    PMAP_GUARD, PMAP_HEAP, PMAP_READ, PMAP_SHARED, PMAP_TEXT, PMAP_WRITE, pmap_region,
};
use rustvm::{Access, Frame, Usage};

use super::World;
use super::assumptions::{check_free_list, check_space};
use super::reference::{Memory, Page};
use crate::sim::{Mode, PAGE, SPACE_FRAMES, Sim, Translation, USERTOP};

/// Who was seen to use one frame.
#[derive(Clone, Copy, Default)]
struct Users {
    /// As a directory or page table, as text, and as a page that the process may write.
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
        let mut regions = Vec::new();
        for (&number, page) in &memory.pages {
            let entry = present.next_if(|&(next, _)| next == number).map(|(_, entry)| entry);
            let region = extend(&mut regions, page.kind, number * PAGE);
            if page.kind == PMAP_HEAP {
                region.end = region.end.min(memory.heap_end);
            }
            if page.kind == PMAP_GUARD {
                assert_eq!(entry, None, "the guard page is mapped");
                continue;
            }
            assert!(holds_its_bytes(machine, page, entry), "page {number:#x} has the wrong bytes");
            let Some(entry) = entry else {
                assert!(page.is_private(), "page {number:#x} is missing");
                region.untouched += 1;
                continue;
            };

            assert!(entry.allows(Mode::User, Access::Read));
            assert_eq!(entry.cache_control(), (false, false));
            let is_writable = entry.allows(Mode::Kernel, Access::Write);
            let users = &mut users[machine.ram.index(entry.frame())];
            let usage = self.computer.usage(Frame::containing(entry.frame()));
            match page.kind {
                PMAP_SHARED => {
                    let shared = memory.shared[(USERTOP / PAGE - 1 - number) as usize];
                    let frame = *self.shared_frames[shared].get_or_insert(entry.frame());
                    assert_eq!(
                        (entry.frame(), usage, is_writable),
                        (frame, Usage::Permanent, true)
                    );
                    region.shared_number = shared as u32;
                    region.shared_count = self.reference.shmem_count(shared);
                }
                PMAP_TEXT => {
                    assert!(!is_writable, "the text in page {number:#x} can be written");
                    users.text += 1;
                }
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
        let made = tables.map(u32::from).sum::<u32>() + spaces;
        assert_eq!(unmapped, made, "a frame leaked");
        let needed =
            self.reference.processes.iter().map(Memory::overhead).sum::<u32>() + SPACE_FRAMES;

        let counters = self.computer.counters();
        assert_eq!((counters.total_pages, counters.free_pages), (users.len() as u32, free));
        assert_eq!(
            counters.reserved_pages,
            untouched + copies + needed - made,
            "the promises do not add up"
        );
        assert_eq!(free - counters.reserved_pages, self.reference.available());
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
fn extend(regions: &mut Vec<pmap_region>, kind: u32, start: u32) -> &mut pmap_region {
    let continues = regions.last().is_some_and(|last| (last.kind, last.end) == (kind, start));
    if !continues || kind == PMAP_SHARED {
        let read = if kind == PMAP_GUARD { 0 } else { PMAP_READ };
        let write = if kind == PMAP_GUARD || kind == PMAP_TEXT { 0 } else { PMAP_WRITE };
        regions.push(pmap_region { start, kind, rights: read | write, ..Default::default() });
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
