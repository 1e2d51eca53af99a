"""Tree metrics (section 4 of the paper), in O(k n^k) time.

A vertex has a table with one axis for each of its anchors s_1 .. s_{k-1}. Across an
edge, two anchors are equal or each lies on its own side. The rule has no direction,
so tables can be gathered at any vertex. Gathering at a centroid fixes that vertex's
anchors and cuts the tree in halves, which recovers the solution with few tables and
in about twice the time of one pass.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.dynamic.anchors import Anchors
from nx_khop.algorithms.dynamic.pruning import Scout, pruned_depths, window_depths
from nx_khop.algorithms.dynamic.shape import Shape
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.progress import logger
from nx_khop.model.record import Record

# Measured seconds: for each axis of a vertex, a distance, and each axis of a cell.
AXIS_SECONDS = 5e-5
DISTANCE_SECONDS = 3e-8
CELL_SECONDS = 6e-9

# Seconds of unpruned work from which pruning pays.
PRUNE_ABOVE = 0.3

# A part of the tree whose tables have no more cells than this in all keeps them.
KEPT_CELLS = 4_000_000

# Tables that the work on one vertex holds besides those of its ancestors.
SPARE_TABLES = 4

# Vertices from which the tables' sizes are estimated.
SAMPLE = 24

MOST_AXES = 60


class Table(NamedTuple):
    axes: list[Ints]  # the anchors along each axis, ascending
    cost: Floats


class _Program:
    def __init__(self, anchors: Anchors) -> None:
        self.anchors = anchors
        self.instance = anchors.record.instance
        self.budget = anchors.record.budget
        graph = anchors.graph
        self.neighbours = [
            row.tolist() for row in np.split(graph.other, graph.start[1:-1])
        ]
        self.chosen = np.full((graph.size, anchors.levels), -1)
        self.fixed = [False] * graph.size
        order, self.parent = self._walk(ROOT)
        size = _subtree_sizes(order, self.parent)
        self.first = np.argsort(order)  # a subtree is an interval of the preorder
        self.last = self.first + [size[v] for v in range(graph.size)]

    def _walk(self, top: int) -> tuple[list[int], dict[int, int]]:
        """The unfixed part around `top` in preorder, and each vertex's parent in it."""
        order = []
        above = {top: -1}
        stack = [top]
        while stack:
            v = stack.pop()
            order.append(v)
            for w in self.neighbours[v]:
                if w != above[v] and not self.fixed[w]:
                    above[w] = v
                    stack.append(w)
        return order, above

    def _beyond(self, v: int, w: int, nodes: Ints) -> Flags:
        """Which of the nodes lie on w's side of the edge from v to w."""
        lower = w if self.parent[w] == v else v
        below = (self.first[lower] <= self.first[nodes]) & (
            self.first[nodes] < self.last[lower]
        )
        return below if lower == w else ~below

    def _axes(self, v: int, within: Flags) -> list[Ints]:
        """The candidates that are open to the part, and agree with fixed neighbours."""
        axes = [
            axis[flags[axis]] for axis, flags in zip(self.anchors.candidates(v), within)
        ]
        for w in self.neighbours[v]:
            if self.fixed[w]:
                axes = [axis[ok] for axis, ok in zip(axes, self._agreeing(w, v, axes))]
        return axes

    def _agreeing(self, fixed: int, v: int, axes: list[Ints]) -> Iterator[Flags]:
        for axis, anchor, crosses in zip(
            axes, self.chosen[fixed], self._beyond(fixed, v, self.chosen[fixed])
        ):
            yield (axis == anchor) | (self._beyond(fixed, v, axis) & ~crosses)

    def _own_table(self, v: int, axes: list[Ints]) -> Table:
        """What v itself pays."""
        distance = self.anchors.distances(v)
        cost = np.zeros([len(axis) for axis in axes])
        grid = [distance[ROOT], *(distance[axis] for axis in np.ix_(*axes))]
        for i, axis in enumerate(axes):
            for place in np.flatnonzero(axis == v):
                cost[(slice(None),) * i + (slice(place, place + 1),)] += grid[i]
        if self.instance.is_terminal[v]:
            cost += grid[-1]
        return Table(axes, cost)

    def _passed(self, table: Table, w: int, v: int, axes: list[Ints]) -> Floats:
        """The least cost on w's side for each state of its neighbour v."""
        cost = table.cost
        if not cost.size:
            return np.array(np.inf)
        for i, (own, wanted) in enumerate(zip(table.axes, axes)):
            along = [-1 if j == i else 1 for j in range(cost.ndim)]
            inside = self._beyond(v, w, own).reshape(along)
            best = cost.min(axis=i, keepdims=True, where=inside, initial=np.inf)
            place = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
            cost = cost.take(place, axis=i)
            cost[(slice(None),) * i + (own[place] != wanted,)] = np.inf
            np.minimum(
                cost, best, out=cost, where=~self._beyond(v, w, wanted).reshape(along)
            )
        return cost

    def _fix(self, v: int, table: Table, neighbour: int) -> float:
        axes, cost = table
        if neighbour >= 0:
            keep = list(self._agreeing(neighbour, v, axes))
            axes = [axis[ok] for axis, ok in zip(axes, keep)]
            cost = cost[np.ix_(*keep)]
        cell = np.unravel_index(cost.argmin(), cost.shape)
        self.chosen[v] = [axis[i] for axis, i in zip(axes, cell)]
        self.fixed[v] = True
        return float(cost[cell])

    def _solve_part(self, start: int) -> tuple[float, list[int]]:
        """Fix a part, or at least its centroid. Return its cost and what is left."""
        order, above = self._walk(start)
        size = _subtree_sizes(order, above)
        top = min((v for v in order if 2 * size[v] > len(order)), key=size.__getitem__)
        order, above = self._walk(top)
        size = _subtree_sizes(order, above)
        within = np.zeros((self.anchors.levels, self.instance.size), np.bool_)
        within[:, order] = True
        for w in (w for v in order for w in self.neighbours[v] if self.fixed[w]):
            within[np.arange(len(within)), self.chosen[w]] = True

        open_tables: dict[int, Table] = {}
        kept: dict[int, Table] = {}
        cells = 0
        for v in _heavy_first(top, above, size):
            self.budget.check()
            table = open_tables.pop(v, None) or self._open(v, within, open_tables)
            cells += table.cost.size
            if cells > KEPT_CELLS:
                kept.clear()
            kept[v] = table
            if (u := above[v]) >= 0:
                if u not in open_tables:
                    open_tables[u] = self._open(u, within, open_tables)
                open_tables[u].cost[...] += self._passed(
                    table, v, u, open_tables[u].axes
                )
        value = self._fix(top, kept[top], -1)
        for v in order[1:] if cells <= KEPT_CELLS else ():
            self._fix(v, kept[v], above[v])
        return value, [w for w in self.neighbours[top] if not self.fixed[w]]

    def _open(self, v: int, within: Flags, others: dict[int, Table]) -> Table:
        axes = self._axes(v, within)
        cells = SPARE_TABLES * math.prod(map(len, axes)) + sum(
            t.cost.size for t in others.values()
        )
        self.budget.require("method='tree'", 8 * cells)
        return self._own_table(v, axes)

    def run(self) -> float:
        """The optimum. The root is its own anchor, and so cuts the tree into parts."""
        self.chosen[ROOT] = ROOT
        self.fixed[ROOT] = True
        value = 0.0
        parts: list[int] = []
        for v in self.neighbours[ROOT]:
            cost, rest = self._solve_part(v)
            value = value + cost
            parts = parts + rest
        while parts:
            parts += self._solve_part(parts.pop())[1]
        return value


