"""First-order steps on the flow LP, restricted to the core arcs and the moats.

The LP sends one unit of flow to each terminal and pays cost x max(flows) on each arc.
Its dual variables are the potentials. The method is the primal-dual hybrid gradient
with reflection and Halpern's anchor.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel
from nx_khop.arrays.lanes import (
    LANES,
    exceeds,
    largest,
    load,
    maximum,
    minimum,
    repeat,
    store,
    total,
)

# Newton's method for a water level is exact after a few steps; this guards rounding.
NEWTON_STEPS = 32

# Arcs without flow are seen every so many steps: cheap steps against late starts.
WAKE_EVERY = 4


class Primal(NamedTuple):
    """A flow is that of one block of terminals on one arc."""

    step: float
    start: Ints  # (core + 1,) the flows of arc c are start[c]:start[c + 1]
    charge: Floats  # (core,) step x cost
    use: Floats  # (core,) the largest flow, as of the last step
    awake: Flags  # (core,) if not, the arc's flows and anchors are all 0
    into: Ints  # (flows,) the entry at the head
    out_of: Ints  # (flows,) the entry at the tail
    flow: Floats  # (flows, LANES)
    anchor: Floats  # (flows, LANES) the flow at the restart
    wish: Floats  # (blocks, LANES) the arc in hand's flows, if they were free


class Dual(NamedTuple):
    value: Floats  # (entries, LANES)
    anchor: Floats  # (entries, LANES) the value at the restart
    unmet: Floats  # (entries, LANES) outflow less inflow
    step: Floats  # (entries,)
    moving: Ints  # the entries that a flow touches; the others keep their values


class Prizes(NamedTuple):
    """One dual variable for each terminal, which all its copies share."""

    value: Floats  # (terminals,)
    anchor: Floats  # (terminals,)
    step: Floats  # (terminals,)
    unmet: Floats  # (terminals,)
    owner: Ints  # (copies,) the terminal that each is a copy of
    entry: Ints  # (copies,)


@helper
def _water_level(
    wish: Floats, width: int, level: float, before: float, charge: float
) -> float:
    """The level above which the wishes sum to `charge`, by Newton's method from below.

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
        level = max(0.0, level + (total(mass) - charge) / above)
    return level


@helper
def _move_flows(
    primal: Primal, dual: Dual, keep: float, reflect: float, wake: bool
) -> None:
    """The primal step: the prox of cost x max is a water-filling on each arc."""
    into = primal.into
    out_of = primal.out_of
    flow = primal.flow
    wish = primal.wish
    for c in range(np.uint64(len(primal.use))):
        if not (wake or primal.awake[c]):
            continue
        first = np.uint64(primal.start[c])
        last = np.uint64(primal.start[c + np.uint64(1)])
        step = primal.step
        charge = primal.charge[c]
        most = repeat(0.0)
        if not primal.awake[c]:
            mass = repeat(0.0)
            for p in range(first, last):
                mass += maximum(
                    load(dual.value, into[p]) - load(dual.value, out_of[p]), 0.0
                )
            if step * total(mass) <= charge:
                continue
            primal.awake[c] = True
        guess = primal.use[c]
        count = repeat(0.0)
        over = repeat(0.0)
        for p in range(first, last):
            rise = load(dual.value, into[p]) - load(dual.value, out_of[p])
            wanted = maximum(load(flow, p) + step * rise, 0.0)
            store(wish, p - first, wanted)
            count += exceeds(wanted, guess)
            over += maximum(wanted - guess, 0.0)
            most = maximum(most, wanted)
        above = total(count)
        newton = guess + (total(over) - charge) / max(above, 1e-9)
        level = max(0.0, largest(most) - charge, newton)
        if level < guess or (level > guess and above > 1):
            level = _water_level(
                wish,
                int(last - first),
                level,
                above if level == newton else -1.0,
                charge,
            )
        primal.use[c] = level
        for p in range(first, last):
            new = minimum(load(wish, p - first), level)
            change = new - load(flow, p)
            store(dual.unmet, into[p], load(dual.unmet, into[p]) - (new + change))
            store(dual.unmet, out_of[p], load(dual.unmet, out_of[p]) + (new + change))
            moved = new + reflect * change
            store(flow, p, keep * moved + (1 - keep) * load(primal.anchor, p))


@helper
def _move_potentials(dual: Dual, prizes: Prizes, keep: float, reflect: float) -> None:
    """The dual step: a potential rises where less flows in than is needed."""
    for t in range(np.uint64(len(prizes.value))):
        prizes.unmet[t] = 1
    for i in range(np.uint64(len(prizes.owner))):
        t = prizes.owner[i]
        prizes.unmet[t] += dual.unmet[prizes.entry[i], t & np.uint32(LANES - 1)]
    for t in range(np.uint64(len(prizes.value))):
        old = prizes.value[t]
        new = old + prizes.step[t] * prizes.unmet[t]
        new = new if new > 0 else 0.0
        prizes.value[t] = (
            keep * (new + reflect * (new - old)) + (1 - keep) * prizes.anchor[t]
        )
    for i in dual.moving:
        before = load(dual.value, i)
        after = maximum(before + dual.step[i] * load(dual.unmet, i), 0.0)
        moved = after + reflect * (after - before)
        store(dual.value, i, keep * moved + (1 - keep) * load(dual.anchor, i))
        store(dual.unmet, i, 0.0)
    for i in range(np.uint64(len(prizes.owner))):
        t = prizes.owner[i]
        dual.value[prizes.entry[i], t & np.uint32(LANES - 1)] = prizes.value[t]


@kernel
def iterate(
    primal: Primal, dual: Dual, prizes: Prizes, steps: int, span: tuple[int, int]
) -> None:
    """Run a span of the steps of one restart."""
    for step in range(span[0], span[1]):
        # The last step is a plain one, so that no flow or potential ends negative.
        keep, reflect = (
            ((step + 1) / (step + 2), 1.0) if step + 1 < steps else (1.0, 0.0)
        )
        _move_flows(primal, dual, keep, reflect, step % WAKE_EVERY == 0)
        _move_potentials(dual, prizes, keep, reflect)
