"""Bounded treewidth (section 5 of the paper), in both link models."""

import contextlib
import math
from functools import partial

import numpy as np

from nx_khop.algorithms.closed_forms import settle_star
from nx_khop.algorithms.dynamic.anchors import Anchors
from nx_khop.algorithms.dynamic.bags import Meter, Rows, TooManyRows, run
from nx_khop.algorithms.dynamic.pruning import Scout, pruned_depths, window_depths
from nx_khop.algorithms.dynamic.shape import MOST_WIDTH, Shape
from nx_khop.arrays.adjacency import rows as adjacency
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.exceptions import TooLargeError
from nx_khop.model.links import ROOT
from nx_khop.model.progress import logger
from nx_khop.model.record import ROUNDING, Record
from nx_khop.model.tree import tree_of
from nx_khop.structure.decomposition import Decomposition
from nx_khop.structure.minimal import both_ways
from nx_khop.structure.nice import Step, nice_steps

# Rows, over all tables, after which the program starts anew with pruning.
PRUNE_ABOVE = 100_000

# Pairs of a row and a candidate that are compared at once: memory against calls.
PAIRS_AT_ONCE = 2**22

# Measured seconds: for the steps of one vertex, and for one row.
VERTEX_SECONDS = 4e-4
ROW_SECONDS = 5e-7


