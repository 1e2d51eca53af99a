"""Find the shortest route of each link of a tree, by bidirectional searches.

A parent's search serves all its children. Where all nodes are near, as in a scale-free
graph, it would see most of the graph before it found them, so they come to meet it.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, group
from nx_khop.arrays.compiled import Floats, Ints, helper, int32, int64, kernel
from nx_khop.arrays.frontier import Frontier, clear, nearest, new_frontier, pop, push
from nx_khop.arrays.indexing import greatest_by
from nx_khop.arrays.paths import relax
from nx_khop.arrays.threads import Slices

NOWHERE = -1

# The room for routes grows by this factor. Pages that stay empty take no memory.
GROWTH = 4


class Routes(NamedTuple):
    start: Ints  # (links + 1,) route i is steps[start[i]:start[i + 1]]
    steps: Ints  # the nodes of each, from its tail to its head
    cost: Floats  # (links,) infinite if there is none at the link's stated cost


class _Searches(NamedTuple):
    outgoing: Adjacency
    incoming: Adjacency
    down: Frontier  # from the parent
    up: Frontier  # from one child


@helper
def _meet(searches: _Searches, v: int, radius: float, siblings: int) -> int:
    """Return a node on a shortest route to v, where the two searches meet."""
    outgoing, incoming, down, up = searches
    push(up, v, 0.0, v)
    best = min(radius, down.distance[v])
    middle = v if best < radius else int32(NOWHERE)
    lead = int64(0)
    while nearest(down) + nearest(up) < best:
        if lead <= 0:
            u = pop(down)
            relax(outgoing, down, u, radius)
            lead += outgoing.start[u + 1] - outgoing.start[u]
        else:
            u = pop(up)
            relax(incoming, up, u, best - nearest(down))
            lead -= siblings * (incoming.start[u + 1] - incoming.start[u])
        if down.distance[u] + up.distance[u] < best:
            best = down.distance[u] + up.distance[u]
            middle = u
    return middle


@helper
def _write(searches: _Searches, middle: int, steps: Ints, end: int) -> int:
    """Append the route through a node; return the new end, or NOWHERE without room."""
    begin = end
    for search in (searches.down, searches.up):
        v = middle
        while end < len(steps):
            steps[end] = v
            if search.via[v] == v:
                break
            v = search.via[v]
            end += 1
        if end == len(steps):
            return NOWHERE
        for i in range((end + 1 - begin) // 2):
            steps[begin + i], steps[end - i] = steps[end - i], steps[begin + i]
        begin = len(steps)
    return end + 1


@kernel
def _trace(
    searches: _Searches, children: Adjacency, routes: Routes, span: tuple[int, int]
) -> int:
    """Route the links of a span of parents; return the first that found no room."""
    _, _, down, up = searches
    for u in range(span[0], span[1]):
        first, last = children.start[u], children.start[u + 1]
        if first < last:
            push(down, int32(u), 0.0, int32(u))
        for c in range(first, last):
            middle = _meet(searches, children.other[c], children.cost[c], last - c)
            end = routes.start[c]
            routes.cost[c] = np.inf
            if middle != NOWHERE:
                end = _write(searches, middle, routes.steps, end)
                routes.cost[c] = down.distance[middle] + up.distance[middle]
            clear(up)
            if end == NOWHERE:
                clear(down)
                return u
            routes.start[c + 1] = end
        clear(down)
    return span[1]


def trace_routes(
    outgoing: Adjacency, incoming: Adjacency, links: Arcs, slices: Slices
) -> tuple[Ints, Routes]:
    """Return an order of the links and, in that order, a shortest route for each."""
    size = outgoing.size
    start, order = group(links.tail, size)
    reach = greatest_by(links.tail, links.cost, size)
    radius = np.nextafter(reach * (1 + 1e-9), np.inf)[links.tail[order]]
    children = Adjacency(start, links.head[order], radius)
    steps = np.empty(4 * size, np.int32)
    routes = Routes(np.zeros(len(order) + 1, np.int64), steps, np.empty(len(order)))
    searches = _Searches(outgoing, incoming, new_frontier(size), new_frontier(size))
    for begin, end in slices(size, 1024):
        while (begin := _trace(searches, children, routes, (begin, end))) < end:
            steps = np.empty(GROWTH * len(steps), np.int32)
            steps[: len(routes.steps)] = routes.steps
            routes = routes._replace(steps=steps)
    return order, routes._replace(steps=routes.steps[: routes.start[-1]])
