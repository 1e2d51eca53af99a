"""The refinement of clusters, forced on graphs whose optimum is known."""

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
    khop_prize_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
)
from nx_khop.branching.search import Search
from nx_khop.clusters import levels
from nx_khop.clusters.graph import cluster_graph, first_nodes, fitted
from nx_khop.clusters.refinement import Refinement
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.heuristics.starts import first_tree
from nx_khop.layered.unrolling import unroll
from nx_khop.lp.rounding import rounded_depths, tree_in
from nx_khop.lp.rounds import ascend
from nx_khop.model.layered_graph import NOBODY
from nx_khop.model.links import Links
from nx_khop.model.state import SearchState
from nx_khop.tests.support.checker import (
    check_optimal,
    check_tree,
    checked_claims,
    close_to,
)
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.handicaps import as_if_large, without_heuristics
from nx_khop.tests.support.problems import RULES, loose_rules
from nx_khop.tests.support.reference import (
    PALETTES,
    cubic_path_optimum,
    few_terminals_optimum,
    small_instances,
    state_of,
    subset_optimum,
    weighted,
)

FAMILIES = [
    lambda _: nx.grid_2d_graph(6, 7),
    lambda _: nx.grid_2d_graph(3, 12).to_directed(),
    lambda seed: nx.random_labeled_tree(40, seed=seed),
    lambda seed: nx.connected_watts_strogatz_graph(36, 4, 0.2, seed=seed),
    lambda seed: nx.bfs_tree(nx.random_labeled_tree(40, seed=seed), 0),
]


@cache
def sparse_case(seed):
    """An instance of about 40 nodes, and its optimum in the closure."""
    rng = random.Random(seed)
    G = FAMILIES[seed % len(FAMILIES)](seed)
    G = weighted(G, seed, rng.choice([*PALETTES, *[PALETTES[-1]] * 3]))
    instance = G, rng.sample(range(1, len(G)), 6), 0, rng.choice([2, 3, 3, 4])
    return instance, few_terminals_optimum(*instance, True)


def optimum_of(graph):
    """The cheapest tree in a layered graph."""
    costs = {}
    for u, v, cost in zip(*(column.tolist() for column in graph.arcs)):
        costs[u, v] = min(cost, costs.get((u, v), math.inf))
    copies = [np.flatnonzero(graph.owner == t) for t in range(graph.terminal_count)]
    return subset_optimum(costs, copies, 0, int(graph.depth[-1]))


def bounds_of(monkeypatch):
    """The list to which each bound that is claimed for the whole instance is added."""
    bounds = []
    update_bound = SearchState.update_bound

    def noted(state, bound):
        bounds.extend([bound] if state._tell else [])
        update_bound(state, bound)

    monkeypatch.setattr(SearchState, "update_bound", noted)
    return bounds


@pytest.mark.parametrize("good_trees", [True, False])
@given(small_instances(), st.booleans(), st.booleans())
def test_each_bound_is_true_and_the_last_is_the_optimum(
    good_trees, instance, forest, listable
):
    G, terminals, root, k = instance
    roots = sorted({root, (root + 2 * forest) % len(G)})
    optimum = least_cost(G, terminals, roots, k, True)
    if optimum == math.inf:
        return
    with pytest.MonkeyPatch.context() as monkeypatch:
        if not good_trees:
            without_heuristics(monkeypatch)
        as_if_large(monkeypatch, listable)
        bounds = bounds_of(monkeypatch)
        F = khop_steiner_forest(G, terminals, roots, k, "branch_and_bound")
    assert max(bounds, default=0) <= optimum * (1 + 1e-13)
    check_tree(F, G, terminals, roots, k, True)
    check_optimal(F, optimum)


