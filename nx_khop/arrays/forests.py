"""Kruskal's algorithm, with or without degree limits, and its forest's bottlenecks."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int64, kernel
from nx_khop.arrays.indexing import infinities
from nx_khop.arrays.paths import sums_from_the_top


class Unions(NamedTuple):
    """A forest of unions by size, whose paths are short and never compressed."""

    above: Ints  # (nodes,) itself at the top
    size: Ints  # (nodes,)
    joined_at: Floats  # (nodes,) the price of the edge that put it below another


@helper
def _top(parts: Unions, v: int) -> int:
    while parts.above[v] != v:
        v = parts.above[v]
    return v


@kernel
def _kruskal(
    edges: Arcs, order: Ints, room: Floats, parts: Unions, taken: Flags
) -> None:
    """Take each edge that joins two parts, while both ends have room."""
    for e in order:
        u, v = edges.tail[e], edges.head[e]
        one, other = _top(parts, u), _top(parts, v)
        if one != other and room[u] >= 1 and room[v] >= 1:
            if parts.size[one] < parts.size[other]:
                one, other = other, one
            parts.above[other], parts.joined_at[other] = one, edges.cost[e]
            parts.size[one] += parts.size[other]
            room[u] -= 1
            room[v] -= 1
            taken[e] = True


@helper
def bottleneck(parts: Unions, u: int, v: int) -> float:
    """Return the dearest cost on the forest's path between two nodes of one tree.

    Costs and sizes rise towards the top, so the two ways up meet in their order.
    """
    dearest = 0.0
    while u != v:
        if (parts.joined_at[u], parts.size[u]) > (parts.joined_at[v], parts.size[v]):
            u, v = v, u
        dearest = parts.joined_at[u]
        u = parts.above[u]
    return dearest


@kernel
def find_bottlenecks(edges: Arcs, parts: Unions, dearest: Floats) -> None:
    for e in range(len(dearest)):
        dearest[e] = bottleneck(parts, int64(edges.tail[e]), int64(edges.head[e]))


def kruskal(
    edges: Arcs, order: Ints, size: int, most: Floats | float = np.inf
) -> tuple[Flags, Unions]:
    """Return the edges of a greedy spanning forest, and the unions that formed it.

    It keeps limits on the degrees as far as a greedy choice can.
    """
    parts = Unions(np.arange(size), np.ones(size, np.int64), infinities(size))
    taken = np.zeros(len(order), np.bool_)
    room = np.full(size, most)
    for more in 0, 1, np.inf:
        room += more
        _kruskal(edges, order, room, parts, taken)
    return taken, parts


def components(edges: Arcs, size: int) -> tuple[Flags, Ints]:
    """Return the edges of a spanning forest, and a node that names each one's tree."""
    taken, parts = kruskal(edges, np.arange(edges.number), size)
    unions = Arcs(parts.above, np.arange(size), np.zeros(size))
    return taken, sums_from_the_top(unions, size)[1].astype(np.int32)
