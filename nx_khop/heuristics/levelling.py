"""Construct a first tree of a closure under a degree limit, level by level.

No tree holds more nodes within each depth than one that has the nodes with the most
ports on top. So this finds a tree where few exist, and leaves its cost to local search.
"""

import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS, Arcs, join
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.indexing import infinities, stable_order
from nx_khop.arrays.paths import preorder
from nx_khop.arrays.routing import trace_routes
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree, tree_of
from nx_khop.rules.degree_limit import Degrees
from nx_khop.run.resources import Resources

# Up to so many links, the routes of a tree take a moment.
FEW_LINKS = 1000

# Multiples of this number leave each level evenly spread along a walk round the graph.
GOLDEN = 0.6180339887


def fill_levels(state: SearchState, degrees: Degrees) -> None:
    """Try such trees with ever more relays, until one keeps the limits.

    The first is built whatever the clock says, and so are all if they are small.
    """
    instance = state.instance
    links = instance.links
    room = np.clip(degrees.most_children, 0, instance.size).astype(np.int64)
    room[instance.hub_cost == np.inf] = 0
    is_needed = instance.prize == np.inf
    limit = instance.limit.copy()
    if links.has_sites:  # all are opened, but a free root is the bushiest
        sites = np.flatnonzero(links.root_arc < np.inf)[1:]
        sites = sites[np.lexsort((-instance.prize[sites], -room[sites]))]
        sites = sites[: instance.centres or None]
        room[ROOT], limit[sites], is_needed[sites] = len(sites), 0, True
    relays = np.flatnonzero(~is_needed[1:] & (room[1:] > 1)) + 1
    relays = relays[stable_order(-room[relays])]
    place = preorder(links.spanning_tree, links.size)

    shifts = range(0, len(relays).bit_length(), 2)
    for count in sorted({0, *(len(relays) >> shift for shift in shifts)}):
        nodes = np.r_[np.flatnonzero(is_needed), relays[:count]]
        rank = place[nodes].argsort().argsort()
        nodes = nodes[np.argsort(rank * GOLDEN % 1)]
        for keys in (-room, limit), (limit, -room, limit > 0):
            order = nodes[np.lexsort([key[nodes] for key in keys])]
            if state.update_incumbent(_tree_in_levels(instance, order, room, place)):
                return
            if state.resources.remaining <= 0 and len(nodes) > FEW_LINKS:
                return


def _tree_in_levels(
    instance: Instance, waiting: Ints, room: Ints, place: Ints
) -> Tree | None:
    """Return the tree in which each level takes as many nodes as it has ports."""
    links = instance.links
    level = np.array([ROOT])
    parts: list[Arcs] = []
    while len(waiting):
        is_top = instance.has_extra_root and len(parts) == 1  # whose links up are none
        ports = level.repeat(room[level] + is_top)
        if not len(ports):
            return None
        level, waiting = np.split(waiting, [len(ports)])
        level = level[np.argsort(place[level])]
        above = ports[np.arange(len(level)) * len(ports) // len(level)]
        parts.append(Arcs(above, level, infinities(len(level))))
    tail, head, _ = arcs = join(NO_ARCS, *parts)
    cost = trace_routes(links.outgoing, links.incoming, arcs, Resources().slices).cost
    cost[tail == ROOT] = links.root_link[head[tail == ROOT]]
    return tree_of(instance, Arcs(tail, head, cost)) if cost.sum() < np.inf else None
