"""The rules ``root_cost`` and ``root=None``, under which the solver chooses the roots.

The roots are then the children of an extra root, whose arc to each *site* costs what
opening that site does. A tree with one free root may start anywhere, and chooses its
site as a bounded diameter chooses its centre.
"""

from typing import Any

import networkx as nx
import numpy as np

from nx_khop.convert.amounts import AmountKind, read_amounts
from nx_khop.convert.rule import Draft, Rule, Statement
from nx_khop.exceptions import check
from nx_khop.rules.node_costs import NodeCosts

_ROOT_COST = AmountKind(
    argument="root_cost",
    noun="root cost",
    role="root_cost's node",
    if_infinite="to keep the site shut",
    if_negative="a node that earns has a prize, as in khop_prize_forest",
)


def roots_of(T: nx.Graph) -> list[Any]:
    return [v for v, hops in T.nodes(data="hops") if not hops]


class RootCosts(NodeCosts):
    """The cost of opening each site. Those of other nodes are ignored."""

    name = "root_cost"
    part = "sites"
    allows_relays = True

    def __init__(self, G: nx.Graph, root_cost: Any) -> None:
        self.amounts = read_amounts(G, root_cost, _ROOT_COST)

    def read(self, stated: Statement) -> None:
        own = {v: cost for v in stated.roots if (cost := self.amounts.get(v))}
        self.amounts = stated.root_costs = own
        super().read(stated)

    def shape(self, draft: Draft) -> None:
        draft.root_costs += draft.by_position(self.amounts)

    def uses(self, T: nx.Graph) -> dict[Any, int]:
        return dict.fromkeys(roots_of(T), 1)


class FreeRoot(Rule):
    name = "root"

    def read(self, stated: Statement) -> None:
        for rule in stated.rules:
            if rule.name in ("existing", "start", "groups"):
                raise nx.NetworkXError(f"{rule.name} needs a root, not root=None")

    def shape(self, draft: Draft) -> None:
        """Leave the root free. If no node earns, the best tree is the cheapest node."""
        draft.has_free_root = True
        if draft.node_costs.any() and not draft.prizes.any():
            draft.prizes[draft.node_costs.argmin()] = np.inf

    def describe(self, T: nx.Graph) -> None:
        check(len(roots_of(T)) == 1, "the result has not just one root")
