"""A linked ELF file: its bytes, its symbols, and the layout of its data as DWARF gives it."""

from __future__ import annotations

import re
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from elftools.dwarf.die import DIE
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from proofs.engine.solver import UndecidedError


class StaleError(UndecidedError):
    """The proofs name something that the library no longer has. That is no bug in the library."""


def _name(entry: DIE) -> str:
    return entry.attributes["DW_AT_name"].value.decode() if "DW_AT_name" in entry.attributes else ""


def _short(function: str) -> str:
    """Its name, without its path, its type arguments or its closures."""
    while (shorter := re.sub(r"<[^<>]*>|\{[^{}]*\}", "", function)) != function:
        function = shorter
    return function.rstrip(":").rpartition(":")[2]


def _number(entry: DIE, attribute: str) -> int:
    return int(entry.attributes[f"DW_AT_{attribute}"].value)


@dataclass(frozen=True)
class Variable:
    """A static, or a part of one."""

    address: int
    type: DIE

    def __getitem__(self, name: str) -> Variable:
        """The shallowest field of this name. Wrappers such as `Cell` need not be spelled out."""
        parts = [self]
        for part in parts:
            for field in part.type.iter_children():
                if field.tag == "DW_TAG_member":
                    address = part.address + _number(field, "data_member_location")
                    parts.append(Variable(address, field.get_DIE_from_attribute("DW_AT_type")))
                    if _name(field) == name:
                        return parts[-1]
                elif field.tag in ("DW_TAG_variant_part", "DW_TAG_variant"):
                    parts.append(Variable(part.address, field))
        raise StaleError(f"{_name(self.type)} has no field '{name}'")

    @property
    def type_name(self) -> str:
        return _name(self.type)

    @property
    def is_array(self) -> bool:
        return bool(self.type.tag == "DW_TAG_array_type")

    def fields(self) -> dict[str, Variable]:
        """Those of a struct, and not of what lies inside them."""
        members = (it for it in self.type.iter_children() if it.tag == "DW_TAG_member")
        return {_name(it): self[_name(it)] for it in members}

    def scalars(self) -> int:
        """How many numbers and pointers it is made of. An array or an enum with data is many."""
        if self.type.tag in ("DW_TAG_base_type", "DW_TAG_pointer_type", "DW_TAG_enumeration_type"):
            return 1
        is_plain = all(it.tag != "DW_TAG_variant_part" for it in self.type.iter_children())
        return (
            sum(it.scalars() for it in self.fields().values())
            if is_plain and not self.is_array
            else 99
        )

    def elements(self) -> list[Variable]:
        element = self.type.get_DIE_from_attribute("DW_AT_type")
        return [Variable(at, element) for at in self.extent[:: _number(element, "byte_size")]]

    @property
    def extent(self) -> range:
        if self.type.tag == "DW_TAG_pointer_type":
            return range(self.address, self.address + 4)
        if not self.is_array:
            return range(self.address, self.address + _number(self.type, "byte_size"))
        size = _number(self.type.get_DIE_from_attribute("DW_AT_type"), "byte_size")
        length = _number(next(self.type.iter_children()), "count")
        return range(self.address, self.address + size * length)


@dataclass(frozen=True)
class Function:
    """A Rust function whose address is taken, so that it is called as it is declared."""

    name: str
    address: int
    parameters: dict[str, int]
    """How many words of the stack each takes, in order. A large one is passed as a pointer."""
    stores_result: bool
    """Whether a hidden first argument says where its result goes. It pops that one itself."""


def _inherited(entry: DIE, attribute: str) -> DIE | None:
    """The entry itself, or the declaration behind it, whichever has an attribute."""
    if attribute in entry.attributes:
        return entry
    links = (
        it for it in ("DW_AT_abstract_origin", "DW_AT_specification") if it in entry.attributes
    )
    return next((_inherited(entry.get_DIE_from_attribute(it), attribute) for it in links), None)


def _type_of(entry: DIE) -> Variable | None:
    typed = _inherited(entry, "DW_AT_type")
    return Variable(0, typed.get_DIE_from_attribute("DW_AT_type")) if typed else None


def _function(entry: DIE) -> Function:
    def name(it: DIE) -> str:
        return _name(_inherited(it, "DW_AT_name") or it).partition("<")[0]

    parameters = [it for it in entry.iter_children() if it.tag == "DW_TAG_formal_parameter"]
    types = {name(it): _type_of(it) for it in parameters}
    sizes = {key: 1 + (it is not None and it.scalars() == 2) for key, it in types.items()}
    result = _type_of(entry)
    most = 4 if result and result.type_name.startswith("Result<") else 8
    is_stored = result is not None and len(result.extent) > most
    return Function(name(entry), _number(entry, "low_pc"), sizes, is_stored)


