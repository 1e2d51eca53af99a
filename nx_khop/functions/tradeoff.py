"""The public functions that show what a looser limit on hops or length saves.

Each states one problem for each limit, and hands them to `pipeline.sweep`.
"""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from nx_khop.convert.arguments import check_hop_limit
from nx_khop.convert.nodes import Nodes
from nx_khop.pipeline.length_sweep import length_sweep, or_infinite
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import TreeProblem
from nx_khop.pipeline.sweep import sweep
from nx_khop.solver.methods import METHODS


def khop_tradeoff(
    G: nx.Graph,
    terminals: Nodes,
    root: Hashable,
    ks: Iterable[int | None],
    *,
    n_jobs: int | None = None,
    **options: Any,
) -> dict[int | None, nx.Graph | None]:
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
        The trees by hop limit, in ascending order. Under a `length_limit` or a
        `degree_limit` the time may run out before a tree is found; that limit has None.

    Raises
    ------
    NetworkXUnfeasible
        If one of the limits is too small.

    Warns
    -----
    OptimalityWarning
        If a tree is not proven, or none was found in time.

    See Also
    --------
    length_tradeoff, plot_tradeoff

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
    ascending = sorted(limits, key=or_infinite)
    tightest = TreeProblem(G, terminals, root, next(iter(ascending), None))

    def read() -> dict[int | None, TreeProblem]:
        tightest.read_graph(chosen)
        return {k: tightest.loosened(k) for k in ascending}

    return sweep(read, chosen, n_jobs)


def length_tradeoff(
    G: nx.Graph,
    terminals: Nodes,
    root: Hashable,
    limits: Iterable[float | None] | None = None,
    *,
    k: int | None = None,
    n_jobs: int | None = None,
    **options: Any,
) -> dict[float | None, nx.Graph | None]:
    """Return a tree for each limit on the length, never dearer as the limit grows.

    Parameters
    ----------
    G, terminals, root
        As in :func:`khop_steiner_tree`.
    limits : iterable of numbers or None, optional
        The greatest lengths of a path from the root. None among them means no limit.
        By default up to eight, from the least that reaches each terminal to that of the
        cheapest tree. They lie closer at the low end, where the cost falls fastest.
    k : int, optional
        A hop limit for all trees. Default limits that clash with it are left out.
    n_jobs : int, optional
        As in :func:`khop_tradeoff`.
    **options
        `method` and the keyword arguments of :func:`khop_steiner_tree` but
        `length_limit`. With a `length`, pass ``closure=False``. The time limit and the
        memory limit hold for each limit alone.

    Returns
    -------
    dict
        The trees by their limit, in ascending order, or None where the time ran out
        before one was found.

    Raises
    ------
    NetworkXUnfeasible
        If one of the given limits is too small.

    Warns
    -----
    OptimalityWarning
        If a tree is not proven, or none was found in time.

    See Also
    --------
    khop_tradeoff, plot_tradeoff

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import length_tradeoff
    >>> G = nx.cycle_graph(8)
    >>> trees = length_tradeoff(G, [3, 4, 5], 0)
    >>> {limit: T.graph["cost"] for limit, T in trees.items()}
    {4: 7, 5: 5}
    """
    if not (limits is None or isinstance(limits, Iterable)):
        raise TypeError(f"limits must be an iterable of lengths, not {limits!r}")
    if "length_limit" in options:
        raise TypeError("length_tradeoff takes its limits in place of length_limit")
    chosen = Options.exactly(options).checked(METHODS)
    return length_sweep(TreeProblem(G, terminals, root, k), limits, chosen, n_jobs)
