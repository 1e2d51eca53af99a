"""Which cells to cut: those that mislead the LP most, for the work that they add."""

from bisect import bisect

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.clusters.levels import PARTS, Level, by_node
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.record import Record

# The arcs of the next graph, as a multiple of those of this one and at least.
# More growth saves steps, and cuts cells that the next LP would have deleted.
GROWTH = 3.0
LEAST_WORK = 100_000

# A cell matters half as much if a tree through it lies above the bound by this share
# of what its width can hide.
HALF_HARM = 0.1


# The arcs from which their number is estimated.
SAMPLE = 200_000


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
    stride = len(lp.graph.arcs.cost) // SAMPLE + 1
    tail, head = lp.graph.arcs.tail[::stride], lp.graph.arcs.head[::stride]
    work = 1 + stride * np.bincount(np.r_[tail, head], minlength=len(parts))
    worth = _harm(record, lp, width, above) / work
    order = np.flatnonzero(alive & (parts > 1))
    order = order[np.argsort(-worth[order], kind="stable")]
    allowed = min(max(LEAST_WORK, GROWTH * len(lp.graph.arcs.cost)), most_arcs)

    def is_too_many(count: int) -> bool:
        after = 1.0 * alive
        after[order[:count]] = parts[order[:count]]
        arcs = stride * float(after[tail] @ after[head])
        return arcs > (allowed if count > 1 else most_arcs)

    which = np.zeros(len(above), np.bool_)
    which[order[: bisect(range(1, len(order) + 1), False, key=is_too_many)]] = True
    return which
