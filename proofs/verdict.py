"""Decides one theorem on one build of the library."""

from contextlib import suppress
from dataclasses import dataclass

from proofs.counterexample import counterexample
from proofs.emulator import Emulator
from proofs.engine.logic import Bool, every
from proofs.engine.loops import LearntError, Survey
from proofs.model.library import Library
from proofs.model.proof import Proof, Theorem


@dataclass(frozen=True)
class Verdict:
    failure: str | None
    details: list[str]


def decide(theorem: Theorem, library: Library) -> Verdict:
    proof = _write_out(theorem, library)
    if failure := _refute(proof):
        return Verdict(failure, counterexample(proof))

    replays, loops = 0, proof.loops.inductions
    # An example is a real run if each loop ends in its first turn, and the list can be searched.
    is_real = every(it.head.reached.implies(it.is_first_turn) for it in loops)
    is_real &= every(~start.space.state.reached for start in proof.kernel.starts[1:])
    is_real &= proof.regions.is_short(proof.before) & (proof.end.ghosts["stood in"] == 0)
    is_real &= proof.start.has_no_aliases()  # or else their bytes might differ: see model/ram.py
    for text, case in proof.cases.items():
        if not proof.kernel.scrambles and proof.solver.possible(case, is_real):
            if differences := Emulator(proof).differences():
                failure = f"in the case of {text}, the emulator differs on {', '.join(differences)}"
                return Verdict(failure, counterexample(proof))
            replays += 1
        elif not proof.solver.possible(case):
            return Verdict(f"this case cannot be reached: {text}", [])
    method = "proved by induction" if loops else "proved"
    counts = f"claims {len(proof.claims)}, cases {len(proof.cases)}, replayed {replays}"
    return Verdict(None, [f"{method}; {counts}"])


def _write_out(theorem: Theorem, library: Library) -> Proof:
    survey: Survey = {}
    while True:
        proof = Proof(library, survey, theorem)
        with suppress(LearntError):
            theorem.write_out(proof)
            return proof


def _refute(proof: Proof) -> str | None:
    """What goes wrong first, if anything can. The solver is then left holding an example."""
    source_line = proof.library.binary.source_line
    proved: set[int] = set()
    for hazard in proof.kernel.hazards:
        if not _prove(proof, ~hazard.when, proved):
            return f"it {hazard.what}, at {source_line(hazard.address)}"
    for text, parts in proof.claims:
        if not all(_prove(proof, part, proved) for part in parts):
            return f"not always true: {text}"
    return None


def _prove(proof: Proof, fact: Bool, proved: set[int]) -> bool:
    """It is then assumed, which makes the later ones easier."""
    if fact.term.id() not in proved:
        if proof.solver.possible(~fact):
            return False
        proof.solver.assume(fact)
        proved.add(fact.term.id())
    return True
