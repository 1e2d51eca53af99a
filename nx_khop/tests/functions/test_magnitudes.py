"""Numbers of very different sizes, and at the ends of what a float holds."""

import math

import networkx as nx
import pytest

from nx_khop import (
    bounded_diameter_spanning_tree,
    bounded_diameter_steiner_tree,
    khop_budget_tree,
    khop_prize_tree,
    khop_spanning_tree,
    relaxed_khop_steiner_tree,
)
from nx_khop.lp.step_control import WEIGHTS, first_control
from nx_khop.tests.support.checker import check_optimal, close_to
from nx_khop.tests.support.reference import milp_optimum, weighted

TINY = math.ulp(0)


def graph_of(edges, size=0):
    G = nx.empty_graph(size)
    G.add_weighted_edges_from(edges)
    return G


def test_a_huge_weight_in_the_first_tree_does_not_lift_a_diameters_bound():
    edges = [(3, 0, 0.2), (4, 0, 1e9), (4, 1, 0.2), (4, 2, 0.2), (4, 3, 0.2)]
    G = graph_of([*edges, (5, 1, 0.1), (5, 2, 0.2), (5, 3, 0.2)], 6)
    check_optimal(bounded_diameter_spanning_tree(G, 3, closure=False), 0.9)
    edges = [(0, 1, 1e9), (0, 2, 0.2), (0, 3, 0.2), (0, 4, 0.2), (1, 2, 0.1)]
    G = graph_of([*edges, (1, 4, 0.2), (2, 3, 1e9), (3, 4, 0.2)])
    T = bounded_diameter_steiner_tree(G, [1, 0], 4, "branch_and_bound", closure=False)
    check_optimal(T, 0.3)


def test_a_search_that_has_outgrown_its_lead_proves_nothing_false(blind):
    G = nx.cycle_graph(5)
    nx.set_edge_attributes(G, 1.0, "weight")
    G.add_weighted_edges_from([(1, 3, 1e12 + 1), (1, 4, 1e12 + 1)])
    check_optimal(bounded_diameter_steiner_tree(G, [0, 1, 4, 3], 3, closure=False), 3)


def test_a_pace_at_its_ceiling_rises_towards_a_far_goal():
    control = first_control(1e-9)._replace(primal_weight=WEIGHTS[1] * 1e-9)
    assert control.zoomed(1.0).balanced(100).primal_weight > control.primal_weight
    assert control.zoomed(1e-8).balanced(100).primal_weight == control.primal_weight


def test_the_scale_follows_a_gap_of_any_size():
    control = first_control(1.0)._replace(primal_weight=WEIGHTS[1])
    assert control.zoomed(1e200) == first_control(1e200)
    assert control.zoomed(1e-200) == first_control(1e-200)


@pytest.mark.parametrize("closure", [True, False])
def test_subnormal_weights_have_the_optimum_of_ordinary_ones(closure):
    G = weighted(nx.grid_2d_graph(4, 4), 0)
    H = graph_of((u, v, w * TINY) for u, v, w in G.edges(data="weight"))
    k = 3 if closure else 7

    def optimum(**rules):
        return round(milp_optimum(G, [], 0, k, closure, **rules))

    T = khop_spanning_tree(H, 0, k, closure=closure, hub_cost=2 * TINY)
    cost = round(milp_optimum(G, G, 0, k, closure, hub_cost=2)) * TINY
    assert (T.graph["cost"], T.graph["lower_bound"]) == (cost, cost)
    T = khop_prize_tree(H, 14 * TINY, 0, k, closure=closure)
    profit = optimum(prizes=dict.fromkeys(G, 14)) * TINY
    assert T.graph["prize"] - T.graph["cost"] == T.graph["upper_bound"] == profit
    T = khop_budget_tree(H, 1e200, 0, k, 80 * TINY, closure=closure)
    prize = optimum(prizes=dict.fromkeys(G, 1), budget=80) * 1e200
    assert (T.graph["prize"], T.graph["optimal"]) == (pytest.approx(prize), True)


def test_a_run_speaks_in_the_users_unit(caplog):
    G = graph_of((v, v + 1, 1e-300) for v in range(4))
    with caplog.at_level("INFO", "nx_khop"):
        khop_spanning_tree(G, 0, 1)
    assert "cost 1e-299, bound 1e-299" in caplog.text
    with pytest.raises(nx.NetworkXUnfeasible, match=r"least cost is 4e-300$"):
        khop_budget_tree(G, 1, 0, 2, 3e-300, terminals=[4])
    claims = relaxed_khop_steiner_tree(G, G, 0, 1).graph
    assert 0 < claims["delta"] < claims["strict_lower_bound"] <= 1.000001e-299


