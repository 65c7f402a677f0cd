"""Loops. A short one is run turn by turn. A long one is proved by induction.

Induction runs one turn from a state in which all that the loop changes is unknown. What is still
known there is an invariant, found by guessing: each guess that can fail, on entry or after the
turn, is dropped until the rest hold each other up. A wrong guess can only lose a proof.

The first run of a theorem is a survey. It stops each long loop early, and notes what that changes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

from proofs.engine.decode import REGISTERS
from proofs.engine.executor import LoopName, Turn
from proofs.engine.logic import FALSE, TRUE, Bool, Word, word
from proofs.engine.processor import FLAGS, Processor
from proofs.engine.state import State, Variable

SHORT = 5
"""Enough turns to go through the shared pages."""
MOST_TURNS, MOST_INNER_TURNS = 8, 80
"""Where a loop that is run turn by turn is given up: alone, and within a long loop."""
STEPS = (1, -1, 4, -4, 12, -12, 4096, -4096, 0)


class Hints(ABC):
    """What a theorem knows about the long loops in its function. It names no register."""

    writing = False
    """Whether a loop that writes to RAM is a long one."""

    @abstractmethod
    def start(self) -> Word:
        """How far the work has come before the first turn."""

    @abstractmethod
    def advance(self, progress: Word, head: State, back: State) -> Word:
        """How far it has come after one more. It must grow, which proves that the loop ends."""

    def limit(self, progress: Word) -> Bool:
        """A condition that must hold at a loop's head."""
        return TRUE

    @abstractmethod
    def guesses(self, state: State, progress: Word, *, writes: bool) -> list[Bool]:
        """Conditions that may hold there."""

    @abstractmethod
    def begin(self, entry: State, head: State, progress: Word, *, writes: bool) -> None:
        """Called before the turn. If the loop writes to RAM, this makes RAM unknown in `head`."""


class Stride(NamedTuple):
    """A variable is `step * progress` plus an offset."""

    step: int
    offset: int | None = None
    """Given if it is the same in every run."""

    def offset_of(self, value: Word, progress: Word) -> Word:
        return value - self._distance(progress, value.width)

    def predict(self, first: Word, start: Word, progress: Word) -> Word:
        offset = self.offset_of(first, start) if self.offset is None else self.offset
        return self._distance(progress, first.width) + offset

    def _distance(self, progress: Word, width: int) -> Word:
        distance = (progress * abs(self.step)).resize(width)
        return distance if self.step >= 0 else word(0, width) - distance


@dataclass
class Shape:
    """What a long loop changes, and how, if that is regular."""

    strides: dict[Variable, Stride | None]
    writes: bool


@dataclass
class Survey:
    """What earlier runs of a theorem have found. A run that adds to it has proved nothing."""

    peeled: int = 0
    """How many turns the compiler is taken to have moved out of a loop that only reads."""
    long: dict[LoopName, Shape] = field(default_factory=dict)
    turns: dict[LoopName, int] = field(default_factory=dict)


class _Moment(NamedTuple):
    state: State
    progress: Word


def _writes(before: State, after: State) -> bool:
    return after.ram is not before.ram or after.table is not before.table


