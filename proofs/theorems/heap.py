"""sbrk."""

from proofs.engine.logic import FALSE, TRUE, Bool, Word, count, every
from proofs.model.changes import COUNTS, claim_no_change, claim_step, same_fields_but
from proofs.model.invariants import count_slots, is_unlike_the_next, needs_promise
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.rows import GAP, HEAP, RIGHTS, SHARED_PAGE
from proofs.model.space import PROMISED, TABLE_SPAN, UNUSED, Space, round_up

SLOTS = 2
TOUCHED = 2
DEFER_ZEROING = 1


def slots_from(space: Space, address: Word) -> list[Word]:
    """An address in each slot that a bounded theorem can reach from here."""
    several = space.library.user_top > TABLE_SPAN
    return [(address & -TABLE_SPAN) + n * TABLE_SPAN for n in range(SLOTS)] if several else []


def fits_slots(low: Word, high: Word) -> Bool:
    return high - (low & -TABLE_SPAN) <= SLOTS * TABLE_SPAN


def _pages_gained(space: Space, new_end: Word) -> Word:
    return round_up(new_end) // PAGE - space.top // PAGE


def _claim_moved(proof: Proof, new_end: Word, pages: list[Word]) -> None:
    before, after, byte = proof.before, proof.after, proof.witness
    proof.claim(
        "the break moves, and no other bound",
        (after.heap_end == new_end)
        & same_fields_but(before, after, "heap_end", "plain_end", *COUNTS),
    )
    gained = after.charged_pages - before.charged_pages
    proof.claim("the count of charged pages is exact", gained == _pages_gained(before, new_end))
    added, removed = byte.between(before.top, after.top), byte.between(after.top, before.top)
    proof.claim(
        "new pages are zeros", added.implies(after.may_touch(byte, TRUE) & (after.byte(byte) == 0))
    )
    proof.claim("pages given back are gone", removed.implies(~after.may_touch(byte, FALSE)))
    proof.claim("the rest is as it was", added | removed | before.shows_the_same(after, byte))
    claim_step(proof, before, after, pages)


@theorem(
    "sbrk moves the break up exactly when it stays below the maps and shared pages, and every "
    "new page and table can be promised. The new pages read as zeros. A refusal changes nothing.",
    scope=f"every break, if the new pages lie within {SLOTS} tables, and zeroing is deferred",
)
def grow(proof: Proof) -> None:
    new_end, before = proof.argument("new break"), proof.before
    new_top, in_bounds = (
        round_up(new_end),
        new_end.between(before.heap_start, before.floor + 1),
    )
    slots = slots_from(before, before.top)
    proof.consider(*slots)
    gap, above = before.rows.of(before.top), before.rows.of(before.floor)
    proof.consider_rows(gap, gap + 1, above)
    proof.assume(is_unlike_the_next(before, gap))
    is_taken = (before.floor == proof.library.user_top) | (before.kind(before.floor) != GAP)
    proof.claim("the room ends only at a region, or at the top", is_taken)
    proof.assume(before.pool.deferred.has(DEFER_ZEROING))
    proof.assume(in_bounds.implies((new_top >= before.top) & fits_slots(before.top, new_top)))
    result = proof.call("rustvm_resize", proof.handle, new_end)

    tables = count(
        (before.top < new_top) & (first < new_top) & (count_slots(before, [first], UNUSED) == 1)
        for first in slots
    )
    cost = _pages_gained(before, new_end) + tables
    granted = in_bounds & (cost <= before.pool.available)
    proof.claim(
        "it succeeds exactly when there is room and memory", result == granted.choose(0, -1)
    )
    with proof.given(~granted):
        claim_no_change(proof, before, proof.after)
    with proof.given(granted):
        _claim_moved(proof, new_end, slots)

    proof.case("the last frame is promised", granted & (cost > 0) & (cost == before.pool.available))
    proof.case("one frame too many", in_bounds & (cost == before.pool.available + 1))
    proof.case(
        "up to a shared page",
        granted & (new_end == before.floor) & (before.kind(before.floor) == SHARED_PAGE),
    )
    proof.case("below the heap's start", new_end < before.heap_start)
    if slots:
        proof.case("a table is promised", granted & (tables > 0))


@theorem(
    "sbrk moves the break down, gives back the frame or the promise of each page and table above "
    "it, and flushes the TLB.",
    scope=f"every break, if the pages given back lie within {SLOTS} tables, none is protected, "
    f"and all but the lowest {TOUCHED} (on the large map, 1) were never touched",
    spare=1 + SLOTS,
)
def shrink(proof: Proof) -> None:
    new_end, before = proof.argument("new break"), proof.before
    new_top = round_up(new_end)
    slots = slots_from(before, new_top)
    touched = [new_top + n * PAGE for n in range(1 if slots else TOUCHED)]
    pages = touched + slots
    proof.consider(*pages)
    proof.assume(new_end.between(before.heap_start, before.heap_end) & (new_top < before.top))
    proof.assume(fits_slots(new_top, before.top) & (before.touched_end <= touched[-1] + PAGE))
    heap = before.rows.of(new_top)
    proof.consider_rows(heap, before.rows.of(before.top))
    proof.assume(
        (before.rows.contents(heap) == HEAP | RIGHTS) & (before.rows.end(heap) >= before.top)
    )
    # The counts are exact, so each page that needs a promise has one.
    settled = count((page < before.top) & ~needs_promise(before, page) for page in touched)
    removed = before.top // PAGE - new_top // PAGE
    owed = removed - settled + count_slots(before, pages, PROMISED)
    proof.assume((removed <= before.charged_pages) & (owed <= before.pool.promised))

    result = proof.call("rustvm_resize", proof.handle, new_end)
    proof.claim("it succeeds", result == 0)
    _claim_moved(proof, new_end, pages)

    freed = proof.after.pool.free - before.pool.free
    proof.case("each page frees a frame", freed == len(touched))
    proof.case("frames that others hold", every(map(before.holds_frame, touched)) & (freed == 0))
    proof.case("many untouched pages", before.top - new_top > 100 * PAGE)
    if slots:
        proof.case("a table is freed", freed > len(touched))
