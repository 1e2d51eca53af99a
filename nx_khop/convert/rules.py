"""A planner's rules, checked, in the user's own nodes and numbers."""

import math
import numbers
from collections.abc import Hashable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.convert.arguments import check_graph, check_hop_limit, shown
from nx_khop.convert.nodes import as_mapping, check_in_graph, check_nodes, is_series
from nx_khop.convert.options import Options
from nx_khop.convert.weights import LARGEST_WEIGHT, is_integer, is_weight
from nx_khop.exceptions import warn

Amounts = dict[Hashable, Any]


class _Kind(NamedTuple):
    """An amount that nodes have, and the words for it in a message."""

    argument: str
    noun: str
    role: str
    if_missing: str
    may_be_infinite: bool
    if_negative: str

    @property
    def allowed(self) -> str:
        also = ", or infinite to forbid the hub" * self.may_be_infinite
        return f"a number from 0 to {LARGEST_WEIGHT:g}{also}"

    def allows(self, amount: Any) -> bool:
        return is_weight(amount) and (self.may_be_infinite or amount != math.inf)

    def advice(self, amount: Any) -> str:
        """What the user probably meant by an amount that is not allowed."""
        if not isinstance(amount, numbers.Real | Decimal):
            return ""
        if amount != amount:
            return " (leave out a node that has none, as with dropna)"
        if amount < 0:
            return f" (it cannot be negative: {self.if_negative})"
        if amount == math.inf:
            return " (a node that must be joined belongs in terminals)"
        return ""


_HUB_COST = _Kind(
    argument="hub_cost",
    noun="hub cost",
    role="hub_cost's node",
    if_missing="each hub costs 0",
    may_be_infinite=True,
    if_negative="a node that earns has a prize, as in khop_prize_tree",
)
_PRIZE = _Kind(
    argument="prizes",
    noun="prize",
    role="the prize's node",
    if_missing="there are no prizes",
    may_be_infinite=False,
    if_negative="a node that costs is a hub_cost",
)


class Rules(NamedTuple):
    hubs: set[Hashable] | None  # None allows all
    hub_cost: Amounts  # those that are not 0
    hop_limits: dict[Hashable, int]
    prizes: Amounts

    @property
    def integral(self) -> bool:
        """Whether each finite cost is of an integer type."""
        return all(is_integer(c) or c == math.inf for c in self.hub_cost.values())

    def cost_of(self, hub: Hashable) -> Any:
        """It is infinite for a node that may be no hub."""
        allowed = self.hubs is None or hub in self.hubs
        return self.hub_cost.get(hub, 0) if allowed else math.inf

    def hub_costs(self, nodes: list[Hashable]) -> Floats:
        if self.hubs is None and not self.hub_cost:
            return np.zeros(len(nodes))
        return np.array([self.cost_of(v) for v in nodes], np.float64)

    def limits(self, position: Mapping[Hashable, int]) -> Floats:
        """Each node's own limit, by position; infinite if it has none that can bind."""
        limits = np.full(len(position), np.inf)
        for v, limit in self.hop_limits.items():
            limits[position[v]] = limit if limit < len(position) else np.inf
        return limits


def read_rules(
    G: nx.Graph, required: list[Hashable], options: Options, prizes: Amounts | None
) -> Rules:
    """Only the required nodes, terminals and roots, and customers may have limits."""
    hubs = None if options.hubs is None else set(check_nodes(G, options.hubs, "hub"))
    prizes = prizes or {}
    limits = _hop_limits(G, [*required, *prizes], options.hop_limits)
    costs = _amounts(G, options.hub_cost, _HUB_COST)
    return Rules(hubs, {v: cost for v, cost in costs.items() if cost}, limits, prizes)


def read_prizes(G: nx.Graph, given: Any) -> Amounts:
    check_graph(G)
    return _amounts(G, given, _PRIZE)


def _amounts(G: nx.Graph, given: Any, kind: _Kind) -> Amounts:
    """From one number for all, the name of a node attribute, or a mapping by node."""
    given = as_mapping(given, kind.argument)
    if isinstance(given, Mapping):
        check_in_graph(G, given, kind.role)
        amounts = dict(given)
    elif isinstance(given, numbers.Number) and not isinstance(given, bool):
        if not kind.allows(given):
            raise ValueError(
                f"{kind.argument} must be {kind.allowed}, not {shown(given)}"
                f"{kind.advice(given)}"
            )
        return dict.fromkeys(G, given) if given else {}
    elif isinstance(given, Hashable) and not _is_no_name(given):
        amounts = nx.get_node_attributes(G, given)
        if not amounts:
            warn(f"no node has the attribute {given!r}, so {kind.if_missing}")
    else:
        raise TypeError(
            f"{kind.argument} must be a number, the name of a node attribute or a "
            f"mapping by node, not {given!r}"
        )
    for v, amount in amounts.items():
        if not kind.allows(amount):
            raise ValueError(
                f"node {shown(v)} has the {kind.noun} {shown(amount)}; it must be "
                f"{kind.allowed}{kind.advice(amount)}"
            )
    return amounts


def _is_no_name(value: Hashable) -> bool:
    return value is None or callable(value) or isinstance(value, bool | np.bool_)


def _hop_limits(
    G: nx.Graph, required: list[Hashable], given: Any
) -> dict[Hashable, int]:
    if given is None:
        return {}
    if is_series(given):  # a column that once had a gap holds its integers as floats
        given = {v: _as_integer(x) for v, x in as_mapping(given, "hop_limits").items()}
    if not isinstance(given, Mapping):
        raise TypeError(
            f"hop_limits must be a mapping from terminal to limit, not {given!r}"
        )
    check_in_graph(G, given, "hop_limits' node")
    known = set(required)
    for v in given:
        if v not in known:
            raise ValueError(
                f"node {shown(v)} has a hop limit but is no terminal; add it to the "
                "terminals, or take it out of hop_limits"
            )
    limits = {v: check_hop_limit(given[v], f"hop_limits[{shown(v)}]") for v in given}
    return {v: limit for v, limit in limits.items() if limit is not None}


def _as_integer(value: Any) -> Any:
    is_whole = isinstance(value, float | np.floating) and value.is_integer()
    return int(value) if is_whole else value
