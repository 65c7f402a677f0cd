"""The world around the library: a stack, the kernel's four functions, a TLB, and the rules about
which memory is the library's to touch."""

from collections.abc import Callable
from dataclasses import dataclass, field

from proofs.engine.decode import REGISTERS
from proofs.engine.logic import FALSE, TRUE, Bool, Word, some, word
from proofs.engine.memory import Cells, Layers, Write, load
from proofs.engine.processor import FLAGS, GENERAL, Processor
from proofs.engine.solver import Solver, UnknownFunction
from proofs.engine.state import STACK_START, State
from proofs.model.invariants import holdings, own_frames
from proofs.model.library import Library
from proofs.model.pool import PAGE, Pool, round_down
from proofs.model.space import Space

# A call may use half of a kernel stack. Above the return address lie the arguments, then a word
# for a result that is passed by pointer.
STACK_POINTER = STACK_START + 2044
STACK = range(STACK_START, STACK_POINTER + 36)
RESULT = STACK.stop - 4
CALLER = 0xD0F0_0000
CLEAR_FLAGS = ("DF", "TF", "NT", "AC", "ID", "VIF", "VIP")


@dataclass
class Start:
    """A space from which execution sets out, and the pages whose invariants have been assumed."""

    space: Space
    pages: list[Word] = field(default_factory=list)


class Kernel(Processor):
    def __init__(self, library: Library, solver: Solver, witness: Word, spare: int) -> None:
        super().__init__(library.binary, solver, STACK, library.records)
        self.library, self._witness, self._spare = library, witness, spare
        self.memories = UnknownFunction(), UnknownFunction(), UnknownFunction()
        self.latest = self.memories[1:]
        """The records and RAM, as they were where execution last set out."""
        self._interruptible = Bool.unknown()
        self.starts: list[Start] = []
        self.also_allowed: Callable[[State, Word, Word, bool], Bool] = lambda *_: FALSE
        """A theorem's own rule, given an access's state, start, size and whether it writes."""

        self.file = UnknownFunction()
        self.file_size = Word.unknown()
        self.stop_at_lock = False
        self.stopped = FALSE

    def first_state(self) -> State:
        cells, records, ram = self.memories
        registers = {REGISTERS[name]: Word.unknown() for name in (*GENERAL, "CR3", "EIP", "eflags")}
        registers |= {REGISTERS[name]: Bool.unknown().number(8) for name in FLAGS}
        registers |= {REGISTERS[name]: word(0, 8) for name in CLEAR_FLAGS}
        registers[REGISTERS["IF"]] = self._interruptible.number(8)
        registers[REGISTERS["ESP"]] = word(STACK_POINTER)
        known = Cells(cells, {self.library.lock: word(0), STACK_POINTER: word(CALLER)})
        for place, tag in self.library.booted.items():
            known = known.after(Write.of(word(place.start), word(tag, 8 * len(place))), place)
        return State(
            (),
            registers,
            known,
            Layers(records),
            Layers(ram),
            {"masked": word(0), "row end": word(0)},
        )

    def is_loaded(self, state: State) -> Bool:
        return round_down(state["CR3"]) == self.starts[0].space.directory

    def is_locked(self, state: State) -> Bool:
        return state.cells.load(self.library.lock, 1) != 0

    # ---- The TLB. Two ghosts are the entry and the slot that it may hold for the witness. ----

    def flushed(self, state: State, address: Word | None) -> None:
        page = round_down(self._witness)
        hit = TRUE if address is None else round_down(address) == page
        now = self.starts[0].space.at(state)
        state.ghosts["cached"] = hit.choose(now.entry(page), state.ghosts["cached"])
        # Any flush empties the cache of slots (Intel SDM volume 3, 4.10.4.1).
        state.ghosts["cached slot"] = now.slot(page)

    # ---- Memory ----

    def addresses_like(self, address: Word) -> list[Word]:
        if address.anchor and address.anchor not in self.table:
            return []
        memory = self.latest[0] if address.anchor else self.latest[1]
        return [at for at, _ in memory.uses.values() if (at == address) is not FALSE]

    def touched(self, state: State, start: Word, size: Word, *, writing: bool) -> None:
        if not start.anchor:
            allowed = self._is_own(state, start, size, writing=writing)
            allowed |= self.also_allowed(state, start, size, writing)
            self.forbid(state, "touches memory that is not its own", ~allowed & (size != 0))
        elif start.anchor in self.library.guarded:
            protected = self.is_locked(state) & (state["IF"] == 0)
            self.forbid(state, "uses the pool without the lock, or with interrupts on", ~protected)
        elif writing and start.anchor in STACK:
            self.forbid(state, "overwrites its return address", word(STACK_POINTER) - start < size)

    def _is_own(self, state: State, start: Word, size: Word, *, writing: bool) -> Bool:
        physical, now = start - self.library.kernel_base, Pool(self.library, state)
        frame, offset = round_down(physical), physical & PAGE - 1
        ways = []
        for origin in self.starts:
            space, pages = origin.space, origin.pages
            always = own_frames(space)[:3]
            usable = [*((TRUE, it) for it in always), *holdings(space, pages)[: len(pages)]]
            usable += space.pool.free_list(self._spare)
            if not writing:
                usable += [
                    (self._may_read(space, page, offset, size), space.frame(page)) for page in pages
                ]
            own = some(counts & (frame == it) & ~now.is_free(it) for counts, it in usable)
            ways.append(space.state.reached & own)
        return some(ways) & (size <= word(PAGE) - offset)

    @staticmethod
    def _may_read(space: Space, page: Word, offset: Word, size: Word) -> Bool:
        """A user page is copied whole, or else read only where a system call may read it."""
        beyond_break = (page + PAGE == space.top) & (page + offset + size > space.heap_end)
        return (
            space.may_touch(page, FALSE)
            & space.holds_frame(page)
            & ((size == PAGE) | ~beyond_break)
        )

    # ---- The functions in rustvm.h that the kernel provides ----

    def functions(self) -> dict[int, Callable[[State], State | None]]:
        named = {"pushcli": self._pushcli, "popcli": self._popcli, "readi": self._readi}
        return {self.binary.symbols[name]: function for name, function in named.items()}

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

    @staticmethod
    def returning(state: State, result: Word) -> State:
        state["EIP"] = state.cells.load(state["ESP"])
        state["ESP"] += 4
        state["EAX"], state["ECX"], state["EDX"] = result, Word.unknown(), Word.unknown()
        for flag in FLAGS:
            state[flag] = Bool.unknown().number(8)
        return state
