"""A state from which execution sets out: everything is unknown, but for the invariants.

An invariant about every page or every PDE is assumed of each one as it is first read.
"""

from collections.abc import Callable
from itertools import combinations

from proofs.engine.logic import FALSE, TRUE, Bool, Word, every, word
from proofs.engine.memory import Layers
from proofs.engine.solver import Solver, UnknownFunction
from proofs.model import invariants
from proofs.model.layout import LAYOUT
from proofs.model.pool import COPIER, FREE, PAGE, round_down
from proofs.model.ram import Home, homes, leads_to
from proofs.model.rows import FILE_MAP
from proofs.model.space import PRESENT, STATE_PDE, Space, table_start

# The low bits of a frame's use. The rest say which page, PDE, own frame or free frame it is, or
# which chunk or page of a file. Only a file's page may have several entries: see aliases.py.
FOR_PAGE, FOR_TABLE, FOR_SPACE, FOR_LATER, FOR_CHUNK, FOR_FILE = range(6)


class Start:
    def __init__(self, space: Space, solver: Solver, number: int, *, is_whole: bool) -> None:
        """Gives the space's state new tables, pages and counts. Its other fields stay. Unless it
        `is_whole`, nothing is assumed of its regions or its counts."""
        self._is_whole = is_whole
        state, library = space.state, space.library
        self._solver, self._number, self._given = solver, number, state.reached
        self._use, self._plain_uses = UnknownFunction(), dict[int, Word]()
        self.words = {
            "pdes": UnknownFunction(self._describe_pde),
            "entries": UnknownFunction(self._describe_entry),
            "descriptors": UnknownFunction(self._describe_descriptor),
            "bytes": UnknownFunction(),
            "fresh": UnknownFunction(),
        }
        self.homes: list[Home] = []

        self.free_number = UnknownFunction(self._describe_free_frame, width=20)
        """The free list. Its frames are named 0, `PAGE`, 2 * `PAGE`, and so on."""
        self.is_named: Callable[[Word], Bool] = lambda _: TRUE
        """A theorem may skip names, so that each frame is named after what will take it."""
        self.free_before: Callable[[Word], Word] = lambda name: name // PAGE
        self._fresh: dict[int, Home] = {}

        width = space.pool.frames.bit_length() if is_whole else 32
        first, free = self.free_number(word(0)), Word.unknown(width).resize(32)
        counts = {library.free: free, library.reserved: Word.unknown(width).resize(32)}
        state.cells = state.cells.replacing({library.first_free: first, **counts})
        state.ghosts |= {"start": word(number), "first free": first, "free": free}
        state.memories |= {name: Layers(function) for name, function in self.words.items()}
        pdes = self.words["pdes"]
        state.memories["pdes"] = Layers(
            lambda key: space.state_frame if key.value == STATE_PDE else pdes(key)
        )
        self.space = space = space.at(state)
        self.assume(pdes(word(STATE_PDE)) == space.state_frame)

        own = space.directory, space.state_frame, space.first_threads_strings
        uses = [(frame, word(n * PAGE | FOR_SPACE)) for n, frame in enumerate(own)]
        uses.append((space.pool.kernel_directory, word(0)))
        if space.caller and space.caller.is_added is not FALSE:
            uses.append((space.caller.frame, word(5 * PAGE | FOR_SPACE)))
            uses.append((space.caller.string_page, word(6 * PAGE | FOR_SPACE)))
            is_kept = space.pool.in_ram(space.caller.frame) & ~space.pool.is_free(
                space.caller.frame
            )
            self.assume(space.has_threads.implies(is_kept))
        if is_whole:
            uses += zip(space.pool.shared_frames, map(space.field, LAYOUT.places), strict=True)
        self.assume(every(self._use(frame) == use for frame, use in uses))
        self._plain_uses = {frame.key: use for frame, use in uses}
        self.assume(invariants.of_bounds(space) & invariants.of_own_frames(space))
        if is_whole:
            self.assume(invariants.of_pool(space.pool) & invariants.of_length(space))
            self.consider()

    def assume(self, fact: Bool) -> None:
        self._solver.assume(self._given.implies(fact))

    def use(self, frame: Word) -> Word:
        """What the space uses a frame for, or 0. That there is such a function is an invariant."""
        return self._plain_uses[frame.key] if frame.key in self._plain_uses else self._use(frame)

    def is_cached(self, frame: Word) -> Bool:
        return self.use(frame) & PAGE - 1 == FOR_FILE

    def may_be_cached(self, frame: Word) -> Bool:
        """Between calls, a fork must be able to double the references to a frame of the cache."""
        pool, limit = self.space.pool, COPIER // 2 if self._is_whole else COPIER
        return pool.in_ram(frame) & pool.descriptor(frame).between(1, limit)

    def consider(self, *addresses: Word) -> None:
        """Assumes that the counts allow for these pages together."""
        self.assume(invariants.of_counts(self.space, list(map(round_down, addresses))))

    def user_of(self, frame: Word) -> Word:
        """The one page that maps a frame, or the first that its table covers, or else 0."""
        use, space = self.use(frame), self.space
        kind, page = use & PAGE - 1, round_down(use)
        is_page = space.holds_frame(page) & (space.frame(page) == frame)
        is_table = (page == table_start(page)) & (page <= space.top_start)
        is_table &= space.pde(page).has(PRESENT) & (space.table(page) == frame)
        self.assume(((kind == FOR_PAGE) & (page != 0)).implies(is_page))
        self.assume((kind == FOR_TABLE).implies(is_table))
        later = self.free_frame(page)
        self.assume((kind == FOR_LATER).implies(later.exists & (later.frame == frame)))
        return self.is_cached(frame).choose(0, page)

    def new_table(self, name: Word) -> Word:
        """A frame that has been taken off the free list already."""
        frame = round_down(unknown := Word.unknown())
        self.assume(self.space.pool.is_held(frame) & (self.use(frame) == 3 * PAGE | FOR_SPACE))
        self.homes.append(home := Home("fresh", frame, base=name))
        leads_to(unknown, lambda: [home])
        return frame

    def any_cached_frame(self, memory: str, base: Word) -> Word:
        """A frame of the page cache, whose bytes are kept in this memory."""
        frame = round_down(unknown := Word.unknown())
        self.assume(self.is_cached(frame) & self.may_be_cached(frame))
        leads_to(unknown, lambda: [Home(memory, frame, base=base)])
        return frame

    def cached_frame(self, page: Word) -> Word:
        """The page cache's frame for a page of a file map. Other pages may map it already."""
        space = self.space
        frame, is_a_files = round_down(unknown := Word.unknown()), space.kind(page) == FILE_MAP
        self.assume(is_a_files.implies(self.is_cached(frame) & self.may_be_cached(frame)))
        self.assume(space.holds_frame(page).implies(frame == space.frame(page)))
        home = Home("bytes", frame, is_a_files, page, start=self._number)
        leads_to(unknown, lambda: [home])
        return frame

    def has_no_aliases(self) -> Bool:
        """Of the pages that have been read, no two have the same frame."""
        pages = (home for home in self.homes if home.memory == "bytes")
        return every(
            (a.exists & b.exists & (a.frame == b.frame)).implies(a.base == b.base)
            for a, b in combinations(pages, 2)
        )

    def _add(self, memory: str, frame: Word, exists: Bool, base: Word, use: int) -> Home:
        self.assume(exists.implies(self.use(frame) == base | use))
        self.homes.append(Home(memory, frame, exists, base, start=self._number))
        return self.homes[-1]

    def _describe_pde(self, first: Word, pde: Word) -> None:
        if first.value != STATE_PDE:
            exists = pde.has(PRESENT) & (first <= self.space.top_start)
            home = self._add("entries", round_down(pde), exists, first, FOR_TABLE)
            leads_to(pde, lambda: [home])
            self.assume(invariants.of_pde(self.space, first))
            if self._is_whole:
                self.assume(invariants.counts_pde(self.space, first))

    def _describe_entry(self, page: Word, entry: Word) -> None:
        space = self.space
        home: list[Home] = []
        leads_to(entry, lambda: home)
        frame, exists, is_a_files = (
            space.frame(page),
            space.holds_frame(page),
            space.holds_file(page),
        )
        home.append(Home("bytes", frame, exists, page, start=self._number))
        self.homes += home
        self.assume((exists & ~is_a_files).implies(self.use(frame) == page | FOR_PAGE))
        # The cache has a reference of its own.
        is_counted = self.may_be_cached(frame) & (space.pool.descriptor(frame) > 1)
        self.assume(is_a_files.implies(self.is_cached(frame) & is_counted))
        if self._is_whole:
            self.assume(every(invariants.of_page(space, page).values()))
            self.assume(invariants.counts_page(space, page))
        else:
            self.assume(invariants.of_frame(space, page))

    def _describe_descriptor(self, frame: Word, descriptor: Word) -> None:
        """A free frame's descriptor leads to the next."""

        def following() -> list[Home]:
            return [self.free_frame(it.base + PAGE) for it in homes(frame) if it.memory == "fresh"]

        leads_to(descriptor, following)

    def _describe_free_frame(self, name: Word, number: Word) -> None:
        leads_to(number, lambda: [self.free_frame(name)])

    def free_frame(self, name: Word) -> Home:
        if name.key not in self._fresh:
            pool, frame = self.space.pool, self.free_number(name) * PAGE
            exists = self.is_named(name) & (self.free_before(name) < pool.free)
            self._fresh[name.key] = self._add("fresh", frame, exists, name, FOR_LATER)
            following = self.free_number(name + PAGE)
            is_linked = (pool.descriptor(frame) == following | FREE) & (following < pool.frames)
            self.assume(exists.implies(pool.in_ram(frame) & is_linked))
        return self._fresh[name.key]
