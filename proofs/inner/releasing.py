"""What `release_frames` and `release_tables` do to any number of pages and tables."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

from proofs.engine.logic import Bool, Word, greatest, least, word
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.calling import Call, Value
from proofs.model.changes import any_pages, claim_state, same_memories
from proofs.model.charging import changing_pdes
from proofs.model.pool import FREE, PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.space import (
    PRESENT,
    RESERVED,
    TABLE_SPAN,
    UNUSED,
    Space,
    Span,
    is_pages,
    table_start,
)
from proofs.model.start import FOR_PAGE, FOR_TABLE
from proofs.model.tallies import Tallies
from proofs.model.walks import ByTables, Walk, Work, next_table, optional_pdes

Plan = TypeVar("Plan", "Pages", "Tables")


class Releasing(Work, ABC):
    """Each place's frame loses a reference. One with none left goes first on the free list."""

    use: int

    def __init__(self, proof: Proof, space: Space, span: Span) -> None:
        super().__init__(proof)
        self.space, self.span = space, span
        self.tallies = Tallies(proof, span, self.unit, self.kinds)
        self._head = UnknownFunction(width=20)
        """The number of the first free frame, when the work has come to a place."""
        proof.assume(self._head(span.start) == space.pool.first_free)

    @abstractmethod
    def kinds(self, place: Word) -> dict[str, Bool]:
        """One of them is "freed"."""

    @abstractmethod
    def frame(self, place: Word) -> Word: ...

    def measures(self, progress: Word) -> list[Word]:
        counts = (self.tallies.below(kind, progress) for kind in self.kinds(progress))
        return [*counts, self._head(progress)]

    def cross(self, low: Word, high: Word) -> None:
        is_even, frees = self.tallies.cross(low, high), self.kinds(low)["freed"]
        self.proof.assume((is_even & ~frees).implies(self._head(high) == self._head(low)))
        if (high - low).value == self.unit:
            is_first = self._head(high) == self.frame(low) // PAGE
            self.proof.assume((is_even & frees).implies(is_first))

    def effect(self, progress: Word) -> dict[str, Layers]:
        def descriptor_at(frame: Word) -> Word:
            use, old = self.proof.start.use(frame), self.space.pool.descriptor(frame)
            place = round_down(use)
            is_done = (use & PAGE - 1 == self.use) & place.between(self.span.start, progress)
            new = (old == 1).choose(self._head(place) | FREE, old - 1)
            return (is_done & ~old.has(FREE)).choose(new, old)

        return {"descriptors": Layers(descriptor_at)}

    def finish(self, state: State) -> None:
        """Does all of the work to a state."""
        library, head, freed = (
            self.proof.library,
            self._head(self.span.end),
            self.tallies.total("freed"),
        )
        state.memories |= self._effect
        counts = {library.first_free: head, library.free: state.cells.load(library.free) + freed}
        state.cells = state.cells.replacing(counts)
        state.ghosts |= {"first free": head, "free": state.ghosts["free"] + freed}

    @cached_property
    def _effect(self) -> dict[str, Layers]:
        return self.effect(self.span.end)

    @cached_property
    def done(self) -> Space:
        self.finish(state := self.space.state.where())
        # The frames that it frees are in RAM, and were not free before.
        pool = self.space.at(state).pool
        fits = (pool.first_free < pool.frames) & (pool.free <= pool.frames)
        self.proof.assume((self.span.start <= self.span.end).implies(fits))
        return self.space.at(state)

    def needs(self, state: State) -> dict[str, Bool]:
        """The work was planned for this state, and its theorem applies."""
        proof, now = self.proof, self.space.at(state)
        is_same = same_memories(proof, self.space, now, "pdes", "entries", "descriptors")
        is_same &= (now.pool.first_free == self.space.pool.first_free) & (
            now.pool.first_free == state.ghosts["first free"]
        )
        return {
            "pages released before": is_same,
            "count of free frames": now.pool.free <= now.pool.frames,
            "tables": invariants.of_tables(now, proof.witness_page),
        }


