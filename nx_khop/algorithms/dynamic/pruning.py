"""The depths that each node can have in an optimal tree, by reduced costs."""

import numpy as np

from nx_khop.algorithms.layered.graph import unroll, unrolled_size
from nx_khop.algorithms.layered.rounding import rounded
from nx_khop.algorithms.layered.search import FLOW_SECONDS, ascend
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.algorithms.local_search.search import construct, first_tree
from nx_khop.arrays.compiled import Flags
from nx_khop.model.instance import Instance
from nx_khop.model.record import OPTIMAL_GAP, Record

# The most that pruning may take, so that a hopeless table is refused within seconds:
# arcs of the layered graph, pairs of nodes to find them, nominal seconds and rounds.
MOST_ARCS = 1_000_000
MOST_PAIRS = 2_500_000
MOST_SECONDS = 2.0
MOST_ROUNDS = 60
MOST_ASCENT = 3e8

# Nearer than this to the best tree, the bound rules out little more.
NEAR_ENOUGH = 1e-6


def window_depths(instance: Instance) -> Flags:
    """Shape (nodes, k + 1): the depths that the hop limit alone leaves to each node."""
    least, greatest = instance.depth_window
    depth = np.arange(instance.k + 1)
    return (least[:, None] <= depth) & (depth <= greatest[:, None])


def pruned_depths(record: Record) -> Flags | None:
    """The same, less what the LP rules out; None if the instance is too large for it.

    The cutoff lies above the best known tree, so an optimal one keeps all its depths.
    Neither that tree nor the LP's bound is passed on.
    """
    instance, budget = record.instance, record.budget
    if instance.closure and instance.size**2 > MOST_PAIRS:
        return None
    if unrolled_size(instance, budget) > MOST_ARCS:
        return None
    side = Record(instance, budget, record.rng, quiet=True)
    first_tree(side)
    construct(side)
    improver, lp = Improver(side), ascend(side, unroll(instance, budget), MOST_ASCENT)
    seconds = MOST_SECONDS
    for _ in range(MOST_ROUNDS):
        seconds -= FLOW_SECONDS * lp.flow_count * lp.steps
        if seconds < 0 or lp.step_memory(lp.flow_count) > budget.memory:
            break
        lp.step(budget)
        cutoff = np.nextafter(
            side.cost * (1 + OPTIMAL_GAP) + OPTIMAL_GAP * lp.scale, np.inf
        )
        lp.renew(lp.price(cutoff, budget), cutoff, budget)
        if lp.bound >= side.cost * (1 - NEAR_ENOUGH):
            break
        improver.submit(rounded(lp, side, exact=True))
    possible = np.zeros((instance.size, instance.k + 1), np.bool_)
    possible[lp.graph.vertex[lp.graph.live], lp.graph.depth[lp.graph.live]] = True
    return possible
