"""`share_frames`: what `fork` does to one run of a table's entries."""

from collections.abc import Callable

from proofs.engine.logic import FALSE, TRUE, Bool, Word, some, word
from proofs.engine.memory import Layers, Write
from proofs.engine.state import State
from proofs.inner.regranting import changing_entries
from proofs.model import invariants
from proofs.model.calling import Call, Value, load, store
from proofs.model.changes import any_pages, claim_state
from proofs.model.invariants import Items
from proofs.model.kernel import OTHER
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.ram import homes
from proofs.model.rows import WRITABLE
from proofs.model.space import (
    FILE,
    PRESENT,
    PRIVATE,
    TABLE,
    TABLE_SPAN,
    WRITE_PROTECTED,
    Space,
    Span,
    Tables,
    is_pages,
    table_start,
)
from proofs.model.start import FOR_PAGE
from proofs.model.walks import Walk, Work


def kept(entry: Word) -> Word:
    """The parent's entry afterwards."""
    return entry.has(PRIVATE).choose(entry & ~WRITABLE | WRITE_PROTECTED, entry)


def given(entry: Word) -> Word:
    """The child's. It is no writer of a file until it has faulted."""
    return entry.has(FILE).choose(entry & ~WRITABLE | WRITE_PROTECTED, kept(entry))


def shared(proof: Proof, space: Space, span: Span) -> dict[str, Layers]:
    """The parent's entries and the pool's descriptors, once the child has each frame of a span."""

    def descriptor_at(frame: Word) -> Word:
        use = proof.start.use(frame)
        is_done = (use & PAGE - 1 == FOR_PAGE) & span.holds(round_down(use))
        old = space.pool.descriptor(frame)
        return is_done.choose(old + 1, old + proof.aliases.within(frame, span))

    entries = changing_entries(space, span, lambda page: kept(space.entry(page)))
    return {"entries": entries, "descriptors": Layers(descriptor_at)}


class Run(Work):
    """`names` has each name that the child's table may have among the free frames, with when."""

    def __init__(self, proof: Proof, space: Space, span: Span, names: Items) -> None:
        super().__init__(proof)
        self.space, self.span, self._names = space, span, names

    @property
    def arguments(self) -> dict[str, Value]:
        return {"part": self.span, "pool": self.proof.library.pool}

    @property
    def is_in_one_table(self) -> Bool:
        start, end = self.span
        fits = is_pages(self.space, self.span) & (end <= table_start(start) + TABLE_SPAN)
        return fits & (start < end) & self.space.pde(start).has(PRESENT)

    def cross(self, low: Word, high: Word) -> None:
        self.proof.aliases.cross(low, high)

    def effect(self, progress: Word) -> dict[str, Layers]:
        space, done = self.space, Span(self.span.start, progress)

        def word_at(key: Word) -> Word:
            old = space.state.memories["fresh"].word_at(key)
            is_theirs = some(when & (round_down(key) == name) for when, name in self._names)
            if is_theirs is FALSE:
                return old
            page = table_start(done.start) | (key & PAGE - 4) << 10
            is_done = is_theirs & done.holds(page) & space.holds_frame(page)
            return is_done.choose(given(space.entry(page)), old)

        return shared(self.proof, space, done) | {"fresh": Layers(word_at)}


@theorem(
    "For any run of a table's entries, fork's loop copies each to the child's table and adds a "
    "reference to its frame. A private page becomes read-only in both. Nothing else changes.",
    is_whole=False,
)
def share_frames(proof: Proof) -> None:
    library, state, name = proof.library, proof.before.state, round_down(Word.unknown())
    run = Run(proof, proof.before, any_pages(proof), [(TRUE, name)])
    proof.assume(run.is_in_one_table & (name != 0))
    # The child's directory has the name 0, and leads to its table.
    directory, theirs = proof.start.new_table(word(0)), proof.start.new_table(name)
    proof.assume(directory != theirs)
    pde = Write.of(table_start(run.span.start) >> 20, theirs | TABLE)
    state.memories["fresh"] = state.memories["fresh"].after(pde)
    store(state, OTHER, library.tables["pdes"], directory + library.kernel_base)
    proof.start.user_of(proof.witness_frame)
    arguments = run.arguments | {"self": proof.pointer_to(library.tables), "child": OTHER}
    proof.call_inner(
        "share_frames", arguments, hints=[Walk("share_frames", run, run.span)], locked=True
    )
    (expected := proof.before.state.where()).memories |= run.effect(run.span.end)
    claim_state(proof, expected)
    proof.case(
        "a private page", (run.span.pages == 1) & proof.before.holds_private_frame(run.span.start)
    )
    proof.case("a hundred pages", run.span.pages == 100)
    aliases = proof.aliases.within(proof.witness_frame, run.span)
    proof.case("a file's page at three addresses", aliases == 3)


def stand_in(proof: Proof, span_at: Callable[[State], Span]) -> None:
    """`span_at` says which run a call should be for."""

    def share(state: State, call: Call) -> State:
        kernel, space, library, span = (
            proof.kernel,
            proof.before.at(state),
            proof.library,
            span_at(state),
        )
        directory = load(state, call["child"], library.tables["pdes"]) - library.kernel_base
        pde = Tables(library, state, round_down(directory)).pde(span.start)
        theirs = round_down(pde)
        fresh = (home for home in homes(theirs) if home.memory == "fresh")
        names = [(home.holds(state, theirs, word(0)), home.base) for home in fresh]
        run, is_ours = Run(proof, space, span, names), some(when for when, _ in names)
        fits = call.has(**run.arguments) & proof.points_at(state, call["self"], library.tables)
        fits &= run.is_in_one_table & pde.has(PRESENT)
        needs = {
            "arguments": fits & is_ours & space.pool.is_held(theirs),
            "tables": invariants.of_tables(space, proof.witness_page),
        }
        proof.demand(state, "share_frames", needs, locked=True)
        state.memories |= run.effect(run.span.end)
        return kernel.returning(state, Word.unknown())

    proof.stand_ins["share_frames"] = share
