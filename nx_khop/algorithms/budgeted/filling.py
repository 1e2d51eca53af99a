"""Local search within the budget: save on a tree, join more customers, and trim."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nx_khop.algorithms.budgeted.choices import by_cost, compulsory
from nx_khop.algorithms.local_search.improver import Improver, setup_seconds
from nx_khop.algorithms.local_search.moves import (
    POLISH,
    improve,
    perturb,
    with_more_customers,
)
from nx_khop.algorithms.local_search.sliding import slide
from nx_khop.algorithms.record import Record
from nx_khop.model.tree import Tree, fits, repriced

# A tree is filled anew while that gains, but at most so many times.
MOST_FILLS = 8

# A shake anneals on this schedule. It multiplies each prize by a factor in the first
# range, and those that the best tree has by one more in the second.
SHAKE = 20, 0.25
LUCK = 0.7, 1.5
LOYALTY = 1.0, 2.0

# Nominal seconds to fill a tree: at the least, for an arc of the graph, and for a node
# of the tree. It takes a few attempts of the plain local search too.
FILL_SECONDS = 5e-3, 5e-7, 3e-5
FILL_ATTEMPTS = 3

# Beside the LP, local search gets this share of a round's time. A round counts so many
# seconds more than its steps.
SHARE = 0.3
ROUND_SECONDS = 3e-3


def cheapened(record: Record, tree: Tree) -> Tree:
    """A tree for the same customers, which is no dearer."""
    choice = by_cost(record, compulsory(record.instance, tree.depth > 0))
    start = repriced(choice.instance, tree)
    if choice.instance.links.listable:
        improve(choice, start, POLISH)
    else:
        choice.offer(slide(choice.instance, start, record.resources))
    return repriced(record.instance, choice.tree)


def fill(record: Record, tree: Tree | None) -> None:
    """Offer the best that the budget buys near a tree."""
    best = np.inf, np.inf
    for _ in range(MOST_FILLS):
        record.offer(tree)
        if tree is None or record.finished or not fits(record.instance, tree):
            return
        tree = record.objective.trim(
            with_more_customers(record, cheapened(record, tree))
        )
        if tree is None or (tree.forgone, tree.spent) >= best:
            return
        best = tree.forgone, tree.spent
    record.offer(tree)


def _shake(record: Record) -> None:
    """Fill a tree that is good for prizes near their worth, whatever it costs."""
    instance = record.instance
    best = record.tree
    luck = record.rng.uniform(*LUCK, instance.size)
    luck[best.depth > 0] *= record.rng.uniform(*LOYALTY)
    choice = by_cost(record, instance.prize * record.objective.multiplier * luck)
    choice.offer(repriced(choice.instance, best))
    perturb(choice, SHAKE)
    fill(record, repriced(record.instance, choice.tree))


class Filler(Improver):
    """Feeds a record that has a budget with better trees."""

    @property
    def _fill_seconds(self) -> float:
        instance = self.record.instance
        nodes = int(np.count_nonzero(self.record.tree.depth > 0))
        own = np.dot(FILL_SECONDS, (1, len(instance.links.arcs.cost), nodes))
        return float(own) + FILL_ATTEMPTS * setup_seconds(instance)

    def submit(self, tree: Tree | None, hoped: float = 0.0) -> None:
        """Trim the LP's tree. Fill it if it is the best, or time has accrued."""
        if tree is None or not self._is_new(tree):
            return
        trimmed = self.record.objective.trim(tree)
        if self.record.offer(trimmed) or self._unspent > 0:
            self._unspent -= self._fill_seconds
            fill(self.record, trimmed or tree)

    def work(self, seconds: float) -> None:
        """Shake for as long as has accrued, but keep the time to fill one tree."""
        self._unspent += seconds
        while self._unspent > 3 * self._fill_seconds and not self.record.finished:
            self.record.resources.check()
            self._unspent -= 2 * self._fill_seconds
            _shake(self.record)

    @contextmanager
    def meanwhile(self, seconds: float, wanted: bool = True) -> Iterator[bool]:
        """Its steps are too short for a thread, so it works after the caller."""
        yield False
        self.work(SHARE * (seconds + ROUND_SECONDS))
