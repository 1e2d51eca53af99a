"""The problem of the most prize for a budget.

The terminals are joined first, as cheaply as it takes to fit the budget. If that fails,
the error says what they cost. Otherwise the general solver minimises the prizes that
the tree forgoes.
"""

from contextlib import suppress
from typing import Any

import networkx as nx

from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.rule import Origin, Rule
from nx_khop.exceptions import TooLargeError
from nx_khop.heuristics.budget_search import cheapened
from nx_khop.heuristics.moves import EXPLORE
from nx_khop.model.state import SearchState, Solution
from nx_khop.pipeline.prizes import PrizeProblem, Top
from nx_khop.presolve.reduce import presolve
from nx_khop.rules.budget import Budget
from nx_khop.run.resources import OutOfTime
from nx_khop.solver.stages import AIMS, join_compulsory, solve


class BudgetProblem(PrizeProblem):
    objective = "prize"

    def __init__(
        self,
        G: nx.Graph,
        prizes: Any,
        terminals: Nodes,
        top: Top,
        k: int | None,
        budget: Any,
    ) -> None:
        self._budget = Budget(budget)
        super().__init__(G, prizes, terminals, top, k)

    def own_rules(self) -> list[Rule]:
        return [*super().own_rules(), self._budget]

    def search(self, state: SearchState, method: str) -> Solution:
        budget, origin = self._budget.amount, self.origin
        smaller = presolve(state)
        least = join_compulsory(smaller)
        if state.has_tree:
            solve(smaller, AIMS[method])
            with suppress(OutOfTime):
                state.resources.check()
                smaller.update_incumbent(cheapened(smaller, smaller.tree, EXPLORE))
            return state.solution(method)
        if not least.has_tree:
            return least.solution(method)
        best = _spelled(least.cost, origin)
        if least.bound <= state.instance.budget:
            raise TooLargeError(
                "a limit struck before a tree for the terminals fitted the budget "
                f"{budget} or was ruled out: the cheapest so far costs {best}; raise "
                "time_limit, memory_limit or the budget"
            )
        if not least.finished:
            best = f"between {_spelled(least.bound, origin)} and {best}"
        raise unfeasible(
            f"the terminals cannot be joined within the budget {budget}: their least "
            f"cost is {best}",
            origin.terminals,
        )


def _spelled(cost: float, origin: Origin) -> str:
    """Return a cost with enough digits to tell it from a budget just below it."""
    return f"{cost * origin.scales.cost:.15g}"
