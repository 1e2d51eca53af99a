"""The (1 + epsilon) schemes, and the limit of what more hops can do."""

import itertools
import math
import random

import networkx as nx
import pytest
from hypothesis import assume, given

from nx_khop import (
    OptimalityWarning,
    TooLargeError,
    khop_spanning_tree,
    khop_steiner_tree,
    relaxed_khop_steiner_tree,
    set_cover_instance,
)
from nx_khop.one_more_hop import embedded
from nx_khop.tests.support.checker import check_tree
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.reference import network, small_instances

each_method = pytest.mark.parametrize("method", ["doubling", "highway"])
each_epsilon = pytest.mark.parametrize("epsilon", [0.5, 0.1, 0.02])


def check_guarantee(G, terminals, root, k, epsilon, method, optimum, **options):
    T = relaxed_khop_steiner_tree(G, terminals, root, k, epsilon, method, **options)
    assert check_tree(T, G, terminals, [root], k + 1, True) <= (1 + epsilon) * optimum
    assert T.graph["strict_lower_bound"] <= optimum * (1 + 1e-12)
    assert (T.graph["certified"], T.graph["k"], T.graph["method"]) == (
        True,
        k + 1,
        method,
    )
    return T


@each_method
@each_epsilon
@given(small_instances([nx.Graph, nx.MultiGraph]))
def test_small_graphs_meet_the_guarantee(method, epsilon, instance):
    G, terminals, root, k = instance
    optimum = least_cost(G, terminals, [root], k or 2, True)
    assume(optimum < math.inf)
    check_guarantee(G, terminals, root, k or 2, epsilon, method, optimum)


@each_method
@each_epsilon
@pytest.mark.parametrize("name", ["sndlib/germany50", "topozoo/Uninett2010"])
def test_real_networks_meet_the_guarantee_from_a_net(method, epsilon, name):
    G = network(name)
    T = check_guarantee(
        G, G, 0, 3, epsilon, method, khop_spanning_tree(G, 0, 3).graph["cost"]
    )
    assert T.graph["delta"] > 0
    assert T.graph["width"] < T.graph["net_size"]
    assert T.graph["net_size"] < len(G) or epsilon < 0.1  # a fine net may hold all


@each_method
@pytest.mark.parametrize("name", ["sndlib/geant", "sndlib/germany50"])
def test_the_treewidth_program_certifies_a_real_network(monkeypatch, method, name):
    G = network(name)
    optimum = khop_spanning_tree(G, 0, 3).graph["cost"]
    for inner, solver in ("auto", "treewidth"), ("branch_and_bound",) * 2:
        T = check_guarantee(G, G, 0, 3, 0.1, method, optimum, inner_method=inner)
        assert T.graph["inner_method"] == solver
    monkeypatch.delattr(
        embedded, "run_method"
    )  # so nothing else can solve an embedding
    T = check_guarantee(G, G, 0, 3, 0.1, method, optimum, inner_method="treewidth")
    assert T.graph["inner_method"] == "treewidth"
    assert T.graph["width"] < 10
    assert 0 < T.graph["net_size"] < len(G)


@pytest.mark.parametrize("limit", [{"memory_limit": 200_000}, {"time_limit": 0}])
def test_the_program_that_was_named_hands_the_job_to_no_other(monkeypatch, limit):
    monkeypatch.setattr("nx_khop.dynamic.running.can_prune", lambda *_: False)
    G = network("sndlib/germany50")
    with pytest.raises(TooLargeError, match=next(iter(limit))):
        relaxed_khop_steiner_tree(G, G, 0, 3, inner_method="treewidth", **limit)


def test_an_embedding_that_is_too_wide_goes_to_branch_and_bound(monkeypatch):
    monkeypatch.setattr(embedded, "MOST_WIDTH", 2)
    G = network("sndlib/germany50")
    T = relaxed_khop_steiner_tree(G, G, 0, 3)
    assert (T.graph["certified"], T.graph["inner_method"]) == (True, "branch_and_bound")
    with pytest.raises(TooLargeError, match="has width"):
        relaxed_khop_steiner_tree(G, G, 0, 3, inner_method="treewidth")
    with pytest.raises(ValueError, match="inner_method"):
        relaxed_khop_steiner_tree(G, G, 0, 3, inner_method="tree")


def test_without_time_the_tree_is_valid_but_not_certified():
    G = network("sndlib/germany50")
    with pytest.warns(OptimalityWarning, match="not certified"):
        T = relaxed_khop_steiner_tree(G, G, 0, 3, time_limit=0)
    check_tree(T, G, G, [0], 4, True)
    assert T.graph["certified"] is False


def test_directed_graphs_are_refused():
    with pytest.raises(nx.NetworkXNotImplemented, match="directed"):
        relaxed_khop_steiner_tree(nx.path_graph(3).to_directed(), [2], 0, 2)


@pytest.mark.parametrize("seed", range(6))
def test_more_hops_do_not_help_with_set_cover(seed):
    rng = random.Random(seed)
    sets, stem, leg = (
        [set(rng.sample(range(7), 3)) for _ in range(5)],
        rng.randint(1, 6),
        rng.randint(1, 3),
    )
    elements = set().union(*sets)
    fewest = min(
        n
        for n in range(6)
        for chosen in itertools.combinations(sets, n)
        if set().union(*chosen) == elements
    )
    G, terminals, root, k = set_cover_instance(sets, stem, leg)
    for limit in range(k, k + 2 * leg):
        T = khop_steiner_tree(G, terminals, root, limit, closure=False)
        assert T.graph["cost"] == fewest * stem + len(elements) * leg
