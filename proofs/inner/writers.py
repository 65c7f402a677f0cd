"""`remove_writers`, which write-protects the entries of a file map, and tells the page cache."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, every, greatest, least, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.inner.regranting import changing_entries
from proofs.model import invariants
from proofs.model.calling import Call, load, load_region, store, store_region
from proofs.model.changes import any_pages, claim_state
from proofs.model.kernel import ANOTHER, OTHER, REGION
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP, WRITABLE
from proofs.model.space import (
    PRESENT,
    TABLE_SPAN,
    WRITE_PROTECTED,
    Space,
    Span,
    is_pages,
    table_start,
)
from proofs.model.walks import ByTables, Walk, Work

Fields = dict[str, Word]


class Watched:
    """The cache's `CachedPage` for one page of a file, which may be any."""

    def __init__(self, proof: Proof) -> None:
        self._struct = proof.library.binary.structure("CachedPage").fields()
        self.first = self.read(proof.before.state)

    def read(self, state: State) -> Fields:
        return {name: load(state, word(OTHER), it) for name, it in self._struct.items()}

    def write(self, state: State, fields: Fields, pointer: int = OTHER) -> None:
        for name, value in fields.items():
            store(state, pointer, self._struct[name], value)

    def holds(self, state: State, fields: Fields) -> Bool:
        return every(it == fields[name] for name, it in self.read(state).items())


class WatchedWork(Work):
    """It also changes what the cache knows."""

    def __init__(self, proof: Proof) -> None:
        super().__init__(proof)
        self.watched = Watched(proof)

    def cached(self, progress: Word) -> Fields:
        return self.watched.first

    def resume(self, head: State, progress: Word) -> None:
        super().resume(head, progress)
        self.watched.write(head, self.cached(progress))

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        is_right = self.watched.holds(state, self.cached(progress))
        return super().claims(state, progress) | {"the page cache's counts are exact": is_right}


def writes(space: Space, page: Word) -> Bool:
    return space.holds_frame(page) & ~space.entry(page).has(WRITE_PROTECTED)


def without_writers(fields: Fields, count: Word) -> Fields:
    writers, is_dirty = fields["writers"] - count, (count != 0).choose(1, fields["is_dirty"])
    return fields | {"writers": writers, "is_dirty": is_dirty}


def write_protected(space: Space, span: Span) -> Layers:
    def change(page: Word) -> Word:
        entry = space.entry(page)
        return writes(space, page).choose(entry & ~WRITABLE | WRITE_PROTECTED, entry)

    return changing_entries(space, span, change)


class Protecting(WatchedWork):
    def __init__(self, proof: Proof, span: Span, backing: Word) -> None:
        super().__init__(proof)
        self.span, self._backing = span, backing
        proof.stand_ins["expect_page"] = self._expect_page

    def effect(self, progress: Word) -> dict[str, Layers]:
        return {"entries": write_protected(self.proof.before, Span(self.span.start, progress))}

    def cached(self, progress: Word) -> Fields:
        page = self.proof.witness_page
        is_done = page.between(self.span.start, progress) & writes(self.proof.before, page)
        return without_writers(self.watched.first, is_done.number())

    def _expect_page(self, state: State, call: Call) -> State:
        """Only the witness's is followed. The region's other pages are other pages of the file, and
        each is just known to count its writer."""
        proof, page = self.proof, state.ghosts["page"]
        number = (page + round_down(self._backing)) // PAGE
        fits = call.has(self=proof.library.cache, file=self._backing & PAGE - 1, number=number)
        fits &= self.span.holds(page) & writes(proof.before, page)
        proof.demand(state, "expect_page", {"arguments": fits}, locked=True)
        self.watched.write(state, {"writers": Word.unknown(20).resize(32) + 1}, ANOTHER)
        return proof.kernel.returning(state, (page == proof.witness_page).choose(OTHER, ANOTHER))


class ToATable(ByTables):
    """Passes over the PDEs that have no table. A ghost keeps the page that it has come to."""

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        head.ghosts["page"] = progress
        return []

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        proof, start = self.work.proof, self.span.start
        has_none = proof.witness_page.between(start, progress).implies(
            ~proof.before.pde(proof.witness_page).has(PRESENT)
        )
        is_a_stop = (
            (progress == start) | (progress == table_start(progress)) | (progress == self.span.end)
        )
        return [*super().guesses(state, progress), has_none, is_a_stop]


class ByEntries(Walk):
    """The one loop of `PageTables::entries`. It keeps the run of entries that it is in."""

    is_regular_at_first = False

    def onward(self, progress: Word, back: State) -> Word:
        return round_down(back.ghosts["page"]) + PAGE

    def measures(self, progress: Word) -> list[Word]:
        pde = table_start(progress - PAGE)
        run = Span(greatest(pde, self.span.start), least(pde + TABLE_SPAN, self.span.end))
        entries = self.work.proof.before.table(pde) | (run.start & TABLE_SPAN - PAGE) >> 10
        return [Span(run.start, progress).pages, run.start // PAGE, run.pages, run.end, entries]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        has_table = self.work.proof.before.pde(progress - PAGE).has(PRESENT)
        return [*super().guesses(state, progress), has_table]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        super().begin(head, progress)
        head.ghosts["page"] = progress
        return [ToATable(self.loop, Work(self.work.proof), Span(progress, self.span.end))]


@theorem(
    "remove_writers write-protects each entry of a file map. For each that was not, the page cache "
    "counts one writer fewer, and marks the page as dirty.",
    is_whole=False,
)
def remove_writers(proof: Proof) -> None:
    library, state, page = proof.library, proof.before.state, proof.witness_page
    span, backing = any_pages(proof), proof.argument("backing")
    work = Protecting(proof, span, backing)
    proof.assume(backing & PAGE - 1 != 0)
    proof.assume(writes(proof.before, page).implies(work.watched.first["writers"] != 0))
    store_region(library, state, REGION, span, Word.unknown() & ~0xFF | FILE_MAP, backing)
    state.ghosts["page"] = span.start
    arguments = {
        "self": proof.pointer_to(library.mappings),
        "cache": library.cache,
        "region": REGION,
    }
    hints = [ByEntries("remove_writers", work, span)]
    proof.call_inner("remove_writers", arguments, hints=hints, locked=True)
    (expected := state.where()).memories |= work.effect(span.end)
    claim_state(proof, expected)
    proof.claim_each(work.claims(proof.end, span.end))
    proof.case("a writer", span.holds(page) & writes(proof.before, page) & (span.pages == 100))


def stand_in(
    proof: Proof, watched: Watched, alias: Word, state: State, call: Call, span: Span
) -> State:
    """For the region of a file map that lies in this span. `alias` is where that has the watched
    page, or else lies outside it."""
    library, space, page = proof.library, proof.before.at(state), proof.witness_page
    bounds, contents, backing, fits = load_region(library, state, call["region"])
    fits &= every(map(Word.__eq__, bounds, span)) & is_pages(space, span) & (backing != 0)
    fits &= (contents & 0xFF == FILE_MAP) & span.holds(page).implies(space.file(page) == backing)
    fits &= proof.points_at(state, call["self"], library.mappings) & call.has(cache=library.cache)
    needs = {"arguments": fits, "tables": invariants.of_tables(space, page)}
    proof.demand(state, "remove_writers", needs, locked=True)
    state.memories["entries"] = write_protected(space, span)
    watched.write(
        state,
        without_writers(watched.read(state), (span.holds(alias) & writes(space, alias)).number()),
    )
    return proof.kernel.returning(state, Word.unknown())
