"""Wong's dual ascent, which gives the first potentials and a bound.

A terminal's *moat* is the set of nodes that reach it by arcs without slack. Raising its
potential on the moat uses up the slack of the arcs that enter, until the root joins. No
slack ever falls below 0, so the sum of the raises is a lower bound, mostly within a few
per cent of the optimum. The moats take turns, the smallest first, and a turn raises one
as far as a backward Dijkstra search in the slacks gets.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, group, ranges, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.arrays.indexing import infinities, marked
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.run.resources import Resources

# A turn ends once the moat's weight passes the lightest waiting one by this factor.
# Larger is quicker, and lets one terminal take slack that others need.
TURN_FACTOR = 2.0

# A turn looks at most so many times as far as the last one went. Less saves work on
# the heap, and ends more turns early.
LOOKAHEAD = 2.0

# Classes of weight for each doubling. Fewer suit the cache, more are fairer.
RANKS = 3

# Arcs that one call of the kernel scans: the delay of Ctrl-C against the cost of calls.
ARCS_PER_CALL = 10_000_000

# The most arcs that it scans for a cheap bound.
CHEAP_ASCENT = 2e8

# Settling a node counts as scanning so many arcs.
NODE_WORK = 25

# What an entry takes in the pool and while it is sorted into blocks, and the most
# entries, whose sorting cannot be stopped.
BYTES_PER_ENTRY = 80
MOST_ENTRIES = 12_000_000

END = -1

# The weight of a moat that waits for all others.
LAST = 1e300


class Moats(NamedTuple):
    """The moats of all terminals, each a linked list of entries in one pool."""

    last: Ints  # (terminals,) the newest entry
    dual_value: Floats  # (terminals,) the sum of the raises
    earlier: Ints  # (pool,) the entry before, or END
    node: Ints  # (pool,)
    terminal: Ints  # (pool,)
    joined: Floats  # (pool,) the terminal's dual value when the node joined
    used: Ints  # (1,) entries in the pool
    rooted: Flags  # (nodes,) reached from the root without slack


class Ascent(NamedTuple):
    slack: Adjacency  # incoming arcs
    rooted: Flags  # (nodes,) that of the moats
    sole_owner: Ints  # (nodes,) the waiting terminal whose only copy it is, or NOBODY
    horizon: Floats  # (terminals,) the greatest raise of the next turn
    waiting: Frontier  # terminals by the weight of their moats
    search: Frontier
    inside: Ints  # (nodes,) the nodes that the present turn has settled


@helper
def _ends_turns(ascent: Ascent, t: int, v: int) -> bool:
    """Return whether v ends t's ascent: it is rooted, or is a terminal that waits."""
    owner = ascent.sole_owner[v]
    return ascent.rooted[v] or (owner != NOBODY and owner != t)


@helper
def _scan(ascent: Ascent, v: int, horizon: float) -> float:
    """Queue the tails of v's arcs. Return the horizon, which a rooted tail lowers."""
    slack = ascent.slack
    search = ascent.search
    base = search.distance[v]
    for a in range(np.uint64(slack.start[v]), np.uint64(slack.start[v + 1])):
        u = slack.other[a]
        distance = base + slack.cost[a]
        known = search.distance[np.uint32(u)]
        if distance < (known if known < horizon else horizon):
            push(search, u, distance, v)
            if ascent.rooted[u]:
                horizon = distance
    return horizon


@helper
def _explore(
    ascent: Ascent, moats: Moats, t: int, limit: float
) -> tuple[int, int, int]:
    """Settle nodes until the moat's weight, nodes times arcs, passes the limit.

    Return the node that stopped the search, or END if the horizon did, and the counts
    of nodes and arcs before it.
    """
    start = ascent.slack.start
    search = ascent.search
    entry = moats.last[t]
    while entry != END:
        if ascent.rooted[moats.node[entry]]:
            push(search, moats.node[entry], -1.0, int32(END))
            return moats.node[entry], 0, 0
        push(search, moats.node[entry], 0.0, int32(END))
        entry = moats.earlier[entry]
    nodes = 0
    arcs = 0
    horizon = ascent.horizon[t]
    reached = 0.0
    while search.tally[QUEUED]:
        v = pop(search)
        if _ends_turns(ascent, t, v):
            return v, nodes, arcs
        if search.distance[v] > reached and float(nodes) * arcs > limit:
            return v, nodes, arcs
        ascent.inside[nodes] = v
        nodes += 1
        arcs += start[v + 1] - start[v]
        reached = search.distance[v]
        horizon = _scan(ascent, v, horizon)
    return int32(END), nodes, arcs


@helper
def _raise(ascent: Ascent, moats: Moats, t: int, nodes: int, step: float) -> None:
    """Raise a moat by a step, add the settled nodes to it, and lower the slacks."""
    slack = ascent.slack
    search = ascent.search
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
            moats.joined[entry] = moats.dual_value[t] + base
        for a in range(np.uint64(slack.start[v]), np.uint64(slack.start[v + 1])):
            above = search.distance[np.uint32(slack.other[a])]
            above = above if above < step else step
            above = above if above > base else base
            # In this order of rounding, an arc that the search used is left with 0.
            slack.cost[a] = (base + slack.cost[a]) - above
    moats.dual_value[t] += step


