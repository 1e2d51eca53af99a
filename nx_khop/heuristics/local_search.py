"""Decide when local search runs, for how long, and on which core.

Trees that are rounded from the LP get a short polish at once. Longer searches run on a
second thread while the LP works. Effort is counted in *work units*, each about a second
on a typical machine, and not by the clock, so that a call gives the same tree on any
machine.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from zlib import crc32

from nx_khop.arrays.threads import Task
from nx_khop.heuristics.moves import EXPLORE, POLISH, improve, perturb
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree
from nx_khop.rules.capacity import loads_of
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime

# The work units for one node in one sweep of annealing, and in one search for paths.
SWEEP_WORK = 1e-6
PATH_WORK = 4e-6

# The work units for each node to sample the links of a large closure.
SAMPLE_WORK = 6e-5


# Work shorter than this does not repay a thread.
THREAD_WORK = 0.12

# An LP that ends within so many work units gains nothing from polished trees, and a
# first call then does not wait for annealing to compile.
QUICK_PROOF = 0.05


# The first temperature, in median links, for a rounded tree.
SETTLE = 0.12

# The longest single run of annealing. Longer ones gain less than several.
MOST_SWEEPS = 3000

# The longest run under constraints, whose penalties need time.
CONSTRAINED_SWEEPS = 30_000

# Under a capacity many short runs do better than a long one, and each goes on from the
# last if that ended within this share of the incumbent. The tree is then what matters
# most, so they get so many work units for each of the LP's.
LOADED_SWEEPS = 500
NEAR_ENOUGH = 0.01
LOADED_SHARE = 2.0

# The longest run on one sample of links.
SAMPLED_SWEEPS = 300
# The longest run on edges, times the depth. A move there looks at a whole subtree.
DEEP_SWEEPS = 5000


# Without a time limit, the search for better trees ends after so many failures.
FAILURES = 5

# The heuristic's local search, in work units for each node of the tree and at the most.
# It takes so many times as long where each attempt grows a tree or samples links.
BRIEF_WORK = 1e-3
MOST_BRIEF_WORK = 0.25
SLOWNESS = 5


class LocalSearch:
    """The local search that feeds one state with better trees."""

    def __init__(self, state: SearchState, polishes: bool = True) -> None:
        """Start a local search. One that does not polish takes each tree as it is."""
        self.state = state
        self._waits_for = QUICK_PROOF if polishes else math.inf  # the LP's work units
        self._fresh: Tree | None = None  # a rounded tree that deserves a longer look
        self._tried: set[int] = set()
        self._is_running = False  # on the second core
        self._had_thread = False  # beside the last round

    def submit(self, tree: Tree | None) -> None:
        """Take a tree from the LP, and polish it.

        Where that would hold up the LP, it is left to the second core.
        """
        state = self.state
        if tree is None or not self._is_new(tree):
            return
        self._fresh = tree
        is_busy = self._had_thread or self._is_running
        if is_busy or self._waits_for > 0 or not state.instance.links.listable:
            state.update_incumbent(tree)
        else:
            self._fresh = improve(state, tree, POLISH)

    def _is_new(self, tree: Tree) -> bool:
        known = len(self._tried)
        self._tried.add(crc32(tree.parent.data))
        return len(self._tried) > known

    def work(self, work: float) -> None:
        """Search for about so many work units."""
        start, self._fresh = self._fresh, None
        _improve_for(self.state, start, work)

    def work_briefly(self) -> None:
        """Search for as long as the heuristic may, which grows with the tree."""
        instance = self.state.instance
        work = BRIEF_WORK * self.state.tree.link_count
        is_quick = instance.closure and instance.links.listable
        self.work(min(work, MOST_BRIEF_WORK) * (1 if is_quick else SLOWNESS))

    def meanwhile(self, work: float) -> AbstractContextManager[None]:
        """Search on another core while the caller works for about so long."""
        instance = self.state.instance
        self._waits_for -= work
        work *= LOADED_SHARE if loads_of(instance) else 1
        least = max(THREAD_WORK, setup_work(instance) / 2)
        self._had_thread = (
            work >= least and self._waits_for <= 0 and not self._is_running
        )
        if not self._had_thread:
            return nullcontext()
        start, self._fresh = self._fresh, None
        return self.beside(lambda side: _improve_for(side, start, work))

    @contextmanager
    def beside(self, job: Callable[[SearchState], None]) -> Iterator[None]:
        """Run a job on another core and a copy of the state, and take its best tree.

        If only one thread is allowed, the job follows the caller's block.
        """
        state = self.state
        rng = state.rng.spawn(1)[0]
        side = SearchState(state.instance, state.resources.share(1), rng, state.gap)
        side.settle(state.tree, state.bound)
        task = Task(partial(job, side))
        self._is_running = True
        try:
            yield
            if state.finished:
                side.resources.cancel()
            with suppress(OutOfTime):
                task.result()
        finally:
            self._is_running = False
            side.resources.cancel()
            task.wait()
            if not state.finished:
                state.update_incumbent(side.tree)

    def persist(self) -> None:
        """Search until the time is up or, without a limit, until it stops paying."""
        state = self.state
        if not state.finished:
            logger.info("no better bound fits in memory; improving the tree")
        failures = 0
        while not state.finished and (
            failures < FAILURES or state.resources.remaining < math.inf
        ):
            state.resources.check()
            before = state.cost
            with self.meanwhile(1.0):
                self.work(1.0)
            failures = 0 if state.cost < before else failures + 1


def setup_work(instance: Instance) -> float:
    """Return the work units that one attempt takes besides its sweeps."""
    if not instance.closure:
        return PATH_WORK * instance.size
    return 0.0 if instance.links.listable else SAMPLE_WORK * instance.size


def _improve_for(state: SearchState, start: Tree | None, work: float) -> None:
    """Improve a tree, and then perturb the incumbent, for so many work units."""
    instance = state.instance
    sweep = (SWEEP_WORK if instance.closure else PATH_WORK / 2) * (
        state.tree.link_count + 1
    )
    heat = SETTLE
    while work > 0 and not state.finished:
        state.resources.check()
        setup = setup_work(instance)
        most = MOST_SWEEPS
        if loads_of(instance):
            most = LOADED_SWEEPS
        elif instance.constraints:
            most = CONSTRAINED_SWEEPS
        elif not instance.closure:
            most = DEEP_SWEEPS // (int(state.tree.depth.max()) + 1) + 1
        elif not instance.links.listable:
            most = SAMPLED_SWEEPS
        sweeps = min(max(int(max(work - setup, setup / 8) / sweep), POLISH[0]), most)
        if start is None:
            tree = perturb(state, (sweeps, EXPLORE[1]))
        else:
            tree = improve(state, start, (sweeps, heat))
        start, heat = None, EXPLORE[1]
        if loads_of(instance) and tree.cost < state.cost * (1 + NEAR_ENOUGH):
            start = tree
        work -= setup + sweep * (sweeps + POLISH[0])
