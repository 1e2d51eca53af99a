"""When local search runs, for how long, and on which core."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from zlib import crc32

import numpy as np

from nx_khop.arrays.threads import Task
from nx_khop.heuristics.moves import EXPLORE, POLISH, improve, perturb
from nx_khop.heuristics.relocation import relocated
from nx_khop.model.instance import Instance
from nx_khop.model.record import Record
from nx_khop.model.tree import Tree
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime

# Seconds for one node in one sweep of annealing, and in one path search. Effort is
# counted in such nominal seconds, so that the clock never decides a result.
SWEEP_SECONDS = 1e-6
PATH_SECONDS = 5e-6

# Seconds for each node to sample the links of a large closure.
SAMPLE_SECONDS = 6e-5


# Work shorter than this does not repay a thread.
THREAD_SECONDS = 0.12


# A search that closes less than this share of the gap leaves more of the second core to
# other work, until it has only the least share.
WORTHWHILE = 0.05
LEAST_SHARE = 0.15

# The first temperature, in median links, for a rounded tree.
SETTLE = 0.12

# The longest single run of annealing. Longer ones gain less than several.
MOST_SWEEPS = 3000

# The same under constraints, whose moves are smaller.
CONSTRAINED_SWEEPS = 30_000

# The same on one sample of links, and times the depth where links are edges: there
# a label can rarely move alone, and path exchanges do the work.
SAMPLED_SWEEPS = 300
DEEP_SWEEPS = 1000

# A tree this near to the LP's value is probably its solution, which needs no polish.
# It must also close half the gap, or a few huge costs would make any tree look near.
AS_HOPED = 2e-4

# Links are sampled around a rounded tree only below this multiple of the best cost.
PROMISING = 1.2


# Without a time limit, the search for better trees ends after so many failures.
FAILURES = 5

# The heuristic's local search, in nominal seconds for each node of the tree and at the
# most. It takes so many times as long where each attempt grows a tree or samples links.
BRIEF_SECONDS = 1e-3
MOST_BRIEF_SECONDS = 0.25
SLOWNESS = 5


class Improver:
    """Feeds a record with better trees."""

    def __init__(self, record: Record, polishes: bool = True) -> None:
        """One that does not polish takes each tree as it is, and never searches."""
        self.record = record
        self._polishes = polishes
        self._fresh: Tree | None = None  # a rounded tree that deserves a longer look
        self._tried: set[int] = set()
        self._unspent = 0.0  # the LP's nominal seconds since the last search
        self._share = 1.0  # of the second core
        self._failures = 0  # mended trees since the last that was the best
        self._unmended = 0  # trees since the last that was mended

    def submit(self, tree: Tree | None, hoped: float = 0.0) -> None:
        """Polish a tree from the LP, unless it is as cheap as hoped or is known."""
        if tree is None or not self._is_new(tree):
            return
        gap = self.record.cost - self.record.bound
        is_as_hoped = tree.cost - hoped <= min(AS_HOPED * hoped, gap / 2)
        if not self._polishes or (is_as_hoped and self.record.keeps_constraints(tree)):
            self.record.offer(tree)
        elif self.record.instance.constraints:
            self._mend(tree)
        elif not self.record.instance.links.listable:
            tree = relocated(self.record, tree)
            self.record.offer(tree)
            self._fresh = tree if tree.cost < PROMISING * self.record.cost else None
            if self._unspent >= setup_seconds(self.record.instance):
                self.work(self._unspent)
        else:
            self._fresh = improve(self.record, tree, POLISH)

    def _mend(self, tree: Tree) -> None:
        """It takes longer than a small LP's round, so it gets rarer as it fails."""
        record = self.record
        self._unmended += 1
        if self._unmended <= self._failures // FAILURES:
            record.offer(tree)
            return
        before = record.cost
        self._fresh = improve(record, tree, POLISH)
        self._failures = 0 if record.cost < before else self._failures + 1
        self._unmended = 0

    def _is_new(self, tree: Tree) -> bool:
        known = len(self._tried)
        self._tried.add(crc32(tree.parent.data))
        return len(self._tried) > known

    def work(self, seconds: float) -> None:
        """Search for about so many nominal seconds."""
        start, self._fresh = self._fresh, None
        self._unspent = 0.0
        _improve_for(self.record, start, seconds)

    def work_briefly(self) -> None:
        """Search for as long as the heuristic may, which grows with the tree."""
        instance = self.record.instance
        seconds = BRIEF_SECONDS * np.count_nonzero(self.record.tree.depth > 0)
        is_quick = instance.closure and instance.links.listable
        self.work(min(seconds, MOST_BRIEF_SECONDS) * (1 if is_quick else SLOWNESS))

    @contextmanager
    def meanwhile(self, seconds: float) -> Iterator[None]:
        """Search on another core while the caller works for about so long.

        If only one thread is allowed, the same search follows the caller's work.
        """
        seconds *= self._share
        least = max(THREAD_SECONDS, setup_seconds(self.record.instance) / 2)
        if seconds < least or not self._polishes:
            self._unspent += seconds
            yield
            return
        record = self.record
        start = self._fresh
        self._fresh = None
        rng = record.rng.spawn(1)[0]
        side = Record(record.instance, record.resources.share(1), rng, record.gap)
        side.offer(record.tree)
        side.prove(record.bound)
        search = Task(partial(_improve_for, side, start, seconds))
        try:
            yield
            if record.finished:
                side.resources.cancel()
            with suppress(OutOfTime):
                search.result()
        finally:
            side.resources.cancel()
            search.wait()
            if not record.finished:
                enough = record.cost - WORTHWHILE * (record.cost - record.bound)
                has_paid = record.offer(side.tree) and record.cost < enough
                self._share = 1.0 if has_paid else max(self._share / 3, LEAST_SHARE)

    def persist(self) -> None:
        """Search until the time is up or, without a limit, until it stops paying."""
        record = self.record
        if not record.finished:
            logger.info("no better bound fits in memory; improving the tree")
        failures = 0
        while not record.finished and (
            failures < FAILURES or record.resources.remaining < math.inf
        ):
            record.resources.check()
            before = record.cost
            with self.meanwhile(1.0):
                self.work(1.0)
            failures = 0 if record.cost < before else failures + 1


def setup_seconds(instance: Instance) -> float:
    """What one attempt takes besides its sweeps."""
    if not instance.closure:
        return PATH_SECONDS * instance.size
    return 0.0 if instance.links.listable else SAMPLE_SECONDS * instance.size


def _improve_for(record: Record, start: Tree | None, seconds: float) -> None:
    instance = record.instance
    sweep = SWEEP_SECONDS * max(1, int((record.tree.depth > 0).sum()))
    while seconds > 0 and not record.finished:
        record.resources.check()
        setup = setup_seconds(instance)
        most = MOST_SWEEPS
        if instance.constraints:
            most = CONSTRAINED_SWEEPS
        elif not instance.closure:
            most = min(most, DEEP_SWEEPS // max(int(record.tree.depth.max()), 1) + 1)
        elif not instance.links.listable:
            most = min(most, max(SAMPLED_SWEEPS, int(setup / sweep / 4)))
        sweeps = min(max(int((seconds - setup) / sweep), POLISH[0]), most)
        if start is None:
            perturb(record, (sweeps, EXPLORE[1]))
        else:
            improve(record, start, (sweeps, SETTLE))
        start = None
        seconds -= setup + sweep * (sweeps + POLISH[0])
