"""Decides one theorem on one build of the library."""

from dataclasses import dataclass

from proofs.emulator import Emulator
from proofs.engine.logic import Word, some
from proofs.engine.loops import Survey
from proofs.model.library import Library
from proofs.model.pool import PAGE
from proofs.model.proof import Proof, Theorem
from proofs.model.space import FIELDS, Space


@dataclass(frozen=True)
class Verdict:
    failure: str | None
    details: list[str]


def decide(theorem: Theorem, library: Library) -> Verdict:
    survey = Survey()
    verdict = _decide(theorem, library, survey)
    if verdict.failure and not all(shape.writes for shape in survey.long.values()):
        # The invariant will not fit if the compiler has moved the loop's first turn out of it.
        second = _decide(theorem, library, Survey(peeled=1))
        return verdict if second.failure else second
    return verdict


def _decide(theorem: Theorem, library: Library, survey: Survey) -> Verdict:
    runs: list[Proof] = []
    while not runs or not runs[-1].loops.complete:
        runs.append(Proof(library, survey, theorem.spare, pinned=theorem.pinned))
        theorem.write_out(runs[-1])
    # The first run cuts no loop, so its examples are whole runs that an emulator can follow.
    first, proof = runs[0], runs[-1]
    if failure := _refute(proof):
        caution = ["If that run is harmless, the loop's invariant no longer fits the code."]
        return Verdict(failure, _counterexample(proof) + caution * bool(survey.long))

    replays = 0
    for text, case in proof.cases.items():
        if not proof.solver.possible(case):
            return Verdict(f"this case cannot be reached: {text}", [])
        is_safe = ~some(hazard.when for hazard in first.kernel.hazards)
        is_exact = not first.kernel.scrambles and not first.stand_ins
        is_short = first.before.rows.is_short()
        if is_exact and first.solver.possible(first.cases[text], is_safe, is_short):
            if differences := Emulator(first).differences():
                failure = f"in the case of {text}, the emulator differs on {', '.join(differences)}"
                return Verdict(failure, _counterexample(first))
            replays += 1
    method = "proved by induction" if survey.long else "proved"
    counts = f"claims {len(proof.claims)}, cases {len(proof.cases)}, replayed {replays}"
    return Verdict(None, [f"{method}; {counts}"])


def _refute(proof: Proof) -> str | None:
    """What goes wrong first, if anything can. The solver is then left holding an example."""
    # Each step is then assumed, which makes the later ones easier.
    for hazard in proof.kernel.hazards:
        if proof.solver.possible(hazard.when):
            return f"it {hazard.what}, at {proof.library.binary.source_line(hazard.address)}"
        proof.solver.assume(~hazard.when)
    for text, claim in proof.claims:
        if proof.solver.possible(~claim):
            return f"not always true: {text}"
        proof.solver.assume(claim)
    return None


def _counterexample(proof: Proof) -> list[str]:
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
    lines = [listed(proof.function, proof.shown), listed("the claim was tried on", witnesses)]
    lines += [listed("bounds", _bounds(before), _bounds(after.relisted()))]
    lines += [listed("pool", *(_counts(it, proof.witness_frame) for it in (before, after)))]
    for start in proof.kernel.starts:
        space, rows = start.space, start.space.rows
        when = "before the call" if space is before else "in mid-loop"
        pages = {value(page): page for page in start.pages}
        for number, page in sorted(pages.items()):
            if number < proof.library.user_top and proof.solver.holds(space.state.reached):
                index, held = rows.of(page), space.frame(page) if value(space.entry(page)) else None
                row = {"row from": rows.start(index), "to": rows.end(index)}
                row["contents"] = rows.contents(index)
                old, new = (_page(it, page, held) | row for it in (space, after))
                lines.append(listed(f"page {number:#x} {when}", old, new))
    return lines


def _bounds(space: Space) -> dict[str, Word]:
    names = (*FIELDS[:7], "strings_used")
    return {name.replace("_", " "): space.field(name) for name in names} | {
        "rows": space.rows.count
    }


def _counts(space: Space, frame: Word) -> dict[str, Word]:
    pool = space.pool
    counts = {"free": pool.free, "promised": pool.promised, "first free": pool.first_free * PAGE}
    return counts | {"that frame's record": pool.record(frame)}


def _page(space: Space, page: Word, frame: Word | None) -> dict[str, Word]:
    words = {"slot": space.slot(page), "entry": space.entry(page)}
    return words if frame is None else words | {"record": space.pool.record(frame)}
