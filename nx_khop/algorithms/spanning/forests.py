"""Kruskal's algorithm on a connected graph, with and without limits on degree."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel


class _Parts(NamedTuple):
    """A forest of unions by size, whose paths are short and never compressed."""

    above: Ints  # (nodes,) itself at the top
    size: Ints  # (nodes,)
    joined_at: Floats  # (nodes,) the price of the edge that put it below another


def _singletons(size: int) -> _Parts:
    return _Parts(np.arange(size), np.ones(size, np.int64), np.full(size, np.inf))


@helper
def _top(parts: _Parts, v: int) -> int:
    while parts.above[v] != v:
        v = parts.above[v]
    return v


@kernel
def _kruskal(
    edges: Arcs, order: Ints, room: Floats, parts: _Parts, taken: Flags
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


@kernel
def _climb(edges: Arcs, parts: _Parts, dearest: Floats) -> None:
    """Prices and sizes rise towards the top, so the two ways up meet in their order."""
    for e in range(len(dearest)):
        u, v = np.int64(edges.tail[e]), np.int64(edges.head[e])
        while u != v:
            if parts.joined_at[u] > parts.joined_at[v] or (
                parts.joined_at[u] == parts.joined_at[v]
                and parts.size[u] > parts.size[v]
            ):
                u, v = v, u
            dearest[e] = parts.joined_at[u]
            u = parts.above[u]


def bottlenecks(edges: Arcs, by_cost: Ints, size: int) -> tuple[Flags, Floats]:
    """A cheapest tree, and for each edge the dearest cost on that between its ends."""
    parts = _singletons(size)
    taken = np.zeros(len(by_cost), np.bool_)
    _kruskal(edges, by_cost, np.full(size, np.inf), parts, taken)
    dearest = np.empty(len(by_cost))
    _climb(edges, parts, dearest)
    return taken, dearest


def greedy_tree(edges: Arcs, order: Ints, most: Floats) -> Flags:
    """A spanning tree: within the limits as far as that goes, and then beyond."""
    parts = _singletons(len(most))
    taken = np.zeros(len(order), np.bool_)
    room = most.copy()
    for more in 0, 1, np.inf:
        room += more
        _kruskal(edges, order, room, parts, taken)
    return taken
