"""What holds between calls. Each theorem assumes all of it, and proves that its call keeps it.

A statement about every page is made about a list of pages: those that the call works on, and one
more that is unknown, and so stands for any. The host tests' audit checks the same list.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, permutations

from proofs.engine.logic import TRUE, Bool, Word, count, every, some, word
from proofs.model import rows as row
from proofs.model.pool import COPIER, PAGE, Pool, round_down
from proofs.model.rows import FILE, GAP, HEAP, PRIVATE, RIGHTS, WRITABLE
from proofs.model.space import (
    ACCESSED,
    DIRTY,
    PLACES,
    PRESENT,
    PROMISED,
    RECORD_SLOT,
    TABLE,
    TABLE_SPAN,
    UNUSED,
    Space,
    Tables,
    is_kind,
)

Items = Sequence[tuple[Bool, Word]]
"""Values, each with whether it counts."""


def once(items: Iterable[tuple[Bool, Word]]) -> list[Bool]:
    """For each item, whether it counts and is the first that does with its value."""
    listed = list(items)
    return [
        counts & ~some(other & (value == same) for other, same in listed[:n])
        for n, (counts, value) in enumerate(listed)
    ]


def distinct(items: Items) -> Bool:
    return every(~(a & b & (x == y)) for (a, x), (b, y) in combinations(items, 2))


def is_optional_slot(space: Tables, address: Word) -> Bool:
    return address < space.last_page & -TABLE_SPAN


def count_slots(space: Space, pages: Sequence[Word], *kinds: int) -> Word:
    """How many of the slots that cover these pages are of these kinds. The top one never counts."""
    fitting = [is_optional_slot(space, at) & is_kind(space.slot(at), *kinds) for at in pages]
    return count(once(zip(fitting, (at // TABLE_SPAN for at in pages), strict=True)))


def of_space(space: Space, pages: Sequence[Word]) -> dict[str, Bool]:
    return {
        "the bounds are in order": _bounds(space),
        "each slot fits the regions": every(_slot(space, page) for page in pages),
        "each entry fits its region and its frame's record": every(_entry(space, p) for p in pages),
        "the shared pages are where the record says": every(_shared(space, p) for p in pages),
        "no frame has two uses in the space": _frames(space, pages),
    }


def _bounds(space: Space) -> Bool:
    plain_start, plain_end = space.field("plain_start"), space.field("plain_end")
    order = [
        word(PAGE),
        plain_start,
        space.heap_start,
        space.heap_end,
        word(space.library.user_top),
    ]
    boundaries = plain_start, space.heap_start, space.touched_end, space.field("strings")
    rows = space.rows
    return (
        every(low <= high for low, high in pairwise(order))
        & every(bound == round_down(bound) for bound in boundaries)
        & plain_end.between(plain_start, space.heap_end + 1)
        & ((plain_end == round_down(plain_end)) | (plain_end == space.heap_end))
        & space.touched_end.between(PAGE, space.top + 1)
        & (space.strings_used <= PAGE)
        & (space.slot(word(RECORD_SLOT)) == space.record)
        & rows.count.between(1, row.MOST_ROWS + 1)
        & (rows.end(rows.count - 1) == space.library.user_top)
        # The theorems are about spaces that do not overcommit, and have one thread.
        & every(space.field(it) == 0 for it in ("overcommits", "starved_at", "scratch", "threads"))
        & (space.field("ceiling") == space.library.user_top)
    )


def of_row(space: Space, index: Word) -> Bool:
    rows, heap_start = space.rows, space.heap_start
    start, end, kind, contents = (
        it(index) for it in (rows.start, rows.end, rows.kind, rows.contents)
    )
    rights, is_low, is_high = contents & RIGHTS, end <= heap_start, start >= space.top
    is_shared_map = is_high & (space.field("had_shared_maps") != 0)
    places = {
        GAP: is_low & (rights == 0),
        row.GUARD: is_low & (rights == 0),
        row.TEXT: is_low & (rights != RIGHTS),
        row.DATA: is_low,
        row.STACK: is_low,
        HEAP: (start >= heap_start) & ((rights == RIGHTS) | (end <= space.top)),
        row.SHARED_PAGE: is_high,
        row.PRIVATE_MAP: is_high,
        row.SHARED_MAP: is_shared_map,
        row.FILE_MAP: is_shared_map,
    }
    is_plain = (start < space.field("plain_end")) & (space.field("plain_start") < end)
    is_plain &= space.field("plain_start") < space.field("plain_end")
    return (index < rows.count).implies(
        start.between(PAGE, end)
        & (end <= space.library.user_top)
        & every(bound == round_down(bound) for bound in (start, end))
        & some((kind == it) & fits for it, fits in places.items())
        & (rights != WRITABLE)
        & ((kind == row.FILE_MAP) | (contents == kind | rights) & (rows.file(index) == 0))
        & is_plain.implies(contents.has(RIGHTS | PRIVATE))
    )


def is_unlike_the_next(space: Space, index: Word) -> Bool:
    rows, above = space.rows, index + 1
    is_alike = (rows.contents(index) == rows.contents(above)) & (
        rows.file(index) == rows.file(above)
    )
    return (above < rows.count).implies(~is_alike)


def are_in_order(space: Space, a: Word, b: Word) -> Bool:
    """This follows from each row ending above its start."""
    rows = space.rows
    return every(
        ((low < high) & (high < rows.count)).implies(rows.end(low) <= rows.start(high))
        for low, high in permutations((a, b))
    )


def _slot(space: Space, page: Word) -> Bool:
    slot, first, index = space.slot(page), page & -TABLE_SPAN, space.rows.of(page)
    table = is_kind(slot, TABLE) & _is_own(space.pool, space.table(page))
    # A slot is in use if a region lies in it, and not if one gap covers all of it.
    start, kind = space.rows.start(index), space.rows.kind(index)
    gap_start = ((kind == HEAP) & (start < space.top)).choose(space.top, start)
    useless = (
        ((kind == GAP) | (kind == HEAP))
        & ((gap_start <= first) | (gap_start == PAGE))
        & (space.rows.end(index) >= first + TABLE_SPAN)
    )
    return is_optional_slot(space, page).implies(
        (table | (slot == PROMISED) | (slot == UNUSED))
        & (space.kind(page) != GAP).implies(slot != UNUSED)
        & useless.implies(slot == UNUSED)
    )


def _entry(space: Space, page: Word) -> Bool:
    entry, frame, pool = space.entry(page), space.frame(page), space.pool
    ready = space.flags(page) | (PRESENT | ACCESSED | DIRTY)
    is_ready = (entry & PAGE - 1 == ready) & ready.has(PRIVATE).implies(pool.record(frame) == 1)
    waits = (entry & PAGE - 1 == ready & ~(WRITABLE | DIRTY)) & (ready & (PRIVATE | FILE) != 0)
    resident = (
        space.has_page(page)
        & ~page.between(space.touched_end, space.top)
        & pool.is_held(frame)
        & (is_ready | waits)
    )
    return (page < space.library.user_top).implies((entry == 0) | resident)


def _shared(space: Space, page: Word) -> Bool:
    places = zip(PLACES, space.pool.shared_frames, strict=True)
    is_there = [(page == space.field(place)) & (page != 0) for place in PLACES]
    has = [space.holds_frame(page) & (space.frame(page) == frame) for _, frame in places]
    return (space.kind(page) == row.SHARED_PAGE).iff(some(is_there)) & every(
        map(Bool.iff, is_there, has)
    )


def _is_own(pool: Pool, frame: Word) -> Bool:
    return pool.in_ram(frame) & (pool.record(frame) == 1)


def own_frames(space: Space) -> list[Word]:
    """The four frames that a space always has."""
    return [space.directory, space.table(space.last_page), space.record, space.strings]


def holdings(space: Space, pages: Sequence[Word]) -> Items:
    """The frames that the space holds for these pages and for their tables."""
    tables = [is_optional_slot(space, at) & space.slot(at).has(PRESENT) for at in pages]
    tables = once(zip(tables, (at // TABLE_SPAN for at in pages), strict=True))
    resident = once((space.holds_frame(page), page) for page in pages)
    return [
        *zip(tables, map(space.table, pages), strict=True),
        *zip(resident, map(space.frame, pages), strict=True),
    ]


def _frames(space: Space, pages: Sequence[Word]) -> Bool:
    own = own_frames(space)
    return (
        is_kind(space.slot(space.last_page), TABLE)
        & every(_is_own(space.pool, frame) for frame in own)
        & distinct([*((TRUE, frame) for frame in own), *holdings(space, pages)])
        & every(
            counts.implies(frame != shared)
            for counts, frame in [
                *((TRUE, it) for it in own),
                *holdings(space, pages)[: len(pages)],
            ]
            for shared in space.pool.shared_frames
        )
    )


def no_frame_in_use_is_free(space: Space, pages: Sequence[Word], spare: int) -> Bool:
    always = [*own_frames(space), space.pool.kernel_directory]
    in_use = [*((TRUE, frame) for frame in always), *holdings(space, pages)]
    return distinct([*in_use, *space.pool.free_list(spare)])


def maps_the_kernel(space: Space, address: Word) -> Bool:
    """Above user space, the tables say what the kernel's own say."""
    kernel = Tables(space.library, space.state, space.pool.kernel_directory)
    in_top = space.in_top_table(address)
    return ((address >= space.library.user_top) & (address & -TABLE_SPAN != RECORD_SLOT)).implies(
        in_top.choose(space.entry(address), space.slot(address))
        == in_top.choose(kernel.entry(address), kernel.slot(address))
    )


