"""The radius of each level cuts off no optimal tree, and most else."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

from nx_khop import khop_steiner_tree
from nx_khop.layered.unrolling import unroll, unrolled_size
from nx_khop.model import radii
from nx_khop.model.radii import level_radii
from nx_khop.run.resources import Resources
from nx_khop.tests.support.checker import check_optimal
from nx_khop.tests.support.reference import PALETTES, state_of, weighted


def instance_of(G, terminals, k):
    return state_of(G, terminals, 0, k).instance


def remote(G, seed):
    """With the root far off, so that the radii are well below its distances."""
    rng = random.Random(seed)
    G = weighted(G.to_directed() if seed % 3 == 0 else G, seed, rng.choice(PALETTES))
    far = rng.choice([1, 3, 10]) * max(w for _, _, w in G.edges(data="weight"))
    for edge in G.edges(0):
        G.edges[edge]["weight"] += far
    return G


def distances(G):
    rows = dict(nx.all_pairs_dijkstra_path_length(G))
    return np.array([[rows[u][v] for v in range(len(G))] for u in range(len(G))], float)


def test_every_optimal_tree_keeps_within_the_radii():
    binding = 0
    for seed in range(150):
        rng = random.Random(seed)
        G = nx.path_graph(8)
        G.add_edges_from(rng.sample(range(1, 8), 2) for _ in range(seed % 4))
        G = remote(G, seed)
        terminals = rng.sample(range(1, 8), rng.randint(4, 7))
        k = 2 + seed % 2
        d = distances(G)
        choices = [range(1, k + 1 + (v not in terminals)) for v in range(1, 8)]
        depth = np.array(list(itertools.product([0], *choices)))
        shallower = depth[:, :, None] < depth[:, None, :]
        paid = np.where(shallower, d, np.inf).min(axis=1)
        cost = np.where((depth > 0) & (depth <= k), paid, 0).sum(axis=1)
        optimal = depth[cost <= cost.min() * (1 + 1e-15)]
        for level, radius in enumerate(
            level_radii(instance_of(G, terminals, k), Resources())
        ):
            nearest = np.where(optimal[:, :, None] <= level, d, np.inf).min(axis=1)
            # Sums that differ by less than they round are no ties.
            assert (nearest <= radius + 1e-14 * cost.min()).all()
            binding += (radius < d[0]).any()
    assert binding > 50


@pytest.mark.parametrize("seed", range(12))
def test_the_upper_levels_keep_the_optimum_of_the_path_program(seed):
    palette = [*PALETTES[:3], PALETTES[4]][seed % 4]
    G = weighted(nx.path_graph(1200), seed, palette)
    k = 3 + seed % 3
    T = khop_steiner_tree(G, G, 0, k, "path")
    place = np.cumsum([0, *(w for _, _, w in G.edges(data="weight"))])
    found = level_radii(instance_of(G, G, k), Resources())
    assert (found[k - 2] < place).any()
    for level, radius in enumerate(found):
        upper = [v for v, hops in T.nodes(data="hops") if hops <= level]
        assert (np.abs(place[upper, None] - place).min(axis=0) <= radius + 1e-9).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_balls_of_the_witnesses_share_no_node(monkeypatch, seed):
    G = weighted(nx.grid_2d_graph(4, 60), seed, PALETTES[seed % 3])
    offsets = []
    find = radii.hub_radii
    monkeypatch.setattr(radii, "hub_radii", lambda *a: offsets.append(a[2]) or find(*a))
    last = level_radii(instance_of(G, G, 3), Resources())[2]
    centres = np.flatnonzero(offsets[1] < np.inf)
    assert (offsets[1][centres] == last[centres]).all()
    assert len(centres) > 1
    assert (distances(G)[centres] <= last[centres, None]).sum(axis=0).max() == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_last_radius_is_the_least_mean_of_round_trips(seed):
    G = remote(nx.grid_2d_graph(5, 5), seed)
    terminals = [v for v in G if v % 4]
    d = distances(G)
    trips = np.sort((d + d.T)[:, terminals]).cumsum(axis=1)
    means = (d[0, :, None] + trips) / np.arange(1, len(terminals) + 1)
    expected = np.minimum(d[0], means.min(axis=1))
    found = level_radii(instance_of(G, terminals, 2), Resources())[1]
    assert (found >= expected).all()
    if not G.is_directed():  # which gets no radius
        assert found == pytest.approx(expected, rel=1e-8)


def test_the_layered_graph_of_two_hops_is_sparse():
    G = weighted(nx.path_graph(1000), 0)
    instance = instance_of(G, G, 2)
    arcs = len(unroll(instance, Resources()).arcs.cost)
    assert arcs <= unrolled_size(instance, Resources()) < 100 * len(G)
    check_optimal(
        khop_steiner_tree(G, G, 0, 2, "treewidth"),
        khop_steiner_tree(G, G, 0, 2, "path").graph["cost"],
    )
