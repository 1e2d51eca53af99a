"""Trees of a graph's own arcs, built and improved by hop-limited path searches."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.model.budget import Budget
from nx_khop.model.grain import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, trimmed

# The depth of a node outside the tree, too great for any path to end there.
OUTSIDE = 2**30

# The nodes nearest its top from which a subtree may be hung anew. More find more in a
# large tree, where each exchange then searches most of the graph.
MOST_SOURCES = 200

# The share by which a cost is raised at random to break ties.
JITTER = 1e-10


class Growth(NamedTuple):
    """A tree in the making, and the search that extends it."""

    parent: Ints  # (nodes,)
    paid: Floats  # (nodes,) the price of the arc from the parent
    depth: Ints  # (nodes,) no less than the true depth, and above the parent's
    children: Ints  # (nodes,) how many each node has
    fee: Floats  # (nodes,) what the first of them costs
    least: Ints  # (nodes,) the fewest hops from the root
    reserve: Ints  # (nodes,) the hops that must be left below each terminal
    hops: Ints  # (nodes,) in a search, the hops that must fit below a node
    step: Floats  # (nodes,) in a search, the price of the arc that leads on
    k: int


class Branches(NamedTuple):
    """What an exchange knows of the tree's shape."""

    outgoing: Adjacency
    is_terminal: Flags  # (nodes,)
    members: Ints  # (nodes,) a subtree, parents first
    heights: Ints  # (2, nodes) the two greatest heights below a node
    reversible: bool  # whether a subtree may be hung from any of its nodes


@helper
def _find_graft(
    incoming: Adjacency, tree: Growth, frontier: Frontier, most: float, crossing: bool
) -> int:
    """Search backwards for a tree node with hops to spare, at a price below `most`.

    Only nodes that the root can reach in the hops left are entered. So the search
    cannot get stuck if it may cross the tree, whose own arcs are then free.
    """
    while frontier.tally[QUEUED]:
        v = pop(frontier)
        if tree.depth[v] + tree.hops[v] <= tree.k:
            return v
        for a in range(incoming.start[v], incoming.start[v + 1]):
            u = incoming.other[a]
            hops = max(tree.hops[v] + 1, tree.reserve[u])
            free = crossing and tree.parent[v] == u
            price = frontier.distance[v] + (0.0 if free else incoming.cost[a])
            if tree.fee[u] > 0 and (tree.depth[u] == OUTSIDE or not tree.children[u]):
                price += tree.fee[u]
            if (
                price >= min(most, frontier.distance[u])
                or tree.least[u] + hops > tree.k
            ):
                continue
            if crossing or tree.depth[u] == OUTSIDE or tree.depth[u] + hops <= tree.k:
                tree.hops[u] = hops
                tree.step[u] = incoming.cost[a]
                push(frontier, u, price, v)
    return int32(UNUSED)


@helper
def _set_parent(tree: Growth, v: int, u: int, price: float) -> None:
    if tree.parent[v] != UNUSED:
        tree.children[tree.parent[v]] -= 1
    if u != UNUSED:
        tree.children[u] += 1
    tree.parent[v] = u
    tree.paid[v] = price


@kernel
def _attach(
    incoming: Adjacency, tree: Growth, frontier: Frontier, order: Ints, crossing: bool
) -> None:
    for terminal in order:
        tree.hops[terminal] = tree.reserve[terminal]
        push(frontier, terminal, 0.0, terminal)
        u = _find_graft(incoming, tree, frontier, np.inf, crossing)
        # Tree nodes on the path were too deep to end it, so they only move up.
        while u != UNUSED and u != terminal:
            v = frontier.via[u]
            _set_parent(tree, v, u, tree.step[u])
            tree.depth[v] = tree.depth[u] + 1
            u = v
        clear(frontier)


def _growth(size: int, instance: Instance | None) -> Growth:
    parent = np.full(size, UNUSED, np.int32)
    depth = np.full(size, OUTSIDE, np.int32)
    depth[ROOT] = 0
    children, least, reserve, hops = np.zeros((4, size), np.int32)
    paid, fee, step = np.zeros((3, size))
    k = OUTSIDE - 1
    if instance is not None:
        least = instance.depth_window[0]
        reserve = instance.reserve
        fee = instance.fee
        k = instance.k
    return Growth(parent, paid, depth, children, fee, least, reserve, hops, step, k)


