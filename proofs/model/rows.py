"""Reads an address space's list of regions out of its `State`. A row is named by its index."""

from collections.abc import Callable, Sequence
from itertools import permutations

from proofs.engine.logic import Bool, Word, every, some, word
from proofs.model.layout import LAYOUT, ROW_SIZE
from proofs.model.pool import PAGE, round_down

GAP, TEXT, DATA, GUARD, STACK, HEAP, SHARED_PAGE, PRIVATE_MAP, SHARED_MAP, FILE_MAP = range(10)
WRITABLE, USER = 2, 4
RIGHTS = USER | WRITABLE
# A row's attributes are a byte for its kind, a byte for its rights, and this.
READ_ONLY_FILE = 1 << 16
INDEX_BITS = 9


def attributes(kind: Word | int, rights: Word | int) -> Word:
    return word(rights) << 8 | kind


def rights_in(contents: Word) -> Word:
    return contents >> 8 & 0xFF


def is_any(kind: Word, *kinds: int) -> Bool:
    return some(kind == it for it in kinds)


def any_index() -> Word:
    return Word.unknown(INDEX_BITS).resize(32)


def key_of(offset: Word) -> Word:
    """Where the word at an offset of the `State` is kept: a row takes 16 bytes there, not 12. The
    count is the last word of row -1."""
    number = ((offset - (LAYOUT.rows_at - ROW_SIZE)) // 4).cut(0, 10).resize(32)
    row = number * 683 >> 11  # a third of it
    return row << 4 | (number - row * 2 - row & 3) * 4


def offset_of(key: Word) -> Word:
    row = key >> 4
    return row * 8 + row * 4 + (key & 12) + (LAYOUT.rows_at - ROW_SIZE) & PAGE - 4


class Rows:
    def __init__(self, word_at: Callable[[Word, Word], Word], user_top: int) -> None:
        """`word_at` is given a word's offset, and its key."""
        self._word_at, self._top = word_at, user_top
        self.count = word_at(word(LAYOUT.count_at), key_of(word(LAYOUT.count_at)))

    def _column(self, index: Word, number: int) -> Word:
        key = (index & (1 << INDEX_BITS) - 1) + 1 << 4 | 4 * number
        return self._word_at(offset_of(key), key)

    def end(self, index: Word) -> Word:
        return self._column(index, 0)

    def start(self, index: Word) -> Word:
        return (index == 0).choose(PAGE, self.end(index - 1))

    def contents(self, index: Word) -> Word:
        return self._column(index, 1)

    def file(self, index: Word) -> Word:
        return self._column(index, 2)

    def holds(self, index: Word, address: Word) -> Bool:
        is_above = (index == 0) | (self.end(index - 1) <= address)
        return (index < self.count) & is_above & (address < self.end(index))

    @property
    def is_complete(self) -> Bool:
        """The last row ends at the top of user space."""
        return self.count.between(1, LAYOUT.capacity + 1) & (self.end(self.count - 1) == self._top)

    def is_in_order(self, index: Word) -> Bool:
        start, end = self.start(index), self.end(index)
        return (index < self.count).implies(
            start.between(PAGE, end)
            & (end <= self._top)
            & every(bound == round_down(bound) for bound in (start, end))
        )

    def are_sorted(self, indices: Sequence[Word]) -> Bool:
        """This follows if every row is in order."""
        return every(
            ((low < high) & (high < self.count)).implies(self.end(low) <= self.start(high))
            for low, high in permutations(indices, 2)
        )

    def is_unlike_the_next(self, index: Word) -> Bool:
        above = index + 1
        is_alike = self.contents(index) == self.contents(above)
        return (above < self.count).implies(~is_alike | (self.file(index) != self.file(above)))
