"""Compute upper bounds on the bottleneck Steiner distance.

Cut a walk at the terminals that it passes. The bottleneck Steiner distance of two nodes
is the least, over all walks between them, of the longest piece. If a tree falls into
two parts that together hold all terminals, one piece of that walk joins the parts
again. The walks tried here go directly to a near node, or by way of each end's nearest
terminals and a minimum spanning tree of the terminals.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, ranges, row_of, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, int64, kernel
from nx_khop.arrays.forests import Unions, bottleneck, kruskal
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.arrays.indexing import infinities
from nx_khop.arrays.paths import shortest_paths
from nx_khop.arrays.searches import Query, nearest_nodes
from nx_khop.model.cost_unit import UP
from nx_khop.run.resources import Resources

# The nearest terminals through which a node's walks are tried.
BASES = 4

NO_BASE = -1

# The nodes to which each one knows its distance, and what each of those takes in bytes.
NEAR = 24
NEAR_BYTES = 60


class Bottlenecks(NamedTuple):
    """The tables from which the distance of two nodes is bounded."""

    base: Ints  # (nodes, BASES) the nearest terminals
    away: Floats  # (nodes, BASES) ascending; infinite where there is none
    unions: Unions  # of a minimum spanning tree of the terminals
    near: Adjacency  # the ordinary distances from each node to its nearest


@kernel
def _bound_distances(table: Bottlenecks, pairs: Arcs) -> None:
    base, away, unions, near = table
    for p in range(len(pairs.cost)):
        u, v = pairs.tail[p], pairs.head[p]
        best = np.inf
        for a in row_of(near.start, u):
            best = near.cost[a] if near.other[a] == v else best
        for i in range(BASES):
            for j in range(BASES):
                piece = max(away[u, i], away[v, j])
                if piece >= best:
                    break
                between = bottleneck(unions, int64(base[u, i]), int64(base[v, j]))
                best = min(best, max(piece, between))
        pairs.cost[p] = best


def steiner_distances(table: Bottlenecks, one: Ints, other: Ints) -> Floats:
    """Return a bound above the distance of each two nodes, even if sums round."""
    pairs = Arcs(one.flatten(), other.flatten(), np.empty(one.size))
    _bound_distances(table, pairs)
    return pairs.cost.reshape(one.shape) * UP


@helper
def _offer(
    frontier: Frontier, base: Ints, v: int, distance: float, terminal: int
) -> None:
    if distance < frontier.distance[v]:
        for i in range(BASES):
            if base[v, i] == terminal:
                return
        push(frontier, v, distance, terminal)


@kernel
def _next_bases(
    graph: Adjacency, frontier: Frontier, base: Ints, away: Floats, rank: int
) -> None:
    """Find each node's next nearest terminal, by walks that pass no other."""
    for v in range(len(base)):
        for a in row_of(graph.start, v):
            u = graph.other[a]
            for i in range(1 if base[u, 0] == u else rank):
                _offer(frontier, base, int32(v), away[u, i] + graph.cost[a], base[u, i])
    while frontier.tally[QUEUED]:
        u = pop(frontier)
        base[u, rank] = frontier.via[u]
        away[u, rank] = frontier.distance[u]
        for a in range(graph.start[u], graph.start[u + 1] if base[u, 0] != u else 0):
            distance = away[u, rank] + graph.cost[a]
            _offer(frontier, base, graph.other[a], distance, base[u, rank])
    clear(frontier)


def bottlenecks(
    graph: Adjacency, is_terminal: Flags, resources: Resources
) -> Bottlenecks:
    """Return the tables for a connected symmetric graph whose node 0 is a terminal."""
    size = graph.size
    paths = shortest_paths(graph, is_terminal)
    base = np.full((size, BASES), NO_BASE, np.int32)
    away = infinities((size, BASES))
    base[:, 0], away[:, 0] = paths.source, paths.distance
    frontier = new_frontier(size)
    for rank in range(1, BASES):
        resources.check()
        _next_bases(graph, frontier, base, away, rank)

    tail, head, cost = graph.arcs()
    walks = Arcs(
        paths.source[tail], paths.source[head], away[tail, 0] + cost + away[head, 0]
    )
    walks = walks.one_way()
    unions = kruskal(walks, np.argsort(walks.cost), size)[1]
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
