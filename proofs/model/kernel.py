"""The world around the library: a stack, the kernel's functions, and the TLB of each CPU."""

from collections.abc import Callable
from itertools import count, islice
from typing import NamedTuple

from proofs.engine.binary import Function
from proofs.engine.decode import REGISTERS
from proofs.engine.logic import FALSE, TRUE, Bool, Word, every, some, word
from proofs.engine.memory import Cells, Write, load
from proofs.engine.processor import FLAGS, GENERAL
from proofs.engine.solver import Solver, UnknownFunction
from proofs.engine.state import STACK_START, State
from proofs.model.access import Access
from proofs.model.library import Library
from proofs.model.pool import PAGE, round_down
from proofs.model.ram import homes
from proofs.model.space import PRESENT, USED, WRITE_PROTECTED, Space, table_start

# A call may use half of a kernel stack. Above the return address lie the arguments, and then room
# for whatever a function is given a pointer to.
STACK_POINTER = STACK_START + 2044
RESULT, REGION, SPACE, OTHER, ANOTHER = (STACK_POINTER + it for it in (32, 48, 80, 112, 144))
STACK = range(STACK_START, ANOTHER + 160)
CALLER = 0xD0F0_0000
CLEAR_FLAGS = ("DF", "TF", "NT", "AC", "ID", "VIF", "VIP")


class Cache(NamedTuple):
    """What one CPU's TLB may hold for the witness, at one level of the tables."""

    cpu: str
    level: str
    is_loaded: Bool
    """Whether that CPU is running on the space's tables."""
    cached: Word
    word: Word
    """What the tables now say."""

    @property
    def is_cached(self) -> Bool:
        return self.is_loaded & self.cached.has(PRESENT)


def is_weaker(entry: Word, other: Word) -> Bool:
    """It leads to the same frame, and gives no right that the other does not."""
    has_no_more = entry & ~other & PAGE - 1 & ~(USED | WRITE_PROTECTED) == 0
    return has_no_more & (round_down(entry) == round_down(other))


