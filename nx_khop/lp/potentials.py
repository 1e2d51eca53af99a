"""Sparse potentials, and the lower bound that any of them prove.

Give terminal t a potential pi[t, v] >= 0 at each node. It is zero at the root, and has
one value at all copies of t, which is the terminal's *dual value*. Let

    reduced(u -> v) = cost(u -> v) - sum over t of max(0, pi[t, v] - pi[t, u]).

Along a tree's path to t the potential rises from 0 to t's dual value, so a tree costs
at least the sum of the dual values plus its reduced costs. It enters each vertex at
most once, so those are at least the sum of each vertex's most negative reduced cost.
That sum is the *dual infeasibility*. The bound therefore holds for any potentials,
however far the LP is from its optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, group, ranges, row_of, rows
from nx_khop.arrays.compiled import Floats, Ints, helper, kernel
from nx_khop.arrays.indexing import infinities, least_by, sum_by
from nx_khop.arrays.lanes import LANES, blocks, lane_sums, load, maximum, total, zeros
from nx_khop.arrays.paths import spread
from nx_khop.exceptions import check
from nx_khop.layered.ascent import Moats
from nx_khop.lp.deadlines import Deadlines, in_time
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.run.resources import Resources

NOWHERE = 0


class Potentials(NamedTuple):
    """The potentials of all terminals, stored sparsely.

    The terminals form *blocks* of `LANES`, which one vector instruction handles at
    once. An *entry* holds one block's potentials at one node, with a lane for each
    terminal. The nodes where a block has an entry are its *moat*; elsewhere pi is 0.
    Each live copy of a terminal has an entry for the terminal's block, with the dual
    value in its lane.
    """

    dual_value: Floats  # (terminals,)
    start: Ints  # (nodes + 1,) the entries of v are start[v]:start[v + 1]
    block: Ints  # (entries,)
    value: Floats  # (entries, LANES) entry NOWHERE belongs to no node, and is 0

    @property
    def block_count(self) -> int:
        return (len(self.dual_value) + LANES - 1) // LANES

    def nodes(self) -> Ints:
        """Return the node of each entry, with the root for NOWHERE."""
        count = np.diff(self.start)
        return np.append(ROOT, np.arange(len(count)).repeat(count))

    def loads(self) -> Floats:
        """Return the sum of the potentials at each node."""
        return sum_by(self.nodes(), lane_sums(self.value), len(self.start) - 1)


class Prices(NamedTuple):
    """The bound that some potentials prove, and the reduced costs under them."""

    bound: float
    reduced: Floats  # (arcs,) exact below the threshold of pricing, else no more
    infeasibility: Floats  # (vertices,) the least into each, if that is negative

    def shifted(self, graph: LayeredGraph) -> Floats:
        """Return the reduced costs less their heads' infeasibility, so at least 0."""
        return self.reduced - self.infeasibility[graph.vertex].take(graph.arcs.head)


@kernel
def _number_entries(start: Ints, order: Ints, pairs: Ints, entry_of: Ints) -> None:
    """Replace each block by its entry, and the rows of pairs by those of entries."""
    count, begin = NOWHERE + 1, 0
    for v in range(len(start) - 1):
        start[v] = count
        for i in order[begin : start[v + 1]]:
            if entry_of[pairs[i]] < start[v]:
                entry_of[pairs[i]] = count
                count += 1
            pairs[i] = entry_of[pairs[i]]
        begin = start[v + 1]
    start[-1] = count


def lay_out(
    graph: LayeredGraph, dual_value: Floats, node: Ints, block: Ints
) -> tuple[Potentials, Ints]:
    """Return potentials with the dual values, and an entry for each (node, block).

    Also return the entry of each pair, for the caller to fill.
    """
    copies = np.flatnonzero((graph.owner != NOBODY) & graph.live)
    own_block, lane = np.divmod(graph.owner[copies], LANES)
    start, order = group(np.append(copies, node), graph.size)
    block = np.append(own_block, block)
    entry = block.astype(np.int64)
    _number_entries(start, order, entry, np.zeros(len(dual_value), np.int64))
    block_of = np.zeros(start[-1], np.int32)
    block_of[entry] = block
    value = blocks(len(block_of))
    value[entry[: len(copies)], lane] = dual_value[graph.owner[copies]]
    return Potentials(dual_value, start, block_of, value), entry[len(copies) :]


def inherited(graph: LayeredGraph, old: Potentials, parent: Ints) -> Potentials:
    """Return potentials that are those of each node's parent, on a finer graph."""
    count = np.diff(old.start)[parent]
    entries = ranges(old.start[parent], count)
    node = np.repeat(np.arange(graph.size), count)
    new, entry = lay_out(graph, old.dual_value, node, old.block[entries])
    own = new.value.nonzero()
    dual_values = new.value[own]
    new.value[entry] = old.value.take(entries, axis=0)
    new.value[own] = dual_values
    return new


@helper
def index_entries(potentials: Potentials, v: int, entry_of: Ints, on: bool) -> None:
    """Make `entry_of` give each block's entry at v, or make it NOWHERE again."""
    for i in row_of(potentials.start, v):
        entry_of[potentials.block[i]] = i if on else NOWHERE


