"""One problem under several limits, whose runs lend each other trees and bounds."""

import math

import networkx as nx

from nx_khop.model.solution import Solution
from nx_khop.pipeline.jobs import Batch, Job
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import TreeProblem
from nx_khop.pipeline.solving import warn_of_shortfall
from nx_khop.run.interrupts import watched


def sweep(
    tightest: TreeProblem,
    ascending: list[int | None],
    options: Options,
    n_jobs: int | None,
) -> dict[int | None, nx.Graph]:
    """The steps of `solve`, but the graph is read once. The options are checked."""
    with watched() as watch:
        tightest.read_graph(options)
        problems = [tightest.loosened(k) for k in ascending]
        shared = tightest.decomposition, options.portable(), tightest.origin.scales.cost
        batch = Batch([Job(problem.instance, *shared) for problem in problems])

        def best_so_far() -> nx.Graph | None:
            if (best := batch.best()) is None:
                return None
            i, solution = best
            return problems[i].result(solution)

        watch.best = best_so_far
        trees = _never_dearer(problems, _with_shared_bounds(batch.run(n_jobs, watch)))
    for problem, T in zip(problems, trees):
        warn_of_shortfall(problem, T, options)
    return dict(zip(ascending, trees))


def _with_shared_bounds(ascending: list[Solution]) -> list[Solution]:
    """Give each limit the best bound of those that are no smaller."""
    return [
        solution._replace(lower_bound=max(s.lower_bound for s in ascending[i:]))
        for i, solution in enumerate(ascending)
    ]


def _never_dearer(
    problems: list[TreeProblem], solutions: list[Solution]
) -> list[nx.Graph]:
    """A tree also serves each larger limit."""
    trees = []
    best = None
    least_cost = math.inf
    for problem, solution in zip(problems, solutions):
        T = problem.result(solution)
        if best is not None and T.graph["cost"] > least_cost:
            solution = solution._replace(tree=best)
            T = problem.result(solution)
        best = solution.tree
        least_cost = T.graph["cost"]
        trees.append(T)
    return trees
