"""The state of a search: the incumbent, which is the best tree so far, and the bound.

All stages talk to each other through it. It checks each tree against the rules, so a
heuristic cannot make a result wrong. A stage that works on another instance, such as a
smaller or a relaxed one, gets a state of its own, which passes each tree and each bound
on to the outer state.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from nx_khop.model.cost_unit import EXACT_INTEGERS, ROUNDING, round_up
from nx_khop.model.instance import Instance
from nx_khop.model.objectives import LeastCost, LeastForgone
from nx_khop.model.tree import Tree, fits, keeps_limits
from nx_khop.run.resources import Resources


class Solution(NamedTuple):
    """What a method returns: a tree, a lower bound, and its own name."""

    tree: Tree
    lower_bound: float
    method: str
    pruned_by_lp: bool = False
    is_feasible: bool = True  # if not, an infinite bound says that no tree is


class Transformation(NamedTuple):
    """An inner instance, and what its trees and bounds say of the outer one.

    The outer optimum is at least the inner one plus `offset`, provided that it is below
    `valid_below`. That is 0 if the inner instance has only some of the trees.
    """

    instance: Instance
    lift: Callable[[Tree], Tree | None] = lambda tree: tree
    offset: float = 0.0
    valid_below: float = math.inf
    is_relaxation: bool = False  # so the outer instance may reject its trees
    enough: float = -math.inf  # an outer cost below this ends the inner search


class SearchState:
    """The incumbent and the lower bound for one instance, and the means to find more.

    Until a tree keeps all rules, `has_tree` is false, `tree` is one that keeps at least
    the hop limits, and `cost` is above that of every tree. A bound that reaches that
    cost proves that there is no tree.
    """

    def __init__(
        self,
        instance: Instance,
        resources: Resources | None,
        rng: np.random.Generator,
        gap: float = 0.0,
        report: Callable[[float, float], None] | None = None,
    ) -> None:
        """Start without a tree. `report` is told of each better cost or bound."""
        self.instance = instance
        self.objective = (LeastForgone if instance.has_budget else LeastCost)(instance)
        self.rng = rng
        self.gap = gap
        self.tree: Tree
        self.has_tree = False
        self.cost = math.inf  # the objective's value
        self.bound = 0.0
        self._resources = resources  # None for those of the outer state
        self._tell = report
        self._outer: SearchState | None = None
        self._way_out = Transformation(instance)

    def transformed(self, transformation: Transformation) -> "SearchState":
        """Return a state for the inner instance, which passes on what it finds."""
        gap = 0.0 if transformation.is_relaxation else self.gap
        inner = SearchState(transformation.instance, None, self.rng, gap)
        inner._outer = self
        inner._way_out = transformation
        inner.update_bound(0.0)
        return inner

    def restricted(
        self, instance: Instance, enough: float = -math.inf
    ) -> "SearchState":
        """Return a state for some of the trees. It passes on those, but no bound."""
        some = self.transformed(Transformation(instance, valid_below=0, enough=enough))
        some.update_bound(self.bound)
        return some

    @property
    def resources(self) -> Resources:
        if self._resources is not None:
            return self._resources
        assert self._outer
        return self._outer.resources

    @property
    def goal(self) -> float:
        """The least bound that proves the incumbent, or brings it within the gap."""
        gap = self.gap - ROUNDING
        goal = self.cost * (1 - self.objective.tolerance(self.cost) / 2)
        if self.instance.total_prize is None:
            goal = min(goal, self.cost * (1 - gap))
        else:
            goal = min(goal, self.cost - gap * self.instance.total_prize)
        unit = self.objective.unit if goal > 0 else 0.0
        if not unit or goal >= unit / ROUNDING:
            return goal
        return min(goal, (math.ceil(goal / unit) - 1) * unit + 10 * ROUNDING * goal)

    @property
    def cutoff(self) -> float:
        """The bound that would finish the job, so that dearer trees do not matter.

        Arcs are deleted by it, so it never rises. A relaxation is solved for its own
        sake, unless its trees are too dear for the outer state anyway.
        """
        if not self.has_tree:
            return self.cost
        if self._outer is None:
            return self.goal
        needed = math.nextafter(self._outer.cutoff, math.inf) - self._way_out.offset
        margin = 1.25 * self._blur
        if self._way_out.is_relaxation and needed + margin > self.cost:
            return self.goal
        # An ended search reports this as its bound, which the incumbent must keep too.
        return max(min(needed, self.cost) + margin, 0.0)

    @property
    def _blur(self) -> float:
        """The error that rounding may hide in a sum with a big M."""
        return ROUNDING * max(-self._way_out.offset, 0)

    @property
    def finished(self) -> bool:
        outer = self._outer
        if outer and (outer.finished or outer.cost < self._way_out.enough):
            return True
        return self.bound >= self.cutoff

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Limit the block to a share of the time that is left."""
        whole = self._resources
        self._resources = self.resources.share(share)
        try:
            yield
        finally:
            self._resources = whole

    def update_incumbent(self, tree: Tree | None) -> bool:
        """Make a tree's best part the incumbent, if it keeps the rules and is better.

        Return whether it became the incumbent.
        """
        tree = self.objective.trim(tree, self.cost)
        if tree is None or not fits(self.instance, tree):
            return False
        is_feasible = self._is_feasible(tree)
        rank = self.objective.rank(tree)
        if self.has_tree and not (
            is_feasible and rank < self.objective.rank(self.tree)
        ):
            return False
        self.tree = tree
        self.has_tree = is_feasible
        self.cost = rank[0] if is_feasible else self.instance.ceiling
        self._report()
        if self._outer:
            self._outer.update_incumbent(self._way_out.lift(tree))
        return is_feasible

    def _is_feasible(self, tree: Tree) -> bool:
        instance = self.instance
        is_short = instance.length_limits is None or keeps_limits(instance, tree)
        has_one_root = not instance.has_free_root or tree.tops <= 1
        kept = (rows.is_kept_by(tree.links()) for rows in instance.constraints)
        return is_short and has_one_root and all(kept)

    def update_bound(self, bound: float) -> None:
        """Raise the lower bound. The caller vouches that no tree costs less."""
        before = self.bound
        if bound > before:
            self.bound = round_up(float(bound), self.objective.unit)
        if not self.has_tree and self.bound >= self.cost:
            self.bound = math.inf
        if self.bound > before:
            self._report()
        if self._outer:
            lifted = self._without_blur() + self._way_out.offset
            self._outer.update_bound(min(lifted, self._way_out.valid_below))

    def _without_blur(self) -> float:
        """Return the bound less what may be rounding. Integers lose nothing."""
        if not (blur := self._blur):
            return self.bound
        unit = self.objective.unit
        is_exact = unit >= 1 and unit.is_integer() and self.cost < EXACT_INTEGERS
        return min(self.bound - blur, self.cost - (0 if is_exact else blur))

    def settle(self, tree: Tree, bound: float) -> None:
        """Update the incumbent and the bound together."""
        self.update_incumbent(tree)
        self.update_bound(bound)

    def solution(self, method: str, pruned_by_lp: bool = False) -> Solution:
        """Return the incumbent and the bound, under the name of a method."""
        method = "branch_and_bound" if method == "auto" else method
        return Solution(self.tree, self.bound, method, pruned_by_lp, self.has_tree)

    def _report(self) -> None:
        if self._tell:
            self._tell(self.cost if self.has_tree else math.inf, self.bound)
