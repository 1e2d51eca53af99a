"""Customers that may be left out, against brute force and a MILP."""

import copy
import io
import logging
import math
import random
import warnings

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import nx_khop
from nx_khop import (
    OptimalityWarning,
    TooLargeError,
    khop_budget_tree,
    khop_prize_tree,
    khop_steiner_tree,
)
from nx_khop.convert.building import build_instance
from nx_khop.convert.statement import read_statement
from nx_khop.drawing import trees as drawing
from nx_khop.heuristics.annealing import anneal
from nx_khop.model import knapsack, links
from nx_khop.model.labels import star_of
from nx_khop.model.state import SearchState
from nx_khop.model.tree import tree_of
from nx_khop.rules.prizes import Prizes
from nx_khop.run.resources import Resources
from nx_khop.tests.support.checker import check_tree
from nx_khop.tests.support.enumeration import Trees
from nx_khop.tests.support.handicaps import as_if_large
from nx_khop.tests.support.problems import CLASSES, RULES, loose_rules
from nx_khop.tests.support.reference import (
    PALETTES,
    milp_optimum,
    network,
    points,
    weighted,
)

METHODS = "auto", "branch_and_bound", "heuristic"


def solve(G, prizes, root, k, budget, *args, **options):
    if budget is None:
        return khop_prize_tree(G, prizes, root, k, *args, **options)
    return khop_budget_tree(G, prizes, root, k, budget, *args, **options)


def checked(case, budget, optimum, method="auto", slack=1e-12, **limits):
    """Solve, and check all that the result says of a known optimum."""
    G, prizes, root, k, options = case
    with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
        T = solve(G, prizes, root, k, budget, method, **options, **limits)
    rules = {name: options[name] for name in RULES if name in options}
    ends = [v for v in T if prizes.get(v) or v in rules.get("hop_limits", ())]
    ends += options.get("terminals", ())
    cost = check_tree(T, G, ends, [root], k, options["closure"], **rules)
    value = sum(prizes.get(v, 0) for v in T)
    assert T.graph["prize"] == pytest.approx(value)
    assert set(T.graph["customers"]) == {v for v in T if prizes.get(v)}
    assert "lower_bound" not in T.graph
    size = sum(prizes.values())
    if budget is None:
        value -= cost
        size = max(size, cost)
    else:
        assert T.graph["cost"] <= T.graph["budget"] == budget
    assert value - slack * size <= optimum <= T.graph["upper_bound"] + slack * size
    if T.graph["optimal"]:
        assert T.graph["upper_bound"] - value <= 1.001e-9 * size
    return T


def small_case(seed):
    """With loops, parallel edges, loose parts, zero prizes, terminals and rules."""
    rng = random.Random(seed)
    size = rng.randint(2, 7)
    palette = rng.choice(PALETTES)
    G = nx.empty_graph(size, rng.choice(CLASSES))
    for v in range(1, size - (rng.random() < 0.3)):
        G.add_edge(rng.randrange(max(0, v - 3), v), v, weight=rng.choice(palette))
    for _ in range(rng.randrange(8)):
        G.add_edge(rng.randrange(size), rng.randrange(size), weight=rng.choice(palette))
    worth = rng.choice([palette, [2 * w for w in palette], rng.choice(PALETTES), [0]])
    prizes = {v: rng.choice([0, *worth]) for v in G if rng.random() < 0.9}
    terminals = [v for v in G if rng.random() < 0.15]
    names = [name for name in RULES if rng.random() < 0.3]
    options = loose_rules(G, {*prizes, *terminals}, names, rng)
    for v in options.get("hop_limits", ()):
        options["hop_limits"][v] -= rng.random() < 0.2
    options.update(terminals=terminals, closure=rng.random() < 0.5)
    return G, prizes, 0, rng.choice([0, 1, 2, 2, 2, 3, 3, 4, None]), options


