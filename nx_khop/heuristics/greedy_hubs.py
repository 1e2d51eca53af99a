"""Construct a tree of a large closure by choosing the hubs of each depth greedily.

With the other depths fixed, that is facility location. A node's radius is the distance
at which a hub of its own would begin to pay, so hubs are set about that far apart, the
smallest radius first.
"""

import numpy as np

from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.paths import shortest_paths
from nx_khop.heuristics.sampling import MOST_LEVELS
from nx_khop.model.labels import lowest_labels, nearest_hubs, tree_of_labels
from nx_khop.model.radii import disjoint_balls, hub_radii
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree

# The most nodes that are tried as hubs of one depth; each takes a search.
MOST_CANDIDATES = 25_000


def _choose_hubs(state: SearchState, label: Ints, depth: int, below: int) -> None:
    instance = state.instance
    links = instance.links
    here = label == depth
    label[here] = np.where(instance.is_terminal[here], below, instance.k + 1)
    clients = np.flatnonzero(label == below)
    label[here & instance.is_charged] = instance.k
    tried = nearest_hubs(instance)[state.rng.permutation(clients)[:MOST_CANDIDATES]]
    opening = np.zeros(instance.size)
    opening[tried] = shortest_paths(links.outgoing, label < depth).distance[tried]
    offset = np.where(label == below, 0, np.inf)
    radius = hub_radii(instance, opening, offset, state.resources)
    paying = np.flatnonzero(radius < opening)
    label[disjoint_balls(links, paying, radius / 2)] = depth


def greedy_hubs(state: SearchState, tree: Tree) -> Tree:
    """Return a tree whose hubs are chosen depth by depth from below."""
    instance = state.instance
    label = lowest_labels(instance, tree)
    below = instance.k
    top = int(instance.has_extra_root)  # its children stay
    for depth in range(min(instance.k - 1, MOST_LEVELS), top, -1):
        state.resources.check()
        _choose_hubs(state, label, depth, below)
        below = depth
    return tree_of_labels(instance, label)
