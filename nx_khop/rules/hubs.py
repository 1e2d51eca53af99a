"""``hubs``: the nodes that may have children. Any other has an infinite hub cost."""

from collections.abc import Hashable, Iterator

import networkx as nx
import numpy as np

from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.rule import Draft, Rule
from nx_khop.exceptions import check


def hubs_of(T: nx.Graph) -> Iterator[Hashable]:
    return (v for v, hops in T.nodes(data="hops") if hops and T.degree(v) > 1)


class Hubs(Rule):
    def __init__(self, G: nx.Graph, hubs: Nodes) -> None:
        self.allowed = set(check_nodes(G, hubs, "hub"))

    def shape(self, draft: Draft) -> None:
        draft.hub_costs[[v not in self.allowed for v in draft.position]] = np.inf

    def check(self, T: nx.Graph) -> None:
        check(self.allowed >= set(hubs_of(T)), "a node that may be no hub has children")
