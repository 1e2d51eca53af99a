"""A planner's rules, in every combination, against brute force and a MILP."""

import itertools
import math
import random
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np
import pytest

from nx_khop import (
    TooLargeError,
    khop_spanning_tree,
    khop_steiner_tree,
    khop_tradeoff,
)
from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.branching import search
from nx_khop.heuristics import moves
from nx_khop.heuristics.starts import first_tree
from nx_khop.layered.unrolling import unroll, unrolled_size
from nx_khop.lp.potentials import cheapest_through
from nx_khop.model import links
from nx_khop.model.layered_graph import layered
from nx_khop.model.radii import level_radii
from nx_khop.solver import methods, stages
from nx_khop.solver.methods import DYNAMIC_PROGRAMS, METHODS
from nx_khop.tests.support.checker import (
    check_optimal,
    check_tree,
    checked_claims,
)
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.handicaps import as_if_large, without_heuristics
from nx_khop.tests.support.problems import RULES, loose_rules
from nx_khop.tests.support.reference import (
    PALETTES,
    milp_optimum,
    points,
    state_of,
    weighted,
)

COMBINATIONS = [c for n in (1, 2, 3) for c in itertools.combinations(RULES, n)]
each_combination = pytest.mark.parametrize("names", COMBINATIONS, ids="+".join)


FAMILIES = [
    lambda seed: points(13, seed),
    lambda seed: weighted(nx.grid_2d_graph(4, 4), seed),
    lambda seed: weighted(nx.grid_2d_graph(3, 5).to_directed(), seed, PALETTES[0]),
    lambda seed: weighted(nx.newman_watts_strogatz_graph(18, 2, 0.3, seed), seed),
    lambda seed: weighted(nx.lollipop_graph(6, 8), seed, PALETTES[2]),
]
SEEDS = range(70)


@cache
def random_case(seed):
    """A feasible instance, its link model, its rules and its optimum."""
    rng = random.Random(seed)
    G = FAMILIES[seed % len(FAMILIES)](seed)
    closure = rng.random() < 0.6
    limited = seed % 6 > 0
    terminals = rng.sample(
        range(1, len(G)), rng.choice([5, 8, len(G) - 1][: 1 + 2 * limited])
    )
    names = COMBINATIONS[seed % len(COMBINATIONS)]
    hubs = set(loose_rules(G, [], ["hubs"], rng)["hubs"] if "hubs" in names else G)
    least = dict.fromkeys(G, 1)
    if not closure:
        hubs |= {u for u, _ in nx.bfs_edges(G, 0)}
        least = nx.shortest_path_length(G, 0)
    rules = loose_rules(G, terminals, names, rng, least)
    rules |= {"hubs": sorted(hubs)} if "hubs" in names else {}
    k = max(least[t] for t in terminals) + rng.choice([1, 1, 2, 2, 3])
    k = k if limited else None
    depth = k or (len(terminals) if closure else len(G) - 1)
    optimum = milp_optimum(G, terminals, 0, depth, closure, **rules)
    return (G, terminals, 0, k), closure, rules, optimum


def claims_of(seed, method, **options):
    instance, closure, rules, optimum = random_case(seed)
    T = checked_claims(instance, optimum, method, closure, 1e-9, **rules, **options)
    return T.graph


@pytest.mark.parametrize("seed", SEEDS)
def test_larger_instances_match_a_milp(seed):
    few = len(random_case(seed)[0][1]) <= 8
    for method in ["auto", "branch_and_bound"] + ["dreyfus_wagner"] * few:
        assert claims_of(seed, method, time_limit=None)["optimal"]
    assert claims_of(seed, "heuristic")["cost"] <= 1.1 * random_case(seed)[-1]


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_branching_alone_keeps_the_rules(monkeypatch, blind, seed):
    monkeypatch.setattr(search, "PATIENCE", 3)
    assert claims_of(seed, "branch_and_bound", time_limit=None)["optimal"]


