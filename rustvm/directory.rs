//! One process's page tables.
//!
//! The table for the top of user space is always there: on the course's map it maps the kernel's
//! image too. Every other table is made when a page in it is first touched.
//!
//! One spare slot leads to the space's record. The C kernel's `pgdir` is then the whole handle, and
//! `struct proc` needs no new field.

use core::iter::from_fn;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use crate::address::UserRange;
use crate::contract::RUSTVM_USER_TOP;
use crate::entry::{Entry, Mapping, Slot, TABLE_SPAN, entry_index, slot_index};
use crate::kernel_map::RECORD_SLOT;
use crate::pool::{Fresh, Pool};
use crate::{Frame, Machine, Table, Vm};

const LAST_BYTE: u32 = RUSTVM_USER_TOP - 1;

pub struct Directory<'v, M> {
    machine: &'v M,
    frame: Frame,
    slots: &'v Table,
}

impl<'v, M: Machine> Directory<'v, M> {
    /// Tables that map the kernel and no user page.
    pub fn new(vm: &'v Vm<M>, [frame, top]: [Fresh; 2], record: Frame) -> Self {
        let directory = Self::open(&vm.machine, frame.copy_of(vm.kernel_directory(), &vm.machine));
        let top = match Slot::read(directory.slot(LAST_BYTE)) {
            Slot::Table(kernels) => top.copy_of(kernels, &vm.machine),
            _ => top.zeroed(&vm.machine),
        };
        Slot::Table(top).write(directory.slot(LAST_BYTE));
        // A frame's address has its lowest bit clear, so the processor ignores this slot.
        directory.slot(RECORD_SLOT).store(record.start().get(), Relaxed);
        directory
    }

    /// The tables whose directory is in `frame`.
    #[inline]
    pub fn open(machine: &'v M, frame: Frame) -> Self {
        Self { machine, frame, slots: machine.table(frame) }
    }

    /// Frees the frames that `new` was given. The user pages must have gone already.
    pub fn free(&self, pool: &Pool) {
        pool.give_back(self.record());
        if let Slot::Table(top) = Slot::read(self.slot(LAST_BYTE)) {
            pool.give_back(top);
        }
        pool.give_back(self.frame);
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    #[inline]
    #[expect(clippy::disallowed_methods, reason = "`new` wrote the slot from a frame")]
    pub fn record(&self) -> Frame {
        Frame::containing(self.slot(RECORD_SLOT).load(Relaxed))
    }

    #[inline]
    pub fn slot(&self, address: u32) -> &'v AtomicU32 {
        &self.slots[slot_index(address)]
    }

    /// The slots that cover a range, but for the top one, which always has its table.
    pub fn optional_slots(&self, range: UserRange) -> &'v [AtomicU32] {
        if slot_index(LAST_BYTE) == 0 {
            return &[];
        }
        let end = slot_index(range.end().get() + TABLE_SPAN - 1).min(slot_index(LAST_BYTE));
        let slots = self.slots.get(slot_index(range.start().get())..end);
        slots.filter(|_| range.size() > 0).unwrap_or_default()
    }

    /// The entries of the top table that are for user space.
    pub fn top_entries(&self) -> &'v [AtomicU32] {
        let Slot::Table(top) = Slot::read(self.slot(LAST_BYTE)) else { return &[] };
        &self.machine.table(top)[..=entry_index(LAST_BYTE)]
    }

    /// What the tables say of an address below `USERTOP`, if its page has a frame.
    #[inline]
    pub fn get(&self, address: u32) -> Option<Mapping> {
        let Slot::Table(frame) = Slot::read(self.slot(address)) else { return None };
        Entry(&self.machine.table(frame)[entry_index(address)]).get()
    }

    /// The parts of a range that have tables, each with its entries.
    pub fn runs(&self, range: UserRange) -> impl Iterator<Item = (UserRange, &'v [AtomicU32])> {
        let (mut at, end) = (range.start(), range.end());
        from_fn(move || {
            while at < end {
                let run = at.until(end).first_block(TABLE_SPAN);
                let [first, last] = [at.get(), run.end().get() - 1];
                at = run.end();
                if let Slot::Table(frame) = Slot::read(self.slot(first)) {
                    let table = self.machine.table(frame);
                    return Some((run, &table[entry_index(first)..entry_index(last) + 1]));
                }
            }
            None
        })
    }
}
