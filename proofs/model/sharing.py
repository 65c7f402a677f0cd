"""What `fork` does to one run of a table's entries, as a formula.

The theorem `share_entries` proves by induction that the loop does just this. The theorem `fork`
uses it in place of the loop, and so holds for any number of touched pages.
"""

from collections.abc import Callable
from dataclasses import dataclass

from proofs.engine.logic import Bool, Word
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.model.library import Library
from proofs.model.pool import PAGE, Pool, round_down
from proofs.model.rows import FILE, PRIVATE, WRITABLE
from proofs.model.space import DIRTY, PRESENT

ENTRIES = 1024


@dataclass(frozen=True, eq=False)
class Run:
    """The entries from `first` up to `end`, in two tables that are given by kernel address."""

    library: Library
    start: State
    ours: Word
    theirs: Word
    first: Word
    end: Word
    index_of: Callable[[Word], Word]
    """The entry of ours that maps a frame. There is one at most; without one it lies outside."""

    @property
    def arguments(self) -> tuple[Word, Word, Word, Word]:
        """Each of the two slices, as a pointer and a length."""
        offset, room = self.first * 4, (self.first ^ ENTRIES - 1) + 1
        return self.ours | offset, self.end - self.first, self.theirs | offset, room

    @property
    def is_well_formed(self) -> Bool:
        return (self.first < self.end) & (self.end <= ENTRIES) & (self.ours != self.theirs)

    def entry(self, index: Word) -> Word:
        return self.start.ram.word_at(self.ours | (index & ENTRIES - 1) * 4)

    def suits_entry(self, index: Word) -> Bool:
        """This must hold for every index."""
        frame = round_down(self.entry(index))
        is_mapped = index.between(self.first, self.end) & self.entry(index).has(PRESENT)
        is_held = Pool(self.library, self.start).is_held(frame)
        return is_mapped.implies(is_held & (self.index_of(frame) == index))

    def suits_frame(self, frame: Word) -> Bool:
        """And this for every frame."""
        index = self.index_of(frame)
        is_mapped = self.entry(index).has(PRESENT) & (round_down(self.entry(index)) == frame)
        return index.between(self.first, self.end).implies(is_mapped)

    def do_until(self, stop: Word, state: State) -> None:
        """Gives a state the RAM and the pool's records that the entries before `stop` leave."""

        def word_at(address: Word) -> Word:
            index = (address & PAGE - 1) // 4
            old, entry = self.start.ram.word_at(address), self.entry(index)
            is_done = index.between(self.first, stop) & entry.has(PRESENT)
            waits, cleaned = entry.has(PRIVATE), entry & ~(WRITABLE | DIRTY)
            given = (waits | entry.has(FILE | DIRTY)).choose(cleaned, entry)
            table = round_down(address)
            new = ((table == self.theirs) & is_done).choose(given, old)
            return ((table == self.ours) & is_done & waits).choose(cleaned, new)

        def record_at(address: Word) -> Word:
            index = self.index_of((address - self.library.records.start) * (PAGE // 4))
            return self.start.table.word_at(address) + index.between(self.first, stop).number()

        state.ram, state.table = Layers(word_at), Layers(record_at)
