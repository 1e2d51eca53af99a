"""The rules ``capacity`` and ``demand``: the most that a link may carry.

A link's *load* is the demand of all nodes below it. The LP gets the rounded capacity
inequalities of `capacity_cuts` as they are violated, and the copies of `load_copies` if
those are few. Annealing pays a penalty for each overload.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import shortest_paths, sums_below
from nx_khop.convert.amounts import AmountKind, read_amounts
from nx_khop.convert.arguments import AMPLE, check_allowance, shown
from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.nodes import named
from nx_khop.convert.plans import total
from nx_khop.convert.rule import Draft, Origin, Rule, Statement, Violation
from nx_khop.convert.weights import is_integer
from nx_khop.model.cost_unit import DOWN, SAME_SUM, common_unit, padded
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.links import ROOT, without_root
from nx_khop.model.rows import Constraint, Rows, Stacked
from nx_khop.rules.capacity_cuts import first_cuts
from nx_khop.rules.copy_rows import UNLIMITED, CopyRows
from nx_khop.rules.degree_limit import degrees_of
from nx_khop.rules.load_copies import with_load_copies

# Each load gets its copy if that takes about so many arcs at most, each of so many
# bytes.
MOST_ARCS = 500_000
ARC_BYTES = 200

_DEMAND = AmountKind(
    argument="demand",
    noun="demand",
    role="demand's node",
    if_infinite=None,
    if_negative="all demand flows one way, to or from the root",
)


class Capacity(Rule):
    """A limit on the load of each link. Without a limit it only measures the loads."""

    name = "capacity"
    edge_field = "load"

    def __init__(self, G: nx.Graph, capacity: Any, demand: Any) -> None:
        self.most = math.inf
        if capacity is not None:
            self.most = check_allowance(capacity, self.name)
            self.stated = f"capacity={self.most}"
        self.demand = read_amounts(G, demand, _DEMAND)

    def read(self, stated: Statement) -> None:
        self.demand = {v: self.demand[v] for v in stated.terminals if v in self.demand}
        amounts = np.array(list(self.demand.values()), np.float64)
        self._padded = float(padded(np.array(float(min(self.most, AMPLE))), amounts))

    def _exceeds(self, load: Any) -> bool:
        """Return whether a load is too much, in whichever order it was added up."""
        return bool(load > self._padded * (1 + SAME_SUM))

    def shape(self, draft: Draft) -> None:
        """Raise for a demand that no link carries. A site may ask for it as a root."""
        stated = draft.stated
        large = [v for v, demand in self.demand.items() if self._exceeds(demand)]
        sites = {v for v in stated.roots if stated.root_costs.get(v) != math.inf}
        if beyond := [v for v in large if v not in sites]:
            raise unfeasible(
                f"the demand of {named(beyond)} exceeds the capacity {self.most}: "
                f"{shown(beyond[0])} asks for {shown(self.demand[beyond[0]])}",
                beyond,
            )
        draft.limits[stated.positions(large)] = 0

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        """Add the loads, unless one link could carry all the demand."""
        demand = np.array([self.demand.get(v, 0) for v in origin.nodes], np.float64)
        most = self._padded
        demand[~instance.is_terminal | (origin.limits <= origin.has_extra_root)] = 0
        demand[origin.sure_roots] = 0
        if demand.sum() <= most:
            return instance
        loads = Loads(np.minimum(demand, most), most, origin.has_extra_root)
        return replace(instance, constraints=(*instance.constraints, loads))

    def check_feasible(self, instance: Instance, origin: Origin) -> None:
        """Raise if the links that one root may have cannot carry the demand."""
        loads = loads_of(instance)
        if loads is None or origin.has_extra_root or len(origin.roots) > 1:
            return
        links = int((instance.links.root_link < np.inf).sum()) - 1
        if degrees := degrees_of(instance):
            links = min(links, int(degrees.most[ROOT]))
        if loads.demand.sum() * DOWN > links * loads.most:
            raise unfeasible(
                f"no tree keeps capacity: the root can have {links} link(s), which "
                f"cannot carry a demand of {loads.demand.sum():.15g}",
                origin.terminals,
            )

    def describe(self, T: nx.Graph) -> None:
        integral = all(map(is_integer, self.demand.values()))
        below = {v: [self.demand.get(v, 0)] for v in T}
        for v, parent in reversed(list(T.nodes(data="parent"))):
            if parent is not None:
                below[parent].append(load := total(below[v], integral))
                link = T[parent][v]
                for data in link.values() if T.is_multigraph() else [link]:
                    data["load"] = load

    def violations(self, T: nx.Graph, stated: Statement) -> Iterator[Violation]:
        for u, v, load in T.edges(data="load"):
            if self._exceeds(load):
                lower = v if T.nodes[v].get("parent") == u else u
                yield Violation(self.name, lower, load, self.most)


@dataclass(frozen=True)
class Loads(Constraint):
    """The limit on the load of each link. Those of an extra root have none."""

    name = "capacity"
    demand: Floats  # (nodes,)
    most: float
    has_extra_root: bool

    def is_kept_by(self, links: Arcs) -> bool:
        load = sums_below(links, self.demand)[links.head]
        is_free = (links.tail == ROOT) & self.has_extra_root
        return bool(((load <= self.most) | is_free).all())

    def with_copies(self, graph: LayeredGraph, memory: float) -> LayeredGraph:
        """Return the graph with a copy for each load, if those are few."""
        unit = common_unit(self.demand)
        loads = self.most // unit if unit else math.inf
        arcs = graph.arcs.number * (1 + loads) ** 2 / 2
        # Penalty nodes, which a site with a hop limit has, must stay one for each.
        if graph.penalty_nodes or not arcs <= min(MOST_ARCS, memory / ARC_BYTES):
            return graph
        is_root = graph.depth <= self.has_extra_root
        return with_load_copies(graph, self._units(graph), int(loads), is_root)

    def _units(self, graph: LayeredGraph) -> Ints:
        """Return the demand of each copy, in the unit of all demands."""
        whole = np.rint(self.demand / common_unit(self.demand)).astype(np.int64)
        return whole[graph.vertex]

    def for_graph(self, graph: LayeredGraph) -> Rows:
        cuts = first_cuts(graph, self.demand, self.most, self.has_extra_root)
        if graph.load is None:
            return cuts
        weight = graph.load * (graph.load < UNLIMITED)
        return Stacked([CopyRows(graph, graph.load - self._units(graph), weight), cuts])

    def on_nodes(self, kept: Flags) -> "Loads":
        return replace(self, demand=self.demand[kept])

    def least_cost(self, instance: Instance) -> float:
        """Return the radial bound: each demand pays its share of each link on its path.

        The shares of a link sum to at most 1, and no path beats a cheapest one.
        """
        links = instance.links
        distance = links.root_distance
        if self.has_extra_root:
            below = rows(without_root(links.arcs), links.size)
            distance = shortest_paths(below, links.root_arc < np.inf).distance
        return float(self.demand / self.most @ distance) * DOWN


def loads_of(instance: Instance) -> Loads | None:
    return next((c for c in instance.constraints if isinstance(c, Loads)), None)
