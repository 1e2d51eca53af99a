"""The rule ``hop_limits``: a limit on the hops for each of some terminals.

It needs no row, since the layered graph has no copy of a terminal beyond its own limit.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from nx_khop.convert.arguments import check_hop_limit, shown
from nx_khop.convert.nodes import as_integer, as_mapping, check_in_graph, is_series
from nx_khop.convert.rule import Draft, Rule, Statement, Violation


class HopLimits(Rule):
    name = "hop_limits"

    def __init__(self, G: nx.Graph, given: Any) -> None:
        if is_series(given):
            column = as_mapping(given, "hop_limits")
            given = {v: as_integer(x) for v, x in column.items()}
        if not isinstance(given, Mapping):
            raise TypeError(
                f"hop_limits must be a mapping from terminal to limit, not {given!r}"
            )
        check_in_graph(G, given, "hop_limits' node")
        self.limits = {
            v: check_hop_limit(limit, f"hop_limits[{shown(v)}]")
            for v, limit in given.items()
        }

    def shape(self, draft: Draft) -> None:
        for v, limit in self.limits.items():
            draft.check_wanted(v, "a hop limit", "hop_limits")
            if limit is not None and limit < len(draft.limits):
                draft.limits[draft.position[v]] = limit

    def violations(self, T: nx.Graph, stated: Statement) -> Iterable[Violation]:
        limits = {v: limit for v, limit in self.limits.items() if limit is not None}
        return self.beyond(T.nodes(data="hops"), limits)
