"""The arguments of mmap, and what a map that is granted must be."""

from proofs.engine.logic import TRUE, Bool, Word, every, least, word
from proofs.engine.loops import Hints
from proofs.engine.state import State
from proofs.inner.caching import FilePages, WritingBack
from proofs.inner.placing import Place
from proofs.inner.room import Room, becomes
from proofs.model.accounts import Counts
from proofs.model.calling import Call, load_region
from proofs.model.changes import claim_change, claim_no_change, is_unchanged, same_fields_but
from proofs.model.charging import Charging
from proofs.model.kernel import REGION
from proofs.model.pool import PAGE
from proofs.model.proof import Proof
from proofs.model.rows import (
    FILE_MAP,
    PRIVATE_MAP,
    READ_ONLY_FILE,
    RIGHTS,
    SHARED_MAP,
    USER,
    attributes,
)
from proofs.model.space import round_up

MAP_SHARED, MAP_PRIVATE, MAP_FIXED, MAP_ANONYMOUS = 1, 2, 0x10, 0x20
PROT_WRITE, PROT_ALL = 2, 7
DEFER_ALL = 3
SCOPE = "every argument value, if all work is deferred"


def rights_of(prot: Word) -> Word:
    return (prot == 0).choose(0, prot.has(PROT_WRITE).choose(RIGHTS, USER))


