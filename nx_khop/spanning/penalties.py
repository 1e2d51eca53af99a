"""The Lagrangian bound for a degree-constrained spanning tree.

For any multipliers m >= 0, a tree within the limits costs at least its cost with m[u] +
m[v] added to each edge, less the sum of m x limit. So it costs at least as much as a
minimum spanning tree at those prices, less that sum. Subgradient steps look for good
multipliers.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, group, join
from nx_khop.arrays.compiled import Flags, Floats, Ints, int32, kernel
from nx_khop.arrays.frontier import (
    QUEUED,
    TOUCHED,
    Frontier,
    clear,
    new_frontier,
    pop,
    push,
)
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.run.resources import Resources

# The price of an edge that each tree of a branch has: less than any other.
FORCED = -1.0

# The share of the last direction that a step keeps, against zigzags.
MOMENTUM = 0.7

# What is left of the steps after some that gained nothing.
SHRINK = 0.7


class Edges(NamedTuple):
    """The edges of one branch, and the degree limits."""

    graph: Adjacency  # each edge in both directions
    edge: Ints  # (arcs,) its number
    is_forced: Flags  # (edges,)
    most: Floats  # (nodes,) links


def edges_of(edges: Arcs, is_forced: Flags, most: Floats) -> Edges:
    both = join(edges, edges.reverse())
    start, order = group(both.tail, len(most))
    graph = Adjacency(start, both.head[order], both.cost[order])
    return Edges(graph, order % len(is_forced), is_forced, most)


@kernel
def _span(edges: Edges, multipliers: Floats, frontier: Frontier) -> None:
    """Find the cheapest tree by Prim's algorithm, and note each node's arc."""
    start, other, cost = edges.graph
    clear(frontier)
    push(frontier, int32(0), 0.0, int32(0))
    while frontier.tally[QUEUED]:
        u = pop(frontier)
        frontier.distance[u] = -np.inf
        for a in range(start[u], start[u + 1]):
            key = cost[a] + multipliers[u] + multipliers[other[a]]
            key = FORCED if edges.is_forced[edges.edge[a]] else key
            if key < frontier.distance[other[a]]:
                push(frontier, other[a], key, int32(a))


class Ascent:
    """The subgradient method. Its bound still holds if edges go or are forced."""

    def __init__(self, multipliers: Floats, size: float, patience: int) -> None:
        self.best = self._multipliers = multipliers
        self.bound = -np.inf  # that of the best multipliers, or less
        self.size = size  # of a step, as a share of one that would reach the target
        self._direction = np.zeros(len(multipliers))
        self._patience = patience
        self._idle = 0

    def run(
        self, edges: Edges, steps: int, target: float, resources: Resources
    ) -> Floats:
        """Take some steps, and return how much their trees used each edge."""
        tail, head, cost = edges.graph.arcs()
        uses = np.zeros(len(edges.is_forced))
        frontier = new_frontier(len(self.best))
        for step in range(steps):
            resources.check()
            multipliers = self._multipliers
            _span(edges, multipliers, frontier)
            if frontier.tally[TOUCHED] < len(multipliers):
                self.bound = np.inf
                break
            taken = frontier.via[1:]
            uses[edges.edge[taken]] += step + 1
            degree = np.bincount(np.concatenate((tail[taken], head[taken])))
            price = cost[taken].sum() + multipliers @ degree
            bound = price * (1 - ROUNDING) - multipliers @ edges.most * (1 + ROUNDING)
            self._idle += 1
            if bound > self.bound:
                self.bound, self.best, self._idle = float(bound), multipliers, 0
            elif self._idle % self._patience == 0:
                self.size *= SHRINK

            excess = degree - edges.most
            is_free = (excess >= 0) | (multipliers > 0)
            excess *= is_free
            if bound >= target or not (norm := excess @ excess):
                self.size *= bound >= target
                break
            direction = (1 - MOMENTUM) * excess + MOMENTUM * self._direction * is_free
            moved = multipliers + self.size * (target - bound) / norm * direction
            self._multipliers, self._direction = np.maximum(moved, 0), direction
        return uses
