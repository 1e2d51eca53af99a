"""Trees of bounded diameter, against every tree of a small graph and fixed centres."""

import itertools
import math
import random
import warnings
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nx_khop import (
    OptimalityWarning,
    TooLargeError,
    bounded_diameter_spanning_tree,
    bounded_diameter_steiner_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    route_subgraph,
)
from nx_khop.branching import search
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.model import links
from nx_khop.model.centring import Spine
from nx_khop.solver import diameter as diameters
from nx_khop.solver.methods import GENERAL_METHODS
from nx_khop.structure import centres
from nx_khop.tests.support.checker import check_optimal, check_tree, close_to
from nx_khop.tests.support.handicaps import as_if_large, without_heuristics
from nx_khop.tests.support.reference import (
    PALETTES,
    link_costs,
    points,
    small_instances,
    weighted,
)


@cache
def labelled_trees(size):
    """The edges and the diameter of each tree on `range(size)`."""
    if size < 3:
        return [(list(nx.path_graph(size).edges), size - 1)]
    codes = itertools.product(range(size), repeat=size - 2)
    return [
        (list(T.edges), nx.diameter(T)) for T in map(nx.from_prufer_sequence, codes)
    ]


def optimum_by_diameter(G, terminals, closure):
    """The cheapest of all trees that have each diameter."""
    costs = link_costs(G, closure)
    others = [v for v in G if v not in terminals]
    best = {}
    for count in range(len(others) + 1):
        for relays in itertools.combinations(others, count):
            nodes = [*terminals, *relays]
            for edges, width in labelled_trees(len(nodes)):
                cost = sum(costs.get((nodes[u], nodes[v]), math.inf) for u, v in edges)
                if cost < best.get(width, math.inf):
                    best[width] = cost
    return best


def checked_claims(G, terminals, diameter, optimum, method, closure, **options):
    """Solve, and check all that the result says."""
    with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
        T = bounded_diameter_steiner_tree(
            G, terminals, diameter, method, closure=closure, **options
        )
    centre = T.graph["center"]
    assert nx.is_tree(T)
    assert diameter is None or nx.diameter(T, weight=None) <= diameter
    assert sorted(centre) == sorted(nx.center(T, weight=None))
    assert (T.graph["diameter"], T.graph["terminals"]) == (diameter, list(terminals))
    assert not T.graph.keys() & {"root", "roots", "k"}
    halves = T.copy()
    if len(centre) == 2:
        halves.remove_edge(*centre)
    halves.graph.update(cost=halves.size("weight"), lower_bound=0)
    halves.graph["costs"] = {"links": halves.graph["cost"]}
    check_tree(halves, G, terminals, centre, None, closure)
    assert T.graph["cost"] == close_to(T.size("weight"))
    assert route_subgraph(T, G).number_of_edges() >= (len(T) > 1)
    assert T.graph["lower_bound"] <= optimum * (1 + 1e-12)
    assert T.graph["cost"] >= optimum * (1 - 1e-9)
    assert not T.graph["optimal"] or T.graph["cost"] == close_to(optimum)
    return T


@given(small_instances([nx.Graph, nx.MultiGraph]), st.booleans())
def test_small_graphs_match_the_best_of_all_trees(instance, closure):
    G, terminals, root, _ = instance
    G = G.subgraph(range(6))
    terminals = [t for t in terminals if t in G] or [root % 6]
    best = optimum_by_diameter(G, terminals, closure)
    for diameter in *range(6), None:
        fitting = [c for d, c in best.items() if diameter is None or d <= diameter]
        if not fitting:
            reason = f"that works is {min(best)}$" if best else "no diameter works"
            with pytest.raises(nx.NetworkXUnfeasible, match=reason) as caught:
                bounded_diameter_steiner_tree(G, terminals, diameter, closure=closure)
            assert set() < set(caught.value.terminals) <= set(terminals)
            continue
        for method in GENERAL_METHODS:
            T = checked_claims(G, terminals, diameter, min(fitting), method, closure)
            assert T.graph["optimal"] or method == "heuristic"


FAMILIES = [
    lambda seed: points(11, seed),
    lambda seed: weighted(nx.grid_2d_graph(3, 4), seed, PALETTES[seed % 5]),
    lambda seed: weighted(nx.newman_watts_strogatz_graph(18, 2, 0.3, seed), seed),
    lambda seed: weighted(nx.lollipop_graph(5, 7), seed, PALETTES[2]),
    lambda seed: weighted(nx.cycle_graph(13), seed, PALETTES[seed % 3]),
]
SEEDS = range(40)


