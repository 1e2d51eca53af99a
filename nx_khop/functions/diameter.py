"""The public functions for trees of bounded diameter."""

from typing import Any

import networkx as nx

from nx_khop.convert.nodes import Nodes
from nx_khop.convert.weights import Weight
from nx_khop.pipeline.diameter import DiameterProblem
from nx_khop.pipeline.options import DegreeLimits, Options
from nx_khop.pipeline.solving import solve
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT

_dispatchable = nx._dispatchable(preserve_all_attrs=True, returns_graph=True)


@_dispatchable
def bounded_diameter_steiner_tree(
    G: nx.Graph,
    terminals: Nodes,
    diameter: int | None,
    method: str = "auto",
    *,
    weight: Weight = "weight",
    closure: bool = True,
    degree_limit: DegreeLimits = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the cheapest tree on the terminals that has at most a given diameter.

    No two of its nodes are more than `diameter` links apart, so any of them may send.
    There is no root: the search chooses the centre together with the tree.

    Parameters
    ----------
    G : NetworkX graph
        An undirected graph or multigraph. It is not changed.
    terminals : node or iterable of nodes
        The nodes to join; at least one.
    diameter : int or None
        The most links between two nodes, odd or even. None means no limit.
    method : str, optional (default "auto")
        ``"branch_and_bound"`` is exact, and ``"auto"`` first tries the closed forms.
        ``"heuristic"`` returns a good tree and a bound quickly.
    weight, closure, degree_limit, time_limit, gap, seed, progress, memory_limit
        As in :func:`khop_steiner_tree`.

    Returns
    -------
    T : NetworkX graph
        As from :func:`khop_steiner_tree`, with two fields in place of ``root`` and
        ``k``. ``T.graph["diameter"]`` is the limit. ``T.graph["center"]`` lists the
        middle of the tree's longest path: one node, or the two ends of a link. Each
        node's ``hops`` count from there, and each ``path`` runs away from there.

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed, or a cost depends on the direction.
    NetworkXUnfeasible
        If the terminals are not connected, or no tree has so small a diameter. The
        message then gives the least one that works. Also if `degree_limit` is proven to
        leave no tree.
    TooLargeError
        If the time is up before it is known whether any tree exists.
    NoTreeFound
        If it is up before a tree within `degree_limit` is found or ruled out.

    Warns
    -----
    OptimalityWarning
        If a limit stops ``"auto"`` or ``"branch_and_bound"`` before `gap` is reached.

    See Also
    --------
    bounded_diameter_spanning_tree, khop_steiner_tree

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import bounded_diameter_steiner_tree
    >>> T = bounded_diameter_steiner_tree(nx.star_graph(4), [1, 2, 3], diameter=2)
    >>> T.graph["cost"], T.graph["center"], T.graph["optimal"]
    (3, [0], True)
    """
    return solve(DiameterProblem(G, terminals, diameter), Options.among(locals()))


@_dispatchable
def bounded_diameter_spanning_tree(
    G: nx.Graph,
    diameter: int | None,
    method: str = "auto",
    *,
    weight: Weight = "weight",
    closure: bool = True,
    degree_limit: DegreeLimits = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the cheapest tree on all nodes that has at most a given diameter.

    This is :func:`bounded_diameter_steiner_tree` with every node a terminal. The
    arguments, the result and the errors are the same.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import bounded_diameter_spanning_tree
    >>> T = bounded_diameter_spanning_tree(nx.path_graph(6), 3)
    >>> T.graph["cost"], nx.diameter(T), len(T.graph["center"])
    (7, 3, 2)
    """
    return solve(DiameterProblem(G, G, diameter), Options.among(locals()))
