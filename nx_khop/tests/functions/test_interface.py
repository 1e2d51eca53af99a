"""Arguments, results and errors of the tree functions."""

import copy
import io
import math
import os
import pickle
import random
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import LineString

from nx_khop import (
    TooLargeError,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
    khop_tradeoff,
    read_stp,
    relaxed_khop_steiner_tree,
    write_stp,
)
from nx_khop.solver.methods import METHODS
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.problems import CLASSES
from nx_khop.tests.support.reference import points, weighted


@pytest.fixture
def G():
    """A graph that each test must leave as it was, also when its call fails."""
    G = weighted(nx.petersen_graph(), 1)
    G.nodes[3]["colour"] = "red"
    before = copy.deepcopy(G)
    yield G
    assert nx.utils.graphs_equal(G, before)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 4])
def test_no_terminal_but_the_root_gives_one_node(method, size):
    T = khop_steiner_tree(nx.path_graph(size), [0, 0], 0, 3, method)
    assert (list(T), T.graph["cost"], T.graph["optimal"]) == ([0], 0, True)


def test_loose_parts_loops_zeros_and_ties_are_solved():
    G = nx.cycle_graph(5)
    G.add_weighted_edges_from([(1, 1, 5), (1, 2, 0), (8, 9, 1)])
    check_optimal(
        khop_steiner_tree(G, [2, 3, 4], 0, 2), least_cost(G, [2, 3, 4], [0], 2, True)
    )


def test_the_result_is_a_new_graph_of_plain_values(G):
    T = khop_steiner_tree(G, iter([3, 7, 3]), 0, np.int64(2))
    assert T.nodes[3]["colour"] == "red"
    assert (T.graph["name"], T.graph["root"], T.graph["terminals"]) == (
        G.name,
        0,
        [3, 7],
    )
    assert {type(T.graph[key]) for key in ("k", "cost", "lower_bound")} == {int}
    assert T.graph["optimal"] is True
    T.nodes[3]["colour"] = "blue"
    T.add_node("not frozen")


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("closure", [True, False])
def test_each_graph_class_gives_its_kind_of_tree(kind, closure):
    G = nx.path_graph([0, "a", (1, 2), frozenset([3])], kind)
    nx.set_edge_attributes(G, 2, "weight")
    T = khop_spanning_tree(nx.subgraph_view(G), 0, 3, closure=closure)
    check_tree(T, G, G, [0], 3, closure)
    assert T.is_multigraph() == (G.is_multigraph() and not closure)


@pytest.mark.parametrize(
    "weight", ["w", lambda u, v, edges: min(d["w"] for d in edges.values())]
)
def test_a_multigraph_keeps_the_cheapest_edges_key(weight):
    G = nx.MultiGraph([(0, 1, "dear", {"w": 5}), (0, 1, "cheap", {"w": 2})])
    T = khop_spanning_tree(G, 0, 1, weight=weight, closure=False)
    assert list(T.edges(keys=True, data=True)) == [(0, 1, "cheap", {"w": 2})]


def test_none_and_infinity_hide_an_edge():
    G = nx.cycle_graph(4)
    hiding = khop_steiner_tree(
        G, [3], 0, 3, weight=lambda u, v, _: None if u + v == 3 and u * v == 0 else 1
    )
    G.edges[0, 3]["weight"] = math.inf
    for T in hiding, khop_steiner_tree(G, [3], 0, 3):
        assert T.edges[0, 3] == {"weight": 3, "path": [0, 1, 2, 3]}


def test_a_weight_function_may_depend_on_the_direction():
    T = khop_spanning_tree(
        nx.cycle_graph(5), 0, None, weight=lambda u, v, _: 1 if u > v else 10
    )
    check_optimal(T, 13)


@pytest.mark.parametrize("kind", [Fraction, Decimal, np.float32, np.uint8])
def test_any_real_type_is_a_weight(kind):
    G = nx.Graph([(0, 1, {"weight": kind(200)}), (1, 2, {"weight": kind(100)})])
    assert khop_spanning_tree(G, 0, 2, closure=False).graph["cost"] == 300


def test_integers_beyond_floats_stay_exact():
    G = nx.Graph([(0, 1, {"weight": 10**20 + 1}), (1, 2, {"weight": 10**20 + 3})])
    T = khop_spanning_tree(G, 0, 1)
    assert T.graph["lower_bound"] <= T.graph["cost"] == 3 * 10**20 + 5


def test_a_missing_node_is_named_with_a_hint(G):
    with pytest.raises(
        nx.NodeNotFound, match=r"terminal '3' .* did you mean the int 3"
    ):
        khop_steiner_tree(G, ["3"], 0, 2)
    with pytest.raises(nx.NodeNotFound, match="root 99"):
        khop_steiner_tree(G, [3], 99, 2)
    with pytest.raises(ValueError, match="roots"):
        khop_steiner_forest(G, [3], [], 2)


