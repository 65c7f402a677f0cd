"""`evict`, which takes out of the page cache what nobody needs."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

from proofs.engine.logic import Bool, Word, every, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.inner.indexing import for_pages, needs_write_back, of_the_cache
from proofs.model.changes import same_memories, same_statics
from proofs.model.chunks import ByChunks, OnPages
from proofs.model.index import NUMBERS, Fields, Index
from proofs.model.pool import FREE, PAGE, Pool
from proofs.model.proof import Proof
from proofs.model.space import Span
from proofs.model.start import FOR_CHUNK, FOR_FILE


def _can_go(page: Fields) -> Bool:
    return (page["maps"] == 0) & ~needs_write_back(page)


def _evicted(page: Fields) -> Fields:
    return {"frame": _can_go(page).choose(0, page["frame"])}


class Evicting(OnPages):
    def __init__(self, index: Index, span: Span) -> None:
        super().__init__(index, span, _evicted)
        self._place, self._left = word(0), UnknownFunction(width=8)
        """How many pages the present chunk has left, once those below a number have been seen."""
        self._chunk: Word | None = None
        self._left_in = UnknownFunction(width=8)
        """How many each chunk is left with."""

    def at(self, place: Word) -> Evicting:
        (later := copy(self))._place = place
        return later

    def inside(self, chunk: Word) -> Evicting:
        (later := copy(self))._chunk = chunk
        first, last = map(self._left, self.index.part(chunk, self.span))
        self.proof.assume((first == self.index.get("used", chunk)) & (last == self._left_in(chunk)))
        return later

    def _goes(self, number: Word) -> Bool:
        page = self.index.page(number)
        return self.span.holds(number) & (page["frame"] != 0) & _can_go(page)

    def survives(self, chunk: Word) -> Bool:
        """Its count is exact, so that allows for any page that stays."""
        index, survives = self.index, self._left_in(chunk) != 0
        stays = index.is_cached(index.number) & ~self._goes(index.number)
        self.proof.assume((stays & index.numbers_of(chunk).holds(index.number)).implies(survives))
        return survives

    def cross(self, low: Word, high: Word) -> None:
        is_inside = self.index.part(self.index.following(self._place), self.span).holds(low)
        is_counted = self._left(low) == self._left(high) + self._goes(low).number()
        self.proof.assume(is_inside.implies(is_counted))

    def effect(self, progress: Word) -> dict[str, Layers]:
        def used(chunk: Word) -> Word:
            is_passed = (chunk < self._place) & (self.index.get("home", chunk) != 0)
            return is_passed.choose(self._left_in(chunk), self.index.get("used", chunk))

        if self._chunk is None:
            return super().effect(progress) | {"used": Layers(used)}
        chunk, left = self._chunk, self._left(progress)
        return super().effect(progress) | {
            "used": Layers(lambda it: (it == chunk).choose(left, used(it)))
        }

    def _references(self, frame: Word, progress: Word) -> tuple[Bool, Word]:
        """Whether a frame has lost one, and how many it then has."""
        index, use = self.index, self.proof.start.use(frame)
        kind, which = use & PAGE - 1, use // PAGE
        is_page = (kind == FOR_FILE) & (index.get("frame", which) == frame) & (frame != 0)
        is_chunk = (kind == FOR_CHUNK) & (index.get("home", which) == frame) & (frame != 0)
        is_released = is_page & (which < progress) & self._goes(which)
        is_released |= is_chunk & (which < self._place) & ~self.survives(which)
        return is_released, self.proof.before.pool.descriptor(frame) - 1

    def resume(self, head: State, progress: Word) -> None:
        """Where a freed frame's descriptor leads is left to the rules of the free list."""
        super().resume(head, progress)
        proof, library, links = self.proof, self.proof.library, UnknownFunction(width=20)

        def descriptor_at(frame: Word) -> Word:
            is_released, left = self._references(frame, progress)
            new = (left == 0).choose(links(frame) | FREE, left)
            return is_released.choose(new, proof.before.pool.descriptor(frame))

        head.memories["descriptors"] = Layers(descriptor_at)
        first, free = (Word.unknown(20).resize(32) for _ in range(2))
        head.cells = head.cells.replacing({library.first_free: first, library.free: free})
        head.ghosts |= {"first free": first, "free": free}
        proof.assume(head.reached.implies(free >= proof.before.pool.free))
        if self._chunk is not None:
            self.cross(progress, progress + 1)

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        before, frame = self.proof.before.pool, self.proof.witness_frame
        pool, (is_released, left) = (
            Pool(self.proof.library, state),
            self._references(frame, progress),
        )
        is_exact = (pool.first_free == state.ghosts["first free"]) & (
            pool.free == state.ghosts["free"]
        )
        return super().claims(state, progress) | {
            "just the frames that are evicted lose a reference": (
                is_released.implies(pool.references(frame) == left)
                & (is_released & (left == 0)).implies(pool.is_free(frame))
                & (is_released | (pool.descriptor(frame) == before.descriptor(frame)))
            ),
            "the pool's counts are exact": is_exact
            & (pool.free >= before.free)
            & (pool.first_free < 1 << 20),
        }


