"""Copy a graph into the form that GraphML, GEXF and GML can all hold.

Each format refuses some types and reserves some names. Values become numbers or text of
one type for each attribute, and names are respelt so that two stay two.
"""

import json
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.convert.arguments import check_graph
from nx_khop.convert.weights import spells_a_number

# The names that a writer or a reader of one of the formats takes for its own.
_OF_GRAPHS = {"node_default", "edge_default", "directed", "multigraph", "node", "edge"}
_OF_GRAPHS |= {"id", "mode"}
_OF_BOTH = {"id", "label", "start", "end", "viz", "spells", "slices", "self"}
_OF_BOTH |= {"networkx_key", "key"}
_OF_NODES = _OF_BOTH | {"pid", "parents", "node_for_adding"}
_OF_EDGES = _OF_BOTH | {"type", "source", "target"}
_OF_EDGES |= {"u_of_edge", "v_of_edge", "u_for_edge", "v_for_edge"}

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# GML spells a tuple without escapes.
_PLAIN_TUPLE = re.compile("[ !#-%'-~]*")


def _builtin(value: Any) -> Any:
    """Return a value in the types of JSON, which the writers know too."""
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


def _text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def _of_one_type(values: list[Any]) -> list[Any]:
    """Return built-in values in the narrowest type that holds them all."""
    kinds = set(map(type, values))
    if not kinds <= {bool, int, float}:
        return list(map(_text, values))
    if len(kinds) < 2:
        return values
    if float not in kinds:
        return list(map(int, values))
    fits = all(type(x) is float or abs(x) <= 2**53 for x in values)
    return list(map(float if fits else _text, values))


def _distinct(
    originals: Collection[Hashable], convert: Callable[[Any], Hashable]
) -> dict[Hashable, Any]:
    """Return a new label for each original, no two of them spelt alike."""
    labels = {old: convert(old) for old in originals}
    taken = set()
    for old in sorted(originals, key=lambda old: str(labels[old]) != str(old)):
        while str(labels[old]) in taken:
            labels[old] = f"{labels[old]}_"
        taken.add(str(labels[old]))
    return labels


def _name(name: Hashable, reserved: set[str]) -> str:
    letters = unicodedata.normalize("NFKD", str(name))
    letters = "".join(c for c in letters if not unicodedata.combining(c))
    letters = re.sub("[^0-9A-Za-z_]", "_", letters)
    letters = letters if letters[:1].isalpha() else f"x{letters}"
    return f"{letters}_" if letters in reserved else letters


def _node(node: Any) -> Hashable:
    """Return the built-in that equals a node, if GML knows one, or else its text."""
    if isinstance(node, np.integer | np.floating | np.bool_):
        return _builtin(node)
    if isinstance(node, tuple):
        parts = tuple(map(_node, node))
        if parts == node and _PLAIN_TUPLE.fullmatch(repr(parts)):
            return parts
    return node if type(node) in (bool, int, float) else _text(str(node))


def _plain(
    rows: Iterable[Mapping[Any, Any]], reserved: set[str]
) -> list[dict[str, Any]]:
    """Return the attributes of all nodes or of all edges, as the writers take them."""
    plain: list[dict[str, Any]] = []
    columns: dict[Hashable, dict[int, Any]] = defaultdict(dict)
    for i, row in enumerate(rows):
        plain.append({})
        for name, value in row.items():
            if value is not None:
                columns[name][i] = _builtin(value)
    weights = columns.get("weight", {}) if reserved is _OF_EDGES else {}
    if not all(map(_is_number, weights.values())):  # which GEXF needs
        reserved = reserved | {"weight"}
    names = _distinct(columns, partial(_name, reserved=reserved))
    for name, column in columns.items():
        for i, value in zip(column, _of_one_type(list(column.values()))):
            plain[i][names[name]] = value
    return plain


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or spells_a_number(value)


def _keys(T: nx.Graph) -> dict[Hashable, Any]:
    keys = list(dict.fromkeys(key for *_, key in T.edges))
    plain = dict(zip(keys, _of_one_type(list(map(_builtin, keys)))))
    return _distinct(keys, plain.__getitem__)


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
        Of the same class. Each attribute of the graph, of the nodes or of the edges is
        an ``int``, ``float``, ``str`` or ``bool``, and of one type throughout: mixed
        numbers become the wider kind, and other mixtures text. Lists, tuples, mappings
        and arrays become JSON text, anything else its ``str``, and None is dropped.

    See Also
    --------
    route_subgraph

    Notes
    -----
    Names, nodes and keys stay as they are, unless a writer would refuse them:

    - A name keeps its ASCII letters, digits and underscores, and starts with a letter,
      as GML demands. So ``addr:street`` becomes ``addr_street``.
    - A name that one of the formats takes for its own gets an underscore after it.
      Those are such as ``id``, ``label``, ``start`` and ``end``, an edge's ``type``,
      ``source`` and ``target``, and an edge's ``weight`` if that is no number.
    - A node that is no number, string or simple tuple becomes its ``str``. Keys are
      treated as the values of one attribute.
    - Characters that XML cannot hold become their escape sequences.

    Where two names, nodes or keys would then be spelt alike, one gets an underscore
    after it.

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
    P.graph.update(_plain([T.graph], _OF_GRAPHS)[0])
    if "name" in P.graph:
        P.name = _text(P.name)
    node = _distinct(T.nodes, _node)
    P.add_nodes_from(zip(node.values(), _plain(T.nodes.values(), _OF_NODES)))
    key = _keys(T) if T.is_multigraph() else {}
    edges = list(T.edges.items())
    attributes = _plain((data for _, data in edges), _OF_EDGES)
    P.add_edges_from(
        (node[u], node[v], *map(key.__getitem__, own), data)
        for ((u, v, *own), _), data in zip(edges, attributes)
    )
    return P
