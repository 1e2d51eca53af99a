"""Compute upper bounds on the bottleneck Steiner distance.

Cut a walk at the terminals that it passes. The bottleneck Steiner distance of two nodes
is the least, over all walks between them, of the longest piece. If a tree falls into
two parts that together hold all terminals, one piece of that walk joins the parts
again. The walks tried here go directly to a near node, or by way of each end's nearest
terminal and a minimum spanning tree of the terminals.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, ranges, row_of, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, int64, kernel
from nx_khop.arrays.forests import Unions, bottleneck, kruskal
from nx_khop.arrays.indexing import infinities
from nx_khop.arrays.paths import shortest_paths
from nx_khop.arrays.searches import Query, nearest_nodes
from nx_khop.model.cost_unit import UP
from nx_khop.run.resources import Resources

# The nodes to which each one knows its distance, and what each of those takes in bytes.
NEAR = 24
NEAR_BYTES = 60


class Bottlenecks(NamedTuple):
    """The tables from which the distance of two nodes is bounded."""

    base: Ints  # (nodes,) the nearest terminal
    away: Floats  # (nodes,) its distance
    unions: Unions  # of a minimum spanning tree of the terminals
    near: Adjacency  # the ordinary distances from each node to its nearest


@kernel
def _bound_distances(table: Bottlenecks, pairs: Arcs) -> None:
    base, away, unions, near = table
    for p in range(len(pairs.cost)):
        u, v = pairs.tail[p], pairs.head[p]
        best = max(away[u], away[v], bottleneck(unions, int64(base[u]), int64(base[v])))
        for a in row_of(near.start, u):
            best = min(best, near.cost[a]) if near.other[a] == v else best
        pairs.cost[p] = best


def steiner_distances(table: Bottlenecks, one: Ints, other: Ints) -> Floats:
    """Return a bound above the distance of each two nodes, even if sums round."""
    pairs = Arcs(one.flatten(), other.flatten(), np.empty(one.size))
    _bound_distances(table, pairs)
    return pairs.cost.reshape(one.shape) * UP


def bottlenecks(
    graph: Adjacency, is_terminal: Flags, resources: Resources
) -> Bottlenecks:
    """Return the tables for a connected symmetric graph whose node 0 is a terminal."""
    away, _, base = shortest_paths(graph, is_terminal)
    tail, head, cost = graph.arcs()
    walks = Arcs(base[tail], base[head], away[tail] + cost + away[head]).one_way()
    unions = kruskal(walks, np.argsort(walks.cost), graph.size)[1]
    return Bottlenecks(base, away, unions, _near_nodes(graph, resources))


def _near_nodes(graph: Adjacency, resources: Resources) -> Adjacency:
    """Return the distances from each node to some of its nearest."""
    size = graph.size
    count = int(min(NEAR, resources.memory / NEAR_BYTES / size + 1))
    degree = np.minimum(graph.degree, count)  # no dearer arc leads to one
    arcs = ranges(graph.start[:-1], degree)
    cheap = Adjacency(np.r_[0, np.cumsum(degree)], graph.other[arcs], graph.cost[arcs])
    nodes = np.arange(size, dtype=np.int32)
    radius, anywhere = infinities((2, size))
    query = Query(nodes, radius, anywhere, nodes >= 0, count)
    return rows(nearest_nodes(cheap, query, resources.slices), size)