class Loops:
    def __init__(self, processor: Processor, survey: Survey, hints: Hints | None) -> None:
        self._processor, self._solver = processor, processor.solver
        self._survey, self._hints = survey, hints
        self._inducting = self._in_turn = False
        self.backs: list[State] = []
        """For each loop that writes, the state after its turn. The theorem must prove of that
        whatever `Hints.begin` assumed."""
        self.complete = True
        """Whether every path has been followed."""

    def run(self, name: LoopName, entry: State, turn: Turn) -> None:
        if self._inducting:
            # The solver cannot yet tell how often an inner loop turns, but the survey could.
            self._repeat(entry, turn, self._survey.turns.get(name, 1))
        elif self._hints and name in self._survey.long:
            self._induct(self._hints, self._survey.long[name], entry, turn)
        else:
            self._unroll(name, entry, turn)

    def _repeat(self, entry: State, turn: Turn, turns: int) -> None:
        state: State | None = entry
        for _ in range(turns):
            state = state and turn(state)
        if state:
            self._processor.forbid(state, "stays too long in a loop")

    def _unroll(self, name: LoopName, entry: State, turn: Turn) -> None:
        state, nested, turns = entry, self._in_turn, 1
        hints, self._in_turn = None if nested else self._hints, True
        most = MOST_INNER_TURNS if nested and self._hints else MOST_TURNS
        progress = hints.start() if hints else word(0)
        while (back := turn(state)) and self._goes_on(back, turns):
            if hints:
                progress = hints.advance(progress, state, back)
                if turns == SHORT or (hints.writing and _writes(state, back)):
                    writes = _writes(entry, back)
                    ahead = 0 if writes else self._survey.peeled
                    strides = self._find_strides(
                        entry, hints.start() + ahead, back, progress + ahead
                    )
                    self._survey.long[name] = Shape(strides, writes)
                    self.complete = False
                    break
            if turns == most or not back.changed_since(state):
                self._repeat(back, turn, 0)
                break
            state, turns = back, turns + 1
        self._in_turn = nested
        self._survey.turns[name] = max(turns, self._survey.turns.get(name, 0))

    def _goes_on(self, back: State, turns: int) -> bool:
        """After a few turns this may say yes wrongly, to save asking the solver each time."""
        return (turns > SHORT and turns % 8 != 0) or self._solver.possible(back.reached)

    def _find_strides(
        self, entry: State, start: Word, back: State, progress: Word
    ) -> dict[Variable, Stride | None]:
        """Reads strides off the example that the solver has just found, and keeps the true ones."""
        value, changed = self._solver.value, back.changed_since(entry)
        tried: list[tuple[Variable, Stride]] = []
        for variable in changed:
            first, now = entry.get(variable), back.get(variable)
            for step in STEPS:
                offset = value(Stride(step).offset_of(first, start))
                if offset == value(Stride(step).offset_of(now, progress)):
                    tried += [(variable, Stride(step)), (variable, Stride(step, offset))]

        def fails(variable: Variable, stride: Stride) -> Bool:
            first, now = entry.get(variable), back.get(variable)
            wrong = (first != stride.predict(first, start, start)) | (
                now != stride.predict(first, start, progress)
            )
            return back.reached & wrong

        kept = self._solver.surviving([fails(*it) for it in tried])
        flags: list[Variable] = [("register", REGISTERS[name]) for name in FLAGS]
        return {**dict.fromkeys(flags + changed), **dict(tried[n] for n in kept)}

    def _induct(self, hints: Hints, shape: Shape, entry: State, turn: Turn) -> None:
        # What is assumed of the head depends on `entered`, so it cannot help to prove itself.
        entered, progress = Bool.unknown(), Word.unknown()
        start = hints.start() + (0 if shape.writes else self._survey.peeled)
        head = entry.where(entered)
        head.forget_dead_stack()
        for variable, stride in shape.strides.items():
            first = entry.get(variable)
            head.set(
                variable, stride.predict(first, start, progress) if stride else first.forgotten()
            )
        self._solver.assume(entered.implies(hints.limit(progress)))
        hints.begin(entry, head, progress, writes=shape.writes)
        if head.reached is FALSE:
            return

        self._inducting = True
        back = turn(head) or head.where(FALSE)
        self._inducting = False
        onward = hints.advance(progress, head, back)
        self._processor.forbid(back, "may loop for ever", onward <= progress)
        self._processor.forbid(entry, "starts a loop past its limit", ~hints.limit(start))
        self._processor.forbid(back, "loops past its limit", ~hints.limit(onward))
        if shape.writes:
            self.backs.append(back)

        missed = [it for it in back.changed_since(head) if it not in shape.strides]
        if missed or _writes(head, back) > shape.writes:
            shape.strides.update(dict.fromkeys(missed))
            shape.writes |= _writes(head, back)
            self.complete = False

        if self.complete:
            moments = _Moment(entry, start), _Moment(head, progress), _Moment(back, onward)
            self._find_invariant(hints, shape, *moments)

    def _find_invariant(
        self, hints: Hints, shape: Shape, entry: _Moment, head: _Moment, back: _Moment
    ) -> None:
        """Assumes the guesses that hold each other up, and checks the strides."""

        def broken(at_entry: Bool, at_back: Bool) -> Bool:
            return entry.state.reached & ~at_entry | back.state.reached & ~at_back

        first, assumed, last = (
            hints.guesses(*it, writes=shape.writes) for it in (entry, head, back)
        )
        assumed = [head.state.reached.implies(guess) for guess in assumed]
        for n in self._solver.surviving(list(map(broken, first, last)), assumed):
            self._solver.assume(assumed[n])

        def fits(variable: Variable, stride: Stride, moment: _Moment) -> Bool:
            expected = stride.predict(entry.state.get(variable), entry.progress, moment.progress)
            return moment.state.get(variable) == expected

        strides = [(variable, stride) for variable, stride in shape.strides.items() if stride]
        kept = self._solver.surviving([broken(fits(*it, entry), fits(*it, back)) for it in strides])
        for n, (variable, _) in enumerate(strides):
            if n not in kept:
                shape.strides[variable], self.complete = None, False
