"""The states of the treewidth program in a closure (section 5 of the paper).

A vertex's state is its anchor at each level, as `anchors` defines them. Only the nodes
within its radius are candidates, which keeps the tables far below their worst case.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints, int64, kernel
from nx_khop.arrays.frontier import new_frontier
from nx_khop.arrays.paths import nodes_within
from nx_khop.dynamic.anchors import Anchors
from nx_khop.dynamic.bags import Meter, Rows, empty_bag
from nx_khop.model.links import ROOT

# Balls that stay cached: memory against searching again.
CACHED_BALLS = 256

# Rows that stand for a table when its size is estimated.
SAMPLED_ROWS = 64

# The rank of a node outside a ball.
FAR = 2**31 - 1


class _Ball(NamedTuple):
    """A vertex itself and then its candidates, by distance and then by number."""

    node: Ints
    distance: Floats
    allowed: Flags  # (levels, ball)
    root_rank: int


class _Choice(NamedTuple):
    """What limits a new vertex's anchor at one level. It is the last of the bag."""

    level: int
    allowed: Flags  # (ball,)
    root_rank: int
    seen: Ints  # (others, ball) how each other vertex ranks its ball
    low: Ints  # (others, widest ball) by the other's anchor, the least rank that agrees
    high: Ints  # (others, widest ball) and the greatest


@kernel
def _branch(
    choice: _Choice, state: Ints, start: Ints, out: Ints, span: tuple[int, int]
) -> None:
    """Count the anchors that agree with each row. Given room, copy it for each."""
    level = choice.level
    new = len(choice.seen)
    for i in range(*span):
        low = 0
        # S_i grows with i, so no anchor ranks worse than the one before.
        high = int64(state[i, new, level - 1]) if level else choice.root_rank
        for other in range(new):
            low = max(low, choice.low[other, state[i, other, level]])
            high = min(high, choice.high[other, state[i, other, level]])
        written = start[i]
        for rank in range(low, high + 1):
            agrees = choice.allowed[rank]
            for other in range(new):
                agrees &= choice.seen[other, rank] >= state[i, other, level]
            if agrees and len(out):
                for place in range(new + 1):
                    for value in range(state.shape[2]):
                        out[written, place, value] = state[i, place, value]
                out[written, new, level] = rank
            written += agrees
        start[i + 1] = written


def _with_a_place(state: Ints) -> Ints:
    rows, size, values = state.shape
    wider = np.zeros((rows, size + 1, values), np.int32)
    wider[:, :size] = state
    return wider


class ClosureStates:
    """States that hold a vertex's anchors, each as a rank in its ball.

    Two vertices agree if at each level each ranks its own anchor no worse than the
    other's. Along a shortest path to an anchor this forces all to share it, so an
    anchor that is used is its own anchor, and pays for its link.
    """

    def __init__(self, anchors: Anchors) -> None:
        self.anchors = anchors
        self.values = anchors.levels
        self._frontier = new_frontier(anchors.graph.size)
        self._rank = np.full(anchors.graph.size, FAR, np.int32)
        self._ball = lru_cache(CACHED_BALLS)(self._search)

    def _search(self, v: int) -> _Ball:
        anchors = self.anchors
        radius = anchors.radius[:, v]
        node = nodes_within(anchors.graph, self._frontier, v, radius.max() + 1)
        node = node[(anchors.first_level[node] < self.values) | (node == v)]
        node = node[np.lexsort((node, self._frontier.distance[node]))]
        distance = self._frontier.distance[node]
        levels = np.arange(self.values)[:, None]
        allowed = (anchors.first_level[node] <= levels) & (distance <= radius[:, None])
        root_rank = node.argmin() if node.min() == ROOT else len(node) - 1
        return _Ball(node, distance, allowed, int(root_rank))

    def _ranks(self, nodes: Ints, ball: _Ball) -> Ints:
        self._rank[ball.node] = np.arange(len(ball.node))
        ranks = self._rank[nodes]
        self._rank[ball.node] = FAR
        return ranks

    def _choices(self, bag: list[int], v: int) -> Iterator[_Choice]:
        ball = self._ball(v)
        others = [self._ball(u) for u in bag]
        widest = max((len(other.node) for other in others), default=0)
        seen = np.empty((len(bag), len(ball.node)), np.int32)
        low, high = np.empty((2, len(bag), widest), np.int32)
        for i, other in enumerate(others):
            seen[i] = self._ranks(ball.node, other)
            low[i] = np.maximum.accumulate(seen[i]).searchsorted(np.arange(widest))
            high[i, : len(other.node)] = self._ranks(other.node, ball)
        for level, allowed in enumerate(ball.allowed):
            yield _Choice(level, allowed, ball.root_rank, seen, low, high)

    def _extend(self, state: Ints, choice: _Choice, meter: Meter) -> tuple[Ints, Ints]:
        """Return the rows with one more anchor, and how many each old one gave."""
        start = np.zeros(len(state) + 1, np.int64)
        first = 10**7 // len(choice.allowed)
        for span in meter.resources.slices(len(state), first):
            _branch(choice, state, start, state[:0], span)
        meter.admit(int(start[-1]), state.shape[1] * self.values)
        out = np.empty((start[-1], *state.shape[1:]), np.int32)
        for span in meter.resources.slices(len(state), first):
            _branch(choice, state, start, out, span)
        return out, np.diff(start)

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        state, cost, trace = rows
        state = _with_a_place(state)
        for choice in self._choices(bag, v):
            state, copies = self._extend(state, choice, meter)
            cost = cost.repeat(copies)
            trace = trace.repeat(copies)
        return Rows(state, cost, trace)

    def merged(self, one: Ints, other: Ints) -> Ints:
        return one

    def count(self, bag: list[int], meter: Meter) -> float:
        """Return about how many rows a bag has, by extending a sample of them."""
        state = empty_bag(self.values).state
        factor = 1.0
        for i, v in enumerate(bag):
            state = _with_a_place(state)
            for choice in self._choices(bag[:i], v):
                state = self._extend(state, choice, meter)[0]
                if (stride := len(state) // SAMPLED_ROWS) > 1:
                    state = state[stride // 2 :: stride].copy()
                    factor *= stride
        return factor * max(len(state), 1)

    def pay(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        rank = rows.state[:, bag.index(v)]
        distance = self._ball(v).distance
        above = self.anchors.from_root[v]
        cost = rows.cost.copy()
        for level in range(self.values):
            cost += np.where(rank[:, level] == 0, above, 0)
            above = distance.take(rank[:, level])
        if self.anchors.state.instance.is_terminal[v]:
            cost += above
        return rows._replace(cost=cost)

    def identity(self, state: Ints) -> Ints:
        return state

    def settle(self, states: Ints, value: float) -> None:
        self.anchors.settle(states == 0, value)
