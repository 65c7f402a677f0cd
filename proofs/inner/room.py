"""`rows_after`, which says how long the list of regions would be after a change.

A list that is in order, and has no two neighbours alike, has a row for each run of like pages. So
the answer is the number of pages that would be unlike the page below them.
"""

from collections.abc import Callable, Sequence

from proofs.engine.logic import TRUE, Bool, Word, count, every, greatest, least, some, truth, word
from proofs.engine.loops import Hints, held_somewhere
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.inner.maps import may_use_only_regions
from proofs.model.calling import Call, Value, load_region, store_region
from proofs.model.changes import any_pages, same_memories
from proofs.model.kernel import CALLER, OTHER
from proofs.model.layout import LAYOUT
from proofs.model.listing import list_pointer
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import GAP, INDEX_BITS, READ_ONLY_FILE, any_index, rights_in
from proofs.model.space import Space, Span, is_pages
from proofs.model.tallies import Tallies
from proofs.model.walks import ByRegions, Work

Likeness = tuple[Word, Word]
"""The two words that a row has besides its end."""
Change = Callable[[Word], Likeness]
"""What each page of a span is to become."""

CALL = 20
"""Where the table of a `dyn Fn` has its code."""
CLOSURE = CALLER + PAGE


def becomes(contents: Word | int, file: Word | int = 0) -> Change:
    return lambda _: (word(contents), word(file))


TO_A_GAP = becomes(GAP)


def _likeness(space: Space, span: Span, change: Change, page: Word) -> Likeness:
    contents, file = map(span.holds(page).choose, change(page), _listed(space, page))
    return contents, file


def _listed(space: Space, page: Word) -> Likeness:
    return space.listed(page), space.file(page)


def _are_alike(one: Likeness, other: Likeness) -> Bool:
    return every(map(Word.__eq__, one, other))


def _is_well_formed(proof: Proof, contents: Word, file: Word) -> Bool:
    is_known = (contents & 0xFF < proof.library.kinds) & (contents < 2 * READ_ONLY_FILE)
    return is_known & ((file & PAGE - 1 != 0) | (file == 0))


class Room:
    """Whether the list has room for a change to a span. Within two rows of the limit, the library
    asks `rows_after`, and this stands in for that."""

    def __init__(self, proof: Proof, span: Span, change: Change) -> None:
        self._proof, self._span, self._change = proof, span, change
        self._runs = any_index()
        proof.assume(self._runs <= proof.before.rows_if_cut(span))
        self.is_enough = self._runs <= LAYOUT.most_rows
        proof.stand_ins["rows_after"] = self._stand_in

    def _stand_in(self, state: State, call: Call) -> State:
        proof, space = self._proof, self._proof.before
        fits = call.has(self=list_pointer(space), range=self._span) & is_pages(space, self._span)
        fits &= same_memories(proof, space, space.at(state), "list")
        proof.kernel.forbid(state, "calls rows_after with the wrong arguments", ~fits)
        self._try_closure(state, *call.words("change"))
        state.ghosts["stood in"] = word(1)
        return proof.kernel.returning(state, self._runs)

    def _try_closure(self, caller: State, data: Word, table: Word) -> None:
        """It must make that change to a region of the span, and do nothing else."""
        proof, page, top = self._proof, self._proof.witness_page, caller["ESP"].bits
        state = caller.where(self._span.holds(page))
        result, region, state["ESP"] = top - 32, top - 64, word(top - 80)
        words = word(CALLER), word(result), data, word(region)
        state.cells = state.cells.replacing({top - 80 + 4 * n: it for n, it in enumerate(words)})
        span = Span(Word.unknown(), Word.unknown())
        store_region(proof.library, state, region, span, *_listed(proof.before, page))
        end = proof.executor.call(proof.library.binary.word(table.bits + CALL), state.where())
        if not end:
            proof.kernel.forbid(state, "gives rows_after a change that never returns", TRUE)
            return
        _, *made, fits = load_region(proof.library, end, word(result))
        contents, file = made
        fits &= _are_alike((contents, file), self._change(page))
        proof.kernel.forbid(end, "calls rows_after with the wrong change", ~fits)
        kept = [it for it in end.cells.written if it >= top or it not in proof.kernel.stack]
        is_tidy = every(end.cells.cell(at) == state.cells.cell(at) for at in kept)
        is_tidy &= every(end[name] == state[name] for name in ("EBX", "ESI", "EDI", "EBP"))
        is_tidy &= truth(end.shares_memories(state))
        proof.kernel.forbid(end, "changes something while it counts rows", ~is_tidy)

    def compare(self, after: Space, is_changed: Bool) -> None:
        """Either the later list has a row for each of those runs, or it differs at some page."""
        space, page = self._proof.before, round_down(Word.unknown())
        is_made = _are_alike(_listed(after, page), _likeness(space, self._span, self._change, page))
        is_asked = is_changed & (space.rows.count + 2 > LAYOUT.most_rows)
        is_made = is_asked & space.is_user(page).implies(is_made)
        self._proof.assume(is_made.implies(after.rows.count == self._runs))


