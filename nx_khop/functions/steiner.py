"""The public functions for the cheapest tree and the cheapest forest.

Each only states its problem and its options, and hands them to `pipeline.solving`.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from nx_khop.convert.nodes import Nodes
from nx_khop.convert.weights import Weight
from nx_khop.pipeline.options import (
    DegreeLimits,
    GivenLinks,
    HubCost,
    LengthLimits,
    NodeGroups,
    Options,
)
from nx_khop.pipeline.problem import Problem, TreeProblem
from nx_khop.pipeline.solving import solve
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT

_dispatchable = nx._dispatchable(preserve_all_attrs=True, returns_graph=True)


@_dispatchable
def khop_steiner_tree(
    G: nx.Graph,
    terminals: Nodes,
    root: Hashable,
    k: int | None,
    method: str = "auto",
    *,
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    capacity: float | None = None,
    demand: HubCost = 1,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    decomposition: Any = None,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the cheapest tree that joins the terminals to the root within k hops.

    The problem is NP-hard, even for ``k=2``. Every result therefore comes with a
    lower bound, and is called optimal only if that bound meets its cost.

    Parameters
    ----------
    G : NetworkX graph
        Any of the four graph classes. It is not changed.
    terminals : node or iterable of nodes
        The nodes to join. Repeats are fine, and the root counts in any case. A string
        that is a node stands for itself, never for its letters. A Boolean ``Series`` or
        mapping stands for the labels that are true.
    root : node
        Where the tree starts.
    k : int or None
        The most links from the root to any node. None means no limit.
    method : str, optional (default "auto")
        ``"auto"`` takes the exact method that should be quickest.
        ``"branch_and_bound"`` solves any instance. ``"path"``, ``"tree"``,
        ``"treewidth"`` and ``"dreyfus_wagner"`` are dynamic programs for those metrics
        and for few terminals; each is exact or raises. ``"heuristic"`` returns a good
        tree and a bound quickly.
    weight : str, None or function, optional (default "weight")
        The edge attribute that holds the cost; with None each edge costs 1. Each edge
        must have it, except that one without ``"weight"`` costs 1. A function is called
        as by
        :func:`~networkx.algorithms.shortest_paths.weighted.dijkstra_path`, with two
        nodes and the edge data. An infinite cost, or None from a function, hides the
        edge.
    closure : bool, optional (default True)
        If True, a link may join any two nodes, costs their distance in `G`, and is one
        hop. If False, a link is an edge of `G`.
    hubs : node or iterable of nodes, optional
        The nodes that may be hubs; by default all may. A hub is a node with children,
        other than the root. Any other terminal is a leaf. With ``closure=True`` a
        link's route still runs through any node.
    hub_cost : number, str or mapping, optional (default 0)
        What each hub costs, once, as a part of ``cost``: one number for all, the name
        of a node attribute, or a mapping or ``Series`` by node. A missing value counts
        0, and an infinite one forbids the hub.
    hop_limits : mapping or Series, optional
        ``{terminal: limit}`` for terminals that must be nearer than `k`, which may be
        None.
    length_limit : number, mapping or Series, optional
        The greatest length of the tree's path from the root: one number for all nodes,
        or ``{terminal: limit}``. With ``k=None`` it is the only limit. A sum of floats
        may exceed it by a relative 1e-9.
    length : str or function, optional
        What an edge adds to a path's length, such as a delay, given as for `weight`. By
        default it is the weight; any other needs ``closure=False``. Of parallel edges,
        a dearer but shorter one counts too.
    degree_limit : int, str, mapping or Series, optional
        The most links at a node, the one to its parent included, and at a root too: one
        number for all, the name of a node attribute, or a mapping by node. A node
        without an entry has no limit. A route that only passes a node does not count.
    capacity : number, optional
        The most demand that a link may carry, and so the most that may hang from one
        link of the root. A sum of floats may exceed it by a relative 1e-10.
    demand : number, str, mapping or Series, optional (default 1)
        What each terminal asks for: one number for all, the name of a node attribute,
        or a mapping by node. A missing value counts 0. Other nodes and the root ask for
        nothing.
    groups : list or mapping of collections of nodes, optional
        The tree holds at least one node of each group. Groups may overlap, and
        `terminals` may be empty.
    existing : NetworkX graph or iterable of pairs of nodes, optional
        Links that are built and must stay, such as an earlier result or a part of one.
        They must hang from the root. They cost nothing, nor do the hubs in use among
        them, which need not be in `hubs`. They count towards every limit.
    start : NetworkX graph or iterable of pairs of nodes, optional
        A tree to begin from. If it keeps all rules, the result is never worse. If not,
        it is ignored, and the logger says why.
    time_limit : float or None, optional (default 60.0)
        Seconds, not counting one-off compilation.
    gap : float, optional (default 0.0)
        Stop once ``cost - lower_bound <= gap * cost``.
    seed : int, random state or None, optional (default 0)
        The same call gives the same tree, unless the time limit cuts it short.
    decomposition : NetworkX graph or (int, NetworkX graph), optional
        A tree decomposition of `G` with frozenset bags, for ``"treewidth"``. It is not
        used with `groups` or `existing`.
    progress : bool, optional (default False)
        Show cost, bound and gap in a progress bar. The logger ``nx_khop`` tells the
        same at level INFO, and why a method was chosen.
    memory_limit : float or None, optional (default 2 GiB)
        The bytes that a method's tables may take.

    Returns
    -------
    T : NetworkX graph
        A new graph with copies of the graph and node attributes of `G`. If `G` is
        directed, so is `T`, away from the root. ``T.graph`` has ``root``,
        ``terminals``, ``k``, ``closure``, ``cost``, ``costs`` (its parts ``links``,
        ``hubs`` and ``sites``), ``lower_bound``, ``optimal`` and the ``method`` that
        solved it. Each node has ``hops``, and each but the root its ``parent``.
        ``"tree"`` and ``"treewidth"`` add ``pruned_by_lp``: whether the LP had to
        shrink their tables.

        With a `length_limit` or a `length`, each node also has ``distance``, the length
        of its path, and ``T.graph`` has ``length_limit``. With `groups`, the dict
        ``T.graph["served_by"]`` has each group's node with the fewest hops, by the
        group's name or position. With `existing`, each edge has the flag ``existing``.
        With a `capacity` or a `demand`, each edge has its ``load``.

        With ``closure=True`` each edge has its cost under the name of `weight`, and
        ``path``, its route in `G` from parent to child; if `G` is a multigraph, also
        the ``keys`` of the edges on it. With ``closure=False`` it has a copy of its
        attributes in `G`, and its key.

    Raises
    ------
    NodeNotFound
        If the root, a terminal or a node of a rule is not in `G`.
    NetworkXUnfeasible
        If a terminal is out of reach, or `k` or a rule leaves no way to it. The error's
        attribute ``terminals`` lists all such terminals. Also if limits on hops,
        length or degree are proven to leave no tree, if a group is out of reach, or if
        the `existing` links already break a limit.
    NoTreeFound
        If the time is up before a tree is found or ruled out. That takes a
        `degree_limit`, a `capacity`, or limits on both hops and length.
    ValueError, TypeError
        If a cost or a length is negative, NaN or no number, or an argument is not
        allowed.
    NetworkXError
        If the method does not fit the graph or cannot keep a rule, if an attribute that
        is named is missing, if no edge has ``"weight"`` but all have another number, if
        nodes are given as a mask that is not Boolean and labelled, if a closure is
        given a `length`, or if the `existing` links are no tree at the root.
    TooLargeError
        If a dynamic program would exceed `memory_limit` or `time_limit`, or if a
        closure with `groups` or `existing` has too many possible hubs to list its
        links.
    KeyboardInterrupt
        On Ctrl-C. Its attribute ``tree`` is the best result so far, or None.

    Warns
    -----
    OptimalityWarning
        If a limit stops ``"auto"`` or ``"branch_and_bound"`` before `gap` is reached.

    See Also
    --------
    khop_spanning_tree, khop_steiner_forest, khop_tradeoff, length_tradeoff
    evaluate_tree, to_plain_graph, route_subgraph

    Notes
    -----
    On n nodes ``"path"`` takes O(k n^2 log n) time, or O(n log n) at ``k=2``,
    ``"tree"`` O(k n^k) and ``"treewidth"`` n^O(wk) at width w [1]_. For t terminals and
    m edges ``"dreyfus_wagner"`` takes O(k (3^t n + 2^t m log n)). Branch and bound has
    no polynomial bound, but its linear program is so tight that it rarely branches.

    References
    ----------
    .. [1] M. Böhm, R. Hoeksma, N. Megow, L. Nölke and B. Simon, "On Hop-Constrained
       Steiner Trees in Tree-Like Metrics", SIAM J. Discrete Math., 2022.
       https://doi.org/10.1137/21M1425487

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_steiner_tree
    >>> G = nx.Graph([(0, 1), (1, 2), (2, "a"), (2, "b"), (2, "c")])
    >>> T = khop_steiner_tree(G, ["a", "b", "c"], root=0, k=2)
    >>> T.graph["cost"], T.graph["optimal"]
    (5, True)
    >>> T.edges[0, 2]
    {'weight': 2, 'path': [0, 1, 2]}
    """
    return solve(TreeProblem(G, terminals, root, k), Options.among(locals()))


