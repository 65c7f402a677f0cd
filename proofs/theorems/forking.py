"""fork."""

from collections.abc import Sequence

from proofs.engine.logic import FALSE, TRUE, Bool, Word, greatest, least, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.inner import sharing
from proofs.inner.populating import SharedMaps
from proofs.model.accounts import SCRATCH_FRAMES, Books
from proofs.model.changes import (
    claim_invariants,
    claim_no_change,
    claim_pool,
    claim_references,
    claim_same_aliases,
    claim_sound,
    same_fields,
    same_fields_but,
    same_memories,
)
from proofs.model.layout import LAYOUT, ROW_SIZE
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP, PRIVATE_MAP, SHARED_MAP, SHARED_PAGE
from proofs.model.space import (
    PRESENT,
    RESERVED,
    TABLE,
    TABLE_SPAN,
    UNUSED,
    Space,
    Span,
    table_start,
)
from proofs.model.start import FOR_LATER
from proofs.model.tallies import Tallies
from proofs.model.walks import ByTables, Walk, Work, next_table, optional_pdes, with_frames
from proofs.theorems.heap import floor_of
from proofs.theorems.processes import OWN_FRAMES, STRINGS, claim_new, new_space

DEFER_COPYING = 2
# Names of free frames. The child's directory and top table come first, and its other tables last.
DIRECTORY, TOP_TABLE, TABLES = 0, PAGE, 1 << 22


def _name_for(pde: Word) -> Word:
    return pde >> 10 | TABLES


def _is_table(space: Space, name: Word) -> Bool:
    return name.between(TABLES, _name_for(space.top_start))


class NewTables:
    """The child gets a table at once for each of the parent's that can have frames."""

    def __init__(self, proof: Proof, low: Span, high: Span) -> None:
        self._proof, space, start = proof, proof.before, proof.start
        self.low_end = (low.start < low.end).choose(next_table(low.end), 0)
        self.high_start = greatest(self.low_end, table_start(high.start))
        self._has_high = high.start < high.end
        every_pde = Span(word(0), next_table(word(proof.library.user_top)))
        self._tallies = Tallies(proof, every_pde, TABLE_SPAN, lambda at: {"": self.is_made(at)})
        self.total = self._tallies.total("") if space.top_start.value else word(0)
        if space.top_start.value:
            start.is_named = self._is_named
            start.free_before = self._free_before
            proof.assume(start.free_number(word(OWN_FRAMES * PAGE)) == self.first_free(word(0)))
            self.cross(self.low_end, self.high_start)
            self.cross(self.high_start, every_pde.end)
            proof.assume(self.total <= space.field("tables"))

    def _is_named(self, name: Word) -> Bool:
        is_table = _is_table(self._proof.before, name)
        return (
            name < OWN_FRAMES * PAGE
            if is_table is FALSE
            else (name < OWN_FRAMES * PAGE) | is_table & self.is_made(name << 10)
        )

    def _free_before(self, name: Word) -> Word:
        is_table = name.has(TABLES)
        return (
            name // PAGE
            if is_table is FALSE
            else is_table.choose(self.below(name << 10) + OWN_FRAMES, name // PAGE)
        )

    def is_made(self, pde: Word) -> Bool:
        space = self._proof.before
        is_reached = (pde < self.low_end) | self._has_high & (pde >= self.high_start)
        return (pde < space.top_start) & is_reached & space.pde(pde).has(PRESENT)

    def below(self, pde: Word) -> Word:
        made = self._tallies.below("", pde)
        self._proof.assume((pde <= self._tallies.span.end).implies(made <= self.total))
        self._proof.assume(self.is_made(pde).implies(made < self.total))
        return made

    def first_free(self, pde: Word) -> Word:
        number = self._proof.start.free_number(_name_for(pde))
        self._proof.start.free_frame(_name_for(pde))
        self._proof.assume(number < self._proof.before.pool.frames)
        return number

    def cross(self, low: Word, high: Word) -> None:
        takes_none = self._tallies.cross(low, high) & ~self.is_made(low)
        self._proof.assume(takes_none.implies(self.first_free(high) == self.first_free(low)))


class Reserving(Work):
    """The child is reserved each table that the parent has in a span."""

    unit = TABLE_SPAN

    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof)
        self.pdes, self._entry = optional_pdes(proof.before, span), proof.before.state

    def enter(self, entry: State) -> None:
        self._entry = entry

    def effect(self, progress: Word) -> dict[str, Layers]:
        old, space = self._entry.memories["fresh"], self.proof.before

        def word_at(key: Word) -> Word:
            is_done = (
                (key < PAGE)
                & (key << 20).between(self.pdes.start, progress)
                & (key << 20 < space.top_start)
            )
            if is_done is FALSE:
                return old.word_at(key)
            is_done &= (space.pde(key << 20) != UNUSED) & (old.word_at(key) == UNUSED)
            return is_done.choose(RESERVED, old.word_at(key))

        return {"fresh": Layers(word_at)}


