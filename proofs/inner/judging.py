"""The check of a range that is not plainly on the stack or in the heap."""

from collections.abc import Sequence
from dataclasses import dataclass

from proofs.engine.logic import Bool, Word, every, least, some
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.model.calling import Call, Value
from proofs.model.changes import claim_no_change, same_fields_but, same_memories
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import COUNTS, Proof, theorem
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

    def bounds(self, progress: Word) -> list[Bool]:
        """Guesses at where a loop over the range may be."""
        is_at_a_stop = some(progress == it for it in (self.address, round_down(progress), self.end))
        return [progress < self.end, progress <= self.end, is_at_a_stop]


class RegionByRegion(Hints):
    """Judging a range takes a loop over its regions. Progress is the address reached."""

    loop = "check_range"

    def __init__(self, proof: Proof, request: Request) -> None:
        self.proof, self.request = proof, request
        self.visited: list[Word] = []

    def start(self, entry: State) -> Word:
        return self.request.address

    def advance(self, progress: Word, back: State) -> Word:
        return least(back.ghosts["row end"], self.request.end)

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        space, request, byte = self.proof.before, self.request, self.proof.witness
        is_done = request.holds(byte) & (byte < progress)
        return [*request.bounds(progress), is_done.implies(space.may_use(byte, request.writing))]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.visited.append(progress)
        return []


def verdict(
    proof: Proof, request: Request, accepted: Bool, suspects: list[Word]
) -> dict[str, Bool]:
    """Accepted exactly when the process may use every byte. `suspects` are where to look for one
    that it may not."""
    space, byte = proof.before, proof.witness
    inside = (request.address >= PAGE) & (request.end <= proof.library.user_top)
    suspects = [request.address, request.end - 1, space.heap_end, *suspects]
    forbidden = some(request.holds(it) & ~space.may_use(it, request.writing) for it in suspects)
    return {
        "a good range lies in user space": accepted.implies(request.is_well_formed & inside),
        "the process may use each of its bytes": (accepted & request.holds(byte)).implies(
            space.may_use(byte, request.writing)
        ),
        "a range that is refused holds a byte that the process may not use": (
            accepted | ~request.is_well_formed | forbidden
        ),
    }


def any_request(proof: Proof) -> Request:
    return Request(proof.argument("address"), proof.argument("size"), proof.argument("access"))


def list_cases(proof: Proof, request: Request, accepted: Bool) -> None:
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


@theorem("check_range accepts a range just if the process may use all of it.")
def check_range(proof: Proof) -> None:
    address, size, access = map(proof.argument, ("address", "size", "access"))
    loop = RegionByRegion(proof, request := Request(address, size, access & 1))
    space = proof.pointer_to(proof.library.mappings)
    arguments: dict[str, Value] = {
        "space": space,
        "address": address,
        "size": size,
        "access": request.writing,
    }
    proof.call_inner("check_range", arguments, hints=[loop])
    accepted = proof.is_ok()
    proof.claim_each(verdict(proof, request, accepted, loop.visited))
    claim_no_change(proof, proof.before, proof.after)
    list_cases(proof, request, accepted)


def stand_in(proof: Proof, request: Request) -> list[Word]:
    """Gives the suspects."""
    suspects = [Word.unknown()]

    def check_range(state: State, call: Call) -> State:
        before, now = proof.before, proof.before.at(state)
        fits = call.has(address=request.address, size=request.size, access=request.writing)
        fits &= proof.points_at(state, call["space"], proof.library.mappings)
        is_same = same_memories(proof, before, now, "list")
        needs = {
            "arguments": fits,
            "regions": is_same & same_fields_but(before, now, *COUNTS, "out_of_memory_at"),
        }
        proof.demand(state, "check_range", needs)
        state.path += (Bool.unknown(),)
        facts = verdict(proof, request, accepted := Bool.unknown(), suspects)
        proof.assume(state.reached.implies(every(facts.values())))
        return proof.kernel.returning_status(state, accepted)

    proof.stand_ins["check_range"] = check_range
    return suspects
