"""Ordinary slips raise an error, and never get the answer to another question."""

import io
from datetime import timedelta

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_khop
from nx_khop import khop_steiner_tree as solve


def detour(name, kind=nx.Graph):
    """The cheapest way from 0 to 2 costs 2, and the one of fewest edges 9."""
    return kind([(0, 1, {name: 1}), (1, 2, {name: 1}), (0, 2, {name: 9})])


takes_a_weight = pytest.mark.parametrize(
    "call",
    [
        lambda G, **o: solve(G, [2], 0, 2, **o),
        lambda G, **o: nx_khop.khop_prize_tree(G, 5, None, 2, **o),
        lambda G, **o: nx_khop.bounded_diameter_spanning_tree(G, 2, **o),
        lambda G, **o: nx_khop.relaxed_khop_steiner_tree(G, G, 0, 2, **o),
        lambda G, **o: nx_khop.khop_tradeoff(G, G, 0, [2], **o),
        lambda G, **o: nx_khop.write_stp(G, io.StringIO(), [2], **o),
        lambda G, **o: nx_khop.delta_net(G, 1, **o),
        lambda G, **o: nx_khop.minimal_metric_graph(G, **o),
        lambda G, **o: nx.minimum_spanning_tree(G, backend="khop", root=0, **o),
    ],
)


@takes_a_weight
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_a_weight_that_edges_lack_is_refused(call, kind):
    G = detour("km", kind)
    with pytest.raises(nx.NetworkXError, match=r"'kms' .* 3 of 3 edges.*: 'km'"):
        call(G, weight="kms")
    G.add_edges_from([(2, 3), (3, 3)])
    with pytest.raises(nx.NetworkXError, match=r"1 of 4 edges, such as \(2, 3\)"):
        call(G.subgraph(G), weight="km")


@takes_a_weight
@pytest.mark.parametrize("value", [5, np.float32(2), "12.5"])
def test_a_number_under_any_name_is_not_overlooked(call, value):
    G = nx.path_graph(3)
    nx.set_edge_attributes(G, value, "mm_len")
    with pytest.raises(nx.NetworkXError, match=r"weight='mm_len'.*weight=None"):
        call(G)
    call(G, weight=None)


def test_the_default_weight_keeps_its_meaning_where_no_other_could_be_meant():
    G = nx.Graph([(0, 1, {"km": 4, "paved": True}), (1, 2, {"paved": False})])
    assert solve(G, [2], 0, 2).graph["cost"] == 2
    G.add_edge(1, 2, km=5, weight=7)
    assert solve(G, [2], 0, 2).graph["cost"] == 8


def test_a_length_that_edges_lack_is_refused_but_a_function_has_a_default():
    G = detour("weight")
    with pytest.raises(nx.NetworkXError, match="the length 'delay' is missing"):
        solve(G, [2], 0, 2, closure=False, length="delay")
    T = solve(G, [2], 0, 2, closure=False, length=lambda u, v, d: d.get("delay", 4))
    assert T.nodes[2]["distance"] == 8


@pytest.mark.parametrize("argument", ["weight", "length"])
@pytest.mark.parametrize(
    "function",
    [
        lambda u, v, d: d["km"],
        lambda u, v, d: d.get("km", 1),
        lambda u, v, d: 2 if "km" in d else 1,
    ],
)
def test_a_function_of_one_edge_is_refused_in_a_multigraph(argument, function):
    options = {"weight": "km", "closure": False, argument: function}
    with pytest.raises(nx.NetworkXError, match=r"multigraph.*edges\.values"):
        solve(detour("km", nx.MultiGraph), [2], 0, 2, **options)


def test_a_function_of_parallel_edges_may_use_their_keys():
    G = detour("km", nx.MultiGraph)
    assert solve(G, [2], 0, 2, weight=lambda u, v, d: d[0]["km"]).graph["cost"] == 2


@pytest.mark.parametrize(
    "span", [np.timedelta64(5, "ns"), timedelta(seconds=1), pd.Timedelta(3, "ms")]
)
def test_a_time_span_needs_a_unit(span):
    G = detour("weight")
    nx.set_edge_attributes(G, span, "delay")
    for options in (
        {"weight": "delay"},
        {"length": "delay", "closure": False},
        {"length_limit": span},
        {"length_limit": {2: span}},
        {"hub_cost": {1: span}},
        {"time_limit": span},
    ):
        with pytest.raises(ValueError, match="choose a unit"):
            solve(G, [2], 0, 2, **options)


