"""The life of an address space: it is made, is loaded, exits and is freed."""

from proofs.engine.logic import FALSE, TRUE, Bool, Word, count, every, word
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.accounts import Books
from proofs.model.changes import (
    claim_books,
    claim_no_change,
    claim_sound,
    claim_step,
    same_fields,
    same_fields_but,
)
from proofs.model.invariants import count_slots, needs_promise
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import COUNT_AT, HEAP, RIGHTS, ROWS_AT, SHARED_PAGE
from proofs.model.space import PLACES, PRESENT, PROMISED, TABLE, TABLE_SPAN, Space, Tables
from proofs.theorems.heap import SLOTS, TOUCHED, fits_slots, slots_from

STRINGS = ("strings", "strings_used")
OWN_FRAMES = 4
SMALL = (
    f"any space within {SLOTS} tables in which only the first {TOUCHED} pages of one were touched, "
    "with any shared pages and no maps"
)


def _has_no_maps(proof: Proof) -> None:
    space = proof.before
    proof.consider_rows(space.rows.of(space.top))
    proof.assume((space.field("had_shared_maps") == 0) & (space.floor >= space.top_pages[-1]))


def _small_space(proof: Proof) -> tuple[list[Word], list[Word]]:
    """Assumes the bound. Gives the pages that can have frames, and an address in each slot."""
    space, slots = proof.before, slots_from(proof.before, word(0))
    first = word(PAGE)
    if slots:
        first = space.slot(first).has(PRESENT).choose(PAGE, TABLE_SPAN)
    touched = [first + n * PAGE for n in range(TOUCHED)]
    proof.consider(*touched, *slots, *space.top_pages)
    _has_no_maps(proof)
    proof.assume(fits_slots(word(0), space.top) & (space.touched_end <= first + TOUCHED * PAGE))
    for page in space.top_pages:
        proof.assume((page >= space.floor).implies(space.kind(page) == SHARED_PAGE))
    # The counts are exact, and these are all the pages that have frames, and all the tables.
    settled = count(space.holds_private_frame(at) & ~needs_promise(space, at) for at in touched)
    owed = space.charged_pages - settled + count_slots(space, slots, PROMISED)
    proof.assume(owed <= space.pool.promised)
    proof.assume(space.field("tables") == count_slots(space, slots, PROMISED, TABLE))
    return touched + space.top_pages, slots


def _is_empty(space: Space) -> Bool:
    rows, first = space.rows, word(0)
    has_one_row = (rows.count == 1) & (rows.contents(first) == HEAP | RIGHTS)
    zeros = every(space.field(name) == 0 for name in ("charged_pages", "tables", *PLACES))
    return (space.heap_end == PAGE) & has_one_row & zeros


def may_copy_the_kernel(proof: Proof, pages: list[Word]) -> None:
    space = proof.before
    kernel = Tables(proof.library, space.state, space.pool.kernel_directory)
    proof.assume(invariants.of_kernel_tables(space, [*pages, proof.witness_page]))

    def is_kernel_table(_: State, start: Word, size: Word, writing: bool) -> Bool:
        frame, top = start - proof.library.kernel_base, kernel.slot(kernel.last_page)
        is_one = (frame == kernel.directory) | top.has(PRESENT) & (frame == round_down(top))
        return FALSE if writing else is_one & (size == PAGE)

    proof.kernel.also_allowed = is_kernel_table


def claim_new(proof: Proof, handle: Word, pages: list[Word], twin: Space | None = None) -> Space:
    directory = handle - proof.library.kernel_base
    new = Space.of(Tables(proof.library, proof.after.state, round_down(directory)), proof.solver)
    proof.claim("the handle is a directory", directory == new.directory)
    if twin:
        offset = Word.unknown(10).resize(32) * 4
        in_list = offset.between(COUNT_AT, twin.rows.count * 12 + ROWS_AT)
        same = in_list.implies(new.rows.word_at(offset) == twin.rows.word_at(offset))
        proof.claim("the child has the same regions", same)
        new = proof.renamed(Space(new, new.record, twin.rows), twin)
        proof.claim(
            "the child has the same bounds and counts", same_fields_but(twin, new, *STRINGS)
        )
    else:
        proof.claim("it has no region", _is_empty(new) & invariants.of_row(new, word(0)))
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
    may_copy_the_kernel(proof, [])
    handle = proof.call("rustvm_space_new")
    before, after = proof.before, proof.after
    granted = before.pool.available >= OWN_FRAMES
    proof.claim("it succeeds exactly when there is memory", granted.iff(handle != 0))
    with proof.given(~granted):
        claim_no_change(proof, before, after)
        proof.case("no memory", TRUE)
    with proof.given(granted):
        new = claim_new(proof, handle, [])
        proof.claim("it has no page", ~new.has_page(proof.witness_page))
        claim_books(proof, Books(before.pool, [], []), Books(after.pool, [new], []), after)
        claim_sound(proof, before, after, [])
        proof.case("the last frames", after.pool.free == 0)


@theorem(
    "exit gives back every page, table and promise, leaves each shared page, and flushes the TLB.",
    scope=SMALL,
    spare=TOUCHED + SLOTS,
)
def exit_(proof: Proof) -> None:
    touched, slots = _small_space(proof)
    before = proof.before
    proof.call("rustvm_exit", proof.handle, is_void=True)
    after = proof.after.relisted()

    proof.claim("no page is left", _is_empty(after) & ~after.has_page(proof.witness_page))
    proof.claim("the strings stay", same_fields(before, after, *STRINGS))
    claim_step(proof, before, after, touched + slots)

    freed = after.pool.free - before.pool.free
    proof.case("each page frees a frame", freed >= TOUCHED + len(slots[:1]))
    proof.case(
        "a frame that another holds", before.holds_frame(touched[0]) & (freed <= len(slots[:1]))
    )
    proof.case("four shared pages", before.floor == before.top_pages[-1])


@theorem(
    "Freeing a space gives back its four frames too, and so all that it ever took.",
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


@theorem("rustvm_switch loads the space's directory, and changes no memory.")
def switch(proof: Proof) -> None:
    proof.call("rustvm_switch", proof.handle, is_void=True, loads=proof.before.directory)
    claim_no_change(proof, proof.before, proof.after)
    proof.case("another space was loaded", ~proof.kernel.is_loaded(proof.before.state))
