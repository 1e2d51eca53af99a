"""Each Steiner reduction keeps the optimum, and the way back to the arcs."""

import itertools
import random
from functools import cache

import networkx as nx
import numpy as np
import pytest

import nx_khop
from nx_khop.arrays.paths import shortest_paths
from nx_khop.dynamic.dreyfus_wagner import solve_dreyfus_wagner
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree
from nx_khop.presolve.unconstrained.alternatives import by_steiner_distance
from nx_khop.presolve.unconstrained.degrees import (
    bypass_low_degrees,
)
from nx_khop.presolve.unconstrained.distances import bottlenecks, steiner_distances
from nx_khop.presolve.unconstrained.graph import reduced_graph
from nx_khop.presolve.unconstrained.short_links import contract_short_links
from nx_khop.presolve.unconstrained.shrinking import _shrunk
from nx_khop.run.resources import Resources
from nx_khop.tests.support.checker import close_to
from nx_khop.tests.support.handicaps import as_if_large, both_handicaps
from nx_khop.tests.support.problems import EXTREME, ORDINARY
from nx_khop.tests.support.reference import (
    milp_optimum,
    state_of,
    weighted,
)

SHAPES = [
    lambda rng: nx.grid_2d_graph(3, 4),
    lambda rng: nx.hexagonal_lattice_graph(2, 2),
    lambda rng: nx.gnm_random_graph(13, 17, seed=rng),
    lambda rng: nx.gnm_random_graph(10, 24, seed=rng),
    lambda rng: nx.random_regular_graph(3, 12, seed=rng),
    lambda rng: nx.complete_bipartite_graph(4, 5),
]


def cheapest(graph):
    """The least spanning tree, in distances, of the terminals and any set of forks."""
    G = nx.empty_graph(graph.size)
    G.add_weighted_edges_from(zip(*(column.tolist() for column in graph.links)))
    required = np.flatnonzero(graph.is_terminal).tolist()
    distance = nx.floyd_warshall_numpy(G).tolist()
    optional = np.flatnonzero(~graph.is_terminal).tolist()
    return min(
        spanning_cost(distance, [*required, *forks])
        for count in range(max(len(required) - 1, 1))
        for forks in itertools.combinations(optional, count)
    )


def spanning_cost(distance, nodes):
    away = {v: distance[0][v] for v in nodes}
    cost = 0
    while away:
        u = min(away, key=away.get)
        cost += away.pop(u)
        away = {v: min(away[v], distance[u][v]) for v in away}
    return cost


def lifted_optimum(graph):
    if not graph.is_terminal[1:].any():
        return graph.lifted(Tree(np.full(graph.size, -1), None, None))
    reached = shortest_paths(graph.outgoing, 0).distance < np.inf
    graph = graph.with_nodes(reached)
    state = SearchState(graph.as_instance(), Resources(), None)
    solve_dreyfus_wagner(state, None)
    return graph.lifted(state.tree)


@cache
def drawn(seed):
    """A graph with ties, zeros or wild weights, its terminals, and its optimum."""
    rng = random.Random(seed)
    G = nx.convert_node_labels_to_integers(rng.choice(SHAPES)(rng))
    G = weighted(G, seed, rng.choice([[1], [1, 2], *ORDINARY * 2, *EXTREME[:3]]))
    reached = sorted(nx.descendants(G, 0))
    if len(reached) < 5:
        return drawn(seed + 10**6)
    terminals = rng.sample(reached, rng.choice([2, 3, 4]))
    graph = reduced_graph(state_of(G, terminals, [0], None, False).instance)
    return G, terminals, cheapest(graph)


TESTS = {
    "low degrees": lambda graph, _: bypass_low_degrees(graph),
    "short links": lambda graph, _: contract_short_links(graph),
    "bottleneck distances": by_steiner_distance,
    "the loop": _shrunk,
}


@pytest.mark.parametrize("seeds", [60, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TESTS)
def test_a_reduction_alone_agrees_with_enumeration(name, seeds):
    met = 0
    for seed in range(seeds):
        G, terminals, optimum = drawn(seed)
        state = state_of(G, terminals, [0], None, False)
        whole = reduced_graph(state.instance)
        less = TESTS[name](whole, state.resources)
        met += len(less.name) < len(whole.name)
        cost = cheapest(less) + less.settled
        assert cost == pytest.approx(optimum, rel=1e-12, abs=0), seed
        assert lifted_optimum(less).cost == close_to(optimum), seed
    assert met >= seeds / 10


@pytest.mark.parametrize("seed", range(6))
def test_the_table_bounds_the_bottleneck_distance_and_has_that_of_terminals(seed):
    G = weighted(nx.grid_2d_graph(6, 7), seed, ORDINARY[seed % 3])
    state = state_of(G, random.Random(seed).sample(range(42), 13), [0], None, False)
    is_terminal = state.instance.is_required
    true = nx.floyd_warshall_numpy(G)
    for t in np.flatnonzero(is_terminal):
        true = np.minimum(true, np.maximum.outer(true[t], true[t]))
    table = bottlenecks(state.instance.links.outgoing, is_terminal, state.resources)
    for u, v in itertools.combinations(G, 2):
        found = steiner_distances(table, *np.int32([[u], [v]]))[0]
        assert found >= true[u, v]
        assert found == close_to(true[u, v]) or not is_terminal[[u, v]].all()


@pytest.mark.parametrize("seed", range(45))
def test_a_search_on_what_the_tests_leave_agrees_with_a_milp(monkeypatch, seed):
    """Half of them have prizes, and most have no good tree to hide a lost one."""
    rng = random.Random(seed)
    G = weighted(rng.choice(SHAPES)(rng), seed, rng.choice(ORDINARY[:3]))
    G = G.subgraph(nx.node_connected_component(G, 0))
    wanted = rng.sample(list(G), (len(G) + 1) // 2)
    prizes = {v: rng.choice([1, 3, 12, 40]) for v in wanted[1:] if seed % 2}
    terminals = [v for v in wanted if v not in prizes]
    optimum = milp_optimum(G, terminals, 0, len(G), False, prizes=prizes)
    (both_handicaps if seed % 3 else as_if_large)(monkeypatch)
    T = nx_khop.khop_prize_tree(G, prizes, 0, None, terminals=terminals, closure=False)
    value = T.graph["prize"] - T.graph["cost"]
    assert value == pytest.approx(optimum if prizes else -optimum, abs=1e-6)
