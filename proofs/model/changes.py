"""The claims that many theorems share: what a call may change, and what it must leave alone."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, Bool, Word, count, every, some, word
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.accounts import Books, Counts, balance, counts_references
from proofs.model.kernel import RESULT, is_weaker
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import COUNTS, Proof
from proofs.model.space import USED, WRITE_PROTECTED, Space, Span, is_pages, table_start


def same_fields(before: Space, after: Space, *names: str) -> Bool:
    return every(before.field(name) == after.field(name) for name in names)


def same_fields_but(before: Space, after: Space, *names: str) -> Bool:
    """The lock has a claim of its own."""
    return same_fields(before, after, *(it for it in LAYOUT.fields if it not in (*names, "lock")))


def same_statics(before: Space, after: Space, but: Sequence[int] = ()) -> Bool:
    old, new, statics = before.state.cells, after.state.cells, before.library.binary.statics
    but = [*but, before.library.lock]  # which has a claim of its own
    written = (at for at in new.written if at in statics and at not in but)
    return every(old.cell(at) == new.cell(at) for at in written)


def result_word(space: Space) -> Word:
    """What a call has stored through its pointer argument."""
    return space.state.cells.load(word(RESULT))


def same_memories(proof: Proof, before: Space, after: Space, *names: str) -> Bool:
    pairs = ((before.state.memories[it], after.state.memories[it], it) for it in names)
    return every(
        old.word_at(proof.witnesses[name]) == new.word_at(proof.witnesses[name])
        for old, new, name in pairs
        if old is not new
    )


def is_unchanged(proof: Proof, before: Space, after: Space) -> Bool:
    """But for what free frames hold."""
    names = [name for name in proof.witnesses if name not in ("fresh", "fields")]
    is_same = same_memories(proof, before, after, *names) & same_fields_but(before, after)
    return is_same & same_statics(before, after)


def claim_no_change(proof: Proof, before: Space, after: Space) -> None:
    proof.claim("nothing changes", is_unchanged(proof, before, after))


def claim_state(proof: Proof, expected: State) -> None:
    """For an inner function: the call has left this state, and no other."""
    found, wanted, library = proof.after, proof.after.at(expected), proof.library
    for name in proof.witnesses:
        proof.claim(f"the {name} are as they should be", same_memories(proof, wanted, found, name))
    statics = {library.first_free, library.free, library.reserved}
    proof.claim(
        "so are the pool's counts",
        every(found.state.cells.load(at) == expected.cells.load(at) for at in statics)
        & every(found.state.ghosts[it] == expected.ghosts[it] for it in ("first free", "free"))
        & same_statics(wanted, found),
    )


def any_pages(proof: Proof, name: str = "") -> Span:
    span = Span(*(proof.argument(name + bound, PAGE) for bound in ("start", "end")))
    proof.assume(is_pages(proof.before, span))
    return span


def claim_pool(proof: Proof, after: Space) -> None:
    library, pool, ghosts = proof.library, after.pool, after.state.ghosts
    proof.claim("the count of free frames is exact", pool.free == ghosts["free"])
    proof.claim("the free list starts where it should", pool.first_free == ghosts["first free"])
    proof.claim("no more is reserved than is free", pool.reserved <= pool.free)
    counts = [library.first_free, library.free, library.reserved]
    others = same_statics(proof.before, after, but=[*counts, library.has_spaces & ~3])
    proof.claim("no other static changes", others)


def claim_references(proof: Proof, before: Books, after: Books, aliases: Word | int = 0) -> None:
    is_exact = counts_references(before, after, proof.witness_frame, aliases)
    proof.claim("a frame's references change by the entries made or dropped", is_exact)


def claim_same_aliases(proof: Proof, before: Space, after: Space, emptied: Bool = FALSE) -> None:
    """The witness page maps a frame of the page cache just if it did, unless it was `emptied`."""
    page, frame = proof.witness_page, proof.witness_frame
    is_kept = after.maps_cached(page, frame).iff(before.maps_cached(page, frame) & ~emptied)
    proof.claim("the right entries lead to the page cache's frames", is_kept)


def claim_books(
    proof: Proof, before: Books, after: Books, end: Space, reserved_at_once: Word | int = 0
) -> None:
    claim_references(proof, before, after)
    proof.claim_each(balance(before, after, end.overcommits, reserved_at_once))
    claim_pool(proof, end)


def claim_invariants(proof: Proof, space: Space, pages: Sequence[Word], where: str = "") -> None:
    """`pages` must have each one that has gained a frame or a table."""
    page = proof.witness_page
    proof.tenant(page)
    claims = {
        "the bounds are in order": invariants.of_bounds(space),
        "the list is within its limit": invariants.of_length(space),
        "each region fits the bounds": invariants.of_region(space, page),
        "each PDE is well formed": invariants.of_pde(space, page),
        **invariants.of_page(space, page),
        "no PDE is kept for nothing": invariants.has_tenant(space, page, proof.regions.pages),
        "it keeps its own frames": invariants.of_own_frames(space),
        "no frame has two uses": invariants.no_frame_has_two_uses(space, [*pages, page]),
    }
    proof.claim_each({where + text: holds for text, holds in claims.items()})


def claim_flushed(proof: Proof, space: Space) -> None:
    """Another CPU may be left with too few rights. That costs it a fault, which is harmless."""
    in_own_table = table_start(proof.witness_page) <= space.top_start
    for cache in proof.kernel.caches(space):
        old, new = (it & ~(USED | WRITE_PROTECTED) for it in (cache.cached, cache.word))
        is_fresh = old == new if cache.cpu == "this" else is_weaker(old, new)
        holds = (cache.is_cached & in_own_table).implies(is_fresh)
        proof.claim(f"the TLB of {cache.cpu} CPU keeps no stale {cache.level}", holds)


def claim_sound(
    proof: Proof, before: Space, after: Space, entry_may_change: Bool, pde_may_change: Bool
) -> None:
    """The witness page's entry and PDE change only if they may, and then are flushed."""
    other = proof.witness_page
    entry_may_change &= before.is_user(other)
    pde_may_change &= other < before.top_start
    in_own_table = table_start(other) <= before.top_start
    proof.claim(
        "no other page's entry or PDE changes",
        (pde_may_change | (before.pde(other) == after.pde(other)))
        & (entry_may_change | ~in_own_table | (before.entry(other) == after.entry(other))),
    )
    claim_flushed(proof, after)