@pytest.mark.parametrize("good_trees", [True, False])
@pytest.mark.parametrize(
    ("listable", "seeds"),
    [
        (False, SEEDS[:30]),
        pytest.param(False, SEEDS, marks=pytest.mark.slow),
        pytest.param(True, SEEDS, marks=pytest.mark.slow),
    ],
)
def test_clusters_keep_the_rules(monkeypatch, caplog, listable, seeds, good_trees):
    as_if_large(monkeypatch)
    monkeypatch.setattr(search, "PATIENCE", 2)
    if not good_trees:
        without_heuristics(monkeypatch)
    if not listable:
        monkeypatch.setattr(links.Links, "listable", property(lambda s: not s.closure))
    proven = Counter()
    for seed in seeds:
        (*_, k), closure, *_ = random_case(seed)
        if closure and k:
            caplog.clear()
            with caplog.at_level("INFO", "nx_khop"):
                optimal = claims_of(seed, "branch_and_bound", time_limit=None)[
                    "optimal"
                ]
            proven[optimal] += "clusters" in caplog.text
    assert proven[True] >= len(seeds) // 3
    assert not proven[False]


@pytest.mark.parametrize(
    "good_trees", [pytest.param(True, marks=pytest.mark.slow), False]
)
@pytest.mark.parametrize(
    ("limit", "least", "most"),
    [("time_limit", 1, 600), ("memory_limit", 1e3, 3e5), ("gap", 1e-3, 0.5)],
)
def test_claims_stay_true_under_a_tight_limit(
    monkeypatch, ticking, good_trees, limit, least, most
):
    if not good_trees:
        without_heuristics(monkeypatch)
    outcomes = Counter()
    for seed, method in itertools.product(SEEDS[::2], METHODS):
        value = least * (most / least) ** random.Random(f"{method} {seed}").random()
        try:
            claims = claims_of(seed, method, **{"time_limit": 600} | {limit: value})
        except (TooLargeError, nx.NetworkXError):
            assert method in DYNAMIC_PROGRAMS
        else:
            outcomes[claims["optimal"]] += method != "heuristic"
    assert min(outcomes[True], outcomes[False]) >= 5


@pytest.mark.parametrize("seed", SEEDS)
def test_local_search_and_the_size_of_the_layers_honour_the_rules(seed):
    instance, closure, rules, _ = random_case(seed)
    state = state_of(*instance, closure, **rules)
    inner = state.instance
    arcs = len(unroll(inner, state.resources).arcs.cost)
    assert arcs <= unrolled_size(inner, state.resources)
    first_tree(state)
    trees = [state.tree]
    for _ in range(4):
        trees.append(moves.improve(state, trees[0], (10, 3.0)))
        assert moves.improve(state, trees[-1], (1, 0)).cost <= trees[-1].cost + 1e-9


@pytest.mark.parametrize(("leaps", "through"), [(True, 7), (False, math.inf)])
def test_a_split_node_for_a_leap_keeps_a_hub_of_any_depth_alive(leaps, through):
    """The only listed arcs lead to a hub of depth 1, and to a leaf of depth 3."""
    state = state_of(nx.path_graph(4), [3], 0, 3, False)
    arcs = join(Arcs(np.array([0, 0]), np.array([1, 3]), np.array([2.0, 5.0])))
    graph = layered(state.instance.terminals, arcs, np.arange(4), np.arange(4))
    graph = graph._replace(exact=False, leaps=leaps)
    assert cheapest_through(graph, arcs.cost)[0] == through


def test_without_k_the_depths_beyond_the_own_limits_are_one_layer():
    G = points(40, 0)
    state = state_of(G, G, 0, None, hop_limits={7: 2, 9: 3})
    assert unroll(state.instance, state.resources).depth.max() == 4
    T = khop_spanning_tree(G, 0, None, hop_limits={7: 2, 9: 3})
    deep = khop_spanning_tree(G, 0, 25, hop_limits={7: 2, 9: 3})
    check_optimal(T, deep.graph["cost"])


