"""Rows that limit what may hang from each copy in a layered graph.

Each node has a *weight*, and each copy some *room*. Its row says that the weights of
its children sum to at most its room, times the use of its arcs in. That is far stronger
than one row for all copies of a vertex, which would let a vertex that is half at one
depth serve all its children from there.
"""

import copy

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import sum_by
from nx_khop.model.cost_unit import DOWN, UP
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.rows import Entries, Rows

# A limit that no graph reaches.
UNLIMITED = 2**30

NO_ROW = -1


class CopyRows(Rows):
    """A row for each copy, and one for each vertex that a tree enters it only once.

    Without the second kind, the LP would enter a copy twice for the room below it.
    """

    def __init__(self, graph: LayeredGraph, room: Ints, weight: Ints) -> None:
        self.room = room  # (nodes,)
        self.weight = weight  # (nodes,)
        tail, head, _ = graph.arcs
        copies = np.flatnonzero(sum_by(tail, weight[head], graph.size) > room)
        entered = np.unique(graph.vertex[copies[copies != ROOT]])
        self.own_row = np.full(graph.size, NO_ROW)  # (nodes,)
        self.own_row[copies] = np.arange(len(copies))
        once = np.full(graph.vertex_count, NO_ROW)
        once[entered] = len(copies) + np.arange(len(entered))
        self.once_row = once[graph.vertex]  # (nodes,)
        self._limits = np.r_[(copies == ROOT) * room[ROOT], np.ones(len(entered))]

    def limits(self) -> Floats:
        return self._limits

    def entries(self, graph: LayeredGraph) -> Entries:
        tail, head, _ = graph.arcs
        arcs = np.arange(len(tail))
        row = np.r_[self.own_row[tail], self.own_row[head], self.once_row[head]]
        coefficient = np.r_[self.weight[head], -self.room[head], np.ones(len(tail))]
        stands = (row != NO_ROW) & (coefficient != 0)
        return Entries(row[stands], np.tile(arcs, 3)[stands], coefficient[stands])

    def charges(self, graph: LayeredGraph, multipliers: Floats) -> Floats:
        """Return the charges, with each term rounded down, since they may cancel."""
        price = np.append(multipliers, 0)
        own = price[self.own_row]
        leaving = own * DOWN
        entering = price[self.once_row] * DOWN
        entering -= own * self.room * UP
        tail, head, _ = graph.arcs
        return leaving.take(tail) * self.weight.take(head) + entering.take(head)

    def on_copies(self, parent: Ints) -> Rows:
        """Return the rows in which the new copies of a node share its row."""
        twin = copy.copy(self)
        twin.room = self.room[parent]
        twin.weight = self.weight[parent]
        twin.own_row = self.own_row[parent]
        twin.once_row = self.once_row[parent]
        return twin
