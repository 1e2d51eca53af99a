"""Write SteinLib's STP format, version 1.0."""

import gzip
import io
import math
import numbers
import os
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import networkx as nx

from nx_khop.model.arguments import check_hop_limit, check_nodes
from nx_khop.model.weights import Weight, read_network
from nx_khop.structure.decomposition import checked_tree

Numbers = dict[Hashable, int]


def _spelled(value: Any) -> str:
    return (
        str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    )


def _graph(G: nx.Graph, number: Numbers, weight: Weight) -> Iterator[str]:
    costs = [
        (u, v, 1 if weight is None else data.get(weight, 1))
        for u, v, data in G.edges(data=True)
    ]
    visible = [(u, v, cost) for u, v, cost in costs if cost != math.inf]
    yield f"Nodes {len(G)}"
    yield f"{'Arcs' if G.is_directed() else 'Edges'} {len(visible)}"
    if (k := check_hop_limit(G.graph.get("k"))) is not None:
        yield f"HopLimit {k}"
    key = "A" if G.is_directed() else "E"
    for u, v, cost in visible:
        yield f"{key} {number[u]} {number[v]} {_spelled(cost)}"


def _terminals(
    terminals: list[Hashable], root: Hashable, number: Numbers
) -> Iterator[str]:
    yield f"Terminals {len(terminals)}"
    if root is not None:
        yield f"Root {number[root]}"
    yield from (f"T {number[t]}" for t in terminals)


def _coordinates(G: nx.Graph, number: Numbers) -> Iterator[str]:
    for v, place in nx.get_node_attributes(G, "pos").items():
        values = list(place) if isinstance(place, Iterable) else []
        if not values or not all(
            isinstance(x, numbers.Real) and math.isfinite(x) for x in values
        ):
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
    terminals: Iterable[Hashable],
    root: Hashable = None,
    *,
    weight: Hashable = "weight",
) -> None:
    """Write a Steiner tree instance in SteinLib's STP format.

    The format numbers the nodes 1 to n. Nodes that are these integers keep their
    numbers, and others are numbered in the order of `G`. The nodes' ``pos`` and the
    graph's ``name``, ``k`` and ``decomposition`` are written if they exist.

    Parameters
    ----------
    G : NetworkX graph
    path : file name, or file object in text or binary mode
        A name that ends in ``.gz`` is compressed.
    terminals : iterable of nodes
    root : node, optional
    weight : str or None, optional (default "weight")
        The edge attribute to write. An edge without it costs 1, and one of infinite
        cost is left out.

    Raises
    ------
    NodeNotFound, ValueError
        As in :func:`khop_steiner_tree`, and before the file is touched.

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
    check_nodes(G, [] if root is None else [root], "root")
    order = range(1, len(G) + 1) if set(G) == set(range(1, len(G) + 1)) else G
    number: Numbers = {v: i for i, v in enumerate(order, 1)}
    name = " ".join(str(G.name).replace('"', "'").split())
    sections = {
        "Comment": [f'Name "{name}"'] if name else [],
        "Graph": list(_graph(G, number, weight)),
        "Terminals": list(_terminals(listed, root, number)),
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
