"""The rules ``root_cost`` and ``root=None``, under which the solver chooses the roots.

The roots are then the children of an extra root, whose arc to each *site* costs what
opening that site does. A tree with one free root may start anywhere, and chooses its
site as a bounded diameter chooses its centre.
"""

from typing import Any

import networkx as nx
import numpy as np

from nx_khop.convert.amounts import AmountKind, read_amounts
from nx_khop.convert.rule import Draft, Rule
from nx_khop.convert.weights import is_integer
from nx_khop.exceptions import check

_ROOT_COST = AmountKind(
    argument="root_cost",
    noun="root cost",
    role="root_cost's node",
    if_infinite="to keep the site shut",
    if_negative="a node that earns has a prize, as in khop_prize_forest",
)


def roots_of(T: nx.Graph) -> list[Any]:
    return [v for v, hops in T.nodes(data="hops") if not hops]


class RootCosts(Rule):
    """The cost of opening each site. Those of other nodes are ignored."""

    def __init__(self, G: nx.Graph, root_cost: Any) -> None:
        self.amounts = read_amounts(G, root_cost, _ROOT_COST)

    def shape(self, draft: Draft) -> None:
        own = {v: cost for v in draft.roots if (cost := self.amounts.get(v))}
        self.amounts = own
        self.integral = all(is_integer(x) for x in own.values() if x != np.inf)
        draft.root_costs += draft.by_position(own)

    def costs(self, T: nx.Graph) -> list[Any]:
        costs = [self.amounts.get(v, 0) for v in roots_of(T)]
        check(np.inf not in costs, "a site that must stay shut is a root")
        return costs


class FreeRoot(Rule):
    def shape(self, draft: Draft) -> None:
        draft.has_free_root = True

    def check(self, T: nx.Graph) -> None:
        check(len(roots_of(T)) == 1, "the result has not just one root")
