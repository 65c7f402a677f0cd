"""Runs one instruction. What must not happen is noted as a hazard, for the solver to rule out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from proofs.engine.binary import Binary
from proofs.engine.decode import BINARY, REGISTERS, UNARY, Instruction, Operation, Place
from proofs.engine.logic import FALSE, TRUE, Bool, Word, word
from proofs.engine.memory import Cells, Reader, Write, load
from proofs.engine.solver import Solver, UndecidedError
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
        self._names: dict[int, list[tuple[tuple[Bool, ...], Word]]] = {}
        self._constants = Cells(lambda at: word(self.binary.word(at.bits)), {})

    pinned = False
    """Whether most frames lie at fixed addresses."""

    @abstractmethod
    def touched(self, state: State, start: Word, size: Word, *, writing: bool) -> None:
        """Called before each access to memory."""

    @abstractmethod
    def flushed(self, state: State, address: Word | None) -> None:
        """Called when the TLB forgets one address, or all of them."""

    @abstractmethod
    def addresses_like(self, address: Word) -> list[Word]:
        """Those that have been read so far in the same memory."""

    def forbid(self, state: State, what: str, condition: Bool = TRUE) -> None:
        if condition is not FALSE:
            self.hazards.append(Hazard(what, self.address, state.reached & condition))

    def step(self, instruction: Instruction, state: State) -> list[Jump]:
        self.address = instruction.address
        return list(self._run(instruction, 0, state, {}))

    def familiar(self, state: State, address: Word) -> Word:
        """The same address, written as an earlier access wrote it if one surely had it too.
        The solver then sees at a glance that both reach the same word."""
        address = self._aligned(state, address, 4)
        if address.value is not None or not address.surely_multiple_of(4):
            return address
        for path, name in self._names.get(address.key, []):
            if state.follows(path):
                return name
        known = self.addresses_like(address)
        if self.pinned or not any(address.same(it) for it in known):
            name = self._with_fixed_part(state, address)
            known = self.addresses_like(name) if name.value is None else []
            differences = [state.reached & (address != it) for it in known]
            name = next((known[n] for n in self.solver.surviving(differences)), name)
            self._names.setdefault(address.key, []).append((state.path, name))
            return name
        return address

    def _aligned(self, state: State, address: Word, size: int) -> Word:
        """The same address, plainly aligned if it always is. Paths that merge can hide that."""
        if address.anchor or address.value is not None or address.surely_multiple_of(size):
            return address
        may_not_be = self.solver.possible(state.reached, address & size - 1 != 0)
        return address if may_not_be else address & -size

    def _with_fixed_part(self, state: State, address: Word) -> Word:
        """The same address, as a number if it can have only one value, or only one frame."""
        is_open = self.pinned and not address.anchor and address.value is None
        if not is_open or not self.solver.possible(state.reached):
            return address
        masks, example = (0, 0xFFF), self.solver.value(address)
        names = [address & mask | example & ~mask for mask in masks]
        same = self.solver.surviving([state.reached & (address != it) for it in names])
        return names[same[0]] if same else address

    def load(self, state: State, address: Word, size: int = 4) -> Word:
        address = self.familiar(state, address)
        return load(self._reader(state, address, word(size)), address, size)

    def write(self, state: State, write: Write) -> None:
        self.touched(state, write.start, write.size, writing=True)
        region = self._region(state, write.start, write.size)
        if region is None:
            state.ram = state.ram.after(write)
        elif region == self.table:
            state.table = state.table.after(write)
        elif region == self.binary.constants:
            self.forbid(state, "writes to its own code")
        else:
            places = self._places(state, write.start, write.size, region)
            state.cells = state.cells.after(write, places)

    def _reader(self, state: State, start: Word, size: Word) -> Reader:
        self.touched(state, start, size, writing=False)
        region = self._region(state, start, size)
        if region is None or region == self.table:
            return (state.ram if region is None else state.table).word_at
        cells = self._constants if region == self.binary.constants else state.cells
        return cells.among(self._places(state, start, size, region))

    def _region(self, state: State, start: Word, size: Word) -> range | None:
        """Guesses which part of the library's memory an access is to, and demands that it is."""
        if not start.anchor:
            return None
        statics = self.binary.statics
        others = range(statics.start, self.table.start), range(self.table.stop, statics.stop)
        regions = filter(None, (self.table, self.stack, self.binary.constants, *others))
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
            result = self.load(state, values[1], operation.output.size)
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
            self.write(state, Write.of(self.familiar(state, values[1]), values[2]))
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
        place = self._with_fixed_part
        if size.value == PAGE:
            to, place = self._aligned(state, to, PAGE), self.familiar
        to = place(state, to)
        if self.pinned and not self.solver.possible(state.reached, size > PAGE):
            size &= 2 * PAGE - 1  # so that it plainly misses the other frames
        if name == "copy":
            source = place(state, source)
            if size.value != 0:
                self.forbid(state, "copies onto itself", (to - source < size) & (to != source))
                reader = self._reader(state, source, size)
                if self.scrambles and size.value is None and not source.anchor:
                    self.write(state, Write(to, size, lambda _: Word.unknown()))
                else:
                    self.write(state, Write(to, size, lambda at: load(reader, source + at)))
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
            return self.load(state, word(offset), size)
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
