import itertools

import pytest

from nx_khop.dynamic import running
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.run.clock import Clock
from nx_khop.tests.support.handicaps import without_heuristics


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the clock takes a second, so limits strike alike on any machine."""
    ticks = itertools.count()
    monkeypatch.setattr(Clock, "now", lambda _: next(ticks))
    monkeypatch.setattr(LocalSearch, "persist", lambda self: self.work(1e-3))
    monkeypatch.setattr(running, "ALONE", 1e-4)  # ticks cannot stop a slow program


@pytest.fixture
def blind(monkeypatch):
    without_heuristics(monkeypatch)
