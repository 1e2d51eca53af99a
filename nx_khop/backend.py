"""The NetworkX backend ``khop``.

NetworkX takes any attribute of this module that has a function's name for that
function, so nothing else here may have such a name.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx
import numpy as np
from networkx.algorithms.tree.mst import ALGORITHMS

import nx_khop
from nx_khop.algorithms.selection import METHODS
from nx_khop.backend_cache import restore_cache, suspend_caching
from nx_khop.convert.arguments import check_choice
from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.result import total
from nx_khop.convert.weights import Weight, cheapest_edge, is_integer
from nx_khop.pipeline.options import ROOTLESS_RULES, Options
from nx_khop.pipeline.problem import Problem, TreeProblem
from nx_khop.pipeline.solving import solve
from nx_khop.run.interrupts import watched

_NETWORKX_METHODS = None, "kou", "mehlhorn"

# The keywords that NetworkX's own functions would refuse.
_OUR_KEYWORDS = {"root", "k", *Options._fields} - {"weight", "method"}

_CLAIMS = "cost", "lower_bound", "optimal"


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


khop_steiner_tree = _own(nx_khop.khop_steiner_tree)
khop_spanning_tree = _own(nx_khop.khop_spanning_tree)
khop_steiner_forest = _own(nx_khop.khop_steiner_forest)
khop_prize_tree = _own(nx_khop.khop_prize_tree)
khop_budget_tree = _own(nx_khop.khop_budget_tree)
bounded_diameter_steiner_tree = _own(nx_khop.bounded_diameter_steiner_tree)
bounded_diameter_spanning_tree = _own(nx_khop.bounded_diameter_spanning_tree)
relaxed_khop_steiner_tree = _own(nx_khop.relaxed_khop_steiner_tree)


def _checked(root: Hashable, k: int | None, **options: Any) -> Options:
    """Check a call, also one that will turn out to need no solver."""
    checked = Options.exactly({"closure": False} | options).checked(METHODS)
    if root is None and k is not None:
        raise TypeError("a hop limit k needs a root: pass root=...")
    rules = [name for name in checked.given_rules() if name not in ROOTLESS_RULES]
    if root is None and rules:
        raise TypeError(f"{rules[0]} needs a root: pass root=...")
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
        return solve(TreeProblem(G, terminals, root, k), chosen)
    if not terminals:
        return G.edge_subgraph([])
    T = solve(TreeProblem(G, terminals, terminals[0], None), chosen)
    if chosen.closure or chosen.given_rules():
        return T
    with watched() as watch:
        watch.best = lambda: T
        return _as_networkx_has_it(T, G, weight, theirs)


class _WithClaims(dict[Any, Any]):
    """G's attributes, as NetworkX's view has them. Ours can be asked for by name."""

    def __init__(self, attributes: dict[Any, Any], result: dict[Any, Any]) -> None:
        super().__init__(attributes)
        self._claims = {name: result[name] for name in _CLAIMS}

    def __missing__(self, name: Any) -> Any:
        return self._claims[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # a graph that is stored must not need nx-khop


def _as_networkx_has_it(
    T: nx.Graph, G: nx.Graph, weight: Weight, method: str | None
) -> nx.Graph:
    """A view of G. On a tie the user keeps the tree that NetworkX gave them before."""
    terminals = T.graph["terminals"]
    claims = T.graph
    if len(terminals) == 1:
        alone = nx.filters.show_nodes(terminals)
        view = nx.subgraph_view(G, filter_node=alone, filter_edge=lambda *_: False)
    else:
        view, cost = _approximation(G, terminals, weight, method)
        if view is None or cost > claims["cost"]:
            view = G.edge_subgraph(T.edges)
        else:
            claims = claims | {"cost": cost}
    view.graph = _WithClaims(G.graph, claims)
    return view


def _approximation(
    G: nx.Graph, terminals: list[Hashable], weight: Weight, method: str | None
) -> tuple[nx.Graph | None, float]:
    """NetworkX's tree and its cost. It fails on loose parts and on narrow integers."""
    try:
        with np.errstate(over="raise"):
            known = nx.approximation.steiner_tree(
                G, terminals, weight, method, backend="networkx"
            )
    except (nx.NetworkXException, ArithmeticError, LookupError, TypeError, ValueError):
        return None, math.inf
    costs = [cheapest_edge(known, u, v, weight)[1] for u, v in known.edges()]
    if None in costs or len(known) != len(costs) + 1 or set(terminals) - set(known):
        return None, math.inf
    return known, total(costs, all(map(is_integer, costs)))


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
    if root is None and not (chosen.closure or chosen.given_rules()):
        return nx.minimum_spanning_tree(
            G, weight, algorithm, ignore_nan, backend="networkx"
        )
    check_choice(algorithm, "algorithm", ALGORITHMS)
    if ignore_nan:
        keys = {"keys": True} if G.is_multigraph() else {}
        edges = G.edges(data=weight, default=1, **keys)
        G = nx.restricted_view(G, [], [e[:-1] for e in edges if e[-1] != e[-1]])
    if root is None and chosen.given_rules():
        if not len(G):
            return nx.minimum_spanning_tree(G, backend="networkx")
        if len(roots := _first_of_each_part(G)) > 1:
            return solve(Problem(G, G, roots, None), chosen)
    root = next(iter(G), None) if root is None else root
    return solve(TreeProblem(G, G, root, k), chosen)


def _first_of_each_part(G: nx.Graph) -> list[Hashable]:
    """NetworkX gives a graph of several parts a forest."""
    place = {v: i for i, v in enumerate(G)}
    return [min(part, key=place.__getitem__) for part in nx.connected_components(G)]
