"""Construct a tree of edges by the shortest-path heuristic, within the limits.

The terminals join in turn, each by a cheap path to the tree so far. The search for that
path runs backwards from the terminal, and enters only nodes that the root can still
reach within the limits on hops and length.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, distances, trimmed
from nx_khop.rules.degree_limit import degrees_of
from nx_khop.run.resources import Resources

# The depth of a node outside the tree, too great for any path to end there.
OUTSIDE = 2**30


class Lengths(NamedTuple):
    """The lengths in a growing tree. Without a limit on them, all are 0."""

    arc: Floats  # (arcs,) of the incoming ones
    own: Floats  # (nodes,) of the arc from the parent
    distance: Floats  # (nodes,) no less than the true one, and than the parent's
    least: Floats  # (nodes,) from the root
    limit: Floats  # (nodes,)
    latest: Floats  # (nodes,) in a search, the greatest distance that fits
    step: Floats  # (nodes,) in a search, of the arc that leads on


class Growth(NamedTuple):
    """A tree in the making, and the search that extends it."""

    parent: Ints  # (nodes,)
    paid: Floats  # (nodes,) the price of the arc from the parent
    depth: Ints  # (nodes,) no less than the true depth, and above the parent's
    children: Ints  # (nodes,) how many each node has
    hub_cost: Floats  # (nodes,) what the first of them costs
    room: Ints  # (nodes,) how many it may have
    overload: float  # what each further one costs
    least: Ints  # (nodes,) the fewest hops from the root
    reserve: Ints  # (nodes,) the hops that must be left below each terminal
    hops: Ints  # (nodes,) in a search, the hops that must fit below a node
    step: Floats  # (nodes,) in a search, the price of the arc that leads on
    k: int
    lengths: Lengths


@helper
def _has_room(tree: Growth, v: int, hops: int, latest: float) -> bool:
    return (tree.depth[v] + hops <= tree.k) & (tree.lengths.distance[v] <= latest)


@helper
def child_cost(tree: Growth, u: int, children: int) -> float:
    """Return what a node with so many children pays for one more."""
    price = 0.0 if children else tree.hub_cost[u]
    return price if children < tree.room[u] else price + tree.overload


@helper
def find_graft(
    incoming: Adjacency, tree: Growth, frontier: Frontier, most: float, crossing: bool
) -> int:
    """Search backwards for a tree node with hops to spare, at a price below `most`.

    Only nodes that the root can reach in the hops left are entered. So the search
    cannot get stuck if it may cross the tree, whose own arcs are then free. The same
    goes for lengths, but not for both together.
    """
    lengths = tree.lengths
    while frontier.tally[QUEUED]:
        v = pop(frontier)
        if _has_room(tree, v, tree.hops[v], lengths.latest[v]):
            return v
        for a in range(incoming.start[v], incoming.start[v + 1]):
            u = incoming.other[a]
            hops = max(tree.hops[v] + 1, tree.reserve[u])
            free = crossing and tree.parent[v] == u
            price = frontier.distance[v] + (0.0 if free else incoming.cost[a])
            children = 0 if tree.depth[u] == OUTSIDE else tree.children[u]
            price += 0.0 if free else child_cost(tree, u, children)
            if (
                price >= min(most, frontier.distance[u])
                or tree.least[u] + hops > tree.k
            ):
                continue
            latest = min(lengths.latest[v] - lengths.arc[a], lengths.limit[u])
            if lengths.least[u] <= latest and (
                crossing or tree.depth[u] == OUTSIDE or _has_room(tree, u, hops, latest)
            ):
                tree.hops[u], lengths.latest[u] = hops, latest
                tree.step[u], lengths.step[u] = incoming.cost[a], lengths.arc[a]
                push(frontier, u, price, v)
    return int32(UNUSED)


@helper
def set_parent(tree: Growth, v: int, u: int, price: float, length: float) -> None:
    if tree.parent[v] != UNUSED:
        tree.children[tree.parent[v]] -= 1
    if u != UNUSED:
        tree.children[u] += 1
    tree.parent[v] = u
    tree.paid[v] = price
    tree.lengths.own[v] = length


@kernel
def _attach(
    incoming: Adjacency, tree: Growth, frontier: Frontier, order: Ints, crossing: bool
) -> None:
    for terminal in order:
        tree.hops[terminal] = tree.reserve[terminal]
        tree.lengths.latest[terminal] = tree.lengths.limit[terminal]
        push(frontier, terminal, 0.0, terminal)
        u = find_graft(incoming, tree, frontier, np.inf, crossing)
        # Tree nodes on the path were too deep to end it, so they only move up.
        while u != UNUSED and u != terminal:
            v = frontier.via[u]
            set_parent(tree, v, u, tree.step[u], tree.lengths.step[u])
            tree.depth[v] = tree.depth[u] + 1
            tree.lengths.distance[v] = tree.lengths.distance[u] + tree.lengths.own[v]
            u = v
        clear(frontier)


def _lengths(incoming: Adjacency, instance: Instance | None) -> Lengths:
    own, distance, least, latest, step = np.zeros((5, incoming.size))
    arc, limit = np.zeros(len(incoming.cost)), np.zeros(incoming.size)
    if instance is not None and instance.length_limits is not None:
        arc = instance.links.length_of(incoming.arcs().reverse())
        least, limit = instance.links.shortest.distance, instance.length_limits
    return Lengths(arc, own, distance, least, limit, latest, step)


def _growth(incoming: Adjacency, instance: Instance | None) -> Growth:
    """Return the tree of the root alone. Without an instance it has no limits."""
    size = incoming.size
    parent = np.full(size, UNUSED, np.int32)
    depth = np.full(size, OUTSIDE, np.int32)
    depth[ROOT] = 0
    children, least, reserve, hops = np.zeros((4, size), np.int32)
    paid, hub_cost, step = np.zeros((3, size))
    k = OUTSIDE - 1
    room, overload = np.full(size, OUTSIDE, np.int32), 0.0
    if instance is not None:
        least = instance.depth_window[0]
        reserve = instance.reserve
        hub_cost = instance.hub_cost
        k = instance.k
        if degrees := degrees_of(instance):
            room, overload = degrees.most_children, instance.ceiling
    lengths = _lengths(incoming, instance)
    return Growth(
        parent,
        paid,
        depth,
        children,
        hub_cost,
        room,
        overload,
        least,
        reserve,
        hops,
        step,
        k,
        lengths,
    )


def attach(
    incoming: Adjacency,
    order: Ints,
    instance: Instance | None,
    resources: Resources,
    centre: Ints | None = None,
) -> Growth:
    """Return a tree that joins the nodes in turn by cheap paths.

    Given a centre, which is one node or the ends of a link, the tree grows from that.
    """
    tree = _growth(instance.links.incoming if instance else incoming, instance)
    if instance and centre is not None:
        outgoing = instance.links.outgoing
        steps = outgoing._replace(cost=np.where(outgoing.other == ROOT, np.inf, 1))
        least = np.minimum(1 + shortest_paths(steps, centre).distance, OUTSIDE)
        tree = tree._replace(least=least.astype(np.int32))
        if instance.has_free_root:  # no path may lead to another
            tree.depth[ROOT] = tree.least[ROOT] = OUTSIDE
        tree.depth[centre] = 1
        tree.room[centre] += len(centre) == 1
        tree.parent[centre] = np.r_[ROOT, centre[:-1]]
    _attach_all(incoming, tree, order, True, resources)
    return tree


def _attach_all(
    incoming: Adjacency, tree: Growth, order: Ints, crossing: bool, resources: Resources
) -> None:
    frontier = new_frontier(incoming.size)
    for begin, end in resources.slices(len(order), 10**6 // (len(incoming.cost) + 1)):
        _attach(incoming, tree, frontier, order[begin:end], crossing)


def growth_from(instance: Instance, tree: Tree) -> Growth:
    used = tree.depth > 0
    growth = _growth(instance.links.incoming, instance)
    growth.parent[:] = tree.parent
    growth.paid[:] = tree.paid
    growth.depth[used] = tree.depth[used]
    growth.room[tree.parent == ROOT] += instance.has_extra_root
    growth.children[:] = np.bincount(tree.parent[used], minlength=instance.size)
    if instance.length_limits is not None:
        growth.lengths.own[used] = instance.links.length_of(tree.links())
        growth.lengths.distance[:] = distances(instance, tree)
    return growth


def extend(instance: Instance, tree: Tree, order: Ints, resources: Resources) -> Tree:
    """Return the tree with more customers, as far as they join without changing it."""
    growth = growth_from(instance, tree)
    _attach_all(instance.links.incoming, growth, order, False, resources)
    return trimmed(instance, growth.parent, growth.paid) or tree


def grown_tree(instance: Instance, growth: Growth) -> Tree | None:
    """Return the tree at the true costs of its arcs, or None if it lacks a terminal."""
    head, tail, cost = instance.links.incoming.arcs()
    taken = growth.parent[head] == tail
    if instance.links.own_length is not None:  # of parallel arcs
        taken &= growth.lengths.arc <= growth.lengths.own[head]
    paid = np.full(instance.size, np.inf)
    np.minimum.at(paid, head[taken], cost[taken])
    tree = trimmed(instance, growth.parent, paid)
    return tree if tree and tree.paid.max() < np.inf else None
