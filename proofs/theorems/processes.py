"""The life of an address space: it is made, forks, exits and is freed."""

from proofs.engine.logic import FALSE, TRUE, Bool, Word, count, every, word
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.accounts import Books
from proofs.model.changes import (
    LAYOUT,
    STRINGS,
    claim_books,
    claim_no_change,
    claim_sound,
    claim_step,
    looks_the_same,
    same_notes,
    same_shared_pages,
)
from proofs.model.invariants import count_slots, needs_promise
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.space import PRESENT, PROMISED, TABLE, TABLE_SPAN, Space
from proofs.theorems.heap import SLOTS, TOUCHED, fits_slots, slots_from

COUNT = "TwiceWritablePages"
OWN_FRAMES = 3
DEFER_COPYING = 2
SMALL = (
    f"any space within {SLOTS} tables in which only the first {TOUCHED} pages of one were touched, "
    "with any shared pages"
)


def _small_space(proof: Proof) -> tuple[list[Word], list[Word]]:
    """Assumes the bound. Gives the pages that can have frames, and an address in each slot."""
    space, slots = proof.before, slots_from(proof.before, word(0))
    first = word(PAGE)
    if slots:
        first = space.slot(first).has(PRESENT).choose(PAGE, TABLE_SPAN)
    touched = [first + n * PAGE for n in range(TOUCHED)]
    proof.consider(*touched, *slots)
    proof.assume(fits_slots(word(0), space.top) & (space.resident_end <= first + TOUCHED * PAGE))
    # The counts are exact, and these are all the pages that have frames.
    proof.assume(space.writable_pages >= count(map(space.holds_writable_frame, touched)))
    settled = count(space.holds_writable_frame(at) & ~needs_promise(space, at) for at in touched)
    owed = space.writable_pages - settled + count_slots(space, slots, PROMISED)
    proof.assume(owed <= space.pool.promised)
    return touched, slots


def _is_empty(space: Space) -> Bool:
    no_shared_page = space.shared_floor == space.library.user_top
    return (space.heap_end == PAGE) & (space.writable_pages == 0) & no_shared_page


def _cost_of_fork(space: Space, slots: list[Word]) -> Word:
    return space.writable_pages + count_slots(space, slots, PROMISED, TABLE) + OWN_FRAMES


def _may_copy_the_kernel(proof: Proof, pages: list[Word]) -> None:
    space = proof.before
    kernel = Space(proof.library, space.state, space.pool.kernel_directory)
    proof.assume(invariants.of_kernel_tables(space, [*pages, proof.witness_page]))

    def is_kernel_table(_: State, start: Word, size: Word, writing: bool) -> Bool:
        frame, top = start - proof.library.kernel_base, kernel.slot(kernel.last_page)
        is_one = (frame == kernel.directory) | top.has(PRESENT) & (frame == round_down(top))
        return FALSE if writing else is_one & (size == PAGE)

    proof.kernel.also_allowed = is_kernel_table


def _claim_new(proof: Proof, handle: Word, pages: list[Word], twin: Space | None = None) -> Space:
    directory = handle - proof.library.kernel_base
    new = Space(proof.library, proof.after.state, round_down(directory))
    proof.claim("the handle is a directory", directory == new.directory)
    if twin:
        new = proof.renamed(new, twin)
        same = same_notes(twin, new, *LAYOUT, COUNT) & same_shared_pages(twin, new)
        proof.claim("the child has the same bounds and shared pages", same)
    for text, holds in invariants.of_space(new, [*pages, proof.witness_page]).items():
        proof.claim(f"in the new space, {text}", holds)
    proof.claim(
        "the new space maps the kernel", invariants.maps_the_kernel(new, proof.witness_page)
    )
    proof.claim("the new space has no strings", new.strings_used == 0)
    return new


@theorem(
    "A new space maps the kernel and no user page, and satisfies the invariants.", spare=OWN_FRAMES
)
def space_new(proof: Proof) -> None:
    _may_copy_the_kernel(proof, [])
    handle = proof.call("rustvm_space_new")
    before, after = proof.before, proof.after
    granted = before.pool.available >= OWN_FRAMES
    proof.claim("it succeeds exactly when there is memory", granted.iff(handle != 0))
    with proof.given(~granted):
        claim_no_change(proof, before, after)
        proof.case("no memory", TRUE)
    with proof.given(granted):
        new = _claim_new(proof, handle, [])
        proof.claim("it has no page", _is_empty(new) & ~new.may_touch(proof.witness, FALSE))
        claim_books(proof, Books(before.pool, [], []), Books(after.pool, [new], []), after)
        claim_sound(proof, before, after, [])
        proof.case("the last frames", after.pool.free == 0)


