"""The layered graph of cells, into which each tree maps at no greater cost.

An arc costs the least distance between its two cells. Links beyond a cell's reach are
not listed: one arc from the root, which costs the reach, *stands in* for them.
"""

from itertools import pairwise

import numpy as np

from nx_khop.algorithms.cells.levels import Level
from nx_khop.algorithms.layered.graph import LayeredGraph, layered
from nx_khop.arrays.adjacency import Arcs, group, join
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.partition import OUTSIDE
from nx_khop.arrays.paths import Query, nearest_cells, spread
from nx_khop.model.budget import Budget
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.radii import MARGIN

# Searches from which the size of a whole level is estimated.
SAMPLE = 30

# Searches run backwards from the heads, unless the tails are so many times fewer.
FEWER_TAILS = 1.5

# Reaches shrink by this factor until a graph fits, at most so many times.
SHRINKAGE = 0.85
MOST_SHRINKS = 16

# Only the levels with this share of the arcs of the fullest one shrink.
FULL = 0.5


def first_nodes(levels: list[Level]) -> Ints:
    """The node of each level's first cell, and then the number of nodes."""
    return np.cumsum([1, *(level.cells.number for level in levels)])


def _near_cells(
    instance: Instance, above: Level, level: Level, stride: int, budget: Budget
) -> Arcs:
    """The arcs within reach, from one search in so many."""
    links = instance.links
    forwards = FEWER_TAILS * above.cells.number < level.cells.number
    if forwards:
        # A search goes on from a vertex only while some head could be in reach of it.
        reach = level.cells.spread_out(MARGIN * level.reach, -np.inf)
        range_ = -spread(links.incoming, -reach).distance
        radius = np.full(above.cells.number, level.reach.max())
        graph, origin, goal = links.outgoing, above.cells, level.cells
    else:
        range_ = np.full(instance.size, np.inf)
        radius = level.reach.copy()
        graph, origin, goal = links.incoming, level.cells, above.cells
    radius[np.arange(len(radius)) % stride != stride // 2] = 0
    members = np.flatnonzero(origin.cell != OUTSIDE).astype(np.int32)
    start, order = group(origin.cell[members], origin.number)
    query = Query(start, members[order], radius, range_, goal.cell, goal.number)
    arcs = nearest_cells(graph, query, budget.slices)
    budget.check()
    if forwards:
        return arcs.select(arcs.cost < level.reach.take(arcs.head))
    return arcs.reverse()


def estimated_arcs(instance: Instance, levels: list[Level], budget: Budget) -> Ints:
    """The arcs into each level."""
    arcs = np.diff(first_nodes(levels))
    for i, (above, level) in enumerate(pairwise(levels), 1):
        if fewer := min(above.cells.number, level.cells.number):
            stride = max(1, fewer // SAMPLE)
            found = _near_cells(instance, above, level, stride, budget)
            arcs[i] += stride * len(found.cost)
    return arcs


def _all_pairs(levels: list[Level]) -> int:
    counts = np.diff(first_nodes(levels))
    return int(counts.sum() + counts[:-1] @ counts[1:])


def has_at_most(
    instance: Instance, levels: list[Level], arcs: float, budget: Budget
) -> bool:
    if _all_pairs(levels) <= arcs:
        return True
    return bool(estimated_arcs(instance, levels, budget).sum() <= arcs)


def fitted(
    instance: Instance, levels: list[Level], most_arcs: float, budget: Budget
) -> list[Level] | None:
    """The levels with so few arcs, if shorter reaches in the fullest can do that."""
    if _all_pairs(levels) <= most_arcs:
        return levels
    for _ in range(MOST_SHRINKS):
        arcs = estimated_arcs(instance, levels, budget)
        if arcs.sum() <= most_arcs:
            return levels
        levels = [
            level._replace(reach=SHRINKAGE * level.reach) if full else level
            for level, full in zip(
                levels, np.r_[False, arcs[1:] >= FULL * arcs[1:].max()]
            )
        ]
    return None


def _arcs_into(instance: Instance, levels: list[Level], i: int, budget: Budget) -> Arcs:
    """The arcs of the links into a level, between the numbers of their cells."""
    above, level = levels[i - 1 : i + 1]
    if not (above.cells.number and level.cells.number):
        return Arcs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    arcs = _near_cells(instance, above, level, 1, budget)
    budget.check()
    # No vertex is its own parent, and a terminal has an arc from its own cells anyway.
    own = np.where(
        level.cells.sizes == 1, above.cells.cell[level.cells.centre], OUTSIDE
    )
    if level is not levels[-1]:
        own[above.cells.sizes[own] > 1] = OUTSIDE
    return arcs.select(own.take(arcs.head) != arcs.tail)


def cell_graph(instance: Instance, levels: list[Level], budget: Budget) -> LayeredGraph:
    """Its nodes are the root, and then the cells of each level in their order."""
    first = first_nodes(levels).tolist()
    top = levels[0].cells.least(instance.links.from_root)
    from_root = [Arcs(np.zeros(len(top), np.int32), 1 + np.arange(len(top)), top)]
    parts = []
    for i, (above, level) in enumerate(pairwise(levels), 1):
        short = np.flatnonzero(level.reach < level.limit)
        from_root.append(
            Arcs(np.zeros_like(short), first[i] + short, level.reach[short])
        )
        tail, head, cost = _arcs_into(instance, levels, i, budget)
        # A terminal may be the vertex by which a tree enters a cell.
        cell = above.cells.cell[instance.terminals]
        inside = np.flatnonzero(np.append(above.cells.sizes, 0)[cell] > 1)
        arcs = join(
            Arcs(tail, first[i] + head, cost),
            Arcs(cell[inside], first[-2] + inside, np.zeros(len(inside))),
        )
        budget.check()
        arcs = arcs.select(group(arcs.tail, above.cells.number)[1])
        parts.append(arcs._replace(tail=first[i - 1] + arcs.tail))
        budget.check()

    site = np.concatenate([[ROOT], *(level.cells.centre for level in levels)])
    sizes = np.concatenate([[1], *(level.cells.sizes for level in levels)])
    depth = np.repeat(np.arange(len(first)), np.diff([0, *first]))
    vertex = np.where(sizes == 1, site, instance.size + np.arange(len(site)))
    graph = layered(instance, join(*from_root, *parts), vertex, depth, site)
    stand_ins = any(len(arcs.cost) for arcs in from_root[1:])
    return graph._replace(exact=bool(sizes.max() == 1) and not stand_ins)
