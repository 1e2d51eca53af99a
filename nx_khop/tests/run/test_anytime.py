"""Large graphs: what comes first, and how much work goes unseen by the clock."""

import math
import random
import warnings

import networkx as nx
import numpy as np
import pytest

from nx_khop import OptimalityWarning, khop_spanning_tree, khop_steiner_tree
from nx_khop.arrays import frontier, threads
from nx_khop.heuristics.greedy_hubs import greedy_hubs
from nx_khop.heuristics.starts import first_tree
from nx_khop.model.links import Links
from nx_khop.model.state import SearchState, Solution
from nx_khop.model.tree import fits
from nx_khop.run.clock import Clock
from nx_khop.run.resources import MOST_GROWTH, Resources
from nx_khop.tests.support.checker import check_tree
from nx_khop.tests.support.reference import state_of, weighted

# A typical machine settles so many nodes in a second.
SETTLED_PER_SECOND = 1e7


class WorkClock:
    """Time is the nodes that all searches have settled, and a moment for each look."""

    def __init__(self, monkeypatch):
        self.tallies = []
        self.looks = []
        make = frontier.Frontier
        remaining = Resources.remaining.fget

        def counted(*arrays):
            self.tallies.append(arrays[-1])
            return make(*arrays)

        def look(resources):
            left = remaining(resources)
            if left < math.inf:
                self.looks.append(self.now())
            return left

        monkeypatch.setattr(frontier, "Frontier", counted)
        monkeypatch.setattr(Clock, "now", lambda _: self.now())
        monkeypatch.setattr(Resources, "remaining", property(look))
        monkeypatch.setattr(threads, "MOST_THREADS", 1)
        monkeypatch.setattr("nx_khop.heuristics.local_search.THREAD_WORK", 1e9)

    def now(self):
        settled = sum(tally[frontier.SETTLED] for tally in self.tallies)
        return settled / SETTLED_PER_SECOND + 2e-3 * len(self.looks)


LARGE = {
    "path": (lambda: nx.path_graph(30_000), 1, 3, True),
    "deep path": (lambda: nx.path_graph(30_000), 1, 50, True),
    "grid": (lambda: nx.grid_2d_graph(170, 170), 100, 4, True),
    "two hops": (lambda: nx.grid_2d_graph(170, 170), 1, 2, True),
    "scale-free": (lambda: nx.barabasi_albert_graph(30_000, 2, seed=0), 1, 3, True),
    "deep ladder": (lambda: nx.ladder_graph(15_000), 1, 15_010, False),
    "deep grid": (lambda: nx.grid_2d_graph(170, 170), 10, 350, False),
    "plain": (lambda: nx.grid_2d_graph(170, 170), 37, None, False),
}


LONG = "path", "deep ladder", "deep grid"


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in LONG)) for name in LARGE],
)
def test_no_long_stretch_of_work_goes_without_a_look_at_the_clock(monkeypatch, name):
    make, every, k, closure = LARGE[name]
    G = weighted(make(), 0)
    clock = WorkClock(monkeypatch)
    with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
        khop_steiner_tree(
            G, list(G)[::every], 0, k, "branch_and_bound", closure=closure, time_limit=3
        )
    assert np.diff([0, *clock.looks, clock.now()]).max() < 0.7
    assert 2 < clock.now() < 3.7


def test_slices_stay_short_however_quick_the_first_items_are():
    spans = list(Resources().slices(10**5, 5))
    assert [begin for begin, _ in spans] == [0, *(end for _, end in spans[:-1])]
    assert spans[-1][1] == 10**5
    assert max(end - begin for begin, end in spans) <= 5 * MOST_GROWTH


@pytest.mark.parametrize(("seconds", "left"), [(0.1, 90), (1, 70)])
def test_the_search_leaves_time_to_build_the_result(monkeypatch, seconds, left):
    monkeypatch.setattr(Clock, "now", lambda _: 0)
    monkeypatch.setattr("nx_khop.pipeline.running.RESULT_SECONDS", seconds)
    found = []

    def solve(state, *_):
        found.append(state.resources.remaining)
        first_tree(state)
        return Solution(state.tree, state.cost, "heuristic")

    monkeypatch.setattr("nx_khop.solver.methods.solve", solve)
    khop_spanning_tree(nx.path_graph(101), 0, 2, "heuristic", time_limit=100)
    assert found == [pytest.approx(left)]


@pytest.mark.parametrize("method", ["auto", "branch_and_bound", "heuristic"])
@pytest.mark.parametrize("closure", [True, False])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("every", [1, 7])
def test_without_any_time_the_bound_is_what_one_search_gives(
    method, closure, directed, every
):
    G = nx.grid_2d_graph(9, 9)
    G = weighted(G.to_directed() if directed else G, every)
    terminals = range(0, 81, every)
    k = 3 if closure else 17
    with warnings.catch_warnings(action="ignore", category=OptimalityWarning):
        T = khop_steiner_tree(G, terminals, 0, k, method, closure=closure, time_limit=0)
    check_tree(T, G, terminals, [0], k, closure)
    distance = nx.single_source_dijkstra_path_length(G, 0)
    assert T.graph["lower_bound"] >= max(distance[t] for t in terminals)
    if every == 1 and not directed:
        assert T.graph["lower_bound"] >= nx.minimum_spanning_tree(G).size("weight")


@pytest.mark.parametrize("method", ["branch_and_bound", "heuristic"])
def test_a_good_tree_and_a_bound_come_before_the_list_of_links(monkeypatch, method):
    G = weighted(nx.grid_2d_graph(30, 30), 0)
    terminals = range(0, 900, 23)
    records = []
    start = SearchState.__init__

    def started(state, *arguments, **options):
        start(state, *arguments, **options)
        records.append(state)

    at_first_list = []
    unpatched = Links.listed

    def listed(links, *arguments):
        if links.closure:
            at_first_list.append((records[0].cost, records[0].bound))
        return unpatched(links, *arguments)

    monkeypatch.setattr(SearchState, "__init__", started)
    monkeypatch.setattr(Links, "listed", listed)
    best = khop_steiner_tree(G, terminals, 0, 3, method, gap=0.1).graph["cost"]
    cost, bound = at_first_list[0]
    assert 0 < bound < cost < 1.25 * best


@pytest.mark.parametrize("seed", range(12))
def test_the_moves_of_large_closures_keep_a_tree_true(seed):
    rng = random.Random(seed)
    G = nx.grid_2d_graph(12, 12)
    G = weighted(G.to_directed() if seed % 2 else G, seed)
    state = state_of(G, rng.sample(list(G), 60), 0, rng.choice([2, 3, 5, 14]))
    instance = state.instance
    first_tree(state)
    distance = nx.floyd_warshall_numpy(G)
    tree = greedy_hubs(state, state.tree)
    tail, head, cost = tree.links()
    assert fits(instance, tree)
    assert set(instance.terminals) <= set(head)
    assert cost == pytest.approx(distance[tail, head])


def test_hubs_that_are_chosen_anew_beat_random_ones():
    G = weighted(nx.grid_2d_graph(40, 40), 0)
    state = state_of(G, G, 0, 3)
    first_tree(state)
    assert greedy_hubs(state, state.tree).cost < 0.9 * state.cost
