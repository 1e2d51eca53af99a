"""Write SteinLib's STP format, version 1.0.

The whole text is built before the file is opened, so a graph that the format cannot
hold leaves the file untouched.
"""

import gzip
import io
import math
import numbers
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import networkx as nx
import numpy as np

from nx_khop.convert.nodes import Nodes, as_mapping, check_in_graph, check_nodes, named
from nx_khop.convert.weights import Weight, read_network
from nx_khop.rules.degree_limit import check_degree_limit
from nx_khop.structure.decomposition import checked_tree

Numbers = dict[Hashable, int]


def _spelled(value: Any) -> str:
    """Return a number without an exponent, which other readers may not know."""
    if isinstance(value, numbers.Integral):
        return str(int(value))
    return np.format_float_positional(float(value), trim="0")


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal) and math.isfinite(value)


def _refusal(what: str, why: str) -> nx.NetworkXError:
    return nx.NetworkXError(
        f"{what} cannot be written, since {why}; change or delete it"
    )


def _own_root(G: nx.Graph) -> Hashable:
    """Return the root that the graph names, from which its hop limit counts."""
    roots = [G.graph["root"]] if "root" in G.graph else G.graph.get("roots", [None])
    if not isinstance(roots, list) or len(roots) != 1:
        raise _refusal("G.graph['roots']", "a file has one root")
    if roots[0] is not None and roots[0] not in G:
        raise _refusal(f"the root {roots[0]!r}", "it is not in G")
    return roots[0]


def _prizes(G: nx.Graph) -> dict[Hashable, Any]:
    prizes = as_mapping(G.graph.get("prizes"), "G.graph['prizes']")
    if prizes is None:
        return {}
    if not isinstance(prizes, Mapping) or not all(map(_is_number, prizes.values())):
        raise _refusal("G.graph['prizes']", "it does not map nodes to finite numbers")
    if absent := [v for v in prizes if v not in G]:
        raise _refusal(f"the prize of {named(absent, 'node')}", "G has no such node")
    return dict(prizes)


def _limit(value: Any, what: str) -> int | None:
    try:
        return check_degree_limit(value, "it")
    except (TypeError, ValueError) as error:
        raise _refusal(what, str(error)) from None


def _graph(G: nx.Graph, number: Numbers, weight: Weight) -> Iterator[str]:
    costs = [
        (u, v, 1 if weight is None else data.get(weight, 1))
        for u, v, data in G.edges(data=True)
    ]
    visible = [(u, v, cost) for u, v, cost in costs if cost != math.inf]
    yield f"Nodes {len(G)}"
    yield f"{'Arcs' if G.is_directed() else 'Edges'} {len(visible)}"
    if (k := _limit(G.graph.get("k"), "G.graph['k']")) is not None:
        yield f"HopLimit {k}"
    for name in "length_limit", "diameter":
        if G.graph.get(name) not in (None, math.inf):
            raise _refusal(f"G.graph[{name!r}]", "the format has no such limit")
    if _is_number(budget := G.graph.get("budget")):
        yield f"Budget {_spelled(budget)}"
    elif budget is not None:
        raise _refusal("G.graph['budget']", f"{budget!r} is no finite number")
    key = "A" if G.is_directed() else "E"
    for u, v, cost in visible:
        yield f"{key} {number[u]} {number[v]} {_spelled(cost)}"


def _terminals(
    terminals: list[Hashable],
    root: Hashable,
    prizes: dict[Hashable, Any],
    number: Numbers,
) -> Iterator[str]:
    yield f"Terminals {len(terminals)}"
    if root is not None:
        yield f"Root {number[root]}"
    for t in terminals:
        if t in prizes:
            yield f"TP {number[t]} {_spelled(prizes[t])}"
        else:
            yield f"T {number[t]}"


def _profitable(
    terminals: list[Hashable], prizes: dict[Hashable, Any], number: Numbers
) -> Iterator[str]:
    """Yield the lines of the prizes that no terminal's line has."""
    listed = set(terminals)
    if others := [v for v in prizes if v not in listed]:
        yield f"ProfitableVertices {len(others)}"
        yield from (f"PV {number[v]} {_spelled(prizes[v])}" for v in others)


def _node_weights(G: nx.Graph, number: Numbers) -> Iterator[str]:
    weights = nx.get_node_attributes(G, "weight")
    for v, value in weights.items():
        if not _is_number(value):
            why = f"node {v!r} has {value!r}, which is no finite number"
            raise _refusal("the node attribute 'weight'", why)
    if weights:
        yield from (f"NW {_spelled(weights.get(v, 0))}" for v in number)


