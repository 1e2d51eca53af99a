"""One restart of the LP method: lay out its arrays, iterate, and take stock."""

import numpy as np

from nx_khop.algorithms.layered.flows import TRICKLE, Flows, grown_moats, positive_flows
from nx_khop.algorithms.layered.graph import LayeredGraph
from nx_khop.algorithms.layered.potentials import NOWHERE, Potentials, index_entries
from nx_khop.algorithms.layered.primal_dual import Dual, Primal, Prizes, iterate
from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Floats, Ints, int32, kernel
from nx_khop.arrays.lanes import (
    LANES,
    blocks,
    exceeds,
    largest,
    load,
    maximum,
    minimum,
    repeat,
    store,
    total,
)
from nx_khop.model.budget import Budget
from nx_khop.model.links import ROOT

# A flow starts only where the head's potential has this share of the tail's. Higher
# makes a step cheaper, and a restart more likely to miss a flow.
PROMISING = 0.5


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


@kernel
def _seed_flows(primal: Primal, share: Floats, value: Floats, unmet: Floats) -> None:
    """Where a moat has just grown, bring in its flow as the other terminals' comes.

    That costs nothing, and spares the potentials a jolt that is slow to die down.
    """
    for c in range(len(share)):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            into = primal.into[p]
            out_of = primal.out_of[p]
            flow = load(primal.flow, p)
            store(unmet, into, load(unmet, into) - flow)
            store(unmet, out_of, load(unmet, out_of) + flow)
    for c in range(len(share) - 1, -1, -1):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            into = primal.into[p]
            out_of = primal.out_of[p]
            flow = load(primal.flow, p)
            lack = maximum(load(unmet, into), 0.0) * (
                1.0 - exceeds(load(value, into), 0.0)
            )
            more = minimum(flow + share[c] * lack, primal.use[c])
            store(unmet, out_of, load(unmet, out_of) + (more - flow))
            store(primal.flow, p, more)
            store(primal.anchor, p, more)
    for i in range(len(unmet)):
        store(unmet, i, 0.0)


def flow_count(graph: LayeredGraph, potentials: Potentials, core: Ints) -> int:
    """At least the number of flows that a restart keeps for these core arcs."""
    start = potentials.start
    return int((start[1:] - start[:-1]).take(graph.arcs.head.take(core)).sum())


def _primal(
    graph: LayeredGraph, core: Ints, potentials: Potentials, flows: Flows, weight: float
) -> Primal:
    room = flow_count(graph, potentials, core)
    cost = graph.arcs.cost[core]
    step = 0.5 / weight
    primal = Primal(
        step=step,
        start=np.zeros(len(core) + 1, np.int64),
        charge=step * cost,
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
    owner: Ints, potentials: Potentials, primal: Primal, dual: Dual, prizes: Prizes
) -> int:
    """Sum the primal steps at each dual variable; list the prizes' entries."""
    for p in range(primal.start[len(primal.use)]):
        dual.step[primal.into[p]] += primal.step
        dual.step[primal.out_of[p]] += primal.step
    dual.step[NOWHERE] = 0
    copies = 0
    for v in range(len(owner)):
        for i in range(potentials.start[v], potentials.start[v + 1]):
            if potentials.block[i] == owner[v] // LANES:
                prizes.owner[copies] = owner[v]
                prizes.entry[copies] = i
                prizes.step[owner[v]] += dual.step[i]
                copies += 1
    return copies


def _dual(
    graph: LayeredGraph, potentials: Potentials, primal: Primal
) -> tuple[Dual, Prizes]:
    entries = len(potentials.block)
    prize = potentials.prize
    value = blocks(entries, np.empty)
    owner, entry = np.empty((2, graph.size), np.uint32)
    value[:] = potentials.value
    dual = Dual(value, potentials.value, blocks(entries), np.zeros(entries), entry[:0])
    step, unmet = np.zeros((2, len(prize)))
    prizes = Prizes(prize.copy(), prize, step, unmet, owner, entry)
    copies = _size_steps(graph.owner, potentials, primal, dual, prizes)
    # A flow stands in two rows, so these steps keep the scaled matrix's norm below 1.
    for sums in dual.step, prizes.step:
        np.divide(0.5, sums, out=sums, where=sums > 0)
    dual = dual._replace(moving=dual.step.nonzero()[0].astype(np.uint32))
    return dual, prizes._replace(owner=owner[:copies], entry=entry[:copies])


@kernel
def _balance(primal: Primal, dual: Dual) -> float:
    """How far the potentials moved against the flows, each in its steps' own norm."""
    flows = repeat(1e-30)
    potentials = repeat(1e-30)
    for c in range(len(primal.use)):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            move = load(primal.flow, p) - load(primal.anchor, p)
            flows += move * move
    for i in range(len(dual.step)):
        if dual.step[i] > 0:
            move = (load(dual.value, i) - load(dual.anchor, i)) * primal.step
            potentials += move * move * (1 / (dual.step[i] * primal.step))
    return (total(potentials) / total(flows)) ** 0.5


def restart(
    graph: LayeredGraph,
    core: Ints,
    state: tuple[Potentials, Flows],
    steps: int,
    weight: float,
    budget: Budget,
) -> tuple[Potentials, Flows, float]:
    """Better potentials and flows, and the factor on `weight` that would balance them.

    The weight is the pace of the potentials against that of the flows.
    """
    potentials, flows = state
    primal = _primal(graph, core, potentials, flows, weight)
    dual, prizes = _dual(graph, potentials, primal)
    head = graph.arcs.head[core]
    share = primal.use / (np.bincount(head, primal.use)[head] + TRICKLE)
    _seed_flows(primal, share, dual.value, dual.unmet)
    for span in budget.slices(steps, 10**7 // int(primal.start[-1] + len(dual.step))):
        iterate(primal, dual, prizes, steps, span)
    flows, drawn_on = positive_flows(core, potentials, primal)
    potentials = potentials._replace(prize=prizes.value, value=dual.value)
    return (
        grown_moats(graph, potentials, flows, drawn_on),
        flows,
        _balance(primal, dual),
    )
