"""First-order steps on the flow LP, restricted to the working set and the moats.

The LP sends one unit of flow to each terminal and pays cost x max(flows) on each arc.
Its dual variables are the potentials. The method is the primal-dual hybrid gradient
with reflection and Halpern's anchor: each step moves the flows, and then the
potentials. Nothing here needs to be exact, since `potentials.price` computes the bound
anew from whatever comes out.
"""

from typing import Any, NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import row_of
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel
from nx_khop.arrays.lanes import (
    LANES,
    exceeds,
    largest,
    load,
    maximum,
    minimum,
    store,
    total,
    zeros,
)
from nx_khop.lp.deadlines import Deadlines, in_time

# Arcs without flow are seen every so many steps: cheap steps against late starts.
WAKE_EVERY = 4


class Primal(NamedTuple):
    """The flows, each of one block of terminals on one arc of the working set."""

    step: Floats  # (working,)
    start: Ints  # (working + 1,) the flows of arc c are start[c]:start[c + 1]
    charge: Floats  # (working,) step x cost, less inertia x the use before
    inertia: Floats  # (working,) of a use that is a variable of its own; else 0
    use: Floats  # (working,) as of the last step; without inertia, the largest flow
    awake: Flags  # (working,) if not, the arc's flows and anchors are all 0
    into: Ints  # (flows,) the entry at the head
    out_of: Ints  # (flows,) the entry at the tail
    flow: Floats  # (flows, LANES)
    anchor: Floats  # (flows, LANES) the flow at the restart
    wish: Floats  # (blocks, LANES) the arc in hand's flows, if they were free


class Dual(NamedTuple):
    """The potentials, by entry."""

    value: Floats  # (entries, LANES)
    anchor: Floats  # (entries, LANES) the value at the restart
    unmet: Floats  # (entries, LANES) outflow less inflow
    step: Floats  # (entries,)


class TerminalDuals(NamedTuple):
    """One dual variable for each terminal, which all its copies share."""

    value: Floats  # (terminals,)
    anchor: Floats  # (terminals,)
    step: Floats  # (terminals,)
    unmet: Floats  # (terminals,)
    owner: Ints  # (copies,) the terminal that each is a copy of
    entry: Ints  # (copies,)


class Multipliers(NamedTuple):
    """One dual variable for each extra row."""

    arc: Ints  # (arcs,) those of the working set that stand in a row
    cost: Floats  # (arcs,) without the multipliers
    before: Floats  # (arcs,) the use before the step
    first: Floats  # (arcs,) the use at the restart
    start: Ints  # (arcs + 1,) the entries of the i-th are start[i]:start[i + 1]
    row: Ints  # (entries,)
    coefficient: Floats  # (entries,)
    activity: Floats  # (rows,) the left side
    limit: Floats  # (rows,)
    norm: Floats  # (rows,) the step is its inverse square
    value: Floats  # (rows,)
    anchor: Floats  # (rows,)


class Pace(NamedTuple):
    """How a step treats its result."""

    keep: float  # the share that it keeps against the anchor
    reflect: float  # 1 if it goes on as far again, else 0


@helper
def _blended(pace: Pace, new: Any, old: Any, anchor: Any) -> Any:
    """Return a variable after a step, given where a plain step would take it."""
    return pace.keep * (new + pace.reflect * (new - old)) + (1 - pace.keep) * anchor


@helper
def _newton_step(
    wish: Floats, width: int, level: float, charge: float, inertia: float
) -> float:
    """Move towards the level above which the wishes sum to charge + inertia x level."""
    count = mass = zeros(wish)
    for j in range(width):
        count = count + exceeds(load(wish, j), level)
        mass = mass + maximum(load(wish, j) - level, 0.0)
    surplus = total(mass) - charge - inertia * level
    return level + surplus / max(total(count) + inertia, 1e-9)


@helper
def carry(unmet: Floats, primal: Primal, p: int, flow: Any) -> None:
    """Count an amount of one flow at its two ends."""
    into, out_of = primal.into[p], primal.out_of[p]
    store(unmet, into, load(unmet, into) - flow)
    store(unmet, out_of, load(unmet, out_of) + flow)


