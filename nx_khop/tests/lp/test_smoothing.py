"""The sweeps, against Dreyfus and Wagner's optimum."""

import math
import random

import networkx as nx
import pytest

from nx_khop import khop_steiner_tree
from nx_khop.heuristics.starts import first_tree
from nx_khop.layered.unrolling import unroll
from nx_khop.lp import smoothing
from nx_khop.lp.rounds import ascend
from nx_khop.tests.support.reference import state_of, weighted


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(smoothing, "LEAST_FLOWS", 0)


def deep_case(seed, costs=range(1, 100), k=21):
    """A grid under a tight limit, with terminals in two blocks, and its optimum."""
    G = weighted(nx.grid_2d_graph(10, 10), seed, list(costs))
    terminals = random.Random(seed).sample(range(1, len(G)), 9)
    T = khop_steiner_tree(G, terminals, 0, k, "dreyfus_wagner", closure=False)
    state = state_of(G, terminals, 0, k, False)
    first_tree(state)
    lp = ascend(state, unroll(state.instance, state.resources))
    lp.renew(lp.price())
    return lp, T.graph["cost"]


@pytest.mark.parametrize("seed", range(6))
def test_sweeps_reach_the_optimum_by_feasible_potentials(seed):
    lp, optimum = deep_case(seed)
    for _ in range(10):
        assert lp._sweep()
        prices = lp.price()
        assert prices.bound == pytest.approx(lp.dual_objective, rel=1e-4)
        assert prices.bound <= optimum
    assert lp.bound > 0.998 * optimum
    paid = lp.graph.arcs.cost[lp.flows.arc] @ lp.flows.use
    assert paid == pytest.approx(optimum, rel=0.2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("costs", [[0, 0, 1], [1, 3, 1e6], [1e-3, 2e-3, 1e250]])
def test_sweeps_and_deletion_keep_the_optimum_at_any_costs(seed, costs):
    lp, optimum = deep_case(seed, costs)
    while lp.is_open and lp._sweep():
        lp.renew(lp.price())
    assert min(lp.bound, lp.cutoff) <= optimum * (1 + 1e-12)


def test_sweeps_end_and_leave_the_rest_to_the_steps():
    lp, optimum = deep_case(0)
    rounds = 0
    while lp._sweep():
        lp.price()
        rounds += 1
    assert 10 < rounds < 60
    assert not lp._sweep()
    for _ in range(30):
        lp.step()
        lp.renew(lp.price())
    assert lp.bound == pytest.approx(optimum, rel=2e-3)


def test_a_branch_does_not_share_its_parents_sweeps():
    lp, _ = deep_case(0)
    assert lp._sweep()
    lp.price()
    child = lp.child()
    child.price()
    assert not child._sweep()
    assert lp._sweep()


def test_no_sweeps_where_arcs_form_a_cycle_or_memory_is_short():
    lp, _ = deep_case(0)
    graph, arcs = lp.graph, lp.graph.arcs.number
    assert smoothing.smoothing_for(graph, lp.potentials, arcs, 1.0, math.inf)
    assert not smoothing.smoothing_for(graph, lp.potentials, arcs, 1.0, 1e4)
    assert not deep_case(0, k=None)[0]._sweep()
