"""The functions that bring a file's pages into the page cache."""

from collections.abc import Callable, Sequence

from proofs.engine.logic import TRUE, Bool, Word, every, greatest, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.engine.state import State
from proofs.inner.caching import FilePages
from proofs.inner.indexing import for_pages, of_the_cache, with_another_map
from proofs.model.calling import Call, Value
from proofs.model.changes import (
    claim_no_change,
    claim_pool,
    claim_state,
    same_memories,
    same_statics,
)
from proofs.model.chunks import ByChunks, OnPages, Seeking
from proofs.model.files import KernelFiles
from proofs.model.index import NO_CHUNK, NUMBERS, Index
from proofs.model.kernel import RESULT
from proofs.model.pool import PAGE, Pool
from proofs.model.proof import Proof
from proofs.model.space import Span
from proofs.model.walks import Walk

# ---- open_file ----


class ByFiles(Hints):
    """A search of the table. Progress is how many files it has passed, none of them wanted."""

    loop = "first_file"

    def __init__(self, index: Index, end: Word, is_wanted: Callable[[Word], Bool]) -> None:
        self._index, self._end, self._is_wanted = index, end, is_wanted

    def start(self, entry: State) -> Word:
        return word(0)

    def advance(self, progress: Word, back: State) -> Word:
        return progress + 1

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        file = self._index.any_file
        return [
            progress < self._end,
            progress <= self._end,
            (file <= progress).implies(~self._is_wanted(file)),
        ]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self._index.files.append(progress + 1)
        return []


@of_the_cache(
    "open_file gives the file of that name, or else a place in the table that is not in use, and "
    "fails only if there is none. It keeps the file there, and tells the kernel if it is new.",
    scope=KernelFiles.SCOPE,
)
def open_file(proof: Proof) -> None:
    index, name, state = Index(proof), proof.argument("name"), proof.before.state
    files, other, end = KernelFiles(index, name), index.any_file, state.cells.load(index.end_at)
    proof.assume((end <= index.most_files) & index.is_in_use(other).implies(other <= end))

    def is_it(file: Word) -> Bool:
        return index.is_in_use(file) & (index.get("name", file) == name)

    hints = [
        ByFiles(index, end, is_it),
        ByFiles(index, word(index.most_files), lambda it: ~index.is_in_use(it)),
    ]
    proof.call_inner("open_file", {"self": proof.library.vm, "name": name}, hints=hints)
    is_open, file = proof.end.cells.load(RESULT, 1) == 0, proof.end.cells.load(RESULT + 4)
    proof.claim_result(is_open, file)
    with proof.given(~is_open):
        proof.claim("it fails only if the table is full", index.is_in_use(other) & ~is_it(other))
        claim_no_change(proof, proof.before, proof.after)
        proof.case("a full table", TRUE)
    with proof.given(is_open):
        is_new = ~index.is_in_use(file)
        proof.claim("it gives a place in the table", file.between(1, index.most_files + 1))
        proof.claim("no name is there twice", is_it(file) | is_new & ~is_it(other))
        index.put(expected := state.where(), file, _opened(index, file, name))
        expected.cells = expected.cells.replacing({index.end_at: greatest(end, file)})
        claim_state(proof, expected)
        proof.case("a file that is there", ~is_new & (file == 100))
        proof.case("a new one", is_new & (file == 100))
    files.claim((is_open & is_new).number())


def _opened(index: Index, file: Word, name: Word) -> dict[str, Word]:
    return {"name": name, "users": index.get("users", file) + 1}


# ---- missing_frames ----


class Finding(OnPages):
    """Counts what a span has in the cache: each chunk that it reaches into, and each page."""

    def __init__(self, index: Index, span: Span) -> None:
        super().__init__(index, span)
        self.chunks = Span(index.chunk_of(span.start), index.chunk_of(span.end - 1) + 1)
        self.wanted = (span.end - span.start) + (self.chunks.end - self.chunks.start)
        self.total = Word.unknown(21).resize(32)
        self._below, self._so_far = UnknownFunction(width=21), UnknownFunction(width=21)
        self.proof.assume(self.below(word(0)) == 0)

    def below(self, place: Word) -> Word:
        """The count for the chunks below a place. It is the total if there are no more."""
        found, is_last = self._below(place), self.index.following(place) == NO_CHUNK
        self.proof.assume((found <= self.wanted) & is_last.implies(found == self.total))
        return found

    def so_far(self, number: Word) -> Word:
        """The count up to a page of the present chunk."""
        return self._so_far(number)

    def add_chunk(self, place: Word) -> None:
        chunk = self.index.following(place)
        start, end = self.index.part(chunk, self.span)
        is_added = self.so_far(start) == self.below(place) + (start < end).number()
        is_added &= (self.below(chunk + 1) == self.so_far(end)) & (
            self.so_far(start) <= self.so_far(end)
        )
        self.proof.assume((chunk != NO_CHUNK).implies(is_added))

    def measures(self, progress: Word) -> list[Word]:
        return [self.so_far(progress)]

    def cross(self, low: Word, high: Word) -> None:
        self.proof.assume(
            self.so_far(high) == self.so_far(low) + self.index.is_cached(low).number()
        )


