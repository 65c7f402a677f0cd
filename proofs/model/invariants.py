"""What holds between calls. Each theorem assumes all of it, and proves that its call keeps it.

What holds of every page is proved of one that is unknown, and so stands for any. The host tests'
audit checks the same list.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from proofs.engine.logic import TRUE, Bool, Word, count, every, some, word
from proofs.model import rows as row
from proofs.model.layout import LAYOUT
from proofs.model.pool import COPIER, PAGE, Pool, round_down
from proofs.model.rows import GAP, HEAP, READ_ONLY_FILE, RIGHTS, WRITABLE, attributes
from proofs.model.space import (
    FILE,
    PRESENT,
    PRIVATE,
    RESERVED,
    STATE_PDE,
    TABLE,
    UNUSED,
    USED,
    WRITE_PROTECTED,
    Space,
    Tables,
    is_kind,
    table_start,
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


def count_pdes(space: Space, pages: Sequence[Word], *kinds: int) -> Word:
    """How many of the PDEs that cover these pages are of these kinds. The top one never counts."""
    fitting = [(at < space.top_start) & is_kind(space.pde(at), *kinds) for at in pages]
    return count(once(zip(fitting, map(table_start, pages), strict=True)))


def of_bounds(space: Space) -> Bool:
    writable_start, writable_end = space.field("writable_start"), space.field("writable_end")
    top, places = space.library.user_top, [space.field(place) for place in LAYOUT.places]
    order = [word(PAGE), writable_start, space.heap_start, space.heap_end, word(top)]
    boundaries = (
        writable_start,
        space.heap_start,
        space.resident_end,
        space.field("strings"),
        *places,
    )
    return (
        every(low <= high for low, high in pairwise(order))
        & every(bound == round_down(bound) for bound in boundaries)
        & every(place < top for place in places)
        & writable_end.between(writable_start, space.heap_end + 1)
        & ((writable_end == round_down(writable_end)) | (writable_end == space.heap_end))
        & space.resident_end.between(PAGE, space.top + 1)
        & (space.strings_used <= PAGE)
        & (space.accounted_pages < 1 << 20)
        & (space.field("tables") < 1 << 11)
        & (space.pde(word(STATE_PDE)) == space.state_frame)
        & space.rows.is_complete
        & (space.field("overcommits") <= 1)
        & (space.overcommits | (space.field("out_of_memory_at") == 0))
        & (space.field("lock") <= 1)
    )


def of_length(space: Space) -> Bool:
    """In the middle of a change the list may be longer."""
    return space.rows.count <= LAYOUT.most_rows


def of_region(space: Space, page: Word) -> Bool:
    contents, kind, rights = space.listed(page), space.kind(page), space.rights(page)
    is_low, is_high = page < space.heap_start, page >= space.top
    places = {
        GAP: (is_low | is_high) & (rights == 0),
        row.GUARD: is_low & (rights == 0),
        row.TEXT: is_low & (rights != RIGHTS),
        row.DATA: is_low,
        row.STACK: is_low,
        HEAP: ~is_low & ~is_high,
        row.SHARED_PAGE: is_high,
        row.PRIVATE_MAP: is_high,
        row.SHARED_MAP: is_high,
        row.FILE_MAP: is_high,
    }
    is_a_files, plain = kind == row.FILE_MAP, attributes(kind, rights & RIGHTS)
    has_its_file = (space.file(page) & PAGE - 1 != 0) & (contents & ~READ_ONLY_FILE == plain)
    is_known_writable = page.between(space.field("writable_start"), space.field("writable_end"))
    return space.is_user(page).implies(
        some((kind == it) & fits for it, fits in places.items())
        & (rights != WRITABLE)
        & is_a_files.implies(has_its_file)
        & (is_a_files | (contents == plain) & (space.file(page) == 0))
        & is_known_writable.implies((rights == RIGHTS) & space.is_private(page))
    )


def of_pde(space: Space, address: Word) -> Bool:
    pde = space.pde(address)
    is_table = is_kind(pde, TABLE) & _is_own(space.pool, space.table(address))
    is_optional = (address < space.top_start) & ((pde == RESERVED) | (pde == UNUSED))
    return (address < space.library.user_top).implies(is_table | is_optional)


def has_tenant(space: Space, address: Word, pages: Iterable[Word]) -> Bool:
    """If a PDE is in use, it covers a region. `pages` are where to look."""
    first = table_start(address)
    return ((address < space.top_start) & (space.pde(address) != UNUSED)).implies(
        some((table_start(page) == first) & (space.kind(page) != GAP) for page in pages)
    )


def of_frame(space: Space, page: Word) -> Bool:
    """All that the inner functions need of an entry. They run while the regions are changing."""
    is_held = space.holds_frame(page) & space.pool.is_held(space.frame(page))
    return (page < space.library.user_top).implies(is_held | (space.entry(page) == 0))


def of_tables(space: Space, page: Word) -> Bool:
    """All that they need."""
    is_whole = (space.pool.first_free < 1 << 20) & of_own_frames(space) & of_bounds(space)
    return is_whole & of_pde(space, page) & of_frame(space, page)


def of_page(space: Space, page: Word) -> dict[str, Bool]:
    return {
        "each region has its PDEs": (space.kind(page) != GAP).implies(space.pde(page) != UNUSED),
        "each entry fits its region and its frame's descriptor": _entry(space, page),
        "the shared pages are where the state says": _shared(space, page),
    }


def _entry(space: Space, page: Word) -> Bool:
    entry, frame, pool = space.entry(page), space.frame(page), space.pool
    ready, bits = space.flags(page) | PRESENT, entry & PAGE - 1 & ~USED
    is_ready = (bits == ready) & ready.has(PRIVATE).implies(pool.descriptor(frame) == 1)
    waits = (bits == ready & ~WRITABLE | WRITE_PROTECTED) & (ready & (PRIVATE | FILE) != 0)
    resident = (
        space.has_page(page)
        & ~page.between(space.resident_end, space.top)
        & pool.is_held(frame)
        & (is_ready | waits)
    )
    is_empty = (entry == 0) & (space.kind(page) != row.TEXT)
    return (page < space.library.user_top).implies(is_empty | resident)


def _shared(space: Space, page: Word) -> Bool:
    places = zip(LAYOUT.places, space.pool.shared_frames, strict=True)
    is_there = [(page == space.field(place)) & (page != 0) for place in LAYOUT.places]
    has = [space.holds_frame(page) & (space.frame(page) == frame) for _, frame in places]
    return (space.kind(page) == row.SHARED_PAGE).iff(some(is_there)) & every(
        map(Bool.iff, is_there, has)
    )


def _is_own(pool: Pool, frame: Word) -> Bool:
    return pool.in_ram(frame) & (pool.descriptor(frame) == 1)


def own_frames(space: Space) -> list[Word]:
    """The four frames that a space always has."""
    return [
        space.directory,
        space.table(space.last_page),
        space.state_frame,
        space.first_threads_strings,
    ]


def holdings(space: Space, pages: Sequence[Word]) -> Items:
    """The frames that the space holds for these pages and for their tables."""
    tables = [(at < space.top_start) & space.pde(at).has(PRESENT) for at in pages]
    tables = once(zip(tables, map(table_start, pages), strict=True))
    resident = once((space.holds_frame(page), page) for page in pages)
    return [
        *zip(tables, map(space.table, pages), strict=True),
        *zip(resident, map(space.frame, pages), strict=True),
    ]


def of_own_frames(space: Space) -> Bool:
    return every(_is_own(space.pool, frame) for frame in (*own_frames(space), space.strings))


def no_frame_has_two_uses(space: Space, pages: Sequence[Word]) -> Bool:
    """But any number of pages may map one frame of the page cache."""
    own, held = [(TRUE, frame) for frame in own_frames(space)], holdings(space, pages)
    tables, resident = held[: len(pages)], held[len(pages) :]
    of_files = [space.holds_file(page) for page in pages]
    are_apart = every(
        (a & b & (x == y)).implies(of_a_file & of_another)
        for ((a, x), of_a_file), ((b, y), of_another) in combinations(
            zip(resident, of_files, strict=True), 2
        )
    )
    return (
        are_apart
        & distinct([*own, *tables])
        & every(distinct([mine, other]) for mine in resident for other in [*own, *tables])
        & every(
            counts.implies(frame != shared)
            for counts, frame in [*own, *tables]
            for shared in space.pool.shared_frames
        )
    )


def maps_the_kernel(space: Tables, address: Word) -> Bool:
    """Above user space, the tables say what the kernel's own say."""
    kernel = Tables(space.library, space.state, space.pool.kernel_directory)
    in_top = space.in_top_table(address)
    return ((address >= space.library.user_top) & (table_start(address) != STATE_PDE)).implies(
        in_top.choose(space.entry(address), space.pde(address))
        == in_top.choose(kernel.entry(address), kernel.pde(address))
    )


