"""The rule ``groups``: sets of nodes, of each of which a tree holds at least one.

A group becomes one more terminal, its *sink*, which each of its nodes enters by a free
arc. No arc leaves a sink, so a tree cannot pass through it. The link into it takes no
hop and no port.

That link must not make a node a hub either. So a node that would pay as one, or may be
none, gets a *twin*: a copy with the same arcs in, and arcs out only to the sinks. If
the node is a customer, its prize moves to a sink of its own, which both enter.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Ints
from nx_khop.convert.arguments import shown
from nx_khop.convert.feasibility import Group
from nx_khop.convert.nodes import as_mapping, check_nodes, means_one_node
from nx_khop.convert.rule import Draft, Rule, Statement, Violation
from nx_khop.convert.weights import Network


class Groups(Rule):
    name = "groups"
    rewires = allows_relays = True

    def __init__(self, G: nx.Graph, given: Any) -> None:
        forms = "groups must be a list or a mapping of collections of nodes"
        given = as_mapping(given, self.name)
        if not isinstance(given, Iterable):
            raise TypeError(f"{forms}, not {given!r}")
        self.groups: dict[Hashable, list[Hashable]] = {}
        for name, nodes in (
            given.items() if isinstance(given, Mapping) else enumerate(given)
        ):
            if not isinstance(nodes, Iterable) or means_one_node(G, nodes):
                raise TypeError(f"{forms}, but group {shown(name)} is {shown(nodes)}")
            self.groups[name] = check_nodes(G, nodes, f"group {shown(name)}'s node")
            if not self.groups[name]:
                raise ValueError(f"group {shown(name)} is empty")

    def shape(self, draft: Draft) -> None:
        draft.wanted.update(*self.groups.values())

    def rewire(self, network: Network, draft: Draft) -> Network:
        """Add a sink for each group that has no node which all trees hold anyway."""
        sinks: list[tuple[Hashable, Ints, float]] = []  # a name, its tails and a prize
        is_member = np.zeros(len(network.nodes), np.bool_)
        for name, nodes in self.groups.items():
            if draft.prizes[own := draft.stated.positions(nodes)].max() < np.inf:
                sinks.append((Group(name), own, np.inf))
                is_member[own] = True
        doubled = np.flatnonzero(is_member & (draft.hub_costs > 0))
        network, twin = _with_twins(network, draft, doubled)
        for v in doubled[draft.prizes[doubled] > 0]:
            sinks.append((network.nodes[v], np.array([v]), draft.prizes[v]))
            draft.prizes[v] = 0
        if not sinks:
            return network

        names, members, prizes = zip(*sinks)
        new = draft.add_nodes(len(sinks))
        draft.prizes[new], draft.is_sink[new] = prizes, True
        tails = [np.union1d(own, twin[own]) for own in members]
        head = new.repeat(list(map(len, tails)))
        network = network._replace(nodes=[*network.nodes, *names], symmetric=False)
        free = np.zeros(len(head))
        return network.with_arcs(Arcs(np.concatenate(tails), head, free), free)

    def describe(self, T: nx.Graph) -> None:
        rank = {v: (hops, i) for i, (v, hops) in enumerate(T.nodes(data="hops"))}
        T.graph["served_by"] = {
            name: min(held, key=rank.__getitem__)
            for name, nodes in self.groups.items()
            if (held := [v for v in nodes if v in T])
        }

    def violations(self, T: nx.Graph, stated: Statement) -> Iterator[Violation]:
        for name in self.groups:
            if name not in T.graph["served_by"]:
                yield Violation(self.name, name, 0, 1)


def _with_twins(network: Network, draft: Draft, nodes: Ints) -> tuple[Network, Ints]:
    """Return the network with twins of some nodes, and each node's twin or itself."""
    twin = np.arange(len(network.nodes))
    twin[nodes] = new = draft.add_nodes(len(nodes))
    for column in draft.limits, draft.length_limits, draft.node_costs:
        column[new] = column[nodes]
    entering = network.select(np.isin(network.arcs.head, nodes))
    arcs = entering.arcs._replace(head=twin[entering.arcs.head])
    names = [*network.nodes, *(network.nodes[v] for v in nodes.tolist())]
    return network._replace(nodes=names).with_arcs(arcs, entering.lengths.cost), twin
