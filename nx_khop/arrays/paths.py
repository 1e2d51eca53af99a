"""Shortest paths by Dijkstra's algorithm, and spanning trees by Prim's.

A search with a radius needs each row of the adjacency sorted by cost, since it stops a
scan at the first arc that is too long.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, row_of, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, index, int32, kernel
from nx_khop.arrays.frontier import (
    QUEUED,
    TOUCHED,
    Frontier,
    clear,
    new_frontier,
    pop,
    push,
    start_at,
)
from nx_khop.arrays.indexing import infinities, sum_by


class Paths(NamedTuple):
    """The shortest paths from some sources."""

    distance: Floats  # (nodes,) infinite where out of reach
    previous: Ints  # (nodes,) the node before; a source's own index; -1 out of reach
    source: Ints  # (nodes,) where the path starts


@helper
def relax(graph: Adjacency, frontier: Frontier, u: int, radius: float) -> None:
    """Queue the nodes that a settled one brings nearer, to below the radius."""
    base = frontier.distance[index(u)]
    for a in range(graph.start[index(u)], graph.start[index(u + 1)]):
        distance = base + graph.cost[index(a)]
        if distance >= radius:
            break
        v = graph.other[index(a)]
        if distance < frontier.distance[index(v)]:
            push(frontier, v, distance, u)


@kernel
def _spread(
    graph: Adjacency, frontier: Frontier, initial: Floats, source: Ints
) -> None:
    for v in range(len(initial)):
        if initial[v] < np.inf:
            push(frontier, int32(v), initial[v], int32(v))
    while frontier.tally[QUEUED]:
        u = pop(frontier)
        source[u] = u if frontier.via[u] == u else source[frontier.via[u]]
        relax(graph, frontier, u, np.inf)


def spread(graph: Adjacency, initial: Floats) -> Paths:
    """Return the shortest paths from all nodes with a finite initial distance."""
    frontier = new_frontier(graph.size)
    source = np.full(graph.size, -1, np.int32)
    _spread(graph, frontier, initial, source)
    return Paths(frontier.distance, frontier.via, source)


def shortest_paths(graph: Adjacency, sources: Ints | int) -> Paths:
    """Return the shortest paths from some sources."""
    initial = infinities(graph.size)
    initial[sources] = 0
    return spread(graph, initial)


@kernel
def _search_ball(graph: Adjacency, frontier: Frontier, v: int, radius: float) -> None:
    clear(frontier)
    start_at(frontier, v)
    while frontier.tally[QUEUED]:
        relax(graph, frontier, pop(frontier), radius)


def nodes_within(graph: Adjacency, frontier: Frontier, v: int, radius: float) -> Ints:
    """Return the nodes nearer to v than a radius. The frontier has their distances."""
    _search_ball(graph, frontier, v, radius)
    return frontier.touched[: frontier.tally[TOUCHED]].copy()


@kernel
def _pack(
    graph: Adjacency,
    clearance: Frontier,
    order: Ints,
    radius: Floats,
    need: Floats,
    taken: Flags,
    most: float,
) -> None:
    for v in order:
        if clearance.distance[v] > need[v]:
            taken[v] = True
            push(clearance, int32(v), -radius[v], int32(v))
        while clearance.tally[QUEUED]:
            relax(graph, clearance, pop(clearance), most)


def far_apart(graph: Adjacency, order: Ints, radius: Floats, need: Floats) -> Flags:
    """Take each node in turn that is beyond its need from the earlier ones' radii."""
    taken = np.zeros(graph.size, np.bool_)
    most = np.nextafter(need[order].max(initial=0), np.inf)
    _pack(graph, new_frontier(graph.size), order, radius, need, taken, most)
    return taken


def fewest_arcs(graph: Adjacency, sources: Ints | int) -> Paths:
    """Return the paths with the fewest arcs from some sources."""
    return shortest_paths(graph._replace(cost=np.ones(len(graph.cost))), sources)


@kernel
def _prim(graph: Adjacency, frontier: Frontier) -> None:
    push(frontier, int32(0), 0.0, int32(-1))
    while frontier.tally[QUEUED]:
        u = pop(frontier)
        frontier.distance[u] = -np.inf
        for a in row_of(graph.start, u):
            if graph.cost[a] < frontier.distance[graph.other[a]]:
                push(frontier, graph.other[a], graph.cost[a], int32(a))


def spanning_places(graph: Adjacency) -> Ints:
    """Return the places of a minimum spanning tree's arcs, by their heads.

    The graph is symmetric, and the tree spans what node 0 reaches.
    """
    frontier = new_frontier(graph.size)
    _prim(graph, frontier)
    return frontier.via[frontier.via >= 0]


def spanning_arcs(graph: Adjacency) -> Arcs:
    return graph.arcs().select(spanning_places(graph))


def turned(edges: Arcs, size: int, top: int) -> Arcs:
    """Return the paths of fewest edges from a node, as arcs that lead away from it."""
    both = edges.both_ways()
    return both.select(both.lie_in(fewest_arcs(rows(both, size), top).previous))


def sums_from_the_top(links: Arcs, size: int) -> tuple[Floats, Ints]:
    """Return the cost of each node's path from its top in a forest, and that top."""
    total = np.zeros(size)
    above = np.arange(size)
    total[links.head], above[links.head] = links.cost, links.tail
    while (above[above] != above).any():
        total += total[above]
        above = above[above]
    return total, above


def sums_below(links: Arcs, amounts: Floats) -> Floats:
    """Return the sum of the amounts in each node's subtree of a forest."""
    size = len(amounts)
    total = np.append(amounts, 0)
    above = np.full(size + 1, size)
    above[links.head] = links.tail
    while above.min() < size:  # each pass doubles the depth that the sums reach
        total += sum_by(above[:size], total[:size], size + 1)
        above = above[above]
    return total[:size]


def preorder(links: Arcs, size: int) -> Ints:
    """Return each node's place in a depth-first walk, with small subtrees first."""
    count = sums_below(links, np.ones(size))[links.head]
    order = np.lexsort((count, links.tail))
    tail, head, _ = links.select(order)
    before = np.cumsum(count[order]) - count[order]
    offsets = Arcs(tail, head, 1 + before - before[tail.searchsorted(tail)])
    return sums_from_the_top(offsets, size)[0].astype(np.int64)


def first_short_cut(
    graph: Adjacency, others: Arcs, factor: float
) -> tuple[int, int] | None:
    """Return the ends of some other arc that is a short cut, or None if none is.

    It is one if its cost times the factor is less than the distance of its ends in the
    graph.
    """
    frontier = new_frontier(graph.size)
    start, head, cost = rows(others, graph.size)
    for u in np.flatnonzero(np.diff(start)).tolist():
        row = slice(start[u], start[u + 1])
        allowed = np.nextafter(factor * cost[row], np.inf)
        _search_ball(graph, frontier, u, allowed.max())
        if (is_short := frontier.distance[head[row]] >= allowed).any():
            return u, head[row][is_short][0]
    return None
