"""`add_maps` and `unmap_files`, which keep the page cache's counts as file maps come and go."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from proofs.engine.logic import Bool, Word, word
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.inner import releasing, writers
from proofs.inner.caching import FilePages, WritingBack, number_in_file
from proofs.inner.writers import Fields, WatchedWork
from proofs.model import invariants
from proofs.model.calling import Call, Value
from proofs.model.changes import any_pages, claim_no_change, claim_state, same_memories
from proofs.model.kernel import ANOTHER
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP
from proofs.model.space import Space, Span, is_pages
from proofs.model.tallies import Tallies
from proofs.model.walks import ByRegions, follow_regions, last_region


class Recounting(WatchedWork):
    """A file's page gains a map, or loses one, for each address in a span at which it is mapped."""

    def __init__(self, proof: Proof, span: Span, function: str, change: int) -> None:
        super().__init__(proof)
        self.span, self._function, self._change = span, function, change
        self._file, self._number = Word.unknown() & PAGE - 1, Word.unknown(20).resize(32)
        self.tallies = Tallies(proof, span, PAGE, self._kinds)
        follow_regions(proof, proof.before.state)
        proof.stand_ins[function] = self._recount

    def is_a_files(self, page: Word) -> Bool:
        return self.proof.before.kind(page) == FILE_MAP

    def alias(self, page: Word) -> Word:
        """Where this page's map would have the watched page, or 0 if it is not of that file."""
        backing = self.proof.before.file(page)
        is_of_the_file = self.is_a_files(page) & (backing & PAGE - 1 == self._file)
        return is_of_the_file.choose(self._number * PAGE - round_down(backing), 0)

    def _kinds(self, page: Word) -> dict[str, Bool]:
        is_alias = self.is_a_files(page) & (page == self.alias(page))
        return {"maps": is_alias, "writers": is_alias & writers.writes(self.proof.before, page)}

    def cross(self, low: Word, high: Word) -> None:
        """One region has the watched page once at most."""
        alias = self.alias(low)
        for stretch in (low, high), *pairwise((low, alias, alias + PAGE, high)):
            self.tallies.cross(*stretch)

    def cached(self, progress: Word) -> Fields:
        return self._recounted(self.watched.first, self.tallies.below("maps", progress))

    def _recounted(self, fields: Fields, count: Word) -> Fields:
        maps = fields["maps"]
        return fields | {"maps": maps + count if self._change > 0 else maps - count}

    def _recount(self, state: State, call: Call) -> State:
        proof, library, region = self.proof, self.proof.library, last_region(state, self.span)
        backing = proof.before.file(region.start)
        first = number_in_file(region.start, backing)
        pages = FilePages(backing & PAGE - 1, first, first + region.pages)
        fits = pages.lies_at(library, state, call["pages"]) & self.is_a_files(region.start)
        fits &= (
            call.has(self=library.cache)
            if self._change > 0
            else call.has(self=ANOTHER, cache=library.cache)
        )
        proof.demand(state, self._function, {"arguments": fits}, locked=True)
        is_covered = region.holds(self.alias(region.start)).number()
        self.watched.write(state, self._recounted(self.watched.read(state), is_covered))
        return proof.kernel.returning(state, Word.unknown())


@theorem("add_maps has the page cache count one more map of each page of a range's file maps.")
def add_maps(proof: Proof) -> None:
    work = Recounting(proof, span := any_pages(proof), "add_map", 1)
    arguments: dict[str, Value] = {"self": proof.pointer_to(proof.library.mappings), "range": span}
    proof.call_inner("add_maps", arguments, hints=[ByRegions("add_maps", work, span)])
    proof.claim_each(work.claims(proof.end, span.end))
    claim_no_change(proof, proof.before, proof.after)
    maps = work.tallies.total("maps")
    proof.case("a file map among others", (maps == 1) & ~work.is_a_files(span.start))
    proof.case("a file's page at three addresses", maps == 3)


class _Run(releasing.Pages):
    """All that matters of one file map's release is that it frees nothing."""

    def kinds(self, place: Word) -> dict[str, Bool]:
        self.proof.before.listed(place)  # so that its entry is known to be a file's
        return {"freed": super().kinds(place)["freed"]}