@pytest.mark.parametrize(
    "margin", [1e-7, pytest.param(0.05, marks=pytest.mark.slow), 1]
)
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("names", [(), RULES[:2], RULES[1:], RULES], ids="+".join)
def test_each_graph_holds_the_optimum_until_one_is_exact(
    monkeypatch, blind, names, seed, margin
):
    as_if_large(monkeypatch)
    instance, optimum = sparse_case(seed)
    rules = loose_rules(*instance[:2], names, random.Random(seed))
    if rules:
        optimum = khop_steiner_tree(*instance, "dreyfus_wagner", **rules).graph["cost"]
    state = state_of(*instance, **rules)
    first_tree(state)
    # As if a tree were known that is dearer by the margin.
    monkeypatch.setattr(SearchState, "cutoff", optimum * (1 + margin) + 1e-12)
    state.cost = state.cutoff
    graphs = []
    is_open = Refinement._is_open

    def checked(self, lp):
        assert lp.bound <= optimum * (1 + 1e-13)
        if not graphs or graphs[-1].vertex is not lp.graph.vertex:
            graphs.append(lp.graph)
            assert optimum_of(lp.graph) <= optimum * (1 + 1e-13)
        return is_open(self, lp)

    monkeypatch.setattr(Refinement, "_is_open", checked)
    Refinement(LocalSearch(state), math.inf).run(only_first=False)
    assert not graphs[0].exact
    assert graphs[-1].exact
    assert optimum_of(graphs[-1]) == close_to(optimum)


@pytest.mark.parametrize("listable", [True, False])
@pytest.mark.parametrize("seed", range(20, 45))
def test_refinement_proves_the_optimum(monkeypatch, seed, listable):
    as_if_large(monkeypatch, listable)
    instance, optimum = sparse_case(seed)
    bounds = bounds_of(monkeypatch)
    check_optimal(checked_claims(instance, optimum, "branch_and_bound", True), optimum)
    assert max(bounds) <= optimum * (1 + 1e-13)


@pytest.mark.parametrize(
    "good_trees", [pytest.param(True, marks=pytest.mark.slow), False]
)
@pytest.mark.parametrize(
    ("limit", "least", "most"),
    [("time_limit", 10, 3000), ("memory_limit", 1e4, 1e6), ("gap", 1e-3, 0.5)],
)
@pytest.mark.parametrize("seeds", [15, pytest.param(60, marks=pytest.mark.slow)])
def test_refinement_stays_true_under_a_tight_limit(
    monkeypatch, ticking, good_trees, limit, least, most, seeds
):
    if not good_trees:
        without_heuristics(monkeypatch)
    as_if_large(monkeypatch)
    monkeypatch.setattr(Links, "listable", False)
    outcomes = Counter()
    for seed in range(seeds):
        value = least * (most / least) ** random.Random(f"{limit} {seed}").random()
        options = {"time_limit": 3000} | {limit: value}
        for method in "heuristic", "branch_and_bound":
            T = checked_claims(*sparse_case(seed), method, True, **options)
        outcomes[T.graph["optimal"]] += 1
    assert outcomes[False] >= seeds // 9


