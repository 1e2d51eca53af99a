"""Prune a tree to the part whose prizes repay its cost.

One pass from the leaves up adds each subtree's gain to its parent, and cuts off those
that gain nothing. This is known as strong pruning, and is exact for the given tree.
"""

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints, kernel
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, paths_along, trimmed


@kernel
def _cut(
    upwards: Ints, parent: Ints, gain: Floats, hub_cost: Floats, below: Floats
) -> None:
    """Cut off each subtree that gains nothing, and children that repay no hub."""
    for v in upwards:
        if below[v] > hub_cost[v]:
            gain[v] += below[v] - hub_cost[v]
        if gain[v] > 0:
            below[parent[v]] += gain[v]
    for v in upwards:
        if gain[v] <= 0 or below[parent[v]] <= hub_cost[parent[v]]:
            parent[v] = UNUSED


def best_subtree(instance: Instance, tree: Tree, multiplier: float = 1.0) -> Tree:
    """Return the subtree of least cost, if prizes count so many times their amount."""
    if instance.prizes is None:
        return tree
    upwards = np.argsort(-tree.depth)[: tree.link_count]
    parent = tree.parent.copy()
    gain = instance.prizes.copy()
    gain[instance.customers] *= multiplier
    worth = gain.copy()  # of the subtree at each node, were it the root
    gain -= tree.paid
    below = np.zeros(instance.size)
    if not instance.has_free_root:
        _cut(upwards, parent, gain, instance.hub_cost, below)
        return paths_along(instance, parent, tree.paid) or tree
    gain[parent == ROOT] = np.inf
    _cut(upwards, parent, gain, instance.hub_cost, below)
    worth += below - np.where(parent == ROOT, instance.hub_cost, 0)
    may_lead = tree.is_linked & (instance.links.root_arc < np.inf)
    if worth.max() < np.inf and may_lead.any():  # it may start further down
        parent[parent == ROOT] = UNUSED
        parent[np.where(may_lead, worth, -1).argmax()] = ROOT
    return trimmed(instance, parent, tree.paid) or tree
