"""The bound of a minimum spanning tree, where each link at a node pays a multiplier.

For any multipliers m >= 0, a tree within the limits costs at least its cost with
m[u] + m[v] added to each edge, less the sum of m x limit. So it costs at least that
of the cheapest tree at those prices.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, group, join
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.run.resources import Resources

# The price of an edge that each tree of a branch has: less than any other.
FORCED = -1.0

# The share of the last direction that a step keeps, against zigzags.
MOMENTUM = 0.7

# What is left of the steps after some that gained nothing.
SHRINK = 0.7


class Edges(NamedTuple):
    graph: Adjacency  # each edge in both directions
    edge: Ints  # (arcs,) its number
    is_forced: Flags  # (edges,)
    most: Floats  # (nodes,) links


def edges_of(edges: Arcs, is_forced: Flags, most: Floats) -> Edges:
    both = join(edges, edges.reverse())
    start, order = group(both.tail, len(most))
    graph = Adjacency(start, both.head[order], both.cost[order])
    return Edges(graph, order % len(is_forced), is_forced, most)


class _State(NamedTuple):
    multipliers: Floats  # (nodes,)
    best: Floats  # (nodes,) those of the best bound
    direction: Floats  # (nodes,)
    degree: Floats  # (nodes,) in the last tree
    taken: Ints  # (nodes,) the edge to each node's parent in that
    uses: Floats  # (edges,) by the trees so far, of which later ones count more
    tally: Floats  # (4,) as named below


BOUND, SIZE, IDLE, WEIGHT = range(4)


@helper
def _span(edges: Edges, ascent: _State, frontier: Frontier) -> float:
    """Find the cheapest tree, and return its bound; infinite if there is none."""
    graph, multipliers, degree = edges.graph, ascent.multipliers, ascent.degree
    clear(frontier)
    for v in range(len(degree)):
        degree[v] = 0
    push(frontier, int32(0), 0.0, int32(0))
    price = 0.0
    credit = 0.0
    joined = 0
    while frontier.tally[QUEUED]:
        u = pop(frontier)
        frontier.distance[u] = -np.inf
        if joined:
            a = ascent.taken[u]
            above = frontier.via[u]
            price += graph.cost[a] + multipliers[u] + multipliers[above]
            degree[u] += 1
            degree[above] += 1
            ascent.taken[u] = edges.edge[a]
        joined += 1
        credit += multipliers[u] * edges.most[u]
        for a in range(graph.start[u], graph.start[u + 1]):
            v = graph.other[a]
            key = graph.cost[a] + multipliers[u] + multipliers[v]
            key = FORCED if edges.is_forced[edges.edge[a]] else key
            if key < frontier.distance[v]:
                ascent.taken[v] = a
                push(frontier, v, key, u)
    if joined < len(degree):
        return np.inf
    return price * (1 - ROUNDING) - credit * (1 + ROUNDING)


@kernel
def _ascend(
    edges: Edges,
    ascent: _State,
    frontier: Frontier,
    steps: int,
    patience: int,
    target: float,
) -> None:
    """Subgradient steps towards a target, which shrink when they gain nothing."""
    multipliers, direction, tally = ascent.multipliers, ascent.direction, ascent.tally
    for _ in range(steps):
        bound = _span(edges, ascent, frontier)
        tally[IDLE] += 1
        if bound > tally[BOUND]:
            tally[BOUND], tally[IDLE] = bound, 0
            for v in range(len(multipliers)):
                ascent.best[v] = multipliers[v]
        if bound >= target:
            return
        if tally[IDLE] >= patience:
            tally[SIZE] *= SHRINK
            tally[IDLE] = 0
        tally[WEIGHT] += 1
        norm = 0.0
        for v in range(len(multipliers)):
            ascent.uses[ascent.taken[v]] += tally[WEIGHT] * (v > 0)
            excess = ascent.degree[v] - edges.most[v]
            if excess < 0 and multipliers[v] == 0:
                excess = direction[v] = 0.0
            direction[v] = (1 - MOMENTUM) * excess + MOMENTUM * direction[v]
            norm += excess * excess
        if norm == 0:
            tally[SIZE] = 0
            return
        step = tally[SIZE] * (target - bound) / norm
        for v in range(len(multipliers)):
            multipliers[v] = max(multipliers[v] + step * direction[v], 0.0)


class Ascent:
    """Its best bound holds on for fewer edges, or more that are forced."""

    def __init__(self, multipliers: Floats, size: float, patience: int) -> None:
        self.best = multipliers.copy()
        self._multipliers = multipliers.copy()
        self._direction = np.zeros(len(multipliers))
        self._tally = np.array([-np.inf, size, 0, 0])
        self._patience = patience

    @property
    def bound(self) -> float:
        """That of the best multipliers, or less."""
        return float(self._tally[BOUND])

    @property
    def size(self) -> float:
        """Of a step, as a share of one that would reach the target."""
        return float(self._tally[SIZE])

    def run(
        self, edges: Edges, steps: int, target: float, resources: Resources
    ) -> Floats:
        """Return how much the trees on the way have used each edge."""
        nodes = len(self.best)
        state = _State(
            self._multipliers,
            self.best,
            self._direction,
            np.zeros(nodes),
            np.zeros(nodes, np.int64),
            np.zeros(len(edges.is_forced)),
            self._tally,
        )
        self._tally[WEIGHT] = 0
        frontier = new_frontier(nodes)
        for begin, end in resources.slices(steps, 10**6 // len(edges.edge)):
            if self.size and self.bound < target:
                _ascend(edges, state, frontier, end - begin, self._patience, target)
        return state.uses