class Sharing(Work):
    """The child gets its tables in a span, and an entry for each page that has a frame."""

    def __init__(self, proof: Proof, tables: NewTables, span: Span, first_pde: Word) -> None:
        super().__init__(proof)
        self._tables, self.span, self._first_pde = tables, span, first_pde
        self._entry = proof.before

    def enter(self, entry: State) -> None:
        self._entry = self.proof.before.at(entry)

    def _next_table(self, progress: Word) -> Word:
        """Those below it have their tables."""
        return (progress == self.span.start).choose(self._first_pde, next_table(progress))

    def measures(self, progress: Word) -> list[Word]:
        pde = self._next_table(progress)
        return [self._tables.below(pde), self._tables.first_free(pde)]

    def cross(self, low: Word, high: Word) -> None:
        self._tables.cross(self._next_table(low), self._next_table(high))
        self.proof.aliases.cross(low, high)

    def effect(self, progress: Word) -> dict[str, Layers]:
        proof, space, done = self.proof, self.proof.before, Span(self.span.start, progress)
        pdes, old = (
            Span(self._first_pde, self._next_table(progress)),
            self._entry.state.memories["fresh"],
        )
        memories = sharing.shared(proof, self._entry, done)

        def is_made(pde: Word) -> Bool:
            is_done = pdes.holds(pde) & (pde < space.top_start)
            return FALSE if is_done is FALSE else is_done & self._tables.is_made(pde)

        def word_at(key: Word) -> Word:
            name, offset, value = round_down(key), key & PAGE - 4, old.word_at(key)
            if (is_pde := name == DIRECTORY) is not FALSE and is_made(offset << 20) is not FALSE:
                table = self._tables.first_free(offset << 20) * PAGE | TABLE
                value = (is_pde & is_made(offset << 20)).choose(table, value)
            is_table = _is_table(space, name)
            if (is_theirs := is_table | (name == TOP_TABLE)) is not FALSE:
                pde = is_table.choose(name << 10, space.top_start)
                page = pde | offset << 10
                value = (is_table & is_made(pde)).choose(0, value)
                is_shared = is_theirs & done.holds(page) & space.holds_frame(page)
                value = is_shared.choose(sharing.given(space.entry(page)), value)
            return value

        def descriptor_at(frame: Word) -> Word:
            use = proof.start.use(frame)
            is_table = (use & PAGE - 1 == FOR_LATER) & use.between(
                _name_for(pdes.start), _name_for(pdes.end)
            )
            return is_table.choose(1, memories["descriptors"].word_at(frame))

        return memories | {"fresh": Layers(word_at), "descriptors": Layers(descriptor_at)}


class ByRuns(ByTables):
    """`share_frames` stands in for the loop inside, and is told here which run is next."""

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        super().begin(head, progress)
        head.ghosts["run"] = progress
        return []


def _cost(space: Space) -> Word:
    """What the child is reserved, beyond the frames that every space has."""
    return space.overcommits.choose(SCRATCH_FRAMES, space.accounted_pages) + space.field("tables")


def _stays_free(free: Word, reserved: Word, cost: Word, made: Word) -> Bool:
    """Frames that were reserved can be taken."""
    fits = (reserved <= free) & (cost + OWN_FRAMES <= free - reserved) & (cost < 1 << 30)
    return (fits & (made <= cost)).implies(reserved + cost - made <= free - made - OWN_FRAMES)


def _claim_page(proof: Proof, child: Space, page: Word) -> None:
    """The invariants are far quicker to prove once this has been."""
    before, parent, entry = proof.before, proof.after, proof.before.entry(page)
    proof.claim("the parent keeps its tables", parent.pde(page) == before.pde(page))
    proof.claim("the parent keeps its frames", parent.entry(page) == sharing.kept(entry))
    proof.claim("the child has the parent's frames", child.entry(page) == sharing.given(entry))
    is_new = before.pool.is_free(child.table(page))
    proof.claim("the child's tables are new", child.pde(page).has(PRESENT).implies(is_new))


