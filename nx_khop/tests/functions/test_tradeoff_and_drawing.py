"""Trade-off curves, and the pictures."""

import itertools
import sys
import threading

import joblib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

from nx_khop import (
    OptimalityWarning,
    bounded_diameter_spanning_tree,
    draw_khop_tree,
    evaluate_tree,
    khop_spanning_tree,
    khop_steiner_tree,
    khop_tradeoff,
    plot_tradeoff,
    relaxed_khop_steiner_tree,
)
from nx_khop.heuristics.starts import first_bound
from nx_khop.tests.support.checker import check_tree
from nx_khop.tests.support.reference import points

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


@pytest.mark.slow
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
        assert any(
            client.run(lambda: "nx_khop.pipeline.solving" in sys.modules).values()
        )
    assert costs(trees) == {k: khop_spanning_tree(G, 0, k).graph["cost"] for k in trees}


def test_cost_never_rises_even_without_time_to_search():
    with pytest.warns(OptimalityWarning):
        trees = khop_tradeoff(G, G, 0, range(1, 14), time_limit=0)
    with pytest.warns(OptimalityWarning):
        alone = [khop_spanning_tree(G, 0, k, time_limit=0).graph["cost"] for k in trees]
    found = [check_tree(T, G, G, [0], k, True) for k, T in trees.items()]
    assert alone != sorted(alone, reverse=True)
    assert found == pytest.approx(list(itertools.accumulate(alone, min)))
    assert [T.graph["k"] for T in trees.values()] == list(trees)


def test_a_bound_serves_each_smaller_limit_and_no_larger_one(monkeypatch):
    monkeypatch.setattr(
        "nx_khop.heuristics.starts.first_bound",
        lambda state: state.instance.k > 2 and first_bound(state),
    )
    options = {"method": "branch_and_bound", "time_limit": 0}
    with pytest.warns(OptimalityWarning):
        alone = khop_spanning_tree(G, 0, 2, **options)
    with pytest.warns(OptimalityWarning, match="k=2"):
        trees = khop_tradeoff(G, G, 0, [1, 2, None], **options)
    star = G.degree(0, "weight")
    spanning = nx.minimum_spanning_tree(G).size("weight")
    assert alone.graph["lower_bound"] < spanning / 2
    bounds = [T.graph["lower_bound"] for T in trees.values()]
    assert bounds == pytest.approx([star, spanning, spanning])
    assert [T.graph["optimal"] for T in trees.values()] == [True, False, True]


def test_workers_return_the_callers_own_nodes_and_attributes():
    sites = [threading.Lock() for _ in range(6)]  # each equals only itself
    P = nx.path_graph(sites)
    nx.set_node_attributes(P, object(), "owner")
    nx.set_edge_attributes(P, 1, "weight")
    T = khop_tradeoff(P, P, sites[0], [2, 3], n_jobs=2)[2]
    assert check_tree(T, P, P, sites[:1], 2, True) == 8
    assert T.nodes[sites[3]]["owner"] is P.nodes[sites[3]]["owner"]


def test_the_warnings_of_a_parallel_call_reach_the_caller():
    with pytest.warns(OptimalityWarning, match="k=3 is not proven"):
        khop_tradeoff(G, G, 0, [1, 3], n_jobs=2, time_limit=0)


def test_the_trees_of_a_curve_share_no_list():
    P = nx.path_graph(3)
    one, other = khop_tradeoff(P, P, 0, [2, 3]).values()
    one.graph["terminals"].clear()
    assert other.graph["terminals"] == [0, 1, 2]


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
    assert legend(ax) == ["root", "terminal", "hub, no terminal", "hop 1", "hop 2"]


@pytest.mark.parametrize("own", [["north", "duct"], [0, 2, 1], [[0], [1]], 5])
def test_the_users_attribute_path_is_not_drawn_as_a_route(ax, own):
    P = nx.MultiGraph([(0, 1, {"path": own}), (1, 2), (2, 0, {"weight": 9})])
    T = khop_steiner_tree(P, 1, 0, 1, closure=False)
    draw_khop_tree(T, P, {v: (v, v * v) for v in P}, ax=ax)
    assert [line.tolist() for line in ax.collections[1].get_segments()] == [
        [[0, 0], [1, 1]]
    ]


