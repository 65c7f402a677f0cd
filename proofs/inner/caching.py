"""The page cache as a space's theorems see it. They show that each of its functions is called when
it should be, and as it should be. What they then do is proved of model/index.py."""

from typing import NamedTuple

from proofs.engine.logic import Bool, Word, every, word
from proofs.engine.state import State
from proofs.model.calling import Call, load, store
from proofs.model.kernel import OTHER
from proofs.model.library import Library
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof
from proofs.model.rows import FILE_MAP
from proofs.model.space import FILE, WRITE_PROTECTED, Space


def is_a_writer(space: Space, page: Word) -> Bool:
    return space.holds_frame(page) & (space.entry(page) & (FILE | WRITE_PROTECTED) == FILE)


def number_in_file(page: Word, backing: Word) -> Word:
    return (page + round_down(backing)) // PAGE


class FilePages(NamedTuple):
    """A run of a file's pages, by their numbers."""

    file: Word
    start: Word
    end: Word

    @staticmethod
    def at(library: Library, state: State, pointer: Word) -> "FilePages":
        struct = library.binary.structure("FilePages")
        return FilePages(*(load(state, pointer, struct[name]) for name in FilePages._fields))

    def lies_at(self, library: Library, state: State, pointer: Word) -> Bool:
        return every(map(Word.__eq__, self, FilePages.at(library, state, pointer)))

    def store(self, library: Library, state: State, pointer: int) -> int:
        for name, value in self._asdict().items():
            store(state, pointer, library.binary.structure("FilePages")[name], value)
        return pointer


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
        number = number_in_file(self.page, backing)
        fits = call.has(self=proof.library.cache, file=backing & PAGE - 1, number=number)
        is_a_files = proof.before.kind(self.page) == FILE_MAP
        proof.demand(state, "expect_page", {"arguments": fits & is_a_files}, locked=True)
        return proof.kernel.returning(state, word(OTHER))

    def claim_writers(self) -> None:
        proof = self._proof
        was, is_now = (is_a_writer(it, self.page).number() for it in (proof.before, proof.after))
        expected = self._first + is_now - was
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
