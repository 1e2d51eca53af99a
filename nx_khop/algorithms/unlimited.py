"""The plain Steiner problem, as the answer for a large k and as a bound for any."""

import numpy as np

from nx_khop.algorithms.local_search.moves import POLISH, grow, improve
from nx_khop.model.budget import Budget
from nx_khop.model.record import Record
from nx_khop.model.tree import Tree, as_links


class UnlimitedRecord(Record):
    """A record without the hop limit, which passes on its bounds and trees that fit."""

    def __init__(self, limited: Record) -> None:
        self.limited = limited
        instance = limited.instance.without_limit()
        super().__init__(instance, limited.budget, limited.rng, limited.gap, quiet=True)

    @property
    def budget(self) -> Budget:
        """Both records work on one job, so a stage's share of the time binds both."""
        return self.limited.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        self.limited.budget = budget

    @property
    def finished(self) -> bool:
        return super().finished or self.limited.finished

    @property
    def excess_depth(self) -> float:
        """The best tree's depth as a multiple of the hop limit."""
        instance = self.limited.instance
        return instance.hops_needed(as_links(instance, self.tree).depth) / instance.k

    def offer(self, tree: Tree | None) -> bool:
        if tree is not None and tree.cost < self.limited.cost:
            self.limited.offer(as_links(self.limited.instance, tree))
        return super().offer(tree)

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self.limited.prove(bound)

    def adapt(self) -> None:
        """Offer a tree of edges within the limit that follows the best one's edges."""
        record = self.limited
        head, tail, cost = record.instance.links.incoming.arcs()
        followed = (self.tree.parent[head] == tail) | (self.tree.parent[tail] == head)
        terminals = record.instance.terminals
        needs = self.tree.depth + record.instance.reserve
        order = terminals[np.argsort(-needs[terminals], kind="stable")]
        improve(record, grow(record, np.where(followed, cost / 2, cost), order), POLISH)
