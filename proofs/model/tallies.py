"""Counts over any number of pages or PDEs."""

from collections.abc import Callable

from proofs.engine.logic import TRUE, Bool, Word, every, word
from proofs.engine.solver import UnknownFunction
from proofs.model.proof import Proof
from proofs.model.space import Span


class Tallies:
    """How many places of each kind lie between the start of a span and any later place.

    Each count is an unknown function. All that is assumed of it is how it grows across a stretch.
    """

    def __init__(
        self, proof: Proof, span: Span, unit: int, kinds: Callable[[Word], dict[str, Bool]]
    ) -> None:
        """Only places in user space may count."""
        self._solver, self.span, self._unit, self.kinds = proof.solver, span, unit, kinds
        self._width = max(proof.library.user_top // unit - 1, 1).bit_length()
        self._counts: dict[str, UnknownFunction] = {}
        self._crossed: dict[tuple[int, int], Bool] = {}
        self.samples: list[Word] = []
        """From each stretch, a place that is unlike its first, if any is."""

    def below(self, kind: str, place: Word) -> Word:
        if place.same(self.span.start):
            return word(0)
        if kind not in self._counts:
            self._counts[kind] = UnknownFunction(width=self._width)
            self._solver.assume(self._counts[kind](self.span.start) == 0)
        return self._counts[kind](place)

    def total(self, kind: str) -> Word:
        return self.below(kind, self.span.end)

    def cross(self, low: Word, high: Word) -> Bool:
        """Says whether all the places of a stretch are alike. If so, the counts are known."""
        if (low.key, high.key) not in self._crossed:
            first, is_even = self.kinds(low), TRUE
            if (high - low).value != self._unit:
                self.samples.append(other := Word.unknown() & -self._unit)
                is_alike = every(it.iff(first[kind]) for kind, it in self.kinds(other).items())
                is_even = other.between(low, high).implies(is_alike)
            is_even &= (self.span.start <= low) & (low <= high)
            for kind, counts in first.items():
                more = counts.choose((high - low) // self._unit, 0)
                grows = self.below(kind, high) == self.below(kind, low) + more
                self._solver.assume(is_even.implies(grows))
            self._crossed[low.key, high.key] = is_even
        return self._crossed[low.key, high.key]