@cache
def random_case(seed):
    """A graph, terminals, a diameter, the best forest of any centre, and the model."""
    rng = random.Random(seed)
    G = FAMILIES[seed % len(FAMILIES)](seed)
    closure = rng.random() < 0.5
    terminals = rng.sample(list(G), rng.choice([5, 7, 9]))
    costs = link_costs(G, closure)

    def optimum(diameter):
        choices = [([v], 0) for v in G]
        if diameter % 2:
            choices = [
                (ends, cost) for ends, cost in costs.items() if ends[0] < ends[1]
            ]
        best = math.inf
        for ends, cost in choices:
            try:
                F = khop_steiner_forest(
                    G, terminals, ends, diameter // 2, closure=closure
                )
            except nx.NetworkXUnfeasible:
                continue
            best = min(best, cost + F.graph["cost"])
        return best

    least = 2
    if not closure:
        hops = nx.floyd_warshall_numpy(G, weight=None)[:, terminals]
        least = 2 * int(hops.max(axis=1).min())
    diameter = least + rng.randrange(4)
    return G, terminals, diameter, optimum(diameter), closure


def claims_of(seed, method, **options):
    *case, closure = random_case(seed)
    return checked_claims(*case, method, closure, **options).graph


@pytest.mark.parametrize("seed", SEEDS)
def test_one_search_matches_a_search_from_each_centre(monkeypatch, seed):
    assert claims_of(seed, "auto", time_limit=None)["optimal"]
    assert claims_of(seed, "heuristic")["cost"] <= 1.1 * random_case(seed)[3]
    as_if_large(monkeypatch)
    assert claims_of(seed, "branch_and_bound", time_limit=None)["optimal"]


@pytest.mark.parametrize("seed", SEEDS)
def test_branching_alone_finds_the_centre(monkeypatch, blind, seed):
    monkeypatch.setattr(search, "PATIENCE", 2)
    assert claims_of(seed, "branch_and_bound", time_limit=None)["optimal"]


@pytest.mark.parametrize("good_trees", [True, False])
def test_clusters_prove_an_even_diameter_and_bound_an_odd_one(monkeypatch, good_trees):
    cases = list(map(random_case, SEEDS[: 40 if good_trees else 12]))  # unhindered
    as_if_large(monkeypatch, lists_links=False)
    monkeypatch.setattr(search, "PATIENCE", 2)
    if not good_trees:
        without_heuristics(monkeypatch)
    for seed, (G, terminals, diameter, _, closure) in zip(SEEDS, cases):
        if closure:
            claims = claims_of(seed, "branch_and_bound", time_limit=None)
            wider = diameter + diameter % 2
            T = bounded_diameter_steiner_tree(G, terminals, wider, time_limit=None)
            assert T.graph["optimal"]
            assert claims["lower_bound"] >= T.graph["lower_bound"] * (1 - 1e-8)


@pytest.mark.parametrize(
    "good_trees", [pytest.param(True, marks=pytest.mark.slow), False]
)
@pytest.mark.parametrize(
    ("limit", "least", "most"),
    [("time_limit", 1, 900), ("memory_limit", 1e3, 1e6), ("gap", 1e-3, 0.5)],
)
def test_claims_stay_true_under_a_tight_limit(
    monkeypatch, request, good_trees, limit, least, most
):
    cases = list(map(random_case, SEEDS))
    request.getfixturevalue("ticking")
    if not good_trees:
        without_heuristics(monkeypatch)
    outcomes = Counter()
    for seed, method in itertools.product(range(len(cases)), GENERAL_METHODS):
        value = least * (most / least) ** random.Random(f"{method} {seed}").random()
        claims = claims_of(seed, method, **{"time_limit": 900} | {limit: value})
        outcomes[claims["optimal"]] += method != "heuristic"
    assert min(outcomes[True], outcomes[False]) >= 3


def test_a_gap_is_a_share_of_the_true_cost():
    T = bounded_diameter_spanning_tree(points(60, 1), 7, gap=0.05)
    assert 0 < T.graph["cost"] - T.graph["lower_bound"] <= 0.05 * T.graph["cost"]


@pytest.mark.parametrize("diameter", [6, 7])
def test_a_first_tree_with_penalties_does_not_blur_the_proof(diameter):
    G = points(30, 0)
    free = bounded_diameter_spanning_tree(G, diameter, closure=False)
    for edge in G.edges - free.edges - {(v, u) for u, v in free.edges}:
        G.edges[edge]["weight"] *= 1e9 if sum(edge) % 2 else 1
    T = bounded_diameter_spanning_tree(G, diameter, closure=False, time_limit=None)
    check_optimal(T, free.graph["cost"])


