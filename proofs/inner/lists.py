"""The list of regions: its search, and its one way to change. listing.py stands in for both."""

from proofs.engine.logic import Bool, Word, every, word
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.inner.moving import Moving
from proofs.model.calling import store_region
from proofs.model.changes import any_pages, claim_no_change, claim_state
from proofs.model.kernel import REGION
from proofs.model.layout import LAYOUT
from proofs.model.listing import list_pointer, may_be_set
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.regions import with_region
from proofs.model.rows import READ_ONLY_FILE, Rows, any_index


class Bisecting(Hints):
    """The rows from `low` up to `high` are left. Progress is how many have been ruled out."""

    loop = "find"

    def __init__(self, rows: Rows, address: Word) -> None:
        self._rows, self._address = rows, address
        self._bounds = {0: (word(0), rows.count)}

    def bounds(self, progress: Word) -> tuple[Word, Word]:
        return self._bounds.setdefault(progress.key, (any_index(), any_index()))

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        low, high = self.bounds(progress)
        middle = (low + high) >> 1
        is_above = self._rows.end(middle) <= self._address
        low, high = is_above.choose(middle + 1, low), is_above.choose(high, middle)
        self._bounds[(onward := self._rows.count - (high - low)).key] = low, high
        return onward

    def measures(self, progress: Word) -> list[Word]:
        return list(self.bounds(progress))

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        rows, (low, high) = self._rows, self.bounds(progress)
        return [
            low < high,
            (low <= high) & (high <= rows.count) & (progress == rows.count - (high - low)),
            (low == 0) | (rows.end(low - 1) <= self._address),
            (high == rows.count) | (self._address < rows.end(high)),
        ]


@theorem(
    "The search of a list gives the row that holds an address, and changes nothing.", is_whole=False
)
def find(proof: Proof) -> None:
    address, space, rows = proof.argument("address"), proof.before, proof.before.rows
    proof.assume(space.is_user(address))
    arguments = {"self": list_pointer(space), "address": address}
    proof.call_inner("find", arguments, hints=[Bisecting(rows, address)])
    index = proof.shown["result"] = proof.end["EAX"]
    proof.claim("that row holds it", rows.holds(index, address))
    claim_no_change(proof, space, proof.after)
    proof.case("the top row", (index == rows.count - 1) & (index > 0))
    proof.case("the lowest of three", (index == 0) & (rows.count == 3))
    proof.case("a full list", rows.count == LAYOUT.capacity)


@theorem(
    "Setting a region gives it just the pages of its range. The list stays in order, has no two "
    "neighbours alike, and grows by no more than the rows that were cut.",
    is_whole=False,
)
def set_(proof: Proof) -> None:
    before, old, top = proof.before, proof.before.rows, proof.library.user_top
    span, contents, file = any_pages(proof), proof.argument("attributes"), proof.argument("backing")
    likeness, state = (contents & READ_ONLY_FILE + 0xFFFF, file), before.state
    is_valid = (contents & 0xFF < proof.library.kinds) & ((file & PAGE - 1 != 0) | (file == 0))
    proof.assume(may_be_set(before, span) & is_valid)
    store_region(proof.library, state, REGION, span, *likeness)

    # The rows up to `below` stay, and so do those from `above`.
    pages = span.start - PAGE, span.end
    neighbours = [proof.regions.row_of(before, page) for page in pages]
    joins = [before.is_user(page) & before.is_listed_as(page, *likeness) for page in pages]
    below = (span.start == PAGE).choose(0, neighbours[0] + 1)
    above = (span.end == top).choose(old.count, neighbours[1])
    target = below - joins[0].number() + (~joins[1]).number()

    moving = Moving(proof)
    proof.assume((moving.source == above) & (moving.target == target))
    proof.stand_ins["move_rows"], above, target = moving.stand_in, moving.source, moving.target

    index, page = any_index(), proof.witness_page
    indices = [*neighbours, proof.regions.row_of(before, page), index, moving.origin(index)]
    proof.assume(every(old.is_in_order(it) & old.is_unlike_the_next(it) for it in indices))
    proof.assume(old.are_sorted(indices))

    proof.kernel.may_write["list"] = proof.kernel.may_read["list"]
    proof.call_inner("set", {"self": list_pointer(before), "region": REGION}, locked=True)

    expected = state.where()
    expected.memories["list"] = proof.end.memories["list"]
    claim_state(proof, expected)
    expected.memories |= with_region(state, span, *likeness)
    after = before.at(expected)
    new = after.rows
    proof.claim("it has the right number of rows", new.count == target + (old.count - above))
    proof.claim(
        "it grows by no more than was cut", after.rows_if_cut(span) <= before.rows_if_cut(span)
    )
    proof.claim("the list covers user space", new.is_complete)
    is_right = after.is_listed_as(page, new.contents(index), new.file(index))
    for zone in (
        index + 2 < target,
        index + 2 == target,
        index + 1 == target,
        index == target,
        index > target,
    ):
        with proof.given(zone):
            proof.claim("each row is in order", new.is_in_order(index))
            proof.claim("no two rows are alike", new.is_unlike_the_next(index))
            is_there = before.is_user(page) & new.holds(index, page)
            proof.claim("each page has the right region", is_there.implies(is_right))

    proof.case("a row is cut in three", new.count == old.count + 2)
    proof.case("three rows are joined", new.count == old.count - 2)
    proof.case("a hundred rows are replaced", new.count == old.count - 100)
    proof.case("the last room", (new.count == LAYOUT.capacity) & (old.count < LAYOUT.capacity))
