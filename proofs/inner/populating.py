"""What `fork` does about shared maps before it makes the child."""

from functools import partial

from proofs.engine.logic import Bool, Word, every, word
from proofs.engine.state import State
from proofs.model.calling import Call, Value
from proofs.model.changes import any_pages, claim_no_change
from proofs.model.charging import Counting
from proofs.model.filling import Filling
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem
from proofs.model.rows import SHARED_MAP
from proofs.model.space import Space, Span, is_pages, set_field
from proofs.model.walks import BySomeRegions, Work, follow_regions


def _was_available(
    free: Word, reserved: Word, pages: Word, tables: Word, overcommits: Word
) -> Bool:
    """The tables were reserved, so they made no difference to that."""
    frames, is_unreserved = pages + tables, overcommits != 0
    was_free, was_reserved = free + frames, reserved + is_unreserved.choose(tables, frames)
    is_same = was_free - was_reserved == free - reserved + is_unreserved.choose(pages, 0)
    return is_same & (reserved <= free).implies(was_reserved <= was_free)


class SharedMaps:
    """Stands in for the two functions below, and for `add_maps`."""

    def __init__(self, proof: Proof, span: Span) -> None:
        self._proof, self._span, self.untouched = proof, span, Word.unknown(19).resize(32)
        proof.before.state.ghosts |= dict.fromkeys(("populated", "maps added"), word(0))
        self._tables = Word.unknown(19).resize(32) if proof.before.top_start.value else word(0)
        """Those that were only reserved, until these pages needed them."""
        proof.assume(self._tables <= self.untouched)
        self._counts: dict[int, Word] = {}
        proof.stand_ins |= {
            "count_untouched_in_shared_maps": self._count,
            "populate_shared_maps": self._populate,
            "add_maps": self._add_maps,
        }

    def rewind(self, taken: int, reserved: Word) -> None:
        """Takes `before` to be the space once its untouched shared pages have frames of zeros,
        which the process cannot tell. The call starts with the counts as they were until then.
        By `add_maps`, it must have `taken` frames for the child, and `reserved` more."""
        proof, space = self._proof, self._proof.before
        self._counts = {
            proof.library.free: space.pool.free - taken,
            proof.library.reserved: space.pool.reserved + reserved,
        }
        proof.regions.for_every_page(
            lambda page: (space.kind(page) == SHARED_MAP).implies(space.holds_frame(page))
        )
        frames = self.untouched + self._tables
        proof.assume(space.pool.free + frames <= space.pool.frames)
        reservations = space.overcommits.choose(self._tables, frames)
        self._add(proof.start_from(space.state.where()), self.untouched, frames, reservations)
        counts = space.pool.free, space.pool.reserved, self.untouched, self._tables
        proof.arithmetic(_was_available, *counts, space.field("overcommits"))

    def _add(self, state: State, pages: Word, frames: Word, reservations: Word) -> None:
        library, space = self._proof.library, self._proof.before.at(state)
        set_field(state, "accounted_pages", space.accounted_pages + pages)
        counts = {
            library.free: space.pool.free + frames,
            library.reserved: space.pool.reserved + reservations,
        }
        state.cells = state.cells.replacing(counts)
        state.ghosts["free"] += frames

    def _demand(self, state: State, call: Call, function: str) -> None:
        proof = self._proof
        fits = proof.points_at(state, call["self"], proof.library.mappings)
        fits &= call.has(range=self._span) & is_pages(proof.before, self._span)
        proof.demand(state, function, {"arguments": fits})

    def _count(self, state: State, call: Call) -> State:
        self._demand(state, call, "count_untouched_in_shared_maps")
        return self._proof.kernel.returning(state, self.untouched)

    def _populate(self, state: State, call: Call) -> State:
        self._demand(state, call, "populate_shared_maps")
        fewer = word(0) - (self.untouched + self._tables)
        self._add(state, word(0) - self.untouched, fewer, fewer)
        state.ghosts["populated"] = word(1)
        return self._proof.kernel.returning(state, Word.unknown())

    def _add_maps(self, state: State, call: Call) -> State:
        self._demand(state, call, "add_maps")
        state.ghosts["maps added"] += 1

        # From here on no formula need mention the untouched pages, which is far quicker.
        proof, pages = self._proof, self._proof.before.accounted_pages
        is_exact = every(state.cells.load(at) == count for at, count in self._counts.items())
        is_exact &= proof.before.at(state).accounted_pages == pages
        is_exact &= state.ghosts["free"] == self._counts[proof.library.free]
        proof.demand(state, "add_maps", {"counts of frames": is_exact})
        state.cells = state.cells.replacing(self._counts)
        state.ghosts["free"] = self._counts[proof.library.free]
        set_field(state, "accounted_pages", pages)
        return self._proof.kernel.returning(state, Word.unknown())

    def claim(self) -> None:
        proof, ghosts = self._proof, self._proof.end.ghosts
        proof.claim(
            "each shared page gets a frame first",
            (self.untouched == 0) | (ghosts["populated"] == 1),
        )
        proof.claim("the page cache counts the child's maps, once", ghosts["maps added"] == 1)


