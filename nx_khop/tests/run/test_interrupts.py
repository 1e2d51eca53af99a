"""Ctrl-C is neither lost nor turned into another error, and keeps the best tree."""

import contextlib
import signal

import networkx as nx
import pytest

import nx_khop
from nx_khop.dynamic import running
from nx_khop.lp import rounds
from nx_khop.lp.subproblem import Subproblem
from nx_khop.tests.support.checker import check_tree, close_to
from nx_khop.tests.support.reference import points, weighted

G = points(40, 1)

CALLS = {
    "tree": lambda: nx_khop.khop_spanning_tree(G, 0, 3),
    "forest": lambda: nx_khop.khop_steiner_forest(G, G, [0, 1], 3),
    "diameter": lambda: nx_khop.bounded_diameter_spanning_tree(G, 5),
    "prizes": lambda: nx_khop.khop_prize_tree(G, 0.15, 0, 3),
    "budget": lambda: nx_khop.khop_budget_tree(G, 0.15, 0, 3, 2),
    "tradeoff": lambda: nx_khop.khop_tradeoff(G, G, 0, [1, 3])[3],
    "one more hop": lambda: nx_khop.relaxed_khop_steiner_tree(G, G, 0, 3),
    "backend": lambda: nx.minimum_spanning_tree(G, backend="khop", root=0, k=3),
}


def press():
    signal.raise_signal(signal.SIGINT)


def press_and_lose_it():
    with contextlib.suppress(KeyboardInterrupt):
        press()


def press_and_garble_it():
    try:
        press()
    except KeyboardInterrupt as interrupt:
        raise SystemError("returned a result with an exception set") from interrupt


def interrupted(call):
    with pytest.raises(KeyboardInterrupt) as caught:
        call()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return caught.value.tree


@pytest.fixture(autouse=True)
def keyboard():
    """A test run in the background starts with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def in_each_pricing(monkeypatch, action):
    """Return a list that gets an entry each time."""
    calls = []
    price = Subproblem.price

    def act_and_price(*arguments):
        calls.append(action)
        action()
        return price(*arguments)

    monkeypatch.setattr(Subproblem, "price", act_and_price)
    return calls


@pytest.mark.parametrize("action", [press, press_and_lose_it, press_and_garble_it])
@pytest.mark.parametrize("name", CALLS)
def test_an_interrupt_in_the_lp_brings_a_true_result(monkeypatch, name, action):
    whole = CALLS[name]().graph
    calls = in_each_pricing(monkeypatch, action)
    T = interrupted(CALLS[name])
    assert len(calls) == 1
    assert nx.is_forest(T)
    assert T.graph["cost"] == close_to(T.size("weight"))
    assert T.graph.keys() == whole.keys() - {"pruned_by_lp"}
    assert T.graph.get("k") == whole.get("k")
    if "lower_bound" in whole:
        assert 0 < T.graph["lower_bound"] <= whole["cost"] <= T.graph["cost"] + 1e-9
    if "upper_bound" in whole:
        assert T.graph["upper_bound"] >= whole["upper_bound"] - 1e-9


def test_a_program_hands_over_the_tree_of_the_lp_that_prunes_it(monkeypatch):
    H = weighted(nx.grid_2d_graph(3, 8), 0)
    monkeypatch.setattr(running, "ALONE", 0)
    in_each_pricing(monkeypatch, press)
    T = interrupted(lambda: nx_khop.khop_spanning_tree(H, 0, 3, "treewidth"))
    check_tree(T, H, H, [0], 3, True)


@pytest.mark.parametrize("action", [press, press_and_lose_it])
@pytest.mark.parametrize(
    "call", [nx_khop.khop_steiner_tree, nx_khop.khop_tradeoff], ids=["tree", "tradeoff"]
)
def test_an_interrupt_while_the_graph_is_read_starts_no_search(
    monkeypatch, call, action
):
    monkeypatch.setattr(
        rounds, "ascend_with_opening_costs", lambda *_: pytest.fail("it went on")
    )
    k = [3] if call is nx_khop.khop_tradeoff else 3

    def weight(u, v, data):
        action()
        return data["weight"]

    tree = interrupted(lambda: call(G, G, 0, k, weight=weight))
    assert tree is None or action is press_and_lose_it


def test_the_users_own_handler_decides(monkeypatch):
    heard = []
    signal.signal(signal.SIGINT, own := lambda *_: heard.append(True))
    calls = in_each_pricing(monkeypatch, press)
    assert CALLS["tree"]().graph["optimal"]
    assert len(heard) == len(calls) > 0
    assert signal.getsignal(signal.SIGINT) is own
