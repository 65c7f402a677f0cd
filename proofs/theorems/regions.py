"""The search of a list of regions. The other theorems use this one in place of its code."""

from proofs.engine.logic import Bool, Word, word
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.model.changes import claim_no_change
from proofs.model.proof import Proof, theorem
from proofs.model.rows import COUNT_AT, MOST_ROWS, ROWS_AT, Rows


class Downward(Hints):
    """Progress is the number of rows that have been passed, from the top."""

    def __init__(self, rows: Rows, address: Word) -> None:
        self.rows, self.address = rows, address

    def start(self) -> Word:
        return word(0)

    def advance(self, progress: Word, head: State, back: State) -> Word:
        return progress + 1

    def limit(self, progress: Word) -> Bool:
        return progress < self.rows.count

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        return [self.address < self.rows.end(self.rows.count - 1 - progress)]

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        assert not writes


@theorem("The search of a list gives the row that holds an address, and changes nothing.")
def find(proof: Proof) -> None:
    address, space = proof.argument("address"), proof.before
    rows, list_at = space.rows, space.record + proof.library.kernel_base
    proof.assume(rows.reaches(address))
    space.state["ECX"], space.state["EDX"] = list_at + COUNT_AT, list_at + ROWS_AT
    index = proof.call(proof.library.find, address, hints=Downward(rows, address))
    proof.claim("that row holds it", rows.holds(index, address))
    claim_no_change(proof, space, proof.after)
    proof.case("the top row", (index == rows.count - 1) & (index > 0))
    proof.case("the lowest of three", (index == 0) & (rows.count == 3))
    proof.case("a full list", rows.count == MOST_ROWS)