def goals(case, seed):
    """Pairs of a budget and its optimum, which is None if the terminals exceed it."""
    G, prizes, root, k, options = case
    trees = Trees(G, roots=[root], k=k, prizes=prizes, **options)
    if not len(trees):
        return [(None, None), (1, None)]
    rng = random.Random(seed)
    one, other = (float(trees.some_cost(rng)) for _ in range(2))
    pairs = [(None, float(trees.most_profit()))]
    for budget in 0, one, rng.uniform(0, other):
        most = trees.most_prize(budget * (1 + 1e-12))
        pairs.append((budget, most and float(most)))
    return pairs


def check_small(seed, methods, **limits):
    case = G, prizes, root, k, options = small_case(seed)
    for budget, optimum in goals(case, seed):
        for method in methods:
            if optimum is None:
                with pytest.raises(nx.NetworkXUnfeasible):
                    solve(G, prizes, root, k, budget, method, **options)
            else:
                T = checked(case, budget, optimum, method, **limits)
                assert T.graph["optimal"] or method == "heuristic"


@pytest.mark.parametrize(
    "batch", [0, 1, 2, *(pytest.param(b, marks=pytest.mark.slow) for b in (3, 4, 5))]
)
def test_small_cases_match_least_cost(batch):
    for seed in range(batch, 180, 6):
        check_small(seed, METHODS)


@pytest.mark.usefixtures("blind")
def test_the_search_alone_finds_the_optimum():
    for seed in range(200, 300):
        check_small(seed, ["branch_and_bound"])


def test_a_cost_that_a_reduction_settles_is_no_lost_prize():
    G = nx.path_graph(3)
    G.add_edge(0, 3, weight=9)
    limits = {"terminals": [2], "hop_limits": {1: 2}, "closure": False}
    found = khop_budget_tree(G, {1: 0}, 0, None, 2, **limits).graph
    assert (found["cost"], found["upper_bound"], found["optimal"]) == (2, 0, True)


def medium_case(seed):
    rng = random.Random(seed)
    closure = seed % 2 == 0
    size = 13 if closure else 24
    G = nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed)
    palette = rng.choice([PALETTES[-1], PALETTES[2], [1, 1, 2]])
    G = weighted(G, seed, palette)
    prizes = {v: rng.choice(palette) * rng.randint(0, 3) for v in G}
    names = [name for name in RULES[1:] if rng.random() < 0.3]
    options = loose_rules(G, [v for v in G if v > 3], names, rng)
    options.update(terminals=list(G[0])[: seed % 3], closure=closure)
    for t in options["terminals"]:
        options.get("hop_limits", {}).pop(t, None)
    k = rng.randint(2, 3) if closure else rng.randint(3, 6)
    case = G, prizes, 0, k, options
    budget = max(palette) * (2 + size * rng.uniform(0.02, 0.2))
    return case, [
        (most, milp_optimum(G, root=0, k=k, prizes=prizes, budget=most, **options))
        for most in (None, budget)
    ]


@pytest.fixture(
    scope="module",
    params=[pytest.param(s, marks=[pytest.mark.slow] * (s < 6)) for s in range(10)],
)
def medium(request):
    return medium_case(request.param)


def test_medium_cases_match_a_milp(medium):
    case, pairs = medium
    for budget, optimum in pairs:
        assert checked(case, budget, optimum, slack=1e-7).graph["optimal"]
        checked(case, budget, optimum, "heuristic", slack=1e-7)


@pytest.mark.usefixtures("blind")
def test_a_poor_first_tree_misleads_no_bound(medium):
    case, pairs = medium
    for budget, optimum in pairs:
        checked(case, budget, optimum, slack=1e-7, gap=0.03)


@pytest.mark.usefixtures("ticking")
def test_a_run_that_is_cut_short_claims_only_what_is_true(medium):
    case, pairs = medium
    limits = [{"time_limit": ticks} for ticks in (0, 10, 30, 100, 200, 400)]
    limits += [{"memory_limit": 1e3}, {"memory_limit": 1e5}]
    proven = []
    for budget, optimum in pairs:
        for limit in limits:
            try:
                T = checked(
                    case, budget, optimum, slack=1e-7, **{"time_limit": None} | limit
                )
            except TooLargeError:
                assert case[-1]["terminals"]
            else:
                proven.append(T.graph["optimal"])
    assert not all(proven)


