"""First-order steps on the flow LP, restricted to the core arcs and the moats.

The LP sends one unit of flow to each terminal and pays cost x max(flows) on each arc.
Its dual variables are the potentials. The method is the primal-dual hybrid gradient
with reflection and Halpern's anchor. A step has two phases, one for the flows and one
for the potentials, and each has two parts that can run side by side.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel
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
from nx_khop.arrays.lockstep import NO_PART, PARTS, Turn, claim, finish

# Newton's method for a water level is exact after a few steps; this guards rounding.
NEWTON_STEPS = 32

# Arcs without flow are seen every so many steps: cheap steps against late starts.
WAKE_EVERY = 4

PHASES = 2

# More than any potential.
BARRIER = 1e300

# Rows between the scratch space of two parts, so that no core fetches the other's.
APART = 8


def for_each_part(count: int) -> Floats:
    return blocks(PARTS * count).reshape(PARTS, count, LANES)


class Primal(NamedTuple):
    """A flow is that of one block of terminals on one arc."""

    part: Ints  # (parts + 1,) the first arc of each
    step: Floats  # (core,)
    start: Ints  # (core + 1,) the flows of arc c are start[c]:start[c + 1]
    charge: Floats  # (core,) step x cost, less inertia x the use before
    inertia: Floats  # (core,) of a use that is a variable of its own; else 0
    use: Floats  # (core,) as of the last step; without inertia, the largest flow
    awake: Flags  # (core,) if not, the arc's flows and anchors are all 0
    into: Ints  # (flows,) the entry at the head
    out_of: Ints  # (flows,) the entry at the tail
    flow: Floats  # (flows, LANES)
    anchor: Floats  # (flows, LANES) the flow at the restart
    wish: Floats  # (parts, blocks, LANES) the arc in hand's flows, if they were free


class Dual(NamedTuple):
    part: Ints  # (parts + 1,) the first entry of each
    value: Floats  # (entries, LANES)
    anchor: Floats  # (entries, LANES) the value at the restart
    unmet: Floats  # (parts, entries, LANES) outflow less inflow, on each part's arcs
    step: Floats  # (entries,)
    touched: Flags  # (parts, entries) by an awake arc; the others keep their values


class Bids(NamedTuple):
    """One dual variable for each terminal, which all its copies share."""

    part: Ints  # (parts + 1,) the first copy among each part's entries
    value: Floats  # (parts, terminals) each part moves them all, alike
    anchor: Floats  # (terminals,)
    step: Floats  # (terminals,)
    unmet: Floats  # (parts, terminals)
    owner: Ints  # (copies,) the terminal that each is a copy of
    entry: Ints  # (copies,)


class Multipliers(NamedTuple):
    """One dual variable for each extra row."""

    part: Ints  # (parts + 1,) the first of each part's arcs
    arc: Ints  # (arcs,) those of the core that stand in a row
    cost: Floats  # (arcs,) without the multipliers
    before: Floats  # (arcs,) the use before the step
    first: Floats  # (arcs,) the use at the restart
    start: Ints  # (arcs + 1,) the entries of the i-th are start[i]:start[i + 1]
    row: Ints  # (entries,)
    coefficient: Floats  # (entries,)
    activity: Floats  # (parts, rows) the left side, on each part's arcs
    limit: Floats  # (rows,)
    norm: Floats  # (rows,) the step is its inverse square
    value: Floats  # (rows,)
    anchor: Floats  # (rows,)


class Detours(NamedTuple):
    """What each terminal pays for the length of its flow, and where that may run."""

    length: Floats  # (core,)
    block: Ints  # (entries,)
    spare: Floats  # (entries, LANES) a flow enters only by a shorter arc than this
    multiplier: Floats  # (blocks, LANES)
    activity: Floats  # (parts, blocks, LANES) length x flow, on each part's arcs


@helper
def _hindrance(detours: Detours, c: int, into: int) -> Floats:
    length = detours.length[c]
    is_barred = 1.0 - exceeds(load(detours.spare, into), length)
    return length * load(detours.multiplier, detours.block[into]) + BARRIER * is_barred


@helper
def _water_level(
    wish: Floats, width: int, level: float, before: float, charge: float, inertia: float
) -> float:
    """The level above which the wishes sum to the charge plus inertia x the level.

    This is Newton's method from below.
    A step was exact if it left as many wishes above the level as there were `before`.
    """
    for _ in range(NEWTON_STEPS):
        count = repeat(0.0)
        mass = repeat(0.0)
        for j in range(width):
            count += exceeds(load(wish, j), level)
            mass += maximum(load(wish, j) - level, 0.0)
        above = total(count)
        if above == before or above <= 1:
            break
        before = above
        level = max(
            0.0, level + (total(mass) - charge - inertia * level) / (above + inertia)
        )
    return level


@helper
def move_flows(
    primal: Primal,
    dual: Dual,
    detours: Detours | None,
    part: int,
    keep: float,
    reflect: float,
    wake: bool,
) -> None:
    """The primal step: the prox of cost x max is a water-filling on each arc."""
    into = primal.into
    out_of = primal.out_of
    flow = primal.flow
    wish = primal.wish[part]
    unmet = dual.unmet[part]
    for c in range(np.uint64(primal.part[part]), np.uint64(primal.part[part + 1])):
        if not (wake or primal.awake[c]):
            continue
        first = np.uint64(primal.start[c])
        last = np.uint64(primal.start[c + np.uint64(1)])
        step = primal.step[c]
        charge = primal.charge[c]
        most = repeat(0.0)
        if not primal.awake[c]:
            mass = repeat(0.0)
            for p in range(first, last):
                rise = load(dual.value, into[p]) - load(dual.value, out_of[p])
                if detours is not None:
                    rise = rise - _hindrance(detours, c, into[p])
                mass += maximum(rise, 0.0)
            if step * total(mass) <= charge:
                continue
            primal.awake[c] = True
            for p in range(first, last):
                dual.touched[part, into[p]] = dual.touched[part, out_of[p]] = True
        guess = primal.use[c]
        count = repeat(0.0)
        over = repeat(0.0)
        for p in range(first, last):
            rise = load(dual.value, into[p]) - load(dual.value, out_of[p])
            if detours is not None:
                rise = rise - _hindrance(detours, c, into[p])
            wanted = maximum(load(flow, p) + step * rise, 0.0)
            store(wish, p - first, wanted)
            count += exceeds(wanted, guess)
            over += maximum(wanted - guess, 0.0)
            most = maximum(most, wanted)
        above = total(count)
        inertia = primal.inertia[c]
        newton = guess + (total(over) - charge - inertia * guess) / max(
            above + inertia, 1e-9
        )
        floor = largest(most) - charge
        if inertia:
            floor = max(floor / (1 + inertia), -charge / inertia)
        level = max(0.0, floor, newton)
        if level < guess or (level > guess and above > 1):
            level = _water_level(
                wish,
                int(last - first),
                level,
                above if level == newton else -1.0,
                charge,
                inertia,
            )
        primal.use[c] = level if inertia else min(level, largest(most))
        for p in range(first, last):
            new = minimum(load(wish, p - first), level)
            change = new - load(flow, p)
            store(unmet, into[p], load(unmet, into[p]) - (new + change))
            store(unmet, out_of[p], load(unmet, out_of[p]) + (new + change))
            if detours is not None:
                activity, b = detours.activity[part], detours.block[into[p]]
                store(
                    activity, b, load(activity, b) + detours.length[c] * (new + change)
                )
            moved = new + reflect * change
            store(flow, p, keep * moved + (1 - keep) * load(primal.anchor, p))


@helper
def gather(dual: Dual, bids: Bids, part: int) -> None:
    """Sum what a part's arcs leave unmet at the copies of each terminal."""
    for t in range(np.uint64(len(bids.step))):
        bids.unmet[part, t] = 0
    for i in range(np.uint64(len(bids.owner))):
        t = bids.owner[i]
        entry = bids.entry[i]
        if dual.touched[part, entry]:
            bids.unmet[part, t] += dual.unmet[part, entry, t & np.uint32(LANES - 1)]


