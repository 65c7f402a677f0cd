"""The assignment's two system calls."""

from proofs.engine.logic import TRUE, total, word
from proofs.inner.room import Room, becomes
from proofs.model.changes import claim_no_change, claim_step, same_fields_but
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.rows import GAP, PRIVATE_MAP, RIGHTS, SHARED_PAGE, attributes
from proofs.model.searching import Searching
from proofs.model.space import UNUSED


@theorem(
    "shmem_access maps the page at the highest free address, or gives the address that it has "
    "already. It gives 0 for a bad number, or if no page is free, or the list or memory is full."
)
def shmem_access(proof: Proof) -> None:
    number, before = proof.argument("page number"), proof.before
    old_place = total(
        (number == n).choose(before.field(it), 0) for n, it in enumerate(LAYOUT.places)
    )
    search = Searching(proof, word(PAGE), proof.library.user_top)
    place, span = search.found.start, search.found
    proof.start.consider(place)
    room = Room(proof, span, becomes(attributes(SHARED_PAGE, RIGHTS)))
    result = proof.call("rustvm_shmem_access", proof.handle, number, hints=[search])
    after, other = proof.after, proof.witness_page

    is_wanted = (number < len(LAYOUT.places)) & (old_place == 0)
    is_new = is_wanted & (result != 0)
    room.compare(after, is_new)
    proof.claim("it gives the right address", result == is_new.choose(place, old_place))
    with proof.given(is_wanted & ~is_new):
        lacks_table = (before.pde(place) == UNUSED) & (before.pool.available == 0)
        is_full = lacks_table | ~room.is_enough
        proof.claim("nothing else is refused", ~search.has_room | is_full)
    with proof.given(~is_new):
        claim_no_change(proof, before, after)
    with proof.given(is_new):
        is_free = place.between(before.top, proof.library.user_top) & (before.kind(place) == GAP)
        proof.claim("it gives the right address: the highest free one", is_free & search.is_highest)
        for n, name in enumerate(LAYOUT.places):
            is_there = after.field(name) == (number == n).choose(place, before.field(name))
            has_frame = (number == n).implies(after.frame(place) == before.pool.shared_frames[n])
            proof.claim("that page is there", is_there & has_frame)
        proof.claim("it can be written", after.is_ready(place, TRUE))
        proof.claim("the bounds stay", same_fields_but(before, after, *LAYOUT.places, "tables"))
        is_alike = after.is_listed_as(other, before.listed(other), before.file(other))
        proof.claim("no other page's region changes", (other == place) | is_alike)
        claim_step(proof, before, after, [place])

    proof.case("the first page", is_new & (result == before.last_page))
    proof.case("the fourth page", is_new & (result == before.last_page - 3 * PAGE))
    proof.case("a page below a map", is_new & (before.kind(span.end) == PRIVATE_MAP))
    proof.case("a repeat", old_place != 0)
    proof.case("a heap that just leaves room", is_new & (before.heap_end == place))
    proof.case("a heap in the way", is_wanted & (before.top == proof.library.user_top))
    proof.case("a bad number", number.negative)


@theorem("shmem_count gives the page's count of spaces, or -1 for a bad number.")
def shmem_count(proof: Proof) -> None:
    number, pool = proof.argument("page number"), proof.before.pool
    result = proof.call("rustvm_shmem_count", number)
    for n, frame in enumerate(pool.shared_frames):
        is_right = result == pool.descriptor(frame) - 1
        proof.claim(f"it gives the count of page {n}", (number == n).implies(is_right))
    proof.claim("a bad number gives -1", (number >= len(LAYOUT.places)).implies(result == -1))
    claim_no_change(proof, proof.before, proof.after)
    proof.case("the last page", (number == len(LAYOUT.places) - 1) & (result == 2))
    proof.case("a bad number", number == len(LAYOUT.places))