class Seed(NamedTuple):
    """A centre from which a tree grows, in place of the root."""

    nodes: Ints  # one, or the ends of a link
    least: Ints  # (nodes,) the least depth of each node below it


def attach(
    incoming: Adjacency,
    order: Ints,
    instance: Instance | None,
    budget: Budget,
    seed: Seed | None = None,
) -> Growth:
    """Join the nodes to the root in turn by cheap paths, within an instance's limit."""
    tree = _growth(incoming.size, instance)
    if seed:
        tree = tree._replace(least=seed.least)
        tree.depth[seed.nodes] = 1
        tree.parent[seed.nodes] = np.r_[ROOT, seed.nodes[:-1]]
    _attach_all(incoming, tree, order, True, budget)
    return tree


def _attach_all(
    incoming: Adjacency, tree: Growth, order: Ints, crossing: bool, budget: Budget
) -> None:
    frontier = new_frontier(incoming.size)
    for begin, end in budget.slices(len(order), 10**6 // (len(incoming.cost) + 1)):
        _attach(incoming, tree, frontier, order[begin:end], crossing)


def _growth_from(instance: Instance, tree: Tree) -> Growth:
    used = tree.depth > 0
    growth = _growth(instance.size, instance)
    growth.parent[:] = tree.parent
    growth.paid[:] = tree.paid
    growth.depth[used] = tree.depth[used]
    growth.children[:] = np.bincount(tree.parent[used], minlength=instance.size)
    return growth


def extend(instance: Instance, tree: Tree, order: Ints, budget: Budget) -> Tree:
    """Join more customers in turn, as far as that takes no change to the tree."""
    growth = _growth_from(instance, tree)
    _attach_all(instance.links.incoming, growth, order, False, budget)
    return trimmed(instance, growth.parent, growth.paid) or tree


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
            push(frontier, v, tree.fee[v] if opens else 0.0, v)


@helper
def _regraft(tree: Growth, frontier: Frontier, u: int, top: int) -> None:
    """Hang the detached subtree of `top` from u, along the path that was found."""
    v = top
    while v == top or (v != UNUSED and tree.depth[v] == OUTSIDE):
        above = tree.parent[v]
        _set_parent(tree, v, int32(UNUSED), 0.0)
        v = above
    v = frontier.via[u]
    price = tree.step[u]
    while v != UNUSED:
        # Follow the path into the subtree, then turn its arcs round up to `top`.
        inside = tree.depth[v] > OUTSIDE
        onward = tree.parent[v] if inside else frontier.via[v]
        onward_price = tree.paid[v] if inside else tree.step[v]
        _set_parent(tree, v, u, price)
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
            saved += tree.paid[u] + tree.fee[u]
            v, u = u, tree.parent[u]
        tree.children[u] -= 1
        saved += 0.0 if tree.children[u] else tree.fee[u]
        u = _find_graft(incoming, tree, frontier, saved * (1 - ROUNDING), False)
        tree.children[tree.parent[v]] += 1
        if u != UNUSED:
            _regraft(tree, frontier, u, top)
            v = frontier.via[u]
        _list_subtree(tree, branches, v)
        clear(frontier)


def exchange_paths(
    instance: Instance, tree: Tree, rng: np.random.Generator, budget: Budget
) -> Tree:
    """One pass of path exchanges over the tree; it ends early if time is up.

    Each pass breaks ties anew, so a path may give way to another of the same cost.
    """
    links = instance.links
    size = instance.size
    used = tree.depth > 0
    growth = _growth_from(instance, tree)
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
    for begin, end in Budget().slices(len(order), 10**6 // len(links.arcs.cost)):
        if budget.remaining <= 0:
            break
        _exchange(incoming, growth, branches, frontier, order[begin:end])
    taken = np.flatnonzero(growth.parent[head] == tail)
    growth.paid[head[taken]] = cost[taken]
    return trimmed(instance, growth.parent, growth.paid) or tree


def _jittered(cost: Floats, luck: Floats) -> Floats:
    """The luck of an arc is that of its two ends, and so the same both ways."""
    return cost * (1 + JITTER * (luck % 1))
