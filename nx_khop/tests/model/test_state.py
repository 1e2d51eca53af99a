"""What a search state and its labels promise at their extremes."""

import networkx as nx
import numpy as np

from nx_khop.heuristics.starts import first_tree
from nx_khop.model.labels import lowest_labels, tree_of_labels
from nx_khop.model.state import Transformation
from nx_khop.model.tree import tree_of_arcs
from nx_khop.tests.support.reference import state_of


def test_an_inner_cutoff_is_a_valid_bound_when_the_tree_costs_nothing():
    G = nx.Graph([(0, 1, {"weight": 0}), (1, 2, {"weight": 1})])
    outer = state_of(G, [1], 0, 2, False)
    inner = outer.transformed(Transformation(outer.instance))
    first_tree(inner)
    inner.update_bound(inner.cutoff)
    assert (outer.cost, outer.bound) == (0, 0)


def test_the_labels_of_a_tree_that_is_too_deep_keep_each_terminal():
    G = nx.path_graph(6)
    nx.set_edge_attributes(G, 1, "weight")
    instance = state_of(G, list(G), 0, 2, True).instance
    path = tree_of_arcs(instance, np.arange(-1, 5, dtype=np.int32))
    tree = tree_of_labels(instance, lowest_labels(instance, path))
    assert tree.depth.tolist() == [0, 1, 2, 2, 2, 2]
