"""Lay out the arrays for one restart of the LP method, and measure its progress.

Each restart lists the flows of the moats on the working set, and gives each variable
its own step size (diagonal preconditioning). At its end, how far the flows and the
potentials have moved sets the primal weight of the next.
"""

from typing import Any

import numpy as np

from nx_khop.arrays.adjacency import Arcs, row_of
from nx_khop.arrays.compiled import Floats, Ints, int32, kernel
from nx_khop.arrays.indexing import sum_by
from nx_khop.arrays.lanes import (
    LANES,
    blocks,
    load,
    maximum,
    store,
    total,
    zeros,
)
from nx_khop.lp.flows import Flows
from nx_khop.lp.potentials import NOWHERE, Potentials, index_entries
from nx_khop.lp.primal_dual import Dual, Primal, TerminalDuals, carry, gather
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT

# An arc's step follows its flow, plus this. Where little flows, the potentials then
# move fast and cancel a dual infeasibility with a trickle. Less makes them swing.
IDLE = 0.05

# An arc into a terminal that lacks flow counts with so many times its even share.
EXPECTED = 3.0

# Two restarts moved the dual values the same way if their cosine exceeds this. While
# they do, the leap that follows each doubles, up to so many times its move.
SAME_WAY = 0.6
LONGEST_LEAP = 8


@kernel
def _list_flows(
    arcs: Arcs,
    working: Ints,
    potentials: Potentials,
    flows: Flows,
    primal: Primal,
    lookup: Ints,
) -> None:
    """List a flow for each arc of the working set and each entry at its head."""
    at_tail = lookup[0]
    on_arc = lookup[1]
    p = 0
    s = 0
    u = int32(ROOT)
    for c in range(len(working)):
        a = working[c]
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
        for into in row_of(potentials.start, arcs.head[a]):
            old = on_arc[potentials.block[into]]
            if old >= first:
                store(primal.flow, p, load(flows.value, old))
                store(primal.anchor, p, load(flows.value, old))
            primal.into[p] = into
            primal.out_of[p] = at_tail[potentials.block[into]]
            p += 1
        primal.start[c + 1] = p


def flow_count(graph: LayeredGraph, potentials: Potentials, working: Ints) -> int:
    """Return the number of flows that a restart keeps for some arcs."""
    return int(np.diff(potentials.start)[graph.arcs.head[working]].sum())


def _likely_use(graph: LayeredGraph, working: Ints, flows: Flows) -> Floats:
    """Return the flow that each arc has, or may soon get as its terminal lacks some."""
    use = flows.use_on(working)
    owner = graph.owner.take(graph.arcs.head.take(working)) - NOBODY
    missing = np.maximum(1 - np.bincount(owner, use), 0)
    missing[0] = 0
    use += (EXPECTED * missing / np.maximum(np.bincount(owner), 1)).take(owner)
    return np.minimum(use, 1)


def primal_of(
    graph: LayeredGraph,
    working: Ints,
    potentials: Potentials,
    flows: Flows,
    weight: float,
    precision: Any,
) -> Primal:
    """Return the flows on the working set, with their step sizes."""
    room = flow_count(graph, potentials, working)
    step = 0.5 / weight * (IDLE + _likely_use(graph, working, flows))
    with np.errstate(over="ignore"):  # an arc that is infinitely dear stays idle
        charge = step * graph.arcs.cost[working]
    primal = Primal(
        step=step,
        start=np.zeros(len(working) + 1, np.int64),
        charge=charge,
        inertia=np.zeros(len(working)),
        use=np.zeros(len(working)),
        awake=np.zeros(len(working), np.bool_),
        into=np.empty(room, np.uint32),
        out_of=np.empty(room, np.uint32),
        flow=blocks(room, np.zeros, precision),
        anchor=blocks(room, np.zeros, precision),
        wish=blocks(potentials.block_count, np.empty, precision),
    )
    lookup = np.repeat([[NOWHERE], [-1]], potentials.block_count, axis=1)
    _list_flows(graph.arcs, working, potentials, flows, primal, lookup)
    return primal


