"""Shows the solver's example of a failure."""

from proofs.engine.logic import Word
from proofs.model.pool import PAGE
from proofs.model.proof import Proof
from proofs.model.space import Space
from proofs.names import FIELDS

MOST_PAGES = 6


def counterexample(proof: Proof) -> list[str]:
    """The arguments, and each value before the call. One that the call changed has both."""
    value = proof.solver.value
    returns = proof.solver.holds(proof.after.state.reached)

    def listed(label: str, old: dict[str, Word], new: dict[str, Word] | None = None) -> str:
        def shown(name: str) -> str:
            first, last = value(old[name]), value((new or old)[name])
            return f"{name} {first:#x}" + f" -> {last:#x}" * (returns and last != first)

        return f"{label}: {', '.join(map(shown, old)) or 'no arguments'}"

    before, after = proof.before, proof.after
    witnesses = {"byte": proof.witness, "frame": proof.witness_frame}
    lines = [listed(proof.name, proof.shown), listed("the claim was tried on", witnesses)]
    lines += [listed("bounds", _bounds(before), _bounds(after))]
    lines += [listed("pool", *(_counts(it, proof.witness_frame) for it in (before, after)))]
    for loop in proof.loops.inductions:
        if proof.solver.holds(loop.head.reached):
            lines.append(listed(f"the loop in {loop.hints.loop}", {"was at": loop.progress}))
    pages: list[tuple[bool, str]] = []
    for start in proof.kernel.starts:
        space = start.space
        when = "before the call" if space is before else "in mid-loop"
        for number, page in {value(it): it for it in start.words["entries"].arguments}.items():
            if number < proof.library.user_top and proof.solver.holds(space.state.reached):
                held = space.frame(page) if value(space.entry(page)) else None
                old, new = (_page(it, page, held) for it in (space, after))
                line = listed(f"page {number:#x} {when}", old, new)
                pages.append((number != value(proof.witness_page) and "->" not in line, line))
    # The witness and the pages that changed matter most.
    return lines + [line for _, line in sorted(pages, key=lambda it: it[0])[:MOST_PAGES]]


def _bounds(space: Space) -> dict[str, Word]:
    names = (*FIELDS[:9], "strings_used")
    return {name.replace("_", " "): space.field(name) for name in names} | {
        "rows": space.rows.count
    }


def _counts(space: Space, frame: Word) -> dict[str, Word]:
    pool = space.pool
    counts = {"free": pool.free, "reserved": pool.reserved, "first free": pool.first_free * PAGE}
    return counts | {"that frame's descriptor": pool.descriptor(frame)}


def _page(space: Space, page: Word, frame: Word | None) -> dict[str, Word]:
    words = {"region": space.listed(page), "pde": space.pde(page), "entry": space.entry(page)}
    return words if frame is None else words | {"descriptor": space.pool.descriptor(frame)}
