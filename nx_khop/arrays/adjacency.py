"""Hold the arcs of a graph in arrays, as a list or in compressed rows by node."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel
from nx_khop.arrays.indexing import least_by, stable_order


class Arcs(NamedTuple):
    """A list of arcs."""

    tail: Ints  # (arcs,)
    head: Ints  # (arcs,)
    cost: Floats  # (arcs,)

    @property
    def number(self) -> int:
        """How many arcs there are."""
        return len(self.cost)

    def select(self, which: Ints) -> "Arcs":
        """Return the arcs at some positions, or under a mask."""
        index = which.nonzero()[0] if which.dtype == np.bool_ else which
        return Arcs(self.tail.take(index), self.head.take(index), self.cost.take(index))

    def reverse(self) -> "Arcs":
        return Arcs(self.head, self.tail, self.cost)

    def both_ways(self) -> "Arcs":
        return join(self, self.reverse())

    def by_tail(self) -> "Arcs":
        return self.select(stable_order(self.tail))

    def one_way(self) -> "Arcs":
        """Return one arc for each edge of symmetric arcs."""
        return self.select(self.tail < self.head)

    def pairs(self) -> list[tuple[int, int]]:
        """Return the tail and the head of each arc, as built-in numbers."""
        return list(zip(self.tail.tolist(), self.head.tolist()))

    def renumbered(self, number: Ints) -> "Arcs":
        """Return the arcs between the numbers that an array has for their ends."""
        return Arcs(number.take(self.tail), number.take(self.head), self.cost)

    def among(self, nodes: Flags) -> "Arcs":
        """Return the arcs that have both ends under a mask."""
        return self.select(nodes[self.tail] & nodes[self.head])

    def lie_in(self, parent: Ints) -> Flags:
        """Return for each arc whether it leads from its head's parent."""
        return parent[self.head] == self.tail


NO_ARCS = Arcs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


class Adjacency(NamedTuple):
    """The arcs that leave, or those that enter, each node."""

    start: Ints  # (nodes + 1,) the row of v is start[v]:start[v + 1]
    other: Ints  # (arcs,) the far end
    cost: Floats  # (arcs,)

    @property
    def size(self) -> int:
        return len(self.start) - 1

    @property
    def degree(self) -> Ints:
        return np.diff(self.start)

    @property
    def searches_at_once(self) -> int:
        """How many searches of the whole graph take a moment at most."""
        return 10**6 // (len(self.cost) + 1)

    def costs_from(self, v: int) -> Floats:
        """Return the least cost in v's row for each node: infinite if none, 0 for v."""
        row = slice(self.start[v], self.start[v + 1])
        cost = least_by(self.other[row], self.cost[row], self.size)
        cost[v] = 0
        return cost

    def arcs(self) -> Arcs:
        """Return the list of arcs from each row's node to the far end."""
        own = np.arange(self.size, dtype=np.int32).repeat(self.degree)
        return Arcs(own, self.other, self.cost)


@helper
def row_of(start: Ints, v: int) -> range:
    """Return the places of a node's row, in a kernel."""
    return range(start[v], start[v + 1])


def join(*parts: Arcs) -> Arcs:
    tail, head, cost = (np.concatenate(column) for column in zip(*parts))
    return Arcs(
        tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False), cost
    )


@kernel
def _counting_sort(keys: Ints, start: Ints, order: Ints) -> None:
    for key in keys:
        start[key + 2] += 1
    for key in range(2, len(start)):
        start[key] += start[key - 1]
    for i in range(len(keys)):
        order[start[keys[i] + 1]] = i
        start[keys[i] + 1] += 1


def group(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the row starts and the stable order that sort keys in ``range(size)``."""
    start = np.zeros(size + 2, np.int64)
    order = np.empty(len(keys), np.int64)
    _counting_sort(np.ascontiguousarray(keys, np.int32), start, order)
    return start[:-1], order


def ranges(first: Ints, count: Ints) -> Ints:
    """Return the concatenation of ``range(first[i], first[i] + count[i])``."""
    ends = np.cumsum(count)
    return np.repeat(first + count - ends, count) + np.arange(
        ends[-1] if len(ends) else 0
    )


def numbered_rows(arcs: Arcs, size: int) -> tuple[Adjacency, Ints]:
    """Return the arcs in rows by tail, and the place in the list that each had."""
    start, order = group(arcs.tail, size)
    return Adjacency(start, arcs.head.take(order), arcs.cost.take(order)), order


def rows(arcs: Arcs, size: int) -> Adjacency:
    """Return the arcs in rows by tail, each in the order of the list."""
    return numbered_rows(arcs, size)[0]


def by_cost(arcs: Arcs) -> Arcs:
    """Return the arcs from cheap to dear, so that a scan of a row can stop early."""
    return arcs.select(np.argsort(arcs.cost))
