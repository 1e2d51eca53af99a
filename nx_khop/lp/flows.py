"""Keep the LP's positive flows from one restart to the next, and grow the moats.

Potentials are stored only inside each terminal's moat. Where flow enters a moat from a
node outside, that node gets an entry too, so the moats grow by one arc in each round
until they hold all that the LP needs.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import ranges
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import count_by, marked, sum_by
from nx_khop.arrays.lanes import LANES, blocks, lane_sums
from nx_khop.lp.potentials import Potentials, lay_out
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

    @property
    def support(self) -> Ints:
        """The arcs whose use is worth following."""
        return self.arc[self.use > SUPPORT]

    def use_on(self, working: Ints) -> Floats:
        """Return the use of each of some ascending arcs, which hold all of these."""
        use = np.zeros(len(working))
        use[working.searchsorted(self.arc)] = self.use
        return use

    def on(self, which: Ints, arc: Ints) -> "Flows":
        """Return the flows of some of the support, moved to other arcs."""
        use, first, last = self.use[which], self.first[which], self.last[which]
        return Flows(arc, use, first, last, self.block, self.value)


_NONE = np.zeros(0, np.int64)
NO_FLOWS = Flows(_NONE, np.zeros(0), _NONE, _NONE, np.zeros(0, np.int32), blocks(0))


def passed_on(
    flows: Flows, old: LayeredGraph, new: LayeredGraph, parent: Ints, origin: Ints
) -> Flows:
    """Return the flows on a graph with more copies of each node.

    Each copy passes on the share of the old node's flow that enters it.
    """
    place = np.full(old.arcs.number, -1)
    place[flows.arc] = np.arange(len(flows.arc))
    arc = np.flatnonzero(place[origin] >= 0)
    which = place[origin[arc]]
    tail, head, _ = new.arcs.select(arc)
    entering = sum_by(old.arcs.head[flows.arc], flows.use, old.size)[parent]
    is_first = marked(np.unique(parent, return_index=True)[1], new.size)
    source = 1.0 * (is_first & (entering == 0))  # where nothing enters, flow starts
    part = flows.use[which] / entering[head]
    share = source
    for _ in range(MOST_PASSES):
        before, share = share, source + sum_by(head, part * share[tail], new.size)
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


def positive_flows(working: Ints, potentials: Potentials, primal: Primal) -> Flows:
    is_used = primal.use > TRICKLE
    kept = np.flatnonzero(
        (lane_sums(primal.flow) > TRICKLE) & is_used.repeat(np.diff(primal.start))
    )
    start = kept.searchsorted(primal.start)
    value = primal.flow.take(kept, axis=0).astype(np.float64, copy=False)
    block = potentials.block[primal.into[kept]]
    flows = Flows(working, primal.use, start[:-1], start[1:], block, value)
    return flows.on(is_used, working[is_used])


def grown_moats(
    graph: LayeredGraph, potentials: Potentials, flows: Flows
) -> Potentials:
    """Return the potentials without idle entries, and with new ones where flow enters.

    A moat stops at the only copy of a terminal of an earlier block. Any cut beyond that
    node is also that terminal's, so the LP loses nothing.
    """
    owner = graph.owner
    copies = count_by(owner[graph.live] + 1, graph.terminal_count + 1)
    sole = (owner != NOBODY) & (copies[owner + 1] == 1)
    last_block = np.where(sole, owner // LANES, potentials.block_count)
    last_block[ROOT] = -1
    tail = graph.arcs.tail[flows.arc].repeat(flows.last - flows.first)
    grows = flows.block <= last_block[tail]
    node = potentials.nodes()
    kept = np.flatnonzero((lane_sums(potentials.value) > 0) & graph.live[node])
    new, entry = lay_out(
        graph,
        potentials.dual_value,
        np.concatenate((node[kept], tail[grows])),
        np.concatenate((potentials.block[kept], flows.block[grows])),
    )
    new.value[entry[: len(kept)]] = potentials.value.take(kept, axis=0)
    return new
