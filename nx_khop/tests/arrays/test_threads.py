"""Calls in other threads, and the number of our own."""

import subprocess
import sys
import threading

import joblib
import networkx as nx
import pytest

from nx_khop import khop_spanning_tree, khop_tradeoff
from nx_khop.arrays import threads
from nx_khop.arrays.threads import ALLOWED_THREADS
from nx_khop.heuristics import local_search
from nx_khop.tests.support.reference import points

# Sends a small instance to each place that would start a thread.
EAGER = """
import threading, networkx as nx, nx_khop
from nx_khop.heuristics import local_search
local_search.THREAD_WORK = 1e-4
G = nx.grid_2d_graph(20, 20)
def work():
    trees = nx_khop.khop_tradeoff(G, list(G)[::9], (0, 0), [2, 3], n_jobs=N_JOBS)
    print([T.graph["optimal"] for T in trees.values()])
"""


def printed_by(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.mark.parametrize("n_jobs", ["None", "2"])
def test_a_call_works_in_a_thread_that_outlives_the_main_one(n_jobs):
    late = """
threading.Thread(target=lambda: threading.main_thread().join() or work()).start()
"""
    assert printed_by(EAGER.replace("N_JOBS", n_jobs) + late) == "[True, True]\n"


def test_numbas_count_of_threads_holds_for_ours():
    counted = """
import numba
start, started = threading.Thread.start, []
threading.Thread.start = lambda thread: started.append(thread) or start(thread)
for count in 1, 2:
    numba.set_num_threads(count)
    work()
    print(bool(started))
"""
    code = "import os; os.environ['NUMBA_NUM_THREADS'] = '2'" + EAGER + counted
    printed = printed_by(code.replace("N_JOBS", "None"))
    assert printed.splitlines() == ["[True, True]", "False", "[True, True]", "True"]


def test_the_callers_count_holds_on_joblibs_workers(monkeypatch):
    counts = set()
    monkeypatch.setattr(local_search, "THREAD_WORK", 0)
    monkeypatch.setattr(local_search, "QUICK_PROOF", 0)
    monkeypatch.setattr(
        local_search, "_improve_for", lambda *_: counts.add(threads.thread_count())
    )
    G = points(20, 0)
    with threads.setting(ALLOWED_THREADS, 1), joblib.parallel_config("threading"):
        khop_tradeoff(G, G, 0, [2, 3], n_jobs=2, method="branch_and_bound")
    assert counts == {1}


def test_where_no_thread_can_start_the_tree_is_the_same(monkeypatch):
    def refuse(thread):
        refused.append(thread)
        raise RuntimeError("can't start new thread")

    refused = []
    G = nx.grid_2d_graph(9, 9)
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    monkeypatch.setattr(local_search, "THREAD_WORK", 1e-4)
    T = khop_spanning_tree(G, (0, 0), 3)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert nx.utils.graphs_equal(khop_spanning_tree(G, (0, 0), 3), T)
    assert refused
