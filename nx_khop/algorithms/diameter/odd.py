"""Bounds for an odd diameter in a closure so large that only cells fit.

Cells cannot hold a central link, so they work on one of two relaxations. One is the
next even diameter. The other drops the link, and lets the tree have any number of
centres at a *toll* each: its optimum less two tolls is a bound.
"""

import copy

import numpy as np

from nx_khop.algorithms.diameter.centred import (
    CentredRecord,
    below_extra_root,
    search_centres,
)
from nx_khop.algorithms.general.outline import ARC_BYTES
from nx_khop.algorithms.record import Record
from nx_khop.algorithms.selection import run_anytime
from nx_khop.arrays.compiled import Flags
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.links import ROOT
from nx_khop.model.tree import Tree, lowest_labels, tree_of_labels
from nx_khop.run.resources import Resources

# The share of the time that the first trees may take. The even diameter is not charged
# for it, so the call may overrun by as much.
FIRST_SHARE = 0.05

# The share of the time left that the tolls may take; local search gets the rest.
TOLL_SHARE = 0.8

# The toll, as a share of what the links out of the two centres cost. That is about what
# one more centre saves: a quarter in a plane, and a half on a line.
TOLL = 1 / 3

# The tolls go first if the first trees promise a bound that exceeds the even optimum by
# this factor. Such trees flatter, so the tolls' own need keep only the second factor.
PROMISED_ADVANTAGE = 1.4
KEPT_ADVANTAGE = 1.2


def _anywhere(record: Record) -> Flags:
    return np.ones(record.instance.size, np.bool_)


def only_cells_fit(record: Record, diameter: int) -> bool:
    """The exact graph has each link at each depth, and once more as the central one."""
    links = record.instance.links
    most_arcs = (diameter // 2 + 1) * links.pairs
    fits = links.listable and most_arcs <= record.resources.memory / ARC_BYTES
    return links.closure and not fits


class _EvenRecord(Record):
    """That of the next even diameter. It gives way at a tree below `beaten_at`.

    It starts as a call for that diameter would, and so goes the same way.
    """

    wants_trees = False

    def __init__(self, odd: Record) -> None:
        rng = copy.deepcopy(odd.rng)
        super().__init__(odd.instance, odd.resources, rng, odd.gap, quiet=True)
        self.odd = odd
        self.beaten_at = 0.0
        self.offer(odd.tree)
        self.prove(odd.bound)

    @property
    def finished(self) -> bool:
        return super().finished or self.odd.finished or self.cost < self.beaten_at

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self.odd.prove(self.bound)


class _TollRecord(Record):
    """That of any number of centres. It gives way once it cannot prove `worthwhile`."""

    wants_trees = False

    def __init__(
        self, centred: CentredRecord, diameter: int, worthwhile: float
    ) -> None:
        self.centred = centred
        self.odd = odd = centred.outer
        self.worthwhile = worthwhile
        tree = centred.tree
        toll = TOLL * float(tree.paid[tree.depth == 2].sum()) or odd.cost
        self.tolls = 2 * toll
        instance = below_extra_root(odd.instance, diameter, _anywhere(odd), toll, 0)
        super().__init__(instance, odd.resources, odd.rng, quiet=True)
        self.gap = odd.gap * odd.cost / (odd.cost + self.tolls)
        super().offer(tree_of_labels(instance, lowest_labels(instance, tree)))

    @property
    def finished(self) -> bool:
        is_futile = self.cost - self.tolls <= self.worthwhile
        return super().finished or self.odd.finished or is_futile

    def offer(self, tree: Tree | None) -> bool:
        if not super().offer(tree):
            return False
        centred = self.centred.instance
        self.centred.offer(tree_of_labels(centred, lowest_labels(centred, self.tree)))
        return True

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self.odd.prove(self.bound * (1 - ROUNDING) - self.tolls)


def _search_even(
    even: _EvenRecord, odd: CentredRecord, diameter: int, method: str
) -> None:
    """Its tree serves too, once the deepest nodes hang a level higher."""
    search_centres(even, diameter + 1, _anywhere(even), method)
    instance = odd.instance
    depth = odd.hung(even.tree).depth
    label = np.where(depth < 0, instance.k + 1, np.minimum(depth, instance.k))
    odd.offer(tree_of_labels(instance, label))


def bound_odd_diameter(record: Record, diameter: int, method: str) -> None:
    """Give the time to the relaxation that promises more, and the rest to the other."""
    even = _EvenRecord(record)
    seconds = record.resources.remaining
    with record.within(FIRST_SHARE):
        search_centres(record, diameter, _anywhere(record), "heuristic")
    even.resources = Resources(seconds, record.resources.memory)
    if record.finished:
        return
    centred = CentredRecord(record, diameter, _anywhere(record))
    tree = centred.tree
    link = float(tree.paid[(tree.depth == 1) & (tree.parent != ROOT)].sum())
    even.beaten_at = (record.cost - link) / PROMISED_ADVANTAGE
    _search_even(even, centred, diameter, method)

    gave_way = even.cost < even.beaten_at
    even.beaten_at = 0.0
    worthwhile = KEPT_ADVANTAGE * even.cost if gave_way else record.bound
    if record.resources.remaining > 0:
        tolled = _TollRecord(centred, diameter, worthwhile)
        with tolled.within(TOLL_SHARE):
            run_anytime(tolled, method)
    if gave_way and record.bound < even.cutoff and even.resources.remaining > 0:
        _search_even(even, centred, diameter, method)
