"""Results on their way to files, to other tools and into later calls."""

import copy
import io
import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import networkx as nx
import numpy as np
import osmnx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from shapely import LineString

from nx_khop import (
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
    khop_tradeoff,
    minimal_metric_graph,
    read_stp,
    relaxed_khop_steiner_tree,
    route_subgraph,
    to_plain_graph,
)
from nx_khop.tests.reference import CLASSES, close_to, small_instances

each_format = pytest.mark.parametrize("name", ["graphml", "gexf", "gml"])


def saved(G, name):
    file = io.BytesIO()
    getattr(nx, f"write_{name}")(G, file)
    return getattr(nx, f"read_{name}")(io.BytesIO(file.getvalue()))


@each_format
@pytest.mark.parametrize("kind", CLASSES)
def test_a_route_of_three_letter_names_survives_each_writer(name, kind):
    G = nx.path_graph(["FRA", "MÜC", "VIE"], kind)
    T = khop_steiner_tree(G, "VIE", "FRA", None)
    before = copy.deepcopy(T)
    link = saved(to_plain_graph(T), name).edges["FRA", "VIE"]
    assert (json.loads(link["path"]), link["weight"]) == (list(G), 2)
    assert nx.utils.graphs_equal(T, before)


@each_format
@pytest.mark.parametrize("source", ["graphml", "gexf"])
def test_a_graph_that_came_from_a_file_goes_back_to_one(name, source):
    G = saved(nx.path_graph(3), source)
    G.nodes["1"]["viz"] = {"size": 3}
    P = to_plain_graph(khop_spanning_tree(G, "0", 2))
    assert saved(P, name).nodes["1"]["viz_"] == '{"size": 3}'


@each_format
def test_numpy_nodes_and_keys_can_be_written(name):
    G = nx.MultiGraph([(*np.arange(2), np.int64(7), {"weight": np.float32(0.5)})])
    P = to_plain_graph(khop_spanning_tree(G, 0, 1, closure=False))
    assert list(P.edges(keys=True)) == [(0, 1, 7)]
    assert saved(P, name).size("weight") == 0.5


@pytest.mark.parametrize(
    ("value", "plain"),
    [
        (np.int8(3), 3),
        (np.float32(0.5), 0.5),
        (np.bool_(True), True),
        (np.str_("a"), "a"),
        (Decimal("1.5"), 1.5),
        (np.array([[1, 2]]), "[[1, 2]]"),
        ((1, None, np.int64(2), 1j), '[1, null, 2, "1j"]'),
        ({(0, 1): [True]}, '{"(0, 1)": [true]}'),
        (LineString([(0, 0), (1, 1)]), "LINESTRING (0 0, 1 1)"),
        (np.timedelta64(3, "s"), "3 seconds"),
    ],
)
def test_each_attribute_becomes_a_builtin(value, plain):
    attributes = {"x": value, "gone": None}
    G = nx.Graph([(0, 1, attributes)], **attributes)
    G.nodes[0].update(attributes)
    P = to_plain_graph(G)
    for data in P.graph, P.nodes[0], P.edges[0, 1]:
        assert data == {"x": plain}
        assert type(data["x"]) is type(plain)


@given(small_instances(), st.booleans(), st.booleans())
def test_the_routes_are_edges_of_the_graph_that_add_up_to_the_cost(
    instance, closure, forest
):
    G, terminals, root, k = instance
    roots = [root, (root + 2) % len(G)][: 1 + forest]
    try:
        T = khop_steiner_forest(G, terminals, roots, k, closure=closure)
    except nx.NetworkXUnfeasible:
        assume(False)
    R = route_subgraph(T, G)
    assert type(R) is type(G)
    assert nx.get_node_attributes(R, "hops") == dict(T.nodes(data="hops"))
    for edge, data in R.edges.items():
        assert data == G.edges[edge] | {"links": data["links"]}
    paid = sum(data["weight"] * data["links"] for data in R.edges.values())
    assert paid == close_to(T.graph["cost"])
    routes = [data.get("path", (u, v)) for u, v, data in T.edges(data=True)]
    steps = Counter(frozenset(e) for route in routes for e in nx.utils.pairwise(route))
    for u, v, links in R.edges(data="links"):
        steps[frozenset((u, v))] -= links
    assert not any(steps.values())


@pytest.fixture
def streets():
    """A town as OSMnx has it, where the shorter of two parallel streets bends."""
    G = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for v, (x, y) in enumerate([(0, 0), (1, 0), (2, 1), (2, -1), (9, 9)]):
        G.add_node(v, x=8 + x / 1000, y=50 + y / 1000, street_count=3)
    ends = [(G.nodes[v]["x"], G.nodes[v]["y"]) for v in (0, 1)]
    bend = LineString([ends[0], (8.0005, 50.0001), ends[1]])
    G.add_edge(0, 1, osmid=1, length=300.0, oneway=True)
    G.add_edge(0, 1, osmid=[2, 3], length=80.0, oneway=True, geometry=bend)
    G.add_edges_from([(1, 2), (1, 3), (3, 4)], osmid=4, length=130.0, oneway=True)
    return G


