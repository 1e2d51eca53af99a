"""A move where links are edges: a path of the tree gives way to a cheaper one."""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.local_search.grafting import (
    OUTSIDE,
    Growth,
    find_graft,
    growth_from,
    set_parent,
)
from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import Frontier, clear, new_frontier, push
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, trimmed
from nx_khop.run.resources import Resources

# The nodes nearest its top from which a subtree may be hung anew. More find more in a
# large tree, where each exchange then searches most of the graph.
MOST_SOURCES = 200

# The share by which a cost is raised at random to break ties.
JITTER = 1e-10


class Branches(NamedTuple):
    """What an exchange knows of the tree's shape."""

    outgoing: Adjacency
    is_terminal: Flags  # (nodes,)
    members: Ints  # (nodes,) a subtree, parents first
    heights: Ints  # (2, nodes) the two greatest heights below a node
    reversible: bool  # whether a subtree may be hung from any of its nodes


@helper
def _list_subtree(tree: Growth, branches: Branches, top: int) -> int:
    """List the subtree of `top`, set its depths, and return its size."""
    outgoing = branches.outgoing
    members = branches.members
    members[0] = top
    done = 0
    size = 1
    while done < size:
        u = members[done]
        done += 1
        tree.depth[u] = tree.depth[tree.parent[u]] + 1
        for a in range(
            outgoing.start[u], outgoing.start[u + 1] if tree.children[u] else 0
        ):
            if tree.parent[outgoing.other[a]] == u:
                members[size] = outgoing.other[a]
                size += 1
    return size


@helper
def _detach(tree: Growth, branches: Branches, frontier: Frontier, size: int) -> None:
    """Start a search at each node of the subtree from which it could hang."""
    members = branches.members
    first = branches.heights[0]
    second = branches.heights[1]
    for i in range(size):
        first[members[i]] = tree.reserve[members[i]]
        second[members[i]] = 0
    for i in range(size - 1, 0, -1):
        u = tree.parent[members[i]]
        height = first[members[i]] + 1
        second[u] = max(second[u], min(first[u], height))
        first[u] = max(first[u], height)
    for i in range(size):
        v = members[i]
        if i > 0:  # count the way up through the parent as one more branch
            u = tree.parent[v]
            height = 1 + (second[u] if first[u] == first[v] + 1 else first[u])
            second[v] = max(second[v], min(first[v], height))
            first[v] = max(first[v], height)
        tree.depth[v] = OUTSIDE + 1
        tree.hops[v] = first[v]
        if (
            i < (MOST_SOURCES if branches.reversible else 1)
            and tree.least[v] + first[v] <= tree.k
        ):
            opens = i > 0 and not tree.children[v]
            push(frontier, v, tree.hub_cost[v] if opens else 0.0, v)


@helper
def _regraft(tree: Growth, frontier: Frontier, u: int, top: int) -> None:
    """Hang the detached subtree of `top` from u, along the path that was found."""
    v = top
    while v == top or (v != UNUSED and tree.depth[v] == OUTSIDE):
        above = tree.parent[v]
        set_parent(tree, v, int32(UNUSED), 0.0)
        v = above
    v = frontier.via[u]
    price = tree.step[u]
    while v != UNUSED:
        # Follow the path into the subtree, then turn its arcs round up to `top`.
        inside = tree.depth[v] > OUTSIDE
        onward = tree.parent[v] if inside else frontier.via[v]
        onward_price = tree.paid[v] if inside else tree.step[v]
        set_parent(tree, v, u, price)
        u, v, price = v, onward, onward_price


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
        saved = tree.paid[top]
        while u != ROOT and not branches.is_terminal[u] and tree.children[u] == 1:
            tree.depth[u] = OUTSIDE
            saved += tree.paid[u] + tree.hub_cost[u]
            v, u = u, tree.parent[u]
        tree.children[u] -= 1
        saved += 0.0 if tree.children[u] else tree.hub_cost[u]
        u = find_graft(incoming, tree, frontier, saved * (1 - ROUNDING), False)
        tree.children[tree.parent[v]] += 1
        if u != UNUSED:
            _regraft(tree, frontier, u, top)
            v = frontier.via[u]
        _list_subtree(tree, branches, v)
        clear(frontier)


def exchange_paths(
    instance: Instance, tree: Tree, rng: np.random.Generator, resources: Resources
) -> Tree:
    """One pass of path exchanges over the tree; it ends early if time is up.

    Each pass breaks ties anew, so a path may give way to another of the same cost.
    """
    links = instance.links
    size = instance.size
    used = tree.depth > 0
    growth = growth_from(instance, tree)
    luck = rng.random(size)
    growth.paid[:] = _jittered(tree.paid, luck + luck[tree.parent])
    head, tail, cost = links.incoming.arcs()
    incoming = links.incoming._replace(cost=_jittered(cost, luck[head] + luck[tail]))
    scratch = np.empty(size, np.int32), np.empty((2, size), np.int32)
    ends = instance.is_terminal
    if instance.centres == 2:  # the central link stays
        used = tree.depth > 1
        ends = ends | (tree.depth == 1)
    branches = Branches(links.outgoing, ends, *scratch, links.symmetric)
    order = rng.permutation(np.flatnonzero(used).astype(np.int32))
    frontier = new_frontier(size)
    for begin, end in Resources().slices(len(order), 10**6 // len(links.arcs.cost)):
        if resources.remaining <= 0:
            break
        _exchange(incoming, growth, branches, frontier, order[begin:end])
    taken = np.flatnonzero(growth.parent[head] == tail)
    growth.paid[head[taken]] = cost[taken]
    return trimmed(instance, growth.parent, growth.paid) or tree


def _jittered(cost: Floats, luck: Floats) -> Floats:
    """The luck of an arc is that of its two ends, and so the same both ways."""
    return cost * (1 + JITTER * (luck % 1))
