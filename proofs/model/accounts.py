"""The books: a call must change each count by exactly what it did to the page tables."""

from collections.abc import Sequence

from proofs.engine.logic import TRUE, Bool, Word, count, every, total
from proofs.model.invariants import (
    Items,
    count_slots,
    distinct,
    holdings,
    once,
    own_frames,
)
from proofs.model.pool import PAGE, Pool
from proofs.model.space import PROMISED, TABLE, Space


class Books:
    """The pool, and the spaces that a call works on, at one moment."""

    def __init__(self, pool: Pool, spaces: Sequence[Space], pages: Sequence[Word]) -> None:
        self.pool, self.spaces, self.pages = pool, spaces, pages
        self.own: Items = [(TRUE, frame) for space in spaces for frame in own_frames(space)]
        self.held: Items = [*self.own, *(it for space in spaces for it in holdings(space, pages))]

    def references(self, frame: Word) -> Word:
        return count(counts & (held == frame) for counts, held in self.held)

    def free_in(self, pool: Pool, frames: Items | None = None) -> Word:
        """How many of the frames held at this moment are free at another."""
        frames = self.held if frames is None else frames
        return count(once((counts & pool.is_free(frame), frame) for counts, frame in frames))

    def total(self, field: str) -> Word:
        return total(space.field(field) for space in self.spaces)

    @property
    def tables(self) -> Word:
        """Made or promised."""
        return total(count_slots(space, self.pages, PROMISED, TABLE) for space in self.spaces)

    @property
    def common(self) -> Items:
        return [
            (space.holds_common_frame(page), space.frame(page))
            for space in self.spaces
            for page in self.pages
        ]


def balance(before: Books, after: Books, frame: Word, spare: int) -> dict[str, Bool]:
    """`frame` is unknown. At most `spare` frames leave the free list or join it."""
    old, new = before.pool, after.pool
    taken, released = after.free_in(old), before.free_in(new)
    common = after.free_in(old, after.common) - before.free_in(new, before.common)
    tables = after.tables - before.tables
    # A charged page costs a frame or else a promise, and so does a table.
    small_change = tables + (len(after.own) - len(before.own)) + (released - taken) + common
    promises = (after.total("charged_pages") - before.total("charged_pages")) + small_change
    return {
        "a frame's holders change by the entries made or dropped": _record(before, after, frame),
        "the count of free frames is exact": new.free == old.free + (released - taken),
        "the free list loses and gains just those frames": _list(old, new, taken, released, spare),
        "the count of promises is exact": new.promised == old.promised + promises,
        "no more is promised than is free": new.promised <= new.free,
        "the count of tables is exact": after.total("tables") == before.total("tables") + tables,
    }


def _record(before: Books, after: Books, frame: Word) -> Bool:
    old, new = before.pool, after.pool
    had, has = before.references(frame), after.references(frame)
    moved = (
        (old.is_free(frame) | old.is_held(frame))
        & (new.is_free(frame) | new.is_held(frame))
        & (new.holders(frame) == old.holders(frame) + (has - had))
    )
    return (had == has).implies(new.record(frame) == old.record(frame)) & (had != has).implies(
        moved
    )


def _list(old: Pool, new: Pool, taken: Word, released: Word, spare: int) -> Bool:
    """The old list, less the frames taken, is the new list, less the frames released."""

    def front(pool: Pool, other: Pool, length: Word) -> tuple[Bool, Word]:
        links = pool.links(spare + 1)
        frames = [(length > n, number * PAGE) for n, number in enumerate(links[:spare])]
        moved = every(
            counts.implies((number < pool.frames) & pool.is_free(frame) & ~other.is_free(frame))
            for (counts, frame), number in zip(frames, links, strict=False)
        )
        rest = total((length == n).choose(number, 0) for n, number in enumerate(links))
        return (length <= spare) & moved & distinct(frames), rest

    (lost, old_rest), (gained, new_rest) = front(old, new, taken), front(new, old, released)
    return lost & gained & (old_rest == new_rest)
