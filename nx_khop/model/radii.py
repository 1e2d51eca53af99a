"""How far a node of a closure can be from the upper levels of an optimal tree.

Write S_i for the nodes within i hops. Suppose that S_i is at a distance r from v, and
that j nodes near v are known to lie in S_{i+1}, with round trips e_1 .. e_j from v.
Hanging v from the root and those from v saves j r - (e_1 + ... + e_j) - d(root, v).
An optimal tree leaves nothing to save, which bounds r.

For i = k - 1 these *witnesses* are the terminals. Above that, each ball of the radius
just found holds a node of S_{i+1}, so disjoint balls are the witnesses.

Under rules for hubs, S_i is only the root and the hubs, and v also pays its hub cost. A
node that may be no hub is no farther from S_i than by way of one that may.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import (
    QUEUED,
    Frontier,
    clear,
    nearest,
    new_frontier,
    pop,
    push,
)
from nx_khop.arrays.paths import relax, shortest_paths, spread
from nx_khop.arrays.threads import Span, shared_out
from nx_khop.model.instance import Instance, once_per_instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.shortcuts import shortcut
from nx_khop.run.resources import Resources

# A radius is widened by this factor, far more than distances can round.
MARGIN = 1 + 1e-9


class _Trips(NamedTuple):
    """The searches from one node and back to it. Symmetric links need only one."""

    outgoing: Adjacency
    incoming: Adjacency
    there: Frontier
    back: Frontier
    symmetric: bool


@helper
def _next_trip(trips: _Trips, limit: float) -> tuple[int, float]:
    """Settle a node. Its round trip is infinite until both searches have done so."""
    if nearest(trips.there) <= nearest(trips.back):
        u = pop(trips.there)
        relax(trips.outgoing, trips.there, u, limit)
    else:
        u = pop(trips.back)
        relax(trips.incoming, trips.back, u, limit)
    if trips.there.place[u] >= 0 or trips.back.place[u] >= 0:
        return u, np.inf
    return u, trips.there.distance[u] + trips.back.distance[u]


@kernel
def _shrink(
    trips: _Trips, offset: Floats, radius: Floats, span: tuple[int, int]
) -> None:
    """Lower the radii from the costs of hubs. A witness is `offset` from a node."""
    reach = 0.5 if trips.symmetric else 1.0  # a longer round trip would raise the mean
    for v in range(span[0], span[1]):
        push(trips.there, int32(v), 0.0, int32(v))
        if not trips.symmetric:
            push(trips.back, int32(v), 0.0, int32(v))
        total = radius[v]
        count = 0
        while min(nearest(trips.there), nearest(trips.back)) < reach * radius[v]:
            u, trip = _next_trip(trips, reach * radius[v])
            trip += 2 * offset[u]
            if trip < radius[v]:
                total += trip
                count += 1
                radius[v] = min(radius[v], total / count)
        clear(trips.there)
        clear(trips.back)


@kernel
def _pack(
    graph: Adjacency, clearance: Frontier, order: Ints, radius: Floats, offset: Floats
) -> None:
    """Take each ball that is clear of those taken before."""
    widest = 0.0
    for v in order:
        widest = max(widest, radius[v])
    for v in order:
        if clearance.distance[v] > radius[v]:
            offset[v] = radius[v]
            push(clearance, v, -radius[v], v)
        while clearance.tally[QUEUED]:
            relax(graph, clearance, pop(clearance), MARGIN * widest + 1e-300)


def shrunk(
    links: Links, opening: Floats, offset: Floats, resources: Resources
) -> Floats:
    """Each node's radius, if it costs so much to make it a hub; 0 costs no search."""
    radius = opening.copy()

    def shrink(spans: Iterable[Span]) -> None:
        there = new_frontier(links.size)
        back = there if links.symmetric else new_frontier(links.size)
        trips = _Trips(links.outgoing, links.incoming, there, back, links.symmetric)
        for span in spans:
            _shrink(trips, offset, radius, span)

    shared_out(
        shrink, links.size, 10**6 // (len(links.arcs.cost) + 1), resources.slices
    )
    return MARGIN * radius


def hub_radii(
    instance: Instance,
    opening: Floats,
    offset: Floats,
    resources: Resources,
) -> Floats:
    """As `shrunk`, with hub costs beside the opening links. Then each node gets one."""
    links, hub_costs = instance.links, instance.hub_costs
    if hub_costs is None:
        return shrunk(links, opening, offset, resources)
    searched = (opening > 0) & (hub_costs < np.inf)
    radius = shrunk(
        links, np.where(searched, opening + hub_costs, 0), offset, resources
    )
    radius[~searched] = np.inf
    radius[ROOT] = 0
    return MARGIN * spread(links.outgoing, radius).distance


def disjoint_balls(links: Links, centres: Ints, radius: Floats) -> Floats:
    """The radii of balls that are taken greedily from small to large; else infinite."""
    order = centres[np.argsort(radius[centres], kind="stable")].astype(np.int32)
    taken = np.full(links.size, np.inf)
    _pack(links.outgoing, new_frontier(links.size), order, radius, taken)
    return taken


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
    """Return the terminals that each tree has, and that may hang from the root's child."""
    return (instance.prize == np.inf) & (instance.limit > 1)


@once_per_instance
def level_radii(instance: Instance, resources: Resources) -> list[Floats]:
    """Return for each i below k how near to each node an optimal tree has S_i."""
    unknown = [np.full(instance.size, np.inf)] * instance.k
    return proven_radii(instance, resources) or unknown


@shortcut(closure="hubs hub_cost hop_limits prizes budget diameter")
def proven_radii(instance: Instance, resources: Resources) -> list[Floats]:
    """A budget buys the cheapest tree for its customers, so that is within them too."""
    links = instance.links
    top = int(instance.centres > 0)
    opening = openings(instance)
    radii = [MARGIN * links.from_root] * instance.k
    offset = np.where(witnesses(instance), 0, np.inf)
    for level in range(instance.k - 1, top, -1):
        if (offset < np.inf).sum() < 2:  # one witness never repays the root's link
            break
        radius = radii[level] = hub_radii(instance, opening, offset, resources)
        offset = np.full(links.size, np.inf)
        if links.symmetric and level > top + 1:  # else a ball's hub may be far
            paying = np.flatnonzero(radius < links.from_root)
            offset = disjoint_balls(links, paying, radius)
    return radii
