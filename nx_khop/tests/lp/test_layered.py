"""Each step that bounds, deletes or splits, against every tree of a small graph."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from nx_khop.arrays.lanes import LANES
from nx_khop.arrays.paths import shortest_paths
from nx_khop.branching.splits import branch
from nx_khop.dynamic.pruning import AuxiliarySolve, pruned_scopes
from nx_khop.heuristics.starts import first_tree
from nx_khop.layered.unrolling import unroll
from nx_khop.lp.deadlines import Deadlines
from nx_khop.lp.potentials import cheapest_through, lay_out, price
from nx_khop.lp.rounds import ascend
from nx_khop.tests.support.checker import close_to
from nx_khop.tests.support.enumeration import least_cost, trees_in
from nx_khop.tests.support.reference import (
    PALETTES,
    points,
    state_of,
    weighted,
)

each_seed = pytest.mark.parametrize("seed", range(24))

# Pairs of k and closure.
MODELS = [(2, True), (3, True), (3, False), (None, False)]


def scout_of(G, terminals, k, closure):
    state = state_of(G, terminals, 0, k, closure)
    auxiliary = AuxiliarySolve(state.instance, state.resources, state.rng)
    first_tree(auxiliary)
    return auxiliary


def small_case(seed, models=MODELS):
    """A state with a first tree, a layered or a flat graph, and the optimum."""
    rng = random.Random(seed)
    G = nx.cycle_graph(5)
    G.add_edges_from((v, 5) for v in range(5))
    G = weighted(G.to_directed() if seed % 2 else G, seed, rng.choice(PALETTES))
    terminals = rng.sample(range(1, 6), rng.randint(2, 4))
    k, closure = models[seed // 2 % len(models)]
    auxiliary = scout_of(G, terminals, k, closure)
    graph = unroll(auxiliary.instance, auxiliary.resources)
    return auxiliary, graph, least_cost(G, terminals, [0], k, closure)


@each_seed
def test_the_layered_graph_holds_an_optimal_tree(seed):
    _, graph, optimum = small_case(seed)
    assert min(trees_in(graph).values()) == close_to(optimum)


@each_seed
@pytest.mark.parametrize("threshold", [-1, 0.2, math.inf])
def test_any_potentials_bound_each_tree_through_each_arc(seed, threshold):
    auxiliary, graph, optimum = small_case(seed)
    rng = np.random.default_rng(seed)
    count = graph.terminal_count
    dual_value = rng.random(count) * optimum
    nodes = np.arange(1, graph.size)
    potentials, entry = lay_out(graph, dual_value, nodes, np.zeros_like(nodes))
    pi = rng.random((graph.size, LANES)) * np.pad(dual_value, (0, LANES - count))
    pi *= rng.random(pi.shape) < 0.5
    for t in range(count):
        pi[graph.owner == t, t] = dual_value[t]
    pi[0] = 0
    potentials.value[entry] = pi[1:]

    none = Deadlines(np.zeros(0), np.zeros((0, LANES)))
    prices = price(graph, potentials, none, threshold * optimum, auxiliary.resources)
    tail, head, cost = graph.arcs
    reduced = cost - np.maximum(pi[head] - pi[tail], 0).sum(axis=1)
    overdrafts = [
        reduced[graph.vertex[head] == v].min(initial=0) for v in set(graph.vertex)
    ]
    slack = 1e-11 * (optimum + cost.max())
    assert prices.bound == pytest.approx(dual_value.sum() + sum(overdrafts), abs=slack)
    above = cheapest_through(graph, prices.shifted(graph))
    through = dict(zip(zip(tail.tolist(), head.tolist()), prices.bound + above))
    for tree, paid in trees_in(graph).items():
        assert max(through[arc] for arc in tree) <= paid + slack


@each_seed
@pytest.mark.parametrize("margin", [1e-9, 0.3])
def test_the_lp_deletes_no_tree_below_the_cutoff(monkeypatch, seed, margin):
    auxiliary, graph, optimum = small_case(seed)
    cutoff = math.nextafter(optimum * (1 + margin), math.inf)
    monkeypatch.setattr(AuxiliarySolve, "cutoff", cutoff)
    wanted = {tree for tree, cost in trees_in(graph).items() if cost < cutoff}
    lp = ascend(auxiliary, graph)
    assert auxiliary.bound <= optimum * (1 + 1e-14)
    for _ in range(5 if optimum else 1):
        lp.step()
        lp.renew(lp.price())
        assert lp.bound <= optimum * (1 + 1e-14)
        assert wanted <= trees_in(lp.graph).keys()


@pytest.mark.parametrize("seed", range(4))
def test_no_moat_reaches_the_root(seed):
    G = points(30, seed)
    auxiliary = scout_of(G, G, 3, True)
    lp = ascend(auxiliary, unroll(auxiliary.instance, auxiliary.resources))
    for _ in range(4):
        lp.renew(lp.price())
        lp.step()
        assert lp.potentials.start[0] == lp.potentials.start[1]


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_way_through_an_arc_may_lead_backwards(seed):
    """A sweep against the arcs' order passes such an arc before it knows its head."""
    rng = random.Random(seed)
    for _ in range(100):
        G = nx.gnp_random_graph(6, 0.35, rng, directed=True)
        nx.add_path(G, [0, rng.randint(1, 4), 5])
        G = weighted(G, rng.random(), [0, 1, 5])
        state = state_of(G, [5], 0, None, False)
        graph = unroll(state.instance, state.resources)
        H = nx.DiGraph()
        H.add_weighted_edges_from(zip(*(column.tolist() for column in graph.arcs)))
        before = nx.shortest_path_length(H, 0, weight="weight")
        after = nx.shortest_path_length(H, None, graph.owner.argmax(), "weight")
        expected = [
            before[u] + c + after.get(v, math.inf) for u, v, c in zip(*graph.arcs)
        ]
        found = cheapest_through(graph, graph.arcs.cost)
        assert found.tolist() == expected