@helper
def move_potentials(
    dual: Dual, bids: Bids, part: int, keep: float, reflect: float
) -> None:
    """The dual step: a potential rises where less flows in than is needed."""
    bid = bids.value[part]
    for t in range(np.uint64(len(bid))):
        old = bid[t]
        new = old + bids.step[t] * (1 + bids.unmet[0, t] + bids.unmet[1, t])
        new = new if new > 0 else 0.0
        bid[t] = keep * (new + reflect * (new - old)) + (1 - keep) * bids.anchor[t]
    for i in range(np.uint64(dual.part[part]), np.uint64(dual.part[part + 1])):
        if not (dual.touched[0, i] | dual.touched[1, i]):
            continue
        unmet = repeat(0.0)
        for side in range(PARTS):
            if dual.touched[side, i]:
                unmet += load(dual.unmet[side], i)
                store(dual.unmet[side], i, 0.0)
        before = load(dual.value, i)
        after = maximum(before + dual.step[i] * unmet, 0.0)
        moved = after + reflect * (after - before)
        store(dual.value, i, keep * moved + (1 - keep) * load(dual.anchor, i))
    for i in range(np.uint64(bids.part[part]), np.uint64(bids.part[part + 1])):
        t = bids.owner[i]
        dual.value[bids.entry[i], t & np.uint32(LANES - 1)] = bid[t]


