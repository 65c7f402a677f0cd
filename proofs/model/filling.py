"""A loop that gives untouched pages their frames, from among those that were reserved for it.

It may have to make page tables as it goes, so no formula gives its memory. Instead each turn starts
from any state that has the invariants, and must keep them as a page fault does.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from proofs.engine.logic import Bool, Word, every
from proofs.engine.state import State
from proofs.model.changes import claim_step, same_fields_but
from proofs.model.proof import COUNTS, Proof
from proofs.model.space import UNUSED, Space, Span
from proofs.model.walks import Work


class Turn(NamedTuple):
    space: Space
    page: Word


class Filling(Work, ABC):
    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof)
        self.span, self.turn = span, Turn(proof.before, span.start)
        self._lock = proof.before.field("lock")

    @abstractmethod
    def is_filled(self, page: Word) -> Bool:
        """Whether a page of the span is to get a frame."""

    @abstractmethod
    def left(self, progress: Word) -> Word:
        """How many such pages there are from here on."""

    @abstractmethod
    def has_done(self, space: Space, progress: Word) -> dict[str, Bool]:
        """What else holds of the counts and of the witness, when it has come so far."""

    def set_aside(self, state: State, progress: Word) -> Bool:
        """Reserves their frames, if the space has not. It says whether so many are free."""
        space = self.proof.before.at(state)
        more = space.overcommits.choose(self.left(progress), 0)
        state.cells = state.cells.replacing(
            {self.proof.library.reserved: space.pool.reserved + more}
        )
        return more <= space.pool.available

    def first_state(self) -> State:
        self.proof.assume(self.set_aside(state := self.proof.before.state.where(), self.span.start))
        return state

    def resume(self, head: State, progress: Word) -> None:
        start = self.proof.start_again(head)
        start.consider(progress)
        start.assume(self.set_aside(head, progress) & every(self.claims(head, progress).values()))
        start.assume(self._keeps(start.space, progress, progress))
        self.turn = Turn(self.proof.before.at(head), progress)

    def _keeps(self, space: Space, progress: Word, page: Word) -> Bool:
        before = self.proof.before
        is_done = page.between(self.span.start, progress) & self.is_filled(page)
        is_same = space.entry(page) == before.entry(page)
        return before.is_user(page).implies(is_done & space.holds_frame(page) | ~is_done & is_same)

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        before, now, page = self.proof.before, self.proof.before.at(state), self.proof.witness_page
        has_same_pdes = (now.pde(page) == UNUSED).iff(before.pde(page) == UNUSED)
        available = before.pool.available - before.overcommits.choose(self.left(self.span.start), 0)
        is_same = same_fields_but(before, now, *COUNTS) & (now.field("lock") == self._lock)
        return {
            "just the pages that need one get a frame": self._keeps(now, progress, page),
            "no table is reserved or given back": (page < now.top_start).implies(has_same_pdes)
            & (now.field("tables") == before.field("tables")),
            "it takes only frames that were reserved": now.pool.available == available,
            "the bounds stay": is_same & (now.resident_end == before.resident_end),
        } | self.has_done(now, progress)

    def claim_turn(self, end: State) -> None:
        """`end` has every way out of the innermost loop's turn."""
        proof, (space, page) = self.proof, self.turn
        with proof.instead(space.state.reached & end.reached):
            claim_step(proof, space, space.at(end), [page], self.is_filled(page).number())
