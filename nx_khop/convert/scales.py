"""Scale tiny costs and prizes up to where floats are safe to compute with.

The factor is a power of two, so no number is rounded.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats

# Amounts below the inverse of this are scaled up, as far as the largest stays below it.
# Near the least float a share of an amount is lost, and its inverse overflows.
COMFORTABLE = 1e100


class Scales(NamedTuple):
    """What a cost of 1 and a prize of 1 in an instance are in the user's numbers."""

    cost: float
    prize: float


def scales_of(costs: Floats, prizes: Floats, apart: bool) -> Scales:
    """Return the scales. Costs and prizes share one, unless they are never added."""
    if apart:
        return Scales(_scale_of(costs), _scale_of(prizes))
    scale = _scale_of(np.r_[costs, prizes])
    return Scales(scale, scale)


def _scale_of(amounts: Floats) -> float:
    least = amounts.min(initial=1.0, where=amounts > 0)
    if least >= 1 / COMFORTABLE:
        return 1.0
    greatest = amounts.max(initial=0.0, where=amounts < np.inf)
    exponent = math.frexp(max(least, float(greatest) / COMFORTABLE))[1]
    return math.ldexp(1, min(exponent - 1, 0))
