"""The two switches that make a small instance as hard to prove as a large one."""

from collections import Counter

from nx_khop.branching import search
from nx_khop.clusters import cuts, levels, refinement
from nx_khop.dynamic import pruning
from nx_khop.heuristics import budget_search, local_search, starts
from nx_khop.layered import expansion
from nx_khop.lp import smoothing, subproblem
from nx_khop.model import links
from nx_khop.presolve import reduce
from nx_khop.solver import stages
from nx_khop.spanning import search as spanning

MOST_REFUSALS = 60


def without_heuristics(monkeypatch):
    """Leave only the first tree, and those to which branching narrows a graph.

    Good trees hide false bounds: a false proof of the optimum proves something true.
    A search that has been refused very many of its LP's trees gets the next ones. Where
    all trees cost almost the same, it would list them all before it narrowed to one.
    """
    refusals = Counter()

    def submit(own, tree, *_):
        refusals[own] += 1
        if refusals[own] > MOST_REFUSALS:
            own.state.update_incumbent(tree)

    monkeypatch.setattr(local_search.LocalSearch, "submit", submit)
    monkeypatch.setattr(local_search, "THREAD_WORK", 1e9)
    monkeypatch.setattr(search, "PATIENCE", 4)  # an LP's tree is not taken either
    for owner, name in [
        (starts, "initial_solution"),
        (starts, "greedy_solution"),
        (pruning, "initial_solution"),
        (local_search.LocalSearch, "work"),
        (local_search.LocalSearch, "persist"),
        (budget_search.BudgetSearch, "submit"),
        (budget_search.BudgetSearch, "work"),
        (budget_search, "fill"),
        (stages, "run_beside_support"),
        (spanning._Search, "_polish"),
    ]:
        monkeypatch.setattr(owner, name, lambda *_: None)


def as_if_large(monkeypatch, lists_links=True):
    """Lower each threshold of size, so that any instance meets each stage.

    A closure that lists no links may be left with a gap, as a large one is.
    """
    for module, name, value in [
        (reduce, "FEW_ARCS", 0),
        (local_search, "QUICK_PROOF", 0),
        (subproblem, "SINGLE_ENTRIES", 0),
        (subproblem, "MANY_ARCS", 0),
        (smoothing, "LEAST_FLOWS", 0),
        (starts, "LP_IS_QUICK", 0),
        (starts, "SLOW_TO_LIST", 0),
        (stages, "SMALL_GRAPH", 0),
        (stages, "DEEP_ARCS", 0),
        (stages, "VAST_ARCS", 0),
        (stages, "DEEP_COPIES", 0),
        (stages, "FIRST_WORK", 1e-3),
        (expansion, "FEW_ARCS", 0),
        (refinement, "DETAIL", 0.5),
        (levels, "NEARLY_ALL", 1),
        (cuts, "LEAST_WORK", 0),
        (cuts, "GROWTH", 2),
    ]:
        monkeypatch.setattr(module, name, value)
    if not lists_links:
        is_listable = property(lambda own: not own.closure)
        monkeypatch.setattr(links.Links, "listable", is_listable)
        monkeypatch.setattr(
            local_search.LocalSearch, "persist", lambda own: own.work(1e-3)
        )


def both_handicaps(monkeypatch):
    as_if_large(monkeypatch)
    without_heuristics(monkeypatch)


HANDICAPS = [None, without_heuristics, as_if_large, both_handicaps]