class Releasing(Recounting):
    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof, span, "remove_map", -1)
        self._whole = releasing.Pages(proof, proof.before, span)
        proof.stand_ins |= {"remove_writers": self._remove_writers, "release_frames": self._release}

    def effect(self, progress: Word) -> dict[str, Layers]:
        """What `release_frames` would do, but just to the pages of files."""
        old, new = self.proof.before.state.memories, self._whole.effect(progress)

        def only(name: str, where: Callable[[Word], Bool]) -> Layers:
            return Layers(lambda it: where(it).choose(new[name].word_at(it), old[name].word_at(it)))

        return {
            "entries": only("entries", self.is_a_files),
            "descriptors": only("descriptors", self.proof.start.is_cached),
        }

    def cross(self, low: Word, high: Word) -> None:
        super().cross(low, high)
        self.proof.aliases.cross(low, high)

    def cached(self, progress: Word) -> Fields:
        count = self.tallies.below("writers", progress)
        return writers.without_writers(super().cached(progress), count)

    def _remove_writers(self, state: State, call: Call) -> State:
        region = last_region(state, self.span)
        alias = self.alias(region.start)
        return writers.stand_in(self.proof, self.watched, alias, state, call, region)

    def _release(self, state: State, call: Call) -> State:
        proof, library = self.proof, self.proof.library
        run = _Run(proof, proof.before.at(state), last_region(state, self.span))
        run.cross(*run.span)
        tables = proof.points_at(state, call["self"], library.tables)
        fits = call.has(**run.arguments) & is_pages(run.space, run.span) & tables
        proof.demand(state, "release_frames", {"arguments": fits} | run.needs(state), locked=True)
        run.finish(state)
        return proof.kernel.returning(state, Word.unknown())


def _is_marked_right(space: Space, page: Word) -> Bool:
    """An entry says whether it is a file map's."""
    return space.holds_file(page).iff(space.holds_frame(page) & (space.kind(page) == FILE_MAP))


@theorem(
    "unmap_files does to the pages of a range's file maps what release_frames would do, and frees "
    "no frame. The page cache counts a map fewer of each, and each writer's page becomes dirty.",
    is_whole=False,
)
def unmap_files(proof: Proof) -> None:
    library, space, span = proof.library, proof.before, any_pages(proof)
    work = Releasing(proof, span)
    proof.regions.for_every_page(lambda page: invariants.of_region(space, page))
    proof.regions.for_every_page(partial(_is_marked_right, space))
    proof.assume(space.pool.free <= space.pool.frames)
    space.listed(proof.owner)  # so that the laws are assumed of that page
    arguments = {"self": proof.pointer_to(library.mappings), "memory": library.guarded.start}
    hints = [ByRegions("unmap_files", work, span)]
    proof.call_inner(
        "unmap_files", {**arguments, "range": span, "files": ANOTHER}, hints=hints, locked=True
    )
    (expected := space.state.where()).memories |= work.effect(span.end)
    claim_state(proof, expected)
    proof.claim_each(work.claims(proof.end, span.end))
    count = work.tallies.total("writers")
    proof.case("a writer, above another map", (count == 1) & ~work.is_a_files(span.start))
    proof.case("three writers of one page", count == 3)


class Unmapping:
    """Stands in for `unmap_files`. It leaves the frames to `release_frames`, which follows at once
    and does the same to them. No frame is freed either way, so the order makes no difference."""

    def __init__(self, proof: Proof, span: Span, writing_back: WritingBack) -> None:
        self._proof, self._span, self._writing_back = proof, span, writing_back
        self._has_files = ~proof.regions.holds_throughout(span, self._is_no_file)
        proof.before.state.ghosts["files unmapped"] = word(0)
        proof.stand_ins["unmap_files"] = self._stand_in

    def _is_no_file(self, page: Word) -> Bool:
        return self._proof.before.kind(page) != FILE_MAP

    def _stand_in(self, state: State, call: Call) -> State:
        proof, library, before = self._proof, self._proof.library, self._proof.before
        fits = proof.points_at(state, call["self"], library.mappings)
        fits &= call.has(memory=library.guarded.start, range=self._span)
        now, page = before.at(state), proof.witness_page
        needs = {
            "arguments": fits & is_pages(before, self._span),
            "regions": now.is_listed_as(page, before.listed(page), before.file(page)),
            "entries": _is_marked_right(before, page),
            "pages released before": same_memories(proof, before, now, "entries", "descriptors"),
        }
        proof.demand(state, "unmap_files", needs, locked=True)
        self._writing_back.note(state, call["files"], self._has_files)
        state.ghosts["files unmapped"] = word(1)
        return proof.kernel.returning(state, Word.unknown())

    def claim(self) -> None:
        is_done = self._proof.end.ghosts["files unmapped"] == 1
        self._proof.claim("each file map leaves the page cache", self._has_files.implies(is_done))
        self._writing_back.claim()