def test_clusters_alone_prove_the_most_prize_less_cost(medium, monkeypatch):
    as_if_large(monkeypatch)
    case, ((_, most), (budget, optimum)) = medium
    if case[-1]["closure"]:
        assert checked(case, None, most, slack=1e-7).graph["optimal"]
    checked(case, budget, optimum, slack=1e-7)


@pytest.mark.usefixtures("blind")
def test_a_poor_first_tree_misleads_no_bound_from_clusters(medium, monkeypatch):
    as_if_large(monkeypatch)
    case, pairs = medium
    for budget, optimum in pairs:
        checked(case, budget, optimum, "heuristic", slack=1e-7)
    checked(case, *pairs[0], slack=1e-7, gap=0.03)


def test_a_customer_with_the_limit_0_is_no_relay():
    T = khop_prize_tree(nx.star_graph(3), 5, 1, 2, hop_limits={0: 0})
    assert (sorted(T), T.graph["upper_bound"]) == ([1, 2, 3], 11)


@pytest.mark.usefixtures("blind")
def test_a_closure_without_a_list_of_links(medium, monkeypatch):
    monkeypatch.setattr(links.Links, "listable", property(lambda own: not own.closure))
    case, pairs = medium
    for budget, optimum in pairs:
        checked(case, budget, optimum, "heuristic", slack=1e-7)


@pytest.mark.parametrize("budget", [None, 900])
def test_a_gap_is_a_share_of_all_prizes(budget):
    G = network("sndlib/germany50")
    prizes = dict.fromkeys(G, 100) | {"far": 10**5}
    G.add_node("far")
    case = G, prizes, 0, 3, {"closure": True}
    best = solve(G, prizes, 0, 3, budget).graph
    optimum = best["prize"] - (0 if budget else best["cost"])
    rough = checked(case, budget, optimum, gap=0.05).graph
    assert best["optimal"]
    assert not rough["optimal"]


@pytest.mark.parametrize("closure", [True, False])
def test_a_budget_exactly_at_a_cost_in_floats_buys_the_tree(closure):
    G = nx.Graph([(0, 1, {"weight": 0.1}), (1, 2, {"weight": 0.2})])
    T = khop_budget_tree(G, {2: 1}, 0, 2, 0.3, closure=closure)
    assert (T.graph["prize"], T.graph["cost"]) == (1, 0.3)
    T = khop_budget_tree(G, {2: 1}, 0, 2, 0.3 - 1e-11, closure=closure)
    assert (list(T), T.graph["optimal"]) == ([0], True)


def test_whole_numbers_stay_whole_and_exact():
    G = nx.Graph(
        [(0, 1, {"weight": 10**15}), (1, 2, {"weight": 1}), (0, 2, {"weight": 10**16})]
    )
    for budget, prize in (10**15, 2), (10**15 + 1, 5), (10**400, 5), (math.inf, 5):
        found = khop_budget_tree(G, {1: 2, 2: 3}, 0, 2, budget).graph
        assert found["prize"] == found["upper_bound"] == prize
        assert {type(found[name]) for name in ("prize", "upper_bound", "cost")} == {int}


def test_a_budget_that_floats_cannot_tell_from_a_cost_is_refused():
    G = nx.Graph([(0, 1, {"weight": 2**60 + 1})])
    with pytest.raises(ValueError, match="less than floats can tell"):
        khop_budget_tree(G, {1: 1}, 0, 1, 2**60)


def test_a_bound_is_rounded_down_where_prizes_are_whole():
    G = points(40, 1)
    found = khop_budget_tree(G, 5.0, 0, 3, 1.7, "heuristic").graph
    assert found["upper_bound"] % 5 == 0
    assert found["prize"] <= found["upper_bound"] < 200


