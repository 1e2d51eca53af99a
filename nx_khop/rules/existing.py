"""The rule ``existing``: links that are built, and must stay.

The head of each such link becomes a terminal, and keeps only that one arc in, at a cost
of 0. So each tree has the link, which still counts towards every limit.
"""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.plans import graph_of_plan, read_plan, violations_of
from nx_khop.convert.rule import Draft, Rule, Statement, Violation
from nx_khop.convert.weights import Network


class Existing(Rule):
    name = edge_field = "existing"
    rewires = allows_relays = True

    def __init__(self, G: nx.Graph, given: Any) -> None:
        self.given = given

    def read(self, stated: Statement) -> None:
        self.plan = read_plan(self.given, stated, self.name)
        stated.built = {link.head: link for link in self.plan.links}
        stated.paid_for.update(self.plan.roots, (link.tail for link in self.plan.links))

    def shape(self, draft: Draft) -> None:
        """Make the built nodes compulsory, and raise if they already break a limit."""
        stated = draft.stated
        broken = violations_of(graph_of_plan(self.plan, stated, ""), stated)
        if limits := [at for at in broken if at.rule not in ("terminals", "groups")]:
            nodes = list(dict.fromkeys(at.node for at in limits))
            raise unfeasible(f"the existing links already break {limits[0]}", nodes)
        heads, used = stated.positions(stated.built), stated.positions(stated.paid_for)
        draft.hub_costs[used] = draft.root_costs[used] = 0
        draft.prizes[heads] = draft.root_costs[heads] = np.inf

    def rewire(self, network: Network, draft: Draft) -> Network:
        stated, links = draft.stated, self.plan.links
        tail = stated.positions(link.tail for link in links)
        head = stated.positions(link.head for link in links)
        length = np.array([link.length for link in links], np.float64)
        network = network._replace(own_length=network.lengths.cost, symmetric=False)
        network = network.select(~np.isin(network.arcs.head, head))
        return network.with_arcs(Arcs(tail, head, 0 * length), length)

    def describe(self, T: nx.Graph) -> None:
        nx.set_edge_attributes(T, False, "existing")
        for u, v, key, *_ in self.plan.links:
            if T.has_edge(*(edge := (u, v) if key is None else (u, v, key))):
                T.edges[edge]["existing"] = T.nodes[v].get("parent") == u

    def violations(self, T: nx.Graph, stated: Statement) -> Iterator[Violation]:
        kept = {frozenset(ends) for *ends, flag in T.edges(data="existing") if flag}
        for u, v, *_ in self.plan.links:
            if {u, v} not in kept:
                yield Violation(self.name, v, 0, 1)