def test_an_infeasible_call_names_the_terminal_and_the_least_k(G):
    with pytest.raises(
        nx.NetworkXUnfeasible, match=r"terminal 7 .* least k that works is 2"
    ):
        khop_steiner_tree(G, [1, 7], 0, 1, closure=False)
    with pytest.raises(nx.NetworkXUnfeasible, match="least k that works is 1"):
        khop_steiner_tree(G, [7], 0, 0)
    with pytest.raises(nx.NetworkXUnfeasible, match="terminal 0 cannot be reached"):
        khop_steiner_tree(nx.path_graph(2, nx.DiGraph), [0], 1, 5)


@pytest.mark.parametrize(
    "value", [-1, math.nan, -math.inf, "3", None, 1j, [1], 10**400]
)
def test_a_bad_weight_is_named_with_its_edge(value):
    G = nx.Graph([("a", "b", {"weight": 1}), ("b", "c", {"weight": value})])
    with pytest.raises(ValueError, match=r"edge \('b', 'c'\)") as error:
        khop_spanning_tree(G, "a", 2)
    assert repr(value) in str(error.value)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("k", 2.0, TypeError),
        ("k", True, TypeError),
        ("k", -1, ValueError),
        ("method", "fast", ValueError),
        ("gap", 1.5, ValueError),
        ("gap", math.nan, ValueError),
        ("gap", "0", TypeError),
        ("time_limit", -1, ValueError),
        ("memory_limit", 0, ValueError),
        ("closure", "no", TypeError),
        ("seed", "x", ValueError),
        ("weight", [], TypeError),
        ("terminals", None, TypeError),
        ("decomposition", 3, TypeError),
        ("decomposition", nx.empty_graph([frozenset([0, 1])]), ValueError),
    ],
)
def test_a_bad_argument_is_named(G, name, value, error):
    with pytest.raises(error, match=name):
        khop_steiner_tree(G, **{"terminals": [3, 7], "root": 0, "k": 2, name: value})


@pytest.mark.parametrize("method", ["path", "tree"])
def test_a_method_that_does_not_fit_says_what_to_use(G, method):
    with pytest.raises(
        nx.NetworkXError, match=f"not those of a {method}; use method='auto'"
    ):
        khop_spanning_tree(G, 0, 2, method)


def test_a_program_beyond_its_limits_gives_the_estimate(G):
    with pytest.raises(TooLargeError, match=r"needs about .* GiB"):
        khop_spanning_tree(G, 0, 3, "dreyfus_wagner", memory_limit=1000)
    with pytest.raises(TooLargeError, match="time limit"):
        khop_spanning_tree(G, 0, 3, "dreyfus_wagner", time_limit=0)


@pytest.mark.parametrize(
    "seed",
    [None, -5, random.Random(1), np.random.RandomState(1), np.random.default_rng(1)],
)
def test_any_networkx_seed_is_taken(G, seed):
    assert khop_spanning_tree(G, 0, 3, "branch_and_bound", seed=seed).graph["optimal"]


def test_progress_and_the_log_tell_cost_bound_and_gap(capsys, caplog):
    with caplog.at_level("INFO", "nx_khop"):
        khop_spanning_tree(points(30, 0), 0, 3, progress=True)
    for text in capsys.readouterr().err, caplog.text:
        assert all(word in text for word in ("cost", "bound", "gap"))
    assert "chose 'branch_and_bound'" in caplog.text


def test_the_tree_does_not_depend_on_the_hash_seed():
    code = """
import networkx as nx, nx_khop
G = nx.relabel_nodes(nx.grid_2d_graph(5, 5), str)
print(nx_khop.khop_steiner_tree(G, set(G), "(0, 0)", 3).edges)
"""
    runs = ({**os.environ, "PYTHONHASHSEED": seed} for seed in "12")
    assert (
        len(
            {
                subprocess.check_output([sys.executable, "-c", code], env=env)
                for env in runs
            }
        )
        == 1
    )


@pytest.mark.parametrize("closure", [True, False])
def test_a_street_graph_works_as_it_is(closure):
    G, ids = nx.MultiDiGraph(crs="epsg:4326"), [2**40 + i for i in range(5)]
    for u, v, length in (
        (0, 1, 9.5),
        (0, 1, 4.25),
        (1, 0, 4.25),
        (1, 2, 3.0),
        (2, 3, 2.0),
        (3, 1, 1.0),
        (0, 3, 20.0),
        (3, 4, 1.5),
    ):
        G.add_edge(ids[u], ids[v], length=length, geometry=LineString([(u, 0), (v, 1)]))
    T = khop_steiner_tree(G, ids[2:], ids[0], 4, weight="length", closure=closure)
    assert T.graph["cost"] == T.size("length") == 10.75
    assert nx.is_arborescence(T)
    assert set(T) >= {ids[0], *ids[2:]}


