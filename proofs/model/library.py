"""One build of the library, linked, with its memory map and the addresses of its statics."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

from proofs.engine.binary import Binary, StaleError
from proofs.engine.flow import Code, Loop
from proofs.engine.loops import functions_around
from proofs.model.layout import LAYOUT
from proofs.names import LOOPS

HERE = Path(__file__).parent
ROOT = HERE.parent.parent


class Map(NamedTuple):
    object: Path
    options: list[str]
    """What the kernel is compiled with, so that param.h gives this map."""


MAPS = {
    "course": Map(ROOT / "xv6/rust/rustvm.o", []),
    "large": Map(ROOT / "xv6/rust/rustvm-large.o", ["-DLARGE_MEMORY"]),
}


CALLS = {
    "THREAD_CALLS": ("current", "flush_others"),
    "FILE_CALLS": ("read", "write", "count"),
    "CACHE_CALLS": ("lock", "unlock"),
}
"""The functions that the kernel gives by pointer."""


def link(map_name: str, library: Path, output: Path) -> Path:
    prefix, kernel = os.environ.get("TOOLPREFIX", ""), output.with_suffix(".kernel")
    compiler = [*shlex.split(os.environ.get("CC", f"{prefix}gcc")), "-m32", "-ffreestanding", "-c"]
    compiler += ["-O2", "-fno-pie", "-fcf-protection=none"]
    sources: list[str | Path] = [
        "-I",
        ROOT / "xv6/include",
        "-I",
        ROOT / "rustvm/include",
        HERE / "kernel.c",
    ]
    subprocess.run([*compiler, *MAPS[map_name].options, *sources, "-o", kernel], check=True)
    linker = [f"{prefix}ld", "-m", "elf_i386", "-z", "noexecstack", "-T", str(HERE / "kernel.ld")]
    subprocess.run([*linker, library, kernel, "-o", output], check=True)
    return output


class Library:
    def __init__(self, name: str, linked: Path) -> None:
        self.name = name
        self.binary = binary = Binary(linked)
        self.code = Code(binary, never_returns=binary.symbols["panic"])

        self.kernel_base = binary.word(binary.symbols["kernel_base"])
        self.user_top = binary.word(binary.symbols["user_top"])
        self.physical_top = binary.word(binary.symbols["physical_top"])

        vm = binary.variable("VM")
        self.lock = vm["memory"]["lock"].address
        self.guarded = vm["memory"]["data"].extent
        self.deferred = vm["deferred"].address
        self.overcommit = vm["overcommit"].address
        self.has_spaces = vm["has_spaces"].address
        self.cache = vm["cache"].address
        self.pool = vm["pool"].address
        self.descriptors = vm["pool"]["descriptors"].extent
        self.first_free = vm["pool"]["first_free"].address
        self.free = vm["pool"]["free"].address
        self.reserved = vm["pool"]["reserved"].address

        shared = vm["shared_pages"].elements()
        self.shared_frames = [page["Some"]["__0"].address for page in shared]
        self.kernel_directory = vm["kernel_directory"]["data"].address
        # What booting leaves in the statics. An `Option`'s tag is its field with no name.
        self.booted = {page[""].extent: 1 for page in shared}
        complete = binary.enumeration("Status")["Complete"]
        self.booted[vm["kernel_directory"]["status"].extent] = complete

        for name, calls in CALLS.items():
            table = binary.variable(name)
            self.booted[table["status"].extent] = complete
            self.booted |= {table[call].extent: binary.symbols[call] for call in calls}

        self.errors = len(binary.enumeration("Error"))
        self.kinds = len(binary.enumeration("region::Kind"))
        self.vm = vm.address
        LAYOUT.read(binary)
        self.space, self.mappings, self.tables, self.region = map(
            binary.structure, ("space::Space", "Mappings", "PageTables", "region::Region")
        )
        proved = binary.variable("PROVED").fields()
        self.inner = {role: binary.function(binary.word(it.address)) for role, it in proved.items()}
        """The functions of rustvm/ffi/proved.rs."""
        self.loops = {key: it.function or self.inner[key].name for key, it in LOOPS.items()}

    def check_loops(self) -> None:
        """Hints that do not fit their loop would make a right library look wrong."""
        depths: dict[str, int] = {}

        def measure(order: list[int | Loop], around: dict[str, int]) -> None:
            for loop in (it for it in order if isinstance(it, Loop)):
                inside = {it: around.get(it, 0) + 1 for it in functions_around(self.binary, loop)}
                depths.update({it: max(n, depths.get(it, 0)) for it, n in inside.items()})
                measure(loop.body, inside)

        for address in self.binary.functions_with(set(self.loops.values())):
            measure(self.code.order(address), {})
        for key, loop in LOOPS.items():
            function, found = self.loops[key], depths.get(self.loops[key], 0)
            if self.name in loop.maps and found != loop.depth:
                raise StaleError(
                    f"`{function}` had loops {loop.depth} deep, and now has them {found} deep. "
                    f'If it has been renamed, change the line for "{key}" in proofs/names.py. If '
                    f"its loops have changed, so must their hints, in proofs/{loop.hints}"
                )
