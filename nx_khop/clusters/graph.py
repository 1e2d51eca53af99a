"""Build the layered graph of clusters, which is a relaxation of the exact one.

An arc costs the least distance between its two clusters, so each tree maps into the
graph at no greater cost. Links beyond a cluster's *reach* are not listed. One
*aggregated arc* from the root, which costs the reach, takes their place.

Each arc also carries the least hub cost in its head. A leaf that would owe a hub cost
does not pass through a cluster of its own: its link leaps into the last level, which
holds the terminals. A customer that is left out enters that level from the root, at its
prize.
"""

from collections.abc import Iterator

import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS, Arcs, group, join
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.indexing import infinities
from nx_khop.arrays.lanes import LANES, blocks
from nx_khop.arrays.partition import OUTSIDE
from nx_khop.arrays.searches import FAR, ClusterQuery, cluster_distances
from nx_khop.clusters.levels import Level, by_node, node_hub_costs
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph, layered
from nx_khop.model.links import ROOT, out_of_root
from nx_khop.run.resources import Resources

# Searches from which the size of a whole level is estimated.
SAMPLE = 100

# Reaches shrink by this factor until a graph fits.
SHRINKAGE = 0.85

# Only the levels with this share of the arcs of the fullest one shrink.
FULL = 0.5


def first_nodes(levels: list[Level]) -> Ints:
    """Return the node of each level's first cluster, and then the number of nodes."""
    return np.cumsum([1, *(level.clusters.number for level in levels)])


def _targets(
    instance: Instance, levels: list[Level], depth: int
) -> Iterator[tuple[int, Level]]:
    """Yield the levels that links out of a depth enter, each with its position.

    A terminal that takes no link from that depth has the reach 0.
    """
    last = len(levels) - 1
    takes = instance.limit[instance.terminals] > depth
    if depth < last:
        yield depth, levels[depth]
        takes &= instance.is_charged[instance.terminals]
    if takes.any():
        yield last, levels[last]._replace(reach=np.where(takes, levels[last].reach, 0))


