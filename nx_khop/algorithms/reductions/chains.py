"""Chains of non-terminals with two neighbours each, in an undirected graph.

In a closure, the cost of a relay on a chain is concave in its position, so one of the
chain's ends serves as well; `must_stay` ends a chain where a rule forbids that. Where
links are edges, a tree uses a chain whole or not at all; but it takes several hops, so
it becomes one edge only if there is no limit. Under one, the layered graph gives it an
arc that spans several depths.
"""

import numpy as np

from nx_khop.algorithms.reductions.reduction import (
    Reduction,
    must_stay,
    smaller_instance,
)
from nx_khop.arrays.adjacency import Arcs, cheapest_parallel
from nx_khop.arrays.chains import find_chains
from nx_khop.model.instance import Instance
from nx_khop.model.shortcuts import shortcut


@shortcut(
    closure="hubs hub_cost hop_limits prizes budget diameter",
    edges="hub_cost prizes budget",
)
def without_chains(instance: Instance) -> Reduction | None:
    graph = instance.links.outgoing
    if not instance.links.symmetric or not (instance.closure or instance.unlimited):
        return None
    toll = np.zeros(graph.size) if instance.closure else instance.hub_cost
    found = find_chains(graph, must_stay(instance) | instance.is_required, toll)
    if found is None:
        return None
    chains = found.select(np.sort(cheapest_parallel(found.arcs, graph.size)[0]))
    kept = chains.kept
    left = chains.arcs.select(np.lexsort((chains.arcs.head, chains.arcs.tail)))
    # The two directions add the same lengths, but may round differently.
    backwards = left.cost[np.lexsort((left.tail, left.head))]
    left = left._replace(cost=np.minimum(left.cost, backwards))

    def put_back(links: Arcs) -> Arcs:
        if instance.closure:
            return links
        parent = np.full(graph.size, -1)
        parent[links.head] = links.tail
        return chains.parts_of(parent[chains.arcs.head] == chains.arcs.tail)

    smaller = smaller_instance(instance, kept, left)
    return Reduction(smaller, np.flatnonzero(kept), 0.0, put_back)
