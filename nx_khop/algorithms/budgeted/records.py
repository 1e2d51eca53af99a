"""The record of a search for the most prize, and those of its parts that go by cost."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from nx_khop.algorithms.budgeted.knapsack import critical_multiplier, within_budget
from nx_khop.algorithms.record import Record, Serving
from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.cost_unit import ROUNDING, common_unit
from nx_khop.model.instance import Instance
from nx_khop.model.solution import FORGONE_GAP, OPTIMAL_GAP
from nx_khop.model.tree import Tree, fits, paths_along


class BudgetRecord(Record):
    """Its cost and its bound are the prizes that a tree within the budget forgoes."""

    budget: float
    multiplier = 0.0  # what a unit of prize costs at the margin, once there is a guess

    @cached_property
    def cost_unit(self) -> float:
        return common_unit(self.instance.prize[self.instance.customers])

    @cached_property
    def _all_prizes(self) -> float:
        return float(self.instance.prize[self.instance.customers].sum())

    @property
    def collected(self) -> float:
        """The prizes of the best tree's customers."""
        return max(self._all_prizes - self.cost, 0.0)

    @property
    def tolerance(self) -> float:
        """It allows a share of the tree's own prize, or of a smaller sum forgone."""
        if self.collected >= self.cost:
            return OPTIMAL_GAP
        return max(OPTIMAL_GAP * self.collected / self.cost, FORGONE_GAP)

    @property
    def overspent(self) -> float:
        """The least cost that exceeds the budget."""
        return math.nextafter(self.budget, math.inf)

    def least_forgone(self, bound: float, multiplier: float) -> float:
        """Within the budget, if cost + multiplier x forgone >= the bound."""
        return (
            (bound - self.budget * (1 + ROUNDING)) / multiplier if multiplier else 0.0
        )

    def trim(self, tree: Tree | None) -> Tree | None:
        """What the budget buys of a tree, if it buys its compulsory part."""
        if tree is None or not fits(self.instance, tree):
            return None
        if tree.spent <= self.budget:
            return tree
        multiplier = self.multiplier or critical_multiplier(
            self.instance, tree, self.budget
        )
        return within_budget(self.instance, tree, self.budget, multiplier)

    def offer(self, tree: Tree | None) -> bool:
        """Keep the trimmed tree if it has more prize, or as much for less."""
        tree = self.trim(tree) if tree and tree.forgone <= self.cost else None
        if tree is None or tree.forgone > self.cost:
            return False
        if tree.forgone == self.cost and tree.spent >= self.tree.spent:
            return False
        self.tree = tree
        if tree.forgone < self.cost:
            self.cost = tree.forgone
            self._report()
        return True


class InnerRecord(Serving, BudgetRecord):
    """That of a smaller instance or of the plain problem. It passes on what it finds.

    The prizes that this instance lacks are `lost` to each tree.
    """

    def __init__(
        self,
        outer: BudgetRecord,
        instance: Instance,
        lift: Callable[[Tree], Tree],
        lost: float = 0.0,
    ) -> None:
        self.outer = outer
        super().__init__(instance, outer.resources, outer.rng, outer.gap, quiet=True)
        self.budget = outer.budget
        self._lift = lift
        self._lost = lost
        outer.prove(lost)

    def offer(self, tree: Tree | None) -> bool:
        if not super().offer(tree):
            return False
        self.outer.offer(self._lift(self.tree))
        return True

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self.outer.prove(self.bound + self._lost)


class ChoiceRecord(Record):
    """A search by cost, under other prizes. It starts without a tree."""

    def __init__(self, budgeted: BudgetRecord, prize: Floats, gap: float = 0.0) -> None:
        instance = replace(budgeted.instance, total_prize=None).with_prizes(prize)
        super().__init__(instance, budgeted.resources, budgeted.rng, gap, quiet=True)
        self.budgeted = budgeted

    def own(self, tree: Tree) -> Tree:
        """One of the budgeted record's trees, under these prizes."""
        return paths_along(self.instance, tree.parent, tree.paid) or tree

    def result(self) -> Tree:
        """The best tree, under the true prizes."""
        tree = self.tree
        return paths_along(self.budgeted.instance, tree.parent, tree.paid) or tree


def compulsory(instance: Instance, chosen: Flags | bool) -> Floats:
    """Prizes that make some customers compulsory, and the others worthless."""
    prize = instance.prize
    return np.where((prize == np.inf) | (chosen & (prize > 0)), np.inf, 0)


class VerdictRecord(ChoiceRecord):
    """It ends once a tree is within the budget, or none can be."""

    @property
    def cutoff(self) -> float:
        return 0.0 if self.cost <= self.budgeted.budget else self.budgeted.overspent


class QuotaRecord(Record):
    """The LP's view: it bounds the cost of the trees with more prize than the best."""

    def __init__(self, budgeted: BudgetRecord) -> None:
        super().__init__(
            budgeted.instance, budgeted.resources, budgeted.rng, quiet=True
        )
        self.budgeted = budgeted
        self.cost = budgeted.overspent

    @property
    def cutoff(self) -> float:
        return self.cost

    @property
    def finished(self) -> bool:
        return self.budgeted.finished

    def offer(self, tree: Tree | None) -> bool:
        return self.budgeted.offer(tree)
