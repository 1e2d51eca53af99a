"""Expand a layered graph by length, so that it keeps a limit on each path's length.

A node gets a copy for each of some lengths. A copy's *label* is the least length at
which a path arrives there. A longer path gets a copy of its own, or else the last one
before it, and so counts as shorter than it is. No arc leads on from a label at which
each terminal beyond it is out of reach. Each tree within the limits is therefore still
in the graph, which makes it a relaxation. With a copy for every length it is exact.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, row_of, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, new_frontier, pop, push
from nx_khop.arrays.indexing import marked, stable_order
from nx_khop.arrays.paths import shortest_paths, spread
from nx_khop.model.cost_unit import common_unit
from nx_khop.model.layered_graph import NO_LENGTHS, NOBODY, LayeredGraph
from nx_khop.model.links import ROOT

# Sums that differ by less than this share are one length, added in another order.
SAME = 1e-14

# Lengths this near, as a share of the greatest limit, are the first to share a copy.
FINEST = 1e-4

# Each length gets its own copy from the start if that takes so few arcs. The second is
# for so many arcs a node, and a limit of at most so many units.
FEW_ARCS = 10_000
MANY_ARCS = 2_000_000
DENSE = 8
SHORT = 1000

# What an arc takes while its graph is expanded, and in the search.
EXPANDED_ARC_BYTES = 200

NO_COPY = -1
OVERFLOW = -1


class Expansion(NamedTuple):
    graph: LayeredGraph
    parent: Ints  # (nodes,) the old node that each is a copy of
    origin: Ints  # (arcs,) likewise the old arc


class _Copies(NamedTuple):
    newest: Ints  # (old nodes,)
    parent: Ints  # (room,)
    label: Floats  # (room,)
    arcs: Arcs  # (room,) with the length at the head in place of a cost
    origin: Ints  # (room,)


@kernel
def _expand(
    lengths: Adjacency, latest: Floats, width: Floats, frontier: Frontier, out: _Copies
) -> tuple[int, int]:
    """Follow the arcs by rising length, and return the counts of copies and arcs."""

    tail, head, arrival = out.arcs
    nodes = 1
    arcs = 0
    opened = 0
    while opened < nodes or frontier.tally[QUEUED]:
        if opened < nodes:
            u = out.parent[opened]
            for a in row_of(lengths.start, u):
                length = out.label[opened] + lengths.cost[a]
                v = lengths.other[a]
                if length <= latest[v]:
                    if arcs == len(tail):
                        return nodes, OVERFLOW
                    tail[arcs], arrival[arcs], out.origin[arcs] = opened, length, a
                    push(frontier, int32(arcs), length, int32(arcs))
                    arcs += 1
            opened += 1
            continue
        b = pop(frontier)
        v = lengths.other[out.origin[b]]
        last = out.newest[v]
        if last == NO_COPY or (
            arrival[b] * (1 - SAME) > out.label[last] + width[out.origin[b]]
        ):
            out.newest[v], out.parent[nodes], out.label[nodes] = nodes, v, arrival[b]
            nodes += 1
        head[b] = out.newest[v]
    return nodes, arcs


def lengths_of(graph: LayeredGraph) -> Adjacency:
    """Return the arcs by their tails, in their own order, with lengths for costs."""
    return rows(graph.arcs._replace(cost=graph.length), graph.size)


def latest_arrivals(graph: LayeredGraph) -> Floats:
    """Return the greatest length at each node that still reaches a terminal in time."""
    backwards = rows(graph.arcs._replace(cost=graph.length).reverse(), graph.size)
    limit = graph.limit[graph.vertex]
    own = np.where(graph.owner == NOBODY, np.inf, -np.minimum(limit, 1e300))
    return np.minimum(-spread(backwards, own).distance, limit)


def within_limits(graph: LayeredGraph) -> Flags:
    """Return the arcs that lie on a path to some terminal within its length limit."""
    earliest = shortest_paths(lengths_of(graph), ROOT).distance
    tail, head, _ = graph.arcs
    return earliest[tail] + graph.length <= latest_arrivals(graph)[head]


def expanded(
    graph: LayeredGraph,
    width: Floats,
    most_arcs: float,
) -> Expansion | None:
    """Return the graph expanded by length, or None if that takes too many arcs.

    A path gets a new copy if it is longer than the last by more than its arc's width.
    Where no path counts as shorter than it is, the graph has no limits left to keep.
    """
    room = int(most_arcs)
    tail, head, parent = np.zeros((3, room + 1), np.int32)
    out = _Copies(
        newest=np.full(graph.size, NO_COPY, np.int32),
        parent=parent,
        label=np.zeros(room + 1),
        arcs=Arcs(tail[:room], head[:room], np.empty(room)),
        origin=np.empty(room, np.int64),
    )
    latest = latest_arrivals(graph)
    nodes, count = _expand(lengths_of(graph), latest, width, new_frontier(room), out)
    if count == OVERFLOW:
        return None
    tail, head, arrival = out.arcs.select(np.arange(count))
    is_exact = (arrival * (1 - SAME) <= out.label[head]).all()
    parent = np.r_[parent[:nodes], _kept_without_arcs(graph, parent[:nodes])]
    order = _in_order(graph, parent)
    number = np.argsort(order).astype(np.int32)
    arcs = stable_order(number[tail])
    origin, parent = out.origin[arcs], parent[order]
    links = Arcs(tail[arcs], head[arcs], graph.arcs.cost[origin]).renumbered(number)
    finer = graph.copies(parent, links)._replace(
        live=order < nodes,
        selectors=int(np.count_nonzero(parent <= graph.selectors)) - 1,
        length=graph.length[origin],
        limit=NO_LENGTHS if is_exact else graph.limit,
    )
    return Expansion(finer, parent, origin)


def _kept_without_arcs(graph: LayeredGraph, reached: Ints) -> Ints:
    """Return the terminals and penalty nodes out of reach, which must keep a copy."""
    is_left = ~marked(reached, graph.size)
    is_lost = ~np.isin(graph.owner, np.append(graph.owner[reached], NOBODY))
    is_penalty = graph.is_penalty_node(np.arange(graph.size))
    return np.flatnonzero(is_left & (is_lost | is_penalty))


def _in_order(graph: LayeredGraph, parent: Ints) -> Ints:
    """Return the order of the copies: by depth and label, the penalty nodes last."""
    rank = graph.depth[parent].astype(np.int64)
    rank[ROOT] = -1
    is_last = graph.is_penalty_node(parent)
    return stable_order(np.where(is_last, rank.max() + parent, rank))


def finest(graph: LayeredGraph, copying: Flags, most_arcs: float) -> Expansion:
    """Return the finest expansion along some arcs that has at most so many arcs."""
    most_arcs = max(most_arcs, len(copying))
    greatest = graph.limit.max(initial=0, where=graph.limit < np.inf)
    width = 0.0
    while True:
        widths = np.where(copying, width, np.inf)
        if finer := expanded(graph, widths, most_arcs):
            return finer
        width = (width < greatest and max(2 * width, FINEST * greatest)) or np.inf


def first_copies(graph: LayeredGraph, memory: float) -> LayeredGraph:
    """Return the graph with a copy for each length if those are few, else with one.

    In a dense graph with short whole lengths many copies are still quick. Its paths
    have few arcs, and its LP without copies is weak.
    """
    arcs = len(graph.length)
    most = FEW_ARCS
    if arcs >= DENSE * graph.size:
        greatest = graph.limit.max(initial=0, where=graph.limit < np.inf)
        most = MANY_ARCS if greatest <= SHORT * common_unit(graph.length) else most
    exact = expanded(graph, np.zeros(arcs), min(most, memory / EXPANDED_ARC_BYTES))
    return (exact or finest(graph, np.zeros(arcs, np.bool_), 0)).graph
