"""The most prize less cost."""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx

from nx_khop.algorithms import selection
from nx_khop.algorithms.record import Record
from nx_khop.convert.arguments import check_hop_limit
from nx_khop.convert.building import build_instance
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.options import Options
from nx_khop.convert.prize_result import to_prize_graph, worth_of
from nx_khop.convert.rules import read_prizes
from nx_khop.model.instance import Instance
from nx_khop.model.solution import Solution
from nx_khop.pipeline.problem import Problem, unproven, wants_proof
from nx_khop.pipeline.running import Run


class PrizeProblem(Problem):
    methods = ("auto", *selection.ANYTIME)
    objective = "prize less cost"
    budget: float | None = None

    def __init__(
        self, G: nx.Graph, prizes: Any, terminals: Nodes, root: Hashable, k: int | None
    ) -> None:
        self.G = G
        self.prizes = prizes
        self.terminals = terminals
        self.root = root
        self.k = check_hop_limit(k)

    def read(self, run: Run) -> Record:
        prizes = read_prizes(self.G, self.prizes)
        budgeted = self.budget is not None
        self.instance, self.origin = build_instance(
            self.G, self.terminals, [self.root], self.k, run.options, prizes, budgeted
        )
        self.instance = self._limited()
        worth = worth_of(self.instance, self.origin)
        return run.record(self.instance, self.origin.scales.prize, worth)

    def _limited(self) -> Instance:
        return self.instance

    def search(self, record: Record, method: str) -> Solution:
        return selection.solve(record, method)

    def result(self, solution: Solution) -> nx.Graph:
        return to_prize_graph(solution, self.instance, self.origin, self.k, self.budget)

    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        """The gap is a share of all prizes or, if there are none, of the cost."""
        if not wants_proof(T, options):
            return None
        cost = T.graph["cost"]
        bound = T.graph["upper_bound"]
        value = T.graph["prize"] - (cost if self.budget is None else 0)
        prizes = math.fsum(self.origin.rules.prizes.values())
        whole = prizes or cost
        if bound - value <= options.gap * whole:
            return None
        state = f"its {self.objective} is {value:.10g} and the upper bound {bound:.10g}"
        warning = unproven(f"k={self.k}", state, (bound - value) / whole)
        return warning + " of all prizes" * bool(prizes)
