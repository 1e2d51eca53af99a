"""Contract the chains of an undirected graph: paths of non-terminals of degree two.

In a closure, the cost of a relay on a chain is concave in its position, so one of the
chain's ends serves as well; `must_stay` ends a chain where a rule forbids that. Where
links are edges, a tree uses a chain whole or not at all. But it takes several hops, so
it becomes one edge only if there is no hop limit. Under one, the layered graph gives it
an arc that spans several depths. Under a limit on the length, a dearer but shorter
chain stays beside a cheaper one.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.chains import find_chains
from nx_khop.arrays.parallels import ArcIndex, ends_of_parallels, undominated
from nx_khop.model.dominance import deepest, must_end_chains
from nx_khop.model.instance import Instance
from nx_khop.model.validity import valid_under
from nx_khop.presolve.reduction import (
    Reduction,
    has_own_length_limit,
    must_stay,
    smaller_instance,
)


@valid_under(
    closure="hubs hub_cost hop_limits prizes budget diameter",
    edges="hub_cost prizes budget length_limit degree_limit capacity",
)
def without_chains(instance: Instance) -> Reduction | None:
    """Return the instance with one edge for each chain, or None if it has none."""
    links = instance.links
    size = links.size
    if not links.symmetric or not (links.closure or instance.k >= deepest(instance)):
        return None
    stays = must_stay(instance) | must_end_chains(instance)
    if has_lengths := instance.length_limits is not None:
        stays |= ends_of_parallels(links.arcs, size) | has_own_length_limit(instance)
    node_cost = np.zeros(size) if links.closure else instance.hub_cost
    if (chains := find_chains(links.outgoing, stays, node_cost)) is None:
        return None
    # The two directions add the same numbers, but may round differently.
    chains = chains.select(np.flatnonzero(chains.arcs.tail < chains.arcs.head))
    length = chains.sums(links.length_of(chains.parts) * has_lengths)
    best = undominated(chains.arcs, length, size)
    chains, length = chains.select(best), length[best]
    left = chains.arcs.both_ways()
    index = ArcIndex(left, size)

    def put_back(chosen: Arcs) -> Arcs:
        if links.closure:
            return chosen
        taken = np.zeros((2, len(length)), np.bool_)
        taken.flat[index.find(chosen)] = True
        return join(chains.parts_of(taken[0]), chains.parts_of(taken[1]).reverse())

    both_ways = np.tile(length, 2) if has_lengths else None
    smaller = smaller_instance(instance, chains.kept, left, both_ways)
    return Reduction(smaller, np.flatnonzero(chains.kept), 0.0, put_back)
