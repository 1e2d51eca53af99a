"""A repair for closures: the root's own link is the shortest way to each node."""

import numpy as np

from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, paths_along


def shortened(instance: Instance, tree: Tree) -> Tree:
    """Hang as few nodes from the root as bring each path within its length limit.

    From below, a node moves if even its parent's move would not do.
    """
    if instance.length_limits is None:
        return tree
    direct = instance.links.from_root
    latest = instance.length_limits.copy()
    parent, paid = tree.parent.copy(), tree.paid.copy()
    for depth in range(tree.depth.max(), 0, -1):
        nodes = np.flatnonzero(tree.depth == depth)
        moves = direct[parent[nodes]] + paid[nodes] > latest[nodes]
        moved, stay = nodes[moves], nodes[~moves]
        parent[moved], paid[moved] = ROOT, direct[moved]
        np.minimum.at(latest, parent[stay], latest[stay] - paid[stay])
    # A relay beyond its own limit goes. Its children hang from the root.
    beyond = direct > instance.length_limits
    orphans = (tree.depth > 0) & beyond[parent]
    parent[orphans], paid[orphans] = ROOT, direct[orphans]
    parent[beyond] = UNUSED
    return paths_along(instance, parent, paid) or tree
