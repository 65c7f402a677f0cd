"""fork: its loop over a table's entries, and then the whole call."""

from proofs.engine.logic import TRUE, Bool, Word, every, word
from proofs.engine.loops import Hints
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.model.accounts import Books
from proofs.model.changes import (
    claim_books,
    claim_no_change,
    claim_sound,
    same_fields_but,
    same_statics,
)
from proofs.model.invariants import count_slots, holdings, own_frames
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import PRIVATE, PRIVATE_MAP, SHARED_PAGE
from proofs.model.sharing import ENTRIES, Run
from proofs.model.space import PRESENT, PROMISED, TABLE, TABLE_SPAN, Space
from proofs.theorems.heap import SLOTS, fits_slots, slots_from
from proofs.theorems.processes import OWN_FRAMES, claim_new, may_copy_the_kernel

DEFER_COPYING = 2


class EntryByEntry(Hints):
    """Progress is the index of the next entry."""

    writing = True

    def __init__(self, proof: Proof, run: Run) -> None:
        self.proof, self.run = proof, run
        self.turns: list[tuple[State, Word]] = []

    def start(self) -> Word:
        return self.run.first

    def advance(self, progress: Word, head: State, back: State) -> Word:
        return progress + 1

    def limit(self, progress: Word) -> Bool:
        return progress.between(self.run.first, self.run.end)

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        return []

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        assert writes
        self.proof.assume(self.run.suits_entry(progress))
        self.run.do_until(progress, head)
        self.turns.append((entry, progress))

    def claim_done(self, text: str, state: State, stop: Word) -> None:
        proof, expected, anywhere = self.proof, state.where(), Word.unknown() & ~3
        self.run.do_until(stop, expected)
        records = (proof.before.at(it).pool.record(proof.witness_frame) for it in (state, expected))
        with proof.instead(state.reached):
            is_same = state.ram.word_at(anywhere) == expected.ram.word_at(anywhere)
            proof.claim(f"{text}, each entry is shared as it should be", is_same)
            proof.claim(f"{text}, each frame has one more holder", next(records) == next(records))


