"""Existing links, a start, given plans, groups and negative prizes."""

import logging
import math
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_khop
from nx_khop import (
    TooLargeError,
    evaluate_tree,
    khop_budget_tree,
    khop_prize_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
)
from nx_khop.tests.support.combinations import check_seed
from nx_khop.tests.support.reference import link_costs, subset_optimum, weighted

LINE = nx.path_graph(9)
GRID = weighted(nx.grid_2d_graph(6, 6), 0)


@pytest.mark.parametrize("first", range(2))
def test_planning_agrees_with_enumeration(first):
    seeds = range(first, 160, 2)
    outcomes = sum(
        (check_seed(s, with_plans=1, one_method=True) for s in seeds), Counter()
    )
    assert outcomes["proven"] > 20


@pytest.mark.parametrize("closure", [True, False])
def test_an_earlier_result_stays_whole_and_costs_nothing(closure):
    k = 3 if closure else 10
    old = khop_steiner_tree(GRID, [5, 17, 22], 0, k, closure=closure, hub_cost=4)
    T = khop_steiner_tree(
        GRID, [30, 35], 0, k, closure=closure, hub_cost=4, existing=old
    )
    for u, v, data in old.edges(data=True):
        assert T.edges[u, v] == data | {"existing": True}
    new = [data for *_, data in T.edges(data=True) if not data["existing"]]
    assert len(new) == T.size() - old.size() > 0
    assert T.graph["costs"]["links"] == sum(data["weight"] for data in new)
    assert T.graph["cost"] == sum(T.graph["costs"].values())
    assert T.graph["optimal"]


def test_a_new_link_does_not_ride_on_a_built_one():
    assert khop_steiner_tree(LINE, [8], 0, 1, existing=[(0, 7)]).graph["cost"] == 8
    assert khop_steiner_tree(LINE, [8], 0, 2, existing=[(7, 0)]).graph["cost"] == 1


def test_a_built_link_keeps_its_route_and_its_key():
    C = nx.cycle_graph(4)
    for path in [0, 1, 2], [0, 3, 2]:
        old = nx.Graph([(0, 2, {"path": path})])
        assert khop_steiner_tree(C, [], 0, 1, existing=old).edges[0, 2]["path"] == path
    M = nx.MultiGraph([(0, 1, "cheap", {"weight": 1}), (0, 1, "dear", {"weight": 5})])
    T = khop_steiner_tree(M, [1], 0, 1, closure=False, existing=[(0, 1, "dear")])
    assert list(T.edges(keys=True, data="existing")) == [(0, 1, "dear", True)]


def test_a_site_in_use_is_free_even_if_it_serves_only_itself():
    old = khop_steiner_forest(LINE, [0, 8], [0, 4, 8], 1, root_cost=3)
    assert old.graph["costs"] == {"links": 0, "hubs": 0, "sites": 6}
    F = khop_steiner_forest(LINE, [7], [0, 4, 8], 1, root_cost=3, existing=old)
    assert (F.graph["roots"], F.graph["cost"]) == ([0, 8], 1)


@pytest.mark.parametrize(
    ("links", "error", "words"),
    [
        ([(0, 1), (1, 2), (2, 0)], nx.NetworkXError, "lies on a cycle"),
        ([(0, 0)], nx.NetworkXError, r"\(0, 0\) lies on a cycle"),
        ([(0, 1), (3, 4)], nx.NetworkXError, r"\(3, 4\) does not hang from a root"),
        ([(0, 2)], nx.NetworkXError, r"\(0, 2\) is no edge"),
        ([(0, 99)], nx.NodeNotFound, "99"),
        ([0, 1], TypeError, "pairs of nodes"),
        (pd.DataFrame({"from": [0], "to": [1]}), TypeError, "pairs of nodes"),
        (3, TypeError, "pairs of nodes"),
    ],
)
def test_links_that_are_no_tree_at_the_root_are_refused(links, error, words):
    with pytest.raises(error, match=f"existing.*{words}"):
        khop_steiner_tree(LINE, [1], 0, 5, closure=False, existing=links)
    with pytest.raises(error, match=f"links.*{words}"):
        evaluate_tree(LINE, links, [1], 0, 5, closure=False)


