"""What a theorem is written with: unknown arguments, a call, and claims about the outcome."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace

from proofs.engine.executor import Executor
from proofs.engine.logic import FALSE, TRUE, Bool, Word, every, some, word
from proofs.engine.loops import Hints, Loops, Survey
from proofs.engine.memory import Layers
from proofs.engine.solver import Solver, UnknownFunction
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.kernel import CALLER, STACK_POINTER, Kernel, Start
from proofs.model.library import Library
from proofs.model.pinning import pin
from proofs.model.pool import round_down
from proofs.model.rows import COUNT_AT, ROWS_AT
from proofs.model.space import FIELDS, Space, Tables


class Proof:
    """One run of a theorem."""

    def __init__(self, library: Library, survey: Survey, spare: int, *, pinned: bool) -> None:
        self.library, self.survey, self.spare = library, survey, spare
        self.solver = Solver()
        self.claims: list[tuple[str, Bool]] = []
        self.cases: dict[str, Bool] = {}
        self.shown: dict[str, Word] = {}
        self._given = TRUE
        self.stand_ins: dict[str, Callable[[State], State]] = {}
        """Functions that are replaced by what their own theorems prove of them."""

        self.witness = Word.unknown()
        """An address that is left unknown, so that what is proved of it holds of all."""
        self.witness_page = round_down(self.witness)
        self.witness_frame = round_down(Word.unknown())
        self.kernel = Kernel(library, self.solver, self.witness, spare)
        self.kernel.pinned = pinned
        tables = Tables(library, self.kernel.first_state(), round_down(Word.unknown()))
        self.before = Space.of(pin(tables, self.solver, spare) if pinned else tables, self.solver)
        self.handle = self.before.directory + library.kernel_base
        self.after = self.before
        self.function, self.end = "", self.before.state
        self.loops = Loops(self.kernel, survey, None)

        self.assume(self.witness_frame < library.physical_top)
        self._start_from(self.before)

    def argument(self, name: str, alignment: int = 1) -> Word:
        self.shown[name] = Word.unknown() & -alignment
        return self.shown[name]

    def assume(self, fact: Bool) -> None:
        self.solver.assume(fact)

    def consider(self, *addresses: Word, space: Space | None = None) -> None:
        """Assumes the invariants of the pages that hold these addresses. They hold of any page."""
        space = space or self.before
        pages = next(start.pages for start in self.kernel.starts if start.space is space)
        pages += map(round_down, addresses)
        self.consider_rows(*map(space.rows.of, pages), space=space)
        facts = [*invariants.of_space(space, pages).values(), invariants.of_counts(space, pages)]
        self.assume(space.state.reached.implies(every(facts)))
        # This follows from the records, but the solver is much faster for being told.
        apart = space.state.reached.implies(
            invariants.no_frame_in_use_is_free(space, pages, self.spare)
        )
        self.assume(apart)

    def consider_rows(self, *indices: Word, space: Space | None = None) -> None:
        """Assumes the invariants of these rows. They hold of any row."""
        space = space or self.before
        known = space.rows.considered
        for index in indices:
            if not any(map(index.same, known)):
                order = every(invariants.are_in_order(space, index, other) for other in known)
                self.assume(space.state.reached.implies(invariants.of_row(space, index) & order))
                known.append(index)

    def hold_the_lock(self) -> None:
        """For an inner function, which is called under it."""
        state = self.before.state
        state.cells = state.cells.replacing({self.library.lock: word(1)})
        state["IF"] = word(0, 8)

    def _find(self, state: State) -> State:
        """Stands for the search of a list, by what the theorem `find` proves of it."""
        address = state.cells.load(state["ESP"] + 4)
        space = next(
            it.space for it in self.kernel.starts[::-1] if state.follows(it.space.state.path)
        )
        rows, list_at = space.rows, space.record + self.library.kernel_base
        is_ours = (state["ECX"] == list_at + COUNT_AT) & (state["EDX"] == list_at + ROWS_AT)
        self.kernel.forbid(state, "searches something else than its list", ~is_ours)
        self.kernel.forbid(state, "searches for a kernel address", ~rows.reaches(address))
        if state.ram is not space.state.ram:
            self.kernel.forbid(
                state, "searches a list that it has changed", ~self.keeps_list(space, state)
            )

        # A row ends on a page boundary, so it holds an address just if it holds that page.
        known = [it for it in rows.pages.values() if any(map(it[1].same, rows.considered))]
        same = self.solver.surviving(
            [state.reached & (round_down(address) != it) for it, _ in known]
        )
        index = known[same[0]][1] if same else rows.of(round_down(address))
        self.consider_rows(index, space=space)
        state.ghosts["row end"] = rows.end(index)
        return self.kernel.returning(state, index)

    @staticmethod
    def keeps_list(space: Space, later: State) -> Bool:
        """Whether the list is the same at a later moment. It can be claimed, but not assumed."""
        offset = Word.unknown(10).resize(32) * 4
        now = space.at(later).relisted().rows
        return (offset >= COUNT_AT).implies(now.word_at(offset) == space.rows.word_at(offset))

    def start_again(self, head: State) -> Space:
        """Makes RAM and the pool unknown in mid-loop, but for the invariants."""
        self.kernel.latest = UnknownFunction(), UnknownFunction()
        head.table, head.ram = map(Layers, self.kernel.latest)
        space = self.before.at(head).relisted()
        self._start_from(space)
        head.ghosts |= {name: space.state.ghosts[name] for name in ("cached", "cached slot")}
        return space

    def _start_from(self, space: Space) -> None:
        self.kernel.starts.append(Start(space))
        space.state.ghosts["cached"] = space.entry(self.witness_page)
        space.state.ghosts["cached slot"] = space.slot(self.witness_page)
        self.assume(space.state.reached.implies(invariants.of_pool(space.pool, self.spare)))
        self.consider(self.witness, space=space)

    def call(
        self,
        function: str,
        *arguments: Word | int,
        hints: Hints | None = None,
        is_void: bool = False,
        loads: Word | None = None,
    ) -> Word:
        """Runs a function of the library, sets `after`, and gives the result.

        Whatever is claimed from here on is claimed of the runs that return. All others are hazards.
        `loads` is the directory that it must leave in CR3, if not the one that was there.
        """
        state, self.function = self.before.state, function
        words = {STACK_POINTER + 4 * n: word(it) for n, it in enumerate(arguments, 1)}
        state.cells = state.cells.replacing(words)
        self.loops = Loops(self.kernel, self.survey, hints)
        outside = self.kernel.functions()
        if function != self.library.find:
            outside[self.library.binary.symbols[self.library.find]] = self._find
        outside |= {self.library.binary.symbols[name]: it for name, it in self.stand_ins.items()}
        executor = Executor(self.kernel, self.library.code, self.loops, outside)
        end = executor.call(self.library.binary.symbols[function], state.where())
        self.end = end or state.where(FALSE)
        self.after = self.renamed(self.before.at(self.end), self.before)
        with self.given(self.after.state.reached):
            self.claim("it leaves the processor as it found it", self._is_tidy(self.after.state))
            directory = round_down(state["CR3"]) if loads is None else loads
            self.claim("the right directory is loaded", round_down(self.end["CR3"]) == directory)
        if not self.kernel.stop_at_lock:
            self._given = self.after.state.reached
        if not is_void and not self.kernel.stop_at_lock:
            self.shown["result"] = self.after.state["EAX"]
        return self.after.state["EAX"]

    def renamed(self, space: Space, start: Space) -> Space:
        """The same space, but each field that is proved equal to that of `start` has its term.
        That spares the solver from proving it again within each claim."""
        end = space.state
        if (
            not self.loops.complete
            or end.ram is start.state.ram
            or (len(self.kernel.starts) > 1 and start is self.before)
        ):
            return space
        pairs = [(start.field(name), space.field(name)) for name in FIELDS]
        pairs += [(start.slot(start.last_page), space.slot(start.last_page))]
        kept = self.solver.surviving([end.reached & (old != new) for old, new in pairs])
        old_terms = {pairs[n][1].key: pairs[n][0] for n in kept}

        def simplest(new: Word) -> Word:
            return old_terms.get(new.key, new)

        return space.at(replace(end, ram=Layers(lambda at: simplest(end.ram.word_at(at)))))

    def turns(self) -> Iterator[tuple[Space, Space]]:
        """The space before and after each turn of a loop that writes, the last turn included.
        Meanwhile, claims are made of that turn."""
        for start, back in zip(self.kernel.starts[1:], self.loops.backs, strict=True):
            last = self.end.where(start.space.state.reached)
            end = back.merge(last)
            with self.instead(end.reached):
                yield start.space, self.renamed(start.space.at(end), start.space)

    @property
    def looped(self) -> Bool:
        """Whether the call came to a loop that writes."""
        return some(start.space.state.reached for start in self.kernel.starts[1:])

    def succeeded(self, status: Word) -> Bool:
        self.claim("it gives 0 or -1", (status == 0) | (status == -1))
        return status == 0

    def _is_tidy(self, end: State) -> Bool:
        start = self.before.state
        return (
            every(end[name] == start[name] for name in ("EBX", "ESI", "EDI", "EBP", "DF", "IF"))
            & (end["ESP"] == STACK_POINTER + 4)
            & (end["EIP"] == CALLER)
            & (end.ghosts["masked"] == 0)
            & self.kernel.is_locked(end).iff(self.kernel.is_locked(start))
        )

    def given(self, condition: Bool) -> AbstractContextManager[None]:
        """Narrows the runs that claims and cases are about."""
        return self.instead(self._given & condition)

    @contextmanager
    def instead(self, condition: Bool) -> Iterator[None]:
        outer, self._given = self._given, condition
        yield
        self._given = outer

    def claim(self, text: str, condition: Bool) -> None:
        self.claims.append((text, self._given.implies(condition)))

    def claim_each(self, claims: Mapping[str, Bool]) -> None:
        for text, condition in claims.items():
            self.claim(text, condition)

    def case(self, text: str, condition: Bool) -> None:
        """Something that can happen. If it could not, the assumptions would be too strong."""
        self.cases[text] = self._given & condition


@dataclass(frozen=True)
class Theorem:
    name: str
    statement: str
    scope: str
    spare: int
    """The most frames that one call, or one turn of its long loop, takes or releases."""
    pinned: bool
    """Whether the frames that hold tables lie at fixed addresses, which makes it far quicker."""
    write_out: Callable[[Proof], None]


def theorem(
    statement: str, scope: str = "every argument value", spare: int = 0, *, pinned: bool = False
) -> Callable[[Callable[[Proof], None]], Theorem]:
    return lambda function: Theorem(
        function.__name__.rstrip("_"), statement, scope, spare, pinned, function
    )
