"""Reads an address space out of a machine state, and says what its process may do.

A page is named by its first address. This file is the specification of rights: it follows the
picture in rustvm/layout.rs and the rules of x86 paging, and shares no code with the library.
"""

from functools import cached_property

from proofs.engine.logic import FALSE, TRUE, Bool, Word, some, word
from proofs.engine.memory import load
from proofs.engine.state import State
from proofs.model.library import Library
from proofs.model.pool import PAGE, Pool, round_down

TABLE_SPAN = 1024 * PAGE
NOTES = 0xFA00_0000
SHARED_PAGES = 4

PRESENT, WRITABLE, USER, ACCESSED_AND_DIRTY, DEFERRED, SHARED_BIT = 1, 2, 4, 0x60, 0x200, 0x400
# The low bits of each kind of entry,
READ_ONLY = PRESENT | USER | ACCESSED_AND_DIRTY
PRIVATE = READ_ONLY | WRITABLE
COPY_ON_WRITE = READ_ONLY | DEFERRED
SHARED = PRIVATE | SHARED_BIT
# and of each kind of slot.
UNUSED, PROMISED, TABLE = 0, DEFERRED, PRIVATE


def round_up(address: Word) -> Word:
    return round_down(address + (PAGE - 1))


def is_kind(entry: Word, *kinds: int) -> Bool:
    return some(entry & PAGE - 1 == kind for kind in kinds)


class Space:
    def __init__(self, library: Library, state: State, directory: Word) -> None:
        self.library, self.state, self.directory = library, state.where(), directory
        self.pool = Pool(library, state)
        self.last_page = word(library.user_top - PAGE)

    def at(self, state: State) -> "Space":
        """The same space at another moment."""
        return Space(self.library, state, self.directory)

    def ram(self, address: Word, size: int = 4) -> Word:
        return self.state.ram.load(address + self.library.kernel_base, size)

    # ---- The tables, as the processor walks them ----

    def slot(self, address: Word) -> Word:
        return self.ram(self.directory + address // TABLE_SPAN * 4)

    def table(self, address: Word) -> Word:
        return round_down(self.slot(address))

    def entry(self, address: Word) -> Word:
        index = (address & TABLE_SPAN - 1) // PAGE
        return self.slot(address).has(PRESENT).choose(self.ram(self.table(address) + index * 4), 0)

    def frame(self, address: Word) -> Word:
        return round_down(self.entry(address))

    def is_ready(self, address: Word, writing: Bool) -> Bool:
        """The processor lets the process make this access, without a fault."""
        rights = self.slot(address) & self.entry(address)
        return rights.has(PRESENT | USER) & writing.implies(rights.has(WRITABLE))

    def in_top_table(self, address: Word) -> Bool:
        return address // TABLE_SPAN == self.last_page // TABLE_SPAN

    # ---- The notes ----

    def note_slot(self, name: str) -> Word:
        return word(NOTES + self.library.notes[name] * TABLE_SPAN)

    def note(self, name: str) -> Word:
        return self.slot(self.note_slot(name))

    @cached_property
    def zeros(self) -> Word:
        return self.note("Zeros")

    @cached_property
    def guard(self) -> Word:
        return self.note("Stack") - PAGE

    @cached_property
    def heap_start(self) -> Word:
        return self.note("HeapStart")

    @cached_property
    def heap_end(self) -> Word:
        return self.note("EvenBreak") | self.note("BreakIsOdd") // 2

    @cached_property
    def top(self) -> Word:
        """The end of the page that holds the break."""
        return round_up(self.heap_end)

    @cached_property
    def resident_end(self) -> Word:
        return self.note("ResidentEnd")

    @cached_property
    def writable_pages(self) -> Word:
        return self.note("TwiceWritablePages") // 2

    @cached_property
    def strings(self) -> Word:
        return self.note("Strings")

    @cached_property
    def strings_used(self) -> Word:
        return self.note("TwiceStringsUsed") // 2

    # ---- The shared pages ----

    @cached_property
    def shared_places(self) -> list[Word]:
        return [self.last_page - n * PAGE for n in range(SHARED_PAGES)]

    def is_shared(self, page: Word) -> Bool:
        return self.entry(page).has(SHARED_BIT)

    @cached_property
    def shared_entries(self) -> list[Word]:
        """The entry at each of those places, or 0 if no shared page is there."""
        return [self.is_shared(page).choose(self.entry(page), 0) for page in self.shared_places]

    def entry_for(self, number: int) -> Word:
        return self.pool.shared_frames[number] | SHARED

    def maps(self, number: int) -> Bool:
        return some(entry == self.entry_for(number) for entry in self.shared_entries)

    @cached_property
    def shared_floor(self) -> Word:
        floor = word(self.library.user_top)
        for page, entry in zip(self.shared_places, self.shared_entries, strict=True):
            floor = (entry != 0).choose(page, floor)
        return floor

    # ---- Rights and contents ----

    def is_user(self, address: Word) -> Bool:
        return address.between(PAGE, self.library.user_top)

    def is_zero_filled(self, page: Word) -> Bool:
        """In the bss, the stack or the heap."""
        return page.between(self.zeros, self.top) & (page != self.guard)

    def is_untouched(self, page: Word) -> Bool:
        return self.is_zero_filled(page) & (self.entry(page) == 0)

    def holds_frame(self, page: Word) -> Bool:
        return self.is_user(page) & is_kind(self.entry(page), PRIVATE, COPY_ON_WRITE, READ_ONLY)

    def holds_writable_frame(self, page: Word) -> Bool:
        return self.is_user(page) & is_kind(self.entry(page), PRIVATE, COPY_ON_WRITE)

    def may_touch(self, address: Word, writing: Bool) -> Bool:
        """The process has the right to make this access, though it may fault first."""
        page = round_down(address)
        granted = self.entry(page).has(PRESENT) & ~(writing & is_kind(self.entry(page), READ_ONLY))
        return self.is_user(page) & (granted | self.is_untouched(page))

    def may_use(self, address: Word, writing: Bool) -> Bool:
        """A system call may use this byte. Unlike the processor, it stops exactly at the break."""
        return self.may_touch(address, writing) & ~address.between(self.heap_end, self.top)

    def contents(self, aligned: Word) -> Word:
        """The word that the process would read. An untouched page is all zeros."""
        page = round_down(aligned)
        stored = self.ram(self.frame(page) | aligned & PAGE - 1)
        return self.entry(page).has(PRESENT).choose(stored, 0)

    def byte(self, address: Word) -> Word:
        return load(self.contents, address, 1)

    def shows_the_same(self, other: "Space", address: Word) -> Bool:
        """The process could not tell the two apart by touching this word."""
        readable = self.may_touch(address, FALSE)
        return (
            readable.iff(other.may_touch(address, FALSE))
            & self.may_touch(address, TRUE).iff(other.may_touch(address, TRUE))
            & readable.implies(self.contents(address & ~3) == other.contents(address & ~3))
        )
