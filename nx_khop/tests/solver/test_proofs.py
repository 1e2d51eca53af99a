"""No method claims more than is true, whatever limit it meets.

Local search finds the optimum of most small instances, and then even a false proof
proves something true. So many of these tests take the good trees away.
"""

import math
import random
import warnings
from collections import Counter
from functools import cache

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nx_khop import (
    OptimalityWarning,
    TooLargeError,
    khop_spanning_tree,
    relaxed_khop_steiner_tree,
)
from nx_khop.branching import search
from nx_khop.convert.result import reported_bound
from nx_khop.dynamic import running
from nx_khop.heuristics.starts import first_tree
from nx_khop.solver import methods
from nx_khop.solver.methods import DYNAMIC_PROGRAMS, METHODS
from nx_khop.tests.support.checker import check_optimal, checked_claims, close_to
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.handicaps import without_heuristics
from nx_khop.tests.support.reference import (
    PALETTES,
    facility_location,
    few_terminals_optimum,
    milp_optimum,
    points,
    small_instances,
    weighted,
)


@given(small_instances(), st.booleans())
def test_the_subset_recursion_matches_least_cost(instance, closure):
    G, terminals, root, k = instance
    optimum = least_cost(G, terminals, [root], k, closure)
    assert few_terminals_optimum(*instance, closure) == close_to(optimum)


def covering(size, seed):
    """Seven elements in overlapping sets, where the LP is seldom tight."""
    rng = random.Random(seed)
    G = nx.empty_graph(size)
    for v in range(8, size):
        G.add_edge(0, v, weight=rng.randint(28, 32))
        for element in {1 + v % 7, *rng.sample(range(1, 8), 2)}:
            G.add_edge(v, element, weight=rng.randint(20, 23))
    return G


