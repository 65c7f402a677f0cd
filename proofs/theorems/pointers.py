"""Pointer checks: `rustvm_allows` judges a range, and `rustvm_check` also makes it ready."""

from dataclasses import dataclass

from proofs.engine.logic import FALSE, Bool, Word, some
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.model.changes import claim_no_change, claim_unseen, same_notes, start_again
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.space import READ_ONLY, is_kind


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


class PageByPage(Hints):
    """Judging a range takes a loop over those of its pages that lie below `zeros`."""

    def __init__(self, proof: Proof, request: Request) -> None:
        self.proof, self.request = proof, request
        self.visited: list[Word] = []

    def start(self) -> Word:
        return self.request.address // PAGE

    def advance(self, progress: Word, head: State, back: State) -> Word:
        return progress + 1

    def limit(self, progress: Word) -> Bool:
        return progress.between(self.start(), self.proof.library.user_top // PAGE + 1)

    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        space, request, page = self.proof.before, self.request, progress * PAGE
        witness = self.proof.witness_page
        is_done = witness.between(round_down(request.address), page)
        if writes:
            outcome = space.at(state).is_ready(witness, request.writing)
        else:
            outcome = space.may_touch(witness, request.writing)
        # The test that ends the loop may come before a turn or after it.
        return [
            page < request.end,
            page - PAGE < request.end,
            page < space.zeros,
            is_done.implies(outcome),
        ]

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        assert not writes
        self.visited.append(progress * PAGE)
        self.proof.consider(progress * PAGE)

    def claim_verdict(self, accepted: Bool) -> None:
        """Accepted exactly when the process may use every byte."""
        proof, request, space = self.proof, self.request, self.proof.before
        byte, page, start, end = proof.witness, proof.witness_page, request.address, request.end
        with proof.given(accepted):
            inside = (start >= PAGE) & (end <= proof.library.user_top)
            proof.claim("a good range lies in user space", request.is_well_formed & inside)
            floor = space.shared_floor
            beside = (end <= space.heap_end) | (start >= floor) | (space.heap_end == floor)
            proof.claim("it keeps out of the gap above the break", beside)
            beside = (end <= space.guard) | (start >= space.guard + PAGE)
            proof.claim("it keeps out of the guard page", beside)
            with proof.given(request.holds(byte)):
                for part, within in {
                    "the program": page < space.zeros,
                    "the bss, stack or heap": (page >= space.zeros) & (page < floor),
                    "the shared pages": page >= floor,
                }.items():
                    usable = within.implies(space.may_use(byte, request.writing))
                    proof.claim(f"the process may use each of its bytes in {part}", usable)
        suspects = [request.address, request.end - 1, space.heap_end, space.guard, *self.visited]
        suspects += [round_down(request.address) + PAGE, space.top]
        forbidden = some(request.holds(it) & ~space.may_use(it, request.writing) for it in suspects)
        proof.claim(
            "a range that is refused holds a byte that the process may not use",
            accepted | ~request.is_well_formed | forbidden,
        )

    def consider_ends(self) -> None:
        space = self.proof.before
        self.proof.consider(self.request.address, space.guard, space.top)


class UpToServing(PageByPage):
    """`rustvm_check` has a second loop, which serves each page. To reach it is to accept."""

    writing = True
    serves = FALSE

    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        if writes:
            self.serves |= entry.reached
            head.path += (FALSE,)
        else:
            super().begin(entry, head, progress, writes=writes)


class Serving(PageByPage):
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
        proof, request, page = self.proof, self.request, progress * PAGE
        space = start_again(proof, entry, head)
        proof.consider(page, space=space)
        # The range was good before the call, and no turn changes a page's rights.
        is_good = (page < request.end).implies(space.may_touch(page, request.writing))
        proof.assume(head.reached.implies(is_good))
        self.served.append(page)


def _request(proof: Proof) -> Request:
    return Request(proof.argument("address"), proof.argument("size"), proof.argument("access"))


def _cases(proof: Proof, request: Request, accepted: Bool) -> None:
    space = proof.before
    proof.case("a null pointer of size 0", (request.address == 0) & (request.size == 0))
    proof.case("the last byte below the break", accepted & (request.end == space.heap_end))
    proof.case("the byte at the break", ~accepted & (request.end - 1 == space.heap_end))
    proof.case("a shared page", accepted & (request.address >= space.shared_floor))
    text = space.is_user(request.address) & is_kind(space.entry(request.address), READ_ONLY)
    proof.case("a read of text", accepted & text)
    proof.case("a write to text", text & request.writing)


@theorem(
    "rustvm_allows accepts a range exactly when the process may use every byte of it, so never "
    "page 0 or the kernel. It changes nothing."
)
def allows(proof: Proof) -> None:
    request = _request(proof)
    loop = PageByPage(proof, request)
    loop.consider_ends()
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
    loop.consider_ends()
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
    proof.consider(request.address)
    proof.assume(request.is_well_formed & (request.end <= proof.library.user_top))
    result = proof.call("rustvm_check", proof.handle, *request.arguments, hints=loop)
    accepted, after = proof.succeeded(result), proof.after

    proof.claim("once it has begun to serve, it succeeds", proof.looped.implies(accepted))
    with proof.given(accepted & request.holds(proof.witness)):
        proof.claim("the range is ready", after.is_ready(proof.witness_page, request.writing))
    for (head, end), page in zip(proof.turns(), loop.served, strict=True):
        claim_unseen(proof, head, end, [page])
        proof.claim("the strings stay", same_notes(head, end, "TwiceStringsUsed"))

    proof.case("a range that is ready", accepted & ~proof.looped)
    proof.case("an untouched page", accepted & before.is_untouched(round_down(request.address)))
    proof.case("100 pages", accepted & (request.size == 100 * PAGE))
