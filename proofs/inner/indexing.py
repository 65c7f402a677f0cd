"""The functions that find pages in the page cache's index, and count their maps."""

from collections.abc import Callable

from proofs.engine.logic import Bool, Word, some, word
from proofs.engine.loops import held_somewhere
from proofs.engine.state import State
from proofs.inner.caching import FilePages
from proofs.model.calling import Value, load
from proofs.model.changes import claim_no_change, claim_state
from proofs.model.chunks import ByChunks, OnPages, Seeking
from proofs.model.index import NUMBERS, Fields, Index
from proofs.model.kernel import ANOTHER, OTHER
from proofs.model.proof import Proof, Theorem, theorem
from proofs.model.space import Span


def of_the_cache(
    statement: str, scope: str = "any index"
) -> Callable[[Callable[[Proof], None]], Theorem]:
    """Such a theorem has no use for a space."""
    return theorem(statement, scope, threads=False, is_whole=False)


def for_pages(index: Index, span: Span) -> dict[str, Value]:
    """The arguments that most of these functions have."""
    proof = index.proof
    pages = FilePages(index.file, *span).store(proof.library, proof.before.state, OTHER)
    return {"self": proof.library.cache, "machine": Word.unknown(), "pages": pages}


def needs_write_back(page: Fields) -> Bool:
    return (page["is_dirty"] != 0) | (page["write_backs"] != 0)


def with_another_map(page: Fields) -> Fields:
    return {"maps": page["maps"] + 1}


class Noted:
    """Reads the `WriteBack` that lies at `ANOTHER`."""

    def __init__(self, proof: Proof, state: State) -> None:
        struct, pointer = proof.library.binary.structure("WriteBack"), word(ANOTHER)
        self.tag = load(state, pointer, struct[""])
        self.places = [ANOTHER + it.address for it in struct["set"].elements()]
        self.words = list(map(state.cells.cell, self.places))
        self.numbers = Span(*(load(state, pointer, struct[it]) for it in ("start", "end")))

    @property
    def is_well_formed(self) -> Bool:
        """There is no file 0."""
        is_in_order = (self.numbers.start <= self.numbers.end) & (self.numbers.end <= NUMBERS)
        return (self.tag == 0) | (self.tag == 1) & is_in_order & ~self.has(word(0))

    def has(self, file: Word) -> Bool:
        is_set = ((file >> 5 == n) & (it >> (file & 31)).has(1) for n, it in enumerate(self.words))
        return (self.tag == 1) & some(is_set)

    def covers(self, file: Word, number: Word) -> Bool:
        return self.has(file) & self.numbers.holds(number)


@of_the_cache("expect_page finds a page that is in the cache, and changes nothing.")
def expect_page(proof: Proof) -> None:
    index, number = Index(proof), proof.argument("number") & NUMBERS - 1
    proof.assume(index.is_cached(number))
    arguments: dict[str, Value] = {
        "self": proof.library.cache,
        "machine": 0,
        "file": index.file,
        "number": number,
    }
    hints = [ByChunks("page", Seeking(index, number))]
    proof.call_inner("expect_page", arguments, hints=hints, locked=True)
    chunk = index.chunk_of(number)
    proof.claim("it gives that page", proof.end["EAX"] == index.pointer_to_page(chunk, number))
    claim_no_change(proof, proof.before, proof.after)
    proof.case("a page in a later chunk", chunk > index.following(word(0)))


@of_the_cache("add_map counts one more map of each page of a run that is in the cache.")
def add_map(proof: Proof) -> None:
    index = Index(proof)
    work = OnPages(index, span := index.any_numbers(), with_another_map)
    proof.call_inner(
        "add_map", for_pages(index, span), hints=[ByChunks("add_map", work)], locked=True
    )
    (expected := proof.before.state.where()).memories |= work.effect(span.end)
    claim_state(proof, expected)
    proof.case(
        "a page of a long run", index.is_cached(span.start + 1000) & (span.end > span.start + 1000)
    )


class Removing(OnPages):
    def __init__(self, index: Index, span: Span) -> None:
        super().__init__(index, span, lambda page: {"maps": page["maps"] - 1})

    def resume(self, head: State, progress: Word) -> None:
        """The map that goes has been counted."""
        super().resume(head, progress)
        is_covered = self.span.holds(progress) & self.index.is_cached(progress)
        self.proof.assume(is_covered.implies(self.index.get("maps", progress) != 0))

    def leaves_work(self, progress: Word) -> Bool:
        number = self.index.number
        page, is_done = self.index.page(number), self.done(progress).holds(number)
        return (
            is_done & self.index.is_cached(number) & (needs_write_back(page) | (page["maps"] == 1))
        )

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        return [self.leaves_work(progress).implies(it) for it in held_somewhere(state, word(1, 8))]


@of_the_cache(
    "remove_map counts one map fewer of each page of a run. If one is then to be written back or "
    "evicted, it notes the run, and keeps its file in the table. What was noted before stays so."
)
def remove_map(proof: Proof) -> None:
    index, state = Index(proof), proof.before.state
    work, old = Removing(index, span := index.any_numbers()), Noted(proof, state)
    proof.assume(old.is_well_formed)
    arguments = for_pages(index, span) | {"self": ANOTHER, "cache": proof.library.cache}
    proof.call_inner("remove_map", arguments, hints=[ByChunks("remove_map", work)], locked=True)

    new, file, number = Noted(proof, proof.end), index.any_file, index.number
    proof.claim(
        "such a page is noted", work.leaves_work(span.end).implies(new.covers(index.file, number))
    )
    proof.claim("no note is lost", old.covers(file, number).implies(new.covers(file, number)))
    proof.claim("no other file is noted", (file == index.file) | new.has(file).iff(old.has(file)))
    proof.claim("the notes are well formed", new.is_well_formed)
    (expected := state.where()).memories |= work.effect(span.end)
    is_opened = new.has(index.file) & ~old.has(index.file)
    index.put(expected, index.file, {"users": index.get("users", index.file) + is_opened.number()})
    claim_state(proof, expected)
    proof.case("the first note", is_opened & (old.tag == 0))
    proof.case(
        "nothing is to be done",
        ~new.has(index.file) & index.is_cached(span.start) & (span.start < span.end),
    )