class Discounting(ByChunks):
    """All that lies ahead is counted as missing, until it is found."""

    work: Finding

    def measures(self, progress: Word) -> list[Word]:
        return [*super().measures(progress), self.work.wanted - self.work.below(progress)]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.work.add_chunk(progress)
        return super().begin(head, progress)


@of_the_cache(
    "missing_frames counts the pages of a run that are not cached, and the chunks that they lack."
)
def missing_frames(proof: Proof) -> None:
    index = Index(proof)
    work = Finding(index, span := index.any_numbers())
    proof.assume(span.start < span.end)
    hints = [Discounting("missing_frames", work)]
    proof.call_inner("missing_frames", for_pages(index, span), hints=hints, locked=True)
    quotients = [index.chunk_of(it) for it in (*span, span.end - 1)]
    for chunk in quotients:
        index.multiply(chunk)
    proof.solver.recognise(proof.end["EAX"], [*quotients, work.wanted])
    proof.claim("it gives the right answer", proof.end["EAX"] == work.wanted - work.total)
    claim_no_change(proof, proof.before, proof.after)
    proof.case("some pages, and not others", work.total.between(3, span.end - span.start))


# ---- read_if_missing ----


def _needs(index: Index, state: State, number: Word) -> tuple[Bool, Bool]:
    """Whether a page needs a frame, and whether it needs one for a chunk too."""
    is_missing = ~index.is_cached(number, state)
    return is_missing, is_missing & (index.get("home", index.chunk_of(number), state) == 0)


def _insert(index: Index, state: State, number: Word, frame: Word, home: Word) -> None:
    library, (is_missing, has_no_chunk) = index.proof.library, _needs(index, state, number)
    taken, pool = is_missing.number() + has_no_chunk.number(), Pool(library, state)
    index.put(state, number, {"frame": frame, "maps": word(1)}, is_missing)
    index.put(state, index.chunk_of(number), {"home": home}, has_no_chunk)
    counts = {library.free: pool.free - taken, library.reserved: pool.reserved - taken}
    state.cells = state.cells.replacing(counts)


class ToItsPlace(ByChunks):
    """The search for the last chunk below a page's."""

    def __init__(self, index: Index, number: Word) -> None:
        super().__init__("link_to", OnPages(index, Span(number, number)))

    def measures(self, progress: Word) -> list[Word]:
        last = (progress == 0).choose(0, self.index.pointer(progress - 1))
        return [*super().measures(progress), last]

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        index = self.index
        is_below = progress <= index.chunk_of(self.work.span.start)
        return [
            *super().guesses(state, progress),
            is_below,
            (progress == 0) | (index.get("home", progress - 1) != 0),
        ]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.index.in_view.append(progress - 1)
        return super().begin(head, progress)


@of_the_cache(
    "read_if_missing does nothing to a page that is in the cache. It reads any other into zeros, "
    "and adds it with one map. It takes a reserved frame, and one more for a new chunk.",
    scope=KernelFiles.SCOPE,
)
def read_if_missing(proof: Proof) -> None:
    index, state, pool = Index(proof), proof.before.state, proof.before.pool
    name, number = proof.argument("name"), proof.argument("number") & NUMBERS - 1
    files, chunk = KernelFiles(index, name), index.chunk_of(number)
    frame, home = (proof.start.free_frame(word(it)).frame for it in (0, PAGE))
    is_missing, has_no_chunk = _needs(index, state, number)
    files.reading, index.new_chunk = (number, frame), (chunk, has_no_chunk.choose(home, 0))
    proof.assume((pool.reserved <= pool.free) & (pool.free <= pool.frames))
    proof.assume(is_missing.number() + has_no_chunk.number() <= pool.reserved)
    state.ghosts["file locked"] = word(1)
    index.in_view.append(chunk)
    index.multiply(chunk)
    arguments: dict[str, Value] = {
        "self": proof.library.vm,
        "name": name,
        "file": index.file,
        "number": number,
    }
    hints = [ByChunks("page", Seeking(index, number)), ToItsPlace(index, number)]
    proof.call_inner("read_if_missing", arguments, hints=hints)

    _insert(index, expected := state.where(), number, frame, home)
    used = has_no_chunk.choose(0, index.get("used", chunk)) + 1
    index.put(expected, chunk, {"used": used}, is_missing)
    for taken, when in (frame, is_missing), (home, has_no_chunk):
        index.put(expected, taken, {"descriptors": word(1)}, when)
    after, due = proof.after, proof.after.at(expected)
    for memory in sorted(set(proof.witnesses) - {"first", "next", "first_chunk", "fresh"}):
        proof.claim(f"each {memory} is as it should be", same_memories(proof, due, after, memory))
    index.claim_other_lists(proof.end)
    proof.claim(
        "it takes just those frames", same_statics(due, after, but=[proof.library.first_free])
    )
    claim_pool(proof, after)
    index.claim_invariants(proof.end)
    proof.claim(
        "it reads just a page that is missing", proof.end.ghosts["read"] == is_missing.number()
    )
    files.claim(references=word(0))
    proof.case("a page that is there", ~is_missing)
    proof.case("one in an old chunk", is_missing & ~has_no_chunk)
    proof.case(
        "a chunk between two others",
        has_no_chunk & (index.following(word(0)) < chunk) & (index.following(chunk) < index.chunks),
    )


