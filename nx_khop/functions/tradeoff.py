"""What each hop saves: one tree for each hop limit."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from nx_khop.algorithms.selection import METHODS
from nx_khop.convert.arguments import check_hop_limit
from nx_khop.convert.nodes import Nodes
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import TreeProblem
from nx_khop.pipeline.sweep import sweep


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
    tightest = TreeProblem(G, terminals, root, next(iter(ascending), None))
    return sweep(tightest, ascending, chosen, n_jobs)
