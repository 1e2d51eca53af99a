"""The dynamic program for tree metrics (section 4 of the paper), in O(k n^k) time.

A vertex has a table with one axis for each of its anchors s_1 .. s_{k-1}. Across an
edge, two anchors are equal or each lies on its own side. The rule has no direction, so
tables can be gathered at any vertex. Gathering at a centroid fixes that vertex's
anchors and cuts the tree in halves, which recovers the solution with few tables and in
about twice the time of one pass.
"""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from nx_khop.dynamic.anchors import Anchors
from nx_khop.dynamic.pruning import Scope
from nx_khop.dynamic.running import Runner
from nx_khop.dynamic.shape import Shape
from nx_khop.dynamic.tables import Forest, Table, Workshop
from nx_khop.exceptions import TooLargeError
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.validity import valid_under

# Measured seconds in one pass: for each axis of a vertex, and for each axis of a cell.
AXIS_SECONDS = 4e-5
CELL_SECONDS = 1.5e-9

# A part of the tree whose tables have no more cells than this in all keeps them.
KEPT_CELLS = 16_000_000

# Tables that the work on one vertex holds besides those of its ancestors.
SPARE_TABLES = 4

# Vertices from which the tables' sizes are estimated.
SAMPLE = 24

MOST_AXES = 60


Sizes = dict[int, int]


