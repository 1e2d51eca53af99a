"""Contract edges by the nearest special vertex test.

An edge of a minimum spanning tree is the cheapest across its cut. Take a walk over it
between terminals on both sides. If that costs no more than the next edge of the cut, a
tree without the edge can swap its own crossing for the walk. So some optimal tree has
the edge. To contract it changes no other cut and lengthens no walk, so all go at once.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.compiled import Floats, Ints, kernel
from nx_khop.arrays.indexing import infinities
from nx_khop.arrays.paths import fewest_arcs, spanning_arcs
from nx_khop.model.links import ROOT
from nx_khop.presolve.unconstrained.graph import ReducedGraph


class _Cuts(NamedTuple):
    """The cuts of a minimum spanning tree, each named by the node below its edge."""

    parent: Ints  # (nodes,)
    paid: Floats  # (nodes,) for that edge
    depth: Floats  # (nodes,)
    top: Ints  # (nodes,) leads up to the first node whose cut has no second edge yet
    second: Floats  # (nodes,) the cost of the next edge of the cut
    below: Floats  # (nodes,) along the tree, from the node to a terminal on its side
    above: Floats  # (nodes,) and from its parent to one on the other


@kernel
def _measure_cuts(cuts: _Cuts, downwards: Ints, others: Arcs) -> None:
    """Find each cut's second edge, and the nearest terminals along the tree."""
    parent, paid, depth, top, second, below, above = cuts
    for i in range(len(others.cost)):
        u, v = others.tail[i], others.head[i]
        while u != v:
            if depth[u] < depth[v]:
                u, v = v, u
            if top[u] == u:
                second[u] = others.cost[i]
                top[u] = parent[u]
            top[u] = top[top[u]]
            u = top[u]
    for i in range(len(downwards) - 1, -1, -1):  # `above` sees the siblings before
        v = downwards[i]
        above[v] = below[parent[v]]
        below[parent[v]] = min(below[parent[v]], below[v] + paid[v])
    paid[ROOT] = above[ROOT] = 0
    depth[:] = np.inf  # and now those after, and the way up
    for v in downwards:
        u = parent[v]
        above[v] = min(above[v], depth[u], above[u] + paid[u])
        depth[u] = min(depth[u], below[v] + paid[v])


def contract_short_links(graph: ReducedGraph) -> ReducedGraph:
    """Return the graph with the edges that pass the test, or are free, contracted."""
    size = graph.size
    tree = spanning_arcs(graph.outgoing)
    parent = np.r_[ROOT, tree.tail].astype(np.int32)
    paid = np.r_[0, tree.cost]
    depth = fewest_arcs(rows(tree, size), ROOT).distance
    second, above = infinities((2, size))
    below = np.where(graph.is_terminal, 0, np.inf)
    tail, head, _ = graph.links
    lower = np.where(parent[head] == tail, head, tail)
    in_tree = parent[lower] == tail + head - lower
    cuts = _Cuts(
        parent, paid, depth, np.arange(size, dtype=np.int32), second, below, above
    )
    _measure_cuts(cuts, np.argsort(depth)[1:], graph.links.select(~in_tree))
    walk = below + paid + above
    short = in_tree & ((walk <= second) & (walk < np.inf))[lower]
    return graph.with_contracted(short | (graph.links.cost == 0))
