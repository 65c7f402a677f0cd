"""The check of an ELF file's headers. The offsets are those of the System V ABI."""

from dataclasses import dataclass
from itertools import combinations

from proofs.engine.logic import Bool, Word, count, every, some, word
from proofs.model.changes import claim_no_change
from proofs.model.kernel import RESULT
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, theorem

MOST_HEADERS = 4
MOST_SEGMENTS = 8
FILE_HEADER, PROGRAM_HEADER = 52, 32
LOAD, INTERPRETER = 1, 3
MAGIC, LITTLE_ENDIAN_32_BIT_VERSION_1, I386_EXECUTABLE = 0x464C457F, 0x010101, 0x0003_0002


@dataclass(frozen=True, eq=False)
class Header:
    exists: Bool
    type: Word
    start: Word
    file_size: Word
    size: Word

    @property
    def is_segment(self) -> Bool:
        return self.exists & (self.type == LOAD) & (self.size != 0)

    @property
    def end(self) -> Word:
        return self.start + self.size


def _holds_one_byte(byte: Word, start: Word, end: Word) -> Bool:
    """The library asks whether a segment overlaps the range of that one byte."""
    after = byte + 1
    return (after > byte).implies(
        (start < after).iff(start <= byte) & (after <= end).iff(byte < end)
    )


@theorem(
    "exec goes on to build a space exactly when the file is an i386 executable whose segments lie "
    "in user space and do not overlap, and one of which holds the entry point.",
    scope=f"any file with up to {MOST_HEADERS} program headers",
)
def elf_check(proof: Proof) -> None:
    kernel, top = proof.kernel, proof.library.user_top

    def field(offset: Word | int) -> Word:
        return kernel.file(word(offset))

    def in_file(offset: Word, size: Word) -> Bool:
        return (offset <= kernel.file_size) & (size <= kernel.file_size - offset)

    def is_whole(header: int) -> Bool:
        offset = table + header * PROGRAM_HEADER
        return (offset >= table) & in_file(offset, word(PROGRAM_HEADER))

    entry, table, number = field(24), field(28), field(44) & 0xFFFF
    headers = [
        Header(number > n, *(field(table + n * PROGRAM_HEADER + at) for at in (0, 8, 16, 20)))
        for n in range(MOST_HEADERS)
    ]
    proof.assume(number <= MOST_HEADERS)
    proof.shown |= {"entry": entry, "headers": number}
    for n, header in enumerate(headers):
        proof.shown |= {
            f"type {n}": header.type,
            f"start {n}": header.start,
            f"size {n}": header.size,
        }

    # Building a space begins by taking the lock, with interrupts on.
    kernel.stop_at_lock = True
    proof.before.state["IF"] = word(1, 8)
    result = proof.call("rustvm_exec", Word.unknown(), Word.unknown(), RESULT)
    admitted = kernel.stopped
    proof.shown["admitted"] = admitted.number()

    sections = (field(48) & 0xFFFF) * (field(44) >> 16)
    last = field(32) + sections - 1
    rules = {
        "it is an i386 executable": (
            (field(0) == MAGIC)
            & (field(4) & 0xFFFFFF == LITTLE_ENDIAN_32_BIT_VERSION_1)
            & (field(16) == I386_EXECUTABLE)
            & (field(40) >> 16 == PROGRAM_HEADER)
            & ~some(it.exists & (it.type == INTERPRETER) for it in headers)
        ),
        "the file holds all its headers": (
            in_file(word(0), word(FILE_HEADER))
            & every(it.exists.implies(is_whole(n)) for n, it in enumerate(headers))
            & ((sections == 0) | (last >= field(32)) & in_file(last, word(1)))
        ),
        "no segment takes more from the file than it holds": every(
            (it.exists & (it.type == LOAD)).implies(it.file_size <= it.size) for it in headers
        ),
        "every segment lies in user space, above page 0": every(
            it.is_segment.implies(it.start.between(PAGE, it.end) & (it.end <= top))
            for it in headers
        ),
        "no two segments overlap": every(
            (a.is_segment & b.is_segment).implies((a.end <= b.start) | (b.end <= a.start))
            for a, b in combinations(headers, 2)
        ),
        "a segment holds the entry point": some(
            it.is_segment & entry.between(it.start, it.end) for it in headers
        ),
        "there are few enough segments": count(it.is_segment for it in headers) <= MOST_SEGMENTS,
    }
    for header in headers:
        proof.arithmetic(_holds_one_byte, entry, header.start, header.end)
    with proof.given(admitted):
        proof.claim_each(rules)
        proof.case("a segment in each header", every(it.is_segment for it in headers))
        proof.case(
            "segments that touch", headers[1].is_segment & (headers[1].end == headers[0].start)
        )
    with proof.given(proof.after.state.reached):
        proof.claim("any other file gives -1", (result == -1) & ~every(rules.values()))
        claim_no_change(proof, proof.before, proof.after)
        proof.case("an overlap", ~rules["no two segments overlap"])
