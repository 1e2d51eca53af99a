"""Path metrics (section 3 of the paper), in O(k n^3) time.

Non-terminals never help on a line. Let A_p[s, b] be the cost of hanging the points
from s (excluded) to b from s within p hops. For b right of s, with t the last child
of s and c the last point that its earlier children serve,

    M[s, t]   = d(s, t) + min over s <= c < t of  A_p[s, c] + A_{p-1}[t, c + 1]
    A_p[s, b] = min over s < t <= b of  M[s, t] + A_{p-1}[t, b]

and the left side is the mirror image.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.dynamic.shape import Shape
from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Floats, kernel
from nx_khop.arrays.lanes import LANES, blocks, load, minimum, repeat, store
from nx_khop.model.budget import Budget
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.record import ROUNDING, Record
from nx_khop.model.tree import tree_of

# Measured seconds: for a call, for each point's traceback, and for k n^3.
CALL_SECONDS = 5e-4
POINT_SECONDS = 3e-5
CUBE_SECONDS = 2e-10

# Bytes of tables up to which all levels are kept; beyond it, some are computed twice.
KEPT_BYTES = 2**27


class _Side(NamedTuple):
    distance: Floats  # (n, n)
    lower: Floats  # (n, n) A_{p-1}
    lower_by_end: Floats  # (n, n) its transpose
    table: Floats  # (n, n) A_p, of which the upper triangle is filled


@kernel
def _fill(side: _Side, hung: Floats, last_child: Floats, span: tuple[int, int]) -> None:
    """Fill a span of blocks of rows. Each lane works on another row s."""
    size = len(side.table)
    for first in range(LANES * span[0], LANES * span[1], LANES):
        for t in range(first, size):
            best = repeat(np.inf)
            for c in range(np.uint64(first), np.uint64(t)):
                best = minimum(best, load(hung, c) + side.lower[t, c + np.uint64(1)])
            store(last_child, t, best)
            for lane in range(min(LANES, size - first)):
                last_child[t, lane] += side.distance[first + lane, t]
            best = repeat(np.inf)
            for c in range(np.uint64(first), np.uint64(t + 1)):
                best = minimum(best, load(last_child, c) + side.lower_by_end[t, c])
            store(hung, t, best)
            if t - first < LANES:
                hung[t, t - first] = 0
            for lane in range(min(LANES, t - first + 1)):
                side.table[first + lane, t] = hung[t, lane]


def _next_level(
    distance: Floats, lower: Floats, budget: Budget, row: int | None = None
) -> Floats:
    """A_p from A_{p-1}: all of it, or only the block that holds one row."""
    size = len(distance)
    halves = []
    for way in slice(None), slice(None, None, -1):
        near = distance[way, way].copy()
        below = lower[way, way].copy()
        side = _Side(near, below, below.T.copy(), np.zeros((size, size)))
        scratch = blocks(size), blocks(size)
        spans: Iterable[tuple[int, int]] = budget.slices(
            math.ceil(size / LANES), 10**7 // size**2
        )
        if row is not None:
            block = range(size)[way][row] // LANES
            spans = [(block, block + 1)]
        for span in spans:
            _fill(side, *scratch, span)
        halves.append(side.table[way, way])
    return halves[0] + halves[1]


def _stride(size: int, k: int) -> int:
    return 1 if 8 * size**2 * k <= KEPT_BYTES else math.isqrt(k)


def _levels_downwards(
    distance: Floats, k: int, root: int, budget: Budget
) -> Iterator[Floats]:
    """The root's row of A_k, then A_{k-1}, ..., A_0. Some may be computed twice."""
    stride = _stride(len(distance), k)
    right = np.triu(distance).cumsum(axis=1)
    table = right + np.tril(distance)[:, ::-1].cumsum(axis=1)[:, ::-1]
    stored = {0: np.where(np.eye(len(distance), dtype=np.bool_), 0, np.inf), 1: table}
    for p in range(2, k):
        table = _next_level(distance, table, budget)
        if p % stride == 0 or p >= k - stride:
            stored[p] = table
    yield _next_level(distance, table, budget, root)
    for p in range(k - 1, -1, -1):
        for q in range(max(stored) + 1, p + 1):
            stored[q] = _next_level(distance, stored[q - 1], budget)
        yield stored.pop(p)


def _children(
    distance: Floats, table: Floats, lower: Floats, s: int, b: int
) -> Iterator[tuple[int, int, int]]:
    """The children of s up to b on its right, each with the ends of its interval."""
    points = slice(s + 1, b + 1)
    inner = table[s, s:b] + lower[points, points]
    inner[~np.tri(b - s, dtype=np.bool_)] = np.inf
    last_child = distance[s, points] + inner.min(axis=1)
    while b > s:
        i = int((last_child[: b - s] + lower[s + 1 : b + 1, b]).argmin())
        c = s + int(inner[i].argmin())
        yield s + 1 + i, c + 1, b
        b = c


def path_seconds(instance: Instance) -> float:
    size = len(instance.terminals) + 1
    k = instance.k
    levels = (k - 2) * (1 if _stride(size, k) == 1 else 2)
    return (
        CALL_SECONDS
        + POINT_SECONDS * (size + 2 * k + k * size**2 / 1000)
        + CUBE_SECONDS * levels * size**3
    )


def solve_path(record: Record, shape: Shape) -> None:
    instance = record.instance
    budget = record.budget
    k = record.instance.k
    if shape.line is None:
        raise shape.misfit("path", "a path")
    if shape.settles(record):
        return
    order, gap = shape.line
    kept = np.flatnonzero(instance.is_terminal[order] | (order == ROOT))
    nodes = order[kept]
    size = len(kept)
    stride = _stride(len(kept), k)
    memory = 8 * size**2 * (k // stride + 2 * stride + 8)
    budget.require("method='path'", memory, path_seconds(instance))
    # Differences of far-off coordinates would lose small gaps, so sum the gaps anew.
    gap = np.add.reduceat(gap[: kept[-1] + 1], np.append(0, kept[:-1] + 1))
    distance = np.cumsum(np.triu(np.tile(gap, (size, 1)), 1), axis=1)
    distance += distance.T

    root = int(nodes.argmin())
    last = size - 1
    levels = _levels_downwards(distance, k, root, budget)
    table = next(levels)
    hubs = [(root, 0, last)]
    links = []
    value = table[root, 0] + table[root, last]
    for lower in levels:
        below = []
        for s, left, right in hubs:
            found = (
                list(_children(distance, table, lower, s, right)) if right > s else []
            )
            if left < s:
                mirrored = distance[::-1, ::-1], table[::-1, ::-1], lower[::-1, ::-1]
                for t, near, far in _children(*mirrored, last - s, last - left):
                    found.append((last - t, last - far, last - near))
            links += [(s, t) for t, _, _ in found]
            below += found
        table = lower
        hubs = below
    tail, head = np.array(links).T
    tree = tree_of(instance, Arcs(nodes[tail], nodes[head], distance[tail, head]))
    record.settle(tree, value * (1 - ROUNDING))
