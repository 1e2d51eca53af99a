"""Allow for rounding in sums, and raise bounds to the next cost that a tree can have.

If all costs are multiples of one unit, such as 1 or 0.01, so is the cost of each tree.
A lower bound may then be raised to the next multiple, which often ends a search sooner.
"""

import math

import numpy as np

from nx_khop.arrays.compiled import Floats

# Decimal places up to which numbers are recognised as multiples of one unit.
UNIT_PLACES = 6

# The relative error that floating-point sums are taken to have, generously.
ROUNDING = 1e-12

# The factors that take a sum to a number safely below it, and above it.
DOWN, UP = 1 - ROUNDING, 1 + ROUNDING
# Numbers that differ by less than this share are one sum, added in another order.
SAME_SUM = 1e-13

# The share by which a limit gives way to rounding. It is far more than a sum loses,
# and no round number, so that no sum is likely to end just there.
SLACK = 1e-10 / math.sqrt(2)

# Up to here a float holds each integer exactly.
EXACT_INTEGERS = 2**53


def common_unit(numbers: Floats) -> float:
    """Return the greatest unit of which all numbers are multiples, or 0 for none."""
    for places in range(UNIT_PLACES + 1):
        for sample in numbers[-32:], numbers:
            scaled = sample * 10.0**places
            whole = np.rint(scaled)
            if (
                (np.abs(scaled - whole) > 1e-15 * whole) | (whole > EXACT_INTEGERS)
            ).any():
                break
        else:
            return int(np.gcd.reduce(whole.astype(np.int64))) / 10.0**places
    return 0.0


def round_up(bound: float, cost_unit: float) -> float:
    """Return a bound raised to the next multiple of the unit, if there is a unit."""
    if not cost_unit or not 0 < bound < cost_unit / ROUNDING:
        return bound
    return max(bound, math.ceil(bound * DOWN / cost_unit) * cost_unit)


def slack_below(cutoff: float, bound: float) -> float:
    """Return more than the reduced costs of any tree below the cutoff sum to.

    The result is padded, since the bound's own margin for rounding is too small if the
    bound is small.
    """
    return float(cutoff - bound) * UP


def padded(limits: Floats, lengths: Floats, slack: float = SLACK) -> Floats:
    """Return limits on sums with room for rounding, unless all lengths are whole."""
    loose = limits * (1 + slack)
    if (lengths != np.rint(lengths)).any():
        return loose
    whole = np.floor(np.minimum(loose, limits + 1e-3))
    return np.where(limits < EXACT_INTEGERS / 2, whole, loose)
