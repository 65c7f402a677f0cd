"""Fetching a word, or a system call's argument, from user memory."""

from proofs.engine.logic import FALSE, TRUE, Bool, Word
from proofs.inner import judging
from proofs.inner.fetching import Fetch
from proofs.inner.judging import Request, verdict
from proofs.model.changes import claim_unseen, result_word
from proofs.model.kernel import RESULT
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem


class KernelFetch(Fetch):
    """A call that stores the word. `is_valid` says that its address did not overflow."""

    def __init__(self, proof: Proof, address: Word, is_valid: Bool = TRUE) -> None:
        super().__init__(proof, address)
        self.is_good = is_valid & self.is_allowed
        proof.stand_ins["fetch_word"] = self.stand_in

    def in_place(self) -> "KernelFetch":
        """Lets the word be read at its user address."""
        self.proof.assume(self.proof.kernel.is_loaded(self.proof.before.state))
        self.proof.kernel.in_place = self.is_good, self.address, self.value
        return self

    @property
    def is_fetched(self) -> Bool:
        return self.is_good & ~self.serving.runs_out

    def claim(self, result: Word) -> None:
        succeeded = self.proof.succeeded(result)
        self.proof.claim("the process may use all four bytes", succeeded.implies(self.is_good))
        self.proof.claim("nothing else is refused", self.is_fetched.implies(succeeded))
        self.claim_outcome(succeeded)
        self.list_cases(succeeded)

    def claim_outcome(self, succeeded: Bool) -> None:
        proof, stored = self.proof, result_word(self.proof.after)
        proof.claim("a refusal stores nothing", succeeded | (stored == result_word(proof.before)))
        proof.claim("it stores the word", succeeded.implies(stored == self.value))
        self.claim_effects(self.is_good)


def _argument(proof: Proof) -> tuple[Word, Word, KernelFetch]:
    """Argument `n` lies above the return address at the stack pointer."""
    stack_pointer, n = proof.argument("stack pointer"), proof.argument("n")
    address = stack_pointer + (n + 1) * 4
    is_valid = (stack_pointer >= PAGE) & (n < (1 << 30) - 1) & (address > stack_pointer)
    return stack_pointer, n, KernelFetch(proof, address, is_valid)


@theorem(
    "rustvm_fetch_int gives the word at an address exactly when the process may use its four "
    "bytes, and reads no other user memory.",
)
def fetch_int(proof: Proof) -> None:
    fetch = KernelFetch(proof, proof.argument("address"))
    fetch.claim(proof.call("rustvm_fetch_int", proof.handle, fetch.address, RESULT))


@theorem(
    "rustvm_fetch_argument gives an argument exactly when the process may use it.",
)
def fetch_argument(proof: Proof) -> None:
    stack_pointer, n, fetch = _argument(proof)
    fetch.claim(proof.call("rustvm_fetch_argument", proof.handle, stack_pointer, n, RESULT))


@theorem("rustvm_argument gives an argument exactly when the process may use it.")
def argument(proof: Proof) -> None:
    stack_pointer, n, fetch = _argument(proof)
    fetch.in_place()
    fetch.claim(proof.call("rustvm_argument", proof.handle, stack_pointer, n, RESULT))


@theorem(
    "rustvm_buffer_argument gives an argument exactly when the process may use both that word and "
    "every byte of the range that it points to.",
)
def buffer_argument(proof: Proof) -> None:
    stack_pointer, n, fetch = _argument(proof)
    request = Request(fetch.in_place().value, proof.argument("size"), proof.argument("access"))
    suspects = judging.stand_in(proof, request)
    arguments = stack_pointer, n, RESULT, request.size, request.access
    result = proof.call("rustvm_buffer_argument", proof.handle, *arguments)
    accepted = proof.succeeded(result)
    proof.claim("the argument itself must be readable", accepted.implies(fetch.is_good))
    with proof.given(accepted | fetch.is_fetched):
        proof.claim_each(verdict(proof, request, accepted, suspects))
    fetch.claim_outcome(accepted)
    proof.case("a buffer in the heap", accepted & (request.address >= proof.before.heap_start))
    proof.case(
        "a buffer in the program",
        accepted & (request.address < proof.before.field("writable_start")),
    )
    proof.case("a null buffer", fetch.is_good & (request.address == 0))


@theorem(
    "rustvm_begin_call vouches only for arguments that the process may read. It forgets the "
    "strings, and changes nothing else.",
    threads=False,
)
def begin_call(proof: Proof) -> None:
    stack_pointer, before = proof.argument("stack pointer"), proof.before
    number = proof.call("rustvm_begin_call", proof.handle, stack_pointer)
    after, first = proof.after, stack_pointer + 4
    end = first + number * 4

    with proof.given(number != 0):
        in_order = (number < 1 << 30) & (stack_pointer < first) & (first < end)
        in_bounds = (first >= before.field("writable_start")) & (end <= before.heap_end)
        proof.claim("they lie on the stack or in the heap", in_order & in_bounds)
        is_theirs = proof.witness.between(first, end)
        proof.claim(
            "the process may read them", is_theirs.implies(before.may_use(proof.witness, FALSE))
        )
        proof.case("arguments up to the break", end == before.heap_end)
    proof.claim("the strings are forgotten", after.strings_used == 0)
    claim_unseen(proof, before, after, [])
    proof.case("a null stack pointer", stack_pointer == 0)
