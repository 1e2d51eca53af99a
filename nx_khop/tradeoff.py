"""What each hop saves: one tree for each hop limit."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from nx_khop.algorithms.selection import METHODS
from nx_khop.model.arguments import check_hop_limit
from nx_khop.model.building import Origin
from nx_khop.model.interrupts import watched
from nx_khop.model.nodes import Nodes
from nx_khop.model.options import Options
from nx_khop.model.solution import Solution, to_graph
from nx_khop.solving import Job, prepare, warn_of_gap
from nx_khop.sweeping import Sweep


def khop_tradeoff(
    G: nx.Graph,
    terminals: Nodes,
    root: Hashable,
    ks: Iterable[int | None],
    *,
    n_jobs: int | None = None,
    **options: Any,
) -> dict[int | None, nx.Graph]:
    """Return a tree for each hop limit, never dearer as the limit grows.

    Parameters
    ----------
    G, terminals, root
        As in :func:`khop_steiner_tree`.
    ks : iterable of int or None
        The hop limits. None means no limit, and counts as the largest.
    n_jobs : int, optional
        How many limits :class:`joblib.Parallel` solves at once; -1 takes every core.
        Inside ``joblib.parallel_config(backend="dask")`` they run on the cluster.
    **options
        `method` and the keyword arguments of :func:`khop_steiner_tree`. The time limit
        and the memory limit hold for each hop limit alone.

    Returns
    -------
    dict
        The trees by hop limit, in ascending order.

    Raises
    ------
    NetworkXUnfeasible
        If one of the limits is too small.

    Notes
    -----
    The runs help each other. A tree also serves every larger limit, and a bound every
    smaller one. The graph is read once, and workers get only arrays, so its nodes and
    attributes need not be picklable.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_tradeoff
    >>> G = nx.path_graph(8)
    >>> {k: T.graph["cost"] for k, T in khop_tradeoff(G, G, 0, [1, 2, 3, None]).items()}
    {1: 28, 2: 13, 3: 11, None: 7}
    """
    if not isinstance(ks, Iterable):
        raise TypeError(f"ks must be an iterable of hop limits, not {ks!r}")
    chosen = Options.exactly(options).checked(METHODS)
    limits = set(map(check_hop_limit, ks))
    ascending = sorted(limits, key=lambda k: math.inf if k is None else k)
    with watched() as watch:
        job, origin = prepare(G, terminals, [root], next(iter(ascending), None), chosen)
        jobs = [job._replace(instance=job.instance.with_limit(k)) for k in ascending]
        sweep = Sweep(jobs)

        def best_so_far() -> nx.Graph | None:
            if (best := sweep.best()) is None:
                return None
            i, solution = best
            return to_graph(solution, jobs[i].instance, origin, ascending[i])

        watch.best = best_so_far
        solutions = _with_shared_bounds(sweep.run(n_jobs, watch))
        trees = _trees(ascending, jobs, solutions, origin)
    for k, T in trees.items():
        warn_of_gap(T, chosen, f"k={k}")
    return trees


def _trees(
    ascending: list[int | None],
    jobs: list[Job],
    solutions: list[Solution],
    origin: Origin,
) -> dict[int | None, nx.Graph]:
    trees = {}
    best = None
    least_cost = math.inf
    for k, job, solution in zip(ascending, jobs, solutions):
        T = to_graph(solution, job.instance, origin, k)
        if best is not None and T.graph["cost"] > least_cost:
            solution = solution._replace(tree=best)
            T = to_graph(solution, job.instance, origin, k)
        best = solution.tree
        least_cost = T.graph["cost"]
        trees[k] = T
    return trees


def _with_shared_bounds(ascending: list[Solution]) -> list[Solution]:
    """Give each limit the best bound of those that are no smaller."""
    return [
        solution._replace(lower_bound=max(s.lower_bound for s in ascending[i:]))
        for i, solution in enumerate(ascending)
    ]
