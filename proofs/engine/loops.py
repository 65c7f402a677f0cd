"""Loops. A short one is run turn by turn. One that has hints is proved by induction.

Induction runs one turn from a state in which the progress is unknown. The hints say what memory
then holds. What the registers hold is found by guessing: each guess that can fail, on entry or
after the turn, is dropped until the rest hold each other up. A wrong guess can only lose a proof.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from proofs.engine.aside import aside
from proofs.engine.binary import Binary
from proofs.engine.decode import REGISTERS
from proofs.engine.executor import Site, Turn
from proofs.engine.flow import Loop
from proofs.engine.logic import FALSE, Bool, Word, every
from proofs.engine.processor import FLAGS, GENERAL, Processor
from proofs.engine.state import State, Variable
from proofs.engine.strides import Predictor, Stride, fitting

MOST_TURNS = 8
"""Where a loop that is run turn by turn is given up."""


class Hints(ABC):
    """What a theorem knows about a loop. It names no register."""

    loop: str
    """Its name in names.py."""
    unit = 1
    """Progress is a multiple of this."""
    is_regular_at_first = True
    """If not, its variables mean nothing until the second turn, so induction starts there."""

    @abstractmethod
    def start(self, entry: State) -> Word:
        """How far the work has come before the first turn."""

    @abstractmethod
    def advance(self, progress: Word, back: State) -> Word:
        """How far it has come after one more. It must grow, which proves that the loop ends."""

    @abstractmethod
    def guesses(self, state: State, progress: Word) -> list[Bool]:
        """Conditions that may hold at the loop's head."""

    def measures(self, progress: Word) -> list[Word]:
        """What a variable may be counting."""
        return [progress]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        """Gives `head` the memories that the loop changes. Returns hints for the loops inside."""
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        """Whatever `begin` assumed, to be proved on entry and after the turn."""
        return {}


@dataclass
class Shape:
    """What a loop changes, with the strides and the guesses that have not failed yet."""

    strides: dict[Variable, list[Stride]]
    guesses: list[int]
    same_low_byte: list[Variable] = field(default_factory=list)
    """Registers that keep a byte through the loop, while the rest of them changes."""
    goes_round: bool = True
    """A loop over page tables has one turn on a memory map with one table."""


Survey = dict[tuple[int, ...], Shape]
"""The shape of each loop, by the calls that lead to it and its head."""


class Induction(NamedTuple):
    hints: Hints
    head: State
    back: State
    progress: Word
    is_first_turn: Bool


class _Moment(NamedTuple):
    state: State
    progress: Word
    measures: list[Word]


@dataclass
class _Scope:
    """Loops take the hints that fit them in order, and the last serves for all the rest."""

    hints: Sequence[Hints]
    taken: dict[tuple[int, ...], Hints] = field(default_factory=dict)


class LearntError(Exception):
    """A guess about a loop has failed. The theorem must start again without it."""


def functions_around(binary: Binary, loop: Loop) -> set[str]:
    """The functions of the source that most of a loop's own instructions come from."""
    own = [loop.head, *(it for it in loop.body if isinstance(it, int))]
    votes = Counter(it for found in binary.sources(own) for it in dict(found))
    return {function for function, count in votes.items() if 2 * count > len(own)}


def held_somewhere(state: State, value: Word) -> list[Bool]:
    """For each register and each word of the stack frame, or each byte of them, the guess that it
    holds a value. That finds what is not a whole variable, or means something only at times."""
    frame = range(state["ESP"].bits, state["EBP"].bits, 4)
    words = [*(state[name] for name in GENERAL), *map(state.cells.cell, frame)]
    return [it.cut(low, value.width) == value for it in words for low in range(0, 32, value.width)]


def _same_low_byte(variable: Variable, one: State, other: State) -> Bool:
    return one.get(variable).cut(0, 8) == other.get(variable).cut(0, 8)