@helper
def sum_extra_rows(
    rows: Multipliers, part: int, use: Floats, keep: float, reflect: float
) -> None:
    """Like the potentials, the multipliers see each move of the flows twice."""
    for j in range(len(rows.limit)):
        rows.activity[part, j] = 0
    for i in range(rows.part[part], rows.part[part + 1]):
        new = use[rows.arc[i]]
        change = new - rows.before[i]
        if new or change:
            for e in range(rows.start[i], rows.start[i + 1]):
                rows.activity[part, rows.row[e]] += rows.coefficient[e] * (new + change)
        rows.before[i] = keep * (new + reflect * change) + (1 - keep) * rows.first[i]


@helper
def move_multipliers(
    rows: Multipliers, primal: Primal, keep: float, reflect: float, wake: bool
) -> None:
    """The arcs of a row get dearer while it is above its limit.

    A reflection may carry a multiplier below 0, but no arc may cost less than that.
    An arc that sleeps is charged only if the next step may wake it.
    """
    for j in range(len(rows.limit)):
        old = rows.value[j]
        excess = rows.activity[0, j] + rows.activity[1, j] - rows.limit[j]
        new = old + (excess / rows.norm[j]) / rows.norm[j]
        new = new if new > 0 else 0.0
        moved = new + reflect * (new - old)
        rows.value[j] = keep * moved + (1 - keep) * rows.anchor[j]
    for i in range(len(rows.arc)):
        c = rows.arc[i]
        if not (wake or primal.awake[c]):
            continue
        cost = rows.cost[i]
        for e in range(rows.start[i], rows.start[i + 1]):
            value = rows.value[rows.row[e]]
            cost += rows.coefficient[e] * value if value > 0 else 0.0
        primal.charge[c] = primal.step[c] * cost - primal.inertia[c] * rows.before[i]


@helper
def halpern(step: int, steps: int) -> tuple[float, float]:
    """The share of a step that is kept against the anchor, and its reflection.

    The last step is a plain one, so that no flow or potential ends negative.
    """
    return ((step + 1) / (step + 2), 1.0) if step + 1 < steps else (1.0, 0.0)


@kernel
def iterate(
    primal: Primal,
    dual: Dual,
    bids: Bids,
    rows: Multipliers,
    steps: int,
    turn: Turn,
) -> None:
    """Take part in the steps of one restart."""
    phase, part = claim(turn)
    while part != NO_PART:
        step = phase // PHASES
        keep, reflect = halpern(step, steps)
        if phase % PHASES and dual.part[part] < dual.part[part + 1]:
            move_potentials(dual, bids, part, keep, reflect)
            if part == 0:
                move_multipliers(
                    rows, primal, keep, reflect, (step + 1) % WAKE_EVERY == 0
                )
        elif not phase % PHASES and primal.part[part] < primal.part[part + 1]:
            move_flows(primal, dual, None, part, keep, reflect, step % WAKE_EVERY == 0)
            gather(dual, bids, part)
            sum_extra_rows(rows, part, primal.use, keep, reflect)
        finish(turn)
        phase, part = claim(turn)
