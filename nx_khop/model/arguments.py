"""Checks of the arguments that the public functions share."""

import math
import numbers
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.model.budget import DEFAULT_MEMORY_LIMIT, Budget


def check_integer(value: Any, name: str, least: int, also: str = "") -> int:
    allowed = f"{name} must be an integer of at least {least}{also}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(allowed)
    if value < least:
        raise ValueError(allowed)
    return int(value)


def check_hop_limit(k: Any) -> int | None:
    return None if k is None else check_integer(k, "k", 0, ", or None for no limit")


def check_number(
    value: Any, name: str, *, positive: bool = False, most: float = math.inf
) -> float:
    allowed = f"{name} must be a number {'above' if positive else 'of at least'} 0"
    allowed += f" and at most {most:g}" if most < math.inf else ""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{allowed}, not {value!r}")
    if not 0 <= float(value) <= most or (positive and value == 0):
        raise ValueError(f"{allowed}, not {value!r}")
    return float(value)


def check_flag(value: Any, name: str) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        allowed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}")
    return value


def start_budget(time_limit: Any, memory_limit: Any = DEFAULT_MEMORY_LIMIT) -> Budget:
    seconds, memory = None, math.inf
    if time_limit is not None:
        seconds = check_number(time_limit, "time_limit (in seconds, or None)")
    if memory_limit is not None:
        name = "memory_limit (in bytes, or None)"
        memory = check_number(memory_limit, name, positive=True)
    return Budget(seconds, memory)


def make_generator(seed: Any) -> np.random.Generator:
    """A generator of our own from anything that NetworkX takes for a seed."""
    if isinstance(seed, numbers.Integral):
        return np.random.default_rng(abs(int(seed)))
    try:
        source = nx.utils.create_py_random_state(seed)
    except ValueError:
        raise ValueError(
            "seed must be an integer, None, a random.Random, or a NumPy RandomState "
            f"or Generator, not {seed!r}"
        ) from None
    return np.random.default_rng(int(source.random() * 2**53))


def check_nodes(G: nx.Graph, nodes: Iterable[Hashable], role: str) -> list[Hashable]:
    """The distinct nodes in their order, or an error naming the first not in G."""
    if not isinstance(nodes, Iterable):
        raise TypeError(f"the {role}s must be an iterable of nodes, not {nodes!r}")
    listed = list(nodes)
    for node in listed:
        if node not in G:
            shown = node.item() if isinstance(node, np.generic) else node
            message = f"{role} {shown!r} is not in G"
            for twin in G:
                if str(twin) == str(node):
                    message += f"; did you mean the {type(twin).__name__} {twin!r}?"
                    break
            raise nx.NodeNotFound(message)
    return list(dict.fromkeys(listed))
