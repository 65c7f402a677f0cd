"""Taking a span's pages out of a space, as `sbrk`, `munmap` and a fixed map do."""

from proofs.engine.logic import Bool
from proofs.inner import releasing
from proofs.inner.caching import WritingBack
from proofs.inner.maps import own_pages
from proofs.inner.unmapping import Unmapping
from proofs.model.accounts import Counts
from proofs.model.proof import Proof
from proofs.model.space import Space, Span
from proofs.model.walks import with_frames


class Removal:
    def __init__(
        self, proof: Proof, space: Space, span: Span, gap: Span, writing_back: WritingBack
    ) -> None:
        """The span's tables go too, if they lie in `gap`."""
        self.files = Unmapping(proof, span, writing_back)
        self._proof, self._count = proof, (pages := own_pages(proof, span).total)
        self.pages = releasing.Pages(proof, space, with_frames(space, span))
        proof.aliases.cross(self.pages.span.end, span.end)
        self.tables = releasing.Tables(proof, self.pages.done, span, gap)
        releasing.stand_in(proof, [self.pages], [self.tables])
        self._charged = pages - self.pages.common
        self._owed = space.overcommits.choose(0, self._charged - self.pages.alone)

    def assume_exact_counts(self, is_valid: Bool) -> None:
        """The span's pages and tables are among those that the space and the pool have counted."""
        space, pages, tables = self._proof.before, self.pages, self.tables
        self._proof.assume(
            is_valid.implies(
                (pages.common <= self._count)
                & (pages.alone <= self._charged)
                & (self._charged <= space.accounted_pages)
                & (self._owed <= space.pool.reserved)
                & (tables.reserved <= space.pool.reserved - self._owed)
                & (tables.used <= space.field("tables"))
            )
        )

    def taken_from(self, counts: Counts) -> Counts:
        return Counts(
            counts.accounted_pages - self._charged,
            counts.tables - self.tables.used,
            counts.reservations - self._owed - self.tables.reserved,
        )
