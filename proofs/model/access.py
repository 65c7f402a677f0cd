"""The library's accesses to RAM and to the frames' descriptors, and the rules for each."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from proofs.engine.linear import divide
from proofs.engine.logic import FALSE, TRUE, Bool, Word, some, word
from proofs.engine.memory import Layers, Write
from proofs.engine.processor import Processor
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.model.layout import LAYOUT, ROW_SIZE
from proofs.model.library import Library
from proofs.model.pool import FREE, PAGE, Pool, round_down
from proofs.model.ram import Home, homes
from proofs.model.rows import offset_of
from proofs.model.space import Caller
from proofs.model.start import Start

Rule = Callable[[State, Word, Word], Bool]
"""Whether an access is allowed, given its state, its offset in the frame and its size."""
BYTES = "bytes", "fresh", "strings"
"""The memories that are not just words."""
UNLOCKED_FIELDS = "lock", "out_of_memory_at", "strings_used"


def _always(*_: object) -> Bool:
    return TRUE


@dataclass
class Access(Processor, ABC):
    library: Library

    def __post_init__(self) -> None:
        super().__post_init__()
        self.starts: list[Start] = []
        self.words: dict[str, UnknownFunction] = {}
        """What each memory held at first, if it lasts through every start."""
        tables = dict.fromkeys(("pdes", "entries", "fields", "fresh"), _always)
        self.may_write: dict[str, Rule] = dict(tables)
        self.may_read: dict[str, Rule] = tables | dict.fromkeys(
            ("list", "kernel pdes", "kernel entries"), _always
        )
        self.needs_space_lock = True
        """It does not if no thread of the space can run."""
        self.in_place: tuple[Bool, Word, Word] | None = None
        """A word that may be read at its user address: when, where, and what it holds."""
        self._names: dict[tuple[str, int], list[tuple[tuple[Bool, ...], Word]]] = {}

    @abstractmethod
    def filling(self, state: State, frame: Word, when: Bool) -> None:
        """Called before each write to a frame that was free."""

    @property
    def caller(self) -> Caller:
        caller = self.starts[0].space.caller
        assert caller
        return caller

    def is_locked(self, state: State) -> Bool:
        return state.cells.load(self.library.lock, 1) != 0

    def forbid_if_finished(self, state: State) -> None:
        """A stand-in that does not say what memory holds afterwards must come last."""
        self.forbid(state, "uses memory after its last step", state.ghosts["finished"] != 0)

    def read_memories(self, state: State, start: Word, size: Word) -> Layers:
        if start.anchor:
            descriptor = state.memories["descriptors"].word_at(
                self._frame_of_descriptor(state, start, size)
            )
            return Layers(lambda _: descriptor)
        if (key := self._key_in_list(state, start, size, writing=False)) is not None:
            value = state.memories["list"].word_at(key)
            return Layers(lambda _: value)
        if not homes(start):
            return self._read_in_place(state, start, size)
        offset, found = self._locate(state, start, size, writing=False)
        before = state.where()
        is_one_word = size.value == 4 and offset.value is not None and offset.value % 4 == 0

        def word_at(address: Word) -> Word:
            at, value = offset if is_one_word else address & PAGE - 4, Word.unknown()
            for home, is_there in found:
                key = self._key(state, home, at) if size.most <= 4 else home.key(at)
                is_there = is_there & home.spans(at) if len(found) > 1 else TRUE
                value = is_there.choose(before.memories[home.memory].word_at(key), value)
            return value

        def byte_at(address: Word) -> Word:
            value = Word.unknown(8)
            for home, is_there in found:
                byte = before.memories[home.memory].byte_at(home.key(address & PAGE - 1))
                value = (is_there if len(found) > 1 else TRUE).choose(byte, value)
            return value

        return Layers(word_at, byte_at if all(home.memory in BYTES for home, _ in found) else None)

    def write_memories(self, state: State, write: Write) -> None:
        if write.start.anchor:
            frame = self._frame_of_descriptor(state, write.start, write.size)
            self._follow_free_list(state, frame, write.source(word(0)))
            state.memories["descriptors"] = state.memories["descriptors"].after(
                replace(write, start=frame)
            )
            return
        if (key := self._key_in_list(state, write.start, write.size, writing=True)) is not None:
            self._store(state, "list", replace(write, start=key))
            return
        offset, found = self._locate(state, write.start, write.size, writing=True)
        for home, is_there in found:
            if home.memory not in BYTES:
                is_word = (write.size == 4) & (offset & 3 == 0)
                self.forbid(
                    state, f"writes part of a word of the {home.memory}", is_there & ~is_word
                )
            if home.memory == "fresh":
                self.filling(state, home.frame, is_there)
            moved = replace(write, start=self._key(state, home, offset))
            self._store(state, home.memory, moved, is_there if len(found) > 1 else TRUE)

    @staticmethod
    def _store(state: State, memory: str, write: Write, when: Bool = TRUE) -> None:
        old = state.memories[memory]
        state.memories[memory] = old.after(write).merge(when, old)
        if memory == "list":
            state.ghosts["list written"] = word(1)

    def _key_in_list(self, state: State, start: Word, size: Word, *, writing: bool) -> Word | None:
        """For an access that is plainly to a word of some row."""
        home = next((it for it in homes(start) if it.memory == "list"), None)
        if not home or size.value != 4 or (start & PAGE - 1).value is not None:
            return None
        parts = divide(
            start - self.library.kernel_base - home.frame - (LAYOUT.rows_at - ROW_SIZE), ROW_SIZE
        )
        if not parts or parts[1] % 4:
            return None
        row, key = parts[0], (parts[0] << 4) | parts[1]
        is_own = row.between(1, LAYOUT.capacity + 1) & self._allows(
            state, home, offset_of(key), size, writing=writing
        )
        self.forbid(state, "touches memory that is not its own", ~is_own)
        return self._named(state, "list", key)

    def _locate(
        self, state: State, start: Word, size: Word, *, writing: bool
    ) -> tuple[Word, list[tuple[Home, Bool]]]:
        """The homes that an access may reach, each with when it does. It must reach one."""
        self.forbid_if_finished(state)
        physical = start - self.library.kernel_base
        frame, offset = round_down(physical), physical & PAGE - 1
        if any(it.memory == "fields" and it.base.value == PAGE for it in homes(start)):
            places = list(map(word, LAYOUT.first_thread[::4]))
            offset = self.solver.same_as(offset, state.reached, places)
        last = offset if size.most <= 4 else offset + size - 1
        found = [
            (it, it.holds(state, frame, offset) | it.holds(state, frame, last))
            for it in homes(start)
        ]
        found = [(home, is_there) for home, is_there in found if is_there is not FALSE]
        if len(found) > 1 and size.most <= 4:
            found.reverse()
            (sure,) = self.solver.sift([[state.reached & ~is_there for _, is_there in found]])
            found = [found[n] for n in sure[:1]] or found
        allowed = some(
            is_there & self._allows(state, home, offset, size, writing=writing)
            for home, is_there in found
        )
        allowed &= size <= word(PAGE) - offset
        self.forbid(state, "touches memory that is not its own", ~allowed & (size != 0))
        return offset, found

    def _allows(self, state: State, home: Home, offset: Word, size: Word, *, writing: bool) -> Bool:
        rules, in_use = self.may_write if writing else self.may_read, TRUE
        origin = self.starts[-1 if home.start is None else home.start].space
        if (
            home.memory == "fresh"
            or state.memories["descriptors"] is not origin.state.memories["descriptors"]
        ):
            in_use = ~Pool(self.library, state).is_free(home.frame)
        if home.memory == "bytes" and not writing:
            # A user page is copied whole, or else read only where a system call may read it.
            end = home.base + offset + size
            is_beyond_break = (home.base + PAGE == origin.top) & (end > origin.heap_end)
            return in_use & ((size == PAGE) | origin.may_touch(home.base, FALSE) & ~is_beyond_break)
        if (
            writing
            and self.needs_space_lock
            and home.memory not in ("fresh", "strings")
            and not (
                home.memory == "fields" and offset.value in map(LAYOUT.offsets.get, UNLOCKED_FIELDS)
            )
        ):
            space = origin.at(state)
            is_unlocked = space.has_threads & (space.field("lock") == 0)
            self.forbid(state, "changes a shared space without its lock", is_unlocked)
        if writing and home.memory == "fields":
            own, is_added = LAYOUT.first_thread, self.caller.is_added
            is_a_threads = (offset < own.stop) & (offset + size > own.start)
            in_use &= is_a_threads.implies(is_added if home.base.value == PAGE else ~is_added)
        return in_use & rules[home.memory](state, offset, size) if home.memory in rules else FALSE

    def _read_in_place(self, state: State, start: Word, size: Word) -> Layers:
        """The processor gives the process's view. That may fault, so the lock must be free."""
        is_allowed, address, value = self.in_place or (FALSE, start, Word.unknown())
        is_allowed &= (start == address) & (size == 4) & ~self.is_locked(state)
        self.forbid(state, "touches memory that is not its own", ~is_allowed)
        self.note_fetch(state)
        return Layers(lambda _: Word.unknown()).after(Write.of(start, value))

    def note_fetch(self, state: State) -> None:
        """Another CPU may write to a user's word at any time, so a second reading may differ."""
        self.forbid(state, "reads a word of user memory twice", state.ghosts["fetched"] != 0)
        state.ghosts["fetched"] = word(1)

    def _frame_of_descriptor(self, state: State, address: Word, size: Word) -> Word:
        offset = address - self.library.descriptors.start
        self.forbid(state, "uses a part of a frame's descriptor", (size != 4) | (offset & 3 != 0))
        homes(address)  # so that a frame from the free list is described
        return self._named(state, "descriptors", round_down(offset << 10))

    def _follow_free_list(self, state: State, frame: Word, new: Word) -> None:
        """Two ghosts are the true head and length of the list."""
        old, ghosts = Pool(self.library, state).descriptor(frame), state.ghosts
        was_free, is_free = old.has(FREE), new.has(FREE)
        taken, given = was_free & ~is_free, is_free & ~was_free
        is_right = taken.implies((frame // PAGE == ghosts["first free"]) & (ghosts["free"] != 0))
        is_right &= given.implies(new == ghosts["first free"] | FREE)
        self.forbid(state, "breaks the free list", ~is_right | was_free & is_free & (old != new))
        if not self.solver.possible(state.reached, taken | given):
            return
        if not self.solver.possible(state.reached, ~taken):
            taken, given = TRUE, FALSE
        elif not self.solver.possible(state.reached, ~given):
            taken, given = FALSE, TRUE
        head = given.choose(frame // PAGE, ghosts["first free"])
        ghosts["first free"] = taken.choose(old & ~FREE, head)
        ghosts["free"] += given.number() - taken.number()

    def _key(self, state: State, home: Home, offset: Word) -> Word:
        key = home.key(offset)
        if key.value is not None or home.memory in (*BYTES, "list", "fields"):
            return key
        return self._named(state, home.memory, key)

    def _named(self, state: State, memory: str, key: Word) -> Word:
        """The same key, written as an earlier one if that is surely equal. The solver then sees at
        a glance that both reach the same word."""
        for path, name in self._names.get((memory, key.key), []):
            if state.follows(path):
                return name
        known = (self.words | self.starts[-1].words)[memory].arguments
        name = self.solver.same_as(key, state.reached, known)
        self._names.setdefault((memory, key.key), []).append((state.path, name))
        return name