def _is_shared(space: Space, page: Word) -> Bool:
    return space.kind(page) == SHARED_MAP


def _untouched(proof: Proof, span: Span) -> Counting:
    space = proof.before
    return Counting(
        proof, span, PAGE, lambda page: _is_shared(space, page) & ~space.holds_frame(page)
    )


def _call(proof: Proof, function: str, work: Work, span: Span, state: State) -> None:
    follow_regions(proof, state)
    hints = BySomeRegions(function, work, span, partial(_is_shared, proof.before))
    arguments: dict[str, Value] = {
        "self": proof.pointer_to(proof.library.mappings, state),
        "range": span,
    }
    proof.call_inner(function, arguments, hints=[hints], state=state)


@theorem("count_untouched_in_shared_maps counts the pages of shared maps that have no frame yet.")
def count_untouched_in_shared_maps(proof: Proof) -> None:
    count = _untouched(proof, span := any_pages(proof))
    _call(proof, "count_untouched_in_shared_maps", count, span, proof.before.state)
    proof.claim("it gives the right answer", proof.end["EAX"] == count.total)
    claim_no_change(proof, proof.before, proof.after)
    proof.case("some pages, and not others", count.total.between(2, span.pages))


class Populating(Filling):
    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof, span)
        self.tallies = _untouched(proof, span).tallies

    def is_filled(self, page: Word) -> Bool:
        return self.tallies.kinds(page)[""]

    def left(self, progress: Word) -> Word:
        below, total = self.tallies.below("", progress), self.tallies.total("")
        # A count only grows.
        self.proof.assume(
            progress.between(self.span.start, self.span.end + 1).implies(below <= total)
        )
        self.proof.assume(
            (self.span.holds(progress) & self.is_filled(progress)).implies(below < total)
        )
        return total - below

    def cross(self, low: Word, high: Word) -> None:
        self.tallies.cross(low, high)

    def has_done(self, space: Space, progress: Word) -> dict[str, Bool]:
        before, pages = self.proof.before, self.tallies.below("", progress)
        tables = before.pool.free - space.pool.free - pages
        is_few = tables <= pages
        return {
            "it takes a frame for each page, and some tables": is_few
            if before.top_start.value
            else tables == 0,
            "the count of accounted pages is exact": space.accounted_pages
            == before.accounted_pages - pages,
            "each new frame is zeroed": before.shows_the_same(space, self.proof.witness),
        }


@theorem(
    "populate_shared_maps gives each of those pages a frame of zeros. It takes only frames that "
    "were reserved, and changes nothing that the process can see."
)
def populate_shared_maps(proof: Proof) -> None:
    work = Populating(proof, span := any_pages(proof))
    _call(proof, "populate_shared_maps", work, span, work.first_state())
    *_, pages, regions = proof.loops.inductions
    work.claim_turn(pages.back.merge(regions.back))
    proof.claim_each(work.claims(proof.end, span.end))
    proof.case("two pages", work.tallies.total("") == 2)
    proof.case("with overcommit", (work.tallies.total("") == 1) & proof.before.overcommits)
