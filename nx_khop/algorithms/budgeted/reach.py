"""The reductions for the budget, of which the first drops what it cannot reach."""

import numpy as np

from nx_khop.algorithms.record import Record
from nx_khop.algorithms.reductions.reduce import reductions
from nx_khop.algorithms.reductions.reduction import Reduction, smaller_instance
from nx_khop.arrays.adjacency import rows
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.rules.budget import is_affordable


def _within_reach(instance: Instance) -> Reduction | None:
    """What it settles is the prizes that are lost."""
    kept = is_affordable(instance)
    tail, head, _ = arcs = instance.links.arcs
    while not kept.all() and (lost := float(instance.prize[~kept].sum())) < np.inf:
        left = arcs.select(kept[tail] & kept[head])
        # Without the far nodes, the fewest edges to another may exceed its limit.
        hops = fewest_arcs(rows(left, instance.size), ROOT).distance
        late = kept & (hops > (instance.size if instance.closure else instance.limit))
        if not late.any():
            smaller = smaller_instance(instance, kept, left)
            return Reduction(smaller, np.flatnonzero(kept), lost, lambda links: links)
        kept &= ~late
    return None


def reduced_for_budget(record: Record) -> Record:
    if reduction := _within_reach(record.instance):
        record = reduction.applied(record)
    for reduction in reductions(record.instance):
        if reduction.settled:  # that is a cost, and no customer is left
            break
        record = reduction.applied(record)
    return record
