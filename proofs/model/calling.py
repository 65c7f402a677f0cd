"""The arguments of an inner function, by the names of its parameters."""

from collections.abc import Iterable, Mapping

from proofs.engine.binary import Function, StaleError, Variable
from proofs.engine.logic import Bool, Word, every, word
from proofs.engine.memory import Write
from proofs.engine.state import State
from proofs.model.kernel import arguments
from proofs.model.library import Library
from proofs.model.pool import PAGE
from proofs.model.rows import READ_ONLY_FILE, attributes, rights_in
from proofs.model.space import Span

Value = Word | int | Bool | tuple[Word, Word]


def _words(value: Value) -> list[Word]:
    if isinstance(value, tuple):
        return list(value)
    return [value.number() if isinstance(value, Bool) else word(value)]


def _stale(function: Function, names: Iterable[str]) -> StaleError:
    has = ", ".join(function.parameters)
    return StaleError(f"`{function.name}` takes ({has}), and the proof gives ({', '.join(names)})")


def in_order(function: Function, values: Mapping[str, Value]) -> list[Word]:
    """What a caller pushes."""
    words = {name: _words(value) for name, value in values.items()}
    if {name: len(it) for name, it in words.items()} != function.parameters:
        raise _stale(function, values)
    return [it for name in function.parameters for it in words[name]]


class Call:
    """An inner function has just been called."""

    def __init__(self, function: Function, state: State) -> None:
        self._function, self._words = function, arguments(state, function)

    def words(self, name: str) -> list[Word]:
        if name not in self._words:
            raise _stale(self._function, [name])
        return self._words[name]

    def __getitem__(self, name: str) -> Word:
        return self.words(name)[0]

    def byte(self, name: str) -> Word:
        """For a `bool`, or an enum with no data. The rest of its word means nothing."""
        return self[name] & 0xFF

    def span(self, name: str) -> Span:
        return Span(*self.words(name))

    def has(self, /, **values: Value) -> Bool:
        def found(name: str) -> list[Word]:
            return [self.byte(name)] if isinstance(values[name], Bool) else self.words(name)

        pairs = (zip(found(name), _words(it), strict=True) for name, it in values.items())
        return every(a == b for pair in pairs for a, b in pair)


def load(state: State, pointer: Word, field: Variable) -> Word:
    return state.cells.load(pointer + field.address, len(field.extent)).resize(32)


def store(state: State, pointer: int, field: Variable, value: Word) -> None:
    place = range(pointer + field.address, pointer + field.extent.stop)
    write = Write.of(word(place.start), value.resize(8 * len(place)))
    state.cells = state.cells.after(write, place)


def load_region(library: Library, state: State, pointer: Word) -> tuple[Span, Word, Word, Bool]:
    """A `Region`, as its range and the two other words of a row, and whether it fits in those."""
    start, end, kind, rights, is_read_only, file, shift = (
        load(state, pointer, library.region[name]) for name in _REGION
    )
    contents = attributes(kind, rights & 0xFF) | (is_read_only & 1) << 16
    fits = (rights < 0x100) & (is_read_only <= 1) & (file < PAGE) & (kind < library.kinds)
    fits &= (file == 0) | (shift & PAGE - 1 == 0)
    return Span(start, end), contents, (file == 0).choose(0, shift | file), fits


def store_region(
    library: Library, state: State, pointer: int, span: Span, contents: Word, file: Word
) -> None:
    values = contents & 0xFF, rights_in(contents), contents.has(READ_ONLY_FILE).number()
    for name, value in zip(_REGION, (*span, *values, file & PAGE - 1, file & -PAGE), strict=True):
        store(state, pointer, library.region[name], value)


_REGION = "start", "end", "kind", "rights", "is_read_only_file", "file", "shift"
