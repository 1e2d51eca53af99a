"""Which cells to cut: those that mislead the LP most, for the work that they add."""

from bisect import bisect

import numpy as np

from nx_khop.algorithms.cells.levels import PARTS, Level, by_node
from nx_khop.algorithms.layered.subproblem import Subproblem
from nx_khop.algorithms.record import Record
from nx_khop.arrays.compiled import Flags, Floats

# The work on the next graph, as a multiple of that on this one and at least, in arcs.
# More growth saves steps, and cuts cells that the next LP would have deleted.
GROWTH = 3.0
LEAST_WORK = 100_000

# A cell matters half as much if a tree through it lies above the bound by this share
# of what its width can hide.
HALF_HARM = 0.1

# The work of visiting one vertex in a search, in arcs of the layered graph.
VISIT_WORK = 0.15

# The arcs from which the work is estimated.
SAMPLE = 200_000


class _Work:
    """The arcs of a graph and the searches that list them, if some cells are cut."""

    def __init__(self, lp: Subproblem, vertices: int) -> None:
        graph = lp.graph
        self.depth = graph.depth
        self.stride = len(graph.arcs.cost) // SAMPLE + 1
        self.tail = graph.arcs.tail[:: self.stride]
        self.head = graph.arcs.head[:: self.stride]
        counts = np.maximum(np.bincount(self.depth), 1)
        leaving = self.stride * np.bincount(self.depth[self.tail], None, len(counts))
        within_reach = leaving[:-1] / counts[:-1] / counts[1:]
        self.search = VISIT_WORK * vertices * within_reach  # by the depth of its tails
        self.search[0] = 0

        ends = np.bincount(np.r_[self.tail, self.head], minlength=graph.size)
        forwards = counts[:-1] < counts[1:]
        searches = np.r_[self.search * forwards, 0] + np.r_[0, self.search * ~forwards]
        self.of_cell = 1 + self.stride * ends + searches[self.depth]

    def arcs(self, parts: Floats) -> float:
        return self.stride * float(parts[self.tail] @ parts[self.head])

    def total(self, parts: Floats) -> float:
        counts = np.bincount(self.depth, parts)
        searches = np.minimum(counts[:-1], counts[1:]) @ self.search
        return self.arcs(parts) + float(searches)


def _harm(record: Record, lp: Subproblem, width: Floats, above: Floats) -> Floats:
    """About how much of the gap each cell causes: its width for each link at it."""
    depth = lp.graph.depth
    levels = record.instance.k + 1
    tail, head, _ = record.tree.links()
    links = np.bincount(record.tree.depth[np.r_[tail, head]], minlength=levels) + 1
    hubs = np.bincount(record.tree.depth[head], minlength=levels) + 1
    cells = np.bincount(depth[np.isfinite(above)], minlength=levels) + 1
    hidden = (links / hubs)[depth] * width + 1e-300
    remoteness = np.where(lp.inflow() > 0, 0, np.minimum(above, 1e9 * hidden) / hidden)
    return width * (links / cells)[depth] / (1 + remoteness / HALF_HARM)


def to_cut(
    record: Record, lp: Subproblem, levels: list[Level], above: Floats, most_arcs: float
) -> Flags:
    """The nodes to cut, given what a tree through each costs above the bound."""
    alive = np.isfinite(above)
    parts = np.minimum(by_node([level.cells.sizes for level in levels]), PARTS)
    width = by_node([level.cells.width for level in levels])
    work = _Work(lp, record.instance.size)
    worth = _harm(record, lp, width, above) / work.of_cell
    order = np.flatnonzero(alive & (parts > 1))
    order = order[np.argsort(-worth[order], kind="stable")]
    allowed = max(LEAST_WORK, GROWTH * work.total(1.0 * alive))

    def is_too_many(count: int) -> bool:
        after = 1.0 * alive
        after[order[:count]] = parts[order[:count]]
        dear = count > 1 and work.total(after) > allowed
        return dear or work.arcs(after) > most_arcs

    which = np.zeros(len(above), np.bool_)
    which[order[: bisect(range(1, len(order) + 1), False, key=is_too_many)]] = True
    return which