def _subtree_sizes(order: list[int], above: dict[int, int]) -> dict[int, int]:
    size = dict.fromkeys(order, 1)
    for v in reversed(order[1:]):
        size[above[v]] += size[v]
    return size


def _heavy_first(top: int, above: dict[int, int], size: dict[int, int]) -> list[int]:
    """A post-order in which only a logarithmic number of vertices is half done."""
    children: dict[int, list[int]] = {v: [] for v in (-1, *above)}
    for v in sorted(above, key=size.__getitem__, reverse=True):
        children[above[v]].append(v)
    order = []
    stack = [top]
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    return order[::-1]


def _estimate(anchors: Anchors) -> tuple[float, float]:
    """Bytes and seconds, from a sample of the tables."""
    size = anchors.graph.size
    levels = anchors.levels
    sample = {
        *range(0, size, max(1, size // SAMPLE)),
        int(anchors.distances(ROOT).argmax()),
    }
    cells = [min(math.prod(map(len, anchors.candidates(v))), 10**300) for v in sample]
    seconds = levels * (AXIS_SECONDS + CELL_SECONDS * (sum(cells) / len(cells)))
    return 8.0 * SPARE_TABLES * max(cells), size * (seconds + DISTANCE_SECONDS * size)


def tree_seconds(instance: Instance) -> float:
    """A guess from the size alone: about half the nodes are nearer than the root."""
    size = instance.size
    k = instance.k
    cells = (size / 2) ** min(k - 1, 30)
    return size * (
        (k - 1) * (AXIS_SECONDS + CELL_SECONDS * cells) + DISTANCE_SECONDS * size
    )


def solve_tree(record: Record, shape: Shape, prune_above: float = PRUNE_ABOVE) -> None:
    instance = record.instance
    budget = record.budget
    if shape.tree is None:
        raise shape.misfit("tree", "a tree")
    if shape.settles(record):
        return
    if instance.k - 1 > MOST_AXES:
        budget.require("method='tree'", 8.0 * 2 ** min(instance.k, 1000))
    scout = Scout(record)
    anchors = Anchors(record, shape.tree, scout.cost)
    anchors.allow(window_depths(instance))
    memory, seconds = _estimate(anchors)
    if seconds > prune_above or memory > budget.memory:
        logger.info("pruning tables that would take %.3g s", seconds)
        if (possible := pruned_depths(scout)) is not None:
            anchors.allow(possible)
            memory, seconds = _estimate(anchors)
    budget.require("method='tree'", memory, seconds)
    program = _Program(anchors)
    anchors.settle(program.chosen, program.run())
