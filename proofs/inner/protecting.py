"""What `mprotect` has done when it has come to some page, and `copy_text`'s part in that."""

from collections.abc import Sequence

from proofs.engine.logic import TRUE, Bool, Word, every, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.inner.maps import text_pages
from proofs.inner.regranting import changing_entries, with_rights
from proofs.model.calling import Call
from proofs.model.changes import any_pages, same_fields_but, same_memories, same_statics
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import DATA, READ_ONLY_FILE, RIGHTS, TEXT, attributes
from proofs.model.space import PRESENT, PRIVATE, USED, Span, is_pages
from proofs.model.start import FOR_LATER, FOR_PAGE, FOR_SPACE
from proofs.model.tallies import Tallies
from proofs.model.walks import Walk, Work


class Protecting(Work):
    """Each page gets the rights. Text that becomes writable gets a frame of its own too: a copy,
    unless it has the last reference. A free frame is named after the page that will take it."""

    def __init__(self, proof: Proof, span: Span, rights: Word) -> None:
        super().__init__(proof)
        self.span, self.rights, self._before, start = span, rights, proof.before, proof.start
        self.text = text_pages(proof, span).counting.tallies
        self._copies = Tallies(proof, span, PAGE, lambda page: {"": self._is_copied(page)})
        start.is_named = lambda name: span.holds(name) & self._is_copied(name)
        start.free_before = self._copies_before
        proof.assume(start.free_number(span.start) == proof.before.pool.first_free)

    def is_turned(self, page: Word) -> Bool:
        """It is text, and is to become writable."""
        return (self.rights == RIGHTS) & (self._before.kind(page) == TEXT)

    def turned_below(self, page: Word) -> Word:
        return (self.rights == RIGHTS).choose(self.text.below("", page), 0)

    def _is_copied(self, page: Word) -> Bool:
        return self.is_turned(page) & (self._before.pool.descriptor(self._before.frame(page)) > 1)

    def _copies_before(self, page: Word) -> Word:
        copies, is_one = self._copies.below("", page), self.span.holds(page) & self._is_copied(page)
        self.proof.assume(is_one.implies(copies < self.turned_below(self.span.end)))
        return copies

    def contents(self, page: Word) -> Word:
        kind = self.is_turned(page).choose(DATA, self._before.kind(page))
        return attributes(kind, self.rights) | self._before.listed(page) & READ_ONLY_FILE

    def cross(self, low: Word, high: Word) -> None:
        self.text.cross(low, high)
        takes_none = self._copies.cross(low, high) & ~self._is_copied(low)
        first_free = self.proof.start.free_number
        self.proof.assume(takes_none.implies(first_free(high) == first_free(low)))

    def effect(self, progress: Word) -> dict[str, Layers]:
        space, start, done = self._before, self.proof.start, Span(self.span.start, progress)
        old = space.state.memories

        def entry(page: Word) -> Word:
            frame = self._is_copied(page).choose(start.free_frame(page).frame, space.frame(page))
            data = frame | PRIVATE | RIGHTS | PRESENT | space.entry(page) & USED
            return self.is_turned(page).choose(data, with_rights(space.entry(page), self.rights))

        def descriptor_at(frame: Word) -> Word:
            use, descriptor = start.use(frame), space.pool.descriptor(frame)
            if (use & PAGE - 1 == FOR_SPACE) is TRUE:
                return descriptor
            is_left = (
                (use & PAGE - 1 == FOR_PAGE) & self.is_turned(round_down(use)) & (descriptor > 1)
            )
            new = (use & PAGE - 1 == FOR_LATER).choose(
                1, is_left.choose(descriptor - 1, descriptor)
            )
            return done.holds(round_down(use)).choose(new, descriptor)

        def word_at(address: Word) -> Word:
            is_copy = done.holds(round_down(address)) & self._is_copied(round_down(address))
            return is_copy.choose(old["bytes"].word_at(address), old["fresh"].word_at(address))

        entries = changing_entries(space, done, entry)
        return {"entries": entries, "descriptors": Layers(descriptor_at), "fresh": Layers(word_at)}

    def _counts(self, progress: Word) -> dict[int, Word]:
        """Each page of text was reserved a frame at the outset."""
        library, pool, total = (
            self.proof.library,
            self._before.pool,
            self.turned_below(self.span.end),
        )
        text, copies = self.turned_below(progress), self._copies.below("", progress)
        is_inside = progress.between(self.span.start, self.span.end + 1)
        first_free = self.proof.start.free_number(progress)
        self.proof.assume(
            is_inside.implies((copies <= text) & (text <= total) & (first_free < pool.frames))
        )
        return {
            library.first_free: first_free,
            library.free: pool.free - copies,
            library.reserved: pool.reserved + total - text,
        }

    def put(self, state: State, progress: Word) -> None:
        """Gives a state the tables and the pool that it should have."""
        library, counts = self.proof.library, self._counts(progress)
        state.memories |= self.effect(progress)
        state.cells = state.cells.replacing(counts)
        state.ghosts |= {"first free": counts[library.first_free], "free": counts[library.free]}

    def has_put(self, state: State, progress: Word) -> dict[str, Bool]:
        self.put(expected := state.where(), progress)
        spaces = self._before.at(expected), self._before.at(state)
        counts = every(state.cells.load(at) == it for at, it in self._counts(progress).items())
        counts &= every(state.ghosts[it] == expected.ghosts[it] for it in ("first free", "free"))
        return {
            **{name: same_memories(self.proof, *spaces, name) for name in self.effect(progress)},
            "counts": counts,
        }

    def put_regions(self, state: State, progress: Word) -> None:
        done, old = Span(self.span.start, progress), self._before
        contents = Layers(
            lambda page: done.holds(page).choose(self.contents(page), old.listed(page))
        )
        self.proof.regions.relist(
            old, state, {"contents": contents, "files": old.state.memories["files"]}
        )
        self.proof.assume(state.reached.implies(self._has_room(state, progress)))

    def has_put_regions(self, state: State, progress: Word) -> dict[str, Bool]:
        page, old, now = self.proof.witness_page, self._before, self._before.at(state)
        contents = page.between(self.span.start, progress).choose(
            self.contents(page), old.listed(page)
        )
        is_listed = old.is_user(page).implies(now.is_listed_as(page, contents, old.file(page)))
        return {
            "regions": is_listed,
            "length of the list": self._has_room(state, progress) & now.rows.is_complete,
        }

    def _has_room(self, state: State, progress: Word) -> Bool:
        now = self._before.at(state)
        rows = (progress < self.span.end).choose(
            now.rows_if_cut(Span(progress, self.span.end)), now.rows.count
        )
        return rows <= self._before.rows_if_cut(self.span)

    def stand_in(self, state: State, call: Call) -> State:
        """For `copy_text`."""
        proof, now, page = self.proof, self._before.at(state), self.proof.witness_page
        run = proof.listing.named(state, call.span("range"))
        fits = proof.points_at(state, call["self"], proof.library.mappings) & call.has(range=run)
        fits &= self.is_run(run) & run.holds(page).implies(self.is_turned(page))
        is_same = same_memories(proof, self._before, now, "pdes") & same_fields_but(
            self._before, now, "accounted_pages"
        )
        needs = self.has_put(state, run.start) | {"arguments": fits, "PDEs or bounds": is_same}
        proof.demand(state, "copy_text", needs)
        self.put(state, run.end)
        return proof.kernel.returning(state, Word.unknown())

    def is_run(self, run: Span) -> Bool:
        is_paid_for = self.turned_below(self.span.end) <= self._before.pool.available
        is_inside = run.start.between(self.span.start, run.end) & (run.end <= self.span.end)
        return is_pages(self._before, run) & is_inside & is_paid_for


