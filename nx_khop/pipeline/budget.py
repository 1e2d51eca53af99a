"""The most prize for a budget."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.algorithms import selection
from nx_khop.algorithms.budgeted.choices import by_cost, compulsory
from nx_khop.algorithms.budgeted.reach import reduced_for_budget, without_unaffordable
from nx_khop.algorithms.budgeted.stages import collect, join_compulsory
from nx_khop.algorithms.record import Record
from nx_khop.convert.arguments import check_number
from nx_khop.convert.building import Origin
from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.result import EXACT_INTEGERS
from nx_khop.exceptions import TooLargeError
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.solution import Solution
from nx_khop.pipeline.prizes import PrizeProblem

# A budget above this is as good as none, and sums with it stay finite.
AMPLE = 1e300

# The slack of a budget is at most this share of the costs' unit, but at least this
# share of the budget if sums round: more buys too much, less denies 0.1 + 0.2 to 0.3.
SLACK_OF_A_UNIT = 1e-3
LEAST_SLACK = 1e-14


class BudgetProblem(PrizeProblem):
    objective = "prize"
    budget: float

    def __init__(
        self,
        G: nx.Graph,
        prizes: Any,
        terminals: Nodes,
        root: Hashable,
        k: int | None,
        budget: Any,
    ) -> None:
        self.budget = _check_budget(budget)
        super().__init__(G, prizes, terminals, root, k)

    def _limited(self) -> Instance:
        most = _most_spent(self.budget, self.instance, self.origin)
        return without_unaffordable(replace(self.instance, budget=most))

    def search(self, record: Record, method: str) -> Solution:
        return _solve_budgeted(record, self.budget, self.origin, method)


def _check_budget(budget: Any) -> float:
    """The budget as a plain number. An integer stays one, however large."""
    if not (type(budget) is int and budget > AMPLE):
        check_number(budget, "budget")
    return budget.item() if isinstance(budget, np.generic) else budget


def _most_spent(budget: float, instance: Instance, origin: Origin) -> float:
    """The greatest cost within the budget, and what rounding may add to that."""
    cost_unit = instance.spending_unit
    if origin.whole_costs and budget < EXACT_INTEGERS:
        return float(budget // max(cost_unit, 1) * max(cost_unit, 1))
    most = min(min(budget, AMPLE) / origin.scales.cost, AMPLE)
    most += _slack(most, cost_unit)
    if most * ROUNDING < cost_unit:
        most = min(most, math.floor(most / cost_unit) * cost_unit * (1 + ROUNDING))
    return most


def _slack(budget: float, cost_unit: float) -> float:
    """What rounding may add to a sum. It is far less than a unit of cost."""
    slack = ROUNDING * budget
    if not cost_unit:
        return slack
    slack = min(slack, SLACK_OF_A_UNIT * min(cost_unit, 1))
    sums_are_exact = cost_unit.is_integer() and budget < EXACT_INTEGERS
    return slack if sums_are_exact else max(slack, LEAST_SLACK * budget)


def _solve_budgeted(
    record: Record, budget: float, origin: Origin, method: str
) -> Solution:
    method = "branch_and_bound" if method == "auto" else method
    smaller = reduced_for_budget(record)
    verdict = join_compulsory(smaller, method)
    if record.has_tree:
        collect(smaller, method)
        return record.solution(method)
    if not verdict.finished:
        raise TooLargeError(
            "a limit struck before a tree for the terminals fitted the budget "
            f"{budget} or was ruled out: the cheapest so far costs "
            f"{_spelled(verdict.cost, origin)}; raise time_limit, memory_limit or the "
            "budget"
        )
    least = by_cost(record, compulsory(record.instance, False))
    selection.solve(least, method)
    best = _spelled(least.cost, origin)
    cost = f"their least cost is {best}"
    if not least.finished:
        bound = _spelled(max(least.bound, record.instance.budget), origin)
        cost = f"their least cost is between {bound} and {best}"
    raise unfeasible(
        f"the terminals cannot be joined within the budget {budget}: {cost}",
        list(origin.terminals),
    )


def _spelled(cost: float, origin: Origin) -> str:
    """With enough digits to tell it from a budget that it just exceeds."""
    return f"{cost * origin.scales.cost:.15g}"