def of_pool(pool: Pool, spare: int) -> Bool:
    """`spare` says how much of the free list to describe."""
    free = pool.free_list(spare)
    return (
        (pool.promised <= pool.free)
        & every(exists.implies(pool.in_ram(frame) & pool.is_free(frame)) for exists, frame in free)
        & every(
            (pool.free >= n).implies(to < pool.frames) for n, to in enumerate(pool.links(spare + 1))
        )
        & distinct(free)
        & pool.is_permanent(pool.kernel_directory)
        & every(pool.is_held(it) & (pool.record(it) < pool.frames) for it in pool.shared_frames)
        & distinct([(TRUE, frame) for frame in pool.shared_frames])
        & ~pool.overcommits
    )


def of_kernel_tables(space: Space, pages: Sequence[Word]) -> Bool:
    """They map no user page. Only booting writes them."""
    kernel = Tables(space.library, space.state, space.pool.kernel_directory)
    top = kernel.slot(kernel.last_page)
    has_top = top.has(PRESENT) & space.pool.is_permanent(round_down(top))
    return (
        (has_top if space.library.user_top % TABLE_SPAN else top == UNUSED)
        & every(is_optional_slot(kernel, at).implies(kernel.slot(at) == UNUSED) for at in pages)
        & every(
            (at < space.library.user_top).implies(kernel.entry(at) == 0)
            for at in [*pages, *space.top_pages]
        )
    )


