"""Read and check amounts by node, such as hub costs and prizes.

A user may give one number for all nodes, the name of a node attribute, or a mapping.
"""

import math
import numbers
from collections.abc import Hashable, Mapping
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.convert.arguments import refuse_time_span, shown
from nx_khop.convert.nodes import as_mapping, check_in_graph
from nx_khop.convert.weights import LARGEST_WEIGHT, is_weight

Amounts = dict[Hashable, Any]


class AmountKind(NamedTuple):
    """An amount that nodes have, and the words for it in a message."""

    argument: str
    noun: str
    role: str
    if_infinite: str | None  # None if it cannot be
    if_negative: str | None  # None if it may be

    @property
    def allowed(self) -> str:
        also = f", or infinite {self.if_infinite}" if self.if_infinite else ""
        least = 0 if self.if_negative else -LARGEST_WEIGHT
        return f"a number from {least:g} to {LARGEST_WEIGHT:g}{also}"

    def allows(self, amount: Any) -> bool:
        if not self.if_negative and isinstance(amount, numbers.Real | Decimal):
            amount = abs(amount)
        return is_weight(amount) and (bool(self.if_infinite) or amount != math.inf)

    def advice(self, amount: Any) -> str:
        """Return a hint at what the user meant by an amount that is not allowed."""
        refuse_time_span(amount, f"a {self.noun}")
        if not isinstance(amount, numbers.Real | Decimal):
            return ""
        if amount != amount:
            return " (leave out a node that has none, as with dropna)"
        if amount < 0 and self.if_negative:
            return f" (it cannot be negative: {self.if_negative})"
        if amount == math.inf and not self.if_negative:
            return " (a node that must be joined belongs in terminals)"
        return ""


def values_by_node(G: nx.Graph, given: Any, argument: str, role: str) -> Amounts | None:
    """Return the values of a mapping or of a node attribute, or None for a number."""
    given = as_mapping(given, argument)
    if isinstance(given, Mapping):
        check_in_graph(G, given, role)
        return dict(given)
    if isinstance(given, numbers.Number) and not isinstance(given, bool):
        return None
    is_no_name = callable(given) or isinstance(given, bool | np.bool_ | None)
    if is_no_name or not isinstance(given, Hashable):
        raise TypeError(
            f"{argument} must be a number, the name of a node attribute or a mapping "
            f"by node, not {given!r}"
        )
    if not (values := nx.get_node_attributes(G, given)):
        names = dict.fromkeys(chain.from_iterable(G.nodes.values()))
        raise nx.NetworkXError(
            f"{argument}: no node has the attribute {given!r}; the node attributes of "
            f"G are: {', '.join(map(repr, names)) or 'none'}"
        )
    return values


def read_amounts(G: nx.Graph, given: Any, kind: AmountKind) -> Amounts:
    """Return the checked amount of each node that has one."""
    amounts = values_by_node(G, given, kind.argument, kind.role)
    if amounts is None:
        if not kind.allows(given):
            raise ValueError(
                f"{kind.argument} must be {kind.allowed}, not {shown(given)}"
                f"{kind.advice(given)}"
            )
        return dict.fromkeys(G, given) if given else {}
    for v, amount in amounts.items():
        if not kind.allows(amount):
            raise ValueError(
                f"node {shown(v)} has the {kind.noun} {shown(amount)}; it must be "
                f"{kind.allowed}{kind.advice(amount)}"
            )
    return amounts
