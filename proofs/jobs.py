"""Runs checks side by side, each in a process of its own with a limit on its CPU time.

CPU time, unlike time on the clock, does not depend on what else the host is doing.
"""

import multiprocessing
import os
import resource
import signal
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from proofs.engine.binary import StaleError
from proofs.engine.solver import UndecidedError
from proofs.verdict import Verdict

CPU_SECONDS = 600
Job = Callable[[], Verdict]
_FORKING = multiprocessing.get_context("fork")


def _work(job: Job, parent: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS + 1))
    try:
        verdict = job()
    except StaleError as error:
        verdict = Verdict(f"the proof is out of date, which is no bug in the library: {error}", [])
    except UndecidedError as error:
        verdict = Verdict(f"undecided: {error}", [])
    parent.send((verdict, sum(os.times()[:4])))


def run_all(jobs: Sequence[Job], workers: int | None) -> Iterator[tuple[Verdict, float]]:
    """Each job's verdict and CPU time, in order."""
    waiting = list(enumerate(jobs))
    running: dict[Connection, tuple[int, BaseProcess]] = {}
    done: dict[int, tuple[Verdict, float]] = {}
    for wanted in range(len(jobs)):
        while wanted not in done:
            while waiting and len(running) < (workers or os.cpu_count() or 1):
                (number, job), (ours, theirs) = waiting.pop(0), _FORKING.Pipe(duplex=False)
                process: BaseProcess = _FORKING.Process(
                    target=_work, args=(job, theirs), daemon=True
                )
                process.start()
                theirs.close()
                running[ours] = number, process
            ready = wait(running)
            for pipe in [pipe for pipe in running if pipe in ready]:
                number, process = running.pop(pipe)
                try:
                    done[number] = pipe.recv()
                except EOFError:
                    process.join()
                    is_late = process.exitcode == -signal.SIGXCPU
                    failure = "out of time" if is_late else f"the prover died ({process.exitcode})"
                    done[number] = Verdict(failure, []), CPU_SECONDS * is_late
        yield done.pop(wanted)