def needs_promise(space: Space, page: Word) -> Bool:
    shared_with_others = space.pool.record(space.frame(page)) > 1
    return space.is_untouched(page) | space.holds_private_frame(page) & shared_with_others


def of_counts(space: Space, pages: Sequence[Word]) -> Bool:
    """What follows from every count being exact.

    A count sums over all spaces, so no one theorem can state it. Instead each proves that its call
    changes every count by just the right amount: see accounts.py.
    """
    pool = space.pool
    owed = count(once((needs_promise(space, at), at) for at in pages))
    charged = count(
        once((space.is_untouched(at) | space.holds_private_frame(at), at) for at in pages)
    )
    # Each space has frames of its own, so there are fewer spaces than frames.
    assert pool.frames < COPIER
    return (
        (pool.free <= pool.frames)
        & (owed + count_slots(space, pages, PROMISED) <= pool.promised)
        & space.charged_pages.between(charged, pool.frames + 1)
        & space.field("tables").between(count_slots(space, pages, PROMISED, TABLE), 1024)
        & every(
            space.holds_frame(p).implies(pool.record(space.frame(p)) < pool.frames) for p in pages
        )
        # The machine holds each shared page too.
        & every(
            (space.field(place) != 0).implies(pool.record(frame) > 1)
            for place, frame in zip(PLACES, pool.shared_frames, strict=True)
        )
    )
