"""What a theorem is written with: unknown arguments, a call, and claims about the outcome."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

from proofs.engine.binary import StaleError, Variable
from proofs.engine.executor import Executor
from proofs.engine.logic import FALSE, TRUE, Bool, Word, every, truth, word
from proofs.engine.loops import Hints, Loops, Survey
from proofs.engine.solver import Solver, UndecidedError
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.aliases import Aliases
from proofs.model.calling import Call, Value, in_order, load, store
from proofs.model.kernel import CALLER, RESULT, SPACE, STACK_POINTER, Kernel
from proofs.model.library import MAPS, Library
from proofs.model.listing import Listing
from proofs.model.pool import PAGE, round_down
from proofs.model.regions import Regions
from proofs.model.space import TABLE_SPAN, Space, set_field, table_start
from proofs.model.start import Start
from proofs.model.unknown import MASKS, unknown_space

COUNTS = ("resident_end", "accounted_pages", "tables")
"""The fields that change when work that was put off is done."""


StandIn = Callable[[State, Call], State]


class Proof:
    """One run of a theorem."""

    def __init__(self, library: Library, survey: Survey, theorem: "Theorem") -> None:
        self.name = theorem.name
        self.library, self.solver, self._is_whole = library, Solver(), theorem.is_whole
        self.claims: list[tuple[str, list[Bool]]] = []
        self.cases: dict[str, Bool] = {}
        self.shown: dict[str, Word] = {}
        self._given = TRUE

        self.witness = Word.unknown()
        """An address that is left unknown, so that what is proved of it holds of all."""
        self.witness_page = page = round_down(self.witness)
        self.witness_frame = round_down(Word.unknown())
        row_key = Word.unknown() & 0x1FFC
        self.assume(row_key & 12 != 12)
        self.witnesses = (
            dict.fromkeys(("entries", "contents", "files"), page)
            | {"fields": Word.unknown() & 2 * PAGE - 4, "strings": Word.unknown() & PAGE - 4}
            | {"list": row_key}
            | {"pdes": table_start(page), "descriptors": self.witness_frame}
            | {"bytes": self.witness & ~3, "fresh": Word.unknown() & ~3}
        )
        """Such an address in each memory that can change."""
        self.assume(self.witness_frame < library.physical_top)

        self.kernel, self.regions = Kernel(library, self.solver, self.witness), Regions(self.solver)
        space, self.homes = unknown_space(self.kernel, self.regions, threads=theorem.threads)
        self.start = self._start_from(space)
        self.before = self.after = self.start.space
        self.aliases = Aliases(self.start)
        if theorem.is_whole:
            self.regions.for_every_page(lambda it: invariants.of_region(self.before, it))
        self.handle = self.before.directory + library.kernel_base
        self._popped = 4
        self.function, self._first, self.end = 0, self.before.state, self.before.state
        self.loops = Loops(self.kernel, survey, self.witnesses, library.loops)
        self.listing = Listing(self.kernel, self.regions)
        self.stand_ins: dict[str, StandIn] = {"find": self.listing.find, "set": self.listing.set}
        """Inner functions that are replaced by what their own theorems prove of them."""
        self.outside = self.kernel.functions()
        """What each function does that is not run, by its address."""
        self.executor = Executor(self.kernel, library.code, self.loops, self.outside)

    def argument(self, name: str, alignment: int = 1) -> Word:
        self.shown[name] = Word.unknown() & -alignment
        return self.shown[name]

    def assume(self, fact: Bool) -> None:
        self.solver.assume(fact)

    def arithmetic(self, fact: Callable[..., Bool], *numbers: Word) -> None:
        """Assumes a fact about any numbers, once it is proved. That is far quicker in isolation."""
        alike = (Word.unknown() & it.most for it in numbers)
        if Solver().possible(~fact(*alike)):
            raise UndecidedError("a fact of arithmetic is false")
        self.assume(fact(*numbers))

    @cached_property
    def owner(self) -> Word:
        """The page that the witness frame is used for, if any."""
        return self.start.user_of(self.witness_frame)

    def tenant(self, address: Word) -> Word:
        """A page that keeps an address's PDE in use before the call, if it is in use."""
        page = table_start(address) | Word.unknown() & TABLE_SPAN - PAGE
        self.assume(invariants.has_tenant(self.before, address, [page]))
        return page

    def start_again(self, head: State) -> Start:
        """Makes the tables, the pages and the counts unknown again, but for the invariants."""
        for name in COUNTS:
            set_field(head, name, Word.unknown() & MASKS[name])
        start = self._start_from(self.before.at(head))
        later = start.space.state.where()
        head.cells, head.memories, head.ghosts = later.cells, later.memories, later.ghosts
        return start

    def _start_from(self, space: Space) -> Start:
        start = Start(space, self.solver, len(self.kernel.starts), is_whole=self._is_whole)
        self.kernel.starts.append(start)
        for cpu in "this", "another":
            self.kernel.flushed(start.space.state, None, cpu)
        return start

    def _fields(self, struct: Variable) -> list[tuple[Variable, Word]]:
        """What a `Space`, a `Mappings` or a `PageTables` holds, for the space."""
        library, space = self.library, self.before
        values = {"directory": space.directory}
        if struct is not library.tables:
            values |= {"vm": word(library.vm), "state": space.state_frame + library.kernel_base}
        if struct is not library.space:
            values["pdes"] = self.handle
        return [(struct[name], value) for name, value in values.items()]

    def points_at(self, state: State, pointer: Word, struct: Variable) -> Bool:
        return every(load(state, pointer, field) == value for field, value in self._fields(struct))

    def pointer_to(self, struct: Variable, state: State | None = None) -> int:
        for field, value in self._fields(struct):
            store(state or self.before.state, SPACE, field, value)
        return SPACE

    def start_from(self, state: State) -> State:
        """Has the call start in another state than `before`'s."""
        self._first = state
        return state

    def call_inner(
        self,
        role: str,
        arguments: Mapping[str, Value],
        *,
        hints: Sequence[Hints] = (),
        locked: bool = False,
        has_lock: bool = True,
        state: State | None = None,
    ) -> None:
        """Runs a function of rustvm/ffi/proved.rs, with the space's lock held if it has threads.
        `locked` says that the memory lock is held too. A result that is stored goes to `RESULT`."""
        state, function = self.start_from(state or self.before.state), self.library.inner[role]
        if locked:
            state.cells = state.cells.replacing({self.library.lock: word(1)})
            state["IF"] = word(0, 8)
        self.stand_ins.pop(role, None)
        words = [word(RESULT)] * function.stores_result + in_order(function, arguments)
        self._popped += 4 * function.stores_result
        self.call(function.address, *words, hints=hints, is_void=True, has_lock=has_lock)
        # So its caller can take all that it does to an entry for one write.
        is_one_step = self.kernel.holds_nothing_between(self.after)
        self.claim("no TLB keeps an entry that was there only for a while", is_one_step)

    def demand(
        self,
        state: State,
        function: str,
        needs: Mapping[str, Bool],
        *,
        locked: bool = False,
        has_lock: bool = True,
    ) -> None:
        """What the theorem of an inner function has assumed, at a call of it."""
        kernel, space = self.kernel, self.before.at(state)
        locks = kernel.is_locked(state) & (state["IF"] == 0) if locked else ~kernel.is_locked(state)
        locks &= space.has_threads.implies(self._is_open(space).iff(truth(not has_lock)))
        for what, holds in {**needs, "locks": locks}.items():
            kernel.forbid(state, f"calls {function} with the wrong {what}", ~holds)
        state.ghosts["stood in"] = word(1)

    def call(
        self,
        function: str | int,
        *arguments: Word | int,
        hints: Sequence[Hints] = (),
        is_void: bool = False,
        has_lock: bool = False,
        loads: Word | None = None,
    ) -> Word:
        """Runs a function of the library, sets `after`, and gives the result.

        Whatever is claimed from here on is claimed of the runs that return. All others are hazards.
        `loads` is the directory that it must leave in CR3, if not the one that was there.
        """
        state, symbols = self._first, self.library.binary.symbols
        self.function = symbols[function] if isinstance(function, str) else function
        words = {STACK_POINTER + 4 * n: word(it) for n, it in enumerate(arguments, 1)}
        state.cells = state.cells.replacing(words)
        self.loops.expect(hints)
        self.assume(
            self.before.has_threads.implies(self._is_open(self.before).iff(truth(not has_lock)))
        )
        for role, stand_in in self.stand_ins.items():
            if role not in self.library.inner:
                raise StaleError(f"rustvm/ffi/proved.rs has no line for `{role}`")
            self.outside[self.library.inner[role].address] = partial(self._stand_in, role, stand_in)
        end = self.executor.call(self.function, state.where())
        self.end = end or state.where(FALSE)
        self.after = self.before.at(self.end)
        with self.given(self.after.state.reached):
            self.claim("it leaves the processor as it found it", self._is_tidy(self.after.state))
            directory = round_down(state["CR3"]) if loads is None else loads
            self.claim("the right directory is loaded", round_down(self.end["CR3"]) == directory)
        if not self.kernel.stop_at_lock:
            self._given = self.after.state.reached
        if not is_void and not self.kernel.stop_at_lock:
            self.shown["result"] = self.after.state["EAX"]
        return self.after.state["EAX"]

    def _stand_in(self, role: str, stand_in: StandIn, state: State) -> State:
        earlier = state.where()
        state = stand_in(state, Call(self.library.inner[role], state))
        self.kernel.tables_may_have_changed(earlier, state)
        return state

    def claim_result(self, is_ok: Bool, *value: Word) -> None:
        """What an inner function has stored at `RESULT`."""
        kind = self.end.cells.load(RESULT, 1)
        stored = [self.end.cells.load(RESULT + 4 + 4 * n) for n in range(len(value))]
        self.shown |= dict(zip(("error", "value", "second value"), (kind, *stored), strict=False))
        self.claim("it succeeds exactly when it should", kind == (~is_ok).number(8))
        is_an_error = self.end.cells.load(RESULT + 1, 1) < self.library.errors
        is_right = every(is_ok.implies(a == b) for a, b in zip(stored, value, strict=True))
        self.claim("it gives the right value", is_right & (is_ok | is_an_error))

    def is_ok(self) -> Bool:
        """Whether an inner function whose `Result` has no value has succeeded."""
        self.shown["status"] = status = self.end["EAX"] & 0xFF
        self.claim("it gives a status", status <= self.library.errors)
        return status == self.library.errors

    def succeeded(self, status: Word) -> Bool:
        self.claim("it gives 0 or -1", (status == 0) | (status == -1))
        return status == 0

    @staticmethod
    def _is_open(space: Space) -> Bool:
        return space.has_threads.implies(space.field("lock") == 0)

    def _is_tidy(self, end: State) -> Bool:
        start = self._first
        return (
            every(end[name] == start[name] for name in ("EBX", "ESI", "EDI", "EBP", "DF", "IF"))
            & (end["ESP"] == STACK_POINTER + self._popped)
            & (end["EIP"] == CALLER)
            & (end.ghosts["masked"] == 0)
            & self._is_open(self.after).iff(self._is_open(self.before))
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
        self.claims.append((text, [self._given.implies(part) for part in condition.parts]))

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
    threads: bool
    """Whether the space may be shared."""
    is_whole: bool
    """If not, it assumes only `invariants.of_tables`."""
    maps: Sequence[str]
    """The memory maps whose builds have the function."""
    write_out: Callable[[Proof], None]


def theorem(
    statement: str,
    scope: str = "every argument value",
    *,
    threads: bool = True,
    is_whole: bool = True,
    maps: Sequence[str] = tuple(MAPS),
) -> Callable[[Callable[[Proof], None]], Theorem]:
    return lambda function: Theorem(
        function.__name__.rstrip("_"), statement, scope, threads, is_whole, maps, function
    )
