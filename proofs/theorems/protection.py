"""mprotect."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.inner.maps import may_be_protected
from proofs.inner.placing import pages_named
from proofs.inner.protecting import Protecting
from proofs.inner.regranting import stand_in_for_set_rights
from proofs.inner.room import Room
from proofs.model.accounts import Counts
from proofs.model.changes import claim_change, claim_no_change, same_fields_but
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP, RIGHTS
from proofs.model.space import Span
from proofs.model.walks import ByRegions
from proofs.theorems.requests import DEFER_ALL, PROT_ALL, rights_of


class Changing(ByRegions):
    work: Protecting

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.work.put(head, progress)
        self.work.put_regions(head, progress)
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        claims = self.work.has_put(state, progress) | self.work.has_put_regions(state, progress)
        return {f"the {name} are as they should be": holds for name, holds in claims.items()}


@theorem(
    "mprotect gives exactly the pages of its range the rights asked for, keeps their bytes, and "
    "flushes each TLB. It is refused, and changes nothing, exactly when the range is malformed, "
    "holds a gap or the guard page, would let a read-only file be written, would overfill the "
    "list, or has more text to copy than can be reserved.",
    scope="every argument value, if all work is deferred",
)
def protect(proof: Proof) -> None:
    address, size, prot = map(proof.argument, ("address", "size", "prot"))
    before, rights = proof.before, rights_of(prot)
    span, is_well_formed = pages_named(before, address, size)
    proof.assume(before.pool.deferred.has(DEFER_ALL))

    work = Protecting(proof, span, rights)
    room = Room(proof, span, lambda page: (work.contents(page), before.file(page)))
    may_change, text = may_be_protected(proof, span, rights == RIGHTS), work.turned_below(span.end)
    # Text is not among the accounted pages.
    proof.assume(is_well_formed.implies(before.accounted_pages + text < 1 << 20))
    stand_in_for_set_rights(proof)
    proof.stand_ins["copy_text"] = work.stand_in
    hints = [Changing("protect", work, span)]
    result = proof.call("rustvm_protect", proof.handle, address, size, prot, hints=hints)
    after, page, byte = proof.after, proof.witness_page, proof.witness

    is_allowed = is_well_formed & (prot <= PROT_ALL) & may_change.holds
    has_room = room.is_enough
    granted = is_allowed & has_room & (text <= before.pool.available)
    room.compare(after, granted)
    proof.claim("it succeeds exactly when it may", result == granted.choose(0, -1))
    with proof.given(~granted):
        claim_no_change(proof, before, after)
        proof.case("a full list", is_allowed & ~has_room)
        proof.case("no frame for text", is_allowed & has_room)
        proof.case("a read-only file", (before.kind(span.start) == FILE_MAP) & (span.pages == 1))
    with proof.given(granted):
        with proof.given(span.holds(page)):
            is_right = after.is_listed_as(page, work.contents(page), before.file(page))
            proof.claim("each page has the rights asked for", is_right)
            is_kept = after.contents(byte & ~3) == before.contents(byte & ~3)
            proof.claim("each keeps its bytes", is_kept)
        proof.claim(
            "the bounds stay", same_fields_but(before, after, "accounted_pages", "writable_end")
        )
        counts = Counts.of(before)._replace(accounted_pages=before.accounted_pages + text)
        claim_change(proof, span, Span(span.start, span.start), counts, keeps_files=True)
        proof.case(
            "a touched page is closed", span.holds(page) & before.holds_frame(page) & (prot == 0)
        )
        proof.case("text is copied", after.pool.free < before.pool.free)
        proof.case("among threads", before.has_threads & (size != 0))
