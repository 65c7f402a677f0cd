"""`copy_from_cache`, which starts a private map of a file."""

from proofs.engine.logic import TRUE, Bool, Word, word
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.inner.caching import FilePages
from proofs.model.calling import Call, Value, store, store_region
from proofs.model.changes import any_pages
from proofs.model.filling import Filling
from proofs.model.kernel import ANOTHER, OTHER, REGION
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.rows import PRIVATE_MAP, RIGHTS, attributes
from proofs.model.space import Space, Span, round_up
from proofs.model.walks import Walk


class Copying(Filling):
    """The file's bytes are a memory of their own, kept under the addresses that they go to."""

    def __init__(self, proof: Proof, start: Word, size: Word) -> None:
        super().__init__(proof, Span(start, start + round_up(size)))
        first = Word.unknown(20).resize(32)
        self.pages = FilePages(Word.unknown(10).resize(32), first, first + self.span.pages)
        self._size, kernel = size, proof.kernel
        kernel.words["file"] = UnknownFunction()
        self._file = proof.before.state.memories["file"] = Layers(kernel.words["file"])
        kernel.may_read["file"] = kernel.may_read["list"]
        proof.stand_ins["expect_page"] = self._expect_page

    def is_filled(self, page: Word) -> Bool:
        return TRUE

    def left(self, progress: Word) -> Word:
        return Span(progress, self.span.end).pages

    def has_done(self, space: Space, progress: Word) -> dict[str, Bool]:
        before, byte = self.proof.before, self.proof.witness
        expected = (byte - self.span.start < self._size).choose(self._file.load(byte, 1), 0)
        is_done = byte.between(self.span.start, progress)
        return {
            "the map has the file's bytes, and then zeros": is_done.implies(
                space.byte(byte) == expected
            ),
            "the rest is as it was": is_done | before.shows_the_same(space, byte),
            "the count of accounted pages stays": space.accounted_pages == before.accounted_pages,
        }

    def _expect_page(self, state: State, call: Call) -> State:
        proof, page = self.proof, self.turn.page
        number = self.pages.start + Span(self.span.start, page).pages
        fits = call.has(self=proof.library.cache, file=self.pages.file, number=number)
        proof.demand(state, "expect_page", {"arguments": fits & self.span.holds(page)}, locked=True)
        frame = proof.kernel.starts[-1].any_cached_frame("file", page)
        store(state, ANOTHER, proof.library.binary.structure("CachedPage")["frame"], frame)
        return proof.kernel.returning(state, word(ANOTHER))


@theorem(
    "copy_from_cache gives the first pages of a new private map frames that were reserved, with so "
    "many of the file's bytes and then zeros. It changes no other page."
)
def copy_from_cache(proof: Proof) -> None:
    library, space, region, size = (
        proof.library,
        proof.before,
        any_pages(proof),
        proof.argument("size"),
    )
    contents = attributes(PRIVATE_MAP, proof.argument("rights") & RIGHTS)
    proof.assume(size <= region.end - region.start)
    proof.regions.for_every_page(
        lambda page: region.holds(page).implies(
            (space.listed(page) == contents) & (space.entry(page) == 0)
        )
    )
    work = Copying(proof, region.start, size)
    state = work.first_state()
    store_region(library, state, REGION, region, contents, word(0))
    arguments: dict[str, Value] = {
        "self": proof.pointer_to(library.mappings, state),
        "region": REGION,
        "size": size,
    }
    pages, hints = (
        work.pages.store(library, state, OTHER),
        [Walk("copy_from_cache", work, work.span)],
    )
    proof.call_inner("copy_from_cache", {**arguments, "pages": pages}, hints=hints, state=state)
    work.claim_turn(proof.loops.inductions[-1].back.merge(proof.end))
    proof.claim_each(work.claims(proof.end, work.span.end))
    proof.case("a file that ends in mid-word", size == PAGE + 5)
    proof.case("with overcommit", (size == 2 * PAGE) & space.overcommits)
