"""What deep limits, ties and lopsided weights need of the solver."""

import random
import threading
import warnings

import networkx as nx
import numba
import pytest

from nx_khop import khop_spanning_tree, khop_steiner_tree
from nx_khop.branching import search
from nx_khop.heuristics import local_search
from nx_khop.heuristics.starts import first_tree
from nx_khop.layered.unrolling import unroll, unrolled_size
from nx_khop.lp.rounds import ascend
from nx_khop.model.dominance import is_unlimited
from nx_khop.solver import stages
from nx_khop.tests.support.checker import check_optimal, checked_claims
from nx_khop.tests.support.handicaps import as_if_large
from nx_khop.tests.support.reference import (
    PALETTES,
    facility_location,
    few_terminals_optimum,
    milp_optimum,
    state_of,
    weighted,
)


def streets(seed, crossings=7):
    """Crossings, and chains between them: side by side, looped, and some one-way."""
    rng = random.Random(seed)
    G = nx.empty_graph(crossings, nx.DiGraph if seed % 3 == 0 else nx.Graph)
    ends = [(rng.randrange(v), v) for v in range(1, crossings)]
    ends += [rng.choices(range(crossings), k=2) for _ in range(crossings)]
    for u, v in ends + rng.sample(ends, 3):
        chain = [u, *range(len(G), len(G) + rng.randint(0, 3)), v]
        nx.add_path(G, chain)
        if rng.random() < 0.6:
            nx.add_path(G, chain[::-1])
    G = weighted(G, seed, rng.choice(PALETTES))
    terminals = rng.sample(range(1, crossings), 4) + rng.sample(range(1, len(G)), 2)
    hops = nx.shortest_path_length(G, 0)
    k = max(hops[t] for t in terminals) + rng.choice([0, 1, 1, 2, 3])
    return G, sorted(set(terminals)), 0, k


@pytest.mark.parametrize("good_trees", [True, False])
@pytest.mark.parametrize("is_large", [True, False])
@pytest.mark.parametrize("seed", range(2, 30))
def test_chains_keep_the_optimum(request, monkeypatch, seed, is_large, good_trees):
    if not good_trees:
        request.getfixturevalue("blind")
    if is_large:
        as_if_large(monkeypatch)
    instance = streets(seed)
    optimum = few_terminals_optimum(*instance, False)
    T = checked_claims(instance, optimum, "branch_and_bound", False, time_limit=None)
    assert T.graph["optimal"]


def test_a_chain_is_one_arc_of_the_layered_graph():
    G = nx.Graph()
    nx.add_path(G, [0, 2, 3, 4, 1], weight=1)
    nx.add_path(G, [0, 5, 1], weight=3)
    nx.add_path(G, [0, 6, 7, 1], weight=2)  # no cheaper than the last, and longer
    state = state_of(G, [1], 0, 4, False)
    graph = unroll(state.instance, state.resources)
    found = zip(graph.depth[graph.arcs.head], graph.arcs.cost)
    assert sorted(found) == [(2, 6), (4, 4)]
    assert unrolled_size(state.instance, state.resources) >= 2


def deep_grid(seed):
    """A state with a first tree and the least limit, its graph and its terminals."""
    G = weighted(nx.grid_2d_graph(8, 8), seed, range(1, 10))
    terminals = random.Random(seed).sample(range(1, len(G)), 7)
    k = max(nx.shortest_path_length(G, 0, t) for t in terminals)
    state = state_of(G, terminals, 0, k, False)
    first_tree(state)
    return state, G, terminals


def test_the_unconstrained_bound_is_kept_when_the_layers_get_no_round(monkeypatch):
    root_lp = stages._root_lp

    def only_without_limit(local_search, aim):
        return (
            root_lp(local_search, aim)
            if is_unlimited(local_search.state.instance)
            else None
        )

    monkeypatch.setattr(stages, "_root_lp", only_without_limit)
    monkeypatch.setattr(stages, "VAST_ARCS", 0)
    monkeypatch.setattr(local_search.LocalSearch, "persist", lambda _: None)
    G = weighted(nx.grid_2d_graph(22, 22), 0, [1])
    terminals = random.Random(0).sample(range(len(G)), 40)
    with warnings.catch_warnings(action="ignore"):
        T = khop_steiner_tree(G, terminals, 0, 46, "branch_and_bound", closure=False)
    monkeypatch.undo()
    plain = khop_steiner_tree(G, terminals, 0, None, closure=False).graph["cost"]
    assert T.graph["lower_bound"] == plain


