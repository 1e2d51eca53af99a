"""The depths that each node can have in an optimal tree, by reduced costs."""

import math

import numpy as np

from nx_khop.algorithms.layered.graph import unroll, unrolled_size
from nx_khop.algorithms.layered.rounds import ascend, run_round
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.algorithms.local_search.starts import fair_tree, first_tree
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


class Scout(Record):
    """Trees that help a program to rule out states, and are never passed on.

    Its cutoff lies above its best tree, so that the LP deletes no optimal one.
    """

    def __init__(self, record: Record) -> None:
        super().__init__(record.instance, record.budget, record.rng, quiet=True)
        first_tree(self)

    @property
    def cutoff(self) -> float:
        return math.nextafter(self.cost * (1 + 2 * OPTIMAL_GAP), math.inf)


def window_depths(instance: Instance) -> Flags:
    """Shape (nodes, k + 1): the depths that the hop limit alone leaves to each node."""
    least, greatest = instance.depth_window
    depth = np.arange(instance.k + 1)
    return (least[:, None] <= depth) & (depth <= greatest[:, None])


def pruned_depths(scout: Scout) -> Flags | None:
    """The same, less what the LP rules out; None if the instance is too large."""
    instance = scout.instance
    budget = scout.budget
    if instance.closure and instance.size**2 > MOST_PAIRS:
        return None
    if unrolled_size(instance, budget) > MOST_ARCS:
        return None
    fair_tree(scout)
    improver = Improver(scout)
    lp = ascend(scout, unroll(instance, budget), MOST_ASCENT)
    seconds_left = MOST_SECONDS
    for _ in range(MOST_ROUNDS):
        memory, seconds = lp.effort()
        seconds_left -= seconds
        if seconds_left < 0 or memory > budget.memory:
            break
        # Arcs go by the bound of the potentials, and by a tree known before the round.
        goal = scout.cost * (1 - NEAR_ENOUGH)
        overdraft = run_round(lp, improver, seconds, exact=True, report=scout.prove)
        if lp.claim - overdraft >= goal:
            break
    possible = np.zeros((instance.size, instance.k + 1), np.bool_)
    possible[lp.graph.vertex[lp.graph.live], lp.graph.depth[lp.graph.live]] = True
    return possible