# ---- cache_pages ----


def _stays_free(free: Word, reserved: Word, total: Word, owed: Word) -> Bool:
    fits = (reserved <= free) & (total <= free - reserved) & (owed <= total)
    return fits.implies((reserved + owed).between(owed, free - total + owed + 1) | (free == -1))


class Loading(OnPages):
    """Stands in for four functions. It follows the pages, the chunks' homes and the counts."""

    def __init__(self, index: Index, span: Span, name: Word) -> None:
        super().__init__(index, span)
        self.name, self.is_open, self.files = name, Bool.unknown(), KernelFiles(index, name)
        self._new = [UnknownFunction(width=19) for _ in ("page", "chunk", "first chunk")]
        self._owed = UnknownFunction(width=21)
        """How many of those frames are for the pages from some number on."""
        self.total = self._owed(span.start)
        self.proof.assume(self._owed(span.end) == 0)
        for number in span.start, index.number, index.part(index.chunk, span).start:
            self.cross(number, number + 1)
        self.proof.stand_ins |= {
            "open_file": self._open,
            "missing_frames": self._count,
            "add_map": self._add_map,
            "read_if_missing": self._read,
        }

    def _frame(self, which: int, key: Word) -> Word:
        return (self._new[which](key) + 1) * PAGE

    def cross(self, low: Word, high: Word) -> None:
        """What `missing_frames` counts, a page at a time. A chunk goes with its first page."""
        index = self.index
        index.following(chunk := index.chunk_of(low))  # so that a page is known to lie in a chunk
        is_first = (index.get("home", chunk) == 0) & (low == index.part(chunk, self.span).start)
        cost = (~index.is_cached(low)).number() + is_first.number()
        is_counted = (self._owed(low) == self._owed(high) + cost) & (self._owed(low) <= self.total)
        self.proof.assume(self.span.holds(low).implies(is_counted))

    def effect(self, progress: Word) -> dict[str, Layers]:
        index, done = self.index, self.done(progress)

        def frame(number: Word) -> Word:
            return (done.holds(number) & ~index.is_cached(number)).choose(
                self._frame(0, number), index.get("frame", number)
            )

        def maps(number: Word) -> Word:
            is_counted = done.holds(number) | self.span.holds(number) & index.is_cached(number)
            return index.get("maps", number) + is_counted.number()

        def home(chunk: Word) -> Word:
            old, part = index.get("home", chunk), index.part(chunk, done)
            return ((part.start < part.end) & (old == 0)).choose(self._frame(1, chunk), old)

        def head(file: Word) -> Word:
            is_filled = (file == index.file) & (progress != self.span.start)
            return is_filled.choose(self._head(progress), index.get("first_chunk", file))

        readers = {"frame": frame, "maps": maps, "home": home, "first_chunk": head}
        return {name: Layers(it) for name, it in readers.items()}

    def _head(self, progress: Word) -> Word:
        """A file that has a page has a chunk."""
        return self._frame(2, progress)

    def counts(self, progress: Word) -> dict[int, Word]:
        library, pool, owed = self.proof.library, self.proof.before.pool, self._owed(progress)
        self.proof.arithmetic(_stays_free, pool.free, pool.reserved, self.total, owed)
        return {library.free: pool.free - self.total + owed, library.reserved: pool.reserved + owed}

    def resume(self, head: State, progress: Word) -> None:
        super().resume(head, progress)
        head.cells = head.cells.replacing(self.counts(progress))
        head.ghosts["number"] = progress
        self.cross(progress, progress + 1)

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        is_exact = every(state.cells.load(at) == it for at, it in self.counts(progress).items())
        return super().claims(state, progress) | {
            "it takes just the frames that it reserved": is_exact
        }

    def _open(self, state: State, call: Call) -> State:
        proof, index = self.proof, self.index
        proof.demand(
            state, "open_file", {"arguments": call.has(self=proof.library.vm, name=self.name)}
        )
        proof.assume(
            index.is_in_use(index.file).implies(index.get("name", index.file) == self.name)
        )
        index.put(state, index.file, _opened(index, index.file, self.name), self.is_open)
        state.ghosts["references"] += (self.is_open & ~index.is_in_use(index.file)).number()
        return proof.kernel.returning_result(state, call["result"], self.is_open, index.file)

    def _demand(self, state: State, call: Call, function: str) -> None:
        proof, index = self.proof, self.index
        fits = FilePages(index.file, *self.span).lies_at(proof.library, state, call["pages"])
        needs = {
            "arguments": fits & call.has(self=proof.library.cache),
            "file's lock": self.files.is_locked(state),
            "pages": same_memories(proof, proof.before, proof.before.at(state), "frame", "home"),
        }
        proof.demand(state, function, needs, locked=True)

    def _count(self, state: State, call: Call) -> State:
        self._demand(state, call, "missing_frames")
        return self.proof.kernel.returning(state, self.total)

    def _add_map(self, state: State, call: Call) -> State:
        self._demand(state, call, "add_map")
        state.memories |= self.index.changing(state, self.span, with_another_map)
        return self.proof.kernel.returning(state, Word.unknown())

    def _read(self, state: State, call: Call) -> State:
        proof, index, number = self.proof, self.index, state.ghosts["number"]
        fits = call.has(self=proof.library.vm, name=self.name, file=index.file, number=number)
        pool, (is_missing, has_no_chunk) = Pool(proof.library, state), _needs(index, state, number)
        needs = {
            "arguments": fits & (number < NUMBERS),
            "file's lock": self.files.is_locked(state) & (state.ghosts["masked"] == 0),
            "reservations": pool.reserved.between(
                is_missing.number() + has_no_chunk.number(), pool.free + 1
            ),
        }
        proof.demand(state, "read_if_missing", needs)
        _insert(
            index, state, number, self._frame(0, number), self._frame(1, index.chunk_of(number))
        )
        index.put(state, index.file, {"first_chunk": self._head(number + 1)})
        return proof.kernel.returning(state, Word.unknown())


