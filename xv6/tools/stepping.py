"""Keeps gdb in rustvm's own source.

The library is always optimised, so much of its code has been inlined from Rust's `core` and from
other crates. Even the first instruction of a call usually belongs to something that was inlined.
"""

import re

import gdb

OTHER_CRATES = "^<?(core|spin|bitflags|x86|elf)::"
# With this nearly every call begins: it turns C's `pgdir` into a Space.
PREAMBLE = "^rustvm::(ffi::Handle|space::Space<.*>::from_raw)"


def is_named_by_a_breakpoint_here(frame: gdb.Frame) -> bool:
    """gdb shows the innermost inlined function if a breakpoint gave a Rust function's C name."""
    name = (frame.name() or "").rpartition("::")[2]
    points = [point for point in gdb.breakpoints() if point.location == name]
    places = [place for point in points for place in getattr(point, "locations", ())]  # gdb 13 on
    return any(place.address == frame.pc() for place in places)


def select_own_frame() -> None:
    """Chooses among the functions that have been inlined into each other at this instruction."""
    nest = [gdb.newest_frame()]
    while nest[-1].type() == gdb.INLINE_FRAME and (caller := nest[-1].older()):
        nest.append(caller)
    if len(nest) > 1 and is_named_by_a_breakpoint_here(nest[-1]):
        nest[-1].select()
    else:
        next((it for it in nest if not re.match(OTHER_CRATES, it.name() or "")), nest[0]).select()


for functions in (OTHER_CRATES, PREAMBLE):
    gdb.execute(f"skip -rfunction {functions}", to_string=True)
# gdb runs this hook before it prints where it has stopped.
gdb.execute("define hook-stop\npython select_own_frame()\nend")
