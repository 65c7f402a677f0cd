"""Asks Bitwuzla whether a condition can hold, given the facts that have been assumed."""

import os
from collections.abc import Callable, Sequence

from bitwuzla import Bitwuzla, Kind, Option, Options, Result, Term

from proofs.engine.logic import FALSE, TERMS, TRUE, Bool, Word

# Most questions are easy, and come by the hundred. CaDiCaL takes its options from the environment.
os.environ |= dict.fromkeys(
    ("CADICAL_LUCKY", "CADICAL_REPHASE", "CADICAL_STABILIZE", "CADICAL_WALK"), "0"
)
os.environ["CADICAL_REVERSE"] = "1"


class UndecidedError(Exception):
    """The proof cannot go on. That is a failure, like a counterexample."""


class Solver:
    def __init__(self) -> None:
        options = Options()
        options.set(Option.PRODUCE_MODELS, True)
        self._bitwuzla = Bitwuzla(TERMS, options)
        self._unsent: list[Bool] = []
        self._has_example = False

    def assume(self, fact: Bool) -> None:
        # Sending a fact would discard the last example, which may still be in use.
        if fact is not TRUE:
            self._unsent.append(fact)

    def possible(self, *conditions: Bool) -> bool:
        """Whether all can hold at once. If so, `value` and `holds` describe an example."""
        if any(condition is FALSE for condition in conditions):
            return False
        while self._unsent:
            self._bitwuzla.assert_formula(self._unsent.pop().term)
        result = self._bitwuzla.check_sat(*(condition.term for condition in conditions))
        if result == Result.UNKNOWN:
            raise UndecidedError("the solver gave up")
        self._has_example = bool(result == Result.SAT)
        return self._has_example

    def value(self, number: Word) -> int:
        if number.value is not None:
            return number.value
        return int(self._bitwuzla.get_value(number.term).value(10))

    def holds(self, condition: Bool) -> bool:
        return bool(self._bitwuzla.get_value(condition.term).is_true())

    def may_be_possible(self, condition: Bool) -> bool:
        """It may say yes wrongly, to save work."""
        return (self._has_example and self.holds(condition)) or self.possible(condition)

    def sift(self, groups: Sequence[Sequence[Bool]]) -> list[list[int]]:
        """Each group is a list of failures. Gives the positions that are left in each, once those
        that can happen have been dropped from its front."""
        left = [list(range(len(group))) for group in groups]
        for number, group in enumerate(groups):
            while left[number] and self.possible(group[left[number][0]]):
                for later in range(number, len(groups)):
                    left[later] = [n for n in left[later] if not self.holds(groups[later][n])]
        return left

    def same_as(self, number: Word, given: Bool, others: Sequence[Word]) -> Word:
        """The last of the others that is surely equal to a number, or else that number."""
        if number.value is not None or any(map(number.same, others)):
            return number
        (equal,) = self.sift([[given & (number != it) for it in reversed(others)]])
        return others[-1 - equal[0]] if equal else number

    def recognise(self, number: Word, names: Sequence[Word]) -> None:
        """Proves of each step towards a number that it is one of the names, if it is. The
        solver is far slower to find two such facts at once than one after the other."""
        steps: dict[int, Word] = {}

        def visit(term: Term) -> None:
            if term.id() not in steps and term.kind() != Kind.APPLY and term.sort().is_bv():
                for part in term.children():
                    visit(part)
                steps[term.id()] = Word(term, term.sort().bv_size())

        visit(number.term)
        left = [it == name for it in steps.values() if it.width == 32 for name in names]
        while left:
            if self.possible(~left[0]):
                left = [it for it in left if self.holds(it)]
            else:
                self.assume(left.pop(0))

    def span(self, number: Word, given: Bool, limits: range) -> range:
        """From the least to the greatest value within `limits` that `number` can have."""
        if number.value is not None:
            return range(number.value, number.value + (number.value in limits))
        given &= number.between(limits.start, limits.stop)
        if not self.possible(given):
            return range(0)
        least = most = self.value(number)
        while self.possible(given, ~number.between(least, most + 1)):
            least, most = min(least, self.value(number)), max(most, self.value(number))
        return range(least, most + 1)


class UnknownFunction:
    """Gives an unknown word for each argument, and equal words for equal arguments.

    `describe` is called with each new argument and its result, and can assume facts about them.
    That is how a fact about every argument reaches the solver.
    """

    def __init__(
        self,
        describe: Callable[[Word, Word], None] | None = None,
        width: int = 32,
        argument_width: int = 32,
    ) -> None:
        sort = TERMS.mk_fun_sort([TERMS.mk_bv_sort(argument_width)], TERMS.mk_bv_sort(width))
        self._function, self._describe, self._width = TERMS.mk_const(sort), describe, width
        self.uses: dict[int, tuple[Word, Word]] = {}

    def __call__(self, argument: Word) -> Word:
        if argument.key not in self.uses:
            term = TERMS.mk_term(Kind.APPLY, [self._function, argument.term])
            self.uses[argument.key] = argument, Word(term, self._width).resize(32)
            if self._describe:
                self._describe(*self.uses[argument.key])
        return self.uses[argument.key][1]

    @property
    def arguments(self) -> list[Word]:
        return [argument for argument, _ in self.uses.values()]
