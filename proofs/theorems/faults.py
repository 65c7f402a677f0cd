"""Page faults."""

from proofs.model.changes import claim_no_change, claim_unseen, same_notes
from proofs.model.pool import round_down
from proofs.model.proof import Proof, theorem
from proofs.model.space import COPY_ON_WRITE, READ_ONLY, is_kind

WAS_A_WRITE = 2


@theorem(
    "A fault is served exactly when the access is allowed. It changes no other page, gives a "
    "writable page one holder, zeroes or copies a new frame, and flushes the TLB.",
    spare=2,
)
def fault(proof: Proof) -> None:
    address, code = proof.argument("address"), proof.argument("error code")
    page, writing = round_down(address), code.has(WAS_A_WRITE)
    proof.consider(page)
    result = proof.call("rustvm_fault", proof.handle, address, code)
    before, after = proof.before, proof.after

    allowed = before.may_touch(page, writing)
    proof.claim("it gives 0 if the access is allowed, else -1", result == allowed.choose(0, -1))
    with proof.given(~allowed | before.is_ready(page, writing)):
        claim_no_change(proof, before, after)
    with proof.given(allowed):
        proof.claim("the access then works", after.is_ready(page, writing))
        proof.claim("the strings stay", same_notes(before, after, "TwiceStringsUsed"))
        claim_unseen(proof, before, after, [page])

    entry, holders = before.entry(page), before.pool.record(before.frame(page))
    copy_on_write = allowed & writing & is_kind(entry, COPY_ON_WRITE)
    proof.case("a first touch", before.is_untouched(page))
    proof.case("a copy", copy_on_write & (holders > 1))
    proof.case("the last holder's write", copy_on_write & (holders == 1))
    proof.case("a write to text", before.is_user(page) & writing & is_kind(entry, READ_ONLY))
    proof.case("the guard page", (page == before.guard) & (page != 0))