@theorem(
    "For any run of a table's entries, fork's loop copies each to the child's table and adds a "
    "holder to its frame. A private page becomes read-only in both. Nothing else changes."
)
def share_entries(proof: Proof) -> None:
    library, state = proof.library, proof.before.state
    tables = [round_down(proof.argument(name)) for name in ("our table", "their table")]
    ours, theirs = (table + library.kernel_base for table in tables)
    first, end = proof.argument("first") & ENTRIES - 1, proof.argument("end")
    run = Run(library, state.where(), ours, theirs, first, end, UnknownFunction())
    proof.assume(run.is_well_formed & every(map(proof.before.pool.in_ram, tables)))
    proof.assume(run.suits_entry(first) & run.suits_frame(proof.witness_frame))

    def is_in_the_run(_: State, start: Word, size: Word, __: bool) -> Bool:
        in_a_table = (round_down(start) == ours) | (round_down(start) == theirs)
        return in_a_table & ((start & PAGE - 1) // 4).between(first, end) & (size == 4)

    proof.kernel.also_allowed = is_in_the_run
    proof.hold_the_lock()
    state["ECX"], (state["EDX"], *rest) = word(library.pool), run.arguments
    loop = EntryByEntry(proof, run)
    proof.call(library.share_entries, *rest, hints=loop, is_void=True)

    for (entry, progress), back in zip(loop.turns, proof.loops.backs, strict=True):
        loop.claim_done("before the first turn", entry, first)
        loop.claim_done("after a turn", back, progress + 1)
    loop.claim_done("at the end", proof.end, end)
    proof.claim("no static changes", same_statics(proof.before, proof.after))
    proof.case("a private page", (end == first + 1) & run.entry(first).has(PRESENT | PRIVATE))
    proof.case("a whole table", end - first == ENTRIES)


class Sharing:
    """Stands for the loop, by what `share_entries` proves of it.

    No frame has two uses in a space, so there is a function that gives the one page that maps a
    frame, or 0. What is assumed of it here is that, for the pages and frames that matter.
    """

    def __init__(self, proof: Proof, slots: list[Word]) -> None:
        space, self._pages = proof.before, UnknownFunction()
        self.proof, self.firsts = proof, [*slots, space.last_page & -TABLE_SPAN]
        self.owner = self.page_of(proof.witness_frame)
        proof.consider(self.owner, *slots)
        for page in self.owner, proof.witness_page, *slots:
            proof.assume(space.holds_frame(page).implies(self.page_of(space.frame(page)) == page))
        maps_it = space.holds_frame(self.owner) & (space.frame(self.owner) == proof.witness_frame)
        proof.assume((self.owner == 0) | maps_it)

        pages = [self.owner, proof.witness_page, *slots]
        others = [(TRUE, it) for it in own_frames(space)] + space.pool.free_list(proof.spare)
        for counts, frame in [*others, *holdings(space, pages)[: len(pages)]]:
            proof.assume(counts.implies(self.page_of(frame) == 0))

    def page_of(self, frame: Word) -> Word:
        return round_down(self._pages(frame))

    def __call__(self, state: State) -> State:
        proof, kernel, space = self.proof, self.proof.kernel, self.proof.before
        given = [state["EDX"], *(state.cells.load(state["ESP"] + 4 * n) for n in (1, 2, 3))]
        tables = [space.table(first) + proof.library.kernel_base for first in self.firsts]
        differs = [
            state.reached & ((round_down(given[0]) != table) | ~space.slot(first).has(PRESENT))
            for first, table in zip(self.firsts, tables, strict=True)
        ]
        which = next(iter(proof.solver.surviving(differs)), 0)
        base, first = self.firsts[which], (given[0] & PAGE - 1) // 4
        theirs = round_down(kernel.familiar(state, given[2] & ~3))
        run = Run(
            proof.library,
            state.where(),
            tables[which],
            theirs,
            first,
            first + given[1],
            lambda frame: (self.page_of(frame) - base) // PAGE,
        )

        is_right = run.is_well_formed & (state["ECX"] == proof.library.pool)
        is_right &= every(a == b for a, b in zip(given, run.arguments, strict=True))
        kernel.forbid(state, "shares a run that is not in one of its tables", ~is_right)
        is_guarded = kernel.is_locked(state) & (state["IF"] == 0)
        kernel.forbid(state, "uses the pool without the lock, or with interrupts on", ~is_guarded)
        kernel.touched(state, theirs, word(PAGE), writing=True)
        index = (proof.witness_page & TABLE_SPAN - 1) // PAGE
        in_table = proof.witness_page & -TABLE_SPAN == base
        kernel.forbid(
            state, "shares a frame that it does not hold", in_table & ~run.suits_entry(index)
        )
        kernel.forbid(state, "shares a frame twice", ~run.suits_frame(proof.witness_frame))
        run.do_until(run.end, state)
        return kernel.returning(state, Word.unknown())


def _cost(space: Space) -> Word:
    return space.charged_pages + space.field("tables") + OWN_FRAMES


@theorem(
    "fork gives a child with the same bytes, rights and shared pages, if all that it "
    "could need can be promised. Neither can then write a frame that both hold.",
    scope=f"any pages, touched or not, if those below the break lie in {SLOTS} tables and the "
    "rest in the top one, no map is shared, and copying is deferred; the directories, the top "
    "table, the record and the free frames lie at fixed addresses",
    spare=OWN_FRAMES + SLOTS,
    pinned=True,
)
def fork(proof: Proof) -> None:
    before, byte = proof.before, proof.witness
    slots = slots_from(before, word(0))
    sharing = Sharing(proof, slots)
    pages = [sharing.owner, proof.witness_page, *slots]
    proof.consider_rows(before.rows.of(before.top))
    proof.assume(fits_slots(word(0), before.top) & (before.floor >= sharing.firsts[-1]))
    proof.assume(before.field("had_shared_maps") == 0)
    # The count is exact, and these are all the tables.
    proof.assume(before.field("tables") == count_slots(before, slots, PROMISED, TABLE))
    may_copy_the_kernel(proof, pages)
    cost, available = _cost(before), before.pool.available
    proof.assume(before.pool.deferred.has(DEFER_COPYING) & (cost <= available))
    proof.stand_ins[proof.library.share_entries] = sharing
    child = claim_new(proof, proof.call("rustvm_fork", proof.handle), pages, twin=before)
    parent = proof.after

    proof.claim("the child has the same bytes and rights", before.shows_the_same(child, byte))
    proof.claim(
        "the parent's are unchanged",
        before.shows_the_same(parent, byte) & same_fields_but(before, parent),
    )
    claim_sound(proof, before, parent, pages)
    books = Books(before.pool, [before], pages), Books(parent.pool, [parent, child], pages)
    claim_books(proof, *books, parent)

    page, has_frame = proof.witness_page, before.holds_frame(proof.witness_page)
    proof.case("the last frame is promised", cost == available)
    proof.case(
        "the README's example: a touched stack that ends at 0x8000, and one shared page",
        before.is_ready(page, TRUE)
        & (page == 0x7000)
        & (before.heap_end == 0x8000)
        & (before.floor == before.last_page)
        & (before.kind(sharing.owner) == SHARED_PAGE),
    )
    proof.case("a private map", has_frame & (before.kind(page) == PRIVATE_MAP))
    if slots:
        proof.case(
            "both tables",
            every(before.slot(it).has(PRESENT) for it in slots)
            & has_frame
            & (page > TABLE_SPAN)
            & (page < before.top),
        )


@theorem(
    "fork fails and changes nothing if the child's needs cannot be promised.",
    scope="any space that has had no shared map",
)
def fork_refused(proof: Proof) -> None:
    before, cost = proof.before, _cost(proof.before)
    proof.assume((before.field("had_shared_maps") == 0) & (cost > before.pool.available))
    handle = proof.call("rustvm_fork", proof.handle)
    proof.claim("it gives null", handle == 0)
    claim_no_change(proof, before, proof.after)
    proof.case("one frame too few", cost == before.pool.available + 1)
