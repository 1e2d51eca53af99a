"""The trees from which every search starts."""

import numpy as np

from nx_khop.algorithms.local_search.moves import EXPLORE, POLISH, grow, improve
from nx_khop.algorithms.local_search.sampling import sample_labels
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record
from nx_khop.model.tree import tree_of_arcs, tree_of_labels

# Nodes from which the first tree deserves a longer search, as the LP takes a while.
EXPLORED_SIZE = 600


def first_tree(record: Record) -> None:
    """Offer a tree in near-linear time, whatever the clock says."""
    instance = record.instance
    if instance.closure:
        record.offer(tree_of_labels(instance, sample_labels(instance, record.rng)))
    else:
        record.offer(tree_of_arcs(instance, instance.breadth_first.previous))


def fair_tree(record: Record) -> None:
    """After the first tree, offer a fair one at little cost."""
    instance = record.instance
    if instance.closure:
        large = instance.size >= EXPLORED_SIZE
        improve(record, record.tree, EXPLORE if large else POLISH)
        return
    terminals = instance.terminals
    distance = shortest_paths(instance.links.outgoing, ROOT).distance
    for key in distance, -instance.depth_window[0] - instance.reserve:
        order = terminals[np.argsort(key[terminals], kind="stable")]
        improve(record, grow(record, instance.links.incoming.cost, order), POLISH)
