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


def link(map_name: str, library: Path, output: Path) -> Path:
    prefix, kernel = os.environ.get("TOOLPREFIX", ""), output.with_suffix(".kernel")
    compiler = [*shlex.split(os.environ.get("CC", f"{prefix}gcc")), "-m32", "-ffreestanding", "-c"]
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
        # The tags that say that booting is over. An `Option`'s tag is its field with no name.
        self.booted = {page[""].extent: 1 for page in shared}
        self.booted[vm["kernel_directory"]["status"].extent] = binary.enumeration("Status")[
            "Complete"
        ]

        self.find = next(name for name in binary.symbols if re.search(r"4List.*4find", name))
        self.share_entries = next(name for name in binary.symbols if "13share_entries" in name)
