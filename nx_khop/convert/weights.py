"""Read a NetworkX graph's edges into arrays, and check every weight.

A weight is an attribute, None for 1, or a function as NetworkX's shortest paths take
it. Loops and edges of infinite weight are dropped, and so are parallel edges that
another beats.
"""

import math
import numbers
from collections.abc import Callable, Hashable, Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import chain, compress
from operator import itemgetter
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import numbering
from nx_khop.arrays.parallels import undominated
from nx_khop.convert.arguments import check_graph, refuse_time_span, shown
from nx_khop.model.links import Links

Weight = Hashable | Callable[[Any, Any, Any], Any] | None

# Sums of weights up to this stay finite in any graph that fits in memory.
LARGEST_WEIGHT = 1e280


_INTEGERS = (numbers.Integral, np.bool_)
_NUMBERS = (numbers.Real, Decimal, np.bool_)


class Network(NamedTuple):
    """A graph's cheapest visible arcs, with no loop, over its nodes' positions.

    Where they have lengths of their own, the dearer but shorter ones are there too.
    """

    nodes: list[Hashable]
    position: dict[Hashable, int]
    arcs: Arcs  # an undirected edge stands here in both directions
    symmetric: bool  # each arc has a reverse of the same cost and length
    integral: bool  # each finite weight is of an integer type
    own_length: Floats | None = None  # (arcs,)

    @property
    def lengths(self) -> Arcs:
        own = self.own_length
        return self.arcs if own is None else self.arcs._replace(cost=own)

    def select(self, which: Ints) -> "Network":
        own = None if self.own_length is None else self.own_length[which]
        return self._replace(arcs=self.arcs.select(which), own_length=own)

    def with_arcs(self, arcs: Arcs, length: Floats) -> "Network":
        own = self.own_length
        return self._replace(
            arcs=join(self.arcs, arcs),
            own_length=None if own is None else np.r_[own, length],
        )

    def as_closure(self) -> Links:
        return Links(self.arcs, len(self.nodes), self.symmetric, closure=True)

    def without_needless_parallels(self) -> "Network":
        return self.select(undominated(self.arcs, self.lengths.cost, len(self.nodes)))


class _ParallelEdges(dict[Hashable, Any]):
    """The edges between two nodes by key, as a weight function gets them.

    A function that takes them for the data of one edge would find no attribute and
    return its default. So to ask them for an attribute is an error.
    """

    def _check(self, key: Hashable) -> Hashable:
        if key not in self.keys() and any(key in data for data in self.values()):
            raise nx.NetworkXError(
                "in a multigraph a function gets the parallel edges by key, but this "
                f"one asks them for the attribute {key!r}; write it as "
                f"lambda u, v, edges: min(e[{key!r}] for e in edges.values())"
            )
        return key

    def __getitem__(self, key: Hashable) -> Any:
        return super().__getitem__(self._check(key))

    def __contains__(self, key: Hashable) -> bool:
        return super().__contains__(self._check(key))

    def get(self, key: Hashable, default: Any = None) -> Any:
        return super().get(self._check(key), default)


class _Edges:
    """A graph's edges, each with the data by which it is measured."""

    def __init__(self, G: nx.Graph, mirrored: bool, singly: bool) -> None:
        """List the edges: once if `mirrored`, and parallel ones apart if `singly`."""
        self.G = G
        self.nodes = nodes = list(G)
        self.position = position = numbering(nodes)
        neighbours = dict(G.adjacency())
        rows = [neighbours[v] for v in nodes]
        tail = np.arange(len(nodes), dtype=np.int32).repeat([len(row) for row in rows])
        heads = map(position.__getitem__, chain.from_iterable(rows))
        head = np.fromiter(heads, np.int32, len(tail))
        data = list(chain.from_iterable(row.values() for row in rows))
        if mirrored:
            data = list(compress(data, (tail <= head).tolist()))
            tail, head = tail[tail <= head], head[tail <= head]
        self.keys = None
        if singly:
            copies = [len(keyed) for keyed in data]
            tail, head = np.repeat(tail, copies), np.repeat(head, copies)
            self.keys = list(chain.from_iterable(data))
            data = list(chain.from_iterable(keyed.values() for keyed in data))
        self.tail, self.head, self.data = tail, head, data

    def _ends(self) -> Iterator[tuple[Hashable, Hashable]]:
        nodes = self.nodes
        return ((nodes[u], nodes[v]) for u, v in zip(self.tail, self.head))

    def measured(self, measure: Weight, noun: str) -> tuple[Floats, bool]:
        """Return each edge's weight or length, and whether all are integers."""
        G, data = self.G, self.data
        if measure is None:
            values = [1] * len(data)
        elif not callable(measure):
            if not all(measure in d for d in data):
                _check_missing(G, measure, noun)
            values = [d.get(measure, 1) for d in data]
        elif self.keys is None:
            shown_as = map(_ParallelEdges, data) if G.is_multigraph() else data
            values = [measure(u, v, d) for (u, v), d in zip(self._ends(), shown_as)]
            values = [math.inf if value is None else value for value in values]
        else:
            edges = zip(self._ends(), self.keys)
            values = [of_one_edge(G, *ends, key, measure) for ends, key in edges]
        return _checked(values, self._ends(), noun)


