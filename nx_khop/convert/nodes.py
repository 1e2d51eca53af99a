"""Read and check the arguments that name nodes.

Users pass one node, any iterable, a Boolean mask by label, or a pandas column. What
could mean two things, such as flags of 0 and 1, is refused.
"""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from itertools import compress
from typing import Any, cast

import networkx as nx
import numpy as np

from nx_khop.convert.arguments import shown

# Where a set of nodes is expected, one node stands for itself.
Nodes = Iterable[Hashable] | Hashable

# The nodes that an error names; it counts the others.
NAMED_NODES = 5


def is_series(value: Any) -> bool:
    """Return whether a value is a column with labels, as pandas has them."""
    has_labels = hasattr(value, "index") and hasattr(value, "items")
    return has_labels and getattr(value, "ndim", None) == 1


def as_mapping(value: Any, name: str) -> Any:
    """Return a series as a dict by its labels, and anything else as it is."""
    if not is_series(value):
        return value
    mapping: dict[Hashable, Any] = {}
    for label, entry in value.items():
        if label in mapping:
            raise ValueError(f"{name} has the label {shown(label)} more than once")
        mapping[label] = entry
    return mapping


def as_integer(value: Any) -> Any:
    """Return a whole float as an integer, as a column with gaps needs."""
    is_whole = isinstance(value, float | np.floating) and value.is_integer()
    return int(value) if is_whole else value


def check_in_graph(G: nx.Graph, nodes: Iterable[Any], role: str) -> None:
    if not (absent := [node for node in nodes if node not in G]):
        return
    absent = list({shown(node): node for node in absent}.values())
    message = f"{named(absent, role)} {'is' if len(absent) == 1 else 'are'} not in G"
    spelling = str(absent[0])
    for twin in G:
        if str(twin) == spelling:
            message += f"; did you mean the {type(twin).__name__} {twin!r}?"
            break
    raise nx.NodeNotFound(message)


def check_nodes(G: nx.Graph, nodes: Nodes, role: str) -> list[Hashable]:
    """Return the distinct nodes that an argument means, in its order or in G's."""
    if nodes is None:
        raise TypeError(f"the {role}s must be a node or an iterable of nodes, not None")
    if hasattr(nodes, "columns") and nodes not in G:
        raise nx.NetworkXError(
            f"the {role}s are a data frame; pass its index, or one of its columns"
        )
    if not isinstance(nodes, Iterable) or means_one_node(G, nodes):
        listed = [cast(Hashable, nodes)]
    elif isinstance(nodes, Mapping) or is_series(nodes):
        listed = _labelled_nodes(G, nodes, role)
    else:
        listed = list(nodes)
        is_boolean = any(map(_is_flag, listed)) and not any(map(_is_flag, G))
        has_one_each = len(listed) == len(G) and _are_flags(listed)
        if is_boolean or (has_one_each and len(set(listed)) < len(listed)):
            raise nx.NetworkXError(
                f"the {role}s are a mask, which has no labels to say which nodes it "
                "means; pass those, as with itertools.compress(G, mask), or a mapping "
                "from node to True or False"
            )
    check_in_graph(G, listed, role)
    if isinstance(nodes, Set):  # whose own order may change from run to run
        return list(filter(set(listed).__contains__, G))
    return list(dict.fromkeys(listed))


def _labelled_nodes(G: nx.Graph, given: Any, role: str) -> list[Hashable]:
    """Return a mask's true labels, or else a mapping's keys or a series' values."""
    labels = list(given.keys())
    values = [value for _, value in given.items()]
    if all(map(_is_flag, values)):
        return list(compress(labels, values))
    is_mask = _are_flags(values)
    if is_series(given):  # which may also list the nodes 0 and 1
        is_by_node = labels != list(range(len(labels))) and all(v in G for v in labels)
        is_mask = is_mask and (is_by_node or len(set(values)) < len(values))
        is_mask |= any(map(_is_flag, values))
    if is_mask:
        label, value = next(item for item in given.items() if not _is_flag(item[1]))
        raise nx.NetworkXError(
            f"the {role}s look like a mask, but it has {shown(value)} for "
            f"{shown(label)}; give each label True or False, as with "
            "fillna(False).astype(bool), or pass a list of the nodes"
        )
    return values if is_series(given) else labels


def _are_flags(values: list[Any]) -> bool:
    """Return whether all are 0 or 1, as numbers or Booleans, but for some gaps."""
    numeric = numbers.Real | np.bool_
    filled = (value for value in values if not _is_gap(value))
    are_bits = all(isinstance(x, numeric) and x in (0, 1) for x in filled)
    return are_bits and not all(map(_is_gap, values))


def _is_gap(value: Any) -> bool:
    is_nan = isinstance(value, numbers.Real) and value != value
    return value is None or is_nan or type(value).__name__ == "NAType"


def _is_flag(value: Any) -> bool:
    if isinstance(value, np.ndarray):  # a row of a mask that is a column
        return value.dtype == np.bool_
    return isinstance(value, bool | np.bool_)


def means_one_node(G: nx.Graph, nodes: Iterable[Any]) -> bool:
    """Return whether an iterable is meant as one node, even a mistyped one.

    A tuple that is a node and also consists of nodes means those; a string never does.
    """
    if isinstance(nodes, str | bytes):
        return nodes in G or not all(part in G for part in nodes)
    if nodes in G:
        return not all(part in G for part in nodes)
    if isinstance(nodes, tuple) and nodes and not any(part in G for part in nodes):
        return any(isinstance(v, tuple) for v in G) and not all(map(_is_flag, nodes))
    return False


def named(nodes: Sequence[Any], role: str = "terminal") -> str:
    """Return the first few nodes by name, and the count of the rest."""
    names = [shown(v) for v in nodes[:NAMED_NODES]]
    if len(nodes) > NAMED_NODES:
        names.append(f"{len(nodes) - NAMED_NODES} more")
    if len(names) == 1:
        return f"{role} {names[0]}"
    return f"{role}s {', '.join(names[:-1])} and {names[-1]}"
