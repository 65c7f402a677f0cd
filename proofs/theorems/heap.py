"""sbrk, and `rustvm_resize`, which is given the new break and not the change."""

from collections.abc import Callable, Sequence

from proofs.engine.logic import FALSE, TRUE, Bool, Word
from proofs.engine.loops import Hints
from proofs.inner.caching import WritingBack
from proofs.inner.room import TO_A_GAP, Room, becomes
from proofs.model.accounts import Counts
from proofs.model.changes import claim_change, claim_no_change, same_fields_but
from proofs.model.charging import Charging
from proofs.model.pool import PAGE
from proofs.model.proof import COUNTS, Proof, theorem
from proofs.model.rows import GAP, HEAP, RIGHTS, SHARED_PAGE, attributes
from proofs.model.space import TABLE_SPAN, Span, round_up
from proofs.theorems.removal import Removal

DEFER_ZEROING = 1

Move = Callable[[Proof, Word, Sequence[Hints]], Bool]
"""Makes a call that asks for a new break, and says whether it succeeded."""


def floor_of(proof: Proof) -> Word:
    """The end of the gap above the break."""
    space = proof.before
    is_gap = space.is_user(space.top) & (space.kind(space.top) == GAP)
    return is_gap.choose(proof.regions.around(space, space.top).end, space.top)


def gap_start(proof: Proof, start: Word) -> Word:
    """Where the gap would start that a page were part of, if it became one."""
    space, below = proof.before, start - PAGE
    is_gap = space.is_user(below) & (space.kind(below) == GAP)
    first = is_gap.choose(proof.regions.around(space, below).start, start)
    space.listed(first - PAGE)
    return first


def _sbrk(proof: Proof, new_end: Word, hints: Sequence[Hints]) -> Bool:
    """A change that would wrap the break round gives no address in user space, so it is refused."""
    old_end = proof.before.heap_end
    result = proof.call("rustvm_sbrk", proof.handle, new_end - old_end, hints=hints)
    proof.claim("it gives the old break, or 0", (result == old_end) | (result == 0))
    return result != 0


def _resize(proof: Proof, new_end: Word, hints: Sequence[Hints]) -> Bool:
    return proof.succeeded(proof.call("rustvm_resize", proof.handle, new_end, hints=hints))


def _claim_moved(proof: Proof, new_end: Word) -> None:
    before, after = proof.before, proof.after
    others_stay = same_fields_but(before, after, "heap_end", "writable_end", *COUNTS)
    proof.claim("the break moves, and no other bound", (after.heap_end == new_end) & others_stay)


@theorem(
    "sbrk moves the break up exactly when it stays below the maps and shared pages, and every "
    "new page and table can be reserved. The new pages read as zeros. A refusal changes nothing.",
    scope="every break, if zeroing is deferred",
)
def grow(proof: Proof) -> None:
    _grow(proof, _sbrk)


@theorem("rustvm_resize moves the break up as sbrk does.", scope=grow.scope)
def resize_up(proof: Proof) -> None:
    _grow(proof, _resize)


def _grow(proof: Proof, move: Move) -> None:
    new_end, before, floor = proof.argument("new break"), proof.before, floor_of(proof)
    in_bounds, added = (
        new_end.between(before.heap_start, floor + 1),
        Span(before.top, round_up(new_end)),
    )
    is_taken = (floor == proof.library.user_top) | (before.kind(floor) != GAP)
    proof.claim("the room ends only at a region, or at the top", is_taken)
    proof.assume(before.pool.deferred.has(DEFER_ZEROING))
    proof.assume(in_bounds.implies(added.end >= added.start))
    charging, room = Charging(proof, added), Room(proof, added, becomes(attributes(HEAP, RIGHTS)))
    succeeded = move(proof, new_end, charging.hints)

    cost, after, byte = charging.cost(added.pages), proof.after, proof.witness
    has_room = in_bounds & ((added.pages == 0) | room.is_enough)
    granted = has_room & (cost <= before.pool.available)
    room.compare(after, granted & (added.pages != 0))
    proof.claim("it succeeds exactly when there is room and memory", succeeded.iff(granted))
    with proof.given(~granted):
        claim_no_change(proof, before, after)
    with proof.given(granted):
        _claim_moved(proof, new_end)
        is_new = after.may_touch(byte, TRUE) & (after.byte(byte) == 0)
        proof.claim("new pages are zeros", added.holds(proof.witness_page).implies(is_new))
        charging.offer_tenant(added)
        claim_change(proof, added, charging.pdes, charging.counts(added.pages))

    proof.case("the last frame is reserved", granted & (cost > 0) & (cost == before.pool.available))
    proof.case("one frame too many", has_room & (cost == before.pool.available + 1))
    proof.case("more than there is, with overcommit", granted & (added.pages > before.pool.free))
    at_floor = granted & (new_end == floor)
    proof.case("up to a shared page", at_floor & (before.kind(floor) == SHARED_PAGE))
    proof.case("below the heap's start", new_end < before.heap_start)
    if proof.library.user_top > TABLE_SPAN:
        proof.case("a table is reserved", granted & (charging.tables == 1))
        proof.case("a hundred tables are reserved", granted & (charging.tables == 100))


@theorem(
    "sbrk moves the break down, gives back the frame or the reservation of each page and table "
    "above it, and flushes each TLB. It is refused only if the list of regions is full."
)
def shrink(proof: Proof) -> None:
    _shrink(proof, _sbrk)


@theorem("rustvm_resize moves the break down as sbrk does.")
def resize_down(proof: Proof) -> None:
    _shrink(proof, _resize)


def _shrink(proof: Proof, move: Move) -> None:
    new_end, before = proof.argument("new break"), proof.before
    removed = Span(round_up(new_end), before.top)
    proof.assume(
        new_end.between(before.heap_start, before.heap_end) & (removed.start < removed.end)
    )
    removal = Removal(
        proof,
        before,
        removed,
        Span(gap_start(proof, removed.start), floor_of(proof)),
        WritingBack(proof),
    )
    removal.assume_exact_counts(TRUE)
    room, has_moved = Room(proof, removed, TO_A_GAP), move(proof, new_end, ())
    succeeded, after, page = room.is_enough, proof.after, proof.witness_page
    room.compare(after, succeeded)

    proof.claim("only a full list is refused", has_moved.iff(succeeded))
    with proof.given(~succeeded):
        claim_no_change(proof, before, after)
        proof.case("a full list", TRUE)
    with proof.given(succeeded):
        _claim_moved(proof, new_end)
        is_gone = ~after.has_page(page)
        proof.claim("pages given back are gone", removed.holds(page).implies(is_gone))
        before.listed(removed.start - PAGE), before.listed(floor_of(proof))
        claim_change(proof, removed, removal.tables.span, removal.taken_from(Counts.of(before)))

        freed, is_held = (
            after.pool.free - before.pool.free,
            removed.holds(page) & before.holds_frame(page),
        )
        proof.case("a page frees its frame", is_held & (freed == 1))
        proof.case("a frame that another holds", is_held & (freed == 0))
        proof.case("a hundred frames are freed", freed == 100)
        proof.case("a protected page", is_held & ~before.may_touch(page, FALSE))
        if proof.library.user_top > TABLE_SPAN:
            proof.case("a table is freed", removal.tables.used > removal.tables.reserved)
