"""Copies of nodes by length keep each path within its limit, and local search does."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from nx_khop.heuristics.moves import POLISH, improve
from nx_khop.heuristics.shortening import shortened
from nx_khop.heuristics.starts import first_tree
from nx_khop.layered import expansion
from nx_khop.layered.expansion import expanded
from nx_khop.layered.unrolling import unroll
from nx_khop.lp.rounds import ascend
from nx_khop.model.tree import distances, keeps_limits, tree_of_arcs
from nx_khop.tests.support.reference import (
    delayed,
    flow_optimum,
    state_of,
)

each_seed = pytest.mark.parametrize("seed", range(4))


def limited(G, terminals, share=1.3):
    least = nx.shortest_path_length(G, 0, weight="delay")
    limit = int(share * max(least[t] for t in terminals))
    state = state_of(G, terminals, [0], None, False, length_limit=limit, length="delay")
    first_tree(state)
    return state, limit


def without_copies(state, monkeypatch):
    monkeypatch.setattr(expansion, "FEW_ARCS", 0)
    return unroll(state.instance, state.resources)


def paths(graph, terminal):
    """The length of each that repeats no vertex, by its vertices."""
    tail, head, _ = graph.arcs
    found = {}
    waiting = [(0, (0,), 0)]
    while waiting:
        node, path, length = waiting.pop()
        if path[-1] == terminal:
            found[path] = length
        for a in np.flatnonzero(tail == node):
            if (v := graph.vertex[head[a]]) not in path:
                waiting.append((head[a], (*path, v), length + graph.length[a]))
    return found


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_copies_keep_each_path_within_the_limit_and_exact_ones_no_other(
    monkeypatch, seed
):
    G = delayed(nx.grid_2d_graph(3, 4), seed, range(8))
    state, limit = limited(G, [11], 1.5)
    within = {
        tuple(path)
        for path in nx.all_simple_paths(G, 0, 11)
        if nx.path_weight(G, path, "delay") <= limit
    }
    graph = without_copies(state, monkeypatch)
    rng = np.random.default_rng(seed)
    counts = [len(paths(graph, 11))]
    for widths in [0, 3, math.inf], [0, 2], [0]:
        width = rng.choice(widths, len(graph.length)).astype(float)
        graph = expanded(graph, width, 10**4).graph
        assert within <= paths(graph, 11).keys()
        counts.append(len(paths(graph, 11)))
        if not len(graph.limit):
            break
    assert counts[0] > counts[-1] == len(within)
    assert not len(graph.limit)


def test_copies_beyond_their_room_are_not_made(monkeypatch):
    state, _ = limited(delayed(nx.grid_2d_graph(5, 5), 0), [24])
    graph = without_copies(state, monkeypatch)
    width = np.zeros(len(graph.length))
    arcs = len(expanded(graph, width, 10**5).origin)
    assert expanded(graph, width, arcs)
    assert expanded(graph, width, arcs - 1) is None


def test_copies_along_the_support_lift_the_bound_of_the_rows(monkeypatch):
    G = delayed(nx.grid_2d_graph(5, 5), 2)
    terminals = [9, 14, 19, 22, 24]
    state, limit = limited(G, terminals, 1.1)
    resources = state.resources
    lp = ascend(state, without_copies(state, monkeypatch))
    bounds = []
    while lp and len(bounds) < 4:
        for _ in range(30):
            lp.step()
            lp.renew(lp.price())
        bounds.append(lp.bound)
        lp = lp.with_more_copies(resources.memory)
    assert 1.01 * bounds[0] < bounds[-1] <= flow_optimum(G, terminals, limit) + 1e-6


@each_seed
def test_exchanges_save_and_keep_the_limit(seed):
    shape = nx.MultiGraph([*nx.grid_2d_graph(9, 9).edges] * 2)
    G = delayed(shape.to_directed() if seed % 2 else shape, seed)
    state, _ = limited(G, random.Random(seed).sample(range(1, 81), 25), 1.1)
    instance = state.instance
    tree = state.tree
    first = state.cost
    for _ in range(4):
        tree = improve(state, tree, POLISH)
        assert keeps_limits(instance, tree)
    assert tree.cost < 0.8 * first


def test_a_chain_in_a_closure_is_cut_as_seldom_as_can_be():
    G = nx.cycle_graph(12)
    instance = state_of(G, G, [0], 11, length_limit=8).instance
    chain = tree_of_arcs(instance, np.arange(12) - 1)
    short = shortened(instance, chain)
    assert distances(instance, short).max() <= 8
    assert np.count_nonzero(short.parent != chain.parent) == 1
