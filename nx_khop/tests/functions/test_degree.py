"""Limits on degree, as a user meets them."""

import math
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from nx_khop import (
    NoTreeFound,
    OptimalityWarning,
    bounded_diameter_spanning_tree,
    bounded_diameter_steiner_tree,
    khop_budget_tree,
    khop_prize_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
    khop_tradeoff,
    length_tradeoff,
)
from nx_khop.model.links import Links
from nx_khop.solver.methods import DYNAMIC_PROGRAMS
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.handicaps import (
    as_if_large,
    without_heuristics,
)
from nx_khop.tests.support.reference import milp_optimum, points, weighted


def most_links(T):
    return max(degree for _, degree in T.degree)


def wheel(size=7):
    """Its spokes cost 1 and its rim 2, so the cheapest tree is a star."""
    G = nx.wheel_graph(size)
    nx.set_edge_attributes(G, {e: 1 if 0 in e else 2 for e in G.edges}, "weight")
    return G


@pytest.mark.parametrize("handicap", [None, as_if_large, without_heuristics])
@pytest.mark.parametrize("seed", range(6))
def test_larger_instances_match_a_milp(monkeypatch, seed, handicap):
    rng = random.Random(seed)
    size, most = (9, 2) if handicap is without_heuristics else (14, 3)
    G = weighted(nx.gnp_random_graph(size, 0.6, seed, directed=seed % 3 == 0), seed)
    terminals = rng.sample(range(1, size), size - 1 - seed % 2 * 3)
    limits = {v: rng.choice([most - 1, most, 3, 3]) for v in G} | {0: most}
    call = G, terminals, 0, 3
    closure = seed < 3
    free = khop_steiner_tree(*call, closure=closure)
    busiest = max(free, key=free.degree)
    limits[busiest] = max(free.degree(busiest) - 1, 2)
    optimum = round(milp_optimum(*call, closure, degree_limit=limits))
    if handicap:
        handicap(monkeypatch)
    T = khop_steiner_tree(*call, closure=closure, degree_limit=limits)
    check_tree(T, G, terminals, [0], 3, closure)
    assert all(degree <= limits[v] for v, degree in T.degree)
    check_optimal(T, optimum)


@pytest.mark.parametrize("budget", [None, 60])
def test_customers_match_a_milp(budget):
    G = weighted(nx.gnp_random_graph(12, 0.5, 1), 1)
    prizes = {v: 5 + 7 * v % 23 for v in G}
    limits = dict.fromkeys(G, 3)
    best = milp_optimum(
        G, [], 0, 2, True, prizes=prizes, budget=budget, degree_limit=limits
    )
    if budget is None:
        T = khop_prize_tree(G, prizes, 0, 2, degree_limit=3)
    else:
        T = khop_budget_tree(G, prizes, 0, 2, budget, degree_limit=3)
    assert T.graph["optimal"]
    assert (most_links(T), T.graph["upper_bound"]) == (3, round(best))


@pytest.mark.parametrize(
    "given",
    [
        2,
        np.int8(2),
        "ports",
        {0: 2},
        {0: 2.0, 1: None, 2: math.inf, 3: 10**30},
        pd.Series({0: 2.0, 3: 5.0}),
    ],
)
def test_a_limit_is_a_number_an_attribute_or_a_mapping(given):
    G = wheel()
    G.nodes[0]["ports"] = 2
    T = khop_spanning_tree(G, 0, None, closure=False, degree_limit=given)
    check_optimal(T, 2 + 4 * 2)
    assert T.degree(0) == 2


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        (-1, ValueError, "degree_limit must be an integer of at least 0"),
        (2.5, TypeError, "degree_limit must be an integer"),
        (True, TypeError, "a number, the name of a node attribute or a mapping"),
        ([2, 2], TypeError, "a number, the name of a node attribute or a mapping"),
        ({1: "3"}, TypeError, "the degree_limit of node 1 must be an integer"),
        ({1: math.nan}, ValueError, "node 1 is nan; .* dropna"),
        ({9: 2}, nx.NodeNotFound, "degree_limit's node 9"),
    ],
)
def test_a_bad_limit_is_named(given, error, words):
    with pytest.raises(error, match=words):
        khop_spanning_tree(wheel(), 0, 3, degree_limit=given)


def test_a_route_that_passes_a_node_takes_none_of_its_links():
    T = khop_spanning_tree(nx.star_graph(3), 0, None, degree_limit={0: 1})
    check_optimal(T, 5)
    assert sum(0 in path for *_, path in T.edges(data="path")) == 3


