"""Turns machine code into p-code, Ghidra's few dozen plain operations, and says what those mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pypcode import Context, OpCode, PcodeOp, Varnode

from proofs.engine.logic import Bool, Word, word

_GHIDRA = Context("x86:LE:32:default")
REGISTERS = {name: place.offset for name, place in _GHIDRA.registers.items()}
LONGEST_INSTRUCTION = 15
_REPEAT = 0xF3
_BLOCK_OPCODES = {0xA4: ("copy", 1), 0xA5: ("copy", 4), 0xAA: ("fill", 1), 0xAB: ("fill", 4)}


class Place(NamedTuple):
    """An operand. The space is const, register, ram, or unique for a temporary."""

    space: str
    offset: int
    size: int


class Operation(NamedTuple):
    name: str
    inputs: list[Place]
    output: Place | None


@dataclass(frozen=True)
class Instruction:
    address: int
    next: int
    operations: list[Operation]


def decode(code: bytes, address: int) -> Instruction:
    """The first instruction in `code`."""
    if code[0] == _REPEAT and code[1] in _BLOCK_OPCODES:
        # Ghidra gives `rep movs` and `rep stos` as loops. Here each is one write, of any length.
        name, unit = _BLOCK_OPCODES[code[1]]
        return Instruction(address, address + 2, [Operation(name, [Place("const", unit, 4)], None)])
    mark, *operations = _GHIDRA.translate(code, address, max_instructions=1).ops
    return Instruction(address, address + mark.inputs[0].size, [_plain(op) for op in operations])


def _place(node: Varnode) -> Place:
    return Place(node.space.name, node.offset, node.size)


def _plain(op: PcodeOp) -> Operation:
    inputs = [_place(node) for node in op.inputs]
    output = _place(op.output) if op.output else None
    if op.opcode == OpCode.CALLOTHER:
        return Operation(op.inputs[0].getUserDefinedOpName(), inputs[1:], output)
    return Operation(op.opcode.name, inputs, output)  # type: ignore[attr-defined]


def _signed_less(a: Word, b: Word) -> Bool:
    sign = 1 << a.width - 1
    return a ^ sign < b ^ sign


def _signed_right(a: Word, count: Word) -> Word:
    return a.negative.choose(~(~a >> count), a >> count)


def _one_bits(a: Word) -> Word:
    # Only the parity flag needs this, and compilers do not test that: any value is safe.
    return Word.unknown(8) if a.value is None else word(a.value.bit_count(), 8)


# The caller cuts or pads each result to the size of its output.
UNARY: dict[str, Callable[[Word], Word]] = {
    "COPY": lambda a: a,
    "INT_ZEXT": lambda a: a,
    "INT_SEXT": lambda a: a.resize(64) | a.negative.choose(word(~a.mask, 64), 0),
    "INT_NEGATE": lambda a: ~a,
    "INT_2COMP": lambda a: ~a + 1,
    "BOOL_NEGATE": lambda a: a ^ 1,
    "POPCOUNT": _one_bits,
}

BINARY: dict[str, Callable[[Word, Word], Word | Bool]] = {
    "INT_ADD": lambda a, b: a + b,
    "INT_SUB": lambda a, b: a - b,
    "INT_MULT": lambda a, b: a * b,
    "INT_AND": lambda a, b: a & b,
    "INT_OR": lambda a, b: a | b,
    "INT_XOR": lambda a, b: a ^ b,
    "BOOL_AND": lambda a, b: a & b,
    "BOOL_OR": lambda a, b: a | b,
    "BOOL_XOR": lambda a, b: a ^ b,
    "INT_LEFT": lambda a, b: a << b.resize(a.width),
    "INT_RIGHT": lambda a, b: a >> b.resize(a.width),
    "INT_SRIGHT": lambda a, b: _signed_right(a, b.resize(a.width)),
    "SUBPIECE": lambda a, b: a >> 8 * b.bits,
    "INT_EQUAL": lambda a, b: a == b,
    "INT_NOTEQUAL": lambda a, b: a != b,
    "INT_LESS": lambda a, b: a < b,
    "INT_LESSEQUAL": lambda a, b: a <= b,
    "INT_SLESS": lambda a, b: a.negative if b.value == 0 else _signed_less(a, b),
    "INT_SLESSEQUAL": lambda a, b: ~_signed_less(b, a),
    "INT_CARRY": lambda a, b: ~a < b,
    "INT_SCARRY": lambda a, b: ((a ^ a + b) & (b ^ a + b)).negative,
    "INT_SBORROW": lambda a, b: ((a ^ b) & (a ^ a - b)).negative,
}
