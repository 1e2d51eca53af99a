"""What a search minimises: a tree's cost or, under a budget, the prizes it forgoes.

The search state asks its objective how to rank trees, how to trim one to its best part,
and how near a bound must come to count as a proof.
"""

import math
from functools import cached_property

from nx_khop.model.cost_unit import common_unit
from nx_khop.model.instance import Instance
from nx_khop.model.knapsack import critical_multiplier, within_budget
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, fits

# A bound this near the cost, relatively, proves a tree optimal.
OPTIMAL_GAP = 1e-9


# The relative gap that counts as a proof where prizes are forgone. They may dwarf the
# tree itself, so this allows for little more than the rounding of their sum.
FORGONE_GAP = 1e-11


class LeastCost:
    """The least cost, in which the prizes that a tree forgoes count too."""

    multiplier = 1.0  # what a unit of prize costs at the margin

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @cached_property
    def unit(self) -> float:
        """A unit of which the value of each tree is a multiple, or 0."""
        return self.instance.cost_unit

    def rank(self, tree: Tree) -> tuple[float, float]:
        """Return the tree's value, and a second number that breaks ties."""
        return tree.cost, 0.0

    def tolerance(self, value: float) -> float:
        """Return the share of a tree's value within which a bound is a proof.

        Arcs are deleted by the cutoff, which therefore must never rise. So this holds
        however the cost divides into what a tree spends and what it forgoes.
        """
        return OPTIMAL_GAP if self.instance.prizes is None else FORGONE_GAP

    def trim(self, tree: Tree | None, to_beat: float = math.inf) -> Tree | None:
        """Return the best subtree. None is allowed if it would not beat `to_beat`."""
        return tree and best_subtree(self.instance, tree)


class LeastForgone(LeastCost):
    """The least prize forgone, among the trees within the budget."""

    multiplier = 0.0  # until there is a guess

    @cached_property
    def unit(self) -> float:
        return common_unit(self.instance.prize[self.instance.customers])

    def rank(self, tree: Tree) -> tuple[float, float]:
        return tree.forgone, tree.spent

    def tolerance(self, value: float) -> float:
        """Return a tolerance that is small beside the prize collected, too."""
        collected = self.instance.prize_sum - value
        if collected >= value:
            return OPTIMAL_GAP
        return max(OPTIMAL_GAP * collected / (value or 1), FORGONE_GAP)

    def trim(self, tree: Tree | None, to_beat: float = math.inf) -> Tree | None:
        """Return what the budget buys of a tree, or None if not even its terminals."""
        instance = self.instance
        if tree is None or tree.forgone > to_beat or not fits(instance, tree):
            return None
        if tree.spent <= instance.budget:
            return tree
        multiplier = self.multiplier or critical_multiplier(instance, tree)
        return within_budget(instance, tree, multiplier)
