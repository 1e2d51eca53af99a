"""Bounds and trees for a budget from the most prize less cost, at fixed multipliers.

Cells have no quota, so in a large closure this takes the place of its LP.
"""

import math

from nx_khop.algorithms.budgeted.filling import fill
from nx_khop.algorithms.budgeted.records import BudgetRecord, ChoiceRecord
from nx_khop.algorithms.selection import run_anytime
from nx_khop.model.cost_unit import ROUNDING

# The multipliers that each method tries.
MULTIPLIERS = {"branch_and_bound": 5, "heuristic": 2}

# One multiplier gets this share of the time left, and ends at this gap.
SHARE = 0.35
GAP = 3e-3

# The multiplier moves by this factor until it has been both too low and too high.
STRIDE = 1.25


def solve_at_multipliers(record: BudgetRecord, method: str) -> None:
    low, high = 0.0, math.inf
    for _ in range(MULTIPLIERS[method]):
        if record.finished:
            return
        record.resources.check()
        multiplier = record.multiplier
        choice = ChoiceRecord(record, multiplier * record.instance.prize, GAP)
        choice.offer(choice.own(record.tree))
        with choice.within(SHARE):
            run_anytime(choice, method)
        record.prove(record.least_forgone(choice.bound * (1 - ROUNDING), multiplier))
        tree = choice.result()
        fill(record, record.trim(tree))
        low, high = (
            (multiplier, high) if tree.spent <= record.budget else (low, multiplier)
        )
        between = math.sqrt(low) * math.sqrt(high) if low else 0.0
        record.multiplier = min(max(between, multiplier / STRIDE), multiplier * STRIDE)
