"""Wong's dual ascent: the first potentials, within a few per cent of the optimum.

A terminal's moat is the set of nodes that reach it by arcs without slack. Raising its
potential on the moat uses up the slack of the arcs that enter, until the root joins.
A turn raises one moat as far as a backward Dijkstra search in the slacks gets.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.graph import NOBODY, LayeredGraph
from nx_khop.algorithms.layered.potentials import Potentials, lay_out
from nx_khop.model.adjacency import Adjacency, group, rows
from nx_khop.model.budget import Budget
from nx_khop.model.compiled import Flags, Floats, Ints, helper, kernel
from nx_khop.model.frontier import QUEUED, Frontier, clear, new_frontier, offer, take
from nx_khop.model.lanes import LANES
from nx_khop.model.links import ROOT

# A turn ends once the moat's weight passes the lightest waiting one by this factor.
# Larger is quicker, and lets one terminal take slack that others need.
TURN_FACTOR = 1.5

# Arcs that one call of the kernel scans: the delay of Ctrl-C against the cost of calls.
ARCS_PER_CALL = 5_000_000

# What an entry takes in the pool and while it is sorted into blocks, and the most
# entries that are worth reserving.
BYTES_PER_ENTRY = 80
MOST_ENTRIES = 50_000_000

END = -1


class Moats(NamedTuple):
    """A linked list of entries for each terminal, in one pool."""

    last: Ints  # (terminals,) the newest entry
    prize: Floats  # (terminals,) the sum of the raises
    earlier: Ints  # (pool,) the entry before, or END
    node: Ints  # (pool,)
    terminal: Ints  # (pool,)
    joined: Floats  # (pool,) the terminal's prize when the node joined
    used: Ints  # (1,) entries in the pool


class Ascent(NamedTuple):
    slack: Adjacency  # incoming arcs
    rooted: Flags  # (nodes,) reached from the root without slack
    sole_owner: Ints  # (nodes,) the waiting terminal whose only copy this is, or NOBODY
    waiting: Frontier  # terminals by the weight of their moats
    search: Frontier
    inside: Ints  # (nodes,) the nodes that the present turn has settled


@helper
def _explore(
    ascent: Ascent, moats: Moats, t: int, limit: float
) -> tuple[int, int, int]:
    """Settle nodes until the moat's weight, nodes times arcs, passes the limit.

    Return the node that stopped the search, and the counts of nodes and arcs before it.
    """
    slack, search, entry = ascent.slack, ascent.search, moats.last[t]
    while entry != END:
        offer(search, moats.node[entry], 0.0, np.int32(END))
        entry = moats.earlier[entry]
    nodes, arcs, horizon, reached = 0, 0, np.inf, 0.0
    while search.count[QUEUED]:
        v = take(search)
        base = search.distance[v]
        if ascent.rooted[v] or (
            ascent.sole_owner[v] != NOBODY and ascent.sole_owner[v] != t
        ):
            return v, nodes, arcs
        if base > reached and float(nodes) * arcs > limit:
            return v, nodes, arcs
        ascent.inside[nodes] = v
        nodes += 1
        arcs += slack.start[v + 1] - slack.start[v]
        reached = base
        for a in range(np.uint64(slack.start[v]), np.uint64(slack.start[v + 1])):
            u, distance = slack.other[a], base + slack.cost[a]
            if distance < horizon and distance < search.distance[np.uint32(u)]:
                offer(search, u, distance, v)
                if ascent.rooted[u]:
                    horizon = distance
    return np.int32(END), nodes, arcs


@helper
def _raise(ascent: Ascent, moats: Moats, t: int, nodes: int, step: float) -> None:
    slack, search = ascent.slack, ascent.search
    for i in range(nodes):
        v = ascent.inside[i]
        base = search.distance[v]
        if search.via[v] != END:
            entry = moats.used[0]
            moats.used[0] = entry + 1
            moats.earlier[entry] = moats.last[t]
            moats.last[t] = entry
            moats.node[entry] = v
            moats.terminal[entry] = t
            moats.joined[entry] = moats.prize[t] + base
        for a in range(np.uint64(slack.start[v]), np.uint64(slack.start[v + 1])):
            above = min(search.distance[np.uint32(slack.other[a])], step)
            left = slack.cost[a] - max(0.0, above - base)
            slack.cost[a] = left if base + slack.cost[a] > above else 0.0
    moats.prize[t] += step


@kernel
def _take_turns(ascent: Ascent, moats: Moats, weights: Floats, factor: float) -> int:
    """Queue the terminals with a finite weight, work a while, and return the work."""
    waiting, search, work = ascent.waiting, ascent.search, 0
    clear(waiting)
    for t in range(len(weights)):
        if weights[t] < np.inf:
            offer(waiting, np.int32(t), weights[t], np.int32(END))
    while waiting.count[QUEUED] and work < ARCS_PER_CALL:
        if moats.used[0] + len(ascent.rooted) > len(moats.node):
            return 0
        t = take(waiting)
        limit = factor * waiting.key[0] if waiting.count[QUEUED] else np.inf
        v, nodes, arcs = _explore(ascent, moats, t, limit)
        work += arcs + 1
        weights[t] = np.inf
        if v != END:
            _raise(ascent, moats, t, nodes, search.distance[v])
            if ascent.rooted[v]:
                while v != END:
                    ascent.rooted[v] = True
                    v = search.via[v]
            elif ascent.sole_owner[v] == NOBODY or ascent.sole_owner[v] == t:
                weights[t] = float(nodes + 1) * arcs
                waiting.distance[t] = weights[t] + 1
                offer(waiting, t, weights[t], np.int32(END))
        if weights[t] == np.inf:  # rooted, or served by a terminal that still waits
            for i in range(nodes):
                if ascent.sole_owner[ascent.inside[i]] == t:
                    ascent.sole_owner[ascent.inside[i]] = NOBODY
        clear(search)
    return work


def dual_ascent(
    graph: LayeredGraph, budget: Budget, most_work: float = np.inf
) -> tuple[Potentials, bool]:
    """Potentials that prove the sum of their prizes, and whether all moats fitted.

    The ascent stops early when time, memory or the allowed work runs out.
    """
    count, copies = graph.terminal_count, np.flatnonzero(graph.owner != NOBODY)
    moats = _first_moats(graph, copies, budget.memory / BYTES_PER_ENTRY)
    sole = np.append(np.bincount(graph.owner[copies]) == 1, False)
    ascent = Ascent(
        slack=rows(graph.arcs.reverse(), graph.size),
        rooted=np.arange(graph.size) == ROOT,
        sole_owner=np.where(sole[graph.owner], graph.owner, NOBODY),
        waiting=new_frontier(count),
        search=new_frontier(graph.size),
        inside=np.empty(graph.size, np.int32),
    )
    weights = np.zeros(count)
    while most_work > 0 and budget.remaining > 0:
        work = _take_turns(ascent, moats, weights, TURN_FACTOR)
        most_work = most_work - work if work >= ARCS_PER_CALL else 0
    entries = slice(len(copies), moats.used[0])
    node, terminal = moats.node[entries], moats.terminal[entries]
    value = moats.prize[terminal] - moats.joined[entries]
    node, terminal, value = (column[value > 0] for column in (node, terminal, value))
    potentials, entry = lay_out(graph, moats.prize, node, terminal // LANES)
    potentials.value[entry, terminal % LANES] = value
    return potentials, bool(moats.used[0] + graph.size <= len(moats.node))


def _first_moats(graph: LayeredGraph, copies: Ints, most_entries: float) -> Moats:
    count = graph.terminal_count
    pool = int(min(most_entries, MOST_ENTRIES, count * graph.size)) + 2 * graph.size
    earlier, node, terminal = (np.empty(pool, np.int32) for _ in range(3))
    start, order = group(graph.owner[copies], count)
    node[: len(copies)] = copies[order]
    earlier[: len(copies)] = np.arange(len(copies)) - 1
    earlier[start[:-1]] = END
    last, used = (start[1:] - 1).astype(np.int32), np.array([len(copies)])
    return Moats(last, np.zeros(count), earlier, node, terminal, np.empty(pool), used)
