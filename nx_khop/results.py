"""A result in the forms that other tools take."""

import json
import numbers
from collections import Counter
from collections.abc import Hashable, Mapping
from decimal import Decimal
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.exceptions import warn
from nx_khop.model.arguments import check_graph, check_nodes
from nx_khop.model.fields import inherited_fields
from nx_khop.model.routes import check_hops, route_of
from nx_khop.model.weights import Weight, cheapest_edge, read_network

# Under these names the writers of GraphML and GEXF expect a structure, not text.
_RESERVED = {"node_default", "edge_default", "viz", "parents", "spells", "slices"}


def _builtin(value: Any) -> Any:
    """The value in the types of JSON, which are also those that the writers know."""
    if isinstance(value, np.ndarray):
        return _builtin(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _builtin(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_builtin(item) for item in value]
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real | Decimal) and type(value) is not np.timedelta64:
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return None if value is None else str(value)


def _plain(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    plain = {}
    for name, value in _builtin(attributes).items():
        if isinstance(value, list | dict):
            text = json.dumps(value, ensure_ascii=False)
            plain[f"{name}_" if name in _RESERVED else name] = text
        elif value is not None:
            plain[name] = value
    return plain


def _label(value: Hashable) -> Hashable:
    """A node or a key as the built-in that equals it, since GML knows no others."""
    return value.item() if isinstance(value, np.number | np.str_) else value


def to_plain_graph(T: nx.Graph) -> nx.Graph:
    """Return a copy of a graph that NetworkX's file writers accept.

    GraphML, GEXF and GML hold numbers, strings and booleans, but a result has lists,
    such as each link's ``path``.

    Parameters
    ----------
    T : NetworkX graph
        A result, or any other graph. It is not changed.

    Returns
    -------
    NetworkX graph
        Of the same class, with the same nodes, edges and keys. Each attribute of the
        graph, a node or an edge is an ``int``, ``float``, ``str`` or ``bool``. Lists,
        tuples, mappings and arrays become JSON text, anything else its ``str``, and
        None is dropped.

    See Also
    --------
    route_subgraph

    Notes
    -----
    The writers expect a structure under ``node_default``, ``edge_default``, ``viz``,
    ``parents``, ``spells`` and ``slices``. So JSON text of such a name gets an
    underscore after it.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_steiner_tree, to_plain_graph
    >>> T = khop_steiner_tree(nx.path_graph(["FRA", "MUC", "VIE"]), "VIE", "FRA", 1)
    >>> to_plain_graph(T).edges["FRA", "VIE"]
    {'weight': 2, 'path': '["FRA", "MUC", "VIE"]'}
    """
    check_graph(T, "T")
    P = type(T)()
    P.graph.update(_plain(T.graph))
    P.add_nodes_from((_label(v), _plain(data)) for v, data in T.nodes(data=True))
    edges = T.edges(data=True, **({"keys": True} if T.is_multigraph() else {}))
    P.add_edges_from((*map(_label, edge), _plain(data)) for *edge, data in edges)
    return P


def _load(T: nx.Graph, G: nx.Graph, weight: Weight) -> Counter[tuple[Hashable, ...]]:
    """How many links run over each edge of G, in each direction."""
    load: Counter[tuple[Hashable, ...]] = Counter()
    for u, v, *key in T.edges:
        for a, b in nx.utils.pairwise(route_of(T, u, v, *key)):
            if not G.has_edge(a, b, *(key if G.is_multigraph() else ())):
                raise nx.NetworkXError(
                    f"the link {(u, v)!r} runs over the edge {(a, b, *key)!r}, which "
                    "is not in G; pass the graph that was solved"
                )
            if not G.is_multigraph():
                load[a, b] += 1
            else:
                load[a, b, key[0] if key else cheapest_edge(G, a, b, weight)[0]] += 1
    return load


def route_subgraph(T: nx.Graph, G: nx.Graph, weight: Weight = "weight") -> nx.Graph:
    """Return the edges of `G` that the links of a tree run over.

    A link may span a whole path, so a result is no part of `G`. This graph is one:
    it shows which streets or cables are used, and OSMnx and GIS tools take it.

    Parameters
    ----------
    T : NetworkX graph
        A result of one of the tree functions, in either link model.
    G : NetworkX graph
        The graph that was solved.
    weight : str, None or function, optional (default "weight")
        As in that call. It picks among parallel edges.

    Returns
    -------
    NetworkX graph
        A new graph of the class of `G`, with its keys and copies of its attributes.
        Each edge has ``links``, the number of links on it. The nodes of `T` have
        their ``hops``, and those that a route only passes have none.

    Raises
    ------
    NetworkXError
        If `T` is no result, or a link does not follow `G`.
    NodeNotFound
        If a node of `T` is not in `G`.

    See Also
    --------
    to_plain_graph

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_steiner_tree, route_subgraph
    >>> G = nx.Graph([(0, 1), (1, 2), (1, 3), (3, 4)])
    >>> T = khop_steiner_tree(G, [2, 3], root=0, k=1)
    >>> list(route_subgraph(T, G).edges(data="links"))
    [(0, 1, 2), (1, 2, 1), (1, 3, 1)]
    """
    hops = check_hops(T)
    check_graph(G)
    check_nodes(G, list(T), "node")
    if G.is_multigraph() and not T.is_multigraph():
        read_network(G, weight)  # for its checks, since the weight picks the edges
    if weight == "links":
        warn("the count of links overwrites the cost in the edge attribute 'links'")
    load = _load(T, G, weight)
    used = {*T, *(v for edge in load for v in edge[:2])}

    R = type(G)()
    R.graph.update(inherited_fields(G))
    R.add_nodes_from((v, data) for v, data in G.nodes(data=True) if v in used)
    for v, data in R.nodes(data=True):
        data.pop("hops", None)
        if v in hops:
            data["hops"] = hops[v]
    R.add_edges_from((*edge, {**G.edges[edge], "links": 0}) for edge in load)
    for edge, count in load.items():
        R.edges[edge]["links"] += count
    return R
