"""`place`, which chooses where a map goes."""

from proofs.engine.logic import Bool, Word, truth, word
from proofs.engine.state import State
from proofs.inner.maps import demand_same_regions, holds_only_maps, may_use_only_regions
from proofs.model.calling import Call, Value
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import FILE_MAP, GAP, PRIVATE_MAP, SHARED_MAP, is_any
from proofs.model.searching import Searching
from proofs.model.space import Space, Span, is_pages, round_up


def pages_named(space: Space, address: Word, size: Word) -> tuple[Span, Bool]:
    """The pages that a call names, and whether it names them properly."""
    fits = size <= word(space.library.user_top) - address
    is_valid = address.between(PAGE, space.library.user_top + 1) & fits
    return Span(round_down(address), round_up(address + size)), is_valid & (address & PAGE - 1 == 0)


def _arguments(address: Word, size: Word, is_fixed: Bool) -> dict[str, Value]:
    return {"address": address, "size": size, "is_fixed": is_fixed}


def _is_sound(space: Space, span: Span) -> Bool:
    return is_pages(space, span) & span.start.between(space.top, span.end)


def _may_go(space: Space, span: Span, page: Word) -> Bool:
    return span.holds(page).implies(
        is_any(space.kind(page), GAP, PRIVATE_MAP, SHARED_MAP, FILE_MAP)
    )


def _is_free(space: Space, span: Span, page: Word) -> Bool:
    return span.holds(page).implies(space.kind(page) == GAP)


class Place:
    """Whatever `place` gives. Only what its callers need is kept of its theorem."""

    def __init__(self, proof: Proof, address: Word, size: Word, *, is_fixed: bool) -> None:
        self._proof, space = proof, proof.before
        self.span = Span(round_down(Word.unknown()), round_down(Word.unknown()))
        self.is_found = Bool.unknown()
        self._arguments = _arguments(address, size, truth(is_fixed))
        proof.shown |= {"place": self.span.start, "its end": self.span.end}
        proof.assume(self.is_found.implies(_is_sound(space, self.span)))
        law = _may_go if is_fixed else _is_free
        proof.regions.for_every_page(
            lambda page: self.is_found.implies(law(space, self.span, page))
        )
        proof.stand_ins["place"] = self._stand_in

    def _stand_in(self, state: State, call: Call) -> State:
        kernel, result = self._proof.kernel, call["result"]
        fits = call.has(**self._arguments) & self._proof.points_at(
            state, call["space"], kernel.library.mappings
        )
        demand_same_regions(self._proof, state, "place", fits)
        return kernel.returning_result(state, result, self.is_found, *self.span)


@theorem(
    "A fixed map goes at its address, if that names only maps and gaps above the break. Another "
    "takes the place that is suggested if that is free, and else the highest that is, below the "
    "room for shared pages."
)
def place(proof: Proof) -> None:
    address, size, space = proof.argument("address"), proof.argument("size"), proof.before
    is_fixed = proof.argument("fixed").has(1)
    ceiling = proof.library.user_top - len(LAYOUT.places) * PAGE
    named, is_named = pages_named(space, round_down(address), size)
    is_unmappable = holds_only_maps(proof, named).holds
    is_free = is_named & named.start.between(space.top, named.end) & (named.end <= ceiling)
    is_free &= proof.regions.holds_throughout(named, lambda page: space.kind(page) == GAP)
    space.listed(named.start)  # so that this is assumed of its first page
    search = Searching(proof, round_up(size), ceiling)
    may_use_only_regions(proof)
    arguments = _arguments(address, size, is_fixed) | {
        "space": proof.pointer_to(proof.library.mappings)
    }
    proof.call_inner("place", arguments, hints=[search])

    searches = ~is_fixed & ~is_free & (size != 0)
    is_exact = is_named & (address == named.start) & is_unmappable
    is_found = (size != 0) & (is_fixed & is_exact | ~is_fixed & (is_free | search.is_found))
    span = Span(*map(searches.choose, search.found, named))
    proof.claim("it searches only if it must", search.is_entered.implies(searches))
    proof.claim("it finds a place if there is one", (searches & search.has_room).implies(is_found))
    proof.claim_result(is_found, *span)
    with proof.given(is_found):
        proof.claim("it gives pages of user space", _is_sound(space, span))
        proof.claim("they hold only maps and gaps", _may_go(space, span, proof.witness_page))
        proof.claim("they just hold the size", span.end - span.start == round_up(size))
        with proof.given(~is_fixed):
            proof.claim("they leave room for shared pages", span.end <= ceiling)
            proof.claim("they are free", _is_free(space, span, proof.witness_page))
            proof.claim("no higher place is free", is_free | search.is_highest)
            proof.case("the suggested place", is_free)
            proof.case("the highest place", ~is_free & (span.end == ceiling))
            proof.case("a place below other maps", ~is_free & (span.end < ceiling))
    proof.case("page 0", is_fixed & (address == 0) & ~is_found)