def of_one_edge(
    G: nx.Graph, u: Hashable, v: Hashable, key: Hashable, measure: Weight
) -> Any:
    """Return one edge's weight or length, as if it had no parallel edge."""
    data = G[u][v][key] if G.is_multigraph() else G[u][v]
    if not callable(measure):
        return 1 if measure is None else data.get(measure, 1)
    try:
        value = measure(
            u, v, _ParallelEdges({key: data}) if G.is_multigraph() else data
        )
    except (LookupError, ValueError):
        measure(u, v, G[u][v])  # if this passes, it means another edge of the bundle
        return math.inf
    return math.inf if value is None else value


def read_network(G: nx.Graph, weight: Weight, length: Weight = None) -> Network:
    """Return a graph's checked arcs, with lengths if those have their own measure."""
    check_graph(G)
    for name, measure in ("weight", weight), ("length", length):
        if not (callable(measure) or isinstance(measure, Hashable)):
            raise TypeError(
                f"{name} must be an attribute name, None or a function, not {measure!r}"
            )
    singly = G.is_multigraph() and (length is not None or not callable(weight))
    # A view may show an edge differently from its two ends, so both are read.
    is_view = hasattr(G, "_graph")
    mirrored = not (G.is_directed() or callable(weight) or callable(length) or is_view)
    edges = _Edges(G, mirrored, singly)
    cost, integral = edges.measured(weight, "weight")
    own = None if length is None else edges.measured(length, "length")[0]
    arcs = Arcs(edges.tail, edges.head, cost)
    network = Network(edges.nodes, edges.position, arcs, mirrored, integral, own)
    is_visible = np.maximum(cost, network.lengths.cost) < np.inf
    network = network.select((arcs.tail != arcs.head) & is_visible)
    if singly:
        network = network.without_needless_parallels()
    if mirrored:
        return network.with_arcs(network.arcs.reverse(), network.lengths.cost)
    return network._replace(symmetric=not G.is_directed() and _is_symmetric(network))


def read_undirected(G: nx.Graph, weight: Weight) -> Network:
    """Return the network of a graph, and raise unless its distances are a metric."""
    network = read_network(G, weight)
    if not network.symmetric:
        raise ValueError(two_costs(weight))
    return network


def two_costs(weight: Weight) -> str:
    """Return why the costs of an undirected graph depend on the direction."""
    if callable(weight):
        return "the weight function must give an edge one cost in both directions"
    return (
        f"G is a view that gives an edge a different {cost_name(weight)!r} in its two "
        "directions; pass a copy, in which each edge has one"
    )


