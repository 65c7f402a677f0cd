"""The functions that look through a range's regions before it is changed."""

from collections.abc import Callable

from proofs.engine.logic import TRUE, Bool, Word, every
from proofs.engine.state import State
from proofs.model.calling import Call, Value
from proofs.model.changes import any_pages, same_fields_but, same_memories
from proofs.model.charging import Counting
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE
from proofs.model.proof import COUNTS, Proof, theorem
from proofs.model.rows import FILE_MAP, GAP, PRIVATE_MAP, READ_ONLY_FILE, SHARED_MAP, TEXT, is_any
from proofs.model.space import Span, is_pages
from proofs.model.walks import ByRegions, Work


def demand_same_regions(proof: Proof, state: State, function: str, fits: Bool) -> None:
    before, now = proof.before, proof.before.at(state)
    is_same = same_memories(proof, before, now, "list") & same_fields_but(before, now, *COUNTS)
    proof.demand(state, function, {"arguments": fits, "regions": is_same})


def may_use_only_regions(proof: Proof) -> None:
    """Then it does not matter what has become of the tables and the counts."""
    kernel, counts = proof.kernel, [LAYOUT.offsets[name] for name in COUNTS]
    kernel.may_write, kernel.may_use_pool = {}, ~TRUE
    kernel.may_read = {
        "list": kernel.may_read["list"],
        "fields": lambda _, offset, __: every(offset != it for it in counts),
    }


class Query:
    """A function that answers a question about a span. It stands in for itself, or is proved."""

    def __init__(
        self, proof: Proof, role: str, span: Span, answer: Word, space: str, **more: Value
    ) -> None:
        """`space` is the name of the parameter that points at the space."""
        self.proof, self._role, self.span, self._answer, self._space = (
            proof,
            role,
            span,
            answer,
            space,
        )
        self._arguments = {"range": span, **more}
        proof.stand_ins[role] = self._stand_in

    def _stand_in(self, state: State, call: Call) -> State:
        proof = self.proof
        fits = call.has(**self._arguments) & is_pages(proof.before, self.span)
        fits &= proof.points_at(state, call[self._space], proof.library.mappings)
        demand_same_regions(proof, state, self._role, fits)
        return proof.kernel.returning(state, Word.unknown().paste(0, self._answer))

    def _prove(self, work: Work, law: Callable[[Word], Bool] = lambda _: TRUE) -> None:
        proof, hints = self.proof, [ByRegions(self._role, work, self.span, law)]
        may_use_only_regions(proof)
        space = {self._space: proof.pointer_to(proof.library.mappings)}
        proof.call_inner(self._role, self._arguments | space, hints=hints)
        proof.claim(
            "it gives the right answer", proof.end["EAX"].cut(0, self._answer.width) == self._answer
        )


class Count(Query):
    """How many pages are of some sort."""

    def __init__(self, proof: Proof, role: str, span: Span, counts: Callable[[Word], Bool]) -> None:
        self.counting = Counting(proof, span, PAGE, counts)
        self.total = self.counting.total
        super().__init__(proof, role, span, self.total, "self")

    def prove(self) -> None:
        self._prove(self.counting)
        self.proof.case("three pages", self.total == 3)
        self.proof.case("some pages, and not others", self.total.between(1, self.span.pages))


class Check(Query):
    """Whether every page keeps a law, and the span is fit."""

    def __init__(
        self,
        proof: Proof,
        role: str,
        span: Span,
        law: Callable[[Word], Bool],
        is_fit: Bool,
        **more: Value,
    ) -> None:
        self._law, self.holds = law, is_fit & proof.regions.holds_throughout(span, law)
        super().__init__(proof, role, span, self.holds.number(8), "space", **more)

    def prove(self) -> None:
        self._prove(Work(self.proof), self._law)
        self.proof.case("a range that passes", self.holds & (self.span.pages == 3))


def own_pages(proof: Proof, span: Span) -> Count:
    space = proof.before
    count = Count(proof, "count_own_pages", span, space.has_own_page)
    proof.regions.for_every_page(
        lambda page: (span.holds(page) & ~space.has_own_page(page)).implies(
            count.total < span.pages
        )
    )
    return count


def text_pages(proof: Proof, span: Span) -> Count:
    return Count(proof, "count_text_pages", span, lambda page: proof.before.kind(page) == TEXT)


def holds_only_maps(proof: Proof, span: Span) -> Check:
    def may_go(page: Word) -> Bool:
        return is_any(proof.before.kind(page), GAP, PRIVATE_MAP, SHARED_MAP, FILE_MAP)

    return Check(proof, "only_maps", span, may_go, span.start.between(proof.before.top, span.end))


def may_be_protected(proof: Proof, span: Span, writes: Bool) -> Check:
    def may_change(page: Word) -> Bool:
        space = proof.before
        return space.has_page(page) & ~(writes & space.listed(page).has(READ_ONLY_FILE))

    return Check(proof, "may_protect", span, may_change, TRUE, is_writable=writes)


@theorem("count_own_pages counts the pages of a range that get their frames from the pool.")
def count_own_pages(proof: Proof) -> None:
    own_pages(proof, any_pages(proof)).prove()


@theorem("count_text_pages counts the pages of text in a range.")
def count_text_pages(proof: Proof) -> None:
    text_pages(proof, any_pages(proof)).prove()


@theorem("only_maps accepts a range just if it lies above the break, and holds only maps and gaps.")
def only_maps(proof: Proof) -> None:
    (check := holds_only_maps(proof, any_pages(proof))).prove()
    is_high = check.span.start.between(proof.before.top, check.span.end)
    proof.case("a shared page", ~check.holds & is_high)


@theorem(
    "may_protect accepts a range just if it has no gap or guard page, and no read-only file would "
    "be written."
)
def may_protect(proof: Proof) -> None:
    (check := may_be_protected(proof, any_pages(proof), proof.argument("writes").has(1))).prove()
    proof.case("a read-only file", ~check.holds & (proof.before.kind(check.span.start) == FILE_MAP))