class TreeProgram:
    def __init__(self, state: SearchState, shape: Shape, scope: Scope) -> None:
        assert shape.tree
        self.state = state
        self.anchors = anchors = Anchors(state, shape.tree, scope)
        graph = anchors.graph
        other = graph.other.tolist()
        self.neighbours = [other[a:b] for a, b in pairwise(graph.start.tolist())]
        self.fixed = [False] * graph.size
        _, size = self._walk(ROOT, {})
        first = np.argsort(list(size))
        self.forest = Forest(
            graph,
            first,
            first + [size[v] for v in range(graph.size)],
            anchors.first_level,
            anchors.radius,
            chosen=np.full((graph.size, anchors.levels), -1, np.int32),
            chosen_distance=np.zeros((graph.size, anchors.levels)),
        )
        self.workshop = Workshop(self.forest)
        # The root is its own anchor, and so cuts the tree into parts.
        self.forest.chosen[ROOT] = ROOT
        self.fixed[ROOT] = True

    def estimate(self) -> tuple[float, float]:
        """Return the bytes and the seconds, from a sample of the tables."""
        size = self.state.instance.size
        sample = {
            *range(1, size, max(1, size // SAMPLE)),
            int(self.anchors.from_root.argmax()),
        }
        shapes = [[len(axis.anchor) for axis in self.workshop.axes(v)] for v in sample]
        cells = [float(min(math.prod(shape), 10**200)) for shape in shapes]
        mean = sum(cells) / len(cells)
        # Tables shrink once a part is narrower than their longest axis.
        halvings = math.log2(max(1, size * mean / KEPT_CELLS))
        passes = 1 + min(halvings, 1 + math.log2(size / max(map(max, shapes))))
        seconds = (1 + halvings / 2) * AXIS_SECONDS + passes * CELL_SECONDS * mean
        return 8 * SPARE_TABLES * max(cells), size * self.anchors.levels * seconds

    def run(self) -> None:
        value = 0.0
        parts: list[int] = []
        for v in self.neighbours[ROOT]:
            cost, rest = self._solve_part(v)
            value += cost
            parts += rest
        while parts:
            parts += self._solve_part(parts.pop())[1]
        chosen = self.forest.chosen
        self.anchors.settle(chosen == np.arange(len(chosen))[:, None], value)

    def _walk(self, top: int, known: Sizes) -> tuple[dict[int, int], Sizes]:
        """Return the parents in the unfixed part around `top`, and the subtrees' sizes.

        Those are in preorder, in which the subtrees that are known as small come first.
        """
        above, size = {top: -1}, {}
        stack = [top]
        while stack:
            v = stack.pop()
            size[v] = 1
            for w in sorted(self.neighbours[v], key=lambda w: -known.get(w, 0)):
                if w != above[v] and not self.fixed[w]:
                    above[w] = v
                    stack.append(w)
        for v in list(size)[:0:-1]:
            size[above[v]] += size[v]
        return above, size

    def _own_table(self, v: int, held: int) -> Table:
        """Return the table of what v itself pays. Others hold `held` cells."""
        axes = self.workshop.axes(v)
        shape = [len(axis.anchor) for axis in axes]
        self.state.resources.require(
            "method='tree'", 8 * (held + SPARE_TABLES * math.prod(shape))
        )
        cost = np.empty(shape)
        cost[...] = axes[-1].distance if self.state.instance.is_terminal[v] else 0
        above = self.anchors.from_root[v]
        for level, axis in enumerate(axes):
            if axis.anchor[0] == v:
                cost[(slice(None),) * level + (0,)] += above
            above = axis.distance.reshape([-1] + [1] * (len(axes) - level - 2))
        return Table(axes, cost)

    def _fix(self, v: int, table: Table) -> float:
        """Give v the best anchors that agree with its fixed neighbours."""
        places = [
            self.workshop.open_anchors(v, level, axis.anchor)
            for level, axis in enumerate(table.axes)
        ]
        cost = table.cost
        for level, place in enumerate(places):
            cost = cost.take(place, axis=level)
        cell = np.unravel_index(cost.argmin(), cost.shape)
        for level, (axis, place, i) in enumerate(zip(table.axes, places, cell)):
            self.forest.chosen[v, level] = axis.anchor[place[i]]
            self.forest.chosen_distance[v, level] = axis.distance[place[i]]
        self.fixed[v] = True
        return float(cost[cell])

    def _solve_part(self, start: int) -> tuple[float, list[int]]:
        """Fix a part, or at least its centroid. Return its cost and what is left."""
        _, size = self._walk(start, {})
        top = min((v for v in size if 2 * size[v] > len(size)), key=size.__getitem__)
        above, size = self._walk(top, self._walk(top, {})[1])
        resources = self.state.resources
        most_kept = min(KEPT_CELLS, resources.memory / 32)

        half_done: dict[int, Table] = {}
        kept: dict[int, Table] = {}
        cells = 0

        def table_of(v: int) -> Table:
            if v not in half_done:
                held = sum(table.cost.size for table in half_done.values())
                half_done[v] = self._own_table(v, held)
            return half_done[v]

        # With large subtrees first, only O(log n) vertices are half done at a time.
        for v in reversed(size):
            resources.check()
            cells += table_of(v).cost.size
            if cells > most_kept:
                kept.clear()
            kept[v] = half_done.pop(v)
            if (u := above[v]) >= 0:
                self.workshop.pass_on(kept[v], v, u, table_of(u))
        value = self._fix(top, kept[top])
        for v in list(size)[1:] if cells <= most_kept else ():
            self._fix(v, kept[v])
        return value, [w for w in self.neighbours[top] if not self.fixed[w]]


def tree_runner(state: SearchState, shape: Shape) -> Runner:
    return Runner(state, "tree", partial(TreeProgram, state, shape))


@valid_under(closure="", edges="hub_cost hop_limits")
def solve_tree(state: SearchState, shape: Shape) -> bool:
    """Solve a tree metric, and return whether the LP had to prune the tables."""
    if shape.tree is None:
        raise shape.misfit("tree", "a tree")
    if shape.settles(state):
        return False
    if (axes := state.instance.k - 1) > MOST_AXES:
        raise TooLargeError(
            f"method='tree' needs tables of {axes} axes, one for each depth, and takes "
            f"at most {MOST_AXES}; use method='auto'"
        )
    return tree_runner(state, shape).run()
