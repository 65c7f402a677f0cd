"""Reads an address space out of a machine state, and says what its process may do.

A page is named by its first address. This file is the specification of rights: it follows the
picture in rustvm/space/mod.rs and the rules of x86 paging, and shares no code with the library.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from proofs.engine.logic import FALSE, TRUE, Bool, Word, count, every, some, word
from proofs.engine.memory import Write, load
from proofs.engine.state import State
from proofs.model.layout import LAYOUT
from proofs.model.library import Library
from proofs.model.pool import PAGE, Pool, round_down
from proofs.model.ram import Name, read
from proofs.model.rows import (
    DATA,
    FILE_MAP,
    GAP,
    GUARD,
    HEAP,
    PRIVATE_MAP,
    RIGHTS,
    STACK,
    USER,
    WRITABLE,
    Rows,
    is_any,
    rights_in,
)

TABLE_SPAN = 1024 * PAGE
STATE_PDE = 0xFA00_0000

PRESENT, ACCESSED, DIRTY = 1, 0x20, 0x40
USED = ACCESSED | DIRTY
PRIVATE, FILE, WRITE_PROTECTED = 0x200, 0x400, 0x800
# The low bits of each kind of PDE.
UNUSED, RESERVED, TABLE = 0, 0x200, PRESENT | RIGHTS


def round_up(address: Word) -> Word:
    return round_down(address + (PAGE - 1))


def is_kind(entry: Word, *kinds: int) -> Bool:
    """The processor may have set a PDE's accessed bit."""
    return some(entry & PAGE - 1 & ~ACCESSED == kind for kind in kinds)


def table_start(address: Word) -> Word:
    return round_down(address) & -TABLE_SPAN


def set_field(state: State, name: str, value: Word) -> None:
    write = Write.of(word(LAYOUT.offsets[name]), value)
    state.memories["fields"] = state.memories["fields"].after(write)


class Span(NamedTuple):
    """The addresses from `start` up to, but not including, `end`."""

    start: Word
    end: Word

    def holds(self, address: Word) -> Bool:
        return address.between(self.start, self.end)

    @property
    def pages(self) -> Word:
        return (self.end - self.start) // PAGE


class Caller(NamedTuple):
    """The thread that makes the call. The first thread's state is part of the space's. The kernel
    holds that of any other, and the memory "fields" has it under keys that are higher by `PAGE`."""

    pointer: Word
    """What the kernel's `current` gives, which may be null."""
    frame: Word
    """The kernel's frame that it leads to."""
    is_added: Bool
    """It is not the first thread."""
    string_page: Word
    """Its page for strings, if so."""


class Tables:
    """Page tables, as the processor walks them."""

    def __init__(self, library: Library, state: State, directory: Word) -> None:
        self.library, self.state, self.directory = library, state.where(), directory
        self.pool = Pool(library, state)
        self.last_page = word(library.user_top - PAGE)
        self.top_start = table_start(self.last_page)
        self._words: dict[tuple[int, int], Word] = {}

    def word(self, frame: Word, offset: Word, name: Name | None = None) -> Word:
        if (frame.key, offset.key) not in self._words:
            self._words[frame.key, offset.key] = read(self.state, frame, offset, name)
        return self._words[frame.key, offset.key]

    def pde(self, address: Word) -> Word:
        first = table_start(address)
        return self.word(self.directory, first >> 20, Name("pdes", word(0), first))

    def table(self, address: Word) -> Word:
        return round_down(self.pde(address))

    def entry(self, address: Word) -> Word:
        page = round_down(address)
        name = Name("entries", table_start(page), page)
        stored = self.word(self.table(page), (page & TABLE_SPAN - 1) >> 10, name)
        return self.pde(page).has(PRESENT).choose(stored, 0)

    def frame(self, address: Word) -> Word:
        return round_down(self.entry(address))

    def is_ready(self, address: Word, writing: Bool) -> Bool:
        """The processor lets the process make this access, without a fault."""
        rights = self.pde(address) & self.entry(address)
        return rights.has(PRESENT | USER) & writing.implies(rights.has(WRITABLE))

    def in_top_table(self, address: Word) -> Bool:
        return table_start(address) == self.top_start

    def is_user(self, address: Word) -> Bool:
        return address.between(PAGE, self.library.user_top)


