"""Hanging subtrees and chains go before a method runs, and the optimum stays."""

import random

import networkx as nx
import pytest

from nx_khop import (
    khop_budget_tree,
    khop_prize_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
)
from nx_khop.presolve import reduce
from nx_khop.presolve.reduce import reduced
from nx_khop.solver.methods import METHODS
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.reference import (
    PALETTES,
    few_terminals_optimum,
    state_of,
    weighted,
)


def mostly_a_tree(size, ties, seed):
    rng = random.Random(seed)
    G = nx.random_labeled_tree(size, seed=seed)
    G.add_edges_from(rng.sample(range(size), 2) for _ in range(ties))
    if seed % 4 == 0:
        G = G.to_directed()
        G.remove_edges_from(
            [(v, u) for u, v in nx.bfs_edges(G, 0) if rng.random() < 0.4]
        )
    return weighted(G, seed, rng.choice(PALETTES))


def left_of(G, terminals, k, closure):
    return reduced(state_of(G, terminals, 0, k, closure), None)[0].instance


@pytest.mark.parametrize("closure", [True, False])
@pytest.mark.parametrize("seed", range(60))
def test_every_method_keeps_the_optimum(seed, closure):
    rng = random.Random(seed)
    G = mostly_a_tree(rng.randint(8, 30), rng.randint(1, 5), seed)
    terminals = rng.sample(list(G), rng.randint(2, 7))
    least = 2 if closure else max(nx.shortest_path_length(G, 0, t) for t in terminals)
    methods = ["auto", "branch_and_bound", "dreyfus_wagner", "heuristic"]
    for k in least, least + 1, None:
        optimum = few_terminals_optimum(G, terminals, 0, k, closure)
        narrow = k == least and not (closure and G.is_directed())
        for method in methods + ["treewidth"] * narrow:
            T = khop_steiner_tree(G, terminals, 0, k, method, closure=closure)
            check_tree(T, G, terminals, [0], k, closure)
            assert T.graph["lower_bound"] <= optimum * (1 + 1e-14)
            if method != "heuristic":
                check_optimal(T, optimum)
            assert method in ("auto", T.graph["method"])


@pytest.mark.parametrize("closure", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_larger_forests_cost_the_same_without_reductions(monkeypatch, seed, closure):
    G = mostly_a_tree(120, 12, seed)
    roots = [0, 60][: 1 + seed % 2]
    terminals = list(G)[:: 1 + seed % 3]
    hops = nx.multi_source_dijkstra_path_length(G, roots, weight=None)
    k = 3 if closure else max(hops[t] for t in terminals) + seed % 3
    options = {"closure": closure, "gap": 1e-6}
    F = khop_steiner_forest(G, terminals, roots, k, **options)
    monkeypatch.setattr(reduce, "SHRINKAGE", 0)
    plain = khop_steiner_forest(G, terminals, roots, k, **options)
    cost = check_tree(F, G, terminals, roots, k, closure)
    assert cost == pytest.approx(plain.graph["cost"], rel=2e-6)


def ring_with_tails():
    """A ring of 12 nodes, with a path of three from node 4 and one from node 8."""
    G = nx.cycle_graph(12)
    nx.add_path(G, [4, 12, 13, 14])
    nx.add_path(G, [8, 15, 16, 17])
    return G


@pytest.mark.parametrize(
    ("k", "closure", "size", "reserve"),
    [(2, True, 4, 0), (8, False, 12, 3), (None, False, 3, 0)],
)
def test_only_what_leaves_a_choice_stays(k, closure, size, reserve):
    left = left_of(ring_with_tails(), [14, 6], k, closure)
    assert (left.size, left.reserve.max()) == (size, reserve)


@pytest.mark.parametrize(
    "method", ["auto", "branch_and_bound", "dreyfus_wagner", "treewidth"]
)
def test_a_tree_that_is_too_deep_only_with_its_hanging_part_is_no_answer(method):
    G = weighted(nx.cycle_graph(12), 0, [1])
    G.edges[11, 0]["weight"] = 5
    nx.add_path(G, [11, 12, 13], weight=1)
    for k, optimum in (12, 15), (13, 13):
        T = khop_steiner_tree(G, [3, 6, 9, 13], 0, k, method, closure=False)
        check_optimal(T, optimum)


def test_a_tree_of_edges_is_settled_by_the_reductions():
    G = weighted(nx.balanced_tree(2, 4), 0)
    T = khop_steiner_tree(G, [7, 20, 30], 0, 4, closure=False)
    assert (T.graph["method"], T.graph["optimal"], len(T)) == ("reductions", True, 11)


@pytest.mark.parametrize("closure", [True, False])
def test_the_users_decomposition_follows_the_reductions(closure):
    G = weighted(ring_with_tails(), 0)
    bags = nx.approximation.treewidth_min_degree(G)
    instance = G, [14, 6, 10], 0, 2 if closure else 7
    T = khop_steiner_tree(*instance, "treewidth", closure=closure, decomposition=bags)
    check_optimal(T, few_terminals_optimum(*instance, closure))


def test_a_gap_is_a_share_of_the_whole_cost():
    G = weighted(nx.grid_2d_graph(6, 6), 0)
    G.add_edge(0, "far", weight=10**6)
    T = khop_spanning_tree(G, 0, 10, "branch_and_bound", closure=False, gap=0.01)
    assert 10**6 <= T.graph["lower_bound"] < T.graph["cost"] < 1.01 * 10**6


@pytest.mark.parametrize("method", METHODS)
def test_the_smaller_instance_never_has_a_looser_limit(method):
    G = weighted(nx.ladder_graph(4), 0, [0])
    if method in ("path", "tree"):
        G = weighted(nx.path_graph(8), 0, [0])
    for terminal in G:
        T = khop_steiner_tree(G, terminal, 0, 1, method)
        assert check_tree(T, G, [terminal], [0], 1, True) == 0
    assert left_of(G, [6], 1, True).k == 1


@pytest.mark.parametrize("on_a_chain", [False, True])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_customer_with_a_limit_cannot_split_node_for_a_relay(kind, on_a_chain):
    G = nx.Graph()
    G.add_weighted_edges_from([(0, 1, 10), (1, 2, 10), (2, 3, 10), (2, 4, 10)])
    G.add_weighted_edges_from([(2, 5, 1), (5, 0, 99)][: 1 + on_a_chain])
    G = kind(G)
    rules = {"hop_limits": {1: 1, 2: 1}}
    T = khop_prize_tree(G, {2: 1}, 0, 3, terminals=[1, 3, 4], **rules)
    assert (T.graph["cost"], T.graph["optimal"], 5 in T) == (43, True, True)
    T = khop_budget_tree(G, {1: 5, 2: 1, 3: 5, 4: 5}, 0, 3, 43, **rules)
    assert (T.graph["prize"], T.graph["optimal"]) == (15, True)
