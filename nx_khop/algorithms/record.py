"""The best tree and the best bound so far, and what is left to prove."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nx_khop.arrays.compiled import Ints
from nx_khop.model.cost_unit import ROUNDING, round_up
from nx_khop.model.instance import Instance
from nx_khop.model.solution import FORGONE_GAP, OPTIMAL_GAP
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, fits
from nx_khop.run.progress import logger
from nx_khop.run.resources import Resources


class Record:
    """What the stages of a method share: they offer trees and prove bounds."""

    wants_trees = True  # for their own sake, and not only to prove a bound

    def __init__(
        self,
        instance: Instance,
        resources: Resources,
        rng: np.random.Generator,
        gap: float = 0.0,
        bar: Any = None,
        quiet: bool = False,
    ) -> None:
        self.instance = instance
        self.resources = resources
        self.rng = rng
        self.gap = gap
        self.bar = bar
        self.quiet = quiet  # true for a record that serves another
        self.cost = math.inf
        self.bound = 0.0
        self.tree: Tree
        self.suggested: Ints | None = None  # the least depth of each node in an LP
        self.scout: Record | None = None  # that of an LP which pruned a program
        self.worth: float | None = None  # of the prizes; progress is told less the cost
        self.scale = 1.0  # what a cost of 1 is in the user's numbers

    @property
    def cost_unit(self) -> float:
        return self.instance.cost_unit

    @property
    def tolerance(self) -> float:
        """The share of the cost within which a bound is a proof.

        Arcs are deleted by the cutoff, which therefore must never rise. So this holds
        however the cost divides into what a tree spends and what it forgoes.
        """
        return OPTIMAL_GAP if self.instance.prizes is None else FORGONE_GAP

    @property
    def cutoff(self) -> float:
        """A bound that reaches this finishes the job, so dearer trees do not matter."""
        gap = self.gap - ROUNDING
        goal = self.cost * (1 - self.tolerance / 2)
        if self.instance.total_prize is None:
            goal = min(goal, self.cost * (1 - gap))
        else:
            goal = min(goal, self.cost - gap * self.instance.total_prize)
        cost_unit = self.cost_unit if 0 < goal < math.inf else 0.0
        if not cost_unit or goal >= cost_unit / ROUNDING:
            return goal
        return min(
            goal, (math.ceil(goal / cost_unit) - 1) * cost_unit + 10 * ROUNDING * goal
        )

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def share(self, bound: float) -> float:
        """A bound as a share of the best tree's cost, both without the big M."""
        big_m = self.instance.big_m
        return (bound - big_m) / (self.cost - big_m) if self.cost > big_m else 1.0

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Work with a share of the time that is left."""
        whole = self.resources
        self.resources = whole.share(share)
        try:
            yield
        finally:
            self.resources = whole

    def offer(self, tree: Tree | None) -> bool:
        """Keep the tree if it fits the hop limit and is the cheapest yet."""
        tree = tree and best_subtree(self.instance, tree)
        if tree is None or tree.cost >= self.cost or not fits(self.instance, tree):
            return False
        self.tree = tree
        self.cost = tree.cost
        self._report()
        return True

    def prove(self, bound: float) -> None:
        """Take note that no tree costs less than `bound`."""
        if bound > self.bound:
            self.bound = round_up(float(bound), self.cost_unit)
            self._report()

    def settle(self, tree: Tree, bound: float) -> None:
        """Take the tree of an exact method, and the optimum that it computed."""
        self.offer(tree)
        self.prove(bound)

    def take_over_from_scout(self) -> None:
        """After a program has failed, keep what the LP that pruned it has found."""
        if self.scout is not None:
            self.offer(self.scout.tree)
            self.prove(self.scout.bound)

    def _report(self) -> None:
        if self.quiet or (self.bar is None and not logger.isEnabledFor(logging.INFO)):
            return
        cost = self.cost * self.scale
        bound = self.bound * self.scale
        state = f"cost {cost:.10g}, bound {bound:.10g}"
        if self.worth is not None:
            value, bound = self.worth - cost, self.worth - bound
            state = f"value {value:.10g}, upper bound {bound:.10g}"
        whole = self.instance.total_prize or self.cost
        gap = max(self.cost - self.bound, 0) / whole if whole else 0.0
        gap = gap if gap < 1 else 1.0  # also before the first tree
        state += f", gap {gap:.4%}"
        logger.info(state)
        if self.bar is not None:
            self.bar.set_postfix_str(state, refresh=False)
            self.bar.update(100 * (1 - gap) - self.bar.n)


class Serving(Record):
    """A record that works on another's job, and so shares its time and its end."""

    outer: Record

    @property
    def resources(self) -> Resources:
        return self.outer.resources

    @resources.setter
    def resources(self, resources: Resources) -> None:
        self.outer.resources = resources

    @property
    def finished(self) -> bool:
        return super().finished or self.outer.finished
