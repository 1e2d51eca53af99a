"""Read depths and routes back from a result, for the functions that take one."""

from collections.abc import Hashable

import networkx as nx

from nx_khop.convert.arguments import check_graph


def check_hops(T: nx.Graph) -> dict[Hashable, int]:
    """Return each node's depth, and raise if the graph is no result."""
    check_graph(T, "T")
    hops = nx.get_node_attributes(T, "hops")
    has_no_open_site = T.graph.get("roots") == []
    if not (T or has_no_open_site) or len(hops) < len(T):
        raise nx.NetworkXError(
            "T must come from a tree function, which gives each node hops"
        )
    return hops


def route_of(T: nx.Graph, u: Hashable, v: Hashable, *key: Hashable) -> list[Hashable]:
    """Return the nodes that a link runs over, from parent to child.

    Where links are edges, an attribute ``path`` is the user's own.
    """
    ends = sorted((u, v), key=lambda end: T.nodes[end]["hops"])
    path = T.edges[u, v, *key].get("path")
    if not T.graph.get("closure", path is not None):
        return ends
    if isinstance(path, list) and path[:1] + path[-1:] in (ends, ends[::-1]):
        return path
    raise nx.NetworkXError(
        f"the link {(u, v)!r} has the path {path!r}, not a list of nodes between its "
        "ends; pass the result as it was returned"
    )