@helper
def _take_turn(ascent: Ascent, moats: Moats, t: int, limit: float) -> tuple[float, int]:
    """Raise one moat. Return its new weight, infinite if it is done, and the work."""
    v, nodes, arcs = _explore(ascent, moats, t, limit)
    step = ascent.horizon[t] if v == END else ascent.search.distance[v]
    if 0 < step < np.inf:
        _raise(ascent, moats, t, nodes, step)
    if step < np.inf and (v == END or not _ends_turns(ascent, t, v)):
        fruitless = v == END and ascent.search.via[ascent.inside[nodes - 1]] == END
        ascent.horizon[t] = np.inf if fruitless else LOOKAHEAD * step
        return float(nodes + 1) * arcs, arcs + NODE_WORK * nodes
    if v != END and ascent.rooted[v]:
        while v != END:
            ascent.rooted[v] = True
            v = ascent.search.via[v]
    for i in range(nodes):
        if ascent.sole_owner[ascent.inside[i]] == t:
            ascent.sole_owner[ascent.inside[i]] = NOBODY
    return np.inf, arcs + NODE_WORK * nodes


@helper
def _enqueue(waiting: Frontier, t: int, weight: float) -> None:
    """Queue a terminal. Like weights keep the terminals' order, to suit the cache."""
    rank = np.floor(np.log2(1 + weight) * RANKS) + t / len(waiting.key)
    push(waiting, t, rank, int32(END))


@kernel
def _take_turns(ascent: Ascent, moats: Moats, weights: Floats, factor: float) -> int:
    """Queue the terminals with a finite weight, work a while, and return the work."""
    waiting = ascent.waiting
    work = 0
    clear(waiting)
    for t in range(len(weights)):
        if weights[t] < np.inf:
            _enqueue(waiting, int32(t), weights[t])
    while waiting.tally[QUEUED] and work < ARCS_PER_CALL:
        if moats.used[0] + len(ascent.rooted) > len(moats.node):
            return 0
        t = pop(waiting)
        limit = factor * weights[waiting.heap[0]] if waiting.tally[QUEUED] else np.inf
        weights[t], arcs = _take_turn(ascent, moats, t, limit)
        work += arcs + 1
        clear(ascent.search)
        if weights[t] < np.inf:
            _enqueue(waiting, t, weights[t])
    return work


def dual_ascent(
    graph: LayeredGraph, resources: Resources, most_work: float = np.inf
) -> Moats:
    """Return moats whose dual values sum to a lower bound.

    The ascent stops early when time, memory or the allowed work runs out.
    """
    count = graph.terminal_count
    copies = np.flatnonzero(graph.owner != NOBODY)
    moats = _first_moats(graph, copies, resources.memory / BYTES_PER_ENTRY)
    sole = np.append(np.bincount(graph.owner[copies]) == 1, False)
    ascent = Ascent(
        slack=rows(graph.arcs.reverse(), graph.size),
        rooted=moats.rooted,
        sole_owner=np.where(sole[graph.owner], graph.owner, NOBODY),
        horizon=infinities(count),
        waiting=new_frontier(count),
        search=new_frontier(graph.size),
        inside=np.empty(graph.size, np.int32),
    )
    weights = np.zeros(count)
    for selectors in np.unique(graph.owner[copies[copies <= graph.selectors]]):
        _open_selectors(graph, ascent.slack, moats, selectors)
        weights[selectors] = LAST
    while most_work > 0 and resources.remaining > 0:
        work = _take_turns(ascent, moats, weights, TURN_FACTOR)
        most_work = most_work - work if work >= ARCS_PER_CALL else 0
    return moats


def _open_selectors(
    graph: LayeredGraph, slack: Adjacency, moats: Moats, t: int
) -> None:
    """Raise a row of selectors until only the opening cost is left on its arcs."""
    nodes = np.flatnonzero(graph.owner == t)
    arcs = ranges(slack.start[nodes], slack.degree[nodes])
    if len(arcs):
        moats.dual_value[t] = max(slack.cost[arcs].min() - graph.opening_cost, 0)
        slack.cost[arcs] -= moats.dual_value[t]


def _first_moats(graph: LayeredGraph, copies: Ints, most_entries: float) -> Moats:
    count = graph.terminal_count
    pool = int(min(most_entries, MOST_ENTRIES, count * graph.size)) + 2 * graph.size
    earlier, node, terminal = (np.empty(pool, np.int32) for _ in range(3))
    start, order = group(graph.owner[copies], count)
    node[: len(copies)] = copies[order]
    earlier[: len(copies)] = np.arange(len(copies)) - 1
    earlier[start[:-1]] = END
    last = (start[1:] - 1).astype(np.int32)
    used = np.array([len(copies)])
    rooted = marked(ROOT, graph.size)
    joined = np.empty(pool)
    return Moats(last, np.zeros(count), earlier, node, terminal, joined, used, rooted)
