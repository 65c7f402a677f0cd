"""`make_ready`, which does for a system call what a fault would do."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, Bool, Word, every, word
from proofs.engine.state import State
from proofs.model.changes import (
    claim_no_change,
    claim_unseen,
    same_fields,
    same_fields_but,
    starves,
)
from proofs.model.kernel import RESULT, SPACE, arguments
from proofs.model.pool import PAGE
from proofs.model.proof import COUNTS, Proof, theorem
from proofs.model.rows import FILE_MAP, SHARED_MAP
from proofs.model.space import FIELDS, Space, set_field


def would_starve(space: Space, page: Word, writing: Bool) -> Bool:
    is_copy = space.holds_private_frame(page) & (space.pool.record(space.frame(page)) > 1)
    waits = space.may_touch(page, writing) & ~space.is_ready(page, writing)
    has_none = space.overcommits & (space.pool.available == 0)
    return waits & (space.is_untouched(page) | is_copy) & has_none


def claim_served(proof: Proof, page: Word, writing: Bool, succeeded: Bool) -> None:
    before, after = proof.before, proof.after
    allowed, is_starved = before.may_touch(page, writing), would_starve(before, page, writing)
    with proof.given(~allowed | before.is_ready(page, writing)):
        claim_no_change(proof, before, after)
    proof.claim("the access then works", succeeded.implies(after.is_ready(page, writing)))
    is_noted = same_fields(before, after, "starved_at")
    proof.claim(
        "it is marked as starved just if it is",
        is_starved.implies(starves(after, [page])) & (is_starved | is_noted),
    )
    proof.claim("the strings stay", same_fields(before, after, "strings_used"))
    claim_unseen(proof, before, after, [page])

    kind, holders = before.kind(page), before.pool.record(before.frame(page))
    waits = succeeded & writing & before.holds_frame(page) & ~before.is_ready(page, writing)
    is_copy = waits & before.holds_private_frame(page) & (holders > 1)
    proof.case("a first touch", succeeded & before.is_untouched(page))
    proof.case("one in a shared map", succeeded & before.is_untouched(page) & (kind == SHARED_MAP))
    proof.case("a copy", is_copy)
    proof.case("a copy among threads", is_copy & before.is_shared)
    proof.case("the last holder's write", waits & before.holds_private_frame(page) & (holders == 1))
    proof.case("the first write to a file", waits & (kind == FILE_MAP))
    proof.case("no frame is left", is_starved)


@theorem(
    "make_ready gives a page's frame exactly when the access is allowed, unless the space "
    "overcommits and no frame is left. It changes nothing that the process can see."
)
def make_ready(proof: Proof) -> None:
    page, access, before = proof.argument("page", PAGE), proof.argument("access"), proof.before
    writing = access.has(1)
    proof.assume(before.is_user(page) & (access & 0xFE == 0))
    proof.start.consider(page)
    proof.call_inner("make_ready", RESULT, SPACE, page, access)
    succeeded = before.may_touch(page, writing) & ~would_starve(before, page, writing)
    proof.claim_result(succeeded, proof.after.frame(page))
    claim_served(proof, page, writing, succeeded)


class Serving:
    """For a call that leaves every change of the tables to `make_ready`.

    After any number of those, the space has its invariants, and shows what it showed at first.
    """

    def __init__(self, proof: Proof, addresses: Sequence[Word]) -> None:
        """`addresses` are the user's words that the theorem has to know."""
        self._proof, self.addresses, kernel = proof, list(addresses), proof.kernel
        own = [4 * FIELDS.index(name) for name in ("lock", "strings_used")]
        kernel.may_write = {"fields": lambda _, offset, __: ~every(offset != it for it in own)}
        kernel.may_use_pool = FALSE
        self._lock: Word | None = None
        proof.before.state.ghosts |= {"served": word(0), "starved": word(0)}
        proof.stand_ins["make_ready"] = self._stand_in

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

    def may_starve(self, state: State, allowed: Bool, page: Word) -> Bool:
        """Whether a page finds no frame, which the record then notes."""
        space = self._proof.before.at(state)
        is_starved = Bool.unknown() & allowed & self._proof.before.overcommits
        set_field(state, "starved_at", is_starved.choose(page, space.field("starved_at")))
        state.ghosts["starved"] |= is_starved.number()
        return is_starved

    def _stand_in(self, state: State) -> State:
        proof, (result, pointer, page, access) = self._proof, arguments(state, 4)
        before, writing = proof.before, access.has(1)
        fits = proof.is_the_space(state, pointer) & (access & 0xFE == 0) & (page & PAGE - 1 == 0)
        page = proof.regions.named(state, page & -PAGE)
        fits &= before.is_user(page) & (before.at(state).strings_used <= PAGE)
        proof.demand(state, "make_ready", {"arguments": fits})

        allowed = before.may_touch(page, writing)
        is_starved = self.may_starve(state, allowed, page)
        space, succeeded = self.step(state, page), allowed & ~is_starved
        is_ready = succeeded.implies(space.is_ready(page, writing))
        proof.assume(
            state.reached.implies(is_ready & is_starved.implies(space.pool.available == 0))
        )
        state.ghosts["served"] = word(1)
        return proof.kernel.returning_result(state, result, succeeded, space.frame(page))

    @property
    def has_served(self) -> Bool:
        return self._proof.end.ghosts["served"] != 0

    @property
    def is_starved(self) -> Bool:
        return self._proof.end.ghosts["starved"] != 0
