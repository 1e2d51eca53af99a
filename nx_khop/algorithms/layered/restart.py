"""One restart of the LP method: lay out its arrays, iterate, and take stock."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_khop.algorithms.layered.flows import TRICKLE, Flows, grown_moats, positive_flows
from nx_khop.algorithms.layered.graph import LayeredGraph
from nx_khop.algorithms.layered.potentials import NOWHERE, Potentials, index_entries
from nx_khop.algorithms.layered.primal_dual import Dual, Primal, Prizes, iterate
from nx_khop.model.adjacency import Arcs
from nx_khop.model.budget import Budget
from nx_khop.model.compiled import Floats, Ints, int32, kernel
from nx_khop.model.lanes import (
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
    at_tail, on_arc, value = lookup[0], lookup[1], potentials.value
    p, s, u = 0, 0, int32(ROOT)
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
            first, primal.awake[c], primal.use[c] = flows.first[s], True, flows.use[s]
            for i in range(first, flows.last[s]):
                on_arc[flows.block[i]] = i
        for into in range(
            potentials.start[arcs.head[a]], potentials.start[arcs.head[a] + 1]
        ):
            old, out_of = (
                on_arc[potentials.block[into]],
                at_tail[potentials.block[into]],
            )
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
            into, out_of, flow = primal.into[p], primal.out_of[p], load(primal.flow, p)
            store(unmet, into, load(unmet, into) - flow)
            store(unmet, out_of, load(unmet, out_of) + flow)
    for c in range(len(share) - 1, -1, -1):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            into, out_of, flow = primal.into[p], primal.out_of[p], load(primal.flow, p)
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
    return int(np.diff(potentials.start)[graph.arcs.head[core]].sum())


def _primal(
    graph: LayeredGraph, core: Ints, potentials: Potentials, flows: Flows, weight: float
) -> Primal:
    room, cost = flow_count(graph, potentials, core), graph.arcs.cost[core]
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


def _dual(
    graph: LayeredGraph, potentials: Potentials, primal: Primal
) -> tuple[Dual, Prizes]:
    entries, size = len(potentials.block), primal.start[-1]
    degree = np.bincount(primal.into[:size], minlength=entries)
    weight = primal.step * (
        degree + np.bincount(primal.out_of[:size], minlength=entries)
    )
    owner = np.repeat(graph.owner, np.diff(potentials.start))
    own = np.flatnonzero(potentials.block[1:] == owner // LANES)
    owner, prize = owner[own].astype(np.uint32), potentials.prize
    joint = _dual_steps(np.bincount(owner, weight[own + 1], len(prize)))
    value, anchor = blocks(entries, np.empty), potentials.value
    value[:], weight[NOWHERE] = anchor, 0
    moving = np.flatnonzero(weight).astype(np.uint32)
    dual = Dual(value, anchor, blocks(entries), _dual_steps(weight), moving)
    entry = (own + 1).astype(np.uint32)
    return dual, Prizes(prize.copy(), prize, joint, np.empty(len(prize)), owner, entry)


def _dual_steps(weight: NDArray[Any]) -> Floats:
    """A flow stands in two rows, so these steps keep the scaled norm below 1."""
    return np.divide(0.5, weight, out=np.zeros(len(weight)), where=weight > 0)


@kernel
def _balance(primal: Primal, dual: Dual) -> float:
    """How far the potentials moved against the flows, each in its steps' own norm."""
    flows, potentials = repeat(1e-30), repeat(1e-30)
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
