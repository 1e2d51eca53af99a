"""Bounds and trees for a budget from the most prize less cost, at fixed multipliers.

Cells have no quota, so in a large closure this takes the place of its LP.
"""

import math

from nx_khop.algorithms.budgeted.choices import by_cost, least_forgone
from nx_khop.algorithms.budgeted.filling import fill
from nx_khop.algorithms.general.solver import Solver
from nx_khop.algorithms.general.stages import Aim
from nx_khop.algorithms.record import Record
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.tree import repriced

# The multipliers that each method tries.
MULTIPLIERS = {Aim.PROOF: 5, Aim.BOUND: 2}

# One multiplier gets this share of the time left, and ends at this gap.
SHARE = 0.35
GAP = 3e-3

# The multiplier moves by this factor until it has been both too low and too high.
STRIDE = 1.25


def solve_at_multipliers(record: Record, aim: Aim) -> None:
    low, high = 0.0, math.inf
    for _ in range(MULTIPLIERS[aim]):
        if record.finished:
            return
        record.resources.check()
        multiplier = record.objective.multiplier
        choice = by_cost(record, multiplier * record.instance.prize, GAP)
        choice.offer(repriced(choice.instance, record.tree))
        with choice.within(SHARE):
            Solver(choice, aim).run()
        record.prove(
            least_forgone(record.instance, choice.bound * (1 - ROUNDING), multiplier)
        )
        tree = repriced(record.instance, choice.tree)
        fill(record, record.objective.trim(tree))
        low, high = (
            (multiplier, high)
            if tree.spent <= record.instance.budget
            else (low, multiplier)
        )
        between = math.sqrt(low) * math.sqrt(high) if low else 0.0
        record.objective.multiplier = min(
            max(between, multiplier / STRIDE), multiplier * STRIDE
        )
