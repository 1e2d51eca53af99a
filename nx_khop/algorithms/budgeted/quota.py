"""The LP for the funds.

It asks for the cheapest tree that forgoes less prize than the best one. That *quota* is
one more row. Its dual variable is the *rate*, and a waiver costs its prize times that.
So any potentials, at any rate, prove of each tree that

    cost + rate x forgone >= their bound.

At the quota this bounds the cost, and at the funds it bounds what is forgone.
"""

import numpy as np

from nx_khop.algorithms.budgeted.records import FundedRecord
from nx_khop.algorithms.layered.ascent import dual_ascent, potentials_of
from nx_khop.algorithms.layered.graph import LayeredGraph, in_tree_order
from nx_khop.algorithms.layered.moats import MoatProblem
from nx_khop.algorithms.layered.potentials import Potentials, Prices
from nx_khop.algorithms.layered.rate import Quota
from nx_khop.algorithms.layered.waivers import waivers_in
from nx_khop.arrays.compiled import Flags
from nx_khop.model.budget import Budget
from nx_khop.model.grain import ROUNDING

# The least weight of the pace, in typical bids. A tree may miss the quota by very
# little, and the rate must still travel as far as the next customer.
LEAST_WEIGHT = 0.1

# Dual ascent first tries rates that differ by this factor.
FIRST_STRIDE = 1.5


def _at_rate(graph: LayeredGraph, quota: Quota) -> LayeredGraph:
    waivers = waivers_in(graph)
    cost = graph.arcs.cost.copy()
    cost[waivers.arc] = quota.rate * quota.prize[waivers.number]
    return graph._replace(arcs=graph.arcs._replace(cost=cost))


class QuotaProblem(MoatProblem):
    """Its bound is on the cost of its trees that are within the quota."""

    def __init__(
        self,
        record: FundedRecord,
        graph: LayeredGraph,
        potentials: Potentials,
        quota: Quota,
    ) -> None:
        typical = float(potentials.bid.mean()) or record.rate * quota.prize.mean()
        super().__init__(graph, potentials, typical)
        self.record = record
        self.quota = quota
        self.floor = 0.0  # the least that its trees within the funds forgo

    @property
    def _credit(self) -> float:
        """What the waivers may cost within the quota."""
        return self.quota.rate * self.record.cutoff * (1 + ROUNDING)

    @property
    def claim(self) -> float:
        return super().claim - self._credit

    def prices(self, threshold: float, budget: Budget) -> Prices:
        prices = super().prices(threshold, budget)
        floor = self.record.least_forgone(prices.bound, self.quota.rate)
        self.floor = max(self.floor, floor)
        return prices._replace(bound=prices.bound - self._credit)

    def step(self, budget: Budget, both_cores: bool = False) -> None:
        self.quota = self.quota._replace(most=self.record.cutoff)
        weight = max(self.pace.weight, LEAST_WEIGHT * self.pace.bid)
        self.pace = self.pace._replace(weight=weight, held_for=0, zoom=1.0)
        super().step(budget, both_cores)
        self.graph = _at_rate(self.graph, self.quota)

    def _choose_core(self, prices: Prices, alive: Flags) -> None:
        super()._choose_core(prices, alive)
        self.in_core[waivers_in(self.graph).arc] = True

    def tighten(self, vertices: int, budget: Budget) -> None:
        """Count the prizes that are lost, and drop the waivers that no longer fit."""
        waivers = waivers_in(self.graph)
        prize = self.quota.prize[waivers.number] * (1 - ROUNDING)
        lost = float(prize[~waivers.is_open].sum())
        self.floor = max(self.floor, lost)
        alive = np.ones(len(self.graph.arcs.cost), np.bool_)
        alive[waivers.arc] = ~waivers.is_open | (lost + prize < self.record.cutoff)
        self.restrict(alive)


def ascend_to_funds(
    record: FundedRecord, graph: LayeredGraph, rates: int, most_work: float = np.inf
) -> QuotaProblem:
    """Prove the bound of dual ascent at the best of a few rates, and start from it."""
    instance = record.instance
    graph = in_tree_order(graph, instance, record.tree)
    quota = Quota(instance.prize[instance.customers], record.cutoff, record.rate)
    stride = FIRST_STRIDE
    best = None
    for _ in range(rates):
        record.budget.check()
        moats = dual_ascent(_at_rate(graph, quota), record.budget, most_work)
        claim = float(moats.bid.sum()) * (1 - ROUNDING)
        floor = record.least_forgone(claim, quota.rate)
        record.prove(floor)
        if best is None or floor > best[0]:
            best = floor, moats, quota
        else:
            stride = 1 / stride if stride == FIRST_STRIDE else stride**-0.5
        if record.finished:
            break
        quota = quota._replace(rate=best[2].rate * stride)
    assert best
    _, moats, quota = best
    record.rate = quota.rate
    record.budget.check()
    graph = _at_rate(graph, quota)
    return QuotaProblem(record, graph, potentials_of(graph, moats), quota)
