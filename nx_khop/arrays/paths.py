"""Shortest paths and trees on an adjacency whose rows are sorted by cost."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, join, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, index, int32, kernel
from nx_khop.arrays.frontier import (
    QUEUED,
    TOUCHED,
    Frontier,
    clear,
    new_frontier,
    pop,
    push,
)
from nx_khop.arrays.threads import Slices, Span, shared_out

# Links that one call of the search kernel may write: memory against calls.
BUFFER_LINKS = 1 << 20


class Paths(NamedTuple):
    distance: Floats  # (nodes,) infinite where out of reach
    previous: Ints  # (nodes,) the node before; a source's own index; -1 out of reach
    source: Ints  # (nodes,) where the path starts


class Query(NamedTuple):
    """Searches from sets of nodes for the nearest cells of a partition."""

    start: Ints  # (searches + 1,) search i sets out from origin[start[i]:start[i + 1]]
    origin: Ints  # (origins,)
    radius: Floats  # (searches,) only cells nearer than this; lowered if `most` is hit
    range_: Floats  # (nodes,) a search passes a node only at less than this distance
    cell: Ints  # (nodes,) each node's cell, or -1 for none
    most: int  # cells for each search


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
    """Shortest paths from every node that has a finite initial distance."""
    frontier = new_frontier(graph.size)
    source = np.full(graph.size, -1, np.int32)
    _spread(graph, frontier, initial, source)
    return Paths(frontier.distance, frontier.via, source)


def shortest_paths(graph: Adjacency, sources: Ints | int) -> Paths:
    initial = np.full(graph.size, np.inf)
    initial[sources] = 0
    return spread(graph, initial)


@kernel
def _search_ball(graph: Adjacency, frontier: Frontier, v: int, radius: float) -> None:
    clear(frontier)
    push(frontier, int32(v), 0.0, int32(v))
    while frontier.tally[QUEUED]:
        relax(graph, frontier, pop(frontier), radius)


def nodes_within(graph: Adjacency, frontier: Frontier, v: int, radius: float) -> Ints:
    """The nodes nearer to v than the radius. The frontier keeps their distances."""
    _search_ball(graph, frontier, v, radius)
    return frontier.touched[: frontier.tally[TOUCHED]].copy()


def fewest_arcs(graph: Adjacency, sources: Ints | int) -> Paths:
    return shortest_paths(graph._replace(cost=np.ones(len(graph.cost))), sources)


@kernel
def _prim(graph: Adjacency, frontier: Frontier, joined: Flags) -> None:
    push(frontier, int32(0), 0.0, int32(0))
    while frontier.tally[QUEUED]:
        u = pop(frontier)
        joined[u] = True
        for a in range(graph.start[u], graph.start[u + 1]):
            v = graph.other[a]
            if graph.cost[a] < frontier.distance[v] and not joined[v]:
                push(frontier, v, graph.cost[a], u)


def spanning_arcs(graph: Adjacency) -> Arcs:
    """A minimum spanning tree of a connected symmetric graph, away from node 0."""
    frontier = new_frontier(graph.size)
    _prim(graph, frontier, np.zeros(graph.size, np.bool_))
    heads = np.arange(1, graph.size, dtype=np.int32)
    return Arcs(frontier.via[1:], heads, frontier.distance[1:])


@kernel
def _search_cells(
    graph: Adjacency,
    frontier: Frontier,
    query: Query,
    found_by: Ints,
    out: Arcs,
    span: tuple[int, int],
) -> tuple[int, int]:
    """Run a span of searches while `out` has room; return the next and the count."""
    written = 0
    for i in range(span[0], span[1]):
        if written + query.most > len(out.cost):
            return i, written
        for j in range(query.start[i], query.start[i + 1]):
            if query.radius[i] > 0:
                push(frontier, query.origin[j], 0.0, query.origin[j])
        full = written + query.most
        while frontier.tally[QUEUED]:
            u = pop(frontier)
            distance = frontier.distance[index(u)]
            if distance >= query.range_[index(u)]:
                continue
            cell = query.cell[index(u)]
            if cell >= 0 and found_by[cell] != i:
                if written == full:
                    query.radius[i] = distance
                    break
                found_by[cell] = i
                out.tail[written] = i
                out.head[written] = cell
                out.cost[written] = distance
                written += 1
            relax(graph, frontier, u, query.radius[i])
        clear(frontier)
    return span[1], written


def nearest_cells(graph: Adjacency, query: Query, slices: Slices) -> Arcs:
    """Arcs from each search to the cells it finds, by search and then by distance.

    Every cell that is left out lies at least ``query.radius`` away, as it is on return.
    """
    size = max(query.most, min(BUFFER_LINKS, query.most * len(query.radius)))

    def search(spans: Iterable[Span]) -> list[Arcs]:
        out = Arcs(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))
        frontier = new_frontier(graph.size)
        found_by = np.full(graph.size, -1, np.int32)
        parts = [out.select(np.arange(0))]
        for begin, end in spans:
            while begin < end:
                span = begin, end
                begin, used = _search_cells(graph, frontier, query, found_by, out, span)
                parts.append(Arcs(*(column[:used].copy() for column in out)))
        return parts

    first = 10**6 // (len(graph.cost) + 1)
    return join(*chain(*shared_out(search, len(query.radius), first, slices)))


def sums_from_the_top(links: Arcs, size: int) -> tuple[Floats, Ints]:
    """In a forest, the cost of each node's path from the top of its tree, and that."""
    total = np.zeros(size)
    above = np.arange(size)
    total[links.head], above[links.head] = links.cost, links.tail
    while (above[above] != above).any():
        total += total[above]
        above = above[above]
    return total, above


def first_short_cut(
    graph: Adjacency, others: Arcs, factor: float
) -> tuple[int, int] | None:
    """Return the ends of an arc whose cost times a factor is below their distance."""
    frontier = new_frontier(graph.size)
    start, head, cost = rows(others, graph.size)
    for u in np.flatnonzero(np.diff(start)).tolist():
        row = slice(start[u], start[u + 1])
        allowed = np.nextafter(factor * cost[row], np.inf)
        _search_ball(graph, frontier, u, allowed.max())
        if (is_short := frontier.distance[head[row]] >= allowed).any():
            return u, head[row][is_short][0]
    return None
