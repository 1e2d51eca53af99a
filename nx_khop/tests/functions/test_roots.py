"""Roots that the solver chooses. The sweep over rules has the tiny cases."""

import io
import math
import random
from collections import Counter

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd
import pytest
from matplotlib.collections import PathCollection

import nx_khop
from nx_khop import (
    khop_budget_forest,
    khop_budget_tree,
    khop_prize_forest,
    khop_prize_tree,
    khop_steiner_forest,
)
from nx_khop.tests.support.checker import close_to
from nx_khop.tests.support.combinations import check_seed
from nx_khop.tests.support.handicaps import both_handicaps
from nx_khop.tests.support.reference import milp_optimum, weighted

LINE = nx.path_graph(12)
PRIZES = {1: 5, 2: 4, 6: 2, 10: 9}


def profit(T):
    return T.graph["prize"] - T.graph["cost"]


def town(seed, directed=False):
    rng = random.Random(seed)
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5))
    G = weighted(G.to_directed() if directed else G, seed, range(1, 20))
    return G, {v: rng.randrange(5, 40) for v in rng.sample(list(G), 9)}


@pytest.mark.parametrize("first", range(2))
def test_each_answer_agrees_with_enumeration(first):
    seeds = range(3000 + first, 3100, 2)
    outcomes = sum((check_seed(seed, with_roots=1) for seed in seeds), Counter())
    assert outcomes["proven"] > len(seeds)
    assert outcomes["unfeasible"]


def test_the_largest_prize_need_not_be_in_the_best_tree():
    T = khop_prize_tree(LINE, {1: 5, 2: 6, 11: 8}, None, None)
    assert (sorted(T), profit(T), T.graph["optimal"]) == ([1, 2], 10, True)
    assert T.nodes[T.graph["root"]]["hops"] == 0
    assert "roots" not in T.graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("closure", "k"), [(False, 3), (False, None), (True, 2)])
@pytest.mark.parametrize("rules", [{}, {"hub_cost": 3}, {"length_limit": 25}])
def test_one_search_finds_the_best_of_all_roots(directed, closure, k, rules):
    G, prizes = town(len(str(rules)) + directed, directed)
    options = {"closure": closure, **rules}
    T = khop_prize_tree(G, prizes, None, k, **options)
    each = [profit(khop_prize_tree(G, prizes, root, k, **options)) for root in G]
    assert (profit(T), T.graph["optimal"]) == (max(each), True)
    assert min(each) < max(each)


@pytest.mark.parametrize(("closure", "k"), [(False, 3), (True, 2)])
def test_one_search_spends_a_budget_at_the_best_of_all_roots(closure, k):
    G, prizes = town(5)
    trees = [khop_budget_tree(G, prizes, v, k, 40, closure=closure) for v in [None, *G]]
    free, *each = (T.graph["prize"] for T in trees)
    assert (free, trees[0].graph["upper_bound"]) == (max(each), max(each))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("closure", [False, True])
def test_sites_agree_with_a_milp(monkeypatch, seed, closure):
    """In a closure, clusters are the only way to the proof."""
    G, customers = town(seed)
    sites = dict(zip(range(seed, 20, 3), [30, 12, 50, 21, 8, 17, 40]))
    k = 2 if closure else 4
    links = nx.DiGraph()
    if closure:
        both_handicaps(monkeypatch)
        for u, row in nx.all_pairs_dijkstra_path_length(G):
            links.add_weighted_edges_from((u, v, row[v]) for v in row if v != u)
    else:
        links = G.to_directed()
    links.add_weighted_edges_from((20, v, cost) for v, cost in sites.items())
    F = khop_steiner_forest(
        G, list(customers), sites, k, root_cost=sites, closure=closure
    )
    optimum = milp_optimum(links, list(customers), 20, k + 1, False)
    assert (F.graph["cost"], F.graph["optimal"]) == (close_to(optimum), True)


