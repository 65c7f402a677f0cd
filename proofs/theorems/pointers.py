"""Pointer checks: `rustvm_allows` judges a range, and `rustvm_check` also makes it ready."""

from dataclasses import dataclass

from proofs.engine.logic import FALSE, Bool, Word, some
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.model.changes import claim_no_change, claim_unseen, same_fields, start_again
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import GUARD, PRIVATE_MAP, SHARED_PAGE, TEXT


@dataclass(frozen=True, eq=False)
class Request:
    """A range, as a system call gives it."""

    address: Word
    size: Word
    access: Word

    @property
    def arguments(self) -> tuple[Word, Word, Word]:
        return self.address, self.size, self.access

    @property
    def writing(self) -> Bool:
        return self.access != 0

    @property
    def end(self) -> Word:
        """A range of size 0 is judged as if its size were 1."""
        return self.address + (self.size == 0).choose(1, self.size)

    @property
    def is_well_formed(self) -> Bool:
        return ~self.size.negative & (self.end > self.address)

    def holds(self, byte: Word) -> Bool:
        return byte.between(self.address, self.end)


class RegionByRegion(Hints):
    """Judging a range takes a loop over its regions. Progress is the address reached."""

    def __init__(self, proof: Proof, request: Request) -> None:
        self.proof, self.request = proof, request
        self.visited: list[Word] = []
        proof.consider(request.address)

    def start(self) -> Word:
        return self.request.address

    def advance(self, progress: Word, head: State, back: State) -> Word:
        if back.ram is head.ram:
            return back.ghosts["row end"]
        next_page = round_down(progress) + PAGE
        return (next_page < self.request.end).choose(next_page, self.request.end)

    def limit(self, progress: Word) -> Bool:
        return progress.between(self.start(), self.proof.library.user_top + 1)

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        space, request, byte = self.proof.before, self.request, self.proof.witness
        is_done = request.holds(byte) & (byte < progress)
        if writes:
            outcome = space.at(state).is_ready(round_down(byte), request.writing)
        else:
            outcome = space.may_use(byte, request.writing)
        # The test that ends the loop may come before a turn or after it.
        return [
            progress < request.end,
            (progress == request.address)
            | (progress == round_down(progress))
            | (progress == request.end),
            is_done.implies(outcome),
        ]

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        assert not writes
        self.visited.append(progress)
        self.proof.consider(progress)

    def claim_verdict(self, accepted: Bool) -> None:
        """Accepted exactly when the process may use every byte."""
        proof, request, space = self.proof, self.request, self.proof.before
        with proof.given(accepted):
            inside = (request.address >= PAGE) & (request.end <= proof.library.user_top)
            proof.claim("a good range lies in user space", request.is_well_formed & inside)
            with proof.given(request.holds(proof.witness)):
                usable = space.may_use(proof.witness, request.writing)
                proof.claim("the process may use each of its bytes", usable)
        suspects = [request.address, request.end - 1, space.heap_end, *self.visited]
        proof.consider_rows(*(space.rows.of(round_down(it)) for it in suspects))
        forbidden = some(request.holds(it) & ~space.may_use(it, request.writing) for it in suspects)
        proof.claim(
            "a range that is refused holds a byte that the process may not use",
            accepted | ~request.is_well_formed | forbidden,
        )


class UpToServing(RegionByRegion):
    """`rustvm_check` has a second loop, which serves each page. To reach it is to accept."""

    writing = True
    serves = FALSE

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        if writes:
            self.serves |= entry.reached
            head.path += (FALSE,)
        else:
            super().begin(entry, head, progress, writes=writes)


class Serving(RegionByRegion):
    """Goes through that second loop too, for a range that the process may use."""

    writing = True

    def __init__(self, proof: Proof, request: Request) -> None:
        super().__init__(proof, request)
        self.served: list[Word] = []

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        *bounds, outcome = super().guesses(state, progress, writes=writes)
        return [*bounds, outcome] if writes else bounds

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        if not writes:
            super().begin(entry, head, progress, writes=writes)
            return
        proof, request, page = self.proof, self.request, round_down(progress)
        space = start_again(proof, entry, head)
        proof.consider(page, space=space)
        # The range was good before the call, and no turn changes a page's rights.
        is_good = (progress < request.end).implies(space.may_touch(page, request.writing))
        proof.assume(head.reached.implies(is_good))
        self.served.append(page)


def _request(proof: Proof) -> Request:
    return Request(proof.argument("address"), proof.argument("size"), proof.argument("access"))


def _cases(proof: Proof, request: Request, accepted: Bool) -> None:
    space = proof.before
    proof.case("a null pointer of size 0", (request.address == 0) & (request.size == 0))
    proof.case("the last byte below the break", accepted & (request.end == space.heap_end))
    proof.case("the byte at the break", ~accepted & (request.end - 1 == space.heap_end))
    kind = space.kind(round_down(request.address))
    proof.case("a shared page", accepted & (kind == SHARED_PAGE))
    proof.case("a map", accepted & (kind == PRIVATE_MAP))
    proof.case("the guard page", kind == GUARD)
    proof.case("a read of text", accepted & (kind == TEXT))
    proof.case("a write to text", (kind == TEXT) & request.writing)


@theorem(
    "rustvm_allows accepts a range exactly when the process may use every byte of it, so never "
    "page 0 or the kernel. It changes nothing."
)
def allows(proof: Proof) -> None:
    request = _request(proof)
    loop = RegionByRegion(proof, request)
    accepted = proof.succeeded(
        proof.call("rustvm_allows", proof.handle, *request.arguments, hints=loop)
    )
    loop.claim_verdict(accepted)
    claim_no_change(proof, proof.before, proof.after)
    _cases(proof, request, accepted)
    proof.case(
        "nearly all of user space", accepted & (request.size > proof.library.user_top - 8 * PAGE)
    )


@theorem("rustvm_check judges as rustvm_allows does. If it refuses, it changes nothing.", spare=2)
def check(proof: Proof) -> None:
    request = _request(proof)
    loop = UpToServing(proof, request)
    result = proof.call("rustvm_check", proof.handle, *request.arguments, hints=loop)
    returns = proof.after.state.reached
    accepted = loop.serves | proof.succeeded(result)
    proof.shown["result"] = loop.serves.choose(0, result)
    claim_no_change(proof, proof.before, proof.after)
    with proof.instead(returns | loop.serves):
        loop.claim_verdict(accepted)
        _cases(proof, request, accepted)


@theorem(
    "Given a range that the process may use, rustvm_check serves each page as a fault would, so "
    "that the whole range can then be used without one.",
    spare=2,
)
def check_ready(proof: Proof) -> None:
    request, before = _request(proof), proof.before
    loop = Serving(proof, request)
    proof.assume(request.is_well_formed & (request.end <= proof.library.user_top))
    result = proof.call("rustvm_check", proof.handle, *request.arguments, hints=loop)
    accepted, after = proof.succeeded(result), proof.after

    proof.claim("once it has begun to serve, it succeeds", proof.looped.implies(accepted))
    with proof.given(accepted & request.holds(proof.witness)):
        proof.claim("the range is ready", after.is_ready(proof.witness_page, request.writing))
    for (head, end), page in zip(proof.turns(), loop.served, strict=True):
        claim_unseen(proof, head, end, [page])
        proof.claim("the strings stay", same_fields(head, end, "strings_used"))

    proof.case("a range that is ready", accepted & ~proof.looped)
    proof.case("an untouched page", accepted & before.is_untouched(round_down(request.address)))
    proof.case("100 pages", accepted & (request.size == 100 * PAGE))
