"""Routes, partitions and threads, against NetworkX and plain loops."""

import random
import threading

import networkx as nx
import numba
import numpy as np
import pytest

from nx_khop import khop_steiner_tree
from nx_khop.arrays import threads
from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.partition import OUTSIDE, halve, one_cluster
from nx_khop.arrays.routing import trace_routes
from nx_khop.run.resources import OutOfTime, Resources
from nx_khop.tests.support.reference import PALETTES, state_of, weighted

FAMILIES = [
    lambda _: nx.path_graph(60),
    lambda _: nx.grid_2d_graph(6, 10).to_directed(),
    lambda seed: nx.barabasi_albert_graph(60, 2, seed=seed),
    lambda _: nx.star_graph(59),
]


def graph_and_links(seed):
    G = weighted(FAMILIES[seed % 4](seed), seed, PALETTES[seed % 5])
    return G, state_of(G, G, 0, 2).instance.links


@pytest.mark.parametrize("seed", range(20))
def test_each_route_is_a_shortest_path(seed):
    G, links = graph_and_links(seed)
    distance = dict(nx.all_pairs_dijkstra_path_length(G))
    rng = random.Random(seed)
    tails = rng.sample(range(60), rng.choice([2, 10, 60]))
    pairs = [(rng.choice([u for u in tails if u != v]), v) for v in range(60)]
    costs = np.array([distance[u][v] for u, v in pairs], float)
    wanted = join(Arcs(*np.transpose(pairs), costs))
    routes = trace_routes(links.outgoing, links.incoming, wanted, Resources().slices)

    for i, route in enumerate(np.split(routes.steps, routes.start[1:-1])):
        assert (route[0], route[-1]) == pairs[i]
        assert len(set(route)) == len(route)
        assert nx.path_weight(G, route.tolist(), "weight") == pytest.approx(costs[i])
    assert routes.cost == pytest.approx(costs)


def test_a_link_that_is_cheaper_than_any_path_has_no_route():
    links = state_of(nx.path_graph(9), [8], 0, 2).instance.links
    wanted = join(Arcs(np.array([0, 1]), np.array([8, 5]), np.array([7.9, 4])))
    routes = trace_routes(links.outgoing, links.incoming, wanted, Resources().slices)
    assert routes.cost.tolist() == [np.inf, 4]


@pytest.mark.parametrize("seed", range(20))
def test_halving_ends_in_single_nodes_after_few_rounds(seed):
    _, links = graph_and_links(seed)
    edges = join(links.arcs, links.arcs.reverse())
    edges = edges.select(np.argsort(edges.cost))
    clusters = one_cluster(edges, np.arange(60) > 0, 1e12)
    for _ in range(15):  # (4 / 3) ** 15 > 59
        finer, parent = halve(edges, clusters, np.ones(clusters.number, bool))
        assert finer.cluster[0] == OUTSIDE
        assert (parent[finer.cluster[1:]] == clusters.cluster[1:]).all()
        assert (finer.cluster[finer.centre] == np.arange(finer.number)).all()
        clusters = finer
    assert clusters.number == 59


def test_the_halves_of_a_path_are_its_two_ends():
    edges = state_of(nx.path_graph(40), [39], 0, 2).instance.links.arcs
    clusters = halve(
        edges, one_cluster(edges, np.ones(40, bool), 99), np.ones(1, bool)
    )[0]
    assert np.flatnonzero(np.diff(clusters.cluster)).tolist() == [19]
    assert clusters.width.tolist() == [19, 19]


@pytest.mark.parametrize("allowed", [1, 2])
def test_threads_share_out_each_item_once_and_in_order(monkeypatch, allowed):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", allowed)
    workers = set()

    def job(spans):
        workers.add(threading.current_thread())
        return [i for span in spans for i in range(*span)]

    parts = threads.in_halves(job, 1000, 3, Resources().slices)
    assert [i for part in parts for i in part] == list(range(1000))
    assert (workers == {threading.current_thread()}) == (allowed == 1)


def test_threads_stop_when_the_time_is_up(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    with pytest.raises(OutOfTime):
        threads.in_halves(list, 1000, 3, Resources(0).slices)


def test_the_tree_does_not_depend_on_the_number_of_threads(monkeypatch):
    G = weighted(nx.grid_2d_graph(45, 45), 0, [1, 2])
    found = []
    for count in 1, 2:
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        T = khop_steiner_tree(G, range(0, len(G), 4), 0, 3, "heuristic")
        found.append(list(T.edges))
    assert found[0] == found[1]
