"""The public functions for customers that may be left out.

Each only states its problem and its options, and hands them to `pipeline.solving`.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from nx_khop.convert.nodes import Nodes
from nx_khop.convert.weights import Weight
from nx_khop.pipeline.budget import BudgetProblem
from nx_khop.pipeline.options import (
    DegreeLimits,
    GivenLinks,
    HubCost,
    LengthLimits,
    NodeGroups,
    Options,
)
from nx_khop.pipeline.prizes import PrizeProblem, Top
from nx_khop.pipeline.solving import solve
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT

_dispatchable = nx._dispatchable(preserve_all_attrs=True, returns_graph=True)


@_dispatchable
def khop_prize_tree(
    G: nx.Graph,
    prizes: Mapping[Any, Any] | Hashable,
    root: Hashable,
    k: int | None,
    method: str = "auto",
    *,
    terminals: Nodes = (),
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the tree within k hops of the root that has the most prize less cost.

    A tree collects the prize of each of its nodes, the root's too. A node that only
    lies on a link's route is not in the tree.

    Parameters
    ----------
    G : NetworkX graph
        Any of the four graph classes. It is not changed.
    prizes : mapping, Series, str or number
        The prizes by node, the name of a node attribute, or one number for all. A
        missing prize counts 0, and one that is out of reach is not collected. A
        negative prize is what the node costs, as a leaf, a hub or the root.
    root : node or None
        Where the tree starts. With None it starts wherever that pays most, and with
        ``k=None`` too it is the classical prize-collecting Steiner tree.
    k : int or None
        The most links from the root to any node. None means no limit.
    method : str, optional (default "auto")
        ``"auto"`` and ``"branch_and_bound"`` are exact. ``"heuristic"`` returns a good
        tree and a bound quickly.
    terminals : node or iterable of nodes, optional
        The nodes that must be joined, whatever they cost.
    hop_limits, length_limit : optional
        As in :func:`khop_steiner_tree`. A node with a prize may have a limit too, which
        holds if it is joined.
    gap : float, optional (default 0.0)
        Stop once the bound is within this share of the sum of the positive prizes.
    weight, closure, hubs, hub_cost, length, degree_limit
        As in :func:`khop_steiner_tree`.
    groups, existing, start
        Likewise, but not with ``root=None``.
    time_limit, seed, progress, memory_limit
        Likewise.

    Returns
    -------
    T : NetworkX graph
        As from :func:`khop_steiner_tree`. ``T.graph`` also has ``customers``, its nodes
        with a positive prize, and ``prize``, the sum over all its nodes. In place of
        ``lower_bound`` it has an ``upper_bound`` on ``prize - cost``. If nothing pays,
        `T` is the root alone.
        ``T.graph["root"]`` says which root was chosen.

    Raises
    ------
    NetworkXUnfeasible
        If one of `terminals` is out of reach, or no one root reaches them all.
    ValueError, TypeError
        If a prize is infinite, NaN or no number.

    Warns
    -----
    OptimalityWarning
        If a limit stops ``"auto"`` or ``"branch_and_bound"`` before `gap` is reached.

    See Also
    --------
    khop_budget_tree, khop_prize_forest, khop_steiner_tree

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_prize_tree
    >>> T = khop_prize_tree(nx.path_graph(9), {2: 1, 3: 5, 8: 4}, root=0, k=2)
    >>> sorted(T), T.graph["prize"], T.graph["cost"], T.graph["optimal"]
    ([0, 2, 3], 6, 3, True)
    >>> sorted(khop_prize_tree(nx.path_graph(9), {2: 2, 3: 5, 8: 4}, None, None))
    [2, 3]
    """
    options = Options.among(locals())
    return solve(PrizeProblem(G, prizes, terminals, Top.of_tree(root), k), options)


