"""Build a tree of a closure from a depth label for each node.

In a closure any two nodes may be linked. Once the depths are chosen, each node
therefore hangs from the nearest node of a lower label, which one shortest-path search
for each depth finds. The label k + 1 leaves a node out.
"""

import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.indexing import stable_order
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance, once_per_instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, links_into, parents_in, tree_of


def leaf_labels(instance: Instance) -> Ints:
    """Return the labels without hubs: 0 for the root, k for a terminal, else k + 1."""
    label = np.where(instance.is_terminal, instance.k, instance.k + 1)
    label[ROOT] = 0
    return label


def lowest_labels(instance: Instance, tree: Tree) -> Ints:
    """Return labels with each hub at its depth, and k for the leaves.

    A tree rounded from the LP may be too deep. Its hubs beyond k become leaves.
    """
    depth = np.minimum(tree.depth, instance.k)
    return np.where(tree.has_children(), depth, leaf_labels(instance))


def open_labels(instance: Instance, tree: Tree, k: int) -> Ints:
    """Return the depths as labels, but k for a leaf that would owe a hub cost."""
    label = tree.labels(k)
    label[instance.is_charged & tree.is_linked & ~tree.has_children()] = k
    return label


def tree_of_labels(instance: Instance, label: Ints) -> Tree:
    """Return the tree in which each node hangs from the nearest of a lower label.

    A terminal's parent is also shallower than the terminal's own limit.
    """
    parent, paid = parents_in(NO_ARCS, instance.size)
    if instance.has_centre:
        label = _with_one_centre(instance, label)
    elif instance.links.has_sites:
        label = _with_sites_on_top(instance, label)
    need = np.where(label <= instance.k, np.minimum(label, instance.limit), 0)
    for level in np.unique(need[need > 0]):
        upper = (label < level) & (instance.hub_cost < np.inf)
        paths = shortest_paths(instance.links.outgoing, upper)
        here = need == level
        parent[here] = paths.source[here]
        paid[here] = paths.distance[here]
    if instance.links.has_sites:
        paid[need == 1] = instance.links.root_arc[need == 1]
    if instance.centres == 2:
        one, other = np.flatnonzero(label == 1).tolist()
        parent[other] = one
        paid[other] = shortest_paths(instance.links.outgoing, one).distance[other]
    return tree_of(instance, links_into(parent != UNUSED, parent, paid))


def _with_one_centre(instance: Instance, label: Ints) -> Ints:
    """Return the labels with only the centre at depth 1, chosen among the highest."""
    distances = [np.zeros(instance.size)]
    for _ in range(3):  # the last two are from terminals that lie far apart
        pole = instance.terminals[distances[-1][instance.terminals].argmax()]
        distances.append(shortest_paths(instance.links.outgoing, pole).distance)
    centre = np.lexsort((np.maximum(*distances[-2:]), label))[1 : 1 + instance.centres]
    label = np.maximum(label, 2)
    label[centre] = 1
    label[ROOT] = 0
    return label


def _with_sites_on_top(instance: Instance, label: Ints) -> Ints:
    """Return the labels with only sites at depth 1, and only one if it is free."""
    label = label.copy()
    on_top = np.flatnonzero(np.minimum(label, instance.limit)[1:] == 1) + 1
    on_top = on_top[label[on_top] <= instance.k]
    if instance.centres and instance.k > 1:
        label[on_top] = 2
        on_top = on_top[:1] if len(on_top) else stable_order(label)[1:2]
    is_site = instance.links.root_arc[on_top] < np.inf
    label[on_top] = np.where(is_site, 1, 2)
    label[instance.links.gateway[1][on_top[~is_site]]] = 1
    return label


def star_of(instance: Instance) -> Tree:
    """Return the tree in which each terminal hangs from the root, or its gateway."""
    if instance.closure and instance.links.has_sites:
        return tree_of_labels(instance, leaf_labels(instance))
    return tree_of(instance, instance.links.root_links(instance.terminals))


@once_per_instance
def nearest_hubs(instance: Instance) -> Ints:
    """Return for each node the nearest that may be a hub, or else the root."""
    nearest = shortest_paths(instance.links.outgoing, instance.hubs).source
    nearest[instance.hubs] = instance.hubs
    nearest[ROOT] = ROOT
    return np.maximum(nearest, ROOT)
