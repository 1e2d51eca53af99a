"""What each hop saves: one tree for each hop limit."""

import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from nx_khop.model import arguments
from nx_khop.model.solution import is_optimal
from nx_khop.solving import Options, solve_tree, warned_of_gap


def khop_tradeoff(
    G: nx.Graph,
    terminals: Iterable[Hashable],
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
    smaller one.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_tradeoff
    >>> G = nx.path_graph(8)
    >>> {k: T.graph["cost"] for k, T in khop_tradeoff(G, G, 0, [1, 2, 3, None]).items()}
    {1: 28, 2: 13, 3: 11, None: 7}
    """
    from joblib import Parallel, delayed  # slow to import, and needed only here

    if not isinstance(ks, Iterable):
        raise TypeError(f"ks must be an iterable of hop limits, not {ks!r}")
    if unknown := sorted(set(options) - set(Options._fields)):
        raise TypeError(f"unknown option {unknown[0]!r}; allowed are {Options._fields}")
    limits = set(map(arguments.check_hop_limit, ks))
    ascending = sorted(limits, key=lambda k: math.inf if k is None else k)
    terminals = arguments.check_nodes(G, terminals, "terminal")
    chosen = Options(**options)
    if not isinstance(chosen.seed, numbers.Integral):  # workers cannot share a state
        chosen = chosen._replace(
            seed=int(arguments.make_generator(chosen.seed).integers(2**62))
        )
    trees = Parallel(n_jobs=n_jobs)(
        delayed(solve_tree)(G, terminals, root, k, chosen) for k in ascending
    )

    for i in range(1, len(trees)):
        if trees[i].graph["cost"] > trees[i - 1].graph["cost"]:
            own = {key: trees[i].graph[key] for key in ("k", "lower_bound")}
            trees[i] = trees[i - 1].copy()
            trees[i].graph.update(own)
    bound = 0
    for T in reversed(trees):
        bound, cost = max(T.graph["lower_bound"], bound), T.graph["cost"]
        T.graph.update(lower_bound=min(bound, cost), optimal=is_optimal(cost, bound))
    return {k: warned_of_gap(T, chosen) for k, T in zip(ascending, trees)}