@pytest.mark.parametrize(
    "change", [{}, {"hub_cost": 100}, {"hop_limits": dict.fromkeys(range(25), 1)}]
)
@pytest.mark.parametrize("seed", range(4))
def test_the_radii_hold_for_the_hubs_of_an_optimal_tree(seed, change):
    G = weighted(nx.path_graph(40), seed, PALETTES[2])
    G.edges[0, 1]["weight"] = 30
    rules = loose_rules(G, G, RULES, random.Random(seed)) | change
    state = state_of(G, G, 0, 3, **rules)
    radii = level_radii(state.instance, state.resources)
    complete = nx.from_numpy_array(nx.floyd_warshall_numpy(G))
    T = khop_spanning_tree(complete, 0, 3, closure=False, **rules)
    distance = nx.floyd_warshall_numpy(G)
    assert (radii[2] < distance[0]).any()
    for level, radius in enumerate(radii):
        upper = [v for v, h in T.nodes(data="hops") if h <= level and T.degree(v) > 1]
        assert (distance[[0, *upper]].min(axis=0) <= radius).all()


@pytest.mark.parametrize("names", [RULES[:1], RULES[1:2], RULES], ids="+".join)
def test_a_closure_too_large_to_list_keeps_the_rules(names):
    G = weighted(nx.grid_2d_graph(70, 70), 0)
    terminals = list(range(0, len(G), 5))
    rules = {
        "hubs": list(range(0, len(G), 3)),
        "hub_cost": 200,
        "hop_limits": dict.fromkeys(terminals[::50], 2),
    }
    rules = {name: rules[name] for name in names}
    T = khop_steiner_tree(G, terminals, 0, 4, "heuristic", **rules)
    cost = check_tree(T, G, terminals, [0], 4, True, **rules)
    assert cost < 0.2 * khop_steiner_tree(G, terminals, 0, 1).graph["cost"]


def test_a_hub_in_a_dead_end_or_on_a_chain_is_not_reduced_away():
    G = weighted(nx.star_graph(3), 0, [1])
    nx.add_path(G, ["root", "chain", 0, "end"], weight=4)
    for hub, cost in ("end", 27), ("chain", 19):
        T = khop_steiner_tree(G, [1, 2, 3], "root", 2, hubs=hub)
        assert T.graph["cost"] == cost
    G.edges["root", "chain"]["weight"] = 40
    check_optimal(khop_steiner_tree(G, [1, 2, 3], "root", 2, hubs="end"), 63)


def test_hub_cost_takes_a_number_a_name_or_a_mapping():
    G = nx.path_graph(4)
    nx.set_node_attributes(G, {0: 50, 1: 0.5, 3: 9}, "rent")
    before = nx.to_dict_of_dicts(G), dict(G.nodes(data=True))
    costs = [
        khop_spanning_tree(G, 0, 3, closure=False, hub_cost=given).graph["cost"]
        for given in (2, np.int64(2), "rent", {2: 7}, 0.25)
    ]
    assert costs == [7, 7, 3.5, 10, 3.5]
    assert [type(cost) for cost in costs] == [int, int, float, int, float]
    assert khop_spanning_tree(G, 0, 3, hub_cost=math.inf).graph["cost"] == 6
    assert (nx.to_dict_of_dicts(G), dict(G.nodes(data=True))) == before


@pytest.mark.parametrize(
    ("rules", "error", "message"),
    [
        ({"hubs": [1, 9]}, nx.NodeNotFound, "hub 9 is not in G"),
        ({"hub_cost": {9: 1}}, nx.NodeNotFound, "hub_cost's node 9"),
        ({"hop_limits": {"2": 1}}, nx.NodeNotFound, "did you mean the int 2"),
        ({"hub_cost": -1}, ValueError, "hub_cost must be.*not -1"),
        ({"hub_cost": math.nan}, ValueError, "not nan"),
        ({"hub_cost": {1: -2}}, ValueError, "node 1 has the hub cost -2"),
        ({"hub_cost": "rent"}, ValueError, "node 3 has the hub cost nan"),
        ({"hub_cost": {1: "5"}}, ValueError, "node 1 has the hub cost '5'"),
        ({"hub_cost": [1]}, TypeError, "hub_cost must be a number, the name"),
        ({"hub_cost": None}, TypeError, "hub_cost must be a number, the name"),
        ({"hub_cost": True}, TypeError, "hub_cost must be a number, the name"),
        ({"hop_limits": [2]}, TypeError, "hop_limits must be a mapping"),
        ({"hop_limits": {1: 1}}, ValueError, "node 1 has a hop limit but is no term"),
        ({"hop_limits": {2: -1}}, ValueError, r"hop_limits\[2\] must be an integer"),
        ({"hop_limits": {2: 1.5}}, TypeError, r"hop_limits\[2\] must be an integer"),
    ],
)
def test_a_bad_rule_is_named(rules, error, message):
    G = nx.path_graph(4)
    G.nodes[3]["rent"] = math.nan
    with pytest.raises(error, match=message):
        khop_steiner_tree(G, [2, 3], 0, 3, **rules)