def of_pool(pool: Pool) -> Bool:
    """The free list is described in start.py, and kept by the rules in access.py."""
    # Each space has frames of its own, so there are fewer spaces than frames.
    assert pool.frames < COPIER
    return (
        (pool.reserved <= pool.free)
        & (pool.free <= pool.frames)
        & (pool.first_free < pool.frames)
        & pool.is_permanent(pool.kernel_directory)
        & every(map(pool.is_held, pool.shared_frames))
        & distinct([(TRUE, frame) for frame in pool.shared_frames])
    )


# ---- What follows from every count being exact ----
#
# A count sums over all spaces, so no one theorem can state it. Instead each proves that its call
# changes every count by just the right amount.


def is_accounted(space: Space, page: Word) -> Bool:
    return space.waits_for_zeros(page) | space.holds_private_frame(page)


def needs_reservation(space: Space, page: Word) -> Bool:
    is_not_alone = space.holds_private_frame(page) & (space.pool.descriptor(space.frame(page)) > 1)
    return ~space.overcommits & (space.waits_for_zeros(page) | is_not_alone)


def counts_pde(space: Space, address: Word) -> Bool:
    pde = space.pde(address)
    return (address < space.top_start).implies(
        (pde != UNUSED).implies(space.field("tables") != 0)
        & (pde == RESERVED).implies(space.pool.reserved != 0)
    )


def counts_page(space: Space, page: Word) -> Bool:
    references = space.pool.descriptor(space.frame(page))
    return (
        (space.holds_frame(page) & ~space.holds_file(page)).implies(references < space.pool.frames)
        & is_accounted(space, page).implies(space.accounted_pages != 0)
        & needs_reservation(space, page).implies(space.pool.reserved != 0)
    )


def of_counts(space: Space, pages: Sequence[Word]) -> Bool:
    pool = space.pool
    owed = count(once((needs_reservation(space, at), at) for at in pages))
    accounted = count(once((is_accounted(space, at), at) for at in pages))
    return (
        (owed + count_pdes(space, pages, RESERVED) <= pool.reserved)
        & space.accounted_pages.between(accounted, space.library.user_top // PAGE)
        & space.field("tables").between(count_pdes(space, pages, RESERVED, TABLE), 1024)
        # The machine holds each shared page too.
        & every(
            pool.descriptor(frame).between((space.field(place) != 0).choose(2, 1), pool.frames)
            for place, frame in zip(LAYOUT.places, pool.shared_frames, strict=True)
        )
    )
