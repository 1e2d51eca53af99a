"""The NetworkX backend ``khop``.

NetworkX takes any attribute of this module that has a function's name for that
function, so nothing else here may have such a name.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import networkx as nx
from networkx.algorithms.tree.mst import ALGORITHMS

import nx_khop
from nx_khop.arrays.indexing import numbering
from nx_khop.convert.arguments import check_choice
from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.weights import Weight
from nx_khop.pipeline.options import ROOTLESS_RULES, Options
from nx_khop.pipeline.problem import Problem, TreeProblem
from nx_khop.pipeline.solving import solve
from nx_khop.solver.methods import METHODS

_NETWORKX_METHODS = None, "kou", "mehlhorn"

# The keywords that NetworkX's own functions would refuse.
_OUR_KEYWORDS = {"root", "k", *Options._fields} - {"weight", "method"}

_CLAIMS = "cost", "lower_bound", "optimal"


def convert_from_nx(G: nx.Graph, *args: Any, **kwargs: Any) -> nx.Graph:
    """Return the graph itself. Each call reads the weights, so none can be stale."""
    return G


def convert_to_nx(result: Any, **kwargs: Any) -> Any:
    return result


class _NoCache(dict[Any, Any]):
    """Our part of a graph's cache of conversions, which stores nothing.

    NetworkX would else warn of stale weights at each later call.
    """

    def __setitem__(self, key: Any, value: Any) -> None:
        pass

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()  # a graph that is pickled must not need nx-khop


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    cache = getattr(args[0] if args else kwargs["G"], "__networkx_cache__", None)
    if cache is not None:
        cache.setdefault("backends", {})["khop"] = _NoCache()
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Accept, under a priority list, only the calls that NetworkX could not answer."""
    positional = args[3] if name == "steiner_tree" and len(args) > 3 else None
    if kwargs.keys() & _OUR_KEYWORDS or kwargs.get("method", positional) in METHODS:
        return True
    return "the call has no argument of nx-khop's"


# Each of our dispatchable functions also answers to backend="khop".
globals().update(
    (name, partial(function, backend="networkx"))
    for name, function in vars(nx_khop).items()
    if hasattr(function, "backends")
)


def _checked(G: nx.Graph, root: Hashable, k: int | None, **options: Any) -> Options:
    """Return a call's checked options, also if it will turn out to need no solver."""
    checked = Options.exactly({"closure": False} | options).checked(METHODS)
    if root is None and k is not None:
        raise TypeError("a hop limit k needs a root: pass root=...")
    rules = [name for name in checked.given_rules() if name not in ROOTLESS_RULES]
    if root is None and rules:
        raise TypeError(f"{rules[0]} needs a root: pass root=...")
    if root is None and G.is_directed():
        raise nx.NetworkXError("a directed graph needs a root: pass root=...")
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
    if root is None and not options and method in _NETWORKX_METHODS:
        terminal_nodes = dict.fromkeys(terminal_nodes)  # type: ignore[arg-type]
        weight = _with_default(G, weight)
    terminals = check_nodes(G, terminal_nodes, "terminal")
    if method not in (*_NETWORKX_METHODS, *METHODS):
        raise ValueError(
            f"{method} is not a valid choice for an algorithm. Allowed are "
            f"{', '.join(map(repr, (*_NETWORKX_METHODS, *METHODS)))}."
        )
    method = "auto" if method in _NETWORKX_METHODS else method
    chosen = _checked(G, root, k, method=method, weight=weight, **options)
    if root is not None:
        return solve(TreeProblem(G, terminals, root, k), chosen)
    if not terminals:
        return G.edge_subgraph([])
    T = solve(TreeProblem(G, terminals, terminals[0], None), chosen)
    if chosen.closure or chosen.given_rules():
        return T
    if T.number_of_edges():
        view = G.edge_subgraph(T.edges)
    else:
        alone = nx.filters.show_nodes(T)
        view = nx.subgraph_view(G, filter_node=alone, filter_edge=lambda *_: False)
    view.graph = G.graph | {name: T.graph[name] for name in _CLAIMS}
    return view


def _with_default(G: nx.Graph, name: Weight) -> Weight:
    """Return a weight as NetworkX reads it: an edge without the attribute costs 1."""
    if callable(name) or all(name in data for *_, data in G.edges(data=True)):
        return name
    if G.is_multigraph():
        return lambda u, v, edges: min(data.get(name, 1) for data in edges.values())
    return lambda u, v, data: data.get(name, 1)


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
    theirs = partial(nx.minimum_spanning_tree, G, weight, algorithm, ignore_nan)
    if root is None and k is None and not options:
        return theirs(backend="networkx")
    chosen = _checked(G, root, k, weight=weight, **options)
    if root is None and not (chosen.closure or chosen.given_rules()):
        return theirs(backend="networkx")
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
    """Return the first node of each component, as the roots of NetworkX's forest."""
    place = numbering(G)
    return [min(part, key=place.__getitem__) for part in nx.connected_components(G)]
