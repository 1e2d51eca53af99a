"""Time one solver on one problem, and end a peer that overruns its limit."""

import math
import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from report import timed

# It takes a problem's arguments and then the seconds. It returns the value to minimise,
# and whether that is proven.
Solver = Callable[..., tuple[float, bool]]
Problem = tuple[Any, ...]

# The peers prove optimality to looser tolerances than ours.
AGREEMENT = 2e-4

# Seconds after its limit at which a solver that has not stopped is ended.
GRACE = 3


class Outcome(NamedTuple):
    value: float
    is_proven: bool
    seconds: float  # without a proof, the limit

    def __str__(self) -> str:
        return f"{'' if self.is_proven else '> '}{self.seconds:.3g} s"


def run_here(solve: Solver, problem: Problem, limit: float) -> Outcome:
    """Time a solver in this process."""
    (value, is_proven), seconds = timed(solve, *problem, limit)
    return Outcome(value, is_proven, min(seconds, limit) if is_proven else limit)


def _work(
    solve: Solver, trial: Problem, problem: Problem, limit: float, pipe: Connection
) -> None:
    os.setsid()  # so that a solver's own processes end with it
    solve(*trial, limit)
    pipe.send("started")
    pipe.send(run_here(solve, problem, limit))
    signal.pause()


def run_apart(solve: Solver, trial: Problem, problem: Problem, limit: float) -> Outcome:
    """Time a peer in a process of its own, after a `trial` has paid for its imports."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=_work, args=(solve, trial, problem, limit, theirs)
    )
    process.start()
    theirs.close()
    try:
        ours.recv()
        has_ended = ours.poll(limit + GRACE)
        return ours.recv() if has_ended else Outcome(math.inf, False, limit)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.join()


def check_agreement(case: object, outcomes: list[Outcome]) -> None:
    """Stop if one solver has beaten what another has proven."""
    best = min(outcome.value for outcome in outcomes)
    if any(o.is_proven and o.value > best + AGREEMENT * abs(best) for o in outcomes):
        raise SystemExit(f"the answers disagree on {case}: {outcomes}")
