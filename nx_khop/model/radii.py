"""Bound how far a node of a closure can be from the upper levels of an optimal tree.

Write S_i for the nodes within i hops. Suppose that S_i is at a distance r from v, and
that j nodes near v are known to lie in S_{i+1}, with round trips e_1 .. e_j from v.
Those with a round trip below r are not in S_i, so each pays at least r less its
distance to v. Hanging v from the root and them from v makes no node deeper, and saves j
r - (e_1 + ... + e_j) - d(root, v). An optimal tree leaves nothing to save, which bounds
r. That bound is the *radius* of v, and no longer link into depth i + 1 is needed.

For i = k - 1 the known nodes, or *witnesses*, are the terminals. Above that, each ball
of the radius just found holds a node of S_{i+1}, so disjoint balls are the witnesses.

Under rules for hubs, S_i is only the root and the hubs, and v also pays its hub cost. A
node that may be no hub is no farther from S_i than by way of one that may. A round trip
is taken as twice the distance, so in a directed graph a radius is only an estimate.
"""

from collections.abc import Iterable

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags, Floats, Ints, kernel
from nx_khop.arrays.frontier import (
    Frontier,
    clear,
    nearest,
    new_frontier,
    pop,
    start_at,
)
from nx_khop.arrays.indexing import infinities, stable_order
from nx_khop.arrays.paths import far_apart, relax, shortest_paths, spread
from nx_khop.arrays.threads import Span, in_halves
from nx_khop.model.instance import Instance, once_per_instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.validity import valid_under
from nx_khop.run.resources import Resources

# A radius is widened by this factor, far more than distances can round.
MARGIN = 1 + 1e-9


@kernel
def _shrink(
    graph: Adjacency,
    frontier: Frontier,
    offset: Floats,
    radius: Floats,
    span: tuple[int, int],
) -> None:
    """Lower each radius from the cost of a hub. A witness is `offset` from a node."""
    for v in range(*span):
        start_at(frontier, v)
        total = radius[v]
        count = 0
        while 2 * nearest(frontier) < radius[v]:  # a longer trip would raise the mean
            u = pop(frontier)
            relax(graph, frontier, u, radius[v] / 2)
            trip = 2 * (frontier.distance[u] + offset[u])
            if trip < radius[v]:
                total += trip
                count += 1
                radius[v] = min(radius[v], total / count)
        clear(frontier)


def hub_radii(
    instance: Instance, opening: Floats, offset: Floats, resources: Resources
) -> Floats:
    """Return each node's radius, given what it costs to open besides its hub cost.

    An opening cost of 0 skips the node.
    """
    links = instance.links
    searched = (opening > 0) & (instance.hub_cost < np.inf)
    radius = np.where(searched, opening + instance.hub_cost, 0)

    def shrink(spans: Iterable[Span]) -> None:
        frontier = new_frontier(links.size)
        for span in spans:
            _shrink(links.outgoing, frontier, offset, radius, span)

    in_halves(shrink, links.size, links.outgoing.searches_at_once, resources.slices)
    if instance.hub_costs is None:
        return MARGIN * radius
    radius[~searched] = np.inf
    radius[ROOT] = 0
    return MARGIN * spread(links.outgoing, radius).distance


def disjoint_balls(links: Links, centres: Ints, radius: Floats) -> Flags:
    """Return the centres of disjoint balls, chosen greedily, the smallest first."""
    order = centres[stable_order(radius[centres])]
    return far_apart(links.outgoing, order, radius, radius)


def openings(instance: Instance) -> Floats:
    """Return the most that each node pays to hang from the top of any tree.

    That top is the root or, in its place, the tree's centre.
    """
    if not instance.has_centre:
        return instance.links.from_root
    distance = shortest_paths(instance.links.outgoing, instance.terminals[0]).distance
    distance[ROOT] = 0
    return distance + min(distance.max(), instance.big_m)


def witnesses(instance: Instance) -> Flags:
    """Return the terminals that each tree has, and that may hang from a hub."""
    return (instance.prize == np.inf) & (instance.limit > 1)


@once_per_instance
def level_radii(instance: Instance, resources: Resources) -> list[Floats]:
    """Return for each i below k how near to each node an optimal tree has S_i."""
    unknown = [infinities(instance.size)] * instance.k
    return proven_radii(instance, resources) or unknown


@valid_under(closure="hubs hub_cost hop_limits prizes budget diameter")
def proven_radii(instance: Instance, resources: Resources) -> list[Floats]:
    """Return the radii of each level, by the argument of this module.

    It holds under a budget too, since the cheapest tree for the chosen customers is
    optimal for them as terminals.
    """
    links = instance.links
    top = int(instance.centres > 0)
    opening = openings(instance)
    radii = [MARGIN * links.from_root] * instance.k
    offset = np.where(witnesses(instance), 0, np.inf)
    for level in range(instance.k - 1, top, -1):
        if not links.symmetric or (offset < np.inf).sum() < 2:  # one never repays a hub
            break
        radius = radii[level] = hub_radii(instance, opening, offset, resources)
        offset = infinities(links.size)
        if level > top + 1:
            paying = np.flatnonzero(radius < links.from_root)
            offset = np.where(disjoint_balls(links, paying, radius), radius, np.inf)
    return radii
