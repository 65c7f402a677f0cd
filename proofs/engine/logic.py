"""Truth values and machine words that may be unknown, written with Python's own operators.

Each wraps a term of the Bitwuzla solver. Whatever is known already is worked out here, so that
running code on known values builds no terms.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

from bitwuzla import Kind, Term, TermManager

MOST_LEAVES, MOST_PAIRS = 16, 32
TERMS = TermManager()
# Code, statics and the stack are placed here, far from RAM, so that their addresses stand out.
ANCHORED = range(0xD000_0000, 0xD100_0000)


def _term(kind: Kind, *parts: Bool | Word, indices: Iterable[int] = ()) -> Term:
    return TERMS.mk_term(kind, [part.term for part in parts], list(indices))


class Bool:
    """A condition. `&`, `|` and `~` are and, or and not."""

    __slots__ = ("halves", "opposite", "term")

    def __init__(self, term: Term, opposite: Bool | None = None) -> None:
        self.term = term
        self.opposite = opposite
        self.halves: tuple[Bool, Bool] | None = None

    @staticmethod
    def unknown() -> Bool:
        return Bool(TERMS.mk_const(TERMS.mk_bool_sort()))

    def __bool__(self) -> bool:
        raise TypeError("a condition may be unknown: use &, | and ~, or ask the solver")

    def __invert__(self) -> Bool:
        if self.opposite is None:
            self.opposite = Bool(_term(Kind.NOT, self), self)
        return self.opposite

    def __and__(self, other: Bool) -> Bool:
        if self is FALSE or other is TRUE or self is other:
            return self
        if self is TRUE or other is FALSE:
            return other
        both = Bool(_term(Kind.AND, self, other))
        both.halves = self, other
        return both

    def __or__(self, other: Bool) -> Bool:
        return ~(~self & ~other)

    @property
    def parts(self) -> list[Bool]:
        """The conditions that this is the `&` of. They are quicker to prove one at a time."""
        return [part for half in self.halves for part in half.parts] if self.halves else [self]

    def implies(self, other: Bool) -> Bool:
        return ~(self & ~other)

    def iff(self, other: Bool) -> Bool:
        return self.implies(other) & other.implies(self)

    def choose(self, then: Word | int, otherwise: Word | int) -> Word:
        """`then` if this holds, else `otherwise`."""
        width = next((w.width for w in (then, otherwise) if isinstance(w, Word)), 32)
        a, b = word(then, width), word(otherwise, width)
        if self is FALSE:
            return b
        if self is TRUE or a.same(b):
            return a
        if a.truth is not None and b.truth is not None:
            return (self & a.truth | ~self & b.truth).number(width)
        known = a.known & b.known & ~(a.bits ^ b.bits)
        result = Word(_term(Kind.ITE, self, a, b), width, known, a.bits, a.anchor or b.anchor)
        if a.leaves + b.leaves <= MOST_LEAVES:
            result.choice, result.leaves = (self, a, b), a.leaves + b.leaves
        return result

    def number(self, width: int = 32) -> Word:
        """1 if this holds, else 0."""
        if self is TRUE or self is FALSE:
            return word(self is TRUE, width)
        result = Word(_term(Kind.ITE, self, word(1, width), word(0, width)), width, known=~1)
        result.truth = self
        return result


TRUE = Bool(TERMS.mk_true())
FALSE = TRUE.opposite = Bool(TERMS.mk_false(), TRUE)


def truth(value: bool) -> Bool:
    return TRUE if value else FALSE


def every(conditions: Iterable[Bool]) -> Bool:
    return reduce(Bool.__and__, conditions, TRUE)


def some(conditions: Iterable[Bool]) -> Bool:
    return reduce(Bool.__or__, conditions, FALSE)


class Word:
    """An unsigned number that wraps at `width` bits.

    The bits in the mask `known` have the values in `bits`. `truth` is set if the word is just 0 or
    1, `sum` if it is another word plus a constant, and `choice` if it is one of a few `leaves`.
    `anchor` is the address in `ANCHORED` that the word was computed from, or 0: it is only a guess
    at where a pointer leads, and the executor checks it.
    """

    __slots__ = (
        "_term",
        "anchor",
        "bits",
        "choice",
        "known",
        "leaves",
        "mask",
        "sum",
        "truth",
        "value",
        "width",
    )

    def __init__(
        self, term: Term | None, width: int, known: int = 0, bits: int = 0, anchor: int = 0
    ) -> None:
        self.width = width
        self.mask = (1 << width) - 1
        self.known = known & self.mask
        self.bits = bits & self.known
        self.value = self.bits if self.known == self.mask else None
        self._term = term if self.value is None else None
        self.truth = truth(self.value == 1) if self.value in (0, 1) else None
        self.choice: tuple[Bool, Word, Word] | None = None
        self.leaves = 1
        self.sum: tuple[Word, int] | None = None
        self.anchor = anchor if self.value is None else self.bits * (self.bits in ANCHORED)

    @staticmethod
    def unknown(width: int = 32) -> Word:
        return Word(TERMS.mk_const(TERMS.mk_bv_sort(width)), width)

    def forgotten(self) -> Word:
        """An unknown word, which may be a pointer into the same place as this."""
        result = Word.unknown(self.width)
        result.anchor = self.anchor
        return result

    @property
    def term(self) -> Term:
        if self._term is None:
            self._term = TERMS.mk_bv_value(TERMS.mk_bv_sort(self.width), self.bits)
        return self._term

    @property
    def most(self) -> int:
        """The largest value that the known bits leave possible. `bits` is the smallest."""
        return self.bits | self.mask & ~self.known

    @property
    def key(self) -> int:
        """Equal for two words of one width just when they are written in the same way."""
        return self.value if self.value is not None else -1 - int(self.term.id())

    def same(self, other: Word) -> bool:
        return self is other or self.key == other.key

    def surely_multiple_of(self, power_of_two: int) -> bool:
        return self.most % power_of_two == 0

    def _apply(self, kind: Kind, other: Word, known: int, bits: int, anchor: int = 0) -> Word:
        term = None if known & self.mask == self.mask else _term(kind, self, other)
        return Word(term, self.width, known, bits, anchor)

    def _split(self) -> tuple[Word, int]:
        """As a word plus a constant. With constants kept outermost, equal offsets cancel."""
        return self.sum or ((self, 0) if self.value is None else (word(0, self.width), self.value))

    def _plus(self, other: Word) -> Word:
        if other.value == 0 or self.value == 0:
            return self if other.value == 0 else other
        # A bit of the sum is known if both inputs' are, and the extreme sums agree on it.
        least, most = self.bits + other.bits, self.most + other.most
        known = self.known & other.known & ~(least ^ most)
        pointer, offset = (self, other) if self.anchor else (other, self)
        anchor = pointer.anchor and (pointer.anchor + (offset.value or 0)) & self.mask
        return self._apply(Kind.BV_ADD, other, known, least, anchor)

    def __add__(self, operand: Word | int) -> Word:
        other = word(operand, self.width)
        if self.value is not None and other.value is not None:
            return word(self.value + other.value, self.width)
        (a, a_offset), (b, b_offset) = self._split(), other._split()
        base, offset = a._plus(b), (a_offset + b_offset) & self.mask
        result = base._plus(word(offset, self.width))
        if offset:
            result.sum = base, offset
        return result

    def __sub__(self, operand: Word | int) -> Word:
        (a, a_offset), (b, b_offset) = self._split(), word(operand, self.width)._split()
        if a.same(b):
            a = word(0, self.width)
        elif b.value is None:
            least, most = a.bits - b.most, a.most - b.bits
            known = a.known & b.known & ~(least ^ most)
            a = a._apply(Kind.BV_SUB, b, known, least, 0 if b.anchor else a.anchor)
        return a + (a_offset - b_offset)

    def __mul__(self, operand: Word | int) -> Word:
        other = word(operand, self.width)
        if other.value is not None and other.value.bit_count() == 1:
            return self << other.value.bit_length() - 1
        if self.value is not None and other.value is not None:
            return word(self.value * other.value, self.width)
        if self.key > other.key:
            return other * self  # the solver is slow to see that multiplication commutes
        zeros = (self.most & -self.most) * (other.most & -other.most) - 1
        return self._apply(Kind.BV_MUL, other, zeros, 0)

    def __and__(self, operand: Word | int) -> Word:
        other = word(operand, self.width)
        if self.same(other) or self.most & ~other.bits == 0:
            return self
        if self.truth is not None and other.truth is not None:
            return (self.truth & other.truth).number(self.width)
        unit = -other.bits & self.mask
        if self.sum and other.value and unit.bit_count() == 1:
            base, offset = self.sum
            if base.surely_multiple_of(unit):
                return base + (offset & other.value)
        ones = self.bits & other.bits
        return self._apply(Kind.BV_AND, other, ones | ~(self.most & other.most), ones)

    def __or__(self, operand: Word | int) -> Word:
        other = word(operand, self.width)
        if other.value == 0 or self.value == 0:
            return self if other.value == 0 else other
        if self.truth is not None and other.truth is not None:
            return (self.truth | other.truth).number(self.width)
        ones = self.bits | other.bits
        known = ones | ~(self.most | other.most)
        return self._apply(Kind.BV_OR, other, known, ones, self.anchor or other.anchor)

    def __xor__(self, operand: Word | int) -> Word:
        other = word(operand, self.width)
        if self.same(other):
            return word(0, self.width)
        if self.truth is not None and other.truth is not None:
            return (~self.truth.iff(other.truth)).number(self.width)
        return self._apply(Kind.BV_XOR, other, self.known & other.known, self.bits ^ other.bits)

    def __invert__(self) -> Word:
        return self ^ self.mask

    def __lshift__(self, operand: Word | int) -> Word:
        count = word(operand, self.width)
        if count.value is None:
            return self._apply(Kind.BV_SHL, count, 0, 0)
        by = min(count.value, self.width)
        return self._apply(Kind.BV_SHL, count, ~(~self.known << by), self.bits << by)

    def __rshift__(self, operand: Word | int) -> Word:
        count = word(operand, self.width)
        if count.value is None:
            return self._apply(Kind.BV_SHR, count, 0, 0)
        by = count.value
        return self._apply(Kind.BV_SHR, count, ~((self.mask ^ self.known) >> by), self.bits >> by)

    def __floordiv__(self, operand: Word | int) -> Word:
        other = word(operand, self.width)
        if other.value is not None and other.value.bit_count() == 1:
            return self >> other.value.bit_length() - 1
        if self.value is not None and other.value:
            return word(self.value // other.value, self.width)
        return self._apply(Kind.BV_UDIV, other, 0, 0)

    def __eq__(self, operand: Word | int) -> Bool:  # type: ignore[override]
        other = word(operand, self.width)
        if self.known & other.known & (self.bits ^ other.bits):
            return FALSE
        if self.truth is not None and other.truth is not None:
            return self.truth.iff(other.truth)
        (a, a_offset), (b, b_offset) = self._split(), other._split()
        if a.same(b):
            return truth(a_offset == b_offset)
        # The same leaves meet again and again. This way the solver learns of each pair once.
        chosen, rest = (self, other) if self.choice else (other, self)
        if chosen.choice and self.leaves * other.leaves <= MOST_PAIRS:
            c, then, otherwise = chosen.choice
            return c & (then == rest) | ~c & (otherwise == rest)
        if a_offset and b_offset:
            return a + (a_offset - b_offset) == b if b.value is None else a == b_offset - a_offset
        return Bool(_term(Kind.EQUAL, self, other))

    def __ne__(self, operand: Word | int) -> Bool:  # type: ignore[override]
        return ~(self == operand)

    def __lt__(self, operand: Word | int) -> Bool:
        other = word(operand, self.width)
        if self.most < other.bits or self.bits >= other.most:
            return truth(self.most < other.bits)
        if self.choice:
            c, a, b = self.choice
            return c & (a < other) | ~c & (b < other)
        if other.choice:
            c, a, b = other.choice
            return c & (self < a) | ~c & (self < b)
        if self.same(other):
            return FALSE
        return Bool(_term(Kind.BV_ULT, self, other))

    def __ge__(self, operand: Word | int) -> Bool:
        return ~(self < operand)

    def __gt__(self, operand: Word | int) -> Bool:
        return word(operand, self.width) < self

    def __le__(self, operand: Word | int) -> Bool:
        return ~(self > operand)

    def between(self, start: Word | int, end: Word | int) -> Bool:
        """From `start` up to, but not including, `end`."""
        return (self >= start) & (self < end)

    def has(self, flags: int) -> Bool:
        return self & flags == flags

    @property
    def negative(self) -> Bool:
        return self.has(1 << self.width - 1)

    def cut(self, low: int, width: int) -> Word:
        """`width` bits, from bit `low` up."""
        if width == self.width:
            return self
        if low == 0 and self.truth is not None:
            return self.truth.number(width)
        term = None
        if self.value is None:
            term = _term(Kind.BV_EXTRACT, self, indices=[low + width - 1, low])
        return Word(term, width, self.known >> low, self.bits >> low)

    def resize(self, width: int) -> Word:
        """Cut short, or padded with zeros."""
        if width <= self.width:
            return self.cut(0, width)
        if self.truth is not None:
            return self.truth.number(width)
        term = None
        if self.value is None:
            term = _term(Kind.BV_ZERO_EXTEND, self, indices=[width - self.width])
        return Word(term, width, self.known | ~self.mask, self.bits)

    def paste(self, low: int, part: Word) -> Word:
        """With `part` in place of the bits from `low` up."""
        if part.width == self.width:
            return part
        return self & ~(part.mask << low) | part.resize(self.width) << low


def word(value: Word | int, width: int = 32) -> Word:
    return value if isinstance(value, Word) else Word(None, width, -1, value)


def total(numbers: Iterable[Word]) -> Word:
    return reduce(Word.__add__, numbers, word(0))


def count(conditions: Iterable[Bool]) -> Word:
    """How many of the conditions hold."""
    return total(condition.number() for condition in conditions)


def least(a: Word, b: Word | int) -> Word:
    return (a < b).choose(a, b)


def greatest(a: Word, b: Word | int) -> Word:
    return (a < b).choose(b, a)
