"""What the end of a restart says of the primal weight, and of the way still to go."""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.potentials import Potentials
from nx_khop.algorithms.layered.primal_dual import Bids, Dual, Primal, gather
from nx_khop.arrays.compiled import Floats, Ints, kernel
from nx_khop.arrays.lanes import LANES, blocks, load, maximum, repeat, store, total


class Residuals(NamedTuple):
    balance: float  # how far the potentials moved against the flows, in their own norms
    shortfall: Floats  # (terminals,) the flow that each lacks, valued at its potentials
    rows: float = 0.0  # likewise what the extra rows are off their limits


@kernel
def _measure(
    primal: Primal, dual: Dual, bids: Bids, block: Ints, shortfall: Floats
) -> float:
    """Fill in the shortfall, and return the balance."""
    unmet = dual.unmet[0]
    flows = repeat(1e-300)
    for c in range(len(primal.use)):
        for p in range(primal.start[c], primal.start[c + 1] if primal.awake[c] else 0):
            flow = load(primal.flow, p)
            store(unmet, primal.into[p], load(unmet, primal.into[p]) - flow)
            store(unmet, primal.out_of[p], load(unmet, primal.out_of[p]) + flow)
            move = flow - load(primal.anchor, p)
            flows += move * move * (1 / primal.step[c])
    for i in range(len(block)):
        dual.touched[0, i] |= dual.touched[1, i]
    gather(dual, bids, 0)
    for t in range(len(bids.step)):
        lack = max(1 + bids.unmet[0, t], 0.0)
        shortfall[t // LANES, t % LANES] = lack * bids.value[0, t]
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


def residuals(
    potentials: Potentials, primal: Primal, dual: Dual, bids: Bids
) -> Residuals:
    shortfall = blocks(potentials.block_count)
    balance = _measure(primal, dual, bids, potentials.block, shortfall)
    return Residuals(balance, np.ravel(shortfall)[: len(potentials.bid)])