@pytest.mark.parametrize("closure", [True, False])
def test_a_graph_from_pandas_gives_plain_numbers(closure):
    table = pd.DataFrame(
        {"source": [0, 1, 0], "target": [1, 2, 2], "weight": [2, 3, 9]}
    )
    G = nx.from_pandas_edgelist(table, edge_attr="weight")
    nx.set_edge_attributes(
        G,
        {e: np.int64(w) for *e, w in G.edges(data="weight") for e in [tuple(e)]},
        "weight",
    )
    T = khop_steiner_tree(G, table["target"].to_numpy(), 0, 2, closure=closure)
    assert T.graph["cost"] == 5
    assert {
        type(x)
        for x in (T.graph["cost"], *nx.get_edge_attributes(T, "weight").values())
    } == {int}


def written_terminals(G, terminals, root):
    file = io.StringIO()
    write_stp(G, file, terminals, root)
    numbers = read_stp(io.StringIO(file.getvalue())).graph["terminals"]
    return nx.Graph(terminals=[list(G)[i - 1] for i in numbers])


# Each public function that takes a set of terminals, as f(G, terminals, root).
TAKING_TERMINALS = [
    lambda *call: khop_steiner_tree(*call, 2),
    lambda G, terminals, root: khop_steiner_forest(G, terminals, [root], 2),
    lambda *call: khop_tradeoff(*call, [2])[2],
    lambda *call: relaxed_khop_steiner_tree(*call, 2),
    lambda G, terminals, root: nx.approximation.steiner_tree(
        G, terminals, backend="khop", root=root, k=2, closure=True
    ),
    written_terminals,
]
NAMES = ["0", "1", "3", "13", 7, 8, (7, 8), (5, 5), frozenset([5]), b"\x07"]


@pytest.mark.parametrize("call", TAKING_TERMINALS)
@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("13", ["13"]),
        (b"\x07", [b"\x07"]),
        (7, [7]),
        ((5, 5), [(5, 5)]),
        (frozenset([5]), [frozenset([5])]),
        ("31", ["3", "1"]),
        ((7, 8), [7, 8]),
        ((), []),
    ],
)
def test_one_node_stands_for_itself(call, given, meant):
    assert call(nx.path_graph(NAMES), given, "0").graph["terminals"] == meant


def test_one_root_stands_for_itself():
    F = khop_steiner_forest(nx.path_graph(NAMES), 7, "13", 2)
    assert (F.graph["roots"], F.graph["cost"]) == (["13"], 1)


@pytest.mark.parametrize("given", ["14", 99, (6, 6)])
def test_a_mistyped_node_is_named_whole(given):
    with pytest.raises(nx.NodeNotFound) as error:
        khop_steiner_tree(nx.path_graph(NAMES), given, "0", 2)
    assert str(error.value) == f"terminal {given!r} is not in G"


@pytest.mark.parametrize("call", TAKING_TERMINALS[:-1])
def test_each_stranded_terminal_is_listed_in_the_callers_order(call):
    G = nx.path_graph(3)
    G.add_nodes_from(range(10, 20))
    with pytest.raises(nx.NetworkXUnfeasible) as error:
        call(G, [19, 2, 12, 19, 0, *range(13, 19)], 0)
    assert pickle.loads(pickle.dumps(error.value)).terminals == [19, 12, *range(13, 19)]
    assert "terminals 19, 12, 13, 14, 15 and 3 more cannot" in str(error.value)


@pytest.mark.parametrize(
    ("terminals", "stranded", "message"),
    [
        ([4, 1, 3, 2], [4, 3], "4 and 3 cannot .* least k that works is 4"),
        ([3, 9, 1], [3, 9], "3 and 9 cannot .* terminal 9 not at all, so no k works"),
    ],
)
def test_terminals_beyond_the_limit_are_stranded_too(terminals, stranded, message):
    G = nx.path_graph(5)
    G.add_node(9)
    with pytest.raises(nx.NetworkXUnfeasible, match=message) as error:
        khop_steiner_tree(G, terminals, 0, 2, closure=False)
    assert error.value.terminals == stranded


@pytest.mark.parametrize(
    ("second", "options"),
    [
        ({}, {}),
        ({"length": "far"}, {}),
        ({"length": 2, "weight": 1}, {}),
        ({"length": 2}, {"weight": None}),
    ],
)
def test_unit_weights_that_may_be_meant_pass_in_silence(second, options):
    G = nx.Graph([(0, 1, {"length": 5}), (1, 2, second)])
    with warnings.catch_warnings(action="error"):
        assert khop_steiner_tree(G, 2, 0, 2, **options).graph["cost"] == 2


def test_a_weight_that_is_a_string_is_called_one():
    with pytest.raises(ValueError, match=r"'2\.5', which is a string"):
        khop_spanning_tree(nx.Graph([(0, 1, {"weight": "2.5"})]), 0, 1)
