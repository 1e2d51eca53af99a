"""Repair a tree of a closure whose paths are too long.

The root's own link is the shortest way to each node, so hanging a node from the root
shortens the paths of its whole subtree.
"""

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, paths_along


def shortened(instance: Instance, tree: Tree) -> Tree:
    """Return the tree with as few nodes moved to the root as keep the length limits.

    Going up from the leaves, a node moves if even its parent's move would not do. With
    sites it moves to the nearest, or to the tree's free root.
    """
    if instance.length_limits is None:
        return tree
    links = instance.links
    direct, top = links.from_root, np.full(instance.size, ROOT)
    if links.has_sites:
        sites = tree.parent == ROOT if instance.centres else links.root_arc < np.inf
        sites[ROOT] = False
        direct, _, top = shortest_paths(links.outgoing, sites)
    latest = instance.length_limits.copy()
    parent, paid = tree.parent.copy(), tree.paid.copy()
    for depth in range(tree.depth.max(), int(links.has_sites), -1):
        nodes = np.flatnonzero(tree.depth == depth)
        moves = direct[parent[nodes]] + paid[nodes] > latest[nodes]
        moved, stay = nodes[moves], nodes[~moves]
        parent[moved], paid[moved] = top[moved], direct[moved]
        np.minimum.at(latest, parent[stay], latest[stay] - paid[stay])
    # A relay beyond its own limit goes. Its children hang from the root.
    beyond = direct > instance.length_limits
    beyond[ROOT] = False
    orphans = tree.is_linked & beyond[parent]
    parent[orphans], paid[orphans] = top[orphans], direct[orphans]
    parent[beyond] = UNUSED
    if links.has_sites:
        opened = parent[(parent > ROOT) & (parent == top)]
        parent[opened], paid[opened] = ROOT, links.root_arc[opened]
    return paths_along(instance, parent, paid) or tree