@pytest.mark.parametrize(
    ("k", "rules", "stranded", "message"),
    [
        (9, {"hubs": [1, 5]}, [3], "3 cannot be reached through the allowed hubs at"),
        (3, {"hubs": [3, 4, 5]}, [2], "hubs; the least k that works is 4"),
        (None, {"hop_limits": {3: 2, 2: 2}}, [3], "3 has the limit 2 and needs 3"),
        (2, {"hop_limits": {2: 0}}, [3, 2], "k=2 hops; terminal 2 cannot be reached"),
    ],
)
def test_rules_that_cannot_be_met_give_terminals_and_reason(
    k, rules, stranded, message
):
    with pytest.raises(nx.NetworkXUnfeasible, match=message) as caught:
        khop_steiner_tree(nx.cycle_graph(6), [3, 2], 0, k, closure=False, **rules)
    assert caught.value.terminals == stranded


@pytest.mark.parametrize("method", ["path", "tree", "treewidth"])
@pytest.mark.parametrize("rule", [{"hubs": 2}, {"hub_cost": 1}, {"hop_limits": {5: 1}}])
def test_a_program_names_the_rule_that_it_cannot_keep(method, rule):
    with pytest.raises(nx.NetworkXError, match=f"the rule {next(iter(rule))} "):
        khop_spanning_tree(nx.path_graph(6), 0, 3, method, **rule)


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ({"hubs": [2]}, "breaks hubs at 1"),
        ({"hop_limits": {3: 1}}, "breaks hop_limits at 3"),
        ({"hub_cost": 1}, "cost is wrong"),
    ],
)
def test_the_way_out_catches_a_method_that_ignores_a_rule(monkeypatch, rules, fault):
    G = nx.cycle_graph(7)
    G.add_edge(0, 3, weight=9)

    def careless(state):
        free = state_of(G, G, 0, 3)
        stages.solve(free, stages.Aim.PROOF)
        state.tree = free.tree
        state.has_tree = True

    monkeypatch.setattr(methods, "solve", lambda state, _: careless(state))
    with pytest.raises(RuntimeError, match=f"fault in nx-khop.*{fault}"):
        khop_spanning_tree(G, 0, 3, "heuristic", **rules)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_curve_keeps_a_limit_that_binds_only_at_a_larger_k(n_jobs):
    G = weighted(nx.path_graph(7), 1)
    rules = {"hubs": [1, 2, 3, 5], "hub_cost": 2, "hop_limits": {6: 3}}
    given = rules | {"hubs": iter(rules["hubs"])}
    for k, T in khop_tradeoff(G, G, 0, [1, 2, 4, None], n_jobs=n_jobs, **given).items():
        check_tree(T, G, G, [0], k, True, **rules)
        check_optimal(T, least_cost(G, G, [0], k, True, **rules))


def test_the_backend_takes_the_rules_and_asks_for_a_root():
    G = weighted(nx.wheel_graph(7), 2)
    rules = {"hubs": [0, 2, 3], "hub_cost": 3, "hop_limits": {4: 2}}
    optimum = least_cost(G, G, [1], None, False, **rules)
    check_optimal(nx.minimum_spanning_tree(G, backend="khop", root=1, **rules), optimum)
    steiner_tree = nx.approximation.steiner_tree
    check_optimal(steiner_tree(G, list(G), backend="khop", root=1, **rules), optimum)
    for name, value in rules.items():
        with pytest.raises(TypeError, match=f"{name} needs a root"):
            nx.minimum_spanning_tree(G, backend="khop", **{name: value})
        with pytest.raises(TypeError, match=f"{name} needs a root"):
            steiner_tree(G, [1, 4], backend="khop", **{name: value})