@pytest.mark.parametrize("seed", range(30))
def test_the_least_diameter_is_that_of_the_best_node_or_edge(seed):
    G = nx.newman_watts_strogatz_graph(60, 2, seed % 3 / 10, seed)
    terminals = random.Random(seed).sample(list(G), [60, 9][seed % 2])
    hops = nx.floyd_warshall_numpy(G)[:, terminals]
    least = min(
        2 * hops.max(axis=1).min(),
        *(2 * np.minimum(hops[u], hops[v]).max() + 1 for u, v in G.edges),
    )
    with pytest.raises(nx.NetworkXUnfeasible, match=f"works is {least:.0f}$"):
        bounded_diameter_steiner_tree(G, terminals, int(least) - 1, closure=False)
    T = bounded_diameter_steiner_tree(
        G, terminals, int(least), "heuristic", closure=False
    )
    assert nx.diameter(T) == least


def test_without_time_the_least_diameter_is_not_guessed(monkeypatch):
    monkeypatch.setattr(centres, "FREE_SCANS", 0)
    G = nx.cycle_graph(40)
    with pytest.raises(TooLargeError, match="diameter 38 was found or ruled out"):
        bounded_diameter_spanning_tree(G, 38, closure=False, time_limit=0)
    monkeypatch.setattr(centres, "FREE_SCANS", 400)
    with pytest.raises(nx.NetworkXUnfeasible, match=r"between \d+ and (39|40)"):
        bounded_diameter_spanning_tree(G, 5, closure=False, time_limit=0)


@pytest.mark.parametrize("diameter", [6, pytest.param(7, marks=pytest.mark.slow)])
def test_a_closure_too_large_to_list_gets_a_good_tree(diameter):
    G = weighted(nx.grid_2d_graph(45, 45), 0)
    T = bounded_diameter_spanning_tree(G, diameter, "heuristic")
    rooted = khop_spanning_tree(G, len(G) // 2, 3, "heuristic")
    assert nx.diameter(T) <= diameter
    assert T.graph["cost"] < 1.05 * rooted.graph["cost"]


@pytest.mark.parametrize("first", range(6))
def test_a_route_through_the_first_terminal_is_not_cut_short(first):
    terminals = [first, *(v for v in range(6) if v != first)]
    checked_claims(weighted(nx.path_graph(6), 0, [1]), terminals, 2, 9, "auto", True)


def test_the_way_out_catches_a_tree_that_is_too_wide(monkeypatch):
    monkeypatch.setattr(diameters, "spine_of", lambda *_: Spine([], [], 0))
    with pytest.raises(RuntimeError, match="too wide"):
        bounded_diameter_spanning_tree(nx.path_graph(6), 3)


def test_a_result_does_not_pass_its_centre_on():
    T = bounded_diameter_spanning_tree(nx.path_graph(5), None)
    assert (T.graph["method"], T.graph["center"]) == ("minimum_spanning_tree", [2])
    assert not khop_spanning_tree(T, 0, 4).graph.keys() & {"center", "diameter"}


def test_a_limit_warns_with_the_diameter():
    with pytest.warns(OptimalityWarning, match="for diameter=5 is not proven"):
        bounded_diameter_spanning_tree(points(30, 0), 5, time_limit=0)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"G": nx.path_graph(4, nx.DiGraph)}, nx.NetworkXNotImplemented, "directed"),
        ({"weight": lambda u, v, _: u}, nx.NetworkXNotImplemented, "directed"),
        ({"terminals": []}, ValueError, "at least one terminal"),
        ({"terminals": [0, 7]}, nx.NodeNotFound, "terminal 7"),
        ({"diameter": -1}, ValueError, "diameter must be an integer"),
        ({"diameter": 2.0}, TypeError, "diameter must be an integer"),
        ({"method": "tree"}, ValueError, "method must be one of 'auto', 'branch"),
    ],
)
def test_bad_input_is_named(change, error, message):
    call = {"G": nx.path_graph(4), "terminals": [0, 3], "diameter": 3}
    with pytest.raises(error, match=message):
        bounded_diameter_steiner_tree(**call | change)


def without_lists_of_links(monkeypatch):
    monkeypatch.setattr(links.Links, "listable", property(lambda s: not s.closure))
    monkeypatch.setattr(LocalSearch, "persist", lambda _: None)


@pytest.mark.parametrize("looks", [300, 1000, 3000])
def test_an_odd_diameter_gets_the_bound_of_the_next_even_in_twice_the_time(
    monkeypatch, ticking, looks
):
    without_lists_of_links(monkeypatch)
    G = weighted(nx.grid_2d_graph(12, 12), 0)
    with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
        odd, even = (
            bounded_diameter_spanning_tree(G, d, time_limit=time).graph
            for d, time in ((9, 2 * looks), (10, looks))
        )
    assert odd["lower_bound"] >= even["lower_bound"]
    assert looks < 1000 or even["lower_bound"] > nx.minimum_spanning_tree(G).size(
        "weight"
    )