def dual_of(
    graph: LayeredGraph, potentials: Potentials, primal: Primal
) -> tuple[Dual, TerminalDuals]:
    """Return the potentials and the dual values, with their step sizes."""
    entries = len(potentials.block)
    value, anchor, unmet = (
        blocks(entries, np.zeros, primal.flow.dtype) for _ in range(3)
    )
    value[:] = anchor[:] = potentials.value
    step = primal.step.repeat(np.diff(primal.start))
    sums = sum_by(primal.into, step, entries) + sum_by(primal.out_of, step, entries)
    sums[NOWHERE] = 0
    owner = graph.owner[potentials.nodes()]
    entry = np.flatnonzero((owner != NOBODY) & (potentials.block == owner // LANES))
    dual_value = potentials.dual_value
    return Dual(value, anchor, unmet, _dual_steps(sums)), TerminalDuals(
        value=dual_value.astype(value.dtype),
        anchor=dual_value,
        step=_dual_steps(sum_by(owner[entry], sums[entry], len(dual_value))),
        unmet=np.zeros(len(dual_value)),
        owner=owner[entry].astype(np.uint32),
        entry=entry.astype(np.uint32),
    )


def _dual_steps(sums: Floats | Ints) -> Floats:
    """Return steps that keep the scaled matrix's norm below 1. A flow has two rows."""
    return np.divide(0.5, sums, out=np.zeros(len(sums)), where=sums > 0)


@kernel
def measure(
    primal: Primal,
    dual: Dual,
    terminal_duals: TerminalDuals,
    block: Ints,
    shortfall: Floats,
) -> float:
    """Return how far the potentials have moved against the flows, in their own norms.

    Fill in the flow that each terminal lacks, valued at its potentials.
    """
    unmet = dual.unmet
    flows = zeros(shortfall) + 1e-300
    for c in range(len(primal.use)):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            flow = load(primal.flow, p)
            carry(unmet, primal, p, flow)
            move = flow - load(primal.anchor, p)
            flows = flows + move * move * (1 / primal.step[c])
    gather(dual, terminal_duals)
    for t in range(len(terminal_duals.step)):
        lack = max(1 + terminal_duals.unmet[t], 0.0)
        shortfall[t // LANES, t % LANES] = lack * terminal_duals.value[t]
    for i in range(len(terminal_duals.owner)):
        unmet[terminal_duals.entry[i], terminal_duals.owner[i] % LANES] = 0
    potentials = zeros(shortfall) + 1e-300
    for i in range(len(block)):
        if dual.step[i] > 0:
            value = load(dual.value, i)
            worth = maximum(load(unmet, i), 0.0) * value
            store(shortfall, block[i], load(shortfall, block[i]) + worth)
            move = value - load(dual.anchor, i)
            # Its square alone could underflow.
            potentials = potentials + move * (move * (1 / dual.step[i]))
    return total(potentials) ** 0.5 / total(flows) ** 0.5


def extrapolate(dual: Dual, terminal_duals: TerminalDuals, before: Floats) -> Floats:
    """Carry the potentials' move further if it goes on as before, and return its drift.

    Far from the optimum they drift at a steady pace, for many restarts on end. The
    drift points where the dual values went, and is as long as the next leap.
    """
    drift = terminal_duals.value - terminal_duals.anchor
    drift /= np.abs(drift).max() or 1
    drift /= np.linalg.norm(drift) or 1
    leap = np.linalg.norm(before)
    if len(before) != len(drift) or drift @ before <= SAME_WAY * leap:
        return drift
    np.maximum(dual.value + leap * (dual.value - dual.anchor), 0, out=dual.value)
    owner, entry = terminal_duals.owner, terminal_duals.entry
    terminal_duals.value[owner] = dual.value[entry, owner % LANES]
    return drift * min(2 * leap, LONGEST_LEAP)
