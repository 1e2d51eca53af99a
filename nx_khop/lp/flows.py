"""Keep the LP's positive flows from one restart to the next, and grow the moats.

Potentials are stored only inside each terminal's moat. Where flow enters a moat from a
node outside, that node gets an entry too, so the moats grow by one arc in each round
until they hold all that the LP needs.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import ranges
from nx_khop.arrays.compiled import Flags, Floats, Ints, kernel
from nx_khop.arrays.lanes import LANES, blocks, largest, load, store
from nx_khop.lp.potentials import NOWHERE, Potentials
from nx_khop.lp.primal_dual import Primal
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT

# A flow below this is noise, and neither stays nor makes a moat grow.
TRICKLE = 1e-7

# The use from which an arc counts as one of the LP's support.
SUPPORT = 0.02

# The most arcs over which a flow is followed into new copies.
MOST_PASSES = 1000


class Flows(NamedTuple):
    """The positive flows, by arc."""

    arc: Ints  # (support,) ascending
    use: Floats  # (support,) the largest flow on the arc: the LP's x
    first: Ints  # (support,) the arc's flows are first:last
    last: Ints  # (support,)
    block: Ints  # (pool,)
    value: Floats  # (pool, LANES)

    def on(self, which: Ints, arc: Ints) -> "Flows":
        """Return the flows of some of the support, moved to other arcs."""
        use, first, last = self.use[which], self.first[which], self.last[which]
        return Flows(arc, use, first, last, self.block, self.value)


def empty_flows(support: int = 0, pool: int = 0) -> Flows:
    arc, first, last = np.empty((3, support), np.int64)
    values = np.empty(pool, np.int32), np.empty((pool, LANES))
    return Flows(arc, np.empty(support), first, last, *values)


def passed_on(
    flows: Flows, old: LayeredGraph, new: LayeredGraph, parent: Ints, origin: Ints
) -> Flows:
    """Return the flows on a graph with more copies of each node.

    Each copy passes on the share of the old node's flow that enters it.
    """
    place = np.full(len(old.arcs.cost), -1)
    place[flows.arc] = np.arange(len(flows.arc))
    arc = np.flatnonzero(place[origin] >= 0)
    which = place[origin[arc]]
    tail, head, _ = new.arcs.select(arc)
    entering = np.bincount(old.arcs.head[flows.arc], flows.use, old.size)[parent]
    source = np.zeros(new.size)  # where nothing enters, flow starts at the first copy
    source[np.unique(parent, return_index=True)[1]] = 1
    source[entering > 0] = 0
    part = flows.use[which] / entering[head]
    share = source
    for _ in range(MOST_PASSES):
        before, share = share, source + np.bincount(head, part * share[tail], new.size)
        if (share - before).max() <= TRICKLE:
            break
    flowing = share[tail] * flows.use[which] > TRICKLE
    arc, which, share = arc[flowing], which[flowing], share[tail[flowing]]
    count = (flows.last - flows.first)[which]
    pool = ranges(flows.first[which], count)
    last = np.cumsum(count)
    value = flows.value[pool] * share.repeat(count)[:, None]
    return Flows(
        arc, share * flows.use[which], last - count, last, flows.block[pool], value
    )


@kernel
def _keep(
    working: Ints, block: Ints, primal: Primal, flows: Flows, drawn_on: Flags
) -> int:
    support = 0
    kept = 0
    for c in range(len(working)):
        if primal.use[c] <= TRICKLE:
            continue
        flows.arc[support] = working[c]
        flows.use[support] = primal.use[c]
        flows.first[support] = kept
        for p in range(primal.start[c], primal.start[c + 1]):
            if largest(load(primal.flow, p)) > TRICKLE:
                flows.block[kept] = block[primal.into[p]]
                store(flows.value, kept, load(primal.flow, p))
                drawn_on[primal.out_of[p]] = True
                kept += 1
        flows.last[support] = kept
        support += 1
    return support


def positive_flows(
    working: Ints, potentials: Potentials, primal: Primal
) -> tuple[Flows, Flags]:
    """Return the positive flows, and the entries out of which one runs."""
    flows = empty_flows(
        len(working), int(np.diff(primal.start)[primal.use > TRICKLE].sum())
    )
    drawn_on = np.zeros(len(potentials.block), np.bool_)
    support = _keep(working, potentials.block, primal, flows, drawn_on)
    pool = slice(flows.last[support - 1] if support else 0)
    flows = flows._replace(block=flows.block[pool], value=flows.value[pool])
    return flows.on(np.arange(support), flows.arc[:support]), drawn_on


class _Growth(NamedTuple):
    keep: Flags  # (entries,)
    last_block: Ints  # (nodes,) the last block whose moat may grow to the node
    seen: Ints  # (blocks,) the last node at which the block got an entry


@kernel
def _regrow(
    tail: Ints, old: Potentials, flows: Flows, growth: _Growth, new: Potentials
) -> None:
    entries = 1
    s = 0
    for v in range(len(old.start) - 1):
        new.start[v] = entries
        for i in range(old.start[v], old.start[v + 1]):
            if growth.keep[i]:
                growth.seen[old.block[i]] = v
                new.block[entries] = old.block[i]
                store(new.value, entries, load(old.value, i))
                entries += 1
        while s < len(flows.arc) and tail[flows.arc[s]] == v:
            for p in range(flows.first[s], flows.last[s]):
                block = flows.block[p]
                if growth.seen[block] != v and block <= growth.last_block[v]:
                    growth.seen[block] = v
                    new.block[entries] = block
                    store(new.value, entries, 0.0)
                    entries += 1
            s += 1
    new.start[len(old.start) - 1] = entries


def grown_moats(
    graph: LayeredGraph,
    potentials: Potentials,
    flows: Flows,
    drawn_on: Flags,
) -> Potentials:
    """Return the potentials without idle entries, and with new ones where flow enters.

    A moat stops at the only copy of a terminal of an earlier block. Any cut beyond that
    node is also that terminal's, so the LP loses nothing.
    """
    owner = graph.owner
    entries = potentials.start[1:] - potentials.start[:-1]
    copies = np.bincount(
        owner[graph.live] + 1, minlength=len(potentials.dual_value) + 1
    )
    sole = (owner != NOBODY) & (copies[owner + 1] == 1)
    last_block = np.where(sole, owner // LANES, potentials.block_count)
    last_block[ROOT] = -1
    block = potentials.block[1:]
    keep = potentials.value @ np.ones(LANES) > 0
    keep[1:] |= block == (owner // LANES).repeat(entries)
    keep[1:] |= drawn_on[1:] & (block <= last_block.repeat(entries))
    keep[1:] &= graph.live.repeat(entries)

    room = len(keep) + len(flows.block)
    start = np.empty(graph.size + 1, np.int64)
    new = Potentials(
        potentials.dual_value, start, np.zeros(room, np.int32), blocks(room, np.empty)
    )
    new.value[NOWHERE] = 0
    growth = _Growth(keep, last_block, np.full(new.block_count, -1))
    _regrow(graph.arcs.tail, potentials, flows, growth, new)
    return new._replace(block=new.block[: start[-1]], value=new.value[: start[-1]])
