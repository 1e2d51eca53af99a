"""The one way from a problem to its result: read, search, check, warn."""

import networkx as nx

from nx_khop.exceptions import OptimalityWarning, warn
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import Problem
from nx_khop.pipeline.running import running


def solve(problem: Problem, options: Options) -> nx.Graph:
    options = options.checked(problem.methods)
    with running(options) as run:
        record = problem.read(run)

        def best_so_far() -> nx.Graph | None:
            solution = problem.so_far(record, options.method)
            return None if solution is None else problem.result(solution)

        run.watch.best = best_so_far
        T = problem.result(problem.search(record, options.method))
    warn_of_shortfall(problem, T, options)
    return T


def warn_of_shortfall(problem: Problem, T: nx.Graph, options: Options) -> None:
    if shortfall := problem.shortfall(T, options):
        warn(shortfall, OptimalityWarning)