@pytest.mark.parametrize(("closure", "k", "links"), [(True, 1, 2), (False, 2, 1)])
def test_osmnx_takes_the_routes_and_their_geometry(
    streets, tmp_path, closure, k, links
):
    T = khop_steiner_tree(streets, [2, 3], 0, k, weight="length", closure=closure)
    R = route_subgraph(T, streets, "length")
    bend = streets.edges[0, 1, 1]["geometry"]

    nodes, edges = osmnx.graph_to_gdfs(R)
    assert (list(nodes.index), edges.crs) == ([0, 1, 2, 3], "epsg:4326")
    assert edges["links"].to_dict() == {(0, 1, 1): links, (1, 2, 0): 1, (1, 3, 0): 1}
    assert edges.geometry[0, 1, 1] == bend
    osmnx.save_graphml(R, tmp_path / "routes.graphml")
    loaded = osmnx.load_graphml(tmp_path / "routes.graphml")
    assert loaded.edges[0, 1, 1]["geometry"] == bend
    assert "links" not in streets.edges[0, 1, 1]
    assert "hops" not in streets.nodes[0]


def test_routes_over_parallel_edges_notice_a_forgotten_weight(streets):
    T = khop_steiner_tree(streets, 2, 0, 1, weight="length")
    with pytest.warns(UserWarning, match="weight='length'"):
        route_subgraph(T, streets)


def test_routes_need_the_result_and_its_graph():
    G = nx.path_graph(4)
    T = khop_steiner_tree(G, 3, 0, 1)
    with pytest.raises(nx.NetworkXError, match=r"edge \(1, 2\), which is not in G"):
        route_subgraph(T, nx.Graph([(0, 1), (2, 3)]))
    with pytest.raises(nx.NetworkXError, match="as it was returned"):
        route_subgraph(to_plain_graph(T), G)
    with pytest.raises(nx.NetworkXError, match="tree function"):
        route_subgraph(G, T)


@pytest.mark.parametrize(("closure", "k"), [(True, 1), (False, 2)])
def test_a_result_that_release_0_1_stored_still_has_its_routes(closure, k):
    G = nx.path_graph(3)
    nx.set_edge_attributes(G, ["duct"], "path")
    T = khop_steiner_tree(G, 2, 0, k, closure=closure)
    del T.graph["closure"]
    assert list(route_subgraph(T, G).edges) == [(0, 1), (1, 2)]


def test_the_path_of_a_copied_edge_is_no_route():
    G = nx.path_graph(3)
    G.add_edge(0, 2, path=[0, 1, 2])
    T = khop_steiner_tree(G, 2, 0, 2, closure=False)
    assert T.edges[0, 2] == {"path": [0, 1, 2]}
    assert list(route_subgraph(T, G).edges) == [(0, 2)]


def test_a_weight_named_like_our_attribute_is_not_lost_in_silence():
    G = nx.Graph([(0, 1, {"path": 5, "links": 1}), (1, 2, {"path": 6, "links": 1})])
    with pytest.warns(UserWarning, match="'path' is its route"):
        T = khop_steiner_tree(G, 2, 0, 1, weight="path")
    assert T.edges[0, 2] == {"weight": 11, "path": [0, 1, 2]}
    assert (
        khop_steiner_tree(G, 2, 0, 2, weight="path", closure=False).size("path") == 11
    )
    with pytest.warns(UserWarning, match="'links'"):
        route_subgraph(T, G, "links")


COMMON = {"name", "terminals", "k", "closure", "cost", "method"}
EXACT = COMMON | {"lower_bound", "optimal"}
RELAXED = COMMON | {"strict_lower_bound", "certified", "delta", "net_size", "width"}
RELAXED |= {"inner_method", "pruned_by_lp"}
BUILDERS = [
    (lambda G: khop_spanning_tree(G, 1, 2), EXACT | {"root"}),
    (lambda G: khop_steiner_forest(G, G, 1, 2), EXACT | {"roots"}),
    (lambda G: khop_tradeoff(G, G, 1, [2])[2], EXACT | {"root"}),
    (lambda G: relaxed_khop_steiner_tree(G, G, 1, 2), RELAXED | {"root"}),
    (lambda G: route_subgraph(khop_spanning_tree(G, 1, 2), G), {"name"}),
]


@pytest.mark.parametrize("earlier", [nx.Graph, *(build for build, _ in BUILDERS)])
@pytest.mark.parametrize(("build", "fields"), BUILDERS)
def test_a_result_has_no_field_of_another_graph_or_run(earlier, build, fields):
    G = read_stp(Path(__file__).with_name("sample.stp"))
    G.graph.update(prizes={2: 5}, budget=9)
    assert set(build(earlier(G)).graph) == fields


def test_a_route_has_no_depth_of_another_run():
    G = khop_spanning_tree(nx.path_graph(3), 0, 2)
    R = route_subgraph(khop_steiner_tree(G, 0, 2, 1), G)
    assert dict(R.nodes(data="hops")) == {0: 1, 1: None, 2: 0}


def test_the_users_own_fields_stay():
    own = {"width": 3, "delta": 1, "budget": 9, "crs": "epsg:4326"}
    T = khop_spanning_tree(nx.Graph([(0, 1)], **own), 0, 1)
    assert own.items() <= T.graph.items()


def test_a_minimal_graph_keeps_the_problem_but_not_a_runs_claims():
    T = khop_spanning_tree(nx.path_graph(3), 0, 1)
    assert minimal_metric_graph(T).graph == {"root": 0, "terminals": [0, 1, 2], "k": 1}
