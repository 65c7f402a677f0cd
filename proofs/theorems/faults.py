"""Page faults."""

from proofs.engine.logic import FALSE, TRUE, some
from proofs.inner import scratch
from proofs.inner.caching import CachedPage
from proofs.inner.serving import claim_served, would_run_out
from proofs.model.changes import claim_no_change
from proofs.model.pool import round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import GUARD, TEXT

WAS_A_WRITE, BY_USER = 2, 4
OUT_OF_MEMORY, BUFFER_LOST = 1, 2
RETURN_FROM_MAIN = 0xFFFF_FFFF


@theorem(
    "A fault is served exactly when the access is allowed, unless the space overcommits and no "
    "frame is left. It changes no other page, leaves a private frame one writer, zeroes or copies "
    "a new frame, and flushes each TLB. A system call whose buffer is gone gets scratch tables."
)
def fault(proof: Proof) -> None:
    address, code, before = proof.argument("address"), proof.argument("error code"), proof.before
    page, writing = round_down(address), code.has(WAS_A_WRITE)
    proof.start.consider(page)
    allowed, runs_out = before.may_touch(page, writing), would_run_out(before, page, writing)
    is_marked = runs_out | before.has_threads | (before.field("out_of_memory_at") != 0)
    is_rescued = ~code.has(BY_USER) & (runs_out | ~allowed) & before.is_user(page) & is_marked
    directory = is_rescued.choose(scratch.stand_in(proof, address), round_down(before.state["CR3"]))
    cached = CachedPage(proof, page)
    result = proof.call("rustvm_fault", proof.handle, address, code, loads=directory)

    expected = allowed.choose(runs_out.choose(OUT_OF_MEMORY, 0), is_rescued.choose(BUFFER_LOST, -1))
    proof.claim("it gives 0 if the access is allowed and there is a frame", result == expected)
    claim_served(proof, cached, writing, TRUE, result == 0)
    proof.case("a system call runs out of memory", runs_out & is_rescued)
    proof.case("a write to text", writing & (before.kind(page) == TEXT))
    proof.case("the guard page", before.kind(page) == GUARD)


@theorem("rustvm_fault_name says why an access is forbidden, and changes nothing.")
def fault_name(proof: Proof) -> None:
    address, code, eip = map(proof.argument, ("address", "error code", "eip"))
    before, page, writing = proof.before, round_down(address), code.has(WAS_A_WRITE)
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
    is_closed = reasons["access to protected memory"]
    is_thread = before.has_threads & (eip == RETURN_FROM_MAIN) & ~is_closed
    reasons = {text: applies & ~is_thread for text, applies in reasons.items()}
    reasons["return from a thread without exit"] = is_thread

    for text, applies in reasons.items():
        copies = proof.library.binary.find(text.encode() + b"\0")
        with proof.given(applies & ~before.may_touch(page, writing)):
            proof.claim(f'it says "{text}"', some(name == copy for copy in copies))
            proof.case(text, TRUE)
