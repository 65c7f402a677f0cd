"""The page cache's index: its table of files, and the list of chunks of one of those files.

Each field of a struct is a memory of its own. A file's are kept under its `FileId`, a chunk's under
its place in the file, which is counted in chunks, and a page's under its number. One more memory,
"home", has the frame that each chunk is in, or 0. A link is then just the home of the next chunk
that has one. The other files' chunks are in no memory, so any access to them fails.

These are the invariants of the index. Like a space's, each is assumed where it is first read.
  - A file's list has each of its chunks, in order. Each chunk has a frame to itself.
  - A chunk's count of pages is exact, and is not 0.
  - A page that has a frame lies in a chunk. Its frame is held, and is no other page's.
  - A page that has none is all zeros.
  - No two files that are in use have the same name, and none lies past the table's `end`.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

from proofs.engine.logic import TRUE, Bool, Word, every, greatest, least, some, word
from proofs.engine.memory import Layers, Write
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.model.pool import PAGE, Pool
from proofs.model.proof import Proof
from proofs.model.space import Span
from proofs.model.start import FOR_CHUNK, FOR_FILE

NUMBERS = 1 << 20
"""How many pages a file can have."""
NO_CHUNK = (1 << 13) - 1

Fields = dict[str, Word]


class Location(NamedTuple):
    """A word of the index, and when an address is that word's."""

    memory: str
    key: Word
    is_there: Bool


def _unknown(bits: int) -> Word:
    return Word.unknown(bits).resize(32)