class Loops:
    def __init__(
        self,
        processor: Processor,
        survey: Survey,
        witnesses: Mapping[str, Word],
        functions: Mapping[str, str],
    ) -> None:
        """`witnesses` has an unknown address in each memory, and `functions` the function of the
        source that holds each loop."""
        self._functions = functions
        self._processor, self._solver = processor, processor.solver
        self._survey, self._witnesses = survey, witnesses
        self._scope, self._predict = _Scope([]), Predictor()
        self._is_probing = False
        self.inductions: list[Induction] = []

    def expect(self, hints: Sequence[Hints]) -> None:
        self._scope = _Scope(hints)

    def run(self, site: Site, entry: State, turn: Turn) -> None:
        name = (*site.calls, site.loop.head)
        if not (hints := self._hints_for(name, site)):
            self._unroll(entry, turn)
            return
        start = hints.start(entry)
        first = _Moment(entry, start, hints.measures(start))
        if not hints.is_regular_at_first:
            first = self._one_turn(hints, first, turn)
        if name not in self._survey:
            self._survey |= aside(lambda: {name: self._probe(hints, first, turn)} | self._survey)
        shape = self._survey[name]
        (self._induct if shape.goes_round else self._run_once)(hints, shape, first, turn)

    def _hints_for(self, name: tuple[int, ...], site: Site) -> Hints | None:
        scope = self._scope
        if scope.hints and name not in scope.taken:
            holders = functions_around(self._processor.binary, site.loop)
            fit = [it for it in scope.hints if self._functions[it.loop] in holders]
            if unused := [it for it in fit if it not in scope.taken.values()] or fit[::-1]:
                scope.taken[name] = unused[0]
        return scope.taken.get(name)

    def _unroll(self, state: State, turn: Turn) -> None:
        for _ in range(MOST_TURNS):
            back = turn(state)
            if not back or not self._solver.possible(back.reached):
                return
            state = back
        self._processor.forbid(state, "stays too long in a loop")

    def _turn(self, hints: Hints, inside: Sequence[Hints], head: _Moment, turn: Turn) -> _Moment:
        outer, self._scope = self._scope, _Scope(inside)
        back = turn(head.state) or head.state.where(FALSE)
        self._scope, onward = outer, hints.advance(head.progress, back)
        return _Moment(back, onward, hints.measures(onward))

    def _probe(self, hints: Hints, first: _Moment, turn: Turn) -> Shape:
        """Runs the first turn, to see what it changes."""
        self._is_probing, entry = True, first.state
        head = first._replace(state=entry.where(Bool.unknown()))
        back = self._turn(hints, hints.begin(head.state, head.progress), head, turn)
        guesses = list(range(len(hints.guesses(entry, first.progress))))
        shape = Shape({("register", REGISTERS[name]): [] for name in FLAGS}, guesses)
        shape.goes_round = self._solver.possible(back.state.reached)
        for it in back.state.changed_since(head.state):
            values = entry.get(it), back.state.get(it)
            if it not in shape.strides:
                found = fitting(self._solver, *values, first.measures, back.measures)
                shape.strides[it] = list(found) if shape.goes_round else []
        self._sift(hints, shape, first, back)
        unknown = (it for it, strides in shape.strides.items() if not strides)
        registers = [it for it in unknown if it[0] == "register" and entry.get(it).width == 32]
        changes = [
            [back.state.reached & ~_same_low_byte(it, entry, back.state)] for it in registers
        ]
        left = self._solver.sift(changes)
        shape.same_low_byte = [it for it, holds in zip(registers, left, strict=True) if holds]
        return shape

    def _one_turn(self, hints: Hints, first: _Moment, turn: Turn) -> _Moment:
        self._claim(hints, first)
        head = first._replace(state=first.state.where())
        return self._turn(hints, hints.begin(head.state, head.progress), head, turn)

    def _run_once(self, hints: Hints, shape: Shape, first: _Moment, turn: Turn) -> None:
        if self._solver.possible(self._one_turn(hints, first, turn).state.reached):
            shape.goes_round = True
            if not self._is_probing:
                raise LearntError

    def _induct(self, hints: Hints, shape: Shape, first: _Moment, turn: Turn) -> None:
        # A stride that is wrong from the start would take good guesses with it.
        if not self._is_probing and not self._sift(hints, shape, first, first):
            raise LearntError
        # What is assumed of the head depends on `entered`, so it cannot help to prove itself.
        entered, progress = Bool.unknown(), Word.unknown() & -hints.unit
        entry, head = first.state, first.state.where(entered)
        now = _Moment(head, progress, hints.measures(progress))
        for variable, strides in shape.strides.items():
            value = entry.get(variable)
            known = (self._predict(it, value, first.measures, now.measures) for it in strides)
            head.set(variable, next(known, value.forgotten()))
        for variable in shape.same_low_byte:
            head.set(variable, head.get(variable).paste(0, entry.get(variable).cut(0, 8)))
        is_first = every(head.get(it) == entry.get(it) for it in shape.strides)

        self._claim(hints, first)
        inside, guesses = hints.begin(head, progress), hints.guesses(head, progress)
        assumed = (progress >= first.progress) & every(guesses[n] for n in shape.guesses)
        self._solver.assume(entered.implies(assumed))
        back = self._turn(hints, inside, now, turn)
        self._claim(hints, back)
        self._processor.forbid(back.state, "may loop for ever", back.progress <= progress)
        for name, memory in entry.memories.items():
            if head.memories[name] is memory is not back.state.memories[name]:
                at = self._witnesses.get(name, Word.unknown() & ~3)
                old, new = (it.memories[name].word_at(at) for it in (head, back.state))
                self._processor.forbid(back.state, f"changes the {name} in a loop", old != new)

        missed = [it for it in back.state.changed_since(head) if it not in shape.strides]
        shape.strides |= {it: [] for it in missed}
        if not self._is_probing and (missed or not self._sift(hints, shape, first, back)):
            raise LearntError
        is_first &= progress == first.progress
        self.inductions.append(Induction(hints, head, back.state, progress, is_first))

    def _claim(self, hints: Hints, moment: _Moment) -> None:
        for text, holds in hints.claims(moment.state, moment.progress).items():
            self._processor.forbid(moment.state, f"breaks this in a loop: {text}", ~holds)

    def _sift(self, hints: Hints, shape: Shape, first: _Moment, back: _Moment) -> bool:
        """Drops each guess that can fail, and says whether none could. A probe drops strides until
        each variable's first one holds. An induction has assumed the first, and tries no more."""
        tried = {it: each if self._is_probing else each[:1] for it, each in shape.strides.items()}

        def failures(moment: _Moment) -> list[list[Bool]]:
            state, guesses = moment.state, hints.guesses(moment.state, moment.progress)
            groups = [[guesses[n]] for n in shape.guesses]
            for variable, strides in tried.items():
                given = first.state.get(variable), first.measures, moment.measures
                groups.append([state.get(variable) == self._predict(it, *given) for it in strides])
            groups += [[_same_low_byte(it, first.state, state)] for it in shape.same_low_byte]
            return [[state.reached & ~holds for holds in group] for group in groups]

        pairs = zip(failures(first), failures(back), strict=True)
        groups = [list(map(Bool.__or__, *pair)) for pair in pairs]
        left = self._solver.sift(groups)
        kept = iter(left)
        shape.guesses = [n for n in shape.guesses if next(kept)]
        for variable, strides in tried.items():
            untried = shape.strides[variable][len(strides) :]
            shape.strides[variable] = [strides[n] for n in next(kept)] + untried
        shape.same_low_byte = [it for it in shape.same_low_byte if next(kept)]
        return list(map(len, groups)) == list(map(len, left))
