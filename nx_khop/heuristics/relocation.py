"""Move all hubs of a closure's tree to their best places, keeping the tree's shape.

This is a dynamic program from the leaves up. For each node of the tree it computes what
the subtree costs from each place of its parent, which takes one shortest-path search.
"""

import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.arrays.paths import shortest_paths, spread
from nx_khop.heuristics.shortening import shortened
from nx_khop.model.labels import leaf_labels, tree_of_labels
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree

# The most nodes of a tree that is relocated. Each of them takes a search.
MOST_NODES = 300

# A search reaches so many times as far as the node's link, or the mean link. Farther
# lets a hub move more, and takes longer.
REACH = 2.0


def relocated(state: SearchState, tree: Tree) -> Tree:
    """Return the cheapest tree of the same shape, or the tree itself if it is large."""
    instance = state.instance
    links = instance.links
    nodes = np.flatnonzero(tree.depth > 0)
    if not 0 < len(nodes) <= MOST_NODES or instance.constraints:
        return tree
    reach = REACH * np.maximum(tree.paid, tree.paid[nodes].mean()) + 1e-300
    nodes = nodes[np.lexsort((tree.parent[nodes], tree.depth[nodes]))].tolist()
    below: dict[int, Floats] = {}  # what the children of a hub cost from each place
    best_place = {}  # of a hub, for each place of its parent
    for v in reversed(nodes):
        state.resources.check()
        cost = np.zeros(instance.size)
        if instance.is_terminal[v]:  # it stays, as a leaf if its children move away
            cost = shortest_paths(links.incoming, v, reach[v]).distance
        if v in below:
            cost += below.pop(v) + instance.hub_cost
            cost, _, best_place[v] = spread(links.incoming, cost, cost[v] + reach[v])
        below[tree.parent[v]] = below.get(tree.parent[v], 0) + cost
    if below[ROOT][ROOT] == np.inf:  # a reach was lost in rounding
        return tree
    label = np.where(tree.depth < 0, instance.k + 1, leaf_labels(instance))
    place = {ROOT: ROOT}
    for v in reversed(best_place):
        place[v] = best_place[v][place[tree.parent[v]]]
        label[place[v]] = min(label[place[v]], tree.depth[v])
    moved = shortened(instance, tree_of_labels(instance, label))
    return min(tree, moved, key=lambda each: each.cost)
