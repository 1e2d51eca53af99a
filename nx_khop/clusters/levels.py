"""Group the vertices that may have each depth into clusters.

Each depth has its own partition, called a level. The upper levels start with few, wide
clusters, in proportion to the incumbent's nodes within that depth. The last level holds
the terminals singly. A cluster's first reach is an estimate from the radii of
`model.radii`.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, by_cost, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import infinities, marked, stable_order
from nx_khop.arrays.partition import Partition, halve, one_cluster, singletons
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance
from nx_khop.model.labels import nearest_hubs, open_labels
from nx_khop.model.links import ROOT
from nx_khop.model.radii import hub_radii, openings, witnesses
from nx_khop.model.state import SearchState

# With this share of the vertices as clusters, single vertices are worth their cost.
NEARLY_ALL = 0.3

# A hub is taken to cost so many first reaches of its own level.
OPENING = 2.0

# The first reach, in radii at that cost. Less lists fewer arcs, and proves less.
REACH = 0.82

# The clusters whose radius is measured, for each node that they serve and besides.
MEASURED = 4, 1000

# Up to so many sites are each a cluster from the start.
FEW_SITES = 300

# The parts into which a step cuts a cluster.
PARTS = 4


class Level(NamedTuple):
    """The clusters of one depth, and the lengths of the links into them."""

    clusters: Partition
    limit: Floats  # (clusters,) each link into the cluster is shorter than this
    reach: Floats  # (clusters,) only the links below this are arcs of their own

    def keep(self, which: Flags) -> "Level":
        return Level(self.clusters.keep(which), self.limit[which], self.reach[which])


class Geometry(NamedTuple):
    """What all levels of one instance share."""

    edges: Arcs  # between the hubs, in both directions and by cost
    limits: list[Floats]  # (k,) the limit of each vertex at each depth from 1


def geometry_of(instance: Instance) -> Geometry:
    """Return what the levels of an instance share."""
    links = instance.links
    arcs = links.arcs
    edges = arcs if links.symmetric else by_cost(arcs.both_ways())
    if len(instance.hubs) < instance.size - 1:
        edges = _between_hubs(instance, edges)
    limits = [infinities(instance.size)] + [links.useless_from] * (instance.k - 1)
    return Geometry(edges, limits)


def _between_hubs(instance: Instance, edges: Arcs) -> Arcs:
    """Return an edge for each two hubs whose Voronoi regions touch."""
    distance, _, hub = shortest_paths(rows(edges, instance.size), instance.hubs)
    tail, head, cost = edges.select(hub[edges.tail] != hub[edges.head])
    return by_cost(Arcs(hub[tail], hub[head], distance[tail] + cost + distance[head]))


def by_node(by_level: list[Floats]) -> Floats:
    """Return values by level and cluster as one array over the graph's nodes."""
    return np.concatenate([[0.0], *by_level])


def node_hub_costs(instance: Instance, levels: list[Level]) -> Floats:
    """Return the least hub cost in each cluster; 0 for the leaves of the last level."""
    *of_hubs, last = levels
    hub_costs = [level.clusters.least(instance.hub_cost) for level in of_hubs]
    return by_node([*hub_costs, np.zeros(last.clusters.number)])