@helper
def _move_flows(
    primal: Primal, dual: Dual, due: Deadlines, pace: Pace, wake: bool
) -> None:
    """Take the primal step. The prox of cost x max is a water-filling on each arc.

    Its level moves little from step to step, so two steps of Newton's method find it.
    """
    flow, wish = primal.flow, primal.wish
    value = dual.value
    for c in range(np.uint64(len(primal.use))):
        if not (wake or primal.awake[c]):
            continue
        first = np.uint64(primal.start[c])
        last = np.uint64(primal.start[c + np.uint64(1)])
        step, charge, inertia = primal.step[c], primal.charge[c], primal.inertia[c]
        most = zeros(wish)
        for p in range(first, last):
            into = primal.into[p]
            rise = load(value, into) - load(value, primal.out_of[p])
            wanted = in_time(due, c, into, maximum(load(flow, p) + step * rise, 0.0))
            store(wish, p - first, wanted)
            most = maximum(most, wanted)
        width = int(last - first)
        level = _newton_step(wish, width, primal.use[c], charge, inertia)
        if level <= 0 and not primal.awake[c]:
            continue
        primal.awake[c] = True
        floor = largest(most) - charge
        if inertia:
            floor = max(floor / (1 + inertia), -charge / inertia)
        level = max(0.0, floor, level)
        level = max(level, _newton_step(wish, width, level, charge, inertia))
        primal.use[c] = level if inertia else min(level, largest(most))
        for p in range(first, last):
            new, old = minimum(load(wish, p - first), level), load(flow, p)
            store(flow, p, _blended(pace, new, old, load(primal.anchor, p)))
            carry(dual.unmet, primal, p, new + (new - old))


@helper
def gather(dual: Dual, terminal_duals: TerminalDuals) -> None:
    """Sum the flow that is unmet at the copies of each terminal."""
    for t in range(np.uint64(len(terminal_duals.step))):
        terminal_duals.unmet[t] = 0
    for i in range(np.uint64(len(terminal_duals.owner))):
        t = terminal_duals.owner[i]
        lane = t & np.uint32(LANES - 1)
        terminal_duals.unmet[t] += dual.unmet[terminal_duals.entry[i], lane]


@helper
def _move_potentials(dual: Dual, terminal_duals: TerminalDuals, pace: Pace) -> None:
    """Take the dual step: a potential rises where less flows in than is needed."""
    gather(dual, terminal_duals)
    dual_value = terminal_duals.value
    for t in range(np.uint64(len(dual_value))):
        new = max(
            dual_value[t] + terminal_duals.step[t] * (1 + terminal_duals.unmet[t]), 0.0
        )
        dual_value[t] = _blended(pace, new, dual_value[t], terminal_duals.anchor[t])
    for i in range(np.uint64(len(dual.step))):
        before = load(dual.value, i)
        after = maximum(before + dual.step[i] * load(dual.unmet, i), 0.0)
        store(dual.value, i, _blended(pace, after, before, load(dual.anchor, i)))
        store(dual.unmet, i, 0.0)
    for i in range(np.uint64(len(terminal_duals.owner))):
        t = terminal_duals.owner[i]
        dual.value[terminal_duals.entry[i], t & np.uint32(LANES - 1)] = dual_value[t]


@helper
def _move_multipliers(
    rows: Multipliers, primal: Primal, pace: Pace, wake: bool
) -> None:
    """Make the arcs of a row dearer while it is above its limit.

    Like the potentials, the multipliers see each move of the flows twice. A reflection
    may carry one below 0, but no arc may cost less for that. An arc that sleeps is
    charged only if the next step may wake it.
    """
    for i in range(len(rows.arc)):
        new = primal.use[rows.arc[i]]
        change = new - rows.before[i]
        if new or change:
            for e in row_of(rows.start, i):
                rows.activity[rows.row[e]] += rows.coefficient[e] * (new + change)
        rows.before[i] = _blended(pace, new, rows.before[i], rows.first[i])
    for j in range(len(rows.limit)):
        old = rows.value[j]
        excess = rows.activity[j] - rows.limit[j]
        rows.activity[j] = 0
        new = max(old + (excess / rows.norm[j]) / rows.norm[j], 0.0)
        rows.value[j] = _blended(pace, new, old, rows.anchor[j])
    for i in range(len(rows.arc)):
        c = rows.arc[i]
        if wake or primal.awake[c]:
            cost = rows.cost[i]
            for e in row_of(rows.start, i):
                value = rows.value[rows.row[e]]
                cost += rows.coefficient[e] * value if value > 0 else 0.0
            charge = primal.step[c] * cost
            primal.charge[c] = charge - primal.inertia[c] * rows.before[i]


@kernel
def iterate(
    primal: Primal,
    dual: Dual,
    terminal_duals: TerminalDuals,
    rows: Multipliers,
    due: Deadlines,
    steps: int,
    span: tuple[int, int],
) -> None:
    """Run a span of the steps of one restart.

    Each step keeps a growing share of its result against the anchor. The last is a
    plain one, so that no flow or potential ends negative.
    """
    for step in range(*span):
        pace = Pace(1.0, 0.0) if step + 1 == steps else Pace(1 - 1 / (step + 2), 1.0)
        _move_flows(primal, dual, due, pace, step % WAKE_EVERY == 0)
        _move_potentials(dual, terminal_duals, pace)
        _move_multipliers(rows, primal, pace, (step + 1) % WAKE_EVERY == 0)
