"""The problem of the cheapest tree with a bounded diameter.

It has no root, so the first terminal serves as one while the graph is read. If no
centre can reach all terminals, the error names the least diameter that works.
"""

from collections.abc import Hashable

import networkx as nx
import numpy as np

from nx_khop.arrays.paths import fewest_arcs
from nx_khop.convert.arguments import check_graph, shown
from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.nodes import Nodes, check_nodes, named
from nx_khop.convert.result import to_graph
from nx_khop.convert.rule import Origin, Rule
from nx_khop.convert.weights import two_costs
from nx_khop.exceptions import TooLargeError
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState, Solution
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import Problem
from nx_khop.pipeline.running import Run
from nx_khop.rules.diameter import Diameter
from nx_khop.run.resources import Resources
from nx_khop.solver.diameter import solve_centred
from nx_khop.solver.methods import GENERAL_METHODS
from nx_khop.structure.centres import Centres, find_centres


class DiameterProblem(Problem):
    methods = GENERAL_METHODS

    def __init__(self, G: nx.Graph, terminals: Nodes, diameter: int | None) -> None:
        super().__init__(G, terminals, (), None)
        self._rule = Diameter(diameter)
        self._centres: Centres | None = None

    def own_rules(self) -> list[Rule]:
        return [self._rule]

    def read(self, run: Run) -> SearchState:
        self.read_graph(run.options)
        self._centres = _feasible_centres(self.instance, self.origin, run.resources)
        return run.state(self.instance, self.origin.scales.cost, passes=2)

    def search(self, state: SearchState, method: str) -> Solution:
        return solve_centred(state, self._centres, method)

    def result(self, solution: Solution) -> nx.Graph:
        return to_graph(solution, self.instance, self.origin)

    def _own_limit(self) -> str:
        return f"diameter={self._rule.most}"

    def _build(self, options: Options) -> None:
        G = self.G
        check_graph(G)
        undirected_only = (
            "not implemented for directed graphs or costs, since any node may send"
        )
        if G.is_directed():
            raise nx.NetworkXNotImplemented(
                f"{undirected_only}; use khop_steiner_tree with a root"
            )
        listed = check_nodes(G, self.terminals, "terminal")
        if not listed:
            raise ValueError("a tree needs at least one terminal")

        self.terminals = listed
        self.roots = listed[:1]
        try:
            super()._build(options)
        except nx.NetworkXUnfeasible as error:
            raise unfeasible(
                f"{named(error.terminals)} cannot be reached from terminal "
                f"{shown(listed[0])}, so no diameter works",
                error.terminals,
            ) from None
        if not self.instance.links.symmetric:
            raise nx.NetworkXNotImplemented(
                f"{undirected_only}: {two_costs(options.weight)}"
            )


def _feasible_centres(
    instance: Instance, origin: Origin, resources: Resources
) -> Centres | None:
    """Return the possible centres on edges, and None in a closure. Raise if none is."""
    diameter = instance.diameter or 0
    terminals = np.r_[ROOT, instance.terminals]
    if instance.closure:
        star = min(len(instance.terminals), 2)
        if diameter < star:
            raise _too_narrow(diameter, str(star), origin.terminals[diameter + 1 :])
        return None
    graph = instance.links.outgoing
    centres = find_centres(graph, terminals, diameter, resources)
    if centres.works <= diameter:
        return centres
    if centres.least <= diameter:
        raise TooLargeError(
            f"the time was up before any tree of diameter {diameter} was found or "
            f"ruled out; raise time_limit, or take {centres.works}, which works"
        )
    least = str(centres.works)
    if centres.least < centres.works:
        least = f"between {centres.least} and {centres.works}"
    ends = centres.best if diameter % 2 else centres.best[:1]
    hops = fewest_arcs(graph, ends).distance
    far = set(origin.nodes_of(hops > diameter // 2))
    raise _too_narrow(diameter, least, [t for t in origin.terminals if t in far])


def _too_narrow(
    diameter: int, least: str, far: list[Hashable]
) -> nx.NetworkXUnfeasible:
    return unfeasible(
        f"no tree of diameter {diameter} joins the terminals: the best centre leaves "
        f"out {named(far)}; the least diameter that works is {least}",
        far,
    )
