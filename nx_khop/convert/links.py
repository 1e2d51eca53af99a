"""Price single links in the user's own numbers: as edges of the graph, or as routes.

The solver's trees and the plans that users give both get their links from here.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.paths import shortest_paths
from nx_khop.arrays.routing import trace_routes
from nx_khop.convert.rule import Link, Statement
from nx_khop.convert.weights import cheapest_edge, cost_name, of_one_edge
from nx_khop.model.cost_unit import EXACT_INTEGERS
from nx_khop.run.resources import Resources

Ends = tuple[Hashable, Hashable]


def edge_link(
    stated: Statement,
    tails: Iterable[Hashable],
    v: Hashable,
    key: Hashable = None,
    most: float = 0.0,
) -> Link | None:
    """Return an edge from one of some nodes to v, or None if there is none.

    It is that of the key, or else the shortest of those that cost at most so much, or
    else the cheapest.
    """
    links = (link for u in tails for link in _edges(stated, u, v, key))
    return min(links, key=lambda e: (max(float(e.cost), most), e.length), default=None)


def _edges(
    stated: Statement, u: Hashable, v: Hashable, key: Hashable
) -> Iterator[Link]:
    """Yield the edges that could be meant, unless an infinite measure hides them."""
    G, weight = stated.G, stated.weight
    if not G.has_edge(u, v):
        return
    edges = G[u][v] if G.is_multigraph() else {None: G[u][v]}
    best, least = cheapest_edge(G, u, v, weight)
    for own, attributes in edges.items():
        if own == best and stated.length is None:
            cost = length = least
        elif own == key or stated.length is not None:
            cost = of_one_edge(G, u, v, own, weight)
            length = of_one_edge(
                G, u, v, own, weight if stated.length is None else stated.length
            )
        else:
            continue
        data = dict(attributes)
        if isinstance(cost, np.generic) and weight in data:
            data[weight] = cost.item()
        if key in (None, own) and not {cost, length} & {None, math.inf}:
            yield Link(u, v, own, cost, length, data)


def edges_along(stated: Statement, path: list[Hashable]) -> list[tuple[Hashable, Any]]:
    """Return the key and the weight of the cheapest edge for each step of a path."""
    return [cheapest_edge(stated.G, u, v, stated.weight) for u, v in pairwise(path)]


def route_link(stated: Statement, path: list[Hashable], cost: float) -> Link:
    """Return the link over a route. Integers beyond a float's digits are added anew."""
    if stated.network.integral and cost >= EXACT_INTEGERS:
        cost = sum(int(weight) for _, weight in edges_along(stated, path))
    cost = int(cost) if stated.network.integral else cost
    data = {cost_name(stated.weight): cost, "path": path}
    if stated.G.is_multigraph():
        data["keys"] = [key for key, _ in edges_along(stated, path)]
    return Link(path[0], path[-1], None, cost, cost, data)


def traced_links(stated: Statement, ends: list[Ends], most: Any) -> list[Link | None]:
    """Return the link over a cheapest route for each pair, or None if there is none.

    `most` bounds their costs. A pair that starts with None starts at the nearest root.
    """
    graph, nodes = stated.network.as_closure(), stated.network.nodes
    head = stated.positions(v for _, v in ends)
    tail = shortest_paths(graph.outgoing, stated.positions(stated.roots)).source[head]
    tail[:] = [stated.network.position.get(u, root) for (u, _), root in zip(ends, tail)]
    found = trace_routes(
        graph.outgoing, graph.incoming, Arcs(tail, head, most), Resources().slices
    )

    steps = np.fromiter(nodes, object, len(nodes))[found.steps].tolist()
    return [
        route_link(stated, steps[a:b], cost) if cost < math.inf else None
        for (a, b), cost in zip(pairwise(found.start), found.cost.tolist())
    ]
