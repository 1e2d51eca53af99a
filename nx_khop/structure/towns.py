"""The decomposition of Feldmann, Fung, Könemann and Post, for small highway dimension.

A *town* is a group of points far from all hubs of some scale, and so far from all other
points. Towns nest. Each town's hubs are decomposed as Talwar does, and each town inside
it hangs from one of those bags.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.run.resources import Resources
from nx_khop.structure.covers import scales
from nx_khop.structure.metric import Metric
from nx_khop.structure.split_tree import BagTree, split_tree


class Town(NamedTuple):
    points: Ints
    parent: int  # its position among the towns; -1 for the first, which is everything
    core_hubs: set[int]


def town_hierarchy(metric: Metric, resources: Resources) -> list[Town]:
    """Return the nested towns, each after its parent, down to single points.

    Going down the scales, a town loses its child towns one by one. What is left is its
    *core*, and the hubs that lie there are its core hubs: a shortest path between two
    children runs through one of them.
    """
    size = len(metric.distance)
    towns = [Town(np.arange(size), -1, set())]
    home = np.zeros(size, np.int64)
    for scale in scales(metric, resources):
        members = defaultdict(list)
        for v in np.flatnonzero(scale.town >= 0).tolist():
            members[home[v], scale.town[v]].append(v)
        for (parent, _), points in members.items():
            if len(points) < len(towns[parent].points):
                home[points] = len(towns)
                towns.append(Town(np.array(points), int(parent), set()))
        for v in np.flatnonzero(scale.hubs).tolist():
            towns[home[v]].core_hubs.add(v)
    for v in range(size):  # twins at distance 0 are never told apart
        if len(towns[home[v]].points) > 1:
            towns.append(Town(np.array([v]), int(home[v]), set()))
    return towns


def town_bags(
    distance: Floats,
    towns: list[Town],
    spacing: float,
    rng: np.random.Generator,
    resources: Resources,
) -> BagTree:
    """Return the bags of each town's core hubs, with each child hung from one bag.

    That bag belongs to the cluster around the child's nearest hub that is as much
    larger than the child's distance to its siblings as the portals are finer. All the
    child's bags get its hubs, and so each of the child's points is joined to them.
    """
    children = defaultdict(list)
    for position, town in enumerate(towns):
        children[town.parent].append(position)
    tree = BagTree([], [])
    stack: list[tuple[int, int, set[int]]] = [(0, -1, set())]
    while stack:
        position, above, inherited = stack.pop()
        town = towns[position]
        hubs = np.array(sorted(town.core_hubs) or town.points[:1])
        if len(town.points) == 1:
            tree.add(inherited | {int(hubs[0])}, above)
            continue
        split = split_tree(distance, hubs, spacing, rng, resources)
        first = len(tree.bags)
        for bag, parent in zip(*split.clusters):
            tree.add(bag | inherited, above if parent < 0 else first + parent)
        for child in children[position]:
            points = towns[child].points
            nearest = distance[points].min(axis=0)
            gap = nearest[np.setdiff1d(town.points, points, assume_unique=True)].min()
            cluster = split.leaf[int(hubs[nearest[hubs].argmin()])]
            is_hub = len(points) == 1 and int(points[0]) in split.leaf
            while cluster and not is_hub and split.diameter[cluster] * spacing < gap:
                cluster = split.clusters.parent[cluster]
            stack.append((child, first + cluster, split.clusters.bags[cluster]))
    _connect_occurrences(tree)
    return tree


def _connect_occurrences(tree: BagTree) -> None:
    """Add each point to the bags between those that hold it, as hubs in towns need."""
    tops = defaultdict(set)
    for position, (bag, parent) in enumerate(zip(*tree)):
        for v in bag if parent < 0 else bag - tree.bags[parent]:
            tops[v].add(position)
    for v, pieces in tops.items():
        while len(pieces) > 1:
            pieces.remove(position := max(pieces))
            above = tree.parent[position]
            if v not in tree.bags[above]:
                tree.bags[above].add(v)
                if above == 0 or v not in tree.bags[tree.parent[above]]:
                    pieces.add(above)