class Runs(Work):
    """Counts the runs that the pages would be in, if a closure changed those of a span."""

    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof)
        self.span, self._space = span, proof.before
        self._new = UnknownFunction(width=17), UnknownFunction()
        self.tallies = Tallies(
            proof, Span(word(PAGE), self._space.last_page + PAGE), PAGE, self._kinds
        )
        self.is_unchanged = proof.regions.holds_throughout(
            span, lambda page: _are_alike(self._change(page), _listed(self._space, page))
        )
        proof.before.state.ghosts["row"] = word(0)
        proof.stand_ins["find"], proof.outside[CLOSURE] = self._find, self._closure

    def _change(self, page: Word) -> Likeness:
        made = self._new[0](page), self._new[1](page)
        self.proof.assume(_is_well_formed(self.proof, *made))
        return made

    def likeness(self, page: Word) -> Likeness:
        return _likeness(self._space, self.span, self._change, page)

    def _kinds(self, page: Word) -> dict[str, Bool]:
        return {"": (page == PAGE) | ~_are_alike(self.likeness(page), self.likeness(page - PAGE))}

    def cross(self, low: Word, high: Word) -> None:
        self.tallies.cross(low, low + PAGE)
        self.tallies.cross(low + PAGE, high)

    def _find(self, state: State, call: Call) -> State:
        last, rows = state.ghosts["row"], self._space.rows
        state = self.proof.listing.find(state, call)
        state.ghosts["row"] = found = state["EAX"]
        self.proof.assume(rows.is_in_order(last + 1) & rows.are_sorted([last, last + 1, found]))
        # That has shown where the pointer leads, and rows are read far faster by its plain name.
        state.registers |= {
            at: list_pointer(self._space)
            for at, it in state.registers.items()
            if it.width == 32 and it.same(call["self"])
        }
        return state

    def _closure(self, state: State) -> State:
        """It makes the same of each page of a region, and that is what `_new` stands for."""
        proof, space, page = self.proof, self._space, self.proof.witness_page
        result, _, region = (state.cells.load(state["ESP"] + 4 * n) for n in (1, 2, 3))
        bounds, contents, file, fits = load_region(proof.library, state, region)
        fits &= bounds.holds(page).implies(
            self.span.holds(page) & space.is_listed_as(page, contents, file)
        )
        proof.kernel.forbid(state, "changes a region that is not in the range", ~fits)
        made, reached = (
            self._change(proof.regions.named(state, round_down(bounds.start))),
            state.reached,
        )
        proof.regions.for_every_page(
            lambda it: (reached & bounds.holds(it)).implies(_are_alike(self._change(it), made))
        )
        store_region(proof.library, state, result.bits, Span(Word.unknown(), Word.unknown()), *made)
        proof.kernel.returning(state, result)["ESP"] += 4
        return state


class Measuring(ByRegions):
    """One loop goes through three ranges: below the span, in it, and above it."""

    work: Runs
    is_regular_at_first = False

    def __init__(self, runs: Runs) -> None:
        super().__init__("rows_after", runs, runs.tallies.span)

    def onward(self, progress: Word, back: State) -> Word:
        start, end = self.work.span
        limit = (progress < start).choose(start, (progress < end).choose(end, self.span.end))
        return least(back.ghosts["row end"], limit)

    def measures(self, progress: Word) -> list[Word]:
        start, end = self.work.span
        in_each = (
            least(progress, start),
            least(greatest(progress, start), end),
            greatest(progress, end),
        )
        rows = (progress <= start).choose(list_pointer(self.work.proof.before), 0)
        return [self.work.tallies.below("", progress), *in_each, rows]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        space, row = self.work.proof.before, head.ghosts["row"] & (1 << INDEX_BITS) - 1
        head.ghosts["row"] = row
        self.work.proof.regions.describe(space, row)
        space.listed(progress), space.listed(progress - PAGE)
        return []

    def _is_last(self, row: Word, progress: Word) -> list[Bool]:
        space, runs = self.work.proof.before, self.work.tallies.below("", progress)
        cuts = count(space.is_in_mid_row(it) & (it < progress) for it in self.work.span)
        is_a_stop = some(progress == it for it in (*self.work.span, space.rows.end(row)))
        is_counted = runs <= row + 1 + cuts, self.work.is_unchanged.implies(runs == row + 1)
        return [space.rows.holds(row, progress - PAGE), is_a_stop, runs != 0, *is_counted]

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        return {}

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        """The last region is kept, in pieces."""
        contents, file = self.work.likeness(progress - PAGE)
        pieces = contents, contents >> 16, (progress <= self.work.span.end).number()
        return [
            *super().guesses(state, progress),
            *self._is_last(state.ghosts["row"], progress),
            *(it for piece in pieces for it in held_somewhere(state, piece.cut(0, 8))),
            *held_somewhere(state, rights_in(contents)),
            *held_somewhere(state, file & PAGE - 1),
            *((file == 0) | it for it in held_somewhere(state, file & -PAGE)),
        ]


@theorem(
    "rows_after counts the runs of like pages that there would be, once a closure had changed each "
    "region of a range. That is no more than the rows that there are, once the range has cut them, "
    "and is just the rows if nothing changes."
)
def rows_after(proof: Proof) -> None:
    space, runs = proof.before, Runs(proof, any_pages(proof))
    may_use_only_regions(proof)
    space.state.cells = space.state.cells.replacing({OTHER + CALL: word(CLOSURE)})
    arguments: dict[str, Value] = {
        "self": list_pointer(space),
        "range": runs.span,
        "change": (Word.unknown(), word(OTHER)),
    }
    proof.call_inner("rows_after", arguments, hints=[Measuring(runs)])
    rows = proof.shown["result"] = proof.end["EAX"]
    proof.claim("it counts the runs", rows == runs.tallies.total(""))
    proof.claim("they are no more than the rows that are cut", rows <= space.rows_if_cut(runs.span))
    proof.claim(
        "a list has a row for each run", runs.is_unchanged.implies(rows == space.rows.count)
    )
    proof.case("a row is cut in three", rows == space.rows.count + 2)
    proof.case("a hundred rows are joined", rows + 100 == space.rows.count)
