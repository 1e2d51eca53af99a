"""How the LP on finer cells starts from that on the cells which they were cut from."""

import numpy as np

from nx_khop.algorithms.layered.subproblem import Subproblem
from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Floats, Ints, kernel
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.radii import MARGIN
from nx_khop.run.resources import Resources

NO_ARC = -1


@kernel
def _match(
    old: Arcs, start: Ints, new: Arcs, parent: Ints, into: Ints, found: Ints
) -> None:
    """For each new arc, find the old one between the parents of its ends."""
    u = -1
    for a in range(len(found)):
        if parent[new.tail[a]] != u:
            u = parent[new.tail[a]]
            for b in range(start[u], start[u + 1]):
                into[old.head[b]] = b
        b = into[parent[new.head[a]]]
        found[a] = b if start[u] <= b < start[u + 1] else NO_ARC


def _parent_arcs(old: LayeredGraph, new: Arcs, parent: Ints) -> Ints:
    start = old.arcs.tail.searchsorted(np.arange(old.size + 1, dtype=np.int32))
    found = np.empty(len(new.cost), np.int32)
    _match(old.arcs, start, new, parent, np.full(old.size, NO_ARC), found)
    return found


def survivors(
    old: LayeredGraph,
    graph: LayeredGraph,
    parent: Ints,
    listed: Floats,
    resources: Resources,
) -> tuple[LayeredGraph, Ints]:
    """A finer graph without the parts of deleted arcs, and the old arc of each of its.

    An arc was deleted if it is missing although arcs of that cost were `listed` for
    its head.
    """
    resources.check()
    origin = _parent_arcs(old, graph.arcs, parent)
    tail, head, cost = graph.arcs
    unlisted = MARGIN * cost >= listed.take(head)
    stands_in = (tail == ROOT) & (graph.depth.take(head) > 1)
    kept = np.flatnonzero((origin != NO_ARC) | unlisted | stands_in)
    resources.check()
    number = np.full(graph.vertex.max() + 1, NOBODY, np.int32)
    number[old.vertex[old.owner != NOBODY]] = old.owner[old.owner != NOBODY]
    return graph.keep(kept)._replace(owner=number[graph.vertex]), origin[kept]


def inherit(
    lp: Subproblem, graph: LayeredGraph, origin: Ints, parent: Ints
) -> Subproblem:
    """No arc costs less than its origin, so the potentials prove about as much."""
    successor = lp.successor(graph, parent)
    _pass_on_flows(lp, successor, parent, origin)
    return successor


def _pass_on_flows(
    lp: Subproblem, successor: Subproblem, parent: Ints, origin: Ints
) -> None:
    """Each cell's flows go through the one part for which they cost least."""
    flows = lp.flows
    place = np.full(len(lp.in_core) + 1, -1, np.int32)
    place[flows.arc] = np.arange(len(flows.arc))
    arcs = np.flatnonzero((place >= 0)[origin])
    place = place[origin[arcs]]
    tail, head, cost = successor.graph.arcs.select(arcs)
    # Counted from a dear arc, so that a part which lacks an arc is seldom chosen.
    gain = flows.use[place] * (2 * cost.max(initial=0) + lp.scale - cost)
    parts = np.bincount(parent)[parent]
    score = np.bincount(tail, gain / parts[head], len(parent))
    score += np.bincount(head, gain / parts[tail], len(parent))
    order = np.lexsort((-score, parent))
    chosen = np.zeros(len(parent), np.bool_)
    chosen[order[np.diff(parent[order], prepend=-1) != 0]] = True
    stay = chosen[tail] & chosen[head]
    successor.flows = flows.on(place[stay], arcs[stay])