@_dispatchable
def khop_budget_tree(
    G: nx.Graph,
    prizes: Mapping[Any, Any] | Hashable,
    root: Hashable,
    k: int | None,
    budget: float,
    method: str = "auto",
    *,
    terminals: Nodes = (),
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the tree within k hops of the root that has the most prize for a budget.

    Parameters
    ----------
    G, prizes, root, k
        As in :func:`khop_prize_tree`.
    budget : number
        The most that the tree may cost, its hubs included.
    method, terminals, weight, closure, hubs, hub_cost, hop_limits, length_limit, length
        As in :func:`khop_prize_tree`.
    degree_limit, groups, existing, start, time_limit, gap, seed, progress, memory_limit
        Likewise.

    Returns
    -------
    T : NetworkX graph
        As from :func:`khop_prize_tree`, but ``upper_bound`` bounds ``prize``, and
        ``T.graph`` also has ``budget``. A cheaper tree may have the same prize.

    Raises
    ------
    NetworkXUnfeasible
        If one of `terminals` is out of reach, or they cost more than the budget. The
        message then gives their least cost.
    TooLargeError
        If a limit strikes before a tree for `terminals` fits the budget or is ruled
        out.
    ValueError, TypeError
        If the budget or a prize is negative, NaN or no number.

    Warns
    -----
    OptimalityWarning
        If a limit stops ``"auto"`` or ``"branch_and_bound"`` before `gap` is reached.

    See Also
    --------
    khop_prize_tree, khop_budget_forest

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_budget_tree
    >>> G = nx.star_graph(3)
    >>> nx.set_edge_attributes(G, {(0, 1): 3, (0, 2): 2, (0, 3): 2}, "weight")
    >>> T = khop_budget_tree(G, {1: 5, 2: 3, 3: 3}, root=0, k=2, budget=4)
    >>> sorted(T), T.graph["prize"], T.graph["upper_bound"]
    ([0, 2, 3], 6, 6)
    """
    options = Options.among(locals())
    return solve(
        BudgetProblem(G, prizes, terminals, Top.of_tree(root), k, budget), options
    )


@_dispatchable
def khop_prize_forest(
    G: nx.Graph,
    prizes: Mapping[Any, Any] | Hashable,
    roots: Nodes,
    k: int | None,
    method: str = "auto",
    *,
    root_cost: HubCost = 0,
    terminals: Nodes = (),
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the forest within k hops of its roots that has the most prize less cost.

    Parameters
    ----------
    G, prizes, k
        As in :func:`khop_prize_tree`.
    roots : node or iterable of nodes
        The sites at which a tree may start. Pass `G` for all nodes.
    root_cost : number, str, mapping or Series, optional (default 0)
        As in :func:`khop_steiner_forest`.
    method, terminals, weight, closure, hubs, hub_cost, hop_limits, length_limit, length
        As in :func:`khop_prize_tree`.
    degree_limit, groups, existing, start, time_limit, gap, seed, progress, memory_limit
        Likewise.

    Returns
    -------
    F : NetworkX graph
        As from :func:`khop_prize_tree`, with the list ``roots`` of the open sites in
        place of ``root``. If none is free and none pays, `F` has no node.

    See Also
    --------
    khop_budget_forest, khop_prize_tree, khop_steiner_forest

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_prize_forest
    >>> prizes = {1: 5, 2: 4, 6: 2, 10: 9}
    >>> F = khop_prize_forest(nx.path_graph(12), prizes, [0, 5, 11], 2, root_cost=3)
    >>> F.graph["roots"], F.graph["customers"], F.graph["cost"]
    ([0, 11], [1, 10, 2], 9)
    """
    options = Options.among(locals())
    return solve(PrizeProblem(G, prizes, terminals, Top(roots, root_cost), k), options)


@_dispatchable
def khop_budget_forest(
    G: nx.Graph,
    prizes: Mapping[Any, Any] | Hashable,
    roots: Nodes,
    k: int | None,
    budget: float,
    method: str = "auto",
    *,
    root_cost: HubCost = 0,
    terminals: Nodes = (),
    weight: Weight = "weight",
    closure: bool = True,
    hubs: Nodes | None = None,
    hub_cost: HubCost = 0,
    hop_limits: Mapping[Any, int | None] | None = None,
    length_limit: LengthLimits = None,
    length: Weight = None,
    degree_limit: DegreeLimits = None,
    groups: NodeGroups | None = None,
    existing: GivenLinks | None = None,
    start: GivenLinks | None = None,
    time_limit: float | None = 60.0,
    gap: float = 0.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return the forest within k hops of its roots with the most prize for a budget.

    Parameters
    ----------
    G, prizes, roots, k, root_cost
        As in :func:`khop_prize_forest`.
    budget : number
        The most that the forest may cost, its hubs and its open sites included.
    method, terminals, weight, closure, hubs, hub_cost, hop_limits, length_limit, length
        As in :func:`khop_prize_tree`.
    degree_limit, groups, existing, start, time_limit, gap, seed, progress, memory_limit
        Likewise.

    Returns
    -------
    F : NetworkX graph
        As from :func:`khop_budget_tree`, whose errors it shares, with the list
        ``roots`` of the open sites in place of ``root``. It may have no node.

    See Also
    --------
    khop_budget_tree, khop_prize_forest

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_budget_forest
    >>> G, prizes = nx.path_graph(12), {1: 5, 2: 4, 6: 2, 10: 8}
    >>> F = khop_budget_forest(G, prizes, [0, 5, 11], 2, budget=5, root_cost=3)
    >>> F.graph["roots"], F.graph["prize"]
    ([0], 9)
    """
    options = Options.among(locals())
    top = Top(roots, root_cost)
    return solve(BudgetProblem(G, prizes, terminals, top, k, budget), options)
