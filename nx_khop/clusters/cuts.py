"""Choose the clusters that the next step of refinement cuts.

A wide cluster hides cost, since a tree may enter it at one end and leave it at the
other. The clusters that hide most, for the arcs that their parts would add, are cut
first. The choice affects only the speed: any clusters give a valid bound.
"""

from bisect import bisect

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.arrays.indexing import count_by, marked, stable_order
from nx_khop.clusters.levels import PARTS, Level, by_node
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.state import SearchState

# The arcs of the next graph, as a multiple of those of this one or of the graph that
# the searches run in, and at least.
# More growth saves steps, and cuts clusters that the next LP would have deleted.
GROWTH = 3.0
LEAST_WORK = 100_000

# A cluster matters half as much if a tree through it lies above the bound by this share
# of what its width can hide.
HALF_HARM = 0.1


# The arcs from which their number is estimated.
SAMPLE = 200_000


def _harm(state: SearchState, lp: Subproblem, width: Floats, above: Floats) -> Floats:
    """Return about how much of the gap each cluster causes."""
    depth = lp.graph.depth
    levels = state.instance.k + 1
    tail, head, _ = state.tree.links()
    links = count_by(state.tree.depth[np.r_[tail, head]], levels) + 1
    hubs = count_by(state.tree.depth[head], levels) + 1
    clusters = count_by(depth[np.isfinite(above)], levels) + 1
    hidden = (links / hubs)[depth] * width + 1e-300
    remoteness = np.where(lp.inflow() > 0, 0, np.minimum(above, 1e9 * hidden) / hidden)
    return width * (links / clusters)[depth] / (1 + remoteness / HALF_HARM)


def to_cut(
    state: SearchState,
    lp: Subproblem,
    levels: list[Level],
    above: Floats,
    most_arcs: float,
) -> Flags:
    """Return the nodes to cut, given what a tree through each costs above the bound."""
    alive = np.isfinite(above)
    parts = np.minimum(by_node([level.clusters.sizes for level in levels]), PARTS)
    width = by_node([level.clusters.width for level in levels])
    stride = lp.graph.arcs.number // SAMPLE + 1
    tail, head = lp.graph.arcs.tail[::stride], lp.graph.arcs.head[::stride]
    work = 1 + stride * count_by(np.r_[tail, head], len(parts))
    worth = _harm(state, lp, width, above) / work
    order = np.flatnonzero(alive & (parts > 1))
    order = order[stable_order(-worth[order])]
    arcs = max(lp.graph.arcs.number, state.instance.links.arcs.number)
    allowed = min(max(LEAST_WORK, GROWTH * arcs), most_arcs)

    def is_too_many(count: int) -> bool:
        after = 1.0 * alive
        after[order[:count]] = parts[order[:count]]
        arcs = stride * float(after[tail] @ after[head])
        return arcs > (allowed if count > 1 else most_arcs)

    count = bisect(range(1, len(order) + 1), False, key=is_too_many)
    return marked(order[:count], len(above))
