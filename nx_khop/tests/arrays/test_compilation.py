"""The kernels' cache, and what a first call is like."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import networkx as nx
import numba
import pytest
from numba.core import event

import nx_khop
from nx_khop import precompiling
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.running import running
from nx_khop.run import clock

# Prints a net, and how often its kernel was compiled.
NET = """
import networkx as nx, nx_khop
from nx_khop.arrays.paths import _pack
print(*nx_khop.delta_net(nx.path_graph(5), 2).values(), len(_pack.stats.cache_misses))
"""


def run(code, folder=None, **variables):
    command = [sys.executable, "-B", "-c", code]
    environment = os.environ | variables
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the package with no cache, which `run` finds first in its parent."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    left_out = shutil.ignore_patterns("__pycache__", "tests")
    source = Path(nx_khop.__file__).parent
    return shutil.copytree(source, tmp_path / "nx_khop", ignore=left_out)


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new), "utf-8")


def test_a_change_in_a_helpers_file_compiles_its_kernels_anew(package):
    (frontier,) = package.rglob("frontier.py")
    assert run(NET, package.parent).stdout == "0 0 3 3 3 1\n"
    assert run(NET, package.parent).stdout == "0 0 3 3 3 0\n"

    edit(frontier, "frontier.via[v] = via", "frontier.via[v] = 4 - via")
    assert run(NET, package.parent).stdout == "4 4 4 4 4 1\n"


@pytest.mark.slow
def test_an_old_cache_may_name_a_class_that_has_gone(package):
    run(NET, package.parent)
    for file in package.rglob("*.py"):
        text = file.read_text("utf-8")
        file.write_text(text.replace("Frontier", "Fringe"), "utf-8")
    assert run(NET, package.parent).stdout == "0 0 3 3 3 1\n"


# A superuser may write anywhere, so this stands in for permissions.
READ_ONLY = """
import tempfile
def refuse(*_, **__): raise PermissionError
tempfile.TemporaryFile = refuse
"""


def test_kernels_compile_where_no_folder_is_writable(package):
    assert run(READ_ONLY + NET, package.parent).stdout == "0 0 3 3 3 1\n"
    assert not list(package.rglob("*.nbc"))


def test_precompile_warns_if_it_gains_nothing_for_later(monkeypatch):
    monkeypatch.setattr(precompiling, "KERNELS", [numba.njit(lambda: 0)])
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR") as caught:
        nx_khop.precompile()
    assert [warning.filename for warning in caught] == [__file__]


def test_ctrl_c_is_not_lost_in_the_compiler(package):
    code = """
import signal, networkx as nx, nx_khop
from numba.core import event

class Doomed:
    def __del__(self): signal.raise_signal(signal.SIGINT)

class Presser(event.Listener):
    def on_start(self, _): Doomed()
    def on_end(self, _): pass

try:
    with event.install_listener("numba:compile", Presser()):
        nx_khop.delta_net(nx.path_graph(5), 2)
except KeyboardInterrupt:
    print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    done = run(code + NET, package.parent)
    assert done.stdout == "stopped True\n0 0 3 3 3 1\n"
    assert "Exception ignored" not in done.stderr


def test_the_compiler_leaves_the_garbage_collector_as_it_was(package):
    code = """
import gc, numpy as np
from nx_khop.arrays import adjacency, forests
adjacency.group(np.arange(2), 2)
states = [gc.isenabled()]
gc.disable()
none = np.zeros(0, np.int32)
forests.kruskal(adjacency.Arcs(none, none, np.zeros(0)), np.arange(0), 1)
print(*states, gc.isenabled())
"""
    assert run(code, package.parent).stdout == "True False\n"


def test_the_first_call_says_once_that_it_compiles(package):
    code = """
import networkx as nx, nx_khop
nx_khop.khop_spanning_tree(nx.path_graph(3), 0, 1, progress=True)
"""
    first, second = (run(code, package.parent).stderr for _ in range(2))
    assert first.count("nx-khop is compiling") == 1
    assert "nx-khop (compiling) |" in first
    assert "compiling" not in first.splitlines()[-1]
    assert "compiling" not in second