def first_levels(state: SearchState, geometry: Geometry, detail: float) -> list[Level]:
    """Return levels with `detail` clusters for each node of the incumbent so high."""
    instance = state.instance
    label = open_labels(instance, state.tree, instance.k)
    others = ~marked(ROOT, instance.size) & (instance.hub_cost < np.inf)
    opening = openings(instance)
    clusters = one_cluster(geometry.edges, others, 4 * opening.max())
    has_sites = instance.links.has_sites
    # With two hops and no customers the opening costs are exact, so the radii are
    # proven.
    are_limits = (
        instance.k == 2 and instance.prizes is None and instance.links.symmetric
    )
    sites = np.flatnonzero(instance.links.root_arc < np.inf)[1:]
    has_few_sites = has_sites and not instance.centres and len(sites) <= FEW_SITES
    if instance.has_free_root:  # the big M says nothing of what a hub costs
        opening = np.minimum(opening, state.tree.paid[label > 1].max() or np.inf)
    levels = []
    for depth, limits in enumerate(geometry.limits, 1):
        if depth < instance.k:
            members = label <= depth
            clusters = _finer(state, geometry, clusters, int(detail * members.sum()))
        else:
            members = instance.is_terminal
            clusters = singletons(instance.terminals, instance.size)
        own = (
            singletons(sites, instance.size)
            if has_few_sites and depth == 1
            else clusters
        )
        reach = limit = own.greatest(limits)
        if depth == instance.k:
            members = witnesses(instance) | instance.is_customer
            limit = np.minimum(limit, instance.prize[instance.terminals])
            limit = np.where(_takes_links(instance), limit, 0)
        # The links out of a centre or few sites are long and few, so all are listed.
        if depth > (2 if instance.centres or has_few_sites else 1):
            radius = _radii(state, opening, clusters, members, are_limits)
            opening = np.append(OPENING * REACH * radius, 0)[clusters.cluster]
            if are_limits:
                limit = np.minimum(limit, np.nextafter(radius, np.inf))
            reach = np.minimum(REACH * radius, limit)
        levels.append(Level(own, limit, reach))
    return levels


def _takes_links(instance: Instance) -> Flags:
    """Return the terminals whose node of the last level a link from a hub may enter."""
    limit = instance.limit[instance.terminals]
    return (limit == instance.k) | (
        instance.is_charged[instance.terminals] & (limit > 1)
    )


def _finer(
    state: SearchState, geometry: Geometry, clusters: Partition, count: int
) -> Partition:
    """Return the partition after halving its clusters until there are so many."""
    hubs = len(state.instance.hubs)
    if count > NEARLY_ALL * (hubs + 1):
        order = stable_order(clusters.cluster)
        return singletons(order[-hubs:], state.instance.size)
    while clusters.number < count:
        state.resources.check()
        clusters = halve(geometry.edges, clusters, _widest(clusters, count))[0]
    return clusters


def _widest(clusters: Partition, count: int) -> Flags:
    """Return the widest clusters, as many as should be halved on the way to a count."""
    width = np.where(clusters.sizes > 1, clusters.width, -1)
    return marked(stable_order(-width)[: count - clusters.number], clusters.number)


def _radii(
    state: SearchState, opening: Floats, clusters: Partition, served: Flags, exact: bool
) -> Floats:
    """Return the distance at which each cluster's centre would pay as a hub.

    If a guess will do and the clusters are far more than the nodes served, most take
    the value of a near one.
    """
    instance = state.instance
    most = MEASURED[0] * int(served.sum()) + MEASURED[1]
    stride = 1 if exact else clusters.number // most + 1
    measured = nearest_hubs(instance)[clusters.centre[::stride]]
    at_centres = np.zeros(instance.size)
    at_centres[measured] = opening[measured]
    offset = np.where(served, 0, np.inf)
    radius = hub_radii(instance, at_centres, offset, state.resources)
    if stride > 1:
        source = shortest_paths(instance.links.incoming, measured).source
        radius = np.where(source < 0, opening, radius[source])
    return radius[clusters.centre]


def quarter(
    geometry: Geometry, depth: int, level: Level, which: Flags
) -> tuple[Level, Ints]:
    """Cut some clusters in four. Also return the old number of each new cluster."""
    clusters = level.clusters
    parent = np.arange(clusters.number)
    for _ in range(2 if which.any() else 0):
        clusters, step = halve(geometry.edges, clusters, which[parent])
        parent = parent[step]
    limit = np.minimum(
        level.limit[parent], clusters.greatest(geometry.limits[depth - 1])
    )
    return Level(clusters, limit, np.minimum(level.reach[parent], limit)), parent
