"""The rows, the moves and the spanning trees under a degree limit, each alone."""

import itertools
import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from nx_khop import khop_spanning_tree
from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.forests import find_bottlenecks, kruskal
from nx_khop.heuristics.link_moves import choices_among, try_moves
from nx_khop.heuristics.moves import EXPLORE, improve
from nx_khop.heuristics.starts import first_tree
from nx_khop.heuristics.wiring import wiring_of
from nx_khop.layered.unrolling import unroll
from nx_khop.lp.rounds import ascend
from nx_khop.model.dominance import links_to_try
from nx_khop.model.tree import distances, keeps_limits, paths_along
from nx_khop.rules.degree_limit import degrees_of
from nx_khop.solver import stages
from nx_khop.spanning import search as spanning
from nx_khop.tests.support.checker import check_optimal
from nx_khop.tests.support.enumeration import trees_in
from nx_khop.tests.support.reference import (
    delayed,
    milp_optimum,
    points,
    state_of,
    weighted,
)


@pytest.mark.parametrize("seed", range(12))
def test_the_rows_of_the_copies_are_kept_by_just_the_trees_within_the_limits(seed):
    rng = random.Random(seed)
    G = weighted(nx.wheel_graph(5), seed)
    limits = {v: rng.choice([1, 2, 2, 3]) for v in G}
    state = state_of(G, [1, 2, 3], 0, 3, seed % 2, degree_limit=limits)
    degrees = degrees_of(state.instance)
    graph = unroll(state.instance, state.resources, merged=False)
    graph = graph.keep(np.flatnonzero(state.rng.random(len(graph.arcs.cost)) < 0.8))
    rows = degrees.for_graph(graph)
    row, arc, coefficient = rows.entries(graph)
    multipliers = state.rng.random(len(rows.limits()))
    charges = np.bincount(arc, multipliers[row] * coefficient, len(graph.arcs.cost))
    assert rows.charges(graph, multipliers) == pytest.approx(charges)
    ends = list(zip(graph.arcs.tail.tolist(), graph.arcs.head.tolist()))
    for tree in trees_in(graph):
        use = np.array([each in tree for each in ends])
        links = Counter(graph.vertex[v] for each in tree for v in each)
        is_within = all(count <= limits[v] for v, count in links.items())
        sums = np.bincount(row, coefficient * use[arc], len(multipliers))
        assert (sums <= rows.limits()).all() == is_within


