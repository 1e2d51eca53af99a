"""Hold a finite metric as a matrix, for the constructions that look at all pairs."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, by_cost, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import shortest_paths
from nx_khop.convert.weights import Network
from nx_khop.run.resources import Resources

# What those constructions take for each pair of points at their peak, in bytes.
PAIR_BYTES = 48


class Metric(NamedTuple):
    distance: Floats  # (points, points)
    graph: Adjacency  # a graph that has these distances


def distances_among(graph: Adjacency, points: Ints, resources: Resources) -> Floats:
    resources.require(
        f"a metric on {len(points):,} points", PAIR_BYTES * len(points) ** 2
    )
    distance = np.empty((len(points), len(points)))
    for i, point in enumerate(points.tolist()):
        resources.check()
        distance[i] = shortest_paths(graph, point).distance[points]
    return np.maximum(distance, distance.T)  # the two directions may round differently


def metric_of(network: Network, resources: Resources) -> Metric:
    graph = rows(by_cost(network.arcs), len(network.nodes))
    return Metric(distances_among(graph, np.arange(graph.size), resources), graph)


def arcs_among(distance: Floats, joined: Flags) -> Arcs:
    """Return the arcs between the pairs that a matrix marks, at their distances."""
    tail, head = np.nonzero(joined & ~np.eye(len(distance), dtype=np.bool_))
    return Arcs(tail.astype(np.int32), head.astype(np.int32), distance[tail, head])