def claim_step(
    proof: Proof,
    before: Space,
    after: Space,
    addresses: Sequence[Word],
    reserved_at_once: Word | int = 0,
) -> None:
    """One space has changed at these addresses alone, and the invariants and the books are kept."""
    pages, other = [round_down(address) for address in addresses], proof.witness_page
    in_pde = some(table_start(page) == table_start(other) for page in pages)
    claim_sound(proof, before, after, some(page == other for page in pages), in_pde)
    claim_invariants(proof, after, pages)
    claim_books(
        proof,
        Books(before.pool, [before], pages),
        Books(after.pool, [after], pages),
        after,
        reserved_at_once,
    )


def claim_change(
    proof: Proof, span: Span, pdes: Span, counts: Counts, *, keeps_files: bool = False
) -> None:
    """The space has changed within a span and some PDEs alone, and now has these counts. Unless it
    `keeps_files`, no page of the span still maps a frame of the page cache."""
    before, after, byte, pages = proof.before, proof.after, proof.witness, [proof.owner]
    for name, expected, found in zip(Counts._fields, counts, Counts.of(after), strict=True):
        proof.claim(f"the count of {name.replace('_', ' ')} is exact", found == expected)
    claim_pool(proof, after)
    page = proof.witness_page
    may_change = span.holds(page) | ~before.is_user(page)
    is_listed_alike = after.is_listed_as(page, before.listed(page), before.file(page))
    proof.claim("no other page's region changes", may_change | is_listed_alike)
    claim_sound(proof, before, after, span.holds(page), pdes.holds(page))
    proof.claim("the rest is as it was", span.holds(page) | before.shows_the_same(after, byte))
    emptied = Span(span.start, span.start) if keeps_files else span
    proof.aliases.cross(*emptied)
    claim_same_aliases(proof, before, after, emptied.holds(page))
    old, new = (Books(it.pool, [it], pages) for it in (before, after))
    claim_references(proof, old, new, word(0) - proof.aliases.within(proof.witness_frame, emptied))
    claim_invariants(proof, after, pages)


def is_out_of_memory(after: Space, pages: Sequence[Word]) -> Bool:
    """One of these pages found no frame, as it may if the space overcommits."""
    is_noted = some(after.field("out_of_memory_at") == page for page in pages)
    return after.overcommits & (after.pool.available == 0) & is_noted


def claim_unseen(
    proof: Proof, before: Space, after: Space, addresses: Sequence[Word], reserved_at_once: int = 0
) -> None:
    """Work that was put off has been done for these addresses, and the process cannot tell."""
    pages = [round_down(address) for address in addresses]
    now_common = ((before.waits_for_zeros(it) & after.holds_common_frame(it), it) for it in pages)
    accounted = before.accounted_pages - count(invariants.once(now_common))
    proof.claim("the count of accounted pages is exact", after.accounted_pages == accounted)
    is_same = same_fields_but(before, after, *COUNTS, "strings_used", "out_of_memory_at")
    proof.claim("the bounds stay", is_same)
    proof.claim(
        "the regions stay", same_memories(proof, before, after, "list", "contents", "files")
    )
    claim_step(proof, before, after, addresses, reserved_at_once)
    proof.claim(
        "every byte keeps its rights and its value: a new frame is zeroed or copied",
        before.shows_the_same(after, proof.witness),
    )
