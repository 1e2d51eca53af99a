"""The problem of a tree of k + 1 hops that is nearly as cheap as the best of k hops.

Two searches run side by side: one bounds the optimum of k hops, and one collects trees
of k + 1. A tree is *certified* once it costs at most 1 + epsilon times that bound.
"""

from collections.abc import Hashable

import networkx as nx

from nx_khop.convert.arguments import check_choice, check_integer, check_number
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.result import graph_of, reported_bound
from nx_khop.convert.weights import two_costs
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState, Solution
from nx_khop.one_more_hop.embedded import INNER_METHODS
from nx_khop.one_more_hop.scheme import Relaxed, Scheme, best_of, is_certified, relax
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import Problem
from nx_khop.pipeline.running import Run
from nx_khop.structure.embeddings import CONSTRUCTIONS


class RelaxedProblem(Problem):
    """A problem whose tree has k + 1 hops, and whose bound is on the optimum of k."""

    k: int
    methods = tuple(CONSTRUCTIONS)
    _strict: SearchState  # of k hops
    _chosen: Relaxed  # the setting of the last solution

    def __init__(
        self,
        G: nx.Graph,
        terminals: Nodes,
        root: Hashable,
        k: int,
        epsilon: float,
        inner_method: str,
    ) -> None:
        super().__init__(G, terminals, [root], check_integer(k, "k", 0))
        self.epsilon = check_number(epsilon, "epsilon", positive=True, most=1e6)
        self.inner_method = check_choice(inner_method, "inner_method", INNER_METHODS)
        self._found: list[Relaxed] = []

    def read(self, run: Run) -> SearchState:
        G = self.G
        self.read_graph(run.options)
        strict = self.instance
        if not strict.links.symmetric:
            cause = "" if G.is_directed() else f" ({two_costs(run.options.weight)})"
            raise nx.NetworkXNotImplemented(
                f"not implemented for directed graphs or costs{cause}: nets and "
                "embeddings need a metric; use khop_steiner_tree with k + 1"
            )
        self.instance = Instance(strict.links, strict.terminals, strict.k + 1)
        self.origin.k = self.k + 1
        state = run.state(self.instance, self.origin.scales.cost)
        self._strict = SearchState(strict, state.resources, state.rng)
        return state

    def search(self, state: SearchState, method: str) -> Solution:
        scheme = Scheme(self.epsilon, method, self.inner_method)
        return self._solution(relax(self._strict, state, scheme, self._found), method)

    def so_far(self, state: SearchState, method: str) -> Solution | None:
        if not self._strict.has_tree:
            return None
        return self._solution(best_of(self._found, self._strict), method)

    def _solution(self, chosen: Relaxed, method: str) -> Solution:
        self._chosen = chosen
        return Solution(chosen.tree, min(self._strict.bound, self._strict.cost), method)

    def result(self, solution: Solution) -> nx.Graph:
        origin = self.origin
        chosen = self._chosen
        scale = origin.scales.cost
        bound = reported_bound(solution.lower_bound * scale, origin.whole_costs)
        T = graph_of(solution, self.instance, origin)
        T.graph.update(
            root=origin.roots[0],
            k=self.k + 1,
            delta=chosen.delta * scale,
            net_size=chosen.net_size,
            width=chosen.width,
            strict_lower_bound=bound,
            inner_method=chosen.inner_method,
            certified=is_certified(T.graph["cost"], bound, self.epsilon),
        )
        if chosen.inner_method == "treewidth":
            T.graph["pruned_by_lp"] = chosen.pruned_by_lp
        return T

    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        if T.graph["certified"]:
            return None
        cost = T.graph["cost"]
        bound = T.graph["strict_lower_bound"]
        return (
            "the tree is not certified within the time and memory limits: its cost "
            f"is {cost:.10g}, and the lower bound for k={self.k} is {bound:.10g}, a "
            f"gap of {1 - bound / cost:.3%}"
        )
