"""Roots that the solver chooses, on the way in and on the way out.

A root is no hub. So a site that would pay as a hub, or may be none, gets a *stand-in*:
one more node that is the site as a root. It has the site's arcs, and a free one to it.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.convert.rule import Draft, Origin
from nx_khop.convert.weights import Network
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import Tree, paths_along


def _with_arcs(network: Network, arcs: Arcs, length: Floats) -> Network:
    own = network.own_length
    return network._replace(
        arcs=join(network.arcs, arcs),
        own_length=None if own is None else np.r_[own, length],
    )


def with_stand_ins(
    network: Network, draft: Draft, sites: Ints, closure: bool
) -> tuple[Network, Ints]:
    """Also return the sites, or their stand-ins. The draft gets those too."""
    size = len(network.nodes)
    plain = draft.hub_costs[sites] == 0
    if not len(doubled := sites[~plain]):
        return network, sites
    stand_in = np.full(size, -1, np.int32)
    stand_in[doubled] = new = size + np.arange(len(doubled), dtype=np.int32)
    if not closure:
        leaving = network.select(stand_in[network.arcs.tail] >= 0)
        arcs = leaving.arcs._replace(tail=stand_in[leaving.arcs.tail])
        network = _with_arcs(network, arcs, leaving.lengths.cost)
    free = np.zeros(len(new))
    network = _with_arcs(network, Arcs(new, doubled, free), free)
    nodes = network.nodes + [network.nodes[v] for v in doubled.tolist()]
    draft.add_roots(draft.root_costs[doubled])
    network = network._replace(nodes=nodes, symmetric=False)
    return network, np.where(plain, sites, stand_in[sites])


def below_extra_root(network: Network, sites: Ints, costs: Floats) -> Network:
    """Node 0 gets an arc to each. It has no length."""
    return _with_arcs(network, Arcs(np.zeros_like(sites), sites, costs), 0 * costs)


def own_numbers(size: int, stand_ins: Ints, sites: Ints) -> Ints:
    """Each node's, but for a stand-in that of its site, if the instance has that."""
    itself = np.arange(size)
    itself[stand_ins[sites > ROOT]] = sites[sites > ROOT]
    return itself


def as_forest(tree: Tree, instance: Instance, origin: Origin) -> Tree:
    """Each site takes the place of its stand-in, and each sure one is a root.

    That only cuts links. A free root that a tree has left open is the largest prize.
    """
    itself = origin.itself
    parent = np.where(tree.depth > 0, itself[tree.parent], tree.parent)
    roots = np.r_[itself[tree.parent == ROOT], origin.sure_roots]
    parent[roots] = ROOT
    forest = paths_along(instance, parent, tree.paid) or tree
    if instance.has_free_root and not (forest.parent == ROOT).any():
        root = itself[1 + instance.prize[1:].argmax()]
        forest.parent[root], forest.depth[root] = ROOT, 1
    return forest