def test_relaxed_trees_are_plotted_without_a_bound(ax):
    trees = {k + 1: relaxed_khop_steiner_tree(G, G, 0, k) for k in (1, 2)}
    trees[2].graph["certified"] = False
    trees[4] = khop_spanning_tree(G, 0, 4)
    plot_tradeoff(trees, ax=ax)
    cost = {k: T.graph["cost"] for k, T in trees.items()}
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines[1:]} == {
        "one more hop, uncertified": [[2, cost[2]]],
        "one more hop, certified": [[3, cost[3]]],
        "proven optimal": [[4, cost[4]]],
    }
    with pytest.raises(ValueError, match=r"trees\[2\]"):
        plot_tradeoff({2: G}, ax=ax)


def test_layers_put_each_node_at_its_depth(ax):
    T = khop_spanning_tree(G, 0, 3)
    draw_khop_tree(T, ax=ax)
    assert {text.get_text(): -text.xy[1] for text in ax.texts} == {
        str(v): h for v, h in T.nodes(data="hops")
    }


def test_hubs_are_squares_and_leaves_are_dots(ax):
    P = nx.path_graph(5)
    T = khop_steiner_tree(P, [1, 3, 4], 0, 4, closure=False)
    draw_khop_tree(T, pos={v: (v, 0) for v in P}, ax=ax)
    _, *nodes = ax.collections
    assert [part.get_offsets()[:, 0].tolist() for part in nodes] == [
        [0],
        [4],
        [1, 3],
        [2],
    ]
    assert [len(part.get_paths()[0].vertices) == 5 for part in nodes] == [0, 0, 1, 1]
    assert legend(ax)[:4] == ["root", "terminal", "hub", "hub, no terminal"]


@pytest.mark.parametrize("routed", [True, False])
@pytest.mark.parametrize(("size", "stars"), [(2, 2), (5, 1), (6, 2)])
def test_each_centre_is_a_star_and_the_central_link_shows(ax, size, stars, routed):
    P = nx.path_graph(size)
    T = bounded_diameter_spanning_tree(P, size - 1)
    draw_khop_tree(T, P, {v: (v, 0) for v in P} if routed else None, ax=ax)
    links, centres = ax.collections[routed : routed + 2]
    assert len(np.unique(centres.get_offsets(), axis=0)) == stars
    assert len(links.get_segments()) == size - 1
    assert min(links.get_linewidths()) > 0
    assert legend(ax)[0] == "centre"


def link_colours(ax):
    return len(np.unique(ax.collections[0].get_colors(), axis=0))


def test_colours_tell_the_branch_or_the_distance(ax):
    P = nx.path_graph(7)
    T = khop_spanning_tree(P, 2, None)
    assert link_colours(draw_khop_tree(T, color="branch", ax=ax)) == 2
    with pytest.raises(nx.NetworkXError, match="pass length_limit"):
        draw_khop_tree(T, color="distance", ax=ax)
    with pytest.raises(ValueError, match="color must be one of"):
        draw_khop_tree(T, color="red", ax=ax)
    ax.clear()
    T = evaluate_tree(P, [(0, 1), (0, 2), (0, 6)], [], 0, 1, length_limit=9)
    assert link_colours(draw_khop_tree(T, color="distance", ax=ax)) == 3
    assert ax.figure.axes[-1].get_ylabel() == "distance"


@pytest.mark.parametrize("nodes", [[2, 0, 1], "cab"])
def test_a_map_takes_an_array_names_nodes_and_holds_its_legend(ax, nodes):
    P = nx.path_graph(nodes)
    xy = np.array([[0, 0], [5, 0], [9, 0]])
    T = khop_spanning_tree(P, nodes[0], 2)
    draw_khop_tree(T, P, xy, labels=[nodes[0]], ax=ax)
    (text,) = ax.texts
    assert (text.get_text(), text.xy) in [("2", (9, 0)), ("c", (0, 0))]
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert all(ax.bbox.contains(*corner) for corner in box.corners())
    assert box.x0 > ax.transData.transform((9, 0))[0]
    with pytest.raises(nx.NetworkXError, match="2 rows"):
        draw_khop_tree(T, P, xy[:2], ax=ax)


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
