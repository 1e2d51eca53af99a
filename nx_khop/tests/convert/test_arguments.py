"""Arguments in the forms in which users hold them, through each function."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nx_khop
from nx_khop import khop_budget_tree, khop_prize_tree, khop_steiner_tree
from nx_khop.tests.support.combinations import check_problem
from nx_khop.tests.support.problems import Problem

PATH = nx.path_graph(5)
WANTED = [False, False, False, True, True]


def written(G, terminals):
    file = io.StringIO()
    nx_khop.write_stp(G, file, terminals)
    return file.getvalue()


# Each place that takes nodes, and something that tells which it took.
TAKING_NODES = [
    lambda nodes: khop_steiner_tree(PATH, nodes, 0, 2).graph,
    lambda nodes: khop_steiner_tree(PATH, PATH, 0, 2, hubs=nodes).graph,
    lambda nodes: nx_khop.khop_steiner_forest(PATH, [0], nodes, 2).graph,
    lambda nodes: nx_khop.khop_tradeoff(PATH, nodes, 0, [2])[2].graph,
    lambda nodes: khop_prize_tree(PATH, 0, 0, 2, terminals=nodes).graph,
    lambda nodes: khop_budget_tree(PATH, 0, 0, 2, 9, terminals=nodes).graph,
    lambda nodes: nx_khop.bounded_diameter_steiner_tree(PATH, nodes, 2).graph,
    lambda nodes: nx_khop.relaxed_khop_steiner_tree(PATH, nodes, 0, 1).graph,
    lambda nodes: list(
        nx.approximation.steiner_tree(PATH, nodes, backend="khop", gap=0)
    ),
    lambda nodes: written(PATH, nodes),
]
each_taker = pytest.mark.parametrize("call", TAKING_NODES)


@each_taker
def test_a_mask_with_labels_means_those_that_are_true(call):
    for mask in (
        pd.Series(WANTED),
        pd.Series(WANTED, dtype="boolean"),
        pd.Series(WANTED, dtype=object),
        pd.Series({3: True, "elsewhere": False, 4: True}),
        dict(enumerate(np.array(WANTED))),
    ):
        assert call(mask) == call([3, 4])


@each_taker
def test_other_columns_and_mappings_mean_their_values_and_their_keys(call):
    assert call(pd.Series([3, 4])) == call({3: "a", 4: False}) == call([3, 4])


@each_taker
def test_a_mask_without_labels_is_refused(call):
    column = np.array([WANTED]).T
    for mask in WANTED, tuple(WANTED), np.array(WANTED), column, iter(WANTED):
        with pytest.raises(nx.NetworkXError, match="mask"):
            call(mask)


def test_nodes_that_are_booleans_are_no_mask():
    G = nx.path_graph([False, "maybe", True])
    assert khop_steiner_tree(G, [True], False, 1).graph["cost"] == 2


@each_taker
def test_the_first_few_absent_nodes_are_named_and_the_rest_counted(call):
    with pytest.raises(nx.NodeNotFound, match="s 5, 6, 7, 8, 9 and 2 more are not in"):
        call([*range(12), 5])


@pytest.mark.parametrize("name", ["prizes", "hub_cost", "hop_limits"])
def test_a_column_serves_as_a_mapping(name):
    G = nx.path_graph("abcde")

    def plan(given):
        options = {"prizes": 2, "root": "a", "k": 3, "terminals": "cd", name: given}
        return khop_prize_tree(G, **options).graph

    mapping = {"d": 1, "c": 2}
    assert plan(mapping) != plan({})
    for dtype in "int64", "Int8", "float32":
        assert plan(pd.Series(mapping, dtype=dtype)) == plan(mapping)
    with pytest.raises(ValueError, match="the label 'd' more than once"):
        plan(pd.Series([1, 2], index=["d", "d"]))
    with pytest.raises(nx.NodeNotFound, match="'P53' and 'MYC' are not in G"):
        plan(pd.Series({"P53": 1, "MYC": 1}))


def test_a_column_serves_for_positions_and_for_a_files_prizes():
    G = nx.path_graph(3)
    pos = pd.Series({v: (v, 7) for v in G})
    ax = nx_khop.draw_khop_tree(
        khop_steiner_tree(G, 2, 0, 1), G, pos, ax=Figure().subplots()
    )
    assert ax.dataLim.intervaly.tolist() == [7, 7]
    G.graph["prizes"] = pd.Series({1: 5})
    assert "PV 2 5" in written(G, [2])


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"prizes": {1: np.inf}}, "belongs in terminals"),
        ({"prizes": pd.Series([1, None])}, "dropna"),
        ({"prizes": 1, "hub_cost": {1: -2}}, "negative: a node that earns has a prize"),
    ],
)
def test_an_amount_is_refused_with_the_advice_that_fits(options, advice):
    with pytest.raises(ValueError, match=advice) as caught:
        khop_prize_tree(PATH, root=0, k=2, **options)
    assert str(caught.value).count("(") == 1


def two_way_street(kind=nx.DiGraph):
    G = kind()
    G.add_weighted_edges_from([(0, 1, 1), (1, 0, 5), (1, 2, 7), (2, 1, 2), (2, 3, 4)])
    return G.to_undirected(as_view=True)


@pytest.mark.parametrize("closure", [True, False])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("root", range(4))
def test_a_view_costs_what_it_shows_in_the_direction_of_a_link(closure, kind, root):
    G = two_way_street(kind)
    problem = Problem("steiner", G, [0, 3], [root], 3, closure, {}, {})
    assert check_problem(problem)["proven"] >= 3


@pytest.mark.parametrize(
    "call",
    [
        lambda G: nx_khop.bounded_diameter_spanning_tree(G, 3),
        lambda G: nx_khop.relaxed_khop_steiner_tree(G, G, 0, 2),
        nx_khop.minimal_metric_graph,
    ],
)
def test_a_view_with_two_costs_is_refused_by_name_where_it_must_have_one(call):
    with pytest.raises((nx.NetworkXNotImplemented, ValueError), match="G is a view"):
        call(two_way_street())
    assert len(call(nx.path_graph(3, nx.DiGraph).to_undirected(as_view=True))) == 3