@pytest.mark.parametrize("most_arcs", [300, math.inf])
@pytest.mark.parametrize("detail", [0.5, 2, 50])
@pytest.mark.parametrize("seed", range(10))
def test_the_first_clusters_have_a_cheap_enough_arc_for_each_link(
    seed, detail, most_arcs
):
    G = nx.grid_2d_graph(6, 6)
    G = weighted(G.to_directed() if seed % 2 else G, seed)
    terminals = random.Random(seed).sample(range(1, 36), 5)
    state = state_of(G, terminals, 0, 3 + seed // 5)
    instance = state.instance
    first_tree(state)
    found = levels.first_levels(state, levels.geometry_of(instance), detail)
    found = fitted(instance, found, most_arcs, state.resources) or found
    graph = cluster_graph(instance, found, state.resources)
    costs = np.full((graph.size, graph.size), np.inf)
    np.minimum.at(costs, graph.arcs[:2], graph.arcs.cost)
    node = [{0: 0}] + [
        {
            v: first + cluster
            for v, cluster in enumerate(level.clusters.cluster)
            if cluster >= 0
        }
        for first, level in zip(first_nodes(found), found)
    ]
    assert [len(each) for each in node[1:]] == [35] * (instance.k - 1) + [5]
    distance = nx.floyd_warshall_numpy(G)
    for above, below in nx.utils.pairwise(node):
        for u, v in ((u, v) for u in above for v in below):
            if u == 0 or 0 < distance[u, v] < distance[0, v]:
                assert costs[[above[u], 0], below[v]].min() <= distance[u, v] + 1e-9
    for hubs, t in ((hubs, t) for hubs in node[1:] for t in terminals):
        assert graph.owner[hubs[t]] != NOBODY or costs[hubs[t], node[-1][t]] == 0


def test_an_ascent_after_deletions_proves_no_more_than_their_cutoff():
    instance, optimum = sparse_case(3)
    state = state_of(*instance)
    first_tree(state)
    graph = unroll(state.instance, state.resources)
    star = graph.keep(np.arange(graph.root_arcs))
    assert ascend(state, star, deleted_at=optimum).dual_objective > optimum
    assert state.bound == close_to(optimum)


def test_rounding_does_not_take_a_split_node_for_a_link():
    G = weighted(nx.path_graph(400), 0, [1])
    state = state_of(G, range(300, 400), 0, 3)
    instance = state.instance
    first_tree(state)
    found = levels.first_levels(state, levels.geometry_of(instance), 50)
    lp = ascend(state, cluster_graph(instance, found, state.resources))
    lp.in_working_set[:] = True
    assert rounded_depths(lp).cost < 2 * state.cost


@pytest.mark.parametrize("seed", range(3))
def test_two_hops_to_every_node_need_a_sparse_graph_only(monkeypatch, seed):
    monkeypatch.setattr(Links, "listed", None)
    G = weighted(nx.path_graph(3000), seed)
    arcs = []
    is_open = Refinement._is_open
    monkeypatch.setattr(
        Refinement,
        "_is_open",
        lambda self, lp: arcs.append(len(lp.graph.arcs.cost)) or is_open(self, lp),
    )
    T = khop_spanning_tree(G, 1000, 2, "branch_and_bound")
    check_optimal(T, khop_spanning_tree(G, 1000, 2, "path").graph["cost"])
    assert max(arcs) < 200 * len(G)


def test_a_spanning_tree_on_a_line_is_proven_from_clusters(monkeypatch):
    as_if_large(monkeypatch)
    G = weighted(nx.path_graph(45), 0)
    places = np.cumsum([0, *(w for *_, w in G.edges(data="weight"))])
    for k in 2, 3, 4:
        T = khop_spanning_tree(G, 9, k, "branch_and_bound")
        check_optimal(T, cubic_path_optimum(places, 9, k))


@pytest.mark.parametrize("seed", range(3))
def test_no_radius_that_deletes_links_is_taken_from_a_neighbour(monkeypatch, seed):
    """At k = 2 the radii are limits, so a sample of them will not do."""
    monkeypatch.setattr(levels, "MEASURED", (0, 1))
    G = weighted(nx.path_graph(60), seed, [1, 2, 50])
    state = state_of(G, G, 0, 2)
    first_tree(state)
    last = levels.first_levels(state, levels.geometry_of(state.instance), 1)[-1]
    for v, hops in (T := khop_spanning_tree(G, 0, 2, "path")).nodes(data="hops"):
        if hops == 2:
            assert T.degree(v, "weight") <= last.limit[v - 1]


def test_rounding_does_not_take_a_penalty_arc_for_a_link(monkeypatch, blind):
    """Among clusters it enters the customer's own node."""
    as_if_large(monkeypatch, lists_links=False)
    G = weighted(nx.path_graph(40), 0, [3])
    exact = []

    def check_and_end(search, _):
        lp = search._in_hand
        if not search.state.instance.closure:
            return
        tree = tree_in(search.state.instance, lp.graph, np.arange(lp.graph.root_arcs))
        tops = tree.parent == 0
        assert (tree.paid >= search.state.instance.links.from_root)[tops].all()
        exact.append(lp.graph.exact)

    monkeypatch.setattr(Search, "run", check_and_end)
    monkeypatch.setattr(SearchState, "cutoff", 1e9)
    with warnings.catch_warnings(action="ignore"):
        khop_prize_tree(G, dict.fromkeys(G, 5) | {39: 2}, 0, 3, "branch_and_bound")
    assert exact == [True]
