"""`fault_in`, which serves a page fault, and does the same for a system call."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, Bool, Word, every, word
from proofs.engine.state import State
from proofs.inner.caching import CachedPage
from proofs.model.calling import Call
from proofs.model.changes import (
    claim_no_change,
    claim_unseen,
    is_out_of_memory,
    same_fields,
    same_fields_but,
)
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE
from proofs.model.proof import COUNTS, Proof, theorem
from proofs.model.rows import FILE_MAP, SHARED_MAP
from proofs.model.space import ACCESSED, DIRTY, USED, Space


def would_run_out(space: Space, page: Word, writing: Bool) -> Bool:
    is_copy = space.holds_private_frame(page) & (space.pool.descriptor(space.frame(page)) > 1)
    waits = space.may_touch(page, writing) & ~space.is_ready(page, writing)
    has_none = space.overcommits & (space.pool.available == 0)
    return waits & (space.waits_for_zeros(page) | is_copy) & has_none


def claim_served(
    proof: Proof, cached: CachedPage, writing: Bool, is_now: Bool, succeeded: Bool
) -> None:
    before, after, page = proof.before, proof.after, cached.page
    allowed, runs_out = before.may_touch(page, writing), would_run_out(before, page, writing)
    marks = (succeeded & is_now).choose(writing.choose(ACCESSED | DIRTY, ACCESSED), 0)
    used = before.entry(page) & USED
    with proof.given(~allowed | before.is_ready(page, writing) & (used | marks == used)):
        claim_no_change(proof, before, after)
    is_marked = before.is_user(page).implies(after.entry(page) & USED == used | marks)
    proof.claim("the accessed and dirty bits are set as the processor would set them", is_marked)
    cached.claim_writers()
    proof.claim("the access then works", succeeded.implies(after.is_ready(page, writing)))
    is_noted = same_fields(before, after, "out_of_memory_at")
    proof.claim(
        "it is marked as out of memory just if it is",
        runs_out.implies(is_out_of_memory(after, [page])) & (runs_out | is_noted),
    )
    proof.claim("the strings stay", same_fields(before, after, "strings_used"))
    claim_unseen(proof, before, after, [page])

    kind, references = before.kind(page), before.pool.descriptor(before.frame(page))
    waits = succeeded & writing & before.holds_frame(page) & ~before.is_ready(page, writing)
    is_copy = waits & before.holds_private_frame(page) & (references > 1)
    proof.case("a first touch", succeeded & before.is_untouched(page))
    proof.case("one in a shared map", succeeded & before.is_untouched(page) & (kind == SHARED_MAP))
    proof.case("one in a file's", succeeded & before.is_untouched(page) & (kind == FILE_MAP))
    has_alias = before.maps_cached(proof.witness_page, after.frame(page))
    proof.case("one of a page that is mapped elsewhere", before.is_untouched(page) & has_alias)
    proof.case("a copy", is_copy)
    proof.case("a copy among threads", is_copy & before.has_threads)
    proof.case(
        "a write with the last reference",
        waits & before.holds_private_frame(page) & (references == 1),
    )
    proof.case("the first write to a file", waits & (kind == FILE_MAP))
    proof.case("no frame is left", runs_out)
    proof.case("none for a later thread", runs_out & proof.kernel.caller.is_added)


@theorem(
    "fault_in gives a page's frame exactly when the access is allowed, unless the space "
    "overcommits and no frame is left. It changes nothing that the process can see."
)
def fault_in(proof: Proof) -> None:
    page, before = proof.argument("page", PAGE), proof.before
    writing, is_later = proof.argument("access").has(1), proof.argument("when").has(1)
    proof.assume(before.is_user(page))
    proof.start.consider(page)
    cached, space = CachedPage(proof, page), proof.pointer_to(proof.library.mappings)
    proof.call_inner("fault_in", {"self": space, "page": page, "access": writing, "when": is_later})
    succeeded = before.may_touch(page, writing) & ~would_run_out(before, page, writing)
    proof.claim_result(succeeded, proof.after.frame(page))
    claim_served(proof, cached, writing, ~is_later, succeeded)


class Serving:
    """For a call that leaves every change of the tables to `fault_in`.

    After any number of those, the space has its invariants, and shows what it showed at first.
    """

    def __init__(self, proof: Proof, addresses: Sequence[Word]) -> None:
        """`addresses` are the user's words that the theorem has to know."""
        self._proof, self.addresses, kernel = proof, list(addresses), proof.kernel
        own = [LAYOUT.offsets[name] for name in ("lock", "strings_used")]
        kernel.may_write = {"fields": lambda _, offset, __: ~every(offset != it for it in own)}
        kernel.may_use_pool = FALSE
        self._lock: Word | None = None
        proof.before.state.ghosts |= {"served": word(0), "ran out": word(0)}
        proof.stand_ins["fault_in"] = self._stand_in

    def start_again(self, state: State) -> Space:
        start = self._proof.start_again(state)
        start.assume(
            every(self._proof.before.shows_the_same(start.space, it) for it in self.addresses)
        )
        return start.space

    def step(self, state: State, page: Word) -> Space:
        """One page has been served."""
        earlier, other = self._proof.before.at(state), self._proof.witness_page
        state.path += (Bool.unknown(),)
        space = self.start_again(state)
        is_kept = (
            (other == page) | ~space.is_user(other) | (space.entry(other) == earlier.entry(other))
        )
        self._proof.assume(state.reached.implies(is_kept))
        return space

    def claims(self, state: State) -> dict[str, Bool]:
        """For a loop that starts again at each turn, and so keeps the other fields as they were."""
        before, now = self._proof.before, self._proof.before.at(state)
        if self._lock is None:
            self._lock = now.field("lock")
        is_locked = now.field("lock") == self._lock
        return {"the bounds stay": same_fields_but(before, now, *COUNTS) & is_locked}

    def may_run_out(self, state: State, allowed: Bool, page: Word) -> Bool:
        """Whether a page finds no frame, which the thread's state then notes."""
        space = self._proof.before.at(state)
        runs_out = Bool.unknown() & allowed & self._proof.before.overcommits
        noted = runs_out.choose(page, space.field("out_of_memory_at"))
        space.set_callers_field(state, "out_of_memory_at", noted)
        state.ghosts["ran out"] |= runs_out.number()
        return runs_out

    def _stand_in(self, state: State, call: Call) -> State:
        proof, result, page, access = self._proof, call["result"], call["page"], call.byte("access")
        before, writing = proof.before, access.has(1)
        fits = proof.points_at(state, call["self"], proof.library.mappings) & (page & PAGE - 1 == 0)
        fits &= (access <= 1) & (call.byte("when") <= 1)
        page = proof.regions.named(state, page & -PAGE)
        fits &= before.is_user(page) & (before.at(state).strings_used <= PAGE)
        proof.demand(state, "fault_in", {"arguments": fits})

        allowed = before.may_touch(page, writing)
        runs_out = self.may_run_out(state, allowed, page)
        space, succeeded = self.step(state, page), allowed & ~runs_out
        is_ready = succeeded.implies(space.is_ready(page, writing))
        proof.assume(state.reached.implies(is_ready & runs_out.implies(space.pool.available == 0)))
        state.ghosts["served"] = word(1)
        return proof.kernel.returning_result(state, result, succeeded, space.frame(page))

    @property
    def has_served(self) -> Bool:
        return self._proof.end.ghosts["served"] != 0

    @property
    def runs_out(self) -> Bool:
        return self._proof.end.ghosts["ran out"] != 0