def test_existing_links_that_break_a_limit_or_join_roots_are_refused():
    with pytest.raises(nx.NetworkXUnfeasible, match="already break k at 2") as caught:
        khop_steiner_tree(LINE, [], 0, 1, existing=[(0, 1), (1, 2)])
    assert caught.value.terminals == [2]
    with pytest.raises(nx.NetworkXError, match="join the roots 0 and 2"):
        khop_steiner_forest(LINE, [], [0, 2], 3, existing=[(0, 1), (1, 2)])
    with pytest.raises(nx.NetworkXError, match="existing needs a root"):
        khop_prize_tree(LINE, 1, None, 3, existing=[(0, 1)])
    G = nx.Graph([(0, 1, {"existing": 4})])
    with pytest.raises(ValueError, match="overwrite its weight"):
        khop_steiner_tree(G, [1], 0, 1, weight="existing", existing=[])


def test_an_existing_link_that_is_barely_too_long_is_not_dropped():
    G = nx.Graph([(0, 1, {"weight": 10**12 + 500.5}), (0, 2, {"weight": 1})])
    with pytest.raises(nx.NetworkXUnfeasible, match="1 cannot be reached"):
        khop_steiner_tree(G, [2], 0, 2, length_limit=10**12, existing=[(0, 1)])


def test_a_closure_that_is_too_large_to_list_is_refused_unless_it_needs_no_list():
    P = nx.path_graph(3000)
    with pytest.raises(TooLargeError, match="pass hubs"):
        khop_steiner_tree(P, [], 0, 3, groups=[[9, 20]])
    assert khop_steiner_tree(P, [], 0, 3, groups=[[9, 20]], hubs=[4]).graph["cost"] == 9
    assert khop_steiner_tree(P, [], 0, None, groups=[[9, 20]]).graph["cost"] == 9


def test_no_result_is_worse_than_its_start_even_without_time():
    best = khop_spanning_tree(GRID, 0, 3, degree_limit=5)
    hurried = {"method": "heuristic", "degree_limit": 5, "time_limit": 0}
    assert khop_spanning_tree(GRID, 0, 3, **hurried).graph["cost"] > best.graph["cost"]
    for start in best, best.edges, np.array(best.edges):
        T = khop_spanning_tree(GRID, 0, 3, start=start, **hurried)
        assert T.graph["cost"] == best.graph["cost"]
    trees = nx_khop.khop_tradeoff(
        GRID, GRID, 0, [2, 3], start=best, time_limit=0, method="heuristic"
    )
    assert trees[3].graph["cost"] <= best.graph["cost"]


@pytest.mark.parametrize(
    ("start", "why"),
    [
        ([(0, 1), (1, 2), (2, 3)], "breaks k at 3"),
        ([(1, 3)], "hang"),
        ([(0, 99)], "99"),
    ],
)
def test_the_log_says_why_a_start_is_ignored(caplog, start, why):
    with caplog.at_level(logging.INFO, "nx_khop"):
        assert khop_steiner_tree(LINE, [3], 0, 2, start=start).graph["cost"] == 3
    assert why in next(line for line in caplog.messages if "start is ignored" in line)


def test_a_whole_length_that_is_one_too_long_is_listed():
    G = nx.Graph([(0, 1, {"weight": 10**12 + 1})])
    T = evaluate_tree(G, [(0, 1)], [1], 0, 1, length_limit=10**12)
    assert [each["value"] for each in T.graph["violations"]] == [10**12 + 1]


