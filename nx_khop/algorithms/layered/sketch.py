"""A small stand-in for the layered graph of a large closure, whose bounds still hold.

It departs from the exact graph in two ways, and each only makes trees cheaper:

- Where hubs are few, a node is a *cell* of vertices, and an arc costs the least
  distance between two cells.
- A node keeps only its nearest arcs. One arc from the root, as cheap as the nearest
  of the others, stands for them all.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.graph import LayeredGraph, layered
from nx_khop.algorithms.local_search.sampling import hub_counts
from nx_khop.arrays.adjacency import Arcs, group, join
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.paths import Query, nearest_cells, shortest_paths, spread
from nx_khop.model.budget import Budget
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record
from nx_khop.structure.nets import nearest_net_points

# A node's arcs span the territory of so many hubs, at most and at least, plus a few
# arcs more. Fewer make the graph smaller, and the root's stand-in arc too cheap.
TERRITORIES = 6.0, 1.25
SPARE_ARCS = 20

# With this share of the vertices as cells, single vertices are worth their cost.
NEARLY_ALL = 0.6

# Cells for each hub below which a sketch bounds no better than the plain problem.
LEAST_DETAIL = 8

# Nodes that the searches may visit for each arc allowed: detail against time.
VISITS_PER_ARC = 8

# The weight of a radius against a distance in a stand-in's cost. More suits graphs of
# even density, less those where dense and sparse regions meet.
RADIUS_WEIGHT = 9

# Attempts at the radius that gives a planned number of cells.
CALIBRATIONS = 4


class Plan(NamedTuple):
    cells: Ints  # (k,) the number of nodes at each depth from 1
    share: Floats  # (k - 1,) of the arcs between two depths, the share that is kept

    @property
    def size(self) -> float:
        return float(self.cells[:-1] * self.cells[1:] @ self.share)

    def visits(self, size: int) -> float:
        """The nodes that the searches for the arcs visit, in a graph of this size."""
        return float(np.minimum(self.cells[:-1], self.cells[1:]) @ self.share) * size


class _Level(NamedTuple):
    cell: Ints  # (vertices,) each vertex's cell, or -1
    site: Ints  # (cells,) one vertex of each cell
    single: bool  # whether each cell is one vertex


def plan_sketch(instance: Instance, most_arcs: float) -> Plan | None:
    """The finest plan within a number of arcs.

    Each link into or out of a cell gains up to the cell's radius. So cells come only
    after the arcs are cut back, and never at the last level of hubs, which has most.
    """
    hubs = 1 + hub_counts(len(instance.terminals), instance.k)
    everyone = instance.size - 1
    choices = [(everyone, reach) for reach in np.geomspace(*TERRITORIES, 8)]
    choices += [
        (detail, TERRITORIES[1]) for detail in np.geomspace(everyone, LEAST_DETAIL, 100)
    ]
    for detail, territories in choices:
        cells = (detail * hubs).astype(np.int64)
        cells[cells > NEARLY_ALL * everyone] = cells[-1] = everyone
        share = np.minimum(territories / hubs + SPARE_ARCS / cells, 1)
        plan = Plan(np.append(cells, len(instance.terminals)), share)
        if (
            plan.size <= most_arcs
            and plan.visits(instance.size) <= VISITS_PER_ARC * most_arcs
        ):
            return plan
    return None


def _singles(instance: Instance, sites: Ints) -> _Level:
    number = np.full(instance.size, -1, np.int32)
    number[sites] = np.arange(len(sites))
    return _Level(number, sites, True)


def _cells(record: Record, count: int) -> _Level:
    """About so many cells. A net keeps all small, as the LP would pick the largest."""
    instance = record.instance
    graph = record.instance.links.outgoing
    if count == instance.size - 1:
        return _singles(instance, np.arange(1, instance.size))
    order = record.rng.permutation(instance.size)
    distance = shortest_paths(graph, np.append(order[:count], ROOT)).distance
    delta = 2 * float(distance.mean())
    for _ in range(CALIBRATIONS):
        nearest = nearest_net_points(graph, order, delta, record.budget)
        sites, cell = np.unique(nearest[1:], return_inverse=True)
        if abs(len(sites) / count - 1) < 0.1:
            break
        delta *= (len(sites) / count) ** 0.5
    return _Level(np.append(-1, cell).astype(np.int32), sites, False)


def _least_in_cells(level: _Level, values: Floats) -> Floats:
    members = np.flatnonzero(level.cell >= 0)
    least = np.full(len(level.site), np.inf)
    np.minimum.at(least, level.cell[members], values[members])
    return least


def _search(level: _Level, goal: _Level, radius: Floats, share: float) -> Query:
    members = np.flatnonzero(level.cell >= 0).astype(np.int32)
    start, order = group(level.cell[members], len(level.site))
    return Query(
        start, members[order], radius, goal.cell, math.ceil(share * len(goal.site))
    )


def _arcs_between(
    instance: Instance, above: _Level, level: _Level, share: float, budget: Budget
) -> tuple[Arcs, Arcs]:
    """The arcs from cell to cell, and the stand-ins, whose tails are 0.

    Searches start from whichever level has fewer cells.
    """
    links = instance.links
    useful = -_least_in_cells(level, -links.from_root)
    if len(level.site) <= len(above.site):
        query = _search(level, above, useful.copy(), share)
        arcs = nearest_cells(links.incoming, query, budget.slices).reverse()
        omitted = query.radius
    else:
        query = _search(above, level, np.full(len(above.site), np.inf), share)
        arcs = nearest_cells(links.outgoing, query, budget.slices)
        # An omitted arc is as long as its tail's radius and as the distance from its
        # tail, and so as any mean of the two. One search finds the least such mean.
        radius = np.append(query.radius, np.inf)[above.cell]
        mean = spread(links.outgoing, RADIUS_WEIGHT * radius).distance / (
            RADIUS_WEIGHT + 1
        )
        omitted = _least_in_cells(level, mean)
    if above.single and level.single:
        arcs = arcs.select(above.site[arcs.tail] != level.site[arcs.head])
    cut_short = np.flatnonzero(omitted < useful)
    return arcs, Arcs(np.zeros_like(cut_short), cut_short, omitted[cut_short])


def sketch(record: Record, plan: Plan) -> LayeredGraph:
    instance = record.instance
    terminals = record.instance.terminals
    levels = [_cells(record, count) for count in plan.cells[:-1].tolist()]
    levels.append(_singles(instance, terminals))
    counts = [1, *(len(level.site) for level in levels)]
    first = np.cumsum(counts)

    top = _least_in_cells(levels[0], instance.links.from_root)
    parts = [Arcs(np.zeros(len(top)), 1 + np.arange(len(top)), top)]
    for i, (above, level) in enumerate(pairwise(levels)):
        arcs, far = _arcs_between(instance, above, level, plan.share[i], record.budget)
        parts.append(Arcs(arcs.tail + first[i], arcs.head + first[i + 1], arcs.cost))
        parts.append(far._replace(head=far.head + first[i + 1]))
        if not above.single:  # a terminal that is the cell's hub needs no link
            own = first[-2] + np.arange(len(terminals))
            parts.append(
                Arcs(first[i] + above.cell[terminals], own, np.zeros(len(own)))
            )
    arcs = join(*parts)
    arcs = arcs.select(group(arcs.tail, first[-1])[1])

    site = np.concatenate([[ROOT], *(level.site for level in levels)])
    depth = np.repeat(np.arange(len(levels) + 1), counts)
    single = np.array([True, *(level.single for level in levels)])[depth]
    vertex = np.where(single, site, instance.size + np.arange(len(site)))
    return layered(instance, arcs, vertex, depth, site)
