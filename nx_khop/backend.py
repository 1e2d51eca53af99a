"""The NetworkX backend ``khop``. NetworkX looks its functions up in this module."""

from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx
from networkx.algorithms.tree.mst import ALGORITHMS

from nx_khop import diameter, one_more_hop, prizes, steiner
from nx_khop.algorithms.selection import METHODS
from nx_khop.backend_cache import restore_cache, suspend_caching
from nx_khop.model.arguments import Nodes, check_choice, check_nodes
from nx_khop.model.options import Options
from nx_khop.model.weights import Weight, cheapest_edge
from nx_khop.solving import find_tree

_NETWORKX_METHODS = None, "kou", "mehlhorn"

# The keywords that NetworkX's own functions would refuse.
_OUR_KEYWORDS = {"root", "k", *Options._fields} - {"weight", "method"}


def convert_from_nx(G: nx.Graph, *args: Any, **kwargs: Any) -> nx.Graph:
    """Nothing is converted: each call reads the weights, so none can be stale."""
    return G


def convert_to_nx(result: Any, **kwargs: Any) -> Any:
    return result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    suspend_caching(args[0] if args else kwargs["G"])
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Under a priority list, take the calls that NetworkX could not answer."""
    positional = args[3] if name == "steiner_tree" and len(args) > 3 else None
    if kwargs.keys() & _OUR_KEYWORDS or kwargs.get("method", positional) in METHODS:
        return True
    restore_cache(args[0] if args else kwargs["G"])
    return "the call has no argument of nx-khop's"


def _own(function: Callable[..., nx.Graph]) -> Callable[..., nx.Graph]:
    def call(G: nx.Graph, *args: Any, **kwargs: Any) -> nx.Graph:
        restore_cache(G)
        return function(G, *args, backend="networkx", **kwargs)

    return call


khop_steiner_tree = _own(steiner.khop_steiner_tree)
khop_spanning_tree = _own(steiner.khop_spanning_tree)
khop_steiner_forest = _own(steiner.khop_steiner_forest)
khop_prize_tree = _own(prizes.khop_prize_tree)
khop_budget_tree = _own(prizes.khop_budget_tree)
bounded_diameter_steiner_tree = _own(diameter.bounded_diameter_steiner_tree)
bounded_diameter_spanning_tree = _own(diameter.bounded_diameter_spanning_tree)
relaxed_khop_steiner_tree = _own(one_more_hop.relaxed_khop_steiner_tree)


def _checked(root: Hashable, k: int | None, **options: Any) -> Options:
    """Check a call, also one that will turn out to need no solver."""
    checked = Options.exactly({"closure": False} | options).checked(METHODS)
    if root is None and k is not None:
        raise TypeError("a hop limit k needs a root: pass root=...")
    if root is None and (rule := checked.first_rule()):
        raise TypeError(f"{rule} needs a root: pass root=...")
    return checked


def steiner_tree(
    G: nx.Graph,
    terminal_nodes: Nodes,
    weight: Weight = "weight",
    method: str | None = None,
    *,
    root: Hashable = None,
    k: int | None = None,
    **options: Any,
) -> nx.Graph:
    restore_cache(G)
    terminals = check_nodes(G, terminal_nodes, "terminal")
    if method not in (*_NETWORKX_METHODS, *METHODS):
        raise ValueError(
            f"{method} is not a valid choice for an algorithm. Allowed are "
            f"{', '.join(map(repr, (*_NETWORKX_METHODS, *METHODS)))}."
        )
    theirs, ours = (method, "auto") if method in _NETWORKX_METHODS else (None, method)
    chosen = _checked(root, k, method=ours, weight=weight, **options)
    if root is not None:
        return find_tree(G, terminals, root, k, chosen)
    if not terminals:
        return G.edge_subgraph([])
    T = find_tree(G, terminals, terminals[0], None, chosen)
    return T if chosen.closure else _as_networkx_has_it(T, G, weight, theirs)


def _as_networkx_has_it(
    T: nx.Graph, G: nx.Graph, weight: Weight, method: str | None
) -> nx.Graph:
    """A view of G. On a tie the user keeps the tree that NetworkX gave them before."""
    terminals = T.graph["terminals"]
    if len(terminals) == 1:
        alone = nx.filters.show_nodes(terminals)
        return nx.subgraph_view(G, filter_node=alone, filter_edge=lambda *_: False)
    exact = G.edge_subgraph(T.edges)
    try:
        known = nx.approximation.steiner_tree(
            G, terminals, weight, method, backend="networkx"
        )
    except (nx.NetworkXException, LookupError, TypeError):  # such as a loose part of G
        return exact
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
    **options: Any,
) -> nx.Graph:
    restore_cache(G)
    chosen = _checked(root, k, weight=weight, **options)
    if root is None and not chosen.closure:
        return nx.minimum_spanning_tree(
            G, weight, algorithm, ignore_nan, backend="networkx"
        )
    check_choice(algorithm, "algorithm", ALGORITHMS)
    if ignore_nan:
        keys = {"keys": True} if G.is_multigraph() else {}
        edges = G.edges(data=weight, default=1, **keys)
        G = nx.restricted_view(G, [], [e[:-1] for e in edges if e[-1] != e[-1]])
    return find_tree(G, G, next(iter(G), None) if root is None else root, k, chosen)
