"""The calls that go through NetworkX's own functions."""

import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import numpy as np
import pytest

import nx_khop
import nx_khop.backend
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.reference import weighted

steiner_tree = nx.approximation.steiner_tree


@pytest.mark.parametrize("closure", [{}, {"closure": True}])
def test_a_hop_limit_reaches_the_solver(closure):
    G = weighted(nx.wheel_graph(7), 3)
    options = {"backend": "khop", "root": 1, "k": 2, **closure}
    for terminals, T in (
        ([3, 4], steiner_tree(G, [3, 4], **options)),
        (G, nx.minimum_spanning_tree(G, **options)),
    ):
        check_tree(T, G, terminals, [1], 2, bool(closure))
        check_optimal(T, least_cost(G, terminals, [1], 2, bool(closure)))


def test_without_k_the_subgraph_is_plain_and_never_dearer():
    saved = 0
    for seed in range(10):
        G = weighted(nx.grid_2d_graph(6, 6), seed)
        T, known = (
            steiner_tree(G, range(0, 36, 5), backend=b) for b in ("khop", "networkx")
        )
        assert T.adj == G.edge_subgraph(T.edges).adj
        assert T.size("weight") <= known.size("weight")
        saved += known.size("weight") - T.size("weight")
        assert nx.utils.graphs_equal(
            nx.minimum_spanning_tree(G, backend="khop"), nx.minimum_spanning_tree(G)
        )
    assert saved > 0


def test_nan_edges_can_be_ignored():
    G = nx.cycle_graph(4)
    G.edges[0, 1]["weight"] = float("nan")
    assert (
        nx.minimum_spanning_tree(G, ignore_nan=True, backend="khop", root=0, k=3).graph[
            "cost"
        ]
        == 3
    )


def test_an_edited_weight_is_seen_without_a_warning():
    G = nx.cycle_graph(4)
    with warnings.catch_warnings(action="error"):
        for weight, cost in (1, 1), (9, 3):
            G[0][1]["weight"] = weight
            assert (
                steiner_tree(G, [1], backend="khop", root=0, k=3).graph["cost"] == cost
            )
            assert (
                nx_khop.khop_steiner_tree(G, [1], 0, 3, backend="khop").graph["cost"]
                == cost
            )


def test_by_priority_only_calls_with_our_arguments_are_taken(caplog):
    G = nx.cycle_graph(5)
    with (
        nx.config.backend_priority(generators=["khop"]),
        caplog.at_level("INFO", "nx_khop"),
    ):
        steiner_tree(G, [0, 2])
        assert not caplog.text
        assert steiner_tree(G, [2], root=0, k=2).graph["optimal"]
        assert steiner_tree(G, [0, 2], closure=True).edges[0, 2]["path"] == [0, 1, 2]
        assert nx.minimum_spanning_tree(G, closure=True).graph["cost"] == 4
        assert nx.minimum_spanning_tree(G, root=1).graph["root"] == 1
        assert len(steiner_tree(G, [0, 2], time_limit=5)) == 3
        assert len(steiner_tree(G, [0, 2], "weight", "dreyfus_wagner")) == 3
        assert len(nx.minimum_spanning_tree(G)) == 5
    assert b"nx_khop" not in pickle.dumps(G)


def test_help_shows_the_backend():
    for function in steiner_tree, nx.minimum_spanning_tree:
        assert "khop" in function.__doc__
        assert "root" in function.__doc__


def test_importing_networkx_loads_nothing_heavy():
    code = "import sys, networkx; print({'nx_khop', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_tests_of_networkx_pass_on_the_backend(tmp_path):
    """Those of steiner_tree compare the graph's attributes, to which we add."""
    modules = ["networkx.algorithms.tree.tests.test_mst"]
    env = {
        **os.environ,
        "NETWORKX_TEST_BACKEND": "khop",
        "NETWORKX_FALLBACK_TO_NX": "True",
    }
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "--pyargs",
        *modules,
    ]
    run = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert "xfailed" not in run.stdout


each_function = pytest.mark.parametrize(
    "function",
    [
        partial(nx.minimum_spanning_tree, backend="khop"),
        partial(steiner_tree, terminal_nodes=[1, 3], backend="khop"),
        partial(steiner_tree, terminal_nodes=[], backend="khop"),
    ],
)


@each_function
@pytest.mark.parametrize(
    ("options", "error", "named"),
    [
        ({"max_hops": 1}, TypeError, "max_hops"),
        ({"max_hops": 1, "root": 0}, TypeError, "max_hops"),
        ({"root": "nobody"}, nx.NodeNotFound, "nobody"),
        ({"k": 2}, TypeError, "root"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"method": "fast"}, ValueError, "fast"),
    ],
)
def test_no_argument_is_ignored(function, options, error, named):
    with pytest.raises(error, match=named):
        function(nx.path_graph(4), **options)


