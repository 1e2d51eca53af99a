"""Pad the limits on length against rounding, and find the edges of a result's paths."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.convert.weights import Weight, of_one_edge
from nx_khop.exceptions import check
from nx_khop.model.cost_unit import EXACT_INTEGERS

# The share by which a limit gives way to rounding. It is far more than a sum loses,
# and no round number, so that no sum is likely to end just there.
SLACK = 1e-10 / math.sqrt(2)


def padded(limits: Floats, lengths: Floats) -> Floats:
    """Return the limits with room for rounding, unless all lengths are whole."""
    loose = limits * (1 + SLACK)
    if (lengths != np.rint(lengths)).any():
        return loose
    whole = np.floor(np.minimum(loose, limits + 1e-3))
    return np.where(limits < EXACT_INTEGERS / 2, whole, loose)


class Edge(NamedTuple):
    tail: Hashable
    key: Hashable  # None in a simple graph
    cost: Any
    length: Any


def shortest_edge(
    G: nx.Graph,
    tails: Iterable[Hashable],
    v: Hashable,
    most: float,
    weight: Weight,
    length: Weight,
) -> Edge:
    """Return the shortest edge from some nodes to v that costs at most so much."""
    edges = [
        Edge(u, key, *(of_one_edge(G, u, v, key, each) for each in (weight, length)))
        for u in tails
        if G.has_edge(u, v)
        for key in (G[u][v] if G.is_multigraph() else [None])
    ]
    within = [edge for edge in edges if float(edge.cost) <= most]
    check(within, "a link is cheaper than its edges")
    return min(within, key=lambda edge: (float(edge.length), float(edge.cost)))
