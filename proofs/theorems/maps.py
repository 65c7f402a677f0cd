"""mmap and munmap."""

from proofs.engine.logic import word
from proofs.inner.caching import WritingBack
from proofs.inner.maps import holds_only_maps
from proofs.inner.placing import pages_named
from proofs.inner.room import TO_A_GAP, Room
from proofs.model.accounts import Counts
from proofs.model.changes import claim_change, claim_no_change, same_fields_but
from proofs.model.charging import Charging
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP, GAP, SHARED_PAGE
from proofs.model.space import Span
from proofs.theorems.heap import gap_start
from proofs.theorems.removal import Removal
from proofs.theorems.requests import MAP_FIXED, SCOPE, Request


def _gap_around(proof: Proof, span: Span) -> Span:
    """The gap that a span would be part of, if it were one."""
    space = proof.before
    is_gap = space.is_user(span.end) & (space.kind(span.end) == GAP)
    end = is_gap.choose(proof.regions.around(space, span.end).end, span.end)
    return Span(gap_start(proof, span.start), end)


@theorem(
    "munmap removes exactly the maps in its range, gives back their frames, reservations and "
    "tables, and flushes each TLB. Then, with no lock held, it writes their files back. It is "
    "refused, and changes nothing, exactly when the range is malformed, holds any other region, "
    "or would overfill the list."
)
def unmap(proof: Proof) -> None:
    address, size, before = proof.argument("address"), proof.argument("size"), proof.before
    span, is_well_formed = pages_named(before, address, size)
    is_allowed = is_well_formed & holds_only_maps(proof, span).holds
    room = Room(proof, span, TO_A_GAP)
    removal = Removal(proof, before, span, _gap_around(proof, span), WritingBack(proof))
    removal.assume_exact_counts(is_allowed)
    result = proof.call("rustvm_unmap", proof.handle, address, size)
    after, page, granted = proof.after, proof.witness_page, is_allowed & room.is_enough
    room.compare(after, granted)

    proof.claim("it succeeds exactly when the range is good", result == granted.choose(0, -1))
    with proof.given(~granted):
        claim_no_change(proof, before, after)
        proof.case("a shared page", before.kind(span.start) == SHARED_PAGE)
        proof.case("a full list", is_allowed)
        proof.case("page 0", address == 0)
    with proof.given(granted):
        proof.claim("its pages are gone", span.holds(page).implies(~after.has_page(page)))
        proof.claim("the bounds stay", same_fields_but(before, after, "accounted_pages", "tables"))
        removal.files.claim()
        claim_change(proof, span, removal.tables.span, removal.taken_from(Counts.of(before)))
        proof.case(
            "a file, among threads", before.has_threads & (before.kind(span.start) == FILE_MAP)
        )
        frame = proof.witness_frame
        is_one_of_two = (proof.aliases.within(frame, span) == 1) & after.maps_cached(page, frame)
        proof.case("one of two maps of a file's page", is_one_of_two)
        proof.case("a map is cut in two", after.rows.count == before.rows.count + 2)
        proof.case(
            "a touched page, among threads",
            before.has_threads & (after.pool.free > before.pool.free),
        )
        proof.case("a hundred frames are freed", after.pool.free == before.pool.free + 100)
        proof.case("nothing but a gap", (before.kind(span.start) == GAP) & (span.pages == 1))


@theorem(
    "mmap puts a map where `place` says, and changes no other page. It is refused, and changes "
    "nothing, exactly when an argument is bad, or there is no place, no room in the list or too "
    "little memory.",
    scope=SCOPE,
)
def map_(proof: Proof) -> None:
    request = Request(proof, 0)
    charging = Charging(proof, request.span)
    request.claim_outcome(request.call(charging.hints), charging, request.counts(charging))


@theorem(
    "A fixed map replaces exactly the maps in its range, as munmap would remove them, and flushes "
    "each TLB. It is refused, and changes nothing, exactly when munmap would be, when an argument "
    "is bad, or when there is too little memory.",
    scope=SCOPE,
)
def map_fixed(proof: Proof) -> None:
    request, before = Request(proof, MAP_FIXED), proof.before
    charging, no_gap = Charging(proof, span := request.span), Span(word(PAGE), word(PAGE))
    removal = Removal(proof, charging.done, span, no_gap, request.writing_back)
    removal.assume_exact_counts(request.place.is_found)
    result = request.call(charging.hints)

    request.claim_outcome(result, charging, removal.taken_from(request.counts(charging)))
    with proof.given(result != 0):
        removal.files.claim()
        proof.case("a touched page is replaced", proof.after.pool.free > before.pool.free)
        proof.case(
            "a file is replaced, among threads",
            before.has_threads & (before.kind(span.start) == FILE_MAP),
        )