def test_a_budget_for_everyone_is_proven_and_an_ample_one_needs_no_lp(monkeypatch):
    G = weighted(nx.grid_2d_graph(8, 8), 1)
    prizes = dict.fromkeys(range(0, 64, 3), 1)
    least = khop_steiner_tree(G, list(prizes), 0, 15, closure=False).graph["cost"]
    for budget in least, 10 * least:
        if budget > least:
            monkeypatch.delattr("nx_khop.lp.rounds.ascend_to_budget")
        found = khop_budget_tree(G, prizes, 0, 15, budget, closure=False).graph
        assert (found["prize"], found["optimal"]) == (len(prizes), True)
        assert found["cost"] <= 1.1 * least


@pytest.mark.parametrize("method", METHODS)
def test_terminals_beyond_the_budget_are_told_their_least_cost(method):
    G = weighted(nx.grid_2d_graph(5, 5), 2)
    terminals = [24, 4, 20, 12]
    least = khop_steiner_tree(G, terminals, 0, 2).graph["cost"]
    for budget in 0, least // 2, least - 1:
        message = f"budget {budget}: their least cost is (between .* and )?{least}$"
        with pytest.raises(nx.NetworkXUnfeasible, match=message) as error:
            khop_budget_tree(G, 1, 0, 2, budget, method, terminals=terminals)
        assert error.value.terminals == terminals
        assert method == "heuristic" or "between" not in str(error.value)
    T = khop_budget_tree(G, 1, 0, 2, least, method, terminals=terminals)
    assert T.graph["cost"] == least


def test_a_limit_before_the_first_tree_is_not_called_unfeasible():
    G = points(40, 3)
    least = khop_steiner_tree(G, range(30), 0, 3).graph["cost"]
    with pytest.raises(TooLargeError, match="a limit struck before a tree"):
        khop_budget_tree(G, 1, 0, 3, least, terminals=range(30), time_limit=0)


@pytest.mark.parametrize(("budget", "name"), [(None, "prize less cost"), (2, "prize")])
def test_an_open_gap_is_warned_of(budget, name):
    message = f"its {name} is .* and the upper bound .*% of all prizes"
    with pytest.warns(OptimalityWarning, match=message) as caught:
        T = solve(points(40, 1), 0.15, 0, 3, budget, time_limit=0)
    assert not T.graph["optimal"]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("budget", [None, 2])
def test_progress_tells_what_is_maximised(budget, caplog, capsys):
    with caplog.at_level(logging.INFO, "nx_khop"):
        found = solve(points(30, 1), 0.25, 0, 3, budget, progress=True).graph
    value = found["prize"] - (0 if budget else found["cost"])
    assert f"value {value:.10g}, upper bound" in caplog.messages[-1]
    assert "gap 0.0000%" in caplog.messages[-1]
    assert "upper bound" in capsys.readouterr().err


@pytest.mark.parametrize("bad", [-math.inf, math.nan, math.inf, "3", None])
@pytest.mark.parametrize("budget", [None, 2])
def test_a_bad_prize_is_named(bad, budget):
    with pytest.raises(ValueError, match=f"node 'b' has the prize {bad!r}"):
        solve(nx.path_graph("abc"), {"b": bad}, "a", 2, budget)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"budget": -1}, ValueError, "budget must be a number of at least 0, not -1"),
        ({"budget": math.nan}, ValueError, "budget must be .* not nan"),
        ({"budget": None}, TypeError, "budget must be"),
        ({"prizes": [1, 2]}, TypeError, "prizes must be .* a mapping by node"),
        ({"prizes": {7: 1}}, nx.NodeNotFound, "prize's node 7 is not in G"),
        ({"method": "tree"}, ValueError, "method must be one of"),
        ({"hop_limits": {1: 1}}, ValueError, "node 1 has a hop limit"),
    ],
)
def test_a_bad_argument_is_named(change, error, message):
    given = {"prizes": {2: 1}, "root": 0, "k": 2, "budget": 1} | change
    with pytest.raises(error, match=message):
        khop_budget_tree(nx.path_graph(3), **given)


