"""The problem of the most prize less cost.

The solver minimises the cost plus the prizes that a tree forgoes, which is the same.
The result and its warning turn that back into the user's terms.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx

from nx_khop.convert.arguments import check_graph
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.prize_result import to_prize_graph, worth_of
from nx_khop.convert.rule import Rule
from nx_khop.model.state import SearchState, Solution
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import Problem, unproven, wants_proof
from nx_khop.pipeline.running import Run
from nx_khop.rules.prizes import Prizes
from nx_khop.rules.roots import FreeRoot, roots_of
from nx_khop.solver.methods import GENERAL_METHODS


class Top(NamedTuple):
    """Where a result may start."""

    roots: Nodes
    root_cost: Any = 0
    is_forest: bool = True
    is_free: bool = False  # at any one node

    @classmethod
    def of_tree(cls, root: Hashable) -> "Top":
        return cls([root], is_forest=False, is_free=root is None)


class PrizeProblem(Problem):
    """The tree or forest with the most prize less cost."""

    methods = GENERAL_METHODS
    objective = "prize less cost"
    _rule: Prizes  # once the graph is read

    def __init__(
        self, G: nx.Graph, prizes: Any, terminals: Nodes, top: Top, k: int | None
    ) -> None:
        super().__init__(G, terminals, top.roots, k, top.root_cost)
        self.prizes = prizes
        self.top = top

    def read(self, run: Run) -> SearchState:
        check_graph(self.G)
        if self.top.is_free:
            if not self.G:
                raise nx.NetworkXPointlessConcept("G has no node to be the root")
            self.roots = list(self.G)
        self._rule = Prizes(self.G, self.prizes)
        self.read_graph(run.options)
        worth = worth_of(self.instance, self.origin, self._rule.amounts)
        return run.state(self.instance, self.origin.scales.prize, worth)

    def own_rules(self) -> list[Rule]:
        return [self._rule, *super().own_rules(), *[FreeRoot()] * self.top.is_free]

    def result(self, solution: Solution) -> nx.Graph:
        T = to_prize_graph(solution, self.instance, self.origin, self._rule.amounts)
        T.graph.update(self._top(T), k=self.k)
        return T

    def _top(self, T: nx.Graph) -> dict[str, Any]:
        return super()._top(T) if self.top.is_forest else {"root": roots_of(T)[0]}

    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        """Return the warning for a gap, as a share of all prizes or of the cost."""
        if not wants_proof(T, options):
            return None
        cost = T.graph["cost"]
        bound = T.graph["upper_bound"]
        value = T.graph["prize"] - (0 if self.instance.has_budget else cost)
        prizes = self._rule.positive_sum
        whole = prizes or -value
        if bound - value <= options.gap * whole:
            return None
        state = f"its {self.objective} is {value:.10g} and the upper bound {bound:.10g}"
        warning = unproven(self.limits, state, (bound - value) / whole)
        return warning + " of all prizes" * bool(prizes)
