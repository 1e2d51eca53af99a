"""The LP for a budget.

It asks for the cheapest tree that forgoes less prize than the incumbent. That *quota*
is one more row. A penalty arc costs its prize times the row's multiplier, so any
potentials, at any multiplier, prove of each tree that

    cost + multiplier x forgone >= their bound.

At the quota this bounds the cost, and a subproblem is pruned once that exceeds the
budget. At the budget it bounds what is forgone.
"""

import math

import numpy as np

from nx_khop.layered.opening_costs import ascend_with_opening_costs
from nx_khop.lp.multipliers import relaxed
from nx_khop.lp.potentials import Prices, potentials_of
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.budget import least_forgone, overspent
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.state import SearchState
from nx_khop.rules.budget import Quota
from nx_khop.rules.prizes import penalty_arcs_in


class QuotaProblem(Subproblem):
    """A subproblem whose bound is on the cost of its trees within the quota."""

    _floor = 0.0  # the least that its trees within the budget forgo

    @property
    def floor(self) -> float:
        return self._floor if self.bound < self.cutoff else np.inf

    @property
    def cutoff(self) -> float:
        return overspent(self.state.instance)

    @property
    def multiplier(self) -> float:
        """The multiplier of the quota, which is the first row."""
        return float(self.relaxation.multipliers[0])

    def prices(self, threshold: float = math.inf) -> Prices:
        prices = super().prices(threshold)
        bound = prices.bound + self.multiplier * self.state.cutoff
        floor = least_forgone(self.state.instance, bound, self.multiplier)
        self._floor = max(self._floor, floor)
        return prices

    def renew(self, prices: Prices) -> None:
        """Also count the customers that nothing but their penalty arc enters.

        If they miss the quota by little, the multiplier would be slow to show it.
        """
        super().renew(prices)
        arc, number = penalty_arcs_in(self.graph)
        self.in_working_set[arc] = True
        owner = self.graph.owner[self.graph.arcs.head] + 1
        instance = self.state.instance
        lost = instance.customers[number[np.bincount(owner)[owner[arc]] == 1]]
        self._floor = max(self._floor, instance.prize[lost].sum() * DOWN)


def ascend_to_budget(
    state: SearchState,
    graph: LayeredGraph,
    most_work: float,
) -> QuotaProblem:
    """Run dual ascent at the estimated multiplier, and return the root subproblem."""
    instance = state.instance
    cost = np.where(graph.is_penalty_node(graph.arcs.head), 0, graph.arcs.cost)
    graph = graph._replace(arcs=graph.arcs._replace(cost=cost))
    multiplier = state.objective.multiplier
    relaxation = relaxed(graph, instance, Quota(instance, lambda: state.cutoff))
    relaxation.multipliers[0] = multiplier
    _, moats = ascend_with_opening_costs(
        relaxation.charged(graph), state, most_work, multiplier
    )
    dual_objective = float(moats.dual_value.sum()) * DOWN
    state.update_bound(least_forgone(instance, dual_objective, multiplier))
    state.resources.check()
    if multiplier * state.cutoff > dual_objective:  # the estimate was far too high
        relaxation.multipliers[0] = dual_objective / state.cutoff
    typical = float(moats.dual_value.mean() or multiplier * instance.prize_sum)
    return QuotaProblem(state, graph, potentials_of(graph, moats), relaxation, typical)
