"""Has gdb print the kernel's addresses in hex.

Both C and Rust keep addresses in plain unsigned words, so no type tells an address from a count.
But no address lies in page 0, and most counts are small.
"""

import gdb

WORD_TYPES = ("u32", "usize", "unsigned int")
LOWEST_ADDRESS = 0x1000


class Hex:
    def __init__(self, number: int) -> None:
        self.number = number

    def to_string(self) -> str:
        return hex(self.number)


def is_kernels_word(kind: gdb.Type) -> bool:
    """A user program's numbers are left alone."""
    file = kind.objfile
    is_kernels = file is not None and not (file.filename or "").endswith(".elf")
    return is_kernels and kind.strip_typedefs().name in WORD_TYPES


def printer_for(value: gdb.Value) -> Hex | None:
    # gdb 12 and earlier do not say whether the user chose a format, as with print/d.
    has_format = hasattr(gdb, "print_options") and gdb.print_options().get("format")
    if has_format or not is_kernels_word(value.type) or value.is_optimized_out:
        return None
    try:
        return Hex(int(value)) if int(value) >= LOWEST_ADDRESS else None
    except gdb.error:
        return None


gdb.pretty_printers.append(printer_for)
