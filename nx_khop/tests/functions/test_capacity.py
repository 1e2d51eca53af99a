"""A limit on the load of each link."""

import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import nx_khop
from nx_khop import (
    evaluate_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
)
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.combinations import check_seed
from nx_khop.tests.support.reference import capacitated_optimum, points, weighted

LINE = nx.path_graph(7)


@pytest.mark.parametrize("first", range(2))
def test_a_capacity_agrees_with_enumeration(first):
    checks = (
        check_seed(s, with_capacity=1, one_method=True) for s in range(first, 160, 2)
    )
    assert sum(checks, Counter())["proven"] > 20


@pytest.mark.parametrize("seed", range(18))
def test_a_capacity_agrees_with_a_flow_model(seed):
    rng = random.Random(seed)
    G = points(11, seed) if seed % 2 else weighted(nx.grid_2d_graph(3, 4), seed)
    terminals = rng.sample(range(1, len(G)), 8)
    rules = {"capacity": 3}
    if seed % 3:
        rules = {"capacity": 7.5, "demand": {v: rng.choice([0, 1, 2.5, 4]) for v in G}}
    T = khop_steiner_tree(G, terminals, 0, None, **rules)
    check_tree(T, G, terminals, [0], None, True, **rules)
    assert T.graph["optimal"]
    assert T.graph["cost"] == pytest.approx(capacitated_optimum(G, terminals, **rules))


@pytest.mark.parametrize("seed", range(3))
def test_an_open_site_may_send_more_than_one_link_carries(blind, seed):
    """These demands have no common unit, so the rows on sets alone keep them."""
    G = points(10, seed)
    nx.add_star(G, G, weight=100)  # node 0 is of no use until it joins the open sites
    rng = random.Random(seed)
    terminals = range(3, 10)
    rules = {"capacity": 2.5, "demand": {v: rng.uniform(0.7, 1.3) for v in G}}

    def optimum(sites):
        joined = G.copy()
        nx.add_star(joined, [0, *sites], weight=0)
        return len(sites) + capacitated_optimum(joined, terminals, **rules)

    F = khop_steiner_forest(G, terminals, [1, 2], None, root_cost=1, **rules)
    assert F.graph["optimal"]
    assert F.graph["cost"] == pytest.approx(min(map(optimum, [[1], [2], [1, 2]])))


def test_two_links_may_run_over_one_street_but_not_be_one_edge():
    T = khop_spanning_tree(LINE, 0, None, capacity=3)
    check_optimal(T, 9)
    assert sorted(load for *_, load in T.edges(data="load")) == [1, 1, 2, 2, 3, 3]
    with pytest.raises(nx.NetworkXUnfeasible, match="root can have 1 link"):
        khop_spanning_tree(LINE, 0, None, closure=False, capacity=3)


def test_only_terminals_ask_and_a_root_does_not():
    G = LINE.copy()
    nx.set_node_attributes(G, {0: 99, 2: 99, 4: 0.1, 6: 0.2}, "kw")
    T = khop_steiner_tree(G, [0, 4, 5, 6], 0, None, capacity=0.3, demand="kw")
    assert T.graph["cost"] == 6
    assert T.edges[0, 4]["load"] == pytest.approx(0.3)


def test_a_demand_above_the_capacity_needs_a_site_of_its_own():
    rules = {"capacity": 3, "demand": {2: 1, 6: 4}}
    with pytest.raises(nx.NetworkXUnfeasible, match="6 asks for 4") as caught:
        khop_steiner_tree(LINE, [2, 6], 0, None, **rules)
    assert caught.value.terminals == [6]
    F = khop_steiner_forest(LINE, [2, 6], [0, 6], None, root_cost={6: 50}, **rules)
    assert (F.graph["roots"], F.graph["cost"]) == ([0, 6], 52)


def test_integers_beyond_a_floats_digits_are_compared_as_floats():
    demand = {1: 3, 2: 10**18}
    T = khop_steiner_tree(LINE, [1, 2], 0, None, capacity=10**18 + 1, demand=demand)
    assert (T.graph["cost"], T.edges[0, 1]["load"]) == (2, 10**18 + 3)
    demand = {1: 3, 2: 10**12}
    T = khop_steiner_tree(LINE, [1, 2], 0, None, capacity=10**12 + 1, demand=demand)
    assert T.graph["cost"] == 3


def test_a_packing_that_cannot_work_is_ruled_out():
    G = nx.complete_graph(4)
    with pytest.raises(nx.NetworkXUnfeasible, match="degree_limit and capacity"):
        khop_spanning_tree(G, 0, None, capacity=3, demand=2, degree_limit={0: 2})


def test_existing_links_and_given_plans_are_held_to_the_capacity():
    chain = [(0, 1), (1, 2), (2, 3)]
    T = evaluate_tree(LINE, chain, [1, 2, 3], 0, None, capacity=1)
    assert [tuple(row.values()) for row in T.graph["violations"]] == [
        ("capacity", 1, 3, 1),
        ("capacity", 2, 2, 1),
    ]
    with pytest.raises(nx.NetworkXUnfeasible, match="already break capacity at 1"):
        khop_steiner_tree(LINE, [1, 2, 3], 0, None, capacity=2, existing=chain)
    T = khop_steiner_tree(LINE, [1, 2, 3, 4], 0, None, capacity=3, existing=chain)
    assert T.nodes[4]["parent"] == 0


def test_a_closure_that_is_not_listed_gets_a_tree_and_the_radial_bound():
    G = weighted(nx.grid_2d_graph(45, 45), 0)
    terminals = list(G)[::9]
    T = khop_steiner_tree(G, terminals, 0, None, "heuristic", capacity=5, time_limit=0)
    check_tree(T, G, terminals, [0], None, True, capacity=5)
    away = nx.single_source_dijkstra_path_length(G, 0)
    assert T.graph["lower_bound"] == math.ceil(sum(map(away.get, terminals)) / 5)


@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        ({"capacity": -1}, ValueError, "capacity must be a number"),
        ({"capacity": "kw"}, TypeError, "capacity must be a number"),
        ({"capacity": 3, "demand": {1: -1}}, ValueError, "node 1 has the demand -1"),
        ({"capacity": 3, "demand": np.nan}, ValueError, "demand must be"),
        ({"capacity": 3, "demand": "kw"}, nx.NetworkXError, "no node has"),
        ({"capacity": 3, "weight": "load"}, ValueError, "overwrite its weight"),
        (
            {"capacity": 3, "method": "path"},
            nx.NetworkXError,
            "cannot keep the rule capacity",
        ),
    ],
)
def test_bad_input_is_refused(rules, error, words):
    G = LINE.copy()
    nx.set_edge_attributes(G, 1, "load")
    nx.set_edge_attributes(G, 1, "weight")
    with pytest.raises(error, match=words):
        khop_spanning_tree(G, 0, 3, **rules)


def test_a_drawing_shows_the_loads():
    T = khop_spanning_tree(LINE, 0, None, capacity=3)
    ax = nx_khop.draw_khop_tree(T, color="load", ax=Figure().subplots())
    assert len(np.unique(ax.collections[0].get_colors(), axis=0)) == 3
