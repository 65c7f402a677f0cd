"""`add_maps` and `unmap_files`, which keep the page cache's counts as file maps come and go."""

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
from proofs.model.space import Span, is_pages
from proofs.model.walks import ByRegions, follow_regions, last_region


class Recounting(WatchedWork):
    """Each page of the file maps in a span gains a map, or loses one."""

    def __init__(self, proof: Proof, span: Span, function: str, change: int) -> None:
        super().__init__(proof)
        self.span, self._function, self._change = span, function, change
        follow_regions(proof, proof.before.state)
        proof.stand_ins[function] = self._recount

    def is_a_files(self, page: Word) -> Bool:
        return self.proof.before.kind(page) == FILE_MAP

    def is_done(self, progress: Word) -> Bool:
        page = self.proof.witness_page
        return page.between(self.span.start, progress) & self.is_a_files(page)

    def cached(self, progress: Word) -> Fields:
        return self._recounted(self.watched.first, self.is_done(progress))

    def _recounted(self, fields: Fields, is_covered: Bool) -> Fields:
        return fields | {"maps": fields["maps"] + is_covered.choose(self._change, 0)}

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
        is_covered = region.holds(proof.witness_page)
        self.watched.write(state, self._recounted(self.watched.read(state), is_covered))
        return proof.kernel.returning(state, Word.unknown())


@theorem("add_maps has the page cache count one more map of each page of a range's file maps.")
def add_maps(proof: Proof) -> None:
    work = Recounting(proof, span := any_pages(proof), "add_map", 1)
    arguments: dict[str, Value] = {"self": proof.pointer_to(proof.library.mappings), "range": span}
    proof.call_inner("add_maps", arguments, hints=[ByRegions("add_maps", work, span)])
    proof.claim_each(work.claims(proof.end, span.end))
    claim_no_change(proof, proof.before, proof.after)
    proof.case("a file map among others", work.is_done(span.end) & ~work.is_a_files(span.start))


class _Run(releasing.Pages):
    """All that matters of one file map's release is that it frees nothing."""

    def kinds(self, place: Word) -> dict[str, Bool]:
        self.proof.before.listed(place)  # so that the cache's reference is assumed
        return {"freed": super().kinds(place)["freed"]}


class Releasing(Recounting):
    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof, span, "remove_map", -1)
        self._whole = releasing.Pages(proof, proof.before, span)
        proof.stand_ins |= {"remove_writers": self._remove_writers, "release_frames": self._release}

    def effect(self, progress: Word) -> dict[str, Layers]:
        """What `release_frames` would do, but just to the pages of files."""
        old, new = self.proof.before.state.memories, self._whole.effect(progress)

        def choose(name: str, page: Word, key: Word) -> Word:
            return self.is_a_files(page).choose(new[name].word_at(key), old[name].word_at(key))

        return {
            "entries": Layers(lambda page: choose("entries", page, page)),
            "descriptors": Layers(
                lambda it: choose("descriptors", round_down(self.proof.start.use(it)), it)
            ),
        }

    def cached(self, progress: Word) -> Fields:
        is_one = self.is_done(progress) & writers.writes(self.proof.before, self.proof.witness_page)
        return writers.without_writer(super().cached(progress), is_one)

    def _remove_writers(self, state: State, call: Call) -> State:
        return writers.stand_in(
            self.proof, self.watched, state, call, last_region(state, self.span)
        )

    def _release(self, state: State, call: Call) -> State:
        proof, library = self.proof, self.proof.library
        run = _Run(proof, proof.before.at(state), last_region(state, self.span))
        run.cross(*run.span)
        tables = proof.points_at(state, call["self"], library.tables)
        fits = call.has(**run.arguments) & is_pages(run.space, run.span) & tables
        proof.demand(state, "release_frames", {"arguments": fits} | run.needs(state), locked=True)
        run.finish(state)
        return proof.kernel.returning(state, Word.unknown())


@theorem(
    "unmap_files does to the pages of a range's file maps what release_frames would do, and frees "
    "no frame. The page cache counts a map fewer of each, and each writer's page becomes dirty.",
    is_whole=False,
)
def unmap_files(proof: Proof) -> None:
    library, space, span = proof.library, proof.before, any_pages(proof)
    work = Releasing(proof, span)
    proof.regions.for_every_page(lambda page: invariants.of_region(space, page))
    # The page cache has a reference to each of its frames.
    proof.regions.for_every_page(
        lambda page: (work.is_a_files(page) & space.holds_frame(page)).implies(
            space.pool.descriptor(space.frame(page)) > 1
        )
    )
    proof.assume(space.pool.free <= space.pool.frames)
    proof.start.user_of(proof.witness_frame)
    arguments = {"self": proof.pointer_to(library.mappings), "memory": library.guarded.start}
    hints = [ByRegions("unmap_files", work, span)]
    proof.call_inner(
        "unmap_files", {**arguments, "range": span, "files": ANOTHER}, hints=hints, locked=True
    )
    (expected := space.state.where()).memories |= work.effect(span.end)
    claim_state(proof, expected)
    proof.claim_each(work.claims(proof.end, span.end))
    is_written = work.is_done(span.end) & writers.writes(space, proof.witness_page)
    proof.case("a writer, above another map", is_written & ~work.is_a_files(span.start))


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
