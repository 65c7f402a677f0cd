"""The functions that write a file's dirty pages back to the disk."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Write
from proofs.engine.state import State
from proofs.inner.caching import FilePages
from proofs.inner.indexing import for_pages, needs_write_back, of_the_cache
from proofs.model.calling import Call, Value
from proofs.model.changes import claim_state, same_memories
from proofs.model.chunks import ByChunks, OnPages
from proofs.model.files import KernelFiles
from proofs.model.index import NUMBERS, Fields, Index
from proofs.model.kernel import RESULT
from proofs.model.proof import Proof
from proofs.model.space import Span

# ---- begin_write_back ----


def _is_due(index: Index, state: State, span: Span, number: Word) -> Bool:
    return span.holds(number) & needs_write_back(index.page(number, state))


def _begun(page: Fields) -> Fields:
    return {"is_dirty": word(0), "write_backs": page["write_backs"] + 1}


class Scanning(OnPages):
    def guesses(self, state: State, progress: Word) -> list[Bool]:
        return [
            ~_is_due(self.index, self.proof.before.state, self.done(progress), self.index.number)
        ]


@of_the_cache(
    "begin_write_back gives the first page of a run that is dirty or is being written, if any is. "
    "It marks that page as clean, and as being written once more."
)
def begin_write_back(proof: Proof) -> None:
    index, state = Index(proof), proof.before.state
    arguments = for_pages(index, span := index.any_numbers())
    del arguments["machine"]
    hints = [ByChunks("begin_write_back", Scanning(index, span))]
    proof.call_inner("begin_write_back", arguments | {"self": proof.library.vm}, hints=hints)
    tag, number, frame = (proof.end.cells.load(RESULT + 4 * n) for n in range(3))
    is_found, page = tag == 1, index.page(number)
    is_one = _is_due(index, state, span, number) & (frame == page["frame"])
    proof.claim("it gives such a page, and its frame", (tag == 0) | is_found & is_one)
    passed = Span(span.start, is_found.choose(number, span.end))
    proof.claim("it passes over none", ~_is_due(index, state, passed, index.number))
    index.put(expected := state.where(), number, _begun(page), is_found)
    claim_state(proof, expected)
    proof.case("a page far on", is_found & (number == span.start + 1000))
    proof.case("none", ~is_found & index.is_cached(span.start) & (span.start < span.end))


# ---- write_back ----


class Writing(OnPages):
    """A ghost counts how often the witness has been written to the disk."""

    def __init__(self, index: Index, span: Span, name: Word) -> None:
        super().__init__(
            index, span, lambda page: {"is_dirty": word(0), "write_backs": page["write_backs"]}
        )
        proof = index.proof
        self.files = KernelFiles(index, name)
        proof.before.state.ghosts |= dict.fromkeys(("found", "evicted"), word(0))
        proof.stand_ins |= {
            "begin_write_back": self._begin,
            "expect_page": self._expect_page,
            "evict": self._evict,
        }
        self.at_eviction = proof.before.state

    def _times(self, progress: Word) -> Word:
        return _is_due(
            self.index, self.proof.before.state, self.done(progress), self.index.number
        ).number()

    def resume(self, head: State, progress: Word) -> None:
        super().resume(head, progress)
        head.ghosts["written"] = self._times(progress)

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        is_right = state.ghosts["written"] == self._times(progress)
        return super().claims(state, progress) | {
            "just the dirty pages are written, once": is_right
        }

    def _begin(self, state: State, call: Call) -> State:
        proof, index, library = self.proof, self.index, self.proof.library
        rest = FilePages.at(library, state, call["pages"])
        fits = (
            call.has(self=library.vm)
            & (rest.file == index.file)
            & (rest.start <= rest.end)
            & (rest.end <= NUMBERS)
        )
        proof.demand(state, "begin_write_back", {"arguments": fits})
        is_found, number, span = Bool.unknown(), Word.unknown(20).resize(32), Span(*rest[1:])
        passed = Span(span.start, is_found.choose(number, span.end))
        is_first = is_found.implies(_is_due(index, state, span, number)) & ~_is_due(
            index, state, passed, index.number
        )
        proof.assume(state.reached.implies(is_first))
        page = index.page(number, state)
        index.put(state, number, _begun(page), is_found)
        state.ghosts["found"] = number
        for n, it in enumerate((is_found.number(), number, page["frame"])):
            proof.kernel.write(state, Write.of(call["result"] + 4 * n, it))
        proof.kernel.returning(state, call["result"])["ESP"] += 4
        return state

    def _expect_page(self, state: State, call: Call) -> State:
        proof, index, number = self.proof, self.index, state.ghosts["found"]
        fits = call.has(self=proof.library.cache, file=index.file, number=number)
        proof.demand(
            state, "expect_page", {"arguments": fits & index.is_cached(number, state)}, locked=True
        )
        index.following(chunk := index.chunk_of(number))
        index.in_view.append(chunk)
        index.numbers.append(number)
        return proof.kernel.returning(state, index.pointer_to_page(chunk, number))

    def _evict(self, state: State, call: Call) -> State:
        proof, library = self.proof, self.proof.library
        fits = FilePages(self.index.file, *self.span).lies_at(library, state, call["pages"])
        needs = {"arguments": fits & call.has(self=library.cache, pool=library.pool)}
        proof.demand(
            state, "evict", needs | {"file's lock": self.files.is_locked(state)}, locked=True
        )
        state.ghosts["evicted"] += 1
        self.at_eviction = state.where()
        return proof.kernel.returning(state, Word.unknown())


class ByDirtyPages(Hints):
    """Each turn starts once `begin_write_back` has given a page. Progress is that page's number."""

    loop = "write_back"

    def __init__(self, work: Writing) -> None:
        self._work, self._index = work, work.index

    def start(self, entry: State) -> Word:
        return entry.ghosts["found"]

    def advance(self, progress: Word, back: State) -> Word:
        return back.ghosts["found"]

    def measures(self, progress: Word) -> list[Word]:
        return [progress, self._index.get("frame", progress)]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        return [_is_due(self._index, self._index.proof.before.state, self._work.span, progress)]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self._work.resume(head, progress)
        self._index.put(head, progress, _begun(self._index.page(progress)))
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        proof = self._index.proof
        self.begin(due := state.where(), progress)
        spaces = proof.before.at(due), proof.before.at(state)
        return {
            "each page that is written is marked": same_memories(
                proof, *spaces, "is_dirty", "write_backs"
            ),
            "just the dirty pages are written, once": state.ghosts["written"]
            == due.ghosts["written"],
        }


@of_the_cache(
    "write_back has the kernel write each dirty page of a run, once, from its frame and to its "
    "place in the file. Then it calls evict. It holds the file's lock for both.",
    scope=KernelFiles.SCOPE,
)
def write_back(proof: Proof) -> None:
    index, name = Index(proof), proof.argument("name")
    work = Writing(index, span := index.any_numbers(), name)
    arguments: dict[str, Value] = {
        "self": proof.library.vm,
        "name": name,
        "pages": for_pages(index, span)["pages"],
    }
    proof.call_inner("write_back", arguments, hints=[ByDirtyPages(work)])
    (expected := proof.before.state.where()).memories |= work.effect(span.end)
    claim_state(proof, expected)
    for state in work.at_eviction, proof.end:
        proof.claim_each(work.claims(state, span.end))
    proof.claim("it evicts the run", proof.end.ghosts["evicted"] == 1)
    work.files.claim(references=word(0))
    proof.case("a dirty page", proof.end.ghosts["written"] == 1)