@pytest.mark.parametrize("seed", [1, 3])
def test_the_search_branches_only_near_the_value_of_the_lp(monkeypatch, seed):
    bounds = []
    branch = search.branch

    def noted(lp, *others):
        bounds.extend([lp.bound] * (lp.splits == 0))
        return branch(lp, *others)

    monkeypatch.setattr(search, "branch", noted)
    G, clients = facility_location(seed, 24)
    T = khop_steiner_tree(G, clients, 0, 2, "branch_and_bound", closure=False)
    value = milp_optimum(G, clients, 0, 2, False, integral=False)
    assert value - bounds[0] < 0.1 * (T.graph["cost"] - value)


def test_ties_in_deep_layers_are_proven_without_a_branch(monkeypatch):
    monkeypatch.delattr(search, "branch")
    G = weighted(nx.grid_2d_graph(14, 14), 0, [1])
    terminals = random.Random(1).sample(range(len(G)), 30)
    T = khop_steiner_tree(G, terminals, 0, 26, closure=False, time_limit=None)
    assert T.graph["optimal"]


def test_a_facility_that_costs_nothing_does_not_stall_the_lp():
    G, clients = facility_location(1)
    for facility in 1, 2, 3:
        G.edges[0, facility]["weight"] = 0
    state = state_of(G, clients, 0, 2, False)
    first_tree(state)
    lp = ascend(state, unroll(state.instance, state.resources))
    for _ in range(30):
        lp.renew(lp.price())
        lp.step()
    assert lp.residual < 1e-3 * lp.bound


def penalised(seed):
    """About 200 nodes, with weights of 1 to 9 and a share of penalties of 1e9."""
    rng = random.Random(seed)
    G = nx.grid_2d_graph(14, 14)
    if seed % 2:
        G = nx.connected_watts_strogatz_graph(200, 4, 0.1, seed=seed)
    G = weighted(G, seed, [*range(1, 10), *[10**9] * rng.choice([4, 9, 14])])
    terminals = rng.sample(range(1, len(G)), 8)
    if closure := seed % 4 > 1:
        return (G, terminals, 0, 2 + seed % 2), closure
    k = max(nx.shortest_path_length(G, 0, t) for t in terminals) + 1
    return (G, terminals, 0, k), closure


@pytest.mark.parametrize("seed", range(12))
def test_penalties_of_a_billion_do_not_hide_the_small_weights(seed):
    instance, closure = penalised(seed)
    optimum = few_terminals_optimum(*instance, closure)
    T = checked_claims(instance, optimum, "branch_and_bound", closure, time_limit=None)
    assert T.graph["optimal"]


@pytest.mark.parametrize("seed", range(4))
def test_penalties_on_a_spanning_tree_match_a_milp_with_small_ones(seed):
    """Both penalties exceed all small weights together, so they rank trees alike."""
    G = weighted(nx.grid_2d_graph(6, 6), seed, [*range(1, 10), *[1000] * 9])
    penalties, rest = divmod(round(milp_optimum(G, G, 0, 11, False)), 1000)
    for *_, data in G.edges(data=True):
        data["weight"] = 10**9 if data["weight"] == 1000 else data["weight"]
    T = khop_spanning_tree(G, 0, 11, "branch_and_bound", closure=False, time_limit=None)
    assert penalties
    check_optimal(T, penalties * 10**9 + rest)


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_a_small_gap_beside_penalties_closes_in_few_rounds(caplog, seed):
    G = weighted(nx.grid_2d_graph(11, 11), seed, [*range(1, 10), *[10**9] * 12])
    with caplog.at_level("DEBUG", "nx_khop"):
        khop_spanning_tree(G, 0, 3, "branch_and_bound", time_limit=None)
    assert 0 < caplog.text.count("claimed") < 64


def test_with_one_thread_allowed_local_search_waits_its_turn(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    started = []
    monkeypatch.setattr(local_search, "_improve_for", lambda *_: started.append(True))
    state, _, _ = deep_grid(0)
    with local_search.LocalSearch(state).meanwhile(1.0):
        threading.Event().wait(0.05)
        assert not started
    assert started