class Index:
    def __init__(self, proof: Proof) -> None:
        self.proof, binary = proof, proof.library.binary
        cache, chunk = binary.variable("VM")["cache"], binary.structure("Chunk")
        self._table, self.end_at = cache["files"], cache["end"].address
        files, pages = self._table.elements(), chunk["pages"].elements()
        self.most_files, self.size, self.page_size = len(files), len(pages), len(pages[0].extent)
        self._file_size, self.chunks = len(files[0].extent), -(-NUMBERS // self.size)
        self._of_file, self._of_chunk, self._of_page = (
            {name: it.address for name, it in struct.fields().items()}
            for struct in (files[0], chunk["header"], pages[0])
        )

        self.file, self.any_file, self.number = self.an_id(), self.an_id(), _unknown(20)
        """The file whose chunks are known, and then two witnesses."""
        self.chunk, self.place = _unknown(13), _unknown(13)
        """Two more. A place is where a link leads on from: 0, or just above a chunk."""
        proof.assume((self.chunk < self.chunks) & (self.place <= self.chunks))
        self.files, self.numbers, self.in_view = [self.file], list[Word](), list[Word]()
        """The files, pages and chunks that the code may be about to touch, the likeliest last."""
        self.new_chunk: tuple[Word, Word] | None = None
        """The chunk that it may make, and the frame that it must make it in."""

        self._firsts = UnknownFunction(self._describe_first, width=21)
        for it in 0, self.chunks:
            self.first_number(word(it))
        self._gaps: list[Span] = []
        self.following = UnknownFunction(self._describe_gap, width=13)
        """The first chunk that there is from some place on, or `NO_CHUNK`."""
        self._homes = UnknownFunction(self._describe_chunk, width=20)
        self._frames = UnknownFunction(self._describe_page, width=20)
        self._used, self._chunk_of = UnknownFunction(width=8), UnknownFunction(width=13)
        self._counts = {
            name: UnknownFunction(width=1 if name == "is_dirty" else 30)
            for name in self._of_page
            if name != "frame"
        }
        self._install(proof.before.state)

    def _install(self, state: State) -> None:
        def first_chunk(file: Word) -> Word:
            return (file == self.file).choose(self._link_from(word(0)), others(file))

        def count(function: UnknownFunction) -> Callable[[Word], Word]:
            return lambda number: (self._frames(number) == 0).choose(0, function(number))

        others = UnknownFunction()
        readers: dict[str, Callable[[Word], Word]] = {
            "name": UnknownFunction(),
            "users": UnknownFunction(width=30),
            "first_chunk": first_chunk,
            "home": lambda chunk: self._homes(chunk) * PAGE,
            "next": lambda chunk: self._link_from(chunk + 1),
            "first": self.first_number,
            "used": self._used,
            "frame": lambda number: self._frames(number) * PAGE,
            **{name: count(function) for name, function in self._counts.items()},
        }
        state.memories |= {name: Layers(reader) for name, reader in readers.items()}
        self._first = state.where()
        self.proof.witnesses |= (
            dict.fromkeys(self._of_file, self.any_file)
            | dict.fromkeys(("home", *self._of_chunk), self.chunk)
            | dict.fromkeys(self._of_page, self.number)
        )
        self.proof.kernel.device = self
        state.ghosts["stood in"] = word(1)  # since the emulator has no index

    # ---- What it says ----

    def an_id(self) -> Word:
        self.proof.assume((file := _unknown(10)).between(1, self.most_files + 1))
        return file

    def any_numbers(self) -> Span:
        span = Span(
            self.proof.argument("start") & NUMBERS - 1, self.proof.argument("end") & 2 * NUMBERS - 1
        )
        self.proof.assume((span.start <= span.end) & (span.end <= NUMBERS))
        return span

    def first_number(self, chunk: Word) -> Word:
        """`chunk * size`, of which the solver is told only how it grows. That is far quicker."""
        return self._firsts(chunk)

    def _describe_first(self, chunk: Word, number: Word) -> None:
        if chunk.value is not None:
            self.multiply(chunk)
        for other in list(self._firsts.uses.values()):
            for (low, first), (high, later) in permutations([(chunk, number), other]):
                is_spaced = (first + self.size <= later) & (low + 1 == high).implies(
                    first + self.size == later
                )
                self.proof.assume(((low < high) & (high <= NO_CHUNK + 1)).implies(is_spaced))

    def multiply(self, chunk: Word) -> None:
        """For code that divides by the size of a chunk."""
        self.proof.assume(
            (chunk <= NO_CHUNK + 1).implies(self.first_number(chunk) == chunk * self.size)
        )

    def numbers_of(self, chunk: Word) -> Span:
        return Span(first := self.first_number(chunk), first + self.size)

    def part(self, chunk: Word, span: Span) -> Span:
        """The numbers of a span that lie in a chunk."""
        low, high = self.numbers_of(chunk)
        return Span(start := greatest(low, span.start), greatest(start, least(high, span.end)))

    def chunk_of(self, number: Word) -> Word:
        chunk = self._chunk_of(number)
        self.proof.assume((number <= NUMBERS).implies(self.numbers_of(chunk).holds(number)))
        return chunk

    def get(self, name: str, key: Word, state: State | None = None) -> Word:
        """By default, as it was at first."""
        return (state or self._first).memories[name].word_at(key)

    def page(self, number: Word, state: State | None = None) -> Fields:
        return {name: self.get(name, number, state) for name in self._of_page}

    def is_cached(self, number: Word, state: State | None = None) -> Bool:
        return self.get("frame", number, state) != 0

    def is_in_use(self, file: Word, state: State | None = None) -> Bool:
        return (self.get("users", file, state) != 0) | (self.get("first_chunk", file, state) != 0)

    def has_chunk(self, chunk: Word, state: State) -> Bool:
        home = self.get("home", chunk, state)
        return (home != 0) & ~Pool(self.proof.library, state).is_free(home)

    def pointer(self, chunk: Word, state: State | None = None) -> Word:
        return self.get("home", chunk, state) + self.proof.library.kernel_base

    def pointer_to_page(self, chunk: Word, number: Word, state: State | None = None) -> Word:
        index = number - self.first_number(chunk)
        return self.pointer(chunk, state) + index * self.page_size + min(self._of_page.values())

    def pointer_to_link(self, place: Word) -> Word:
        """To the one that leads on from a place: a file's own, or that of the chunk just below."""
        head = (self.file - 1) * self._file_size + self._of_file["first_chunk"]
        return (place == 0).choose(head, self.pointer(place - 1) + self._of_chunk["next"])

    def link(self, place: Word, state: State) -> Word:
        return (place == 0).choose(
            self.get("first_chunk", self.file, state), self.get("next", place - 1, state)
        )

    @staticmethod
    def put(state: State, key: Word, fields: Mapping[str, Word], when: Bool = TRUE) -> None:
        def changed(old: Layers, value: Word) -> Layers:
            return Layers(lambda it: (when & (it == key)).choose(value, old.word_at(it)))

        state.memories |= {name: changed(state.memories[name], it) for name, it in fields.items()}

    def changing(
        self, state: State, span: Span, change: Callable[[Fields], Fields]
    ) -> dict[str, Layers]:
        """A state's pages, once those of a span that are in the cache have been changed."""
        old = state.where()

        def changed(name: str) -> Layers:
            def word_at(number: Word) -> Word:
                page, is_changed = self.page(number, old), self.is_cached(number, old)
                return (span.holds(number) & is_changed).choose(change(page)[name], page[name])

            return Layers(word_at)

        return {name: changed(name) for name in change(self.page(self.number, old))}

    # ---- The invariants ----

    def _link_from(self, place: Word) -> Word:
        return self._homes(self.following(place)) * PAGE

    def _describe_gap(self, place: Word, chunk: Word) -> None:
        exists = (chunk >= place) & (self._homes(chunk) != 0)
        self.proof.assume(exists | (chunk == NO_CHUNK))
        self._gaps.append(gap := Span(place, chunk))
        for it in self._homes.arguments:
            self._exclude_chunk(gap, it)
        for it in self._frames.arguments:
            self._exclude_page(gap, it)

    def _exclude_chunk(self, gap: Span, chunk: Word) -> None:
        self.proof.assume(gap.holds(chunk).implies(self._homes(chunk) == 0))

    def _exclude_page(self, gap: Span, number: Word) -> None:
        is_inside = (gap.start <= gap.end) & Span(*map(self.first_number, gap)).holds(number)
        self.proof.assume(is_inside.implies(self._frames(number) == 0))

    def _describe_chunk(self, chunk: Word, frame_number: Word) -> None:
        home, pool = frame_number * PAGE, self.proof.before.pool
        is_own = pool.in_ram(home) & (pool.descriptor(home) == 1) & (chunk < self.chunks)
        is_own &= self.proof.start.use(home) == chunk * PAGE | FOR_CHUNK
        is_used = self._used(chunk).between(1, self.size + 1)
        self.proof.assume((home != 0).implies(is_own & is_used))
        for gap in self._gaps:
            self._exclude_chunk(gap, chunk)

    def _describe_page(self, number: Word, frame_number: Word) -> None:
        frame = frame_number * PAGE
        is_own = self.proof.before.pool.is_held(frame) & (number < NUMBERS)
        is_own &= self.proof.start.use(frame) == number * PAGE | FOR_FILE
        self.proof.assume((frame != 0).implies(is_own))
        for gap in self._gaps:
            self._exclude_page(gap, number)

    def leads_on(self, state: State, place: Word, other: Word) -> Bool:
        """The link from a place leads to a later chunk, and does not pass over the other one."""
        link = self.link(place, state)
        to = self.proof.start.use(link) // PAGE
        if self.new_chunk:
            to = (link == self.new_chunk[1]).choose(self.new_chunk[0], to)
        is_one = (to >= place) & self.has_chunk(to, state) & (self.get("home", to, state) == link)
        is_due = (other >= place) & self.has_chunk(other, state)
        has_link = (place == 0) | self.has_chunk(place - 1, state)
        is_no_later = (link != 0) & (to <= other)
        return has_link.implies((link == 0) | is_one) & (has_link & is_due).implies(is_no_later)

    def keeps_other_lists(self, state: State) -> Bool:
        old, new = (self.get("first_chunk", self.any_file, it) for it in (None, state))
        return (self.any_file == self.file) | (old == new)

    def claim_other_lists(self, state: State) -> None:
        self.proof.claim("no other file's list changes", self.keeps_other_lists(state))

    def claim_invariants(self, state: State) -> None:
        """For a call that changes which pages or chunks there are."""
        claim, page = self.proof.claim, self.page(self.number, state)
        claim("the list has each chunk, in order", self.leads_on(state, self.place, self.chunk))
        is_right = self.get("first", self.chunk, state) == self.first_number(self.chunk)
        is_right &= self.get("used", self.chunk, state) != 0
        claim("each chunk is in use", self.has_chunk(self.chunk, state).implies(is_right))
        self.following(chunk := self.chunk_of(self.number))
        claim("each page lies in a chunk", (page["frame"] == 0) | self.has_chunk(chunk, state))
        is_empty = every(it == 0 for it in page.values())
        claim("a page with no frame is all zeros", (page["frame"] != 0) | is_empty)

    # ---- The library's accesses ----

    def has(self, start: Word) -> bool:
        """A pointer into the table may have been worked out from an address just outside it."""
        table, margin = self._table.extent, self._file_size
        if start.value is not None:
            return start.value in table
        return not start.anchor or start.anchor in range(table.start - margin, table.stop + margin)

    def load(self, state: State, start: Word, size: int) -> Word:
        *others, last = self._locate(state, start, word(size))
        value = self.get(last.memory, last.key, state)
        for location in others:
            value = location.is_there.choose(self.get(location.memory, location.key, state), value)
        return value.resize(8 * size)

    def store(self, state: State, write: Write) -> None:
        if write.size.value == PAGE:
            self.proof.kernel.write_memories(state, write)
            self._adopt(state, write)
            return
        locations = self._locate(state, write.start, write.size)
        for memory, key, is_there in locations:
            self.put(
                state, key, {memory: write.source(word(0))}, is_there if locations[1:] else TRUE
            )

    def _adopt(self, state: State, fill: Write) -> None:
        """The new chunk's frame becomes a part of the index when it is zeroed."""
        kernel = self.proof.kernel
        if not self.new_chunk:
            return
        chunk, home = self.new_chunk
        if self.proof.solver.possible(
            state.reached, fill.start != home + kernel.library.kernel_base
        ):
            return
        is_wrong = (fill.source(Word.unknown() & PAGE - 4) != 0) | self.has_chunk(chunk, state)
        kernel.forbid(state, "makes a chunk that is not empty, or not needed", is_wrong)
        self.put(state, chunk, {"home": home} | dict.fromkeys(self._of_chunk, word(0)))

    def _locations(self, state: State, start: Word) -> Iterator[Location]:
        for file in reversed(self.files):
            for name, address in self._of_file.items():
                yield Location(name, file, start == (file - 1) * self._file_size + address)
        for chunk in reversed(self.in_view):
            exists = self.has_chunk(chunk, state)
            for name, offset in self._of_chunk.items():
                yield Location(name, chunk, exists & (start == self.pointer(chunk, state) + offset))
            for number in self.numbers[-1:]:
                is_inside = exists & self.numbers_of(chunk).holds(number)
                page = self.pointer_to_page(chunk, number, state) - min(self._of_page.values())
                for name, offset in self._of_page.items():
                    yield Location(name, number, is_inside & (start == page + offset))

    def _locate(self, state: State, start: Word, size: Word) -> list[Location]:
        """The words that an access may be to. It must be to one."""
        kernel, solver, found = self.proof.kernel, self.proof.solver, list[Location]()
        is_guarded = kernel.is_locked(state) & (state["IF"] == 0)
        kernel.forbid(state, "uses the page cache without the lock", ~is_guarded)
        kernel.forbid(state, "uses a part of a word of the page cache", size != 4)
        locations = list(self._locations(state, start))
        while solver.possible(is_astray := state.reached & ~some(it.is_there for it in found)):
            if not (location := next((it for it in locations if solver.holds(it.is_there)), None)):
                kernel.forbid(state, "touches memory that is not its own", is_astray)
                break
            if not solver.possible(state.reached, ~location.is_there):
                solver.assume(state.reached.implies(location.is_there))  # which helps with the next
                return [location]
            found.append(location)
        return found or locations[:1]
