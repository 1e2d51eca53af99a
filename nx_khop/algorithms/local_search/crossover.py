"""The best of two trees, region by region."""

import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.model.instance import Instance
from nx_khop.model.tree import Tree, distances, keeps_limits, trimmed


def cross(instance: Instance, one: Tree, other: Tree) -> Tree:
    """A tree that costs no more than either, and is no deeper than the deeper.

    Each node takes its parent and its depth from one of the trees. Where its parent
    would be too deep or farther in the other tree, or would owe a hub cost that it does
    not pay there, both must follow the same one. These ties cut the nodes into regions,
    and each region follows the tree that is cheaper there.
    """
    from scipy.sparse import coo_array, csgraph

    nodes = []
    parents = []
    for tree, rival in (one, other), (other, one):
        depth = rival.labels(instance.k)
        if instance.hub_costs is not None:
            depth[(instance.hub_costs > 0) & ~rival.has_children()] = instance.k
        is_late = depth[tree.parent] >= tree.depth
        if instance.length_limits is not None:
            is_late |= (distances(instance, rival) > distances(instance, tree))[
                tree.parent
            ]
        if instance.constraints:  # so each node has the children of one tree
            is_late |= tree.parent != rival.parent
        tied = np.flatnonzero((tree.depth > 0) & is_late)
        nodes.append(tied)
        parents.append(tree.parent[tied])
    ends = np.concatenate(nodes), np.concatenate(parents)
    ties = coo_array(
        (np.ones(len(ends[0])), ends), shape=(instance.size, instance.size)
    )
    region = csgraph.connected_components(ties, directed=False)[1]
    more = _charges(instance, other) - _charges(instance, one)
    switch = (np.bincount(region, more) < 0)[region]
    parent = np.where(switch, other.parent, one.parent)
    mixed = trimmed(instance, parent, np.where(switch, other.paid, one.paid))
    is_valid = mixed and keeps_limits(instance, mixed)  # central links may clash
    return mixed if mixed and is_valid else one


def _charges(instance: Instance, tree: Tree) -> Floats:
    """What each node pays for its link and as a hub, or forgoes."""
    own = np.where(tree.depth < 0, instance.prize, tree.paid)
    return own + np.where(tree.has_children(), instance.hub_cost, 0)
