"""Reads an address space out of a machine state, and says what its process may do.

A page is named by its first address. This file is the specification of rights: it follows the
picture in rustvm/record.rs and the rules of x86 paging, and shares no code with the library.
"""

from functools import cached_property

from proofs.engine.logic import FALSE, TRUE, Bool, Word, some, word
from proofs.engine.memory import load
from proofs.engine.solver import Solver
from proofs.engine.state import State
from proofs.model.library import Library
from proofs.model.pool import PAGE, Pool, round_down
from proofs.model.rows import FILE, GAP, GUARD, HEAP, PRIVATE, RIGHTS, USER, WRITABLE, Rows

TABLE_SPAN = 1024 * PAGE
RECORD_SLOT = 0xFA00_0000
SHARED_PAGES = 4
PLACES = tuple(f"shared_page_{n}" for n in range(SHARED_PAGES))
FIELDS = (
    *("heap_start", "heap_end", "plain_start", "plain_end", "touched_end", "charged_pages"),
    *("tables", "had_shared_maps", "overcommits", "scratch", "threads", "lock", "ceiling"),
    *("starved_at", "strings", "strings_used", *PLACES),
)

PRESENT, ACCESSED, DIRTY = 1, 0x20, 0x40
# The low bits of each kind of slot.
UNUSED, PROMISED, TABLE = 0, 0x200, PRESENT | RIGHTS | ACCESSED | DIRTY


def round_up(address: Word) -> Word:
    return round_down(address + (PAGE - 1))


def is_kind(entry: Word, *kinds: int) -> Bool:
    return some(entry & PAGE - 1 == kind for kind in kinds)


class Tables:
    """Page tables, as the processor walks them."""

    def __init__(self, library: Library, state: State, directory: Word) -> None:
        self.library, self.state, self.directory = library, state.where(), directory
        self.pool = Pool(library, state)
        self.last_page = word(library.user_top - PAGE)

    def ram(self, address: Word, size: int = 4) -> Word:
        return self.state.ram.load(address + self.library.kernel_base, size)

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

    def is_user(self, address: Word) -> Bool:
        return address.between(PAGE, self.library.user_top)


class Space(Tables):
    def __init__(self, tables: Tables, record: Word, rows: Rows) -> None:
        super().__init__(tables.library, tables.state, tables.directory)
        self.record, self.rows = record, rows

    @staticmethod
    def of(tables: Tables, solver: Solver) -> "Space":
        record = tables.table(word(RECORD_SLOT))
        return Space(tables, record, Rows(tables.library, solver, tables.state, record))

    def at(self, state: State) -> "Space":
        """The same space at another moment, if its list is the same. That must be claimed."""
        return Space(Tables(self.library, state, self.directory), self.record, self.rows)

    def relisted(self) -> "Space":
        """With the list as it is at this moment."""
        return Space(
            self, self.record, Rows(self.library, self.rows.solver, self.state, self.record)
        )

    # ---- The record ----

    def field(self, name: str) -> Word:
        return self.ram(self.record | 4 * FIELDS.index(name))

    @cached_property
    def heap_start(self) -> Word:
        return self.field("heap_start")

    @cached_property
    def heap_end(self) -> Word:
        return self.field("heap_end")

    @cached_property
    def top(self) -> Word:
        """The end of the page that holds the break."""
        return round_up(self.heap_end)

    @cached_property
    def touched_end(self) -> Word:
        return self.field("touched_end")

    @cached_property
    def charged_pages(self) -> Word:
        return self.field("charged_pages")

    @cached_property
    def strings(self) -> Word:
        return round_down(self.field("strings"))

    @cached_property
    def strings_used(self) -> Word:
        return self.field("strings_used")

    @cached_property
    def floor(self) -> Word:
        """The end of the gap above the break."""
        row = self.rows.of(self.top)
        is_gap = (self.top < self.library.user_top) & (self.rows.kind(row) == HEAP)
        return is_gap.choose(self.rows.end(row), self.top)

    @cached_property
    def top_pages(self) -> list[Word]:
        """Where shared pages go, if no map is in the way."""
        return [self.last_page - n * PAGE for n in range(SHARED_PAGES)]

    # ---- Regions, rights and contents ----

    def kind(self, page: Word) -> Word:
        """In the list, the heap goes on above the break."""
        kind = self.rows.kind(self.rows.of(page))
        return (~self.is_user(page) | (kind == HEAP) & (page >= self.top)).choose(GAP, kind)

    def flags(self, page: Word) -> Word:
        """The bits that its region gives to a page's entry."""
        bits = self.rows.contents(self.rows.of(page)) & (RIGHTS | PRIVATE | FILE)
        return (self.kind(page) == GAP).choose(0, bits)

    def has_page(self, page: Word) -> Bool:
        return (self.kind(page) != GAP) & (self.kind(page) != GUARD)

    def is_untouched(self, page: Word) -> Bool:
        return self.has_page(page) & (self.entry(page) == 0)

    def holds_frame(self, page: Word) -> Bool:
        return self.is_user(page) & self.entry(page).has(PRESENT)

    def holds_private_frame(self, page: Word) -> Bool:
        return self.is_user(page) & self.entry(page).has(PRESENT | PRIVATE)

    def holds_common_frame(self, page: Word) -> Bool:
        return self.is_user(page) & (self.entry(page) & (PRESENT | PRIVATE) == PRESENT)

    def may_touch(self, address: Word, writing: Bool) -> Bool:
        """The process has the right to make this access, though it may fault first."""
        flags = self.flags(round_down(address))
        return flags.has(USER) & writing.implies(flags.has(WRITABLE))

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
        """Touching this word could not tell the two apart, now or with other rights."""
        page = round_down(address)
        return (
            self.has_page(page).iff(other.has_page(page))
            & self.may_touch(address, FALSE).iff(other.may_touch(address, FALSE))
            & self.may_touch(address, TRUE).iff(other.may_touch(address, TRUE))
            & self.has_page(page).implies(
                self.contents(address & ~3) == other.contents(address & ~3)
            )
        )
