"""The cheapest tree from one root, or forest from several."""

import copy
from collections.abc import Hashable
from typing import Self

import networkx as nx

from nx_khop.algorithms import selection
from nx_khop.algorithms.record import Record
from nx_khop.convert.arguments import check_hop_limit
from nx_khop.convert.building import build_instance
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.options import Options
from nx_khop.convert.result import to_graph
from nx_khop.model.solution import Solution
from nx_khop.pipeline.problem import Problem, cost_shortfall
from nx_khop.pipeline.running import Run
from nx_khop.structure.decomposition import Decomposition, instance_decomposition


class ForestProblem(Problem):
    methods = selection.METHODS
    is_forest = True

    def __init__(
        self, G: nx.Graph, terminals: Nodes, roots: Nodes, k: int | None
    ) -> None:
        self.G = G
        self.terminals = terminals
        self.roots = roots
        self.k = check_hop_limit(k)
        self.decomposition: Decomposition | None = None

    def read(self, run: Run) -> Record:
        self.read_graph(run.options)
        return run.record(self.instance, self.origin.scales.cost)

    def read_graph(self, options: Options) -> None:
        self.instance, self.origin = build_instance(
            self.G, self.terminals, self.roots, self.k, options
        )
        if options.decomposition is not None:
            self.decomposition = instance_decomposition(
                options.decomposition, self.instance, self.origin
            )

    def loosened(self, k: int | None) -> Self:
        """The problem that was read, under a limit that is no smaller."""
        looser = copy.copy(self)
        looser.k = k
        looser.instance = self.instance.with_limit(k)
        return looser

    def search(self, record: Record, method: str) -> Solution:
        return selection.solve(record, method, self.decomposition)

    def result(self, solution: Solution) -> nx.Graph:
        return to_graph(solution, self.instance, self.origin, self.k, self.is_forest)

    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        return cost_shortfall(T, options, f"k={self.k}")


class TreeProblem(ForestProblem):
    is_forest = False

    def __init__(
        self, G: nx.Graph, terminals: Nodes, root: Hashable, k: int | None
    ) -> None:
        super().__init__(G, terminals, [root], k)
