"""Talwar's decomposition of a doubling metric into random clusters with portals.

The points are split again and again by balls of half the radius. Each cluster keeps a
few of its points as *portals*, and the portals of sibling clusters form a bag.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import infinities
from nx_khop.run.resources import Resources


class BagTree(NamedTuple):
    """Bags of points, each after its parent."""

    bags: list[set[int]]
    parent: list[int]  # -1 for the first

    def add(self, bag: set[int], parent: int) -> int:
        self.bags.append(bag)
        self.parent.append(parent)
        return len(self.bags) - 1


class SplitTree(NamedTuple):
    clusters: BagTree  # a cluster's bag holds the portals of its children
    diameter: list[float]  # of each cluster
    leaf: dict[int, int]  # each point's own cluster


def _insertion_radii(distance: Floats, first: int) -> Floats:
    """Return radii such that the points with one above r are an r-net, for each r."""
    radius = np.zeros(len(distance))
    gap = infinities(len(distance))
    point = first
    while gap[point] > 0:
        radius[point] = gap[point]
        np.minimum(gap, distance[point], out=gap)
        point = int(gap.argmax())
    return radius


def _carve(distance: Floats, cluster: Ints, centres: Ints, radius: float) -> list[Ints]:
    """Return the parts in which each point goes to the first centre near enough."""
    first = (distance[np.ix_(centres, cluster)] <= radius).argmax(axis=0)
    return [cluster[first == centre] for centre in np.unique(first)]


def split_tree(
    distance: Floats,
    points: Ints,
    spacing: float,
    rng: np.random.Generator,
    resources: Resources,
) -> SplitTree:
    """Return the clusters, cut by balls around nested nets in random order and size.

    A cluster's portals are a net of its children's portals, at `spacing` times its
    diameter. A point thus stays a portal from its leaf up to some cluster, which makes
    the bags a tree decomposition.
    """
    distance = distance[np.ix_(points, points)]
    order = rng.permutation(len(points))
    stretch = 2 ** rng.random()
    net_radius = _insertion_radii(distance, int(order[0]))[order]
    tree = BagTree([set()], [-1])
    members = [np.arange(len(points))]
    diameters = []
    for position, cluster in enumerate(members):
        resources.check()
        diameters.append(diameter := float(distance[np.ix_(cluster, cluster)].max()))
        if len(cluster) == 1:
            continue
        parts = [cluster] if diameter else list(cluster[:, None])
        radius = stretch * 2.0 ** np.ceil(np.log2(diameter or 1))
        while len(parts) == 1:
            radius /= 2
            parts = _carve(distance, cluster, order[net_radius > radius / 2], radius)
        for part in parts:
            members.append(part)
            tree.add(set(), position)

    leaf = {}
    for position in reversed(range(len(members))):
        if len(members[position]) == 1:
            tree.bags[position].add(int(members[position][0]))
            leaf[int(points[members[position][0]])] = position
        if position:
            portals = sorted(tree.bags[position])
            radii = _insertion_radii(distance[np.ix_(portals, portals)], 0)
            is_kept = radii > spacing * diameters[position]
            tree.bags[tree.parent[position]].update(compress(portals, is_kept))
    tree.bags[:] = [set(points[list(bag)].tolist()) for bag in tree.bags]
    return SplitTree(tree, diameters, leaf)
