"""Mark, order and reduce arrays by index, in the ways that many modules need."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints


def marked(which: Ints | int, size: int) -> Flags:
    """Return a mask that is true at some indices."""
    flags = np.zeros(size, np.bool_)
    flags[which] = True
    return flags


def stable_order(keys: Floats | Ints) -> Ints:
    """Return the order that sorts some keys, and keeps equal ones as they stand."""
    return np.argsort(keys, kind="stable")


def infinities(shape: int | tuple[int, ...]) -> Floats:
    return np.full(shape, np.inf)


def count_by(keys: Ints, size: int) -> Ints:
    """Return how often each key in ``range(size)`` occurs."""
    return np.bincount(keys, minlength=size)


def sum_by(keys: Ints, values: Floats | Flags, size: int) -> Floats:
    """Return the sum of the values for each key in ``range(size)``."""
    return np.bincount(keys, values, size).astype(np.float64, copy=False)


def least_by(keys: Ints, values: Floats, size: int) -> Floats:
    """Return the least value for each key in ``range(size)``, or else infinity."""
    least = infinities(size)
    np.minimum.at(least, keys, values)
    return least


def greatest_by(keys: Ints, values: Floats, size: int) -> Floats:
    """Return the greatest value for each key in ``range(size)``, but at least 0."""
    return np.maximum(-least_by(keys, -values, size), 0)


def places_of_least(keys: Ints, values: Floats, size: int) -> Ints:
    """Return the place of a least value for each key in ``range(size)`` that occurs."""
    best = np.flatnonzero(values == least_by(keys, values, size)[keys])
    place = np.full(size, -1)
    place[keys[best]] = best
    return place[place >= 0]


def numbering(items: Iterable[Any]) -> dict[Any, int]:
    """Return each item's position."""
    return {item: i for i, item in enumerate(items)}
