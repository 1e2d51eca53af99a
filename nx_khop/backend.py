"""The NetworkX backend ``khop``. NetworkX looks its functions up in this module."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx

from nx_khop import one_more_hop, steiner
from nx_khop.algorithms.selection import METHODS
from nx_khop.model.arguments import check_nodes
from nx_khop.model.weights import Weight, cheapest_edge

_NETWORKX_METHODS = None, "kou", "mehlhorn"


def convert_from_nx(G: nx.Graph, *args: Any, **kwargs: Any) -> nx.Graph:
    """Nothing is converted: each call reads the weights, so none can be stale."""
    return G


def convert_to_nx(result: Any, **kwargs: Any) -> Any:
    return result


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    return "k" in kwargs or "the call has no hop limit k"


def _uncached(G: nx.Graph) -> nx.Graph:
    """Take back the entry that NetworkX cached for us, and would warn of next time."""
    cache = getattr(G, "__networkx_cache__", None) or {}
    if cache.get("backends", {}).pop("khop", None) and not cache["backends"]:
        del cache["backends"]
    return G


def _own(function: Callable[..., nx.Graph]) -> Callable[..., nx.Graph]:
    def call(G: nx.Graph, *args: Any, **kwargs: Any) -> nx.Graph:
        return function(_uncached(G), *args, backend="networkx", **kwargs)

    return call


khop_steiner_tree = _own(steiner.khop_steiner_tree)
khop_spanning_tree = _own(steiner.khop_spanning_tree)
khop_steiner_forest = _own(steiner.khop_steiner_forest)
relaxed_khop_steiner_tree = _own(one_more_hop.relaxed_khop_steiner_tree)


def _given_root(root: Hashable, k: int | None, nodes: Iterable[Hashable]) -> Hashable:
    if root is None and k is not None:
        raise TypeError("a hop limit k needs a root: pass root=...")
    return next(iter(nodes), None) if root is None else root


def steiner_tree(
    G: nx.Graph,
    terminal_nodes: Iterable[Hashable],
    weight: Weight = "weight",
    method: str | None = None,
    *,
    root: Hashable = None,
    k: int | None = None,
    closure: bool = False,
    **options: Any,
) -> nx.Graph:
    terminals = check_nodes(_uncached(G), terminal_nodes, "terminal")
    if method not in (*_NETWORKX_METHODS, *METHODS):
        raise ValueError(
            f"{method} is not a valid choice for an algorithm. Allowed are "
            f"{', '.join(map(repr, (*_NETWORKX_METHODS, *METHODS)))}."
        )
    theirs, ours = (method, "auto") if method in _NETWORKX_METHODS else (None, method)
    root = _given_root(root, k, terminals)
    if root is None:
        return G.edge_subgraph([])
    T = khop_steiner_tree(
        G, terminals, root, k, ours, weight=weight, closure=closure, **options
    )
    if k is not None or closure:
        return T
    exact = G.edge_subgraph(T.edges)
    if root not in terminals:
        terminals.append(root)
    try:
        known = nx.approximation.steiner_tree(
            G, terminals, weight, theirs, backend="networkx"
        )
    except (nx.NetworkXException, LookupError, TypeError):  # such as a loose part of G
        return exact
    # On a tie the user keeps the tree that NetworkX gave them before.
    costs = [cheapest_edge(known, u, v, weight)[1] for u, v in known.edges()]
    valid = (
        None not in costs
        and len(known) == len(costs) + 1
        and set(terminals) <= set(known)
    )
    return known if valid and sum(costs) <= T.graph["cost"] else exact


def minimum_spanning_tree(
    G: nx.Graph,
    weight: Weight = "weight",
    algorithm: str = "kruskal",
    ignore_nan: bool = False,
    *,
    root: Hashable = None,
    k: int | None = None,
    closure: bool = False,
    **options: Any,
) -> nx.Graph:
    _uncached(G)
    if k is None and not closure:
        return nx.minimum_spanning_tree(
            G, weight, algorithm, ignore_nan, backend="networkx"
        )
    if ignore_nan:
        edges = G.edges(
            data=weight, default=1, **({"keys": True} if G.is_multigraph() else {})
        )
        G = nx.restricted_view(
            G, [], [edge[:-1] for edge in edges if math.isnan(edge[-1])]
        )
    return khop_spanning_tree(
        G, _given_root(root, k, G), k, weight=weight, closure=closure, **options
    )
