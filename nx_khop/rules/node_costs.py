"""What hubs and sites share: a cost for each node in that role, which may forbid it."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.convert.amounts import Amounts
from nx_khop.convert.rule import Rule, Statement, Violation
from nx_khop.convert.weights import is_integer


class NodeCosts(Rule):
    """A cost that a node pays in some role, unless existing links have it in that role.

    An infinite cost forbids the role.
    """

    amounts: Amounts

    def uses(self, T: nx.Graph) -> dict[Hashable, int]:
        """Return the nodes that have the role, each with a measure of its use."""
        raise NotImplementedError

    def read(self, stated: Statement) -> None:
        self.integral = all(is_integer(x) for x in self.amounts.values() if x != np.inf)

    def costs(self, T: nx.Graph, stated: Statement) -> list[Any]:
        due = (self.amounts.get(v, 0) for v in self.uses(T) if v not in stated.paid_for)
        return [cost for cost in due if cost != np.inf]

    def violations(self, T: nx.Graph, stated: Statement) -> Iterable[Violation]:
        for v, use in self.uses(T).items():
            if self.amounts.get(v) == np.inf and v not in stated.paid_for:
                yield Violation(self.name, v, use, 0)
