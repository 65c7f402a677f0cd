"""Hints for the ways in which the library goes through a range: by PDE, page, table or region."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from proofs.engine.logic import TRUE, Bool, Word, greatest, least, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.model.calling import Call
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof
from proofs.model.space import PRESENT, TABLE_SPAN, Space, Span, table_start


def next_table(address: Word) -> Word:
    """The first address that a page table covers, at or above this one."""
    return table_start(address + (TABLE_SPAN - 1))


def optional_pdes(space: Space, span: Span) -> Span:
    """Those that cover a span, but for the top one."""
    if space.top_start.value == 0:
        return Span(word(0), word(0))
    first, end = table_start(span.start), least(next_table(span.end), space.top_start)
    return Span(first, ((span.start < span.end) & (first < end)).choose(end, first))


def with_frames(space: Space, span: Span) -> Span:
    """The part of a span that can have frames. The span lies on one side of the break."""
    end = (span.start < space.heap_end).choose(least(span.end, space.resident_end), span.end)
    return Span(span.start, greatest(span.start, end))


class Work:
    """What a loop does to memory, as a formula in how far it has come. This one does nothing."""

    unit = PAGE

    def __init__(self, proof: Proof) -> None:
        self.proof = proof

    def enter(self, entry: State) -> None:
        """Called with the state in which its loop begins."""

    def effect(self, progress: Word) -> dict[str, Layers]:
        """The memories that it changes, once it has done all that lies below `progress`."""
        return {}

    def measures(self, progress: Word) -> list[Word]:
        return []

    def cross(self, low: Word, high: Word) -> None:
        """Assumes how the measures grow from one place to another."""

    def resume(self, head: State, progress: Word) -> None:
        """Makes a state one in which it has come so far."""
        head.memories |= self.effect(progress)

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        """That a state is such a one."""
        at = self.proof.witnesses
        return {
            f"the {name} change as they should": (
                state.memories[name].word_at(at[name]) == expected.word_at(at[name])
            )
            for name, expected in self.effect(progress).items()
        }


class Walk(Hints):
    """A page or a PDE at each turn."""

    def __init__(self, loop: str, work: Work, span: Span) -> None:
        self.loop, self.work, self.span = loop, work, span
        self.unit = work.unit

    def start(self, entry: State) -> Word:
        self.work.enter(entry)
        return self.span.start

    def onward(self, progress: Word, back: State) -> Word:
        return progress + self.unit

    def advance(self, progress: Word, back: State) -> Word:
        self.work.cross(progress, onward := self.onward(progress, back))
        return onward

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        # The test that ends the loop may come before a turn or after it.
        return [progress < self.span.end, progress <= self.span.end]

    def measures(self, progress: Word) -> list[Word]:
        return [progress, progress // self.unit, *self.work.measures(progress)]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.work.resume(head, progress)
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        return self.work.claims(state, progress)


class InOneTable(Walk):
    """An entry at each turn. If there is no table, the loop may be entered and left at once."""

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        has_table = self.work.proof.before.pde(self.span.start).has(PRESENT)
        return [*super().guesses(state, progress), has_table | (progress == self.span.start)]


class ByTables(Walk):
    """A table at each turn, with a loop inside for its entries."""

    def run(self, progress: Word) -> Span:
        return Span(progress, least(table_start(progress) + TABLE_SPAN, self.span.end))

    def onward(self, progress: Word, back: State) -> Word:
        return self.run(progress).end

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        super().begin(head, progress)
        return [InOneTable(self.loop, self.work, self.run(progress))]


class ByRegions(Walk):
    """A region or a gap at each turn. The loop goes on only past pages that keep a law."""

    def __init__(
        self,
        loop: str,
        work: Work,
        span: Span,
        law: Callable[[Word], Bool] = lambda _: TRUE,
    ) -> None:
        super().__init__(loop, work, span)
        self.law = law

    def region(self, progress: Word, state: State) -> Span:
        return Span(progress, least(state.ghosts["row end"], self.span.end))

    def onward(self, progress: Word, back: State) -> Word:
        return self.region(progress, back).end

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        passed, entered = Span(self.span.start, progress), head.reached
        self.work.proof.regions.for_every_page(
            lambda page: (entered & passed.holds(page)).implies(self.law(page))
        )
        self.work.proof.before.listed(progress)  # so that each law is assumed of this page
        return super().begin(head, progress)

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        page = self.work.proof.witness_page
        is_kept = page.between(self.span.start, progress).implies(self.law(page))
        return {"it stops at a page that forbids the call": is_kept} | super().claims(
            state, progress
        )


def follow_regions(proof: Proof, first: State) -> None:
    """Has a ghost keep where the region starts that was last looked up."""

    def find(state: State, call: Call) -> State:
        state.ghosts["row start"] = proof.regions.named(state, round_down(call["address"]))
        return proof.listing.find(state, call)

    first.ghosts["row start"] = word(0)
    proof.stand_ins["find"] = find


def last_region(state: State, span: Span) -> Span:
    """That region, cut to a span."""
    return Span(state.ghosts["row start"], least(state.ghosts["row end"], span.end))


class Skipping(ByRegions):
    """The loop of a `filter`, which passes over regions while their pages keep a law."""

    def __init__(self, loop: str, work: Work, span: Span, law: Callable[[Word], Bool]) -> None:
        super().__init__(loop, Work(work.proof), span, law)
        self._passed = work

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self._passed.cross(self.span.start, progress)
        return super().begin(head, progress)


class InOneRegion(Walk):
    """A page at each turn, through the region that has just been found."""

    def __init__(self, loop: str, work: Work, whole: Span) -> None:
        super().__init__(loop, work, whole)
        self._whole = whole

    def start(self, entry: State) -> Word:
        self.span = last_region(entry, self._whole)
        return super().start(entry)

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        first, now = map(self.work.measures, (self.span.start, progress))
        return [*super().guesses(state, progress), *map(Word.__le__, first, now)]


class BySomeRegions(ByRegions):
    """Each turn skips the regions that are not wanted, and goes through the pages of the next."""

    def __init__(
        self, loop: str, work: Work, span: Span, is_wanted: Callable[[Word], Bool]
    ) -> None:
        super().__init__(loop, work, span)
        self._is_wanted = is_wanted

    def advance(self, progress: Word, back: State) -> Word:
        return self.onward(progress, back)

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        super().begin(head, progress)
        rest = Span(progress, self.span.end)
        skipping = Skipping(self.loop, self.work, rest, lambda page: ~self._is_wanted(page))
        return [skipping, InOneRegion(self.loop, self.work, self.span)]