def test_each_planted_fault_is_listed():
    T = evaluate_tree(
        LINE,
        [(0, 2), (2, 1), (2, 3), (3, 7)],
        [1, 3, 7, 8],
        0,
        2,
        hubs=[2],
        hub_cost={2: math.inf, 3: 10},
        hop_limits={1: 1},
        length_limit=6,
        degree_limit={2: 2},
        groups={"east": [5, 6], "west": [1, 2]},
        existing=[(0, 4)],
        budget=17,
    )
    table = pd.DataFrame(T.graph["violations"])
    assert list(table) == ["rule", "node", "value", "limit"]
    assert [tuple(row.values()) for row in T.graph["violations"]] == [
        ("terminals", 8, 0, 1),
        ("k", 7, 3, 2),
        ("hubs", 3, 1, 0),
        ("hub_cost", 2, 2, 0),
        ("hop_limits", 1, 2, 1),
        ("length_limit", 7, 7, 6),
        ("degree_limit", 2, 3, 2),
        ("existing", 4, 0, 1),
        ("groups", "east", 0, 1),
        ("budget", None, 18, 17),
    ]
    assert T.graph["costs"] == {"links": 8, "hubs": 10, "sites": 0}
    assert T.graph["served_by"] == {"west": 2}
    assert not {"optimal", "lower_bound"} & T.graph.keys()
    assert nx_khop.route_subgraph(T, LINE).edges[1, 2]["links"] == 2


@pytest.mark.parametrize("seed", range(8))
def test_groups_agree_with_a_subset_program(seed):
    rng = np.random.default_rng(seed)
    groups = [rng.choice(36, 4).tolist() for _ in range(5)]
    closure, k = [(True, 2), (False, 9), (True, None), (False, None)][seed % 4]
    T = khop_steiner_tree(GRID, [], 0, k, closure=closure, groups=groups)
    assert T.graph["optimal"]
    assert T.graph["cost"] == subset_optimum(link_costs(GRID, closure), groups, 0, k)


def test_a_tree_does_not_jump_between_the_nodes_of_a_group():
    T = khop_steiner_tree(LINE, [8], 0, None, closure=False, groups={"all": [1, 7]})
    assert (T.graph["cost"], T.graph["served_by"]) == (8, {"all": 1})


def test_a_trade_off_with_groups_loosens_each_limit():
    trees = nx_khop.khop_tradeoff(LINE, [4], 0, [1, 2, None], groups=[[6, 8], [2]])
    assert [T.graph["cost"] for T in trees.values()] == [12, 8, 6]


@pytest.mark.parametrize(
    ("groups", "error", "words"),
    [
        ({"north": []}, ValueError, "group 'north' is empty"),
        ([1, 2], TypeError, "group 0 is 1"),
        ({1: "north"}, TypeError, "group 1 is 'north'"),
        ([[1, 99]], nx.NodeNotFound, "group 0's node 99"),
        ({"far": [5, 6]}, nx.NetworkXUnfeasible, "group 'far' .* k that works is 5"),
    ],
)
def test_bad_groups_are_refused(groups, error, words):
    with pytest.raises(error, match=words) as caught:
        khop_steiner_tree(LINE, [], 0, 3, closure=False, groups=groups)
    assert getattr(caught.value, "terminals", []) == []


@pytest.mark.parametrize(
    ("scores", "nodes", "best"),
    [
        ([5, -2, 4, -9, 6], [0, 1, 2], 7),
        ([5, -2, 4, -5, 6], [0, 1, 2, 3, 4], 8),
        ([-5, -2, -4, -9, -6], [1], -2),
    ],
)
def test_the_maximum_weight_connected_subgraph(scores, nodes, best):
    P = nx.path_graph(5)
    nx.set_edge_attributes(P, 0, "weight")
    T = khop_prize_tree(P, dict(enumerate(scores)), None, None, closure=False)
    assert sorted(T) == nodes
    assert T.graph["prize"] == T.graph["upper_bound"] == best


def test_a_free_root_pays_its_negative_prize():
    S = nx.star_graph(3)
    T = khop_prize_tree(S, {0: -2, 1: 9, 2: 9, 3: 9}, None, 1, closure=False)
    assert (T.graph["root"], T.graph["prize"], T.graph["upper_bound"]) == (0, 25, 22)


def test_a_free_root_with_terminals_may_be_no_hub():
    T = khop_prize_tree(nx.path_graph(3), {1: -1}, None, 2, terminals=[0, 2], hubs=[])
    assert T.graph["prize"] - T.graph["cost"] == T.graph["upper_bound"] == -2


def test_a_budget_refuses_a_negative_prize():
    with pytest.raises(ValueError, match="under a budget it cannot be negative"):
        khop_budget_tree(LINE, {1: -2}, 0, 2, 5)
