"""Run a dynamic program over a nice tree decomposition, whatever its states mean.

A bag's table has a row for each combination of its vertices' states, with the least
cost of the vertices that are already forgotten. A `StateSpace` says what the states
are. Each row also points into a log of choices, from which the best solution is read
back.
"""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from nx_khop.arrays.adjacency import group, ranges
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import places_of_least
from nx_khop.run.resources import OutOfTime, Resources
from nx_khop.structure.nice import Step

# A table is copied about so many times while it is merged.
COPIES = 4

# Measured seconds for one entry of a table's states, in the slowest step.
ENTRY_SECONDS = 3e-8

NOTHING = -1


class Rows(NamedTuple):
    """The states that a bag can have."""

    state: Ints  # (rows, bag, values for each vertex)
    cost: Floats  # (rows,) of the vertices that are forgotten
    trace: Ints  # (rows,) the last log entry of how that cost came about, or NOTHING

    def select(self, which: Ints) -> "Rows":
        """Return the rows at some positions, or under a mask."""
        index = which.nonzero()[0] if which.dtype == np.bool_ else which
        return Rows(*(column.take(index, axis=0) for column in self))


def empty_bag(values: int) -> Rows:
    """Return the table of the empty bag, which has one row."""
    return Rows(np.zeros((1, 0, values), np.int32), np.zeros(1), np.array([NOTHING]))


class StateSpace(Protocol):
    """What states mean in one link model."""

    values: int  # for each vertex

    def introduce(self, rows: Rows, bag: list[int], v: int, meter: "Meter") -> Rows:
        """Return the rows with v's states added, as the last vertex of the bag."""

    def pay(self, rows: Rows, bag: list[int], v: int, meter: "Meter") -> Rows:
        """Return the rows with the costs of v, which is about to be forgotten."""

    def count(self, bag: list[int], meter: "Meter") -> float:
        """Return about how many rows a bag has."""

    def settle(self, states: Ints, value: float) -> None:
        """Update the search state with the optimum, given each vertex's state in it."""

    def identity(self, state: Ints) -> Ints:
        """Return the part of a state in which the two sides of a join must be equal."""

    def merged(self, one: Ints, other: Ints) -> Ints:
        """Return the state after a join."""


def with_option(rows: Rows, changed: Rows, cost: float, meter: "Meter") -> Rows:
    """Return the rows, and some changed copies of them that pay for one more edge."""
    meter.admit(len(rows.cost) + len(changed.cost), rows.state.shape[1])
    changed.cost[:] += cost
    return Rows(*map(np.concatenate, zip(rows, changed)))


def table_bytes(rows: float, entries: int) -> float:
    return COPIES * rows * (4 * entries + 16)


@dataclass
class Meter:
    """A guard that refuses a table before it is made, if it would exceed a limit."""

    resources: Resources
    held: int = 0  # bytes of waiting tables and of the log

    def admit(self, rows: float, entries: int) -> None:
        self.resources.require(
            "method='treewidth'", self.held + table_bytes(rows, entries)
        )
        if ENTRY_SECONDS * rows * entries >= self.resources.remaining:
            raise OutOfTime


def with_vertex(rows: Rows, own: Ints, meter: Meter) -> Rows:
    """Return each row beside each state of one more vertex."""
    meter.admit(len(rows.cost) * len(own), rows.state.shape[1] + 1)
    column = np.tile(own.astype(np.int32), len(rows.cost)).reshape(-1, 1, 1)
    rows = rows.select(np.repeat(np.arange(len(rows.cost)), len(own)))
    return rows._replace(state=np.concatenate((rows.state, column), axis=1))


def _flat(state: Ints) -> Ints:
    return state.reshape(len(state), state[0].size)


def _number_rows(rows: Ints) -> tuple[Ints, int]:
    """Give equal rows of a matrix the same number. Also return a bound on those."""
    number, count = np.zeros(len(rows), np.int64), 1
    for column in rows.T:
        values = int(column.max()) + 2  # they start at -1
        number, count = number * values + column + 1, count * values
        if count > 4 * len(rows):
            distinct, number = np.unique(number, return_inverse=True)
            count = len(distinct)
    return number, count


def cheapest_of_equal(rows: Ints, cost: Floats) -> Ints:
    """Return the position of the cheapest copy of each distinct row."""
    number, count = _number_rows(rows)
    return places_of_least(number, cost, count)


class _Log:
    """The choices behind all rows. An entry names one or two earlier ones."""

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


def _forget(rows: Rows, bag: list[int], v: int, space: StateSpace, log: _Log) -> Rows:
    rows = space.pay(rows, bag, v, log.meter)
    place = bag.index(v)
    rest = rows.state.take([i for i in range(len(bag)) if i != place], axis=1)
    best = cheapest_of_equal(_flat(rest), rows.cost)
    own = rows.state.take(best, axis=0)[:, place].copy()
    trace = log.add(v, rows.trace[best], own)
    return Rows(rest.take(best, axis=0), rows.cost[best], trace)


def _join(one: Rows, other: Rows, space: StateSpace, log: _Log) -> Rows:
    both = space.identity(np.concatenate((one.state, other.state)))
    keys, distinct = _number_rows(_flat(both))
    mine, theirs = keys[: len(one.cost)], keys[len(one.cost) :]
    start, order = group(theirs, distinct)
    partners = np.diff(start)[mine]
    log.meter.admit(int(partners.sum()), one.state[0].size)
    left = np.arange(len(mine)).repeat(partners)
    right = order[ranges(start[mine], partners)]
    state = space.merged(one.state.take(left, axis=0), other.state.take(right, axis=0))
    cost = one.cost[left] + other.cost[right]
    best = cheapest_of_equal(_flat(state), cost) if partners.max() > 1 else slice(None)
    trace = log.add(NOTHING, one.trace[left[best]], other.trace[right[best]])
    return Rows(state[best], cost[best], trace)


def run(
    steps: list[Step], space: StateSpace, meter: Meter
) -> tuple[float, dict[int, Ints]]:
    """Return the least cost, and the state that each vertex has in it."""
    log = _Log(meter)
    stack: list[tuple[list[int], Rows]] = []
    bag: list[int]
    for kind, _, v in steps:
        if kind == "leaf":
            bag = []
            rows = empty_bag(space.values)
        else:
            bag, rows = stack.pop()
            meter.held -= rows.state.nbytes
        if kind == "introduce":
            rows = space.introduce(rows, bag, v, meter)
            bag = [*bag, v]
        elif kind == "forget":
            rows = _forget(rows, bag, v, space, log)
            bag = [u for u in bag if u != v]
        elif kind == "join":
            other_bag, other = stack.pop()
            meter.held -= other.state.nbytes
            other = other._replace(
                state=other.state.take([other_bag.index(u) for u in bag], axis=1)
            )
            rows = _join(rows, other, space, log)
        stack.append((bag, rows))
        meter.held += rows.state.nbytes
    return float(rows.cost[0]), dict(log.states(rows.trace[0]))
