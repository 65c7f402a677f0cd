"""Stands for the functions of the list, by what the theorems `find` and `set` prove of them."""

from collections.abc import Sequence

from proofs.engine.logic import Bool, Word, every
from proofs.engine.state import State
from proofs.model.calling import Call, load_region
from proofs.model.kernel import Kernel
from proofs.model.layout import LAYOUT
from proofs.model.pool import round_down
from proofs.model.regions import Regions, with_region
from proofs.model.space import Space, Span, is_pages


def list_pointer(space: Space) -> Word:
    return space.state_frame + space.library.kernel_base + LAYOUT.count_at


def may_be_set(space: Space, span: Span) -> Bool:
    has_room = space.rows_if_cut(span) <= LAYOUT.capacity
    return is_pages(space, span) & (span.start < span.end) & has_room


class Listing:
    def __init__(self, kernel: Kernel, regions: Regions) -> None:
        self._kernel, self._regions = kernel, regions

    def _space(self, state: State, call: Call) -> Space:
        space = self._kernel.starts[0].space.at(state)
        self._kernel.forbid(
            state, "uses something else than its list", call["self"] != list_pointer(space)
        )
        is_written = state.ghosts["list written"] != 0
        self._kernel.forbid(state, "uses a list that it has changed by hand", is_written)
        return space

    def find(self, state: State, call: Call) -> State:
        space, address = self._space(state, call), call["address"]
        self._kernel.forbid(state, "searches for no user address", ~space.is_user(address))
        # A row ends on a page boundary, so it holds an address just if it holds that page.
        index = self._regions.row_of(space, self._regions.named(state, round_down(address)))
        state.ghosts["row end"] = round_down(space.rows.end(index))
        return self._kernel.returning(state, index)

    def named(self, state: State, bounds: Sequence[Word]) -> Span:
        return Span(*(self._regions.named(state, round_down(bound)) for bound in bounds))

    def set(self, state: State, call: Call) -> State:
        kernel, space = self._kernel, self._space(state, call)
        kernel.forbid(state, "changes its list without the memory lock", ~kernel.is_locked(state))
        bounds, contents, file, fits = load_region(kernel.library, state, call["region"])
        span = self.named(state, bounds)
        is_allowed = may_be_set(space, span) & every(map(Word.__eq__, bounds, span)) & fits
        kernel.forbid(state, "sets a region that is malformed, or has no room", ~is_allowed)
        is_unlocked = space.has_threads & (space.field("lock") == 0)
        kernel.forbid(state, "changes a space that has threads without its lock", is_unlocked)

        later = self._regions.relist(space, state, with_region(state, span, contents, file))
        is_no_longer = later.rows_if_cut(span) <= space.rows_if_cut(span)
        kernel.solver.assume(state.reached.implies(is_no_longer))
        state.ghosts["row end"] = span.end
        return kernel.returning(state, Word.unknown())
