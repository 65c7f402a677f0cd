"""The assignment's two system calls."""

from proofs.engine.logic import TRUE, every, total
from proofs.model.changes import claim_no_change, claim_step, same_fields_but
from proofs.model.invariants import is_unlike_the_next
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import HEAP, MOST_ROWS, SHARED_PAGE
from proofs.model.space import PLACES, SHARED_PAGES


@theorem(
    "shmem_access maps the page at the highest free address, or gives the address that it has "
    "already. It gives 0 for a bad number, or if the heap reaches into that page.",
    scope="every argument value, if the shared pages that it has are all that lies at the top of "
    "user space, with one set of rights, and the list is not full",
)
def shmem_access(proof: Proof) -> None:
    number, before = proof.argument("page number"), proof.before
    rows, last = before.rows, before.rows.count - 1
    under = (rows.kind(last) == SHARED_PAGE).choose(last - 1, last)
    ceiling = rows.end(under)
    next_place = ceiling - PAGE
    old_place = total((number == n).choose(before.field(it), 0) for n, it in enumerate(PLACES))
    proof.consider(next_place)
    proof.consider_rows(last, last - 1, last - 2)
    proof.assume(every(is_unlike_the_next(before, last - n) for n in (1, 2)))
    is_wanted = (number < SHARED_PAGES) & (old_place == 0)
    is_clear = (under < rows.count) & ((rows.kind(under) == HEAP) | (ceiling <= before.top))
    proof.assume(is_wanted.implies(is_clear & (next_place >= before.top_pages[-1])))
    proof.assume(rows.count + 2 <= MOST_ROWS)
    result = proof.call("rustvm_shmem_access", proof.handle, number)

    is_new = is_wanted & (before.heap_end <= next_place)
    proof.claim("it gives the right address", result == is_new.choose(next_place, old_place))
    with proof.given(~is_new):
        claim_no_change(proof, before, proof.after)
    with proof.given(is_new):
        after, other = proof.after.relisted(), proof.witness_page
        proof.consider_rows(after.rows.of(other), after.rows.of(round_down(next_place)))
        for n, place in enumerate(PLACES):
            is_there = after.field(place) == (number == n).choose(next_place, before.field(place))
            has_frame = (number == n).implies(
                after.frame(next_place) == before.pool.shared_frames[n]
            )
            proof.claim("that page is there", is_there & has_frame)
        proof.claim("it can be written", after.is_ready(next_place, TRUE))
        proof.claim("the bounds stay", same_fields_but(before, after, *PLACES))
        is_alike = (before.kind(other) == after.kind(other)) & (
            before.flags(other) == after.flags(other)
        )
        proof.claim("no other page's region changes", (other == next_place) | is_alike)
        claim_step(proof, before, after, [next_place])

    proof.case("the first page", is_new & (result == before.last_page))
    proof.case("the fourth page", is_new & (result == before.top_pages[-1]))
    proof.case("a repeat", old_place != 0)
    proof.case("a heap that just leaves room", is_new & (before.heap_end == next_place))
    proof.case("a heap in the way", (number < SHARED_PAGES) & (result == 0))
    proof.case("a bad number", number.negative)


@theorem("shmem_count gives the page's count of spaces, or -1 for a bad number.")
def shmem_count(proof: Proof) -> None:
    number, pool = proof.argument("page number"), proof.before.pool
    result = proof.call("rustvm_shmem_count", number)
    for n, frame in enumerate(pool.shared_frames):
        is_right = result == pool.record(frame) - 1
        proof.claim(f"it gives the count of page {n}", (number == n).implies(is_right))
    proof.claim("a bad number gives -1", (number >= SHARED_PAGES).implies(result == -1))
    claim_no_change(proof, proof.before, proof.after)
    proof.case("the last page", (number == SHARED_PAGES - 1) & (result == 2))
    proof.case("a bad number", number == SHARED_PAGES)
