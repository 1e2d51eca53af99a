"""Limits on length, as a user meets them."""

import math
import pickle
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nx_khop
from nx_khop import (
    NoTreeFound,
    OptimalityWarning,
    khop_prize_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
    khop_tradeoff,
    length_tradeoff,
    plot_tradeoff,
)
from nx_khop.tests.support.checker import check_optimal, close_to
from nx_khop.tests.support.handicaps import as_if_large, both_handicaps
from nx_khop.tests.support.reference import delayed, flow_optimum, network, weighted

BY_DELAY = {"closure": False, "length": "delay"}
REAL = [0.0, 1 / 3, math.pi, math.sqrt(2), 2.5, 7.1]


def graph(*edges, kind=nx.Graph):
    return kind([(u, v, {"weight": w, "delay": d}) for u, v, w, d in edges])


def tight(seed, delays=REAL):
    shape = nx.grid_2d_graph(4, 5)
    G = delayed(shape.to_directed() if seed % 2 else shape, seed, delays)
    terminals = random.Random(seed).sample(range(1, 20), 6)
    least = nx.shortest_path_length(G, 0, weight="delay")
    return G, terminals, 1.1 * max(least[t] for t in terminals)


@pytest.mark.parametrize("handicap", [None, as_if_large, both_handicaps])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_a_flow_model(monkeypatch, seed, handicap):
    G, terminals, limit = tight(seed)
    optimum = flow_optimum(G, terminals, limit)
    assert khop_steiner_tree(G, terminals, 0, None, **BY_DELAY).graph["cost"] < optimum
    if handicap:
        handicap(monkeypatch)
    T = khop_steiner_tree(G, terminals, 0, None, length_limit=limit, **BY_DELAY)
    check_optimal(T, round(optimum))
    assert dict(T.nodes(data="distance")) == pytest.approx(
        nx.shortest_path_length(T, 0, weight="delay")
    )


@pytest.mark.parametrize("seed", range(4))
def test_prizes_under_both_limits_agree_with_a_flow_model(monkeypatch, seed):
    G, customers, limit = tight(seed, range(1, 30))
    prizes = dict.fromkeys(customers, 40)
    as_if_large(monkeypatch)
    T = khop_prize_tree(G, prizes, 0, 6, length_limit=0.8 * limit, **BY_DELAY)
    best = flow_optimum(G, customers, 0.8 * limit, 6, prizes)
    assert T.graph["prize"] - T.graph["cost"] == T.graph["upper_bound"] == round(best)


@pytest.mark.parametrize("k", [9, 11])
def test_unit_lengths_are_hops(k):
    G = network("sndlib/germany50")
    by_hops = khop_spanning_tree(G, 0, k, closure=False)
    T = khop_spanning_tree(
        G, 0, None, closure=False, length_limit=k, length=lambda *_: 1
    )
    check_optimal(T, by_hops.graph["cost"])
    assert dict(T.nodes(data="distance")) == dict(T.nodes(data="hops"))


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "measures",
    [
        {"length": "delay"},
        {"length": lambda u, v, edges: min(e["delay"] for e in edges.values())},
        {
            "length": "delay",
            "weight": lambda u, v, edges: min(e["weight"] for e in edges.values()),
        },
    ],
)
def test_a_dearer_but_shorter_parallel_edge_counts(kind, measures):
    G = graph((0, 1, 1, 9), (0, 1, 5, 2), (0, 1, 6, 3), (1, 2, 1, 1), kind=kind)
    for limit, key in (10, 0), (9, 1):
        T = khop_steiner_tree(
            G, 2, 0, None, closure=False, length_limit=limit, **measures
        )
        assert list(T.edges) == [(0, 1, key), (1, 2, 0)]
        assert list(nx_khop.route_subgraph(T, G).edges) == list(T.edges)


def test_a_function_that_means_one_parallel_edge_hides_the_others():
    G = graph((0, 1, 5, 2), (0, 1, 1, 1), kind=nx.MultiGraph)
    options = {"closure": False, "length_limit": 3}
    T = khop_spanning_tree(G, 0, 1, length=lambda u, v, e: e[0]["delay"], **options)
    assert T.graph["cost"] == 5
    with pytest.raises(KeyError, match="ms"):
        khop_spanning_tree(G, 0, 1, length=lambda u, v, e: e[0]["ms"], **options)


def test_a_forest_takes_the_dearer_root_if_that_is_nearer():
    G = graph((0, 2, 1, 9), (1, 2, 5, 2))
    for limit, root in (9, 0), (8, 1):
        F = khop_steiner_forest(G, 2, [0, 1], 1, length_limit=limit, **BY_DELAY)
        assert list(F[2]) == [root]


