"""Read a NetworkX graph's edges into arrays, checking every weight."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterator, Mapping
from decimal import Decimal
from itertools import chain, compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, cheapest_parallel, join
from nx_khop.arrays.compiled import Floats
from nx_khop.convert.arguments import check_graph, shown
from nx_khop.exceptions import warn

Weight = Hashable | Callable[[Any, Any, Any], Any] | None

# Sums of weights up to this stay finite in any graph that fits in memory.
LARGEST_WEIGHT = 1e280

# Where no edge has a weight, one of these attributes was probably meant.
LIKELY_WEIGHTS = "length", "dist", "distance", "cost"

_INTEGERS = (numbers.Integral, np.bool_)
_NUMBERS = (numbers.Real, Decimal, np.bool_)


class Network(NamedTuple):
    """A graph's cheapest visible arcs, with no loop, over its nodes' positions."""

    nodes: list[Hashable]
    position: dict[Hashable, int]
    arcs: Arcs  # an undirected edge stands here in both directions
    symmetric: bool  # each arc has a reverse of the same cost
    integral: bool  # each finite weight is of an integer type


def read_network(G: nx.Graph, weight: Weight) -> Network:
    check_graph(G)
    if not (callable(weight) or isinstance(weight, Hashable)):
        raise TypeError(
            f"weight must be an attribute name, None or a function, not {weight!r}"
        )
    nodes = list(G)
    position = {v: i for i, v in enumerate(nodes)}
    neighbours = dict(G.adjacency())
    rows = [neighbours[v] for v in nodes]
    tail = np.repeat(np.arange(len(nodes), dtype=np.int32), [len(row) for row in rows])
    heads = map(position.__getitem__, chain.from_iterable(rows))
    head = np.fromiter(heads, np.int32, len(tail))
    parallel = G.is_multigraph() and not callable(weight)
    # A view may show an edge differently from its two ends, so both are read.
    mirrored = not (G.is_directed() or callable(weight) or hasattr(G, "_graph"))
    if callable(weight):
        values = [
            weight(u, v, d) for u, row in zip(nodes, rows) for v, d in row.items()
        ]
        values = [math.inf if value is None else value for value in values]
    else:
        data = list(chain.from_iterable(row.values() for row in rows))
        if mirrored:  # an undirected edge is read once
            data = list(compress(data, (tail <= head).tolist()))
            tail, head = tail[tail <= head], head[tail <= head]
        if parallel:
            copies = [len(keyed) for keyed in data]
            tail, head = np.repeat(tail, copies), np.repeat(head, copies)
            data = list(chain.from_iterable(keyed.values() for keyed in data))
        if weight is not None and not all(weight in d for d in data):
            once = tail != head if G.is_directed() else tail < head
            _warn_of_missing(list(compress(data, once.tolist())), weight)
        values = [1] * len(data) if weight is None else [d.get(weight, 1) for d in data]
    edges = ((nodes[u], nodes[v]) for u, v in zip(tail, head))
    cost, integral = _checked_costs(values, edges)
    arcs = Arcs(tail, head, cost).select((tail != head) & (cost < np.inf))
    if parallel:
        arcs = arcs.select(cheapest_parallel(arcs, len(nodes))[0])
    if mirrored:
        arcs = join(arcs, arcs.reverse())
    symmetric = mirrored or (not G.is_directed() and _is_symmetric(arcs))
    return Network(nodes, position, arcs, symmetric, integral)


def read_undirected(G: nx.Graph, weight: Weight) -> Network:
    """The network of a graph whose distances must be a metric."""
    network = read_network(G, weight)
    if not network.symmetric:
        raise ValueError(two_costs(weight))
    return network


def two_costs(weight: Weight) -> str:
    """Why the costs in an undirected graph depend on the direction."""
    if callable(weight):
        return "the weight function must give an edge one cost in both directions"
    return (
        f"G is a view that gives an edge a different {cost_name(weight)!r} in its two "
        "directions; pass a copy, in which each edge has one"
    )


def _warn_of_missing(data: list[Mapping[Any, Any]], weight: Weight) -> None:
    """By default NetworkX lets some edges go without a weight, and so do we."""
    missing = sum(weight not in d for d in data)
    if not missing:
        return
    absent = f"no edge has the attribute {weight!r}, so each edge costs 1"
    if missing < len(data):
        if weight != "weight":
            warn(
                f"the attribute {weight!r} is missing on {missing} of {len(data)} "
                "edges, each of which therefore costs 1"
            )
    elif weight != "weight":
        names = ", ".join(sorted(map(repr, set(chain.from_iterable(data)))))
        warn(f"{absent}; the edge attributes of G are: {names or 'none'}")
    elif likely := [name for name in LIKELY_WEIGHTS if _all_numeric(data, name)]:
        calls = " or ".join(f"weight={name!r}" for name in likely)
        is_text = any(isinstance(d[name], str) for name in likely for d in data)
        calls += ", once its text is converted with float()" * is_text
        warn(f"{absent}; did you mean {calls}? Pass weight=None for unit costs")


def _all_numeric(data: list[Mapping[Any, Any]], name: str) -> bool:
    """Whether each edge has a number under this name, or the text of one."""
    if name not in data[0]:
        return False
    values = [d.get(name) for d in data]
    if all(issubclass(kind, _NUMBERS) for kind in set(map(type, values))):
        return True
    return all(isinstance(x, _NUMBERS) or spells_a_number(x) for x in values)


def spells_a_number(value: Any) -> bool:
    try:
        float(value if isinstance(value, str) else "")
    except ValueError:
        return False
    return True


def _checked_costs(
    values: list[Any], edges: Iterator[tuple[Hashable, Hashable]]
) -> tuple[Floats, bool]:
    kinds = set(map(type, values))
    try:
        numeric = all(issubclass(kind, _NUMBERS) for kind in kinds)
        cost = np.array(values if numeric else [math.nan], np.float64)
    except (OverflowError, ValueError):
        cost = np.array([math.nan])
    hidden = cost == np.inf
    if not ((cost >= 0) & ((cost <= LARGEST_WEIGHT) | hidden)).all():
        edge, value = next((e, x) for e, x in zip(edges, values) if not is_weight(x))
        raise _bad_weight(edge, value)
    if hidden.any():
        kinds = {type(value) for value in values if value != math.inf}
    return cost, all(issubclass(kind, _INTEGERS) for kind in kinds)


def _bad_weight(edge: tuple[Hashable, Hashable], value: Any) -> ValueError:
    found = f"edge {edge!r} has the weight {shown(value)}"
    if isinstance(value, str | bytes):
        return ValueError(
            f"{found}, which is a string, not a number; convert it, as with float()"
        )
    if not isinstance(value, _NUMBERS):
        found += f", of type {type(value).__name__}"
    return ValueError(
        f"{found}; a weight must be a number from 0 to {LARGEST_WEIGHT:g}, or infinite "
        "to hide the edge"
    )


def is_integer(value: Any) -> bool:
    return isinstance(value, _INTEGERS)


def is_weight(value: Any) -> bool:
    try:
        number = float(value) if isinstance(value, _NUMBERS) else math.nan
    except (OverflowError, ValueError):
        return False
    return 0 <= number <= LARGEST_WEIGHT or number == math.inf


def _is_symmetric(arcs: Arcs) -> bool:
    forward = arcs.select(np.lexsort((arcs.head, arcs.tail)))
    backward = arcs.reverse().select(np.lexsort((arcs.tail, arcs.head)))
    return all(map(np.array_equal, forward, backward))


def cheapest_edge(
    G: nx.Graph, u: Hashable, v: Hashable, weight: Weight
) -> tuple[Hashable, Any]:
    """The key (None in a simple graph) and the weight of the best edge from u to v."""
    edges = G[u][v] if G.is_multigraph() else {None: G[u][v]}
    if not callable(weight):
        costs = {
            key: 1 if weight is None else d.get(weight, 1) for key, d in edges.items()
        }
        return min(costs.items(), key=lambda item: item[1])
    value = weight(u, v, G[u][v])
    if len(edges) > 1:
        # As in Dijkstra, the function prices the whole bundle of parallel edges. The
        # edge that it means is the one that costs the same alone.
        for key, data in edges.items():
            try:
                if weight(u, v, {key: data}) == value:
                    return key, value
            except (LookupError, ValueError):
                continue
    return next(iter(edges)), value


def cost_name(weight: Weight) -> Hashable:
    """The attribute under which a graph that we build carries its costs."""
    return "weight" if weight is None or callable(weight) else weight
