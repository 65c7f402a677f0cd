"""Asks Bitwuzla whether a condition can hold, given the facts that have been assumed."""

from collections.abc import Sequence

from bitwuzla import Bitwuzla, Kind, Option, Options, Result

from proofs.engine.logic import FALSE, TERMS, TRUE, Bool, Word, some


class UndecidedError(Exception):
    """The proof cannot go on. That is a failure, like a counterexample."""


class Solver:
    def __init__(self) -> None:
        options = Options()
        options.set(Option.PRODUCE_MODELS, True)
        self._bitwuzla = Bitwuzla(TERMS, options)
        self._unsent: list[Bool] = []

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
        return bool(result == Result.SAT)

    def value(self, number: Word) -> int:
        if number.value is not None:
            return number.value
        return int(self._bitwuzla.get_value(number.term).value(10))

    def holds(self, condition: Bool) -> bool:
        return bool(self._bitwuzla.get_value(condition.term).is_true())

    def surviving(self, failures: Sequence[Bool], trusted: Sequence[Bool] = ()) -> list[int]:
        """The positions of the failures that cannot happen. If `trusted` is given, the condition
        there at the position of each survivor is assumed meanwhile."""
        left = list(range(len(failures)))
        while self.possible(
            some(failures[n] for n in left), *(trusted[n] for n in left if trusted)
        ):
            left = [n for n in left if not self.holds(failures[n])]
        return left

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
    """Gives an unknown word for each argument, and equal words for equal arguments."""

    def __init__(self) -> None:
        words = TERMS.mk_bv_sort(32)
        self._function = TERMS.mk_const(TERMS.mk_fun_sort([words], words))
        self.uses: dict[int, tuple[Word, Word]] = {}

    def __call__(self, argument: Word) -> Word:
        if argument.key not in self.uses:
            result = Word(TERMS.mk_term(Kind.APPLY, [self._function, argument.term]), 32)
            self.uses[argument.key] = argument, result
        return self.uses[argument.key][1]
