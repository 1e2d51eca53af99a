"""The dynamic programs, against brute force and each other."""

import math
import re
import subprocess
import sys
from unittest import mock

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from nx_khop import TooLargeError, khop_spanning_tree, khop_steiner_tree, khop_tradeoff
from nx_khop.arrays import paths
from nx_khop.dynamic import running, shape, tree, treewidth
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model import radii
from nx_khop.solver.methods import DYNAMIC_PROGRAMS
from nx_khop.tests.support.checker import check_optimal, check_tree
from nx_khop.tests.support.enumeration import least_cost
from nx_khop.tests.support.reference import PALETTES, small_instances, weighted

UNDIRECTED = [nx.Graph, nx.MultiGraph]
pruned_or_not = pytest.mark.parametrize("pruned", [True, False])


def pruning(pruned):
    """Make the programs always prune, or never."""
    return mock.patch.object(running, "ALONE", 0 if pruned else math.inf)


def matches_least_cost(method, instance, closure=True):
    G, terminals, root, k = instance
    optimum = least_cost(G, terminals, [root], k, closure)
    assume(optimum < math.inf)
    T = khop_steiner_tree(*instance, method, closure=closure)
    check_tree(T, G, terminals, [root], k, closure)
    check_optimal(T, optimum)
    return T.graph["method"] == method


@given(small_instances(UNDIRECTED, "path"), st.booleans())
def test_path_matches_least_cost(instance, closure):
    assert matches_least_cost("path", instance, closure)


@pruned_or_not
@given(small_instances(UNDIRECTED, "tree"))
def test_tree_matches_least_cost(pruned, instance):
    with pruning(pruned):
        assert matches_least_cost("tree", instance)


@pruned_or_not
@given(small_instances(), st.booleans())
def test_treewidth_matches_least_cost(pruned, instance, closure):
    with pruning(pruned):
        assert matches_least_cost(
            "treewidth", instance, closure and not instance[0].is_directed()
        )


@given(small_instances(), st.booleans())
def test_dreyfus_wagner_matches_least_cost(instance, closure):
    assert matches_least_cost("dreyfus_wagner", instance, closure)


