"""Results on their way to GraphML, GEXF and GML."""

import copy
import io
import json
import random
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from shapely import LineString

from nx_khop import khop_spanning_tree, khop_steiner_tree, to_plain_graph
from nx_khop.tests.support.problems import CLASSES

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
    P = to_plain_graph(khop_spanning_tree(G, "0", 2, weight=None))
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


@pytest.mark.parametrize(
    ("values", "plain"),
    [
        ([7, [8, 9]], ["7", "[8, 9]"]),
        ([2, 2.5], [2.0, 2.5]),
        ([True, 2], [1, 2]),
        ([False, "yes"], ["false", "yes"]),
        ([2**60 + 1, 0.5], [str(2**60 + 1), "0.5"]),
    ],
)
def test_an_attribute_has_one_type_throughout(values, plain):
    G = nx.Graph((v, v + 1, {"osmid": x}) for v, x in enumerate(values))
    found = [x for *_, x in to_plain_graph(G).edges(data="osmid")]
    assert [(type(x), x) for x in found] == [(type(x), x) for x in plain]


def test_only_what_a_writer_would_refuse_is_renamed():
    G = nx.Graph([((0, 1), 1), (1, "1"), (1, frozenset())])
    G.nodes[1].update({"addr:street": 1, "addr_street": 2, "höhe": 3, 4: 4})
    P = to_plain_graph(G)
    assert list(P) == [(0, 1), 1, "1_", "frozenset()"]
    assert P.nodes[1] == {"addr_street_": 1, "addr_street": 2, "hohe": 3, "x4": 4}


AWKWARD_NAMES = ["addr:street", "a b", "", "_x", "名", "前", 3, (1, 2), "name", "viz"]
AWKWARD_NAMES += ["weight", "parents", "spells", "node_default", "x\n", "osmid"]
AWKWARD_LABELS = [1, "1", 2.5, (1, 2), ("é", '"'), frozenset([1]), b"x", "\x00", "<&>"]
AWKWARD_LABELS += [np.int64(7), (np.int8(3), 4), Decimal("0.1"), range(2)]
AWKWARD_VALUES = [*AWKWARD_LABELS, True, [8, 9], [(1, 2, 3)], {"a": 1}, np.inf, 2**70]


@each_format
@pytest.mark.parametrize("kind", CLASSES)
def test_each_writer_takes_an_awkward_graph_and_loses_nothing(name, kind):
    rng = random.Random(0)

    def attributes():
        return {x: rng.choice(AWKWARD_VALUES) for x in rng.sample(AWKWARD_NAMES, 4)}

    for _ in range(25):
        G = kind()
        G.graph.update(attributes())
        G.add_nodes_from((v, attributes()) for v in AWKWARD_LABELS)
        for _ in range(12):
            ends = rng.sample(AWKWARD_LABELS[: rng.choice([2, 13])], 2)
            key = [rng.choice(AWKWARD_LABELS)] * G.is_multigraph()
            G.add_edges_from([(*ends, *key, attributes())])
        P = to_plain_graph(G)
        H = saved(P, name)
        assert (len(H), H.size()) == (len(G), G.size())
        for old, new, read in zip(*(X.nodes.values() for X in (G, P, H))):
            assert len(old) == len(new)
            assert new.keys() <= read.keys()