def test_prizes_may_be_an_attribute_and_the_graph_stays():
    G = nx.path_graph(4)
    nx.set_node_attributes(G, {0: 7, 2: np.int64(5)}, "revenue")
    before = copy.deepcopy(G)
    T = khop_prize_tree(G, "revenue", 0, 2, backend="khop")
    assert (T.graph["prize"], T.graph["upper_bound"]) == (12, 10)
    assert nx.utils.graphs_equal(G, before)


def test_a_result_inherits_nothing_of_another():
    T = khop_budget_tree(nx.path_graph(4), 1, 0, 3, 2, closure=False)
    assert not {"prize", "upper_bound", "budget"} & set(
        khop_steiner_tree(T, 2, 0, 2).graph
    )
    assert "budget" not in khop_prize_tree(T, 1, 0, 2).graph
    assert (
        "lower_bound"
        not in khop_prize_tree(khop_steiner_tree(T, 2, 0, 2), 1, 0, 2).graph
    )


def test_a_file_with_revenues_states_the_whole_problem():
    text = """SECTION Graph\nNodes 4\nEdges 3\nRoot 1\nBudget 5\nHopLimit 2
        E 1 2 2\nE 2 3 3\nE 3 4 0\nEND
        SECTION ProfitableVertices\nProfitableVertices 3
        PV 1 3\nPV 3 4\nPV 4 9\nEND\nEOF"""
    G = nx_khop.read_stp(io.StringIO(text))
    T = khop_budget_tree(
        G, *map(G.graph.get, ["prizes", "root", "k", "budget"]), closure=False
    )
    assert (sorted(T), T.graph["prize"]) == ([1, 2, 3], 7)


def test_annealing_adds_and_drops_customers():
    G = nx.star_graph(4)
    prizes = {1: 5, 2: 0.1, 3: 5, 4: 0.1}
    stated = read_statement(G, [], [0], 2, "weight", True, [Prizes(G, prizes)])
    instance, _ = build_instance(stated)
    start = tree_of(instance, star_of(instance).links().select(np.array([0, 1])))
    useful = instance.links.listed(True, Resources())
    state = SearchState(instance, Resources(), np.random.default_rng(0))
    tree = anneal(state, useful, start, (40, 0.01))
    assert np.flatnonzero(tree.depth > 0).tolist() == [1, 3]


@pytest.mark.parametrize("palette", [PALETTES[-1], PALETTES[2]])
def test_the_knapsack_fills_the_budget_on_a_large_tree(palette, monkeypatch):
    """With whole costs it is exact, and else it comes near with few classes."""
    G = weighted(nx.random_labeled_tree(150, seed=1), 1, palette)
    prizes = {v: 1 + v % 7 for v in G}
    budget = G.size("weight") // 3
    options = {"closure": False, "hub_cost": 2}
    optimum = milp_optimum(G, [], 0, 40, prizes=prizes, budget=budget, **options)
    monkeypatch.setattr(knapsack, "CLASSES", 16)
    monkeypatch.setattr("nx_khop.solver.stages._root_lp", lambda *_: None)
    T = checked((G, prizes, 0, 40, options), budget, optimum, "heuristic", slack=1e-7)
    assert T.graph["optimal"] == (palette is PALETTES[-1])
    assert T.graph["prize"] >= 0.97 * optimum


def test_a_picture_tells_customers_from_relays():
    T = khop_prize_tree(nx.star_graph(3), {2: 5, 3: 5}, 1, 2)
    pos = {v: (v, 0) for v in T}
    ax = drawing.draw_khop_tree(T, pos=pos, ax=Figure().subplots())
    leaves, relays = (part.get_offsets()[:, 0].tolist() for part in ax.collections[2:])
    assert (leaves, relays) == ([2, 3], [0])
    assert ax.get_legend().get_texts()[2].get_text() == "hub, no terminal"
