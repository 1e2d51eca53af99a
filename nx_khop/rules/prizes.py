"""The rule ``prizes``: customers that a tree may leave out.

In a layered graph each gets one more copy, which only the root enters, by a *penalty
arc* at the cost of the prize. A tree still enters one copy of each terminal, so the
bound and the search need no change.

A negative prize is what a node costs. A tree gains nothing from such a node as a leaf,
so that is a hub cost, or the cost of opening the node as a root.
"""

import math
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Ints
from nx_khop.convert.amounts import AmountKind, read_amounts
from nx_khop.convert.plans import total
from nx_khop.convert.rule import Draft, Origin, Rule
from nx_khop.convert.weights import is_integer
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph, layered
from nx_khop.model.links import out_of_root

_PRIZE = AmountKind(
    argument="prizes",
    noun="prize",
    role="the prize's node",
    if_infinite=None,
    if_negative=None,
)


class Prizes(Rule):
    name = "prizes"

    def __init__(self, G: nx.Graph, prizes: Any) -> None:
        self.amounts = read_amounts(G, prizes, _PRIZE)
        self.allows_relays = min(self.amounts.values(), default=0) >= 0
        self.positive_sum = math.fsum(x for x in self.amounts.values() if x > 0)

    def shape(self, draft: Draft) -> None:
        draft.wanted.update(self.amounts)
        prizes = draft.by_position(self.amounts)
        draft.prizes += np.maximum(prizes, 0)
        draft.node_costs -= np.minimum(prizes, 0)

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        return replace(instance, total_prize=self.positive_sum / origin.scales.prize)

    def describe(self, T: nx.Graph) -> None:
        prizes = self.amounts
        integral = all(map(is_integer, prizes.values()))
        T.graph["prize"] = total((prizes.get(v, 0) for v in T), integral)
        T.graph["customers"] = [v for v in T if prizes.get(v, 0) > 0]


def with_penalty_arcs(graph: LayeredGraph, instance: Instance) -> LayeredGraph:
    """Return the graph with a penalty arc and its node for each customer."""
    if instance.prizes is None:
        return graph
    customers = instance.customers
    count = len(customers)
    new = out_of_root(graph.size + np.arange(count), instance.prizes[customers])
    places = np.full(count, graph.root_arcs)
    arcs = Arcs(*(np.insert(old, places, more) for old, more in zip(graph.arcs, new)))
    depth = np.r_[graph.depth, np.full(count, max(graph.depth[-1], 2))]
    whole = layered(instance.terminals, arcs, np.r_[graph.vertex, customers], depth)
    whole = whole._replace(penalty_nodes=count)
    if not len(graph.limit):
        return whole
    # At the customer's limit, the arc leaves no length to the rest of its flow.
    length = np.nan_to_num(graph.limit[customers], posinf=0)
    length = np.insert(graph.length, places, length)
    return whole._replace(length=length, limit=graph.limit)


def penalty_arcs_in(graph: LayeredGraph) -> tuple[Ints, Ints]:
    """Return the penalty arcs that a graph has left, and their customers' numbers."""
    number = graph.arcs.head[: graph.root_arcs] - (graph.size - graph.penalty_nodes)
    arc = np.flatnonzero(number >= 0)
    return arc, number[arc]
