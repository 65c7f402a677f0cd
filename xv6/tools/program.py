"""gdb's `program NAME`, which debugs one user program. `make qemu-gdb PROG=NAME` runs it.

QEMU's breakpoints go by address, and all programs lie at the same addresses. So each breakpoint
in the program gets a condition, which asks the kernel who is running.
"""

import gdb

CONDITION = "$_in_program()"
LONGEST_NAME = 14  # on the disk


def evaluate(c_expression: str) -> gdb.Value:
    with gdb.with_parameter("language", "c"):
        return gdb.parse_and_eval(c_expression)


class InProgram(gdb.Function):
    """True while the program that is being debugged runs on this CPU."""

    def __init__(self, name: str) -> None:
        super().__init__("_in_program")
        self.name = name[:LONGEST_NAME]

    def invoke(self, *_: gdb.Value) -> bool:
        process = evaluate("cpus[$_thread - 1].proc")
        running = process["name"].string(errors="replace") if int(process) else ""
        return running[:LONGEST_NAME] == self.name


def is_the_programs(point: gdb.Breakpoint) -> bool:
    if point.location is None:  # a watchpoint, which is about what the selected frame sees
        places = [gdb.selected_frame().pc()]
    else:
        try:
            found = gdb.decode_line(point.location)[1] or ()
        except gdb.error:
            return False
        symbols = [place.symtab.objfile for place in found if place.symtab]
        if any((file.filename or "").endswith(".elf") for file in symbols):
            return True
        places = [place.pc for place in found if place.pc]
    return any(place < int(evaluate("(unsigned)&start")) for place in places)


class Confiner:
    """Keeps the condition on the program's breakpoints, beside any of the user's own."""

    def __init__(self) -> None:
        self.numbers: set[int] = set()
        gdb.events.breakpoint_created.connect(self.created)
        gdb.events.breakpoint_modified.connect(self.confine)

    def created(self, point: gdb.Breakpoint) -> None:
        if point.visible and is_the_programs(point):
            self.numbers.add(point.number)
            self.confine(point)

    def confine(self, point: gdb.Breakpoint) -> None:
        if point.is_valid() and point.number in self.numbers:
            own = point.condition
            if CONDITION not in (own or ""):
                point.condition = f"{CONDITION} && ({own})" if own else CONDITION


class NeedsFaults(gdb.Breakpoint):
    """The library refuses threads and overcommit unless it may put work off until a page fault.

    So the first call that asks for either gives it that leave again.
    """

    def __init__(self, function: str, work: int) -> None:
        with gdb.with_parameter("language", "c"):
            super().__init__(f"*{function}", internal=True)
        self.work = work

    def stop(self) -> bool:
        with gdb.with_parameter("language", "rust"):
            deferred = int(gdb.parse_and_eval("&rustvm::ffi::VM.deferred"))
        evaluate(f"*(unsigned *){deferred} = {self.work}")
        return False


def boot_without_first_touches() -> None:
    """gdb cannot read a page that has no frame yet, so the kernel is told to put nothing off."""
    gdb.Breakpoint("*rustvm_defer", internal=True, temporary=True).silent = True
    gdb.execute("continue", to_string=True)
    work = int(evaluate("((unsigned *)$esp)[1]"))
    evaluate("((unsigned *)$esp)[1] = 0")
    for function in ("rustvm_add_thread", "rustvm_overcommit"):
        NeedsFaults(function, work)


class Program(gdb.Command):
    """Boot, and stop in main when the named program is run: program tester."""

    def __init__(self) -> None:
        super().__init__("program", gdb.COMMAND_USER)

    def invoke(self, name: str, _from_tty: bool) -> None:
        if int(evaluate("$cr0")) & 1:
            raise gdb.GdbError("xv6 has already booted. Quit QEMU, and start it again.")
        boot_without_first_touches()
        file = f"build/user/{name}.elf"
        gdb.execute(f"add-symbol-file {file}", to_string=True)
        gdb.execute("skip -gfile kernel/trapasm.S", to_string=True)
        InProgram(name)
        Confiner()

        symbols = gdb.lookup_objfile(f"{name}.elf")
        main = symbols.lookup_global_symbol("main") if symbols else None
        if main is None or main.symtab is None:
            raise gdb.GdbError(f"{file} has no main.")
        gdb.execute(f"tbreak {main.symtab.filename}:main", to_string=True)
        print(f"Run {name} at xv6's prompt, and gdb stops in its main.", flush=True)
        gdb.execute("continue")


Program()
