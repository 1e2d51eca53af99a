"""A bounded diameter. In its instance the first terminal serves as the root."""

from collections.abc import Hashable, Set

import networkx as nx
import numpy as np

from nx_khop.algorithms.diameter.method import METHODS, solve_centred
from nx_khop.algorithms.record import Record
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.convert.arguments import check_graph, check_hop_limit, shown
from nx_khop.convert.building import Origin, build_instance
from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.nodes import Nodes, check_nodes, named
from nx_khop.convert.options import Options
from nx_khop.convert.result import to_centred_graph
from nx_khop.convert.weights import two_costs
from nx_khop.exceptions import TooLargeError
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.solution import Solution
from nx_khop.pipeline.problem import Problem, cost_shortfall
from nx_khop.pipeline.running import Run
from nx_khop.run.resources import Resources
from nx_khop.structure.centres import Centres, find_centres


class DiameterProblem(Problem):
    methods = METHODS

    def __init__(self, G: nx.Graph, terminals: Nodes, diameter: int | None) -> None:
        self.G = G
        self.terminals = terminals
        self.diameter = check_hop_limit(diameter, "diameter")
        self._centres: Centres | None = None

    @property
    def _most_links(self) -> int:
        ample = 2 * self.instance.size
        return ample if self.diameter is None else min(self.diameter, ample)

    def read(self, run: Run) -> Record:
        instance, origin = _undirected_instance(self.G, self.terminals, run.options)
        self.instance = instance
        self.origin = origin
        self._centres = _feasible_centres(
            instance, origin, self._most_links, run.resources
        )
        return run.record(instance, origin.scales.cost, passes=2)

    def search(self, record: Record, method: str) -> Solution:
        return solve_centred(record, self._most_links, self._centres, method)

    def result(self, solution: Solution) -> nx.Graph:
        return to_centred_graph(solution, self.instance, self.origin, self.diameter)

    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        return cost_shortfall(T, options, f"diameter={self.diameter}")


def _undirected_instance(
    G: nx.Graph, terminals: Nodes, options: Options
) -> tuple[Instance, Origin]:
    check_graph(G)
    undirected_only = (
        "not implemented for directed graphs or costs, since any node may send"
    )
    if G.is_directed():
        raise nx.NetworkXNotImplemented(
            f"{undirected_only}; use khop_steiner_tree with a root"
        )
    listed = check_nodes(G, terminals, "terminal")
    if not listed:
        raise ValueError("a tree needs at least one terminal")
    if isinstance(terminals, Set):  # whose order may change from run to run
        listed = list(filter(set(listed).__contains__, G))
    try:
        instance, origin = build_instance(G, listed, listed[:1], None, options)
    except nx.NetworkXUnfeasible as error:
        raise unfeasible(
            f"{named(error.terminals)} cannot be reached from terminal "
            f"{shown(listed[0])}, so no diameter works",
            error.terminals,
        ) from None
    if not instance.links.symmetric:
        raise nx.NetworkXNotImplemented(
            f"{undirected_only}: {two_costs(options.weight)}"
        )
    return instance, origin


def _feasible_centres(
    instance: Instance, origin: Origin, diameter: int, resources: Resources
) -> Centres | None:
    """Where links are edges, the centres. In a closure any node can be one."""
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
    far = {origin.nodes[v] for v in np.flatnonzero(hops > diameter // 2)}
    raise _too_narrow(diameter, least, [t for t in origin.terminals if t in far])


def _too_narrow(
    diameter: int, least: str, far: list[Hashable]
) -> nx.NetworkXUnfeasible:
    return unfeasible(
        f"no tree of diameter {diameter} joins the terminals: the best centre leaves "
        f"out {named(far)}; the least diameter that works is {least}",
        far,
    )
