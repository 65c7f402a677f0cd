"""`fetch_word`, which reads four bytes of user memory, aligned or not."""

from proofs.engine.logic import FALSE, Bool, Word, every
from proofs.engine.memory import load
from proofs.engine.state import State
from proofs.inner.serving import Serving
from proofs.model.calling import Call
from proofs.model.changes import same_fields
from proofs.model.kernel import RESULT
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import SHARED_PAGE


class Fetch:
    """The word at an address."""

    def __init__(self, proof: Proof, address: Word) -> None:
        self.proof, self.address = proof, address
        first = round_down(address)
        self.ends = [first, (address & PAGE - 1 > PAGE - 4).choose(first + PAGE, first)]
        self.serving = Serving(proof, [address, address + 3])
        space = proof.before
        past_break = (
            (address < space.top) & (address + 4 > space.heap_end) & (space.heap_end < space.top)
        )
        in_bounds = address.between(PAGE, proof.library.user_top - 3) & ~past_break
        self.is_allowed = in_bounds & every(space.may_touch(page, FALSE) for page in self.ends)
        self.value = load(space.contents, address)

    def claim_effects(self, is_allowed: Bool) -> None:
        proof, is_served = self.proof, self.serving.has_served
        proof.claim("a forbidden word has no page served", is_allowed | ~is_served)
        proof.claim("the strings stay", same_fields(proof.before, proof.after, "strings_used"))

    def list_cases(self, succeeded: Bool) -> None:
        proof, before, (first, last) = self.proof, self.proof.before, self.ends
        proof.case("a word in two pages", succeeded & (first != last) & (self.value != 0))
        proof.case("a word in an untouched page", succeeded & before.is_untouched(first))
        proof.case("a word in a shared page", succeeded & (before.kind(first) == SHARED_PAGE))
        proof.case("a word across the break", ~succeeded & (self.address + 3 == before.heap_end))

    def stand_in(self, state: State, call: Call) -> State:
        proof, result = self.proof, call["result"]
        fits = proof.points_at(state, call["self"], proof.library.space) & call.has(
            address=self.address
        )
        fits &= proof.before.at(state).strings_used <= PAGE
        proof.demand(state, "fetch_word", {"arguments": fits}, has_lock=False)
        proof.kernel.note_fetch(state)

        runs_out = self.serving.may_run_out(state, self.is_allowed, Word.unknown())
        state.ghosts["served"] |= self.is_allowed.number()
        state.path += (Bool.unknown(),)
        self.serving.start_again(state)
        succeeded = self.is_allowed & ~runs_out
        return proof.kernel.returning_result(state, result, succeeded, self.value)


@theorem(
    "fetch_word gives the word at an address exactly when the process may use its four bytes, and "
    "reads no other user memory. It serves each page as a fault would."
)
def fetch_word(proof: Proof) -> None:
    fetch = Fetch(proof, proof.argument("address"))
    space = proof.pointer_to(proof.library.space)
    proof.call_inner("fetch_word", {"self": space, "address": fetch.address}, has_lock=False)
    succeeded, stored = proof.end.cells.load(RESULT, 1) == 0, proof.end.cells.load(RESULT + 4)
    is_fetched = fetch.is_allowed & ~fetch.serving.runs_out
    may_run_out = fetch.is_allowed & proof.before.overcommits
    proof.claim("the process may use all four bytes", succeeded.implies(fetch.is_allowed))
    proof.claim("nothing else is refused", is_fetched.implies(succeeded))
    for shift in range(4):
        with proof.given(succeeded & (fetch.address & 3 == shift)):
            proof.claim("it gives the word", stored == fetch.value)
    proof.claim_result(is_fetched, fetch.value)
    proof.claim("only an allowed word can starve", fetch.serving.runs_out.implies(may_run_out))
    fetch.claim_effects(fetch.is_allowed)
    fetch.list_cases(succeeded)