def test_an_unknown_algorithm_is_refused_with_a_limit_too():
    with pytest.raises(ValueError, match="algorithm"):
        nx.minimum_spanning_tree(
            nx.path_graph(3), algorithm="fast", backend="khop", root=0, k=2
        )


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_a_lone_terminal_is_its_own_tree(kind):
    G = kind([(0, 1), (1, 1), (1, 2)])
    T = steiner_tree(G, [1, 1], backend="khop")
    assert (type(T), list(T), list(T.edges)) == (kind, [1], [])


@pytest.mark.parametrize("limit", [{}, {"k": None}])
def test_a_root_without_a_limit_gives_a_whole_result(limit):
    G = weighted(nx.wheel_graph(7), 3)
    options = {"backend": "khop", "root": 1, **limit}
    for terminals, T in (
        ([3, 4], steiner_tree(G, [3, 4], **options)),
        (G, nx.minimum_spanning_tree(G, **options)),
    ):
        check_tree(T, G, terminals, [1], None, False)
        check_optimal(T, least_cost(G, terminals, [1], None, False))


def test_a_call_never_finds_the_conversion_of_another_thread(monkeypatch):
    """A second thread's whole call runs just after NetworkX has cached the first's."""
    G = nx.path_graph(3)
    call = partial(nx.minimum_spanning_tree, G, backend="khop", root=0, k=2)
    costs = []

    def after_another_call(*args, **kwargs):
        monkeypatch.undo()
        with ThreadPoolExecutor(1) as pool:
            costs.append(pool.submit(call).result().graph["cost"])
        return nx_khop.backend.minimum_spanning_tree(*args, **kwargs)

    monkeypatch.setattr("nx_khop.backend.minimum_spanning_tree", after_another_call)
    with warnings.catch_warnings(action="error"):
        costs.append(call().graph["cost"])
    assert costs == [2, 2]
    assert b"nx_khop" not in pickle.dumps(G)


def test_the_backend_has_no_function_but_those_that_it_implements():
    functions = nx.utils.backends._registered_algorithms
    theirs = {name for name in functions if name not in nx_khop.__all__}
    assert {"diameter", "center"} <= theirs
    found = {name for name in theirs if hasattr(nx_khop.backend, name)}
    assert found == {"steiner_tree", "minimum_spanning_tree"}
    G = nx.path_graph(3)
    with pytest.raises(NotImplementedError, match="'diameter' is not implemented by"):
        nx.diameter(G, backend="khop")
    assert b"nx_khop" not in pickle.dumps(G)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [None, "kou", "mehlhorn"])
@pytest.mark.parametrize("narrow", [np.uint8, np.int8, np.float16])
def test_narrow_weights_do_not_wrap_round(method, narrow):
    G = nx.Graph()
    nx.add_path(G, [0, 1, 2, 3, 4], weight=narrow(100))
    nx.add_path(G, [0, 5, 6, 7, 8, 9, 4], weight=narrow(90))
    T = steiner_tree(G, [0, 4], method=method, backend="khop")
    assert (sorted(T), T.graph["cost"]) == ([0, 1, 2, 3, 4], 400)


def test_a_subgraph_has_the_attributes_of_its_graph_and_then_its_own_claims():
    G = nx.path_graph(4)
    G.graph.update(name="line", cost=9)
    fields = steiner_tree(G, [0, 2], backend="khop").copy().graph
    assert fields == {"name": "line", "cost": 2, "lower_bound": 2, "optimal": True}
    assert G.graph == {"name": "line", "cost": 9}


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_without_our_keywords_each_argument_has_networkxs_meaning(kind):
    G = kind([(0, 1, {"km": 5}), (1, 2, {"km": 5}), (0, 2, {"km": 50}), (2, 3, {})])
    assert steiner_tree(G, [0, 3], "km", backend="khop").graph["cost"] == 11
    assert steiner_tree(G, {0: 1, 2: 0}, "kms", backend="khop").graph["cost"] == 1
    with pytest.raises(nx.NetworkXError, match="'km' is missing"):
        steiner_tree(G, [0, 3], "km", backend="khop", time_limit=5)


def test_a_directed_graph_needs_a_root():
    G = nx.cycle_graph(3, nx.DiGraph)
    with pytest.raises(nx.NetworkXError, match="needs a root"):
        nx.minimum_spanning_tree(G, backend="khop", closure=True)


def test_each_of_our_tree_functions_is_in_the_backend():
    names = [name for name in nx_khop.__all__ if name.endswith(("_tree", "_forest"))]
    names.remove("draw_khop_tree")
    assert all(hasattr(nx_khop.backend, name) for name in names)
    F = nx_khop.khop_budget_forest(nx.path_graph(4), 3, [0], 2, 1, backend="khop")
    assert F.graph["prize"] == 6