@pruned_or_not
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("shape", ["path", "tree", "treewidth"])
def test_the_methods_agree_on_larger_instances(shape, seed, pruned):
    graphs = {
        "path": nx.path_graph(22),
        "tree": nx.random_labeled_tree(22, seed=seed),
        "treewidth": nx.ladder_graph(8),
    }
    G = weighted(graphs[shape], seed, PALETTES[seed % len(PALETTES)])
    instance = G, list(G)[1::2], seed, 2 + seed % 2
    optimum = khop_steiner_tree(*instance, "branch_and_bound").graph["cost"]
    methods = list(DYNAMIC_PROGRAMS)
    with pruning(pruned):
        for method in methods[methods.index(shape) :]:
            check_optimal(khop_steiner_tree(*instance, method), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_recomputing_the_trees_tables_gives_the_same_optimum(monkeypatch, seed):
    monkeypatch.setattr(tree, "KEPT_CELLS", 1)
    G = weighted(nx.random_labeled_tree(40, seed=seed), seed, PALETTES[seed % 5])
    for k in 2, 3, 4:
        optimum = khop_spanning_tree(G, 5, k, "branch_and_bound").graph["cost"]
        with pruning(False):
            check_optimal(khop_spanning_tree(G, 5, k, "tree"), optimum)


@pytest.mark.parametrize("method", ["tree", "treewidth"])
def test_the_lp_prunes_only_tables_that_would_not_fit(method):
    G = weighted(nx.random_labeled_tree(40, seed=1), 1)
    alone = khop_spanning_tree(G, 0, 4, method)
    pruned = khop_spanning_tree(G, 0, 4, method, memory_limit=300_000)
    assert (alone.graph["pruned_by_lp"], pruned.graph["pruned_by_lp"]) == (False, True)
    check_optimal(pruned, alone.graph["cost"])
    assert "pruned_by_lp" not in khop_spanning_tree(alone, 0, 2, "heuristic").graph


@pytest.mark.parametrize(
    ("method", "G"),
    [
        ("tree", nx.random_labeled_tree(2000, seed=0)),
        ("treewidth", nx.ladder_graph(500)),
    ],
)
def test_a_large_program_searches_the_whole_graph_only_a_few_times(
    monkeypatch, method, G
):
    searches = []
    spread = paths._spread
    monkeypatch.setattr(paths, "_spread", lambda *a: searches.append(spread(*a)))
    T = khop_spanning_tree(weighted(G, 0, [0, 0.1, 0.7, 1.3]), 0, 2, method)
    assert (T.graph["optimal"], T.graph["pruned_by_lp"]) == (True, False)
    assert len(searches) < 20


def test_a_refusal_says_what_the_whole_program_needs():
    G = weighted(nx.random_labeled_tree(3000, seed=0), 0)
    with pytest.raises(TooLargeError, match="the time limit leaves") as error:
        khop_spanning_tree(G, 0, 4, "tree", time_limit=30, memory_limit=None)
    needed, left = map(float, re.findall(r"([\d.e+]+) s\b", str(error.value)))
    assert needed > 30 > left


@pytest.mark.parametrize(
    ("method", "G"),
    [
        ("path", nx.path_graph(14)),
        ("tree", nx.balanced_tree(2, 3)),
        ("treewidth", nx.cycle_graph(14)),
    ],
)
@pytest.mark.parametrize("palette", PALETTES[:3])
def test_a_complete_graph_of_such_distances_is_recognised(method, G, palette):
    G, K = weighted(G, 0, palette), nx.Graph()
    for u, row in nx.all_pairs_dijkstra_path_length(G):
        K.add_weighted_edges_from((u, v, d) for v, d in row.items() if u < v)
    optimum = khop_spanning_tree(G, 4, 3, "branch_and_bound").graph["cost"]
    check_optimal(khop_spanning_tree(K, 4, 3, method), optimum)


@pytest.mark.parametrize(
    ("closure", "k"), [(True, 2), (False, 5), (False, None), (True, None)]
)
def test_the_users_decomposition_gives_the_optimum(closure, k):
    G = weighted(nx.grid_2d_graph(3, 4), 0)
    pair = nx.approximation.treewidth_min_fill_in(G)
    instance = G, [3, 5, 8, 11], 0, k
    optimum = khop_steiner_tree(*instance, "branch_and_bound", closure=closure).graph[
        "cost"
    ]
    for decomposition in pair, pair[1]:
        check_optimal(
            khop_steiner_tree(
                *instance, "treewidth", closure=closure, decomposition=decomposition
            ),
            optimum,
        )


@pytest.mark.parametrize("closure", [True, False])
def test_the_program_runs_on_the_users_own_bags(monkeypatch, closure):
    widths = []
    run = treewidth.run

    def spy(steps, *rest):
        widths.append(max(len(step.bag) for step in steps) - 1)
        return run(steps, *rest)

    monkeypatch.setattr(treewidth, "run", spy)
    G = nx.cycle_graph(5)
    one_bag = nx.empty_graph([frozenset(G)])
    options = {"method": "treewidth", "closure": closure}
    khop_spanning_tree(G, 0, 2, **options)
    khop_spanning_tree(G, 0, 2, decomposition=one_bag, **options)
    khop_tradeoff(G, G, 0, [2], decomposition=one_bag, **options)
    assert widths == [2, 4, 4]


def test_a_decomposition_that_misses_an_edge_is_refused():
    bags = nx.approximation.treewidth_min_degree(nx.path_graph(5))
    with pytest.raises(ValueError, match="both ends of edge"):
        khop_spanning_tree(nx.cycle_graph(5), 0, 2, decomposition=bags)


@pytest.mark.parametrize(
    ("G", "terminals", "k", "method"),
    [
        (nx.cycle_graph(9), [2, 4], 1, "star"),
        (nx.cycle_graph(9), [4], 3, "shortest_path"),
        (nx.cycle_graph(9), range(9), 8, "minimum_spanning_tree"),
        (nx.path_graph(200), range(200), 4, "path"),
        (nx.random_labeled_tree(5000, seed=0), range(5000), 2, "tree"),
        (nx.ladder_graph(500), range(1000), 2, "treewidth"),
        (
            nx.grid_2d_graph(100, 100),
            [(12 * i, 99 - i * i) for i in range(1, 9)],
            4,
            "dreyfus_wagner",
        ),
    ],
)
def test_auto_takes_the_least_work(G, terminals, k, method):
    T = khop_steiner_tree(G, terminals, next(iter(G)), k)
    assert (T.graph["method"], T.graph["optimal"]) == (method, True)


@pytest.mark.skipif(
    sys.platform != "linux", reason="needs a limit on the address space"
)
def test_tables_that_do_not_fit_are_refused_before_memory_is_taken():
    code = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
import networkx as nx, nx_khop
for method, G, k in [
    ("path", nx.path_graph(30000), 5),
    ("tree", nx.random_labeled_tree(3000, seed=0), 6),
    ("treewidth", nx.ladder_graph(1500), 5),
    ("treewidth", nx.convert_node_labels_to_integers(nx.grid_2d_graph(60, 60)), 3),
    ("dreyfus_wagner", nx.cycle_graph(40), 3),
]:
    try:
        nx_khop.khop_spanning_tree(G, 0, k, method)
    except nx_khop.TooLargeError:
        print("refused")
"""
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True)
        == "refused\n" * 5
    )


def test_the_memory_limit_can_be_raised():
    with pytest.raises(TooLargeError, match="memory_limit"):
        khop_spanning_tree(nx.path_graph(100), 0, 3, "path", memory_limit=5 * 10**4)
    assert khop_spanning_tree(
        nx.path_graph(100), 0, 3, "path", memory_limit=10**7
    ).graph["optimal"]


def refusal_of(G, k, **options):
    with pytest.raises(TooLargeError) as caught:
        khop_spanning_tree(G, 0, k, "treewidth", **options)
    return str(caught.value)


@pytest.mark.parametrize("closure", [True, False])
def test_a_wide_graph_is_refused(closure):
    G = weighted(nx.grid_2d_graph(40, 40), 0, [2, 3])
    assert "no decomposition" in refusal_of(G, 200, closure=closure)


def test_short_cuts_that_do_not_matter_make_no_graph_wide():
    G = nx.complete_graph(30)
    nx.set_edge_attributes(G, 9, "weight")
    G.add_weighted_edges_from((v, 30, 1) for v in range(30))
    nx.add_cycle(G, range(30, 95), weight=1)
    assert khop_spanning_tree(G, 0, 2, "treewidth").graph["optimal"]


def test_hopeless_tables_are_refused_after_one_bag_and_one_level_of_radii(monkeypatch):
    monkeypatch.setattr(shape, "nice_steps", lambda *_: pytest.fail("all bags"))
    monkeypatch.setattr(radii, "disjoint_balls", lambda *_, **__: pytest.fail("all"))
    G = weighted(nx.grid_2d_graph(8, 220), 0)
    assert "above the memory limit" in refusal_of(G, 4)


def test_hopeless_tables_get_no_round_beyond_the_patience(monkeypatch):
    monkeypatch.setattr(running, "HOPEFUL_SECONDS", 0)
    monkeypatch.setattr(Subproblem, "price", lambda *_: pytest.fail("a round"))
    G = weighted(nx.grid_2d_graph(12, 12), 0)
    assert "above the memory limit" in refusal_of(G, 6)
