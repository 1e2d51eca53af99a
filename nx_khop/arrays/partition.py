"""Partition a graph into clusters of near nodes, by halving them again and again.

Three shortest-path searches find two poles far apart in each cluster, and each node
goes with the nearer pole. All clusters are searched at once.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import count_by, least_by, places_of_least
from nx_khop.arrays.paths import shortest_paths

OUTSIDE = -1

# The least share of a cluster that a half gets. A cut in the middle makes rounder
# halves, but where all nodes are about equally far apart it would take them off one by
# one.
LEAST_SHARE = 0.25


class Partition(NamedTuple):
    """Clusters of some of the nodes, each with the halves that it would fall into."""

    cluster: Ints  # (nodes,) each node's cluster, or OUTSIDE
    second: Flags  # (nodes,) whether it is in the second half of its cluster
    centre: Ints  # (clusters,) a node in the middle
    width: Floats  # (clusters,) about the greatest distance inside

    @property
    def number(self) -> int:
        """How many clusters there are."""
        return len(self.centre)

    @property
    def sizes(self) -> Ints:
        return count_by(self.cluster + 1, self.number + 1)[1:]

    def least(self, values: Floats) -> Floats:
        """Return the least of the nodes' values in each cluster."""
        return least_by(self.cluster, values, self.number + 1)[:-1]

    def greatest(self, values: Floats) -> Floats:
        return -self.least(-values)

    def keep(self, which: Flags) -> "Partition":
        new = np.where(which, np.cumsum(which) - 1, OUTSIDE)
        cluster = np.append(new, OUTSIDE).astype(np.int32)[self.cluster]
        return Partition(cluster, self.second, self.centre[which], self.width[which])


def singletons(nodes: Ints, size: int) -> Partition:
    cluster = np.full(size, OUTSIDE, np.int32)
    cluster[nodes] = np.arange(len(nodes))
    return Partition(cluster, np.zeros(size, np.bool_), nodes, np.zeros(len(nodes)))


def one_cluster(edges: Arcs, members: Flags, width: float) -> Partition:
    """Return the partition with one cluster, which is no wider than `width`.

    The edges are sorted by cost, and stand in both directions.
    """
    cluster = np.where(members, np.int32(0), np.int32(OUTSIDE))
    whole = Partition(cluster, ~members, np.zeros(1, np.int64), np.array([width]))
    return _measured(edges, whole, np.ones(1, np.bool_))


def halve(edges: Arcs, clusters: Partition, which: Flags) -> tuple[Partition, Ints]:
    """Cut some clusters in two. Also return the old number of each new cluster."""
    which = which & (clusters.sizes > 1)
    parent = np.repeat(np.arange(clusters.number), 1 + which)
    first = np.append(np.cumsum(1 + which) - 1 - which, OUTSIDE)
    cluster = first[clusters.cluster] + (
        clusters.second & np.append(which, False)[clusters.cluster]
    )
    halves = Partition(
        cluster.astype(np.int32),
        clusters.second,
        clusters.centre[parent],
        clusters.width[parent],
    )
    return _measured(edges, halves, which[parent]), parent


def _measured(edges: Arcs, clusters: Partition, which: Flags) -> Partition:
    """Return the partition with the width, centre and halves of some clusters set."""
    chosen = np.append(which, False)[clusters.cluster]
    nodes = np.flatnonzero(chosen)
    inside = chosen[edges.tail] & (
        clusters.cluster[edges.tail] == clusters.cluster[edges.head]
    )
    graph = rows(edges.select(inside), len(chosen))
    cluster = (np.cumsum(which) - 1)[clusters.cluster[nodes]]
    old_width = clusters.width[which]

    def at_greatest(values: Floats) -> Ints:
        return places_of_least(cluster, -values, len(old_width))

    distances = [np.zeros(len(nodes))]
    for _ in range(3):  # from anywhere, and from each pole
        found = shortest_paths(graph, nodes[at_greatest(distances[-1])]).distance
        # Paths stay inside, so a cluster that has fallen apart has infinite ones.
        distances.append(np.minimum(found[nodes], old_width[cluster]))
    one, other = distances[-2:]
    measured = Partition._make(array.copy() for array in clusters)
    measured.second[nodes] = _second_halves(cluster, one - other)
    measured.centre[which] = nodes[at_greatest(-np.max(distances, axis=0))]
    measured.width[which] = other[at_greatest(other)]
    return measured


def _second_halves(cluster: Ints, lean: Floats) -> Flags:
    """Return the nodes that lean to the second pole, within each half's least share."""
    size = np.bincount(cluster)
    least = np.ceil(LEAST_SHARE * size)
    cut = np.clip(np.bincount(cluster, lean <= 0), least, size - least)
    rank = np.empty(len(cluster), np.int64)
    rank[np.lexsort((lean, cluster))] = np.arange(len(cluster))
    return rank >= (np.cumsum(size) - size + cut)[cluster]
