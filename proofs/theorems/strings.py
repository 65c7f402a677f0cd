"""Copying a string in from user memory."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, TRUE, Bool, Word, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.inner.serving import Serving
from proofs.model.changes import claim_unseen, result_word
from proofs.model.kernel import RESULT
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.space import Space


def _copied_byte(space: Space, offset: Word) -> Word:
    return space.state.memories["strings"].load(offset & PAGE - 1, 1)


class Copying(Hints):
    """The string is copied a piece at a time. The ghost "copied" counts the bytes so far."""

    loop = "fetch_string"

    def __init__(self, proof: Proof) -> None:
        self.proof, self.space = proof, proof.before
        self.address = proof.argument("address")
        self.index = proof.witness - self.address
        self.serving = Serving(proof, [proof.witness])
        self.space.state.ghosts["copied"] = word(0)
        self.space.state.memories["buffer"] = Layers(UnknownFunction())
        proof.kernel.may_write["strings"] = self._is_room

    def _is_room(self, state: State, offset: Word, size: Word) -> Bool:
        """The part of the strings' page that earlier strings do not use."""
        if size.value is None:
            state.ghosts["copied"] += size
        return offset >= self.space.strings_used

    def call(self) -> Word:
        proof = self.proof
        return proof.call("rustvm_fetch_string", proof.handle, self.address, RESULT, hints=[self])

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        return back.ghosts["copied"]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        room, top = word(PAGE) - self.space.strings_used, self.proof.library.user_top
        return [
            progress < room,
            progress <= room,
            (progress == 0) | (self.address < top) & (self.address + progress <= top),
            self.is_text(state, progress),
        ]

    def is_text(self, state: State, length: Word) -> Bool:
        """What is known of the bytes that have been looked through."""
        return TRUE

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        head.ghosts["copied"] = progress
        head.memories |= {name: Layers(UnknownFunction()) for name in ("strings", "buffer")}
        self.serving.start_again(head)
        return [Scanning(self, progress)]

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        return self.serving.claims(state)


class Scanning(Hints):
    """Then the piece is looked through for a zero."""

    loop = "fetch_string"

    def __init__(self, copying: Copying, done: Word) -> None:
        self._copying, self._done = copying, done

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        return progress + 1

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        size = state.ghosts["copied"] - self._done
        return [progress < size, self._copying.is_text(state, self._done + progress)]


def _is_in_step(witness: Word, address: Word, used: Word, done: Word) -> Bool:
    """A byte lies as far into its piece in the string as in the copy."""
    index, piece = witness - address, address + done
    depth, offset = index - done, piece & PAGE - 1
    in_string = (round_down(witness) == round_down(piece)) & (witness & PAGE - 1 == offset + depth)
    in_copy = (used + index & PAGE - 1) - (used + done) == depth
    has_room = (used <= PAGE) & (index < word(PAGE) - used)
    return (depth < word(PAGE) - offset).implies(in_string) & has_room.implies(in_copy)


class CopyingExactly(Copying):
    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        proof = self.proof
        proof.arithmetic(
            _is_in_step, proof.witness, self.address, self.space.strings_used, progress
        )
        return super().begin(head, progress)

    def is_copied(self, state: State) -> Bool:
        """The witness is a byte that the process may use, and the copy has it."""
        space, witness = self.space, self.proof.witness
        copy = _copied_byte(space.at(state), space.strings_used + self.index)
        return space.may_use(witness, FALSE) & (copy == space.byte(witness))

    def is_text(self, state: State, length: Word) -> Bool:
        is_letter = self.is_copied(state) & (self.space.byte(self.proof.witness) != 0)
        return (self.index < length).implies(is_letter)


@theorem(
    "rustvm_fetch_string reads only bytes that the process may use, and writes only the free part "
    "of the strings' page. The copy ends in a zero byte, whatever another CPU writes. It "
    "serves each page as a fault would.",
)
def fetch_string(proof: Proof) -> None:
    loop = Copying(proof)
    # Another CPU may be writing to the string, so none of this may depend on what is read.
    proof.kernel.scrambles = True
    length = loop.call()
    before, after, used = proof.before, proof.after, proof.before.strings_used

    with proof.given(length != -1):
        copy = before.strings + used + proof.library.kernel_base
        proof.claim("it points at the copy", result_word(after) == copy)
        proof.claim("the copy is kept", (length < PAGE) & (after.strings_used == used + length + 1))
        last = _copied_byte(after, used + length)
        proof.claim("the copy ends in a zero byte", last == 0)
        proof.case("a short string", length == 2)
        proof.case("the longest string", length == PAGE - 1)
        proof.case("a later thread's", proof.kernel.caller.is_added)
    with proof.given(length == -1):
        is_same = (result_word(after) == result_word(before)) & (after.strings_used == used)
        proof.claim("a refusal stores nothing", is_same)
        proof.case("a null pointer", loop.address == 0)


@theorem(
    "rustvm_fetch_string copies a string, its first zero included, exactly when the process may "
    "use those bytes and there is room for them.",
)
def string_copy(proof: Proof) -> None:
    loop, before = CopyingExactly(proof), proof.before
    room, is_zero = word(PAGE) - before.strings_used, before.byte(proof.witness) == 0
    length, index = loop.call(), loop.index
    end = proof.after.state

    with proof.given(length != -1):
        with proof.given(index <= length):
            proof.claim("the copy has each byte of the string", loop.is_copied(end))
            proof.claim("it ends at the first zero", is_zero.iff(index == length))
        proof.case("a string that just fits", (length + 1 == room) & (room == 5))
        proof.case("a string in two pages", (loop.address & PAGE - 1) + length >= PAGE)
        proof.case("a string that ends at the break", loop.address + length + 1 == before.heap_end)
    with proof.given(length == -1):
        stop = end.ghosts["copied"]
        proof.claim("a refusal comes before any zero", (index < stop).implies(~is_zero))
        is_stuck = ~before.may_use(loop.address + stop, FALSE) | loop.serving.runs_out
        proof.claim("it comes at a forbidden byte, or with no room", is_stuck | (stop == room))
        proof.case("no room", before.may_use(loop.address, TRUE) & (room == 0))


@theorem("rustvm_forget_strings frees the strings' page, and changes nothing else.", threads=False)
def forget_strings(proof: Proof) -> None:
    proof.call("rustvm_forget_strings", proof.handle, is_void=True)
    proof.claim("the strings are forgotten", proof.after.strings_used == 0)
    claim_unseen(proof, proof.before, proof.after, [])
    proof.case("a full page", proof.before.strings_used == PAGE)
