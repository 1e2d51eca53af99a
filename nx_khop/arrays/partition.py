"""Cells of nodes that lie close together, and their halves."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import shortest_paths

OUTSIDE = -1

# The least share of a cell that a half gets. A cut in the middle makes rounder halves,
# but where all nodes are about equally far apart it would take them off one by one.
LEAST_SHARE = 0.25


class Partition(NamedTuple):
    cell: Ints  # (nodes,) each node's cell, or OUTSIDE
    second: Flags  # (nodes,) whether it is in the second half of its cell
    centre: Ints  # (cells,) a node in the middle
    width: Floats  # (cells,) about the greatest distance inside

    @property
    def number(self) -> int:
        """How many cells there are."""
        return len(self.centre)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.cell + 1, minlength=self.number + 1)[1:]

    def spread_out(self, values: Floats, outside: float) -> Floats:
        """A value for each cell, as one for each node."""
        return np.append(values, outside)[self.cell]

    def least(self, values: Floats) -> Floats:
        """The least of the nodes' values in each cell."""
        least = np.full(self.number + 1, np.inf)
        np.minimum.at(least, self.cell, values)
        return least[:-1]

    def greatest(self, values: Floats) -> Floats:
        return -self.least(-values)

    def keep(self, which: Flags) -> "Partition":
        new = np.where(which, np.cumsum(which) - 1, OUTSIDE)
        cell = np.append(new, OUTSIDE).astype(np.int32)[self.cell]
        return Partition(cell, self.second, self.centre[which], self.width[which])


def singletons(nodes: Ints, size: int) -> Partition:
    cell = np.full(size, OUTSIDE, np.int32)
    cell[nodes] = np.arange(len(nodes))
    return Partition(cell, np.zeros(size, np.bool_), nodes, np.zeros(len(nodes)))


def one_cell(edges: Arcs, members: Flags, width: float) -> Partition:
    """The edges are sorted by cost and stand in both directions. No cell is wider."""
    cell = np.where(members, np.int32(0), np.int32(OUTSIDE))
    whole = Partition(cell, ~members, np.zeros(1, np.int64), np.array([width]))
    return _measured(edges, whole, np.ones(1, np.bool_))


def halve(edges: Arcs, cells: Partition, which: Flags) -> tuple[Partition, Ints]:
    """Cut some cells in two. Also return the old number of each new cell."""
    which = which & (cells.sizes > 1)
    parent = np.repeat(np.arange(cells.number), 1 + which)
    first = np.append(np.cumsum(1 + which) - 1 - which, OUTSIDE)
    cell = first[cells.cell] + (cells.second & np.append(which, False)[cells.cell])
    halves = Partition(
        cell.astype(np.int32), cells.second, cells.centre[parent], cells.width[parent]
    )
    return _measured(edges, halves, which[parent]), parent


def _measured(edges: Arcs, cells: Partition, which: Flags) -> Partition:
    """Find two poles far apart in some cells; they give width, centre and halves."""
    chosen = np.append(which, False)[cells.cell]
    nodes = np.flatnonzero(chosen)
    inside = chosen[edges.tail] & (cells.cell[edges.tail] == cells.cell[edges.head])
    graph = rows(edges.select(inside), len(chosen))
    cell = (np.cumsum(which) - 1)[cells.cell[nodes]]
    old_width = cells.width[which]

    def at_greatest(values: Floats) -> Ints:
        greatest = np.full(len(old_width), -np.inf)
        np.maximum.at(greatest, cell, values)
        best = np.flatnonzero(values == greatest[cell])
        position = np.empty(len(greatest), np.int64)
        position[cell[best]] = best
        return position

    distances = [np.zeros(len(nodes))]
    for _ in range(3):  # from anywhere, and from each pole
        found = shortest_paths(graph, nodes[at_greatest(distances[-1])]).distance
        # Paths stay inside, so a cell that has fallen apart has infinite ones.
        distances.append(np.minimum(found[nodes], old_width[cell]))
    one, other = distances[-2:]
    measured = Partition._make(array.copy() for array in cells)
    measured.second[nodes] = _second_halves(cell, one - other)
    measured.centre[which] = nodes[at_greatest(-np.max(distances, axis=0))]
    measured.width[which] = other[at_greatest(other)]
    return measured


def _second_halves(cell: Ints, lean: Floats) -> Flags:
    """The nodes with a positive lean, as far as each half keeps its least share."""
    size = np.bincount(cell)
    least = np.ceil(LEAST_SHARE * size)
    cut = np.clip(np.bincount(cell, lean <= 0), least, size - least)
    rank = np.empty(len(cell), np.int64)
    rank[np.lexsort((lean, cell))] = np.arange(len(cell))
    return rank >= (np.cumsum(size) - size + cut)[cell]
