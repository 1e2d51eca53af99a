"""Simulated annealing over depth labels.

Each node hangs from its cheapest shallower neighbour, so labels determine a tree. A
move changes one label or swaps two, and touches only the nodes whose parent may change.
A node with a label below k is open for children, and pays its hub cost. A terminal's
parent must also be shallower than the terminal's own limit. A customer that is not used
forgoes its prize.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints, helper, int32, int64, kernel
from nx_khop.model.instance import Instance
from nx_khop.model.labels import open_labels
from nx_khop.model.links import ROOT, Shortlist
from nx_khop.model.tree import UNUSED, Tree, trimmed
from nx_khop.run.resources import Resources

# Nearest neighbours among which a swap finds its partner: reach against acceptance.
PARTNERS = 8

# Nodes in one call of the kernel: the delay of Ctrl-C against the cost of calls.
BATCH = 20_000

# Sweeps that share one list of nodes: its age against the cost of making it.
SWEEPS_TOGETHER = 10

# The last temperature as a share of the first; the last sweep is greedy.
COOLING = 0.1

# A node's temperature follows the mean cost of its links to this power, and it gets
# this many more moves for each child. Both free the top of a tree, which freezes first.
LOCAL_HEAT = 0.7
MOVES_PER_CHILD = 0.5


class Labelling(NamedTuple):
    label: Ints  # (nodes,) 0 to k, or k + 1 for a node that is not used
    parent: Ints  # (nodes,)
    paid: Floats  # (nodes,)
    radius: Floats  # (k + 1,) no node with a label above h pays more than radius[h]
    deepest: Ints  # (nodes,) the greatest label that each may have
    limit: Ints  # (nodes,) the greatest depth
    hub_cost: Floats  # (nodes,)
    prize: Floats  # (nodes,) 0 but for a customer
    single: int  # a label that only one node may have, or 0


class Journal(NamedTuple):
    """The links that the present move has replaced."""

    node: Ints  # (2 nodes + 2,)
    parent: Ints  # (2 nodes + 2,)
    paid: Floats  # (2 nodes + 2,)
    length: Ints  # (1,)


@helper
def _link(
    state: Labelling, journal: Journal, v: int, parent: int, cost: float
) -> float:
    i = journal.length[0]
    journal.length[0] = i + 1
    journal.node[i] = v
    journal.parent[i] = state.parent[v]
    journal.paid[i] = state.paid[v]
    state.parent[v] = parent
    state.paid[v] = cost
    return cost - journal.paid[i]


@helper
def _rehang(links: Shortlist, state: Labelling, journal: Journal, v: int) -> float:
    """Give v its cheapest shallower parent; return what that adds to the cost."""
    if state.label[v] == len(state.radius):
        return _link(state, journal, v, int32(UNUSED), 0.0)
    incoming = links.incoming
    need = min(state.label[v], state.limit[v])
    for a in range(incoming.start[v], incoming.start[v + 1]):
        if state.label[incoming.other[a]] < need:
            return _link(state, journal, v, incoming.other[a], incoming.cost[a])
    return np.inf


@helper
def _relabel(
    links: Shortlist, state: Labelling, journal: Journal, v: int, new: int, room: float
) -> float:
    """Move v to a new label; return what is left of the `room` for added cost."""
    old = state.label[v]
    outgoing = links.outgoing
    unused = len(state.radius)
    if new == old:
        return room
    if (new < unused - 1) != (old < unused - 1):
        room += state.hub_cost[v] if new > old else -state.hub_cost[v]
    if new == unused or old == unused:
        room += state.prize[v] if new < old else -state.prize[v]
    state.label[v] = new
    room -= _rehang(links, state, journal, v)
    radius = state.radius[min(old, new)]
    for a in range(outgoing.start[v], outgoing.start[v + 1]):
        w, cost = outgoing.other[a], outgoing.cost[a]
        if cost > radius:
            break
        if new < old:
            if cost < state.paid[w] and new < min(state.label[w], state.limit[w]):
                room -= _link(state, journal, w, v, cost)
        elif state.parent[w] == v and min(state.label[w], state.limit[w]) <= new:
            if room < 0:  # orphans only add cost, so the move is lost
                break
            room -= _rehang(links, state, journal, w)
    return room


@helper
def _propose(
    links: Shortlist, state: Labelling, v: int, dice: int
) -> tuple[int, int, int, int]:
    """A move near v: a node and its new label, then another, never a shallower one."""
    k = len(state.radius) - 1
    label = int64(state.label[v])
    first = links.incoming.start[v]
    degree = links.incoming.start[v + 1] - first
    kind = dice & 7
    dice = dice >> 3
    if label > k or (kind == 2 and state.prize[v] > 0 and dice >> 26):
        new = k if label > k else k + 1  # a customer joins as a leaf, or leaves
        return v, new, v, new
    if kind < 3:
        new = label + 2 * kind - 1 if kind < 2 else 1 + dice % (k + 1)
        if kind == 2 and state.hub_cost[v] > 0 and label < k and dice >> 26:
            new = k + 1  # a hub saves its cost only by closing
        new = max(1, min(new, int64(state.deepest[v])))
        return v, new, v, new
    w = state.parent[v]
    if kind != 3 and degree:
        w = links.incoming.other[first + dice % min(degree, PARTNERS)]
    if w <= ROOT:
        return v, label, v, label
    if state.label[w] > k and kind < 6:
        new = max(1, label - 1)
        return w, new, v, label
    if state.label[w] < label:
        v, w = w, v
    deeper = int64(state.label[w])
    return (w, int64(state.label[v]), v, min(deeper, int64(state.deepest[v])))


@helper
def _widen(state: Labelling, v: int) -> None:
    level = min(state.label[v], len(state.radius)) - 1
    while level >= 0 and state.radius[level] < state.paid[v]:
        state.radius[level] = state.paid[v]
        level -= 1


@kernel
def _try_moves(
    links: Shortlist,
    state: Labelling,
    journal: Journal,
    nodes: Ints,
    dice: Ints,
    allowance: Floats,
) -> None:
    """Try a move near each node, and keep it if it adds no more than its allowance."""
    for level in range(len(state.radius)):
        state.radius[level] = 0
    for v in range(len(state.label)):
        _widen(state, int32(v))
    for i in range(len(nodes)):
        if state.parent[nodes[i]] == UNUSED and not state.prize[nodes[i]]:
            continue
        v, new_v, w, new_w = _propose(links, state, nodes[i], dice[i])
        old_v = state.label[v]
        old_w = state.label[w]
        had = (old_v == state.single) + (old_w == state.single)
        if (new_v == state.single) + (new_w == state.single) != had:
            continue
        room = allowance[i]
        journal.length[0] = 0
        for u, new in ((v, new_v), (w, new_w)):
            if room > -np.inf:
                room = _relabel(links, state, journal, u, new, room)
        if room < 0:
            state.label[w] = old_w
            state.label[v] = old_v
        for j in range(journal.length[0] - 1, -1, -1):
            u = journal.node[j]
            if room < 0:
                state.parent[u] = journal.parent[j]
                state.paid[u] = journal.paid[j]
            else:
                _widen(state, u)


def _sweep(state: Labelling, hubs: int) -> tuple[Ints, Floats]:
    """The nodes that one sweep visits, and the size of the costs at each.

    Where few nodes may be hubs, a hub has few moves, however many children it has.
    """
    used = np.flatnonzero((state.parent != UNUSED) | (state.prize > 0))
    parent = np.maximum(state.parent[used], ROOT)
    paid = np.where(state.parent[used] == UNUSED, state.prize[used], state.paid[used])
    size = len(state.parent)
    children = np.bincount(parent, minlength=size)[used]
    mean = (np.bincount(parent, paid, size)[used] + paid) / (children + 1)
    typical = np.partition(np.append(paid, np.inf), len(paid) // 2)[len(paid) // 2]
    scale = mean**LOCAL_HEAT * typical ** (1 - LOCAL_HEAT)
    visits = 1 + np.minimum(MOVES_PER_CHILD * children, hubs).astype(np.int64)
    return used.astype(np.int32).repeat(visits), scale.repeat(visits)


def _labelling(instance: Instance, tree: Tree) -> Labelling:
    """A central link has the labels 1 and 2 to itself, so all others are one more."""
    k = min(instance.k, 2 * int(tree.depth.max()) + 2)
    label = open_labels(instance, tree, k)
    limit = np.minimum(k, instance.limit)
    single = 0
    if instance.centres == 2:
        single = 2
        label[1:] += tree.parent[1:] != ROOT
        limit += 1
        k += 1
    deepest = np.where(instance.is_terminal, limit, np.int32(k + 1))
    deepest[instance.is_charged] = k
    deepest[instance.customers] = k + 1
    prize = np.where(instance.is_customer, instance.prize, 0)
    links = tree.parent.copy(), tree.paid.copy()
    return Labelling(
        label, *links, np.zeros(k + 1), deepest, limit, instance.hub_cost, prize, single
    )


def anneal(
    instance: Instance,
    links: Shortlist,
    tree: Tree,
    schedule: tuple[int, float],
    rng: np.random.Generator,
    resources: Resources,
) -> Tree:
    """Improve a tree whose links are all in the shortlist; stop early if time is up.

    The schedule is a number of sweeps and a first temperature, in typical links.
    """
    sweeps, heat = schedule
    state = _labelling(instance, tree)
    node, parent = np.empty((2, 2 * instance.size + 2), np.int32)
    journal = Journal(node, parent, np.empty(len(node)), np.zeros(1, np.int64))
    temperature = heat * COOLING ** (np.arange(sweeps) / sweeps)
    temperature[-1] = 0
    together = max(1, min(SWEEPS_TOGETHER, BATCH // (len(instance.terminals) or 1)))
    for first in range(0, sweeps, together):
        nodes, scale = _sweep(state, len(instance.hubs))
        if not len(nodes):
            break
        allowance = np.outer(temperature[first : first + together], scale).ravel()
        allowance *= rng.standard_exponential(len(allowance))
        nodes = np.tile(nodes, len(allowance) // len(nodes))
        dice = rng.integers(2**30, size=len(nodes))
        for begin in range(0, len(nodes), BATCH):
            if resources.remaining <= 0:
                return trimmed(instance, state.parent, state.paid) or tree
            batch = slice(begin, begin + BATCH)
            _try_moves(
                links, state, journal, nodes[batch], dice[batch], allowance[batch]
            )
    return trimmed(instance, state.parent, state.paid) or tree