@each_seed
def test_branches_share_out_the_trees_until_one_is_left(monkeypatch, seed):
    monkeypatch.setattr(AuxiliarySolve, "cutoff", math.inf)
    auxiliary, graph, _ = small_case(seed)
    rng = random.Random(seed)
    lp = ascend(auxiliary, graph)
    lp.renew(lp.price())
    held = trees_in(lp.graph)
    while children := branch(lp, insist=True):
        parts = [trees_in(child.graph) for child in children]
        # A branch that requires a vertex also holds trees in which that is a leaf.
        assert held.keys() <= parts[0].keys() | parts[1].keys()
        assert not parts[0].keys() & parts[1].keys()
        lp, held = rng.choice([pair for pair in zip(children, parts) if pair[1]])
        assert lp.bound <= min(held.values()) * (1 + 1e-14)
    assert len(held) == 1


@each_seed
def test_pruning_keeps_the_depths_of_every_optimal_tree(seed):
    auxiliary, *_ = small_case(seed, MODELS[:3])
    graph = unroll(
        auxiliary.instance, auxiliary.resources, merged=False
    )  # a copy for each depth
    found = trees_in(graph)
    optimum = min(found.values())
    *_, ((possible, radii), _) = pruned_scopes(auxiliary, lambda: math.inf)
    for tree in (tree for tree, cost in found.items() if cost <= optimum):
        nodes = [head for _, head in tree]
        assert possible[graph.vertex[nodes], graph.depth[nodes]].all()
        for level, radius in enumerate(radii):
            upper = [0, *(graph.vertex[v] for v in nodes if graph.depth[v] <= level)]
            distance = shortest_paths(auxiliary.instance.links.outgoing, upper).distance
            assert (distance <= radius).all()


@pytest.mark.parametrize("seed", range(6))
def test_pruning_leaves_about_one_tree_where_there_are_no_ties(seed):
    G = points(30, seed)
    *_, (scope, _) = pruned_scopes(scout_of(G, G, 4, True), lambda: math.inf)
    assert scope.possible.sum() <= len(G) + 2


def test_single_precision_ends_before_its_noise_drowns_the_steps(monkeypatch):
    """Below that weight the flows ran away, and the LP never seemed to converge."""
    monkeypatch.setattr("nx_khop.lp.subproblem.SINGLE_ENTRIES", 0)
    G = weighted(nx.grid_2d_graph(6, 6), 0)
    state = state_of(G, G, 0, 3)
    first_tree(state)
    lp = ascend(state, unroll(state.instance, state.resources))
    assert lp._precision() is np.float32
    lp.control = lp.control._replace(primal_weight=1e-5 * lp.control.dual_value)
    assert lp._precision() is np.float64