class Binary:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._elf = ELFFile.load_from_path(str(path))
        self._dwarf = self._elf.get_dwarf_info()
        table = self._elf.get_section_by_name(".symtab")
        assert isinstance(table, SymbolTableSection)
        symbols = list(table.iter_symbols())
        self.symbols: dict[str, int] = {symbol.name: symbol["st_value"] for symbol in symbols}
        self.functions: dict[int, range] = {
            symbol["st_value"]: range(symbol["st_value"], symbol["st_value"] + symbol["st_size"])
            for symbol in symbols
            if symbol["st_info"]["type"] == "STT_FUNC"
        }
        self.constants, self.image = self._section(".text")
        self.statics, _ = self._section(".data")

    def read(self, address: int, size: int) -> bytes:
        """Bytes of code or constants."""
        return self.image[address - self.constants.start :][:size]

    def word(self, address: int) -> int:
        return int.from_bytes(self.read(address, 4), "little")

    def find(self, text: bytes) -> list[int]:
        """Every address at which these bytes lie among the constants."""
        return [self.constants[it.start()] for it in re.finditer(re.escape(text), self.image)]

    def variable(self, name: str) -> Variable:
        entry = self._declared("DW_TAG_variable", name)
        linked = entry.attributes.get("DW_AT_linkage_name")
        address = self.symbols[linked.value.decode() if linked else name]
        return Variable(address, entry.get_DIE_from_attribute("DW_AT_type"))

    def structure(self, name: str) -> Variable:
        """As if it lay at address 0."""
        return Variable(0, self._declared("DW_TAG_structure_type", name))

    def function(self, address: int) -> Function:
        for entry in self._declarations:
            if (
                entry.tag == "DW_TAG_subprogram"
                and "DW_AT_low_pc" in entry.attributes
                and _number(entry, "low_pc") == address
            ):
                return _function(entry)
        raise StaleError(f"the library describes no function at {address:#x}")

    def functions_with(self, names: set[str]) -> list[int]:
        """The functions that have code from any of these, of their own or inlined."""
        samples = [(start, at) for start, it in self.functions.items() for at in it[::16]]
        found = zip(samples, self.sources([at for _, at in samples]), strict=True)
        return sorted({start for (start, _), sources in found if names & set(dict(sources))})

    def enumeration(self, name: str) -> dict[str, int]:
        values = self._declared("DW_TAG_enumeration_type", name).iter_children()
        return {
            _name(value): _number(value, "const_value")
            for value in values
            if value.tag == "DW_TAG_enumerator"
        }

    def source_line(self, address: int) -> str:
        """The innermost line of the library's own source that an instruction belongs to."""
        return next((line for _, line in self.sources([address])[0]), hex(address))

    def sources(self, addresses: Sequence[int]) -> list[list[tuple[str, str]]]:
        """The library's functions that each instruction belongs to, innermost first, with lines."""
        command = ["addr2line", "-aifC", "-e", str(self.path), *map(hex, addresses)]
        text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        found = re.split(r"^0x\w+\n", text, flags=re.MULTILINE)[1:]
        pairs = (re.findall(r"^(.*)\n.*(rustvm/\S*).*", it, re.MULTILINE) for it in found)
        return [[(_short(function), line) for function, line in it] for it in pairs]

    def _section(self, name: str) -> tuple[range, bytes]:
        section = self._elf.get_section_by_name(name)
        assert section is not None
        return range(section["sh_addr"], section["sh_addr"] + section["sh_size"]), section.data()

    @cached_property
    def _declarations(self) -> list[DIE]:
        def within(scope: DIE) -> Iterator[DIE]:
            for entry in scope.iter_children():
                yield from within(entry) if entry.tag == "DW_TAG_namespace" else [entry]

        return [it for unit in self._dwarf.iter_CUs() for it in within(unit.get_top_DIE())]

    def _declared(self, tag: str, name: str) -> DIE:
        """`name` leaves out any type arguments. A path such as `state::State` narrows it."""
        *scope, short = name.split("::")
        for entry in self._declarations:
            is_named = entry.tag == tag and _name(entry).partition("<")[0] == short
            parent = entry.get_parent() if is_named else None
            if parent and (not scope or _name(parent) == scope[-1]):
                return entry
        raise StaleError(f"the library has no '{name}'")