@theorem(
    "fork gives a child with the same bytes, rights and shared pages, if all that it "
    "could need can be promised. Neither can then write a frame that both hold.",
    scope=f"{SMALL}, if copying is deferred; the directories, the top table and the free frames "
    "lie at fixed addresses",
    spare=OWN_FRAMES + 1,
    pinned=True,
)
def fork(proof: Proof) -> None:
    touched, slots = _small_space(proof)
    before, pages, byte = proof.before, touched + slots, proof.witness
    _may_copy_the_kernel(proof, pages)
    spare = before.pool.available - _cost_of_fork(before, slots)
    proof.assume(before.pool.deferred.has(DEFER_COPYING) & ~spare.negative)
    child = _claim_new(proof, proof.call("rustvm_fork", proof.handle), pages, twin=before)
    parent = proof.after

    proof.claim("the child has the same bytes and rights", before.shows_the_same(child, byte))
    proof.claim(
        "the parent's are unchanged",
        looks_the_same(before, parent, byte) & same_notes(before, parent, *STRINGS, COUNT),
    )
    claim_sound(proof, before, parent, pages)
    books = Books(before.pool, [before], pages), Books(parent.pool, [parent, child], pages)
    claim_books(proof, *books, parent)

    proof.case("the last frame is promised", spare == 0)
    proof.case("private pages", every(before.is_ready(page, TRUE) for page in touched))
    proof.case("four shared pages", before.is_shared(before.shared_places[-1]))
    if slots:
        proof.case("the second table", before.holds_frame(word(TABLE_SPAN)))


@theorem(
    "fork fails and changes nothing if the child's needs cannot be promised.",
    scope=f"any space within {SLOTS} tables",
)
def fork_refused(proof: Proof) -> None:
    before, slots = proof.before, slots_from(proof.before, word(0))
    proof.consider(*slots)
    cost = _cost_of_fork(before, slots)
    proof.assume(fits_slots(word(0), before.top) & (cost > before.pool.available))
    handle = proof.call("rustvm_fork", proof.handle)
    proof.claim("it gives null", handle == 0)
    claim_no_change(proof, before, proof.after)
    proof.case("one frame too few", cost == before.pool.available + 1)


@theorem(
    "exit gives back every page, table and promise, leaves each shared page, and flushes the TLB.",
    scope=SMALL,
    spare=TOUCHED + SLOTS,
)
def exit_(proof: Proof) -> None:
    touched, slots = _small_space(proof)
    before = proof.before
    proof.consider(*before.shared_places)
    proof.call("rustvm_exit", proof.handle, is_void=True)
    after = proof.after

    proof.claim("no page is left", _is_empty(after) & ~after.may_touch(proof.witness, FALSE))
    proof.claim("the strings stay", same_notes(before, after, *STRINGS))
    claim_step(proof, before, after, touched + slots + before.shared_places)

    freed = after.pool.free - before.pool.free
    proof.case("each page frees a frame", freed >= TOUCHED + len(slots[:1]))
    proof.case(
        "a frame that another holds", before.holds_frame(touched[0]) & (freed <= len(slots[:1]))
    )
    proof.case("four shared pages", before.is_shared(before.shared_places[-1]))


@theorem(
    "Freeing a space gives back its three frames too, and so all that it ever took.",
    scope="any space that has exited",
    spare=OWN_FRAMES,
)
def space_free(proof: Proof) -> None:
    before, slots = proof.before, slots_from(proof.before, word(0))
    proof.consider(*slots)
    proof.assume(_is_empty(before))
    proof.assume(~proof.kernel.is_loaded(before.state))
    proof.call("rustvm_space_free", proof.handle, is_void=True)
    after = proof.after
    claim_books(proof, Books(before.pool, [before], slots), Books(after.pool, [], slots), after)
    proof.case("an empty pool is refilled", before.pool.free == 0)
