//! One process's page tables, and the notes that travel with them.
//!
//! A process always owns three frames: a directory, a page for the strings of the current system
//! call, and the table for the top of user space. That table maps the shared pages, and on the
//! course's map the kernel's image too. Every other table is made when a page in it is first touched.
//!
//! The processor ignores a slot whose lowest bit is clear, so a few spare slots hold the notes, as
//! even numbers. The C kernel's `pgdir` is then the whole handle, and `struct proc` needs no new field.

use core::ops::Range;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use crate::address::{UserAddr, UserRange};
use crate::contract::{RUSTVM_SHARED_PAGES, RUSTVM_USER_TOP};
use crate::entry::{Entry, Mapping, Slot, TABLE_SPAN, entry_index, slot_index};
use crate::kernel_map::NOTES;
use crate::layout::Layout;
use crate::pool::{Fresh, Pool};
use crate::{Frame, Machine, PAGE_SIZE, Table, UserPage, Vm};

/// How many frames `Directory::new` takes.
pub const OWN_FRAMES: u32 = 3;
const LAST_BYTE: u32 = RUSTVM_USER_TOP - 1;

#[derive(Clone, Copy)]
enum Note {
    Zeros,
    Stack,
    HeapStart,
    /// The break is this, plus 1 if `BreakIsOdd` is not 0.
    EvenBreak,
    BreakIsOdd,
    /// Above this, only shared pages have frames.
    ResidentEnd,
    TwiceWritablePages,
    TwiceStringsUsed,
    /// The address of the strings' frame.
    Strings,
}

pub struct Directory<'v, M> {
    machine: &'v M,
    frame: Frame,
    slots: &'v Table,
}

impl<'v, M: Machine> Directory<'v, M> {
    /// Tables that map the kernel and no user page.
    pub fn new(vm: &'v Vm<M>, [frame, top, strings]: [Fresh; OWN_FRAMES as usize]) -> Self {
        let directory = Self::open(&vm.machine, frame.copy_of(vm.kernel_directory(), &vm.machine));
        let top = match Slot::read(directory.slot(LAST_BYTE)) {
            Slot::Table(kernels) => top.copy_of(kernels, &vm.machine),
            _ => top.zeroed(&vm.machine),
        };
        Slot::Table(top).write(directory.slot(LAST_BYTE));
        directory.set_note(Note::Strings, strings.stale().start().get());
        directory.set_layout(Layout::EMPTY);
        directory
    }

    /// The tables whose directory is in `frame`.
    #[inline]
    pub fn open(machine: &'v M, frame: Frame) -> Self {
        Self { machine, frame, slots: machine.table(frame) }
    }

    /// Frees the three frames. The user pages must have gone already.
    pub fn free(&self, pool: &Pool) {
        pool.release(self.strings());
        if let Slot::Table(top) = Slot::read(self.slot(LAST_BYTE)) {
            pool.release(top);
        }
        pool.release(self.frame);
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    #[inline]
    pub fn slot(&self, address: u32) -> &'v AtomicU32 {
        &self.slots[slot_index(address)]
    }

