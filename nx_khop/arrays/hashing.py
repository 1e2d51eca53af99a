"""Equal rows of a matrix, found in linear time."""

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints, helper, int64, kernel

# An odd number near 2^64 divided by the golden ratio, which spreads keys evenly.
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


@helper
def _are_equal(rows: Ints, i: int, j: int) -> bool:
    column = 0
    while column < rows.shape[1] and rows[i, column] == rows[j, column]:
        column += 1
    return column == rows.shape[1]


@helper
def _hash(rows: Ints, i: int, bits: int) -> int:
    value = np.uint64(0)
    for column in range(rows.shape[1]):
        value = (value + np.uint64(rows[i, column])) * _SPREAD
    return int64(value >> np.uint64(64 - bits))


@kernel
def _number(rows: Ints, bits: int, slots: Ints, number: Ints) -> int:
    count = 0
    for i in range(len(rows)):
        slot = _hash(rows, i, bits)
        while slots[slot] >= 0 and not _are_equal(rows, i, slots[slot]):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            slots[slot] = i
            number[i] = count
            count += 1
        else:
            number[i] = number[slots[slot]]
    return count


def number_rows(rows: Ints) -> tuple[Ints, int]:
    """Number the distinct rows as they first appear; also return how many there are."""
    bits = (2 * len(rows)).bit_length()
    slots = np.full(2**bits, -1, np.int32)
    number = np.empty(len(rows), np.int32)
    with np.errstate(over="ignore"):  # the hash wraps around, also when not compiled
        count = _number(np.ascontiguousarray(rows), bits, slots, number)
    return number, count


@kernel
def _keep_least(number: Ints, cost: Floats, best: Ints) -> None:
    for i in range(len(number)):
        if best[number[i]] < 0 or cost[i] < cost[best[number[i]]]:
            best[number[i]] = i


def cheapest_of_equal(rows: Ints, cost: Floats) -> Ints:
    """For each distinct row, the position of its cheapest copy."""
    number, count = number_rows(rows)
    best = np.full(count, -1, np.int64)
    _keep_least(number, cost, best)
    return best