def _check_missing(G: nx.Graph, name: Hashable, noun: str) -> None:
    """Raise unless the edges without an attribute are meant to count 1.

    As in NetworkX they are for the name "weight", unless no edge has that and some
    other attribute could have been meant.
    """
    edges = [edge for edge in G.edges(data=True) if edge[0] != edge[1]]
    lacking = [(u, v) for u, v, data in edges if name not in data]
    names = dict.fromkeys(chain.from_iterable(data for *_, data in edges))
    if lacking and name != "weight":
        raise nx.NetworkXError(
            f"the {noun} {name!r} is missing on {len(lacking)} of {len(edges)} edges, "
            f"such as {lacking[0]!r}; the edge attributes of G are: "
            f"{', '.join(map(repr, names)) or 'none'}. A function can supply a default"
        )
    if name in names:
        return
    if numeric := [x for x in names if all(_is_amount(d.get(x)) for *_, d in edges)]:
        calls = " or ".join(f"{noun}={x!r}" for x in numeric)
        is_text = any(isinstance(edges[0][2][x], str) for x in numeric)
        calls += ", once its text is converted with float()" * is_text
        raise nx.NetworkXError(
            f"no edge has the attribute 'weight'; did you mean {calls}? "
            "Pass weight=None for unit costs"
        )


def _is_amount(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real | Decimal | timedelta)
    return (is_number and not isinstance(value, bool)) or spells_a_number(value)


def spells_a_number(value: Any) -> bool:
    try:
        float(value if isinstance(value, str) else "")
    except ValueError:
        return False
    return True


def _checked(
    values: list[Any], edges: Iterator[tuple[Hashable, Hashable]], noun: str
) -> tuple[Floats, bool]:
    kinds = set(map(type, values))
    try:
        numeric = all(map(_is_numeric, kinds))
        cost = np.array(values if numeric else [math.nan], np.float64)
    except (OverflowError, ValueError):
        cost = np.array([math.nan])
    hidden = cost == np.inf
    if not ((cost >= 0) & ((cost <= LARGEST_WEIGHT) | hidden)).all():
        edge, value = next((e, x) for e, x in zip(edges, values) if not is_weight(x))
        raise _refusal(edge, value, noun)
    if hidden.any():
        kinds = {type(value) for value in values if value != math.inf}
    return cost, all(issubclass(kind, _INTEGERS) for kind in kinds)


def _refusal(edge: tuple[Hashable, Hashable], value: Any, noun: str) -> ValueError:
    refuse_time_span(value, f"the {noun} of edge {edge!r}")
    found = f"edge {edge!r} has the {noun} {shown(value)}"
    if isinstance(value, str | bytes):
        return ValueError(
            f"{found}, which is a string, not a number; convert it, as with float()"
        )
    if not isinstance(value, _NUMBERS):
        found += f", of type {type(value).__name__}"
    return ValueError(
        f"{found}; a {noun} must be a number from 0 to {LARGEST_WEIGHT:g}, or infinite "
        "to hide the edge"
    )


def _is_numeric(kind: type) -> bool:
    """Return whether a type holds numbers. NumPy's time span only pretends to."""
    return issubclass(kind, _NUMBERS) and kind is not np.timedelta64


def is_integer(value: Any) -> bool:
    return isinstance(value, _INTEGERS)


def is_weight(value: Any) -> bool:
    try:
        number = float(value) if _is_numeric(type(value)) else math.nan
    except (OverflowError, ValueError):
        return False
    return 0 <= number <= LARGEST_WEIGHT or number == math.inf


def _is_symmetric(network: Network) -> bool:
    tail, head, cost = network.arcs
    length = network.lengths.cost
    forward, backward = np.lexsort((cost, head, tail)), np.lexsort((cost, tail, head))
    pairs = (tail, head), (head, tail), (cost, cost), (length, length)
    return all(np.array_equal(one[forward], other[backward]) for one, other in pairs)


def cheapest_edge(
    G: nx.Graph, u: Hashable, v: Hashable, weight: Weight
) -> tuple[Hashable, Any]:
    """Return the key, None in a simple graph, and the weight of the best edge."""
    keys = list(G[u][v]) if G.is_multigraph() else [None]
    alone = ((key, of_one_edge(G, u, v, key, weight)) for key in keys)
    if not callable(weight):
        return min(alone, key=itemgetter(1))
    # As in Dijkstra, the function prices the whole bundle of parallel edges. The edge
    # that it means is the one that costs the same alone.
    value = weight(u, v, G[u][v])
    return next((key for key, cost in alone if cost == value), keys[0]), value


def cost_name(weight: Weight) -> Hashable:
    """Return the attribute under which a graph that we build carries its costs."""
    return "weight" if weight is None or callable(weight) else weight
