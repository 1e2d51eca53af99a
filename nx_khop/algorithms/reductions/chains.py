"""Chains of non-terminals with two neighbours each, in an undirected graph.

In a closure, the cost of a relay on a chain is concave in its position, so one of the
chain's ends serves as well. Where links are edges, a tree uses a chain whole or not at
all; but it takes several hops, so it becomes one edge only if there is no limit.
"""

import numpy as np

from nx_khop.algorithms.reductions.reduction import Reduction, smaller_instance
from nx_khop.arrays.adjacency import Adjacency, Arcs, cheapest_parallel
from nx_khop.arrays.compiled import Flags, Ints, kernel
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT


@kernel
def _follow(graph: Adjacency, kept: Flags, first_arc: Ints, end: Ints) -> None:
    """Walk from each arc of a kept node to the next, and mark the arcs on the way."""
    for u in range(len(kept)):
        for first in range(graph.start[u], graph.start[u + 1] if kept[u] else 0):
            a = first
            behind = u
            first_arc[a] = first
            while not kept[graph.other[a]]:
                v = graph.other[a]
                a = graph.start[v] + (graph.other[graph.start[v]] == behind)
                behind = v
                first_arc[a] = first
            end[first] = graph.other[a]


def without_chains(instance: Instance) -> Reduction | None:
    graph = instance.links.outgoing
    if not instance.links.symmetric or not (instance.closure or instance.unlimited):
        return None
    kept = instance.is_terminal | (np.diff(graph.start) != 2)
    kept[ROOT] = True
    if kept.all():
        return None
    arcs = graph.arcs()
    first_arc = np.empty(len(arcs.cost), np.int64)
    end = arcs.tail.copy()  # so an arc that starts no walk counts as a loop
    _follow(graph, kept, first_arc, end)
    walks = Arcs(
        arcs.tail, end, np.bincount(first_arc, arcs.cost, len(end)).astype(float)
    )
    best = np.flatnonzero(walks.tail != walks.head)
    best = best[cheapest_parallel(walks.select(best), graph.size)[0]]
    left = walks.select(best)
    # The two directions add the same lengths, but may round differently.
    backwards = left.cost[np.lexsort((left.tail, left.head))]
    left = left._replace(cost=np.minimum(left.cost, backwards))

    def put_back(links: Arcs) -> Arcs:
        if instance.closure:
            return links
        parent = np.full(graph.size, -1)
        parent[links.head] = links.tail
        return arcs.select(np.isin(first_arc, best[parent[left.head] == left.tail]))

    smaller = smaller_instance(
        instance, kept, left, instance.is_terminal, instance.reserve
    )
    return Reduction(smaller, np.flatnonzero(kept), 0.0, put_back)
