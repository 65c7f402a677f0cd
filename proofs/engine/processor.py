"""Runs one instruction. What must not happen is noted as a hazard, for the solver to rule out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from proofs.engine.binary import Binary
from proofs.engine.decode import BINARY, REGISTERS, UNARY, Instruction, Operation, Place
from proofs.engine.logic import FALSE, TRUE, Bool, Word, word
from proofs.engine.memory import Cells, Layers, Write, load
from proofs.engine.solver import Solver, UndecidedError, UnknownFunction
from proofs.engine.state import State

PAGE = 4096
GENERAL = ("EAX", "ECX", "EDX", "EBX", "ESP", "EBP", "ESI", "EDI")
FLAGS = ("CF", "PF", "AF", "ZF", "SF", "OF")
_GENERAL_BYTES = range(REGISTERS["EAX"], REGISTERS["EDI"] + 4)


class Hazard(NamedTuple):
    what: str
    address: int
    when: Bool


class Jump(NamedTuple):
    """How an instruction ends: by BRANCH, CALL or RETURN."""

    kind: str
    target: Word
    state: State


class Device(Protocol):
    """Data that a theorem describes in a way of its own."""

    def has(self, start: Word) -> bool:
        """A guess, from how the address was made. The other two must check it."""

    def load(self, state: State, start: Word, size: int) -> Word: ...

    def store(self, state: State, write: Write) -> None: ...


@dataclass
class Processor(ABC):
    binary: Binary
    solver: Solver
    stack: range
    table: range

    def __post_init__(self) -> None:
        self.hazards: list[Hazard] = []
        self.address = 0
        self.scrambles = False
        """Whether a copy of unknown length out of RAM delivers any bytes, not just its source's."""
        self.buffer = range(0)
        """If states have a memory of this name, it takes over the part of the stack that is first
        copied to. A byte is then traced back to its source, not chosen from among all the words."""
        self.device: Device | None = None
        self._constants = Cells(lambda at: word(self.binary.word(at.bits)), {})

    @abstractmethod
    def read_memories(self, state: State, start: Word, size: Word) -> Layers:
        """Gives the words of an access to RAM, or to the one large static array, `table`."""

    @abstractmethod
    def write_memories(self, state: State, write: Write) -> None:
        """Writes there."""

    @abstractmethod
    def touched(self, state: State, start: Word, size: Word, *, writing: bool) -> None:
        """Called before each access to the stack or a static."""

    @abstractmethod
    def flushed(self, state: State, address: Word | None) -> None:
        """Called when the TLB forgets one address, or all of them."""

    def forbid(self, state: State, what: str, condition: Bool = TRUE) -> None:
        for part in (~condition).parts:
            if part is not TRUE:
                self.hazards.append(Hazard(what, self.address, state.reached & ~part))

    def step(self, instruction: Instruction, state: State) -> list[Jump]:
        self.address = instruction.address
        return list(self._run(instruction, 0, state, {}))

    def _aligned(self, state: State, address: Word, size: int) -> Word:
        """The same address, plainly aligned if it always is. Paths that merge can hide that."""
        if address.anchor or address.value is not None or address.surely_multiple_of(size):
            return address
        may_not_be = self.solver.possible(state.reached, address & size - 1 != 0)
        return address if may_not_be else address & -size

    def write(self, state: State, write: Write) -> None:
        if self.device and self.device.has(write.start):
            self.device.store(state, write)
            return
        region = self._region(state, write.start, write.size, writing=True)
        if region is None or region == self.table:
            self.write_memories(state, write)
        elif region == self.buffer:
            state.memories["buffer"] = state.memories["buffer"].after(write)
        elif region == self.binary.constants:
            self.forbid(state, "writes to its own code")
        else:
            places = self._places(state, write.start, write.size, region)
            state.cells = state.cells.after(write, places)

    def _load(self, state: State, address: Word, size: int) -> Word:
        if self.device and self.device.has(address):
            return self.device.load(state, address, size)
        address = self._aligned(state, address, size)
        return self._reader(state, address, word(size)).load(address, size)

    def _reader(self, state: State, start: Word, size: Word) -> Layers:
        region = self._region(state, start, size, writing=False)
        if region is None or region == self.table:
            return self.read_memories(state, start, size)
        if region == self.buffer:
            return state.memories["buffer"]
        cells = self._constants if region == self.binary.constants else state.cells
        return Layers(cells.among(self._places(state, start, size, region)))

    def _region(self, state: State, start: Word, size: Word, *, writing: bool) -> range | None:
        """Guesses which part of the library's memory an access is to, and demands that it is."""
        if not start.anchor:
            return None
        self.touched(state, start, size, writing=writing)
        statics = self.binary.statics
        others = range(statics.start, self.table.start), range(self.table.stop, statics.stop)
        stack: tuple[range, ...] = (self.stack,)
        if self.buffer:
            stack = (
                range(self.stack.start, self.buffer.start),
                range(self.buffer.stop, self.stack.stop),
            )
        regions = filter(None, (self.table, self.buffer, *stack, self.binary.constants, *others))
        region = min(regions, key=lambda it: max(it[0] - start.anchor, start.anchor - it[-1]))
        inside = start.between(region.start, region.stop) & (size <= word(region.stop) - start)
        self.forbid(state, "strays from an array, or overflows the stack", ~inside & (size != 0))
        return region

    def _places(self, state: State, start: Word, size: Word, region: range) -> range:
        """The bytes of a region that an access can reach."""
        starts = self.solver.span(start, state.reached, region)
        sizes = self.solver.span(size, state.reached, range(len(region) + 1))
        if not starts or not sizes:
            return range(0)
        return range(starts[0], min(starts[-1] + sizes[-1], region.stop))

    def _run(
        self, instruction: Instruction, first: int, state: State, temporaries: dict[int, Word]
    ) -> Iterator[Jump]:
        for index, operation in enumerate(instruction.operations[first:], first):
            name, inputs, output = operation
            if name in ("BRANCH", "CBRANCH"):
                taken = TRUE if name == "BRANCH" else self._get(state, temporaries, inputs[1]) != 0
                if taken is FALSE:
                    continue
                branch = state if taken is TRUE else state.where(taken)
                if inputs[0].space == "ram":
                    yield Jump("BRANCH", word(inputs[0].offset), branch)
                else:
                    onward = word(index + inputs[0].offset).bits
                    yield from self._run(instruction, onward, branch, dict(temporaries))
                if taken is TRUE:
                    return
                state.path += (~taken,)
            elif name == "CALL":
                yield Jump(name, word(inputs[0].offset), state)
                return
            elif name in ("BRANCHIND", "CALLIND", "RETURN"):
                target = self._get(state, temporaries, inputs[0])
                yield Jump(name.removesuffix("IND"), target, state)
                return
            elif name == "invalidInstructionException":
                self.forbid(state, "runs an invalid instruction")
                return
            else:
                values = [self._get(state, temporaries, place) for place in inputs]
                if output is None:
                    self._act(state, name, values)
                else:
                    self._set(state, temporaries, output, self._compute(state, operation, values))
        yield Jump("BRANCH", word(instruction.next), state)

    def _compute(self, state: State, operation: Operation, values: list[Word]) -> Word:
        assert operation.output is not None
        result: Word | Bool
        if operation.name == "LOAD":
            result = self._load(state, values[1], operation.output.size)
        elif operation.name in UNARY:
            result = UNARY[operation.name](*values)
        elif operation.name in BINARY:
            result = BINARY[operation.name](*values)
        else:
            raise UndecidedError(f"no meaning for {operation.name} at {self.address:#x}")
        width = 8 * operation.output.size
        return result.number(width) if isinstance(result, Bool) else result.resize(width)

    def _act(self, state: State, name: str, values: list[Word]) -> None:
        if name == "STORE":
            _, address, value = values
            self.write(state, Write.of(self._aligned(state, address, value.width // 8), value))
        elif name == "invlpg":
            self.flushed(state, values[0])
        elif name in ("copy", "fill"):
            self._block(state, name, values[0].bits)
        elif name not in ("LOCK", "UNLOCK"):
            raise UndecidedError(f"no meaning for {name} at {self.address:#x}")

    def _block(self, state: State, name: str, unit: int) -> None:
        """`rep movs` or `rep stos`, upward."""
        to, source, size = state["EDI"], state["ESI"], state["ECX"] * unit
        self.forbid(state, "moves a huge block", (state["ECX"] >= 1 << 28) | (state["DF"] != 0))
        if size.value == PAGE:
            to = self._aligned(state, to, PAGE)
        if name == "copy":
            source = self._aligned(state, source, PAGE) if size.value == PAGE else source
            if "buffer" in state.memories and not self.buffer and to.value in self.stack:
                self.buffer = self._places(state, to, size, self.stack)
            if size.value != 0:
                self.forbid(state, "copies onto itself", (to - source < size) & (to != source))
                reader = self._reader(state, source, size)
                if self.scrambles and size.value is None and not source.anchor:
                    self.write(state, Write(to, size, UnknownFunction()))
                else:
                    units = (
                        lambda at, unit=unit: reader.load(source + at, unit) for unit in (4, 1)
                    )
                    self.write(state, Write(to, size, *units))
            state["ESI"] += size
        elif size.value != 0:
            pattern = state["EAX"] if unit == 4 else (state["EAX"] & 0xFF) * 0x01010101
            self.write(state, Write(to, size, lambda offset: load(lambda _: pattern, offset)))
        state["EDI"], state["ECX"] = to + size, word(0)

    def _get(self, state: State, temporaries: dict[int, Word], place: Place) -> Word:
        space, offset, size = place
        if space == "const":
            return word(offset, 8 * size)
        if space == "ram":
            return self._load(state, word(offset), size)
        if space == "unique":
            return temporaries[offset].cut(0, 8 * size)
        if offset in _GENERAL_BYTES:
            return state.registers[offset & ~3].cut(8 * (offset & 3), 8 * size)
        return state.registers[offset]

    def _set(self, state: State, temporaries: dict[int, Word], place: Place, value: Word) -> None:
        space, offset, _ = place
        if space == "ram":
            self.write(state, Write.of(word(offset), value))
        elif space == "unique":
            temporaries[offset] = value
        elif offset in _GENERAL_BYTES:
            whole = state.registers[offset & ~3]
            state.registers[offset & ~3] = whole.paste(8 * (offset & 3), value)
        elif offset in state.registers:
            state.registers[offset] = value
            if offset == REGISTERS["CR3"]:
                self.flushed(state, None)
        else:
            raise UndecidedError(f"an unexpected register is written at {self.address:#x}")
