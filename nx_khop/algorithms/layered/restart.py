"""One restart of the LP method: lay out its arrays, iterate, and take stock."""

from functools import partial
from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.detour_steps import iterate_with_detours
from nx_khop.algorithms.layered.detours import DetourRows
from nx_khop.algorithms.layered.flows import Flows, grown_moats, positive_flows
from nx_khop.algorithms.layered.multipliers import Relaxation, unsettled
from nx_khop.algorithms.layered.potentials import NOWHERE, Potentials, index_entries
from nx_khop.algorithms.layered.primal_dual import (
    APART,
    PHASES,
    Bids,
    Dual,
    Primal,
    for_each_part,
    iterate,
)
from nx_khop.algorithms.layered.residuals import Residuals, residuals
from nx_khop.algorithms.layered.step_control import StepControl
from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Floats, Ints, int32, kernel
from nx_khop.arrays.lanes import LANES, blocks, largest, load, store
from nx_khop.arrays.lockstep import PARTS, in_lockstep
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.run.resources import Resources

# A flow starts only where the head's potential has this share of the tail's. Higher
# makes a step cheaper, and a restart more likely to miss a flow.
PROMISING = 0.5

# An arc's step follows its flow, plus this. Where little flows, the potentials then
# move fast and cancel an overdraft with a trickle. Less makes them swing.
IDLE = 0.02

# An arc into a terminal that lacks flow counts with so many times its even share.
EXPECTED = 3.0

# Flows from which a second thread repays its start.
SHARED_FLOWS = 10_000

# To halve the work: an arc counts as so many flows, and at this share while it sleeps.
ARC_WORK = 1
SLEEPING_WORK = 0.15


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


def _whole(count: int) -> Ints:
    """The bounds of two parts, of which the first has all the work."""
    return np.array([0, count, count], np.int64)


def _halves(work: Floats) -> Ints:
    """The bounds of two parts with about equal work."""
    sums = np.cumsum(work)
    middle = max(1, int(sums.searchsorted(sums[-1] / 2)))
    return np.array([0, middle, len(work)], np.int64)


def _primal(
    graph: LayeredGraph, core: Ints, potentials: Potentials, flows: Flows, weight: float
) -> Primal:
    room = flow_count(graph, potentials, core)
    step = 0.5 / weight * (IDLE + _likely_use(graph, core, flows))
    with np.errstate(over="ignore"):  # an arc that is infinitely dear stays idle
        charge = step * graph.arcs.cost[core]
    primal = Primal(
        part=_whole(len(core)),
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
        wish=for_each_part(potentials.block_count + APART),
    )
    lookup = np.repeat([[NOWHERE], [-1]], potentials.block_count, axis=1)
    _list_flows(graph.arcs, core, potentials, flows, primal, lookup)
    if room < SHARED_FLOWS:
        return primal
    often = np.where(primal.awake | (not len(flows.arc)), 1, SLEEPING_WORK)
    work = often * (np.diff(primal.start) + ARC_WORK)
    return primal._replace(part=_halves(work))


@kernel
def _size_steps(
    owner: Ints, potentials: Potentials, primal: Primal, dual: Dual, bids: Bids
) -> int:
    """Sum the primal steps at each dual variable; list the bids' entries."""
    for c in range(len(primal.use)):
        touched = dual.touched[int(c >= primal.part[1])]
        for p in range(primal.start[c], primal.start[c + 1]):
            for i in primal.into[p], primal.out_of[p]:
                dual.step[i] += primal.step[c]
                touched[i] |= primal.awake[c]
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


def _dual(
    graph: LayeredGraph, potentials: Potentials, primal: Primal
) -> tuple[Dual, Bids]:
    entries = len(potentials.block)
    bid = potentials.bid
    dual = Dual(
        part=primal.part,
        value=blocks(entries, np.empty),
        anchor=potentials.value,
        unmet=for_each_part(entries),
        step=np.zeros(entries),
        touched=np.zeros((PARTS, entries), np.bool_),
    )
    dual.value[:] = potentials.value
    bids = Bids(
        part=primal.part,
        value=np.array([bid] * PARTS),
        anchor=bid,
        step=np.zeros(len(bid)),
        unmet=np.zeros((PARTS, len(bid))),
        owner=np.empty(graph.size, np.uint32),
        entry=np.empty(graph.size, np.uint32),
    )
    copies = _size_steps(graph.owner, potentials, primal, dual, bids)
    # A flow stands in two rows, so these steps keep the scaled matrix's norm below 1.
    for sums in dual.step, bids.step:
        np.divide(0.5, sums, out=sums, where=sums > 0)
    part = _whole(entries)
    if _has_two_parts(primal):
        part = _halves(dual.touched[0] | dual.touched[1])
    entry = bids.entry[:copies]
    bids = bids._replace(
        part=entry.searchsorted(part.astype(np.uint32)),
        owner=bids.owner[:copies],
        entry=entry,
    )
    return dual._replace(part=part), bids


def _has_two_parts(primal: Primal) -> bool:
    return bool(primal.part[1] < primal.part[2])


class State(NamedTuple):
    """What outlasts a restart."""

    potentials: Potentials
    flows: Flows
    relaxation: Relaxation
    paths: DetourRows | None


def restart(
    graph: LayeredGraph,
    core: Ints,
    state: State,
    control: StepControl,
    resources: Resources,
    both_cores: bool,
) -> tuple[State, Residuals]:
    """Better potentials and flows, and what is left to do."""
    potentials, flows, relaxation, paths = state
    primal = _primal(graph, core, potentials, flows, control.primal_weight)
    dual, bids = _dual(graph, potentials, primal)
    rows = relaxation.on_core(graph, core, primal)
    run = partial(iterate, primal, dual, bids, rows, control.steps)
    if paths:
        detours = paths.on_arcs(graph, potentials, core)
        path_rows = paths.steps(primal, detours)
        run = partial(iterate_with_detours, detours, path_rows, *run.args)
    at_once = 2 * 10**7 // int(primal.start[-1] + len(dual.step))
    phases = resources.slices(PHASES * control.steps, at_once)
    in_lockstep(run, phases, both_cores and _has_two_parts(primal))

    left = residuals(potentials, primal, dual, bids)
    left = left._replace(rows=unsettled(rows, primal.use))
    if paths:
        paths = paths._replace(multipliers=path_rows.value)
        left.shortfall[:] += paths.overrun(primal, detours, len(left.shortfall))
    flows, drawn_on = positive_flows(core, potentials, primal)
    potentials = potentials._replace(bid=bids.value[0], value=dual.value)
    passing = paths.block_count if paths else 0
    potentials = grown_moats(graph, potentials, flows, drawn_on, passing)
    relaxation = relaxation._replace(multipliers=rows.value)
    return State(potentials, flows, relaxation, paths), left
