"""The states of the treewidth program where links are edges.

A state gives each vertex a depth, and says whether it has its parent yet. A parent is a
neighbour one level up, so the chosen edges form a tree within the limit. The paper does
not treat this link model.
"""

import numpy as np

from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.dynamic.bags import Meter, Rows, with_option, with_vertex
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import tree_of

# The states of a vertex for each depth. It has two only once it was offered a parent.
STATES_PER_DEPTH = 1.3


class EdgeStates:
    """States of twice a vertex's depth, plus one once it needs no parent.

    An edge is offered to both its ends when the first of them is forgotten. A vertex
    outside the tree has the depth k + 1.
    """

    values = 1

    def __init__(self, state: SearchState, possible: Flags) -> None:
        self.state = state
        self.instance = state.instance
        self.possible = possible
        arcs = state.instance.links.arcs
        self.cost = dict(zip(arcs.pairs(), arcs.cost))

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        own = 2 * np.flatnonzero(self.possible[v]) + (v == ROOT)
        if v != ROOT and not self.instance.is_terminal[v]:
            own = np.append(own, 2 * (self.instance.k + 1) + 1)
        return with_vertex(rows, own, meter)

    def pay(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        depth = rows.state[:, :, 0] >> 1
        own = bag.index(v)
        paid = np.where(rows.state[:, own, 0] & 1, 0, np.inf)
        for place, u in enumerate(bag):
            above = depth[:, place] + 1 == depth[:, own]
            paid[above] = np.minimum(paid[above], self.cost.get((u, v), np.inf))
        rows = rows._replace(cost=rows.cost + paid).select(paid < np.inf)
        for place, u in enumerate(bag):
            if (v, u) in self.cost:
                state = rows.state[:, :, 0]
                children = rows.select(state[:, place] == (state[:, own] | 1) + 1)

                children.state[:, place] |= 1
                rows = with_option(rows, children, self.cost[v, u], meter)
        return rows

    def identity(self, state: Ints) -> Ints:
        return state >> 1

    def merged(self, one: Ints, other: Ints) -> Ints:
        return one | other

    def count(self, bag: list[int], meter: Meter) -> float:
        depths = self.possible[bag].sum(axis=1)
        return float(
            np.prod(STATES_PER_DEPTH * depths + ~self.instance.is_terminal[bag])
        )

    def settle(self, states: Ints, value: float) -> None:
        arcs = self.instance.links.arcs
        depth = states[:, 0] >> 1
        usable = np.flatnonzero(depth[arcs.tail] < depth[arcs.head])
        tree = tree_of(self.instance, arcs.select(usable[::-1]))
        self.state.settle(tree, value * DOWN)
