"""The assignment's two system calls."""

from proofs.engine.logic import TRUE, every, some, total
from proofs.model.changes import LAYOUT, STRINGS, claim_no_change, claim_step, same_notes
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.space import SHARED_PAGES

NUMBERS = range(SHARED_PAGES)


@theorem(
    "shmem_access maps the page at the highest free address, or gives the address that it has "
    "already. It gives 0 for a bad number, or if the heap reaches into that page."
)
def shmem_access(proof: Proof) -> None:
    number, before = proof.argument("page number"), proof.before
    next_place = before.shared_floor - PAGE
    proof.consider(*before.shared_places)
    result = proof.call("rustvm_shmem_access", proof.handle, number)
    after = proof.after

    old_place = total(
        some((number == n) & (before.entry(page) == before.entry_for(n)) for n in NUMBERS).choose(
            page, 0
        )
        for page in before.shared_places
    )
    is_new = (number < SHARED_PAGES) & (old_place == 0) & (before.heap_end <= next_place)
    proof.claim("it gives the right address", result == is_new.choose(next_place, old_place))
    with proof.given(~is_new):
        claim_no_change(proof, before, after)
    with proof.given(is_new):
        mapped = every(
            (number == n).implies(after.entry(next_place) == before.entry_for(n)) for n in NUMBERS
        )
        proof.claim("that page is there, and writable", mapped & after.is_ready(next_place, TRUE))
        proof.claim(
            "the bounds stay", same_notes(before, after, *LAYOUT, *STRINGS, "TwiceWritablePages")
        )
        claim_step(proof, before, after, [next_place])

    proof.case("the first page", is_new & (result == before.last_page))
    proof.case("the fourth page", is_new & (result == before.shared_places[-1]))
    proof.case("a repeat", old_place != 0)
    proof.case("a heap that just leaves room", is_new & (before.heap_end == next_place))
    proof.case("a heap in the way", (number < SHARED_PAGES) & (result == 0))
    proof.case("a bad number", number.negative)


@theorem("shmem_count gives the page's count of spaces, or -1 for a bad number.")
def shmem_count(proof: Proof) -> None:
    number = proof.argument("page number")
    result = proof.call("rustvm_shmem_count", number)
    for n, users in enumerate(proof.before.pool.shared_users):
        proof.claim(f"it gives the count of page {n}", (number == n).implies(result == users))
    proof.claim("a bad number gives -1", (number >= SHARED_PAGES).implies(result == -1))
    claim_no_change(proof, proof.before, proof.after)
    proof.case("the last page", (number == SHARED_PAGES - 1) & (result == 2))
    proof.case("a bad number", number == SHARED_PAGES)
