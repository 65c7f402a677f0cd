"""The claims that many theorems share: what a call may change, and what it must leave alone."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, count, every, some, word
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.accounts import Books, balance
from proofs.model.kernel import RESULT
from proofs.model.pool import round_down
from proofs.model.proof import Proof
from proofs.model.rows import any_index
from proofs.model.space import FIELDS, PRESENT, TABLE_SPAN, Space

COUNTS = ("touched_end", "charged_pages", "tables")
"""The fields that change when work that was put off is done."""


def same_fields(before: Space, after: Space, *names: str) -> Bool:
    return every(before.field(name) == after.field(name) for name in names)


def same_fields_but(before: Space, after: Space, *names: str) -> Bool:
    return same_fields(before, after, *(name for name in FIELDS if name not in names))


def same_statics(before: Space, after: Space, but: Sequence[int] = ()) -> Bool:
    old, new, statics = before.state.cells, after.state.cells, before.library.binary.statics
    written = (at for at in new.written if at in statics and at not in but)
    return every(old.cell(at) == new.cell(at) for at in written)


def result_word(space: Space) -> Word:
    """What a call has stored through its pointer argument."""
    return space.state.cells.load(word(RESULT))


def claim_no_change(proof: Proof, before: Space, after: Space) -> None:
    anywhere, frame = Word.unknown() & ~3, proof.witness_frame
    proof.claim(
        "nothing changes",
        (before.ram(anywhere) == after.ram(anywhere))
        & (before.pool.record(frame) == after.pool.record(frame))
        & same_statics(before, after),
    )


def start_again(proof: Proof, entry: State, head: State) -> Space:
    """The space at the head of a loop that writes. Nothing may have changed on the way there."""
    with proof.given(entry.reached):
        claim_no_change(proof, proof.before, proof.before.at(entry))
    return proof.start_again(head)


def claim_books(proof: Proof, before: Books, after: Books, end: Space) -> None:
    library = proof.library
    proof.claim_each(balance(before, after, proof.witness_frame, proof.spare))
    counts = [library.first_free, library.free, library.promised]
    others = same_statics(proof.before, end, but=[*counts, library.has_spaces & ~3])
    proof.claim("no other static changes", others)


def claim_rows(proof: Proof, before: Space, after: Space) -> None:
    """Each row fits the bounds. An old one has moved by no more than the list has grown."""
    index = any_index()
    moved = [index - (after.rows.count - before.rows.count)] * (after.rows is not before.rows)
    proof.consider_rows(index, *moved, space=before)
    for old in [index, *moved]:
        proof.assume(invariants.is_unlike_the_next(before, old))
    proof.claim("each row fits the bounds", invariants.of_row(after, index))
    proof.claim("no two rows are alike", invariants.is_unlike_the_next(after, index))


def claim_sound(proof: Proof, before: Space, after: Space, pages: Sequence[Word]) -> None:
    """Only these pages and their slots have changed, and the invariants still hold."""
    other = proof.witness_page
    if after.rows is before.rows:
        proof.claim("the list of regions stays", proof.keeps_list(before, after.state))
    if after.rows is not before.rows or not after.heap_end.same(before.heap_end):
        claim_rows(proof, before, after)
    proof.claim_each(invariants.of_space(after, [*pages, other]))

    slot_may_change = invariants.is_optional_slot(before, other) & some(
        page // TABLE_SPAN == other // TABLE_SPAN for page in pages
    )
    entry_may_change = some(page == other for page in pages) & before.is_user(other)
    in_own_table = (other < proof.library.user_top) | before.in_top_table(other)
    proof.claim(
        "no other page's entry or slot changes",
        (slot_may_change | (before.slot(other) == after.slot(other)))
        & (entry_may_change | ~in_own_table | (before.entry(other) == after.entry(other))),
    )

    cached = after.state.ghosts["cached"]
    may_be_cached = proof.kernel.is_loaded(before.state) & in_own_table & cached.has(PRESENT)
    proof.claim("the TLB keeps no stale entry", may_be_cached.implies(cached == after.entry(other)))
    slot = after.state.ghosts["cached slot"]
    may_be_cached = proof.kernel.is_loaded(before.state) & slot.has(PRESENT)
    proof.claim("the TLB keeps no stale slot", may_be_cached.implies(slot == after.slot(other)))


def claim_step(proof: Proof, before: Space, after: Space, addresses: Sequence[Word]) -> None:
    """One space has changed at these addresses alone, and the invariants and the books are kept."""
    pages = [round_down(address) for address in addresses]
    claim_sound(proof, before, after, pages)
    claim_books(
        proof, Books(before.pool, [before], pages), Books(after.pool, [after], pages), after
    )


def looks_the_same(before: Space, after: Space, address: Word) -> Bool:
    return same_fields_but(before, after, *COUNTS, "strings_used") & before.shows_the_same(
        after, address
    )


def claim_unseen(proof: Proof, before: Space, after: Space, addresses: Sequence[Word]) -> None:
    """Work that was put off has been done for these addresses, and the process cannot tell."""
    pages = [round_down(address) for address in addresses]
    now_common = ((before.is_untouched(it) & after.holds_common_frame(it), it) for it in pages)
    charged = before.charged_pages - count(invariants.once(now_common))
    proof.claim("the count of charged pages is exact", after.charged_pages == charged)
    proof.claim("the bounds stay", same_fields_but(before, after, *COUNTS, "strings_used"))
    claim_step(proof, before, after, addresses)
    proof.claim(
        "every byte keeps its rights and its value: a new frame is zeroed or copied",
        before.shows_the_same(after, proof.witness),
    )
