"""The public function that prices and checks a plan made elsewhere."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from nx_khop.convert.arguments import check_flag, check_graph, check_hop_limit
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.plans import graph_of_plan, read_plan, violations_of
from nx_khop.convert.rule import Rule
from nx_khop.convert.statement import read_statement
from nx_khop.convert.weights import Weight
from nx_khop.pipeline.options import (
    DegreeLimits,
    GivenLinks,
    HubCost,
    LengthLimits,
    NodeGroups,
    Options,
)
from nx_khop.rules.budget import Budget
from nx_khop.rules.prizes import Prizes
from nx_khop.rules.roots import RootCosts


@nx._dispatchable(preserve_all_attrs=True, returns_graph=True)
def evaluate_tree(
    G: nx.Graph,
    links: GivenLinks,
    terminals: Nodes,
    root: Nodes,
    k: int | None,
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
    root_cost: HubCost = 0,
    prizes: Mapping[Any, Any] | Hashable = None,
    budget: float | None = None,
) -> nx.Graph:
    """Return a given plan with its cost, and with a list of the rules that it breaks.

    Nothing is solved. The solvers check their own results with the same code.

    Parameters
    ----------
    G, terminals, k
        As in :func:`khop_steiner_tree`.
    links : NetworkX graph or iterable of pairs of nodes
        The plan, with any existing links. Of parallel edges a link is the cheapest,
        unless it has a key as its third entry.
    root : node or iterable of nodes
        The root, or the sites of a forest.
    weight, closure, hubs, hub_cost, hop_limits, length_limit, length, degree_limit
        As in :func:`khop_steiner_tree`.
    capacity, demand, groups, existing
        Likewise.
    root_cost, prizes, budget
        As in :func:`khop_budget_forest`.

    Returns
    -------
    T : NetworkX graph
        As from a solver, but without a bound, and with the ``method`` ``"given"``.
        ``T.graph["violations"]`` has a dict for each broken rule at each node, with the
        ``rule``'s keyword, the ``node``, its ``value`` and the ``limit``.

    Raises
    ------
    NetworkXError
        If the links hold a cycle, do not hang from a root, or are not in `G`.

    See Also
    --------
    khop_steiner_tree, draw_khop_tree, route_subgraph

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import evaluate_tree
    >>> T = evaluate_tree(nx.path_graph(5), [(0, 2), (2, 4)], [2, 4], root=0, k=1)
    >>> T.graph["cost"], T.graph["violations"]
    (4, [{'rule': 'k', 'node': 4, 'value': 2, 'limit': 1}])
    """
    options = Options.among(locals())
    check_graph(G)
    k, closure = check_hop_limit(k), check_flag(closure, "closure")
    rules: list[Rule] = [RootCosts(G, root_cost), *options.rules(G)]
    rules += [] if prizes is None else [Prizes(G, prizes)]
    rules += [] if budget is None else [Budget(budget)]
    roots: Any = [root] if root in G else root
    stated = read_statement(G, terminals, roots, k, weight, closure, rules)
    plan = read_plan(links, stated, "links")
    T = graph_of_plan(plan, stated, "given")
    T.graph.update({"root": plan.roots[0]} if root in G else {"roots": plan.roots}, k=k)
    T.graph["violations"] = [broken._asdict() for broken in violations_of(T, stated)]
    return T