@pytest.mark.parametrize("seed", range(3))
def test_clusters_find_a_free_root(monkeypatch, seed):
    G, prizes = town(seed)
    options = {"hub_cost": 2 * seed}
    best = max(profit(khop_prize_tree(G, prizes, v, 2, **options)) for v in G)
    both_handicaps(monkeypatch)
    T = khop_prize_tree(G, prizes, None, 2, **options)
    assert profit(T) == T.graph["upper_bound"] == best


@pytest.mark.parametrize("closure", [False, True])
def test_a_root_is_no_hub(closure):
    G = nx.star_graph(4)
    rules = {"hubs": [], "closure": closure}
    T = khop_prize_tree(G, 3, None, 2, hub_cost=100, **rules)
    F = khop_steiner_forest(G, G, [0, 1], 2, root_cost=2, **rules)
    assert (T.graph["root"], T.graph["cost"], len(T)) == (0, 4, 5)
    assert (F.graph["roots"], F.graph["cost"], len(F)) == ([0], 6, 5)


def test_a_shut_site_is_an_ordinary_node():
    F = khop_steiner_forest(LINE, [3], [0, 2], 3, root_cost={2: 9}, closure=False)
    assert (F.graph["roots"], F.nodes[2]["hops"]) == ([0], 2)
    rules = {"root_cost": {2: 9}, "closure": False}
    F = khop_steiner_forest(LINE, [3], [0, 2], 3, hub_cost={2: 20}, **rules)
    assert (F.graph["roots"], F.graph["cost"], F.number_of_edges()) == ([0, 2], 10, 1)


def test_in_a_closure_the_way_from_a_site_is_a_hop():
    F = khop_steiner_forest(LINE, [9, 10, 11], [0], 1, root_cost=1)
    assert F.graph["cost"] == 1 + 9 + 10 + 11


@pytest.mark.parametrize("form", [dict, pd.Series, "price"])
def test_root_cost_takes_each_form_of_hub_cost(form):
    G, costs = LINE.copy(), {0: 3, 5: 30, 11: math.inf, 4: 1}
    nx.set_node_attributes(G, costs, "price")
    given = form if form == "price" else form(costs)
    F = khop_prize_forest(G, PRIZES, [0, 5, 11], 2, root_cost=given)
    assert (F.graph["roots"], profit(F)) == ([0], 5)


def test_costs_stay_integers_unless_a_site_has_a_float():
    def cost(root_cost):
        return khop_steiner_forest(LINE, [1], [0], 1, root_cost=root_cost).graph["cost"]

    assert [type(cost(c)) for c in (2, {0: 2, 7: 0.5}, 2.0)] == [int, int, float]


@pytest.mark.parametrize(
    ("root_cost", "error", "message"),
    [
        (-1, ValueError, "root_cost must be a number .* cannot be negative"),
        ({0: math.nan}, ValueError, "node 0 has the root cost nan"),
        ({99: 1}, nx.NodeNotFound, "root_cost's node 99"),
        ([1, 2], TypeError, "root_cost must be a number, the name"),
        (math.inf, nx.NetworkXUnfeasible, "terminal 3 cannot be reached"),
    ],
)
def test_a_bad_root_cost_is_named(root_cost, error, message):
    with pytest.raises(error, match=message):
        khop_steiner_forest(LINE, [3], [0], 2, root_cost=root_cost)


def test_a_tree_has_a_node_even_if_nothing_pays():
    T = khop_prize_tree(LINE, {}, None, 2)
    assert (len(T), T.graph["root"] in T, T.graph["optimal"]) == (1, True, True)
    assert list(khop_budget_tree(LINE, PRIZES, None, 3, 0)) == [10]
    with pytest.raises(nx.NetworkXPointlessConcept, match="no node"):
        khop_prize_tree(nx.Graph(), {}, None, 2)


def test_terminals_that_no_one_root_reaches_are_refused_at_once():
    G = nx.path_graph(3000)
    with pytest.raises(nx.NetworkXUnfeasible, match="k and a single root together"):
        khop_prize_tree(G, 1, None, 9, terminals=[0, 19], closure=False, time_limit=0)
    T = khop_prize_tree(G, 1, None, 9, terminals=[0, 18], closure=False)
    assert T.graph["root"] == 9


