"""Trade-off curves, and the pictures."""

import sys

import joblib
import matplotlib.pyplot as plt
import networkx as nx
import pytest
from dask.distributed import Client, LocalCluster

from nx_khop import (
    OptimalityWarning,
    draw_khop_tree,
    khop_spanning_tree,
    khop_steiner_tree,
    khop_tradeoff,
    plot_tradeoff,
)
from nx_khop.tests.reference import check_tree, points

G = points(25, 0)


def costs(trees):
    return {k: pytest.approx(T.graph["cost"]) for k, T in trees.items()}


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_each_limit_gets_its_optimum_in_order(n_jobs):
    trees = khop_tradeoff(G, iter(G), 0, [3, None, 1, 2, 3], n_jobs=n_jobs)
    assert list(trees) == [1, 2, 3, None]
    assert costs(trees) == {k: khop_spanning_tree(G, 0, k).graph["cost"] for k in trees}


def test_a_dask_cluster_does_the_work():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            trees = khop_tradeoff(G, G, 0, [2, 3, 4], n_jobs=-1)
        assert any(client.run(lambda: "nx_khop.solving" in sys.modules).values())
    assert costs(trees) == {k: khop_spanning_tree(G, 0, k).graph["cost"] for k in trees}


def test_cost_never_rises_even_without_time_to_search():
    with pytest.warns(OptimalityWarning):
        trees = khop_tradeoff(G, G, 0, range(1, 9), time_limit=0)
    found = [check_tree(T, G, G, [0], k, True) for k, T in trees.items()]
    assert found == sorted(found, reverse=True)
    assert [T.graph["k"] for T in trees.values()] == list(trees)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="timeout"):
        khop_tradeoff(G, G, 0, [2], timeout=1)


def test_links_follow_their_routes_over_the_graph(ax):
    grid = nx.grid_2d_graph(5, 5)
    T = khop_steiner_tree(grid, [(4, 2), (2, 4)], (0, 0), 2)
    draw_khop_tree(T, grid, {v: v for v in grid}, ax=ax)
    faint, links = ax.collections[:2]
    assert len(faint.get_segments()) == grid.number_of_edges()
    assert sorted(len(line) for line in links.get_segments()) == [3, 3, 5]
    assert legend(ax) == ["root", "terminal", "relay", "hop 1", "hop 2"]


def test_layers_put_each_node_at_its_depth(ax):
    T = khop_spanning_tree(G, 0, 3)
    draw_khop_tree(T, ax=ax)
    assert {text.get_text(): -text.xy[1] for text in ax.texts} == {
        str(v): h for v, h in T.nodes(data="hops")
    }


def test_a_single_node_and_a_deep_tree_can_be_drawn(ax):
    for size in 1, 20:
        assert (
            draw_khop_tree(khop_spanning_tree(nx.path_graph(size), 0, None), ax=ax)
            is ax
        )


def test_unproven_points_show_their_bounds(ax):
    trees = khop_tradeoff(G, G, 0, [1, 2, None])
    trees[2].graph.update(optimal=False, lower_bound=1.0)
    plot_tradeoff(trees, ax=ax)
    assert legend(ax) == ["proven optimal", "best found", "lower bound", "no hop limit"]
    assert ax.collections[0].get_segments()[0].tolist() == [
        [2, 1],
        [2, trees[2].graph["cost"]],
    ]


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        draw_khop_tree(khop_spanning_tree(G, 0, 1))
