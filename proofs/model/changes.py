"""The claims that many theorems share: what a call may change, and what it must leave alone."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, every, some, word
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.accounts import Books, balance
from proofs.model.kernel import RESULT
from proofs.model.pool import round_down
from proofs.model.proof import Proof
from proofs.model.space import NOTES, PRESENT, TABLE_SPAN, Space

LAYOUT = ("Zeros", "Stack", "HeapStart", "EvenBreak", "BreakIsOdd")
STRINGS = ("Strings", "TwiceStringsUsed")


def same_notes(before: Space, after: Space, *names: str) -> Bool:
    return every(before.note(name) == after.note(name) for name in names)


def same_shared_pages(before: Space, after: Space) -> Bool:
    return every(a == b for a, b in zip(before.shared_entries, after.shared_entries, strict=True))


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
    counts = [library.first_free, library.free, library.promised, *library.shared_users]
    others = same_statics(proof.before, end, but=[*counts, library.has_spaces & ~3])
    proof.claim("no other static changes", others)


def claim_sound(proof: Proof, before: Space, after: Space, pages: Sequence[Word]) -> None:
    """Only these pages and their slots have changed, and the invariants still hold."""
    other = proof.witness_page
    proof.claim_each(invariants.of_space(after, [*pages, other]))

    is_note = other.between(NOTES, NOTES + len(proof.library.notes) * TABLE_SPAN)
    slot_may_change = invariants.is_optional_slot(before, other) & some(
        page // TABLE_SPAN == other // TABLE_SPAN for page in pages
    )
    entry_may_change = some(page == other for page in pages) & before.is_user(other)
    in_own_table = (other < proof.library.user_top) | before.in_top_table(other)
    proof.claim(
        "no other page's entry or slot changes",
        (is_note | slot_may_change | (before.slot(other) == after.slot(other)))
        & (entry_may_change | ~in_own_table | (before.entry(other) == after.entry(other))),
    )

    cached = after.state.ghosts["cached"]
    may_be_cached = proof.kernel.is_loaded(before.state) & in_own_table & cached.has(PRESENT)
    proof.claim("the TLB keeps no stale entry", may_be_cached.implies(cached == after.entry(other)))


def claim_step(proof: Proof, before: Space, after: Space, addresses: Sequence[Word]) -> None:
    """One space has changed at these addresses alone, and the invariants and the books are kept."""
    pages = [round_down(address) for address in addresses]
    claim_sound(proof, before, after, pages)
    claim_books(
        proof, Books(before.pool, [before], pages), Books(after.pool, [after], pages), after
    )


def looks_the_same(before: Space, after: Space, address: Word) -> Bool:
    return (
        same_notes(before, after, *LAYOUT, "Strings")
        & same_shared_pages(before, after)
        & before.shows_the_same(after, address)
    )


def claim_unseen(proof: Proof, before: Space, after: Space, addresses: Sequence[Word]) -> None:
    """Work that was put off has been done for these addresses, and the process cannot tell."""
    proof.claim("it has as many writable pages", before.writable_pages == after.writable_pages)
    claim_step(proof, before, after, addresses)
    proof.claim(
        "every byte keeps its rights and its value: a new frame is zeroed or copied",
        looks_the_same(before, after, proof.witness),
    )
