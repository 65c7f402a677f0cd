"""Page faults."""

from proofs.engine.logic import FALSE, TRUE, some
from proofs.model.changes import claim_no_change, claim_unseen, same_fields
from proofs.model.pool import round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP, GUARD, SHARED_MAP, TEXT

WAS_A_WRITE = 2
RETURN_FROM_MAIN = 0xFFFF_FFFF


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
        proof.claim("the strings stay", same_fields(before, after, "strings_used"))
        claim_unseen(proof, before, after, [page])

    kind, holders = before.kind(page), before.pool.record(before.frame(page))
    waits = allowed & writing & before.holds_frame(page) & ~before.is_ready(page, writing)
    proof.case("a first touch", allowed & before.is_untouched(page))
    proof.case("one in a shared map", allowed & before.is_untouched(page) & (kind == SHARED_MAP))
    proof.case("a copy", waits & before.holds_private_frame(page) & (holders > 1))
    proof.case("the last holder's write", waits & before.holds_private_frame(page) & (holders == 1))
    proof.case("the first write to a file", waits & (kind == FILE_MAP))
    proof.case("a write to text", writing & (kind == TEXT))
    proof.case("the guard page", kind == GUARD)


@theorem("rustvm_fault_name says why an access is forbidden, and changes nothing.")
def fault_name(proof: Proof) -> None:
    address, code, eip = map(proof.argument, ("address", "error code", "eip"))
    before, page, writing = proof.before, round_down(address), code.has(WAS_A_WRITE)
    proof.consider(page)
    name = proof.call("rustvm_fault_name", proof.handle, address, code, eip)
    claim_no_change(proof, before, proof.after)

    in_kernel = page >= proof.library.user_top
    is_guard = before.kind(page) == GUARD
    is_text = before.may_touch(page, FALSE)
    reasons = {
        "stack overflow": is_guard,
        "write to read-only memory": is_text,
        "access to protected memory": before.has_page(page) & ~is_text,
        "return from main without exit": in_kernel & (eip == RETURN_FROM_MAIN),
    }
    places = {
        "null pointer": page == 0,
        "unmapped address": before.is_user(page) & ~is_guard & ~before.has_page(page),
        "kernel address": in_kernel & (eip != RETURN_FROM_MAIN),
    }
    acts = {
        "write": writing,
        "call": ~writing & (address == eip),
        "read": ~writing & (address != eip),
    }
    reasons |= {f"{place} {act}": places[place] & acts[act] for place in places for act in acts}

    for text, applies in reasons.items():
        copies = proof.library.binary.find(text.encode() + b"\0")
        with proof.given(applies & ~before.may_touch(page, writing)):
            proof.claim(f'it says "{text}"', some(name == copy for copy in copies))
            proof.case(text, TRUE)
