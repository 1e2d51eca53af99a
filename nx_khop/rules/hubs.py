"""The rules ``hubs`` and ``hub_cost``: which nodes may have children, and at what cost.

In the layered graph the arcs into a hub's copy carry its cost, which is infinite for a
node that may be no hub. A terminal that would pay gets one more copy, its *leaf*, which
every depth may enter at no hub cost and which has no arcs out. A tree still enters just
one copy of the terminal.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, group, join
from nx_khop.arrays.indexing import marked
from nx_khop.convert.amounts import AmountKind, read_amounts
from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.rule import Draft
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph, layered
from nx_khop.model.links import ROOT
from nx_khop.rules.node_costs import NodeCosts

_HUB_COST = AmountKind(
    argument="hub_cost",
    noun="hub cost",
    role="hub_cost's node",
    if_infinite="to forbid the hub",
    if_negative="a node that earns has a prize, as in khop_prize_tree",
)


class HubCosts(NodeCosts):
    """The rule that each hub pays a cost."""

    name = "hub_cost"
    part = "hubs"

    def __init__(self, G: nx.Graph, hub_cost: Any) -> None:
        given = read_amounts(G, hub_cost, _HUB_COST)
        self.amounts = {v: cost for v, cost in given.items() if cost}

    def shape(self, draft: Draft) -> None:
        draft.hub_costs += draft.by_position(self.amounts)

    def uses(self, T: nx.Graph) -> dict[Hashable, int]:
        """Return each hub's children."""
        return {v: d - 1 for v, d in T.degree if d > 1 and T.nodes[v]["hops"]}


class Hubs(HubCosts):
    """The rule that only some nodes may be hubs: the rest get an infinite hub cost."""

    name = "hubs"

    def __init__(self, G: nx.Graph, hubs: Nodes) -> None:
        self.amounts = dict.fromkeys(G.nodes - check_nodes(G, hubs, "hub"), np.inf)


def with_hub_costs(graph: LayeredGraph, instance: Instance) -> LayeredGraph:
    """Return the graph with hub costs on its arcs, and with the terminals' leaves."""
    if instance.hub_costs is None:
        return graph
    tail, head, cost = graph.arcs
    charged = instance.is_charged
    forwards = marked(tail, graph.size)
    stays = (forwards | ~charged[graph.vertex]) & (
        instance.hub_cost[graph.vertex] < np.inf
    )
    stays[ROOT] = True
    node = np.cumsum(stays) - 1
    leaves = np.flatnonzero(charged)
    leaf = np.cumsum(charged) + node[-1]

    vertex = graph.vertex.take(head)
    to_hub = np.flatnonzero(stays.take(head))
    to_leaf = charged.take(vertex)
    paid = cost[to_hub] + instance.hub_cost[vertex[to_hub]]
    arcs = join(
        Arcs(node[tail[to_hub]], node[head[to_hub]], paid),
        Arcs(node[tail[to_leaf]], leaf[vertex[to_leaf]], cost[to_leaf]),
    )
    depth = np.full(len(leaves), max(graph.depth[-1], 2))
    order = group(arcs.tail, graph.size)[1]
    whole = layered(
        instance.terminals,
        arcs.select(order),
        np.r_[graph.vertex[stays], leaves],
        np.r_[graph.depth[stays], depth],
    )
    if not len(graph.limit):
        return whole
    length = np.r_[graph.length[to_hub], graph.length[to_leaf]][order]
    return whole._replace(length=length, limit=graph.limit)
