"""The life of an address space: it is made, is loaded, exits and is freed."""

from proofs.engine.logic import TRUE, Bool, Word, every, word
from proofs.engine.memory import Layers
from proofs.inner import releasing, scratch
from proofs.inner.caching import WritingBack
from proofs.inner.unmapping import Unmapping
from proofs.model import invariants
from proofs.model.accounts import SCRATCH_FRAMES, Books, Counts
from proofs.model.changes import (
    claim_books,
    claim_change,
    claim_invariants,
    claim_no_change,
    claim_pool,
    claim_references,
    same_fields,
    same_memories,
)
from proofs.model.invariants import Items
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.ram import homes
from proofs.model.rows import GAP, SHARED_PAGE
from proofs.model.space import STATE_PDE, TABLE_SPAN, Space, Span, Tables, set_field
from proofs.model.walks import with_frames
from proofs.theorems.heap import floor_of

STRINGS = ("strings", "strings_used")
OWN_FRAMES = 4
DEFER_ALL = 3


def _is_empty(space: Space) -> Bool:
    rows, first = space.rows, word(0)
    has_one_row = (rows.count == 1) & (rows.contents(first) == GAP) & (rows.file(first) == 0)
    counts = ("accounted_pages", "tables", *LAYOUT.places)
    zeros = every(space.field(name) == 0 for name in counts)
    return (space.heap_end == PAGE) & has_one_row & zeros


def _as_empty(proof: Proof, space: Space) -> Space:
    """A space whose list has been written by hand, and must be one gap."""
    proof.claim("it has no region", _is_empty(space))
    state = space.state.where()
    state.memories["contents"] = Layers(lambda _: word(GAP))
    state.memories["files"] = Layers(lambda _: word(0))
    return space.at(state)


def new_space(proof: Proof, handle: Word, made: Bool) -> Space:
    def plain(frame: Word) -> Word:
        given = proof.end.reached & made
        return proof.solver.same_as(frame, given, [home.frame for home in homes(frame)])

    directory = plain(round_down(handle - proof.library.kernel_base))
    proof.claim("the handle is a directory", handle == directory + proof.library.kernel_base)
    state_frame = plain(Tables(proof.library, proof.end, directory).table(word(STATE_PDE)))
    return Space(proof.library, proof.end, directory, state_frame)


def claim_new(proof: Proof, new: Space, pages: list[Word]) -> None:
    claim_invariants(proof, new, pages, "in the new space, ")
    maps_it = invariants.maps_the_kernel(new, proof.witness_page)
    proof.claim("the new space maps the kernel", maps_it)
    zeros = "strings_used", "out_of_memory_at", *LAYOUT.scratch, "threads", "lock"
    proof.claim("the new space starts afresh", every(new.field(name) == 0 for name in zeros))


@theorem("A new space maps the kernel and no user page, and satisfies the invariants.")
def space_new(proof: Proof) -> None:
    handle = proof.call("rustvm_space_new")
    before, after, pool = proof.before, proof.after, proof.before.pool
    overcommits = pool.overcommits & pool.deferred.has(DEFER_ALL)
    granted = pool.available >= overcommits.choose(OWN_FRAMES + SCRATCH_FRAMES, OWN_FRAMES)
    proof.claim("it succeeds exactly when there is memory", granted.iff(handle != 0))
    with proof.given(~granted):
        claim_no_change(proof, before, after)
        proof.case("no memory", TRUE)
    with proof.given(granted):
        new = _as_empty(proof, new_space(proof, handle, granted))
        proof.claim("it overcommits if the kernel has asked", new.overcommits.iff(overcommits))
        claim_new(proof, new, [])
        claim_books(proof, Books(pool, [], []), Books(after.pool, [new], []), new)
        others = [name for name in proof.witnesses if name not in ("fresh", "descriptors")]
        proof.claim("no other space changes", same_memories(proof, before, after, *others))
        proof.case("the last frames", after.pool.free == 0)
        proof.case("overcommit", overcommits)


def _plan_clearing(proof: Proof) -> tuple[Unmapping, Word]:
    """For a call that removes every region. Gives the files that it unmaps, and the count of
    reservations that it must leave."""
    before, top = proof.before, word(proof.library.user_top)
    spans = Span(word(PAGE), before.top), Span(floor_of(proof), top)
    low = releasing.Pages(proof, before, with_frames(before, spans[0]))
    high = releasing.Pages(proof, low.done, spans[1])
    low_tables = releasing.Tables(proof, high.done, spans[0], Span(word(PAGE), top))
    high_tables = releasing.Tables(proof, low_tables.done, spans[1], Span(word(PAGE), top))
    for work in low, high:
        work.cross(*work.span)
    proof.aliases.cross(low.span.end, high.span.start)

    # The counts are exact, so they allow for all of these.
    alone, reservations = low.alone + high.alone, before.pool.reserved
    proof.assume(alone <= before.accounted_pages)
    for owed in (
        before.overcommits.choose(0, before.accounted_pages - alone),
        low_tables.reserved,
        high_tables.reserved,
    ):
        proof.assume(owed <= reservations)
        reservations -= owed

    proof.kernel.may_write["list"] = proof.kernel.may_read["list"]
    files = Unmapping(proof, spans[1], WritingBack(proof))
    releasing.stand_in(proof, [low, high], [low_tables, high_tables])
    return files, reservations


