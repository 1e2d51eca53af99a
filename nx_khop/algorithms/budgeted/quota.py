"""The LP for the budget.

It asks for the cheapest tree that forgoes less prize than the best one. That *quota* is
one more row. Its dual variable is the *multiplier*, and a penalty arc costs its prize
times that. So any potentials, at any multiplier, prove of each tree that

    cost + multiplier x forgone >= their bound.

At the quota this bounds the cost, and at the budget it bounds what is forgone.
"""

import numpy as np

from nx_khop.algorithms.budgeted.choices import least_forgone, overspent
from nx_khop.algorithms.layered.ascent import dual_ascent, potentials_of
from nx_khop.algorithms.layered.moats import MoatProblem
from nx_khop.algorithms.layered.multiplier import Quota
from nx_khop.algorithms.layered.potentials import Potentials, Prices
from nx_khop.algorithms.record import Record
from nx_khop.arrays.compiled import Flags
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.layered_graph import LayeredGraph, in_tree_order
from nx_khop.rules.prizes import penalty_arcs_in
from nx_khop.run.resources import Resources

# The least primal weight, in typical bids. A tree may miss the quota by very
# little, and the multiplier must still travel as far as the next customer.
LEAST_WEIGHT = 0.1

# Dual ascent first tries multipliers that differ by this factor.
FIRST_STRIDE = 1.5


def _at_multiplier(graph: LayeredGraph, quota: Quota) -> LayeredGraph:
    penalties = penalty_arcs_in(graph)
    cost = graph.arcs.cost.copy()
    cost[penalties.arc] = quota.multiplier * quota.prize[penalties.number]
    return graph._replace(arcs=graph.arcs._replace(cost=cost))


class QuotaProblem(MoatProblem):
    """Its bound is on the cost of its trees that are within the quota."""

    def __init__(
        self,
        record: Record,
        graph: LayeredGraph,
        potentials: Potentials,
        quota: Quota,
    ) -> None:
        typical = (
            float(potentials.bid.mean())
            or record.objective.multiplier * quota.prize.mean()
        )
        super().__init__(graph, potentials, typical)
        self.record = record
        self.quota = quota
        self._floor = 0.0  # the least that its trees within the budget forgo

    @property
    def floor(self) -> float:
        return self._floor if self.bound < self.cutoff(self.record) else np.inf

    def to_beat(self, record: Record) -> float:
        return overspent(record.instance)

    def cutoff(self, record: Record) -> float:
        return overspent(record.instance)

    @property
    def _credit(self) -> float:
        """What the penalty arcs may cost within the quota."""
        return self.quota.multiplier * self.record.cutoff * (1 + ROUNDING)

    @property
    def claim(self) -> float:
        return super().claim - self._credit

    def prices(self, threshold: float, resources: Resources) -> Prices:
        prices = super().prices(threshold, resources)
        floor = least_forgone(self.record.instance, prices.bound, self.quota.multiplier)
        self._floor = max(self._floor, floor)
        return prices._replace(bound=prices.bound - self._credit)

    def step(self, resources: Resources, both_cores: bool = False) -> None:
        self.quota = self.quota._replace(most=self.record.cutoff)
        weight = max(self.control.primal_weight, LEAST_WEIGHT * self.control.bid)
        self.control = self.control._replace(primal_weight=weight, held_for=0, zoom=1.0)
        super().step(resources, both_cores)
        self.graph = _at_multiplier(self.graph, self.quota)

    def _choose_core(self, prices: Prices, alive: Flags) -> None:
        super()._choose_core(prices, alive)
        self.in_core[penalty_arcs_in(self.graph).arc] = True

    def tighten(self, vertices: int, resources: Resources) -> None:
        """Count the lost prizes, and drop the penalty arcs that no longer fit."""
        penalties = penalty_arcs_in(self.graph)
        prize = self.quota.prize[penalties.number] * (1 - ROUNDING)
        lost = float(prize[~penalties.is_open].sum())
        self._floor = max(self._floor, lost)
        alive = np.ones(len(self.graph.arcs.cost), np.bool_)
        alive[penalties.arc] = ~penalties.is_open | (lost + prize < self.record.cutoff)
        self.restrict(alive)


def ascend_to_budget(
    record: Record,
    graph: LayeredGraph,
    multipliers: int,
    most_work: float = np.inf,
) -> QuotaProblem:
    """Start from dual ascent at the best of a few multipliers, and prove its bound."""
    instance = record.instance
    graph = in_tree_order(graph, instance, record.tree)
    quota = Quota(
        instance.prize[instance.customers], record.cutoff, record.objective.multiplier
    )
    stride = FIRST_STRIDE
    best = None
    for _ in range(multipliers):
        record.resources.check()
        moats = dual_ascent(_at_multiplier(graph, quota), record.resources, most_work)
        claim = float(moats.bid.sum()) * (1 - ROUNDING)
        floor = least_forgone(record.instance, claim, quota.multiplier)
        record.prove(floor)
        if best is None or floor > best[0]:
            best = floor, moats, quota
        else:
            stride = 1 / stride if stride == FIRST_STRIDE else stride**-0.5
        if record.finished:
            break
        quota = quota._replace(multiplier=best[2].multiplier * stride)
    assert best
    _, moats, quota = best
    record.objective.multiplier = quota.multiplier
    record.resources.check()
    graph = _at_multiplier(graph, quota)
    return QuotaProblem(record, graph, potentials_of(graph, moats), quota)
