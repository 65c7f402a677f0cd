"""Hints for the ways in which the library goes down a file's list of chunks."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from proofs.engine.logic import Bool, Word, least, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.model.index import NO_CHUNK, Fields, Index
from proofs.model.space import Span
from proofs.model.walks import Walk, Work


class OnPages(Work):
    """What a loop does to each page of a span that is in the cache. Progress is a page's number."""

    unit = 1

    def __init__(
        self, index: Index, span: Span, change: Callable[[Fields], Fields] = lambda _: {}
    ) -> None:
        super().__init__(index.proof)
        self.index, self.span, self._change = index, span, change

    def at(self, place: Word) -> OnPages:
        """The same, once the chunks below a place have been left behind."""
        return self

    def inside(self, chunk: Word) -> OnPages:
        """The same, for the loop over a chunk's pages."""
        return self

    def done(self, progress: Word) -> Span:
        return Span(self.span.start, least(progress, self.span.end))

    def effect(self, progress: Word) -> dict[str, Layers]:
        return self.index.changing(self.proof.before.state, self.done(progress), self._change)

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        return []


class InOneChunk(Walk):
    work: OnPages

    def __init__(self, loop: str, work: OnPages, chunk: Word) -> None:
        super().__init__(loop, work, work.index.part(chunk, work.span))
        self._chunk = chunk

    def measures(self, progress: Word) -> list[Word]:
        index = self.work.index
        pointer = index.pointer(self._chunk) + progress * index.page_size
        return [progress, pointer, *self.work.measures(progress)]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        first, now = map(self.work.measures, (self.span.start, progress))
        grow = map(Word.__le__, first, now)
        return [*super().guesses(state, progress), *grow, *self.work.guesses(state, progress)]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.work.index.numbers.append(progress)
        return super().begin(head, progress)


class ByChunks(Hints):
    """A chunk at each turn. Progress is the place just above the last chunk that was passed."""

    def __init__(self, loop: str, work: OnPages) -> None:
        self.loop, self.work, self.index = loop, work, work.index

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        return self.index.following(progress) + 1

    def measures(self, progress: Word) -> list[Word]:
        home = self.index.get("home", chunk := self.index.following(progress))
        return [home, (home == 0).choose(0, self.index.pointer(chunk))]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        index = self.index
        return [
            progress <= index.chunks,
            index.following(progress) != NO_CHUNK,
            *self.work.guesses(state, index.first_number(progress)),
        ]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.index.in_view.append(chunk := self.index.following(progress))
        (work := self.work.at(progress)).resume(head, self.index.first_number(progress))
        return [InOneChunk(self.loop, work.inside(chunk), chunk)]

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        return self.work.at(progress).claims(state, self.index.first_number(progress))


class Seeking(OnPages):
    """The search for one page, which passes over no chunk that has it."""

    def __init__(self, index: Index, number: Word) -> None:
        super().__init__(index, Span(number, number + 1))
        index.numbers.append(number)

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        number = self.span.start
        return [(number < progress).implies(~self.index.is_cached(number))]