@theorem(
    "exit gives back every page, table and reservation, leaves each shared page, and flushes the "
    "TLB.",
    scope="any space with one thread",
    threads=False,
)
def exit_(proof: Proof) -> None:
    before, top = proof.before, word(proof.library.user_top)
    files, reservations = _plan_clearing(proof)
    proof.call("rustvm_exit", proof.handle, is_void=True)
    proof.after = after = _as_empty(proof, proof.after)

    proof.claim(
        "the strings stay", same_fields(before, after, *STRINGS, "overcommits", *LAYOUT.scratch)
    )
    files.claim()
    everything = Span(word(0), top)
    claim_change(proof, everything, everything, Counts(word(0), word(0), reservations))

    freed, page = after.pool.free - before.pool.free, proof.witness_page
    proof.case(
        "the README's example: a touched stack that ends at 0x8000, and one shared page",
        before.is_ready(page, TRUE)
        & (page == 0x7000)
        & (before.heap_end == 0x8000)
        & (before.kind(proof.owner) == SHARED_PAGE),
    )
    proof.case("a hundred frames are freed", freed == 100)
    proof.case("a frame that another holds", before.holds_frame(page) & (freed == 0))
    if proof.library.user_top > TABLE_SPAN:
        proof.case("a hundred tables", before.field("tables") == 100)


def _any_scratch_tables(proof: Proof) -> Items:
    """The frames of the scratch tables, which the space may or may not have made."""
    space, made = proof.before, Bool.unknown()
    names = (word(scratch.EARLIER_ZEROS + n * PAGE) for n in range(len(LAYOUT.scratch)))
    frames = [(made, proof.start.new_table(name)) for name in names]
    for field, (_, frame) in zip(LAYOUT.scratch, frames, strict=True):
        set_field(space.state, field, made.choose(frame, 0))
        proof.assume(space.pool.descriptor(frame) == 1)
    proof.assume(invariants.distinct(frames))
    return frames


@theorem(
    "Freeing a space gives back every frame and reservation that it has, whether or not it has "
    "exited, and writes its files back.",
    scope="any space that no CPU has loaded",
)
def space_free(proof: Proof) -> None:
    before, page, first_row = proof.before, proof.witness_page, word(0)
    scratch_frames = _any_scratch_tables(proof)
    proof.assume(~proof.kernel.is_loaded(before.state))
    proof.kernel.needs_space_lock = False
    proof.regions.describe(before, first_row)
    is_empty = (before.rows.count == 1) & (before.rows.contents(first_row) == GAP)
    files, reservations = _plan_clearing(proof)
    reservations = is_empty.choose(before.pool.reserved, reservations)
    for_scratch = scratch.is_owed(before).choose(SCRATCH_FRAMES, 0)
    proof.assume(for_scratch <= reservations)
    pages = [proof.owner]
    proof.tenant(proof.owner)
    proof.call("rustvm_space_free", proof.handle, is_void=True)

    after, held = proof.after, Books(before.pool, [before], pages)
    held.held = [*held.held, *scratch_frames]
    proof.aliases.cross(*(everything := Span(word(0), word(proof.library.user_top))))
    aliases = proof.aliases.within(proof.witness_frame, everything)
    claim_references(proof, held, Books(after.pool, [], pages), word(0) - aliases)
    is_exact = after.pool.reserved == reservations - for_scratch
    proof.claim("the count of reservations is exact", is_exact)
    claim_pool(proof, after)
    files.claim()
    proof.case("an empty pool is refilled", is_empty & (before.pool.free == 0))
    proof.case("the old program of an exec", before.holds_private_frame(page))
    proof.case("a file's page at three addresses", aliases == 3)
    proof.case("overcommit", before.overcommits)
    proof.case("a thread that never ran", before.has_threads)
    proof.case("scratch tables", scratch.has_scratch(before))


@theorem("rustvm_switch loads the space's directory, and changes no memory.")
def switch(proof: Proof) -> None:
    proof.call("rustvm_switch", proof.handle, is_void=True, loads=proof.before.directory)
    claim_no_change(proof, proof.before, proof.after)
    proof.case("another space was loaded", ~proof.kernel.is_loaded(proof.before.state))
