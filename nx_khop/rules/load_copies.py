"""Give each node of a layered graph a copy for each load, where those are few.

A copy stands for the node with at most so many units of demand in its subtree. An arc
leads to each copy that fits beside its tail's own demand, and a row of `copy_rows` lets
all children together take no more than that. So the graph and those rows state the
capacity exactly, and their LP is much stronger than that of the cuts alone.

A tree maps to the copies of its true loads, except that a child of a root takes the
copy with the whole capacity.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, ranges
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.rules.copy_rows import UNLIMITED


def with_load_copies(
    graph: LayeredGraph, demand: Ints, capacity: int, is_root: Flags
) -> LayeredGraph:
    """Return the graph with those copies. The demands are by node, in whole units."""
    count = np.where(is_root, 1, capacity + 1 - demand)
    parent = np.arange(graph.size).repeat(count)
    load = capacity - ranges(0 * count, count)
    load[is_root[parent]] = UNLIMITED

    # Each arc leaves each copy of its tail, and enters the last few of its head.
    tail, head, cost = graph.arcs
    end = np.cumsum(count)
    arc = np.arange(len(tail)).repeat(count[tail])
    tail, head = ranges((end - count)[tail], count[tail]), head[arc]
    is_top = is_root[parent[tail]]
    fitting = np.maximum(load[tail] - demand[parent[tail]] - demand[head] + 1, 0)
    fitting[is_top] = 1
    head = ranges(end[head] - np.where(is_top, count[head], fitting), fitting)

    order = np.lexsort((-load, graph.depth[parent]))
    number = np.argsort(order).astype(np.int32)
    arcs = Arcs(tail.repeat(fitting), head, cost[arc].repeat(fitting)).renumbered(
        number
    )

    return graph.copies(parent[order], arcs.by_tail())._replace(load=load[order])