def _maximum_degrees(G: nx.Graph, number: Numbers) -> Iterator[str]:
    """Yield each node's limit. A node without one gets a limit that no tree reaches."""
    limits = {
        v: _limit(limit, f"the degree_limit of node {v!r}")
        for v, limit in nx.get_node_attributes(G, "degree_limit").items()
    }
    for v in number if limits else ():
        yield f"MD {len(G) if (limit := limits.get(v)) is None else limit}"


def _coordinates(G: nx.Graph, number: Numbers) -> Iterator[str]:
    for v, place in nx.get_node_attributes(G, "pos").items():
        values = list(place) if isinstance(place, Iterable) else []
        if not values or not all(map(_is_number, values)):
            raise ValueError(
                f"node {v!r} has the pos {place!r}; it must hold finite numbers"
            )
        yield " ".join(["D" * len(values), str(number[v]), *map(_spelled, values)])


def _decomposition(G: nx.Graph, number: Numbers) -> Iterator[str]:
    if G.graph.get("decomposition") is None:
        return
    tree = checked_tree(G.graph["decomposition"], G, G)
    position = {bag: i for i, bag in enumerate(tree, 1)}
    yield f"s td {len(tree)} {max(map(len, tree))} {len(G)}"
    for bag, i in position.items():
        yield " ".join(map(str, ["b", i, *sorted(number[v] for v in bag)]))
    yield from (f"{position[a]} {position[b]}" for a, b in tree.edges())


def write_stp(
    G: nx.Graph,
    path: str | os.PathLike[str] | IO[Any],
    terminals: Nodes,
    root: Hashable = None,
    *,
    weight: Hashable = "weight",
) -> None:
    """Write a Steiner tree instance in SteinLib's STP format.

    The format numbers the nodes 1 to n. Nodes that are these integers keep their
    numbers, and others are numbered in the order of `G`. The nodes' ``pos``,
    ``weight`` and ``degree_limit``, and the graph's ``name``, ``k``, ``prizes``,
    ``budget`` and ``decomposition`` are written if they exist.

    Parameters
    ----------
    G : NetworkX graph
    path : file name, or file object in text or binary mode
        A name that ends in ``.gz`` is compressed.
    terminals : node or iterable of nodes
    root : node, optional
        By default ``G.graph["root"]``, if there is one.
    weight : str or None, optional (default "weight")
        The edge attribute to write, as in :func:`khop_steiner_tree`. An edge of
        infinite cost is left out.

    Raises
    ------
    NodeNotFound, ValueError
        As in :func:`khop_steiner_tree`, and before the file is touched.
    NetworkXError
        If the format cannot hold the graph's root, prizes, budget or one of its limits,
        or a node's weight. The file is not touched.

    See Also
    --------
    read_stp

    Examples
    --------
    >>> import io
    >>> import networkx as nx
    >>> from nx_khop import read_stp, write_stp
    >>> file = io.StringIO()
    >>> write_stp(nx.path_graph("abc"), file, terminals=["c"], root="a")
    >>> read_stp(io.StringIO(file.getvalue())).graph
    {'root': 1, 'terminals': [3]}
    """
    if callable(weight):
        raise TypeError("weight must be the name of an edge attribute, or None")
    read_network(G, weight)  # for its checks
    listed = check_nodes(G, terminals, "terminal")
    root = _own_root(G) if root is None else root
    prizes = _prizes(G)
    if root is not None:
        check_in_graph(G, [root], "root")
    order = range(1, len(G) + 1) if set(G) == set(range(1, len(G) + 1)) else G
    number: Numbers = {v: i for i, v in enumerate(order, 1)}
    name = " ".join(str(G.name).replace('"', "'").split())
    sections = {
        "Comment": [f'Name "{name}"'] if name else [],
        "Graph": list(_graph(G, number, weight)),
        "Terminals": list(_terminals(listed, root, prizes, number)),
        "ProfitableVertices": list(_profitable(listed, prizes, number)),
        "NodeWeights": list(_node_weights(G, number)),
        "MaximumDegrees": list(_maximum_degrees(G, number)),
        "Coordinates": list(_coordinates(G, number)),
        "Tree Decomposition": list(_decomposition(G, number)),
    }
    lines = ["33D32945 STP File, STP Format Version 1.0", ""]
    for title, content in sections.items():
        lines += [f"SECTION {title}", *content, "END", ""] if content else []
    text = "\n".join([*lines, "EOF", ""])

    if isinstance(path, str | os.PathLike):
        packed = Path(path).suffix.lower() == ".gz"
        Path(path).write_bytes(
            gzip.compress(text.encode(), mtime=0) if packed else text.encode()
        )
    elif not hasattr(path, "write"):
        raise TypeError(f"path must be a file name or a file object, not {path!r}")
    else:
        path.write(
            text
            if isinstance(path, io.TextIOBase) or hasattr(path, "encoding")
            else text.encode()
        )
