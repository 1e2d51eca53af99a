"""Improve a tree of edges by key-path exchange.

A key path runs up from a terminal or a fork to the next. The move takes one out, and
joins the loose subtree to the rest by the cheapest path that keeps the limits on hops
and length. In an undirected graph the subtree may then hang from any of its nodes.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import Frontier, clear, new_frontier, push
from nx_khop.arrays.paths import sums_below
from nx_khop.heuristics.shortest_paths import (
    OUTSIDE,
    Growth,
    child_cost,
    find_graft,
    grown_tree,
    growth_from,
    set_parent,
)
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import UNUSED, Tree
from nx_khop.run.resources import Resources

# The nodes nearest its top from which a subtree may be hung anew. More find more in a
# large tree, where each exchange then searches most of the graph.
MOST_SOURCES = 200

# An exchange lists the whole subtree. One of more nodes than this takes part in only
# some passes, so that a pass over a deep tree takes near-linear time.
LARGE_SUBTREE = 100

# The share by which a cost is raised at random to break ties.
JITTER = 1e-10

# The depth of a node that is listed, until it gets its own.
LISTED = -1


class Branches(NamedTuple):
    """What an exchange knows of the tree's shape."""

    outgoing: Adjacency
    is_terminal: Flags  # (nodes,)
    members: Ints  # (nodes,) a subtree, parents first
    heights: Floats  # (2, nodes) the two greatest heights below a node
    ones: Floats  # (nodes,) the hops of the arc from the parent
    reversible: bool  # whether a subtree may be hung from any of its nodes
    has_lengths: bool


@helper
def _list_subtree(tree: Growth, branches: Branches, top: int) -> int:
    """List the subtree of `top`, set its depths, and return its size."""
    outgoing = branches.outgoing
    members = branches.members
    distance = tree.lengths.distance
    members[0] = top
    done = 0
    size = 1
    while done < size:
        u = members[done]
        done += 1
        tree.depth[u] = tree.depth[tree.parent[u]] + 1
        distance[u] = distance[tree.parent[u]] + tree.lengths.own[u]
        for a in range(
            outgoing.start[u], outgoing.start[u + 1] if tree.children[u] else 0
        ):
            v = outgoing.other[a]
            if tree.parent[v] == u and tree.depth[v] != LISTED:  # parallel arcs
                tree.depth[v] = LISTED
                members[size] = v
                size += 1
    return size


@helper
def _measure_heights(tree: Growth, branches: Branches, size: int, own: Floats) -> None:
    """Set each node's height, as it would be if the subtree hung from that node."""
    members = branches.members
    first = branches.heights[0]
    second = branches.heights[1]
    for i in range(size):
        second[members[i]] = -np.inf
    for i in range(size - 1, 0, -1):
        u = tree.parent[members[i]]
        height = first[members[i]] + own[members[i]]
        second[u] = max(second[u], min(first[u], height))
        first[u] = max(first[u], height)
    for i in range(1, size):  # count the way up through the parent as one more branch
        v = members[i]
        u = tree.parent[v]
        height = own[v] + (second[u] if first[u] == first[v] + own[v] else first[u])
        second[v] = max(second[v], min(first[v], height))
        first[v] = max(first[v], height)


@helper
def _overload(tree: Growth, top: int) -> float:
    """Return the penalty that a subtree's top saves if another node takes its place."""
    return tree.overload if tree.children[top] > tree.room[top] else 0.0


@helper
def _detach(tree: Growth, branches: Branches, frontier: Frontier, size: int) -> None:
    """Start a search at each node of the subtree from which it could hang."""
    members = branches.members
    height = branches.heights[0]
    lengths = tree.lengths
    for i in range(size):
        height[members[i]] = tree.reserve[members[i]]
    _measure_heights(tree, branches, size, branches.ones)
    for i in range(size):
        tree.hops[members[i]] = height[members[i]]
        height[members[i]] = -lengths.limit[members[i]]
    if branches.has_lengths:
        _measure_heights(tree, branches, size, lengths.own)
    for i in range(size):
        v = members[i]
        tree.depth[v] = OUTSIDE + 1
        lengths.latest[v] = -height[v]
        if (
            i < (MOST_SOURCES if branches.reversible else 1)
            and tree.least[v] + tree.hops[v] <= tree.k
            and lengths.least[v] <= lengths.latest[v]
        ):
            price = child_cost(tree, v, tree.children[v]) if i else _overload(tree, v)
            push(frontier, v, price, v)