class Request:
    def __init__(self, proof: Proof, fixed: int) -> None:
        self.proof, state = proof, proof.before.state
        self.address, self.size, self.prot = map(proof.argument, ("address", "size", "prot"))
        self.flags = proof.shown["flags"] = Word.unknown() & ~MAP_FIXED | fixed
        file = [proof.argument(name) for name in ("inode", "offset", "file size", "writable")]
        state.cells = state.cells.replacing({REGION + 4 * n: it for n, it in enumerate(file)})
        self.inode, self.offset, file_size, writable = file
        self._is_given, self.has_file = Bool.unknown(), ~self.flags.has(MAP_ANONYMOUS)
        sharing, self.rights = self.flags & ~(MAP_FIXED | MAP_ANONYMOUS), rights_of(self.prot)
        self.is_shared, self.is_read_only = sharing == MAP_SHARED, writable == 0

        self.place = Place(proof, self.address, self.size, is_fixed=bool(fixed))
        self.span = self.place.span
        length = self.span.end - self.span.start
        fits_file = (self.offset & PAGE - 1 == 0) & (self.offset <= ~length)
        fits_file &= self._is_given & ~(
            self.is_shared & self.is_read_only & (self.rights == RIGHTS)
        )
        is_known = (self.is_shared | (sharing == MAP_PRIVATE)) & (self.prot <= PROT_ALL)
        self.is_valid = is_known & self.place.is_found & self.has_file.implies(fits_file)
        has_bytes = self.has_file & (self.offset < file_size)
        self._in_file = has_bytes.choose(least(file_size - self.offset, length), 0)
        self._is_of_file = self.has_file & self.is_shared
        self._copied = self.is_shared.choose(0, round_up(self._in_file) // PAGE)
        """The pages that a private map copies from its file."""
        self._cached = self._is_of_file.choose(self.span.pages, self._copied)
        self._is_cached, self._id = Bool.unknown(), Word.unknown(10).resize(32)
        """Whether the page cache could take those pages, and what it calls their file."""
        first = self.offset // PAGE
        self._pages = FilePages(self._id, first, first + self._cached)
        self._at_copy, self._room = proof.before, Room(proof, self.span, becomes(*self._likeness()))
        self.writing_back = WritingBack(proof)
        proof.assume(proof.before.pool.deferred.has(DEFER_ALL) & (self._id != 0))

    def _likeness(self) -> tuple[Word, Word]:
        kind = self._is_of_file.choose(FILE_MAP, self.is_shared.choose(SHARED_MAP, PRIVATE_MAP))
        read_only = (self._is_of_file & self.is_read_only).choose(READ_ONLY_FILE, 0)
        backing = self._is_of_file.choose(self.offset - self.span.start | self._id, 0)
        return attributes(kind, self.rights) | read_only, backing

    def _cache_pages(self, state: State, call: Call) -> State:
        """It sleeps, and other threads run. So `before` is the space as it is afterwards."""
        proof, result = self.proof, call["result"]
        fits = call.has(name=self.inode, numbers=self._pages[1:])
        fits &= self._pages.end.between(self._pages.start + 1, (1 << 20) + 1)
        needs = {"arguments": fits, "interrupt flag": state.ghosts["masked"] == 0}
        proof.demand(state, "cache_pages", needs, has_lock=False)
        state.ghosts["maps counted"] += self._is_cached.number()
        # An error has 0 in place of the file.
        assert result.value is not None, "it lies on the stack"
        pages = FilePages(*(self._is_cached.choose(it, 0) for it in self._pages))
        pages.store(proof.library, state, result.value)
        proof.kernel.returning(state, result)["ESP"] += 4
        return state

    def _remove_map(self, state: State, call: Call) -> State:
        library = self.proof.library
        fits = self._pages.lies_at(library, state, call["pages"]) & call.has(cache=library.cache)
        self.proof.demand(state, "remove_map", {"arguments": fits}, locked=True, has_lock=False)
        state.ghosts["maps counted"] -= 1
        self.writing_back.note(state, call["self"], TRUE)
        return self.proof.kernel.returning(state, Word.unknown())

    def _copy_from_cache(self, state: State, call: Call) -> State:
        proof = self.proof
        span, contents, *_ = load_region(proof.library, state, call["region"])
        fits = proof.points_at(state, call["self"], proof.library.mappings) & call.has(
            size=self._in_file
        )
        fits &= every(map(Word.__eq__, (*span, contents), (*self.span, self._likeness()[0])))
        fits &= self._pages.lies_at(proof.library, state, call["pages"])
        fits &= state.ghosts["maps counted"] == 1
        proof.demand(state, "copy_from_cache", {"arguments": fits})
        state.ghosts["copied"] += 1
        self._at_copy = proof.before.at(state)
        return proof.kernel.returning(state, Word.unknown())

    def call(self, hints: list[Hints]) -> Word:
        """The claims are about the moment before a private map's copy is made."""
        proof = self.proof
        proof.before.state.ghosts |= dict.fromkeys(("maps counted", "copied"), word(0))
        proof.stand_ins |= {"cache_pages": self._cache_pages, "remove_map": self._remove_map}
        proof.stand_ins["copy_from_cache"] = self._copy_from_cache
        given = self.address, self.size, self.prot, self.flags, self._is_given.choose(REGION, 0)
        return proof.call("rustvm_map", proof.handle, *given, hints=hints)

    @property
    def _own_pages(self) -> Word:
        return self._is_of_file.choose(0, self.span.pages)

    def counts(self, charging: Charging) -> Counts:
        return charging.counts(self._own_pages, self._copied)

    def claim_outcome(self, result: Word, charging: Charging, counts: Counts) -> None:
        proof, cost = self.proof, charging.cost(self._own_pages, self._copied)
        is_possible = self.is_valid & ((self._cached == 0) | self._is_cached) & self._room.is_enough
        granted = is_possible & (cost <= proof.before.pool.available)
        self._room.compare(proof.after, granted)
        proof.claim("it succeeds exactly when it may", result == granted.choose(self.span.start, 0))
        is_counted = proof.end.ghosts["maps counted"] == (granted & self._is_of_file).number()
        proof.claim("the page cache counts a shared map of a file, and no other", is_counted)
        self.writing_back.claim()
        with proof.given(result == 0):
            claim_no_change(proof, proof.before, proof.after)
            proof.case("one frame too few", is_possible & (cost == proof.before.pool.available + 1))
        with proof.given(result != 0):
            self._claim_mapped(charging, counts)

    def _claim_mapped(self, charging: Charging, counts: Counts) -> None:
        proof, before, after, span = self.proof, self.proof.before, self.proof.after, self.span
        with proof.given(span.holds(proof.witness_page)):
            is_right = after.is_listed_as(proof.witness_page, *self._likeness())
            proof.claim("each new page has the kind, the rights and the file asked for", is_right)
            proof.claim("each is untouched", after.entry(proof.witness_page) == 0)
        copies = self._copied != 0
        proof.claim("a private map copies its file", proof.end.ghosts["copied"] == copies.number())
        proof.claim(
            "nothing changes after that", copies.implies(is_unchanged(proof, self._at_copy, after))
        )
        others_stay = same_fields_but(before, after, "accounted_pages", "tables")
        proof.claim("the bounds stay", others_stay)
        charging.offer_tenant(span)
        claim_change(proof, span, charging.pdes, counts)
        proof.case("a shared map of zeros", self.is_shared & ~self.has_file)
        proof.case("a shared map of a file, among threads", self._is_of_file & before.has_threads)
        proof.case("a private one", self._copied == 2)
        proof.case("more than there is, with overcommit", span.pages > before.pool.free)