def test_limits_by_terminal_may_be_a_series_and_none_is_no_limit():
    G = nx.cycle_graph(8)
    for limits in {5: 3, 4: None}, pd.Series({5: 3.0, 4: math.inf}):
        T = khop_steiner_tree(G, [3, 4, 5], 0, None, length_limit=limits)
        assert [T.nodes[v]["distance"] for v in (5, 4, 3)] == [3, 4, 5]


def test_a_sum_that_only_rounding_lifts_is_within_and_one_more_unit_is_not():
    G = graph((0, 1, 1, 0.1), (1, 2, 1, 0.2), (0, 2, 9, 0.25))
    assert (
        khop_steiner_tree(G, 2, 0, 2, length_limit=0.3, **BY_DELAY).graph["cost"] == 2
    )
    G = graph((0, 1, 1, 10**12), (1, 2, 1, 1), (0, 2, 9, 5))
    T = khop_steiner_tree(G, 2, 0, 2, length_limit=10**12, **BY_DELAY)
    assert T.graph["cost"] == 9


def test_a_hanging_subtree_keeps_its_longest_path_in_reserve():
    ways = (0, 1, 1, 5), (0, 1, 4, 2), (0, 1, 6, 1)
    G = graph(*ways, (1, 3, 1, 1), (1, 4, 1, 10), kind=nx.MultiGraph)
    T = khop_steiner_tree(G, [3, 4], 0, None, length_limit=12, **BY_DELAY)
    check_optimal(T, 6)


def test_a_hop_limit_that_a_closure_keeps_anyway_does_not_pass_to_its_edges():
    G = nx.path_graph(6)
    T = khop_steiner_tree(G, [4, 5], 0, 2, hop_limits={5: 2}, length_limit={5: 5})
    check_optimal(T, 5)


def test_a_length_alone_measures_the_result_and_a_later_run_forgets_that():
    G = graph((0, 1, 1, 4), (1, 2, 1, 3))
    T = khop_spanning_tree(G, 0, 2, **BY_DELAY)
    assert dict(T.nodes(data="distance")) == {0: 0, 1: 4, 2: 7}
    assert T.graph["length_limit"] is None
    again = khop_spanning_tree(T, 2, 2, closure=False)
    assert "length_limit" not in again.graph
    assert "distance" not in again.nodes[0]


def test_a_tight_limit_names_each_terminal_and_the_least_that_would_do():
    G = graph((0, 1, 1, 0.1), (1, 2, 1, 0.2), (2, 3, 1, 0.4))
    with pytest.raises(nx.NetworkXUnfeasible, match="terminals 3 and 2 ") as caught:
        khop_steiner_tree(G, [3, 1, 2], 0, None, length_limit=0.25, **BY_DELAY)
    assert caught.value.terminals == [3, 2]
    least = float(str(caught.value).split()[-1])
    assert least == close_to(0.7)
    assert len(khop_steiner_tree(G, 3, 0, None, length_limit=least, **BY_DELAY)) == 4
    with pytest.raises(nx.NetworkXUnfeasible, match=r"2 has the limit 1 and needs 2$"):
        khop_spanning_tree(G, 0, None, length_limit={2: 1})


@pytest.mark.parametrize("delay", [-1, math.nan, "3", None])
def test_a_bad_length_is_refused_with_its_edge(delay):
    G = graph((0, 1, 1, 1), (1, 2, 1, delay))
    with pytest.raises(ValueError, match=r"edge \(1, 2\) has the length"):
        khop_spanning_tree(G, 0, 2, length_limit=9, **BY_DELAY)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"length_limit": -1}, ValueError, "length_limit must be a number"),
        ({"length_limit": math.nan}, ValueError, "length_limit must be a number"),
        ({"length_limit": True}, TypeError, "length_limit must be a number"),
        ({"length_limit": "delay"}, TypeError, "named by length"),
        ({"length_limit": {2: "3"}}, TypeError, r"length_limit\[2\]"),
        ({"length_limit": {1: 3}}, ValueError, "no terminal"),
        ({"length_limit": {9: 3}}, nx.NodeNotFound, "length_limit's node 9"),
        ({"length": "delay"}, nx.NetworkXError, "pass closure=False"),
        ({"length": [], "closure": False}, TypeError, "length must be an attribute"),
        (
            {"length_limit": 3, "method": "tree"},
            nx.NetworkXError,
            "length_limit in either",
        ),
    ],
)
def test_a_bad_argument_names_its_cause(options, error, message):
    with pytest.raises(error, match=message):
        khop_steiner_tree(graph((0, 1, 1, 1), (1, 2, 1, 1)), 2, 0, 2, **options)


def two_ways():
    """Only the short way to 2 suits 3, and only the direct one suits 5."""
    edges = (0, 1, 1, 1), (1, 2, 1, 1), (0, 2, 1, 5), (2, 3, 1, 4), (2, 4, 1, 0)
    return graph(*edges, (4, 5, 1, 0))