class Copying(Walk):
    work: Protecting

    def guesses(self, state: State, progress: Word) -> list[Bool]:
        space = self.work.proof.before.at(state)
        caches = self.work.proof.kernel.caches(space)
        leads_on = every(
            it.is_cached.implies(~space.pool.is_free(round_down(it.cached))) for it in caches
        )
        is_user = self.work.proof.witness_page < space.library.user_top
        holds_nothing_between = self.work.proof.kernel.holds_nothing_between(space)
        return [*super().guesses(state, progress), is_user.implies(leads_on), holds_nothing_between]

    def begin(self, head: State, progress: Word) -> Sequence[Hints]:
        self.work.put(head, progress)
        return []

    def claims(self, state: State, progress: Word) -> dict[str, Bool]:
        claims = self.work.has_put(state, progress)
        return {f"the {name} are as they should be": holds for name, holds in claims.items()}


@theorem(
    "copy_text gives each page of text a frame of its own, with the same bytes, and only then "
    "makes it writable. Each reservation is used or given back."
)
def copy_text(proof: Proof) -> None:
    work = Protecting(proof, any_pages(proof, "call's "), word(RIGHTS))
    run, before = any_pages(proof), proof.before
    proof.regions.for_every_page(lambda page: run.holds(page).implies(work.is_turned(page)))
    proof.start.user_of(proof.witness_frame)
    work.put(state := before.state.where(), run.start)
    state.ghosts["stood in"] = word(1)
    proof.assume(work.is_run(run))
    space, hints = (
        proof.pointer_to(proof.library.mappings, state),
        [Copying("copy_text", work, run)],
    )
    proof.call_inner("copy_text", {"self": space, "range": run}, hints=hints, state=state)

    claims = work.has_put(proof.end, run.end)
    proof.claim_each({f"the {name} are as they should be": holds for name, holds in claims.items()})
    is_same = same_memories(proof, before, proof.after, "pdes", "bytes", "fields", "list")
    counts = proof.library.first_free, proof.library.free, proof.library.reserved
    proof.claim("nothing else changes", is_same & same_statics(before, proof.after, but=counts))
    references = before.pool.descriptor(before.frame(run.start))
    proof.case("a copy", references > 1)
    proof.case("the last reference", references == 1)
