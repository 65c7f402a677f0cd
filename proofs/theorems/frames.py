"""kalloc and kfree, which pipes and new processes use."""

from proofs.engine.logic import Word
from proofs.model.changes import claim_no_change, same_statics
from proofs.model.pool import FREE, LENT, PAGE, round_down
from proofs.model.proof import Proof, theorem


def _claim_record(proof: Proof, frame: Word, record: Word | int) -> None:
    before, after, other = proof.before, proof.after, proof.witness_frame
    expected = (other == frame).choose(record, before.pool.record(other))
    proof.claim("that frame's record changes, and no other", after.pool.record(other) == expected)
    anywhere, list_words = Word.unknown() & ~3, [proof.library.free, proof.library.first_free]
    proof.claim(
        "nothing else changes",
        same_statics(before, after, but=list_words) & (before.ram(anywhere) == after.ram(anywhere)),
    )


@theorem("kalloc gives a free frame exactly when one is not promised.", spare=1)
def frame_alloc(proof: Proof) -> None:
    result = proof.call("rustvm_frame_alloc")
    old, new = proof.before.pool, proof.after.pool
    first, second = old.links(2)
    with proof.given(old.available == 0):
        proof.claim("it gives null", result == 0)
        claim_no_change(proof, proof.before, proof.after)
        proof.case("every free frame is promised", old.free > 0)
    with proof.given(old.available != 0):
        proof.claim(
            "it gives the first free frame", result == first * PAGE + proof.library.kernel_base
        )
        proof.claim(
            "the free list loses it", (new.free == old.free - 1) & (new.first_free == second)
        )
        _claim_record(proof, first * PAGE, LENT)
        proof.case("the last frame", new.free == 0)


@theorem("kfree returns a frame to the free list.", scope="any frame from kalloc")
def frame_free(proof: Proof) -> None:
    frame, old = round_down(proof.argument("frame")), proof.before.pool
    proof.assume(old.in_ram(frame) & (old.record(frame) == LENT))
    proof.call("rustvm_frame_free", frame + proof.library.kernel_base, is_void=True)
    new = proof.after.pool
    proof.claim(
        "the free list gains it", (new.free == old.free + 1) & (new.first_free == frame // PAGE)
    )
    _claim_record(proof, frame, old.first_free | FREE)
    proof.case("an empty pool is refilled", old.free == 0)