def test_the_lp_proves_more_than_one_row_for_each_node_could():
    G = points(14, 0)
    limits = dict.fromkeys(G, 3)
    state = state_of(G, G, 0, 3, degree_limit=3)
    first_tree(state)
    lp = ascend(state, unroll(state.instance, state.resources))
    for _ in range(30):
        lp.step()
        lp.renew(lp.price())
    weak, best = (
        milp_optimum(G, G, 0, 3, True, integral, degree_limit=limits)
        for integral in (False, True)
    )
    assert weak + 0.5 * (best - weak) < lp.bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_moves_keep_their_books_and_the_limits_on_hops_and_length(seed):
    G = nx.connected_watts_strogatz_graph(30, 6, 0.3, seed=seed)
    G = delayed(weighted(G, seed), seed)
    rules = {"degree_limit": 3, "hub_cost": seed % 2 * 3}
    if seed % 3 == 0:
        rules |= {"length": "delay", "length_limit": 100}
    k = [6, None][seed % 4 == 1]
    state = state_of(G, range(0, 30, 1 + seed % 2), 0, k, seed % 3 == 2, **rules)
    instance = state.instance
    first_tree(state)
    wiring = wiring_of(instance, state.tree)
    node = wiring.node
    node.penalty = 7.0
    near = links_to_try(instance, state.resources)
    choices = choices_among(instance, near, state.rng)
    costs = set(zip(*(column.tolist() for column in near.outgoing.arcs())))

    def penalised():
        hubs = np.unique(node.parent[node.parent > 0])
        excess = np.maximum(-node.room, 0).sum()
        return node.paid.sum() + instance.hub_cost[hubs].sum() + 7 * excess

    seen = set()
    for turn in range(600):
        before, allowance = penalised(), 20.0 * (turn % 2)
        try_moves(
            wiring,
            choices,
            np.array([turn // 2 % instance.size]),
            np.array([allowance]),
        )
        assert penalised() <= before + allowance
        tree = paths_along(instance, node.parent, node.paid)
        assert keeps_limits(instance, tree)
        assert set(zip(*(column.tolist() for column in tree.links()))) <= costs
        heads = np.flatnonzero(node.parent >= 0)
        degree = np.bincount(np.r_[heads, node.parent[heads]], None, instance.size)
        assert (degrees_of(instance).most - node.room).tolist() == degree.tolist()
        used = tree.depth >= 0
        if wiring.has_limits:
            assert node.depth[used].tolist() == tree.depth[used].tolist()
        if instance.length_limits is not None:
            assert node.distance[used] == pytest.approx(distances(instance, tree)[used])
        seen.add(tree.parent.tobytes())
    assert len(seen) > 10


def test_a_bound_that_rounds_up_to_the_ceiling_proves_that_there_is_no_tree():
    G = nx.star_graph(3)
    state = state_of(weighted(G, 0), G, 0, 2, False, degree_limit=2)
    first_tree(state)
    state.update_bound(state.cost - 0.5)
    assert (state.finished, state.bound) == (True, math.inf)


def test_annealing_repairs_a_tree_of_many_overfull_nodes():
    G = weighted(nx.random_geometric_graph(200, 0.15, seed=1), 0)
    state = state_of(G, G, 0, 14, False, degree_limit=3)
    first_tree(state)
    assert not state.has_tree
    improve(state, state.tree, EXPLORE)
    assert state.cost < 1.3 * nx.minimum_spanning_tree(G).size("weight")


def test_a_path_of_relays_gives_way_where_a_node_is_overfull():
    G = nx.star_graph(3)
    nx.add_path(G, [1, 4, 5, 6, 2])
    state = state_of(G, [1, 2, 3], 0, 7, False, degree_limit={0: 2})
    first_tree(state)
    improve(state, state.tree, EXPLORE)
    assert state.cost == 6


@pytest.mark.parametrize("seed", range(6))
def test_the_bottleneck_of_each_edge_is_that_on_the_trees_path(seed):
    G = weighted(
        nx.connected_watts_strogatz_graph(25, 6, 0.5, seed=seed), seed, [1, 2, 3, 9]
    )
    edges = join(Arcs(*map(np.array, zip(*G.edges(data="weight")))))
    edges = edges._replace(cost=edges.cost * 1.0)
    taken, unions = kruskal(edges, np.argsort(edges.cost), len(G))
    dearest = np.empty(len(taken))
    find_bottlenecks(edges, unions, dearest)
    T = G.edge_subgraph(itertools.compress(G.edges, taken))
    assert T.size("weight") == nx.minimum_spanning_tree(G).size("weight")
    for (u, v), most in zip(G.edges, dearest):
        path = itertools.pairwise(nx.shortest_path(T, u, v))
        assert most == max(T.edges[edge]["weight"] for edge in path)


def shortest_tour_without_return(G):
    """By the recursion over subsets."""
    best = {(1 << v, v): 0 for v in G}
    for visited, v in itertools.product(range(1 << len(G)), G):
        for w, data in G[v].items() if (visited, v) in best else ():
            if not visited >> w & 1:
                key, cost = (visited | 1 << w, w), best[visited, v] + data["weight"]
                best[key] = min(cost, best.get(key, cost))
    return min(best.get(((1 << len(G)) - 1, v), math.inf) for v in G)


@pytest.mark.parametrize("steps", [1, spanning.STEPS])
def test_the_search_on_edges_finds_the_cheapest_path_through_all(monkeypatch, steps):
    """With one step and no local search, branching does nearly all the work."""
    splits, parts = [], spanning._parts
    monkeypatch.setattr(spanning, "_parts", lambda *a: splits.append(1) or parts(*a))
    monkeypatch.setattr(spanning, "STEPS", steps)
    monkeypatch.setattr(spanning, "MOST_LOOKS", {True: 3})
    monkeypatch.setattr(spanning._Search, "_polish", lambda *_: None)
    monkeypatch.delattr(stages, "unroll")
    for seed in range(12):
        G = weighted(nx.connected_watts_strogatz_graph(10, 6, 0.4, seed=seed), seed)
        T = khop_spanning_tree(G, 0, None, closure=False, degree_limit=2)
        check_optimal(T, shortest_tour_without_return(G))
    assert len(splits) > 20 or steps > 1


def test_a_link_out_of_a_node_that_only_the_root_enters_never_turns(monkeypatch):
    """To hang node 1 from node 2 would be far cheaper, but there is no such arc."""
    monkeypatch.setattr(spanning, "SCANS", 0)
    G = weighted(nx.complete_graph(range(2, 8)), 0).to_directed()
    G = nx.relabel_nodes(G, {v: v + 2 for v in G})
    G.add_weighted_edges_from([(0, 1, 1000), (0, 2, 1), *((1, v, 1) for v in list(G))])
    limits = dict.fromkeys(G, 2)
    T = khop_spanning_tree(G, 0, None, closure=False, degree_limit=2)
    check_optimal(T, round(milp_optimum(G, G, 0, 7, False, degree_limit=limits)))


def test_the_levels_of_a_first_tree_lie_evenly_along_a_line():
    """Each of the 7 levels then costs about the line's length; at random far more."""
    G = nx.path_graph(3000)
    T = khop_spanning_tree(G, 0, 7, "heuristic", degree_limit=4, time_limit=0)
    assert T.graph["cost"] < 12 * len(G)