@helper
def _regraft(tree: Growth, frontier: Frontier, u: int, top: int) -> None:
    """Hang the detached subtree of `top` from u, along the path that was found."""
    v = top
    while v == top or (v != UNUSED and tree.depth[v] == OUTSIDE):
        above = tree.parent[v]
        set_parent(tree, v, int32(UNUSED), 0.0, 0.0)
        v = above
    v = frontier.via[u]
    lengths = tree.lengths
    price, length = tree.step[u], lengths.step[u]
    while v != UNUSED:
        # Follow the path into the subtree, then turn its arcs round up to `top`.
        inside = tree.depth[v] > OUTSIDE
        onward = tree.parent[v] if inside else frontier.via[v]
        onward_price = tree.paid[v] if inside else tree.step[v]
        onward_length = lengths.own[v] if inside else lengths.step[v]
        set_parent(tree, v, u, price, length)
        u, v, price, length = v, onward, onward_price, onward_length


@kernel
def _exchange(
    incoming: Adjacency,
    tree: Growth,
    branches: Branches,
    frontier: Frontier,
    order: Ints,
) -> None:
    """Replace the path above each terminal or fork if a cheaper one fits."""
    for top in order:
        if tree.parent[top] == UNUSED:
            continue
        if not branches.is_terminal[top] and tree.children[top] < 2:
            continue
        _detach(tree, branches, frontier, _list_subtree(tree, branches, top))
        v = top
        u = tree.parent[top]
        saved = tree.paid[top] + _overload(tree, top)
        while u != ROOT and not branches.is_terminal[u] and tree.children[u] == 1:
            tree.depth[u] = OUTSIDE
            saved += tree.paid[u] + child_cost(tree, u, int32(0))
            v, u = u, tree.parent[u]
        tree.children[u] -= 1
        saved += child_cost(tree, u, tree.children[u])
        u = find_graft(incoming, tree, frontier, saved * (1 - ROUNDING), False)
        tree.children[tree.parent[v]] += 1
        if u != UNUSED:
            _regraft(tree, frontier, u, top)
            v = frontier.via[u]
        _list_subtree(tree, branches, v)
        clear(frontier)


def exchange_paths(state: SearchState, tree: Tree) -> Tree:
    """Return the tree after one pass of exchanges, which ends if the time is up.

    Each pass breaks ties anew, so a path may give way to another of the same cost.
    """
    instance, rng = state.instance, state.rng
    links, size = instance.links, instance.size
    used = tree.depth > 0
    growth = growth_from(instance, tree)
    luck = rng.random(size)
    growth.paid[:] = _jittered(tree.paid, luck + luck[tree.parent])
    head, tail, cost = links.incoming.arcs()
    incoming = links.incoming._replace(cost=_jittered(cost, luck[head] + luck[tail]))
    scratch = np.empty(size, np.int32), np.empty((2, size)), np.ones(size)
    ends = instance.is_terminal
    if instance.centres == 2:  # the central link stays
        used = tree.depth > 1
        ends = ends | (tree.depth == 1)
    has_lengths = instance.length_limits is not None
    branches = Branches(links.outgoing, ends, *scratch, links.symmetric, has_lengths)
    used &= sums_below(tree.links(), np.ones(size)) * luck <= LARGE_SUBTREE
    order = rng.permutation(np.flatnonzero(used).astype(np.int32))
    frontier = new_frontier(size)
    for begin, end in Resources().slices(len(order), 10**6 // len(cost)):
        if state.resources.remaining <= 0:
            break
        _exchange(incoming, growth, branches, frontier, order[begin:end])
    return grown_tree(instance, growth) or tree


def _jittered(cost: Floats, luck: Floats) -> Floats:
    """Return the costs with tiny random surcharges, which are equal both ways."""
    return cost * (1 + JITTER * (luck % 1))
