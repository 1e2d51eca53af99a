"""Branch and bound and the heuristic, against brute force and a MILP."""

import itertools
import math
import random
import warnings

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nx_khop import (
    OptimalityWarning,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
)
from nx_khop.branching import search
from nx_khop.lp.primal_dual import iterate
from nx_khop.run.clock import Clock
from nx_khop.tests.support.checker import check_optimal, check_tree, close_to
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.reference import (
    facility_location,
    milp_optimum,
    network,
    points,
    small_instances,
    weighted,
)


@pytest.mark.parametrize("method", ["auto", "branch_and_bound", "heuristic"])
@given(small_instances(), st.booleans())
def test_small_instances_match_least_cost(method, instance, closure):
    G, terminals, root, k = instance
    optimum = least_cost(G, terminals, [root], k, closure)
    if optimum == math.inf:
        with pytest.raises(nx.NetworkXUnfeasible):
            khop_steiner_tree(*instance, method, closure=closure)
        return
    T = khop_steiner_tree(*instance, method, closure=closure)
    check_tree(T, G, terminals, [root], k, closure)
    assert T.graph["lower_bound"] <= optimum * (1 + 1e-14)
    if method != "heuristic" or T.graph["optimal"]:
        check_optimal(T, optimum)


@pytest.mark.parametrize("method", ["auto", "branch_and_bound", "dreyfus_wagner"])
@given(small_instances(), st.booleans())
def test_forests_match_least_cost(method, instance, closure):
    G, terminals, root, k = instance
    roots = list({root: 0, (root + 2) % len(G): 0})
    optimum = least_cost(G, terminals, roots, k, closure)
    if optimum < math.inf:
        F = khop_steiner_forest(G, terminals, roots, k, method, closure=closure)
        check_tree(F, G, terminals, roots, k, closure)
        check_optimal(F, optimum)
        assert F.graph["roots"] == roots


def larger_instance(seed):
    rng = random.Random(seed)
    G = weighted(nx.connected_watts_strogatz_graph(16, 4, 0.4, seed=seed), seed)
    if seed % 3 == 0:
        G = weighted(G.to_directed(), seed)
    closure = seed % 2 == 0
    k = 3 if closure else max(nx.shortest_path_length(G, 0).values()) + 1
    return G, rng.sample(list(G), rng.choice([6, 11, 16])), k, closure


@pytest.mark.parametrize("seed", range(12))
def test_larger_instances_match_a_milp(seed):
    G, terminals, k, closure = larger_instance(seed)
    T = khop_steiner_tree(G, terminals, 0, k, "branch_and_bound", closure=closure)
    check_tree(T, G, terminals, [0], k, closure)
    check_optimal(T, round(milp_optimum(G, terminals, 0, k, closure)))


@pytest.mark.parametrize("patience", [search.PATIENCE, 1])
def test_branching_keeps_the_optimum(monkeypatch, patience):
    splits, branch = [], search.branch
    monkeypatch.setattr(search, "PATIENCE", patience)
    monkeypatch.setattr(
        search, "branch", lambda *a, **k: splits.append(1) or branch(*a, **k)
    )
    for seed in range(10):
        G, clients = facility_location(seed)
        T = khop_steiner_tree(G, clients, 0, 2, "branch_and_bound", closure=False)
        check_optimal(T, round(milp_optimum(G, clients, 0, 2, False)))
    assert splits


@pytest.mark.parametrize("closure", [True, False])
def test_bounds_hold_wherever_the_time_limit_strikes(monkeypatch, closure):
    G, terminals = (points(14, 1), range(14)) if closure else facility_location(3)
    k, outcomes = 3 if closure else 2, set()
    optimum = milp_optimum(G, terminals, 0, k, closure)
    for ticks in [*range(60), *range(60, 600, 15), 10**9]:
        clock = iter(range(10**9))  # each look at the clock takes a second
        monkeypatch.setattr(Clock, "now", clock.__next__)
        with warnings.catch_warnings(record=True, action="always") as caught:
            T = khop_steiner_tree(G, terminals, 0, k, closure=closure, time_limit=ticks)
        check_tree(T, G, terminals, [0], k, closure)
        assert T.graph["lower_bound"] <= optimum * (1 + 1e-12)
        assert T.graph["optimal"] != any(
            w.category is OptimalityWarning for w in caught
        )
        outcomes.add(T.graph["optimal"])
    assert outcomes == {True, False}