@pytest.mark.parametrize("closure", [True, False])
@pytest.mark.parametrize("k", [2, None])
def test_each_root_of_a_forest_has_its_own_limit(closure, k):
    G = nx.complete_bipartite_graph(2, 4)
    nx.set_edge_attributes(G, {e: 1 if 0 in e else 3 for e in G.edges}, "weight")
    G.add_weighted_edges_from([(2, 3, 9), (4, 5, 9)])
    limits = {0: 1, 1: 3} | dict.fromkeys(range(2, 6), 1)
    F = khop_steiner_forest(G, G, [0, 1], k, closure=closure, degree_limit=limits)
    check_tree(F, G, G, [0, 1], k or 5, closure)
    check_optimal(F, 1 + 3 * 3)
    assert (F.graph["roots"], F.graph["k"]) == ([0, 1], k)
    assert dict(F.nodes(data="hops")) == {v: int(v > 1) for v in G}


@pytest.mark.parametrize(("diameter", "cost"), [(3, 7), (4, 7), (None, 7)])
def test_a_centre_has_no_link_to_spare_and_none_to_waste(diameter, cost):
    T = bounded_diameter_spanning_tree(
        wheel(6), diameter, closure=False, degree_limit=3
    )
    check_optimal(T, cost)
    assert most_links(T) == 3


def test_a_star_is_within_the_limit_of_its_centre():
    T = bounded_diameter_steiner_tree(wheel(9), range(7)[::-1], 2, degree_limit={0: 6})
    check_optimal(T, 6)


def test_trade_offs_keep_the_limit():
    G = points(12, 0)
    by_hops = khop_tradeoff(G, G, 0, [3, 4, None], degree_limit=3, n_jobs=1)
    by_length = length_tradeoff(G, G, 0, [1.2, None], degree_limit=3)
    assert {most_links(T) for T in (*by_hops.values(), *by_length.values())} == {3}
    best = milp_optimum(G, G, 0, 3, True, degree_limit=dict.fromkeys(G, 3))
    check_optimal(by_hops[3], best)


def test_the_backend_needs_no_root():
    T = nx.minimum_spanning_tree(wheel(), backend="khop", degree_limit=3)
    check_optimal(T, 3 + 3 * 2)
    T = nx.approximation.steiner_tree(
        wheel(), [1, 3, 5], backend="khop", degree_limit=2
    )
    check_optimal(T, 6)
    assert most_links(T) == 2


def test_the_backend_gives_a_graph_of_several_parts_a_forest():
    G = nx.disjoint_union_all([wheel(), nx.empty_graph(1), wheel(5)])
    F = nx.minimum_spanning_tree(G, backend="khop", degree_limit=3)
    check_optimal(F, 9 + 5)
    assert (len(F), F.graph["roots"], most_links(F)) == (len(G), [0, 7, 8], 3)
    assert not nx.minimum_spanning_tree(nx.Graph(), backend="khop", degree_limit=3)


@pytest.mark.parametrize("method", DYNAMIC_PROGRAMS)
def test_a_program_refuses_a_limit_that_binds_and_no_other(method):
    G = nx.path_graph(5)
    with pytest.raises(nx.NetworkXError, match="cannot keep the rule degree_limit"):
        khop_spanning_tree(G, 0, 3, method, degree_limit=2)
    assert (
        khop_spanning_tree(G, 0, 4, method, closure=False, degree_limit=2).size() == 4
    )


@pytest.mark.parametrize(
    ("G", "k", "options", "words"),
    [
        (
            nx.path_graph(11),
            2,
            {"degree_limit": 3},
            "and k together: 10 terminals must be within 2 hops, .* room for 9 nodes",
        ),
        (
            nx.path_graph(6),
            None,
            {"degree_limit": 2, "hop_limits": {1: 1, 2: 1, 3: 1}},
            "and hop_limits together: 3 terminals must be within 1 hop",
        ),
        (
            nx.windmill_graph(4, 3),
            None,
            {"degree_limit": 3, "closure": False},
            "node 0 is a cut vertex with terminals on 4 sides, but its limit is 3",
        ),
        (
            nx.relabel_nodes(nx.star_graph(3), {0: "hub", 1: 0}),
            None,
            {"degree_limit": 2, "closure": False},
            "node 'hub' is a cut vertex with terminals on 3 sides",
        ),
        (
            nx.cycle_graph(4),
            None,
            {"degree_limit": {1: 1, 3: 1}, "closure": False},
            "each path to terminal 2 passes a node whose limit is below 2",
        ),
        (nx.path_graph(4), None, {"degree_limit": 1}, "only 1 of the 3 terminals"),
        (nx.path_graph(4), 3, {"degree_limit": {2: 0}}, "no link at terminal 2"),
    ],
)
def test_a_plain_impossibility_is_explained_without_a_search(
    monkeypatch, G, k, options, words
):
    monkeypatch.delattr("nx_khop.solver.methods.solve")
    with pytest.raises(nx.NetworkXUnfeasible, match=words) as caught:
        khop_spanning_tree(G, 0, k, **options)
    assert caught.value.terminals


