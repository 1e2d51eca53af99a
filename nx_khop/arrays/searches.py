"""Many shortest-path searches at once, whose results are lists of arcs.

`nearest_nodes` runs Dijkstra's algorithm from each of some nodes. `cluster_distances`
searches from eight clusters at a time, with a vector of distances at each node. Near
clusters reach the other nodes in nearly the same order, so one scan serves all eight.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS, Adjacency, Arcs, join, row_of
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, index, kernel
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
from nx_khop.arrays.lanes import (
    LANES,
    blocks,
    exceeds,
    largest,
    load,
    minimum,
    store,
    total,
)
from nx_khop.arrays.paths import relax
from nx_khop.arrays.threads import Slices, Span, in_halves

# Arcs that one call of a kernel may write: memory against calls.
BUFFER_ARCS = 1 << 18


# Above each distance, but finite, which marks a node as touched.
FAR = 1e300


class Query(NamedTuple):
    """Where the searches start, what they look for, and how far they go."""

    origin: Ints  # (searches,) the node at which each starts
    radius: Floats  # (searches,) each finds only what is nearer than this
    range_: Floats  # (nodes,) a search passes a node only at less than this distance
    is_goal: Flags  # (nodes,)
    most: int  # the goals after which a search stops


@kernel
def _search_nodes(
    graph: Adjacency, query: Query, frontier: Frontier, out: Arcs, span: Span
) -> tuple[int, int]:
    """Run searches while `out` has room. Return the next one, and the arcs written."""
    written = 0
    for i in range(*span):
        full = written + query.most
        if full > len(out.cost):
            return i, written
        start_at(frontier, query.origin[i])
        while frontier.tally[QUEUED] and written < full:
            u = pop(frontier)
            distance = frontier.distance[index(u)]
            if distance < min(query.range_[index(u)], query.radius[i]):
                out.tail[written] = query.origin[i]
                out.head[written] = u
                out.cost[written] = distance
                written += query.is_goal[index(u)]
                relax(graph, frontier, u, query.radius[i])
        clear(frontier)
    return span[1], written


def nearest_nodes(graph: Adjacency, query: Query, slices: Slices) -> Arcs:
    """Return the arcs from each origin to its goals, by origin and then by distance."""

    def start() -> Callable[[Arcs, Span], tuple[int, int]]:
        return partial(_search_nodes, graph, query, new_frontier(graph.size))

    return collected(start, len(query.origin), query.most, graph, slices)


class ClusterQuery(NamedTuple):
    """The same for searches from the clusters of one partition to those of another."""

    start: Ints  # (clusters + 1,) the nodes of each are origin[start[i]:start[i + 1]]
    origin: Ints  # (nodes in them,)
    radius: Floats  # (blocks, LANES) by cluster, and finite
    goal: Ints  # (nodes,) each one's cluster in the other partition, or -1
    goals: int


@helper
def _search_block(
    graph: Adjacency,
    query: ClusterQuery,
    frontier: Frontier,
    distance: Floats,
    block: int,
) -> None:
    """Find the distances from a block of clusters, by a label-correcting search.

    A node is queued again whenever one of its distances falls. Its key is their mean,
    divided by the lanes that have reached it. So the lanes catch up with each other and
    then go on together, and most nodes are scanned once.
    """
    for i in range(block * LANES, min((block + 1) * LANES, len(query.start) - 1)):
        for j in row_of(query.start, i):
            distance[query.origin[j], i % LANES] = 0
            start_at(frontier, query.origin[j])
    radius = load(query.radius, block)

    while frontier.tally[QUEUED]:
        u = pop(frontier)
        frontier.distance[u] = FAR

        own = load(distance, u)
        for a in row_of(graph.start, u):
            v = graph.other[a]
            new, old = own + graph.cost[a], load(distance, v)
            if largest(minimum(old, radius) - new) > 0:
                new = minimum(minimum(old, new), radius)
                store(distance, v, new)
                reached = exceeds(radius, new)
                key = total(reached * new) / total(reached) ** 2
                if key < frontier.distance[v]:
                    push(frontier, v, key, u)


@kernel
def _search_clusters(
    graph: Adjacency,
    query: ClusterQuery,
    frontier: Frontier,
    distance: Floats,
    least: Floats,
    out: Arcs,
    span: Span,
) -> tuple[int, int]:
    """Run blocks while `out` has room. Return the next one, and the arcs written."""
    written = 0
    for block in range(*span):
        if written + LANES * query.goals > len(out.cost):
            return block, written
        _search_block(graph, query, frontier, distance, block)
        for i in range(frontier.tally[TOUCHED]):
            v = frontier.touched[i]
            goal = query.goal[v]
            if goal >= 0:
                store(least, goal, minimum(load(least, goal), load(distance, v)))
            store(distance, v, np.inf)
        for i in range(frontier.tally[TOUCHED]):
            goal = query.goal[frontier.touched[i]]
            for lane in range(LANES if goal >= 0 else 0):
                if least[goal, lane] < query.radius[block, lane]:
                    out.tail[written] = block * LANES + lane
                    out.head[written] = goal
                    out.cost[written] = least[goal, lane]
                    written += 1
                least[goal, lane] = np.inf
        clear(frontier)
    return span[1], written


def cluster_distances(graph: Adjacency, query: ClusterQuery, slices: Slices) -> Arcs:
    """Return the least distance from each cluster to each goal within its radius."""

    def start() -> Callable[[Arcs, Span], tuple[int, int]]:
        distance, least = blocks(graph.size), blocks(query.goals)
        distance[:] = least[:] = np.inf
        return partial(
            _search_clusters, graph, query, new_frontier(graph.size), distance, least
        )

    return collected(start, len(query.radius), LANES * query.goals, graph, slices)


def collected(
    start: Callable[[], Callable[[Arcs, Span], tuple[int, int]]],
    count: int,
    most: int,
    graph: Adjacency,
    slices: Slices,
) -> Arcs:
    """Run searches on all threads, and join their arcs, of which each has `most`.

    `start` gives a thread its kernel, with arrays of its own to work in.
    """
    size = max(most, min(BUFFER_ARCS, most * count))

    def search(spans: Iterable[Span]) -> list[Arcs]:
        run = start()
        out = Arcs(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))
        parts = [NO_ARCS]
        for begin, end in spans:
            while begin < end:
                begin, used = run(out, (begin, end))
                parts.append(Arcs(*(column[:used].copy() for column in out)))
        return parts

    return join(*chain(*in_halves(search, count, graph.searches_at_once, slices)))
