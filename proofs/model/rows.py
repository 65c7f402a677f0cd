"""Reads an address space's list of regions out of a machine state.

A row is named by its index. A statement about every row is made about those in `considered`: the
rows of the pages that a call works on, and any others that the theorem asks for.
"""

from proofs.engine.logic import Bool, Word, word
from proofs.engine.solver import Solver
from proofs.engine.state import State
from proofs.model.library import Library
from proofs.model.pool import PAGE

COUNT_AT, ROWS_AT, MOST_ROWS = 80, 84, 256

# The bits of a row's contents. The first four are an entry's too.
WRITABLE, USER, PRIVATE, FILE, SEALED, KIND = 2, 4, 0x200, 0x400, 8, 0xF0
RIGHTS = USER | WRITABLE
TEXT, DATA, GUARD, STACK, HEAP = 0, 0x10 | PRIVATE, 0x20, 0x30 | PRIVATE, 0x40 | PRIVATE
SHARED_PAGE, PRIVATE_MAP, SHARED_MAP, FILE_MAP, GAP = 0x50, 0x60 | PRIVATE, 0x70, 0x80 | FILE, 0xF0


def any_index() -> Word:
    return Word.unknown(8).resize(32)


class Rows:
    def __init__(self, library: Library, solver: Solver, state: State, record: Word) -> None:
        self.library, self.solver, self._ram, self._record = library, solver, state.ram, record
        self.count = self.word_at(word(COUNT_AT))
        self.considered: list[Word] = []
        self.pages: dict[int, tuple[Word, Word]] = {}
        """Each page whose row has been asked for, with that row."""

    def word_at(self, offset: Word) -> Word:
        return self._ram.load((self._record | offset) + self.library.kernel_base)

    def _column(self, index: Word, number: int) -> Word:
        index &= MOST_ROWS - 1
        return self.word_at(index * 8 + index * 4 + (ROWS_AT + 4 * number) & PAGE - 4)

    def end(self, index: Word) -> Word:
        return self._column(index, 0)

    def start(self, index: Word) -> Word:
        return (index == 0).choose(PAGE, self.end(index - 1))

    def contents(self, index: Word) -> Word:
        return self._column(index, 1)

    def file(self, index: Word) -> Word:
        return self._column(index, 2)

    def kind(self, index: Word) -> Word:
        return self.contents(index) & (KIND | PRIVATE | FILE)

    def reaches(self, address: Word) -> Bool:
        """The last row ends above this address, and so some row holds it."""
        return self.count.between(1, MOST_ROWS + 1) & (self.end(self.count - 1) > address)

    def holds(self, index: Word, address: Word) -> Bool:
        is_above = (index == 0) | (self.end(index - 1) <= address)
        return (index < self.count) & is_above & (address < self.end(index))

    def of(self, page: Word) -> Word:
        """A row that holds a page. There is only one if the list is in order."""
        if page.key not in self.pages:
            index = any_index()
            self.solver.assume(self.reaches(page).implies(self.holds(index, page)))
            self.pages[page.key] = page, index
        return self.pages[page.key][1]

    def is_short(self, most: int = 12) -> Bool:
        """It has few rows, all in order. Only on such an example can a real search run."""
        ordered = self.count <= most
        for n in range(1, most):
            ordered &= (self.count > n).implies(self.end(word(n - 1)) < self.end(word(n)))
        return ordered