@theorem(
    "fork gives a child with the same bytes, rights and shared pages, if all that it could need "
    "can be reserved. Neither can then write a frame that both hold, on any CPU.",
    scope="any space, if copying is deferred",
)
def fork(proof: Proof) -> None:
    before, byte, page, top = (
        proof.before,
        proof.witness,
        proof.witness_page,
        word(proof.library.user_top),
    )
    spans = Span(word(PAGE), before.top), Span(floor_of(proof), top)
    low, high = with_frames(before, spans[0]), spans[1]
    tables = NewTables(proof, low, high)
    proof.assume(before.pool.deferred.has(DEFER_COPYING))
    before.state.ghosts["run"] = word(0)
    maps = SharedMaps(proof, spans[1])
    maps.rewind(OWN_FRAMES, _cost(before))
    proof.assume(_cost(before) + OWN_FRAMES <= before.pool.available)

    hints: list[Hints] = []
    calls = iter((low, high))
    if before.top_start.value:
        for span, runs, first_pde in (spans[0], low, word(0)), (spans[1], high, tables.high_start):
            reserving = Reserving(proof, span)
            hints.append(Walk("reserve_like", reserving, reserving.pdes))
            hints.append(ByRuns("share_with", Sharing(proof, tables, runs, first_pde), runs))

    def run_at(state: State) -> Span:
        if not hints:  # there is only one table
            return next(calls)
        start = state.ghosts["run"]
        end = (start < low.end).choose(low.end, top)
        return Span(start, least(table_start(start) + TABLE_SPAN, end))

    sharing.stand_in(proof, run_at)
    use = proof.start.use(proof.witness_frame)
    pages = [(use & PAGE - 1 == FOR_LATER).choose(table_start(use << 10), proof.owner)]
    child = new_space(proof, proof.call("rustvm_fork", proof.handle, hints=hints), TRUE)
    parent, offset = proof.after, Word.unknown() & PAGE - 4

    for span in low, Span(low.end, high.start):
        proof.claim("no file is mapped below the lowest map", proof.aliases.has_none(span))
    in_list = offset.between(LAYOUT.count_at, before.rows.count * ROW_SIZE + LAYOUT.rows_at)
    is_same = in_list.implies(
        child.word(child.state_frame, offset) == before.word(before.state_frame, offset)
    )
    proof.claim("the child has the same regions", is_same)
    own = *STRINGS, "out_of_memory_at", *LAYOUT.scratch, "threads", "lock"
    copied = [name for name in LAYOUT.fields if name not in own]
    proof.claim("the child has the same bounds and counts", same_fields(before, child, *copied))
    child.take_fields(before, copied)
    is_alike = (child.pde(page) == UNUSED).iff(before.pde(page) == UNUSED)
    proof.claim("the child has the same tables", (page < top).implies(is_alike))
    reserved = before.pool.reserved + _cost(before) - tables.total
    proof.claim("the count of reservations is exact", parent.pool.reserved == reserved)
    free = before.pool.free - tables.total - OWN_FRAMES
    proof.claim("the count of free frames is exact", parent.pool.free == free)
    proof.arithmetic(
        _stays_free, before.pool.free, before.pool.reserved, _cost(before), tables.total
    )
    claim_pool(proof, parent)
    maps.claim()
    for at in *pages, page:
        with proof.given(at < top):
            _claim_page(proof, child, at)
    claim_new(proof, child, pages)
    proof.claim("the child has the same bytes and rights", before.shows_the_same(child, byte))
    is_same = same_fields_but(before, parent) & same_memories(
        proof, before, parent, "list", "contents"
    )
    proof.claim("the parent's are unchanged", before.shows_the_same(parent, byte) & is_same)
    claim_sound(proof, before, parent, before.holds_private_frame(page), FALSE)
    claim_invariants(proof, parent, pages)
    for space in parent, child:
        claim_same_aliases(proof, before, space)
    aliases = proof.aliases.within(proof.witness_frame, Span(word(PAGE), top))
    books = Books(before.pool, [before], pages), Books(parent.pool, [parent, child], pages)
    claim_references(proof, *books, aliases)

    proof.case("the last frame is reserved", parent.pool.available == 0)
    proof.case(
        "the README's example: a touched stack that ends at 0x8000, and one shared page",
        before.is_ready(page, TRUE)
        & (page == 0x7000)
        & (before.heap_end == 0x8000)
        & (before.kind(proof.owner) == SHARED_PAGE),
    )
    proof.case("a private map", before.holds_frame(page) & (before.kind(page) == PRIVATE_MAP))
    proof.case("a file map", before.holds_frame(page) & (before.kind(page) == FILE_MAP))
    proof.case("a file's page at three addresses", aliases == 3)
    proof.case("a shared map", (before.kind(page) == SHARED_MAP) & (maps.untouched == 2))
    proof.case("among threads, with overcommit", before.has_threads & before.overcommits)
    if hints:
        proof.case("a hundred tables", tables.total == 100)


@theorem(
    "fork fails and changes nothing if the child's needs cannot be reserved.",
)
def fork_refused(proof: Proof) -> None:
    before = proof.before
    untouched = SharedMaps(proof, Span(floor_of(proof), word(proof.library.user_top))).untouched
    proof.assume(untouched <= before.accounted_pages)
    cost = _cost(before) + OWN_FRAMES + before.overcommits.choose(untouched, word(0) - untouched)
    proof.assume(cost > before.pool.available)
    handle = proof.call("rustvm_fork", proof.handle)
    proof.claim("it gives null", handle == 0)
    claim_no_change(proof, before, proof.after)
    proof.case("one frame too few", cost == before.pool.available + 1)
