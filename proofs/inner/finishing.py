"""`write_files`, which goes through the files that a call has noted in its `WriteBack`."""

from __future__ import annotations

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, every, greatest, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.inner.caching import FilePages
from proofs.inner.indexing import Noted, of_the_cache
from proofs.model.calling import Call, Value
from proofs.model.changes import same_memories, same_statics
from proofs.model.files import KernelFiles
from proofs.model.index import Index
from proofs.model.kernel import ANOTHER
from proofs.model.proof import Proof


class ByFiles(Hints):
    """Goes through the bits of a `WriteBack`: a word at each turn, or else a bit of one word."""

    loop = "write_files"

    def __init__(self, work: Finishing, whole: Word | None = None) -> None:
        self._work, self._whole = work, whole
        self.unit, self.is_regular_at_first = (32, False) if whole is None else (1, True)

    def start(self, entry: State) -> Word:
        return word(0) if self._whole is None else self._whole

    def advance(self, progress: Word, back: State) -> Word:
        return progress + 32 if self._whole is None else back.ghosts["file"] + 1

    def measures(self, progress: Word) -> list[Word]:
        if self._whole is not None:
            return [self._work.left(self._whole >> 5, progress)]
        return [progress >> 5, progress]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        if self._whole is None:
            return [progress < 32 * len(self._work.noted.words)]
        return [progress <= self._whole + 32, self._work.left(self._whole >> 5, progress) != 0]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self._work.resume(head, progress)
        if self._whole is None:
            return [ByFiles(self._work, progress)]
        left, bit = self._work.left(self._whole >> 5, progress), Word.unknown(5).resize(32)
        self._work.index.proof.assume((left == 0) | (left << (bit ^ 31) == 1 << 31))
        self._work.index.files.append(self._whole | bit)
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        return self._work.claims(state, progress)


class Finishing:
    """The files below `progress` have been written back and closed. Ghosts follow the witness."""

    def __init__(self, index: Index) -> None:
        self.index, self._proof = index, (proof := index.proof)
        self.noted = Noted(proof, proof.before.state)
        self.files = KernelFiles(index, index.get("name", index.any_file), is_the_only_one=False)
        self._heads = UnknownFunction()
        proof.before.state.ghosts |= dict.fromkeys(("file", "written back"), word(0))
        proof.stand_ins["write_back"] = self._write_back

    def left(self, number: Word, progress: Word) -> Word:
        """What is left of a word of the set."""
        whole = word(0)
        for n, it in enumerate(self.noted.words):
            whole = (number == n).choose(it, whole)
        passed = greatest(progress, number * 32) - number * 32
        return (passed < 32).choose(whole & word(-1) << passed, 0)

    def is_done(self, file: Word, progress: Word) -> Bool:
        return self.noted.has(file) & (file < progress)

    def _state(self, state: State, progress: Word) -> State:
        index, state = self.index, state.where()

        def users(file: Word) -> Word:
            return index.get("users", file) - self.is_done(file, progress).number()

        def head(file: Word) -> Word:
            return self.is_done(file, progress).choose(
                self._heads(file), index.get("first_chunk", file)
            )

        state.memories |= {"users": Layers(users), "first_chunk": Layers(head)}
        words = {at: self.left(word(n), progress) for n, at in enumerate(self.noted.places)}
        state.cells = state.cells.replacing(words)
        is_done = self.is_done(index.any_file, progress)
        has_left = is_done & ~index.is_in_use(index.any_file, state)
        state.ghosts |= {"written back": is_done.number(), "references": has_left.choose(-1, 0)}
        return state

    def resume(self, head: State, progress: Word) -> None:
        later = self._state(head, progress)
        head.memories, head.cells, head.ghosts = later.memories, later.cells, later.ghosts

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        due, space = self._state(state, progress), self._proof.before
        was_in_use = self.index.is_in_use(self.index.any_file)
        return {
            "each file that was noted is written back, once": state.ghosts["written back"]
            == due.ghosts["written back"],
            "each is then closed": same_memories(
                self._proof, space.at(due), space.at(state), "users", "first_chunk"
            ),
            "a file is let go of just if it leaves the cache": was_in_use.implies(
                state.ghosts["references"] == due.ghosts["references"]
            ),
            "it crosses off each file": every(
                state.cells.cell(at) == due.cells.cell(at) for at in self.noted.places
            ),
        }

    def _write_back(self, state: State, call: Call) -> State:
        proof, index = self._proof, self.index
        file, *numbers = FilePages.at(proof.library, state, call["pages"])
        fits = call.has(self=proof.library.vm, name=index.get("name", file)) & self.noted.has(file)
        fits &= every(map(Word.__eq__, numbers, self.noted.numbers))
        needs = {"arguments": fits, "interrupt flag": state.ghosts["masked"] == 0}
        proof.demand(state, "write_back", needs)
        index.put(state, file, {"first_chunk": self._heads(file)})
        state.ghosts["written back"] += (file == index.any_file).number()
        state.ghosts["file"] = file
        # A file that is noted has been opened, and so is in use, and has a name of its own.
        is_alike = index.get("name", file) == index.get("name", index.any_file)
        is_alike &= index.is_in_use(index.any_file)
        is_open = (index.get("users", file) != 0) & is_alike.implies(file == index.any_file)
        proof.assume(self.noted.has(file).implies(is_open))
        return proof.kernel.returning(state, Word.unknown())


@of_the_cache(
    "write_files calls write_back for each file that was noted, with all the pages that were, "
    "and closes it. The kernel is told of each that then leaves the cache.",
    scope=KernelFiles.SCOPE,
)
def write_files(proof: Proof) -> None:
    index = Index(proof)
    work = Finishing(index)
    proof.assume(work.noted.is_well_formed)
    arguments: dict[str, Value] = {"self": ANOTHER, "vm": proof.library.vm}
    proof.call_inner("write_files", arguments, hints=[ByFiles(work)])
    end = (work.noted.tag == 1).choose(32 * len(work.noted.words), 0)
    proof.claim_each(work.claims(proof.end, end))
    others = set(proof.witnesses) - {"users", "first_chunk"}
    is_same = same_memories(proof, proof.before, proof.after, *sorted(others))
    proof.claim("nothing else changes", is_same & same_statics(proof.before, proof.after))
    proof.case(
        "a file leaves", (proof.end.ghosts["references"] == -1) & work.noted.has(index.any_file)
    )
