"""A bounded diameter as one search: an extra root picks the centre.

Its link to each possible centre costs the *big M*, which is more than the best tree. So
a second centre never pays, and the general solver does the rest.
"""

import numpy as np

from nx_khop.algorithms.record import Record
from nx_khop.algorithms.selection import run_anytime
from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Flags
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.tree import Tree, as_links, tree_of

# The big M for each node of the centre, in costs of the best tree.
BIG_M = 1.0625

# Once a tree costs less than this share of that, the search starts anew with a smaller
# big M. A large one would set the LP's primal weight, and take digits from the bound.
OUTGROWN = 0.25


def turned(links: Arcs, size: int, top: int) -> Arcs:
    """A tree's links, pointing away from one of its nodes."""
    both = join(links, links.reverse())
    parent = fewest_arcs(rows(both, size), top).previous
    return both.select(parent[both.head] == both.tail)


def below_extra_root(
    rooted: Instance, diameter: int, possible: Flags, big_m: float, centres: int
) -> Instance:
    """Its node v + 1 is the node v of an instance whose root is only a terminal."""
    tail, head, cost = rooted.links.arcs
    tops = np.flatnonzero(possible) + 1
    root_arcs = Arcs(np.zeros_like(tops), tops, np.full(len(tops), big_m))
    arcs = join(Arcs(tail + 1, head + 1, cost), root_arcs, root_arcs.reverse())
    links = Links(arcs, rooted.size + 1, True, rooted.closure)
    terminals = (np.r_[ROOT, rooted.terminals] + 1).astype(np.int32)
    instance = Instance(links, terminals, 0, centres=centres)
    return instance.with_limit(diameter // 2 + 1)


class CentredRecord(Record):
    """A record of the centred instance, which passes on its trees and its bounds."""

    def __init__(self, outer: Record, diameter: int, possible: Flags) -> None:
        self.outer = outer
        self.wants_trees = outer.wants_trees
        self._first_cost = outer.cost
        centres = 1 + diameter % 2
        big_m = BIG_M * outer.cost * centres
        instance = below_extra_root(outer.instance, diameter, possible, big_m, centres)
        super().__init__(instance, outer.resources, outer.rng, outer.gap, quiet=True)
        super().offer(self.hung(outer.tree))
        super().prove((outer.bound + big_m) * (1 - ROUNDING))

    def hung(self, tree: Tree) -> Tree:
        """A tree of the outer instance, hung from its centre."""
        tail, head, cost = tree.links()
        cost = np.r_[self.instance.big_m, cost]
        links = Arcs(np.r_[ROOT, tail + 1], np.r_[1, head + 1], cost)
        return tree_of(self.instance, links)

    @property
    def _blur(self) -> float:
        """What a sum with the big M may have lost, which can exceed a tree's cost."""
        return ROUNDING * self.instance.big_m

    @property
    def cutoff(self) -> float:
        return self.outer.cutoff + self.instance.big_m + 2 * self._blur

    @property
    def is_outgrown(self) -> bool:
        return self.outer.cost < OUTGROWN * self._first_cost

    @property
    def finished(self) -> bool:
        return super().finished or self.is_outgrown or self.outer.finished

    def offer(self, tree: Tree | None) -> bool:
        if tree is None or not super().offer(tree):
            return False
        rooted = self.outer.instance
        links = tree.links()
        tail, head, cost = links.select(links.tail != ROOT)
        links = turned(Arcs(tail - 1, head - 1, cost), rooted.size, ROOT)
        self.outer.offer(as_links(rooted, tree_of(rooted, links)))
        return True

    def prove(self, bound: float) -> None:
        super().prove(min(bound, self.cost))  # the blur may lift the cutoff above that
        self.outer.prove(self.bound - self.instance.big_m - self._blur)


def search_centres(record: Record, diameter: int, possible: Flags, method: str) -> None:
    while not record.finished:
        centred = CentredRecord(record, diameter, possible)
        run_anytime(centred, method)
        if not centred.is_outgrown or record.resources.remaining <= 0:
            return