@_dispatchable
def khop_spanning_tree(
    G: nx.Graph,
    root: Hashable,
    k: int | None,
    method: str = "auto",
    *,
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    capacity: float | None = None,
    demand: HubCost = 1,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    decomposition: Any = None,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the cheapest tree that joins every node to the root within k hops.

    This is :func:`khop_steiner_tree` with every node a terminal. The arguments, the
    result and the errors are the same.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_spanning_tree
    >>> [khop_spanning_tree(nx.path_graph(6), 0, k).graph["cost"] for k in (1, 2, 5)]
    [15, 8, 5]
    """
    return solve(TreeProblem(G, G, root, k), Options.among(locals()))


@_dispatchable
def khop_steiner_forest(
    G: nx.Graph,
    terminals: Nodes,
    roots: Nodes,
    k: int | None,
    method: str = "auto",
    *,
    root_cost: HubCost = 0,
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    capacity: float | None = None,
    demand: HubCost = 1,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    decomposition: Any = None,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the cheapest forest that has each terminal within k hops of some root.

    The result has the list ``roots`` in place of ``root``. All else is as in
    :func:`khop_steiner_tree`.

    Parameters
    ----------
    roots : node or iterable of nodes
        The sites at which a tree may start.
    root_cost : number, str, mapping or Series, optional (default 0)
        What it costs to open a site, in any form of `hub_cost`. It is a part of
        ``cost``. A site that costs nothing has a tree of its own, if only of one node.
        Any other may stay shut, and is then an ordinary node. A root is no hub.

    Notes
    -----
    The roots are merged into one node, or hang from an extra one. ``"path"`` and
    ``"tree"`` fit only if the graph is still a path or a tree after that. In a closure,
    no dynamic program takes a `root_cost`.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_steiner_forest
    >>> F = khop_steiner_forest(nx.path_graph(8), [1, 2, 6], roots=[0, 7], k=2)
    >>> F.graph["cost"], sorted(map(sorted, nx.connected_components(F)))
    (3, [[0, 1, 2], [6, 7]])
    >>> cost = {0: 8, 7: 9}
    >>> F = khop_steiner_forest(nx.path_graph(8), [1, 2, 6], [0, 7], 2, root_cost=cost)
    >>> F.graph["cost"], F.graph["roots"]
    (15, [0])
    """
    return solve(Problem(G, terminals, roots, k, root_cost), Options.among(locals()))