@pytest.mark.parametrize("has_first_tree", [False, True])
def test_the_search_starts_without_a_tree_that_has_one_root(
    blind, monkeypatch, has_first_tree
):
    if not has_first_tree:
        monkeypatch.setattr("nx_khop.solver.free_root.tree_from", lambda *_, **__: None)
    G = nx.DiGraph([(0, 1), (0, 2), (2, 3), (4, 3), (4, 0)])
    T = khop_prize_tree(G, {4: 2}, None, None, terminals=[1, 3], time_limit=None)
    assert (T.graph["root"], profit(T), T.graph["optimal"]) == (4, -1, True)


def test_the_least_cost_beyond_a_budget_has_no_big_m():
    with pytest.raises(nx.NetworkXUnfeasible, match=r"their least cost is 7$"):
        khop_budget_tree(LINE, PRIZES, None, 2, 5, terminals=[1, 8])
    with pytest.raises(nx.NetworkXUnfeasible, match=r"their least cost is 6$"):
        khop_budget_forest(LINE, PRIZES, [0], 2, 5, root_cost=5, terminals=[1])


def test_a_big_m_does_not_blur_a_budget_that_is_one_too_low():
    G = nx.Graph()
    G.add_weighted_edges_from([(0, 1, 10**12 + 1), (1, 2, 10**12), (1, 3, 1)])
    with pytest.raises(nx.NetworkXUnfeasible, match="cannot be joined within"):
        khop_budget_tree(G, 1, None, 1, 2 * 10**12, terminals=[0, 2])


def test_a_program_takes_sites_on_edges_only():
    call = LINE, [1, 2, 9], [0, 5, 11], 4, "treewidth"
    bags = nx.approximation.treewidth_min_degree(LINE)
    F = khop_steiner_forest(*call, root_cost=3, closure=False, decomposition=bags)
    assert (F.graph["cost"], F.graph["roots"]) == (10, [0, 11])
    with pytest.raises(nx.NetworkXError, match="cannot keep the rule root_cost"):
        khop_steiner_forest(*call, root_cost=3)


@pytest.mark.parametrize("root_cost", [3, 99])
@pytest.mark.parametrize("closure", [False, True])
def test_pictures_routes_and_files_take_a_forest_even_without_nodes(root_cost, closure):
    F = khop_prize_forest(
        LINE, PRIZES, [0, 5, 11], 2, root_cost=root_cost, closure=closure
    )
    assert F.graph["roots"] == ([0, 11] if root_cost == 3 else [])
    assert (F.graph["optimal"], F.graph["upper_bound"]) == (True, profit(F))
    assert set(nx_khop.route_subgraph(F, LINE)) == set(F)
    assert "prize" not in nx_khop.route_subgraph(F, LINE).graph
    file = io.BytesIO()
    nx.write_graphml(nx_khop.to_plain_graph(F), file)
    assert len(nx.parse_graphml(file.getvalue())) == len(F)
    for pos in None, {v: (v, 0) for v in LINE}:
        ax = nx_khop.draw_khop_tree(F, LINE, pos, ax=plt.figure().gca())
        stars = [
            c
            for c in ax.collections
            if isinstance(c, PathCollection) and list(c.get_sizes()) == [260]
        ]
        assert sum(len(c.get_offsets()) for c in stars) == len(F.graph["roots"])
        plt.close()


def test_a_prize_collecting_file_is_solved_in_one_call():
    text = """SECTION Graph\nNodes 4\nEdges 3\nE 1 2 2\nE 2 3 9\nE 3 4 1\nEND
    SECTION Terminals\nTerminals 3\nTP 1 6\nTP 3 4\nTP 4 5\nEND\nEOF"""
    G = nx_khop.read_stp(io.StringIO(text))
    T = khop_prize_tree(G, *map(G.graph.get, ["prizes", "root", "k"]), closure=False)
    assert (sorted(T), profit(T), T.graph["optimal"]) == ([3, 4], 8, True)
