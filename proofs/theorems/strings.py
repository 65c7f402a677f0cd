"""Copying a string in from user memory."""

from proofs.engine.logic import FALSE, TRUE, Bool, Word, some, word
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.model.changes import (
    claim_no_change,
    claim_unseen,
    looks_the_same,
    result_word,
    start_again,
)
from proofs.model.kernel import RESULT
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem

LITTLE_ROOM = 5


class Copying(Hints):
    """The string is copied a piece at a time. The ghost "copied" counts the bytes so far."""

    writing = True

    def __init__(self, proof: Proof) -> None:
        self.proof, self.space = proof, proof.before
        self.address = proof.argument("address")
        self.index = proof.witness - self.address
        self.places: list[Word] = []
        """Where the piece lies, for each turn that is proved."""
        self.space.state.ghosts["copied"] = word(0)
        proof.kernel.also_allowed = self._is_room
        proof.consider(self.address)

    def _is_room(self, state: State, start: Word, size: Word, writing: bool) -> Bool:
        """The part of the strings' page that earlier strings do not use."""
        physical = start - self.proof.library.kernel_base
        in_page, offset = physical & -PAGE == self.space.strings, physical & PAGE - 1
        if writing and size.value is None:
            state.ghosts["copied"] += size
        return in_page & (offset >= self.space.strings_used) & (size <= word(PAGE) - offset)

    def call(self) -> Word:
        proof = self.proof
        return proof.call("rustvm_fetch_string", proof.handle, self.address, RESULT, hints=self)

    def start(self) -> Word:
        return word(0)

    def advance(self, progress: Word, head: State, back: State) -> Word:
        return back.ghosts["copied"]

    def limit(self, progress: Word) -> Bool:
        return progress <= word(PAGE) - self.space.strings_used

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        used, top = self.space.strings_used, self.proof.library.user_top
        return [
            used + progress < PAGE,
            (progress == 0) | (self.address < top) & (self.address + progress <= top),
            self.space.at(state).strings_used == used,
        ]

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        assert writes
        proof, before, place = self.proof, self.space, self.address + progress
        head.ghosts["copied"] = progress
        space = start_again(proof, entry, head)
        proof.consider(place)
        proof.consider(place, space=space)
        same = looks_the_same(before, space, place) & looks_the_same(before, space, proof.witness)
        proof.assume(head.reached.implies(same))
        self.places.append(place)


class CopyingExactly(Copying):
    def is_copied(self, state: State) -> Bool:
        """The witness is a byte that the process may use, and the copy has it."""
        space, witness = self.space, self.proof.witness
        copy = space.at(state).ram(space.strings | (space.strings_used + self.index) & PAGE - 1, 1)
        return space.may_use(witness, FALSE) & (copy == space.byte(witness))

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        is_text = self.is_copied(state) & (self.space.byte(self.proof.witness) != 0)
        return [
            *super().guesses(state, progress, writes=writes),
            (self.index < progress).implies(is_text),
        ]


@theorem(
    "rustvm_fetch_string reads only bytes that the process may use, and writes only the free part "
    "of the strings' page. The copy ends in a zero byte, whatever another CPU writes. It "
    "serves each page as a fault would.",
    spare=2,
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
        last = after.ram(before.strings | (used + length) & PAGE - 1, 1)
        proof.claim("the copy ends in a zero byte", last == 0)
        proof.case("a short string", length == 2)
        proof.case("the longest string", length == PAGE - 1)
    with proof.given(length == -1):
        is_same = (result_word(after) == result_word(before)) & (after.strings_used == used)
        proof.claim("a refusal stores nothing", is_same)
        proof.case("a null pointer", loop.address == 0)
    for (head, end), place in zip(proof.turns(), loop.places, strict=True):
        claim_unseen(proof, head, end, [place])
    with proof.given(~proof.looped):
        claim_no_change(proof, before, after)


@theorem(
    "rustvm_fetch_string copies a string, its first zero included, exactly when the process may "
    "use those bytes and there is room for them.",
    scope=f"every address, if the strings' page has room for at most {LITTLE_ROOM} more bytes",
    spare=2,
)
def string_copy(proof: Proof) -> None:
    loop, before = CopyingExactly(proof), proof.before
    room, is_zero = word(PAGE) - before.strings_used, before.byte(proof.witness) == 0
    proof.assume(room <= LITTLE_ROOM)
    length, index = loop.call(), loop.index
    end = proof.after.state

    with proof.given(length != -1):
        with proof.given(index <= length):
            proof.claim("the copy has each byte of the string", loop.is_copied(end))
            proof.claim("it ends at the first zero", is_zero.iff(index == length))
        proof.case("a string that just fits", (length + 1 == room) & (room == LITTLE_ROOM))
        proof.case("a string in two pages", (loop.address & PAGE - 1) + length >= PAGE)
        proof.case("a string that ends at the break", loop.address + length + 1 == before.heap_end)
    with proof.given(length == -1):
        stop = end.ghosts["copied"]
        proof.claim("a refusal comes before any zero", (index < stop).implies(~is_zero))
        is_forbidden = some(
            (place == loop.address + stop) & ~before.may_use(place, FALSE)
            for place in [loop.address, *loop.places]
        )
        proof.claim("it comes at a forbidden byte, or with no room", is_forbidden | (stop == room))
        proof.case("no room", before.may_use(loop.address, TRUE) & (room == 0))


@theorem("rustvm_forget_strings frees the strings' page, and changes nothing else.")
def forget_strings(proof: Proof) -> None:
    proof.call("rustvm_forget_strings", proof.handle, is_void=True)
    proof.claim("the strings are forgotten", proof.after.strings_used == 0)
    claim_unseen(proof, proof.before, proof.after, [])
    proof.case("a full page", proof.before.strings_used == PAGE)
