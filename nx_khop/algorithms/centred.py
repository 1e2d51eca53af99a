"""A bounded diameter as one search: an extra root picks the centre.

Its link to each possible centre costs the *lead*, which is more than the best tree. So
a second centre never pays, and the general solver does the rest.
"""

import numpy as np

from nx_khop.algorithms.closed_forms import settle_closed_form
from nx_khop.algorithms.local_search.starts import first_bound
from nx_khop.algorithms.reductions.reduce import reduced
from nx_khop.algorithms.selection import ANYTIME, run_anytime
from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.budget import Budget
from nx_khop.model.centring import spine_of
from nx_khop.model.grain import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.progress import logger
from nx_khop.model.record import Record
from nx_khop.model.solution import Solution
from nx_khop.model.tree import Tree, as_links, star_of, tree_of
from nx_khop.structure.centres import Centres

METHODS = ("auto", *ANYTIME)

# The lead for each node of the centre, in costs of the best tree.
LEAD = 1.0625

# Once a tree costs less than this share of that, the search starts anew with a smaller
# lead. A large one would set the LP's pace, and take digits from the bound.
OUTGROWN = 0.25

# Cells cannot hold a central link. Where only they give a bound, the next even diameter
# gets this share of the time.
EVEN_SHARE = 0.5


def _diameter_of(instance: Instance, tree: Tree) -> int:
    return spine_of(tree.parent, tree.depth, np.r_[ROOT, instance.terminals]).diameter


def _turned(links: Arcs, size: int, top: int) -> Arcs:
    """A tree's links, pointing away from one of its nodes."""
    both = join(links, links.reverse())
    parent = fewest_arcs(rows(both, size), top).previous
    return both.select(parent[both.head] == both.tail)


def centred_instance(
    rooted: Instance, diameter: int, possible: Flags, lead: float
) -> Instance:
    """Its node v + 1 is the node v of an instance whose root is only a terminal."""
    tail, head, cost = rooted.links.arcs
    centres = np.flatnonzero(possible) + 1
    leads = Arcs(np.zeros_like(centres), centres, np.full(len(centres), lead))
    arcs = join(Arcs(tail + 1, head + 1, cost), leads, leads.reverse())
    links = Links(arcs, rooted.size + 1, True, rooted.closure)
    terminals = (np.r_[ROOT, rooted.terminals] + 1).astype(np.int32)
    instance = Instance(links, terminals, 0, centres=1 + diameter % 2)
    return instance.with_limit(diameter // 2 + 1)


class CentredRecord(Record):
    """A record of the centred instance, which passes on its trees and its bounds."""

    def __init__(self, outer: Record, diameter: int, possible: Flags) -> None:
        self.outer = outer
        self._first_cost = outer.cost
        lead = LEAD * outer.cost * (1 + diameter % 2)
        instance = centred_instance(outer.instance, diameter, possible, lead)
        super().__init__(instance, outer.budget, outer.rng, outer.gap, quiet=True)
        tail, head, cost = outer.tree.links()
        links = Arcs(np.r_[ROOT, tail + 1], np.r_[1, head + 1], np.r_[lead, cost])
        super().offer(tree_of(instance, links))
        super().prove((outer.bound + lead) * (1 - ROUNDING))

    @property
    def _blur(self) -> float:
        """What a sum with the lead may have lost. It can exceed a whole tree's cost."""
        return ROUNDING * self.instance.lead

    @property
    def cutoff(self) -> float:
        return self.outer.cutoff + self.instance.lead + 2 * self._blur

    @property
    def is_outgrown(self) -> bool:
        return self.outer.cost < OUTGROWN * self._first_cost

    @property
    def finished(self) -> bool:
        return super().finished or self.is_outgrown

    def offer(self, tree: Tree | None) -> bool:
        if tree is None or not super().offer(tree):
            return False
        rooted = self.outer.instance
        links = tree.links()
        tail, head, cost = links.select(links.tail != ROOT)
        links = _turned(Arcs(tail - 1, head - 1, cost), rooted.size, ROOT)
        self.outer.offer(as_links(rooted, tree_of(rooted, links)))
        return True

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self.outer.prove(self.bound - self.instance.lead - self._blur)


def _first_tree(instance: Instance, centre: Ints) -> Tree:
    """The paths with the fewest links from a centre."""
    arcs = instance.links.arcs
    parent = fewest_arcs(instance.links.outgoing, centre).previous
    parent[centre[1]] = centre[0]
    links = arcs.select(parent[arcs.head] == arcs.tail)
    return tree_of(instance, _turned(links, instance.size, ROOT))


def _search(record: Record, diameter: int, possible: Flags, method: str) -> None:
    while not record.finished:
        centred = CentredRecord(record, diameter, possible)
        run_anytime(centred, method)
        if not centred.is_outgrown or record.budget.remaining <= 0:
            return


def _bound_by_the_next_even(record: Record, diameter: int, method: str) -> None:
    wider = Record(record.instance, record.budget, record.rng, record.gap, quiet=True)
    wider.offer(record.tree)
    with wider.within(EVEN_SHARE):
        _search(wider, diameter + 1, np.ones(record.instance.size, np.bool_), method)
    record.prove(wider.bound)


def solve_centred(
    record: Record, diameter: int, centres: Centres | None, method: str
) -> Solution:
    """The record's root is one of the terminals. A closure needs no centres."""
    if method == "auto":
        free = Record(record.instance, Budget(), record.rng, quiet=True)
        name = settle_closed_form(free)
        if name and _diameter_of(record.instance, free.tree) <= diameter:
            logger.info("chose the closed form %r", name)
            return Solution(free.tree, free.bound, name)
        method = "branch_and_bound"
    smaller = record
    if centres:
        possible = centres.possible
        record.offer(_first_tree(record.instance, centres.best))
    else:
        smaller, _ = reduced(record, None)
        possible = np.ones(smaller.instance.size, np.bool_)
        smaller.offer(star_of(smaller.instance))
    if diameter < 2 or not len(record.instance.terminals):  # there is one tree
        smaller.prove(smaller.cost)
    else:
        first_bound(smaller)
    if diameter % 2 and not smaller.instance.links.listable:
        _bound_by_the_next_even(smaller, diameter, method)
    _search(smaller, diameter, possible, method)
    return Solution(record.tree, record.bound, method)