class _ClosureRules:
    """A vertex's state is its anchors.

    Seen from u, nodes rank by distance and then by number. Two vertices agree if at
    each level each ranks its own anchor no worse than the other's. Along a shortest
    path to an anchor this forces all to share it, so an anchor that is used is its
    own anchor, and pays for its link.
    """

    def __init__(self, anchors: Anchors) -> None:
        self.anchors = anchors
        self.values = anchors.levels

    def _no_worse(self, u: int, own: Ints, other: Ints) -> Flags:
        near, far = self.anchors.distances(u)[own], self.anchors.distances(u)[other]
        return (near < far) | ((near == far) & (own <= other))

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        source = np.arange(len(rows.cost))
        state = np.full((len(rows.cost), 1), ROOT, np.int32)
        for level, candidates in enumerate(self.anchors.candidates(v)):
            parts = []
            count = 0
            stride = max(1, PAIRS_AT_ONCE // len(candidates))
            for begin in range(0, len(source), stride):
                chunk = slice(begin, begin + stride)
                fits = self._no_worse(v, candidates, state[chunk, -1:])
                for place, u in enumerate(bag):
                    theirs = rows.state[source[chunk], place, level]
                    distinct, which = np.unique(theirs, return_inverse=True)
                    agree = self._no_worse(v, candidates, distinct[:, None])
                    fits &= (agree & self._no_worse(u, distinct[:, None], candidates))[
                        which
                    ]
                meter.admit(
                    count := count + int(fits.sum()), (len(bag) + 1) * self.values
                )
                row, column = np.nonzero(fits)
                parts.append((row + begin, candidates[column].astype(np.int32)))
            row, anchor = map(np.concatenate, zip(*parts))
            source = source[row]
            state = np.column_stack((state[row], anchor))
        rows = rows.select(source)
        return rows._replace(
            state=np.concatenate((rows.state, state[:, None, 1:]), axis=1)
        )

    def pay(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        distance = self.anchors.distances(v)
        anchors = rows.state[:, bag.index(v)]
        paid = np.column_stack(
            (np.full(len(anchors), distance[ROOT]), distance[anchors])
        )
        terminal = np.full(len(anchors), self.anchors.record.instance.is_terminal[v])
        due = np.column_stack((anchors == v, terminal))
        return rows._replace(cost=rows.cost + (paid * due).sum(axis=1))

    def identity(self, state: Ints) -> Ints:
        return state


class _EdgeRules:
    """A vertex's state is twice its depth, plus one once it needs no parent.

    An edge is offered to both its ends when the first of them is forgotten. A vertex
    outside the tree has the depth k + 1.
    """

    values = 1

    def __init__(self, record: Record, possible: Flags) -> None:
        self.instance = record.instance
        self.possible = possible
        tail, head, cost = (column.tolist() for column in record.instance.links.arcs)
        self.cost = dict(zip(zip(tail, head), cost))

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: Meter) -> Rows:
        own = 2 * np.flatnonzero(self.possible[v]) + (v == ROOT)
        if v != ROOT and not self.instance.is_terminal[v]:
            own = np.append(own, 2 * (self.instance.k + 1) + 1)
        meter.admit(len(rows.cost) * len(own), len(bag) + 1)
        column = np.tile(own.astype(np.int32), len(rows.cost)).reshape(-1, 1, 1)
        rows = rows.select(np.repeat(np.arange(len(rows.cost)), len(own)))
        return rows._replace(state=np.concatenate((rows.state, column), axis=1))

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
                meter.admit(len(rows.cost) + len(children.cost), len(bag))
                children.state[:, place] |= 1
                children.cost[:] += self.cost[v, u]
                rows = Rows(*map(np.concatenate, zip(rows, children)))
        return rows

    def identity(self, state: Ints) -> Ints:
        return state >> 1


def _solve_edges(
    record: Record, steps: list[Step], possible: Flags, meter: Meter
) -> None:
    instance = record.instance
    arcs = record.instance.links.arcs
    value, states = run(steps, _EdgeRules(record, possible), meter)
    depth = np.array([states[v][0] >> 1 for v in range(instance.size)])
    usable = np.flatnonzero(depth[arcs.tail] < depth[arcs.head])
    record.settle(tree_of(instance, arcs.select(usable[::-1])), value * (1 - ROUNDING))


def _solve_closure(
    anchors: Anchors, steps: list[Step], possible: Flags, meter: Meter
) -> None:
    anchors.allow(possible)
    value, states = run(steps, _ClosureRules(anchors), meter)
    anchors.settle(np.array([states[v] for v in range(len(states))]), value)


def treewidth_seconds(record: Record, decomposition: Decomposition) -> float:
    """A guess at the time without pruning, from the states that each vertex has."""
    instance = record.instance
    if instance.closure:
        states = np.full(instance.size, (instance.k - 1) * math.log(instance.size / 2))
    else:
        least, greatest = instance.depth_window
        states = np.log(1.5 * np.maximum(greatest - least + 1, 0) + 1)
    rows = sum(
        math.exp(min(states[list(bag)].sum(), 200)) for bag in decomposition.bags
    )
    return VERTEX_SECONDS * instance.size + ROW_SECONDS * rows


def solve_treewidth(
    record: Record, shape: Shape, prune_above: float = PRUNE_ABOVE
) -> None:
    instance = record.instance
    budget = record.budget
    if instance.closure and not instance.links.symmetric:
        raise shape.misfit("treewidth", "an undirected graph")
    if settle_star(record):
        return None
    if (decomposition := shape.decomposition) is None:
        raise TooLargeError(
            f"method='treewidth' found no decomposition of width {MOST_WIDTH} or less; "
            f"a wider bag needs over 2**{MOST_WIDTH} rows, so use method='auto'"
        )
    logger.info("the decomposition has width %d", decomposition.width)
    budget.require(
        "method='treewidth'",
        16 * instance.size * instance.k,
        VERTEX_SECONDS * instance.size,
    )
    steps = nice_steps(decomposition, None)
    scout = Scout(record)
    if instance.closure:
        arcs = instance.links.arcs
        if shape.given is not None:
            covered = np.array(
                decomposition.covers(arcs.tail.tolist(), arcs.head.tolist())
            )
            graph = adjacency(arcs.select(covered), instance.size)
        else:
            assert shape.edges is not None
            graph = both_ways(shape.edges, instance.size)
        solve = partial(_solve_closure, Anchors(record, graph, scout.cost), steps)
    else:
        solve = partial(_solve_edges, record, steps)
    possible = window_depths(instance)
    if prune_above < math.inf:
        with contextlib.suppress(TooManyRows, TooLargeError):
            return solve(possible, Meter(budget, prune_above))
        logger.info("the tables grow large; pruning them")
        pruned = pruned_depths(scout)
        possible = possible if pruned is None else pruned
    return solve(possible, Meter(budget, math.inf))
