//! One process's page tables, and the notes that travel with them.
//!
//! A process owns three frames beside its pages: a directory, the first page table, and a page for
//! the strings of the current system call. The first table cannot be the kernel's, because user
//! space and the kernel's image share the first 4 MiB.
//!
//! The processor ignores a directory entry whose lowest bit is clear, so a few spare entries hold
//! the notes. The C kernel's `pgdir` is then the whole handle, and `struct proc` needs no new field.

use core::sync::atomic::Ordering::Relaxed;

use crate::address::{UserAddr, UserRange};
use crate::entry::{Flags, Mapping};
use crate::pool::Pool;
use crate::{Frame, Machine, Result, Table, UserPage, Vm};

/// Each note's slot in the directory. They fall at 2 GiB, where nothing is mapped.
#[derive(Clone, Copy)]
enum Note {
    HeapStart = 512,
    HeapEnd,
    Strings,
    StringsUsed,
}

pub struct Directory<'v> {
    frame: Frame,
    entries: &'v Table,
    first_table: &'v Table,
}

impl<'v> Directory<'v> {
    /// Tables that map the kernel and no user page.
    pub fn new<M: Machine>(vm: &'v Vm<M>, pool: &Pool) -> Result<Self> {
        let owned = [pool.allocate()?, pool.allocate()?, pool.allocate()?];
        let [frame, table, strings] = owned.map(|frame| frame.keep());

        vm.machine.copy(frame, vm.kernel_directory());
        vm.machine.copy(table, vm.kernel_table(0));
        let first_entry = Flags::WRITABLE.union(Flags::USER).entry(table);
        vm.machine.table(frame)[0].store(first_entry, Relaxed);

        let directory = Self::open(&vm.machine, frame);
        directory.set_note(Note::Strings, strings.start().get());
        directory.set_heap(UserRange::EMPTY);
        Ok(directory)
    }

    /// The tables whose directory is in `frame`.
    pub fn open(machine: &'v impl Machine, frame: Frame) -> Self {
        let entries = machine.table(frame);
        let first_table = machine.table(Frame::containing(entries[0].load(Relaxed)));
        Self { frame, entries, first_table }
    }

    /// Frees the three frames. The user pages must have gone already.
    pub fn free(&self, pool: &Pool) {
        pool.release(self.strings());
        pool.release(Frame::containing(self.entries[0].load(Relaxed)));
        pool.release(self.frame);
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    pub fn get(&self, page: UserPage) -> Mapping {
        Mapping::decode(self.first_table[page.number()].load(Relaxed))
    }

    /// The caller holds the lock, and flushes the TLB if the old entry was present.
    pub fn set(&self, page: UserPage, mapping: Mapping) {
        self.first_table[page.number()].store(mapping.encode(), Relaxed);
    }

    /// The heap starts on a page boundary and ends at the break. Only shared pages lie above it.
    pub fn heap(&self) -> UserRange {
        let address = |note| UserAddr::new(self.note(note)).expect("the directory is damaged");
        address(Note::HeapStart).until(address(Note::HeapEnd))
    }

    /// The break as a bare number, which is all that a pointer check needs.
    pub fn heap_end(&self) -> u32 {
        self.note(Note::HeapEnd)
    }

    pub fn set_heap(&self, heap: UserRange) {
        self.set_note(Note::HeapStart, heap.start().get());
        self.set_note(Note::HeapEnd, heap.end().get());
    }

    /// Every page below the break.
    pub fn own_pages(&self) -> impl Iterator<Item = UserPage> + use<> {
        UserAddr::BASE.until(self.heap().end()).pages()
    }

    /// The shared pages that are mapped, from the top down.
    pub fn shared_pages(&self) -> impl Iterator<Item = (UserPage, Frame)> {
        UserRange::ALL.pages().rev().map_while(|page| match self.get(page) {
            Mapping::Shared(frame) => Some((page, frame)),
            _ => None,
        })
    }

    /// The frame that strings are copied into.
    pub fn strings(&self) -> Frame {
        Frame::containing(self.note(Note::Strings))
    }

    pub fn strings_used(&self) -> u32 {
        self.note(Note::StringsUsed)
    }

    pub fn set_strings_used(&self, bytes: u32) {
        self.set_note(Note::StringsUsed, bytes);
    }

    fn note(&self, note: Note) -> u32 {
        self.entries[note as usize].load(Relaxed) >> 1
    }

    fn set_note(&self, note: Note, value: u32) {
        self.entries[note as usize].store(value << 1, Relaxed);
    }
}
