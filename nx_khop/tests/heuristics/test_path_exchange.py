"""Annealing on edges exchanges whole paths, which no move of one link can do."""

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS, rows
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.heuristics.moves import improve
from nx_khop.model.state import SearchState
from nx_khop.model.tree import tree_of, tree_of_arcs
from nx_khop.tests.support.reference import state_of

COLD = 300, 0.0


def path_through(state):
    """Return the tree that runs round a ring one way, from node 0."""
    links = state.instance.links
    cut = links.arcs.select((links.arcs.tail != 0) | (links.arcs.cost != 7))
    parent = fewest_arcs(rows(cut, links.size), 0).previous
    return tree_of_arcs(state.instance, parent)


def ring(size):
    G = nx.cycle_graph(size)
    nx.set_edge_attributes(G, 1, "weight")
    G[0][size - 1]["weight"] = 7
    return G


def test_a_path_of_relays_gives_way_to_a_cheaper_one():
    state = state_of(ring(40), [30], 0, None, False)
    assert path_through(state).cost == 30
    assert improve(state, path_through(state), COLD).cost == 7 + 9


def test_the_dearest_link_of_a_long_cycle_is_cut():
    G = ring(120)
    G[40][41]["weight"] = 9
    state = state_of(G, G, 0, None, False)
    assert path_through(state).cost == 118 + 9
    assert improve(state, path_through(state), COLD).cost == 118 + 7


def test_a_far_customer_joins_by_a_path():
    state = state_of(nx.path_graph(12), [11], 0, None, False)
    instance = state.instance.with_prizes(12.0 * state.instance.is_terminal)
    state = SearchState(instance, state.resources, np.random.default_rng(0))
    assert improve(state, tree_of(instance, NO_ARCS), COLD).cost == 11
