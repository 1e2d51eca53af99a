"""The kernels' cache, and what a first call is like."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nx_khop

# Prints a net, and how often its kernel was compiled.
NET = """
import networkx as nx, nx_khop
from nx_khop.structure.nets import _cover
print(*nx_khop.delta_net(nx.path_graph(5), 2).values(), len(_cover.stats.cache_misses))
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
    stale = set(package.rglob("*.nb[ic]"))

    edit(frontier, "frontier.via[v] = via", "frontier.via[v] = 4 - via")
    assert run(NET, package.parent).stdout == "4 4 1 1 1 1\n"
    assert stale
    assert not any(file.exists() for file in stale)


def test_an_old_cache_may_name_a_class_that_has_gone(package):
    run(NET, package.parent)
    for file in package.rglob("*.py"):
        text = file.read_text("utf-8")
        file.write_text(text.replace("Frontier", "Fringe"), "utf-8")
    assert run(NET, package.parent).stdout == "0 0 3 3 3 1\n"


def test_kernels_compile_where_no_cache_folder_is_writable():
    code = """
import numba.core.caching as caching
def refuse(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
    assert run(code + NET).stdout == "0 0 3 3 3 1\n"