def test_whole_numbers_beyond_a_float_are_summed_and_bounded_exactly():
    large = 10**18
    G = graph_of([(0, 1, large + 1), (1, 2, large + 3), (0, 2, large + 2)])
    claims = khop_spanning_tree(G, 0, 2, closure=False).graph
    assert claims["lower_bound"] <= 2 * large + 3 <= claims["cost"] <= 2 * large + 5
    G = graph_of([(0, 1, 1), (0, 2, 1), (0, 3, 1)])
    claims = khop_budget_tree(G, {1: large, 2: 1, 3: 2}, 0, 1, 2).graph
    assert claims["upper_bound"] >= large + 2


@pytest.mark.parametrize("unit", [1, 1.0, 0.01])
def test_a_large_budget_does_not_stretch_by_a_unit_of_cost(unit):
    budget = 10**12 * unit
    G = graph_of([(0, 1, budget), (1, 2, unit)])
    T = khop_budget_tree(G, {1: 1, 2: 5}, 0, 2, budget)
    assert (list(T), T.graph["optimal"]) == ([0, 1], True)


def test_terminals_that_just_exceed_a_large_budget_are_proven_to():
    G = graph_of([(1, 0, 10**12), (0, 2, 1), (2, 1, 10**12 + 1)])
    with pytest.raises(nx.NetworkXUnfeasible, match="least cost is 1000000000001"):
        khop_budget_tree(G, 1, 1, 3, 10**12, terminals=[0, 2], time_limit=None)


def test_a_huge_prize_widens_no_tolerance():
    G = weighted(nx.grid_2d_graph(5, 5), 0)
    prizes = dict.fromkeys(G, 10**15)
    optimum = milp_optimum(G, G, 0, 2, True)
    with pytest.warns(UserWarning, match="not proven optimal"):
        T = khop_prize_tree(G, prizes, 0, 2, time_limit=0)
    assert T.graph["cost"] > optimum
    assert not T.graph["optimal"]


def test_a_prize_beyond_the_budget_hides_no_small_one():
    G = graph_of([(0, 1, 1), (0, 2, 1), (0, 3, 9)])
    T = khop_budget_tree(G, {1: 0.5, 2: 0.75, 3: 1e18}, 0, 2, 1)
    assert (T.graph["prize"], T.graph["upper_bound"]) == (0.75, 0.75)


def test_a_large_budget_does_not_stretch_where_all_costs_are_large_too():
    G = graph_of([(0, 1, 5e11), (0, 2, 1e12)])
    T = khop_budget_tree(G, {1: 1, 2: 2}, 0, 2, 1.5e12 - 1)
    assert (list(T), T.graph["optimal"]) == ([0, 2], True)


def test_a_tree_at_the_very_edge_of_epsilon_is_refined_further():
    G = nx.empty_graph([6, 3, 4, 0, 5, 1, 2])
    G.add_weighted_edges_from([(6, 4, 0.7), (3, 2, 0.3), (3, 4, 0.2), (4, 5, 0.2)])
    G.add_weighted_edges_from([(0, 1, 0.1), (0, 2, 0.2)])
    assert relaxed_khop_steiner_tree(G, [6, 3, 4, 0, 5, 2], 0, 2).graph["certified"]


def test_a_step_may_overflow_on_an_arc_that_is_out_of_the_question(blind):
    G = nx.empty_graph([0, 2, 4, 6, 3, 5, 1])
    G.add_edges_from([(0, 1), (2, 1), (2, 4), (3, 1)], weight=3e200)
    G.add_edges_from([(0, 3), (2, 3), (4, 5), (4, 3)], weight=1e-200)
    G.add_edges_from([(2, 6), (2, 5), (4, 1), (6, 5)], weight=1e279)
    options = {"terminals": [4, 3], "hop_limits": {4: 3, 6: 1}}
    T = khop_prize_tree(G, {4: 1.0, 6: 0.0, 5: 9e200}, 0, 3, **options)
    assert (T.graph["cost"], T.graph["optimal"]) == (close_to(3e-200), True)
