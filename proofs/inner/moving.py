"""`move_rows`, the loop of the list's `set`."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.model.calling import Call, Value
from proofs.model.changes import claim_state, same_memories
from proofs.model.layout import LAYOUT
from proofs.model.listing import list_pointer
from proofs.model.proof import Proof, theorem
from proofs.model.rows import INDEX_BITS, any_index


class Moving(Hints):
    """The rows from one index on go to another. Progress is how many have gone."""

    loop = "move_rows"

    def __init__(self, proof: Proof) -> None:
        self._proof, self._rows = proof, proof.before.rows
        self.source, self.target = any_index(), any_index()
        self.count = self._rows.count - self.source
        self._shift = any_index()
        proof.assume(self._shift == self.source - self.target & (1 << INDEX_BITS) - 1)
        proof.shown |= {"from row": self.source, "to row": self.target}

    @property
    def arguments(self) -> dict[str, Value]:
        return {"self": list_pointer(self._proof.before), "from": self.source, "to": self.target}

    @property
    def is_allowed(self) -> Bool:
        return (self.source < self._rows.count) & (self.target + self.count <= LAYOUT.capacity)

    def origin(self, index: Word) -> Word:
        """Where a row that has moved was."""
        return index + self._shift & (1 << INDEX_BITS) - 1

    def moved(self, progress: Word) -> Layers:
        first = self.target + (self.target < self.source).choose(0, self.count - progress)
        old = self._proof.before.state.memories["list"]

        def word_at(key: Word) -> Word:
            index = (key >> 4) - 1
            is_moved = (key >= 16) & index.between(first, first + progress)
            return is_moved.choose(
                old.word_at(self.origin(index) + 1 << 4 | key & 12), old.word_at(key)
            )

        return Layers(word_at)

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        return progress + 1

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        return [progress < self.count]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        head.memories["list"] = self.moved(progress)
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        key = self._proof.witnesses["list"]
        is_same = state.memories["list"].word_at(key) == self.moved(progress).word_at(key)
        return {"the rows move as they should": is_same}

    def stand_in(self, state: State, call: Call) -> State:
        proof = self._proof
        fits = call.has(**self.arguments) & self.is_allowed
        is_same = same_memories(proof, proof.before, proof.before.at(state), "list")
        proof.demand(state, "move_rows", {"arguments": fits, "list": is_same}, locked=True)
        state.memories["list"], state.ghosts["list written"] = self.moved(self.count), word(1)
        return proof.kernel.returning(state, Word.unknown())


@theorem("move_rows moves each row from an index on, up or down, and no other.", is_whole=False)
def move_rows(proof: Proof) -> None:
    moving = Moving(proof)
    proof.assume(moving.is_allowed)
    proof.kernel.may_write["list"] = proof.kernel.may_read["list"]
    proof.call_inner("move_rows", moving.arguments, hints=[moving], locked=True)
    (expected := proof.before.state.where()).memories["list"] = moving.moved(moving.count)
    claim_state(proof, expected)
    proof.case("a row moves up", (moving.count == 1) & (moving.target > moving.source))
    proof.case("a row moves down", (moving.count == 1) & (moving.target < moving.source))
    proof.case("a hundred move", moving.count == 100)
