"""kalloc and kfree, which pipes and new processes use."""

from proofs.engine.logic import Word
from proofs.model.changes import claim_no_change, claim_pool, same_memories
from proofs.model.pool import FREE, LENT, PAGE, round_down
from proofs.model.proof import Proof, theorem


def _claim_descriptor(proof: Proof, frame: Word, descriptor: Word | int) -> None:
    before, after, other = proof.before, proof.after, proof.witness_frame
    expected = (other == frame).choose(descriptor, before.pool.descriptor(other))
    proof.claim(
        "that frame's descriptor changes, and no other", after.pool.descriptor(other) == expected
    )
    claim_pool(proof, after)
    others = [name for name in proof.witnesses if name != "descriptors"]
    is_same = same_memories(proof, before, after, *others)
    proof.claim("nothing else changes", is_same & (after.pool.reserved == before.pool.reserved))


@theorem("kalloc gives a free frame exactly when one is not reserved.")
def frame_alloc(proof: Proof) -> None:
    result = proof.call("rustvm_frame_alloc")
    old, new = proof.before.pool, proof.after.pool
    first = old.first_free
    with proof.given(old.available == 0):
        proof.claim("it gives null", result == 0)
        claim_no_change(proof, proof.before, proof.after)
        proof.case("every free frame is reserved", old.free > 0)
    with proof.given(old.available != 0):
        proof.claim(
            "it gives the first free frame", result == first * PAGE + proof.library.kernel_base
        )
        _claim_descriptor(proof, first * PAGE, LENT)
        proof.case("the last frame", new.free == 0)


@theorem("kfree returns a frame to the free list.", scope="any frame from kalloc")
def frame_free(proof: Proof) -> None:
    frame, old = round_down(proof.argument("frame")), proof.before.pool
    proof.assume(old.in_ram(frame) & (old.descriptor(frame) == LENT))
    proof.call("rustvm_frame_free", frame + proof.library.kernel_base, is_void=True)
    new = proof.after.pool
    proof.claim(
        "the free list gains it", (new.free == old.free + 1) & (new.first_free == frame // PAGE)
    )
    _claim_descriptor(proof, frame, old.first_free | FREE)
    proof.case("an empty pool is refilled", old.free == 0)
