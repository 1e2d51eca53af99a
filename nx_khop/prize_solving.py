"""One call for customers that may be left out, with or without a budget."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.algorithms.budgeted.reach import reduced_for_budget
from nx_khop.algorithms.budgeted.records import BudgetRecord, ChoiceRecord, compulsory
from nx_khop.algorithms.budgeted.stages import collect, join_compulsory
from nx_khop.algorithms.selection import ANYTIME, solve
from nx_khop.exceptions import TooLargeError
from nx_khop.model.arguments import check_hop_limit, check_number
from nx_khop.model.building import Origin, build_instance
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.feasibility import unfeasible
from nx_khop.model.instance import Instance
from nx_khop.model.nodes import Nodes
from nx_khop.model.options import Options
from nx_khop.model.prize_result import to_prize_graph, worth_of
from nx_khop.model.record import Record
from nx_khop.model.rules import read_prizes
from nx_khop.model.solution import EXACT_INTEGERS, Solution, so_far
from nx_khop.solving import warn_of_gap

METHODS = ("auto", *ANYTIME)

# A budget above this is as good as none, and sums with it stay finite.
AMPLE = 1e300

# The slack of a budget is at most this share of the costs' unit, but at least this
# share of the budget if sums round: more buys too much, less denies 0.1 + 0.2 to 0.3.
SLACK_OF_A_UNIT = 1e-3
LEAST_SLACK = 1e-14


def check_budget(budget: Any) -> float:
    """The budget as a plain number. An integer stays one, however large."""
    if not (type(budget) is int and budget > AMPLE):
        check_number(budget, "budget")
    return budget.item() if isinstance(budget, np.generic) else budget


def find_prize_tree(
    G: nx.Graph,
    prizes: Any,
    terminals: Nodes,
    root: Hashable,
    k: int | None,
    budget: float | None,
    options: Options,
) -> nx.Graph:
    k = check_hop_limit(k)
    options = options.checked(METHODS)
    budgeted = budget is not None
    with options.running() as run:
        prizes = read_prizes(G, prizes)
        instance, origin = build_instance(
            G, terminals, [root], k, options, prizes, budgeted
        )
        record: Record
        if budget is None:
            record = run.record(Record, instance, origin.scales.prize)
            find = partial(solve, record)
        else:
            most = _most_spent(budget, instance, origin)
            instance = _without_unaffordable(instance, most)
            record = run.record(BudgetRecord, instance, origin.scales.prize)
            record.budget = most
            find = partial(_solve_budgeted, record, budget, origin)
        record.worth = worth_of(instance, origin)

        def build(solution: Solution) -> nx.Graph:
            return to_prize_graph(solution, instance, origin, k, budget)

        run.keep(record, lambda: build(so_far(record, options.method)))
        T = build(find(options.method))
    warn_of_gap(T, options, f"k={k}", math.fsum(prizes.values()), budgeted)
    return T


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
    sums_are_exact = cost_unit.is_integer() and budget < EXACT_INTEGERS
    least = 0.0 if sums_are_exact else LEAST_SLACK * budget
    return max(min(slack, SLACK_OF_A_UNIT * cost_unit), least)


def _without_unaffordable(instance: Instance, most: float) -> Instance:
    """Drop the prizes beyond the budget's reach, which would blur the others' sum."""
    far = instance.is_customer & (instance.links.root_distance > most * (1 + ROUNDING))
    if not far.any():
        return instance
    return instance.with_prizes(np.where(far, 0, instance.prize))


def _solve_budgeted(
    record: BudgetRecord, budget: float, origin: Origin, method: str
) -> Solution:
    method = "branch_and_bound" if method == "auto" else method
    smaller = reduced_for_budget(record)
    verdict = join_compulsory(smaller, method)
    if record.cost < math.inf:
        collect(smaller, method)
        return Solution(record.tree, record.bound, method)
    if not verdict.finished:
        raise TooLargeError(
            "a limit struck before a tree for the terminals fitted the budget "
            f"{budget} or was ruled out: the cheapest so far costs "
            f"{_spelled(verdict.cost, origin)}; raise time_limit, memory_limit or the "
            "budget"
        )
    least = ChoiceRecord(record, compulsory(record.instance, False))
    solve(least, method)
    best = _spelled(least.cost, origin)
    cost = f"their least cost is {best}"
    if not least.finished:
        bound = _spelled(max(least.bound, record.budget), origin)
        cost = f"their least cost is between {bound} and {best}"
    raise unfeasible(
        f"the terminals cannot be joined within the budget {budget}: {cost}",
        list(origin.terminals),
    )


def _spelled(cost: float, origin: Origin) -> str:
    """With enough digits to tell it from a budget that it just exceeds."""
    return f"{cost * origin.scales.cost:.15g}"
