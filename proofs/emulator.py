"""Checks the executor against Unicorn, which is QEMU's processor as a library.

The solver's example of a case gives a whole machine state. Unicorn runs the call from that state,
and must end with the registers and the memory that the executor's formulas give.

A case that needs a second turn of a loop, or an inner function's stand-in other than the list's, is
reached but not replayed. Nor are those of fetch_string.
"""

from unicorn import UC_ARCH_X86, UC_HOOK_CODE, UC_HOOK_MEM_UNMAPPED, UC_HOOK_MEM_WRITE, UC_MODE_32
from unicorn import x86_const as x86
from unicorn.unicorn_py3.unicorn import Uc

from proofs.engine.logic import ANCHORED, word
from proofs.model.kernel import CALLER, STACK, STACK_POINTER
from proofs.model.pool import PAGE
from proofs.model.proof import Proof

REGISTERS = {
    name: getattr(x86, f"UC_X86_REG_{name}")
    for name in ("EAX", "ECX", "EDX", "EBX", "ESP", "EBP", "ESI", "EDI", "CR3")
}
INTERRUPTS_ON = 0x200
MOST_INSTRUCTIONS = 100_000
MOST_WORDS = 48


class Emulator:
    """A machine in the first state of the solver's latest example."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self._value = proof, proof.solver.value
        self._cpu = Uc(UC_ARCH_X86, UC_MODE_32)
        self._pages: set[int] = set()
        self._written: set[int] = set()
        self._known: set[int] = set()
        self._masks = 0
        self._homes = [
            (self._value(home.frame + proof.library.kernel_base), home)
            for home in (*proof.homes, *proof.start.homes)
            if proof.solver.holds(home.exists)
        ]
        self._load()

        self._cpu.hook_add(UC_HOOK_MEM_UNMAPPED, lambda _, __, at, *___: self._map(at))
        self._cpu.hook_add(UC_HOOK_MEM_WRITE, lambda _, __, at, *___: self._written.add(at & ~3))
        for name, function in (
            ("pushcli", self._pushcli),
            ("popcli", self._popcli),
            ("readi", self._readi),
            ("current", self._current),
        ):
            at = proof.library.binary.symbols[name]
            self._cpu.hook_add(UC_HOOK_CODE, lambda *_, act=function: act(), begin=at, end=at)

    def differences(self) -> list[str]:
        """Runs the call, and says where the outcome is not the executor's."""
        proof, end = self._proof, self._proof.end
        self._cpu.emu_start(proof.function, CALLER, count=MOST_INSTRUCTIONS)
        returned = self._cpu.reg_read(x86.UC_X86_REG_EIP) == CALLER
        if returned != proof.solver.holds(end.reached):
            return ["whether it returns"]
        if not returned:
            return []

        # The kernel's functions leave anything in the scratch registers, and so in dead stack.
        names = [name for name in REGISTERS if name not in ("EAX", "ECX", "EDX")]
        names += ["EAX"] * ("result" in proof.shown)
        wrong = [it for it in names if self._cpu.reg_read(REGISTERS[it]) != self._value(end[it])]
        words = sorted(at for at in self._written if at not in ANCHORED)
        words = words[:: len(words) // MOST_WORDS + 1] + list(self._known)
        words += [at for at in end.cells.written if at >= STACK_POINTER or at not in STACK]
        words += [at for at in self._written if at in ANCHORED and at not in STACK]
        expected = {at: self._expected(at) for at in words}
        return wrong + [hex(at) for at, it in expected.items() if it not in (None, self._word(at))]

    def _expected(self, address: int) -> int | None:
        """A list that `set` has made is known only by what it means."""
        proof, end, descriptors = self._proof, self._proof.end, self._proof.library.descriptors
        if address in descriptors:
            return self._value(
                end.memories["descriptors"].load((address - descriptors.start) << 10)
            )
        if address in ANCHORED:
            return self._value(end.cells.load(address))
        for first, home in self._homes:
            if address - first in home.offsets:
                is_vague = home.memory == "list" and "set" in proof.stand_ins
                key = word(self._value(home.key(word(address - first))))
                return None if is_vague else self._value(end.memories[home.memory].word_at(key))
        return -1

    def _load(self) -> None:
        proof, value = self._proof, self._value
        start, binary, library = proof.before.state, proof.library.binary, proof.library
        for address, contents in proof.kernel.statics.uses.values():
            self._store(value(address), value(contents))
        known = {
            name: {value(key): value(contents) for key, contents in list(function.uses.values())}
            for name, function in (proof.kernel.words | proof.start.words).items()
        }
        for frame, descriptor in known["descriptors"].items():
            if frame < library.physical_top:
                self._store(library.descriptors.start + (frame >> 10), descriptor)
        for first, home in self._homes:
            for key in known[home.memory]:
                offset = home.offset(key, value(home.base))
                if offset in home.offsets and value(home.key(word(offset))) == key:
                    stored = start.memories[home.memory].word_at(word(key))
                    self._store(first + offset, value(stored))
                    self._known.add(first + offset)
        if proof.kernel.in_place and proof.solver.holds(proof.kernel.in_place[0]):
            for byte, part in enumerate(value(proof.kernel.in_place[2]).to_bytes(4, "little")):
                self._store(value(proof.kernel.in_place[1]) + byte, part, 1)
        for at, contents in start.cells.written.items():
            self._store(at, self._value(contents))
        for at in range(binary.constants.start, binary.constants.stop + PAGE, PAGE):
            self._map(at)
        self._cpu.mem_write(binary.constants.start, binary.image)
        self._map(CALLER)
        for name, number in REGISTERS.items():
            self._cpu.reg_write(number, self._value(start[name]))
        self._mask(0)

    def _map(self, address: int) -> bool:
        if (page := address & -PAGE) not in self._pages:
            self._pages.add(page)
            self._cpu.mem_map(page, PAGE)
        return True

    def _store(self, address: int, value: int, size: int = 4) -> None:
        self._map(address)
        self._cpu.mem_write(address, value.to_bytes(4, "little")[:size])

    def _word(self, address: int) -> int:
        self._map(address)
        return int.from_bytes(self._cpu.mem_read(address, 4), "little")

    def _current(self) -> None:
        self._cpu.reg_write(x86.UC_X86_REG_EAX, self._value(self._proof.kernel.caller.pointer))

    def _pushcli(self) -> None:
        if self._proof.kernel.stop_at_lock:
            self._cpu.emu_stop()
        self._mask(1)

    def _popcli(self) -> None:
        self._mask(-1)

    def _mask(self, change: int) -> None:
        self._masks += change
        is_on = self._masks == 0 and self._value(self._proof.before.state["IF"])
        flags = self._cpu.reg_read(x86.UC_X86_REG_EFLAGS) & ~INTERRUPTS_ON
        self._cpu.reg_write(x86.UC_X86_REG_EFLAGS, flags | INTERRUPTS_ON * is_on)

    def _readi(self) -> None:
        kernel, stack = self._proof.kernel, self._cpu.reg_read(x86.UC_X86_REG_ESP)
        to, offset, size = (self._word(stack + 4 * n) for n in (2, 3, 4))
        for at in range(0, size, 4):
            self._store(to + at, self._value(kernel.file(word(offset + at))), size - at)
        is_whole = offset + size <= self._value(kernel.file_size)
        self._cpu.reg_write(x86.UC_X86_REG_EAX, size if is_whole else 0xFFFF_FFFF)