class Space(Tables):
    def __init__(
        self,
        library: Library,
        state: State,
        directory: Word,
        state_frame: Word,
        caller: Caller | None = None,
    ) -> None:
        super().__init__(library, state, directory)
        self.state_frame, self.caller = state_frame, caller

    def at(self, state: State) -> Space:
        """The same space at another moment."""
        return Space(self.library, state, self.directory, self.state_frame, self.caller)

    # ---- The fields of `State` ----

    def field(self, name: str) -> Word:
        """What each thread has to itself is the caller's."""
        offset = LAYOUT.offsets[name]
        own = self.word(self.state_frame, word(offset))
        if self.caller and offset in LAYOUT.first_thread:
            return self.caller.is_added.choose(
                self.state.memories["fields"].load(PAGE + offset), own
            )
        return own

    def take_fields(self, other: Space, names: Iterable[str]) -> None:
        """Once fields are known to equal the other's, the solver is faster if they read alike."""
        for name in names:
            self._words[self.state_frame.key, LAYOUT.offsets[name]] = other.field(name)

    def set_callers_field(self, state: State, name: str, value: Word) -> None:
        assert self.caller
        old, offset = state.memories["fields"], LAYOUT.offsets[name]
        added, first = (old.after(Write.of(word(at), value)) for at in (PAGE + offset, offset))
        state.memories["fields"] = added.merge(self.caller.is_added, first)

    @cached_property
    def rows(self) -> Rows:
        def word_at(offset: Word, key: Word) -> Word:
            return self.word(self.state_frame, offset, Name("list", word(0), key))

        return Rows(word_at, self.library.user_top)

    @property
    def has_threads(self) -> Bool:
        return self.field("threads") != 0

    @property
    def overcommits(self) -> Bool:
        return self.field("overcommits") != 0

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
    def resident_end(self) -> Word:
        return self.field("resident_end")

    @cached_property
    def accounted_pages(self) -> Word:
        return self.field("accounted_pages")

    @cached_property
    def strings(self) -> Word:
        return round_down(self.field("strings"))

    @cached_property
    def first_threads_strings(self) -> Word:
        return round_down(self.word(self.state_frame, word(LAYOUT.offsets["strings"])))

    @cached_property
    def strings_used(self) -> Word:
        return self.field("strings_used")

    # ---- Regions, rights and contents ----

    def listed(self, page: Word) -> Word:
        """The contents of the row that holds a page: see regions.py."""
        return self.state.memories["contents"].word_at(page)

    def file(self, page: Word) -> Word:
        return self.state.memories["files"].word_at(page)

    def is_listed_as(self, page: Word, contents: Word, file: Word) -> Bool:
        return (self.listed(page) == contents) & (self.file(page) == file)

    def is_in_mid_row(self, boundary: Word) -> Bool:
        """A change that starts or ends here would cut a row in two."""
        is_alike = self.is_listed_as(boundary - PAGE, self.listed(boundary), self.file(boundary))
        return boundary.between(2 * PAGE, self.library.user_top) & is_alike

    def rows_if_cut(self, span: Span) -> Word:
        return self.rows.count + count(map(self.is_in_mid_row, span))

    def kind(self, page: Word) -> Word:
        return self.is_user(page).choose(self.listed(page) & 0xFF, GAP)

    def rights(self, page: Word) -> Word:
        return self.is_user(page).choose(rights_in(self.listed(page)), 0)

    def is_private(self, page: Word) -> Bool:
        return is_any(self.kind(page), DATA, STACK, HEAP, PRIVATE_MAP)

    def flags(self, page: Word) -> Word:
        """The bits that its region gives to a page's entry."""
        is_a_files = self.kind(page) == FILE_MAP
        return self.rights(page) & RIGHTS | self.is_private(page).choose(
            PRIVATE, is_a_files.choose(FILE, 0)
        )

    def has_page(self, page: Word) -> Bool:
        return (self.kind(page) != GAP) & (self.kind(page) != GUARD)

    def has_own_page(self, page: Word) -> Bool:
        """Its frame comes from the pool, and not from the page cache."""
        return self.has_page(page) & (self.kind(page) != FILE_MAP)

    def waits_for_zeros(self, page: Word) -> Bool:
        return self.has_own_page(page) & (self.entry(page) == 0)

    def is_untouched(self, page: Word) -> Bool:
        return self.has_page(page) & (self.entry(page) == 0)

    def holds_frame(self, page: Word) -> Bool:
        return self.is_user(page) & self.entry(page).has(PRESENT)

    def holds_private_frame(self, page: Word) -> Bool:
        return self.is_user(page) & self.entry(page).has(PRESENT | PRIVATE)

    def holds_common_frame(self, page: Word) -> Bool:
        """Text, or a shared page or map that has no file."""
        return self.is_user(page) & (self.entry(page) & (PRESENT | PRIVATE | FILE) == PRESENT)

    def holds_file(self, page: Word) -> Bool:
        """Its entry leads to a frame of the page cache."""
        return self.is_user(page) & self.entry(page).has(PRESENT | FILE)

    def maps_cached(self, page: Word, frame: Word) -> Bool:
        return self.holds_file(page) & (self.frame(page) == frame)

    def may_touch(self, address: Word, writing: Bool) -> Bool:
        """The process has the right to make this access, though it may fault first."""
        flags = self.rights(round_down(address))
        return flags.has(USER) & writing.implies(flags.has(WRITABLE))

    def may_use(self, address: Word, writing: Bool) -> Bool:
        """A system call may use this byte. Unlike the processor, it stops exactly at the break."""
        return self.may_touch(address, writing) & ~address.between(self.heap_end, self.top)

    def contents(self, aligned: Word) -> Word:
        """The word that the process would read. An untouched page is all zeros, unless it is a
        file's: the page cache's frame is then kept among the bytes too."""
        page = round_down(aligned)
        stored = self.word(self.frame(page), aligned & PAGE - 1, Name("bytes", page, aligned))
        cached = (self.kind(page) == FILE_MAP).choose(
            self.state.memories["bytes"].word_at(aligned), 0
        )
        return self.entry(page).has(PRESENT).choose(stored, cached)

    def byte(self, address: Word) -> Word:
        return load(self.contents, address, 1)

    def shows_the_same(self, other: Space, address: Word) -> Bool:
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


def is_pages(space: Space, span: Span) -> Bool:
    """Whole pages of user space, or none."""
    in_order = span.start.between(PAGE, span.end + 1) & (span.end <= space.library.user_top)
    return in_order & every(bound == round_down(bound) for bound in span)
