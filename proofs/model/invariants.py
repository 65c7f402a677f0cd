"""What holds between calls. Each theorem assumes all of it, and proves that its call keeps it.

A statement about every page is made about a list of pages: those that the call works on, and one
more that is unknown, and so stands for any. The host tests' audit checks the same list.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from proofs.engine.logic import TRUE, Bool, Word, count, every, some, word
from proofs.model.pool import COPIER, PAGE, Pool, round_down
from proofs.model.space import (
    COPY_ON_WRITE,
    NOTES,
    PRESENT,
    PRIVATE,
    PROMISED,
    READ_ONLY,
    SHARED_PAGES,
    TABLE,
    TABLE_SPAN,
    UNUSED,
    Space,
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


def is_optional_slot(space: Space, address: Word) -> Bool:
    return address < space.last_page & -TABLE_SPAN


def count_slots(space: Space, pages: Sequence[Word], *kinds: int) -> Word:
    """How many of the slots that cover these pages are of these kinds. The top one never counts."""
    fitting = [is_optional_slot(space, at) & is_kind(space.slot(at), *kinds) for at in pages]
    return count(once(zip(fitting, (at // TABLE_SPAN for at in pages), strict=True)))


def of_space(space: Space, pages: Sequence[Word]) -> dict[str, Bool]:
    return {
        "the bounds are in order": _bounds(space),
        "the shared pages lie together at the top, once each": _shared(space),
        "each slot fits the bounds": every(_slot(space, page) for page in pages),
        "each entry fits the bounds and its frame's record": every(_entry(space, p) for p in pages),
        "no frame has two uses in the space": _frames(space, pages),
    }


def _bounds(space: Space) -> Bool:
    stack = space.guard + PAGE
    order = [word(PAGE), space.zeros, stack, space.heap_start, space.heap_end, space.shared_floor]
    boundaries = space.zeros, stack, space.heap_start, space.resident_end
    return (
        every(low <= high for low, high in pairwise(order))
        & every(bound == round_down(bound) for bound in boundaries)
        & ((space.zeros < stack) | (stack == PAGE))
        & (space.resident_end <= space.top)
        & (space.strings_used <= PAGE)
        & (space.note("BreakIsOdd") <= 2)
        # The processor must not take a note for a table.
        & every(~space.note(name).has(PRESENT) for name in space.library.notes)
    )


def _shared(space: Space) -> Bool:
    entries, known = space.shared_entries, [space.entry_for(n) for n in range(SHARED_PAGES)]
    return (
        every((entry == 0) | some(entry == it for it in known) for entry in entries)
        & every((upper != 0) | (lower == 0) for upper, lower in pairwise(entries))
        & distinct([(entry != 0, entry) for entry in entries])
    )


def _slot(space: Space, page: Word) -> Bool:
    slot, first = space.slot(page), page & -TABLE_SPAN
    table = is_kind(slot, TABLE) & _is_own(space.pool, space.table(page))
    # A slot is in use if a page between `zeros` and the break lies in it, and not if no page below
    # the break does.
    needed = (space.zeros < space.top) & (space.zeros < first + TABLE_SPAN) & (first < space.top)
    useless = (first >= space.top) | (space.top == PAGE)
    return is_optional_slot(space, page).implies(
        (table | (slot == PROMISED) | (slot == UNUSED))
        & needed.implies(slot != UNUSED)
        & useless.implies(slot == UNUSED)
    )


def _entry(space: Space, page: Word) -> Bool:
    entry, frame, pool = space.entry(page), space.frame(page), space.pool
    resident = (
        page.between(PAGE, space.resident_end)
        & (page != space.guard)
        & pool.is_held(frame)
        & (
            is_kind(entry, PRIVATE) & (pool.record(frame) == 1)
            | is_kind(entry, COPY_ON_WRITE)
            | is_kind(entry, READ_ONLY) & (page < space.zeros)
        )
    )
    return (page < space.shared_floor).implies((entry == 0) | resident)


def _is_own(pool: Pool, frame: Word) -> Bool:
    return pool.in_ram(frame) & (pool.record(frame) == 1)


def own_frames(space: Space) -> list[Word]:
    """The three frames that a space always has."""
    return [space.directory, space.strings, space.table(space.last_page)]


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
    )


def no_frame_in_use_is_free(space: Space, pages: Sequence[Word], spare: int) -> Bool:
    always = [*own_frames(space), space.pool.kernel_directory]
    in_use = [*((TRUE, frame) for frame in always), *holdings(space, pages)]
    return distinct([*in_use, *space.pool.free_list(spare)])


def maps_the_kernel(space: Space, address: Word) -> Bool:
    """Above user space, the tables say what the kernel's own say."""
    kernel = Space(space.library, space.state, space.pool.kernel_directory)
    is_note = address.between(NOTES, NOTES + len(space.library.notes) * TABLE_SPAN)
    in_top = space.in_top_table(address)
    return ((address >= space.library.user_top) & ~is_note).implies(
        in_top.choose(space.entry(address), space.slot(address))
        == in_top.choose(kernel.entry(address), kernel.slot(address))
    )


def of_pool(pool: Pool, spare: int) -> Bool:
    """`spare` says how much of the free list to describe."""
    free = pool.free_list(spare)
    permanent = [*pool.shared_frames, pool.kernel_directory]
    return (
        (pool.promised <= pool.free)
        & every(exists.implies(pool.in_ram(frame) & pool.is_free(frame)) for exists, frame in free)
        & every(
            (pool.free >= n).implies(to < pool.frames) for n, to in enumerate(pool.links(spare + 1))
        )
        & distinct(free)
        & every(map(pool.is_permanent, permanent))
        & distinct([(TRUE, frame) for frame in permanent])
    )


def of_kernel_tables(space: Space, pages: Sequence[Word]) -> Bool:
    """They map no user page, and leave the notes blank. Only booting writes them."""
    kernel = Space(space.library, space.state, space.pool.kernel_directory)
    top = kernel.slot(kernel.last_page)
    has_top = top.has(PRESENT) & space.pool.is_permanent(round_down(top))
    return (
        (has_top if space.library.user_top % TABLE_SPAN else top == UNUSED)
        & every(is_optional_slot(kernel, at).implies(kernel.slot(at) == UNUSED) for at in pages)
        & every(
            (at < space.library.user_top).implies(kernel.entry(at) == 0)
            for at in [*pages, *kernel.shared_places]
        )
        & every(kernel.note(name) == 0 for name in space.library.notes)
    )


def needs_promise(space: Space, page: Word) -> Bool:
    shared_with_others = space.pool.record(space.frame(page)) > 1
    return space.is_untouched(page) | space.holds_writable_frame(page) & shared_with_others


def of_counts(space: Space, pages: Sequence[Word]) -> Bool:
    """What follows from every count being exact.

    A count sums over all spaces, so no one theorem can state it. Instead each proves that its call
    changes every count by just the right amount: see accounts.py.
    """
    pool = space.pool
    owed = count(once((needs_promise(space, at), at) for at in pages))
    users = enumerate(pool.shared_users)
    # Each space has frames of its own, so there are fewer spaces than frames.
    assert pool.frames < COPIER
    return (
        (pool.free <= pool.frames)
        & (owed + count_slots(space, pages, PROMISED) <= pool.promised)
        & (space.writable_pages <= pool.frames)
        & every(
            space.holds_frame(p).implies(pool.record(space.frame(p)) < pool.frames) for p in pages
        )
        & every(it.between(space.maps(n).number(), pool.frames) for n, it in users)
    )
