"""Pointer checks: `rustvm_allows` judges a range, and `rustvm_check` also makes it ready."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, Bool, Word, greatest
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.inner import judging
from proofs.inner.judging import RegionByRegion, Request, any_request, list_cases, verdict
from proofs.inner.serving import Serving
from proofs.model.changes import claim_no_change, same_fields
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem


class PageByPage(Hints):
    """`rustvm_check` has a second loop, which serves each page."""

    loop, unit = "check", PAGE

    def __init__(self, proof: Proof, request: Request) -> None:
        self.proof, self.request, self.serving = proof, request, Serving(proof, [])
        self.is_entered = FALSE

    def start(self, entry: State) -> Word:
        return round_down(self.request.address)

    def advance(self, progress: Word, back: State) -> Word:
        return progress + PAGE

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        request, byte = self.request, self.proof.witness
        is_ready = self.proof.before.at(state).is_ready(round_down(byte), request.writing)
        return [
            progress < request.end,
            progress < request.end + PAGE,
            byte.between(request.address, progress).implies(is_ready),
        ]

    def measures(self, progress: Word) -> list[Word]:
        return [progress, progress // PAGE]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.serving.start_again(head)
        self.proof.assume(
            head.reached.implies(self._is_good(greatest(progress, self.request.address)))
        )
        self.is_entered |= head.reached
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        is_good = {"the process may use each of its bytes": self._is_good(self.proof.witness)}
        return is_good | self.serving.claims(state)

    def _is_good(self, byte: Word) -> Bool:
        request = self.request
        return request.holds(byte).implies(self.proof.before.may_use(byte, request.writing))


@theorem(
    "rustvm_allows accepts a range exactly when the process may use every byte of it, so never "
    "page 0 or the kernel. It changes nothing."
)
def allows(proof: Proof) -> None:
    request = any_request(proof)
    suspects = judging.stand_in(proof, request)
    accepted = proof.succeeded(proof.call("rustvm_allows", proof.handle, *request.arguments))
    proof.claim_each(verdict(proof, request, accepted, suspects))
    claim_no_change(proof, proof.before, proof.after)
    list_cases(proof, request, accepted)
    proof.case(
        "nearly all of user space", accepted & (request.size > proof.library.user_top - 8 * PAGE)
    )


@theorem(
    "rustvm_check judges as rustvm_allows does. It then serves each page as a fault would, so that "
    "the whole range can be used without one. It fails there only if memory runs out.",
)
def check(proof: Proof) -> None:
    request, before = any_request(proof), proof.before
    regions, pages = RegionByRegion(proof, request), PageByPage(proof, request)
    result = proof.call("rustvm_check", proof.handle, *request.arguments, hints=[regions, pages])
    succeeded, after, serving = proof.succeeded(result), proof.after, pages.serving

    proof.claim_each(verdict(proof, request, succeeded | pages.is_entered, regions.visited))
    proof.claim("it serves only a good range", serving.has_served.implies(pages.is_entered))
    with proof.given(pages.is_entered):
        proof.claim("once it has begun to serve, it succeeds", succeeded | serving.runs_out)
    with proof.given(succeeded & request.holds(proof.witness)):
        proof.claim("the range is ready", after.is_ready(proof.witness_page, request.writing))
    proof.claim("the strings stay", same_fields(before, after, "strings_used"))

    list_cases(proof, request, succeeded)
    proof.case("100 pages", succeeded & (request.size == 100 * PAGE))
    proof.case("no frame is left", ~succeeded & pages.is_entered)