@pytest.mark.parametrize("factor", [1e-12, 1e12])
@pytest.mark.parametrize("seed", range(4))
def test_scaling_and_relabelling_keep_the_optimum(seed, factor):
    G, terminals, k, closure = larger_instance(seed)
    optimum = khop_steiner_tree(G, terminals, 0, k, closure=closure).graph["cost"]
    H = nx.empty_graph(
        [f"n{v}" for v in random.Random(seed).sample(list(G), len(G))], type(G)
    )
    H.add_weighted_edges_from(
        (f"n{u}", f"n{v}", w * factor) for u, v, w in G.edges(data="weight")
    )
    T = khop_steiner_tree(H, [f"n{t}" for t in terminals], "n0", k, closure=closure)
    check_optimal(T, optimum * factor)


def test_twins_at_distance_zero_do_not_stall_the_bound():
    T = khop_spanning_tree(network("topozoo/Uninett2010"), 0, 5, time_limit=None)
    check_optimal(T, 6678.51)


def test_a_terminal_whose_arcs_have_all_left_the_core_does_not_stall_the_bound(
    monkeypatch,
):
    rounds = itertools.count()
    run_round = search.run_round

    def counted(*arguments):
        assert next(rounds) < 200
        return run_round(*arguments)

    monkeypatch.setattr(search, "run_round", counted)
    T = khop_spanning_tree(network("backbone/north_america"), 0, 2, "branch_and_bound")
    check_optimal(T, 115962.13)


def test_a_gap_ends_the_search_without_a_warning():
    T = khop_spanning_tree(points(80, 2), 0, 4, gap=0.1)
    assert 0 < T.graph["cost"] - T.graph["lower_bound"] <= 0.1 * T.graph["cost"]


def test_the_heuristic_is_near_the_optimum():
    G = network("sndlib/germany50")
    assert khop_spanning_tree(G, 0, 3, "heuristic").graph["cost"] <= 1.03 * 5207.26


@pytest.mark.parametrize("closure", [True, False])
def test_a_huge_k_is_no_limit(closure):
    G = network("topozoo/TataNld")
    costs = {
        khop_steiner_tree(G, range(0, 143, 7), 0, k, closure=closure).graph["cost"]
        for k in (None, 10**12, 100)
    }
    assert max(costs) == close_to(min(costs))


def test_a_tight_memory_limit_still_gives_a_tree_and_a_bound():
    G = points(60, 3)
    optimum = khop_spanning_tree(G, 0, 3).graph["cost"]
    with pytest.warns(OptimalityWarning, match="gap"):
        T = khop_spanning_tree(G, 0, 3, memory_limit=300_000, time_limit=1)
    assert 0 < T.graph["lower_bound"] <= optimum <= T.graph["cost"] * (1 + 1e-12)


def test_moats_that_do_not_fit_still_give_a_bound(monkeypatch):
    G = points(60, 3)
    optimum = khop_spanning_tree(G, 0, 4).graph["cost"]
    whole = khop_spanning_tree(G, 0, 4, "heuristic").graph["lower_bound"]
    monkeypatch.setattr("nx_khop.layered.ascent.MOST_ENTRIES", 300)
    T = khop_spanning_tree(G, 0, 4, "heuristic")
    assert 0 < T.graph["lower_bound"] < whole <= optimum


@pytest.mark.parametrize("closure", [True, False])
def test_the_heuristic_takes_a_graph_too_large_to_list(closure):
    G, k = weighted(nx.grid_2d_graph(65, 65), 0), 5 if closure else 135
    T = khop_steiner_tree(G, range(0, len(G), 3), 0, k, "heuristic", closure=closure)
    check_tree(T, G, range(0, len(G), 3), [0], k, closure)
    assert T.graph["lower_bound"] > 0.3 * T.graph["cost"]


def test_the_second_core_does_not_change_the_tree_between_runs(monkeypatch):
    monkeypatch.setattr("nx_khop.heuristics.local_search.THREAD_WORK", 1e-4)
    G = nx.grid_2d_graph(8, 8)
    one, other = (khop_spanning_tree(G, (0, 0), 3, gap=0.01) for _ in range(2))
    assert list(one.edges) == list(other.edges)


def test_potentials_that_are_no_numbers_prove_nothing(monkeypatch):
    def diverge(primal, dual, terminal_duals, *rest):
        iterate(primal, dual, terminal_duals, *rest)
        dual.value[1:] = terminal_duals.value[:] = math.nan

    monkeypatch.setattr("nx_khop.lp.subproblem.iterate", diverge)
    with pytest.raises(RuntimeError, match="diverged"):
        khop_spanning_tree(points(60, 3), 0, 4)