@pytest.mark.parametrize("method", ["auto", "heuristic"])
def test_limits_that_clash_are_named(method):
    G = two_ways()
    with pytest.raises(nx.NetworkXUnfeasible, match="k and length_limit together"):
        khop_steiner_tree(G, [3, 5], 0, 3, method, length_limit=6, **BY_DELAY)


def test_without_time_no_tree_is_found_and_none_is_ruled_out():
    G = two_ways()
    options = {"length_limit": 6, "time_limit": 0, **BY_DELAY}
    with pytest.raises(NoTreeFound, match="neither found nor ruled out") as caught:
        khop_steiner_tree(G, [3, 5], 0, 3, **options)
    assert 0 < pickle.loads(pickle.dumps(caught.value)).lower_bound <= 4
    with pytest.warns(OptimalityWarning, match="k=3 and length_limit=6 has no tree"):
        trees = khop_tradeoff(G, [3, 5], 0, [3, 4], gap=1, **options)
    assert [T is None for T in trees.values()] == [True, False]
    lines = {line.get_label(): line for line in plot_tradeoff(trees).lines}
    assert list(lines["no tree found in time"].get_xdata()) == [3]


@pytest.mark.parametrize("closure", [True, False])
def test_with_length_as_the_only_limit_a_tree_comes_at_once(closure):
    G = weighted(nx.grid_2d_graph(12, 12), 0)
    limit = max(nx.shortest_path_length(G, 0, weight="weight").values())
    with pytest.warns(OptimalityWarning, match=f"length_limit={limit}"):
        T = khop_spanning_tree(
            G, 0, None, closure=closure, length_limit=limit, time_limit=0
        )
    assert max(nx.shortest_path_length(T, 0, weight="weight").values()) == limit


def test_a_closure_too_large_to_list_gets_a_good_tree_and_bound(monkeypatch):
    G = weighted(nx.grid_2d_graph(12, 12), 0)
    limit = 1.05 * max(nx.shortest_path_length(G, 0, weight="weight").values())
    call = G, list(G)[::4], 0, 3
    optimum = khop_steiner_tree(*call, length_limit=limit).graph["cost"]
    without = khop_steiner_tree(*call).graph["cost"]
    as_if_large(monkeypatch, lists_links=False)
    T = khop_steiner_tree(*call, "heuristic", length_limit=limit)
    assert 0.6 * without < T.graph["lower_bound"] <= without < optimum
    assert optimum <= T.graph["cost"] < 1.1 * optimum


def test_the_backend_takes_the_rule():
    G, terminals, limit = tight(0)
    options = {"backend": "khop", "length": "delay", "length_limit": limit}
    T = nx.approximation.steiner_tree(G, terminals, root=0, **options)
    check_optimal(T, round(flow_optimum(G, terminals, limit)))
    with pytest.raises(TypeError, match="length_limit needs a root"):
        nx.minimum_spanning_tree(G, **options)


@pytest.mark.parametrize("delays", [REAL, range(1, 30)])
def test_the_default_limits_run_from_the_least_to_the_cheapest_tree(delays):
    G, terminals, limit = tight(2, delays)
    trees = length_tradeoff(G, iter(terminals), 0, **BY_DELAY)
    limits = list(trees)
    assert limits == sorted(limits)
    assert 4 < len(limits) <= 8
    assert limits[0] == pytest.approx(limit / 1.1, rel=1e-3)
    assert all(T.graph["length_limit"] == most for most, T in trees.items())
    for most in limits[0], limits[3]:
        check_optimal(trees[most], round(flow_optimum(G, terminals, most)))
    check_optimal(trees[limits[-1]], round(flow_optimum(G, terminals, np.inf)))


def test_a_given_limit_that_clashes_raises_and_a_default_one_is_left_out():
    call = two_ways(), [3, 5], 0
    assert list(length_tradeoff(*call, k=3, **BY_DELAY)) == [9]
    with pytest.raises(nx.NetworkXUnfeasible):
        length_tradeoff(*call, [6, 9], k=3, **BY_DELAY)
    with pytest.raises(TypeError, match="in place of length_limit"):
        length_tradeoff(*call, length_limit=9)


def test_the_curve_by_length_says_so():
    G = nx.cycle_graph(8)
    trees = length_tradeoff(G, [3, 4, 5], 0, [None, 4.5, 4])
    assert {x: T.graph["cost"] for x, T in trees.items()} == {4: 7, 4.5: 7, None: 5}
    ax = plot_tradeoff(trees, ax=Figure().subplots())
    assert ax.get_xlabel() == "length limit"
    assert "no length limit" in ax.get_legend_handles_labels()[1]
    by_hops = khop_tradeoff(G, [3, 4, 5], 0, [4], length_limit=4)
    assert plot_tradeoff(by_hops, ax=Figure().subplots()).get_xlabel() == "hop limit k"
