"""Find the shortest route of each link of a tree, by bidirectional searches.

A parent's search serves all its children. Where all nodes are near, as in a scale-free
graph, it would see most of the graph before it found them, so they come to meet it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, group
from nx_khop.arrays.compiled import Floats, Ints, helper, int32, int64, kernel
from nx_khop.arrays.frontier import (
    Frontier,
    clear,
    nearest,
    new_frontier,
    pop,
    start_at,
)
from nx_khop.arrays.indexing import greatest_by
from nx_khop.arrays.paths import relax
from nx_khop.arrays.searches import collected
from nx_khop.arrays.threads import Slices, Span

NOWHERE = -1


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
    start_at(up, v)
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


@kernel
def _trace(
    searches: _Searches, links: Arcs, order: Ints, left: Ints, out: Arcs, span: Span
) -> tuple[int, int]:
    """Route links while `out` has room. Return the next one, and the steps written.

    A link comes with a radius for a cost, and gets that of its route. A step is an arc
    from the link's number to a node, and costs its place in the order of all steps.
    """
    _, _, down, up = searches
    room = 2 * len(up.via)
    written = 0
    for i in range(*span):
        if written + room > len(out.cost):
            return i, written
        c = order[i]
        if down.touched[0] != links.tail[c]:
            clear(down)
            start_at(down, links.tail[c])
        middle = _meet(searches, links.head[c], links.cost[c], left[i])
        links.cost[c] = np.inf
        if middle != NOWHERE:
            links.cost[c] = down.distance[middle] + up.distance[middle]
            for via, way in (down.via, -1), (up.via, 1):
                v, place, last = middle, c * room, NOWHERE
                while v != last:
                    out.tail[written], out.head[written] = c, v
                    out.cost[written] = place
                    written += 1
                    v, place, last = via[v], place + way, v
        clear(up)
    return span[1], written


def trace_routes(
    outgoing: Adjacency, incoming: Adjacency, links: Arcs, slices: Slices
) -> Routes:
    """Return a shortest route for each link."""
    size = outgoing.size
    start, order = group(links.tail, size)
    left = start[links.tail[order] + 1] - np.arange(links.number)
    reach = greatest_by(links.tail, links.cost, size)
    links = links._replace(cost=np.nextafter(reach * (1 + 1e-9), np.inf)[links.tail])

    def begin() -> Callable[[Arcs, Span], tuple[int, int]]:
        searches = _Searches(outgoing, incoming, new_frontier(size), new_frontier(size))
        return partial(_trace, searches, links, order, left)

    steps = collected(begin, links.number, 2 * size, outgoing, slices)
    link, node, _ = steps.select(np.unique(steps.cost, return_index=True)[1])
    return Routes(group(link, links.number)[0], node, links.cost)
