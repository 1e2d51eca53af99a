"""Solve one problem under several limits, whose runs lend each other trees and bounds.

A tree for a tight limit keeps each looser one, and a bound for a loose limit holds for
each tighter one. So the costs never rise with the limit, even if some runs end early.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import networkx as nx

from nx_khop.exceptions import NoTreeFound, OptimalityWarning, warn
from nx_khop.model.state import Solution
from nx_khop.pipeline.jobs import Batch, Job
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import TreeProblem
from nx_khop.pipeline.solving import warn_of_shortfall
from nx_khop.run.interrupts import watched

Limit = TypeVar("Limit")


def sweep(
    read: Callable[[], dict[Limit, TreeProblem]],
    options: Options,
    n_jobs: int | None,
    may_be_unfeasible: bool = False,
) -> dict[Limit, nx.Graph | None]:
    """Return a result for each problem, or None where the time ran out without a tree.

    `read` returns the problems, tightest first, and they must number their nodes alike.
    The options are checked.
    """
    with watched() as watch:
        by_limit = read()
        problems = list(by_limit.values())
        portable = options.portable()
        batch = Batch(
            [
                Job(
                    each.instance,
                    each.decomposition,
                    portable,
                    each.origin.scales.cost,
                    each.first_tree(),
                )
                for each in problems
            ]
        )

        def best_so_far() -> nx.Graph | None:
            best = batch.best()
            return best and problems[best[0]].result(best[1])

        watch.best = best_so_far
        solutions = _with_shared_bounds(batch.run(n_jobs, watch))
        outcomes = _never_dearer(problems, solutions, may_be_unfeasible)
    trees: dict[Limit, nx.Graph | None] = {}
    for (limit, problem), outcome in zip(by_limit.items(), outcomes):
        if isinstance(outcome, nx.Graph):
            trees[limit] = outcome
            warn_of_shortfall(problem, outcome, options)
        elif isinstance(outcome, NoTreeFound):
            trees[limit] = None
            warn(f"{problem.limits} has no tree: {outcome}", OptimalityWarning)
    return trees


def _with_shared_bounds(ascending: list[Solution]) -> list[Solution]:
    """Return each solution with the best bound of the limits that are no smaller."""
    return [
        solution._replace(lower_bound=max(s.lower_bound for s in ascending[i:]))
        for i, solution in enumerate(ascending)
    ]


def _never_dearer(
    problems: list[TreeProblem], solutions: list[Solution], may_be_unfeasible: bool
) -> list[nx.Graph | Exception]:
    """Return each limit's result or error, using a tighter one's tree if cheaper."""
    outcomes: list[nx.Graph | Exception] = []
    best = None
    least_cost = math.inf
    for problem, solution in zip(problems, solutions):
        if best is not None and not solution.is_feasible:
            solution = solution._replace(tree=best, is_feasible=True)
        try:
            T = problem.result(solution)
        except (NoTreeFound, nx.NetworkXUnfeasible) as error:
            if not (may_be_unfeasible or isinstance(error, NoTreeFound)):
                raise
            outcomes.append(error)
            continue
        if best is not None and T.graph["cost"] > least_cost:
            solution = solution._replace(tree=best)
            T = problem.result(solution)
        best = solution.tree
        least_cost = T.graph["cost"]
        outcomes.append(T)
    return outcomes
