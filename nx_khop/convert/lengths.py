"""Pad the limits on sums, such as the length of a path, against rounding."""

import math

import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.model.cost_unit import EXACT_INTEGERS

# The share by which a limit gives way to rounding. It is far more than a sum loses,
# and no round number, so that no sum is likely to end just there.
SLACK = 1e-10 / math.sqrt(2)


def padded(limits: Floats, lengths: Floats, slack: float = SLACK) -> Floats:
    """Return the limits with room for rounding, unless all lengths are whole."""
    loose = limits * (1 + slack)
    if (lengths != np.rint(lengths)).any():
        return loose
    whole = np.floor(np.minimum(loose, limits + 1e-3))
    return np.where(limits < EXACT_INTEGERS / 2, whole, loose)