@pytest.mark.parametrize("name", ["hub_cost", "root_cost", "prizes", "degree_limit"])
def test_an_attribute_that_no_node_has_is_refused(name):
    G = nx.path_graph(3)
    G.nodes[1]["rent"] = 2
    options = {"prizes": 1, name: "rnet"}
    with pytest.raises(nx.NetworkXError, match=f"{name}: .*'rnet'.*: 'rent'"):
        nx_khop.khop_prize_forest(G, roots=[0], k=2, **options)


@pytest.mark.parametrize("argument", ["terminals", "roots", "hubs"])
@pytest.mark.parametrize(
    "flags",
    [
        pd.DataFrame([3, 4]),
        pd.Series([0, 0, 1, 0, 1]),
        pd.Series([0.0, np.nan, 1.0, 0.0, 1.0]),
        pd.Series({3: 1, 4: 0}),
        pd.Series([True, None, False], dtype="boolean"),
        {3: 1, 4: 1},
        {2: True, 3: None},
        {2: True, 3: float("nan")},
        [0, 0, 1, 0, 1],
        np.ones(5),
        [True, None, False],
    ],
)
def test_flags_and_tables_are_not_read_as_nodes(argument, flags):
    options = {"terminals": [4], "roots": [0], argument: flags}
    with pytest.raises(nx.NetworkXError, match="pass "):
        nx_khop.khop_steiner_forest(nx.path_graph(5), k=2, **options)


@pytest.mark.parametrize(
    "nodes", [[0, 1], pd.Series([0, 1]), {0: 5, 1: 1}, dict.fromkeys([0, 1])]
)
@pytest.mark.parametrize("size", [2, 5])
def test_the_nodes_0_and_1_can_still_be_listed(nodes, size):
    assert solve(nx.path_graph(size), nodes, 0, 2).graph["terminals"] == [0, 1]


@pytest.mark.parametrize(
    ("name", "kind"), [("path", nx.Graph), ("keys", nx.MultiGraph)]
)
def test_a_weight_may_not_take_the_name_of_a_route(name, kind):
    G = detour(name, kind)
    with pytest.raises(ValueError, match=name):
        solve(G, [2], 0, 2, weight=name)
    assert solve(G, [2], 0, 2, weight=name, closure=False).graph["cost"] == 2


def test_a_result_has_only_the_problem_of_its_own_call():
    G = nx.path_graph(3)
    G.graph.update(root=1, budget=3, prizes={2: 1}, length_limit=1, diameter=1, crs=7)
    F = nx_khop.khop_steiner_forest(G, [2], [0], 2)
    assert G.graph.keys() & F.graph.keys() == {"crs"}
    assert nx_khop.route_subgraph(F, G).graph == {"crs": 7}


def test_arcs_towards_the_root_get_a_hint():
    G = nx.DiGraph([("a", "m"), ("m", "outlet"), ("b", "c")])
    with pytest.raises(nx.NetworkXUnfeasible, match=r"G\.reverse\(\)"):
        solve(G, ["a"], "outlet", None)
    with pytest.raises(nx.NetworkXUnfeasible, match=r"no k works$"):
        solve(G, ["b"], "outlet", None)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("form", ["graphml", "gexf", "gml"])
def test_each_value_comes_back_from_each_format(kind, form):
    names = "id id_ label pid start end type source target key networkx_key self viz"
    names = [*names.split(), "node_for_adding", "u_of_edge", "a:b", "a b", "名", "前"]
    data = {name: f"value {i}" for i, name in enumerate(names)}
    G = kind()
    G.add_nodes_from([("a", data), ("b", data)])
    G.add_edges_from([("a", "b", data)])
    file = io.BytesIO()
    getattr(nx, f"write_{form}")(nx_khop.to_plain_graph(G), file)
    H = getattr(nx, f"read_{form}")(io.BytesIO(file.getvalue()))
    assert list(H) == ["a", "b"]
    for saved in *H.nodes.values(), *H.edges.values():
        assert set(data.values()) <= set(saved.values())


def test_a_dollar_in_a_name_stays_text():
    name = "US$ 5 # US$ 6"
    ax = nx_khop.draw_khop_tree(solve(nx.Graph([("r", name)]), [name], "r", 1))
    ax.figure.canvas.draw()
    assert name in [text.get_text() for text in ax.texts]
