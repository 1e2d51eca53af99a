"""Compute the recurrence of the path program, one row at a time.

Let A_p[s, b] be the cost of hanging the points from s (excluded) to b from s within p
hops. For b right of s, with t the last child of s and c the last point that its earlier
children serve,

    M[s, t]   = d(s, t) + min over s <= c < t of  A_p[s, c] + A_{p-1}[t, c + 1]
    A_p[s, b] = min over s < t <= b of  M[s, t] + A_{p-1}[t, b]

and the left side is the mirror image. If A_{p-1} meets the quadrangle inequality, a
later c or t that beats an earlier one keeps beating it farther on. Each minimum then
comes from a queue of candidates, and a row takes O(n log n) time in place of O(n^2).

Positions are integers, so that the inequality is checked and used without rounding.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Ints, helper, int64, kernel
from nx_khop.run.resources import Resources

# The two minima of a row.
SPLIT = 0
CHILD = 1

Pair = tuple[int, int]
Side = tuple[int, int, int]  # which minimum, the hub s, and the way from it: 1 or -1


class Level(NamedTuple):
    """The table A_p for one number of hops p."""

    place: Ints  # (points,) ascending
    sums: Ints  # (points + 1,) of the places before each point
    table: Ints  # (points, points), or empty for A_1, which has a closed form
    monge: bool  # whether it meets the quadrangle inequality on both sides


class Row(NamedTuple):
    """Room for one side of one row. A point is named by its steps from s."""

    base: Ints  # (2, points) A_p[s, c] for each SPLIT, and M[s, t] for each CHILD
    best: Ints  # (2, points) the best c for each t, and the best t for each b
    queue: Ints  # (2, points) the candidates that will be the best, in that order
    since: Ints  # (2, points) the point from which each of them will be


def first_level(place: Ints) -> Level:
    """Return A_1. It meets the inequality: a far point costs less from a nearer hub."""
    sums = np.append(0, np.cumsum(place))
    return Level(place, sums, np.empty((0, 0), np.int64), True)


def new_row(size: int) -> Row:
    return Row(*np.zeros((4, 2, size), np.int64))


@helper
def _cost(level: Level, s: int, b: int) -> int:
    if len(level.table):
        return level.table[np.uint64(s), np.uint64(b)]
    if b < s:
        return (s - b) * level.place[s] - (level.sums[s] - level.sums[b])
    return level.sums[b + 1] - level.sums[s + 1] - (b - s) * level.place[s]


@helper
def _value(lower: Level, row: Row, side: Side, i: int, at: int) -> int:
    """Return what candidate i gives at a point, in one of the two minima."""
    kind, s, way = side
    hub, end = (at, i + 1) if kind == SPLIT else (i, at)
    return row.base[kind, np.uint64(i)] + _cost(lower, s + way * hub, s + way * end)


@helper
def _takeover(
    lower: Level,
    row: Row,
    side: Side,
    rivals: Pair,
    span: Pair,
) -> int:
    """Return the first point of a span where the newer rival is no worse."""
    old, new = rivals
    low, high = span
    step = 0
    while low < high:
        at = min(low + step, (low + high) >> 1)
        if _value(lower, row, side, new, at) <= _value(lower, row, side, old, at):
            high = at
        else:
            low = at + 1
            step = 2 * step + 1
    return low


@helper
def _advance(
    lower: Level,
    row: Row,
    side: Side,
    queued: Pair,
    span: Pair,
) -> Pair:
    """Queue the newest candidate at the span's first point; the best ends up first."""
    kind = side[0]
    first, last = queued
    now, end = span
    new = now - 1 if kind == SPLIT else now
    since = now
    while first < last:
        start = max(row.since[kind, last - 1], now)
        since = _takeover(
            lower, row, side, (row.queue[kind, last - 1], new), (start, end)
        )
        if since > start:
            break
        last -= 1
    if since < end:
        row.queue[kind, last] = new
        row.since[kind, last] = since
        last += 1
    while first + 1 < last and row.since[kind, first + 1] <= now:
        first += 1
    return first, last


@helper
def _scan(lower: Level, row: Row, side: Side, at: int) -> int:
    """Return the best candidate at a point, with no help from the inequality."""
    best = side[0]
    for i in range(best + 1, at + side[0]):
        if _value(lower, row, side, i, at) <= _value(lower, row, side, best, at):
            best = i
    return best


@helper
def _minimum(
    lower: Level,
    row: Row,
    side: Side,
    queued: Pair,
    span: Pair,
) -> tuple[int, Pair]:
    kind = side[0]
    at = span[0]
    if lower.monge:
        queued = _advance(lower, row, side, queued, span)
        row.best[kind, at] = row.queue[kind, queued[0]]
    else:
        row.best[kind, at] = _scan(lower, row, side, at)
    return _value(lower, row, side, row.best[kind, at], at), queued


@kernel
def fill_row(lower: Level, row: Row, s: int, end: int) -> None:
    """Work out A_p[s, b] for each b from s to `end`, on either side."""
    way = int64(1 if end > s else -1)
    count = abs(end - s) + 1
    splits = children = (int64(0), int64(0))
    for t in range(1, count):
        least, splits = _minimum(lower, row, (int64(SPLIT), s, way), splits, (t, count))
        row.base[CHILD, t] = least + abs(lower.place[s + way * t] - lower.place[s])
        least, children = _minimum(
            lower, row, (int64(CHILD), s, way), children, (t, count)
        )
        row.base[SPLIT, t] = least


def meets_inequality(table: Ints, s: int) -> bool:
    """Return whether each 2 x 2 minor of rows s and s + 1 on one side meets it."""
    excess = np.diff(table[s + 1] - table[s])
    excess[s] = 0
    return bool(excess.max() <= 0)


def next_level(lower: Level, resources: Resources) -> Level:
    """Return A_p from A_{p-1}, and check the quadrangle inequality on it."""
    size = len(lower.place)
    table = np.empty((size, size), np.int64)
    row = new_row(size)
    monge = True
    for s in range(size):
        resources.check()
        fill_row(lower, row, s, size - 1)
        table[s, s:] = row.base[SPLIT, : size - s]
        fill_row(lower, row, s, 0)
        table[s, s::-1] = row.base[SPLIT, : s + 1]
        monge = monge and (s == 0 or meets_inequality(table, s - 1))
    return lower._replace(table=table, monge=monge)


def children(lower: Level, row: Row, s: int, end: int) -> list[tuple[int, int, int]]:
    """Return the children of s up to `end`, each with the ends of its interval."""
    fill_row(lower, row, s, end)
    way = 1 if end > s else -1
    found = []
    b = abs(end - s)
    while b:
        t = int(row.best[CHILD, b])
        c = int(row.best[SPLIT, t])
        found.append((s + way * t, s + way * (c + 1), s + way * b))
        b = c
    return found
