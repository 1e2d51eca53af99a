"""The LP for the budget.

It asks for the cheapest tree that forgoes less prize than the best one. That *quota* is
one more row. Its dual variable is the *multiplier*, and a penalty arc costs its prize
times that. So any potentials, at any multiplier, prove of each tree that

    cost + multiplier x forgone >= their bound.

At the quota this bounds the cost, and at the budget it bounds what is forgone.
"""

import math

import numpy as np

from nx_khop.layered.tolls import ascend_with_tolls
from nx_khop.lp.multipliers import relaxed
from nx_khop.lp.potentials import Prices, potentials_of
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.budget import least_forgone, overspent
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.record import Record
from nx_khop.rules.budget import Quota
from nx_khop.rules.prizes import penalty_arcs_in

# The least primal weight, in typical bids. A tree may miss the quota by very
# little, and the multiplier must still travel as far as the next customer.
LEAST_WEIGHT = 0.1


class QuotaProblem(Subproblem):
    """Its bound is on the cost of its trees that are within the quota."""

    _floor = 0.0  # the least that its trees within the budget forgo

    @property
    def floor(self) -> float:
        return self._floor if self.bound < self.cutoff else np.inf

    @property
    def to_beat(self) -> float:
        return overspent(self.record.instance)

    cutoff = to_beat

    @property
    def multiplier(self) -> float:
        """That of the quota, which is the first row."""
        return float(self.relaxation.multipliers[0])

    def prices(self, threshold: float = math.inf) -> Prices:
        prices = super().prices(threshold)
        bound = prices.bound + self.multiplier * self.record.cutoff
        floor = least_forgone(self.record.instance, bound, self.multiplier)
        self._floor = max(self._floor, floor)
        return prices

    def step(self) -> None:
        weight = max(self.control.primal_weight, LEAST_WEIGHT * self.control.bid)
        self.control = self.control._replace(primal_weight=weight, zoom=1.0)
        super().step()

    def renew(self, prices: Prices) -> None:
        super().renew(prices)
        arc, number = penalty_arcs_in(self.graph)
        self.in_core[arc] = True
        # The LP is slow to feel a quota that is narrowly missed, so count the prizes.
        instance, graph = self.record.instance, self.graph
        prize = instance.prize[instance.customers[number]]
        entered = graph.vertex[graph.arcs.head]
        is_lost = np.bincount(entered)[entered[arc]] == 1  # it has no other arc
        least = prize[is_lost].sum() + prize * ~is_lost
        alive = np.ones(len(entered), np.bool_)
        alive[arc] = least <= self.record.cutoff * (1 + 2 * ROUNDING)
        self.restrict(alive & alive[arc[is_lost]].all())


def ascend_to_budget(
    record: Record,
    graph: LayeredGraph,
    most_work: float,
) -> QuotaProblem:
    """Start from dual ascent at the best of a few multipliers, and prove its bound."""
    instance = record.instance
    cost = np.where(graph.is_penalty_node(graph.arcs.head), 0, graph.arcs.cost)
    graph = graph._replace(arcs=graph.arcs._replace(cost=cost))
    multiplier = record.objective.multiplier
    relaxation = relaxed(graph, instance, Quota(instance, lambda: record.cutoff))
    relaxation.multipliers[0] = multiplier
    _, moats = ascend_with_tolls(
        relaxation.charged(graph), record, most_work, multiplier
    )
    claim = float(moats.bid.sum()) * (1 - ROUNDING)
    record.prove(least_forgone(instance, claim, multiplier))
    record.resources.check()
    prize = instance.prize_sum / len(instance.customers)
    typical = float(moats.bid.mean() or multiplier * prize)
    return QuotaProblem(record, graph, potentials_of(graph, moats), relaxation, typical)
