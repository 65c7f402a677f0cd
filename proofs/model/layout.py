"""Where each field of an address space's `State` lies in its frame, by the debug information."""

from proofs import names
from proofs.engine.binary import Binary, StaleError, Variable

ROW_SIZE = 12
"""A row is its end, its attributes and its backing, in that order."""


def _words(name: str, part: Variable) -> dict[str, int]:
    """A struct's `count` takes the struct's name, and an array's elements are numbered."""
    if part.is_array:
        return {f"{name}_{n}": it.address for n, it in enumerate(part.elements())}
    if len(part.extent) == 4:
        return {name: part.address}
    fields = part.fields().items()
    inner = (_words(name if key == "count" else key, it) for key, it in fields)
    return {key: offset for words in inner for key, offset in words.items()}


class Layout:
    """Every build has the same one, so there is just `LAYOUT`."""

    def read(self, binary: Binary) -> None:
        parts = binary.structure("state::State").fields()
        regions = parts.pop("regions")
        self.offsets = {key: at for part in parts.items() for key, at in _words(*part).items()}
        if missing := set(names.FIELDS) - set(self.offsets):
            raise StaleError(f"`State` has no field {min(missing)}: see FIELDS in proofs/names.py")
        self.places = [name for name in self.offsets if name.startswith("shared_pages_")]
        self.scratch = [name for name in self.offsets if name.startswith("scratch_")]
        self.fields = [*names.FIELDS, *self.places, *self.scratch]

        self.first_thread = parts["threads"]["first"].extent

        rows = regions["rows"].elements()
        self.count_at, self.rows_at, self.capacity = regions.address, rows[0].address, len(rows)
        self.most_rows = self.capacity - 2
        columns = [it.address - self.count_at for it in rows[0].fields().values()]
        if columns != [4, 8, 12] or len(rows[0].extent) != ROW_SIZE:
            raise StaleError("a row of the list is no longer three words: see proofs/model/rows.py")
        numbers = binary.enumeration("region::Kind")
        if [numbers.get(kind) for kind in names.KINDS] != list(range(len(names.KINDS))):
            raise StaleError("`Kind` has been renamed or reordered: see KINDS in proofs/names.py")


LAYOUT = Layout()
