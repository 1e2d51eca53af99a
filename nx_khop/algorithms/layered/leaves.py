"""Hub costs in a layered graph. Arcs into a hub's copy carry its cost.

A terminal that would pay gets one more copy, its *leaf*, which every depth may enter at
no hub cost and which has no arcs out. A tree still enters just one copy of the
terminal.
"""

import numpy as np

from nx_khop.algorithms.layered.graph import LayeredGraph, layered
from nx_khop.arrays.adjacency import Arcs, group, join
from nx_khop.arrays.compiled import Floats
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT


def with_hub_costs(
    graph: LayeredGraph, instance: Instance, radius: Floats | None = None
) -> LayeredGraph:
    """No link into a leaf is longer than the terminal's radius."""
    if instance.hub_costs is None:
        return graph
    tail, head, cost = graph.arcs
    charged = instance.is_charged
    forwards = np.bincount(tail, minlength=graph.size) > 0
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
    if radius is not None:
        to_leaf &= cost <= radius.take(vertex)
    paid = cost[to_hub] + instance.hub_cost[vertex[to_hub]]
    arcs = join(
        Arcs(node[tail[to_hub]], node[head[to_hub]], paid),
        Arcs(node[tail[to_leaf]], leaf[vertex[to_leaf]], cost[to_leaf]),
    )
    depth = np.full(len(leaves), max(graph.depth[-1], 2))
    return layered(
        instance,
        arcs.select(group(arcs.tail, graph.size)[1]),
        np.r_[graph.vertex[stays], leaves],
        np.r_[graph.depth[stays], depth],
    )
