"""Compute shortest path covers, and the towns that lie far from their hubs.

A cover of scale r is a set of hubs that hits each shortest path of about that length.
It starts with all points, and drops each that no such path needs. The embedding for
small highway dimension is built from the covers of all scales.
"""

import math
from collections.abc import Hashable, Iterator
from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import row_of
from nx_khop.arrays.compiled import Flags, Ints, helper, kernel
from nx_khop.convert.arguments import check_memory_limit, check_number
from nx_khop.convert.weights import Weight, read_undirected
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT, Resources
from nx_khop.structure.metric import Metric, metric_of

# A cover of scale r hits the shortest paths of length in (r, SPAN r], and each scale is
# twice the one before. This is c = 8 in the terms of Feldmann, Fung, Könemann and Post.
SPAN = 4.0

# A path this near to the shortest, or to the range of lengths, is hit to be safe.
TOLERANCE = 1 + 1e-12


class Scale(NamedTuple):
    radius: float
    hubs: Flags  # (points,)
    town: Ints  # (points,) a number that a town's points share; -1 outside all towns


@helper
def _free_ends(metric: Metric, hubs: Flags, x: int, most: float, scratch: Ints) -> int:
    """List the ends of the shortest paths from x that meet no other hub."""
    ends = scratch[0]
    seen_from = scratch[1]
    distance = metric.distance[x]
    graph = metric.graph
    ends[0] = x
    seen_from[x] = x
    done = 0
    count = 1
    while done < count:
        u = ends[done]
        done += 1
        for a in row_of(graph.start, u):
            v = graph.other[a]
            length = distance[u] + graph.cost[a]
            if length > most:
                break
            if not hubs[v] and seen_from[v] != x and length <= distance[v] * TOLERANCE:
                ends[count] = v
                seen_from[v] = x
                count += 1
    return count


@kernel
def _dismiss(
    metric: Metric, hubs: Flags, order: Ints, radius: float, scratch: Ints
) -> None:
    """Dismiss each hub in turn, unless it is the only one on a path of the scale."""
    most = SPAN * radius * TOLERANCE
    for x in order:
        count = _free_ends(metric, hubs, x, most, scratch)
        needed = False
        for i in range(count - 1, -1, -1):
            u = scratch[0, i]
            if needed or 2 * metric.distance[x, u] * TOLERANCE < radius:
                continue
            for j in range(count):
                v = scratch[0, j]
                direct = metric.distance[u, v]
                through = metric.distance[x, u] + metric.distance[x, v]
                needed |= radius < direct <= most and through <= direct * TOLERANCE
        hubs[x] = needed


def cover(metric: Metric, radius: float, resources: Resources) -> Flags:
    """Return a minimal cover. Remote points go first, so that central ones stay."""
    size = len(metric.distance)
    remoteness = metric.distance.sum(axis=1, where=metric.distance < np.inf)
    order = np.lexsort((-remoteness, metric.graph.degree))
    hubs = np.ones(size, np.bool_)
    scratch = np.full((2, size), -1)
    for begin, end in resources.slices(size):
        _dismiss(metric, hubs, order[begin:end], radius, scratch)
    return hubs


def scales(metric: Metric, resources: Resources) -> Iterator[Scale]:
    """Yield the hubs and towns of each scale that has a path, from the largest down.

    A point farther than 2 r from all hubs lies in a town: the points within r of it. A
    town has a diameter of at most r, and is farther than r from all else, since
    otherwise a path of the scale, and so a hub, would be near.
    """
    distance = metric.distance
    powers = np.unique(np.frexp(distance[distance > 0])[1])
    for power in np.unique(powers[:, None] - np.arange(5))[::-1].tolist():
        radius = math.ldexp(1, power)
        hubs = cover(metric, radius, resources)
        town = np.full(len(distance), -1)
        for v in np.flatnonzero(
            distance[hubs].min(axis=0, initial=np.inf) > 2 * radius
        ):
            if town[v] < 0:
                town[distance[v] <= radius] = v
        yield Scale(radius, hubs, town)


@nx.utils.not_implemented_for("directed")
def shortest_path_cover(
    G: nx.Graph,
    radius: float,
    *,
    weight: Weight = "weight",
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> set[Hashable]:
    """Return hubs that hit every shortest path of length in ``(radius, 4 * radius]``.

    Where two nodes have several shortest paths, all are hit. No hub can be left out,
    but the set need not be the smallest.

    Parameters
    ----------
    G : undirected NetworkX graph
    radius : float
        The scale, above 0.
    weight : str, None or function, optional (default "weight")
        As in :func:`khop_steiner_tree`.
    memory_limit : float or None, optional (default 2 GiB)
        In bytes. All distances are computed, so the default allows 6,600 nodes.

    Returns
    -------
    set of nodes

    Raises
    ------
    TooLargeError
        If the distances would exceed `memory_limit`.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import shortest_path_cover
    >>> shortest_path_cover(nx.star_graph(5), 1)
    {0}
    """
    radius = check_number(radius, "radius", positive=True)
    resources = Resources(None, check_memory_limit(memory_limit))
    network = read_undirected(G, weight)
    hubs = cover(metric_of(network, resources), radius, resources)
    return set(compress(network.nodes, hubs))
