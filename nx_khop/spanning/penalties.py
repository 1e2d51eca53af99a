"""The Lagrangian bound for a degree-constrained spanning tree.

For any multipliers m >= 0, a tree within the limits costs at least its cost with m[u] +
m[v] added to each edge, less the sum of m x limit. So it costs at least as much as a
minimum spanning tree at those prices, less that sum. Subgradient steps look for good
multipliers.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, numbered_rows
from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.arrays.paths import spanning_places
from nx_khop.model.cost_unit import DOWN, UP
from nx_khop.run.resources import Resources

# The price of an edge that each tree of a branch has: less than any other.
FORCED = -1.0

# The share of the last direction that a step keeps, against zigzags.
MOMENTUM = 0.7

# What is left of the steps after some that gained nothing.
SHRINK = 0.7


def prices(edges: Arcs, is_forced: Flags, multipliers: Floats) -> Floats:
    """Return each edge's cost with the multipliers of its ends, unless it is forced."""
    tail, head, cost = edges
    return np.where(is_forced, FORCED, cost + multipliers[tail] + multipliers[head])


class Ascent:
    """The subgradient method. Its bound still holds if edges go or are forced."""

    def __init__(
        self, most: Floats, multipliers: Floats, size: float, patience: int
    ) -> None:
        self._most = most  # links at each node
        self.best = self._multipliers = multipliers
        self.bound = -np.inf  # that of the best multipliers, or less
        self.size = size  # of a step, as a share of one that would reach the target
        self._direction = np.zeros(len(multipliers))
        self._patience = patience
        self._idle = 0

    def run(
        self,
        edges: Arcs,
        is_forced: Flags,
        steps: int,
        target: float,
        resources: Resources,
    ) -> Floats:
        """Take some steps, and return how much their trees used each edge."""
        graph, edge = numbered_rows(edges.both_ways(), len(self._most))
        edge %= edges.number
        uses = np.zeros(edges.number)
        for step in range(steps):
            resources.check()
            multipliers = self._multipliers
            price = prices(edges, is_forced, multipliers)
            taken = edge[spanning_places(graph._replace(cost=price[edge]))]
            if len(taken) < graph.size - 1:
                self.bound = np.inf
                break
            uses[taken] += step + 1
            tail, head, cost = edges.select(taken)
            degree = np.bincount(np.concatenate((tail, head)))
            bound = (
                cost.sum() + multipliers @ degree
            ) * DOWN - multipliers @ self._most * UP
            self._idle += 1
            if bound > self.bound:
                self.bound, self.best, self._idle = float(bound), multipliers, 0
            elif self._idle % self._patience == 0:
                self.size *= SHRINK

            excess = degree - self._most
            is_free = (excess >= 0) | (multipliers > 0)
            excess *= is_free
            if bound >= target or not (norm := excess @ excess):
                self.size *= bound >= target
                break
            direction = (1 - MOMENTUM) * excess + MOMENTUM * self._direction * is_free
            moved = multipliers + self.size * (target - bound) / norm * direction
            self._multipliers, self._direction = np.maximum(moved, 0), direction
        return uses
