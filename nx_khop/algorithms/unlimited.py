"""The plain Steiner problem, as the answer for a large k and as a bound for any."""

import numpy as np

from nx_khop.algorithms.local_search.moves import POLISH, grow, improve
from nx_khop.algorithms.record import Record, Serving
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, as_links


class UnlimitedRecord(Serving):
    """A record without the hop limit, which passes on its bounds and trees that fit."""

    def __init__(self, outer: Record) -> None:
        self.outer = outer
        instance = outer.instance.without_limit()
        super().__init__(instance, outer.resources, outer.rng, outer.gap, quiet=True)

    @property
    def cutoff(self) -> float:
        """The outer record may need a bound that is nearer than a proof does."""
        needed = self.outer.cutoff
        return max(super().cutoff, needed) if needed <= self.cost else super().cutoff

    @property
    def excess_depth(self) -> float:
        """The best tree's depth as a multiple of the hop limit."""
        instance = self.outer.instance
        return instance.hops_needed(as_links(instance, self.tree).depth) / instance.k

    def offer(self, tree: Tree | None) -> bool:
        tree = tree and best_subtree(self.instance, tree)
        if tree is not None and tree.cost < self.outer.cost:
            self.outer.offer(as_links(self.outer.instance, tree))
        return super().offer(tree)

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self.outer.prove(bound)

    def adapt(self) -> None:
        """Offer a tree of edges within the limit that follows the best one's edges."""
        record = self.outer
        head, tail, cost = record.instance.links.incoming.arcs()
        followed = (self.tree.parent[head] == tail) | (self.tree.parent[tail] == head)
        terminals = record.instance.terminals
        needs = self.tree.depth + record.instance.reserve
        order = terminals[np.argsort(-needs[terminals], kind="stable")]
        improve(record, grow(record, np.where(followed, cost / 2, cost), order), POLISH)
