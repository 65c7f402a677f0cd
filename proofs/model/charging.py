"""What `reserve` does to the PDEs of a range: it counts the unused ones, and reserves them."""

from collections.abc import Callable

from proofs.engine.logic import Bool, Word, greatest
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.model.accounts import Counts
from proofs.model.proof import Proof
from proofs.model.space import RESERVED, TABLE_SPAN, UNUSED, Space, Span, table_start
from proofs.model.tallies import Tallies
from proofs.model.walks import Walk, Work, optional_pdes


def changing_pdes(space: Space, span: Span, change: Callable[[Word], Word]) -> Layers:
    old = space.state.memories["pdes"]

    def word_at(first: Word) -> Word:
        is_changed = span.holds(first) & (first < space.top_start)
        return is_changed.choose(change(old.word_at(first)), old.word_at(first))

    return Layers(word_at)


class Counting(Work):
    """Changes nothing, and counts places of one kind."""

    def __init__(self, proof: Proof, span: Span, unit: int, counts: Callable[[Word], Bool]) -> None:
        super().__init__(proof)
        self.unit = unit
        self.tallies = Tallies(proof, span, unit, lambda place: {"": counts(place)})
        self.total = self.tallies.total("")
        self.cross(*span)

    def measures(self, progress: Word) -> list[Word]:
        return [self.tallies.below("", progress)]

    def cross(self, low: Word, high: Word) -> None:
        self.tallies.cross(low, high)


class Charging(Work):
    unit = TABLE_SPAN

    def __init__(self, proof: Proof, span: Span) -> None:
        super().__init__(proof)
        space = proof.before
        self.pdes = optional_pdes(space, span)
        self.unused = Counting(
            proof,
            self.pdes,
            self.unit,
            lambda at: (at < space.top_start) & (space.pde(at) == UNUSED),
        )
        self.tables = self.unused.total
        """How many it reservations."""
        self.hints: list[Hints] = [
            Walk("missing_tables", self.unused, self.pdes),
            Walk("reserve_tables", self, self.pdes),
        ]

    def effect(self, progress: Word) -> dict[str, Layers]:
        def reserved(pde: Word) -> Word:
            return (pde == UNUSED).choose(RESERVED, pde)

        done = Span(self.pdes.start, progress)
        return {"pdes": changing_pdes(self.proof.before, done, reserved)}

    def cost(self, pages: Word, at_once: Word | int = 0) -> Word:
        """The reservations that so many new pages need, with their tables."""
        return self.tables + self.proof.before.overcommits.choose(at_once, pages)

    def counts(self, pages: Word, at_once: Word | int = 0) -> Counts:
        """The space's, once it has so many more."""
        accounted, tables, reservations = Counts.of(self.proof.before)
        return Counts(
            accounted + pages, tables + self.tables, reservations + self.cost(pages, at_once)
        )

    def offer_tenant(self, span: Span) -> None:
        """Speaks of a new page in the witness's table, which shows that the table is needed."""
        self.proof.before.listed(greatest(table_start(self.proof.witness), span.start))

    @property
    def done(self) -> Space:
        state = self.proof.before.state.where()
        state.memories |= self.effect(self.pdes.end)
        return self.proof.before.at(state)