    /// The slots that cover a range, but for the top one, which always has its table.
    pub fn optional_slots(&self, range: UserRange) -> &'v [AtomicU32] {
        let end = slot_index(range.end().get() + TABLE_SPAN - 1).min(slot_index(LAST_BYTE));
        let slots = self.slots.get(slot_index(range.start().get())..end);
        slots.filter(|_| range.size() > 0).unwrap_or_default()
    }

    /// The table that covers an address, if it has been made.
    #[inline]
    pub fn table(&self, address: u32) -> Option<&'v Table> {
        let Slot::Table(frame) = Slot::read(self.slot(address)) else { return None };
        Some(self.machine.table(frame))
    }

    #[inline]
    pub fn get(&self, page: UserPage) -> Mapping {
        let at = page.address();
        match self.table(at).map(|table| Entry(&table[entry_index(at)]).get()) {
            Some(Mapping::Absent) | None => match at {
                _ if !(self.note(Note::Zeros)..self.heap_end()).contains(&at) => Mapping::Absent,
                _ if at + PAGE_SIZE == self.note(Note::Stack) => Mapping::Guard,
                _ => Mapping::Untouched,
            },
            Some(resident) => resident,
        }
    }

    /// The parts of a range below the break that can have frames, a table at a time, with their
    /// entries. Work that goes by these costs what was touched, however large the range.
    pub fn runs(&self, range: UserRange) -> impl Iterator<Item = (UserRange, &'v [AtomicU32])> {
        let resident = UserAddr::BASE.until(self.address(Note::ResidentEnd));
        range.within(resident).split(TABLE_SPAN).filter_map(|run| {
            let at = run.start().get();
            Some((run, &self.table(at)?[entry_index(at)..][..run.page_count() as usize]))
        })
    }

    /// Records that a page which ends here has a frame.
    #[inline]
    pub fn note_resident(&self, end: UserAddr) {
        if end.get() > self.note(Note::ResidentEnd) {
            self.set_note(Note::ResidentEnd, end.get());
        }
    }

    /// The entry of a page that lies where shared pages can.
    pub fn top_entry(&self, page: UserPage) -> Entry<'v> {
        Entry(
            &self.table(LAST_BYTE).expect("the top table is missing")[entry_index(page.address())],
        )
    }

    /// The shared pages that are mapped, from the top down.
    pub fn shared_pages(&self) -> impl Iterator<Item = (UserPage, Frame)> {
        let places = UserRange::ALL.pages().rev().take(RUSTVM_SHARED_PAGES as usize);
        places.map_while(|page| match self.top_entry(page).get() {
            Mapping::Shared(frame) => Some((page, frame)),
            _ => None,
        })
    }

    /// The start of the lowest shared page, or `USERTOP`.
    pub fn shared_floor(&self) -> UserAddr {
        self.shared_pages().last().map_or(UserAddr::TOP, |(page, _)| page.start())
    }

    pub fn layout(&self) -> Layout {
        let heap = self.address(Note::HeapStart).until(UserAddr::nearest(self.heap_end()));
        Layout { zeros: self.address(Note::Zeros), stack: self.address(Note::Stack), heap }
    }

    /// The pages above the new break must have gone already.
    pub fn set_layout(&self, layout: Layout) {
        let end = layout.heap.end();
        self.set_note(Note::Zeros, layout.zeros.get());
        self.set_note(Note::Stack, layout.stack.get());
        self.set_note(Note::HeapStart, layout.heap.start().get());
        self.set_note(Note::EvenBreak, end.get() & !1);
        self.set_note(Note::BreakIsOdd, end.get() % 2 * 2);
        self.set_note(Note::ResidentEnd, self.note(Note::ResidentEnd).min(end.round_up().get()));
    }

    #[inline]
    pub fn heap_end(&self) -> u32 {
        self.note(Note::EvenBreak) | (self.note(Note::BreakIsOdd) / 2)
    }

    /// The stack and the heap, less the last byte if the break is odd.
    #[inline]
    pub fn stack_and_heap(&self) -> Range<u32> {
        self.note(Note::Stack)..self.note(Note::EvenBreak)
    }

    /// How many pages below the break the process may write. Each costs a frame or a promise.
    pub fn writable_pages(&self) -> u32 {
        self.note(Note::TwiceWritablePages) / 2
    }

    pub fn set_writable_pages(&self, count: u32) {
        self.set_note(Note::TwiceWritablePages, count * 2);
    }

    /// The frame that strings are copied into.
    #[expect(clippy::disallowed_methods, reason = "`new` wrote the note from a frame")]
    pub fn strings(&self) -> Frame {
        Frame::containing(self.note(Note::Strings))
    }

    pub fn strings_used(&self) -> u32 {
        self.note(Note::TwiceStringsUsed) / 2
    }

    pub fn set_strings_used(&self, bytes: u32) {
        self.set_note(Note::TwiceStringsUsed, bytes * 2);
    }

    fn address(&self, note: Note) -> UserAddr {
        UserAddr::nearest(self.note(note))
    }

    #[inline]
    fn note(&self, note: Note) -> u32 {
        self.slots[slot_index(NOTES) + note as usize].load(Relaxed)
    }

    #[inline]
    fn set_note(&self, note: Note, even_value: u32) {
        self.slots[slot_index(NOTES) + note as usize].store(even_value, Relaxed);
    }
}