# Each with the narrowest program that takes it, in a closure too.
FAMILIES = [
    (lambda n, _: nx.path_graph(n), "path"),
    (lambda n, seed: nx.random_labeled_tree(n, seed=seed), "tree"),
    (lambda n, _: nx.ladder_graph(n // 2), "treewidth"),
    (lambda n, seed: nx.connected_watts_strogatz_graph(n, 4, 0.4, seed=seed), None),
    (lambda n, _: nx.grid_2d_graph(4, n // 4).to_directed(), None),
    (points, None),
    (covering, None),
]
SEEDS = range(70)


@cache
def random_case(seed):
    """An instance of up to 40 nodes, its link model, its optimum and its methods."""
    rng = random.Random(seed)
    family, narrowest = FAMILIES[seed % len(FAMILIES)]
    G = family(rng.randint(16, 40), seed)
    if family not in (points, covering):
        G = weighted(G, seed, rng.choice(PALETTES))
    root = 0 if family is covering else rng.randrange(len(G))
    terminals = range(1, 8) if family is covering else rng.sample(list(G), 7)
    closure = rng.random() < 0.6
    hops = nx.shortest_path_length(G, root)
    least = 1 if closure else max(hops[t] for t in terminals)
    k = rng.choice([max(least, 2), least + 1, least + 1, least + 2, least + 4, None])
    instance = G, terminals, root, k
    programs = list(DYNAMIC_PROGRAMS)
    unfit = programs[: programs.index(narrowest or "dreyfus_wagner")]
    if k is None or k > least + 2:  # tables of that many axes take long to refuse
        unfit += ["tree", "treewidth"]
    methods = [method for method in METHODS if method not in unfit]
    return instance, closure, few_terminals_optimum(*instance, closure), methods


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_finds_the_optimum(monkeypatch, seed):
    monkeypatch.setattr(running, "UNLIMITED_SECONDS", 0.3)
    instance, closure, optimum, methods = random_case(seed)
    for method in methods:
        T = checked_claims(instance, optimum, method, closure, time_limit=None)
        assert T.graph["optimal"] or method == "heuristic"


@pytest.mark.parametrize(
    "good_trees", [pytest.param(True, marks=pytest.mark.slow), False]
)
@pytest.mark.parametrize(
    ("limit", "least", "most"),
    [("time_limit", 1, 1500), ("memory_limit", 1e3, 1e6), ("gap", 1e-3, 0.5)],
)
@pytest.mark.parametrize(
    "seeds", [SEEDS[:35], pytest.param(SEEDS, marks=pytest.mark.slow)]
)
def test_every_method_stays_true_under_a_tight_limit(
    monkeypatch, ticking, good_trees, limit, least, most, seeds
):
    if not good_trees:
        without_heuristics(monkeypatch)
    outcomes = Counter()
    for seed in seeds:
        instance, closure, optimum, methods = random_case(seed)
        rng = random.Random(f"{limit} {seed}")
        for method in methods:
            value = least * (most / least) ** rng.random()
            options = {"time_limit": 1500} | {limit: value}
            try:
                T = checked_claims(instance, optimum, method, closure, **options)
            except TooLargeError:
                assert method in DYNAMIC_PROGRAMS
            else:
                outcomes[T.graph["optimal"]] += method != "heuristic"
    assert min(outcomes[True], outcomes[False]) >= 5


@pytest.mark.parametrize("patience", [1, 3])
@pytest.mark.parametrize("closure", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_branching_alone_reaches_the_optimum(
    monkeypatch, blind, seed, closure, patience
):
    monkeypatch.setattr(search, "PATIENCE", patience)
    G = weighted(nx.wheel_graph(7), seed)
    instance = G, range(2, 7, 1 + seed % 2), 1, [2, 3, None][seed % 3]
    optimum = few_terminals_optimum(*instance, closure)
    T = checked_claims(instance, optimum, "branch_and_bound", closure, time_limit=None)
    assert T.graph["optimal"]


def test_a_subproblem_that_does_not_fit_in_memory_stays_open(blind, caplog):
    G, clients = facility_location(0)
    instance = G, clients, 0, 2
    optimum = round(milp_optimum(*instance, False))
    with caplog.at_level("INFO", "nx_khop"):
        T = checked_claims(
            instance, optimum, "branch_and_bound", False, memory_limit=40_000
        )
    assert "left open" in caplog.text
    assert T.graph["cost"] > optimum


@pytest.mark.parametrize("seed", [s for s in SEEDS[:35] if s % len(FAMILIES) != 4])
def test_one_more_hop_is_certified_only_by_a_true_bound(ticking, blind, seed):
    G, terminals, root, _ = random_case(seed)[0]
    optimum = few_terminals_optimum(G, terminals, root, 2, True)
    for ticks in 3, 30, 300, 3000:
        with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
            T = relaxed_khop_steiner_tree(G, terminals, root, 2, 0.02, time_limit=ticks)
        assert T.graph["strict_lower_bound"] <= optimum * (1 + 1e-13)
        assert T.graph["cost"] <= 1.02 * optimum or not T.graph["certified"]


@pytest.mark.parametrize(
    ("lie", "fault"),
    [
        (lambda state: setattr(state, "bound", state.cost + 1), "bound is too high"),
        (lambda state: state.tree.paid.fill(0.5), "cost"),
        (lambda state: state.tree.parent.put([2, 3], [1, 2]), "breaks k at 3"),
        (lambda state: state.tree.parent.put([1, 3], [3, 1]), "unconnected"),
        (lambda state: state.tree.parent.put([1, 3], [3, 0]), "cost"),
    ],
)
@pytest.mark.parametrize("closure", [True, False])
def test_the_way_out_catches_a_method_that_lies(monkeypatch, closure, lie, fault):
    def liar(state):
        first_tree(state)
        lie(state)

    monkeypatch.setattr(methods, "solve", lambda state, _: liar(state))
    G = nx.complete_graph(4)
    nx.set_edge_attributes(G, {(u, v): u + v for u, v in G.edges}, "weight")
    G.edges[2, 3]["weight"] = G.edges[1, 2]["weight"] = 1
    with pytest.raises(RuntimeError, match=f"fault in nx-khop.*{fault}"):
        khop_spanning_tree(G, 0, 2, "heuristic", closure=closure)


@pytest.mark.parametrize("short", [1e-8, 1e-10])
def test_optimal_means_within_a_billionth(monkeypatch, short):
    def nearly(state):
        first_tree(state)
        state.update_bound(state.cost * (1 - short))

    monkeypatch.setattr(methods, "solve", lambda state, _: nearly(state))
    G = weighted(nx.cycle_graph(3), 0, [math.pi])
    T = khop_spanning_tree(G, 0, 2, "heuristic", closure=False)
    assert T.graph["optimal"] == (short < 1e-9)


@pytest.mark.parametrize("unit", [1, 0.01, 1 / 3])
@pytest.mark.parametrize("seed", range(6))
def test_trees_that_differ_in_the_eighth_digit_are_told_apart(blind, seed, unit):
    rng = random.Random(seed)
    G = weighted(nx.wheel_graph(6), seed, [unit * (10**7 + i) for i in range(4)])
    instance = G, rng.sample(range(6), 5), 1, 3
    optimum = few_terminals_optimum(*instance, False)
    for method in "branch_and_bound", "treewidth":
        check_optimal(checked_claims(instance, optimum, method, False), optimum)


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_one_below_the_number_of_terminals_still_binds(method):
    instance = weighted(nx.path_graph(5), 0, [1]), range(1, 5), 0, 3
    T = checked_claims(instance, 5, method, True, time_limit=5)
    assert T.graph["optimal"] or method == "heuristic"


@pytest.mark.parametrize("method", ["auto", "branch_and_bound", "heuristic"])
def test_a_greedy_spanning_tree_bounds_no_directed_graph(method):
    G = nx.DiGraph()
    G.add_weighted_edges_from([(0, 1, 4), (0, 2, 5), (2, 1, 1), (1, 2, 9)])
    checked_claims((G, G, 0, None), 6, method, False)


@pytest.mark.parametrize("bound", [2.5, 7.0, 2.0**60])
def test_a_bound_on_integers_is_never_rounded_past_the_next(bound):
    assert bound * (1 - 1e-11) <= reported_bound(bound, True) <= math.ceil(bound)
