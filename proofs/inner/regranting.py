"""`set_rights`, which gives new rights to the entries of a range."""

from collections.abc import Callable

from proofs.engine.logic import Word
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.calling import Call
from proofs.model.changes import any_pages, claim_state
from proofs.model.proof import Proof, theorem
from proofs.model.rows import RIGHTS, USER
from proofs.model.space import WRITE_PROTECTED, Space, Span, is_pages
from proofs.model.walks import ByTables, Work


def with_rights(entry: Word, rights: Word) -> Word:
    """A write is let through only if nothing is left to do first."""
    return entry & ~RIGHTS | entry.has(WRITE_PROTECTED).choose(rights & USER, rights)


def changing_entries(space: Space, span: Span, change: Callable[[Word], Word]) -> Layers:
    """`change` is given each page of the span that has a frame."""
    old = space.state.memories["entries"]

    def word_at(page: Word) -> Word:
        return (span.holds(page) & space.holds_frame(page)).choose(change(page), old.word_at(page))

    return Layers(word_at)


class Regranting(Work):
    def __init__(self, proof: Proof, space: Space, span: Span, rights: Word) -> None:
        super().__init__(proof)
        self.space, self.span, self.rights = space, span, rights

    def effect(self, progress: Word) -> dict[str, Layers]:
        def change(page: Word) -> Word:
            return with_rights(self.space.entry(page), self.rights)

        return {"entries": changing_entries(self.space, Span(self.span.start, progress), change)}


def stand_in_for_set_rights(proof: Proof) -> None:
    def stand_in(state: State, call: Call) -> State:
        space, span = proof.before.at(state), proof.listing.named(state, call.span("range"))
        fits = proof.points_at(state, call["self"], proof.library.tables) & call.has(range=span)
        fits &= is_pages(space, span) & (call["rights"] & ~RIGHTS == 0)
        tables = invariants.of_tables(space, proof.witness_page)
        proof.demand(state, "set_rights", {"arguments": fits, "tables": tables})
        state.memories |= Regranting(proof, space, span, call["rights"] & RIGHTS).effect(span.end)
        return proof.kernel.returning(state, Word.unknown())

    proof.stand_ins["set_rights"] = stand_in


@theorem(
    "set_rights gives its rights to each entry in a range. A page that is write-protected stays "
    "so, and no accessed or dirty bit changes.",
    is_whole=False,
)
def set_rights(proof: Proof) -> None:
    span, rights = any_pages(proof), proof.argument("rights") & RIGHTS
    work, tables = (
        Regranting(proof, proof.before, span, rights),
        proof.pointer_to(proof.library.tables),
    )
    hints = [ByTables("set_rights", work, span)]
    proof.call_inner("set_rights", {"self": tables, "range": span, "rights": rights}, hints=hints)
    (expected := proof.before.state.where()).memories |= work.effect(span.end)
    claim_state(proof, expected)
    proof.case("a page with a frame", (span.pages == 1) & proof.before.holds_frame(span.start))
    proof.case("a hundred pages", span.pages == 100)
