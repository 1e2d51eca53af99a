"""The rules ``length_limit`` and ``length``: the most that a path may add up to.

A layered graph gets a length for each arc and a limit for each vertex. The search then
expands the graph by length wherever the LP's flows take too long a path.
"""

import math
import numbers
from collections.abc import Hashable, Iterator, Mapping
from datetime import timedelta
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.convert.arguments import AMPLE, check_allowance, shown
from nx_khop.convert.nodes import as_mapping, check_in_graph
from nx_khop.convert.rule import Draft, Rule, Statement, Violation
from nx_khop.convert.weights import Weight
from nx_khop.model.cost_unit import padded
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph

# What validation allows a sum of floats beyond its limit, as a share of that.
TOLERANCE = 1e-9


def check_length_limit(limit: Any, name: str = "length_limit") -> Any:
    """Return a limit as a built-in number or None, and raise if it is neither."""
    return None if limit is None else check_allowance(limit, name)


def _as_float(limit: Any) -> float:
    return math.inf if limit is None or limit > AMPLE else float(limit)


class LengthLimit(Rule):
    """A limit on the length of each path. Without a limit it only measures them."""

    name = "length_limit"
    measures_paths = True

    def __init__(self, G: nx.Graph, limit: Any, length: Weight = None) -> None:
        self.length = length
        limit = as_mapping(limit, "length_limit")
        if isinstance(limit, Mapping):
            check_in_graph(G, limit, "length_limit's node")
            self.limit = {
                v: check_length_limit(most, f"length_limit[{shown(v)}]")
                for v, most in limit.items()
            }
        elif limit is None or isinstance(limit, numbers.Number | timedelta):
            self.limit = check_length_limit(limit)
            self.stated = None if limit is None else f"length_limit={self.limit}"
        else:
            raise TypeError(
                "length_limit must be a number or a mapping from terminal to limit, "
                f"not {limit!r}; an edge attribute is named by length"
            )

    def _of(self, v: Hashable) -> float:
        limit = self.limit
        return _as_float(limit.get(v) if isinstance(limit, dict) else limit)

    def shape(self, draft: Draft) -> None:
        if not isinstance(self.limit, dict):
            draft.length_limits[:] = _as_float(self.limit)
            return
        for v in self.limit:
            draft.check_wanted(v, "a length limit", "length_limit")
            draft.length_limits[draft.position[v]] = self._of(v)

    def describe(self, T: nx.Graph) -> None:
        T.graph["length_limit"] = self.limit

    def violations(self, T: nx.Graph, stated: Statement) -> Iterator[Violation]:
        limits = np.array([self._of(v) for v in T])
        limits = padded(limits, stated.network.lengths.cost, TOLERANCE)
        for (v, distance), most in zip(T.nodes(data="distance"), limits.tolist()):
            if distance > most:
                yield Violation(self.name, v, distance, self._of(v))


def with_lengths(graph: LayeredGraph, instance: Instance) -> LayeredGraph:
    """Return the graph with lengths. Its arcs must still have the links' own costs."""
    if instance.length_limits is None:
        return graph
    return graph._replace(
        length=instance.links.length_of(graph.links), limit=instance.length_limits
    )
