"""A planner's rules, checked, in the user's own nodes and numbers."""

import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Floats
from nx_khop.exceptions import warn
from nx_khop.model.arguments import check_hop_limit, check_nodes, shown
from nx_khop.model.options import Options
from nx_khop.model.weights import LARGEST_WEIGHT, is_integer, is_weight


class Rules(NamedTuple):
    hubs: set[Hashable] | None  # None allows all
    hub_cost: dict[Hashable, Any]  # those that are not 0
    hop_limits: dict[Hashable, int]

    @property
    def integral(self) -> bool:
        """Whether each finite cost is of an integer type."""
        return all(is_integer(c) or c == math.inf for c in self.hub_cost.values())

    def cost_of(self, hub: Hashable) -> Any:
        """It is infinite for a node that may be no hub."""
        allowed = self.hubs is None or hub in self.hubs
        return self.hub_cost.get(hub, 0) if allowed else math.inf

    def fees(self, nodes: list[Hashable]) -> Floats:
        if self.hubs is None and not self.hub_cost:
            return np.zeros(len(nodes))
        return np.array([self.cost_of(v) for v in nodes], np.float64)

    def limits(self, position: Mapping[Hashable, int]) -> Floats:
        """Each node's own limit, by position; infinite if it has none that can bind."""
        limits = np.full(len(position), np.inf)
        for v, limit in self.hop_limits.items():
            limits[position[v]] = limit if limit < len(position) else np.inf
        return limits


def read_rules(G: nx.Graph, required: list[Hashable], options: Options) -> Rules:
    """Only the required nodes, which are terminals and roots, may have limits."""
    hubs = None if options.hubs is None else set(check_nodes(G, options.hubs, "hub"))
    limits = _hop_limits(G, required, options.hop_limits)
    return Rules(hubs, _hub_costs(G, options.hub_cost), limits)


def _hub_costs(G: nx.Graph, given: Any) -> dict[Hashable, Any]:
    allowed = f"a number from 0 to {LARGEST_WEIGHT:g}, or infinite to forbid the hub"
    if isinstance(given, Mapping):
        check_nodes(G, list(given), "hub_cost's node")
        costs = dict(given)
    elif isinstance(given, numbers.Number) and not isinstance(given, bool):
        if not is_weight(given):
            raise ValueError(f"hub_cost must be {allowed}, not {shown(given)}")
        return dict.fromkeys(G, given) if given else {}
    elif isinstance(given, Hashable) and not _is_no_name(given):
        costs = nx.get_node_attributes(G, given)
        if not costs:
            warn(f"no node has the attribute {given!r}, so each hub costs 0")
    else:
        raise TypeError(
            "hub_cost must be a number, the name of a node attribute or a mapping by "
            f"node, not {given!r}"
        )
    for v, cost in costs.items():
        if not is_weight(cost):
            raise ValueError(
                f"node {shown(v)} has the hub cost {shown(cost)}; it must be {allowed}"
            )
    return {v: cost for v, cost in costs.items() if cost}


def _is_no_name(value: Hashable) -> bool:
    return value is None or callable(value) or isinstance(value, bool | np.bool_)


def _hop_limits(
    G: nx.Graph, required: list[Hashable], given: Any
) -> dict[Hashable, int]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(
            f"hop_limits must be a mapping from terminal to limit, not {given!r}"
        )
    known = set(required)
    for v in check_nodes(G, list(given), "hop_limits' node"):
        if v not in known:
            raise ValueError(
                f"node {shown(v)} has a hop limit but is no terminal; add it to the "
                "terminals, or take it out of hop_limits"
            )
    limits = {v: check_hop_limit(given[v], f"hop_limits[{shown(v)}]") for v in given}
    return {v: limit for v, limit in limits.items() if limit is not None}
