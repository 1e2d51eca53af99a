"""The program for path metrics (section 3 of the paper), in O(k n^2 log n) time.

Non-terminals never help on a line, and no link passes the root, so each side of it is a
problem of its own. A_1 of `intervals` needs no table and A_k only the root's row, so k
= 2 takes O(n log n) time and linear memory.
"""

import math
from collections.abc import Iterator

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.dynamic.intervals import (
    SPLIT,
    children,
    first_level,
    new_row,
    next_level,
)
from nx_khop.dynamic.shape import Shape
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.instance import Instance
from nx_khop.model.labels import tree_of_labels
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.validity import valid_under
from nx_khop.run.resources import Resources

# Measured seconds: for a call, for a row of a table, and for a cell, per doubling of n.
CALL_SECONDS = 5e-4
ROW_SECONDS = 3e-5
CELL_SECONDS = 8e-9

# Points at which reading a table, not the closed form, takes twice as long: the cache.
UNCACHED_POINTS = 1500

# Bytes for each point besides the tables.
POINT_BYTES = 100

# The bits of the dearest star. Sums of a few such costs stay within 63 bits.
BITS = 60


def _sides(
    instance: Instance, line: tuple[Ints, Floats]
) -> Iterator[tuple[Ints, Floats]]:
    """Yield the root and the terminals on each side of it, with the gaps between."""
    order, gap = line
    kept = np.flatnonzero(instance.is_terminal[order] | (order == ROOT))
    # Differences of far-off coordinates would lose small gaps, so sum the gaps anew.
    gap = np.add.reduceat(gap[: kept[-1] + 1], np.append(0, kept[:-1] + 1))[1:]
    nodes = order[kept]
    root = int(nodes.argmin())
    for side in (nodes[root:], gap[root:]), (nodes[root::-1], gap[:root][::-1]):
        if len(side[1]):
            yield side


def _solve_side(gap: Floats, k: int, resources: Resources) -> tuple[Ints, float]:
    """Return the depth of each point from the root on, and a bound on the optimum."""
    size = len(gap) + 1
    k = min(k, size - 1)
    scale = BITS - math.frexp(size * gap.sum())[1]
    parts, wholes = np.modf(np.ldexp(np.append(0, gap), scale))
    place = np.cumsum(wholes.astype(np.int64)) + np.cumsum(parts).astype(np.int64)

    depth = np.full(size, k)
    depth[0] = 0
    row = new_row(size)
    value = int(place.sum())
    hubs = [(0, size - 1)]
    levels = [first_level(place)]
    while len(levels) < k - 1:
        levels.append(next_level(levels[-1], resources))
    for lower in reversed(levels[: k - 1]):
        below = []
        for s, end in hubs:
            resources.check()
            for t, *ends in children(lower, row, s, end):
                depth[t] = depth[s] + 1
                below += [(t, b) for b in ends if b != t]
            if s == 0:
                value = int(row.base[SPLIT, end])
        hubs = below
    # Rounding may have made each link a unit longer.
    return depth, math.ldexp(value - size * bool(parts.any()), -scale)


def path_estimate(instance: Instance, shape: Shape) -> tuple[float, float]:
    """Return the bytes and the seconds that the program would take."""
    assert shape.line
    memory = 0
    seconds = CALL_SECONDS
    for nodes, _ in _sides(instance, shape.line):
        size = len(nodes)
        tables = max(min(instance.k, size - 1) - 2, 0)
        memory = max(memory, 8 * size**2 * tables + POINT_BYTES * size)
        row = ROW_SECONDS + CELL_SECONDS * size * math.log2(size)
        slower = max(tables - 1, 0) * size / UNCACHED_POINTS
        seconds += (2 + (tables + slower) * size) * row
    return memory, seconds


@valid_under(closure="", edges="hub_cost hop_limits")
def solve_path(state: SearchState, shape: Shape) -> None:
    """Solve an instance whose metric is that of a path."""
    instance = state.instance
    if shape.line is None:
        raise shape.misfit("path", "a path")
    if shape.settles(state):
        return
    state.resources.require("method='path'", *path_estimate(instance, shape))
    label = np.full(instance.size, instance.k + 1)
    bound = 0.0
    for nodes, gap in _sides(instance, shape.line):
        label[nodes], part = _solve_side(gap, instance.k, state.resources)
        bound += part
    state.settle(tree_of_labels(instance, label), bound * DOWN)
