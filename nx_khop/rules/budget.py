"""The rule ``budget``: the most that a tree may cost.

The search then minimises the prizes that a tree forgoes, with the LP of `lp.quota`. The
budget is padded for rounding, by far less than any two costs differ.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.convert.arguments import AMPLE, check_allowance, shown
from nx_khop.convert.rule import Draft, Origin, Rule, Statement, Violation
from nx_khop.convert.weights import is_integer
from nx_khop.model.cost_unit import EXACT_INTEGERS, ROUNDING, UP
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.objectives import OPTIMAL_GAP
from nx_khop.model.rows import Entries, Rows
from nx_khop.rules.prizes import penalty_arcs_in

# The slack of a budget is at most this share of the costs' unit, but at least this
# share of the budget if sums round: more buys too much, less denies 0.1 + 0.2 to 0.3.
SLACK_OF_A_UNIT = 1e-3
LEAST_SLACK = 1e-14


class Budget(Rule):
    name = "budget"
    allows_relays = True

    def __init__(self, budget: Any) -> None:
        self.amount = check_allowance(budget, "budget")

    def shape(self, draft: Draft) -> None:
        draft.adds_prizes_to_costs = False
        if draft.node_costs.any():
            raise ValueError(
                f"node {shown(draft.stated.network.nodes[draft.node_costs.argmax()])} "
                "has a prize below 0; under a budget it cannot be negative: a node "
                "that costs is a hub_cost"
            )

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        """Set the budget, and drop the prizes beyond it, which would blur the sum."""
        instance = replace(instance, budget=_most_spent(self.amount, instance, origin))
        far = instance.is_customer & (
            instance.links.root_distance > instance.budget * UP
        )
        return instance.with_prizes(np.where(far, 0, instance.prize))

    def describe(self, T: nx.Graph) -> None:
        """Note the budget. A cost that only rounding lifts above it equals it."""
        budget = T.graph["budget"] = self.amount
        cost = T.graph["cost"]
        if not cost * (1 - OPTIMAL_GAP) <= budget < cost:
            return
        if budget >= EXACT_INTEGERS and is_integer(cost):
            raise ValueError(
                f"the budget {budget} and a tree's cost {cost} differ by less than "
                "floats can tell; use a larger unit"
            )
        if not is_integer(cost):
            T.graph["cost"] = float(budget)

    def violations(self, T: nx.Graph, stated: Statement) -> Iterator[Violation]:
        if T.graph["cost"] > self.amount:
            yield Violation(self.name, None, T.graph["cost"], self.amount)


class Quota(Rows):
    """The LP's row that a better tree forgoes at most so much, by its penalty arcs."""

    def __init__(self, instance: Instance, most: Callable[[], float]) -> None:
        self.prize = instance.prize[instance.customers]
        self._most = most

    def limits(self) -> Floats:
        return np.array([self._most()])

    def entries(self, graph: LayeredGraph) -> Entries:
        arc, number = penalty_arcs_in(graph)
        return Entries(np.zeros_like(arc), arc, self.prize[number])


def _most_spent(budget: float, instance: Instance, origin: Origin) -> float:
    """Return the greatest cost within the budget, padded for rounding."""
    cost_unit = instance.spending_unit
    if origin.whole_costs and budget < EXACT_INTEGERS:
        return float(budget // max(cost_unit, 1) * max(cost_unit, 1))
    most = min(min(budget, AMPLE) / origin.scales.cost, AMPLE)
    most += _slack(most, cost_unit)
    if most * ROUNDING < cost_unit:
        most = min(most, math.floor(most / cost_unit) * cost_unit * UP)
    return most


def _slack(budget: float, cost_unit: float) -> float:
    """Return what rounding may add to a sum, which is far less than a unit of cost."""
    slack = ROUNDING * budget
    if not cost_unit:
        return slack
    slack = min(slack, SLACK_OF_A_UNIT * min(cost_unit, 1))
    sums_are_exact = cost_unit.is_integer() and budget < EXACT_INTEGERS
    return slack if sums_are_exact else max(slack, LEAST_SLACK * budget)