class Unlinking(ByChunks):
    """`kept` is the place just above the last chunk that has stayed, whose link may change."""

    work: Evicting

    def __init__(self, work: Evicting) -> None:
        super().__init__("evict", work)
        self._kept = UnknownFunction(width=13)

    def kept(self, progress: Word) -> Word:
        return word(0) if progress.value == 0 else self._kept(progress)

    def advance(self, progress: Word, back: State) -> Word:
        onward = super().advance(progress, back)
        kept = self.work.survives(onward - 1).choose(onward, self.kept(progress))
        self.work.proof.assume(back.reached.implies(self.kept(onward) == kept))
        return onward

    def measures(self, progress: Word) -> list[Word]:
        return [*super().measures(progress), self.index.pointer_to_link(self.kept(progress))]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        index, inside, passed = self.index, super().begin(head, progress), UnknownFunction()
        index.in_view.insert(-1, self.kept(progress) - 1)
        head.memories["next"] = Layers(
            lambda it: (it < progress).choose(passed(it), index.get("next", it))
        )
        index.put(head, index.file, {"first_chunk": Word.unknown()})
        place, kept = index.place, self.kept(progress)
        facts = [*self._order(head, progress).values(), index.leads_on(head, place, kept - 1)]
        facts.append(self._is_gone(head, progress, place - 1))
        self.work.proof.assume(head.reached.implies(every(facts)))
        return inside

    def _is_gone(self, state: State, progress: Word, chunk: Word) -> Bool:
        return chunk.between(self.kept(progress), progress).implies(
            ~self.index.has_chunk(chunk, state)
        )

    def _order(self, state: State, progress: Word) -> dict[str, Bool]:
        index, kept = self.index, self.kept(progress)
        is_last = (kept <= progress) & ((kept == 0) | index.has_chunk(kept - 1, state))
        is_last &= index.link(kept, state) == index.get("home", index.following(progress))
        is_later = (index.chunk >= progress).implies(
            index.get("next", index.chunk, state) == index.get("next", index.chunk)
        )
        return {
            "the list has each chunk, in order": index.leads_on(state, index.place, index.chunk),
            "it keeps the link that leads here": is_last
            & self._is_gone(state, progress, index.chunk),
            "no other link changes": is_later & index.keeps_other_lists(state),
        }

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        return super().claims(state, progress) | self._order(state, progress)


@of_the_cache(
    "evict takes out each page of a run that is clean and that no map covers, and each chunk that "
    "this empties. Each of their frames loses the cache's reference. No other page changes."
)
def evict(proof: Proof) -> None:
    index, library, pool = Index(proof), proof.library, proof.before.pool
    work = Evicting(index, span := index.any_numbers())
    proof.assume(pool.free <= pool.frames)
    # A page that no map covers has no writer.
    proof.assume(
        (index.get("maps", index.number) == 0).implies(index.get("writers", index.number) == 0)
    )
    arguments = for_pages(index, span) | {"pool": library.pool}
    proof.call_inner("evict", arguments, hints=[Unlinking(work)], locked=True)
    proof.claim_each(work.at(word(index.chunks)).claims(proof.end, word(2 * NUMBERS)))
    index.claim_invariants(proof.end)
    others = set(proof.witnesses) - {"frame", "used", "next", "first_chunk", "descriptors"}
    is_same = same_memories(proof, proof.before, proof.after, *sorted(others))
    is_same &= same_statics(proof.before, proof.after, but=(library.first_free, library.free))
    proof.claim("nothing else changes", is_same & index.keeps_other_lists(proof.end))
    chunk = index.chunk_of(index.number)
    is_evicted = index.is_cached(index.number) & ~index.is_cached(index.number, proof.end)
    proof.case("a chunk is emptied", is_evicted & ~index.has_chunk(chunk, proof.end))
    proof.case("one is not", is_evicted & index.has_chunk(chunk, proof.end))
