"""Construct a tree of edges by the shortest-path heuristic, within the limits.

The terminals join in turn, each by a cheap path to the tree so far. The search for that
path runs backwards from the terminal, and enters only nodes that the root can still
reach within the limits on hops and length.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, numbered_rows, row_of, rows
from nx_khop.arrays.compiled import Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import (
    QUEUED,
    Frontier,
    clear,
    new_frontier,
    pop,
    push,
    start_at,
)
from nx_khop.arrays.indexing import count_by, stable_order
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, without_root
from nx_khop.model.state import SearchState
from nx_khop.model.tree import UNUSED, Tree, distances, trimmed
from nx_khop.rules.degree_limit import degrees_of
from nx_khop.run.resources import Resources

# The depth of a node outside the tree, too great for any path to end there.
OUTSIDE = 2**30


NO_ARC = -1


class Growth(NamedTuple):
    """A tree in the making, and the search that extends it.

    Without a limit on length, all lengths are 0.
    """

    parent: Ints  # (nodes,)
    arc: Ints  # (nodes,) the incoming arc from the parent, if it is new
    depth: Ints  # (nodes,) no less than the true depth, and above the parent's
    distance: Floats  # (nodes,) likewise
    children: Ints  # (nodes,) how many each node has
    hops: Ints  # (nodes,) in a search, the hops that must fit below a node
    latest: Floats  # (nodes,) in a search, the greatest distance that fits
    step: Ints  # (nodes,) in a search, the arc that leads on


class Limits(NamedTuple):
    """What a growing tree must keep to."""

    k: int
    least: Ints  # (nodes,) the fewest hops from the root
    reserve: Ints  # (nodes,) the hops that must be left below each terminal
    hub_cost: Floats  # (nodes,) what a node's first child costs
    room: Ints  # (nodes,) how many it may have
    overload: float  # what each further one costs
    length: Floats  # (arcs,) of the incoming ones
    shortest: Floats  # (nodes,) the least length from the root
    longest: Floats  # (nodes,) the limit on that


@helper
def _has_room(tree: Growth, k: int, v: int, hops: int, latest: float) -> bool:
    return (tree.depth[v] + hops <= k) & (tree.distance[v] <= latest)


@helper
def _find_graft(
    incoming: Adjacency,
    tree: Growth,
    limits: Limits,
    frontier: Frontier,
    crossing: bool,
) -> int:
    """Search backwards for a tree node with hops to spare.

    Only nodes that the root can reach in the hops left are entered. So the search
    cannot get stuck if it may cross the tree, whose own arcs are then free. The same
    goes for lengths, but not for both together.
    """
    while frontier.tally[QUEUED]:
        v = pop(frontier)
        if _has_room(tree, limits.k, v, tree.hops[v], tree.latest[v]):
            return v
        for a in row_of(incoming.start, v):
            u = incoming.other[a]
            hops = max(tree.hops[v] + 1, limits.reserve[u])
            free = crossing and tree.parent[v] == u
            price = frontier.distance[v] + (0.0 if free else incoming.cost[a])
            if not (free or tree.children[u]):
                price += limits.hub_cost[u]
            if not free and tree.children[u] >= limits.room[u]:
                price += limits.overload
            if price >= frontier.distance[u] or limits.least[u] + hops > limits.k:
                continue
            latest = min(tree.latest[v] - limits.length[a], limits.longest[u])
            if limits.shortest[u] <= latest and (
                crossing
                or tree.depth[u] == OUTSIDE
                or _has_room(tree, limits.k, u, hops, latest)
            ):
                tree.hops[u], tree.latest[u] = hops, latest
                tree.step[u] = a
                push(frontier, u, price, v)
    return int32(UNUSED)


@kernel
def _attach(
    incoming: Adjacency,
    tree: Growth,
    limits: Limits,
    frontier: Frontier,
    order: Ints,
    crossing: bool,
) -> None:
    for terminal in order:
        tree.hops[terminal] = limits.reserve[terminal]
        tree.latest[terminal] = limits.longest[terminal]
        start_at(frontier, terminal)
        u = _find_graft(incoming, tree, limits, frontier, crossing)
        # Tree nodes on the path were too deep to end it, so they only move up.
        while u != UNUSED and u != terminal:
            v = frontier.via[u]
            if tree.parent[v] != UNUSED:
                tree.children[tree.parent[v]] -= 1
            tree.children[u] += 1
            tree.parent[v], tree.arc[v] = u, tree.step[u]
            tree.depth[v] = tree.depth[u] + 1
            tree.distance[v] = tree.distance[u] + limits.length[tree.arc[v]]
            u = v
        clear(frontier)


def _no_limits(incoming: Adjacency) -> Limits:
    none, free = np.zeros(incoming.size, np.int32), np.zeros(incoming.size)
    return Limits(
        OUTSIDE - 1,
        none,
        none,
        free,
        none.copy(),
        0.0,
        np.zeros(len(incoming.cost)),
        free,
        free,
    )


def _limits_of(instance: Instance) -> Limits:
    links = instance.links
    limits = _no_limits(links.incoming)._replace(
        k=instance.k,
        least=instance.depth_window[0],
        reserve=instance.reserve,
        hub_cost=instance.hub_cost,
    )
    if degrees := degrees_of(instance):
        limits = limits._replace(room=degrees.most_children, overload=instance.ceiling)
    if instance.length_limits is None:
        return limits
    return limits._replace(
        length=links.length_of(links.incoming.arcs().reverse()),
        shortest=links.shortest.distance,
        longest=instance.length_limits,
    )


def _root_alone(size: int) -> Growth:
    parent, depth = np.full((2, size), [[UNUSED], [OUTSIDE]], np.int32)
    depth[ROOT] = 0
    children, hops = np.zeros((2, size), np.int32)
    distance, latest = np.zeros((2, size))
    arc, step = np.full((2, size), NO_ARC)
    return Growth(parent, arc, depth, distance, children, hops, latest, step)


def _attach_all(
    incoming: Adjacency,
    tree: Growth,
    limits: Limits,
    order: Ints,
    crossing: bool,
    resources: Resources,
) -> Ints:
    """Join the nodes in turn, and return the tree's new arcs, the deepest first."""
    frontier = new_frontier(incoming.size)
    for begin, end in resources.slices(len(order), incoming.searches_at_once):
        _attach(incoming, tree, limits, frontier, order[begin:end], crossing)
    heads = np.flatnonzero(tree.arc != NO_ARC)
    return tree.arc[heads[stable_order(-tree.depth[heads])]]


