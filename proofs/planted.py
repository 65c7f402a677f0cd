"""Shows that the proofs can fail: builds copies of the crate with the bugs in planted.toml."""

import fcntl
import os
import subprocess
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from proofs.model.library import ROOT, Library, link
from proofs.model.proof import Theorem
from proofs.verdict import Verdict, decide

COPY = ROOT / "target/planted"


@dataclass(frozen=True)
class Bug:
    theorem: str
    what: str
    file: str
    right: str
    wrong: str
    caught_by: str
    """Words from the failure that it must cause."""


def _copy_crate(bugs: list[Bug]) -> None:
    """A file that stays the same keeps its date, so that cargo does no more than it must."""
    files = [ROOT / "Cargo.toml", ROOT / "Cargo.lock", ROOT / "build.rs"]
    for file in files + [path for path in (ROOT / "rustvm").rglob("*") if path.is_file()]:
        text, copy = file.read_text(), COPY / file.relative_to(ROOT)
        for bug in (bug for bug in bugs if file == ROOT / "rustvm" / bug.file):
            if text.count(bug.right) != 1:
                raise SystemExit(
                    f"planted.toml: rustvm/{bug.file} must hold this once: {bug.right}"
                )
            text = text.replace(bug.right, bug.wrong)
        if not copy.exists() or copy.read_text() != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text)


def builds(scratch: Path) -> Iterator[tuple[Library, list[Bug]]]:
    prefix = os.environ.get("TOOLPREFIX", "")
    names = {"CC": "gcc", "LD": "ld", "OBJCOPY": "objcopy", "AR": "ar"}
    tools = {variable: prefix + name for variable, name in names.items()} | os.environ
    plans = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())["build"]
    for number, plan in enumerate(plans):
        bugs, name = [Bug(**bug) for bug in plan["bug"]], plan["map"]
        header, output = (ROOT / f"rustvm/maps/{name}.h").read_text(), scratch / f"planted-{number}"
        compile_ = ["sh", f"{COPY}/rustvm/link/compile.sh", "object", header, f"{output}.o"]
        COPY.mkdir(parents=True, exist_ok=True)
        with (COPY / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # another run would plant its own bugs meanwhile
            _copy_crate(bugs)
            # A bug leaves code unused, so the compiler's warnings are only noise.
            built = subprocess.run(
                compile_, env=tools, stderr=subprocess.PIPE, text=True, check=False
            )
            if built.returncode:
                raise SystemExit(built.stderr)
        yield Library(name, link(name, Path(f"{output}.o"), output)), bugs


def catch(bug: Bug, theorem: Theorem, library: Library) -> Verdict:
    """Passes if the theorem fails, and for the right reason."""
    verdict = decide(theorem, library)
    if verdict.failure is None:
        return Verdict("the theorem still holds", [])
    if bug.caught_by not in verdict.failure:
        return Verdict(f"expected '{bug.caught_by}', but got: {verdict.failure}", verdict.details)
    return Verdict(None, [verdict.failure, verdict.details[0]])
