"""The checker: all that the manual promises of a result, in exact arithmetic."""

import itertools
import math
import warnings
from fractions import Fraction

import networkx as nx
import pytest

from nx_khop.exceptions import OptimalityWarning
from nx_khop.functions.steiner import khop_steiner_tree
from nx_khop.tests.support.enumeration import (
    amount_at,
    choices_of_sites,
    exact,
    exact_links,
)
from nx_khop.tests.support.problems import Problem

TOLERANCE = Fraction(1, 10**9)


FORGONE_TOLERANCE = Fraction(1, 10**11)


ROUNDING = Fraction(1, 10**14)


def checked_cost(T, problem):
    """Assert that the result is a tree that keeps the rules; return its exact cost."""
    _, G, terminals, roots, k, closure, rules, *_ = problem
    if problem.kind == "diameter":
        assert nx.is_tree(T)
        assert k is None or nx.diameter(T, weight=None) <= k
        roots, k = T.graph["center"][:1], None
    cost = 0
    if roots == [None]:
        roots = [T.graph["root"]]
    elif problem.root_cost is not None:
        cost = choices_of_sites(roots, problem.site_costs())[tuple(T.graph["roots"])]
        roots = T.graph["roots"]
    hops = {v: h for h, level in enumerate(nx.bfs_layers(T, roots)) for v in level}
    assert problem.kind == "diameter" or hops == dict(T.nodes(data="hops"))
    assert len(hops) == len(T) == T.number_of_edges() + len(roots)
    assert set(terminals) <= set(T) <= set(G)
    for i, group in enumerate(rules.get("groups", ())):
        assert any(v in T for v in group)
        assert hops[T.graph["served_by"][i]] == min(hops[v] for v in group if v in T)
        assert T.graph["served_by"][i] in group
    existing = rules.get("existing", ())
    assert all(v in T and T.nodes[v].get("parent") == u for u, v in existing)
    for v, data in T.nodes(data=True):
        above = [u for u in nx.all_neighbors(T, v) if T.nodes[u]["hops"] < data["hops"]]
        assert above == ([data["parent"]] if "parent" in data else [])
    assert T.is_directed() == G.is_directed()
    assert k is None or max(hops.values(), default=0) <= k
    assert all(
        hops.get(v, 0) <= most for v, most in rules.get("hop_limits", {}).items()
    )

    assert T.number_of_edges() <= problem.made_up.get("most_links", math.inf)
    for v in set(T) - set(roots if len(roots) > 1 else ()):
        children = T.degree(v) - (hops[v] > 0)
        assert children <= problem.made_up.get("most_children", math.inf)

    most = rules.get("degree_limit", {})
    for v, degree in T.degree:
        assert degree <= (most.get(v, degree) if isinstance(most, dict) else most)
    edges = exact_links(G, closure=False)
    lengths = {}
    for u, v, data in T.edges(data=True):
        route = data["path"] if closure else sorted((u, v), key=hops.get)
        assert {route[0], route[-1]} == {u, v}
        assert problem.kind == "diameter" or hops[route[0]] < hops[route[-1]]
        paid = sum(edges[step] for step in itertools.pairwise(route))
        if "length" in rules:
            edge = G.edges[*route, *([next(iter(T[u][v]))] * G.is_multigraph())]
            assert {name: data[name] for name in edge} == edge
            paid = exact(edge["weight"])
        assert is_near(data.get("weight", 1), paid)
        lengths[route[-1]] = (
            route[0],
            exact(data["delay"]) if "length" in rules else paid,
        )
        is_built = (route[0], route[-1]) in existing
        assert "existing" not in rules or data["existing"] is is_built
        cost += 0 if is_built else paid
    if "capacity" in rules:
        check_loads(T, terminals, rules["capacity"], rules.get("demand", 1))
    if "length_limit" in rules:
        check_lengths(T, lengths, rules["length_limit"])
    for hub in {v for v in T if hops[v] and T.degree(v) > 1} - {u for u, _ in existing}:
        assert hub in rules.get("hubs", G)
        cost += exact(amount_at(rules.get("hub_cost", 0), hub))
    assert cost < math.inf
    assert is_near(sum(T.graph["costs"].values()), cost)
    return cost


def check_loads(T, terminals, capacity, demand):
    for u, v, load in T.edges(data="load"):
        rest = nx.Graph(T)
        rest.remove_edge(u, v)
        lower = max(u, v, key=lambda end: T.nodes[end]["hops"])
        below = nx.node_connected_component(rest, lower) & set(terminals)
        assert is_near(load, sum(exact(amount_at(demand, t)) for t in below))
        is_exact = isinstance(load, int) and load < 10**13
        assert exact(load) <= exact(capacity) * (1 + TOLERANCE * (not is_exact))


def check_lengths(T, lengths, limits):
    """The lengths are each node's parent, and that of the link from there."""

    def distance(v):
        return distance(lengths[v][0]) + lengths[v][1] if v in lengths else 0

    assert T.graph["length_limit"] == limits
    for v in T:
        limit = limits.get(v, math.inf) if isinstance(limits, dict) else limits
        assert limit == math.inf or distance(v) <= exact(limit) * (1 + TOLERANCE)
        assert is_near(T.nodes[v]["distance"], distance(v))


def at_most(one, other, scale):
    """Integers are exact. Floats may be off by the rounding of a sum of this size."""
    rounds = isinstance(one, float) or isinstance(other, float)
    return exact(one) <= exact(other) + rounds * ROUNDING * scale


def is_near(claim, truth):
    return at_most(claim, truth, truth) and at_most(truth, claim, truth)


def check_tree(T, G, terminals, roots, k, closure, **rules):
    """Check the result of a problem without prizes, and return its true cost."""
    cost = checked_cost(
        T, Problem("steiner", G, terminals, roots, k, closure, rules, {})
    )
    assert all(T.degree(v) > 1 for v in set(T) - {*terminals, *roots})
    assert is_near(T.graph["cost"], cost)
    assert T.graph.get("lower_bound", 0) <= T.graph["cost"]
    return float(cost)


def close_to(value):
    return pytest.approx(value, rel=2e-9, abs=0)


def check_optimal(T, optimum):
    assert T.graph["optimal"]
    assert T.graph["cost"] == close_to(optimum)
    assert T.graph["lower_bound"] <= optimum * (1 + 1e-14)


def checked_claims(instance, optimum, method, closure, slack=1e-13, **options):
    """Solve, and check all that the result says of an optimum that is so exact."""
    G, terminals, root, k = instance
    with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
        T = khop_steiner_tree(*instance, method, closure=closure, **options)
    cost = check_tree(T, G, terminals, [root], k, closure, **options)
    assert T.graph["lower_bound"] <= optimum * (1 + slack)
    assert cost >= optimum * (1 - slack)
    if T.graph["optimal"]:
        assert cost == close_to(optimum)
    return T
