"""Counts the entries that lead to a frame of the page cache.

Any other frame has one use in a space. But a process may map a page of a file at any number of
addresses, and each entry then holds a reference to the same frame.
"""

from proofs.engine.logic import FALSE, Bool, Word, word
from proofs.engine.solver import UnknownFunction
from proofs.model.pool import PAGE, round_down
from proofs.model.space import Span
from proofs.model.start import Start


class Aliases:
    """How many of a frame's entries lie below an address, before the call, is an unknown function.
    All that is assumed of it is how it grows, and that the frame's references allow for it."""

    def __init__(self, start: Start) -> None:
        self._start, self._space = start, start.space
        self._count = UnknownFunction(width=20, argument_width=40)
        self._frames: dict[int, Word] = {}
        self._stretches: dict[tuple[int, int], tuple[Span, Bool]] = {}

    def within(self, frame: Word, span: Span) -> Word:
        """How many of a span's pages map the frame, or 0 if it is not the cache's."""
        is_cached = self._start.is_cached(frame)
        if is_cached is FALSE:
            return word(0)
        if frame.key not in self._frames:
            self._frames[frame.key] = frame
            self._start.assume(is_cached.implies(self._start.may_be_cached(frame)))
            for stretch in list(self._stretches.values()):
                self._assume_growth(frame, *stretch)
        first, last = (self._below(frame, bound) for bound in span)
        self._start.assume((span.start <= span.end).implies(first <= last))
        return is_cached.choose(last - first, 0)

    def cross(self, low: Word, high: Word) -> None:
        """Assumes how the counts grow across one page, or across pages that map no cached frame."""
        self.has_none(Span(low, high))

    def has_none(self, span: Span) -> Bool:
        """Crosses a span, and says whether it is known to have no such page."""
        low, high = map(round_down, span)
        if (low.key, high.key) in self._stretches:
            return self._stretches[low.key, high.key][1]
        stretch, has_none = Span(low, high), FALSE
        if stretch.pages.value != 1:
            sample = round_down(Word.unknown())  # a page that does, if there is one
            self._space.listed(sample)  # so that all that is known of its region is assumed
            has_none = (low <= high) & ~(stretch.holds(sample) & self._space.holds_file(sample))
        self._stretches[low.key, high.key] = stretch, has_none
        for frame in list(self._frames.values()):
            self._assume_growth(frame, stretch, has_none)
        return has_none

    def _assume_growth(self, frame: Word, stretch: Span, has_none: Bool) -> None:
        first, last = (self._below(frame, bound) for bound in stretch)
        if stretch.pages.value == 1:
            is_alias = self._space.maps_cached(stretch.start, frame)
            is_in_order = stretch.start < stretch.end
            self._start.assume(is_in_order.implies(last == first + is_alias.number()))
        else:
            self._start.assume(has_none.implies(last == first))

    def _below(self, frame: Word, address: Word) -> Word:
        if address.value in (0, PAGE):  # page 0 has no entry
            return word(0)
        count = self._count((frame // PAGE).resize(40).paste(20, address.cut(12, 20)))
        # The cache has a reference of its own.
        is_counted = count < self._space.pool.descriptor(frame)
        self._start.assume(self._start.is_cached(frame).implies(is_counted))
        return count
