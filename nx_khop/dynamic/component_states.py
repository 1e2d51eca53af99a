"""The states of the treewidth program on undirected edges, where no limit binds.

This is the classic program for Steiner trees: a state says which vertices of the bag
the tree holds, and how the chosen edges connect them so far. A component may be
forgotten only once it is joined to the root.
"""

from functools import cache
from math import comb

import numpy as np

from nx_khop.arrays.adjacency import rows as adjacency_of
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.paths import spanning_arcs
from nx_khop.dynamic.bags import (
    Meter,
    Rows,
    cheapest_of_equal,
    with_option,
    with_vertex,
)
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import tree_of

OUTSIDE = -1

# A join meets about so many pairs for each row that it keeps, to the bag's size.
PAIRS = 1.5


@cache
def _partitions(count: int) -> int:
    """Return the number of partitions of a set, which is Bell's number."""
    return sum(comb(count - 1, i) * _partitions(i) for i in range(count)) or 1


def _unite(label: Ints, one: Ints, other: Ints) -> Ints:
    """Return the labels with two components of each row merged, under the smaller."""
    greater = np.maximum(one, other)[:, None]
    return np.where(label == greater, np.minimum(one, other)[:, None], label)


class ComponentStates:
    """States that name each vertex's component by the root, or by its least vertex.

    An edge is offered when the first of its ends is forgotten.
    """

    values = 1

    def __init__(self, state: SearchState) -> None:
        self.state = state
        self.instance = state.instance
        self.is_required = state.instance.is_required
        arcs = state.instance.links.arcs
        self.cost = dict(zip(arcs.pairs(), arcs.cost))

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        return with_vertex(
            rows, np.array([v] if self.is_required[v] else [v, OUTSIDE]), meter
        )

    def pay(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        own = bag.index(v)
        for place, u in enumerate(bag):
            if (v, u) in self.cost:
                one, other = rows.state[:, own, 0], rows.state[:, place, 0]
                joined = rows.select((one != other) & (np.minimum(one, other) >= 0))

                label = joined.state[:, :, 0]
                label[:] = _unite(label, label[:, own], label[:, place])
                rows = with_option(rows, joined, self.cost[v, u], meter)
                rows = rows.select(cheapest_of_equal(rows.state[:, :, 0], rows.cost))
        label = rows.state[:, :, 0]
        mine = label[:, own].copy()
        mates = (label == mine[:, None]) & (np.array(bag) != v)
        least = np.where(mates, bag, self.instance.size).min(axis=1)
        label[:] = np.where(mates & (mine > ROOT)[:, None], least[:, None], label)
        return rows.select((mine <= ROOT) | mates.any(axis=1))

    def identity(self, state: Ints) -> Ints:
        return np.minimum(state, 0)

    def merged(self, one: Ints, other: Ints) -> Ints:
        """Return the components that the two sides of a join form together."""
        width = one.shape[1]
        label = np.c_[one[:, :, 0], other[:, :, 0]]
        for place in range(width):
            label = _unite(label, label[:, place], label[:, width + place])
        return label[:, :width, None]

    def count(self, bag: list[int], meter: Meter) -> float:
        optional = int(np.count_nonzero(~self.is_required[bag]))
        sizes = range(optional + 1)
        rows = sum(comb(optional, i) * _partitions(len(bag) - i + 1) for i in sizes)
        return float(rows * PAIRS ** len(bag))

    def settle(self, states: Ints, value: float) -> None:
        used = self.instance.links.arcs.among(states[:, 0] != OUTSIDE)
        tree = tree_of(
            self.instance, spanning_arcs(adjacency_of(used, self.instance.size))
        )
        self.state.settle(tree, value * DOWN)
