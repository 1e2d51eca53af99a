"""A small stand-in for the layered graph of a large closure, whose bounds still hold.

It departs from the exact graph in two ways, and each only makes trees cheaper:

- Where hubs are few, a node is a *cell* of vertices, and an arc costs the least
  distance between two cells.
- A node keeps only its nearest arcs. One arc from the root, as cheap as the nearest
  of the others, stands for them all.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.graph import LayeredGraph, layered
from nx_khop.model.adjacency import Arcs, group, join
from nx_khop.model.budget import Budget
from nx_khop.model.compiled import Ints
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.paths import Query, nearest_cells, shortest_paths
from nx_khop.model.record import Record

# A node's arcs span the territory of about this many hubs, plus a few arcs more.
# Fewer make the graph smaller, and the root's stand-in arc too cheap.
TERRITORIES = 2.0
SPARE_ARCS = 10


class Plan(NamedTuple):
    cells: Ints  # (k,) the number of nodes at each depth from 1
    arcs: Ints  # (k,) the arcs into each of them

    @property
    def size(self) -> int:
        return int(self.cells @ self.arcs)


class _Level(NamedTuple):
    cell: Ints  # (vertices,) each vertex's cell, or -1
    site: Ints  # (cells,) one vertex of each cell
    single: bool  # whether each cell is one vertex


def plan_sketch(record: Record, most_arcs: float) -> Plan | None:
    """The finest plan within a number of arcs, from the best tree's count of hubs."""
    instance, tree = record.instance, record.tree
    hubs = np.unique(tree.parent[tree.depth > 0])
    above = np.cumsum(np.bincount(tree.depth[hubs], minlength=instance.k))[
        1 : instance.k
    ]
    for detail in np.geomspace(instance.size, 8, 60):
        cells = np.minimum(detail * above, instance.size - 1).astype(np.int64)
        arcs = np.minimum(TERRITORIES * cells // above + SPARE_ARCS, cells).astype(
            np.int64
        )
        plan = Plan(np.append(cells, len(instance.terminals)), np.append(1, arcs))
        if plan.size <= most_arcs:
            return plan
    return None


def _level(instance: Instance, sites: Ints, single: bool) -> _Level:
    number = np.full(instance.size, -1, np.int32)
    number[sites] = np.arange(len(sites))
    if single:
        return _Level(number, sites, True)
    source = shortest_paths(instance.links.outgoing, sites).source
    cell = np.where(source < 0, np.int32(0), number[source])
    cell[sites], cell[ROOT] = number[sites], -1
    return _Level(cell, sites, False)


def _arcs_between(
    instance: Instance, above: _Level, level: _Level, most: int, budget: Budget
) -> tuple[Arcs, Arcs]:
    """The arcs from cell to cell, and the stand-ins, whose tails are 0."""
    members = np.flatnonzero(level.cell >= 0).astype(np.int32)
    start, order = group(level.cell[members], len(level.site))
    useful = np.maximum.reduceat(instance.links.from_root[members[order]], start[:-1])
    query = Query(start, members[order], useful.copy(), above.cell, most)
    arcs = nearest_cells(instance.links.incoming, query, budget).reverse()
    if above.single and level.single:
        arcs = arcs.select(above.site[arcs.tail] != level.site[arcs.head])
    cut_short = np.flatnonzero(query.radius < useful)
    return arcs, Arcs(np.zeros_like(cut_short), cut_short, query.radius[cut_short])


def sketch(record: Record, plan: Plan) -> LayeredGraph:
    instance, terminals = record.instance, record.instance.terminals
    shuffled = 1 + record.rng.permutation(instance.size - 1)
    levels = [
        _level(instance, np.sort(shuffled[:count]), count == len(shuffled))
        for count in plan.cells[:-1]
    ]
    levels.append(_level(instance, terminals, True))
    first = 1 + np.append(0, np.cumsum(plan.cells))

    top = np.full(len(levels[0].site), np.inf)
    members = np.flatnonzero(levels[0].cell >= 0)
    np.minimum.at(top, levels[0].cell[members], instance.links.from_root[members])
    parts = [Arcs(np.zeros(len(top)), 1 + np.arange(len(top)), top)]
    for i, (above, level) in enumerate(zip(levels, levels[1:])):
        arcs, far = _arcs_between(
            instance, above, level, int(plan.arcs[i + 1]), record.budget
        )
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
    depth = np.repeat(np.arange(len(levels) + 1), np.append(1, plan.cells))
    single = np.array([True, *(level.single for level in levels)])[depth]
    vertex = np.where(single, site, instance.size + np.arange(len(site)))
    return layered(instance, arcs, vertex, depth, site)
