"""Proves the theorems about the objects that the kernel links, and prints each with its scope."""

import argparse
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from proofs import planted
from proofs.arithmetic import check_arithmetic
from proofs.engine.binary import StaleError
from proofs.engine.solver import UndecidedError
from proofs.jobs import Job, run_all
from proofs.model.library import MAPS, Library, link
from proofs.model.proof import Theorem
from proofs.theorems import THEOREMS
from proofs.verdict import decide

SAFETY = (
    "Each theorem also says that the call returns, never panics, touches only its own memory, "
    "uses the pool only under the lock, and keeps the invariants of proofs/model/invariants.py."
)


class Check(NamedTuple):
    heading: str
    label: str
    job: Job


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 100, initial_indent=indent, subsequent_indent=indent + "  " * bool(indent)
    )


def _proofs(theorems: Sequence[Theorem], maps: Iterable[str], scratch: Path) -> Iterator[Check]:
    libraries = [Library(name, link(name, MAPS[name].object, scratch / name)) for name in maps]
    for library in libraries:
        library.check_loops()
    yield Check("The executor's arithmetic is the solver's.", "", check_arithmetic)
    for theorem in theorems:
        heading = (
            f"{_wrap(f'{theorem.name}: {theorem.statement}')}\n{_wrap(f'Scope: {theorem.scope}.')}"
        )
        for library in (it for it in libraries if it.name in theorem.maps):
            yield Check(heading, f"{library.name} map: ", partial(decide, theorem, library))


def _planted(theorems: Sequence[Theorem], scratch: Path) -> Iterator[Check]:
    named, missing = {it.name: it for it in theorems}, {it.name for it in theorems}
    for library, bugs in planted.builds(scratch):
        for bug in (bug for bug in bugs if bug.theorem in named):
            missing.discard(bug.theorem)
            job = partial(planted.catch, bug, named[bug.theorem], library)
            yield Check(f"{bug.theorem} must catch this: {bug.what}.", "", job)
    if missing:
        raise UndecidedError(f"planted.toml has no bug for {', '.join(sorted(missing))}")


def _report(checks: Sequence[Check], workers: int | None) -> int:
    failed, heading = 0, ""
    results = run_all([check.job for check in checks], workers)
    for check, (verdict, seconds) in zip(checks, results, strict=True):
        if check.heading != heading:
            print(f"\n{(heading := check.heading)}")
        first, *rest = [verdict.failure, *verdict.details] if verdict.failure else verdict.details
        status = "FAILED" if verdict.failure else "ok"
        print(f"  {status:6}  {check.label}{first} ({seconds:.1f} s)")
        for line in rest:
            print(_wrap(line, " " * 10))
        sys.stdout.flush()
        failed += verdict.failure is not None
    print(f"\n{len(checks) - failed} passed, {failed} failed")
    return failed


def main() -> None:
    names = [theorem.name for theorem in THEOREMS]
    parser = argparse.ArgumentParser(prog="sh scripts/prove.sh", description=__doc__)
    parser.add_argument("theorems", nargs="*", metavar="THEOREM", help=f"of: {', '.join(names)}")
    parser.add_argument("--map", choices=MAPS, help="only this memory map")
    parser.add_argument("--jobs", type=int, help="how many proofs to run at once")
    parser.add_argument("--planted", action="store_true", help="show that planted bugs are caught")
    options = parser.parse_args()
    options.theorems = [name for word in options.theorems for name in word.split(",")]
    if unknown := set(options.theorems) - set(names):
        parser.error(f"no such theorem: {', '.join(unknown)}. There are: {', '.join(names)}")
    if options.jobs is not None and options.jobs < 1:
        parser.error("--jobs must be at least 1")
    theorems = [it for it in THEOREMS if it.name in (options.theorems or names)]

    # Reading a word of memory goes down through every write before it.
    sys.setrecursionlimit(20_000)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            if options.planted:
                checks = list(_planted(theorems, Path(scratch)))
            else:
                print(_wrap(SAFETY))
                checks = list(
                    _proofs(theorems, [options.map] if options.map else MAPS, Path(scratch))
                )
        except StaleError as error:
            stale = f"prove: the proofs are out of date, which is no bug in the library: {error}."
            sys.exit(f"{_wrap(stale)}\n\n0 passed, 1 failed")
        except UndecidedError as error:
            sys.exit(f"prove: {error}\n\n0 passed, 1 failed")
        sys.stdout.flush()
        sys.exit(_report(checks, options.jobs) > 0)


if __name__ == "__main__":
    main()
