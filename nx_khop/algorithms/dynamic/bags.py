"""A dynamic program over a nice tree decomposition, whatever its states mean."""

import bisect
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from nx_khop.arrays.adjacency import ranges
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.model.budget import Budget
from nx_khop.structure.nice import Step

# A table is copied about so many times while it is sorted and merged.
COPIES = 4

# Measured seconds for one entry of a table's states, in the slowest step.
ENTRY_SECONDS = 3e-8

NOTHING = -1


class TooManyRows(Exception):
    """A run has used up the rows that it was allowed."""


class Rows(NamedTuple):
    """The states that a bag can have."""

    state: Ints  # (rows, bag, values for each vertex)
    cost: Floats  # (rows,) of the vertices that are forgotten
    trace: Ints  # (rows,) the last record of how that cost came about, or NOTHING

    def select(self, which: Ints) -> "Rows":
        return Rows(self.state[which], self.cost[which], self.trace[which])


class Rules(Protocol):
    """What states mean in one link model."""

    values: int  # for each vertex

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: "Meter") -> Rows:
        """Add v's states, as the last vertex of the bag."""

    def pay(self, rows: Rows, bag: list[int], v: int, meter: "Meter") -> Rows:
        """Settle the costs of v, which is about to be forgotten."""

    def identity(self, state: Ints) -> Ints:
        """The part of a state in which the two sides of a join must be equal."""


class Meter:
    """Refuses a table before it is made, if memory or the allowed rows are used up."""

    def __init__(self, budget: Budget, most_rows: float) -> None:
        self.budget = budget
        self.rows_left = most_rows
        self.held = 0  # bytes of waiting tables and of records

    def admit(self, rows: int, entries: int) -> None:
        self.budget.check()
        self.rows_left -= rows
        if self.rows_left < 0:
            raise TooManyRows
        memory = self.held + COPIES * rows * (4 * entries + 16)
        self.budget.require(
            "method='treewidth'", memory, ENTRY_SECONDS * rows * entries
        )


def _keys(state: Ints) -> Ints:
    """One integer for each row, equal where the rows are."""
    key = np.zeros(len(state), np.int64)
    span = 1
    columns = state.reshape(len(state), -1)
    for column, size in zip(columns.T, (columns.max(axis=0, initial=0) + 1).tolist()):
        if span * size >= 2**62:
            distinct, key = np.unique(key, return_inverse=True)
            span = len(distinct)
        key = key * size + column
        span = span * size
    return key


def _cheapest(key: Ints, cost: Floats) -> Ints:
    """For each key, the position of its cheapest row."""
    order = np.argsort(key)
    key, cost = key[order], cost[order]
    first = np.append(True, key[1:] != key[:-1])
    group = np.cumsum(first) - 1
    least = np.minimum.reduceat(cost, np.flatnonzero(first))
    best = np.flatnonzero(cost == least[group])
    chosen = np.empty(len(least), np.int64)
    chosen[group[best]] = order[best]
    return chosen


class _Records:
    """The choices behind all rows. A record names one or two earlier ones."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.batches: list[tuple[int, Ints, Ints]] = []
        self.starts = [0]

    def add(self, vertex: int, earlier: Ints, detail: Ints) -> Ints:
        """Note a vertex's states or, for no vertex, the second side of a join."""
        self.batches.append((vertex, earlier, detail))
        self.starts.append(self.starts[-1] + len(earlier))
        self.meter.held += earlier.nbytes + detail.nbytes
        return np.arange(self.starts[-2], self.starts[-1])

    def states(self, trace: int) -> Iterator[tuple[int, Ints]]:
        stack = [trace]
        while stack:
            if (trace := stack.pop()) != NOTHING:
                batch = bisect.bisect_right(self.starts, trace) - 1
                vertex, earlier, detail = self.batches[batch]
                i = trace - self.starts[batch]
                stack.append(earlier[i])
                if vertex == NOTHING:
                    stack.append(detail[i])
                else:
                    yield vertex, detail[i]


def _forget(
    rows: Rows, bag: list[int], v: int, rules: Rules, records: _Records
) -> Rows:
    rows = rules.pay(rows, bag, v, records.meter)
    place = bag.index(v)
    rest = np.delete(rows.state, place, axis=1)
    best = _cheapest(_keys(rest), rows.cost)
    trace = records.add(v, rows.trace[best], rows.state[best, place])
    return Rows(rest[best], rows.cost[best], trace)


def _join(one: Rows, other: Rows, rules: Rules, records: _Records) -> Rows:
    keys = _keys(rules.identity(np.concatenate((one.state, other.state))))
    mine, theirs = keys[: len(one.cost)], keys[len(one.cost) :]
    order = np.argsort(theirs)
    first, last = (
        np.searchsorted(theirs[order], mine, side) for side in ("left", "right")
    )
    records.meter.admit(int((last - first).sum()), one.state[0].size)
    left = np.repeat(np.arange(len(mine)), last - first)
    right = order[ranges(first, last - first)]
    state = one.state[left] | other.state[right]
    cost = one.cost[left] + other.cost[right]
    best = _cheapest(_keys(state), cost) if (last - first).max() > 1 else slice(None)
    trace = records.add(NOTHING, one.trace[left[best]], other.trace[right[best]])
    return Rows(state[best], cost[best], trace)


def run(steps: list[Step], rules: Rules, meter: Meter) -> tuple[float, dict[int, Ints]]:
    """The least cost, and the state that each vertex has in it. All get forgotten."""
    records = _Records(meter)
    stack: list[tuple[list[int], Rows]] = []
    bag: list[int]
    for kind, _, v in steps:
        if kind == "leaf":
            empty = np.zeros((1, 0, rules.values), np.int32)
            bag = []
            rows = Rows(empty, np.zeros(1), np.array([NOTHING]))
        else:
            bag, rows = stack.pop()
            meter.held -= rows.state.nbytes
        if kind == "introduce":
            rows = rules.introduce(rows, bag, v, meter)
            bag = [*bag, v]
        elif kind == "forget":
            rows = _forget(rows, bag, v, rules, records)
            bag = [u for u in bag if u != v]
        elif kind == "join":
            other_bag, other = stack.pop()
            meter.held -= other.state.nbytes
            other = other._replace(
                state=other.state[:, [other_bag.index(u) for u in bag]]
            )
            rows = _join(rows, other, rules, records)
        stack.append((bag, rows))
        meter.held += rows.state.nbytes
    return float(rows.cost[0]), dict(records.states(rows.trace[0]))
