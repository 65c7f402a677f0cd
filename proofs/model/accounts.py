"""The books: a call must change each count by exactly what it did to the page tables."""

from collections.abc import Sequence
from typing import NamedTuple

from proofs.engine.logic import TRUE, Bool, Word, count, total
from proofs.model.invariants import Items, count_pdes, holdings, once, own_frames
from proofs.model.pool import Pool
from proofs.model.space import RESERVED, TABLE, Space

SCRATCH_FRAMES = 4
"""What a space that overcommits is reserved for itself."""


class Counts(NamedTuple):
    accounted_pages: Word
    tables: Word
    reservations: Word

    @staticmethod
    def of(space: Space) -> "Counts":
        return Counts(space.accounted_pages, space.field("tables"), space.pool.reserved)


class Books:
    """The pool, and the spaces that a call works on, at one moment."""

    def __init__(self, pool: Pool, spaces: Sequence[Space], pages: Sequence[Word]) -> None:
        self.pool, self.spaces, self.pages = pool, spaces, pages
        self.own: Items = [(TRUE, frame) for space in spaces for frame in own_frames(space)]
        self.held: Items = [*self.own, *(it for space in spaces for it in holdings(space, pages))]

    def references(self, frame: Word) -> Word:
        return count(counts & (held == frame) for counts, held in self.held)

    def total(self, field: str) -> Word:
        return total(space.field(field) for space in self.spaces)

    def pdes(self, *kinds: int) -> Word:
        return total(count_pdes(space, self.pages, *kinds) for space in self.spaces)

    def common_but_free_in(self, pool: Pool) -> Word:
        """How many frames of text and shared pages at this moment are free at another."""
        frames = (
            (space.holds_common_frame(page), space.frame(page))
            for space in self.spaces
            for page in self.pages
        )
        return count(once((counts & pool.is_free(frame), frame) for counts, frame in frames))


def balance(
    before: Books, after: Books, overcommits: Bool, reserved_at_once: Word | int
) -> dict[str, Bool]:
    """For a call that changes no other pages or PDEs than those in the books. A space that
    overcommits may have been reserved some frames at once, which the call then uses."""
    old, new = before.pool, after.pool
    common = after.common_but_free_in(old) - before.common_but_free_in(new)
    tables = after.pdes(RESERVED, TABLE) - before.pdes(RESERVED, TABLE)
    # An accounted page costs a frame or else a reservation, and so does a table.
    small_change = tables + common + (len(after.own) - len(before.own))
    cost = (after.total("accounted_pages") - before.total("accounted_pages")) + small_change
    scratch = SCRATCH_FRAMES * (len(after.spaces) - len(before.spaces))
    reserved_tables = after.pdes(RESERVED) - before.pdes(RESERVED) + scratch
    return {
        "the count of reservations is exact": overcommits | (new.available == old.available - cost),
        "with overcommit, the count of reservations is exact": overcommits.implies(
            new.reserved == old.reserved + reserved_tables - reserved_at_once
        ),
        "the count of tables is exact": after.total("tables") == before.total("tables") + tables,
    }


def counts_references(before: Books, after: Books, frame: Word, aliases: Word | int) -> Bool:
    """The books must have every changed page or table that uses the frame, unless it is the page
    cache's: `aliases` is how many more of the other pages then map it."""
    old, new = before.pool, after.pool
    had, has = before.references(frame), after.references(frame) + aliases
    moved = (
        (old.is_free(frame) | old.is_held(frame))
        & (new.is_free(frame) | new.is_held(frame))
        & (new.references(frame) == old.references(frame) + (has - had))
    )
    return (had == has).implies(new.descriptor(frame) == old.descriptor(frame)) & (
        had != has
    ).implies(moved)
