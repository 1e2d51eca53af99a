"""Add the sites that the solver may open to a network, and read them from its tree.

A root is no hub, and pays no hub cost. So a site that would pay as a hub, or may be
none, is split: its *split node* is the site as a root. That node has the site's arcs
out, and a free arc to the site. The result merges the two again.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Ints
from nx_khop.convert.rule import Draft, Origin
from nx_khop.convert.weights import Network
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import Tree, paths_along


def with_split_sites(
    network: Network, draft: Draft, sites: Ints, closure: bool
) -> tuple[Network, Ints]:
    """Return the network with split nodes, and each site or its split node.

    The draft gets the new nodes too.
    """
    is_whole = draft.hub_costs[sites] == 0
    if not len(doubled := sites[~is_whole]):
        return network, sites
    split_node = np.full(len(network.nodes), -1, np.int32)
    split_node[doubled] = new = draft.add_nodes(len(doubled))
    draft.root_costs[new] = draft.root_costs[doubled]
    # All free roots cost the same, so the split node pays as a hub what its node costs.
    costs = draft.hub_costs if draft.has_free_root else draft.root_costs
    costs[new] += draft.node_costs[doubled]
    if not closure:
        leaving = network.select(split_node[network.arcs.tail] >= 0)
        arcs = leaving.arcs._replace(tail=split_node[leaving.arcs.tail])
        network = network.with_arcs(arcs, leaving.lengths.cost)
    free = np.zeros(len(new))
    network = network.with_arcs(Arcs(new, doubled, free), free)
    nodes = network.nodes + [network.nodes[v] for v in doubled.tolist()]
    network = network._replace(nodes=nodes, symmetric=False)
    return network, np.where(is_whole, sites, split_node[sites])


def as_forest(tree: Tree, instance: Instance, origin: Origin) -> Tree:
    """Return the tree with each site in its split node's place, and the free ones open.

    That only cuts links. A free root that a tree has left open is the largest prize.
    """
    itself = origin.itself
    parent = np.where(tree.is_linked, itself[tree.parent], tree.parent)
    roots = np.r_[itself[tree.parent == ROOT], origin.sure_roots]
    parent[roots] = ROOT
    forest = paths_along(instance, parent, tree.paid) or tree
    if instance.has_free_root and not (forest.parent == ROOT).any():
        root = itself[1 + instance.prize[1:].argmax()]
        forest.parent[root], forest.depth[root] = ROOT, 1
    return forest
