"""The one way from a problem to its result: read, search, check and warn.

Every public solver ends in `solve`, so all treat limits, progress and Ctrl-C alike.
"""

import networkx as nx

from nx_khop.exceptions import OptimalityWarning, warn
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import Problem
from nx_khop.pipeline.running import running


def solve(problem: Problem, options: Options) -> nx.Graph:
    """Return the result of a problem, and warn if it is not proven."""
    options = options.checked(problem.methods)
    with running(options) as run:
        state = problem.read(run)
        state.update_incumbent(problem.first_tree())

        def best_so_far() -> nx.Graph | None:
            solution = problem.so_far(state, options.method)
            return solution and problem.result(solution)

        run.watch.best = best_so_far
        T = problem.result(problem.search(state, options.method))
    warn_of_shortfall(problem, T, options)
    return T


def warn_of_shortfall(problem: Problem, T: nx.Graph, options: Options) -> None:
    if shortfall := problem.shortfall(T, options):
        warn(shortfall, OptimalityWarning)