class Pricing(NamedTuple):
    threshold: float  # a reduced cost above this may be an underestimate
    loads: Floats  # (nodes,)
    due: Deadlines
    at_tail: Ints  # (blocks,) the entries at the tail in hand
    reduced: Floats  # (arcs,)
    infeasibility: Floats  # (vertices,)


@kernel
def _reduce(
    arcs: Arcs,
    vertex: Ints,
    potentials: Potentials,
    out: Pricing,
    span: tuple[int, int],
) -> None:
    """Price a span of arcs. No arc is charged more than its head's load."""
    _, start, block, value = potentials
    tail, head, cost = arcs
    a, end = span
    while a < end:
        u = tail[a]
        index_entries(potentials, u, out.at_tail, True)
        while a < end and tail[a] == u:
            v = np.uint32(head[a])
            reduced = cost[a] - out.loads[v]
            if reduced < out.threshold:
                rise = zeros(value)
                for i in range(np.uint64(start[v]), np.uint64(start[v + 1])):
                    above = load(value, out.at_tail[np.uint32(block[i])])
                    rise = rise + in_time(
                        out.due, a, i, maximum(load(value, i) - above, 0.0)
                    )
                reduced = cost[a] - total(rise)
                if reduced < out.infeasibility[vertex[v]]:
                    out.infeasibility[vertex[v]] = reduced
            out.reduced[a] = reduced
            a += 1
        index_entries(potentials, u, out.at_tail, False)


def price(
    graph: LayeredGraph,
    potentials: Potentials,
    due: Deadlines,
    threshold: float,
    resources: Resources,
) -> Prices:
    """Return the bound of the potentials, and the reduced cost of every arc."""
    loads = potentials.loads()
    dual_objective = float(potentials.dual_value.sum())
    # Each comparison with NaN fails, which would read as "no arc is needed".
    check(math.isfinite(loads.sum() + dual_objective), "the LP diverged")
    at_tail = np.zeros(potentials.block_count, np.uint32)
    reduced = np.empty(graph.arcs.number)
    infeasibility = np.zeros(graph.vertex_count)
    out = Pricing(max(threshold, 0.0), loads, due, at_tail, reduced, infeasibility)
    for span in resources.slices(len(reduced), 10**8 // len(at_tail)):
        _reduce(graph.arcs, graph.vertex, potentials, out, span)
    return Prices(
        dual_objective * DOWN + float(infeasibility.sum()), reduced, infeasibility
    )


@kernel
def sweep_paths(arcs: Arcs, before: Floats, after: Floats) -> None:
    """Find the shortest paths to and from each node, if all arcs lead to later ones."""
    tail, head, cost = arcs
    for a in range(len(cost)):
        before[head[a]] = min(before[head[a]], before[tail[a]] + cost[a])
    for a in range(len(cost) - 1, -1, -1):
        after[tail[a]] = min(after[tail[a]], after[head[a]] + cost[a])


def cheapest_through(graph: LayeredGraph, shifted: Floats) -> Floats:
    """Return for each arc the least that a tree through it costs above the bound.

    A tree costs at least the bound plus the shifted reduced costs of its arcs, none of
    which is negative. It holds a path from the root over the arc to a terminal, and a
    path to the farthest terminal too, so it adds at least the dearer of those two.
    Where no tree exists, the answer is infinite.

    In a graph of clusters, an aggregated arc from the root takes the place of a link
    from any node one depth above its head. So a path may also go on from any such node
    at that arc's cost. Where links leap into the last depth, it may do so from any
    depth.
    """
    arcs = graph.arcs._replace(cost=shifted)
    terminal = graph.owner != NOBODY
    before = infinities(graph.size)
    first = slice(0 if graph.exact else graph.root_arcs)
    onward = least_by(
        graph.depth[arcs.head[first]] - 1, shifted[first], graph.depth[-1] + 1
    )
    if graph.leaps:
        onward[:-1] = np.minimum(onward[:-1], onward[-2])
    after = np.where(terminal, 0, onward[graph.depth])
    before[ROOT] = 0
    if graph.leads_down:
        sweep_paths(arcs, before, after)
    else:
        arcs = arcs._replace(cost=np.minimum(shifted, 1e300))  # or a scan would stop
        before = spread(rows(arcs, graph.size), before).distance
        after = spread(rows(arcs.reverse(), graph.size), after).distance
    reach = least_by(graph.owner[terminal], before[terminal], graph.terminal_count)
    through = before.take(arcs.tail) + shifted + after.take(arcs.head)
    return np.maximum(through, reach.max())


def potentials_of(graph: LayeredGraph, moats: Moats) -> Potentials:
    """Return the potentials that dual ascent has found."""
    entries = slice(np.count_nonzero(graph.owner != NOBODY), moats.used[0])
    node = moats.node[entries]
    terminal = moats.terminal[entries]
    value = moats.dual_value[terminal] - moats.joined[entries]
    node, terminal, value = node[value > 0], terminal[value > 0], value[value > 0]
    potentials, entry = lay_out(graph, moats.dual_value, node, terminal // LANES)
    potentials.value[entry, terminal % LANES] = value
    return potentials