def _near_clusters(
    instance: Instance, above: Level, level: Level, stride: int, resources: Resources
) -> Arcs:
    """Return the arcs within reach between two levels, from one search in so many.

    The searches start above, with the longest reach, if they cover less area then.
    """
    reach = np.minimum(level.reach, FAR)
    origin, goal, graph = level.clusters, above.clusters, instance.links.incoming
    if is_forward := np.square(reach / (reach.max() or 1)).sum() > goal.number:
        origin, goal, graph = goal, origin, instance.links.outgoing
    padded = blocks(-(-origin.number // LANES))
    padded.flat[: origin.number] = reach.max() if is_forward else reach
    padded[np.arange(len(padded)) % stride != stride // 2] = 0
    members = np.flatnonzero(origin.cluster != OUTSIDE).astype(np.int32)
    start, order = group(origin.cluster[members], origin.number)
    query = ClusterQuery(start, members[order], padded, goal.cluster, goal.number)
    arcs = cluster_distances(graph, query, resources.slices)
    return arcs.select(arcs.cost < reach[arcs.head]) if is_forward else arcs.reverse()


def estimated_arcs(
    instance: Instance, levels: list[Level], resources: Resources
) -> Ints:
    """Return about how many arcs enter each level."""
    arcs = np.diff(first_nodes(levels))
    for depth, above in enumerate(levels[:-1], 1):
        for i, level in _targets(instance, levels, depth):
            if fewer := min(above.clusters.number, level.clusters.number):
                stride = max(1, fewer // SAMPLE)
                found = _near_clusters(instance, above, level, stride, resources)
                arcs[i] += stride * found.number
    return arcs


def _all_pairs(instance: Instance, levels: list[Level]) -> int:
    counts = np.diff(first_nodes(levels))
    leaps = counts[:-2].sum() * instance.is_charged.sum()
    return int(counts.sum() + counts[:-1] @ counts[1:] + leaps)


def fitted(
    instance: Instance,
    levels: list[Level],
    most_arcs: float,
    resources: Resources,
    attempts: int = 1,
) -> list[Level] | None:
    """Return the levels if they have so few arcs. Each attempt shortens the reaches."""
    if _all_pairs(instance, levels) <= most_arcs:
        return levels
    for _ in range(attempts):
        arcs = estimated_arcs(instance, levels, resources)
        if arcs.sum() <= most_arcs:
            return levels
        levels = [
            level._replace(reach=SHRINKAGE * level.reach) if full else level
            for level, full in zip(
                levels, np.r_[False, arcs[1:] >= FULL * arcs[1:].max()]
            )
        ]
    return None


def _arcs_between(
    instance: Instance, above: Level, level: Level, is_last: bool, resources: Resources
) -> Arcs:
    """Return the arcs into a level, between the numbers of their clusters."""
    if not (above.clusters.number and level.clusters.number):
        return NO_ARCS
    arcs = _near_clusters(instance, above, level, 1, resources)
    resources.check()
    # No vertex is its own parent, and a terminal has an arc from its own clusters
    # anyway.
    own = np.where(
        level.clusters.sizes == 1,
        above.clusters.cluster[level.clusters.centre],
        OUTSIDE,
    )
    if not is_last:
        own[above.clusters.sizes[own] > 1] = OUTSIDE
    return arcs.select(own.take(arcs.head) != arcs.tail)


def _arcs_out_of(
    instance: Instance, levels: list[Level], depth: int, resources: Resources
) -> Arcs:
    first = first_nodes(levels).tolist()
    above = levels[depth - 1]
    parts = []
    for i, level in _targets(instance, levels, depth):
        arcs = _arcs_between(instance, above, level, i == len(levels) - 1, resources)
        parts.append(arcs._replace(head=first[i] + arcs.head))
    # A terminal may be the vertex by which a tree enters a cluster.
    cluster = above.clusters.cluster[instance.terminals]
    are_selectors = depth == 1 and instance.centres > 0
    shared = np.append(above.clusters.sizes, 0)[cluster] > (0 if are_selectors else 1)
    inside = np.flatnonzero(shared & (instance.limit[instance.terminals] >= depth))
    arcs = join(
        *parts, Arcs(cluster[inside], first[-2] + inside, np.zeros(len(inside)))
    )
    resources.check()
    arcs = arcs.select(group(arcs.tail, above.clusters.number)[1])
    return arcs._replace(tail=first[depth - 1] + arcs.tail)


def _root_arcs(instance: Instance, levels: list[Level]) -> tuple[Arcs, bool]:
    """Return the root's arcs, and whether any of them is an aggregated one."""
    first = first_nodes(levels)
    from_root = instance.links.root_link
    cost = by_node([level.reach for level in levels])
    short = cost < by_node([level.limit for level in levels])
    short[: first[1]] = False
    cost[1 : first[1]] = levels[0].clusters.least(from_root)
    is_link = np.zeros(first[-1], np.bool_)
    is_link[first[-2] :] = instance.is_charged[instance.terminals] & ~short[first[-2] :]
    cost[is_link] = from_root[instance.terminals[is_link[first[-2] :]]]
    is_link[1 : first[1]] = True
    prize = np.r_[infinities(first[-2]), instance.prize[instance.terminals]]
    cost = np.minimum(np.where(short | is_link, cost, np.inf), prize)
    head = np.flatnonzero(cost < np.inf)
    return out_of_root(head, cost[head]), bool(short.any())


def cluster_graph(
    instance: Instance, levels: list[Level], resources: Resources
) -> LayeredGraph:
    """Return the graph whose nodes are the root and the clusters of each level."""
    from_root, has_aggregated = _root_arcs(instance, levels)
    parts = [from_root]
    for above in range(1, len(levels)):
        parts.append(_arcs_out_of(instance, levels, above, resources))
        resources.check()
    arcs = join(*parts)

    location = np.concatenate([[ROOT], *(level.clusters.centre for level in levels)])
    sizes = np.concatenate([[1], *(level.clusters.sizes for level in levels)])
    depth = np.repeat(np.arange(len(levels) + 1), np.diff([0, *first_nodes(levels)]))
    vertex = np.where(sizes == 1, location, instance.size + np.arange(len(location)))
    if instance.has_own_limits:
        too_deep = (
            (sizes == 1) & (instance.limit[location] < depth) & (depth < len(levels))
        )
        arcs = arcs.select(~too_deep[arcs.head])
    if instance.hub_costs is not None:
        arcs = arcs._replace(
            cost=arcs.cost + node_hub_costs(instance, levels)[arcs.head]
        )
    graph = layered(instance.terminals, arcs, vertex, depth, location)
    if (
        instance.centres
    ):  # aggregated arcs pass by the big M, so a terminal must ask for it
        graph.vertex[depth == 1] = instance.size
        graph.owner[depth == 1] = len(instance.terminals)
        graph = graph._replace(selectors=levels[0].clusters.number)
    exact = bool(sizes.max() == 1) and not has_aggregated
    return graph._replace(exact=exact, leaps=bool(instance.is_charged.any()))