def joining_arcs(arcs: Arcs, size: int, order: Ints, resources: Resources) -> Ints:
    """Return the arcs of cheap paths to some nodes in turn, the deepest first."""
    incoming, place = numbered_rows(arcs.reverse(), size)
    tree, limits = _root_alone(size), _no_limits(incoming)
    return place[_attach_all(incoming, tree, limits, order, True, resources)]


def grow(state: SearchState, price: Floats, order: Ints) -> Tree:
    """Return a tree that joins the terminals in order, at some prices of the arcs.

    Under limits on both hops and length that can fail, and the incumbent is returned.
    The tree keeps the incumbent's centre or free root.
    """
    instance = state.instance
    links = instance.links
    tree, limits = _root_alone(instance.size), _limits_of(instance)
    if instance.centres:
        centre = np.flatnonzero(state.tree.depth == 1)[: instance.centres]
        hops = fewest_arcs(rows(without_root(links.arcs), links.size), centre).distance
        limits = limits._replace(least=np.minimum(1 + hops, OUTSIDE).astype(np.int32))
        tree.depth[ROOT], tree.depth[centre] = OUTSIDE, 1
        limits.room[centre] += len(centre) == 1
        tree.parent[centre] = state.tree.parent[centre]
    priced = links.incoming._replace(cost=price)
    new = _attach_all(priced, tree, limits, order, True, state.resources)
    return _with_arcs(instance, tree, state.tree, new)


def extend(instance: Instance, old: Tree, order: Ints, resources: Resources) -> Tree:
    """Return the tree with more customers, as far as they join without changing it."""
    tree, limits = _root_alone(instance.size), _limits_of(instance)
    tail, head, _ = old.links()
    tree.parent[head], tree.depth[head] = tail, old.depth[head]
    tree.children[:] = count_by(tail, instance.size)
    limits.room[old.parent == ROOT] += instance.has_extra_root
    if instance.length_limits is not None:
        tree.distance[:] = distances(instance, old)
    new = _attach_all(instance.links.incoming, tree, limits, order, False, resources)
    return _with_arcs(instance, tree, old, new)


def _with_arcs(instance: Instance, grown: Growth, old: Tree, new: Ints) -> Tree:
    """Return the grown tree at its true costs; the old one if it lacks a terminal."""
    head, _, cost = instance.links.incoming.arcs().select(new)
    paid = old.paid.copy()
    paid[head] = cost
    return trimmed(instance, grown.parent, paid) or old