class Kernel(Access):
    def __init__(self, library: Library, solver: Solver, witness: Word) -> None:
        super().__init__(library.binary, solver, STACK, library.descriptors, library)
        self._page = round_down(witness)
        self.statics = UnknownFunction()
        self._interruptible = Bool.unknown()
        self.file = UnknownFunction()
        self.file_size = Word.unknown()
        self.may_use_pool = TRUE
        self.stop_at_lock = False
        self.stopped = FALSE

    def first_state(self) -> State:
        registers = {REGISTERS[name]: Word.unknown() for name in (*GENERAL, "CR3", "EIP", "eflags")}
        registers |= {REGISTERS[name]: Bool.unknown().number(8) for name in FLAGS}
        registers |= {REGISTERS[name]: word(0, 8) for name in CLEAR_FLAGS}
        registers[REGISTERS["IF"]] = self._interruptible.number(8)
        registers[REGISTERS["ESP"]] = word(STACK_POINTER)
        known = Cells(
            lambda at: Word.unknown() if at.bits in STACK else self.statics(at),
            {at: Word.unknown() for at in range(STACK_POINTER, STACK.stop, 4)}
            | {self.library.lock: word(0), STACK_POINTER: word(CALLER)},
        )
        for place, tag in self.library.booted.items():
            known = known.after(Write.of(word(place.start), word(tag, 8 * len(place))), place)
        ghosts = dict.fromkeys(
            ("masked", "row end", "list written", "stood in", "fetched", "finished"), word(0)
        )
        return State((), registers, known, {}, ghosts)

    def touched(self, state: State, start: Word, size: Word, *, writing: bool) -> None:
        if start.anchor in self.library.guarded:
            self.forbid_if_finished(state)
            self.forbid(state, "uses the pool where it has no need", ~self.may_use_pool)
            protected = self.is_locked(state) & (state["IF"] == 0)
            self.forbid(state, "uses the pool without the lock, or with interrupts on", ~protected)
        elif writing and start.anchor in STACK:
            self.forbid(state, "overwrites its return address", word(STACK_POINTER) - start < size)
        elif writing and start.value == self.library.lock and self.is_locked(state) is not FALSE:
            space = self.starts[0].space.at(state)
            reaches_a_free_frame = some(
                it.is_cached & space.pool.is_free(round_down(it.cached))
                for it in self.caches(space)
            )
            is_early = reaches_a_free_frame & (self._page < self.library.user_top)
            self.forbid(state, "lets go of the lock while a TLB leads to a free frame", is_early)

    # ---- The TLBs. Ghosts are the entry and the PDE that each may hold for the witness. ----

    def is_loaded(self, state: State) -> Bool:
        return round_down(state["CR3"]) == self.starts[0].space.directory

    def caches(self, space: Space) -> list[Cache]:
        """The CPU "another" is any other, which can have the space only if that has threads."""
        first, ghosts = self.starts[0].space, space.state.ghosts
        cpus = {"this": self.is_loaded(first.state), "another": space.has_threads}
        levels = {"entry": space.entry(self._page), "pde": space.pde(self._page)}
        return [
            Cache(cpu, level, is_loaded, ghosts[f"{cpu} {level}"], now)
            for cpu, is_loaded in cpus.items()
            for level, now in levels.items()
        ]

    def write_memories(self, state: State, write: Write) -> None:
        earlier = state.where()
        super().write_memories(state, write)
        self.tables_may_have_changed(earlier, state)

    def filling(self, state: State, frame: Word, when: Bool) -> None:
        space = self.starts[0].space.at(state)
        if any(home.memory == "fresh" for home in homes(space.entry(self._page))):
            is_mapped = space.holds_frame(self._page) & (space.frame(self._page) == frame)
            is_seen = when & is_mapped & space.has_threads
            self.forbid(state, "fills a frame that another thread can already see", is_seen)

    def tables_may_have_changed(self, earlier: State, state: State) -> None:
        """A TLB may load a word at any moment, so it may hold one that has just been replaced.
        That does no harm if the new word gives at least the same rights to the same frame."""
        old, new = (self.starts[0].space.at(it) for it in (earlier, state))
        holders = {"pdes", *(home.memory for home in homes(old.table(self._page)))}
        if all(earlier.memories[name] is state.memories[name] for name in holders):
            return
        in_own_table = table_start(self._page) <= old.top_start
        for was, now in zip(self.caches(old), self.caches(new), strict=True):
            is_lost = was.is_loaded & in_own_table & was.word.has(PRESENT)
            is_lost &= ~is_weaker(was.word, now.word) & ~is_weaker(was.word, was.cached)
            if self.solver.possible(state.reached, is_lost):
                was_loaded = is_lost & Bool.unknown()
                state.ghosts[f"{now.cpu} {now.level}"] = was_loaded.choose(was.word, now.cached)

    def holds_nothing_between(self, space: Space) -> Bool:
        """No TLB holds more than the witness had at first, or has now."""
        in_own_table = table_start(self._page) <= space.top_start
        return every(
            (in_own_table & now.is_cached).implies(
                is_weaker(now.cached, first.cached) | is_weaker(now.cached, now.word)
            )
            for first, now in zip(*map(self.caches, (self.starts[0].space, space)), strict=True)
        )

    def flushed(self, state: State, address: Word | None, cpu: str = "this") -> None:
        hit = TRUE if address is None else round_down(address) == self._page
        now, ghosts = self.starts[0].space.at(state), state.ghosts
        entry = now.entry(self._page)
        ghosts[f"{cpu} entry"] = entry if hit is TRUE else hit.choose(entry, ghosts[f"{cpu} entry"])
        # Any flush empties the cache of PDEs (Intel SDM volume 3, 4.10.4.1).
        ghosts[f"{cpu} pde"] = now.pde(self._page)

    # ---- The functions in rustvm.h that the kernel provides ----

    def functions(self) -> dict[int, Callable[[State], State | None]]:
        named = {"pushcli": self._pushcli, "popcli": self._popcli, "readi": self._readi}
        named |= {"flush_others": self._flush_others, "current": self._current}
        return {self.binary.symbols[name]: function for name, function in named.items()}

    def _flush_others(self, state: State) -> State:
        handle = self.starts[0].space.directory + self.library.kernel_base
        self.forbid(state, "flushes another space", state.cells.load(state["ESP"] + 4) != handle)
        self.flushed(state, None, "another")
        return self.returning(state, Word.unknown())

    def _current(self, state: State) -> State:
        return self.returning(state, self.caller.pointer)

    def _pushcli(self, state: State) -> State | None:
        if self.stop_at_lock:
            self.stopped |= state.reached
            return None
        state.ghosts["masked"] += 1
        state["IF"] = word(0, 8)
        return self.returning(state, Word.unknown())

    def _popcli(self, state: State) -> State:
        masked = state.ghosts["masked"]
        self.forbid(state, "calls popcli once too often", masked == 0)
        enables = (masked == 1) & self._interruptible
        self.forbid(state, "lets interrupts in under the lock", enables & self.is_locked(state))
        state.ghosts["masked"] -= 1
        state["IF"] = enables.number(8)
        return self.returning(state, Word.unknown())

    def _readi(self, state: State) -> State:
        """Reads a file of any size and contents. It may sleep."""
        to, offset, size = (state.cells.load(state["ESP"] + 4 * n) for n in (2, 3, 4))
        self.forbid(state, "reads a file with interrupts off", state.ghosts["masked"] != 0)
        self.write(state, Write(to, size, lambda at: load(lambda it: self.file(offset + it), at)))
        whole = (offset <= self.file_size) & (size <= self.file_size - offset)
        short = Word.unknown()
        return self.returning(
            state, (whole | (short == size)).choose(whole.choose(size, -1), short)
        )

    def returning_status(self, state: State, is_ok: Bool) -> State:
        """A `Result` with no value is a byte: the number of an error, or the one after the last."""
        result, good = Word.unknown(), self.library.errors
        error = (result & 0xFF < good).choose(result & 0xFF, 0)
        return self.returning(state, result & ~0xFF | is_ok.choose(good, error))

    def returning_result(self, state: State, pointer: Word, is_ok: Bool, *value: Word) -> State:
        """A `Result` with a value is stored through a pointer. It starts with a byte for its kind,
        and one for any error."""
        kind = Word.unknown() & ~0xFF | (~is_ok).number()
        self.solver.assume(is_ok | (kind >> 8 & 0xFF < self.library.errors))
        self.write(state, Write.of(pointer, kind))
        for n, part in enumerate(value, 1):
            self.write(state, Write.of(pointer + 4 * n, is_ok.choose(part, Word.unknown())))
        self.returning(state, pointer)["ESP"] += 4
        return state

    @staticmethod
    def returning(state: State, result: Word) -> State:
        state["EIP"] = state.cells.load(state["ESP"])
        state["ESP"] += 4
        state["EAX"], state["ECX"], state["EDX"] = result, Word.unknown(), Word.unknown()
        for flag in FLAGS:
            state[flag] = Bool.unknown().number(8)
        return state


def arguments(state: State, function: Function) -> dict[str, list[Word]]:
    """The words of each parameter of an inner function that has just been called."""
    sizes = ({"result": 1} if function.stores_result else {}) | function.parameters
    words = (state.cells.load(state["ESP"] + 4 * n) for n in count(1))
    return {name: list(islice(words, size)) for name, size in sizes.items()}
