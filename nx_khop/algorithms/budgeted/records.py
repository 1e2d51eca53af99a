"""The record of a search for the most prize, and those of its parts that go by cost."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from nx_khop.algorithms.budgeted.knapsack import critical_rate, within_funds
from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.grain import ROUNDING, grain_of
from nx_khop.model.instance import Instance
from nx_khop.model.record import FORGONE_GAP, OPTIMAL_GAP, Record, Serving
from nx_khop.model.tree import Tree, fits, paths_along


class FundedRecord(Record):
    """Its cost and its bound are the prizes that a tree within the funds forgoes."""

    funds: float
    rate = 0.0  # what a unit of prize costs at the margin, once there is a guess

    @cached_property
    def grain(self) -> float:
        return grain_of(self.instance.prize[self.instance.customers])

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
        """The least cost that exceeds the funds."""
        return math.nextafter(self.funds, math.inf)

    def least_forgone(self, bound: float, rate: float) -> float:
        """Within the funds, if cost + rate x forgone is never below the bound."""
        return (bound - self.funds * (1 + ROUNDING)) / rate if rate else 0.0

    def trim(self, tree: Tree | None) -> Tree | None:
        """What the funds buy of a tree, if they buy its compulsory part."""
        if tree is None or not fits(self.instance, tree):
            return None
        if tree.spent <= self.funds:
            return tree
        rate = self.rate or critical_rate(self.instance, tree, self.funds)
        return within_funds(self.instance, tree, self.funds, rate)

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


class InnerRecord(Serving, FundedRecord):
    """That of a smaller instance or of the plain problem. It passes on what it finds.

    The prizes that this instance lacks are `lost` to each tree.
    """

    def __init__(
        self,
        outer: FundedRecord,
        instance: Instance,
        lift: Callable[[Tree], Tree],
        lost: float = 0.0,
    ) -> None:
        self.outer = outer
        super().__init__(instance, outer.budget, outer.rng, outer.gap, quiet=True)
        self.funds = outer.funds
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

    def __init__(self, funded: FundedRecord, prize: Floats, gap: float = 0.0) -> None:
        instance = replace(funded.instance, stake=None).with_prizes(prize)
        super().__init__(instance, funded.budget, funded.rng, gap, quiet=True)
        self.funded = funded

    def own(self, tree: Tree) -> Tree:
        """One of the funded record's trees, under these prizes."""
        return paths_along(self.instance, tree.parent, tree.paid) or tree

    def result(self) -> Tree:
        """The best tree, under the true prizes."""
        tree = self.tree
        return paths_along(self.funded.instance, tree.parent, tree.paid) or tree


def compulsory(instance: Instance, chosen: Flags | bool) -> Floats:
    """Prizes that make some customers compulsory, and the others worthless."""
    prize = instance.prize
    return np.where((prize == np.inf) | (chosen & (prize > 0)), np.inf, 0)


class VerdictRecord(ChoiceRecord):
    """It ends once a tree is within the funds, or none can be."""

    @property
    def cutoff(self) -> float:
        return 0.0 if self.cost <= self.funded.funds else self.funded.overspent


class QuotaRecord(Record):
    """The LP's view: it bounds the cost of the trees with more prize than the best."""

    def __init__(self, funded: FundedRecord) -> None:
        super().__init__(funded.instance, funded.budget, funded.rng, quiet=True)
        self.funded = funded
        self.cost = funded.overspent

    @property
    def cutoff(self) -> float:
        return self.cost

    @property
    def finished(self) -> bool:
        return self.funded.finished

    def offer(self, tree: Tree | None) -> bool:
        return self.funded.offer(tree)
