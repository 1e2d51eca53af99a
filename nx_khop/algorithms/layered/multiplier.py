"""A quota on the prizes forgone, as one more row of a restart's LP."""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.potentials import Potentials
from nx_khop.algorithms.layered.primal_dual import Multiplier, Primal
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.lockstep import PARTS
from nx_khop.model.layered_graph import LayeredGraph


class Quota(NamedTuple):
    """A limit on the prizes forgone. A penalty arc costs prize x multiplier."""

    prize: Floats  # (penalty arcs,)
    most: float
    multiplier: float


NO_QUOTA = Quota(np.zeros(0), 0.0, 0.0)


def multiplier_of(
    graph: LayeredGraph,
    core: Ints,
    potentials: Potentials,
    primal: Primal,
    quota: Quota,
) -> Multiplier:
    first = graph.size - len(quota.prize)
    head = graph.arcs.head[core]
    arc = np.flatnonzero(head >= first)
    prize = quota.prize[head[arc] - first]
    # This is the second row in which a penalty arc's flow stands.
    norm = float(np.hypot.reduce(np.sqrt(primal.step[arc]) * prize))
    return Multiplier(
        arc=arc,
        entry=potentials.start[head[arc]].astype(np.uint32),
        prize=prize,
        forgone=np.zeros(PARTS),
        value=np.array([quota.multiplier]),
        anchor=quota.multiplier,
        norm=norm or np.inf,
        quota=quota.most,
    )
