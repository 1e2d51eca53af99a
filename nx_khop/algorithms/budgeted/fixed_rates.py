"""Bounds and trees for the funds from the most prize less cost, at a few fixed rates.

Cells have no quota, so in a large closure this takes the place of its LP.
"""

import math

from nx_khop.algorithms.budgeted.filling import fill
from nx_khop.algorithms.budgeted.records import ChoiceRecord, FundedRecord
from nx_khop.algorithms.selection import run_anytime
from nx_khop.model.grain import ROUNDING

# The rates that each method tries.
RATES = {"branch_and_bound": 5, "heuristic": 2}

# One rate gets this share of the time left, and ends at this gap.
SHARE = 0.35
GAP = 3e-3

# The rate moves by this factor until it has been both too low and too high.
STRIDE = 1.25


def solve_at_rates(record: FundedRecord, method: str) -> None:
    low, high = 0.0, math.inf
    for _ in range(RATES[method]):
        if record.finished:
            return
        record.budget.check()
        rate = record.rate
        choice = ChoiceRecord(record, rate * record.instance.prize, GAP)
        choice.offer(choice.own(record.tree))
        with choice.within(SHARE):
            run_anytime(choice, method)
        record.prove(record.least_forgone(choice.bound * (1 - ROUNDING), rate))
        tree = choice.result()
        fill(record, record.trim(tree))
        low, high = (rate, high) if tree.spent <= record.funds else (low, rate)
        between = math.sqrt(low) * math.sqrt(high) if low else 0.0
        record.rate = min(max(between, rate / STRIDE), rate * STRIDE)
