"""Solve several instances of one graph, here or on joblib's workers.

A trade-off has one job for each limit. Each job has the whole time limit to itself.
"""

import sys
import threading
from collections.abc import Iterable
from typing import NamedTuple

from nx_khop.arrays.threads import ALLOWED_THREADS, setting, thread_count
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState, Solution
from nx_khop.model.tree import Tree
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.running import running
from nx_khop.run.interrupts import Watch
from nx_khop.solver.methods import run_method
from nx_khop.structure.decomposition import Decomposition


class Job(NamedTuple):
    """One instance to solve. It holds no object of the user's, so it can be pickled."""

    instance: Instance
    decomposition: Decomposition | None
    options: Options  # checked and portable
    scale: float  # of the instance's costs
    start: Tree | None


def _run(job: Job, threads: int, started: list[SearchState]) -> Solution:
    """Solve one job, and note its state in `started`, where Ctrl-C can find it."""
    with setting(ALLOWED_THREADS, threads), running(job.options) as run:
        started.append(run.state(job.instance, job.scale))
        started[-1].update_incumbent(job.start)
        return run_method(started[-1], job.options.method, job.decomposition)


def _needs_joblib(n_jobs: int | None) -> bool:
    """Return whether to use joblib, which is slow to import.

    It starts no worker once the main thread has ended.
    """
    may_be_configured = n_jobs is not None or "joblib" in sys.modules
    return may_be_configured and threading.main_thread().is_alive()


class Batch:
    """The jobs of one call, and what they have found so far."""

    def __init__(self, jobs: list[Job]) -> None:
        self._jobs = jobs
        self._started: list[list[SearchState]] = [[] for _ in jobs]
        self._done: list[Solution] = []

    def run(self, n_jobs: int | None, watch: Watch) -> list[Solution]:
        watch.check()
        for solution in self._solutions(n_jobs):
            self._done.append(solution)
            watch.check()
        return self._done

    def _solutions(self, n_jobs: int | None) -> Iterable[Solution]:
        threads = thread_count()
        calls = [(job, threads, own) for job, own in zip(self._jobs, self._started)]
        if not _needs_joblib(n_jobs):
            return (_run(*call) for call in calls)
        from joblib import Parallel, delayed

        # Arrays that joblib maps from disk are read-only, which would compile anew.
        try:
            parallel = Parallel(n_jobs, max_nbytes=None, return_as="generator")
        except ValueError:  # this backend returns all results at once
            parallel = Parallel(n_jobs, max_nbytes=None)
        return parallel(delayed(_run)(*call) for call in calls)

    def best(self) -> tuple[int, Solution] | None:
        """Return the job with the cheapest tree so far, and its solution."""
        found = {i: done for i, done in enumerate(self._done) if done.is_feasible}
        for i, (job, started) in enumerate(zip(self._jobs, self._started)):
            if started and started[0].has_tree:
                found.setdefault(i, started[0].solution(job.options.method))
        return min(found.items(), key=lambda item: item[1].tree.cost, default=None)
