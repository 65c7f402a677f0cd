"""RAM, as separate memories: one for each use that a frame has when the call begins.

No frame has two uses, so a write to one of these memories cannot change another, and the solver
need not show that again for each access. A pointer is traced back to the words that it was computed
from, which name the frames that it may lead to. That is only a guess, and each access checks it.

A frame of the page cache is the exception: its bytes are kept once for each page that maps it. No
call may write to those, so it does no harm that the solver is not told that the copies are equal.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from bitwuzla import Kind, Term

from proofs.engine.logic import FALSE, TRUE, Bool, Word, word
from proofs.engine.state import State
from proofs.model.pool import PAGE
from proofs.model.rows import key_of, offset_of

SHIFTS = {"pdes": 20, "entries": 10, "kernel pdes": 20, "kernel entries": 10}
"""A PDE or an entry is kept under the first address that it covers."""


@dataclass(frozen=True, eq=False)
class Home:
    """A frame, or a part of one, and where its words are kept."""

    memory: str
    frame: Word
    exists: Bool = TRUE
    base: Word = field(default_factory=lambda: word(0))
    offsets: range = range(PAGE)
    start: int | None = None
    """The number of the `Start` that it belongs to, unless it lasts through all of them."""

    def key(self, offset: Word) -> Word:
        if self.memory == "list":
            return key_of(offset)
        shift = SHIFTS.get(self.memory)
        return self.base | (offset << shift if shift else offset)

    def offset(self, key: int, base: int) -> int:
        """The other way round, for numbers."""
        if self.memory == "list":
            return offset_of(word(key)).bits
        return key - base >> SHIFTS.get(self.memory, 0)

    def holds(self, state: State, frame: Word, offset: Word) -> Bool:
        is_current = TRUE if self.start is None else state.ghosts["start"] == self.start
        return (self.frame == frame) & self.exists & is_current & self.spans(offset)

    def spans(self, offset: Word) -> Bool:
        return offset.between(self.offsets.start, self.offsets.stop)


class Name(NamedTuple):
    """A plainer way to write a word's key, if its home turns out to be this one."""

    memory: str
    base: Word
    key: Word


Lead = Callable[[], Sequence[Home]]
_leads: dict[int, tuple[Lead, ...]] = {}


def leads_to(unknown: Word, lead: Lead) -> None:
    """Says where a pointer that is made from this word may lead."""
    term = unknown.term
    while term.kind() not in (Kind.APPLY, Kind.CONSTANT):
        term = term[0]
    _leads[term.id()] = (cache(lead),)


def _leads_of(term: Term) -> tuple[Lead, ...]:
    if (number := term.id()) not in _leads:
        kind = term.kind()
        parts = [] if kind == Kind.APPLY else term.children()[kind == Kind.ITE :]
        _leads[number] = tuple(dict.fromkeys(lead for it in parts for lead in _leads_of(it)))
    return _leads[number]


def homes(pointer: Word) -> list[Home]:
    return list(dict.fromkeys(home for lead in _leads_of(pointer.term) for home in lead()))


def read(state: State, frame: Word, offset: Word, name: Name | None = None) -> Word:
    """An aligned word, or an unknown one if the guess is wrong."""
    value = Word.unknown()
    for home in reversed(homes(frame)):
        is_there = home.holds(state, frame, offset)
        if is_there is not FALSE:
            is_named = name and home.memory.endswith(name.memory) and home.base.same(name.base)
            if name and home.memory == name.memory == "bytes":
                is_there &= home.base == name.base  # and not another page with the same frame
                is_named = True
            key = name.key if name and is_named else home.key(offset)
            value = is_there.choose(state.memories[home.memory].word_at(key), value)
    return value
