"""One build of the library, linked, with its memory map and the addresses of its statics."""

import os
import re
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

from proofs.engine.binary import Binary
from proofs.engine.flow import Code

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
    "THREAD_CALLS": ("current", "flush_others", "wait"),
    "FILE_CALLS": ("read", "write", "count"),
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
        self.lock = vm["state"]["lock"].address
        self.guarded = vm["state"]["data"].extent
        self.deferred = vm["deferred"].address
        self.overcommit = vm["overcommit"].address
        self.has_spaces = vm["has_spaces"].address
        self.pool = vm["pool"].address
        self.records = vm["pool"]["records"].extent
        self.first_free = vm["pool"]["first_free"].address
        self.free = vm["pool"]["free"].address
        self.promised = vm["pool"]["promised"].address

        shared = vm["shared"].elements()
        self.shared_frames = [page["Some"]["__0"].address for page in shared]
        self.kernel_directory = vm["kernel_directory"]["data"].address
        # What booting leaves in the statics. An `Option`'s tag is its field with no name.
        self.booted = {page[""].extent: 1 for page in shared}
        self.booted[vm["kernel_directory"]["status"].extent] = binary.enumeration("Status")[
            "Complete"
        ]

        for name, calls in CALLS.items():
            table = binary.variable(name)
            self.booted[table["status"].extent] = binary.enumeration("Status")["Complete"]
            self.booted |= {table[call].extent: binary.symbols[call] for call in calls}

        self.errors = len(binary.enumeration("Error"))
        self.vm = vm.address
        space = binary.structure("Space<rustvm::ffi::hardware::Hardware>")
        self.space_fields = [space[name].address for name in ("vm", "frame", "slots", "words")]

    def inner(self, function: str) -> str | None:
        """The symbol of a Rust function, unless it has been inlined everywhere."""
        mangled = re.compile(rf"{len(function)}{function}(B\w+_)?$")
        return next(filter(mangled.search, self.binary.symbols), None)