@of_the_cache(
    "cache_pages brings each page of a run into the cache, with one more map, and takes just the "
    "frames that are missing. It is refused, and changes no page or count, exactly when the table "
    "is full or those frames cannot be reserved.",
    scope=KernelFiles.SCOPE,
)
def cache_pages(proof: Proof) -> None:
    index, state, pool = Index(proof), proof.before.state, proof.before.pool
    work = Loading(index, span := index.any_numbers(), proof.argument("name"))
    proof.assume(
        (span.start < span.end) & (pool.reserved <= pool.free) & (pool.free <= pool.frames)
    )
    state.ghosts["number"] = span.start
    arguments: dict[str, Value] = {"self": proof.library.vm, "name": work.name, "numbers": span}
    proof.call_inner("cache_pages", arguments, hints=[Walk("fill", work, span)])

    granted, end = work.is_open & (work.total <= pool.available), proof.end
    pages = FilePages.at(proof.library, end, word(RESULT))
    proof.claim("it succeeds exactly when it may", pages.file == granted.choose(index.file, 0))
    others = set(proof.witnesses) - {"name", "frame", "maps", "home", "first_chunk"}
    proof.claim(
        "nothing else changes", same_memories(proof, proof.before, proof.after, *sorted(others))
    )
    work.files.claim((granted & ~index.is_in_use(index.file)).number())
    index.claim_other_lists(end)
    with proof.given(~granted):
        is_same = same_memories(
            proof, proof.before, proof.after, "frame", "maps", "home", "first_chunk"
        )
        proof.claim("a refusal changes nothing", is_same & same_statics(proof.before, proof.after))
        proof.case("one frame too few", work.is_open & (work.total == pool.available + 1))
    with proof.given(granted):
        proof.claim("it gives those pages", every(map(Word.__eq__, pages[1:], span)))
        claims = work.claims(end, span.end)
        del claims["the first_chunk change as they should"]
        proof.claim_each(claims)
        proof.case("a new file", ~index.is_in_use(index.file) & (span.end == span.start + 300))
        proof.case("no page is missing", work.total == 0)