@pytest.mark.parametrize(("diameter", "held"), [(4, 10), (5, 14)])
def test_a_diameter_holds_as_many_nodes_as_moore_counts_and_no_more(diameter, held):
    G = nx.path_graph(held + 1)
    with pytest.raises(nx.NetworkXUnfeasible, match=f"room for {held} nodes"):
        bounded_diameter_spanning_tree(G, diameter, degree_limit=3)
    T = bounded_diameter_steiner_tree(
        G, range(held), diameter, "heuristic", degree_limit=3
    )
    assert (len(T), nx.diameter(T, weight=None), most_links(T)) == (held, diameter, 3)


@pytest.mark.parametrize("k", [5, None])
def test_a_search_proves_that_no_path_visits_each_node(k):
    G = nx.complete_bipartite_graph(2, 4)
    with pytest.raises(nx.NetworkXUnfeasible, match=r"no tree keeps degree_limit$"):
        khop_spanning_tree(G, 0, k, closure=False, degree_limit=2)


def test_a_limit_on_time_before_any_tree_proves_nothing():
    G = nx.complete_bipartite_graph(2, 4)
    with pytest.raises(NoTreeFound, match="keeps degree_limit was neither") as caught:
        khop_spanning_tree(G, 0, None, closure=False, degree_limit=2, time_limit=0)
    assert caught.value.lower_bound == 5


@pytest.mark.parametrize("limit", [4, {v: 1 + 3 * (v % 3 == 0) for v in range(60)}])
def test_a_closure_has_a_first_tree_however_short_the_time(limit):
    G = weighted(nx.path_graph(60), 0)
    with pytest.warns(OptimalityWarning, match="k=4 and degree_limit"):
        T = khop_spanning_tree(G, 0, 4, degree_limit=limit, time_limit=0)
    check_tree(T, G, G, [0], 4, True)
    assert most_links(T) == 4


def test_relays_make_room_where_the_terminals_have_none():
    G = nx.path_graph(30)
    terminals = range(1, 30, 2)
    limits = {v: 1 if v % 2 else 4 for v in G}
    with pytest.warns(OptimalityWarning):
        T = khop_steiner_tree(G, terminals, 0, 3, degree_limit=limits, time_limit=0)
    assert all(degree <= limits[v] for v, degree in T.degree)


def test_a_closure_without_a_list_of_links_gets_a_good_tree(monkeypatch):
    G = weighted(nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7)), 0)
    best = khop_spanning_tree(G, 0, 4, degree_limit=4).graph["cost"]
    monkeypatch.setattr(Links, "listable", False)
    T = khop_spanning_tree(G, 0, 4, "heuristic", degree_limit=4)
    assert T.graph["lower_bound"] <= best <= T.graph["cost"] < 1.1 * best
    assert most_links(T) == 4


def test_a_dear_hub_that_just_fits_the_budget_is_not_lost_to_rounding(monkeypatch):
    as_if_large(monkeypatch)
    dear = 141_681_577_315_117
    G = nx.Graph()
    G.add_nodes_from([4, 3, 5, 0, 1, 2])
    G.add_weighted_edges_from([(4, 3, 2), (4, 5, 0), (4, 0, 0), (4, 2, 1), (3, 2, 0)])
    G.add_weighted_edges_from(
        [(3, 0, 2), (5, 2, dear), (0, 1, 2), (0, 2, 2), (1, 2, 0)]
    )
    rules = {"degree_limit": 2, "hubs": [3, 0, 1], "hub_cost": {3: dear, 1: 1}}
    prizes = {4: 4, 3: 2, 5: 4, 2: 3}
    T = khop_budget_tree(G, prizes, 0, 3, dear + 1, terminals=[5], **rules)
    assert T.graph["prize"] == T.graph["upper_bound"] == 9