def test_after_precompile_a_fresh_process_compiles_nothing():
    code = """
import io, warnings, networkx as nx, nx_khop as K
from numba.core import event
from nx_khop.solver.methods import METHODS
from nx_khop.tests.support.reference import weighted
warnings.simplefilter("ignore")
G, P = weighted(nx.grid_2d_graph(4, 5), 0), weighted(nx.path_graph(9), 0)
large, file = weighted(nx.grid_2d_graph(65, 65), 0), io.StringIO()
T = lambda: K.khop_steiner_tree(large, range(0, 4225, 9), 0, 3, time_limit=3)
calls = dict(
    khop_spanning_tree=lambda f: [f(P, 0, 3, method) for method in METHODS],
    khop_steiner_tree=lambda f: f(G.to_directed(), [7, 9, 19], 0, 8, closure=False),
    khop_steiner_forest=lambda f: [
        f(G, G, [0, 19], 2), f(G, G, [0, 19], 3, hubs=range(9), hub_cost=2),
        f(G, [7, 9], [0], 3, capacity=1, groups=[[3, 4]], existing=[(0, 1)]),
    ],
    bounded_diameter_spanning_tree=lambda f: [f(G, d) for d in (2, 3, 4)],
    bounded_diameter_steiner_tree=lambda f: f(G, [0, 7, 9, 19], 7, closure=False),
    khop_prize_tree=lambda f: [f(G, 20, None, 3), f(G, 9, 0, 6, closure=False)],
    khop_budget_tree=lambda f: [f(G, 1, 0, 2, 99), f(G, 1, 0, 6, 99, closure=False)],
    khop_prize_forest=lambda f: [f(G, 20, G, k, root_cost=40) for k in (3, None)],
    khop_budget_forest=lambda f: f(G, 1, [0, 9], 2, 99, root_cost=20),
    khop_tradeoff=lambda f: f(G, G, 0, [2, 3, None]),
    length_tradeoff=lambda f: [f(G, G, 0), f(G, G, 0, k=3), f(G, G, 0, closure=False)],
    relaxed_khop_steiner_tree=lambda f: f(G, G, 0, 2, method="highway"),
    evaluate_tree=lambda f: f(G, [(0, 7)], G, 0, 2, capacity=3),
    minimal_metric_graph=lambda f: f(G),
    nice_tree_decomposition=lambda f: f(G),
    delta_net=lambda f: f(G, 1),
    shortest_path_cover=lambda f: f(G, 5),
    doubling_embedding=lambda f: f(G, 1),
    highway_embedding=lambda f: f(G, 1),
    set_cover_instance=lambda f: f([{1}], 1, 1),
    route_subgraph=lambda f: f(T(), large),
    to_plain_graph=lambda f: f(G),
    draw_khop_tree=lambda f: f(K.khop_spanning_tree(P, 0, 2)),
    plot_tradeoff=lambda f: f(K.khop_tradeoff(P, P, 0, [2])),
    write_stp=lambda f: f(G, file, G),
    read_stp=lambda f: f(io.StringIO(file.getvalue())),
)
with event.install_recorder("numba:compile") as compiled:
    for name, call in calls.items():
        call(getattr(K, name))
print(len(compiled.buffer), *sorted(set(K.__all__) - set(calls)))
"""
    nx_khop.precompile()
    printed = run(code, MPLBACKEND="Agg").stdout
    assert printed == "0 NoTreeFound OptimalityWarning TooLargeError precompile\n"


def test_without_the_compiler_each_method_still_finds_the_optimum():
    code = """
import warnings, networkx as nx, nx_khop
from nx_khop.solver.methods import METHODS
from nx_khop.tests.support.checker import check_optimal
from nx_khop.tests.support.reference import milp_optimum, points, weighted
warnings.simplefilter("error")
P, G = weighted(nx.path_graph(9), 0), points(20, 2)
optimum = milp_optimum(P, P, 0, 3, True)
for method in set(METHODS) - {"heuristic"}:
    check_optimal(nx_khop.khop_spanning_tree(P, 0, 3, method), optimum)
check_optimal(nx_khop.khop_spanning_tree(G, 0, 3), milp_optimum(G, G, 0, 3, True))
print(type(nx_khop.arrays.paths._pack).__name__)
"""
    assert run(code, NUMBA_DISABLE_JIT="1").stdout == "function\n"


@pytest.mark.slow
def test_without_the_compiler_each_kernel_runs_as_plain_python():
    """That is so slow that a time limit may strike."""
    code = (
        "import nx_khop, warnings;"
        "warnings.simplefilter('ignore', nx_khop.OptimalityWarning);"
        "nx_khop.precompile()"
    )
    assert not run(code, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error").stderr


LOCK = "numba:compiler_lock"


@pytest.fixture
def seconds(monkeypatch):
    """The time of day, which only the test moves on."""
    now = [0.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    return now


def test_a_calls_own_compilation_does_not_count(seconds):
    with running(Options(time_limit=10)) as (resources, *_):
        seconds[0] += 1
        with event.trigger_event(LOCK), event.trigger_event(LOCK):
            seconds[0] += 100
            assert resources.remaining == 9
        seconds[0] += 2
        assert resources.remaining == 7


def test_the_second_core_shares_its_calls_clock(monkeypatch):
    clocks = {}

    def note(state, *_):
        clocks[threading.get_ident()] = clock.current_clock(), state.resources._clock

    monkeypatch.setattr("nx_khop.heuristics.local_search.THREAD_WORK", 0)
    monkeypatch.setattr("nx_khop.heuristics.local_search.QUICK_PROOF", 0)
    monkeypatch.setattr("nx_khop.heuristics.local_search._improve_for", note)
    nx_khop.khop_spanning_tree(nx.grid_2d_graph(5, 5), (0, 0), 3, "branch_and_bound")
    assert set(clocks) - {threading.get_ident()}
    assert all(own is calls for own, calls in clocks.values())


def test_another_threads_compilation_counts(seconds):
    def compile_other_code():
        with event.trigger_event(LOCK):
            seconds[0] += 4

    with running(Options(time_limit=10)) as (resources, *_):
        thread = threading.Thread(target=compile_other_code)
        thread.start()
        thread.join()
        assert resources.remaining == 6


def test_ctrl_c_while_waiting_for_the_compiler_stops_no_later_clock(seconds):
    def interrupted():
        with running(Options()):
            event.start_event(LOCK)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    with running(Options(time_limit=10)) as (resources, *_):
        seconds[0] += 3
        assert resources.remaining == 7
