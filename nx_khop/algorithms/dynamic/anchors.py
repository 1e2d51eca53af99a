"""The states of the programs for tree-like metrics.

Write S_i for the nodes of depth at most i, and s_i(v) for the node of S_i nearest to
v, its *anchor*: the nearer of the paper's two anchoring guarantees. A node with
s_i(v) = v pays its distance to s_{i-1}(v), and a terminal pays that to s_{k-1}(v).
"""

import math
from functools import lru_cache

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.links import ROOT
from nx_khop.model.record import ROUNDING, Record
from nx_khop.model.tree import tree_of_labels

# The bits of a distance. Sums of two stay exact in a float.
BITS = 50

# Distances that stay cached: memory against searching again.
CACHED_DISTANCES = 4_000_000


class Anchors:
    """A graph's distances in whole units, and the anchors that each node may have.

    The programs rely on ties breaking the same way from every node, and on edges
    having a length. So lengths are rounded to tiny units, and at least one: then all
    sums are exact. The bound gives up what the rounding could hide.
    """

    def __init__(self, record: Record, graph: Adjacency, known_cost: float) -> None:
        self.record = record
        self.levels = record.instance.k - 1
        # No optimal tree runs along an edge that is dearer than a whole tree.
        graph = graph._replace(cost=np.minimum(graph.cost, 2 * known_cost or 1.0))
        reach = shortest_paths(graph, ROOT).distance.max()
        self.unit = math.ldexp(1, max(math.frexp(reach)[1] - BITS, -1074))
        self.graph = graph._replace(cost=np.maximum(np.rint(graph.cost / self.unit), 1))
        self.distances = lru_cache(max(64, CACHED_DISTANCES // graph.size))(
            self._search
        )

    def _search(self, v: int) -> Floats:
        return shortest_paths(self.graph, v).distance

    def allow(self, possible: Flags) -> None:
        """Take the depths, of shape (nodes, k + 1), that an optimal tree may have."""
        terminal = self.record.instance.is_terminal
        self._members = []
        self._radius = []
        for level in range(1, self.levels + 1):
            self._members.append(np.flatnonzero(possible[:, : level + 1].any(axis=1)))
            certain = terminal & ~possible[:, level + 1 :].any(axis=1)
            certain[ROOT] = True
            self._radius.append(shortest_paths(self.graph, certain).distance)

    def candidates(self, v: int) -> list[Ints]:
        """For each level: what may be in S_i, no farther off than what must be."""
        distance = self.distances(v)
        return [
            members[distance[members] <= radius[v]]
            for members, radius in zip(self._members, self._radius)
        ]

    def settle(self, chosen: Ints, value: float) -> None:
        """Finish with the optimal anchors, of shape (nodes, k - 1), and their cost."""
        instance = self.record.instance
        label = np.where(instance.is_terminal, instance.k, instance.k + 1)
        for level in range(self.levels, 0, -1):
            label[chosen[:, level - 1] == np.arange(instance.size)] = level
        label[ROOT] = 0
        # There are under two links a terminal; each edge of a route may be a unit off.
        slack = 2 * len(instance.terminals) * instance.size
        bound = (value * (1 - ROUNDING) - slack) * self.unit
        self.record.settle(tree_of_labels(instance, label), bound)
