"""The search for the highest free pages, which goes down the list from its last row."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, Bool, Word, greatest, least, word
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof
from proofs.model.rows import GAP, INDEX_BITS
from proofs.model.space import Span


class Searching(Hints):
    """Progress is the number of rows that have been passed."""

    loop = "highest_gap"

    def __init__(self, proof: Proof, size: Word, ceiling: int) -> None:
        self._proof, self.size, self._ceiling = proof, size, ceiling
        self.is_entered = self.is_found = FALSE
        self.found = Span(round_down(Word.unknown()), round_down(Word.unknown()))
        """Where the pages lie, if the row at which the search ends has room for them."""

        proof.assume(self.found.start == self.found.end - size)
        proof.arithmetic(
            lambda start, end, size: (start == end - size).implies(
                (start + size == end) & (end - start == size)
            ),
            *self.found,
            size,
        )

        # Any place that is free, if there is one.
        space, start = proof.before, round_down(Word.unknown())
        self._room, self.has_room = Span(start, start + size), Bool.unknown()
        in_bounds = start.between(space.top, self._room.end) & (self._room.end <= ceiling)
        proof.assume(self.has_room.implies(in_bounds))
        proof.regions.for_every_page(
            lambda page: (self.has_room & self._room.holds(page)).implies(space.kind(page) == GAP)
        )
        space.listed(self._room.end - PAGE)

    @property
    def is_highest(self) -> Bool:
        return self.has_room.implies(self._room.end <= self.found.end)

    def _index(self, progress: Word) -> Word:
        return self._proof.before.rows.count - 1 - progress

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        return progress + 1

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        rows = self._proof.before.rows
        is_lower = (progress < rows.count) & (self._room.end <= rows.end(self._index(progress)))
        return [progress < rows.count, progress <= rows.count, self.has_room.implies(is_lower)]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        proof, index = self._proof, self._index(progress) & (1 << INDEX_BITS) - 1
        self.is_entered |= head.reached
        proof.regions.describe(proof.before, index)
        rows, end = proof.before.rows, self.found.end
        proof.assume(head.reached.implies(end == least(rows.end(index), self._ceiling)))
        low = greatest(round_down(rows.start(index)), proof.before.top)
        is_gap = rows.contents(index) == GAP
        self.is_found |= head.reached & is_gap & (low <= end) & (end - low >= self.size)
        proof.arithmetic(
            lambda low, end, room, size: (
                (low <= room) & (room < room + size) & (room + size <= end)
            ).implies(end - low >= size),
            low,
            end,
            self._room.start,
            self.size,
        )
        proof.arithmetic(
            lambda low, end, size: ((low <= end) & (end - low >= size)).implies(
                (end - size).between(low, end + 1)
            ),
            low,
            end,
            self.size,
        )
        return []
