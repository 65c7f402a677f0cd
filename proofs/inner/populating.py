"""What `fork` does about shared maps before it makes the child."""

from proofs.engine.logic import Word, every, word
from proofs.engine.state import State
from proofs.model.calling import Call
from proofs.model.proof import Proof
from proofs.model.rows import SHARED_MAP
from proofs.model.space import Span, set_field


class SharedMaps:
    """Stands in for the three functions, which have no theorems."""

    def __init__(self, proof: Proof, span: Span) -> None:
        self._proof, self._span, self.untouched = proof, span, Word.unknown(19).resize(32)
        proof.before.state.ghosts |= dict.fromkeys(("populated", "maps added"), word(0))
        self._counts: dict[int, Word] = {}
        proof.stand_ins |= {
            "count_untouched_shared_pages": self._count,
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
        proof.assume(space.pool.free + self.untouched <= space.pool.frames)
        self._add(
            proof.start_from(space.state.where()),
            self.untouched,
            space.overcommits.choose(0, self.untouched),
        )

    def _add(self, state: State, pages: Word, reservations: Word) -> None:
        library, space = self._proof.library, self._proof.before.at(state)
        set_field(state, "accounted_pages", space.accounted_pages + pages)
        counts = {
            library.free: space.pool.free + pages,
            library.reserved: space.pool.reserved + reservations,
        }
        state.cells = state.cells.replacing(counts)
        state.ghosts["free"] += pages

    def _demand(self, state: State, call: Call, function: str) -> None:
        proof = self._proof
        fits = proof.points_at(state, call["self"], proof.library.mappings) & call.has(
            range=self._span
        )
        proof.demand(state, function, {"arguments": fits})

    def _count(self, state: State, call: Call) -> State:
        self._demand(state, call, "count_untouched_shared_pages")
        return self._proof.kernel.returning(state, self.untouched)

    def _populate(self, state: State, call: Call) -> State:
        self._demand(state, call, "populate_shared_maps")
        self._add(state, word(0) - self.untouched, word(0) - self.untouched)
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