class Pages(Releasing):
    use = FOR_PAGE

    def __init__(
        self, proof: Proof, space: Space, span: Span, *, counts_files: bool = False
    ) -> None:
        """In a whole call, `unmap_files` has taken the pages of files, so they are not counted."""
        self._counts_files = counts_files
        super().__init__(proof, space, span)
        self.common, self.alone = map(self.tallies.total, ("common", "alone"))

    def kinds(self, place: Word) -> dict[str, Bool]:
        space = self.proof.before
        is_last = space.holds_frame(place) & (space.pool.descriptor(space.frame(place)) == 1)
        is_private, is_common = space.holds_private_frame(place), space.holds_common_frame(place)
        if self._counts_files:
            is_common = space.holds_frame(place) & ~is_private
        return {"common": is_common, "alone": is_last & is_private, "freed": is_last}

    @property
    def arguments(self) -> dict[str, Value]:
        return {"range": self.span, "pool": self.proof.library.pool}

    def frame(self, place: Word) -> Word:
        return self.proof.before.frame(place)

    def effect(self, progress: Word) -> dict[str, Layers]:
        old, done = self.space.state.memories["entries"], Span(self.span.start, progress)

        def word_at(page: Word) -> Word:
            is_done = done.holds(page) & self.proof.before.pde(page).has(PRESENT)
            return is_done.choose(0, old.word_at(page))

        with_one_use = super().effect(progress)["descriptors"]

        def descriptor_at(frame: Word) -> Word:
            return with_one_use.word_at(frame) - self.proof.aliases.within(frame, done)

        return {"entries": Layers(word_at), "descriptors": Layers(descriptor_at)}

    def cross(self, low: Word, high: Word) -> None:
        super().cross(low, high)
        self.proof.aliases.cross(low, high)

    def needs(self, state: State) -> dict[str, Bool]:
        frame, pool = self.proof.witness_frame, self.space.at(state).pool
        is_counted = self.proof.aliases.within(frame, self.span) < pool.descriptor(frame)
        is_counted = self.proof.start.is_cached(frame).implies(is_counted)
        return super().needs(state) | {"references to the cache's frames": is_counted}


class Tables(Releasing):
    unit, use = TABLE_SPAN, FOR_TABLE

    def __init__(self, proof: Proof, space: Space, span: Span, gap: Span) -> None:
        super().__init__(proof, space, pdes := _pdes_in_gap(space, span, gap))
        self.range, self.gap = span, gap
        self.cross(*pdes)
        self.used, self.reserved = map(self.tallies.total, ("used", "reserved"))

    def kinds(self, place: Word) -> dict[str, Bool]:
        pde, is_optional = self.space.pde(place), place < self.space.top_start
        kinds = {"used": pde != UNUSED, "reserved": pde == RESERVED, "freed": pde.has(PRESENT)}
        return {name: is_optional & it for name, it in kinds.items()}

    @property
    def arguments(self) -> dict[str, Value]:
        return {"range": self.range, "gap": self.gap, "pool": self.proof.library.pool}

    def cross(self, low: Word, high: Word) -> None:
        super().cross(low, high)
        # A count only grows.
        so_far, in_all = self.tallies.below("reserved", high), self.tallies.total("reserved")
        self.proof.assume(
            high.between(self.span.start, self.span.end + 1).implies(so_far <= in_all)
        )

    def frame(self, place: Word) -> Word:
        return self.space.table(place)

    def effect(self, progress: Word) -> dict[str, Layers]:
        pdes = changing_pdes(self.space, Span(self.span.start, progress), lambda _: word(UNUSED))
        return {"pdes": pdes} | super().effect(progress)

    def finish(self, state: State) -> None:
        super().finish(state)
        now, reserved = self.space.at(state), self.proof.library.reserved
        state.cells = state.cells.replacing({reserved: now.pool.reserved - self.reserved})

    def is_counted(self, space: Space) -> Bool:
        return self.reserved <= space.pool.reserved


