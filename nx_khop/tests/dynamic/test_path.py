"""The path program, against the cubic recurrence that it shortens."""

import random
import tracemalloc

import networkx as nx
import numpy as np
import pytest

from nx_khop import khop_spanning_tree, khop_steiner_tree
from nx_khop.dynamic import intervals, shape
from nx_khop.run.resources import Resources
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.reference import (
    PALETTES,
    cubic_level,
    cubic_path_optimum,
    weighted,
)


def places(G):
    return np.cumsum([0, *(w for _, _, w in G.edges(data="weight"))])


@pytest.mark.parametrize("seed", range(60))
def test_the_fast_program_equals_the_cubic_one(seed):
    rng = random.Random(seed)
    G = weighted(nx.path_graph(rng.randint(10, 45)), seed, PALETTES[seed % 5])
    root = rng.choice([0, rng.randrange(len(G))])
    kept = [v for v in G if v == root or rng.random() < 0.85]
    k = rng.randint(2, 6)
    T = khop_steiner_tree(G, kept, root, k, "path")
    check_tree(T, G, kept, [root], k, True)
    check_optimal(T, cubic_path_optimum(places(G)[kept], kept.index(root), k))


@pytest.mark.parametrize("seed", range(10))
def test_a_level_that_breaks_the_inequality_is_noticed_and_scanned(seed):
    rng = np.random.default_rng(seed)
    place = np.sort(rng.integers(50, size=14))
    distance = np.abs(place[:, None] - place)
    table = rng.integers(200, size=(14, 14)) * ~np.eye(14, dtype=bool)
    lower = intervals.first_level(place)._replace(table=table, monge=False)
    level = intervals.next_level(lower, Resources())
    assert level.table.tolist() == cubic_level(distance, table).tolist()
    assert not level.monge
    above = intervals.next_level(level, Resources())
    assert above.table.tolist() == cubic_level(distance, level.table).tolist()


def test_the_levels_of_a_path_meet_the_inequality():
    G = weighted(nx.path_graph(80), 0, PALETTES[0])
    level = intervals.first_level(places(G).astype(np.int64))
    for _ in range(5):
        level = intervals.next_level(level, Resources())
        assert level.monge


def test_two_hops_take_linear_memory_also_where_the_path_has_chords(monkeypatch):
    monkeypatch.delattr(shape, "minimal_edges")
    G = weighted(nx.path_graph(3000), 0)
    optimum = khop_spanning_tree(G, 7, 2, "tree").graph["cost"]
    place = places(G).tolist()
    G.add_weighted_edges_from(
        (v, 2999, place[-1] - place[v]) for v in range(0, 2990, 3)
    )
    tracemalloc.start()
    T = khop_spanning_tree(G, 7, 2, "path", memory_limit=200 * len(G))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check_optimal(T, optimum)
    assert peak < 2 * len(G) ** 2
    G.edges[0, 2999]["weight"] -= 1
    with pytest.raises(nx.NetworkXError, match="not those of a path"):
        khop_spanning_tree(G, 7, 2, "path")
