"""The arrays of one restart of the LP method, and what its end says of the way to go."""

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Floats, Ints, int32, kernel
from nx_khop.arrays.lanes import (
    LANES,
    blocks,
    largest,
    load,
    maximum,
    repeat,
    store,
    total,
)
from nx_khop.lp.flows import Flows
from nx_khop.lp.potentials import NOWHERE, Potentials, index_entries
from nx_khop.lp.primal_dual import Bids, Dual, Primal, gather
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT

# A flow starts only where the head's potential has this share of the tail's. Higher
# makes a step cheaper, and a restart more likely to miss a flow.
PROMISING = 0.5

# An arc's step follows its flow, plus this. Where little flows, the potentials then
# move fast and cancel an overdraft with a trickle. Less makes them swing.
IDLE = 0.02

# An arc into a terminal that lacks flow counts with so many times its even share.
EXPECTED = 3.0


@kernel
def _list_flows(
    arcs: Arcs,
    core: Ints,
    potentials: Potentials,
    flows: Flows,
    primal: Primal,
    lookup: Ints,
) -> None:
    """List the flows that may matter on the core, at their old values."""
    at_tail = lookup[0]
    on_arc = lookup[1]
    value = potentials.value
    p = 0
    s = 0
    u = int32(ROOT)
    for c in range(len(core)):
        a = core[c]
        if arcs.tail[a] != u:
            index_entries(potentials, u, at_tail, False)
            u = arcs.tail[a]
            index_entries(potentials, u, at_tail, True)
        while s < len(flows.arc) and flows.arc[s] < a:
            s += 1
        first = len(flows.block)
        if s < len(flows.arc) and flows.arc[s] == a:
            first = flows.first[s]
            primal.awake[c] = True
            primal.use[c] = flows.use[s]
            for i in range(first, flows.last[s]):
                on_arc[flows.block[i]] = i
        for into in range(
            potentials.start[arcs.head[a]], potentials.start[arcs.head[a] + 1]
        ):
            old = on_arc[potentials.block[into]]
            out_of = at_tail[potentials.block[into]]
            if old >= first:
                store(primal.flow, p, load(flows.value, old))
            elif largest(load(value, into) - PROMISING * load(value, out_of)) >= 0:
                store(primal.flow, p, 0.0)
            else:
                continue
            store(primal.anchor, p, load(primal.flow, p))
            primal.into[p] = into
            primal.out_of[p] = out_of
            p += 1
        primal.start[c + 1] = p


def flow_count(graph: LayeredGraph, potentials: Potentials, core: Ints) -> int:
    """At least the number of flows that a restart keeps for these core arcs."""
    start = potentials.start
    return int((start[1:] - start[:-1]).take(graph.arcs.head.take(core)).sum())


def _likely_use(graph: LayeredGraph, core: Ints, flows: Flows) -> Floats:
    """The flow that each arc has, or may soon get since its terminal lacks some."""
    use = np.zeros(len(core))
    use[core.searchsorted(flows.arc)] = flows.use
    owner = graph.owner.take(graph.arcs.head.take(core)) - NOBODY
    missing = np.maximum(1 - np.bincount(owner, use), 0)
    missing[0] = 0
    use += (EXPECTED * missing / np.maximum(np.bincount(owner), 1)).take(owner)
    return np.minimum(use, 1)


def primal_of(
    graph: LayeredGraph, core: Ints, potentials: Potentials, flows: Flows, weight: float
) -> Primal:
    room = flow_count(graph, potentials, core)
    step = 0.5 / weight * (IDLE + _likely_use(graph, core, flows))
    with np.errstate(over="ignore"):  # an arc that is infinitely dear stays idle
        charge = step * graph.arcs.cost[core]
    primal = Primal(
        step=step,
        start=np.zeros(len(core) + 1, np.int64),
        charge=charge,
        inertia=np.zeros(len(core)),
        use=np.zeros(len(core)),
        awake=np.zeros(len(core), np.bool_),
        into=np.empty(room, np.uint32),
        out_of=np.empty(room, np.uint32),
        flow=blocks(room, np.empty),
        anchor=blocks(room, np.empty),
        wish=blocks(potentials.block_count),
    )
    lookup = np.repeat([[NOWHERE], [-1]], potentials.block_count, axis=1)
    _list_flows(graph.arcs, core, potentials, flows, primal, lookup)
    return primal


@kernel
def _size_steps(
    owner: Ints, potentials: Potentials, primal: Primal, dual: Dual, bids: Bids
) -> int:
    """Sum the primal steps at each dual variable; list the bids' entries."""
    for c in range(len(primal.use)):
        for p in range(primal.start[c], primal.start[c + 1]):
            for i in primal.into[p], primal.out_of[p]:
                dual.step[i] += primal.step[c]
                dual.touched[i] |= primal.awake[c]
    dual.step[NOWHERE] = 0
    copies = 0
    for v in range(len(owner)):
        for i in range(potentials.start[v], potentials.start[v + 1]):
            if potentials.block[i] == owner[v] // LANES:
                bids.owner[copies] = owner[v]
                bids.entry[copies] = i
                bids.step[owner[v]] += dual.step[i]
                copies += 1
    return copies


def dual_of(
    graph: LayeredGraph, potentials: Potentials, primal: Primal
) -> tuple[Dual, Bids]:
    entries = len(potentials.block)
    bid = potentials.bid
    dual = Dual(
        value=blocks(entries, np.empty),
        anchor=potentials.value,
        unmet=blocks(entries),
        step=np.zeros(entries),
        touched=np.zeros(entries, np.bool_),
    )
    dual.value[:] = potentials.value
    bids = Bids(
        value=bid.copy(),
        anchor=bid,
        step=np.zeros(len(bid)),
        unmet=np.zeros(len(bid)),
        owner=np.empty(graph.size, np.uint32),
        entry=np.empty(graph.size, np.uint32),
    )
    copies = _size_steps(graph.owner, potentials, primal, dual, bids)
    # A flow stands in two rows, so these steps keep the scaled matrix's norm below 1.
    for sums in dual.step, bids.step:
        np.divide(0.5, sums, out=sums, where=sums > 0)
    return dual, bids._replace(owner=bids.owner[:copies], entry=bids.entry[:copies])


@kernel
def measure(
    primal: Primal, dual: Dual, bids: Bids, block: Ints, shortfall: Floats
) -> float:
    """Return how far the potentials have moved against the flows, in their own norms.

    Fill in the flow that each terminal lacks, valued at its potentials.
    """
    unmet = dual.unmet
    flows = repeat(1e-300)
    for c in range(len(primal.use)):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            flow = load(primal.flow, p)
            store(unmet, primal.into[p], load(unmet, primal.into[p]) - flow)
            store(unmet, primal.out_of[p], load(unmet, primal.out_of[p]) + flow)
            move = flow - load(primal.anchor, p)
            flows += move * move * (1 / primal.step[c])
    gather(dual, bids)
    for t in range(len(bids.step)):
        lack = max(1 + bids.unmet[t], 0.0)
        shortfall[t // LANES, t % LANES] = lack * bids.value[t]
    for i in range(len(bids.owner)):
        unmet[bids.entry[i], bids.owner[i] % LANES] = 0
    potentials = repeat(1e-300)
    for i in range(len(block)):
        if dual.step[i] > 0:
            value = load(dual.value, i)
            worth = maximum(load(unmet, i), 0.0) * value
            store(shortfall, block[i], load(shortfall, block[i]) + worth)
            move = value - load(dual.anchor, i)
            potentials += move * move * (1 / dual.step[i])
    return total(potentials) ** 0.5 / total(flows) ** 0.5
