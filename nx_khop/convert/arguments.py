"""Check the simple arguments that the public functions share.

Each check returns the value as a built-in, or raises an error that says what is
allowed.
"""

import math
import numbers
from collections.abc import Collection
from datetime import timedelta
from typing import Any

import networkx as nx
import numpy as np

# A budget or a limit above this is as good as none, and sums with it stay finite.
AMPLE = 1e300


def refuse_time_span(value: Any, name: str) -> None:
    if isinstance(value, timedelta | np.timedelta64):
        raise ValueError(
            f"{name} is the time span {value!r}; choose a unit and pass a number, as "
            "with span / np.timedelta64(1, 's')"
        )


def check_integer(value: Any, name: str, least: int, also: str = "") -> int:
    refuse_time_span(value, name)
    allowed = f"{name} must be an integer of at least {least}{also}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(allowed)
    if value < least:
        raise ValueError(allowed)
    return int(value)


def check_hop_limit(k: Any, name: str = "k") -> int | None:
    return None if k is None else check_integer(k, name, 0, ", or None for no limit")


def check_number(
    value: Any, name: str, *, positive: bool = False, most: float = math.inf
) -> float:
    refuse_time_span(value, name)
    allowed = f"{name} must be a number {'above' if positive else 'of at least'} 0"
    allowed += f" and at most {most:g}" if most < math.inf else ""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{allowed}, not {value!r}")
    if not 0 <= float(value) <= most or (positive and value == 0):
        raise ValueError(f"{allowed}, not {value!r}")
    return float(value)


def check_allowance(value: Any, name: str) -> Any:
    """Return a budget or a limit as a built-in number, which may exceed any float."""
    if not (type(value) is int and value > AMPLE):
        check_number(value, name)
    return value.item() if isinstance(value, np.generic) else value


def check_flag(value: Any, name: str) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        allowed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}")
    return value


def check_time_limit(value: Any) -> float | None:
    name = "time_limit (in seconds, or None)"
    return None if value is None else check_number(value, name)


def check_memory_limit(value: Any) -> float | None:
    name = "memory_limit (in bytes, or None)"
    return None if value is None else check_number(value, name, positive=True)


def check_seed(seed: Any) -> int:
    """Return an integer seed for anything that NetworkX takes as one."""
    if isinstance(seed, numbers.Integral):
        return abs(int(seed))
    try:
        source = nx.utils.create_py_random_state(seed)
    except ValueError:
        raise ValueError(
            "seed must be an integer, None, a random.Random, or a NumPy RandomState "
            f"or Generator, not {seed!r}"
        ) from None
    return int(source.random() * 2**53)


def check_graph(G: Any, name: str = "G") -> None:
    if not isinstance(G, nx.Graph):
        raise TypeError(f"{name} must be a NetworkX graph, not {type(G).__name__}")


def tree_of_bags(decomposition: Any) -> Any:
    """Return a decomposition's tree, also from NetworkX's pair of width and tree."""
    is_pair = isinstance(decomposition, tuple | list) and len(decomposition) == 2
    return decomposition[1] if is_pair else decomposition


def shown(value: Any) -> str:
    """Return a node or a number as a message spells it."""
    return repr(value.item() if isinstance(value, np.generic) else value)