def _pdes_in_gap(space: Space, span: Span, gap: Span) -> Span:
    """The PDEs of a span that cover nothing but the gap which it is in. Page 0 is no obstacle."""
    pdes = optional_pdes(space, span)
    if pdes.end.value == 0:
        return pdes
    first = greatest(pdes.start, (gap.start == PAGE).choose(0, next_table(gap.start)))
    return Span(first, greatest(first, least(pdes.end, table_start(gap.end))))


def stand_in(proof: Proof, pages: Sequence[Pages], tables: Sequence[Tables]) -> None:
    """Each call must be for one of these."""
    kernel = proof.kernel

    def choose(state: State, call: Call, plans: Sequence[Plan]) -> tuple[Plan, Bool]:
        fits = [call.has(**it.arguments) for it in plans]
        (left,) = proof.solver.sift([[state.reached & ~it for it in fits[:-1]]])
        number = left[0] if left else -1
        return plans[number], fits[number] & proof.points_at(
            state, call["self"], proof.library.tables
        )

    def release_frames(state: State, call: Call) -> State:
        work, fits = choose(state, call, pages)
        needs = {"arguments": fits & is_pages(work.space, work.span)} | work.needs(state)
        proof.demand(state, "release_frames", needs, locked=True)
        work.finish(state)
        kernel.returning(state, work.common)["EDX"] = work.alone
        return state

    def release_tables(state: State, call: Call) -> State:
        work, fits = choose(state, call, tables)
        fits &= is_pages(work.space, work.range) & is_pages(work.space, work.gap)
        needs = {"arguments": fits, "counts": work.is_counted(work.space.at(state))}
        proof.demand(state, "release_tables", needs | work.needs(state), locked=True)
        work.finish(state)
        return kernel.returning(state, work.used)

    proof.stand_ins["release_frames"] = release_frames
    if proof.before.top_start.value != 0:  # or else it has nothing to do, and can run as it is
        proof.stand_ins["release_tables"] = release_tables


def _claim_finished(proof: Proof, work: Releasing) -> None:
    proof.start.user_of(proof.witness_frame)
    work.finish(expected := proof.before.state.where())
    claim_state(proof, expected)
    proof.case("a frame is freed", work.tallies.total("freed") == 1)
    proof.case("a hundred are", work.tallies.total("freed") == 100)


@theorem(
    "release_frames empties each entry of a range. Each frame loses a reference, and is freed if "
    "that was its last. It counts the pages that had no reservation.",
    is_whole=False,
)
def release_frames(proof: Proof) -> None:
    work = Pages(proof, proof.before, any_pages(proof), counts_files=True)
    proof.assume(proof.before.pool.free <= proof.before.pool.frames)
    arguments = work.arguments | {"self": proof.pointer_to(proof.library.tables)}
    hints = ByTables("release_frames", work, work.span)
    proof.call_inner("release_frames", arguments, hints=[hints], locked=True)
    is_exact = (proof.end["EAX"] == work.common) & (proof.end["EDX"] == work.alone)
    proof.claim("it counts the common pages, and those that were alone", is_exact)
    _claim_finished(proof, work)
    aliases = proof.aliases.within(proof.witness_frame, work.span)
    proof.case("a file's page at three addresses", aliases == 3)


@theorem(
    "release_tables gives back the frame or the reservation of each table in a range's gaps.",
    is_whole=False,
    maps=("large",),
)
def release_tables(proof: Proof) -> None:
    work = Tables(proof, proof.before, any_pages(proof), any_pages(proof, "gap "))
    proof.assume(work.is_counted(proof.before))
    proof.assume(proof.before.pool.free <= proof.before.pool.frames)
    hints = Walk("release_tables", work, work.span)
    arguments = work.arguments | {"self": proof.pointer_to(proof.library.tables)}
    proof.call_inner("release_tables", arguments, hints=[hints], locked=True)
    proof.claim("it counts them", proof.end["EAX"] == work.used)
    _claim_finished(proof, work)
