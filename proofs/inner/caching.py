"""What stands in for the page cache. These functions have no theorems, so what is said here is
trusted. The callers' theorems show that each is called when it should be, and as it should be."""

from proofs.engine.logic import Bool, Word, word
from proofs.engine.state import State
from proofs.model.calling import Call, load, store
from proofs.model.kernel import OTHER
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof
from proofs.model.rows import FILE_MAP
from proofs.model.space import FILE, WRITE_PROTECTED, Space, Span


class CachedPage:
    """The cache has each page that a file map covers."""

    def __init__(self, proof: Proof, page: Word) -> None:
        self._proof, self.page = proof, page
        fields = proof.library.binary.structure("CachedPage").fields()
        self._writers, self._first = fields["writers"], Word.unknown(20).resize(32)
        store(proof.before.state, OTHER, fields["frame"], proof.start.cached_frame(page))
        store(proof.before.state, OTHER, self._writers, self._first)
        proof.stand_ins["expect_page"] = self._stand_in

    def _stand_in(self, state: State, call: Call) -> State:
        proof, backing = self._proof, self._proof.before.file(self.page)
        number = (self.page + round_down(backing)) // PAGE
        fits = call.has(self=proof.library.cache, file=backing & PAGE - 1, number=number)
        is_a_files = proof.before.kind(self.page) == FILE_MAP
        proof.demand(state, "expect_page", {"arguments": fits & is_a_files}, locked=True)
        return proof.kernel.returning(state, word(OTHER))

    def claim_writers(self) -> None:
        def is_a_writer(space: Space) -> Word:
            bits = space.entry(self.page) & (FILE | WRITE_PROTECTED)
            return (space.holds_frame(self.page) & (bits == FILE)).number()

        proof = self._proof
        expected = self._first + is_a_writer(proof.after) - is_a_writer(proof.before)
        found = load(proof.end, word(OTHER), self._writers)
        proof.claim(
            "the page cache counts each entry that can write a file's page", found == expected
        )


class WritingBack:
    """A call notes files in a `WriteBack`, and must write them back once it holds no lock."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self._tag = proof, proof.library.binary.structure("WriteBack")[""]
        proof.before.state.ghosts |= dict.fromkeys(("noted", "written back"), word(0))
        proof.stand_ins["write_files"] = self._stand_in

    def note(self, state: State, pointer: Word, has_files: Bool) -> None:
        """A file is left out if there is nothing to do for it."""
        has_files &= Bool.unknown()
        is_some = load(state, pointer, self._tag) | has_files.number()
        assert pointer.value is not None, "it lies on the stack"
        store(state, pointer.value, self._tag, is_some)
        state.ghosts["noted"] |= has_files.number()

    def _stand_in(self, state: State, _: Call) -> State:
        needs = {"interrupt flag": state.ghosts["masked"] == 0}
        self._proof.demand(state, "write_files", needs, has_lock=False)
        state.ghosts["written back"] = state.ghosts["noted"]
        return self._proof.kernel.returning(state, Word.unknown())

    def claim(self) -> None:
        ghosts = self._proof.end.ghosts
        self._proof.claim("each file is written back", ghosts["written back"] == ghosts["noted"])


class Unmapping:
    """`unmap_files` takes the file maps of a span off the cache's counts, and releases their
    frames. The theorems leave those frames to `release_frames`, which follows at once and would
    do the same."""

    def __init__(self, proof: Proof, span: Span, writing_back: WritingBack) -> None:
        self._proof, self._span, self._writing_back = proof, span, writing_back
        self._has_files = ~proof.regions.holds_throughout(span, self._is_no_file)
        proof.before.state.ghosts["files unmapped"] = word(0)
        proof.stand_ins["unmap_files"] = self._stand_in

    def _is_no_file(self, page: Word) -> Bool:
        return self._proof.before.kind(page) != FILE_MAP

    def _stand_in(self, state: State, call: Call) -> State:
        proof, library = self._proof, self._proof.library
        fits = proof.points_at(state, call["self"], library.mappings)
        fits &= call.has(memory=library.guarded.start, range=self._span)
        now, page = proof.before.at(state), proof.witness_page
        is_same = now.is_listed_as(page, proof.before.listed(page), proof.before.file(page))
        proof.demand(state, "unmap_files", {"arguments": fits, "regions": is_same}, locked=True)
        self._writing_back.note(state, call["files"], self._has_files)
        state.ghosts["files unmapped"] = word(1)
        return proof.kernel.returning(state, Word.unknown())

    def claim(self) -> None:
        is_done = self._proof.end.ghosts["files unmapped"] == 1
        self._proof.claim("each file map leaves the page cache", self._has_files.implies(is_done))
        self._writing_back.claim()
