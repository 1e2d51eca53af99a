"""A problem as a public function states it, and the steps that solve it.

`solving.solve` calls `read`, `search`, `result` and `shortfall` in turn. Each kind of
problem overrides the steps in which it differs from the cheapest forest.
"""

import copy
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, ClassVar, Self

import networkx as nx

from nx_khop.convert.arguments import check_graph, check_hop_limit
from nx_khop.convert.building import build_instance, with_hop_limit
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.result import to_graph
from nx_khop.convert.rule import Origin, Rule
from nx_khop.convert.statement import read_statement
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState, Solution
from nx_khop.model.tree import Tree
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.running import Run
from nx_khop.rules.roots import RootCosts, roots_of
from nx_khop.rules.start import Start
from nx_khop.solver.methods import METHODS, run_method
from nx_khop.structure.decomposition import Decomposition, instance_decomposition


class Problem:
    """The cheapest forest from some roots. It is solved once.

    Its constructor checks the arguments that need no graph.
    """

    methods: ClassVar[tuple[str, ...]] = METHODS

    # These are known once the graph is read.
    instance: Instance
    origin: Origin
    decomposition: Decomposition | None = None

    def __init__(
        self,
        G: nx.Graph,
        terminals: Nodes,
        roots: Nodes,
        k: int | None,
        root_cost: Any = 0,
    ) -> None:
        self.G = G
        self.root_cost = root_cost
        self.terminals = terminals
        self.roots = roots
        self.k = check_hop_limit(k)

    def own_rules(self) -> list[Rule]:
        """Return the rules that the problem itself states, besides the options."""
        is_free = type(self.root_cost) is int and not self.root_cost
        return [] if is_free else [RootCosts(self.G, self.root_cost)]

    def read_graph(self, options: Options) -> None:
        self._build(options)
        for rule in self.origin.rules:
            rule.check_feasible(self.instance, self.origin)

    def _build(self, options: Options) -> None:
        check_graph(self.G)
        rules = self.own_rules() + options.rules(self.G)
        stated = read_statement(
            self.G,
            self.terminals,
            self.roots,
            self.k,
            options.weight,
            options.closure,
            rules,
        )
        self.instance, self.origin = build_instance(stated)
        if options.decomposition is not None and not any(r.rewires for r in rules):
            self.decomposition = instance_decomposition(
                options.decomposition, self.instance, self.origin
            )

    def read(self, run: Run) -> SearchState:
        """Check the graph and the rules, and return the state of the search."""
        self.read_graph(run.options)
        return run.state(self.instance, self.origin.scales.cost)

    def first_tree(self) -> Tree | None:
        """Return the user's start as a tree of the instance, if it keeps all rules."""
        for rule in self.origin.rules:
            if isinstance(rule, Start):
                return rule.first_tree(self.instance, self.origin)
        return None

    def search(self, state: SearchState, method: str) -> Solution:
        """Run one method, and return its solution."""
        return run_method(state, method, self.decomposition)

    def result(self, solution: Solution) -> nx.Graph:
        """Check the solution, and build the user's graph of it."""
        T = to_graph(solution, self.instance, self.origin)
        T.graph.update(self._top(T), k=self.k)
        return T

    def _top(self, T: nx.Graph) -> dict[str, Any]:
        return {"roots": roots_of(T)}

    @property
    def limits(self) -> str:
        """The problem's limits, as a message names them."""
        stated = (rule.stated for rule in self.origin.rules if rule.stated)
        return " and ".join([self._own_limit(), *stated])

    def _own_limit(self) -> str:
        return f"k={self.k}"

    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        """Return a warning if the result is not what the options asked for."""
        cost, bound = T.graph["cost"], T.graph["lower_bound"]
        if not wants_proof(T, options) or cost - bound <= options.gap * cost:
            return None
        state = f"its cost is {cost:.10g} and the lower bound {bound:.10g}"
        return unproven(self.limits, state, (cost - bound) / cost)

    def so_far(self, state: SearchState, method: str) -> Solution | None:
        """Return what a search that is still at work has found, if anything."""
        return state.solution(method) if state.has_tree else None


class TreeProblem(Problem):
    """The cheapest tree from one root."""

    def __init__(
        self, G: nx.Graph, terminals: Nodes, root: Hashable, k: int | None
    ) -> None:
        super().__init__(G, terminals, [root], k)

    def _top(self, T: nx.Graph) -> dict[str, Any]:
        return {"root": self.origin.roots[0]}

    def loosened(self, k: int | None) -> Self:
        """Return the problem that was read, under a limit that is no smaller."""
        looser = copy.copy(self)
        looser.k = k
        looser.origin = replace(self.origin, k=k)
        looser.instance = with_hop_limit(self.instance, looser.origin)
        return looser


def wants_proof(T: nx.Graph, options: Options) -> bool:
    return options.method != "heuristic" and not T.graph["optimal"]


def unproven(limit: str, state: str, gap: float) -> str:
    return (
        f"the tree for {limit} is not proven optimal within the time and memory "
        f"limits: {state}, a gap of {gap:.3%}"
    )
