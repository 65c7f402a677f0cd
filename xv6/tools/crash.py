"""Stops gdb when the program of `program.py` is about to be killed, or when the kernel panics.

By then the processor is in the kernel. But the trap's entry code tells gdb where it saved the
program's registers, so the program's frames are there to be selected, under the kernel's.
"""

import re
from collections.abc import Iterator
from itertools import count

import gdb
from gdb.FrameDecorator import FrameDecorator

KILL_LINE = "--kill proc"  # how the kernel's report of any fatal trap ends
LIBRARY = ("user/lib/", "user/usys.S", "lib/")
FRAMES_SHOWN = 10
NO_RETURN_ADDRESS = 0xFFFFFFFF  # where main and a thread's function would return to


def argument(number: int) -> gdb.Value:
    """An argument of the kernel function that has just been called, counted from 0."""
    with gdb.with_parameter("language", "c"):
        return gdb.parse_and_eval(f"((unsigned *)$esp)[{number + 1}]")


def text_at(address: gdb.Value) -> str:
    return address.cast(gdb.lookup_type("char").pointer()).string(errors="replace")


def text_of_cprintf() -> str:
    """What the call of cprintf that has just begun is going to print."""
    numbers = count(1)

    def convert(conversion: re.Match[str]) -> str:
        value = argument(next(numbers))
        return conversion[0] % (text_at(value) if conversion[0] == "%s" else int(value))

    return re.sub(r"%\d*[dsx]", convert, text_at(argument(0)))


def program_frames() -> Iterator[gdb.Frame]:
    """Those below the trap's entry code, which gdb takes for that of a signal handler."""
    frame: gdb.Frame | None = gdb.newest_frame()
    is_programs = False
    while frame is not None and frame.pc() != NO_RETURN_ADDRESS:
        if is_programs:
            yield frame
        is_programs |= frame.type() == gdb.SIGTRAMP_FRAME
        frame = frame.older()


def leave_scratch_tables() -> None:
    """A system call that lost its buffer has finished on page tables that show gdb only zeros."""
    with gdb.with_parameter("language", "c"):
        gdb.execute("set $cr3 = (unsigned)myproc()->pgdir - (unsigned)&kernel_base")
    gdb.execute("maintenance flush dcache", to_string=True)
    gdb.invalidate_cached_frames()


def is_own_code(frame: gdb.Frame) -> bool:
    source = frame.find_sal().symtab
    return source is not None and not source.filename.startswith(LIBRARY)


class Crash(gdb.Breakpoint):
    """Stops as the kernel starts to report that it is killing the program."""

    def __init__(self) -> None:
        super().__init__("*cprintf", internal=True)
        self.silent = True

    def stop(self) -> bool:
        return KILL_LINE in text_at(argument(0)) and bool(gdb.parse_and_eval("$_in_program()"))

    def report(self) -> None:
        print(f"\nThe program has crashed:\n{text_of_cprintf()}")
        leave_scratch_tables()
        gdb.execute(f"backtrace {FRAMES_SHOWN}", from_tty=True)
        own = next(filter(is_own_code, program_frames()), None)
        if own is None:
            print("None of the program's frames is left on its stack.")
        else:
            own.select()
            print()
            gdb.execute("frame")


class Panic(gdb.Breakpoint):
    def __init__(self) -> None:
        super().__init__("*panic", internal=True)
        self.silent = True

    def report(self) -> None:
        print(f"\nThe kernel has panicked: {text_at(argument(0))}\n")
        gdb.execute("backtrace")


class HandlerHider:
    """A frame filter. At a crash, it leaves the kernel's frames out of a backtrace."""

    def __init__(self) -> None:
        self.name, self.priority, self.enabled = "program", 0, False
        gdb.frame_filters[self.name] = self

    def filter(self, _all: Iterator[object]) -> Iterator[FrameDecorator]:
        return map(FrameDecorator, program_frames())


def watch_for_crashes() -> None:
    crash, panic, hider = Crash(), Panic(), HandlerHider()

    def stopped(event: gdb.StopEvent) -> None:
        hit = event.breakpoints if isinstance(event, gdb.BreakpointEvent) else ()
        hider.enabled = crash in hit
        for point in (crash, panic):
            if point in hit:
                point.report()

    gdb.events.stop.connect(stopped)


watch_for_crashes()
