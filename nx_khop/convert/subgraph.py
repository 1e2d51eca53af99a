"""Extract the part of the user's graph that the links of a result run over.

A link of a closure spans a path, so this follows each link's route and counts the links
on each edge.
"""

from collections import Counter
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import networkx as nx

from nx_khop.convert.arguments import check_graph
from nx_khop.convert.fields import inherited_fields
from nx_khop.convert.nodes import check_in_graph
from nx_khop.convert.routes import check_hops, route_of
from nx_khop.convert.weights import Weight, cheapest_edge, cost_name, read_network


def _keys_of(T: nx.Graph, link: tuple[Hashable, ...]) -> list[Hashable] | None:
    """Return the keys of the edges on a link's route, if the link has them."""
    if T.is_multigraph():
        return [link[2]]
    return T.edges[link].get("keys") if T.graph.get("closure") else None


def _link_counts(
    T: nx.Graph, G: nx.Graph, weight: Weight
) -> Counter[tuple[Hashable, ...]]:
    """Return how many links run over each edge of G, in each direction."""
    load: Counter[tuple[Hashable, ...]] = Counter()
    for link in T.edges:
        edges: list[tuple[Any, ...]] = list(pairwise(route_of(T, *link)))
        keys = _keys_of(T, link) if G.is_multigraph() else None
        if keys:
            edges = [(*ends, key) for ends, key in zip(edges, keys, strict=True)]
        for edge in edges:
            if not G.has_edge(*edge):
                raise nx.NetworkXError(
                    f"the link {link[:2]!r} runs over the edge {edge!r}, which is not "
                    "in G; pass the graph that was solved"
                )
        if G.is_multigraph() and not keys:
            if cost_name(weight) not in T.edges[link]:
                raise nx.NetworkXError(
                    f"the link {link!r} has no keys to choose among parallel edges; "
                    "pass the weight with which T was solved"
                )
            edges = [(a, b, cheapest_edge(G, a, b, weight)[0]) for a, b in edges]
        load.update(edges)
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
        Seldom needed: of parallel edges, those are taken that `T` paid for. Only a
        result that has lost its links' ``keys`` needs the weight of its call.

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
    ValueError
        If the weight is named ``"links"``.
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
    check_in_graph(G, T, "node")
    if G.is_multigraph() and not all(_keys_of(T, link) for link in T.edges):
        read_network(G, weight)  # for its checks, since the weight picks the edges
    is_cost = T.graph.get("closure") and nx.get_edge_attributes(T, "links")
    if weight == "links" or is_cost:
        raise ValueError(
            "the count of links would overwrite the weight 'links'; rename that"
        )
    load = _link_counts(T, G, weight)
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
